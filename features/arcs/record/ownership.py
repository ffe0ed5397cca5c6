"""Telling the user's keys from ours, by what the record says was written.

1. A key with a value that we wrote is ours, at whatever time. So is an average that Blender made of ours.
2. Other generated keys that lie on one arc between their poses were pasted or moved, and `adopting.py` takes them in.
3. Every other key is the user's, and `users_keys.py` checks that a refit leaves it playing as it did.
"""

from dataclasses import dataclass

import numpy as np

from ....animation import keys
from ....animation.keys import Key, Keys
from ....core.arrays import Floats, Frames, Indices, Mask
from ....core.tolerances import FLOAT32_NOISE, SAME_VALUE
from ..target_curves import TargetCurves
from .contents import ArcRecord, WrittenCurve

_ROUND_VALUES = (-1.0, 0.0, 1.0)
_SLACK_PER_UNIT = 2e-4  # of a curve's extent, up to one unit
_MOST_MERGED = 64  # keys that one edit is taken to put on one frame


@dataclass(frozen=True)
class _Runs:
    """The runs of written keys that an edit could have put on one frame, in the order of their averages."""

    averages: Floats
    firsts: Indices  # among the written keys
    lasts: Indices

    @staticmethod
    def of(written: WrittenCurve, pose_frames: Frames, longest: int) -> "_Runs":
        """Poses are on whole frames and some inner keys on half frames, so either kind may merge without the other."""
        is_of_pose = keys.index_of(pose_frames, written.frames) >= 0
        runs = []
        for members in (np.arange(len(is_of_pose)), np.flatnonzero(is_of_pose), np.flatnonzero(~is_of_pose)):
            sums = np.append(0, written.values[members].cumsum(dtype=float))
            for count in range(1, min(len(members), longest, _MOST_MERGED) + 1):
                averages = (sums[count:] - sums[:-count]) / count
                runs.append((averages, members[: len(averages)], members[count - 1 :]))
        averages, firsts, lasts = map(np.concatenate, zip(*runs))
        order = averages.argsort()
        return _Runs(averages[order], firsts[order], lasts[order])

    def could_give(self, value: float, sources: Indices, slack: float) -> bool:
        """Return whether the value is the average of a run that holds one of these written keys."""
        noise = slack + SAME_VALUE * abs(self.averages[[0, -1]]).max() + FLOAT32_NOISE * abs(value)
        near = slice(*self.averages.searchsorted([value - noise, value + noise]))
        return bool((sources.searchsorted(self.firsts[near]) < sources.searchsorted(self.lasts[near], "right")).any())


def is_among(values: Floats, heights: Floats, slack: float = 0.0) -> Mask:
    """Return which of the values are among the sorted heights, but for the rounding that an editor adds."""
    noise = FLOAT32_NOISE * abs(values) + slack
    return heights.searchsorted(values - noise) < heights.searchsorted(values + noise, "right")


def our_keys(found: Keys, channel: int, record: ArcRecord | None) -> Mask:
    """Return the keys that rule 1 shows to be ours: inner keys, and those of the poses on the arcs."""
    if record is None:
        return np.zeros(len(found), bool)
    motion = record.motion
    of_poses = [pose.values[channel] for index, pose in enumerate(motion.poses) if motion.is_on_hinge(index)]
    rounding = record.rounding if _is_retimed(found, record) else 0.0
    is_of_pose = is_among(keys.values_of(found), np.sort(of_poses), rounding) & (found["type"] != keys.GENERATED)
    return is_of_pose | _fitted_keys(found, channel, record)


def inner_keys(found: Keys, channel: int, record: ArcRecord | None) -> Mask:
    """Return the keys that were fitted between the poses, and that the user has not made a pose of since."""
    if record is None:
        return np.zeros(len(found), bool)
    is_fitted = (found["type"] == keys.GENERATED) & _fitted_keys(found, channel, record)
    return is_fitted & ~_are_recorded_poses(found, channel, record) if is_fitted.any() else is_fitted


def averaged_keys(found: Keys, channel: int, record: ArcRecord) -> Mask:
    """Return our keys whose value Blender has changed: it rounds in a retime, and averages those that land together.

    Keying and dragging move a key's handles along with it. Rounding and merging leave them where they were.
    """
    written = record.written.get(channel)
    if written is None:
        return np.zeros(len(found), bool)
    values = keys.values_of(found)
    slack = _slack(found, channel, record)
    left, right = _written_handles(found, channel, record)
    has_its_handles = np.where(found["type"] == keys.GENERATED, left & right, left | right)  # a pose's may be automatic
    is_averaged = has_its_handles & ~is_among(values, written.heights)

    if written.points is None:  # an older record cannot show whose handles they are, but merging leaves fewer keys
        is_rounded = keys.are_free(found) & left & right & is_among(values, written.heights, slack)
        return is_averaged & (is_rounded | (len(found) < written.key_count))
    if not is_averaged.any():
        return is_averaged

    lost_count = max(0, len(written.points) - int((left | right).sum()))
    runs = _Runs.of(written, record.motion.frames, lost_count + 1)
    for index in np.flatnonzero(is_averaged):
        is_averaged[index] = runs.could_give(values[index], _sources_of_handles(found[index], written, slack), slack)
    return is_averaged


