"""Poses that may not be what the user meant, since they were keyed on curves that were waiting for a refit."""

import numpy as np

from ....animation import keys
from ....core.arrays import CHANNELS
from ....core.tolerances import EXACT
from ....scene import naming
from ....scene.naming import PIVOT_ANGLE
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion
from ..record import ownership
from ..record.contents import ArcRecord, KeyStyle
from ..record.ownership import Ownership
from ..target_curves import TargetCurves
from .joining import Joined

_UNDO = "Undo if that is not what you meant"
_KEY_IT_AGAIN = "If it was keyed while the arcs were out of date, delete it, refit, and key it again"
_OFF_FLOOR = (
    "no one tumble leads from its pose at frame {:g} to that at {:g}, so it slides, sinks or floats between them. "
    "Give each direction a key of its own. If you have moved where it starts, press Move Hinge with Floor"
)
_THINNED = (
    "its curves were thinned out, as by Decimate, and its arcs have been fitted again to the poses that are left. "
    "To keep such an edit, undo, and switch Key Arcs off first"
)


def warning(
    joined: Joined, curves: TargetCurves, space: ChannelSpace, record: ArcRecord, ownerships: list[Ownership]
) -> str | None:
    """Return a warning about the first pose that may not be what the user meant, or None if there is no doubt.

    Call this before the motion is written, since it looks at the keys as the user left them.
    """
    motion = joined.motion
    new_poses = [index for index, pose in enumerate(motion.poses) if _is_new(pose, record)]
    within_arcs = [index for index in new_poses if _is_among_inner_keys(motion.poses[index], curves, record)]

    with_no_arc = {index for index in within_arcs if not motion.is_on_arc(index)}
    off_hinge = joined.off_hinge | with_no_arc | {index for index in new_poses if _breaks_an_arc(index, motion, space)}
    if off_hinge:
        others = f", like {len(off_hinge) - 1} more," if len(off_hinge) > 1 else ""
        # After a retime with no refit, a new pose began from curves that no longer played the arc.
        may_be_stale = _has_new_timing(motion, record) and new_poses
        way_out = f"{_UNDO}. {_KEY_IT_AGAIN}" if may_be_stale else _UNDO
        frame = motion.frames[min(off_hinge)]
        return f"its pose at frame {frame:g}{others} is off the hinge, so the arcs beside it have changed. {way_out}"
    channel = _channel_with_own_motion(motion, record)
    if channel is not None:
        return (
            f"its {naming.channel_name(space.mode, channel)} now moves during an arc, so that arc has taken it in and "
            "times it. To keep it as you keyed it, undo, and key it on a parent"
        )
    among_edits = _keyed_among_other_edits(motion, new_poses, within_arcs, record)
    if among_edits:
        return (
            f"its pose at frame {motion.frames[among_edits[0]]:g} was keyed among other edits, before the arcs had "
            "followed them. It has been kept: check that it turns as far as you meant"
        )
    # Decimate does not only delete inner keys: it also reshapes the handles of those that are left.
    if ownership.is_thinned(curves, record) and any(each.is_reshaped.any() for each in ownerships):
        return _THINNED
    return None


def about_lost_turns(joined: Joined) -> str | None:
    """Return a warning about the first stretch whose keys do not make the turn that it was given."""
    if joined.off_floor:
        index = min(joined.off_floor)
        return _OFF_FLOOR.format(*joined.motion.frames[index : index + 2])
    stretches = joined.lost_turns or joined.cut_corners
    if not stretches:
        return None
    index = min(stretches)
    first, last = joined.motion.frames[index : index + 2]
    fault = "take another way round, or wobble" if joined.lost_turns else "do not keep to the pivot"
    return (
        f"from frame {first:g} to {last:g} it moves as well as turns, so no arc joins those poses, and plain keys "
        f"{fault}. Key the move on a parent"
    )


def _keyed_among_other_edits(
    motion: Motion, new_poses: list[int], within_arcs: list[int], record: ArcRecord
) -> list[int]:
    """Return the indices of the poses that may have come out otherwise had there been a refit after each edit.

    The `new_poses` were keyed on frames that had none. `within_arcs` are those of them that lie where an arc was.
    """
    changed = sorted({*new_poses, *(index for index, pose in enumerate(motion.poses) if pose.has_new_values)})
    if _has_new_timing(motion, record):
        # A Pivot Angle may not have moved with a pose, and then nothing tells its whole turns.
        return changed if motion.angle_channel == PIVOT_ANGLE else new_poses
    if len(changed) <= 1:  # there was no other edit
        return []
    # What inserting a key does to shaped handles depends on the order.
    inserted = [index for index in new_poses if motion.poses[index].angle_key is None]
    return within_arcs + inserted if _has_shaped_handles(motion) else within_arcs


