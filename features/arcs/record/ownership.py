"""Telling the user's keys from ours, by what the record says was written.

1. A key with a value that we wrote is ours, at whatever time. So is an average that Blender made of ours.
2. Other generated keys that lie on one arc between their poses were pasted or moved, and are adopted.
3. Every other key is the user's, and `refit/users_keys.py` checks that a refit leaves it playing as it did.
"""

from dataclasses import dataclass

import numpy as np

from ....animation import keys
from ....animation.keys import Key, Keys
from ....core.arrays import CHANNELS, Floats, Frames, Mask
from ....core.tolerances import FLOAT32_NOISE, SAME_VALUE
from ..target_curves import TargetCurves
from .averages import are_averages
from .contents import ArcRecord, WrittenCurve

_ROUND_VALUES = (-1.0, 0.0, 1.0)
_SLACK_PER_UNIT = 2e-4  # of a curve's extent, up to one unit


@dataclass(frozen=True)
class Ownership:
    """Whose the keys of one curve are. Each mask has a place for each key."""

    is_ours: Mask  # by rule 1: the inner keys, and those of the poses on the arcs
    is_inner: Mask  # fitted between the poses, and not made a pose of since
    is_averaged: Mask  # ours, but Blender has changed its value
    has_fitted_handle: Mask  # a free one, at a height that was written. Copying keeps that, and keying does not
    is_reshaped: Mask  # an inner key with a handle that has been moved up or down


def of_channels(curves: TargetCurves, record: ArcRecord | None) -> list[Ownership]:
    """Return whose the keys of each location and rotation channel are. With no record, none is ours."""
    return [_of_curve(curves.keys[channel], channel, record) for channel in CHANNELS]


def has_inner_keys(curves: TargetCurves, record: ArcRecord) -> bool:
    """Return whether any fitted key is left. If none is, the target may have been keyed afresh."""
    return any((curves.keys[channel]["type"] == keys.GENERATED).any() for channel in record.written_curves)


def is_thinned(curves: TargetCurves, record: ArcRecord) -> bool:
    """Return whether any fitted curve has fewer inner keys than it was given."""
    for channel, written in record.written_curves.items():
        of_poses = zip(record.styles, record.keyed_channels)
        pose_key_count = sum(style is None or channel in keyed for style, keyed in of_poses)
        if (curves.keys[channel]["type"] == keys.GENERATED).sum() < written.key_count - pose_key_count:
            return True
    return False


def retyped_inner_keys(found: Keys, channel: int, record: ArcRecord) -> Mask:
    """Return the inner keys of a curve whose keys have all been given another type, as by Select All and Breakdown."""
    written = record.written_curves[channel]
    if len(found) != written.key_count or (found["type"] == keys.GENERATED).any():
        return np.zeros(len(found), bool)
    frames, values = keys.frames_of(found), keys.values_of(found)
    is_on_arc = record.motion.is_arc[record.motion.frames.searchsorted(frames) - 1]  # the last pose starts no arc
    is_between_poses = is_on_arc & (keys.index_of(record.motion.frames, frames) < 0)
    is_pose_value = np.isin(values, record.pose_values[:, channel].astype(np.float32))
    return is_between_poses & ~is_pose_value & keys.are_free(found) & _is_among(values, written.heights)


