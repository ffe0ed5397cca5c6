"""Refit Arcs and Arc Between Keys, for any number of targets."""

from collections.abc import Callable, Sequence
from functools import partial

import bpy

from ..animation.action_records import why_no_arc
from ..animation.arcs import adopting, between_keys, hand_keys, last_turns, loading
from ..animation.arcs.joining import NewPose
from ..animation.arcs.refitting import TargetArcs
from ..animation.clips import Clip, clips_of, has_keys
from ..animation.edits import Edits
from ..animation.keying import Keying, session
from ..core.arcs import ChannelSpace
from ..core.arrays import LOCATION
from ..core.errors import PivotError
from ..core.pose import error
from ..core.rotations import times
from ..core.turn import compose
from ..scene import actions, evaluation
from ..scene.dependencies import Dependencies
from ..scene.naming import Item
from ..targets import obstacles
from ..targets.outcome import JobOptions, Outcome
from . import arguments

Work = Callable[[Item, ChannelSpace], bool]  # for one target. It returns whether that has arcs

DAMAGED = "the record of its arcs is damaged, so its keys were left as they play. Use Arc Between Keys to renew it"
NO_RECORD = (
    "it has generated keys that lie on no arc, and no record of arcs, so they were left as they play. "
    "Use Arc Between Keys to make arcs of its poses"
)
WERE_REFITTED = "its arcs were out of date, and have been refitted"


def refit_arcs(targets: Sequence[Item], job_options: JobOptions) -> Outcome:
    """Refit the targets' arcs, in their active actions and their NLA strips. Those with no arcs are not counted."""
    with evaluation.evaluated(targets), Edits(targets, in_place=True) as edits:
        keyed = [item for item in targets if _clips_of(item)]
        return for_each(keyed, partial(_refit_all_clips, edits, Dependencies()), edits).checked(job_options.strict)


def refit_out_of_date(targets: Sequence[Item], edits: Edits) -> Outcome:
    """Refit those that need it, as a job does before it builds on their arcs. The scene must be evaluated."""
    stale = [item for item in targets if loading.is_out_of_date(item, edits.records(loading.SHELF))]
    for item in stale:
        edits.remark(item, WERE_REFITTED)
    return for_each(stale, partial(_refit_clip, edits, Dependencies(), ()), edits)


def arc_between_keys(targets: Sequence[Item], frames: object, job_options: JobOptions) -> Outcome:
    """Make an arc of each target's way from its pose at the first frame to its pose at the last."""
    with session(targets, arguments.frames(frames), job_options) as keying:
        first_level, *later_levels = keying.order.levels
        # A target with no keys of its own just rides on the one that moves it.
        later = [row for level in later_levels for row in level if actions.transform_curves(targets[row])]
        in_order = [targets[row] for row in (*first_level, *later)]
        return for_each(in_order, partial(_join_and_check, keying), keying.edits).checked(job_options.strict)


def for_each(targets: Sequence[Item], work: Work, edits: Edits) -> Outcome:
    """Do the work for each target. Where it cannot be done, that target's edits are taken back."""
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


def pose_to_join(target: TargetArcs, frame: float) -> NewPose | None:
    """Return what is known about a pose that was keyed by hand on this frame, unless it may have no arc."""
    new_pose = last_turns.new_pose(target.curves, target.space, frame)
    return None if why_no_arc(target.item, new_pose.frame, target.edits.records) else new_pose


def adopt_or_warn(target: TargetArcs) -> bool:
    """Make arcs of the generated keys of a target with no record, and return whether that could be done."""
    if target.adopt():
        return True
    if target.entry.is_damaged:
        raise PivotError(DAMAGED)
    if len(adopting.unknown_frames(target.curves, None)):
        target.edits.warn(target.item, NO_RECORD)
    return False


def _clips_of(item: Item) -> list[Clip]:
    """Return each action that animates the item, with the active one as the empty clip."""
    found = [() if isinstance(clip[0], bpy.types.AnimData) else clip for clip in clips_of(item)]
    return found or ([()] if has_keys(item) else [])


def _refit_all_clips(edits: Edits, dependencies: Dependencies, item: Item, space: ChannelSpace) -> bool:
    have_arcs = [_refit_clip(edits, dependencies, clip, item, space) for clip in _clips_of(item)]
    return any(have_arcs)


def _refit_clip(edits: Edits, dependencies: Dependencies, clip: Clip, item: Item, space: ChannelSpace) -> bool:
    """Refit one action of one target, after any number of edits."""
    target = TargetArcs(item, space, edits, dependencies, clip)
    target.check_can_be_refitted()
    if target.record is None and adopt_or_warn(target):
        return True
    return target.refit(None if clip else _keyed_by_hand(target), warns_of_doubts=True)


def _keyed_by_hand(target: TargetArcs) -> NewPose | None:
    """Return what is known about the pose that the user has keyed last."""
    turned_frame = last_turns.turned_frame(target.item)
    frame = bpy.context.scene.frame_float if turned_frame is None else turned_frame
    if target.record is None and not hand_keys.has_selected_pose(target.curves, frame):
        return None
    return pose_to_join(target, frame)


def _join_and_check(keying: Keying, item: Item, space: ChannelSpace) -> bool:
    """Join the two poses, and refuse if a constraint keeps the target from following its new keys."""
    first, last = keying.times[[0, -1]].tolist()
    target = TargetArcs(item, space, keying.edits, keying.dependencies)
    if not keying.dependencies.overrulers(item):
        between_keys.join(target, first, last)
        return True

    keying.edits.publish()
    old = keying.timeline.poses(keying.times, [item])
    between_keys.join(target, first, last)
    keying.edits.publish()
    new = keying.timeline.poses(keying.times, [item])

    position = old.position + times(old.location_space, new.values[:, LOCATION] - old.values[:, LOCATION])
    wanted = compose(old.rotation_space @ new.rotation * new.scale[:, None], position)
    if not (error(new.world, wanted, abs(position).max(-1)) <= 1).all():
        raise PivotError(obstacles.overruled(item, keying.dependencies))
    return True
