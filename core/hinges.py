"""The point and axis that a piece of geometry stands for. Everything here is in world space."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import radians, tau

import numpy as np

from .arrays import Floats, Lengths, Matrices3, Points, Vectors
from .hulls import convex_hull
from .rotations import cross_matrix, length, unit

_CENTRE = "centre, which has no one axis"

_SAME_PLACE = 1e-7  # of the largest coordinate: one step of 32 bits
_FLAT_AREA_SHARE = 0.999  # faces are flat if their common plane sees this much of their area: within about 2.5°
_WALL_LEAN = 1e-6  # the square of how far a wall's normals may lean along its axis: about 0.06°

# Shares of how far points spread in their widest direction.
_LINE_THICKNESS = 1e-5  # a straight edge is this thin, even after 32-bit rounding
_RING_THICKNESS = 0.01  # a ring that was modelled by hand is still this flat
_SAME_SPREAD = 1e-4  # directions that differ by less are alike but for rounding

# Shares of a circle's size, for the width of the band that its points lie in.
_WIDEST_BAND = 0.1  # the points may stray by 5% to either side
_BAND_NOISE = 1e-4  # a true circle is this wide from rounding alone
_RIVAL_BAND_FACTOR = 2  # a circle whose band is within this factor of the narrowest fits about as well

_ROUND_END_BAND = 0.02  # the outline of a round end lies in so narrow a band
_FEWEST_ROUND_CORNERS = 6
_WIDEST_ROUND_GAP = radians(61)  # between those corners. A bevelled square has its corners on a circle too
_SIDEWAYS = 1e-3  # of a part's distance from the pivot: it comes no nearer to the viewer than rounding could make it

_CIRCLE_REFINEMENTS = 8  # Gauss-Newton steps, which start close and so need only a few

# A singular value decomposition sorts its directions by how far the points spread along them.
_WIDEST, _MIDDLE, _FLATTEST = range(3)


@dataclass(frozen=True)
class FoundPivot:
    """A pivot, its unit axis where it has one, and the kind of thing that it was found on, in the user's words."""

    point: Points
    axis: Vectors | None
    kind: str


def swinging_towards(viewer: Vectors, found: FoundPivot, middle: Points) -> FoundPivot:
    """Return the hinge with the direction in which a positive angle starts a part with this middle towards a viewer.

    `viewer` points from the hinge to them. A part that only spins on the hinge leaves the direction as it was.
    """
    assert found.axis is not None
    arm = middle - found.point
    towards_viewer = (cross_matrix(found.axis) @ arm) @ viewer
    return replace(found, axis=-found.axis + 0.0) if towards_viewer < -_SIDEWAYS * length(arm) else found


def of_round_end(corners: Points, normal: Vectors) -> FoundPivot | None:
    """Return the middle and the axis of a flat patch with these corners, if its outline is a circle."""
    middle = corners.mean(0)
    plane = np.linalg.svd(normal[None])[2][1:]
    flat = (corners - middle) @ plane.T
    outline = flat[convex_hull(flat)]
    if len(outline) < _FEWEST_ROUND_CORNERS:
        return None
    centre, band_width = _fit_circle(outline)
    bearings = np.sort(np.arctan2(*(outline - centre).T))
    widest_gap = np.diff(bearings, append=bearings[0] + tau).max()
    is_round = band_width <= _ROUND_END_BAND and widest_gap <= _WIDEST_ROUND_GAP
    return FoundPivot(middle + centre @ plane, normal, "round end") if is_round else None


def through(first: Points, second: Points, kind: str) -> FoundPivot:
    """Return the line through two points, with its pivot at their middle. Two in the same place give no axis."""
    size = max(abs(first).max(), 1)
    if length(second - first) <= _SAME_PLACE * size:
        return FoundPivot(first, None, _CENTRE)
    middle = (first + second) / 2
    return FoundPivot(middle, _positive_direction(unit(second - first)), kind)


def of_faces(faces: Sequence[Points]) -> FoundPivot | None:
    """Return the centre of area and the normal of flat faces, or the axis of a round wall. Other shapes give None."""
    triangles = _triangle_fans(faces)
    first_sides = triangles[:, 1] - triangles[:, 0]
    second_sides = triangles[:, 2] - triangles[:, 0]
    area_normals = np.cross(first_sides, second_sides)  # each as long as twice its triangle's area
    normal = area_normals.sum(0)

    # One face has a normal even if it is bent.
    least_flat_area = 0 if len(faces) == 1 else _FLAT_AREA_SHARE * length(area_normals).sum()
    if length(normal) <= least_flat_area:
        return _of_round_wall(np.concatenate(faces), area_normals)

    signed_areas = area_normals @ normal  # the sign makes concave faces come out right
    centre = signed_areas @ triangles.mean(1) / signed_areas.sum()
    return FoundPivot(centre, unit(normal), "face")


