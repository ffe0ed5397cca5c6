"""Reading the poses from the keys as they are now. Whichever changed leads: the angle curve, or the other keys."""

from dataclasses import dataclass

import numpy as np

from ....animation import keys
from ....core.arrays import CHANNEL_COUNT, CHANNELS, ChannelValues, Frames, Mask
from ....core.tolerances import SAME_VALUE
from ....scene.naming import PIVOT_ANGLE
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion
from ..record import ownership
from ..record.contents import ArcRecord
from ..target_curves import TargetCurves
from . import halves


@dataclass(frozen=True)
class PoseKeys:
    """The user's keys, with a row for each pose and a column for each channel."""

    frames: Frames
    is_keyed: Mask  # the channel has a key there, and its value is the user's. The angle curve is left out


def read_plain(curves: TargetCurves, space: ChannelSpace) -> Motion:
    """Return the poses of a target that has no record. Every key is one."""
    if not any(curves.curves):
        return Motion([])
    frames = keys.distinct(np.concatenate([keys.frames_of(curves.keys[channel]) for channel in CHANNELS]))
    return Motion(_poses_at(frames, curves, space))


def read(curves: TargetCurves, space: ChannelSpace, record: ArcRecord, keyed_frame: float | None = None) -> Motion:
    """Return the poses, each traced back to the record and with the values that it should have. None has an arc yet.

    `keyed_frame` has a pose that the user is known to have keyed in the viewport.
    """
    angle_channel = record.motion.angle_channel
    pose_keys = _find_pose_keys(curves, record, keyed_frame)
    motion = Motion(_poses_at(pose_keys.frames, curves, space), angle_channel, list(record.motion.hinges))
    motion.take_angle_keys(curves.keys[angle_channel].copy())

    Comparison(motion, pose_keys, record).trace_origins()
    keyed = None if keyed_frame is None else motion.index_at(keyed_frame)
    if keyed is not None and motion.poses[keyed].is_turned and angle_channel != PIVOT_ANGLE:
        # A turn on the spot changes only the Euler channel, just as a drag of its key in the Graph Editor does.
        motion.poses[keyed].is_turned = False
        motion.poses[keyed].is_posed = True
    halves.follow_edits(motion, pose_keys.is_keyed, curves, space, record)
    return motion


def drop_generated_poses(motion: Motion, curves: TargetCurves, first: float, last: float) -> None:
    """With no record, every key was read as a pose. Take the generated ones in this range for inner keys instead."""
    is_posed = keys.index_of(curves.pose_frames(), motion.frames) >= 0
    motion.poses = [pose for pose, posed in zip(motion.poses, is_posed) if posed or not first < pose.frame < last]


def has_inner_keys(curves: TargetCurves, record: ArcRecord) -> bool:
    """Return whether any fitted key is left. If none is, the target may have been keyed afresh."""
    return any((curves.keys[channel]["type"] == keys.GENERATED).any() for channel in record.written)


def _poses_at(frames: Frames, curves: TargetCurves, space: ChannelSpace) -> list[KeyedPose]:
    """Return a pose for each frame. A key's own value counts, whatever a modifier or Elastic makes of it."""
    values = curves.played(frames, space)
    for channel in CHANNELS:
        found = curves.keys[channel]
        places = keys.index_of(keys.frames_of(found), frames)
        if len(found) and keys.is_still(found):
            places[:] = 0  # any of its keys holds for all the poses
        values[places >= 0, channel] = keys.values_of(found)[places[places >= 0]]
    return [KeyedPose(frame, row) for frame, row in zip(frames.tolist(), values)]


def _find_pose_keys(curves: TargetCurves, record: ArcRecord, keyed_frame: float | None) -> PoseKeys:
    """Sort each channel's keys into the user's and the fitted ones.

    Where the user has keyed afresh, all that plays counts as keyed: keying over an inner key leaves no trace.
    """
    angle_channel = record.motion.angle_channel
    pose_frames = [keys.frames_of(curves.keys[angle_channel])]
    trusted_frames = {}
    carried_frames = []  # of the keys that we wrote for a pose, wherever they are now
    for channel in (channel for channel in CHANNELS if channel != angle_channel):
        found = curves.keys[channel]
        averaged = ownership.averaged_keys(found, channel, record)
        inner = ownership.inner_keys(found, channel, record)
        pose_frames.append(keys.frames_of(found)[~inner])
        trusted_frames[channel] = keys.frames_of(found)[~inner & ~averaged]
        carried_frames.append(keys.frames_of(found)[~inner & ownership.have_fitted_handle(found, channel, record)])

    frames = keys.distinct(np.concatenate(pose_frames))
    is_keyed = np.zeros((len(frames), CHANNEL_COUNT), bool)
    for channel, trusted in trusted_frames.items():
        is_keyed[:, channel] = keys.index_of(trusted, frames) >= 0

    fitted = list(record.written)
    is_carried = keys.index_of(np.sort(np.concatenate(carried_frames)), frames) >= 0
    is_on_new_frame = keys.index_of(record.motion.frames, frames) < 0
    is_afresh = (is_keyed[:, fitted].any(1) & ~is_carried & is_on_new_frame) | (frames == keyed_frame)
    is_keyed[np.ix_(is_afresh, fitted)] = True
    return PoseKeys(frames, is_keyed)


