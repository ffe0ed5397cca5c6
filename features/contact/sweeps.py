"""Finds the pairs of triangles that a turn may bring together, the earliest first.

All is in the hinge's space, where the turn goes counter-clockwise about Z. There a point keeps its distance from the
axis and its height, and only its bearing changes. So two triangles can meet only if their distances and their heights
overlap, and no sooner than the gap between their bearings allows.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from math import pi, tau

import numpy as np

from ...core.arrays import Angles, Floats, Indices, Lengths, Mask, Points

# The rows of the bounds of a triangle, or of a group of them.
DISTANCE, HEIGHT, BEARING = range(3)

_BATCH = 2048  # pairs handled at once: enough to keep NumPy busy, and few enough to drop the rest after an early hit
_GRID_BITS = 10  # for each coordinate, in sorting the triangles so that neighbours end up together
_SAME_ANGLE = 1e-6  # about what 32-bit vertices leave of a bearing


@dataclass(frozen=True)
class Bounds:
    """The least and the greatest distance, height and bearing of some triangles or groups. Each array is (3, n)."""

    low: Floats
    high: Floats

    @staticmethod
    def of_triangles(points: Points, triangles: Indices, margin: float) -> "Bounds":
        x, y, z = points.T
        corners = np.ascontiguousarray(triangles.T)
        nearest = distances_from_axis(x[corners], y[corners])
        farthest = np.hypot(x, y)[corners].max(0)
        first_bearing, last_bearing = _bearings(x, y, corners, margin)
        low = np.array([nearest, z[corners].min(0), first_bearing])
        high = np.array([farthest, z[corners].max(0), last_bearing])
        return Bounds(low, high)

    def __len__(self) -> int:
        return self.low.shape[1]

    def take(self, rows: Indices | Mask) -> "Bounds":
        return Bounds(self.low[:, rows], self.high[:, rows])

    def whole(self) -> "Bounds":
        """Return the bounds of all of them together."""
        return Bounds(self.low.min(1, keepdims=True), self.high.max(1, keepdims=True))

    def paired(self) -> "Bounds":
        """Return the bounds of each two neighbours together."""
        starts = np.arange(0, len(self), 2)
        return Bounds(np.minimum.reduceat(self.low, starts, 1), np.maximum.reduceat(self.high, starts, 1))

    def share_a_ring(self, other: "Bounds", margin: float) -> Mask:
        """Return which overlap the other's by more than the margin. Those that do not can at most slide past."""
        ring = slice(DISTANCE, HEIGHT + 1)
        reaches_in = self.low[ring] < other.high[ring] - margin
        reaches_out = other.low[ring] < self.high[ring] - margin
        return (reaches_in & reaches_out).all(0)

    def angles_past(self, other: "Bounds") -> Angles:
        """Return how far each must turn before its bearings have passed the other's."""
        return (other.high[BEARING] - self.low[BEARING]) % tau

    def angles_to(self, other: "Bounds") -> Angles:
        """Return how far each must turn before its bearings overlap the other's."""
        return np.maximum(self.angles_past(other) - self._widths_with(other), 0)

    def angles_back_to(self, other: "Bounds") -> Angles:
        """Return how far each must turn before its bearings overlap the other's again, once they have passed."""
        return self.angles_past(other) + np.maximum(tau - self._widths_with(other), 0)

    def _widths_with(self, other: "Bounds") -> Angles:
        return self.high[BEARING] - self.low[BEARING] + other.high[BEARING] - other.low[BEARING]


class Tree:
    """Triangles in groups of two, four, eight and so on. `levels[0]` has them singly, in the order of `numbers`."""

    def __init__(self, bounds: Bounds, numbers: Indices) -> None:
        order = _neighbourly_order(bounds)
        self.numbers = numbers[order]
        self.levels = [bounds.take(order)]
        while len(self.levels[-1]) > 1:
            self.levels.append(self.levels[-1].paired())


@dataclass(frozen=True)
class Candidates:
    """Pairs of a moving and a still triangle, each with the angles between which their bearings overlap."""

    moving_rows: Indices
    still_rows: Indices
    first_angles: Angles
    last_angles: Angles
    progress: float  # the share of the search that is done

    @staticmethod
    def joined(batches: Iterable["Candidates"]) -> "Candidates":
        no_rows, no_angles = np.zeros(0, int), np.zeros(0)
        parts = [Candidates(no_rows, no_rows, no_angles, no_angles, progress=0.0), *batches]
        return Candidates(
            moving_rows=np.concatenate([part.moving_rows for part in parts]),
            still_rows=np.concatenate([part.still_rows for part in parts]),
            first_angles=np.concatenate([part.first_angles for part in parts]),
            last_angles=np.concatenate([part.last_angles for part in parts]),
            progress=parts[-1].progress,
        )

    def take(self, rows: Indices | Mask) -> "Candidates":
        angles = self.first_angles[rows], self.last_angles[rows]
        return Candidates(self.moving_rows[rows], self.still_rows[rows], *angles, self.progress)


@dataclass(frozen=True)
class _Pairs:
    """Pairs of a moving and a still group, each with the least angle at which they could meet."""

    level: int
    moving: Indices
    still: Indices
    angles: Angles
    share: float  # of the whole search

    def take(self, rows: Indices | Mask, share: float) -> "_Pairs":
        return _Pairs(self.level, self.moving[rows], self.still[rows], self.angles[rows], share)


