"""Blender's rotation channels, to and from a matrix.

Values are always four numbers: (x, y, z, 0) for Euler angles, (w, x, y, z) for a quaternion, and
(angle, x, y, z) for Axis Angle. A mode is one of Blender's `rotation_mode` names.
"""

from collections.abc import Iterator, Sequence
from math import pi, tau

import numpy as np

from . import rotations
from .rotations import IDENTITY, Array, length, unit

# The axes in the order that they apply, and -1 where that order is left-handed.
EULER_ORDERS = {
    "XYZ": (0, 1, 2, 1),
    "YZX": (1, 2, 0, 1),
    "ZXY": (2, 0, 1, 1),
    "XZY": (0, 2, 1, -1),
    "YXZ": (1, 0, 2, -1),
    "ZYX": (2, 1, 0, -1),
}
_GIMBAL_LOCK = 3e-6  # the cosine of the middle angle, below which 32-bit noise decides the other two


def property_of(mode: str) -> tuple[str, int]:
    """The property that holds the rotation in this mode, and how many numbers it has."""
    return ("rotation_euler", 3) if mode in EULER_ORDERS else (f"rotation_{mode.lower()}", 4)


def by_mode(modes: Sequence[str]) -> Iterator[tuple[str, slice | Array]]:
    """Each mode, with the index of the rows that use it."""
    if len(distinct := set(modes)) == 1:
        yield modes[0], slice(None)
    else:
        names = np.array(modes)
        for mode in distinct:
            yield mode, np.flatnonzero(names == mode)


def to_matrices(modes: Sequence[str], values: Array) -> Array:
    """`to_matrix` for rows of mixed modes."""
    result = np.empty((len(modes), 3, 3))
    for mode, rows in by_mode(modes):
        result[rows] = to_matrix(mode, values[rows])
    return result


def to_matrix(mode: str, values: Array) -> Array:
    if mode == "AXIS_ANGLE":
        return rotations.from_axis_angle(unit(values[..., 1:]), values[..., 0])
    if mode == "QUATERNION":
        # Blender reads a zero quaternion as a half turn about X.
        return rotations.from_quaternion(np.where(values.any(-1, keepdims=True), values, (0, 1, 0, 0)))
    i, j, k, hand = EULER_ORDERS[mode]
    sin, cos = np.sin(values).T * hand, np.cos(values).T
    sa, sb, sc, ca, cb, cc = sin[i], sin[j], sin[k], cos[i], cos[j], cos[k]
    m = np.empty((3, 3, *values.T.shape[1:]))  # the transpose, so that each entry is one block of memory
    m[i, i], m[j, i], m[k, i] = cb * cc, sa * sb * cc - ca * sc, ca * sb * cc + sa * sc
    m[i, j], m[j, j], m[k, j] = cb * sc, sa * sb * sc + ca * cc, ca * sb * sc - sa * cc
    m[i, k], m[j, k], m[k, k] = -sb, sa * cb, ca * cb
    return m.T


def from_matrix(mode: str, matrix: Array, near: Array, held: Array | None = None) -> Array:
    """Of all the values that give this rotation, those closest to `near`, above all in the `held` channels."""
    if mode == "QUATERNION":
        q = rotations.to_quaternion(matrix)
        size = length(near)
        return q * np.copysign(np.where(size > 1e-6, size, 1), (q * near).sum(-1))[..., None]
    if mode == "AXIS_ANGLE":
        return _axis_angle(matrix, near)
    return _euler(mode, matrix, near, held)


def wound(mode: str, values: Array, axis: Array, angle: Array) -> Array:
    """The values with `angle` added to the channel that turns about `axis`, if one does.

    A matrix forgets whole turns. Given to `from_matrix` as `near`, this keeps them.
    """
    if mode == "QUATERNION":
        return values
    if mode == "AXIS_ANGLE":
        hinges = {0: unit(values[..., 1:])}
    else:
        i, j, k, _ = EULER_ORDERS[mode]
        outer = rotations.from_axis_angle(IDENTITY[k], values[..., k])
        hinges = {k: IDENTITY[k], j: outer[..., j], i: to_matrix(mode, values)[..., i]}
    result = values.copy()
    for channel, hinge in hinges.items():
        along = (hinge * axis).sum(-1)
        aligned = abs(along) > 1 - 1e-6
        result[..., channel] += aligned * np.sign(along) * angle
        angle = angle * ~aligned  # in gimbal lock two channels share an axis
    return result


