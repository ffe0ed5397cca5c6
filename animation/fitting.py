"""Fits few cubic segments to samples, for several curves at once."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..core.arrays import Floats, Frames, Indices, Mask

# One curve's segments in order, as rows of (start, end, slope at the start, slope at the end). Starts and ends are
# frames, and slopes are per frame.
Segments: TypeAlias = Floats
SEGMENT_START, SEGMENT_END = 0, 1

SAMPLES_PER_FRAME = 2

# A half frame may be this many times further off than a whole one, since only motion blur sees it. That is a little
# under the promised `HALF_FRAME_FACTOR`, to leave room for Blender's own evaluation.
HALF_FRAME_SLACK = 8

_RIDGE = 1e-9  # makes a segment with one sample to meet share that between its two slopes


@dataclass(frozen=True)
class _Spans:
    """Parts of curves. Each runs from one sample to a later one."""

    curves: Indices
    starts: Indices
    ends: Indices

    def halves(self, chosen: Mask, middles: Indices) -> "_Spans":
        """Return the two parts of each chosen span, on either side of its middle."""
        curves = np.concatenate([self.curves[chosen]] * 2)
        starts = np.concatenate([self.starts[chosen], middles[chosen]])
        ends = np.concatenate([middles[chosen], self.ends[chosen]])
        return _Spans(curves, starts, ends)


def fit(samples: Floats, tolerances: Floats, seeds: Iterable[int] = ()) -> list[Segments]:
    """Return the segments of a curve through each row of `samples`, which has one at every half frame from frame 0.

    Each curve stays within its tolerance. Its keys are on whole frames, and include both ends and the `seeds`.
    """
    frames = np.arange(samples.shape[1]) / SAMPLES_PER_FRAME
    last = int(frames[-1])
    key_frames = sorted({0, last, *(frame for frame in seeds if 0 < frame < last)})
    is_whole = np.broadcast_to(frames % 1 == 0, samples.shape)
    return fit_at(frames, samples, tolerances, is_whole, [SAMPLES_PER_FRAME * frame for frame in key_frames])


def fit_at(frames: Frames, samples: Floats, tolerances: Floats, may_be_key: Mask, fixed: list[int]) -> list[Segments]:
    """Return the segments of a curve through each row of `samples`, which has a column for each of the frames.

    Each curve starts with keys on the `fixed` columns, which include both ends. A segment is then halved for as long
    as its error is too large, at a sample that `may_be_key`. At least every other sample must be one of those.
    """
    count = len(samples)
    samples = np.ascontiguousarray(samples)
    allowed_errors = np.outer(tolerances, np.where(frames % 1 == 0.5, HALF_FRAME_SLACK, 1))
    pending = _Spans(np.arange(count).repeat(len(fixed) - 1), np.array(fixed[:-1] * count), np.array(fixed[1:] * count))
    finished = []
    while len(pending.curves):
        start_slopes, end_slopes, errors = _best_slopes(pending, frames, samples, allowed_errors)
        middles = _middles(pending, may_be_key)
        is_done = (errors <= 1) | (middles < 0)  # with only one sample in it, a segment meets that sample
        rows = np.array([pending.curves, frames[pending.starts], frames[pending.ends], start_slopes, end_slopes]).T
        finished.append(rows[is_done])
        pending = pending.halves(~is_done, middles)

    table = np.concatenate(finished)
    curves, segments = table[:, 0], table[:, 1:]
    order = np.lexsort((segments[:, SEGMENT_START], curves))
    return [segments[order[curves[order] == curve]] for curve in range(count)]


def _best_slopes(spans: _Spans, frames: Frames, samples: Floats, allowed_errors: Floats) -> tuple[Floats, ...]:
    """Return the slopes at each span's two ends, and its worst error as a share of what is allowed.

    Handles at a third of the way make a segment a plain cubic, so its best slopes are a linear fit.
    """
    first_frames = frames[spans.starts]
    lengths = frames[spans.ends] - first_frames
    first_values = samples[spans.curves, spans.starts]
    rises = samples[spans.curves, spans.ends] - first_values

    # The samples of all the spans, one span after another. `repeat(counts)` gives each sample its span's number.
    counts = spans.ends - spans.starts
    offsets = counts.cumsum() - counts
    columns = np.arange(counts.sum()) + (spans.starts - offsets).repeat(counts)
    places = (spans.curves * len(frames)).repeat(counts) + columns

    t = (frames[columns] - first_frames.repeat(counts)) / lengths.repeat(counts)
    bulge = samples.take(places) - first_values.repeat(counts) - rises.repeat(counts) * t
    early = t * (1 - t) ** 2  # what a steeper start adds to the straight line
    late = t * t * (t - 1)  # and a steeper end

    products = np.array([early * early, early * late, late * late, early * bulge, late * bulge])
    early_early, early_late, late_late, early_bulge, late_bulge = np.add.reduceat(products, offsets, axis=1)
    early_early += _RIDGE**2 + _RIDGE * early_early
    late_late += _RIDGE**2 + _RIDGE * late_late
    determinant = early_early * late_late - early_late**2
    early_bend = (late_late * early_bulge - early_late * late_bulge) / determinant
    late_bend = (early_early * late_bulge - early_late * early_bulge) / determinant

    misses = abs(bulge - early_bend.repeat(counts) * early - late_bend.repeat(counts) * late)
    errors = np.maximum.reduceat(misses / allowed_errors.take(places), offsets)
    return (rises + early_bend) / lengths, (rises + late_bend) / lengths, errors


def _middles(spans: _Spans, may_be_key: Mask) -> Indices:
    """Return the sample near the middle of each span at which it can be split, or -1."""
    middles = (spans.starts + spans.ends) // 2
    middles += ~may_be_key[spans.curves, middles]
    is_inside = (spans.starts < middles) & (middles < spans.ends)
    return np.where(is_inside, middles, -1)