def candidate_pairs(moving: Tree, still: Tree, margin: float, limit: Callable[[], float]) -> Iterator[Candidates]:
    """Yield batches of the triangles that may meet before the angle `limit()`.

    The caller lowers the limit as it finds contacts, which spares most of the search.
    """
    root = np.zeros(1, int)
    top_level = max(len(moving.levels), len(still.levels))
    waiting = [_Pairs(top_level, moving=root, still=root, angles=np.zeros(1), share=1.0)]
    second_passes = []  # of triangles whose bearings overlap at the start, and so again before a whole turn
    while waiting:
        pairs = waiting.pop()
        pairs = pairs.take(pairs.angles < limit() - _SAME_ANGLE, pairs.share)
        if not len(pairs.angles):
            continue
        if pairs.level == 0:  # the groups are single triangles
            one, other = moving.levels[0].take(pairs.moving), still.levels[0].take(pairs.still)
            rows = moving.numbers[pairs.moving], still.numbers[pairs.still]
            last_angles = one.angles_past(other)
            progress = 1 - sum(each.share for each in waiting)
            again = Candidates(*rows, one.angles_back_to(other), last_angles + tau, progress=1.0)
            second_passes.append(again.take(again.first_angles < limit()))
            yield Candidates(*rows, pairs.angles, last_angles, progress)
        else:
            waiting += reversed(_in_batches(_split(pairs, moving, still, margin)))

    for again in second_passes:
        due = again.first_angles < limit() - _SAME_ANGLE
        if due.any():
            yield again.take(due)


def _split(pairs: _Pairs, moving: Tree, still: Tree, margin: float) -> _Pairs:
    """Return the pairs of the groups' halves that can meet."""
    level = pairs.level - 1
    moving_bounds = moving.levels[min(level, len(moving.levels) - 1)]
    still_bounds = still.levels[min(level, len(still.levels) - 1)]
    moving_halves = (2 * pairs.moving[:, None] + [0, 0, 1, 1]).ravel()
    still_halves = (2 * pairs.still[:, None] + [0, 1, 0, 1]).ravel()
    exists = (moving_halves < len(moving_bounds)) & (still_halves < len(still_bounds))

    one = moving_bounds.take(moving_halves[exists])
    other = still_bounds.take(still_halves[exists])
    halves = _Pairs(level, moving_halves[exists], still_halves[exists], one.angles_to(other), pairs.share)
    return halves.take(one.share_a_ring(other, margin), pairs.share)


def _in_batches(pairs: _Pairs) -> list[_Pairs]:
    """Return the pairs in batches, the earliest first."""
    order = np.argsort(pairs.angles, kind="stable")
    batches = [order[start : start + _BATCH] for start in range(0, len(order), _BATCH)]
    return [pairs.take(rows, pairs.share / len(batches)) for rows in batches]


def distances_from_axis(x: Floats, y: Floats) -> Lengths:
    """Return how close each triangle comes to the axis. The coordinates are by corner, then by triangle."""
    edge_x = np.roll(x, -1, 0) - x
    edge_y = np.roll(y, -1, 0) - y
    squared_lengths = np.maximum(edge_x**2 + edge_y**2, np.finfo(float).tiny)
    along = (-(x * edge_x + y * edge_y)).clip(0, squared_lengths) / squared_lengths
    to_edges = np.hypot(x + along * edge_x, y + along * edge_y).min(0)

    sides = x * edge_y - y * edge_x
    is_pierced = (sides > 0).all(0) | (sides < 0).all(0)
    return np.where(is_pierced, 0, to_edges)


def _bearings(x: Floats, y: Floats, corners: Indices, margin: float) -> tuple[Angles, Angles]:
    """Return the first and the last bearing of each triangle. One that goes round the axis has them all."""
    distances = np.hypot(x, y)[corners]
    bearings = np.arctan2(y, x)[corners]
    outermost = np.take_along_axis(bearings, distances.argmax(0)[None], 0)[0]
    offsets = (bearings - outermost + pi) % tau - pi
    offsets[distances <= margin] = 0  # a corner on the axis has no bearing of its own

    first = offsets.min(0)
    last = offsets.max(0)
    goes_round = last - first > pi - _SAME_ANGLE
    return outermost + np.where(goes_round, -pi, first), outermost + np.where(goes_round, pi, last)


def _neighbourly_order(bounds: Bounds) -> Indices:
    """Return the Morton order of the triangles' middles, in which those that are close mostly follow each other."""
    middles = (bounds.low + bounds.high) / 2
    middles[BEARING] *= middles[DISTANCE].mean()  # as a length, like the other two
    middles -= middles.min(1, keepdims=True)
    cell_size = max(middles.max(), np.finfo(float).tiny) / (2**_GRID_BITS - 1)
    cells = (middles / cell_size).astype(int)

    numbers = np.arange(2**_GRID_BITS)
    spread_bits = np.zeros_like(numbers)
    for bit in range(_GRID_BITS):
        spread_bits |= (numbers >> bit & 1) << 3 * bit
    codes = spread_bits[cells[DISTANCE]] | spread_bits[cells[HEIGHT]] << 1 | spread_bits[cells[BEARING]] << 2
    return np.argsort(codes)
