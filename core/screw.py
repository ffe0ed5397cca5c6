"""The inverse problem: the turn that takes one world matrix to another."""

from dataclasses import dataclass

import numpy as np
from mathutils import Vector

from . import rotations
from .errors import PivotError
from .rotations import Array, length
from .turn import Turn

LEAST_ANGLE = 1e-5  # below this, a rotation is lost in the noise of 32-bit matrices


@dataclass(frozen=True)
class Screw:
    """A turn by `angle` (0 to π) about the unit `axis` through `point`, and a `slide` along that axis."""

    point: Vector
    axis: Vector
    angle: float
    slide: float


def screw_between(before: Array, after: Array) -> tuple[Turn, float]:
    """The turn, with its pivot as near to the origin of `before` as it can be, and the slide along its axis."""
    old, new = before[:3, :3], after[:3, :3]
    if np.linalg.det(old) * np.linalg.det(new) < 0:
        raise PivotError("One pose is mirrored and the other is not, so no turn takes one to the other")
    r0 = rotations.rotation_between(old, new)
    if abs(r0 @ old - new).max() > 1e-4 * abs(old).max():
        raise PivotError("The two poses differ in scale, so no turn takes one to the other")
    if np.linalg.matrix_rank(old) < 2:
        raise PivotError("The poses are scaled to zero, so they have no rotation to compare")
    axis, angle = rotations.to_axis_angle(r0)
    if angle < LEAST_ANGLE:
        raise PivotError("There is no rotation between the two poses, so they have no pivot")

    step = after[:3, 3] - before[:3, 3]
    slide = float(step @ axis)
    chord = step - slide * axis
    # The centre is on the chord's perpendicular bisector. This form holds from tiny angles up to a half turn.
    point = before[:3, 3] + (chord + np.cross(axis, chord) / np.tan(angle / 2)) / 2
    return Turn(point, axis, float(angle)), slide


def aligning(pivot: Array, start: Array, end: Array, hinge: Array | None) -> Turn:
    """The shortest turn from the direction of `start` to that of `end`, or the best one about a unit `hinge`."""
    directions = []
    for name, point in (("start", start), ("end", end)):
        arm = point - pivot
        noise = 1e-6 * max(abs(point).max(), abs(pivot).max(), 1e-3)
        if length(arm) <= noise:
            raise PivotError(f"The {name} point is on the pivot, so it has no direction. Move one of them")
        if hinge is not None:
            arm = arm - hinge * (arm @ hinge)
            if length(arm) <= noise:
                raise PivotError(f"The {name} point is on the hinge, so it has no direction. Move it off the axis")
        directions.append(rotations.unit(arm))
    old, new = directions

    normal = np.cross(old, new)
    if hinge is None and length(normal) > 1e-7:
        hinge = rotations.unit(normal)
    elif hinge is None:
        # Opposite directions: any perpendicular axis is as short as another. Take the most upright.
        up = rotations.IDENTITY[2 if abs(old[2]) < 0.99 else 0]
        hinge = rotations.unit(up - old * (up @ old))
    return Turn(pivot, hinge, float(np.arctan2(normal @ hinge, old @ new)))
