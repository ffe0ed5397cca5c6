"""The point and axis that a piece of geometry stands for. All in world space."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .rotations import Array, length, unit

_CENTRE = "centre, which has no one axis"


@dataclass(frozen=True)
class Hinge:
    """A pivot, its unit axis where it has one, and what it was found on."""

    point: Array
    axis: Array | None
    kind: str


def through(first: Array, second: Array, kind: str) -> Hinge:
    """The line through two points, at their middle. Two in the same place have no axis."""
    if length(second - first) <= 1e-7 * max(abs(first).max(), 1):
        return Hinge(first, None, _CENTRE)
    return Hinge((first + second) / 2, _upward(unit(second - first)), kind)


def of_faces(faces: Sequence[Array]) -> Hinge | None:
    """The centre of area and the normal of flat polygons, or the axis of a round wall. None for any other shape."""
    triangles = np.array([(face[0], face[i], face[i + 1]) for face in faces for i in range(1, len(face) - 1)])
    areas = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    normal = areas.sum(0)
    if length(normal) <= (0 if len(faces) == 1 else 0.999 * length(areas).sum()):
        # Every normal of a wall is square to its axis.
        _, spread, axes = np.linalg.svd(areas.T @ areas)
        is_wall = spread[2] <= 1e-6 * spread[0] < spread[1]
        return _rings(np.concatenate(faces), axes, [2]).get(2) if is_wall else None
    weights = areas @ normal  # signed, so that concave faces come out right
    return Hinge(weights @ triangles.mean(1) / weights.sum(), unit(normal), "face")


def of_points(points: Array) -> Hinge:
    """One point, the line through several, the circle or cylinder that they lie on, or else their centre alone."""
    if len(points) == 1:
        return Hinge(points[0], None, "point")
    offsets = points - points.mean(0)
    _, spread, axes = np.linalg.svd(offsets, full_matrices=False)
    if len(points) == 2 or spread[1] <= 1e-5 * spread[0]:
        along = offsets @ axes[0]
        return through(points[along.argmin()], points[along.argmax()], "edge")

    # The flattest direction is the axis of a ring. That of a deep hole may be any of the three.
    rings = _rings(points, axes, [2] if spread[2] <= 0.01 * spread[0] else [2, 1, 0])
    alike = abs(spread - spread[:, None]) <= 1e-4 * spread[0]
    # Between directions of the same spread, any other would have done as well.
    found = [normal for normal in rings if alike[normal].sum() == 1]
    if len(found) > 1:  # as the corners of a box are on a circle from every side
        found = [normal for normal in found if alike[normal - 1, normal - 2]]
    return rings[found[0]] if found else Hinge(points.mean(0), None, _CENTRE)


def _rings(points: Array, axes: Array, candidates: list[int]) -> dict[int, Hinge]:
    """The circles that fit best, seen along each of the candidate `axes`. None where the points stray by over 5%."""
    middle, rings, widths = points.mean(0), {}, {}
    for normal in candidates:
        plane = np.delete(axes, normal, 0)
        centre, widths[normal] = _circle((points - middle) @ plane.T)
        rings[normal] = Hinge(middle + centre @ plane, _upward(axes[normal]), "ring")
    limit = min(0.1, 2 * min(widths.values()) + 1e-4)
    return {normal: ring for normal, ring in rings.items() if widths[normal] <= limit}


def _circle(points: Array) -> tuple[Array, float]:
    """The least-squares centre of 2D points, and the width of the band that they lie in, as a share of its size."""
    centre = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], (points**2).sum(1), rcond=None)[0][:2]
    for _ in range(8):  # the linear fit shrinks a short, noisy arc; this minimises the true distances
        radii, outward = length(points - centre), unit(points - centre)
        centre = centre + np.linalg.lstsq(outward - outward.mean(0), radii - radii.mean(), rcond=None)[0]
    radii = length(points - centre)
    return centre, np.ptp(radii) / min(radii.mean(), np.ptp(points, axis=0).max())


def _upward(axis: Array) -> Array:
    """A line has two directions. Take the one whose largest part is positive, whatever the order of its points."""
    return axis * np.sign(axis[abs(axis).argmax()]) + 0.0