def _of_curve(found: Keys, channel: int, record: ArcRecord | None) -> Ownership:
    """Compare one channel's keys with the record. On a channel that was not fitted, only the poses can be ours."""
    none = np.zeros(len(found), bool)
    if record is None or not len(found):
        return Ownership(none, none, none, none, none)

    is_generated = found["type"] == keys.GENERATED
    is_retimed = record.is_retimed(keys.frames_of(found)[~is_generated])
    rounding = record.rounding if is_retimed else 0.0
    on_hinges = np.sort(record.pose_values[record.is_on_hinge, channel])
    is_of_pose = _is_among(keys.values_of(found), on_hinges, rounding) & ~is_generated
    written = record.written_curves.get(channel)
    if written is None:
        return Ownership(is_of_pose, none, none, none, none)

    slack = _slack_of_retime(written, rounding) if is_retimed else SAME_VALUE
    left, right = (_is_among(found[name][:, keys.VALUE].astype(float), written.heights, slack) for name in keys.HANDLES)
    is_averaged = _averaged_keys(found, left, right, written, record.motion.frames, slack)
    is_fitted = is_averaged | _keys_as_written(found, left | right, written, record.pose_values[:, channel])
    is_inner = is_generated & is_fitted & ~_are_recorded_poses(found, channel, record)
    return Ownership(
        is_ours=is_of_pose | is_fitted,
        is_inner=is_inner,
        is_averaged=is_averaged,
        has_fitted_handle=keys.have_free_handle(found) & (left | right),
        is_reshaped=is_inner & ~(left & right),
    )


def _averaged_keys(
    found: Keys, left: Mask, right: Mask, written: WrittenCurve, pose_frames: Frames, slack: float
) -> Mask:
    """Return our keys whose value Blender has changed. `left` and `right` say which handles are at a written height.

    Keying and dragging move a key's handles along with it. Rounding and merging leave them where they were.
    """
    values = keys.values_of(found)
    has_its_handles = np.where(found["type"] == keys.GENERATED, left & right, left | right)  # a pose's may be automatic
    is_averaged = has_its_handles & ~_is_among(values, written.heights)

    if written.points is None:  # an older record cannot show whose handles they are, but merging leaves fewer keys
        is_rounded = keys.are_free(found) & left & right & _is_among(values, written.heights, slack)
        return is_averaged & (is_rounded | (len(found) < written.key_count))
    if is_averaged.any():
        lost_count = max(0, len(written.points) - int((left | right).sum()))
        is_averaged[is_averaged] = are_averages(found[is_averaged], written, pose_frames, lost_count, slack)
    return is_averaged


def _keys_as_written(found: Keys, has_written_handle: Mask, written: WrittenCurve, pose_values: Floats) -> Mask:
    """Return the keys that have a value which was written, unless the user has keyed that value there."""
    values = keys.values_of(found)
    is_as_written = _is_among(values, written.heights)
    # A user may well key the value of a pose, or zero. Keying takes the handles along, so those then tell.
    likely_values = np.sort(np.append(_ROUND_VALUES, pose_values))
    for index in np.flatnonzero(is_as_written & keys.are_free(found) & ~has_written_handle):
        is_as_written[index] = not (_is_among(values[index], likely_values) or _was_keyed_over(found[index], written))
    return is_as_written


def _was_keyed_over(key: Key, written: WrittenCurve) -> bool:
    """Return whether the key is a written one that was moved up or down with its free handles."""
    old_values = (written.heights if written.points is None else written.values).astype(float)
    rises = (float(key[name][keys.VALUE] - key["co"][keys.VALUE]) for name in keys.HANDLES)
    left, right = (_is_among(old_values + rise, written.heights, SAME_VALUE) for rise in rises)
    return bool((left & right).any())


def _slack_of_retime(written: WrittenCurve, rounding: float) -> float:
    """Return how far a retime may have rounded the curve's heights. Other targets may have been selected too."""
    extent = float(written.heights[-1] - written.heights[0]) if len(written.heights) else 0.0
    return max(rounding, _SLACK_PER_UNIT * min(extent, 1), SAME_VALUE)


def _are_recorded_poses(found: Keys, channel: int, record: ArcRecord) -> Mask:
    """Return the keys with a recorded pose's frame and value. Off the arcs, a pose may have generated keys."""
    places = keys.index_of(record.motion.frames, keys.frames_of(found))
    return (places >= 0) & (found["co"][:, keys.VALUE] == record.pose_values[places, channel].astype(np.float32))


def _is_among(values: Floats, heights: Floats, slack: float = 0.0) -> Mask:
    """Return which of the values are among the sorted heights, but for the rounding that an editor adds."""
    noise = FLOAT32_NOISE * abs(values) + slack
    return heights.searchsorted(values - noise) < heights.searchsorted(values + noise, "right")
