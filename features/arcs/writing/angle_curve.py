"""Writing the angle curve: a key at each pose of the arcs, and never an inner key."""

from itertools import groupby

import numpy as np
from bpy.types import FCurve

from ....animation import curve_obstacles, keys, splicing
from ....animation.edits import Edits
from ....animation.keys import Key, Keys
from ....core.arrays import CHANNELS, ROTATION_CHANNELS
from ....core.errors import PivotError
from ....core.tolerances import FLOAT32_NOISE
from ....scene.naming import PIVOT_ANGLE
from .. import easing
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, KeyStyle, Motion
from ..target_curves import TargetCurves

_SAME_ANGLE = 1e-5  # radians. A key that is this near to its angle stays as it is
_SAME_RISE = 1e-3  # radians, between an arc and the change of the Euler channel that turns it
_LEAST_CHANGE = 1e-6  # of a channel whose handles can be scaled to the angle


def write(motion: Motion, curves: TargetCurves, space: ChannelSpace, edits: Edits, keep_shape: bool) -> None:
    """Make the angle curve agree with the arcs. Each pose on it then has its `angle`, `angle_key` and `style`.

    With `keep_shape` it plays as it did, except where a pose has an `ease`. Otherwise Blender places its handles.
    """
    euler_channel = _find_euler_channel(motion, space)
    if euler_channel is None:
        poses = _use_own_curve(motion)
    else:
        poses = _use_euler_channel(motion, euler_channel, curves, keep_shape)
    channel = motion.angle_channel

    inserted = [] if keep_shape else _newly_keyed(poses)
    placed = [pose for pose in poses if pose not in inserted]
    for pose in placed:
        if pose.angle_key is None:
            pose.angle_key = _new_key(motion, pose, curves, keep_shape)
    new_keys = np.array([pose.angle_key for pose in placed], keys.KEY)
    keys.move(new_keys, keys.VALUE, np.array([pose.angle for pose in placed]))

    curve = _open_curve(curves, channel, edits)
    if keep_shape:
        easing.write_eased(curve, new_keys, placed)
    else:
        keys.set_and_place_handles(curve, new_keys)
        _insert(curve, inserted)
    curves.curves[channel] = curve
    curves.keys[channel] = easing.follow_timing(curve, poses)

    motion.take_angle_keys(curves.keys[channel].copy())
    for pose, style in zip(poses, KeyStyle.of_each(curves.keys[channel]), strict=True):
        pose.style = style


def _open_curve(curves: TargetCurves, channel: int, edits: Edits) -> FCurve:
    cause = curve_obstacles.cause(curves.item, [channel], in_own_time=True, clip=curves.clip)
    if cause:
        raise PivotError(cause)
    return edits.curve(curves.item, channel, curves.clip)


def _find_euler_channel(motion: Motion, space: ChannelSpace) -> int | None:
    """Return the Euler channel that alone makes every turn, and count the arcs' angles as it does.

    A target that has a Pivot Angle keeps it.
    """
    channel = motion.angle_channel
    if channel == PIVOT_ANGLE:
        return None
    backwards = []
    for start, end in motion.arcs():
        if start.digest is not None:
            continue
        turning = space.turning_channel(start.arc.hinge, start.values, end.values)
        if turning is None or channel not in (None, turning[0]):
            return None
        channel, direction = turning
        if abs(end.values[channel] - start.values[channel] - direction * start.arc.angle) > _SAME_RISE:
            return None
        if direction < 0:
            backwards.append(start)
    for start in backwards:
        _flip(start)
    return channel


def _use_euler_channel(motion: Motion, channel: int, curves: TargetCurves, keep_shape: bool) -> list[KeyedPose]:
    """Take the angles from the channel. Return the poses that have a key on it, or need one."""
    if motion.angle_channel is None:
        motion.angle_channel = channel
        found = curves.keys[channel].copy()
        for index, pose in enumerate(motion.poses):
            if keep_shape and len(found) and motion.is_on_arc(index):
                found = splicing.with_key_at(found, curves.curves[channel], pose.frame)
        motion.take_angle_keys(found)

    poses = [pose for index, pose in enumerate(motion.poses) if pose.angle_key is not None or motion.is_on_arc(index)]
    for pose in poses:
        pose.angle = float(pose.values[channel])
    return poses


