"""Telling the user's keys from those that were fitted, by what the record says was written."""

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.tolerances import FLOAT32_NOISE
from .. import keys
from ..keys import Keys
from .record import Record


def is_among(values: Floats, heights: Floats) -> Mask:
    """Return which of the values are among the sorted heights, but for the rounding that an editor adds."""
    noise = FLOAT32_NOISE * abs(values)
    return heights.searchsorted(values - noise) < heights.searchsorted(values + noise, "right")


def averaged_keys(found: Keys, channel: int, record: Record, is_retimed: bool) -> Mask:
    """Return the keys whose value is an average that Blender made, when an edit put several on one frame.

    Keying and dragging move a key's handles along with it. Merging leaves them where they were.
    """
    written = record.written.get(channel)
    if written is None or not (is_retimed or len(found) < written.key_count):
        return np.zeros(len(found), bool)
    left, right = (is_among(found[name][:, keys.VALUE].astype(float), written.heights) for name in keys.HANDLES)
    return (left | right) & ~is_among(keys.values_of(found), written.heights)


def inner_keys(found: Keys, channel: int, record: Record, averaged: Mask) -> Mask:
    """Return the keys that were fitted between the poses, and that the user has not made a pose of since."""
    written = record.written.get(channel)
    if written is None:
        return np.zeros(len(found), bool)
    is_unchanged = averaged | is_among(keys.values_of(found), written.heights)

    # Where a key's neighbours or most of the curve have changed with it, a whole stretch was moved or scaled.
    is_changed = np.pad(~is_unchanged, 1)
    has_changed_neighbours = is_changed[:-2] & is_changed[2:]
    is_mostly_changed = is_changed.sum() > len(found) / 2
    is_moved_with_others = (has_changed_neighbours | is_mostly_changed) & _is_on_arcs(found, record)
    return (found["type"] == keys.GENERATED) & (is_unchanged | is_moved_with_others)


def retyped_inner_keys(found: Keys, channel: int, record: Record) -> Mask:
    """Return the inner keys of a curve whose keys have all been given another type, as by Select All and Breakdown."""
    written = record.written[channel]
    if len(found) != written.key_count or (found["type"] == keys.GENERATED).any():
        return np.zeros(len(found), bool)
    is_between_poses = _is_on_arcs(found, record) & (keys.index_of(record.motion.frames, keys.frames_of(found)) < 0)
    is_pose_value = np.isin(keys.values_of(found), [np.float32(pose.values[channel]) for pose in record.motion.poses])
    return is_between_poses & ~is_pose_value & keys.are_free(found) & is_among(keys.values_of(found), written.heights)


def _is_on_arcs(found: Keys, record: Record) -> Mask:
    """Return which keys lie within a recorded arc. Generated keys elsewhere may be another tool's."""
    is_arc = np.array([pose.arc is not None for pose in record.motion.poses])
    return is_arc[record.motion.frames.searchsorted(keys.frames_of(found)) - 1]  # the last pose starts no arc
