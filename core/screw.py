"""The inverse problem: the turn that takes one world matrix, or one direction, to another."""

from dataclasses import dataclass

import numpy as np
from mathutils import Vector

from . import rotations
from .arrays import Matrices, Matrices3, Points, Vectors
from .errors import PivotError
from .rotations import X_AXIS, Z_AXIS, length, unit
from .tolerances import EXACT, NEGLIGIBLE
from .turn import Turn

LEAST_ANGLE = 1e-5  # below this, a rotation is lost in the noise of 32-bit matrices

_LEAST_SCENE_SIZE = 1e-3  # points that are all nearer to the world's origin are taken to be as noisy as those this far
_PARALLEL_SINE = 1e-7  # one step of 32 bits, so directions that are closer than this have no normal
_UPRIGHT_COSINE = 0.99  # within 8° of Z, too little of Z is at right angles to a direction to make an axis of


@dataclass(frozen=True)
class Screw:
    """A turn by `angle` (0 to π) about the unit `axis` through `point`, and a `slide` along that axis."""

    point: Vector
    axis: Vector
    angle: float
    slide: float


def screw_between(before: Matrices, after: Matrices) -> tuple[Turn, float]:
    """Return the turn, and the slide along its axis, that together take one world matrix to the other.

    The pivot is the point of the axis that is nearest to the origin of `before`.
    """
    rotation = _rigid_rotation_between(before[:3, :3], after[:3, :3])
    axis, angle = rotations.to_axis_angle(rotation)
    if angle < LEAST_ANGLE:
        raise PivotError("There is no rotation between the two poses, so they have no pivot")

    origin = before[:3, 3]
    step = after[:3, 3] - origin
    slide = float(step @ axis)
    chord = step - slide * axis

    # The pivot is on the chord's perpendicular bisector. This form holds from tiny angles up to a half turn.
    across_chord = np.cross(axis, chord) / np.tan(angle / 2)
    pivot = origin + (chord + across_chord) / 2
    return Turn(pivot, axis, float(angle)), slide


def aligning(pivot: Points, start: Points, end: Points, hinge: Vectors | None) -> Turn:
    """Return the shortest turn from the direction of `start` to that of `end`, or the best one about a unit `hinge`."""
    old_direction = _direction_from_pivot(pivot, start, hinge, point_name="start")
    new_direction = _direction_from_pivot(pivot, end, hinge, point_name="end")
    normal = np.cross(old_direction, new_direction)

    if hinge is not None:
        axis = hinge
    elif length(normal) > _PARALLEL_SINE:
        axis = unit(normal)
    else:  # between opposite directions, any half turn is as short as another
        axis = _most_upright_perpendicular(old_direction)

    angle = np.arctan2(normal @ axis, old_direction @ new_direction)
    return Turn(pivot, axis, float(angle))


def _rigid_rotation_between(before: Matrices3, after: Matrices3) -> Matrices3:
    """Return the rotation that takes one set of axes to the other, or raise `PivotError` with why there is none."""
    if np.linalg.det(before) * np.linalg.det(after) < 0:
        raise PivotError("One pose is mirrored and the other is not, so no turn takes one to the other")

    rotation = rotations.rotation_between(before, after)
    if abs(rotation @ before - after).max() > EXACT * abs(before).max():
        raise PivotError("The two poses differ in scale, so no turn takes one to the other")
    if np.linalg.matrix_rank(before) < 2:  # two axes are enough to show a rotation
        raise PivotError("The poses are scaled to zero, so they have no rotation to compare")
    return rotation


def _direction_from_pivot(pivot: Points, point: Points, hinge: Vectors | None, point_name: str) -> Vectors:
    """Return the unit direction of a point from the pivot, or straight out from the `hinge` where there is one."""
    offset = point - pivot
    noise = NEGLIGIBLE * max(abs(point).max(), abs(pivot).max(), _LEAST_SCENE_SIZE)
    if length(offset) <= noise:
        raise PivotError(f"The {point_name} point is on the pivot, so it has no direction. Move one of them")

    if hinge is not None:
        offset = offset - hinge * (offset @ hinge)
        if length(offset) <= noise:
            raise PivotError(f"The {point_name} point is on the hinge, so it has no direction. Move it off the axis")
    return unit(offset)


def _most_upright_perpendicular(direction: Vectors) -> Vectors:
    """Return the unit vector at right angles to a direction that is nearest to Z, or to X for an upright direction."""
    is_upright = abs(direction @ Z_AXIS) >= _UPRIGHT_COSINE
    preferred = X_AXIS if is_upright else Z_AXIS
    return unit(preferred - direction * (preferred @ direction))
