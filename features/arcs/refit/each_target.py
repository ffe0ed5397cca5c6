"""Work on the arcs of several targets, of which any may be blocked."""

from collections.abc import Callable, Sequence

from ....animation.edits import Edits
from ....core.errors import PivotError
from ....scene import evaluation
from ....scene.naming import Item
from ....targets.outcome import Outcome
from ..channel_space import ChannelSpace
from . import adopting
from .target_arcs import TargetArcs

Work = Callable[[Item, ChannelSpace], bool]  # for one target. It returns whether that has arcs

_DAMAGED = "the record of its arcs is damaged, so its keys were left as they play. Use Arc Between Keys to renew it"
_NO_RECORD = (
    "it has generated keys that lie on no arc, and no record of arcs, so they were left as they play. "
    "Use Arc Between Keys to make arcs of its poses"
)


def for_each(targets: Sequence[Item], work: Work, edits: Edits) -> Outcome:
    """Do the work for each target, and return an outcome that counts those which have arcs as turned.

    A target for which the work raises `PivotError` is reported as blocked, and its edits are taken back.
    """
    outcome = Outcome()
    pose = evaluation.read(targets) if targets else None
    for row, item in enumerate(targets):
        try:
            outcome.turned += work(item, ChannelSpace.of(pose.take([row])))
        except PivotError as cause:
            outcome.block(item, str(cause))
            edits.undo(item)
    outcome.add(edits.outcome)
    return outcome


def adopt_or_warn(target: TargetArcs) -> bool:
    """Make arcs of the generated keys of a target with no usable record, and return whether that could be done.

    If it could not, raise `PivotError` for a record that is damaged, or else warn of any generated keys.
    """
    if target.adopt():
        return True
    if target.entry.is_damaged:
        raise PivotError(_DAMAGED)
    if adopting.has_generated_keys(target.curves):
        target.edits.warn(target.item, _NO_RECORD)
    return False