def along(mode: str, matrices: Array, near: Array, axes: Array, angles: Array, held: Array | None = None) -> Array:
    """`from_matrix` for the times of a motion, which are the first index. Each stays near the one before it.

    The motion has come by `angles` about `axes` since `near`. So that this is not a loop over times, a run of them
    is guessed from its start, and kept for as long as each guess follows from the guess before.
    """

    def after(before: Array, run: slice, steps: Array) -> Array:
        before = np.broadcast_to(before, (*steps.shape, 4))
        if (abs(steps) > 3).any():  # short of half a turn, the nearest values are the right ones
            if mode == "AXIS_ANGLE":  # with no rotation its axis means nothing, and can be that of the turn
                is_free = (abs(_wrapped(before[..., 0])) < 1e-6) & (abs(steps) > 3)
                is_free &= abs((unit(before[..., 1:]) * axes[run]).sum(-1)) < 1 - 1e-6
                before = np.where(is_free[..., None], np.concatenate([before[..., :1], axes[run]], -1), before)
            before = wound(mode, before, axes[run], steps)
        return from_matrix(mode, matrices[run], before, None if held is None else np.broadcast_to(held, before.shape))

    values, steps = np.empty((*angles.shape, 4)), np.diff(angles, axis=0, prepend=0)
    done, size = 0, max(64, 2048 // angles.shape[1])
    while done < len(values):
        run = slice(done, done + size)
        found = after(near, run, steps[run].cumsum(0))
        if len(found) > 1:
            stepped = after(np.concatenate([near[None], found[:-1]]), run, steps[run])
            strays = np.flatnonzero(abs(stepped - found).max((1, 2)) > 1e-9)
            found = stepped[: strays[0] + 1] if strays.size else stepped
        values[done : done + len(found)] = found
        near, done, size = found[-1], done + len(found), 2 * len(found)
    return values


def _wrapped(angle: Array) -> Array:
    """The same angle, between -π and π."""
    return (angle + pi) % tau - pi


def _axis_angle(matrix: Array, near: Array) -> Array:
    axis, angle = rotations.to_axis_angle(matrix)
    old_axis, old_length = unit(near[..., 1:]), length(near[..., 1:])
    axis = np.where(((angle < 1e-6) & (old_length > 0))[..., None], old_axis, axis)
    sign = np.where((axis * old_axis).sum(-1) < -1e-9, -1.0, 1.0)
    angle = near[..., 0] + _wrapped(sign * angle - near[..., 0])
    axis = axis * (sign * np.where(old_length > 1e-6, old_length, 1))[..., None]
    return np.concatenate([angle[..., None], axis], -1)


def _euler(mode: str, matrix: Array, near: Array, held: Array | None) -> Array:
    i, j, k, hand = EULER_ORDERS[mode]
    m, old = matrix.T, near.T * hand  # m[column][row]

    # Any first angle will do in gimbal lock, and nearly any close to it. The other two are then found from the
    # first, so that they make up for whatever was chosen.
    a = np.arctan2(m[j][k], m[k][k])
    a = a + (m[j][k] ** 2 + m[k][k] ** 2 < _GIMBAL_LOCK**2) * (old[i] - a)
    if held is not None:
        sc, cc = np.sin(old[k]), np.cos(old[k])
        keeping_last = np.arctan2(sc * m[k][i] - cc * m[k][j], cc * m[j][j] - sc * m[j][i])
        wish = np.where(held.T[i], old[i], np.where(held.T[k], keeping_last, a))
        a = np.where(abs(np.cos(wish) * m[j][k] - np.sin(wish) * m[k][k]) < 2e-5, wish, a)
    sa, ca = np.sin(a), np.cos(a)
    b = np.arctan2(-m[i][k], sa * m[j][k] + ca * m[k][k])
    c = np.arctan2(sa * m[k][i] - ca * m[j][i], ca * m[j][j] - sa * m[k][j])

    # Every rotation has a second set of angles. Take the set that is the shorter step from the old one.
    step = np.zeros(near.T.shape)
    saving = np.zeros(a.shape)
    choices = []
    for channel, first, second in ((i, a, a + pi), (j, b, pi - b), (k, c, c + pi)):
        one, other = _wrapped(first - old[channel]), _wrapped(second - old[channel])
        saving = saving + (abs(one) - abs(other)) * (1 if held is None else 1 + 1e3 * held.T[channel])
        choices.append((channel, one, other))
    for channel, one, other in choices:
        step[channel] = one + (saving > 1e-9) * (other - one)
    return near + step.T * hand
