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
    """Return the motion with its angle channel and its angles, and the indices of the poses that need a key there.

    The angle channel is the Euler channel that alone makes every turn, if one does. Otherwise it is the Pivot Angle,
    and a motion that has that keeps it. With `keep_shape`, an Euler curve must play as it does now, though it gets keys
    at the poses.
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
    """Return the Euler channel that can serve as the angle curve, and the stretches that count against it.

    Each new or changed arc must be a turn of that channel alone, and by the arc's whole angle. Return None if there is
    no such channel. The stretches are given by index, and must be flipped for their angles to rise as the channel does.
    """
    channel = motion.angle_channel
    backward_stretches = []
    for index, stretch in enumerate(motion.stretches):
        if stretch.arc is None or stretch.digest is not None:  # one with a digest is as it was written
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
    """Make the Pivot Angle the angle curve, and give the poses their angles by adding up each run of arcs.

    Return the motion, and the indices of the poses that need a key. A run that has no angles yet starts where the one
    before it ends.
    """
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
    """Return the indices of the stretches in each run of arcs."""
    # The edges alternate: where a run starts, and where it stops.
    edges = np.flatnonzero(np.diff(motion.is_arc, prepend=False, append=False)).tolist()
    return list(map(range, edges[::2], edges[1::2]))


def _counted_one_way(run: Sequence[Stretch], poses: Sequence[KeyedPose]) -> list[Stretch]:
    """Return the stretches of a run, with each new arc flipped if it counts against a neighbour on the same hinge.

    The angle curve then falls where the target turns back. `poses` has the run's poses, which are one more than its
    stretches.
    """
    is_counted = [_is_counted(stretch, *ends) for stretch, ends in zip(run, pairwise(poses))]
    counted_run = list(run)
    for index, stretch in enumerate(run):
        if is_counted[index]:
            continue
        # The arc before is settled by now, and comes first. The arc after has a say only if it cannot be flipped.
        neighbours = counted_run[max(0, index - 1) : index]
        if index + 1 < len(run) and is_counted[index + 1]:
            neighbours.append(run[index + 1])
        directions = (stretch.arc.hinge.direction_along(each.arc.hinge) for each in neighbours)
        direction = next(filter(None, directions), 1)  # of the first neighbour that is on the same hinge
        if direction < 0:
            counted_run[index] = stretch.flipped()
    return counted_run


def _is_counted(stretch: Stretch, start: KeyedPose, end: KeyedPose) -> bool:
    """Return whether the angle curve already rises by this arc's angle between its two poses.

    Such an arc must not be flipped, since the handles that it has would not suit the other direction.
    """
    if stretch.digest is not None:  # it is as it was written
        return True
    if start.angle is None or end.angle is None or stretch.arc.angle == 0:
        return False
    return abs(end.angle - start.angle - stretch.arc.angle) <= _SAME_RISE


def _summed_angles(poses: Sequence[KeyedPose], turns: list[float], start_from: float) -> list[float]:
    """Return the angle of each pose of a run, such that each differs from the next by its arc's angle in `turns`.

    One pose keeps the angle that it has, and the others are counted from it. That is the first one that the user has
    not posed, or else the very first. If that has no angle, the run starts at `start_from`.
    """
    angles = [pose.angle for pose in poses]
    not_posed = (index for index, pose in enumerate(poses) if pose.angle is not None and not pose.has_new_values)
    kept = next(not_posed, 0)
    if angles[kept] is None:
        angles[kept] = start_from
    for index in range(kept + 1, len(angles)):
        angles[index] = _unless_alike(angles[index - 1] + turns[index - 1], angles[index])
    for index in range(kept - 1, -1, -1):
        angles[index] = _unless_alike(angles[index + 1] - turns[index], angles[index])
    return angles


def _unless_alike(new_angle: float, old_angle: float | None) -> float:
    """Return the new angle, unless the old one differs from it only by rounding."""
    is_alike = old_angle is not None and abs(old_angle - new_angle) <= _SAME_ANGLE + FLOAT32_NOISE * abs(new_angle)
    return old_angle if is_alike else new_angle


def _with_angles(motion: Motion, angles: dict[int, float]) -> Motion:
    """Return the motion in which the poses with these indices have these angles."""
    changed = [index for index, angle in angles.items() if motion.poses[index].angle != angle]
    return motion.with_poses({index: replace(motion.poses[index], angle=angles[index]) for index in changed})
