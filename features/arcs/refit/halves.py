"""Making the two halves of each pose agree: its key on the angle curve, and its location and rotation keys."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from bpy.types import FCurve

from ....animation import keys
from ....core.arrays import CHANNELS, Mask
from ....scene.naming import PIVOT_ANGLE
from ..channel_space import ChannelSpace
from ..motion import PLAIN, Edit, KeyedPose, Motion, old_indices_around
from ..record import ownership
from ..record.contents import ArcRecord
from ..target_curves import TargetCurves
from . import styles


def made_to_agree(
    poses: Sequence[KeyedPose], is_keyed: Mask, curves: TargetCurves, space: ChannelSpace, record: ArcRecord
) -> Motion:
    """Return the motion in which the unedited half of each pose has followed the edited one. It has no arcs yet.

    `is_keyed` says, by pose and channel, where the user has a key. It leaves out the angle curve.
    """
    left_behind = _halves_left_behind(poses, is_keyed, record, ownership.is_thinned(curves, record))
    deleted_frames = [poses[index].frame for index in sorted(left_behind)]

    poses = _with_recorded_values(poses, is_keyed, record)
    poses = _with_recorded_angles(poses, curves, record)
    poses = styles.taken_from_other_channels(poses, is_keyed, curves, record)
    poses = [pose for index, pose in enumerate(poses) if index not in left_behind]
    poses = [
        _turned_to_its_angle(poses, index, space, record) if pose.has_new_angle else pose
        for index, pose in enumerate(poses)
    ]
    poses = _with_played_angles(poses, curves.curves[record.motion.angle_channel])
    return replace(record.motion, poses=poses, stretches=[PLAIN] * len(poses), deleted_frames=deleted_frames)


def _halves_left_behind(poses: Sequence[KeyedPose], is_keyed: Mask, record: ArcRecord, is_thinned: bool) -> set[int]:
    """Return the indices of the poses of which one half was moved away or deleted. The half that stayed must go too.

    `is_keyed` says, by pose and channel, where the user has a key.
    If a curve `is_thinned`, as by Decimate, a half that is missing was not deleted on purpose.
    """
    only_angles, only_values = _half_poses(poses, is_keyed, record)
    # A recorded pose that is in both of these has been pulled apart: its halves are on different frames.
    with_lone_angle = {pose.old_index for pose in only_angles.values()}
    with_lone_values = {pose.old_index for pose in only_values.values()}

    left_behind = set()
    for index, pose in only_angles.items():
        # An Euler channel that serves as the angle curve is a rotation key of the pose as well.
        has_transform_key = record.motion.angle_channel != PIVOT_ANGLE or is_keyed[index].any()
        were_values_deleted = not (has_transform_key or pose.has_new_angle or is_thinned)
        were_values_moved = pose.old_index in with_lone_values
        if record.has_on_frame(pose) and (were_values_moved or were_values_deleted):
            left_behind.add(index)
    if not record.had_angle_curve:  # so no key can have been taken from it
        return left_behind

    for index, pose in only_values.items():
        # Beside a plain stretch, the keys of a pose are needed for that, with or without an angle.
        was_angle_deleted = not (_borders_plain_keys(record.motion, pose.old_index) or is_thinned)
        was_angle_moved = pose.old_index in with_lone_angle
        if record.has_on_frame(pose) and (was_angle_moved or was_angle_deleted):
            left_behind.add(index)
    return left_behind


def _half_poses(
    poses: Sequence[KeyedPose], is_keyed: Mask, record: ArcRecord
) -> tuple[dict[int, KeyedPose], dict[int, KeyedPose]]:
    """Return the recorded poses of the arcs that now have only one half, as two dictionaries by the pose's index.

    Those in the first have a key on the angle curve, but none on a fitted channel.
    Those in the second have no key on the angle curve.
    `is_keyed` says, by pose and channel, where the user has a key.
    """
    has_fitted_keys = is_keyed[:, list(record.written_curves)].any(1).tolist()
    only_angles = {}
    only_values = {}
    for index, pose in enumerate(poses):
        if not _keeps_its_values_on_arc(pose, record):
            continue
        if pose.angle is None:
            only_values[index] = pose
        elif not has_fitted_keys[index]:
            only_angles[index] = pose
    return only_angles, only_values


def _keeps_its_values_on_arc(pose: KeyedPose, record: ArcRecord) -> bool:
    """Return whether the pose is a recorded one that lay on an arc, and has not been posed again."""
    return pose.old_index is not None and not pose.has_new_values and bool(record.is_on_hinge[pose.old_index])


def _borders_plain_keys(motion: Motion, index: int) -> bool:
    """Return whether the pose also shapes a stretch that is no arc, and so is more than a key on the angle curve."""
    is_plain_before = index > 0 and motion.arc_before(index) is None
    is_plain_after = index < len(motion.poses) - 1 and motion.arc_after(index) is None
    return is_plain_before or is_plain_after


def _with_recorded_values(poses: Sequence[KeyedPose], is_keyed: Mask, record: ArcRecord) -> list[KeyedPose]:
    """Return the poses, with the recorded value on each channel that the arcs move but where a pose lacks its key.

    When a pose is moved by only some of its keys, the other channels still play the old arc on its new frame.
    A pose that the user has posed again, or that lay on no arc, is left as it is.
    `is_keyed` says, by pose and channel, where the user has a key.
    """
    is_out_of_date = np.isin(CHANNELS, [*record.written_curves]) & ~is_keyed
    angle_channel = record.motion.angle_channel
    if angle_channel != PIVOT_ANGLE:  # an Euler channel is the angle curve, which `is_keyed` leaves out
        is_out_of_date[:, angle_channel] = [pose.angle is None for pose in poses]

    restored = list(poses)
    for index in np.flatnonzero(is_out_of_date.any(1)).tolist():
        pose = poses[index]
        if _keeps_its_values_on_arc(pose, record):
            values = np.where(is_out_of_date[index], record.pose_values[pose.old_index], pose.values)
            restored[index] = replace(pose, values=values)
    return restored


def _with_recorded_angles(poses: Sequence[KeyedPose], curves: TargetCurves, record: ArcRecord) -> list[KeyedPose]:
    """Return the poses, of which each that was moved or copied without the angle curve has its recorded angle.

    It also gets a copy of its key on that curve, and so keeps its easing, unless its own keys were inserted anew.
    """
    old_poses = record.motion.poses
    key_by_old_index = {index: pose.angle_key for index, pose in enumerate(old_poses) if pose.angle_key is not None}
    # A key that is still on the curve, at its old height, is copied as it is now.
    key_by_old_index |= {
        pose.old_index: pose.angle_key for pose in poses if pose.angle is not None and pose.edit is Edit.NONE
    }

    completed = list(poses)
    for index, pose in enumerate(poses):
        is_keyed_afresh = pose.has_new_values and record.had_angle_curve  # the recorded angle is not that of its values
        if pose.angle is not None or pose.old_index is None or is_keyed_afresh:
            continue
        completed[index] = replace(pose, angle=old_poses[pose.old_index].angle)
        if pose.old_index not in key_by_old_index:
            continue
        # If the record had no angle curve, every pose lacks its key there, whether or not it was moved.
        if not record.had_angle_curve or _has_fitted_handles(pose, curves, record):
            copy = np.array([key_by_old_index[pose.old_index]], keys.KEY)
            keys.move(copy, keys.FRAME, np.array([pose.frame]))
            completed[index] = replace(completed[index], angle_key=copy[0])
    return completed


def _has_fitted_handles(pose: KeyedPose, curves: TargetCurves, record: ArcRecord) -> bool:
    """Return whether the pose has keys on the fitted channels, and each of them has a free handle.

    A refit leaves such keys and Blender does not insert them, so the pose was then moved or copied, and not keyed.
    One of them alone may be an inner key that was keyed over.
    """
    are_free = []
    for channel in record.written_curves:
        found = curves.keys[channel]
        place = keys.index_of(keys.frames_of(found), np.array(pose.frame))
        if place >= 0:
            are_free.append(keys.have_free_handle(found[place]))
    return bool(are_free) and all(are_free)


def _turned_to_its_angle(poses: Sequence[KeyedPose], index: int, space: ChannelSpace, record: ArcRecord) -> KeyedPose:
    """Return the pose at `index`, with the location and rotation that the recorded arcs have at its angle.

    This is for a pose whose key on the angle curve was added, or dragged up or down.
    """
    pose = poses[index]
    old = record.motion
    stretch = _nearest_arc(poses, index, old)
    if len(old.poses) == 1:  # no arc is left, but the record still has the latest hinge
        (recorded,) = old.poses
        values = space.turned_values(old.hinges[0], recorded.values, pose.angle - recorded.angle)
    elif stretch is None:  # away from the arcs, an Euler channel is only a channel
        return replace(pose, edit=Edit.VALUES)
    elif pose.old_index is not None:  # the key was dragged, so the pose swings on from where it was
        recorded = old.poses[pose.old_index]
        hinge = old.arc_after(stretch).hinge
        if space.is_on_the_spot(hinge, old.poses[stretch].values):  # a spin about the origin takes its hinge along
            hinge = replace(hinge, point=space.position(recorded.values))
        values = space.turned_values(hinge, recorded.values, pose.angle - recorded.angle)
    else:  # the key was added, so the pose is a point along the arc
        start, end = old.poses[stretch : stretch + 2]
        (values,) = space.trace(old.arc_after(stretch), start.values, end.values, np.array([pose.angle - start.angle]))

    if old.angle_channel != PIVOT_ANGLE:
        values[old.angle_channel] = pose.angle
    return replace(pose, values=values)


def _nearest_arc(poses: Sequence[KeyedPose], index: int, old: Motion) -> int | None:
    """Return the index of the stretch in the `old` motion whose arc comes nearest to the angle of the pose at `index`.

    Only the stretches around that pose count. Return None if none of them was an arc.
    Among tumbles it is the arc that leads to the pose, since those after it move along.
    """
    angle, old_index = poses[index].angle, poses[index].old_index
    if old_index is not None and old.arc_before(old_index) is not None and old.has_tumbles:
        return old_index - 1

    def angle_beyond(stretch: int) -> float:
        low, high = sorted((old.poses[stretch].angle, old.poses[stretch + 1].angle))
        return max(low - angle, angle - high, 0)

    stretches = _stretches_around(poses, index, len(old.poses))
    return min((stretch for stretch in stretches if old.is_arc[stretch]), key=angle_beyond, default=None)


def _stretches_around(poses: Sequence[KeyedPose], index: int, recorded_count: int) -> range:
    """Return the indices of the recorded stretches that the pose at `index` may lie on, of `recorded_count` in all.

    They are those between the nearest recorded poses on either side of it.
    If it is a recorded pose itself, or has one on only one side, they are those that meet at that pose.
    """
    known = {old_index for old_index in old_indices_around(poses, index, index) if old_index is not None}
    if not known:
        return range(recorded_count)
    if len(known) == 1:
        (old_index,) = known
        return range(max(0, old_index - 1), old_index + 1)
    return range(min(known), max(known))


def _with_played_angles(poses: Sequence[KeyedPose], angle_curve: FCurve | None) -> Sequence[KeyedPose]:
    """Give each newly keyed pose between two keys of the angle curve the angle that plays there."""
    if angle_curve is None:
        return poses
    first, last = angle_curve.range()[:]
    return [
        replace(pose, angle=angle_curve.evaluate(pose.frame))
        if pose.angle is None and pose.has_new_values and first < pose.frame < last
        else pose
        for pose in poses
    ]
