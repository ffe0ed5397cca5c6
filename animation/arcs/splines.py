"""Fitting few keys to samples at any frames, for several channels at once."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Frames, Indices, Mask
from .. import keys
from ..keys import Keys

_RIDGE = 1e-9  # makes a segment with one sample to meet share that between its two slopes


@dataclass(frozen=True)
class Segments:
    """Parts of curves. Each runs from one sample to a later one."""

    curves: Indices
    starts: Indices
    ends: Indices

    def take(self, chosen: Mask) -> "Segments":
        return Segments(self.curves[chosen], self.starts[chosen], self.ends[chosen])

    def split_at(self, middles: Indices) -> "Segments":
        curves = np.concatenate([self.curves, self.curves])
        return Segments(curves, np.concatenate([self.starts, middles]), np.concatenate([middles, self.ends]))


def fit_keys(frames: Frames, samples: Floats, tolerances: Floats, may_be_key: Mask, fixed: list[int]) -> list[Keys]:
    """Return keys for each row of `samples`. The other two arrays have the same shape, a column for each frame.

    Each curve starts with keys on the `fixed` samples, which include both ends. A segment is halved only while its
    error is too large, at a sample that `may_be_key`. At least every other sample must be one of those.
    """
    count = len(samples)
    pending = Segments(np.arange(count).repeat(len(fixed) - 1), np.tile(fixed[:-1], count), np.tile(fixed[1:], count))
    finished = []
    while len(pending.curves):
        leaving, arriving, errors = _best_slopes(pending, frames, samples, tolerances)
        middles = _middles(pending, may_be_key)
        is_done = (errors <= 1) | (middles < 0)
        finished.append(np.stack([pending.curves, pending.starts, leaving, arriving], axis=1)[is_done])
        pending = pending.take(~is_done).split_at(middles[~is_done])

    table = np.concatenate(finished)
    curves, starts, leaving, arriving = table[np.lexsort((table[:, 1], table[:, 0]))].T
    fitted = []
    for curve in range(count):
        own = curves == curve
        knots = np.append(starts[own].astype(int), fixed[-1])
        fitted.append(keys.from_slopes(frames[knots], samples[curve, knots], leaving[own], arriving[own]))
    return fitted


def _best_slopes(segments: Segments, frames: Frames, samples: Floats, tolerances: Floats) -> tuple[Floats, ...]:
    """Return the slopes at each segment's two ends, and its worst error as a share of the tolerance.

    Handles at a third of the way make a segment a plain cubic, so its best slopes are a linear fit.
    """
    spans = frames[segments.ends] - frames[segments.starts]
    first_values = samples[segments.curves, segments.starts]
    rises = samples[segments.curves, segments.ends] - first_values

    # The samples of all the segments, one segment after another.
    counts = segments.ends - segments.starts
    offsets = counts.cumsum() - counts
    owners = np.arange(len(counts)).repeat(counts)
    rows = segments.curves[owners]
    columns = np.arange(len(owners)) + (segments.starts - offsets)[owners]

    t = (frames[columns] - frames[segments.starts][owners]) / spans[owners]
    bulge = samples[rows, columns] - first_values[owners] - rises[owners] * t
    early = t * (1 - t) ** 2  # what a steeper start adds to the straight line
    late = t * t * (t - 1)  # and a steeper end

    products = np.stack([early * early, early * late, late * late, early * bulge, late * bulge])
    early_early, early_late, late_late, early_bulge, late_bulge = np.add.reduceat(products, offsets, axis=1)
    early_early += _RIDGE**2 + _RIDGE * early_early
    late_late += _RIDGE**2 + _RIDGE * late_late
    determinant = early_early * late_late - early_late**2
    early_bend = (late_late * early_bulge - early_late * late_bulge) / determinant
    late_bend = (early_early * late_bulge - early_late * early_bulge) / determinant

    misses = abs(bulge - early_bend[owners] * early - late_bend[owners] * late) / tolerances[rows, columns]
    return (rises + early_bend) / spans, (rises + late_bend) / spans, np.maximum.reduceat(misses, offsets)


def _middles(segments: Segments, may_be_key: Mask) -> Indices:
    """Return the sample near the middle of each segment at which it can be split, or -1."""
    middles = (segments.starts + segments.ends) // 2
    middles += ~may_be_key[segments.curves, middles]
    is_inside = (segments.starts < middles) & (middles < segments.ends)
    return np.where(is_inside, middles, -1)
