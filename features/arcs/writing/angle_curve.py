"""Writing the angle curve: a key at each pose of the arcs, and never an inner key."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from bpy.types import FCurve

from ....animation import curve_obstacles, keys
from ....animation.edits import Edits
from ....animation.keys import Key, Keys
from ....core.arrays import CHANNELS, ROTATION_CHANNELS
from ....core.errors import PivotError
from ....scene.naming import PIVOT_ANGLE
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion
from ..target_curves import TargetCurves
from . import angle_handles, angles

_LEAST_CHANGE = 1e-6  # of a channel whose handles can be scaled to the angle


def write(motion: Motion, curves: TargetCurves, space: ChannelSpace, edits: Edits, keep_shape: bool) -> Motion:
    """Make the angle curve agree with the arcs, and return the motion with the keys that it then has there.

    With `keep_shape` it plays as it did, except where a stretch has an `ease`. Otherwise Blender places its handles.
    `curves` is brought up to date.
    """
    added_frames = set() if keep_shape else _frames_of_added_poses(motion)
    motion, keyed_indices = angles.with_angle_curve(motion, curves, space, keep_shape)
    keyed_part = motion.only(keyed_indices)
    channel = motion.angle_channel
    curve = _open_curve(curves, channel, edits)
    if keep_shape:
        keyed_part = angle_handles.write_eased(curve, _keys_at_angles(keyed_part.poses, _default_key), keyed_part)
    else:
        _write_as_blender_would(curve, keyed_part.poses, added_frames, partial(_key_eased_like_others, motion, curves))
    found, keyed_part = angle_handles.follow_timing(curve, keyed_part)

    curves.curves[channel] = curve
    curves.keys[channel] = found
    return motion.with_poses(dict(zip(keyed_indices, keyed_part.poses))).with_angle_keys(found)


def _write_as_blender_would(
    curve: FCurve, poses: Sequence[KeyedPose], added_frames: set[float], new_key: Callable[[KeyedPose], Key]
) -> None:
    """Give the curve a key for each pose, at its angle, and let Blender place the handles.

    Blender inserts the keys on the `added_frames`, so that they take after their neighbours. Any other pose that has
    no key gets one from `new_key`.
    """
    inserted = [pose for pose in poses if pose.frame in added_frames and pose.angle_key is None]
    keys.set_and_place_handles(curve, _keys_at_angles([pose for pose in poses if pose not in inserted], new_key))
    for pose in inserted:
        point = curve.keyframe_points.insert(pose.frame, pose.angle)
        for name in keys.SELECTION:
            setattr(point, name, False)


def _keys_at_angles(poses: Sequence[KeyedPose], new_key: Callable[[KeyedPose], Key]) -> Keys:
    """Return each pose's key on the angle curve, or a `new_key` if it has none, moved to the pose's angle."""
    found = np.array([new_key(pose) if pose.angle_key is None else pose.angle_key for pose in poses], keys.KEY)
    keys.move(found, keys.VALUE, np.array([pose.angle for pose in poses]))
    return found


def _open_curve(curves: TargetCurves, channel: int, edits: Edits) -> FCurve:
    """Return the channel's curve, ready to be edited. Raise `PivotError` if its keys cannot be written."""
    cause = curve_obstacles.cause(curves.item, [channel], in_own_time=True, clip=curves.clip)
    if cause:
        raise PivotError(cause)
    return edits.curve(curves.item, channel, curves.clip)


def _frames_of_added_poses(motion: Motion) -> set[float]:
    """Return the frames of the poses that the user has keyed or copied, where the angle curve has a shape to keep.

    It has none if it has under two keys. Nor has the Pivot Angle across plain keys, where it times nothing.
    """
    poses = motion.poses
    keyed = [index for index, pose in enumerate(poses) if pose.angle_key is not None]
    if len(keyed) < 2:
        return set()
    without_key = (index for index, pose in enumerate(poses) if pose.angle_key is None)
    added = {index for index in without_key if poses[index].has_new_values or poses[index].old_index is not None}
    if added and motion.angle_channel == PIVOT_ANGLE:
        for first, last in pairwise(keyed):
            if last > first + 1 and _spans_plain_keys(motion, first, last):
                added -= set(range(first, last))
    return {poses[index].frame for index in added}


def _spans_plain_keys(motion: Motion, first: int, last: int) -> bool:
    """Return whether a stretch between these two poses is plain, or was so until now, when a pose has no angle yet."""
    return not motion.is_arc[first:last].all() or any(pose.angle is None for pose in motion.poses[first + 1 : last])


def _default_key(pose: KeyedPose) -> Key:
    return keys.automatic([pose.frame], [pose.angle])[0]


def _key_eased_like_others(motion: Motion, curves: TargetCurves, pose: KeyedPose) -> Key:
    """Return a first key for a pose on the angle curve, eased as the user's own keys at that pose are."""
    key = _default_key(pose)
    index = motion.index_at(pose.frame)
    if motion.arc_before(index) is not None:
        _copy_easing(key, keys.LEFT, pose, motion.poses[index - 1], curves)
    if motion.arc_after(index) is not None:
        _copy_easing(key, keys.RIGHT, pose, motion.poses[index + 1], curves)
    return key


def _copy_easing(key: Key, side: int, pose: KeyedPose, neighbour: KeyedPose, curves: TargetCurves) -> None:
    """Ease one side of a pose's new `key` on the angle curve as the user has eased the pose's own keys.

    `neighbour` is the pose on that side. The model is the keyed channel that changes most on the way to it: a rotation,
    if any changes. `key` is changed in place.
    """
    change = neighbour.values - pose.values
    places = {each: int(keys.index_of(keys.frames_of(curves.keys[each]), np.array(pose.frame))) for each in CHANNELS}
    keyed = [channel for channel in CHANNELS if places[channel] >= 0]
    turning = [channel for channel in keyed if channel in ROTATION_CHANNELS and change[channel] != 0]
    if not keyed:
        return
    channel = max(turning or keyed, key=lambda channel: abs(change[channel]))
    found = curves.keys[channel]
    source = found[places[channel]]

    for name in keys.STYLE:
        key[name] = source[name]
    handle, handle_type = keys.HANDLES[side], keys.TYPES[side]
    if not keys.is_shaped(source[handle_type]):
        key[handle_type] = source[handle_type]
    elif abs(change[channel]) > _LEAST_CHANGE and _is_next_key(found, places[channel], side, neighbour.frame):
        # The user has shaped this handle. It keeps its length in time, and its height is scaled to the angle.
        gain = (neighbour.angle - pose.angle) / change[channel]
        key[handle] = key["co"] + (source[handle] - source["co"]) * (1, gain)
        key[handle_type] = keys.FREE


def _is_next_key(found: Keys, place: int, side: int, frame: float) -> bool:
    """Return whether the key on this side of the one at `place` is on that frame.

    If it is not, the handle on that side faces some other key, such as an inner one, and tells nothing of the easing.
    """
    beside = place + (1 if side == keys.RIGHT else -1)
    return 0 <= beside < len(found) and abs(found["co"][beside, keys.FRAME] - frame) < keys.SAME_KEY
