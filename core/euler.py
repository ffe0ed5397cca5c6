"""Euler angles in any of Blender's six orders, to and from a matrix.

The values are (x, y, z, 0). In the formulas, i, j and k are the axes in the order that they apply, and a, b and c
are the angles about them. Arrays are transposed while they are worked on, so that each matrix entry is one block of
memory for the whole stack, which is several times faster.
"""

from math import pi, tau
from typing import NamedTuple

import numpy as np

from .arrays import Angles, Mask, Matrices3, RotationValues
from .tolerances import FLOAT64_NOISE


class EulerOrder(NamedTuple):
    """The axes in the order that they apply."""

    first: int
    middle: int
    last: int
    handedness: int  # a left-handed order, with -1, has the same formulas with its angles negated


EULER_ORDERS = {
    "XYZ": EulerOrder(0, 1, 2, handedness=1),
    "YZX": EulerOrder(1, 2, 0, handedness=1),
    "ZXY": EulerOrder(2, 0, 1, handedness=1),
    "XZY": EulerOrder(0, 2, 1, handedness=-1),
    "YXZ": EulerOrder(1, 0, 2, handedness=-1),
    "ZYX": EulerOrder(2, 1, 0, handedness=-1),
}

_GIMBAL_LOCK_COSINE = 3e-6  # of the middle angle: below this, 32-bit noise decides the other two
_MOST_ERROR_TO_HOLD = 2e-5  # that a matrix entry may get, to keep a held angle: a fifth of what counts as exact
_HELD_WEIGHT = 1e3  # a change to a held angle counts this much more, so that it outweighs any to the free ones


def wrapped(angle: Angles) -> Angles:
    """Return the same angle without its whole turns, between -π and π."""
    return (angle + pi) % tau - pi


def to_matrix(order: EulerOrder, values: RotationValues) -> Matrices3:
    """Return the rotation that each set of Euler angles gives."""
    i, j, k, handedness = order
    sines = np.sin(values).T * handedness
    cosines = np.cos(values).T
    sin_a, sin_b, sin_c = sines[i], sines[j], sines[k]
    cos_a, cos_b, cos_c = cosines[i], cosines[j], cosines[k]

    columns = np.empty((3, 3, *sines.shape[1:]))
    columns[i, i] = cos_b * cos_c
    columns[i, j] = cos_b * sin_c
    columns[i, k] = -sin_b

    columns[j, i] = sin_a * sin_b * cos_c - cos_a * sin_c
    columns[j, j] = sin_a * sin_b * sin_c + cos_a * cos_c
    columns[j, k] = sin_a * cos_b

    columns[k, i] = cos_a * sin_b * cos_c + sin_a * sin_c
    columns[k, j] = cos_a * sin_b * sin_c - sin_a * cos_c
    columns[k, k] = cos_a * cos_b
    return columns.T


def from_matrix(order: EulerOrder, matrix: Matrices3, near: RotationValues, held: Mask | None) -> RotationValues:
    """Return the Euler angles of each rotation that are closest to `near`, above all in the `held` channels."""
    i, j, k, handedness = order
    columns = matrix.T
    old_angles = near.T * handedness
    is_held = None if held is None else held.T

    # The other two angles are found from the first, so that they make up for whatever was chosen for it.
    a = _first_angle(order, columns, old_angles, is_held)
    sin_a, cos_a = np.sin(a), np.cos(a)
    sin_b = -columns[i, k]
    cos_b = sin_a * columns[j, k] + cos_a * columns[k, k]
    sin_c = sin_a * columns[k, i] - cos_a * columns[j, i]
    cos_c = cos_a * columns[j, j] - sin_a * columns[k, j]
    b = np.arctan2(sin_b, cos_b)
    c = np.arctan2(sin_c, cos_c)

    # Every rotation has two sets of angles.
    choices = {i: (a, a + pi), j: (b, pi - b), k: (c, c + pi)}
    step = _shorter_step(choices, old_angles, is_held)
    return near + step.T * handedness


def _first_angle(order: EulerOrder, columns: Matrices3, old_angles: Angles, is_held: Mask | None) -> Angles:
    """Return the angle about the first axis. The arrays are transposed.

    In gimbal lock any first angle will do, and close to it nearly any. That freedom is used to keep the old angle,
    or one that is held.
    """
    i, j, k, _ = order
    scaled_sine = columns[j, k]  # both are multiplied by the cosine of the middle angle
    scaled_cosine = columns[k, k]
    is_gimbal_locked = scaled_sine**2 + scaled_cosine**2 < _GIMBAL_LOCK_COSINE**2
    angle = np.where(is_gimbal_locked, old_angles[i], np.arctan2(scaled_sine, scaled_cosine))
    if is_held is None:
        return angle

    sin_c, cos_c = np.sin(old_angles[k]), np.cos(old_angles[k])
    sin_a = sin_c * columns[k, i] - cos_c * columns[k, j]
    cos_a = cos_c * columns[j, j] - sin_c * columns[j, i]
    angle_that_keeps_last = np.arctan2(sin_a, cos_a)

    preferred = np.where(is_held[k], angle_that_keeps_last, angle)
    preferred = np.where(is_held[i], old_angles[i], preferred)
    error = abs(np.cos(preferred) * scaled_sine - np.sin(preferred) * scaled_cosine)
    return np.where(error < _MOST_ERROR_TO_HOLD, preferred, angle)


def _shorter_step(choices: dict[int, tuple[Angles, Angles]], old_angles: Angles, is_held: Mask | None) -> Angles:
    """Return the change from the old angles to the nearer of two sets. The arrays are transposed.

    For each axis, `choices` has its angle in the first set and in the second. A tie goes to the first.
    """
    to_first = np.zeros(old_angles.shape)
    to_second = np.zeros(old_angles.shape)
    for axis, (first, second) in choices.items():
        to_first[axis] = wrapped(first - old_angles[axis])
        to_second[axis] = wrapped(second - old_angles[axis])

    saving = abs(to_first) - abs(to_second)
    if is_held is not None:
        saving = saving * (1 + _HELD_WEIGHT * is_held)
    is_second_nearer = saving.sum(0) > FLOAT64_NOISE
    return np.where(is_second_nearer, to_second, to_first)
