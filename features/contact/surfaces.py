"""Triangles that share their corners, and what they look like round one point."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Indices, Lengths, Mask, Points, Vectors
from ...core.rotations import dot, length, unit

NEXT_CORNER = [1, 2, 0]

_NEXT_AXIS = np.array([1, 2, 0])
_PREVIOUS_AXIS = np.array([2, 0, 1])


class Surface:
    """The triangles of some meshes. A mesh's vertices at one place are merged, which mends its split edges."""

    def __init__(self, points: Points, triangles: Indices, meshes: Indices) -> None:
        self.points = points
        self.triangles = triangles  # (n, 3)
        self.meshes = meshes  # (n,): which mesh each triangle is from

    @staticmethod
    def join(meshes: Sequence[tuple[Points, Indices]]) -> "Surface":
        """Return one surface of meshes that are each given as their points and their triangles."""
        point_counts = [len(points) for points, _ in meshes]
        starts = np.cumsum([0, *point_counts])
        points = np.concatenate([points for points, _ in meshes])
        triangles = np.concatenate([triangles + start for (_, triangles), start in zip(meshes, starts)])
        mesh_of_point = np.repeat(np.arange(len(meshes)), point_counts)
        merged = _first_of_equal_rows(np.column_stack([points, mesh_of_point]))
        return Surface(points, merged[triangles], mesh_of_point[triangles[:, 0]])

    def corners(self, rows: Indices | Mask) -> Points:
        """Return the corners of some triangles, as (n, 3, 3)."""
        return self.points[self.triangles[rows]]

    def points_of(self, mesh: int) -> Points:
        return self.points[np.unique(self.triangles[self.meshes == mesh])]

    def triangles_at(self, mesh: int, point: Points, margin: float) -> Indices:
        """Return the triangles of one mesh that pass within the margin of a point."""
        low, high = self._boxes
        is_near = (low <= point[:, None] + margin) & (high >= point[:, None] - margin)
        rows = np.flatnonzero(is_near.all(0))
        rows = rows[self.meshes[rows] == mesh]
        return rows[distances_to(self.corners(rows), point) <= margin]

    def cut_out(self, mesh: int, point: Points, size: float, margin: float) -> Points:
        """Return the shape of one mesh at a point on it: its triangles there, drawn in to within `size` of it."""
        offsets = self.corners(self.triangles_at(mesh, point, margin)) - point
        distances = length(offsets)[..., None]
        return point + offsets * size / np.maximum(distances, size)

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


def normals_of(corners: Points) -> Vectors:
    """Return the unit normals of triangles. One with no area has zero."""
    first = corners[..., 0, :]
    return unit(_cross(corners[..., 1, :] - first, corners[..., 2, :] - first))


def distances_to(corners: Points, points: Points) -> Lengths:
    """Return the distance from each triangle to its point."""
    edges = corners[:, NEXT_CORNER] - corners
    offsets = points[..., None, :] - corners
    squared_lengths = np.maximum(dot(edges, edges), np.finfo(float).tiny)
    along = dot(offsets, edges).clip(0, squared_lengths) / squared_lengths
    to_edges = length(offsets - along[..., None] * edges).min(1)

    normals = normals_of(corners)
    is_over_face = (dot(_cross(edges, offsets), normals[:, None]) > 0).all(1)
    return np.where(is_over_face, abs(dot(offsets[:, 0], normals)), to_edges)


def _cross(one: Vectors, other: Vectors) -> Vectors:
    """Return the cross products. For the few triangles at one point, `np.cross` takes several times as long."""
    return one[..., _NEXT_AXIS] * other[..., _PREVIOUS_AXIS] - one[..., _PREVIOUS_AXIS] * other[..., _NEXT_AXIS]


def _first_of_equal_rows(table: Floats) -> Indices:
    """Return, for each row, the number of one row that stands for all those equal to it."""
    order = np.lexsort(table.T)
    is_new = np.concatenate([[True], np.diff(table[order], axis=0).any(1)])
    numbers = np.empty(len(table), int)
    numbers[order] = order[is_new][np.cumsum(is_new) - 1]
    return numbers
