"""Triangles that share their corners, and what they look like round one point."""

from collections.abc import Sequence
from functools import cached_property
from math import tau

import numpy as np

from ...core.arrays import Floats, Indices, Lengths, Mask, Points, Vectors
from ...core.rotations import dot, length, unit

NEXT_CORNER = [1, 2, 0]

_SAME_VERTEX = 0.05  # of the margin: what rounding leaves between the two sides of a seam
_MOSTLY_CLOSED = 0.5  # the share of a piece's area that its openings may have

_NEXT_AXIS = np.array([1, 2, 0])
_PREVIOUS_AXIS = np.array([2, 0, 1])


class Surface:
    """The triangles of some meshes. Vertices at one place are merged, so it is the same joined or split."""

    def __init__(self, points: Points, triangles: Indices, meshes: Indices) -> None:
        self.points = points
        self.triangles = triangles  # (n, 3)
        self.meshes = meshes  # (n,): which mesh each triangle is from

    @staticmethod
    def join(meshes: Sequence[tuple[Points, Indices]], margin: float) -> "Surface":
        """Return one surface of meshes that are each given as their points and their triangles."""
        point_counts = [len(points) for points, _ in meshes]
        starts = np.cumsum([0, *point_counts])
        points = np.concatenate([points for points, _ in meshes])
        triangles = np.concatenate([triangles + start for (_, triangles), start in zip(meshes, starts)])
        mesh_of_point = np.repeat(np.arange(len(meshes)), point_counts)
        merged = _first_at_same_place(points, _SAME_VERTEX * margin)
        surface = Surface(points, merged[triangles], mesh_of_point[triangles[:, 0]])
        surface._turn_right_side_out()
        return surface

    def _turn_right_side_out(self) -> None:
        """Reverse the triangles of each closed piece whose normals point inwards."""
        first, second, third = (self.points[corner] for corner in self.triangles.T)
        areas = _cross(second - first, third - first)
        volumes = dot(areas, first)
        if (np.bincount(self.meshes, volumes) >= 0).all():  # which spares most searches the finding of pieces
            return

        def by_piece(values: Floats) -> Floats:
            sums = np.zeros((len(self.points), *values.shape[1:]))
            np.add.at(sums, self.pieces, values)
            return sums[self.pieces]

        openings, whole_areas = by_piece(areas), by_piece(length(areas))
        middles = by_piece(first) / by_piece(np.ones((len(first), 1)))
        is_closed = length(openings) < _MOSTLY_CLOSED * whole_areas
        is_inside_out = is_closed & (by_piece(volumes) < dot(openings, middles))
        self.triangles[is_inside_out] = self.triangles[is_inside_out, ::-1]

    def corners(self, rows: Indices | Mask) -> Points:
        """Return the corners of some triangles, as (n, 3, 3)."""
        return self.points[self.triangles[rows]]

    @cached_property
    def pieces(self) -> Indices:
        """For each triangle, a number that it shares with all that are connected to it."""
        return _connected(self.triangles, len(self.points))

    def points_of(self, piece: int) -> Points:
        return self.points[np.unique(self.triangles[self.pieces == piece])]

    def middle_of(self, piece: int) -> Points:
        points = self.points_of(piece)
        return (points.min(0) + points.max(0)) / 2

    def triangles_at(self, row: int, point: Points, margin: float) -> Indices:
        """Return the triangles that pass within the margin of a point of one triangle, and join that one there."""
        low, high = self._boxes
        is_near = (low <= point[:, None] + margin) & (high >= point[:, None] - margin)
        near = np.flatnonzero(is_near.all(0))
        rows = np.append(row, near[distances_to(self.corners(near), point) <= margin])
        vertices, triangles = np.unique(self.triangles[rows], return_inverse=True)
        pieces = _connected(triangles.reshape(-1, 3), len(vertices))
        return rows[pieces == pieces[0]]

    def cut_out(self, row: int, point: Points, size: float, margin: float) -> Points:
        """Return the shape at a point of one triangle: the triangles there, drawn in to within `size` of it."""
        offsets = self.corners(self.triangles_at(row, point, margin)) - point
        distances = length(offsets)[..., None]
        return point + offsets * size / np.maximum(distances, size)

    def winding_number(self, piece: int, point: Points) -> float:
        """Return how much of the view from a point the backs of a piece's faces take up. In a solid that is 1."""
        first, second, third = unit(self.corners(self.pieces == piece) - point).swapaxes(0, 1)
        cosines = 1 + dot(first, second) + dot(second, third) + dot(third, first)
        return float(np.arctan2(dot(first, _cross(second, third)), cosines).sum() / tau)

    def heights_beside(self, edges: Indices, directions: Vectors) -> tuple[Lengths, Lengths]:
        """Return how far the triangles at each edge reach from it along a direction, at the least and at the most.

        An edge is two vertices. Where both are the same, it is all the triangles at that vertex that count.
        """
        starts, triangles = self._triangles_by_vertex
        vertices = edges[:, 0]
        counts = starts[vertices + 1] - starts[vertices]
        firsts = np.cumsum(counts) - counts
        edge_rows = np.repeat(np.arange(len(edges)), counts)
        places = np.arange(counts.sum()) - firsts[edge_rows] + starts[vertices][edge_rows]

        beside = self.triangles[triangles[places]]
        offsets = self.points[beside] - self.points[vertices][edge_rows, None]
        has_edge = (beside == edges[edge_rows, 1:]).any(1, keepdims=True)
        heights = np.where(has_edge, np.einsum("tcx,tx->tc", offsets, directions[edge_rows]), 0).ravel()
        first_corners = 3 * firsts
        return np.minimum.reduceat(heights, first_corners), np.maximum.reduceat(heights, first_corners)

    @cached_property
    def _boxes(self) -> tuple[Floats, Floats]:
        """The lowest and the highest coordinates of the triangles, each as (3, n)."""
        coordinates = np.ascontiguousarray(self.points.T[:, self.triangles.T])
        return coordinates.min(1), coordinates.max(1)

    @cached_property
    def _triangles_by_vertex(self) -> tuple[Indices, Indices]:
        """Where each vertex's triangles start in a list, and that list."""
        vertices = self.triangles.ravel()
        counts = np.bincount(vertices, minlength=len(self.points))
        return np.concatenate([[0], np.cumsum(counts)]), np.argsort(vertices) // 3


