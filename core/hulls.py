"""The convex hull of points in a plane.

That of `mathutils` loses corners in Blender 5.3 where points nearly coincide, as on any prism seen along its axis.
"""

from math import tau

import numpy as np

from .arrays import Floats, Indices
from .rotations import length
from .tolerances import NEGLIGIBLE

_BEARINGS = np.linspace(0, tau, 16, endpoint=False)
COMPASS = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])  # the directions in which a polygon is measured

_GRID_STEPS = 2**24  # across the points. Whole numbers on that grid have exact cross products


def convex_hull(points: Floats) -> Indices:
    """Return the indices of the corners of the smallest convex polygon round 2D points, counter-clockwise."""
    extremes = points[(COMPASS @ points.T).argmax(1)]
    size = np.ptp(extremes, axis=0).max()
    if size == 0:
        return np.zeros(1, int)

    # Those that lie well within the extremes are left out first, which is much quicker than sorting them.
    outwards = sides_of(extremes) @ [[0, -1], [1, 0]]
    limits = (outwards * extremes).sum(1) - NEGLIGIBLE * size * length(outwards)
    outer = np.flatnonzero((outwards @ points.T > limits[:, None]).any(0))

    on_grid = np.round((points[outer] - extremes.min(0)) / size * _GRID_STEPS).astype(np.int64)
    _, left_to_right = np.unique(on_grid[:, 0] * 2 * _GRID_STEPS + on_grid[:, 1], return_index=True)
    lower, upper = _turning_left(on_grid, left_to_right), _turning_left(on_grid, left_to_right[::-1])
    return _without_false_corners(points, outer[np.concatenate([lower[:-1], upper[:-1]])], size)


def sides_of(polygon: Floats) -> Floats:
    """Return the step from each corner to the next."""
    return np.roll(polygon, -1, axis=0) - polygon


def _turning_left(points: Indices, chain: Indices) -> Indices:
    """Return what is left of a sorted chain of points once it turns left at each. That is one half of the hull."""
    while True:
        steps = np.diff(points[chain], axis=0)
        is_corner = _cross(steps[:-1], steps[1:]) > 0
        if is_corner.all():
            return chain
        chain = chain[np.concatenate([[True], is_corner, [True]])]


def _without_false_corners(points: Floats, hull: Indices, size: float) -> Indices:
    """Return the hull without the corners that only the grid has made: those that are there twice, or bend inwards."""
    hull = hull[length(sides_of(points[hull])) > NEGLIGIBLE * size]
    while True:
        sides = sides_of(points[hull])
        sides_before = np.roll(sides, 1, axis=0)
        is_blunt = (sides_before * sides).sum(1) > 0
        is_false = is_blunt & (_cross(sides_before, sides) <= NEGLIGIBLE**2 * size**2)
        if not is_false.any():
            return hull
        hull = hull[~is_false]


def _cross(first: Floats | Indices, second: Floats | Indices) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
