"""Pieces that are sunk into each other before the turn, as a post is in the ground or a pin in its hinge.

A piece is a connected surface, whichever meshes its triangles are from.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Indices, Lengths, Mask, Points, Vectors
from ...core.rotations import dot
from .surfaces import NEXT_CORNER, Surface, distances_to, distances_to_edges, is_flat, normals_of
from .sweeps import Candidates

_MOST_PLANES = 64  # of the faces that cross, that are tried as the way out
_PLANE_DECIMALS = 3  # of a normal, in telling planes apart
_MOST_POINTS = 24  # where surfaces may only touch, that get a closer look
# A pin that turns in its hinge stays about its own depth from the axis, and not much further than where it crosses.
_HINGE_DEPTHS = 3
_HINGE_REACHES = 1.5
_LONGEST_WAY_OUT = 3  # times the least depth behind any face
_INSIDE = 0.25  # a winding number. A room that is made from a cube has 1, and a floor that faces down nearly a half


@dataclass(frozen=True)
class WayOut:
    """The shortest way to part a moving piece from a still one."""

    direction: Vectors
    depth: float
    level: float  # along the direction, of the surface that the moving piece is sunk into


@dataclass(frozen=True)
class Overlap:
    """A moving piece and a still one that go through each other."""

    moving_piece: int
    still_piece: int
    hinge_radius: float  # within this of the axis, the two are a hinge
    way_out: WayOut | None  # None if they cross only in that hinge, or on sides that no one way frees


@dataclass(frozen=True)
class _Crossings:
    """A row for each place where an edge of one surface goes through a face of the other."""

    moving_rows: Indices
    still_rows: Indices
    points: Points
    is_sure: Mask  # it is well within the face. At the face's edge, the two may only rest on each other

    def take(self, rows: Indices | Mask) -> "_Crossings":
        return _Crossings(self.moving_rows[rows], self.still_rows[rows], self.points[rows], self.is_sure[rows])


def find_overlaps(moving: Surface, still: Surface, batches: Iterable[Candidates], margin: float) -> list[Overlap]:
    """Return the overlaps among batches of pairs of triangles. Pieces that only touch have none."""
    found = [each for batch in batches for each in _crossings(moving, still, batch, margin) if len(each[0])]
    if not found:
        return []
    crossings = _without_resting(moving, still, _Crossings(*map(np.concatenate, zip(*found))), margin)
    if not len(crossings.points):
        return []
    pieces = np.column_stack([moving.pieces[crossings.moving_rows], still.pieces[crossings.still_rows]])
    overlaps = (
        _measure(moving, still, crossings.take((pieces == pair).all(1)), margin) for pair in np.unique(pieces, axis=0)
    )
    return [overlap for overlap in overlaps if overlap is not None]


def _crossings(
    moving: Surface, still: Surface, batch: Candidates, margin: float
) -> list[tuple[Indices, Indices, Points, Mask]]:
    """Return the fields of `_Crossings` for the moving edges, and for the still ones."""
    corners = moving.corners(batch.moving_rows), still.corners(batch.still_rows)
    found = []
    for edged, faced in (corners, corners[::-1]):
        pairs, points = _edges_through_faces(edged, faced, margin)
        is_sure = distances_to_edges(faced[pairs], points) > 2 * margin
        found.append((batch.moving_rows[pairs], batch.still_rows[pairs], points, is_sure))
    return found


def _edges_through_faces(edged: Points, faced: Points, margin: float) -> tuple[Indices, Points]:
    """Return the pairs of triangles in which an edge of the first goes through the second, and where it does."""
    heights = dot(edged - faced[:, :1], normals_of(faced)[:, None])
    next_heights = heights[:, NEXT_CORNER]
    goes_through = (np.minimum(heights, next_heights) < -margin) & (np.maximum(heights, next_heights) > margin)
    pairs, corners = np.nonzero(goes_through)

    shares = heights[goes_through] / (heights[goes_through] - next_heights[goes_through])
    starts = edged[pairs, corners]
    ends = edged[pairs, np.take(NEXT_CORNER, corners)]
    points = starts + shares[:, None] * (ends - starts)
    is_on_face = distances_to(faced[pairs], points) <= margin
    return pairs[is_on_face], points[is_on_face]


def _without_resting(moving: Surface, still: Surface, crossings: _Crossings, margin: float) -> _Crossings:
    """Return the sure crossings, and those of some others where neither surface lies in front of the other."""
    doubtful = np.flatnonzero(~crossings.is_sure)
    tried = doubtful[:: 1 + len(doubtful) // _MOST_POINTS]
    is_kept = crossings.is_sure.copy()
    for row in tried.tolist():
        one, other = _corners_at(moving, still, crossings.take(np.array([row])), margin)
        depths = np.append(_depths_behind(*_planes_of(one), other), _depths_behind(*_planes_of(other), one))
        is_kept[row] = depths.min(initial=np.inf) > margin
    return crossings.take(is_kept)


def _corners_at(moving: Surface, still: Surface, crossings: _Crossings, margin: float) -> list[Points]:
    """Return the corners of the moving triangles that meet at the crossings, and those of the still ones."""
    found = []
    for surface, rows in ((moving, crossings.moving_rows), (still, crossings.still_rows)):
        near = [surface.triangles_at(row, point, 2 * margin) for row, point in zip(rows, crossings.points)]
        found.append(surface.corners(np.concatenate(near)))
    return found


def _measure(moving: Surface, still: Surface, crossings: _Crossings, margin: float) -> Overlap | None:
    """Return the overlap of two pieces by the face, of those that cross, that the other reaches least far behind."""
    if crossings.is_sure.any():
        crossings = crossings.take(crossings.is_sure)
        moving_corners, still_corners = moving.corners(crossings.moving_rows), still.corners(crossings.still_rows)
    else:
        moving_corners, still_corners = _corners_at(moving, still, crossings, margin)
    moving_piece, still_piece = moving.pieces[crossings.moving_rows[0]], still.pieces[crossings.still_rows[0]]
    moving_points, still_points = moving.points_of(moving_piece), still.points_of(still_piece)

    middle = (moving_points.min(0) + moving_points.max(0)) / 2
    is_inside = still.winding_number(still_piece, middle) > _INSIDE
    still_normals, still_levels = _planes_of(still_corners[:, ::-1] if is_inside else still_corners)
    moving_normals, moving_levels = _planes_of(moving_corners)
    # A flat piece has no inside, so it can be left on either side.
    if is_flat(still_points, margin):
        still_normals, still_levels = (np.concatenate([each, -each]) for each in (still_normals, still_levels))
    if is_flat(moving_points, margin):
        moving_normals, moving_levels = (np.concatenate([each, -each]) for each in (moving_normals, moving_levels))

    still_depths = _depths_behind(still_normals, still_levels, moving_points)
    moving_depths = _depths_behind(moving_normals, moving_levels, still_points)
    depths = np.concatenate([still_depths, moving_depths])
    if not margin < depths.min(initial=np.inf) < np.inf:
        return None
    reach = np.hypot(*crossings.points[:, :2].T).max()
    hinge_radius = min(_HINGE_DEPTHS * depths.min(), _HINGE_REACHES * reach)

    directions = np.concatenate([still_normals, -moving_normals])
    levels = np.concatenate([still_levels, moving_depths - moving_levels])
    way_out = None if reach < hinge_radius else _way_out(directions, depths, levels, crossings.points)
    return Overlap(moving_piece, still_piece, hinge_radius, way_out)


def _way_out(directions: Vectors, depths: Lengths, levels: Floats, crossings: Points) -> WayOut | None:
    """Return the shortest of these ways that frees all the crossings. A face of a hollow piece may free only some."""
    heights = directions @ crossings.T
    whole_depths = np.maximum(depths, np.ptp(heights, axis=1))
    best = whole_depths.argmin()
    if whole_depths[best] > _LONGEST_WAY_OUT * depths.min():
        return None
    return WayOut(directions[best], whole_depths[best], max(levels[best], heights[best].max()))


def _depths_behind(normals: Vectors, levels: Floats, points: Points) -> Lengths:
    """Return how far the points reach behind each plane."""
    return levels - (normals @ points.reshape(-1, 3).T).min(1)


def _planes_of(corners: Points) -> tuple[Vectors, Floats]:
    """Return the normals of some triangles' planes, and the level of each along its normal. Like ones come once."""
    normals = normals_of(corners)
    levels = dot(normals, corners[:, 0])
    rows = np.flatnonzero(normals.any(1))
    scaled_levels = levels / max(abs(levels).max(), np.finfo(float).tiny)
    planes = np.column_stack([normals, scaled_levels])[rows].round(_PLANE_DECIMALS) + 0.0
    rows = rows[np.unique(planes, axis=0, return_index=True)[1]]
    rows = rows[:: 1 + len(rows) // _MOST_PLANES]
    return normals[rows], levels[rows]
