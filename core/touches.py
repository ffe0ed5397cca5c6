"""The angles at which a turning triangle touches a still one, in closed form.

Two triangles first touch where a vertex of one meets the face of the other, or where two edges meet. For a turn by θ
about Z, each of those is an equation a·cos θ + b·sin θ + c = 0. No steps are taken, so nothing is too thin to be hit.
"""

from dataclasses import dataclass, fields, replace
from math import tau

import numpy as np

from .arrays import Angles, Floats, Indices, Mask, Points, Vectors
from .rotations import dot, length, unit
from .surfaces import NEXT_CORNER, Surface, distances_to, normals_of

NO_VERTEX = -1

_LEAST_SINE = 1e-6  # edges that are more nearly parallel meet at their ends, where a vertex meets a face too


@dataclass(frozen=True)
class Touches:
    """A row for each time that a part of a moving triangle meets a part of a still one.

    A part is given by two vertices: those of an edge, the same one twice for a vertex, or `NO_VERTEX` for a face.
    """

    angles: Angles
    points: Points
    normals: Vectors  # of the plane that the two parts touch in, pointing against the motion
    moving_parts: Indices  # (n, 2)
    still_parts: Indices  # (n, 2)
    still_triangles: Indices

    def take(self, rows: Indices | Mask) -> "Touches":
        return Touches(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def closing_speeds(self) -> Floats:
        """How fast the two parts come together, in units a radian."""
        return -dot(velocities_at(self.points), self.normals)


def find_touches(
    moving: Surface, still: Surface, moving_rows: Indices, still_rows: Indices, limit: float, margin: float
) -> Touches:
    """Return the touches of pairs of triangles before the angle `limit`, the earliest first."""
    pairs = _Pairs(moving, still, moving_rows, still_rows, limit, margin)
    kinds = [pairs.vertices_on_faces(), pairs.faces_on_vertices(), pairs.edges_on_edges()]
    touches = Touches(*(np.concatenate([getattr(kind, field.name) for kind in kinds]) for field in fields(Touches)))
    signs = np.where(touches.closing_speeds < 0, -1, 1)
    touches = replace(touches, normals=touches.normals * signs[:, None])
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
        self._moving_vertices = moving.triangles[moving_rows]
        self._still_vertices = still.triangles[still_rows]
        self._moving_corners = moving.points[self._moving_vertices]
        self._still_corners = still.points[self._still_vertices]
        self._still_rows = still_rows
        self._limit = limit
        self._margin = margin

    def vertices_on_faces(self) -> Touches:
        """Return where a moving vertex meets a still face."""
        normals = normals_of(self._still_corners)
        equations = _product_terms(self._moving_corners, normals[:, None])
        equations[2] -= dot(normals, self._still_corners[:, 0])[:, None]
        (pairs, corners), angles = self._solve(equations)

        points = turned(self._moving_corners[pairs, corners], angles)
        vertices = self._moving_vertices[pairs, corners, None].repeat(2, 1)
        faces = np.full_like(vertices, NO_VERTEX)
        touches = Touches(angles, points, normals[pairs], vertices, faces, self._still_rows[pairs])
        return touches.take(distances_to(self._still_corners[pairs], points) <= self._margin)

    def faces_on_vertices(self) -> Touches:
        """Return where a moving face meets a still vertex."""
        normals = normals_of(self._moving_corners)
        equations = _product_terms(normals[:, None], self._still_corners)
        equations[2] -= dot(normals, self._moving_corners[:, 0])[:, None]
        (pairs, corners), angles = self._solve(equations)

        points = self._still_corners[pairs, corners]
        vertices = self._still_vertices[pairs, corners, None].repeat(2, 1)
        faces = np.full_like(vertices, NO_VERTEX)
        touches = Touches(angles, points, turned(normals[pairs], angles), faces, vertices, self._still_rows[pairs])
        return touches.take(distances_to(self._moving_corners[pairs], turned(points, -angles)) <= self._margin)

    def edges_on_edges(self) -> Touches:
        """Return where a moving edge meets a still one."""
        moving_edges = self._moving_corners[:, NEXT_CORNER] - self._moving_corners
        still_edges = self._still_corners[:, NEXT_CORNER] - self._still_corners
        # Two lines meet where the direction of each, times the moment of the other, adds up to zero.
        moving_directions = unit(moving_edges)[:, :, None]
        still_directions = unit(still_edges)[:, None]
        moving_moments = np.cross(self._moving_corners[:, :, None], moving_directions)
        still_moments = np.cross(self._still_corners[:, None], still_directions)
        equations = _product_terms(moving_directions, still_moments) + _product_terms(moving_moments, still_directions)
        (pairs, ours, theirs), angles = self._solve(equations)

        starts = turned(self._moving_corners[pairs, ours], angles)
        edges = turned(moving_edges[pairs, ours], angles)
        points, normals, do_meet = _crossings(
            starts, edges, self._still_corners[pairs, theirs], still_edges[pairs, theirs], self._margin
        )
        moving_parts = _edge_vertices(self._moving_vertices[pairs], ours)
        still_parts = _edge_vertices(self._still_vertices[pairs], theirs)
        return Touches(angles, points, normals, moving_parts, still_parts, self._still_rows[pairs]).take(do_meet)

    def _solve(self, equations: Floats) -> tuple[tuple[Indices, ...], Angles]:
        """Return the places and the angles of the roots before the limit. `equations` holds a, b and c, stacked."""
        amplitudes = np.hypot(equations[0], equations[1])
        places = np.nonzero((amplitudes > self._margin) & (abs(equations[2]) < amplitudes))
        a, b, c = equations[:, *places]
        phases = np.arctan2(b, a)
        spreads = np.arccos(-c / amplitudes[places])
        angles = np.array([phases - spreads, phases + spreads]) % tau

        # Rounding may have put parts that rest on each other just past their touch.
        is_just_past = (abs(a + c) <= self._margin) & (tau - angles < angles[::-1]) & (angles >= angles[::-1])
        angles[is_just_past] = 0
        roots, rows = np.nonzero(angles < self._limit)
        return tuple(index[rows] for index in places), angles[roots, rows]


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


def _edge_vertices(triangles: Indices, corners: Indices) -> Indices:
    """Return the two vertices of the edge that starts at one corner of each triangle."""
    ends = np.stack([corners, np.take(NEXT_CORNER, corners)], 1)
    return np.take_along_axis(triangles, ends, 1)
