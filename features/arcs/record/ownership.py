"""Telling the user's keys from ours, by what the record says was written.

1. A key that is as we wrote it is ours, at whatever time. So is an average that Blender made of ours.
2. Other generated keys that lie on one arc between their poses were pasted or moved, and are adopted.
3. Every other key is the user's, and `refit/users_keys.py` checks that a refit leaves it playing as it did.
"""

from dataclasses import dataclass

import numpy as np

from ....animation import keys
from ....animation.keys import Key, Keys
from ....core.arrays import CHANNELS, Floats, Frames, Mask
from ....core.tolerances import EXACT, FLOAT32_NOISE, SAME_VALUE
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
    """Return whether any fitted curve has fewer inner keys than it was given, as after Decimate."""
    for channel, written in record.written_curves.items():
        # The record lists the keyed channels only of a pose that has a style. Any other pose counts as keyed.
        of_poses = zip(record.styles, record.keyed_channels)
        pose_key_count = sum(style is None or channel in keyed for style, keyed in of_poses)
        if (curves.keys[channel]["type"] == keys.GENERATED).sum() < written.key_count - pose_key_count:
            return True
    return False


def retyped_inner_keys(found: Keys, channel: int, record: ArcRecord) -> Mask:
    """Return which keys are inner keys that have lost the type Generated, as by Select All and Breakdown.

    None is, unless the curve has as many keys as were written, and no generated one.
    """
    written = record.written_curves[channel]
    if len(found) != written.key_count or (found["type"] == keys.GENERATED).any():
        return np.zeros(len(found), bool)
    frames, values = keys.frames_of(found), keys.values_of(found)
    is_on_arc = record.motion.is_arc[record.motion.frames.searchsorted(frames) - 1]  # the last pose starts no arc
    is_between_poses = is_on_arc & (keys.index_of(record.motion.frames, frames) < 0)
    is_pose_value = np.isin(values, record.pose_values[:, channel].astype(np.float32))
    return is_between_poses & ~is_pose_value & keys.are_free(found) & _is_among(values, written.heights)


def _of_curve(found: Keys, channel: int, record: ArcRecord | None) -> Ownership:
    """Return whose each of one channel's keys is. On a channel that was not fitted, only the poses can be ours."""
    none = np.zeros(len(found), bool)
    if record is None or not len(found):
        return Ownership(none, none, none, none, none)

    is_generated = found["type"] == keys.GENERATED
    # Scaling time in the Graph Editor rounds the values too, so after a retime they need only be near.
    is_retimed = record.is_retimed(keys.frames_of(found)[~is_generated])
    rounding = record.rounding if is_retimed else 0.0
    pose_heights = np.sort(record.pose_values[record.is_on_hinge, channel])
    is_of_pose = _is_among(keys.values_of(found), pose_heights, rounding) & ~is_generated
    written = record.written_curves.get(channel)
    if written is None:
        return Ownership(is_of_pose, none, none, none, none)

    slack = _slack_of_retime(written, rounding) if is_retimed else SAME_VALUE
    # These say which keys have their left handle at a written height, and which their right one.
    left, right = (_is_among(found[name][:, keys.VALUE].astype(float), written.heights, slack) for name in keys.HANDLES)
    is_averaged = _averaged_keys(found, left, right, written, record.motion.frames, slack)
    is_fitted = is_averaged | _keys_as_written(found, left | right, written, record.pose_values[:, channel])
    # A pose that is keyed where another was, as a door that is shut again, has that one's values but for noise.
    noise = max(rounding, SAME_VALUE) if is_retimed else EXACT
    repeats_a_pose = _is_among(keys.values_of(found), pose_heights, noise) & ~is_generated
    is_inner = is_generated & is_fitted & ~_are_recorded_poses(found, channel, record)
    return Ownership(
        is_ours=(is_of_pose | is_fitted) & ~_are_inserted(found, record),
        is_inner=is_inner,
        is_averaged=is_averaged & ~repeats_a_pose,
        has_fitted_handle=keys.have_free_handle(found) & (left | right),
        is_reshaped=is_inner & ~(left & right),
    )


