"""Rotations as 3×3 matrices, quaternions (w, x, y, z), and an axis with an angle.

Every function takes one value or a stack of them. This is NumPy rather than `mathutils` because that is 32-bit,
which loses up to 6e-3 near gimbal lock, and works on one value at a time.
"""

import numpy as np

from .arrays import Angles, Floats, Lengths, Matrices, Matrices3, Quaternions, Vectors

IDENTITY = np.eye(3)
X_AXIS, Y_AXIS, Z_AXIS = IDENTITY

_SMALLEST_DIVISOR = 1e-300  # near the least that 64 bits hold, so it changes no length but zero
_FLATTENED_SHARE = 1e-7  # of a matrix's largest entry: one step of 32 bits
_LEAST_SINE = 1e-12  # of half the angle: below this, the axis is only the rounding of 64 bits

# For each axis k, `_CROSS_PRODUCTS[k]` is the matrix that takes a vector v to "axis k × v".
_CROSS_PRODUCTS = np.stack([np.cross(axis, IDENTITY).T for axis in IDENTITY])


def _quaternion_to_matrix_table() -> Floats:
    """Return the (16, 9) table that takes the products of a unit quaternion's parts to the entries of its matrix.

    For a quaternion (w, v), the matrix is w²·I + 2·w·(v ×) + 2·v·vᵀ − (v·v)·I. As a table, this converts any number
    of quaternions with one matrix product.
    """
    table = np.zeros((4, 4, 3, 3))  # for each two parts, what their product adds to the matrix
    table[0, 0] = IDENTITY  # w²·I

    table[0, 1:] = _CROSS_PRODUCTS  # 2·w·(v ×), as w·v and as v·w
    table[1:, 0] = _CROSS_PRODUCTS

    vector_terms = table[1:, 1:]
    for i, j in np.ndindex(3, 3):  # 2·v·vᵀ
        vector_terms[i, j, i, j] += 1
        vector_terms[i, j, j, i] += 1
    for i in range(3):  # −(v·v)·I
        vector_terms[i, i] -= IDENTITY
    return table.reshape(16, 9)


_QUATERNION_TO_MATRIX = _quaternion_to_matrix_table()


def transposed(matrix: Floats) -> Floats:
    """Return each matrix with its rows and columns swapped."""
    return matrix.swapaxes(-1, -2)


def times(matrix: Floats, vector: Floats) -> Floats:
    """Return the product of each matrix with its column vector."""
    return (matrix @ vector[..., None])[..., 0]


def dot(first: Floats, second: Floats) -> Floats:
    """Return the dot product of each pair of vectors."""
    return (first * second).sum(-1)


def length(vector: Floats) -> Lengths:
    """Return the length of each vector."""
    return np.sqrt((vector * vector).sum(-1))


def unit(vector: Floats) -> Floats:
    """Return each vector at length 1. Zero stays zero."""
    return vector / np.maximum(length(vector), _SMALLEST_DIVISOR)[..., None]


def unit_columns(matrix: Matrices3) -> Matrices3:
    """Return each matrix with its columns at length 1, which takes the scale out of a set of axes."""
    return transposed(unit(transposed(matrix)))


def largest(matrix: Floats) -> Lengths:
    """Return the size of each matrix's largest entry."""
    return abs(matrix).max((-1, -2))


def is_flattened(matrix: Matrices | Matrices3) -> bool:
    """Return whether one matrix is scaled to zero along some axis, as far as 32 bits can tell."""
    linear = matrix[:3, :3]
    rank = np.linalg.matrix_rank(linear, tol=_FLATTENED_SHARE * largest(linear))
    return bool(rank < 3)


def from_quaternion(quaternion: Quaternions) -> Matrices3:
    """Return the rotation of each quaternion, whatever its length."""
    parts = unit(quaternion)
    stack_shape = parts.shape[:-1]
    products = parts[..., :, None] * parts[..., None, :]
    entries = products.reshape(*stack_shape, 16) @ _QUATERNION_TO_MATRIX
    return entries.reshape(*stack_shape, 3, 3)


