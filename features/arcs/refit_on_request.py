"""The refit that is asked for: by Refit Arcs, or by a job that is about to build on the arcs."""

from collections.abc import Sequence
from functools import partial

import bpy

from ...animation.action_records import Records
from ...animation.clips import Clip, clips_of, has_keys
from ...animation.edits import Edits
from ...scene import evaluation
from ...scene.dependencies import Dependencies
from ...scene.naming import Item
from ...targets.outcome import Outcome
from .channel_space import ChannelSpace
from .making import hand_keys, last_turns
from .record import lookup
from .refit.each_target import adopt_or_warn, for_each
from .refit.joining import NewPose
from .refit.target_arcs import TargetArcs

_WERE_REFITTED = "its arcs were out of date, and have been refitted"


def refit_all(targets: Sequence[Item], edits: Edits) -> Outcome:
    """Refit the targets' arcs, in their active actions and their NLA strips. Those with no arcs are not counted."""
    keyed = [item for item in targets if _clips_of(item)]
    return for_each(keyed, partial(_refit_all_clips, edits, Dependencies()), edits)


def refit_out_of_date(targets: Sequence[Item], edits: Edits) -> Outcome:
    """Refit those that need it, as a job does before it builds on their arcs. The scene must be evaluated."""
    stale = [item for item in targets if lookup.is_out_of_date(item, edits.records(lookup.SHELF))]
    for item in stale:
        edits.remark(item, _WERE_REFITTED)
    return for_each(stale, partial(_refit_clip, edits, Dependencies(), ()), edits)


def refit_before_turn(targets: Sequence[Item]) -> Outcome:
    """Refit arcs that are out of date. Until then, the pose that the turn would start from may be off the hinge.

    A target whose arcs cannot be refitted is turned all the same.
    """
    records = Records(lookup.SHELF)
    if not any(lookup.is_out_of_date(item, records) for item in targets):
        return Outcome()
    with evaluation.evaluated(targets), Edits(targets, in_place=True) as edits:
        refitted = refit_out_of_date(targets, edits)
    outcome = Outcome(refitted.turned)
    outcome.add(edits.outcome)
    for item, cause in refitted.blocked.items():
        outcome.warn(item, f"its arcs were out of date, and could not be refitted first, since {cause}")
    return outcome


def _clips_of(item: Item) -> list[Clip]:
    """Return each action that animates the item, with the active one as the empty clip."""
    found = [() if isinstance(clip[0], bpy.types.AnimData) else clip for clip in clips_of(item)]
    # `clips_of` finds nothing unless a strip animates the item, though its active action may have keys.
    return found or ([()] if has_keys(item) else [])


def _refit_all_clips(edits: Edits, dependencies: Dependencies, item: Item, space: ChannelSpace) -> bool:
    """Refit each action that animates the target, and return whether any of them has arcs."""
    have_arcs = [_refit_clip(edits, dependencies, clip, item, space) for clip in _clips_of(item)]
    return any(have_arcs)


def _refit_clip(edits: Edits, dependencies: Dependencies, clip: Clip, item: Item, space: ChannelSpace) -> bool:
    """Refit one action of one target after any number of edits, and return whether it has arcs.

    The empty `clip` is the active action. Only there can the user have keyed a new pose by hand.
    """
    target = TargetArcs(item, space, edits, dependencies, clip)
    target.check_can_be_refitted()
    if target.record is None and adopt_or_warn(target):
        return True
    return target.refit(None if clip else _keyed_by_hand(target), warns_of_doubts=True)


def _keyed_by_hand(target: TargetArcs) -> NewPose | None:
    """Return what is known about the pose that the user may have just keyed, or None if none is to be joined.

    It is looked for on the frame of the last turn that still waits for its keys, or else on the current frame.
    """
    turned_frame = last_turns.turned_frame(target.item)
    frame = bpy.context.scene.frame_float if turned_frame is None else turned_frame
    # With no record to compare with, the sign of a new pose is that keying has left its keys selected.
    if target.record is None and not hand_keys.has_selected_pose(target.curves, frame):
        return None
    return hand_keys.pose_to_join(target, frame)
