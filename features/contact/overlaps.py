"""Pieces that are sunk into each other before the turn, as a post is in the ground or a pin in its hinge.

A piece is a connected surface, whichever meshes its triangles are from.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Indices, Lengths, Mask, Points, Vectors
from ...core.rotations import dot, unit
from .surfaces import NEXT_CORNER, Surface, distances_to, distances_to_edges, is_flat, normals_of, thinnest_direction
from .sweeps import Candidates, distances_from_axis
from .touches import velocities_at

_MOST_PLANES = 64  # of the faces that cross, that are tried as the way out
_PLANE_DECIMALS = 3  # of a normal, in telling planes apart
_MOST_POINTS = 24  # where surfaces may only touch, that get a closer look
# A pin that turns in its hinge stays about its own depth from the axis, and not much further than where it crosses.
_HINGE_DEPTHS = 3
_HINGE_REACHES = 1.5
_LONGEST_WAY_OUT = 3  # times the least depth behind any face
_BESIDE_CROSSINGS = 0.05  # of their extent: how far a slanted piece may reach out from under them
_MOST_OVERLAPS = 8  # of two pieces. A part that fills its room has six
_DEEPEST_IN_SHEET = 0.25  # of a part's height. Deeper, as in water, the sheet's normal says which side is up
_HALF_A_FACE = 0.5  # in a count of faces that is a sum of cosines, and so is not quite whole
# The sides of an octagon just count as round.
_RIM = 0.92  # of a post's radius: how near its sides may come to its axis
_ROUND = 0.39  # the sine of the angle at which they may stand to the turn
_MOST_TAPER = 0.5  # the sine of the angle between the side of a post and its axis
INSIDE = 0.25  # a winding number. A room that is made from a cube has 1, and a floor that faces down nearly a half


@dataclass(frozen=True)
class WayOut:
    """A move that would leave the moving piece only touching what it is sunk into."""

    direction: Vectors
    depth: float
    level: float  # along the direction, of the surface that it is sunk into


@dataclass(frozen=True)
class Overlap:
    """A place where a moving piece is sunk into a still one."""

    moving_piece: int
    still_piece: int
    still_vertices: Mask  # those that would have to move back in its place
    way_out: WayOut
    hinge_radius: float  # within this of the axis, the two are a hinge
    reach: float  # how far from the axis they cross
    heights: tuple[float, float]  # the least and the greatest at which the two pieces cross
    is_floor: bool  # what lies beyond the surface is buried. It is not so with a sheet that cuts through the part

    @property
    def pieces(self) -> tuple[int, int]:
        return self.moving_piece, self.still_piece

    @property
    def is_only_hinge(self) -> bool:
        return self.reach < self.hinge_radius

    @property
    def near_axis(self) -> float:
        """Within this distance of the axis, a sunk part cannot turn without going deeper."""
        return _HINGE_DEPTHS * self.way_out.depth

    @property
    def deepens_beyond(self) -> float:
        """How far from the axis it must go deeper for that to count."""
        return max(self.near_axis, self.hinge_radius)


@dataclass(frozen=True)
class _WaysOut:
    """A row for each face that crosses."""

    directions: Vectors
    face_levels: Floats
    is_moving_face: Mask
    depths: Lengths  # of all the other piece behind it
    depths_there: Lengths  # of the part that is where the crossings are

    def shortest(self) -> WayOut:
        row = int(self.depths.argmin())
        return self._way_out(row, self.depths[row])

    def shortest_for_all(self, crossings: Points, margin: float) -> WayOut | None:
        """Return the shortest that frees all these crossings, unless it is much longer than the shortest of all."""
        heights = self.directions @ crossings.T
        depths = np.where(self.depths_there > margin, self.depths_there, self.depths)
        depths = np.maximum(depths, np.ptp(heights, axis=1))
        row = int(depths.argmin())
        if depths[row] > _LONGEST_WAY_OUT * self.depths.min():
            return None
        way = self._way_out(row, depths[row])
        return replace(way, level=max(way.level, heights[row].max()))

    def _way_out(self, row: int, depth: float) -> WayOut:
        level = self.face_levels[row] + (depth if self.is_moving_face[row] else 0)
        return WayOut(self.directions[row], depth, level)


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
    overlaps: list[Overlap] = []
    for pair in np.unique(pieces, axis=0):
        theirs = crossings.take((pieces == pair).all(1))
        overlaps += _PiecePair(moving, still, pair[0], pair[1], margin).overlaps(theirs)
    return overlaps


def _crossings(
    moving: Surface, still: Surface, batch: Candidates, margin: float
) -> list[tuple[Indices, Indices, Points, Mask]]:
    """Return the fields of `_Crossings` for the moving edges, and for the still ones."""
    corners = moving.corners(batch.moving_rows), still.corners(batch.still_rows)
    found = []
    for edged, faced in (corners, corners[::-1]):
        pairs, points = edges_through_faces(edged, faced, margin)
        is_sure = distances_to_edges(faced[pairs], points) > 2 * margin
        found.append((batch.moving_rows[pairs], batch.still_rows[pairs], points, is_sure))
    return found


def edges_through_faces(edged: Points, faced: Points, margin: float) -> tuple[Indices, Points]:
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


class _PiecePair:
    """A moving piece and a still one that cross."""

    def __init__(self, moving: Surface, still: Surface, moving_piece: int, still_piece: int, margin: float) -> None:
        self.moving, self.still, self.margin = moving, still, margin
        self.moving_piece, self.still_piece = moving_piece, still_piece
        self.moving_points, self.still_points = moving.points_of(moving_piece), still.points_of(still_piece)
        self.is_inside = still.winding_number(still_piece, moving.middle_of(moving_piece)) > INSIDE

    def overlaps(self, crossings: _Crossings) -> Iterator[Overlap]:
        """Yield one overlap if one short way frees all the crossings. Else each face that it is sunk into has its own.

        So a crate that is sunk into the floor and the wall of one room is as it would be with two.
        """
        reach = np.hypot(*crossings.points[:, :2].T).max()
        heights_along_axis = crossings.points[:, 2].min(), crossings.points[:, 2].max()
        if crossings.is_sure.any():
            crossings = crossings.take(crossings.is_sure)
        for count in range(_MOST_OVERLAPS):
            ways = self._ways_out(crossings)
            if not self.margin < ways.depths.min(initial=np.inf) < np.inf:
                return
            for_all = ways.shortest_for_all(crossings.points, self.margin)
            way = for_all or ways.shortest()
            heights = crossings.points @ way.direction - way.level
            is_freed = (heights <= 2 * self.margin) & (heights >= -way.depth - 2 * self.margin)
            is_last = for_all is not None or is_freed.all() or not is_freed.any()

            hinge_radius = min(_HINGE_DEPTHS * min(way.depth, ways.depths.min()), _HINGE_REACHES * reach)
            hinge_radius = max(hinge_radius, self._radius_of_post(way, reach))
            # A pin, or one of several faces, moves back alone. The rest of its piece may be anything.
            is_whole_piece = for_all is not None and count == 0 and reach >= hinge_radius
            vertices = is_whole_piece | (abs(self.still.points @ way.direction - way.level) <= 2 * self.margin)
            pieces = self.moving_piece, self.still_piece
            yield Overlap(*pieces, vertices, way, hinge_radius, reach, heights_along_axis, self._is_floor(way))
            if is_last:
                return
            crossings = crossings.take(~is_freed)

    def _is_floor(self, way: WayOut) -> bool:
        """Return whether the part stands in the still piece. It does not in a sheet that it is mostly behind."""
        is_deep = way.depth > _DEEPEST_IN_SHEET * np.ptp(self.moving_points @ way.direction)
        if not (is_deep and is_flat(self.still_points, self.margin)):
            return True
        normals = normals_of(self.still.corners(self.still.pieces == self.still_piece))
        facing_way_out = normals.sum(0) @ way.direction  # each face adds 1 or -1, so doubled ones cancel
        return bool(facing_way_out > -_HALF_A_FACE)

    def _radius_of_post(self, way: WayOut, reach: float) -> float:
        """Return the radius of a round post about the axis, if the moving piece is only sunk into its rim, or else 0.

        It is round if no face in that rim stands across the turn, as those of a lug or a gap do. No turn then goes
        deeper there, but for the corners of its flat sides.
        """
        if abs(way.direction[2]) > _MOST_TAPER:  # it is sunk into a floor
            return 0.0
        part = _level_with(self.moving, self.moving_piece, self.still_points, self.margin)
        nearest = _least_radii(part).min(initial=reach)
        if nearest < _RIM * reach - way.depth:
            return 0.0
        radius = reach / _RIM
        post = _level_with(self.still, self.still_piece, self.moving_points, self.margin)
        post = post[_least_radii(post) < radius]
        across_turn = abs(dot(normals_of(post)[:, None], unit(velocities_at(post))))
        is_in_rim = np.hypot(post[..., 0], post[..., 1]) > nearest
        return radius if (across_turn[is_in_rim] <= _ROUND).all() else 0.0

    def _ways_out(self, crossings: _Crossings) -> _WaysOut:
        """Return a way out for each face that crosses, by how far the other piece reaches behind it."""
        if crossings.is_sure.any():
            moving_corners = self.moving.corners(crossings.moving_rows)
            still_corners = self.still.corners(crossings.still_rows)
        else:
            moving_corners, still_corners = _corners_at(self.moving, self.still, crossings, self.margin)
        if self.is_inside:
            still_corners = still_corners[:, ::-1]
        still_normals, still_levels = self._planes(still_corners, self.still_points)
        moving_normals, moving_levels = self._planes(moving_corners, self.moving_points)

        # Where only bevels cross, the flat faces between them do not. The crossings themselves then show the plane.
        across = thinnest_direction(crossings.points) * np.array([[1], [-1]])
        still_normals = np.concatenate([still_normals, across])
        still_levels = np.concatenate([still_levels, (across @ self.still_points.T).max(1)])

        of_still = self._depths_at(crossings.points, still_normals, still_levels, self.moving_points)
        of_moving = self._depths_at(crossings.points, moving_normals, moving_levels, self.still_points)
        depths, depths_there = np.concatenate([of_still, of_moving], axis=1)
        return _WaysOut(
            directions=np.concatenate([still_normals, -moving_normals]),
            face_levels=np.concatenate([still_levels, -moving_levels]),
            is_moving_face=np.arange(len(depths)) >= len(still_levels),
            depths=depths,
            depths_there=depths_there,
        )

    def _depths_at(self, crossings: Points, normals: Vectors, levels: Floats, points: Points) -> Lengths:
        """Return how far the points reach behind each plane: all of them, and those where the crossings are.

        The second leaves out a part of the piece that hangs over the table's edge.
        """
        across = unit(np.cross(normals, np.eye(3)[abs(normals).argmin(1)]))
        is_there = np.ones((len(normals), len(points)), bool)
        for directions in (across, np.cross(normals, across)):
            of_crossings, places = directions @ crossings.T, directions @ points.T
            low, high = of_crossings.min(1, keepdims=True), of_crossings.max(1, keepdims=True)
            room = _BESIDE_CROSSINGS * (high - low) + 2 * self.margin
            is_there &= (places >= low - room) & (places <= high + room)

        depths = levels[:, None] - normals @ points.T
        return np.array([depths.max(1), np.where(is_there, depths, 0).max(1)])

    def _planes(self, corners: Points, piece_points: Points) -> tuple[Vectors, Floats]:
        """Return the planes of some triangles of a piece. A flat piece has no inside, so it is left on either side."""
        normals, levels = _planes_of(corners)
        if is_flat(piece_points, self.margin):
            return np.concatenate([normals, -normals]), np.concatenate([levels, -levels])
        return normals, levels


def _least_radii(corners: Points) -> Lengths:
    """Return how close each triangle comes to the axis."""
    x, y, _ = corners.T
    return distances_from_axis(x, y)


def _level_with(surface: Surface, piece: int, points: Points, margin: float) -> Points:
    """Return the corners of a piece's triangles that reach in between the heights of some points."""
    corners = surface.corners(surface.pieces == piece)
    heights = corners[..., 2]
    return corners[(heights.max(1) > points[:, 2].min() + margin) & (heights.min(1) < points[:, 2].max() - margin)]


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
