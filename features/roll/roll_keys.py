"""Keys a roll: lifts the old one, finds each target's body, and lays the new roll among the spans that stay."""

from collections.abc import Sequence
from itertools import pairwise

from ...animation.keying import Keying
from ...core.errors import PivotError
from ...scene import actions, evaluation, naming
from ...scene.naming import Item
from ...targets.outcome import Outcome
from .. import arcs
from . import doubts, laying, lifting, shelf
from .bodies import Body, Wish, find_bodies
from .laying import BlockedError, Plan
from .record import Span

_ARCS_BAKED = "its arcs are plain keys now, since a roll and an arc cannot share their curves"
_GAP = "it does not turn from frame {} to {}, between two rolls. Start one on the frame where the other ends"
_BALL_NOT_STEERED = "it rolls as a ball, which has nothing to steer"


def key_rolls(keying: Keying, wishes: Sequence[Wish]) -> tuple[Outcome, dict[Item, Body]]:
    """Roll the targets of `keying` over its frames, and return the body of each too. Raises `BlockedError`."""
    frames = keying.first, int(keying.times[-1])
    lifted = lift_all(keying, keying.items, frames)

    outcome = Outcome(turned=len(wishes))
    poses = laying.poses_of(keying)
    bodies = find_bodies(wishes, poses, outcome)
    plans = {}
    for wish, pose in zip(wishes, poses):
        item = wish.item
        if item in outcome.blocked:
            continue
        try:
            doubts.check_can_roll(bodies[item], pose, keying.times)
        except PivotError as cause:
            outcome.block(item, str(cause))
        if wish.steers and bodies[item].axle is None:
            outcome.warn(item, _BALL_NOT_STEERED)
        elif wish.steers:
            doubts.tell_of_own_steering(item, bodies[item], pose, outcome)
        new = Span(*frames, bodies[item], steers=wish.steers and bodies[item].axle is not None)
        plans[item] = Plan(_with_span(item, lifted[item].spans, new, outcome), lifted[item].beneath, new)
    if outcome.blocked:
        raise BlockedError(outcome.blocked)

    for item in laying.lay(keying, plans, outcome):
        if not lifted[item].had_arcs:
            outcome.warn(item, _ARCS_BAKED)
    return outcome, bodies


def lift_all(
    keying: Keying, items: Sequence[Item], frames: tuple[int, int] | None = None
) -> dict[Item, lifting.Lifted]:
    """Lift the targets' rolls, and bring the arcs beneath up to date. Raises `BlockedError`."""
    edits = keying.edits
    _refit(keying, items)
    standing = evaluation.read(items)
    lifted = {}
    for row, item in enumerate(items):
        try:
            if shelf.top_roll(item) is not None:  # any arcs lie on top of it, and would not outlast the lift
                arcs.bake_all(item, standing.take([row]), keying)
            lifted[item] = lifting.lift(edits, item, standing.take([row]), frames)
        except PivotError as cause:
            raise BlockedError({item: str(cause)}) from None
    _refit(keying, items)
    return lifted


def _refit(keying: Keying, items: Sequence[Item]) -> None:
    keying.edits.commit()
    blocked = arcs.refit_out_of_date(items, keying.edits).blocked
    if blocked:
        raise BlockedError(blocked)
    keying.edits.commit()


def remove_emptied_curves(items: Sequence[Item]) -> None:
    """Remove the curves that only an earlier roll had keys on. This cannot be taken back, so it comes last."""
    for item in items:
        data = naming.owner_of(item).animation_data
        for curve in actions.transform_curves(item):
            if curve.is_empty and actions.find_curve(data, curve.data_path, curve.array_index) == curve:
                actions.remove_curve(data, curve)


def _with_span(item: Item, old_spans: list[Span], new: Span, outcome: Outcome) -> list[Span]:
    """Return the spans in order, with the new one in place of whatever the old ones have in its frames."""
    spans = [new]
    for old in old_spans:
        if lifting.is_replaced((old.first, old.last), (new.first, new.last)):
            if old.last > new.last:
                outcome.remark(item, f"its roll to frame {old.last} has been replaced, so it now stops at {new.last}")
            continue
        if old.first < new.first:
            spans.append(old.within(old.first, min(old.last, new.first)))
        if old.last > new.last:
            spans.append(old.within(max(old.first, new.last), old.last))
    spans.sort(key=lambda span: span.first)
    for before, after in pairwise(spans):
        if after.first == before.last + 1 and (before is new or after is new):  # a longer gap is plainly meant
            outcome.warn(item, _GAP.format(before.last, after.first))
    return spans
