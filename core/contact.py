"""The first contact of a turning surface with a still one. All is in the hinge's space, as in `sweeps`.

`sweeps` finds the triangles that may meet, and `touches` the angles at which they do. This module tells which of those
touches stop the turn: the ones where the surfaces are apart just before, and would be in each other just after.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .arrays import Indices, Mask, Points, Vectors
from .errors import PivotError
from .overlaps import Overlap, find_overlaps
from .surfaces import Surface, normals_of
from .sweeps import BEARING, DISTANCE, Bounds, Tree, candidate_pairs
from .touches import NO_VERTEX, Touches, find_touches, turned, velocities_at

MOST_PAIRS = 2_000_000  # of triangles that are compared exactly, which takes some tens of seconds

_NO_TURN = 1e-5  # an angle just large enough for the search to look at the triangles that touch already
_LEAST_COSINE = 0.5  # between a face and the way out of an overlap, for pressing on it to deepen that overlap
# A pin that turns in its hinge stays about its own depth from the axis. Within this many depths, nothing counts.
_HINGE_DEPTHS = 3
_HINGE_REACHES = 2  # nor does a hinge go further from the axis than this many times as far as the meshes cross


@dataclass(frozen=True)
class Hit:
    angle: float
    point: Points
    still_mesh: int


def first_hit(
    moving: Surface, still: Surface, limit: float, margin: float, progress: Callable[[float], None] | None = None
) -> Hit | None:
    """Return the first contact before the angle `limit`. Surfaces within `margin` of each other count as touching."""
    search = _Search(moving, limit, margin, progress)
    still_tree = search.tree_of(still)
    if still_tree is None:
        return None

    overlaps = find_overlaps(moving, still, search.pairs(still_tree, lambda: _NO_TURN), margin)
    hinge_radii = np.zeros(still.meshes.max() + 1)
    for overlap in overlaps:
        radius = min(_HINGE_DEPTHS * overlap.depth, _HINGE_REACHES * overlap.reach)
        hinge_radii[overlap.still_mesh] = max(hinge_radii[overlap.still_mesh], radius)

    def is_beyond_hinge(touches: Touches) -> Mask:
        return _distances(touches) > hinge_radii[still.meshes[touches.still_triangles]]

    search.run(still, still_tree, is_beyond_hinge)
    for overlap in overlaps:
        _search_deeper(search, still, overlap)
    return search.hit


def _search_deeper(search: "_Search", still: Surface, overlap: Overlap) -> None:
    """Look for the angle at which an overlap gets deeper: where it hits the still mesh, moved back to just touch."""
    rows = still.meshes == overlap.still_mesh
    moved_back = Surface(still.points - overlap.depth * overlap.way_out, still.triangles[rows], still.meshes[rows])

    def deepens(touches: Touches) -> Mask:
        faces_the_way_out = touches.normals @ overlap.way_out > _LEAST_COSINE
        return faces_the_way_out & (_distances(touches) > _HINGE_DEPTHS * overlap.depth)

    tree = search.tree_of(moved_back)
    if tree is not None:
        search.run(moved_back, tree, deepens)


class _Search:
    """Turns one surface against still ones, and keeps the earliest hit."""

    def __init__(self, moving: Surface, limit: float, margin: float, progress: Callable[[float], None] | None) -> None:
        self.hit: Hit | None = None
        self._moving = moving
        self._limit = limit
        self._margin = margin
        self._progress = progress
        self._pair_count = 0
        self._is_flat = _is_flat(moving.points, margin)

        # A solid that only touches with its back is leaving, so its back is drawn in. A sheet's back is its front too.
        bounds = Bounds.of_triangles(moving.points, moving.triangles, margin)
        trim = margin / np.maximum(bounds.high[DISTANCE], margin)
        bounds.low[BEARING] += -trim if self._is_flat else trim
        self._ring = bounds.whole()
        self._tree = Tree(bounds, np.arange(len(bounds)))

    def tree_of(self, still: Surface) -> Tree | None:
        """Return the tree of the still triangles that are in the ring of the turn, if any are."""
        bounds = Bounds.of_triangles(still.points, still.triangles, self._margin)
        rows = np.flatnonzero(self._ring.share_a_ring(bounds, self._margin))
        return Tree(bounds.take(rows), rows) if len(rows) else None

    def pairs(self, still_tree: Tree, limit: Callable[[], float]) -> Iterator[tuple[Indices, Indices]]:
        """Yield batches of the triangles that may meet, while showing progress and keeping to `MOST_PAIRS`."""
        for moving_rows, still_rows, done in candidate_pairs(self._tree, still_tree, self._margin, limit):
            self._pair_count += len(moving_rows)
            if self._pair_count > MOST_PAIRS:
                raise PivotError(
                    f"The meshes are too dense to search quickly: more than {MOST_PAIRS:,} pairs of triangles pass "
                    "close to each other. Lower their subdivision, or search against fewer objects"
                )
            if self._progress is not None:
                self._progress(done)
            yield moving_rows, still_rows

    def run(self, still: Surface, still_tree: Tree, may_count: Callable[[Touches], Mask]) -> None:
        """Search one still surface. `may_count` says which touches to consider at all."""
        for moving_rows, still_rows in self.pairs(still_tree, lambda: self._limit):
            touches = find_touches(self._moving, still, moving_rows, still_rows, self._limit, self._margin)
            touches = touches.take(may_count(touches) & (touches.closing_speeds > self._margin))
            touches = touches.take(self._come_from_outside(still, touches))
            for row in self._distinct(touches):
                angle = float(touches.angles[row])
                point = touches.points[row]
                is_at_start = angle * touches.closing_speeds[row] <= self._margin
                if self._presses(still, angle, point, touches.normals[row], is_at_start):
                    self._limit = 0.0 if is_at_start else angle
                    self.hit = Hit(self._limit, point, int(still.meshes[touches.still_triangles[row]]))
                    break

    def _distinct(self, touches: Touches) -> list[int]:
        """Return the rows in order, less repeats: each triangle round a vertex finds the same touch."""
        rounded = np.round(np.c_[touches.points, touches.normals] / self._margin)
        return sorted(np.unique(rounded, axis=0, return_index=True)[1].tolist())

    def _come_from_outside(self, still: Surface, touches: Touches) -> Mask:
        """Return the touches where each vertex or edge is the foremost part of its surface, as at any first contact.

        The others are surfaces that are in each other already, and whose crossing only passes on to the next triangle.
        """
        sides = (
            (self._moving, touches.moving_parts, turned(touches.normals, -touches.angles)),
            (still, touches.still_parts, -touches.normals),
        )
        is_foremost = np.ones(len(touches.angles), bool)
        for surface, parts, backwards in sides:
            rows = np.flatnonzero(parts[:, 0] != NO_VERTEX)
            if len(rows):
                is_foremost[rows] &= surface.lowest_beside(parts[rows], backwards[rows]) >= -self._margin
        return is_foremost

    def _presses(self, still: Surface, angle: float, point: Points, normal: Vectors, is_at_start: bool) -> bool:
        """Return whether the surfaces press on each other at a touch, and do not slide past or move apart."""
        moving_rows = self._moving.triangles_at(turned(point, -angle), 2 * self._margin)
        moving_corners = turned(self._moving.corners(moving_rows), angle) - point
        still_corners = still.corners(still.triangles_at(point, 2 * self._margin)) - point
        still_normals = normals_of(still_corners)

        lie_in_one_plane = abs(np.concatenate([moving_corners, still_corners]) @ normal).max() <= 2 * self._margin
        if lie_in_one_plane:
            # Where two faces start flat on each other, a solid's edges tell its side. A sheet lies on the front.
            return not is_at_start or (self._is_flat and bool(still_normals.sum(0) @ normal > 0))

        planes = np.concatenate([normals_of(moving_corners), still_normals])
        planes = planes[planes.any(1)]
        planes = np.concatenate([planes, -planes])
        has_moving_in_front = (moving_corners.reshape(-1, 3) @ planes.T).min(0) >= -2 * self._margin
        has_still_behind = (still_corners.reshape(-1, 3) @ planes.T).max(0) <= 2 * self._margin
        is_not_crossed = planes @ velocities_at(point) >= -self._margin
        return not (has_moving_in_front & has_still_behind & is_not_crossed).any()


def _distances(touches: Touches) -> Points:
    return np.hypot(touches.points[:, 0], touches.points[:, 1])


def _is_flat(points: Points, margin: float) -> bool:
    offsets = points - points.mean(0)
    thinnest_direction = np.linalg.eigh(offsets.T @ offsets)[1][:, 0]
    return bool(np.ptp(offsets @ thinnest_direction) <= margin)
