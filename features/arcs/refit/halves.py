"""Making the two halves of each pose agree: its key on the angle curve, and its location and rotation keys."""

import numpy as np

from ....animation import keys
from ....core.arrays import CHANNELS, Mask
from ....scene.naming import PIVOT_ANGLE
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion
from ..record import ownership
from ..record.contents import ArcRecord
from ..target_curves import TargetCurves
from . import styles


def follow_edits(motion: Motion, is_keyed: Mask, curves: TargetCurves, space: ChannelSpace, record: ArcRecord) -> None:
    """Give the poses, whose origins are known, what the user's edit implies. `is_keyed` is by pose and channel."""
    left_behind = _halves_left_behind(motion, is_keyed, record, ownership.is_thinned(curves, record))
    _restore_fitted_values(motion, is_keyed, record)
    _copy_angle_keys(motion, curves, record)
    styles.take_from_other_channels(motion, is_keyed, curves, record)

    motion.deleted_frames = [pose.frame for pose in left_behind]
    motion.poses = [pose for pose in motion.poses if pose not in left_behind]
    for index, pose in enumerate(motion.poses):
        if pose.is_turned:
            _turn_to_its_angle(motion, index, space, record)
    _note_played_angles(motion, curves)
    styles.keep_following_timing(motion, record)


def _halves_left_behind(motion: Motion, is_keyed: Mask, record: ArcRecord, is_thinned: bool) -> set[KeyedPose]:
    """Return the poses of which one half was moved away or deleted. The half that stayed must go too.

    Where the curves have been thinned out, as by Decimate, a half that is missing was not deleted on purpose.
    """
    only_angles, only_values = _half_poses(motion, is_keyed, record)
    moved_angles = {pose.origin for pose in only_angles}
    moved_values = {pose.origin for pose in only_values}

    left_behind = set()
    for pose in filter(record.has_on_frame, only_angles):
        has_other_keys = motion.angle_channel != PIVOT_ANGLE or is_keyed[motion.poses.index(pose)].any()
        if pose.origin in moved_values or not (has_other_keys or pose.is_turned or is_thinned):
            left_behind.add(pose)
    for pose in filter(record.has_on_frame, only_values) if record.had_angle_curve else ():
        if pose.origin in moved_angles or not (_borders_plain_keys(record.motion, pose.origin) or is_thinned):
            left_behind.add(pose)
    return left_behind


def _half_poses(motion: Motion, is_keyed: Mask, record: ArcRecord) -> tuple[list[KeyedPose], list[KeyedPose]]:
    """Return the known poses that have only their key on the angle curve, and those that have only their other keys."""
    has_fitted_keys = is_keyed[:, list(record.written)].any(1).tolist()
    only_angles = []
    only_values = []
    for pose, has_values in zip(motion.poses, has_fitted_keys):
        if not _is_known_on_hinge(pose, record):
            continue
        if pose.angle is None:
            only_values.append(pose)
        elif not has_values:
            only_angles.append(pose)
    return only_angles, only_values


def _is_known_on_hinge(pose: KeyedPose, record: ArcRecord) -> bool:
    """Return whether the pose is a recorded one that lay on an arc, and has not been posed again."""
    return pose.origin is not None and not pose.is_posed and record.motion.is_on_hinge(pose.origin)


def _borders_plain_keys(motion: Motion, index: int) -> bool:
    """Return whether the pose also shapes a stretch that is no arc, and so is more than a key on the angle curve."""
    is_plain_before = index > 0 and motion.arc_before(index) is None
    is_plain_after = index < len(motion.poses) - 1 and motion.poses[index].arc is None
    return is_plain_before or is_plain_after


def _restore_fitted_values(motion: Motion, is_keyed: Mask, record: ArcRecord) -> None:
    """Where a known pose has no key of the user's on a fitted channel, what plays there is out of date."""
    is_fitted = np.isin(CHANNELS, [*record.written])
    is_unknown = is_fitted & ~is_keyed
    for index, pose in enumerate(motion.poses):
        if not _is_known_on_hinge(pose, record):
            continue
        origin = record.motion.poses[pose.origin]
        if pose.angle is None and motion.angle_channel != PIVOT_ANGLE:
            pose.values[motion.angle_channel] = origin.values[motion.angle_channel]
        np.copyto(pose.values, origin.values, where=is_unknown[index])


