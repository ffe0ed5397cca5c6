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

    # Where a key's neighbours have changed with it, the whole curve was moved or scaled.
    is_changed = np.pad(~is_unchanged, 1)
    has_changed_neighbours = is_changed[:-2] & is_changed[2:]
    return (found["type"] == keys.GENERATED) & (is_unchanged | (has_changed_neighbours & _is_on_arcs(found, record)))


def _is_on_arcs(found: Keys, record: Record) -> Mask:
    """Return which keys lie within a recorded arc. Generated keys elsewhere may be another tool's."""
    is_arc = np.array([pose.arc is not None for pose in record.motion.poses])
    return is_arc[record.motion.frames.searchsorted(keys.frames_of(found)) - 1]  # the last pose starts no arc
