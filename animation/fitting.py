"""Fits few Bézier segments to samples taken at every whole and half frame."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from ..core.arrays import Floats, Indices

# One curve's segments in order, as rows of (start, end, slope at the start, slope at the end). Starts and ends count
# frames from the first sample, and slopes are per frame.
Segments: TypeAlias = Floats
SEGMENT_START, SEGMENT_END = 0, 1

SAMPLES_PER_FRAME = 2

# A half frame may be this many times further off than a whole one, since only motion blur sees it. That is a little
# under the promised `HALF_FRAME_FACTOR`, to leave room for Blender's own evaluation.
HALF_FRAME_SLACK = 8


def fit(samples: Floats, tolerances: Floats, seeds: Iterable[int] = ()) -> list[Segments]:
    """Return the segments of a curve through each row of `samples`, which stays within that row's tolerance.

    Each curve starts with keys at its two ends and at the frames in `seeds`. A segment is then halved for as long as
    its error is too large. There may be thousands, so all those of one length are fitted at once.
    """
    pending = _first_segments(len(samples), samples.shape[1] // SAMPLES_PER_FRAME, seeds)
    finished = []
    while pending:
        frame_count = max(pending)
        segments = np.concatenate(pending.pop(frame_count))
        curves, starts = segments.T
        sample_columns = SAMPLES_PER_FRAME * starts[:, None] + np.arange(SAMPLES_PER_FRAME * frame_count + 1)
        slopes, errors = _fit_cubics(samples[curves[:, None], sample_columns], frame_count)

        # A segment that is one frame long meets all three of its samples.
        is_good = (errors <= tolerances[curves]) | (frame_count == 1)
        finished.append(np.column_stack([curves, starts, starts + frame_count, slopes])[is_good])

        if not is_good.all():
            first_half = frame_count // 2
            first_halves = segments[~is_good]
            second_halves = first_halves + np.array([0, first_half])
            pending[first_half].append(first_halves)
            pending[frame_count - first_half].append(second_halves)
    return _split_by_curve(np.concatenate(finished))


def _first_segments(curve_count: int, last_frame: int, seeds: Iterable[int]) -> dict[int, list[Indices]]:
    """Return the segments between the seeds of every curve, as rows of (curve, start), by their length in frames."""
    key_frames = {0, last_frame, *(frame for frame in seeds if 0 < frame < last_frame)}
    segments_by_length = defaultdict(list)
    for start, end in pairwise(sorted(key_frames)):
        segments_by_length[end - start].append(np.array([(curve, start) for curve in range(curve_count)]))
    return segments_by_length


def _fit_cubics(samples: Floats, frame_count: int) -> tuple[Floats, Floats]:
    """Fit a cubic through both ends of each row of samples. Return its slopes at those ends, and its largest error.

    With its handles a third of the way along, a Bézier segment is such a cubic, so its best slopes are a linear fit.
    """
    progress = np.linspace(0, 1, samples.shape[1])
    first_values = samples[:, :1]
    rises = samples[:, -1:] - first_values
    above_straight_line = samples - first_values - rises * progress

    # How the curve leaves the straight line for a change to its slope at the start, and for one at the end.
    slope_effects = np.array([progress * (1 - progress) ** 2, -progress * progress * (1 - progress)])
    slope_changes = above_straight_line @ _pseudo_inverse(slope_effects, frame_count)

    errors = abs(above_straight_line - slope_changes @ slope_effects)
    errors[:, 1::SAMPLES_PER_FRAME] /= HALF_FRAME_SLACK
    return (rises + slope_changes) / frame_count, errors.max(1)


def _pseudo_inverse(slope_effects: Floats, frame_count: int) -> Floats:
    """Return the matrix that takes a segment's samples to its least-squares slopes, quicker than `linalg.pinv` can."""
    if frame_count == 1:  # there is just one inner sample to meet, and the two slopes share that
        return slope_effects.T / (slope_effects * slope_effects).sum()
    return np.linalg.solve(slope_effects @ slope_effects.T, slope_effects).T


def _split_by_curve(table: Floats) -> list[Segments]:
    """Return each curve's segments in order of time. Each row of the table is a curve's number, then one segment."""
    curves = table[:, 0]
    segments = table[:, 1:]
    order = np.lexsort((segments[:, SEGMENT_START], curves))
    first_rows_of_curves = np.flatnonzero(np.diff(curves[order])) + 1
    return np.split(segments[order], first_rows_of_curves)
