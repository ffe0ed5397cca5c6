"""Finds the ball or the wheel in a surface. How the surface is split into faces or meshes makes no difference."""

from dataclasses import dataclass, replace
from math import pi, radians, sqrt, tau

import numpy as np

from ...core.arrays import Floats, Indices, Lengths, Points, Vectors
from ...core.rotations import IDENTITY, length, unit

_RIM_SHARE = 0.97  # of the radius: points that are further out are on the rim
_WIDEST_GAP = radians(61)  # between two points of the rim, so that a hexagon is a wheel and a pentagon is not
_BALL_SHARE = 0.84  # of the radius, that a coarse ball reaches in every direction. A cylinder reaches 0.71 at most
_OVAL_SHARE = 0.97  # of the radius, that all the corners of a ball reach
_PLUMP_SHARE = 0.82  # the same, of the mean reach. A cylinder has 0.78 at most
_SAME_AXLE = 1 - 1e-9  # a cosine
_CLEARLY_SMALLER = 1 - 1e-4  # of a volume, so that rounding does not put a found axle before a likely one

_MOST_STRAYS = 2
_STRAY_DISTANCE = 1.1  # times that of the next vertex
_FARTHEST_LOOKED_AT = 64  # of the vertices, since each may be there once for every face


def _ring_of_directions(count: int) -> Vectors:
    """Return even directions in a plane. None is square to a side of an upright polygon, where corners would tie."""
    bearings = (np.arange(count) + 1 / pi) * tau / count
    return np.column_stack([np.cos(bearings), np.sin(bearings)])


def _sphere_of_directions(count: int) -> Vectors:
    """Return even directions in space, along Fibonacci's spiral."""
    heights = np.linspace(-1, 1, 2 * count + 1)[1::2]
    bearings = np.arange(count) * pi * (3 - sqrt(5))
    across = np.sqrt(1 - heights**2)
    return np.column_stack([across * np.cos(bearings), across * np.sin(bearings), heights])


_IN_PLANE = _ring_of_directions(48)
_IN_SPACE = _sphere_of_directions(96)


@dataclass(frozen=True)
class Round:
    """A wheel, or with no axle a ball."""

    hub: Points  # in the middle of the tread
    axle: Vectors | None
    radius: float
    width: float  # along the axle
    is_plump: bool = False  # a wheel that could pass for a ball, as an apple does
    is_oval: bool = False  # a ball whose corners are not all as far out, as an egg's are not

    @property
    def volume(self) -> float:
        return pi * self.radius**2 * self.width


def find(points: Points, triangles: Indices, likely_axles: Vectors) -> Round | None:
    """Return the ball or the wheel that the surface is, or None if it is not round.

    An axle is an axis of the surface's moments, so only those are tried, after the `likely_axles`.
    """
    points, triangles = _without_strays(points, triangles)
    centre, radius = _circle_round(points, _IN_SPACE)
    heights = _IN_SPACE @ (points - centre).T
    reaches = heights.max(1)
    if reaches.min() > _BALL_SHARE * radius:
        nearest_corner = length(points[heights.argmax(1)] - centre).min()
        return Round(centre, None, radius, 2 * radius, is_oval=bool(nearest_corner < _OVAL_SHARE * radius))

    axles = np.concatenate([likely_axles, *map(_axes_of, _moments(points, triangles))])
    wheel = _tightest(points, _distinct(axles))
    if wheel is None:
        return None
    # A valve or a badge tilts the moments of the whole, but not those of the rim.
    rim = np.unique(points[distances_from(points, wheel.hub, wheel.axle) > _RIM_SHARE * wheel.radius], axis=0)
    rim_axes = _axes_of(np.cov(rim.T))
    rim_axle = rim_axes[abs(rim_axes @ wheel.axle).argmax()]
    wheel = _tightest(points, _distinct(np.array([wheel.axle, rim_axle])), wheel)
    return replace(wheel, is_plump=bool(reaches.min() > _PLUMP_SHARE * reaches.mean()))


def distances_from(points: Points, hub: Points, axle: Vectors | None) -> Lengths:
    """Return how far the points are from the axle, or with none from the hub."""
    offsets = points - hub
    return length(offsets if axle is None else offsets - np.outer(offsets @ axle, axle))


def _tightest(points: Points, axles: list[Vectors], best: Round | None = None) -> Round | None:
    """Return the smallest wheel about any of these axles. `best` is that about the first, if it is known."""
    for axle in axles if best is None else axles[1:]:
        wheel = _wheel_about(points, axle)
        if wheel is not None and (best is None or wheel.volume < _CLEARLY_SMALLER * best.volume):
            best = wheel
    return best


def _wheel_about(points: Points, axle: Vectors) -> Round | None:
    """Return the wheel that the points make, if they are round as seen along the axle."""
    first = unit(np.cross(axle, IDENTITY[abs(axle).argmin()]))
    plane = np.array([first, np.cross(axle, first)])
    flat = points @ plane.T
    centre, radius = _circle_round(flat, _IN_PLANE)

    offsets = flat - centre
    is_on_rim = length(offsets) > _RIM_SHARE * radius
    bearings = np.sort(np.arctan2(*offsets[is_on_rim].T))
    if not len(bearings) or np.diff(bearings, append=bearings[0] + tau).max() > _WIDEST_GAP:
        return None
    heights = points @ axle
    middle = (heights[is_on_rim].min() + heights[is_on_rim].max()) / 2
    return Round(centre @ plane + middle * axle, axle, radius, float(np.ptp(heights)))


def _circle_round(points: Floats, directions: Vectors) -> tuple[Floats, float]:
    """Return the centre of the circle or sphere that best fits the outermost points, and the radius that holds all."""
    outermost = points[np.unique((directions @ points.T).argmax(1))]
    middle = outermost.mean(0)
    offsets = outermost - middle
    squares = (offsets**2).sum(1)
    centre = middle + np.linalg.lstsq(2 * offsets, squares - squares.mean(), rcond=None)[0]
    return centre, float(length(points - centre).max())


def _without_strays(points: Points, triangles: Indices) -> tuple[Points, Indices]:
    """Return the surface without a vertex or two that have been pulled far out of it."""
    middle = np.median(points, axis=0)
    distances = length(points - middle)
    farthest = np.unique(points[np.argsort(distances)[-_FARTHEST_LOOKED_AT:]], axis=0)
    if len(farthest) <= 2 * _MOST_STRAYS:
        return points, triangles
    is_kept = distances <= _STRAY_DISTANCE * np.sort(length(farthest - middle))[-_MOST_STRAYS - 1]
    new_numbers = np.cumsum(is_kept) - 1
    return points[is_kept], new_numbers[triangles[is_kept[triangles].all(1)]]


def _moments(points: Points, triangles: Indices) -> list[Floats]:
    """Return the second moments of the surface, and those of its normals. One with no area has those of its points."""
    corners = points[triangles] - points.mean(0)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = length(normals)
    if not areas.any():
        return [np.cov(points.T, bias=True)]

    # The middles of a triangle's sides give the exact mean of any quadratic over it.
    side_middles = (corners + np.roll(corners, 1, axis=1)).reshape(-1, 3) / 2
    return [np.cov(side_middles.T, aweights=areas.repeat(3), bias=True), normals.T @ unit(normals)]


def _axes_of(moments: Floats) -> Vectors:
    return np.linalg.eigh(moments).eigenvectors.T


def _distinct(axles: Vectors) -> list[Vectors]:
    found: list[Vectors] = []
    for axle in axles:
        if axle.any() and all(abs(axle @ other) < _SAME_AXLE for other in found):
            found.append(axle)
    return found