def _are_inserted(found: Keys, record: ArcRecord) -> Mask:
    """Return which keys of a fitted channel Blender has inserted on a new frame. Each of ours has a free handle.

    They are the user's, whatever their value.
    """
    is_on_new_frame = keys.index_of(record.motion.frames, keys.frames_of(found)) < 0
    return is_on_new_frame & ~keys.have_free_handle(found) & (found["type"] != keys.GENERATED)


def _averaged_keys(
    found: Keys, left: Mask, right: Mask, written: WrittenCurve, pose_frames: Frames, slack: float
) -> Mask:
    """Return which keys are ours, though Blender has changed their value by rounding or by merging keys.

    Those two leave the handles where they were, while keying and dragging move them along with the key. `left` and
    `right` say which keys have that handle at a written height. `slack` is how far a height may have been rounded.
    """
    values = keys.values_of(found)
    has_its_handles = np.where(found["type"] == keys.GENERATED, left & right, left | right)  # a pose's may be automatic
    is_averaged = has_its_handles & ~_is_among(values, written.heights)

    if written.points is None:  # an older record cannot show whose handles they are, but merging leaves fewer keys
        is_rounded = keys.are_free(found) & left & right & _is_among(values, written.heights, slack)
        return is_averaged & (is_rounded | (len(found) < written.key_count))
    if is_averaged.any():
        # A written key is still there if some key has one of its handles.
        lost_count = max(0, len(written.points) - int((left | right).sum()))
        is_averaged[is_averaged] = are_averages(found[is_averaged], written, pose_frames, lost_count, slack)
    return is_averaged


def _keys_as_written(found: Keys, has_written_handle: Mask, written: WrittenCurve, pose_values: Floats) -> Mask:
    """Return which keys have a value that was written, unless the user has keyed that value there.

    `has_written_handle` says which keys have either handle at a written height. `pose_values` has this channel's value
    at each recorded pose.
    """
    values = keys.values_of(found)
    is_as_written = _is_among(values, written.heights)
    # A user may well key the value of a pose, or zero. Keying takes the handles along, so those then tell.
    likely_values = np.sort(np.append(_ROUND_VALUES, pose_values))
    for index in np.flatnonzero(is_as_written & keys.are_free(found) & ~has_written_handle):
        is_as_written[index] = not (_is_among(values[index], likely_values) or _was_keyed_over(found[index], written))
    return is_as_written


def _was_keyed_over(key: Key, written: WrittenCurve) -> bool:
    """Return whether the key is a written one that was moved up or down with its free handles.

    Such a move keeps how far each handle is above the key. So it is one if, put back at some written value, it would
    have both handles at written heights.
    """
    old_values = (written.heights if written.points is None else written.values).astype(float)
    rises = (float(key[name][keys.VALUE] - key["co"][keys.VALUE]) for name in keys.HANDLES)
    left, right = (_is_among(old_values + rise, written.heights, SAME_VALUE) for rise in rises)
    return bool((left & right).any())


def _slack_of_retime(written: WrittenCurve, rounding: float) -> float:
    """Return how far a retime may have rounded the curve's heights.

    `rounding` allows for this target's own values. Other targets with larger ones may have been selected too, so a
    share of the curve's extent is allowed if that is more.
    """
    extent = float(written.heights[-1] - written.heights[0]) if len(written.heights) else 0.0
    return max(rounding, _SLACK_PER_UNIT * min(extent, 1), SAME_VALUE)


def _are_recorded_poses(found: Keys, channel: int, record: ArcRecord) -> Mask:
    """Return which keys have the frame and the value of a recorded pose that had generated keys.

    Off the arcs, another tool may have made such a pose. On any other pose's frame, an inner key has been moved there.
    """
    places = keys.index_of(record.motion.frames, keys.frames_of(found))
    may_be_generated = places >= 0 if record.generated_poses is None else np.isin(places, record.generated_poses)
    return may_be_generated & (found["co"][:, keys.VALUE] == record.pose_values[places, channel].astype(np.float32))


def _is_among(values: Floats, heights: Floats, slack: float = 0.0) -> Mask:
    """Return which of the values are among the sorted heights, but for the rounding that an editor adds."""
    noise = FLOAT32_NOISE * abs(values) + slack
    return heights.searchsorted(values - noise) < heights.searchsorted(values + noise, "right")
