"""Finding the poses among the keys as they are now."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....animation import keys
from ....animation.keys import Keys
from ....core.arrays import CHANNEL_COUNT, CHANNELS, Frames, Mask
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion
from ..record.contents import ArcRecord
from ..record.ownership import Ownership
from ..target_curves import TargetCurves


@dataclass(frozen=True)
class PoseKeys:
    """The user's keys, of a target that has a record."""

    poses: Sequence[KeyedPose]  # with the values and the angles that the curves have, not yet matched with the record
    is_keyed: Mask  # by pose and channel: its value there is the user's. The angle curve is left out
    has_key: Mask  # the same, but only where that value is a key's, and not just what plays there


def read_plain(curves: TargetCurves, space: ChannelSpace) -> Motion:
    """Return the poses of a target that has no record. Every key is one."""
    if not any(curves.curves):
        return Motion.plain([])
    frames = keys.distinct(np.concatenate([keys.frames_of(curves.keys[channel]) for channel in CHANNELS]))
    return Motion.plain(_poses_at(frames, curves, space))


def without_generated_poses(plain: Motion, curves: TargetCurves, first: float, last: float) -> Motion:
    """Return the motion without the poses between the frames `first` and `last` that have only generated keys.

    `plain` was read with no record, so each of its keys was taken for a pose, even the inner keys of an arc.
    """
    is_posed = keys.index_of(curves.pose_frames(), plain.frames) >= 0
    return Motion.plain([pose for pose, posed in zip(plain.poses, is_posed) if posed or not first < pose.frame < last])


def are_covered(found: Keys) -> Mask:
    """Return which keys share their frame with one that counts for more.

    A pose key counts for more than a generated one, and then a selected key, which was moved there, than another.
    """
    is_covered = np.zeros(len(found), bool)

    def rank(index: int) -> tuple[bool, bool]:
        return found["type"][index] != keys.GENERATED, found["select_control_point"][index]

    shares_frame_with_next = np.diff(keys.frames_of(found)) < keys.ON_KEY
    for index in np.flatnonzero(shares_frame_with_next).tolist():
        is_covered[index if rank(index) < rank(index + 1) else index + 1] = True
    return is_covered


def find(
    curves: TargetCurves, space: ChannelSpace, record: ArcRecord, ownerships: list[Ownership], keyed_frame: float | None
) -> PoseKeys:
    """Return a pose for each frame that has any key but an inner one, and on which channels the user has keyed it.

    `keyed_frame` is a frame on which the target is known to have been posed and keyed, if there is one.
    A pose that was keyed afresh counts as keyed on all fitted channels: keying over an inner key leaves no trace.
    """
    angle_channel = record.motion.angle_channel
    pose_frames = [keys.frames_of(curves.keys[angle_channel])]
    if keyed_frame is not None:  # a whole turn may have keyed nothing but the values of inner keys
        pose_frames.append(np.array([keyed_frame]))
    trusted_frames = {}  # by channel, of the poses' keys whose value no retime has rounded or averaged
    carried_frames = []  # of the keys that we wrote for a pose, wherever they are now
    for channel in (channel for channel in CHANNELS if channel != angle_channel):
        key_frames = keys.frames_of(curves.keys[channel])
        is_of_pose = ~ownerships[channel].is_inner
        pose_frames.append(key_frames[is_of_pose])
        trusted_frames[channel] = key_frames[is_of_pose & ~ownerships[channel].is_averaged]
        carried_frames.append(key_frames[is_of_pose & ownerships[channel].has_fitted_handle])

    frames = keys.distinct(np.concatenate(pose_frames))
    is_keyed = np.zeros((len(frames), CHANNEL_COUNT), bool)
    for channel, trusted in trusted_frames.items():
        is_keyed[:, channel] = keys.index_of(trusted, frames) >= 0

    fitted = list(record.written_curves)
    is_carried = keys.index_of(np.sort(np.concatenate(carried_frames)), frames) >= 0
    is_on_new_frame = keys.index_of(record.motion.frames, frames) < 0
    # A pose on a new frame was keyed afresh, unless it has a key of ours, which shows that it was moved or copied.
    is_afresh = (is_keyed[:, fitted].any(1) & ~is_carried & is_on_new_frame) | (frames == keyed_frame)
    is_keyed[np.ix_(is_afresh, fitted)] = True
    is_on_key = [keys.index_of(keys.frames_of(curves.keys[channel]), frames) >= 0 for channel in CHANNELS]
    has_key = is_keyed & np.transpose(is_on_key)

    motion = Motion.plain(_poses_at(frames, curves, space)).with_angle_keys(curves.keys[angle_channel])
    return PoseKeys(motion.poses, is_keyed, has_key)


def _poses_at(frames: Frames, curves: TargetCurves, space: ChannelSpace) -> list[KeyedPose]:
    """Return a pose for each frame. A key's own value counts, whatever a modifier or Elastic makes of it."""
    values = curves.played(frames, space)
    for channel in CHANNELS:
        found = curves.keys[channel]
        places = keys.index_of(keys.frames_of(found), frames)
        if len(found) and keys.is_still(found):
            places[:] = 0  # any of its keys holds for all the poses
        has_key = places >= 0
        values[has_key, channel] = keys.values_of(found)[places[has_key]]
    return [KeyedPose(frame, row) for frame, row in zip(frames.tolist(), values)]
