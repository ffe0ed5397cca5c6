"""Adding an eased turn to the angle curve, over a range in which the target is still or on the same hinge."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ....animation import keys
from ....animation.keys import Keys
from ....core.arrays import LOCATION, ROTATION, Angles, ChannelValues, Frames
from ....core.tolerances import EXACT, FLOAT32_NOISE
from ..arc import Arc, Hinge
from ..easing import EASINGS, Easing, simplest_ease
from ..motion import Edit, KeyedPose, Motion, Stretch
from ..refit.target_arcs import TargetArcs
from ..tumbles import NOT_MOVED_ALONG, RESHAPED, Tumbler
from ..writing.inner_keys import sample_frames
from .splitting import with_pose_at

_ANGLE_TOLERANCE = EXACT / 5  # radians. The keys that follow the angle use up the rest of the promise


@dataclass(frozen=True)
class WayBack:
    """A motion in which the pose that a turn has moved is joined to the next pose."""

    motion: Motion
    untouched_frame: float | None  # of that next pose, if its keys are the user's own, and so must not change
    moved_until: float | None = None  # the frame of the last pose that later tumbles have taken along, if any


def with_turn(
    motion: Motion, arc: Arc, frames: tuple[float, float], easing: Easing, end: ChannelValues, target: TargetArcs
) -> Motion:
    """Return the motion with the turn `arc` added between the first and the last of two `frames`.

    `end` has the channel values that the target is to have at the last. If it turns in that range already, the two
    turns are summed. Otherwise one arc takes the place of all that the range had.
    """
    for frame in frames:
        motion = with_pose_at(motion, frame, target.curves, target.space)
    first, last = map(motion.index_at, frames)
    arc = _counted_as_recorded(arc, motion, first)
    old = motion.only(range(first, last + 1))

    if any(old_arc.angle != 0 for _, _, old_arc in old.arcs()):
        poses, stretches = _summed(old, arc, easing, target)
    else:
        poses = [old.poses[0], replace(old.poses[-1], values=end, edit=Edit.VALUES)]
        stretches = [Stretch(arc, easing.at_speed(arc.angle / (frames[1] - frames[0])))]
    return motion.spliced(slice(first, last + 1), poses, [*stretches, old.stretches[-1]])


def with_hold(motion: Motion, first: int, last: int, hinge: Hinge) -> Motion:
    """Return the motion in which the target stays as it is from the pose at the index `first` to that at `last`."""
    values = motion.poses[first].values
    held = {
        index: replace(motion.poses[index], values=values, edit=Edit.VALUES) for index in range(first + 1, last + 1)
    }
    hold = Stretch(Arc(hinge, 0.0), EASINGS["LINEAR"].at_speed(0))
    return motion.with_poses(held).with_stretches(dict.fromkeys(range(first, last), hold))


def way_back(
    motion: Motion, index: int, turn: Arc, target: TargetArcs, keeps_easing: bool = False, changes_course: bool = False
) -> WayBack:
    """Join the pose at `index`, which `turn` has just moved, to the next pose, which stays where it was.

    The stretch becomes an arc about the turn's hinge if that leads to the next pose. If not, a stretch that turned
    before gets the arc that its two poses now imply, and any other is plain. A hold that becomes a turn eases in
    and out, unless it `keeps_easing`.

    After a tumble, later poses move along instead, unless the next lies on its course, and it has kept that course.
    """
    if index == len(motion.poses) - 1:
        return WayBack(motion, None)
    start, end = motion.poses[index : index + 2]
    space = target.space
    old_arc = motion.arc_after(index)
    turns_on = old_arc is not None and old_arc.angle != 0
    turns_elsewhere = turns_on and not old_arc.hinge.direction_along(turn.hinge)
    if turn.is_tumble and (turns_elsewhere or changes_course):
        return _with_later_poses_moved_along(motion, index, turn, target)
    if old_arc is not None and old_arc.hinge.direction_along(turn.hinge) < 0:
        turn = turn.flipped()
    # How far the stretch turned about the turn's hinge. That is zero if it had another hinge, or none.
    old_angle = old_arc.angle * old_arc.hinge.direction_along(turn.hinge) if old_arc else 0.0

    arc = space.arc_about(turn.hinge, start.values, end.values, near=old_angle - turn.angle)
    ease = None
    # A curve with no key at the next pose does not lead back to it.
    is_keyed_there = any(_has_key_at(target.curves.keys[each], end.frame) for each in _differing(start, end))
    leads_to_next_pose = is_keyed_there and space.fits(arc, start.values, end.values, sliding=old_arc is not None)
    if not leads_to_next_pose and _is_among_tumbles(turn, old_arc, motion, target):
        return _with_later_poses_moved_along(motion, index, turn, target)
    if not leads_to_next_pose:
        arc = space.implied_arc(start.values, end.values, old_arc) if old_arc and old_arc.angle != 0 else None
    elif old_angle == 0 and not (keeps_easing and old_arc):  # there was no turn here whose easing could be kept
        ease = EASINGS["EASE_IN_OUT"].at_speed(0)

    stretch = Stretch(arc, ease, has_lost_arc=old_arc is not None and arc is None)
    ends_on_users_keys = old_arc is None and arc is not None
    return WayBack(motion.with_stretches({index: stretch}), end.frame if ends_on_users_keys else None)


def _is_among_tumbles(turn: Arc, next_arc: Arc | None, motion: Motion, target: TargetArcs) -> bool:
    """Return whether the turn is a tumble, or leads to one, or is a spin about the upright of a target that has any."""
    if turn.is_tumble or (next_arc is not None and next_arc.is_tumble):
        return True
    return motion.has_tumbles and Tumbler(target.item, target.space).can_move_along(turn)


def _with_later_poses_moved_along(motion: Motion, index: int, turn: Arc, target: TargetArcs) -> WayBack:
    """Return the motion in which each stretch sets off from where the one before it ends, as far as that can be done.

    The first is that from the pose at `index`, which `turn` has moved.
    """
    space = target.space
    tumbler = Tumbler(target.item, space)
    poses, stretches = list(motion.poses), list(motion.stretches)
    ends_arc = motion.arc_before(index) is not None
    if ends_arc:  # which has yet to be written
        (old_start,) = target.curves.played(motion.frames[[index]], space)
    else:
        old_start = space.turned_values(turn.hinge, poses[index].values, -turn.angle)
    moved_until = None
    for each in range(index, len(poses) - 1):
        start, end = poses[each : each + 2]
        old_arc = motion.arc_after(each)
        is_slide = old_arc is None and abs(end.values - old_start)[ROTATION].max() < EXACT
        if tumbler.can_move_along(old_arc):
            arc, poses[each + 1] = tumbler.moved_along(old_arc, old_start, start, end)
            stretches[each] = Stretch(arc)
        elif is_slide and ends_arc:  # only the channels that an arc moves get new values
            location = start.values[LOCATION] + (end.values - old_start)[LOCATION]
            poses[each + 1] = replace(end, values=np.concatenate([location, start.values[ROTATION]]))
        else:
            implied = old_arc and space.implied_arc(start.values, end.values, old_arc)
            stretches[each] = Stretch(implied, has_lost_arc=old_arc is not None and implied is None)
            target.edits.warn(target.item, NOT_MOVED_ALONG.format(start.frame))
            break
        old_start, moved_until = end.values, end.frame

    if tumbler.has_used_other_shape:
        target.edits.warn(target.item, RESHAPED)
    return WayBack(replace(motion, poses=poses, stretches=stretches), None, moved_until)


def _differing(start: KeyedPose, end: KeyedPose) -> list[int]:
    """Return the channels on which two poses differ, or all channels if they differ on none."""
    return np.flatnonzero(start.values != end.values).tolist() or list(range(len(start.values)))


def _has_key_at(found: Keys, frame: float) -> bool:
    return bool(keys.index_of(keys.frames_of(found), np.array(frame)) >= 0)


def _counted_as_recorded(arc: Arc, motion: Motion, index: int) -> Arc:
    """Return the turn, flipped if the angle curve counts the other way about its hinge.

    The first arc about that hinge decides, from the one that ends at the pose `index` onwards.
    """
    later = (stretch.arc for stretch in motion.stretches[index:])
    for known in (motion.arc_before(index), *later):
        direction = known.hinge.direction_along(arc.hinge) if known else 0
        if direction:
            return arc if direction > 0 else arc.flipped()
    return arc


def _summed(old: Motion, arc: Arc, easing: Easing, target: TargetArcs) -> tuple[list[KeyedPose], list[Stretch]]:
    """Return the poses and the stretches that play the `old` arcs and the eased turn `arc` together.

    `old` has just the poses of the turn's range. The two angles are added at each half frame, and a curve is fitted to
    the sum. Each key of that curve is a pose, so there are more poses than before only if the sum needs them.
    """
    first, last = old.frames[[0, -1]].tolist()
    frames = _frames_with(old.frames)
    angles = _old_angles(old, frames, arc.hinge, target) + arc.angle * easing.at((frames - first) / (last - first))

    tolerance = _ANGLE_TOLERANCE + FLOAT32_NOISE * abs(angles).max()
    may_be_key = frames % 1 == 0  # a new pose goes on a whole frame
    must_be_keys = frames.searchsorted(old.frames).tolist()
    (summed,) = keys.fitted_at(frames, angles[None], np.array([tolerance]), may_be_key[None], must_be_keys)
    rises = np.diff(angles[frames.searchsorted(keys.frames_of(summed))]).tolist()
    end_slopes, start_slopes = keys.slopes(summed).tolist()

    by_frame = {pose.frame: pose for pose in old.poses}
    poses = [old.poses[0]]
    stretches = []
    for index, frame in enumerate(keys.frames_of(summed)[1:].tolist()):
        start, rise = poses[-1], rises[index]
        ease = simplest_ease(rise / (frame - start.frame), start_slopes[index], end_slopes[index + 1])
        stretches.append(Stretch(Arc(arc.hinge, rise), ease))
        values = target.space.turned_values(arc.hinge, start.values, rise)
        pose = by_frame.get(frame) or KeyedPose(frame, values)
        poses.append(replace(pose, values=values, edit=Edit.VALUES))
    return poses, stretches


def _frames_with(pose_frames: Frames) -> Frames:
    """Return the frames of the poses, and the whole and half frames between them, in order."""
    stretches = [sample_frames(first, last)[:-1] for first, last in pairwise(pose_frames.tolist())]
    return np.concatenate([*stretches, pose_frames[-1:]])


def _old_angles(old: Motion, frames: Frames, hinge: Hinge, target: TargetArcs) -> Angles:
    """Return how far the motion had turned about the hinge at each frame, counted from the first."""
    played = keys.evaluate(target.curves.curves[old.angle_channel], frames)
    # Each step of the angle curve counts as its stretch does: with the hinge, against it, or not at all.
    stretches = old.frames.searchsorted(frames[:-1], "right") - 1
    directions = np.array([each.arc.hinge.direction_along(hinge) if each.arc else 0 for each in old.stretches])
    return np.append(0, (np.diff(played) * directions[stretches]).cumsum())
