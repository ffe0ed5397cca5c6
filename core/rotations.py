"""Rotations as 3×3 matrices, quaternions (w, x, y, z), and an axis with an angle.

Every function takes one value or a stack of them. This is NumPy rather than `mathutils` because that is 32-bit,
which loses up to 6e-3 near gimbal lock, and works on one value at a time.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

IDENTITY = np.eye(3)

# _CROSS[:, k] is the matrix of "axis k × …".
_CROSS = np.stack([np.cross(axis, IDENTITY).T for axis in IDENTITY], 1)


def _quadratic_form() -> Array:
    """The table that takes the 16 products of a unit quaternion's parts to the 9 entries of its matrix."""
    table = np.zeros((4, 4, 3, 3))
    table[0, 0] = IDENTITY
    table[0, 1:] = table[1:, 0] = _CROSS.swapaxes(0, 1)
    for i, j in np.ndindex(3, 3):
        table[i + 1, j + 1, i, j] += 1
        table[i + 1, j + 1, j, i] += 1
        table[i + 1, j + 1] -= IDENTITY * (i == j)
    return table.reshape(16, 9)


_QUADRATIC = _quadratic_form()


def transposed(matrix: Array) -> Array:
    return matrix.swapaxes(-1, -2)


def times(matrix: Array, vector: Array) -> Array:
    """matrix · vector."""
    return (matrix @ vector[..., None])[..., 0]


def length(vector: Array) -> Array:
    return np.sqrt((vector * vector).sum(-1))


def unit(vector: Array) -> Array:
    """The vector at length 1. Zero stays zero."""
    return vector / np.maximum(length(vector), 1e-300)[..., None]


def largest(matrix: Array) -> Array:
    """The size of each matrix's largest entry."""
    return abs(matrix).max((-1, -2))


def is_flattened(matrix: Array) -> bool:
    """Whether a matrix is scaled to zero along some axis, as far as 32 bits can tell."""
    return bool(np.linalg.matrix_rank(matrix[:3, :3], tol=1e-7 * largest(matrix[:3, :3])) < 3)


def from_quaternion(quaternion: Array) -> Array:
    q = unit(quaternion)
    stack = q.shape[:-1]
    return ((q[..., :, None] * q[..., None, :]).reshape(*stack, 16) @ _QUADRATIC).reshape(*stack, 3, 3)


def to_quaternion(matrix: Array) -> Array:
    """A unit quaternion, of either sign."""
    stack = matrix.shape[:-2]
    # This is 4·q·qᵀ. Any row is a multiple of q; the one with the largest diagonal has the most digits.
    outer = (matrix.reshape(*stack, 9) @ _QUADRATIC.T).reshape(*stack, 4, 4) + np.eye(4)
    row = outer.diagonal(axis1=-2, axis2=-1).argmax(-1)
    return unit(np.take_along_axis(outer, np.asarray(row)[..., None, None], -2)[..., 0, :])


def from_axis_angle(axis: Array, angle: Array | float) -> Array:
    """The rotation about a unit axis."""
    cross = axis.dot(_CROSS)
    angle = np.asarray(angle)[..., None, None]
    return IDENTITY + np.sin(angle) * cross + (1 - np.cos(angle)) * (cross @ cross)


def to_axis_angle(matrix: Array) -> tuple[Array, Array]:
    """The unit axis, and the angle from 0 to π. No rotation has the axis Z."""
    q = to_quaternion(matrix)
    q = np.where(q[..., :1] < 0, -q, q)
    sine = length(q[..., 1:])
    return np.where(sine[..., None] > 1e-12, unit(q[..., 1:]), IDENTITY[2]), 2 * np.arctan2(sine, q[..., 0])


def nearest_rotation(matrix: Array) -> Array:
    """The rotation closest to any matrix."""
    left, _, right = np.linalg.svd(matrix)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return left @ right


def rotation_between(before: Array, after: Array) -> Array:
    """The rotation that comes closest to taking the columns of `before` to those of `after`, whatever their length."""
    return nearest_rotation(transposed(unit(transposed(after))) @ unit(transposed(before)))
