"""Rolling on a floor. Seen along a level axis, a shape is a convex polygon, which turns about one corner after another.

Each corner lands as far from the last as the side between them is long, so nothing slips.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import pi, tau

import numpy as np

from .arrays import Angles, Floats, Lengths, Matrices3, Points, Vectors
from .hulls import COMPASS, convex_hull, sides_of
from .rotations import IDENTITY, Z_AXIS, cross_matrix, length, unit
from .tolerances import EXACT, NEGLIGIBLE

UP = Z_AXIS

_SAME_OUTLINE = 1e-3  # of its radius
_SAME_VIEW = EXACT / 2  # directions that differ by less, as those of fitted keys do, show the same corners
_VIEWS_KEPT = 8


@dataclass(frozen=True, eq=False)
class Outline:
    """A convex polygon. It may have only two corners, or one, which is an ordinary hinge."""

    corners: Points  # in a plane that is square to the axis, and counter-clockwise about that
    axis: Vectors

    @staticmethod
    def of(points: Points, axis: Vectors) -> "Outline":
        """Return the outline of the points as they are seen along a unit axis, in the plane through zero."""
        plane = _plane_across(axis)
        flat = points @ plane.T
        return Outline(flat[convex_hull(flat)] @ plane, axis)

    def contacts(self, up: Vectors, angles: Angles | float) -> tuple[Points, Points]:
        """Return the corner that it stands on after each of these turns: where that is now, and where it has landed."""
        bearing = self._bearing_of(-up)
        first_corner, first_distance = self._lowest_corner(bearing)
        last_corner, last_distance = self._lowest_corner(bearing - angles)
        forwards = up @ cross_matrix(self.axis).T
        return last_corner, first_corner + forwards * (first_distance - last_distance)[..., None]

    def nearest_rest(self, up: Vectors, angle: float) -> float:
        """Return the turn that is nearest to this one, of those that leave a side flat on the floor."""
        steps = (self._bearing_of(-up) - angle - self._side_bearings + pi) % tau - pi
        return angle + float(steps[abs(steps).argmin()])

    def matches(self, other: "Outline") -> bool:
        """Return whether the two are the same polygon, from whichever side each is seen."""
        directions = COMPASS @ self._plane
        own_reach, other_reach = ((outline.corners @ directions.T).max(0) for outline in (self, other))
        is_parallel = length(np.cross(self.axis, other.axis)) < _SAME_OUTLINE
        misses = np.append(own_reach - other_reach, self.radius - other.radius)
        return bool(is_parallel and abs(misses).max() <= _SAME_OUTLINE * self.radius + NEGLIGIBLE)

    @property
    def radius(self) -> float:
        """That of the wheel which goes as far in a whole turn."""
        return float(self._distances[-1]) / tau

    def _bearing_of(self, direction: Vectors) -> Angles:
        flat = direction @ self._plane.T
        return np.arctan2(flat[..., 1], flat[..., 0])

    def _lowest_corner(self, bearings: Angles) -> tuple[Points, Lengths]:
        """Return the corner that reaches furthest at each bearing, and how far round it is, with the whole turns."""
        turns, rest = np.divmod(bearings - self._side_bearings[0], tau)
        index = self._side_bearings.searchsorted(self._side_bearings[0] + rest, "right")
        return self.corners[index % len(self.corners)], self._distances[index] + turns * self._distances[-1]

    @cached_property
    def _plane(self) -> Floats:
        return _plane_across(self.axis)

    @cached_property
    def _sides(self) -> Floats:
        """From each corner to the next, in the plane."""
        return sides_of(self.corners @ self._plane.T)

    @cached_property
    def _side_bearings(self) -> Angles:
        """The way that each side faces. They rise, and span less than a whole turn."""
        bearings = np.arctan2(-self._sides[:, 0], self._sides[:, 1])
        return bearings[0] + (bearings - bearings[0]) % tau

    @cached_property
    def _distances(self) -> Lengths:
        """How far round each corner is from the first, and then the whole perimeter."""
        return np.append(0, length(self._sides).cumsum())


class RigidShape:
    """The points of all that turns with a target, in its own space. `name` is the target's, for messages."""

    def __init__(self, name: str, points: Points) -> None:
        self.name = name
        self.middle = (points.min(0) + points.max(0)) / 2
        self.points = points - self.middle
        self._rims: dict[bytes, Points] = {}
        self._outline = lru_cache(_VIEWS_KEPT)(self._find_outline)

    def outline(self, linear: Matrices3, axis: Vectors) -> Outline:
        """Return the outline round the middle, once `linear` has turned and scaled the shape. A drag asks it often."""
        return self._outline(linear.tobytes(), axis.tobytes())

    def _find_outline(self, linear_bytes: bytes, axis_bytes: bytes) -> Outline:
        linear, axis = np.frombuffer(linear_bytes).reshape(3, 3), np.frombuffer(axis_bytes)
        to_plane = _plane_across(axis) @ linear

        # Which points are corners depends only on the direction of view in the shape, which rolling does not change.
        view = np.round(unit(np.cross(*to_plane)) / _SAME_VIEW) + 0.0
        if view.tobytes() not in self._rims or not view.any():
            flat = self.points @ to_plane.T
            self._rims[view.tobytes()] = self.points[convex_hull(flat)]
        return Outline.of(self._rims[view.tobytes()] @ linear.T, axis)


def levelled(axis: Vectors, up: Vectors = UP) -> Vectors | None:
    """Return a unit axis made exactly level, or None if it was not level but for rounding."""
    rise = axis @ up
    return unit(axis - rise * up) if abs(rise) <= EXACT else None


def _plane_across(axis: Vectors) -> Floats:
    """Return two unit vectors that are square to the axis. The second is a quarter turn about it from the first."""
    quarter_turn = cross_matrix(axis)
    first = unit(quarter_turn @ IDENTITY[abs(axis).argmin()])
    return np.array([first, quarter_turn @ first])