def to_quaternion(matrix: Matrices3) -> Quaternions:
    """Return a unit quaternion for each rotation. It may have either sign."""
    stack_shape = matrix.shape[:-2]
    entries = matrix.reshape(*stack_shape, 9)

    # Read backwards, the table gives 4·q·qᵀ for the quaternion q.
    products = (entries @ _QUATERNION_TO_MATRIX.T).reshape(*stack_shape, 4, 4) + np.eye(4)

    # Any row of that is a multiple of q. The one with the largest diagonal entry has the most digits.
    best_row = np.asarray(products.diagonal(axis1=-2, axis2=-1).argmax(-1))
    multiple = np.take_along_axis(products, best_row[..., None, None], axis=-2)
    return unit(multiple[..., 0, :])


def quaternion_product(first: Quaternions, second: Quaternions) -> Quaternions:
    """Return the quaternion of turning by `second`, and then by `first`."""
    first_w, first_vector = first[..., :1], first[..., 1:]
    second_w, second_vector = second[..., :1], second[..., 1:]
    w = first_w * second_w - dot(first_vector, second_vector)[..., None]
    vector = first_w * second_vector + second_w * first_vector + np.cross(first_vector, second_vector)
    return np.concatenate([w, vector], axis=-1)


def conjugate(quaternion: Quaternions) -> Quaternions:
    """Return the quaternion that turns back."""
    return quaternion * (1, -1, -1, -1)


def quaternion_about(axis: Vectors, angle: Angles | float) -> Quaternions:
    """Return the quaternion of each turn about a unit axis. Each whole turn changes its sign."""
    half = np.asarray(angle)[..., None] / 2
    return np.concatenate([np.cos(half), np.sin(half) * axis], axis=-1)


def cross_matrix(axis: Vectors) -> Matrices3:
    """Return the matrix that takes a vector v to axis × v."""
    return axis.dot(_CROSS_PRODUCTS.reshape(3, 9)).reshape(*axis.shape, 3)


def from_axis_angle(axis: Vectors, angle: Angles | float) -> Matrices3:
    """Return the rotation by each angle about its unit axis, by Rodrigues' formula."""
    cross = cross_matrix(axis)
    angle = np.asarray(angle)[..., None, None]
    return IDENTITY + np.sin(angle) * cross + (1 - np.cos(angle)) * (cross @ cross)


def to_axis_angle(matrix: Matrices3) -> tuple[Vectors, Angles]:
    """Return the unit axis of each rotation, and its angle from 0 to π. With no rotation, the axis is Z."""
    quaternion = to_quaternion(matrix)
    quaternion = np.where(quaternion[..., :1] < 0, -quaternion, quaternion)  # the shorter way round
    half_cosine = quaternion[..., 0]
    vector = quaternion[..., 1:]
    half_sine = length(vector)

    axis = np.where(half_sine[..., None] > _LEAST_SINE, unit(vector), Z_AXIS)
    return axis, 2 * np.arctan2(half_sine, half_cosine)


def mapped_axis(matrix: Matrices3, axis: Vectors) -> Vectors:
    """Return the unit axis of a turn, once the matrix has taken it to another space.

    An axis stands for a way round and not only for a direction, so a matrix that mirrors also reverses it.
    """
    return unit(times(matrix, axis) * np.linalg.det(matrix)[..., None])


def nearest_rotation(matrix: Matrices3) -> Matrices3:
    """Return the rotation that is closest to each matrix, which may be scaled, sheared or mirrored."""
    left, _, right = np.linalg.svd(matrix)
    # Where the closest fit is a mirror, reversing the weakest direction makes it a rotation at the least cost.
    handedness = np.sign(np.linalg.det(left @ right))
    left[..., 2] *= handedness[..., None]
    return left @ right


def rotation_between(before: Matrices3, after: Matrices3) -> Matrices3:
    """Return the rotation that best takes the columns of `before` to those of `after`, whatever their lengths."""
    return nearest_rotation(unit_columns(after) @ transposed(unit_columns(before)))
