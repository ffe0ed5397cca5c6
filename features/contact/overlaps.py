"""Meshes that are sunk into each other before the turn, as a post is in the ground or a pin in its hinge."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Indices, Lengths, Points, Vectors
from ...core.rotations import dot
from .surfaces import NEXT_CORNER, Surface, distances_to, normals_of
from .sweeps import Candidates

_MOST_POINTS = 24  # where two meshes cross, at which their faces are tried as the way out


@dataclass(frozen=True)
class Overlap:
    """The shortest way to part a moving mesh from a still one."""

    still_mesh: int
    way_out: Vectors  # the direction in which the moving mesh would come free
    depth: float
    reach: float  # the greatest distance from the axis at which the two cross


def find_overlaps(moving: Surface, still: Surface, batches: Iterable[Candidates], margin: float) -> list[Overlap]:
    """Return the overlaps among batches of pairs of triangles. Meshes that only touch have none."""
    crossings: dict[tuple[int, int], list[Points]] = {}
    for batch in batches:
        moving_rows = batch.moving_rows
        still_rows = batch.still_rows
        moving_corners = moving.corners(moving_rows)
        still_corners = still.corners(still_rows)
        for edged, faced in ((moving_corners, still_corners), (still_corners, moving_corners)):
            pairs, points = _edges_through_faces(edged, faced, margin)
            meshes = np.stack([moving.meshes[moving_rows[pairs]], still.meshes[still_rows[pairs]]], 1)
            for moving_mesh, still_mesh in set(map(tuple, meshes.tolist())):
                is_theirs = (meshes == (moving_mesh, still_mesh)).all(1)
                crossings.setdefault((moving_mesh, still_mesh), []).append(points[is_theirs])

    overlaps = [
        _measure(moving, still, moving_mesh, still_mesh, np.concatenate(points), margin)
        for (moving_mesh, still_mesh), points in crossings.items()
    ]
    return [overlap for overlap in overlaps if margin < overlap.depth < np.inf]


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


def _measure(
    moving: Surface, still: Surface, moving_mesh: int, still_mesh: int, crossings: Points, margin: float
) -> Overlap:
    """Return the overlap by the face, of those where the meshes cross, that the other mesh reaches least far behind."""
    tried = crossings[np.unique(np.linspace(0, len(crossings) - 1, _MOST_POINTS).astype(int))]
    still_normals, still_depths = _depths_behind(still, still_mesh, tried, moving.points_of(moving_mesh), margin)
    moving_normals, moving_depths = _depths_behind(moving, moving_mesh, tried, still.points_of(still_mesh), margin)

    ways_out = np.concatenate([still_normals, -moving_normals])
    depths = np.concatenate([still_depths, moving_depths])
    shortest = depths.argmin()
    reach = np.hypot(crossings[:, 0], crossings[:, 1]).max()
    return Overlap(still_mesh, ways_out[shortest], float(depths[shortest]), float(reach))


def _depths_behind(
    surface: Surface, mesh: int, crossings: Points, other_points: Points, margin: float
) -> tuple[Vectors, Lengths]:
    """Return the normals of a mesh's faces at the crossings, and how far the other points reach behind each."""
    rows = np.unique(np.concatenate([surface.triangles_at(mesh, point, 2 * margin) for point in crossings]))
    corners = surface.corners(rows)
    normals = normals_of(corners)
    levels = dot(normals, corners[:, 0])

    # A flat mesh has no inside, so it can be left on either side.
    own_points = surface.points_of(mesh)
    if len(normals) and np.ptp(own_points @ normals[0]) <= margin:
        normals = np.concatenate([normals, -normals])
        levels = np.concatenate([levels, -levels])
    depths = np.array([level - (other_points @ normal).min() for normal, level in zip(normals, levels)])
    return normals, np.where(normals.any(1), depths, np.inf)