class Comparison:
    """Finds the recorded pose that each pose comes from, and which half of it the user has changed."""

    def __init__(self, motion: Motion, pose_keys: PoseKeys, record: ArcRecord) -> None:
        self.motion = motion
        self.is_keyed = pose_keys.is_keyed
        self.record = record
        self.old = record.motion
        self.old_values = np.array([pose.values for pose in self.old.poses])
        self.old_angles = _angles_of(self.old)
        self.on_same_frame = keys.index_of(self.old.frames, pose_keys.frames)  # the recorded pose there, or -1
        self.rounding = record.rounding if record.is_retimed(pose_keys.frames) else 0.0
        self.found: set[int] = set()  # the recorded poses that have turned up whole

    def trace_origins(self) -> None:
        """Set each pose's `origin`, and `is_posed` or `is_turned` on those that have changed."""
        poses = self.motion.poses
        for index in np.flatnonzero(self._are_untouched()).tolist():
            self._found_whole(poses[index], int(self.on_same_frame[index]))

        # Those that were only moved or copied come first, so that the others can tell what is still missing.
        changed = []
        for index in (index for index, pose in enumerate(poses) if pose.origin is None):
            whole = self._with_same_values(index) & self._with_same_angle(index)
            if whole.any() and poses[index].angle is not None:
                self._found_whole(poses[index], self._likeliest(whole, index))
            else:
                changed.append(index)
        for index in changed:
            self._trace_changed(index)

    def _found_whole(self, pose: KeyedPose, origin: int) -> None:
        pose.origin = origin
        self.found.add(origin)

    def _are_close(self, values: ChannelValues, others: ChannelValues) -> Mask:
        return abs(values - others) <= np.maximum(SAME_VALUE * np.maximum(1, abs(others)), self.rounding)

    def _are_untouched(self) -> Mask:
        """Return the poses that are as they were recorded, frame and all. In a long motion, most are."""
        values = np.array([pose.values for pose in self.motion.poses]).reshape(-1, CHANNEL_COUNT)
        angles = _angles_of(self.motion)
        old_angles = self.old_angles[self.on_same_frame]
        same_values = (self._are_close(values, self.old_values[self.on_same_frame]) | ~self.is_keyed).all(1)
        same_angle = self._are_close(angles, old_angles) | np.isnan(old_angles)
        return (self.on_same_frame >= 0) & same_values & same_angle

    def _with_same_values(self, index: int) -> Mask:
        """Return the recorded poses that have the values which are keyed at this pose."""
        return (self._are_close(self.motion.poses[index].values, self.old_values) | ~self.is_keyed[index]).all(1)

    def _with_same_angle(self, index: int) -> Mask:
        angle = self.motion.poses[index].angle
        return self._are_close(np.array(np.nan if angle is None else angle), self.old_angles)

    def _trace_changed(self, index: int) -> None:
        """Decide about a pose that the record does not have, as it is, on any frame."""
        pose = self.motion.poses[index]
        on_frame = int(self.on_same_frame[index])
        same_values = self._with_same_values(index)
        same_angle = self._with_same_angle(index)
        # Keys on channels that no arc moves are the same at every pose, and tell nothing.
        is_recognised = same_values.any() and self.is_keyed[index, list(self.record.written)].any()

        if pose.angle is None and is_recognised:  # it was moved or copied without the angle curve
            self._found_whole(pose, self._likeliest(same_values, index))
        elif pose.angle is not None and same_values.any() and not is_recognised:  # only the angle curve has a key
            pose.origin = on_frame if on_frame >= 0 else None
            pose.is_turned = True
        elif is_recognised and self._has_new_angle(index, self._likeliest(same_values, index), same_angle):
            pose.origin = self._likeliest(same_values, index)
            pose.is_turned = True
        else:
            pose.origin = on_frame if on_frame >= 0 else self._likeliest_or_none(same_angle, index)
            pose.is_posed = True

    def _has_new_angle(self, index: int, origin: int, same_angle: Mask) -> bool:
        """Return whether a pose with a recorded one's values is that pose, with its key dragged on the angle curve.

        Otherwise the user has posed the target as it was at that other pose.
        """
        on_frame = int(self.on_same_frame[index])
        if on_frame == origin:
            return True
        angle_is_untouched = on_frame >= 0 and same_angle[on_frame]
        return origin not in self.found and not angle_is_untouched

    def _likeliest_or_none(self, matches: Mask, index: int) -> int | None:
        return self._likeliest(matches, index) if matches.any() else None

    def _likeliest(self, matches: Mask, index: int) -> int:
        """Choose among recorded poses that are alike: the one on this frame, a missing one, or the next in order."""
        earlier = (pose.origin for pose in reversed(self.motion.poses[:index]) if pose.origin is not None)
        previous = next(earlier, -1)

        def unlikeliness(origin: int) -> tuple[bool, bool, float]:
            return origin != self.on_same_frame[index], origin in self.found, abs(origin - previous - 0.25)

        return min(np.flatnonzero(matches).tolist(), key=unlikeliness)


def _angles_of(motion: Motion) -> ChannelValues:
    return np.array([np.nan if pose.angle is None else pose.angle for pose in motion.poses], float)
