"""Poses that may not be what the user meant, since they were keyed on curves that were waiting for a refit."""

from ....animation import keys
from ....scene.naming import PIVOT_ANGLE
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, KeyStyle, Motion
from ..record import ownership
from ..record.contents import ArcRecord
from ..target_curves import TargetCurves

_KEY_IT_AGAIN = "If it was keyed while the arcs were out of date, delete it, refit, and key it again"
_THINNED = (
    "its curves were thinned out, as by Decimate, and its arcs have been fitted again to the poses that are left. "
    "To keep such an edit, undo, and switch Key Arcs off first"
)


def warning(motion: Motion, curves: TargetCurves, space: ChannelSpace, record: ArcRecord) -> str | None:
    """Return a sentence about the first such pose, if there is one. Ask before the motion is written."""
    new_poses = [pose for pose in motion.poses if _is_new(pose, record)]
    within_arcs = [pose for pose in new_poses if _is_among_inner_keys(pose, curves, record)]

    off_hinge = _off_the_hinge(motion, new_poses, within_arcs, space)
    if off_hinge:
        more = len(set(off_hinge)) - 1
        others = f", like {more} more," if more else ""
        may_be_stale = _has_new_timing(motion, record) and new_poses
        way_out = _KEY_IT_AGAIN if may_be_stale else "Undo if that is not what you meant"
        frame = min(pose.frame for pose in off_hinge)
        return f"its pose at frame {frame:g}{others} is off the hinge, so the arcs beside it have changed. {way_out}"
    among_edits = _keyed_among_other_edits(motion, new_poses, within_arcs, record)
    if among_edits:
        return (
            f"its pose at frame {among_edits[0].frame:g} was keyed among other edits, before the arcs had followed "
            "them. It has been kept: check that it turns as far as you meant"
        )
    if ownership.is_thinned(curves, record) and ownership.is_reshaped(curves, record):
        return _THINNED
    return None


def _off_the_hinge(
    motion: Motion, new_poses: list[KeyedPose], within_arcs: list[KeyedPose], space: ChannelSpace
) -> list[KeyedPose]:
    """Return the poses that have given an arc another hinge, or have ended one."""
    with_new_hinge = [pose for pose in motion.poses if pose.is_off_hinge]
    with_no_arc = [pose for pose in within_arcs if not motion.is_on_arc(motion.poses.index(pose))]
    return [*with_new_hinge, *with_no_arc, *(pose for pose in new_poses if _breaks_an_arc(pose, motion, space))]


def _keyed_among_other_edits(
    motion: Motion, new_poses: list[KeyedPose], within_arcs: list[KeyedPose], record: ArcRecord
) -> list[KeyedPose]:
    """Return the poses that would have come out otherwise had there been a refit after each edit."""
    changed = [pose for pose in motion.poses if pose.is_posed or pose in new_poses]
    if _has_new_timing(motion, record):
        # A Pivot Angle may not have moved with a pose, and then nothing tells its whole turns.
        return changed if motion.angle_channel == PIVOT_ANGLE else new_poses
    if len(changed) <= 1:
        return []
    # What inserting a key does to shaped handles depends on the order.
    inserted = [pose for pose in new_poses if pose.angle_key is None] if _has_shaped_handles(motion) else []
    return within_arcs + inserted


def _is_new(pose: KeyedPose, record: ArcRecord) -> bool:
    """Return whether the pose was keyed on a frame that had none, and so began from what the curves played there."""
    is_keyed = pose.is_posed or (pose.angle_key is None and pose.angle is not None)
    return is_keyed and not (pose.origin is not None and record.has_on_frame(pose))


def _has_new_timing(motion: Motion, record: ArcRecord) -> bool:
    """Return whether a recorded pose has been moved, copied or deleted, or has been given another easing."""
    stayed = set()
    for pose in motion.poses:
        if pose.origin is None or _is_new(pose, record):
            continue
        style = record.motion.poses[pose.origin].style
        is_restyled = pose.angle_key is not None and style is not None and KeyStyle.of(pose.angle_key) != style
        if is_restyled or pose.is_turned or not record.has_on_frame(pose):
            return True
        stayed.add(pose.origin)
    return len(stayed) < len(record.motion.poses)


def _has_shaped_handles(motion: Motion) -> bool:
    """Return whether the user has shaped any handle of the angle curve."""
    own_keys = (pose.angle_key for pose in motion.poses if pose.angle_key is not None and not pose.follows_timing)
    return any(keys.is_shaped(key[name]) for key in own_keys for name in keys.TYPES)


def _breaks_an_arc(pose: KeyedPose, motion: Motion, space: ChannelSpace) -> bool:
    """Return whether the pose lies between a new pose and another that would have been joined by an arc without it."""
    index = motion.poses.index(pose)
    if motion.is_on_arc(index) or index in (0, len(motion.poses) - 1):
        return False
    before, after = motion.poses[index - 1], motion.poses[index + 1]
    hinges = motion.hinges if before.is_posed or after.is_posed else []
    arcs = (space.arc_about(hinge, before.values, after.values, 0) for hinge in hinges)
    return any(space.fits(arc, before.values, after.values) for arc in arcs)


def _is_among_inner_keys(pose: KeyedPose, curves: TargetCurves, record: ArcRecord) -> bool:
    for channel in record.written:
        found = curves.keys[channel]
        place = int(keys.frames_of(found).searchsorted(pose.frame - keys.SAME_KEY))
        if (found["type"][max(0, place - 1) : place + 2] == keys.GENERATED).any():
            return True
    return False
