"""Choosing the angle curve, and giving each pose its angle on it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....animation import splicing
from ....animation.keys import Keys
from ....core.tolerances import FLOAT32_NOISE
from ....scene.naming import PIVOT_ANGLE
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion, Stretch
from ..target_curves import TargetCurves

_SAME_ANGLE = 1e-5  # radians. A key that is this near to its angle stays as it is
_SAME_RISE = 1e-3  # radians, between an arc and the change of the curve that turns it


def with_angle_curve(
    motion: Motion, curves: TargetCurves, space: ChannelSpace, keep_shape: bool
) -> tuple[Motion, list[int]]:
    """Return the motion with its angle channel and its angles, and the poses that need a key on that channel.

    The angle channel is the Euler channel that alone makes every turn, if one does, and else the Pivot Angle, which is
    never given up. With `keep_shape`, an Euler curve must play as it does now, though it gets keys at the poses.
    """
    euler = None if motion.angle_channel == PIVOT_ANGLE else _euler_channel(motion, space)
    if euler is None:
        return _on_pivot_angle(motion)

    channel, backward_stretches = euler
    motion = motion.with_stretches({index: motion.stretches[index].flipped() for index in backward_stretches})
    if motion.angle_channel is None:  # these are its first arcs, so its poses have no keys on that channel yet
        angle_keys = _cut_at_poses(motion, curves, channel) if keep_shape else curves.keys[channel]
        motion = replace(motion, angle_channel=channel).with_angle_keys(angle_keys)
    on_curve = [
        index for index, pose in enumerate(motion.poses) if pose.angle_key is not None or motion.is_on_arc(index)
    ]
    return _with_angles(motion, {index: float(motion.poses[index].values[channel]) for index in on_curve}), on_curve


def _euler_channel(motion: Motion, space: ChannelSpace) -> tuple[int, list[int]] | None:
    """Return the Euler channel that makes every new arc, and the stretches that count their angle against it."""
    channel = motion.angle_channel
    backward_stretches = []
    for index, stretch in enumerate(motion.stretches):
        if stretch.arc is None or stretch.digest is not None:
            continue
        start, end = motion.poses[index : index + 2]
        turning = space.turning_channel(stretch.arc.hinge, start.values, end.values)
        if turning is None or channel not in (None, turning[0]):
            return None
        channel, direction = turning
        if abs(end.values[channel] - start.values[channel] - direction * stretch.arc.angle) > _SAME_RISE:
            return None
        if direction < 0:
            backward_stretches.append(index)
    return None if channel is None else (channel, backward_stretches)


def _cut_at_poses(motion: Motion, curves: TargetCurves, channel: int) -> Keys:
    """Return the channel's keys, if it has any, with one more at each pose of the arcs. They play as they did."""
    found = curves.keys[channel]
    for index, pose in enumerate(motion.poses):
        if len(found) and motion.is_on_arc(index):
            found = splicing.with_key_at(found.copy(), curves.curves[channel], pose.frame)
    return found


def _on_pivot_angle(motion: Motion) -> tuple[Motion, list[int]]:
    """Add up the angles along each run of arcs. Return the motion, and the poses that need a key."""
    stretches = list(motion.stretches)
    angles: dict[int, float] = {}
    last_angle = 0.0
    for run in _runs(motion):
        poses = motion.poses[run.start : run.stop + 1]
        stretches[run.start : run.stop] = _counted_one_way(stretches[run.start : run.stop], poses)
        turns = [stretch.arc.angle for stretch in stretches[run.start : run.stop]]
        summed = _summed_angles(poses, turns, last_angle)
        angles.update(enumerate(summed, run.start))
        last_angle = summed[-1]

    motion = _with_angles(replace(motion, stretches=stretches, angle_channel=PIVOT_ANGLE), angles)
    # A pose that is left alone keeps its key, for the arcs that it may get again.
    return motion, list(angles or range(len(motion.poses)))


def _runs(motion: Motion) -> list[range]:
    """Return the stretches of each unbroken chain of arcs."""
    edges = np.flatnonzero(np.diff(motion.is_arc, prepend=False, append=False)).tolist()
    return list(map(range, edges[::2], edges[1::2]))


def _counted_one_way(run: Sequence[Stretch], poses: Sequence[KeyedPose]) -> list[Stretch]:
    """Return a chain of arcs in which no new one counts its angle against a neighbour on the same hinge."""
    is_counted = [_is_counted(stretch, *ends) for stretch, ends in zip(run, pairwise(poses))]
    counted_run = list(run)
    for index, stretch in enumerate(run):
        if is_counted[index]:
            continue
        neighbours = counted_run[max(0, index - 1) : index]
        if index + 1 < len(run) and is_counted[index + 1]:
            neighbours.append(run[index + 1])
        directions = (stretch.arc.hinge.direction_along(each.arc.hinge) for each in neighbours)
        if next(filter(None, directions), 1) < 0:
            counted_run[index] = stretch.flipped()
    return counted_run


def _is_counted(stretch: Stretch, start: KeyedPose, end: KeyedPose) -> bool:
    """Return whether the angle curve already rises by this arc's angle. Its handles would not suit the other way."""
    if stretch.digest is not None:
        return True
    if start.angle is None or end.angle is None or stretch.arc.angle == 0:
        return False
    return abs(end.angle - start.angle - stretch.arc.angle) <= _SAME_RISE


def _summed_angles(poses: Sequence[KeyedPose], turns: list[float], start_from: float) -> list[float]:
    """Return the angle of each pose in a chain of these turns. The first that the user has not posed keeps its own."""
    angles = [pose.angle for pose in poses]
    with_angle = [index for index, angle in enumerate(angles) if angle is not None]
    not_posed = [index for index in with_angle if not poses[index].has_new_values]
    anchor = (not_posed or with_angle or [0])[0]
    if angles[anchor] is None:
        angles[anchor] = start_from
    for index in range(anchor + 1, len(angles)):
        angles[index] = _unless_alike(angles[index - 1] + turns[index - 1], angles[index])
    for index in range(anchor - 1, -1, -1):
        angles[index] = _unless_alike(angles[index + 1] - turns[index], angles[index])
    return angles


def _unless_alike(new_angle: float, old_angle: float | None) -> float:
    """Return the new angle, unless the old one differs from it only by rounding."""
    is_alike = old_angle is not None and abs(old_angle - new_angle) <= _SAME_ANGLE + FLOAT32_NOISE * abs(new_angle)
    return old_angle if is_alike else new_angle


def _with_angles(motion: Motion, angles: dict[int, float]) -> Motion:
    changed = [index for index, angle in angles.items() if motion.poses[index].angle != angle]
    return motion.with_poses({index: replace(motion.poses[index], angle=angles[index]) for index in changed})