def _is_new(pose: KeyedPose, record: ArcRecord) -> bool:
    """Return whether the pose was keyed on a frame that had none, and so began from what the curves played there."""
    # A pose that was keyed just like a recorded one has been given that one's angle, but no key on the angle curve.
    repeats_a_pose = pose.angle_key is None and pose.angle is not None
    is_keyed = pose.has_new_values or repeats_a_pose
    return is_keyed and not (pose.old_index is not None and record.has_on_frame(pose))


def _has_new_timing(motion: Motion, record: ArcRecord) -> bool:
    """Return whether a recorded pose has been moved, copied or deleted, or has been given another easing."""
    stayed = set()
    for pose in motion.poses:
        if pose.old_index is None or _is_new(pose, record):
            continue
        if _is_restyled(pose, record) or pose.has_new_angle or not record.has_on_frame(pose):
            return True
        stayed.add(pose.old_index)
    return len(stayed) < len(record.motion.poses)


def _is_restyled(pose: KeyedPose, record: ArcRecord) -> bool:
    """Return whether the user has given a recorded pose another interpolation, or other types of handle."""
    style = record.styles[pose.old_index]
    if pose.angle_key is None or style is None:
        return False
    was_first_or_last = pose.old_index in (0, len(record.motion.poses) - 1)
    if was_first_or_last and pose.follows_timing:  # the refit itself changes its handles once a pose lies beyond it
        return bool(pose.angle_key["interpolation"] != style.interpolation)
    return KeyStyle.of(pose.angle_key) != style


def _channel_with_own_motion(motion: Motion, record: ArcRecord) -> int | None:
    """Return a channel that no arc moved, and that the user's keys now move through a pose which they did not key.

    The arcs beside that pose take the motion in, so that it follows their angle and loses its own timing.
    """
    unfitted = [each for each in CHANNELS if each not in record.written_curves and each != record.motion.angle_channel]
    values = np.array([pose.values for pose in motion.poses])
    unedited = [index for index, pose in enumerate(motion.poses) if pose.is_unedited]
    recorded_values = record.pose_values[[motion.poses[index].old_index for index in unedited]]

    has_drifted = np.zeros(values.shape, bool)  # by pose and channel
    has_drifted[unedited] = abs(values[unedited] - recorded_values) > EXACT
    moves_in_arc = (abs(np.diff(values, axis=0)) > EXACT) & motion.is_arc[:-1, None]  # by stretch and channel
    is_taken_in = (moves_in_arc & (has_drifted[:-1] | has_drifted[1:])).any(0)
    return next((channel for channel in unfitted if is_taken_in[channel]), None)


def _breaks_an_arc(index: int, motion: Motion, space: ChannelSpace) -> bool:
    """Return whether the pose at `index` has no arc, though its two neighbours would be joined by one without it.

    That counts only if one of those has new values, and if the arc is about a hinge that the target has used.
    """
    if motion.is_on_arc(index) or index in (0, len(motion.poses) - 1):
        return False
    before, after = motion.poses[index - 1], motion.poses[index + 1]
    hinges = motion.hinges if (before.has_new_values or after.has_new_values) else []
    arcs = (space.arc_about(hinge, before.values, after.values, 0) for hinge in hinges)
    return any(space.fits(arc, before.values, after.values) for arc in arcs)


def _has_shaped_handles(motion: Motion) -> bool:
    """Return whether the user has shaped any handle of the angle curve."""
    own_keys = (pose.angle_key for pose in motion.poses if pose.angle_key is not None and not pose.follows_timing)
    return any(keys.is_shaped(key[name]) for key in own_keys for name in keys.TYPES)


def _is_among_inner_keys(pose: KeyedPose, curves: TargetCurves, record: ArcRecord) -> bool:
    """Return whether any fitted curve has an inner key next to the pose, which so lies where an arc was."""
    for channel in record.written_curves:
        found = curves.keys[channel]
        place = int(keys.frames_of(found).searchsorted(pose.frame - keys.SAME_KEY))
        nearby_types = found["type"][max(0, place - 1) : place + 2]
        if (nearby_types == keys.GENERATED).any():
            return True
    return False
