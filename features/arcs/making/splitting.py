"""Adding a pose to a motion without changing how it plays."""

from bisect import bisect

import numpy as np

from ....animation import keys, splicing
from ....scene.naming import PIVOT_ANGLE
from ..arc import Arc
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion
from ..target_curves import TargetCurves


def add_pose(motion: Motion, frame: float, curves: TargetCurves, space: ChannelSpace) -> int:
    """Make sure of a pose on this frame, and return its index. An arc that it falls in becomes two."""
    if motion.index_at(frame) is not None:
        return motion.index_at(frame)
    angle_keys = np.array([pose.angle_key for pose in motion.poses if pose.angle_key is not None], keys.KEY)
    angle_curve = curves.curves[motion.angle_channel] if len(angle_keys) else None
    if angle_curve is None:
        _insert(motion, frame, None, curves, space)
        return motion.index_at(frame)

    # Bounce and its like can only be cut by giving them several keys, and each of those is a pose.
    angle_keys = splicing.with_key_at(angle_keys, angle_curve, frame)
    is_new = keys.index_of(motion.frames, keys.frames_of(angle_keys)) < 0
    for new_frame, angle in angle_keys["co"][is_new].tolist():
        _insert(motion, new_frame, angle, curves, space)
    motion.take_angle_keys(angle_keys)
    return motion.index_at(frame)


def _insert(motion: Motion, frame: float, angle: float | None, curves: TargetCurves, space: ChannelSpace) -> None:
    """Put in a pose with the values that play on this frame. Within an arc they are the arc's own at this angle."""
    index = bisect(motion.frames.tolist(), frame)
    pose = KeyedPose(frame, curves.played(np.array([frame]), space)[0], angle)
    motion.poses.insert(index, pose)
    arc = motion.arc_before(index)
    if arc is None:
        return

    start, end = motion.poses[index - 1], motion.poses[index + 1]
    rise = angle - start.angle
    exact = space.trace(arc, start.values, end.values, np.array([rise]))[0]
    pose.values = space.numbers_near(exact, pose.values)
    if motion.angle_channel != PIVOT_ANGLE:
        pose.values[motion.angle_channel] = angle
    start.set_arc(Arc(arc.hinge, rise))
    pose.set_arc(Arc(arc.hinge, arc.angle - rise))