def of_points(points: Points) -> FoundPivot:
    """Return one point, the line through several, the circle or cylinder that they lie on, or else their centre."""
    if len(points) == 1:
        return FoundPivot(points[0], None, "point")

    centre = points.mean(0)
    offsets = points - centre
    _, spreads, directions = np.linalg.svd(offsets, full_matrices=False)
    if len(points) == 2 or spreads[_MIDDLE] <= _LINE_THICKNESS * spreads[_WIDEST]:
        distances = offsets @ directions[_WIDEST]
        return through(points[distances.argmin()], points[distances.argmax()], "edge")

    return _of_ring_or_cylinder(points, spreads, directions) or FoundPivot(centre, None, _CENTRE)


def _triangle_fans(faces: Sequence[Points]) -> Points:
    """Return the corners, as (n, 3, 3), of the triangles that fan out from the first corner of each face."""
    triangles = []
    for face in faces:
        for corner in range(1, len(face) - 1):
            triangles.append((face[0], face[corner], face[corner + 1]))
    return np.array(triangles)


def _of_round_wall(corners: Points, normals: Vectors) -> FoundPivot | None:
    """Return the axis of the cylinder that faces with these corners and normals lie on, if they do."""
    # Every normal of a wall is at right angles to its axis, so the normals spread in just two directions.
    _, spreads, directions = np.linalg.svd(normals.T @ normals)
    no_spread = _WALL_LEAN * spreads[_WIDEST]
    if spreads[_FLATTEST] <= no_spread < spreads[_MIDDLE]:
        return _best_rings(corners, directions, [_FLATTEST]).get(_FLATTEST)
    return None


def _of_ring_or_cylinder(points: Points, spreads: Lengths, directions: Matrices3) -> FoundPivot | None:
    """Return the one axis that the points lie round, if there is one. It is among their principal `directions`."""
    # The axis of a ring is its flattest direction. That of a deep hole may be any of the three.
    is_flat = spreads[_FLATTEST] <= _RING_THICKNESS * spreads[_WIDEST]
    candidates = [_FLATTEST] if is_flat else [_FLATTEST, _MIDDLE, _WIDEST]
    rings = _best_rings(points, directions, candidates)

    # Between directions of the same spread, any other would have done as well, so none of them is an axis.
    spread_alike = abs(spreads - spreads[:, None]) <= _SAME_SPREAD * spreads[_WIDEST]
    axes = [axis for axis in rings if spread_alike[axis].sum() == 1]
    if len(axes) > 1:
        # The corners of a box are on a circle from every side. Only a side from which it is square counts.
        axes = [axis for axis in axes if spread_alike[(axis + 1) % 3, (axis + 2) % 3]]
    return rings[axes[0]] if axes else None


def _best_rings(points: Points, directions: Matrices3, candidates: list[int]) -> dict[int, FoundPivot]:
    """Fit a circle to the points as seen along each candidate row of `directions`, and return those that fit best.

    The result is empty if the points are not on a circle from any of those sides.
    """
    middle = points.mean(0)
    rings = {}
    band_widths = {}
    for axis in candidates:
        plane = np.delete(directions, axis, axis=0)
        centre, band_widths[axis] = _fit_circle((points - middle) @ plane.T)
        rings[axis] = FoundPivot(middle + centre @ plane, _positive_direction(directions[axis]), "ring")

    nearly_narrowest = _RIVAL_BAND_FACTOR * min(band_widths.values()) + _BAND_NOISE
    widest_allowed = min(_WIDEST_BAND, nearly_narrowest)
    return {axis: ring for axis, ring in rings.items() if band_widths[axis] <= widest_allowed}


def _fit_circle(points: Floats) -> tuple[Floats, float]:
    """Return the least-squares centre of 2D points, and the width of the band they lie in, as a share of its size."""
    # On a circle about c, 2·p·c + k = p·p for some number k, which is linear in c and k.
    coefficients = np.column_stack([2 * points, np.ones(len(points))])
    centre = _least_squares(coefficients, (points**2).sum(1))[:2]

    # That fit shrinks a short, noisy arc. These steps minimise the true distances from the circle.
    for _ in range(_CIRCLE_REFINEMENTS):
        radii = length(points - centre)
        outward = unit(points - centre)
        centre = centre + _least_squares(outward - outward.mean(0), radii - radii.mean())

    radii = length(points - centre)
    extent = np.ptp(points, axis=0).max()
    size = min(radii.mean(), extent)  # or any nearly straight row would pass as part of a huge circle
    return centre, np.ptp(radii) / size


def _least_squares(coefficients: Floats, wanted: Floats) -> Floats:
    """Return the x for which `coefficients @ x` comes closest to `wanted`."""
    solution, *_ = np.linalg.lstsq(coefficients, wanted, rcond=None)
    return solution


def _positive_direction(axis: Vectors) -> Vectors:
    """Of a line's two directions, return the one whose largest part is positive, so that no order of points matters."""
    largest_part = axis[abs(axis).argmax()]
    return axis * np.sign(largest_part) + 0.0  # adding zero turns -0.0 into 0.0, for the panel
