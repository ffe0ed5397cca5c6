"""Blender's rotation channels, to and from a matrix.

Values are always four numbers: (x, y, z, 0) for Euler angles, (w, x, y, z) for a quaternion, and
(angle, x, y, z) for Axis Angle. A mode is one of Blender's `rotation_mode` names.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from . import euler, rotations
from .arrays import Angles, Indices, Mask, Matrices3, Quaternions, RotationValues, Vectors
from .euler import EULER_ORDERS, wrapped
from .rotations import IDENTITY, dot, length, unit
from .tolerances import FLOAT64_NOISE, NEGLIGIBLE

_ZERO_QUATERNION_READS_AS = (0, 1, 0, 0)  # Blender plays it as a half turn about X
_PARALLEL_COSINE = 1 - 1e-6  # axes within 0.1° of each other are one, so far as winding goes
_LONGEST_PLAIN_STEP = 3.0  # radians: safely short of half a turn, up to which the nearest values are the right ones

# How much of a motion is guessed at first. Less than this costs more in calls to NumPy than a wrong guess wastes.
_FIRST_RUN_TIMES = 64
_FIRST_RUN_ROWS = 2048


def property_of(mode: str) -> tuple[str, int]:
    """Return the name of the property that holds the rotation in this mode, and how many numbers it has."""
    if mode in EULER_ORDERS:
        return "rotation_euler", 3
    return f"rotation_{mode.lower()}", 4


def by_mode(modes: Sequence[str]) -> Iterator[tuple[str, slice | Indices]]:
    """Yield each rotation mode with the rows that use it, so that those can be converted together."""
    distinct_modes = set(modes)
    if len(distinct_modes) == 1:
        yield modes[0], slice(None)
        return

    mode_of_row = np.array(modes)
    for mode in distinct_modes:
        yield mode, np.flatnonzero(mode_of_row == mode)


def to_matrices(modes: Sequence[str], values: RotationValues) -> Matrices3:
    """Return the rotation of each row of values, where each row has a rotation mode of its own."""
    matrices = np.empty((len(modes), 3, 3))
    for mode, rows in by_mode(modes):
        matrices[rows] = to_matrix(mode, values[rows])
    return matrices


def to_matrix(mode: str, values: RotationValues) -> Matrices3:
    """Return the rotation that Blender makes of each set of values."""
    if mode == "AXIS_ANGLE":
        return rotations.from_axis_angle(unit(values[..., 1:]), values[..., 0])
    if mode == "QUATERNION":
        is_nonzero = values.any(-1, keepdims=True)
        return rotations.from_quaternion(np.where(is_nonzero, values, _ZERO_QUATERNION_READS_AS))
    return euler.to_matrix(EULER_ORDERS[mode], values)


def to_quaternion(mode: str, values: RotationValues) -> Quaternions:
    """Return the quaternion of each set of values. Unlike a matrix, its sign tells a half turn from its opposite."""
    if mode == "QUATERNION":
        return unit(values)
    if mode == "AXIS_ANGLE":
        return rotations.quaternion_about(unit(values[..., 1:]), values[..., 0])
    axes = EULER_ORDERS[mode][:3]
    first, middle, last = (rotations.quaternion_about(IDENTITY[axis], values[..., axis]) for axis in axes)
    return rotations.quaternion_product(last, rotations.quaternion_product(middle, first))


def from_matrix(mode: str, matrix: Matrices3, near: RotationValues, held: Mask | None = None) -> RotationValues:
    """Of all the values that give each rotation, return those closest to `near`, above all in the `held` channels."""
    if mode == "QUATERNION":
        return _nearest_quaternion(matrix, near)
    if mode == "AXIS_ANGLE":
        return _nearest_axis_angle(matrix, near)
    return euler.from_matrix(EULER_ORDERS[mode], matrix, near, held)


def with_whole_turns(mode: str, values: RotationValues, axis: Vectors, angle: Angles) -> RotationValues:
    """Return the values with `angle` added to the channel that turns about `axis`, if one does.

    A matrix forgets whole turns. Giving this result to `from_matrix` as `near` keeps them.
    """
    if mode == "QUATERNION":
        return values

    result = values.copy()
    angle_left = angle
    for channel, channel_axis in _axes_of_angle_channels(mode, values).items():
        cosine = dot(channel_axis, axis)
        is_parallel = abs(cosine) > _PARALLEL_COSINE
        result[..., channel] += np.where(is_parallel, np.sign(cosine) * angle_left, 0.0)
        angle_left = np.where(is_parallel, 0.0, angle_left)  # in gimbal lock two channels share an axis
    return result


def from_motion(
    mode: str, matrices: Matrices3, near: RotationValues, axes: Vectors, angles: Angles, held: Mask | None = None
) -> RotationValues:
    """Return rotation values that follow a motion without jumps: each is the nearest to the one before it.

    `matrices`, `axes` and `angles` are indexed by time, then by target. The motion starts at the values `near`, and
    by each time it has come `angles` about `axes`.

    A loop over the times would be slow. So a whole run of times is guessed from the values at its start, and the
    guesses are kept for as long as each also follows from the one before it.
    """
    time_count, target_count = angles.shape
    steps = np.diff(angles, axis=0, prepend=0)
    values = np.empty((time_count, target_count, 4))

    done = 0
    run_length = max(_FIRST_RUN_TIMES, _FIRST_RUN_ROWS // target_count)
    while done < time_count:
        run = slice(done, done + run_length)
        accepted = _values_after_turning(mode, matrices[run], near, axes[run], steps[run].cumsum(0), held)
        if len(accepted) > 1:
            previous = np.concatenate([near[None], accepted[:-1]])
            stepped = _values_after_turning(mode, matrices[run], previous, axes[run], steps[run], held)
            accepted = _until_first_wrong_guess(stepped, guesses=accepted)

        values[done : done + len(accepted)] = accepted
        done += len(accepted)
        near = accepted[-1]
        run_length = 2 * len(accepted)
    return values


def _until_first_wrong_guess(stepped: RotationValues, guesses: RotationValues) -> RotationValues:
    """Return the values that can be trusted, where each of `stepped` was found from the guess for the time before.

    The first that differs from its own guess still came from a right one, so it is the last to be kept.
    """
    differences = abs(stepped - guesses).max((1, 2))
    wrong_times = np.flatnonzero(differences > FLOAT64_NOISE)
    if wrong_times.size:
        return stepped[: wrong_times[0] + 1]
    return stepped


def _values_after_turning(
    mode: str, matrices: Matrices3, start: RotationValues, axes: Vectors, angles: Angles, held: Mask | None
) -> RotationValues:
    """Return the values of rotations that were reached from `start` by `angles` about `axes`, with the whole turns."""
    near = np.broadcast_to(start, (*angles.shape, 4))
    is_long_step = abs(angles) > _LONGEST_PLAIN_STEP
    if is_long_step.any():
        if mode == "AXIS_ANGLE":
            near = _with_unused_axes_replaced(near, axes, where=is_long_step)
        near = with_whole_turns(mode, near, axes, angles)

    if held is not None:
        held = np.broadcast_to(held, near.shape)
    return from_matrix(mode, matrices, near, held)


def _with_unused_axes_replaced(values: RotationValues, axes: Vectors, where: Mask) -> RotationValues:
    """Return Axis Angle values in which those with no rotation have the new axes, so that they can wind about them."""
    has_no_rotation = abs(wrapped(values[..., 0])) < NEGLIGIBLE
    has_other_axis = abs(dot(unit(values[..., 1:]), axes)) < _PARALLEL_COSINE
    is_replaced = where & has_no_rotation & has_other_axis
    with_new_axes = np.concatenate([values[..., :1], axes], axis=-1)
    return np.where(is_replaced[..., None], with_new_axes, values)


def _axes_of_angle_channels(mode: str, values: RotationValues) -> dict[int, Vectors]:
    """Return the unit axis that each angle channel turns about, at these values. The outermost comes first."""
    if mode == "AXIS_ANGLE":
        return {0: unit(values[..., 1:])}

    first, middle, last, _ = EULER_ORDERS[mode]
    last_rotation = rotations.from_axis_angle(IDENTITY[last], values[..., last])
    whole_rotation = to_matrix(mode, values)
    return {last: IDENTITY[last], middle: last_rotation[..., middle], first: whole_rotation[..., first]}


def _nearest_quaternion(matrix: Matrices3, near: Quaternions) -> Quaternions:
    """Return the quaternion of each rotation that has the length of `near`, and the sign that is closer to it."""
    quaternion = rotations.to_quaternion(matrix)
    old_length = length(near)
    new_length = np.where(old_length > NEGLIGIBLE, old_length, 1)
    signed_length = np.copysign(new_length, dot(quaternion, near))  # q and −q are the same rotation
    return quaternion * signed_length[..., None]


def _nearest_axis_angle(matrix: Matrices3, near: RotationValues) -> RotationValues:
    """Return Axis Angle values for each rotation with the whole turns of `near`, and an axis like its own."""
    old_angle = near[..., 0]
    old_axis = unit(near[..., 1:])
    old_length = length(near[..., 1:])

    axis, angle = rotations.to_axis_angle(matrix)
    keeps_old_axis = (angle < NEGLIGIBLE) & (old_length > 0)  # with no rotation, any axis will do
    axis = np.where(keeps_old_axis[..., None], old_axis, axis)

    # The opposite angle about the opposite axis is the same rotation.
    sign = np.where(dot(axis, old_axis) < -FLOAT64_NOISE, -1.0, 1.0)
    new_angle = old_angle + wrapped(sign * angle - old_angle)
    new_length = np.where(old_length > NEGLIGIBLE, old_length, 1)
    new_axis = axis * (sign * new_length)[..., None]
    return np.concatenate([new_angle[..., None], new_axis], axis=-1)