def _use_own_curve(motion: Motion) -> list[KeyedPose]:
    """Add up the angles along each run of arcs. Return the poses that need a key on the Pivot Angle."""
    motion.angle_channel = PIVOT_ANGLE
    poses: list[KeyedPose] = []
    for run in _runs(motion):
        _count_one_way(run)
        _add_up(run, start_from=poses[-1].angle if poses else 0.0)
        poses += run
    return poses or motion.poses  # a pose that is left alone keeps its key, for the arcs that it may get again


def _runs(motion: Motion) -> list[list[KeyedPose]]:
    """Return the poses of each unbroken chain of arcs."""
    runs = []
    for has_arc, indices in groupby(range(len(motion.poses)), key=lambda index: motion.poses[index].arc is not None):
        if has_arc:
            starts = list(indices)
            runs.append(motion.poses[starts[0] : starts[-1] + 2])
    return runs


def _count_one_way(run: list[KeyedPose]) -> None:
    """Flip each new arc that counts its angle against a neighbour on the same hinge."""
    starts = run[:-1]
    for index, pose in enumerate(starts):
        if pose.digest is not None:
            continue
        settled = starts[max(0, index - 1) : index] + [each for each in starts[index + 1 : index + 2] if each.digest]
        directions = (pose.arc.hinge.direction_along(neighbour.arc.hinge) for neighbour in settled)
        if next(filter(None, directions), 1) < 0:
            _flip(pose)


def _flip(pose: KeyedPose) -> None:
    pose.arc = pose.arc.flipped()
    pose.ease = pose.ease and pose.ease.flipped()


def _add_up(run: list[KeyedPose], start_from: float) -> None:
    """Give each pose its angle. The first one that the user has not posed again keeps the angle that it has."""
    with_angle = [index for index, pose in enumerate(run) if pose.angle is not None]
    not_posed = [index for index in with_angle if not run[index].is_posed]
    anchor = (not_posed or with_angle or [0])[0]
    if run[anchor].angle is None:
        run[anchor].angle = start_from
    for index in range(anchor + 1, len(run)):
        _set_angle(run[index], run[index - 1].angle + run[index - 1].arc.angle)
    for index in range(anchor - 1, -1, -1):
        _set_angle(run[index], run[index + 1].angle - run[index].arc.angle)


def _set_angle(pose: KeyedPose, angle: float) -> None:
    if pose.angle is None or abs(pose.angle - angle) > _SAME_ANGLE + FLOAT32_NOISE * abs(angle):
        pose.angle = angle


def _newly_keyed(poses: list[KeyedPose]) -> list[KeyedPose]:
    """Return the poses whose key Blender is to insert, so that it takes after its neighbours as a user's key does."""
    has_neighbours = sum(pose.angle_key is not None for pose in poses) > 1
    without_key = [pose for pose in poses if pose.angle_key is None] if has_neighbours else []
    return [pose for pose in without_key if pose.is_posed or pose.origin is not None]


def _insert(curve: FCurve, poses: list[KeyedPose]) -> None:
    for pose in poses:
        point = curve.keyframe_points.insert(pose.frame, pose.angle)
        for name in keys.SELECTION:
            setattr(point, name, False)


def _new_key(motion: Motion, pose: KeyedPose, curves: TargetCurves, keep_shape: bool) -> Key:
    """Return a first key for a pose on the angle curve, eased as the user's own keys at that pose are."""
    key = keys.automatic([pose.frame], [pose.angle])[0]
    if keep_shape:
        return key
    index = motion.index_at(pose.frame)
    if motion.arc_before(index) is not None:
        _copy_easing(key, keys.LEFT, pose, motion.poses[index - 1], curves)
    if pose.arc is not None:
        _copy_easing(key, keys.RIGHT, pose, motion.poses[index + 1], curves)
    return key


def _copy_easing(key: Key, side: int, pose: KeyedPose, neighbour: KeyedPose, curves: TargetCurves) -> None:
    """Ease one side of a key as the channel that changes most on the way to the neighbour is eased."""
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
        gain = (neighbour.angle - pose.angle) / change[channel]
        key[handle] = key["co"] + (source[handle] - source["co"]) * (1, gain)
        key[handle_type] = keys.FREE


def _is_next_key(found: Keys, place: int, side: int, frame: float) -> bool:
    """Return whether the key beside this one is on that frame. A handle that faces an inner key tells no easing."""
    beside = place + (1 if side == keys.RIGHT else -1)
    return 0 <= beside < len(found) and abs(found["co"][beside, keys.FRAME] - frame) < keys.SAME_KEY
