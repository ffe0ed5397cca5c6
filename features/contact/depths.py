"""How deep a turning surface is in a still one, measured at some angles. All is in the hinge's space.

This has none of the search's rules for which touches count, so that it can check them. It takes points of the moving
surface, and asks Blender how far they are behind the nearest still face. So it may miss a depth.
"""

from dataclasses import dataclass
from functools import partial
from math import radians

import numpy as np
from mathutils.bvhtree import BVHTree

from ...core.arrays import Angles, Indices, Lengths, Mask, Points
from ...core.rotations import dot, length
from .overlaps import INSIDE, edges_through_faces
from .surfaces import Surface, is_flat, normals_of
from .sweeps import Candidates
from .touches import turned

_STEP = radians(1)  # between the angles that are looked at, unless the meshes are dense
_FEWEST_STEPS = 8
_MOST_LOOKS = 6000  # each at one pair of triangles, at one angle
_MOST_PROBES = 100  # of each kind, on one piece
_MOST_ANGLES = 24  # at which they are measured
_THROUGH = 0.75  # of the 1 by which the winding number changes on the way into a solid
_SQUARELY = 0.99  # the cosine from which a point is behind a face itself, and not beyond its edge


@dataclass(frozen=True)
class _Crossings:
    """A row for each place where the surfaces cross at some angle."""

    angles: Angles
    moving_rows: Indices
    still_rows: Indices
    points: Points  # on the moving surface, as that is at the start

    def take(self, rows: Indices | Mask) -> "_Crossings":
        return _Crossings(self.angles[rows], self.moving_rows[rows], self.still_rows[rows], self.points[rows])


class Gauge:
    """Measures how deep one moving piece is in one still piece, by *probes*: points of the moving one."""

    def __init__(
        self, moving: Surface, still: Surface, crossings: _Crossings, hinge_radius: float, margin: float
    ) -> None:
        angles = np.unique(crossings.angles)
        self.angles: Angles = angles[_spread(len(angles), _MOST_ANGLES)]  # some at which the two cross, in order
        self.still_mesh = int(still.meshes[crossings.still_rows[0]])
        self._probes = _probes(moving, crossings, hinge_radius)

        piece = int(still.pieces[crossings.still_rows[0]])
        self.still_piece = piece
        vertices, triangles = np.unique(still.triangles[still.pieces == piece], return_inverse=True)
        points, triangles = still.points[vertices], triangles.reshape(-1, 3)
        self._tree = BVHTree.FromPolygons(points.tolist(), triangles.tolist(), all_triangles=True)

        # A room or a sheet is solid on the side that is turned away from the moving piece.
        middle = moving.middle_of(moving.pieces[crossings.moving_rows[0]])
        self._winding_number = partial(still.winding_number, piece)
        self._free_winding_number = self._winding_number(middle)
        sees_backs = self._free_winding_number > (0 if is_flat(points, margin) else INSIDE)
        self._inwards = normals_of(points[triangles]) * (1 if sees_backs else -1)

    def depth_at(self, angle: float) -> float:
        return float(self._depths(turned(self._probes, angle)).max())

    def is_deeper(self, angle: float, depth: float) -> bool:
        """Return whether a probe is surely deeper than this. Behind a small sheet or a loose face, it is in nothing."""
        if self.depth_at(angle) <= depth:
            return False
        return abs(self._winding_number(self.deepest_point_at(angle)) - self._free_winding_number) > _THROUGH

    def deepest_point_at(self, angle: float) -> Points:
        points = turned(self._probes, angle)
        return points[self._depths(points).argmax()]

    def _depths(self, points: Points) -> Lengths:
        places, _, faces, _ = zip(*map(self._tree.find_nearest, points.tolist()))
        offsets = points - np.array([place[:] for place in places])
        depths = dot(offsets, self._inwards[list(faces)])
        return np.where(depths >= _SQUARELY * length(offsets), depths, 0)


def gauges(
    moving: Surface, still: Surface, pairs: Candidates, angles: tuple[float, float], hinge_radius: float, margin: float
) -> list[Gauge]:
    """Return a gauge for each two pieces that cross between two angles, further from the axis than `hinge_radius`."""
    crossings = _crossings(moving, still, pairs, *angles, margin)
    crossings = crossings.take(_radii(crossings.points) > hinge_radius)
    if not len(crossings.points):
        return []
    pieces = np.column_stack([moving.pieces[crossings.moving_rows], still.pieces[crossings.still_rows]])
    by_pieces = (crossings.take((pieces == pair).all(1)) for pair in np.unique(pieces, axis=0))
    return [Gauge(moving, still, theirs, hinge_radius, margin) for theirs in by_pieces]


def _crossings(
    moving: Surface, still: Surface, pairs: Candidates, first: float, last: float, margin: float
) -> _Crossings:
    """Return where the pairs of triangles cross, at even steps after the angle `first` and up to `last`."""
    spans = np.minimum(pairs.last_angles, last) - np.maximum(pairs.first_angles, first)
    affordable_step = spans.clip(min=0).sum() / _MOST_LOOKS
    step_count = max(int((last - first) / max(_STEP, affordable_step)), _FEWEST_STEPS)
    step_angles = np.linspace(first, last, step_count + 1)[1:]
    may_cross = (pairs.first_angles[:, None] <= step_angles) & (step_angles <= pairs.last_angles[:, None])
    rows, steps = np.nonzero(may_cross)
    looks, angles = pairs.take(rows), step_angles[steps]

    moving_corners = turned(moving.corners(looks.moving_rows), angles[:, None])
    still_corners = still.corners(looks.still_rows)
    moving_edge_rows, moving_edge_points = edges_through_faces(moving_corners, still_corners, margin)
    still_edge_rows, still_edge_points = edges_through_faces(still_corners, moving_corners, margin)
    rows = np.concatenate([moving_edge_rows, still_edge_rows])
    points = np.concatenate([moving_edge_points, still_edge_points])
    return _Crossings(angles[rows], looks.moving_rows[rows], looks.still_rows[rows], turned(points, -angles[rows]))


def _probes(moving: Surface, crossings: _Crossings, hinge_radius: float) -> Points:
    """Return some of the piece's vertices, and points on and beside its triangles that cross."""
    by_triangle = crossings.take(np.argsort(crossings.moving_rows, kind="stable"))
    rows, points = by_triangle.moving_rows, by_triangle.points
    between = ((points[1:] + points[:-1]) / 2)[rows[1:] == rows[:-1]]
    vertices = np.unique(moving.triangles[rows])
    middles = moving.corners(np.isin(moving.triangles, vertices).any(1)).mean(1)
    whole_piece = moving.points_of(moving.pieces[rows[0]])
    kinds = whole_piece, points, between, moving.points[vertices], middles
    off_hinge = [kind[_radii(kind) > hinge_radius] for kind in kinds]
    return np.concatenate([kind[_spread(len(kind), _MOST_PROBES)] for kind in off_hinge])


def _radii(points: Points) -> Lengths:
    return np.hypot(points[:, 0], points[:, 1])


def _spread(count: int, most: int) -> Indices:
    """Return at most so many of `count` rows, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