def thinnest_direction(points: Points) -> Vectors:
    offsets = points - points.mean(0)
    return np.linalg.eigh(offsets.T @ offsets).eigenvectors[:, 0]


def is_flat(points: Points, margin: float) -> bool:
    return bool(np.ptp(points @ thinnest_direction(points)) <= margin)


def normals_of(corners: Points) -> Vectors:
    """Return the unit normals of triangles. One with no area has zero."""
    first = corners[..., 0, :]
    return unit(_cross(corners[..., 1, :] - first, corners[..., 2, :] - first))


def distances_to(corners: Points, points: Points) -> Lengths:
    """Return the distance from each triangle to its point."""
    edges = corners[:, NEXT_CORNER] - corners
    offsets = points[..., None, :] - corners
    normals = normals_of(corners)
    is_over_face = (dot(_cross(edges, offsets), normals[:, None]) > 0).all(1)
    return np.where(is_over_face, abs(dot(offsets[:, 0], normals)), _to_nearest_edge(edges, offsets))


def distances_to_edges(corners: Points, points: Points) -> Lengths:
    """Return the distance from each triangle's nearest edge to its point."""
    return _to_nearest_edge(corners[:, NEXT_CORNER] - corners, points[..., None, :] - corners)


def _to_nearest_edge(edges: Vectors, offsets: Vectors) -> Lengths:
    squared_lengths = np.maximum(dot(edges, edges), np.finfo(float).tiny)
    along = dot(offsets, edges).clip(0, squared_lengths) / squared_lengths
    return length(offsets - along[..., None] * edges).min(1)


def _cross(one: Vectors, other: Vectors) -> Vectors:
    """Return the cross products. For the few triangles at one point, `np.cross` takes several times as long."""
    return one[..., _NEXT_AXIS] * other[..., _PREVIOUS_AXIS] - one[..., _PREVIOUS_AXIS] * other[..., _NEXT_AXIS]


def _connected(triangles: Indices, vertex_count: int) -> Indices:
    """Return, for each triangle, the lowest vertex that it is connected to."""
    lowest = np.arange(vertex_count)
    while True:
        at_corners = lowest[triangles]
        least = at_corners.min(1)
        if (at_corners == least[:, None]).all():
            return least
        np.minimum.at(lowest, at_corners.ravel(), least.repeat(3))
        while ((further := lowest[lowest]) != lowest).any():
            lowest = further


def _first_at_same_place(points: Points, tolerance: float) -> Indices:
    """Return, for each point, the number of one that stands for all those at its place.

    Along each axis, coordinates get one rank for as long as each is within the tolerance of the one before.
    """
    places = np.zeros(len(points), np.uint64)
    for coordinates in points.T:
        order = np.argsort(coordinates)
        ranks = np.zeros(len(points), np.uint64)
        ranks[order[1:]] = np.cumsum(np.diff(coordinates[order]) > tolerance)
        places = places * (ranks.max() + np.uint64(1)) + ranks
    _, firsts, groups = np.unique(places, return_index=True, return_inverse=True)
    is_there = abs(points[firsts[groups]] - points).max(1) <= 2 * tolerance  # as a long run of close ranks is not
    return np.where(is_there, firsts[groups], np.arange(len(points)))
