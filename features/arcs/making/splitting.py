"""Adding a pose to a motion without changing how it plays."""

from bisect import bisect
from dataclasses import replace

import numpy as np
from bpy.types import FCurve

from ....animation import keys, splicing
from ....scene.naming import PIVOT_ANGLE
from ..arc import Arc
from ..channel_space import ChannelSpace
from ..motion import PLAIN, KeyedPose, Motion, Stretch
from ..target_curves import TargetCurves
from ..writing.angle_handles import can_follow_timing


def with_pose_at(motion: Motion, frame: float, curves: TargetCurves, space: ChannelSpace) -> Motion:
    """Return the motion with a pose on this frame. An arc that it falls in becomes two."""
    if motion.index_at(frame) is not None:
        return motion
    angle_keys = motion.angle_keys()
    angle_curve = curves.curves[motion.angle_channel] if len(angle_keys) else None
    if angle_curve is None:
        return _with_new_pose(motion, frame, None, curves, space)

    # Bounce and its like can only be cut by giving them several keys, and each of those is a pose.
    angle_keys = splicing.with_key_at(angle_keys, angle_curve, frame)
    is_new = keys.index_of(motion.frames, keys.frames_of(angle_keys)) < 0
    for new_frame, angle in angle_keys["co"][is_new].tolist():
        motion = _with_new_pose(motion, new_frame, angle, curves, space)
    new_frames = keys.frames_of(angle_keys)[is_new].tolist()
    return _following_where_cut_allows(motion.with_angle_keys(angle_keys), new_frames)


def _following_where_cut_allows(motion: Motion, new_frames: list[float]) -> Motion:
    """Return the motion in which the poses that a cut has added, on these frames, follow the timing.

    But a cut can leave a handle at any length, and putting it back to a third would change how its arc plays. A pose
    that has such a handle, whether it is new or beside the cut, does not follow.
    """
    added = [motion.index_at(frame) for frame in new_frames]
    beside = {index + step for index in added for step in (-1, 1) if 0 <= index + step < len(motion.poses)}
    following_beside = [index for index in beside if motion.poses[index].follows_timing]
    cut = {}
    for index in (*added, *following_beside):
        pose = motion.poses[index]
        cut[index] = replace(pose, follows_timing=can_follow_timing(pose.angle_key, index, motion))
    return motion.with_poses(cut)


def _with_new_pose(
    motion: Motion, frame: float, angle: float | None, curves: TargetCurves, space: ChannelSpace
) -> Motion:
    """Return the motion with one more pose, which has the values that play on this frame.

    `angle` is what the angle curve plays there, or None if there is no such curve. An arc that the frame falls in
    becomes two, and the pose gets the arc's exact values at that angle, since its fitted keys only come near to them.
    """
    index = bisect(motion.frames.tolist(), frame)
    (played,) = curves.played(np.array([frame]), space)
    arc = motion.arc_before(index)
    if arc is None:
        return motion.spliced(slice(index, index), [KeyedPose(frame, played, angle)], [PLAIN])

    start, end = motion.poses[index - 1], motion.poses[index]
    rise = 0.0 if angle is None else angle - _angle_at(start, curves.curves[motion.angle_channel])
    (exact,) = space.trace(arc, start.values, end.values, np.array([rise]))
    values = space.numbers_near(exact, played)
    if angle is not None and motion.angle_channel != PIVOT_ANGLE:
        values[motion.angle_channel] = angle
    parts = [Stretch(Arc(arc.hinge, rise)), Stretch(Arc(arc.hinge, arc.angle - rise))]
    return motion.spliced(slice(index - 1, index), [start, KeyedPose(frame, values, angle)], parts)


def _angle_at(pose: KeyedPose, angle_curve: FCurve) -> float:
    """Return the pose's angle, or what the angle curve plays on its frame if it has none.

    A hold that has only just been found to lie on the hinge has no key on the angle curve yet.
    """
    return angle_curve.evaluate(pose.frame) if pose.angle is None else pose.angle
