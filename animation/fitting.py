"""Fits few Bézier segments to samples taken at every whole and half frame."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from ..core.rotations import Array

HALF_FRAME_SLACK = 8  # only motion blur sees half frames


def fit(samples: Array, tolerances: Array, seeds: Iterable[int] = ()) -> list[Array]:
    """For each row of `samples`, its segments in order, as rows of (start, end, slope at start, slope at end).

    Starts and ends count frames from the first sample, and slopes are per frame. Each curve starts with keys at
    its two ends and the `seeds`, and a segment is halved only while its error is too large. Handles at a third of
    the way make a segment a plain cubic, so its best slopes are a linear fit, done at once for all of one length.
    """
    last = samples.shape[1] // 2
    pending: dict[int, list[Array]] = {}  # by length: rows of (curve, start)
    for start, end in pairwise(sorted({0, last, *(frame for frame in seeds if 0 < frame < last)})):
        pending.setdefault(end - start, []).append(np.array([(curve, start) for curve in range(len(samples))]))

    done = []
    while pending:
        span = max(pending)
        segments = np.concatenate(pending.pop(span))
        curves, starts = segments.T
        values = samples[curves[:, None], 2 * starts[:, None] + np.arange(2 * span + 1)]
        t = np.linspace(0, 1, 2 * span + 1)
        rise = values[:, -1:] - values[:, :1]
        bulge = values - values[:, :1] - rise * t
        shapes = np.array([t * (1 - t) ** 2, -t * t * (1 - t)])  # of a change to the slope at either end
        bends = bulge @ _inverse(shapes)
        miss = abs(bulge - bends @ shapes)
        miss[:, 1::2] /= HALF_FRAME_SLACK
        good = (miss.max(1) <= tolerances[curves]) | (span == 1)  # one frame long, it meets all three samples
        done.append(np.c_[curves, starts, starts + span, (rise + bends) / span][good])
        if not good.all():
            pending.setdefault(span // 2, []).append(segments[~good])
            pending.setdefault(span - span // 2, []).append(segments[~good] + (0, span // 2))

    table = np.concatenate(done)
    table = table[np.lexsort((table[:, 1], table[:, 0]))]
    return np.split(table[:, 1:], np.flatnonzero(np.diff(table[:, 0])) + 1)


def _inverse(shapes: Array) -> Array:
    """The pseudo-inverse. A segment one frame long has one sample to meet, and shares that between its two slopes."""
    return shapes.T / (shapes * shapes).sum() if shapes.shape[1] == 3 else np.linalg.solve(shapes @ shapes.T, shapes).T
