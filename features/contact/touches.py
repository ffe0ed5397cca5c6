"""The angles at which a turning triangle touches a still one, in closed form.

Two triangles first touch where a vertex of one meets the face of the other, or where two edges meet. For a turn by θ
about Z, the gap between those is a·cos θ + b·sin θ + c. No steps are taken, so nothing is too thin to be hit.
"""

from dataclasses import dataclass, fields
from math import tau

import numpy as np

from ...core.arrays import Angles, Floats, Indices, Mask, Points, Vectors
from ...core.rotations import dot, length, unit
from .surfaces import NEXT_CORNER, Surface, distances_to, normals_of
from .sweeps import Candidates

NO_VERTEX = -1

# Speeds are read this many radians after a touch, so that a vertex which only curves into a face is closing on it.
# Within that angle a circle leaves its tangent by about the margin.
LOOK_AHEAD = 0.005

_LEAST_SINE = 1e-6  # edges that are more nearly parallel meet at their ends, where a vertex meets a face too


@dataclass(frozen=True)
class Touches:
    """A row for each time that a part of a moving triangle meets a part of a still one.

    A part is given by two vertices: those of an edge, the same one twice for a vertex, or `NO_VERTEX` for a face.
    """

    angles: Angles
    points: Points
    normals: Vectors  # of the plane that the two parts touch in, pointing against the motion
    closing_speeds: Floats  # along the normal, in units a radian
    moving_parts: Indices  # (n, 2)
    still_parts: Indices  # (n, 2)
    moving_rows: Indices
    still_rows: Indices

    def take(self, rows: Indices | Mask) -> "Touches":
        return Touches(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class _Roots:
    """The angles at which some gaps are zero."""

    pairs: Indices
    corners: tuple[Indices, ...]  # of the vertex, or of the starts of the moving and the still edge
    angles: Angles
    slopes: Floats  # how fast each gap grows


def stay_apart(moving: Surface, still: Surface, candidates: Candidates, margin: float) -> Mask:
    """Return the pairs whose moving triangle surely keeps to one side of the still one's plane while it passes.

    This is a quick first look. One that lies in the plane has the side that the normal points to.
    """
    starts = np.maximum(candidates.first_angles - LOOK_AHEAD, 0)[:, None]
    spans = candidates.last_angles[:, None] - starts + LOOK_AHEAD
    corners = turned(moving.corners(candidates.moving_rows), starts)
    still_corners = still.corners(candidates.still_rows)
    normals = normals_of(still_corners)[:, None]

    heights = dot(corners - still_corners[:, :1], normals)
    is_below = heights.mean(1, keepdims=True) < -margin
    sides = np.where(is_below, -1, 1)
    climbs = dot(velocities_at(corners), normals) * spans
    # A point on a circle falls behind its tangent by no more than this.
    curving = np.hypot(corners[..., 0], corners[..., 1]) * spans**2 / 2
    starts_on_its_side = sides * heights >= -margin
    ends_on_its_side = sides * (heights + climbs) - curving > margin
    return (starts_on_its_side & ends_on_its_side).all(1)


def find_touches(
    moving: Surface, still: Surface, moving_rows: Indices, still_rows: Indices, limit: float, margin: float
) -> Touches:
    """Return the touches of pairs of triangles before the angle `limit`, the earliest first."""
    pairs = _Pairs(moving, still, moving_rows, still_rows, limit, margin)
    kinds = [pairs.vertices_on_faces(), pairs.faces_on_vertices(), pairs.edges_on_edges()]
    touches = Touches(*(np.concatenate([getattr(kind, field.name) for kind in kinds]) for field in fields(Touches)))
    return touches.take(np.argsort(touches.angles))


def turned(vectors: Vectors, angles: Angles | float) -> Vectors:
    """Return points or directions turned about Z. This is several times faster than a matrix for each."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    cosines = np.cos(angles)
    sines = np.sin(angles)
    return np.stack([x * cosines - y * sines, x * sines + y * cosines, z], -1)


def velocities_at(points: Points) -> Vectors:
    """Return how points move as they turn about Z, in units a radian."""
    return points[..., [1, 0, 2]] * (-1, 1, 0)


class _Pairs:
    """Pairs of a moving and a still triangle."""

    def __init__(
        self, moving: Surface, still: Surface, moving_rows: Indices, still_rows: Indices, limit: float, margin: float
    ) -> None:
        self._moving_rows = moving_rows
        self._still_rows = still_rows
        self._moving_vertices = moving.triangles[moving_rows]
        self._still_vertices = still.triangles[still_rows]
        self._moving_corners = moving.points[self._moving_vertices]
        self._still_corners = still.points[self._still_vertices]
        self._limit = limit
        self._margin = margin

    def vertices_on_faces(self) -> Touches:
        """Return where a moving vertex meets a still face."""
        normals = normals_of(self._still_corners)
        gaps = _product_terms(self._moving_corners, normals[:, None])
        gaps[2] -= dot(normals, self._still_corners[:, 0])[:, None]
        roots = self._solve(gaps)

        points = turned(self._moving_corners[roots.pairs, roots.corners[0]], roots.angles)
        vertices = self._moving_vertices[roots.pairs, roots.corners[0], None].repeat(2, 1)
        faces = np.full_like(vertices, NO_VERTEX)
        touches = self._touches(roots, points, normals[roots.pairs], vertices, faces)
        return touches.take(distances_to(self._still_corners[roots.pairs], points) <= self._margin)

    def faces_on_vertices(self) -> Touches:
        """Return where a moving face meets a still vertex."""
        normals = normals_of(self._moving_corners)
        gaps = -_product_terms(normals[:, None], self._still_corners)
        gaps[2] += dot(normals, self._moving_corners[:, 0])[:, None]
        roots = self._solve(gaps)

        points = self._still_corners[roots.pairs, roots.corners[0]]
        vertices = self._still_vertices[roots.pairs, roots.corners[0], None].repeat(2, 1)
        faces = np.full_like(vertices, NO_VERTEX)
        touches = self._touches(roots, points, turned(normals[roots.pairs], roots.angles), faces, vertices)
        points_at_start = turned(points, -roots.angles)
        return touches.take(distances_to(self._moving_corners[roots.pairs], points_at_start) <= self._margin)

    def edges_on_edges(self) -> Touches:
        """Return where a moving edge meets a still one."""
        moving_edges = self._moving_corners[:, NEXT_CORNER] - self._moving_corners
        still_edges = self._still_corners[:, NEXT_CORNER] - self._still_corners
        # The gap between two lines goes by the direction of each, times the moment of the other.
        moving_directions = unit(moving_edges)[:, :, None]
        still_directions = unit(still_edges)[:, None]
        moving_moments = np.cross(self._moving_corners[:, :, None], moving_directions)
        still_moments = np.cross(self._still_corners[:, None], still_directions)
        gaps = _product_terms(moving_directions, still_moments) + _product_terms(moving_moments, still_directions)
        roots = self._solve(gaps)

        moving_places = roots.pairs, roots.corners[0]
        still_places = roots.pairs, roots.corners[1]
        starts = turned(self._moving_corners[moving_places], roots.angles)
        edges = turned(moving_edges[moving_places], roots.angles)
        points, normals, do_meet = _crossings(
            starts, edges, self._still_corners[still_places], still_edges[still_places], self._margin
        )
        moving_parts = _edge_vertices(self._moving_vertices, *moving_places)
        still_parts = _edge_vertices(self._still_vertices, *still_places)
        return self._touches(roots, points, normals, moving_parts, still_parts).take(do_meet)

    def _solve(self, gaps: Floats) -> _Roots:
        """Return the roots that come before the limit. `gaps` holds a, b and c, stacked."""
        amplitudes = np.hypot(gaps[0], gaps[1])
        places = np.nonzero((amplitudes > self._margin) & (abs(gaps[2]) < amplitudes + self._margin))
        a, b, c = gaps[:, *places]
        phases = np.arctan2(b, a)
        spreads = np.arccos((-c / amplitudes[places]).clip(-1, 1))
        angles = np.array([phases - spreads, phases + spreads]) % tau

        # Rounding may have put parts that rest on each other just past their touch.
        other_angles = angles[::-1]
        is_nearest_to_start = (angles >= other_angles) & (tau - angles < other_angles)
        angles[is_nearest_to_start & (abs(a + c) <= self._margin)] = 0

        which, rows = np.nonzero(angles < self._limit)
        found = angles[which, rows]
        slopes = b[rows] * np.cos(found + LOOK_AHEAD) - a[rows] * np.sin(found + LOOK_AHEAD)
        pairs, *corners = (index[rows] for index in places)
        return _Roots(pairs, tuple(corners), found, slopes)

    def _touches(
        self, roots: _Roots, points: Points, normals: Vectors, moving_parts: Indices, still_parts: Indices
    ) -> Touches:
        """Return the touches at some roots. `normals` are the directions that the gaps are measured in."""
        return Touches(
            angles=roots.angles,
            points=points,
            normals=normals * -np.sign(roots.slopes)[:, None],
            closing_speeds=abs(roots.slopes),
            moving_parts=moving_parts,
            still_parts=still_parts,
            moving_rows=self._moving_rows[roots.pairs],
            still_rows=self._still_rows[roots.pairs],
        )


def _product_terms(turning: Vectors, still: Vectors) -> Floats:
    """Return a, b and c, stacked, where the dot product of a turning and a still vector is a·cos θ + b·sin θ + c."""
    x, y, z = np.moveaxis(turning, -1, 0)
    still_x, still_y, still_z = np.moveaxis(still, -1, 0)
    return np.array([x * still_x + y * still_y, x * still_y - y * still_x, z * still_z])


def _crossings(
    starts: Points, edges: Vectors, other_starts: Points, other_edges: Vectors, margin: float
) -> tuple[Points, Vectors, Mask]:
    """Return where edges that lie in one plane cross, the normal of that plane, and whether they do cross."""
    normals = np.cross(edges, other_edges)
    are_askew = length(normals) > _LEAST_SINE * length(edges) * length(other_edges)
    squared_sizes = np.where(are_askew, dot(normals, normals), 1)
    offsets = other_starts - starts
    along = dot(np.cross(offsets, other_edges), normals) / squared_sizes
    along_other = dot(np.cross(offsets, edges), normals) / squared_sizes

    points = starts + along.clip(0, 1)[:, None] * edges
    other_points = other_starts + along_other.clip(0, 1)[:, None] * other_edges
    return points, unit(normals), are_askew & (length(points - other_points) <= margin)


def _edge_vertices(triangles: Indices, rows: Indices, corners: Indices) -> Indices:
    """Return the two vertices of the edge that starts at one corner of each of some triangles."""
    return np.stack([triangles[rows, corners], triangles[rows, np.take(NEXT_CORNER, corners)]], 1)