def have_fitted_handle(found: Keys, channel: int, record: ArcRecord) -> Mask:
    """Return the keys with a free handle at a height that was written. Copying keeps it, and keying does not."""
    if channel not in record.written:
        return np.zeros(len(found), bool)
    left, right = _written_handles(found, channel, record)
    return keys.have_free_handle(found) & (left | right)


def retyped_inner_keys(found: Keys, channel: int, record: ArcRecord) -> Mask:
    """Return the inner keys of a curve whose keys have all been given another type, as by Select All and Breakdown."""
    written = record.written[channel]
    if len(found) != written.key_count or (found["type"] == keys.GENERATED).any():
        return np.zeros(len(found), bool)
    is_between_poses = _is_on_arcs(found, record) & (keys.index_of(record.motion.frames, keys.frames_of(found)) < 0)
    is_pose_value = np.isin(keys.values_of(found), [np.float32(pose.values[channel]) for pose in record.motion.poses])
    return is_between_poses & ~is_pose_value & keys.are_free(found) & is_among(keys.values_of(found), written.heights)


def is_thinned(curves: TargetCurves, record: ArcRecord) -> bool:
    """Return whether any fitted curve has fewer inner keys than it was given."""
    for channel, written in record.written.items():
        pose_key_count = sum(pose.style is None or channel in pose.keyed_channels for pose in record.motion.poses)
        if (curves.keys[channel]["type"] == keys.GENERATED).sum() < written.key_count - pose_key_count:
            return True
    return False


def is_reshaped(curves: TargetCurves, record: ArcRecord) -> bool:
    """Return whether a handle of any inner key has been moved up or down."""
    for channel in record.written:
        found = curves.keys[channel]
        left, right = _written_handles(found, channel, record)
        if not (left & right)[inner_keys(found, channel, record)].all():
            return True
    return False


def _fitted_keys(found: Keys, channel: int, record: ArcRecord) -> Mask:
    """Return the keys of a fitted channel that have a value which was written there, or an average of those."""
    written = record.written.get(channel)
    if written is None:
        return np.zeros(len(found), bool)
    values = keys.values_of(found)
    # A user may well key the value of a pose, or zero. Keying takes the handles along, so those then tell.
    likely_values = np.sort([*_ROUND_VALUES, *(pose.values[channel] for pose in record.motion.poses)])
    left, right = _written_handles(found, channel, record)
    is_as_written = is_among(values, written.heights)
    for index in np.flatnonzero(is_as_written & keys.are_free(found) & ~(left | right)):
        is_as_written[index] = not (is_among(values[index], likely_values) or _was_keyed_over(found[index], written))
    return is_as_written | averaged_keys(found, channel, record)


def _was_keyed_over(key: Key, written: WrittenCurve) -> bool:
    """Return whether the key is a written one that was moved up or down with its free handles."""
    old_values = (written.heights if written.points is None else written.values).astype(float)
    rises = (float(key[name][keys.VALUE] - key["co"][keys.VALUE]) for name in keys.HANDLES)
    left, right = (is_among(old_values + rise, written.heights, SAME_VALUE) for rise in rises)
    return bool((left & right).any())


def _written_handles(found: Keys, channel: int, record: ArcRecord) -> tuple[Mask, Mask]:
    """Return which keys have their left handle at a height that was written, and which their right one."""
    heights, slack = record.written[channel].heights, _slack(found, channel, record)
    left, right = (is_among(found[name][:, keys.VALUE].astype(float), heights, slack) for name in keys.HANDLES)
    return left, right


def _is_retimed(found: Keys, record: ArcRecord) -> bool:
    return record.is_retimed(keys.frames_of(found)[found["type"] != keys.GENERATED])


def _slack(found: Keys, channel: int, record: ArcRecord) -> float:
    """Return how far a retime may have rounded the curve's heights. Other targets may have been selected too."""
    if not _is_retimed(found, record):
        return SAME_VALUE
    heights = record.written[channel].heights
    extent = float(heights[-1] - heights[0]) if len(heights) else 0.0
    return max(record.rounding, _SLACK_PER_UNIT * min(extent, 1), SAME_VALUE)


def _are_recorded_poses(found: Keys, channel: int, record: ArcRecord) -> Mask:
    """Return the keys with a recorded pose's frame and value. Off the arcs, a pose may have generated keys."""
    places = keys.index_of(record.motion.frames, keys.frames_of(found))
    pose_values = np.array([pose.values[channel] for pose in record.motion.poses], np.float32)
    return (places >= 0) & (found["co"][:, keys.VALUE] == pose_values[places])


def _sources_of_handles(key: Key, written: WrittenCurve, slack: float) -> Indices:
    """Return the written keys whose handles this key has. A mirror in time swaps them."""
    heights = (float(key[name][keys.VALUE]) for name in keys.HANDLES)
    left, right = ((abs(written.handles - each) <= slack + FLOAT32_NOISE * abs(each)).any(0) for each in heights)
    return np.flatnonzero(left & right if key["type"] == keys.GENERATED else left | right)


def _is_on_arcs(found: Keys, record: ArcRecord) -> Mask:
    """Return which keys lie within a recorded arc. Generated keys elsewhere may be another tool's."""
    is_arc = np.array([pose.arc is not None for pose in record.motion.poses])
    return is_arc[record.motion.frames.searchsorted(keys.frames_of(found)) - 1]  # the last pose starts no arc
