"""Adding an eased turn to the angle curve, over a range in which the target is still or on the same hinge."""

from itertools import pairwise

import numpy as np

from ....animation import keys
from ....animation.keys import Keys
from ....core.arrays import Angles, ChannelValues, Frames
from ....core.tolerances import EXACT, FLOAT32_NOISE
from ..arc import Arc
from ..easing import EASINGS, Easing, simplest_ease
from ..motion import KeyedPose, Motion
from ..refit.target_arcs import TargetArcs
from ..writing.inner_keys import sample_frames
from .splitting import add_pose

_ANGLE_TOLERANCE = EXACT / 5  # radians. The keys that follow the angle use up the rest of the promise


def add_turn(
    motion: Motion, arc: Arc, frames: tuple[float, float], easing: Easing, end: ChannelValues, target: TargetArcs
) -> int:
    """Add the turn to the motion between two frames, where it then has the values `end`. Return that pose's index."""
    first, last = frames
    first_index = add_pose(motion, first, target.curves, target.space)
    last_index = add_pose(motion, last, target.curves, target.space)
    arc = _counted_as_recorded(arc, motion, first_index)
    old_poses = motion.poses[first_index : last_index + 1]

    if any(pose.arc is not None and pose.arc.angle != 0 for pose in old_poses[:-1]):
        poses = _summed_poses(old_poses, arc, easing, motion, target)
    else:
        poses = [old_poses[0], old_poses[-1]]
        poses[1].values = end
        poses[1].is_posed = True
        poses[0].set_arc(arc)
        poses[0].ease = easing.at_speed(arc.angle / (last - first))
    motion.poses[first_index : last_index + 1] = poses
    return first_index + len(poses) - 1


def join_way_back(motion: Motion, index: int, turn: Arc, target: TargetArcs) -> float | None:
    """Join the pose that a turn has just moved to the next pose, which stays where it was.

    Return the frame of that next pose if its keys are the user's own, and so must not change.
    """
    if index == len(motion.poses) - 1:
        return None
    start, end = motion.poses[index : index + 2]
    space = target.space
    old_arc = start.arc
    turn = turn if old_arc is None or old_arc.hinge.direction_along(turn.hinge) >= 0 else turn.flipped()
    old_angle = old_arc.angle * old_arc.hinge.direction_along(turn.hinge) if old_arc else 0.0

    back = space.arc_about(turn.hinge, start.values, end.values, old_angle - turn.angle)
    is_keyed_there = any(_has_key_at(target.curves.keys[each], end.frame) for each in _differing(start, end))
    if is_keyed_there and space.fits(back, start.values, end.values, sliding=old_arc is not None):
        start.set_arc(back)
        if old_angle == 0:  # there was no turn here whose easing could be kept
            start.ease = EASINGS["EASE_IN_OUT"].at_speed(0)
    elif old_arc is not None and old_arc.angle != 0:
        start.set_arc(space.implied_arc(start.values, end.values, old_arc))
    else:
        start.set_arc(None)
    start.has_lost_arc = old_arc is not None and start.arc is None
    return end.frame if old_arc is None and start.arc is not None else None


def _differing(start: KeyedPose, end: KeyedPose) -> list[int]:
    return np.flatnonzero(start.values != end.values).tolist() or list(range(len(start.values)))


def _has_key_at(found: Keys, frame: float) -> bool:
    return bool(keys.index_of(keys.frames_of(found), np.array(frame)) >= 0)


def _counted_as_recorded(arc: Arc, motion: Motion, index: int) -> Arc:
    """Return the turn with its angle counted as the angle curve counts it, if that has the same hinge nearby."""
    later = (pose.arc for pose in motion.poses[index:])
    for known in (motion.arc_before(index), *later):
        direction = known.hinge.direction_along(arc.hinge) if known else 0
        if direction:
            return arc if direction > 0 else arc.flipped()
    return arc


def _summed_poses(
    old_poses: list[KeyedPose], arc: Arc, easing: Easing, motion: Motion, target: TargetArcs
) -> list[KeyedPose]:
    """Return the poses of the turn and the arcs that were there together. There are more only if the sum needs them."""
    first, last = old_poses[0].frame, old_poses[-1].frame
    pose_frames = np.array([pose.frame for pose in old_poses])
    frames = _frames_with(pose_frames)
    old_angles = _old_angles(old_poses, frames, arc, motion, target)
    angles = old_angles + arc.angle * easing.at((frames - first) / (last - first))

    tolerance = _ANGLE_TOLERANCE + FLOAT32_NOISE * abs(angles).max()
    fixed = frames.searchsorted(pose_frames).tolist()
    (summed,) = keys.fitted_at(frames, angles[None], np.array([tolerance]), (frames % 1 == 0)[None], fixed)

    by_frame = {pose.frame: pose for pose in old_poses}
    poses = [by_frame.get(frame) or KeyedPose(frame, old_poses[0].values) for frame in keys.frames_of(summed).tolist()]
    rises = np.diff(angles[frames.searchsorted(keys.frames_of(summed))]).tolist()
    end_slopes, start_slopes = keys.slopes(summed).tolist()
    for index, (start, end) in enumerate(pairwise(poses)):
        start.set_arc(Arc(arc.hinge, rises[index]))
        start.ease = simplest_ease(rises[index] / (end.frame - start.frame), start_slopes[index], end_slopes[index + 1])
        end.values = target.space.turned_values(arc.hinge, start.values, rises[index])
        end.is_posed = True
    return poses


def _frames_with(pose_frames: Frames) -> Frames:
    stretches = [sample_frames(first, last)[:-1] for first, last in pairwise(pose_frames.tolist())]
    return np.concatenate([*stretches, pose_frames[-1:]])


def _old_angles(old_poses: list[KeyedPose], frames: Frames, arc: Arc, motion: Motion, target: TargetArcs) -> Angles:
    """Return how far the target had turned about the hinge at each frame, counted from the first."""
    played = keys.evaluate(target.curves.curves[motion.angle_channel], frames)
    stretches = np.searchsorted([pose.frame for pose in old_poses], frames[:-1], "right") - 1
    directions = np.array([pose.arc.hinge.direction_along(arc.hinge) if pose.arc else 0 for pose in old_poses])
    return np.append(0, (np.diff(played) * directions[stretches]).cumsum())