def _copy_angle_keys(motion: Motion, curves: TargetCurves, record: ArcRecord) -> None:
    """Give each pose that was moved or copied without the angle curve a copy of the key that it had there."""
    known = {index: pose.angle_key for index, pose in enumerate(record.motion.poses) if pose.angle_key is not None}
    known |= {pose.origin: pose.angle_key for pose in motion.poses if pose.angle is not None and not pose.is_changed}
    for pose in motion.poses:
        if pose.angle is not None or pose.origin is None:
            continue
        origin = record.motion.poses[pose.origin]
        if pose.is_posed and record.had_angle_curve:
            continue
        pose.angle = origin.angle
        if pose.origin in known and (not record.had_angle_curve or _has_fitted_handles(pose, curves, record)):
            copy = np.array([known[pose.origin]], keys.KEY)
            keys.move(copy, keys.FRAME, np.array([pose.frame]))
            pose.angle_key = copy[0]


def _has_fitted_handles(pose: KeyedPose, curves: TargetCurves, record: ArcRecord) -> bool:
    """Return whether the pose's keys were moved or copied. Keys that Blender inserts have no free handles."""
    for channel in record.written:
        found = curves.keys[channel]
        place = keys.index_of(keys.frames_of(found), np.array(pose.frame))
        if place >= 0 and keys.FREE in (found["handle_left_type"][place], found["handle_right_type"][place]):
            return True
    return False


def _turn_to_its_angle(motion: Motion, index: int, space: ChannelSpace, record: ArcRecord) -> None:
    """Give a pose whose key on the angle curve is new the values that the recorded arcs have at that angle."""
    pose = motion.poses[index]
    old = record.motion
    stretch = _nearest_arc(motion, index, record)
    if len(old.poses) == 1:
        (origin,) = old.poses
        pose.values = space.turned_values(old.hinges[0], origin.values, pose.angle - origin.angle)
    elif stretch is None:  # away from the arcs, an Euler channel is only a channel
        pose.is_turned = False
        pose.is_posed = True
    elif pose.origin is not None:
        origin = old.poses[pose.origin]
        pose.values = space.turned_values(old.poses[stretch].arc.hinge, origin.values, pose.angle - origin.angle)
    else:
        start, end = old.poses[stretch : stretch + 2]
        pose.values = space.trace(start.arc, start.values, end.values, np.array([pose.angle - start.angle]))[0]
    if motion.angle_channel != PIVOT_ANGLE:
        pose.values[motion.angle_channel] = pose.angle


def _nearest_arc(motion: Motion, index: int, record: ArcRecord) -> int | None:
    """Return the recorded pose that starts the arc which a pose lies on, or lies just beyond."""
    old_poses = record.motion.poses
    angle = motion.poses[index].angle

    def distance(start: int) -> float:
        low, high = sorted((old_poses[start].angle, old_poses[start + 1].angle))
        return max(low - angle, angle - high, 0)

    starts = _stretches_around(motion, index, len(old_poses))
    return min((start for start in starts if old_poses[start].arc is not None), key=distance, default=None)


def _stretches_around(motion: Motion, index: int, recorded_count: int) -> range:
    """Return the recorded stretches between the known poses on either side of a pose, or beside the only such one."""
    known = {origin for origin in motion.origins_around(index, index) if origin is not None}
    if not known:
        return range(recorded_count)
    if len(known) == 1:
        (origin,) = known
        return range(max(0, origin - 1), origin + 1)
    return range(min(known), max(known))


def _note_played_angles(motion: Motion, curves: TargetCurves) -> None:
    """Give each newly keyed pose between two keys of the angle curve the angle that plays there."""
    curve = curves.curves[motion.angle_channel]
    if curve is None:
        return
    first, last = curve.range()[:]
    for pose in motion.poses:
        if pose.angle is None and pose.is_posed and first < pose.frame < last:
            pose.angle = curve.evaluate(pose.frame)
