"""How far a target has turned about a saved hinge.

The hinge's *zero* is the rotation that the target had in its parent's space when the hinge was saved. The angle is the
twist about the hinge from there, so a tilt about another axis does not count.
"""

from math import pi, tau

import numpy as np

from . import rotations
from .arrays import Angles, Matrices3, Quaternions, Vectors
from .rotations import conjugate, dot, quaternion_product

SAME_ANGLE = 1e-5  # radians: what 32-bit channels may make of an angle that is exactly on a limit


def axis_in_rotation(axis: Vectors, scale: Vectors) -> Vectors:
    """Return a hinge's axis, which is in the target's own space, as its scale leaves it to be rotated."""
    is_mirrored = (scale < 0).sum(-1) % 2 == 1
    return rotations.unit(axis * scale) * np.where(is_mirrored, -1, 1)[..., None]


def between(zero: Quaternions, rotation: Quaternions, axis: Vectors, middle: Angles) -> Angles:
    """Return the angle from the zero to the rotation, within a half turn of `middle`.

    At just a half turn either answer would do. The signs of the quaternions then say which way the target went.
    """
    turned = quaternion_product(conjugate(zero), rotation)
    twist = 2 * np.arctan2(dot(turned[..., 1:], axis), turned[..., 0])
    offset = (twist - middle + tau) % (2 * tau) - tau  # a quaternion repeats after two whole turns
    is_beyond_half_turn = abs(offset) > pi + SAME_ANGLE
    return middle + np.where(is_beyond_half_turn, offset - np.copysign(tau, offset), offset)


def zero_for(rotation: Quaternions, axis: Vectors, angle: float) -> Quaternions:
    """Return the zero from which a target with this rotation is open by this angle."""
    return quaternion_product(rotation, rotations.quaternion_about(axis, -angle))


def after_geometry_moved(zero: Quaternions, motion: Matrices3, old_scale: Vectors, new_scale: Vectors) -> Quaternions:
    """Return the zero once the geometry has moved in its object's space, as Apply Transform moves it.

    What the geometry has been turned by is no longer in the object's rotation, so it is taken out of the zero too.
    """
    turn = new_scale[:, None] * motion * np.where(old_scale < 0, -1, 1)
    if np.linalg.det(turn) < 0:  # a mirror came or went unseen: take it for the one that leaves the least rotation
        turn[:, rotations.unit_columns(turn).diagonal().argmin()] *= -1
    quaternion = rotations.to_quaternion(rotations.nearest_rotation(turn))
    return quaternion_product(zero, conjugate(quaternion * np.copysign(1, quaternion[0])))


def carried(zero: Quaternions, before: Quaternions, after: Quaternions, mirror: Vectors) -> Quaternions:
    """Return the zero from which the rotation `after` is open as far as `before` was from the old one.

    `mirror` has -1 for each own axis along which the target has been mirrored meanwhile, and 1 for the others.
    """
    way_to_zero = quaternion_product(conjugate(before), zero)
    return quaternion_product(after, way_to_zero * np.append(1, mirror * mirror.prod()))
