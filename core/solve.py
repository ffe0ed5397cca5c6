"""The inverse of a `Pose`: the channel values that give a wanted world matrix. Scale is never changed."""

from dataclasses import dataclass

import numpy as np

from . import channels
from .arrays import (
    LOCATION,
    ROTATION,
    Angles,
    ChannelValues,
    Floats,
    Lengths,
    Mask,
    Matrices,
    Matrices3,
    RotationValues,
    Vectors,
)
from .pose import Pose, Rows, error, linear_error, pick, position_error
from .rotations import IDENTITY, largest, mapped_axis, nearest_rotation, times, transposed
from .tolerances import FLOAT32_NOISE, FLOAT64_NOISE, NEGLIGIBLE
from .turn import Turn

MARGIN = 0.8  # the share of the promised tolerance that we use; the rest is for Blender's 32-bit evaluation

_HUGE_SCALE = 100  # under a parent this large, even the noise of a location shows in the world
_LEAST_DETERMINANT = 1e-14  # of the cube of the largest entry: below this, even 64 bits cannot invert a matrix
_MOST_SCALE_RATIO = 1e6  # between a matrix's axes: past this, 32 bits cannot tell the shortest from zero


@dataclass
class Goal:
    """Where each row of a `Pose` should end, and the way there."""

    world: Matrices
    orientation: Matrices3  # as in `Pose.orientation`
    reach: Lengths  # the largest coordinate involved, which the tolerance grows with
    axis: Vectors  # with the angle, this decides how Euler angles wind
    angle: Angles

    @staticmethod
    def of(turn: Turn, pose: Pose) -> "Goal":
        """Return where the turn takes each row of the pose."""
        world = turn.apply(pose.world)
        orientation = turn.orientation_change @ pose.orientation
        reach_before = np.maximum(abs(pose.position), abs(turn.pivot))
        reach = np.maximum(reach_before, abs(world[:, :3, 3])).max(-1)

        axes = np.full((len(world), 3), turn.axis, float)
        angles = np.full(len(world), 0.0 if turn.keep_orientation else turn.angle, float)
        return Goal(world, orientation, reach, axes, angles)

    def take(self, rows: Rows) -> "Goal":
        """Return a copy of these rows."""
        return Goal(**{name: pick(array, rows) for name, array in vars(self).items()})

    def put(self, rows: Rows, other: "Goal") -> None:
        """Replace these rows with those of another goal."""
        for name, array in vars(self).items():
            array[rows] = getattr(other, name)

    def miss(self, world: Matrices) -> Floats:
        """Return how far each world matrix is from its goal. Up to 1 is exact."""
        return error(world, self.world, self.reach)


@dataclass
class HeldChannels:
    """The channels that must not change, because of a lock, a driver or a connected bone."""

    channels: Mask  # (n, 7)
    as_euler: Mask  # (n,): the rotation locks mean XYZ Euler angles, although the rotation mode is another

    def take(self, rows: Rows) -> "HeldChannels":
        """Return a copy of these rows."""
        return HeldChannels(pick(self.channels, rows), pick(self.as_euler, rows))


@dataclass
class Solution:
    """The values to write, and the rows where they do not reach the goal."""

    values: ChannelValues
    flattened_rows: list[int]  # a parent is scaled to zero, so no values would do
    held_but_needed: dict[int, list[int]]  # by row: the held channels that would have to change
    missing_shear: dict[int, Matrices3]  # by row: the factor that would have to go between the parent and the channels

    def merged(self, count: int) -> "Solution":
        """Return one row for each of `count` targets solved over time, with its first trouble of each kind.

        The rows are every target at the first time, then every target at the next, so `row % count` is the target.
        """
        flattened_rows = [row % count for row in self.flattened_rows]
        # Going backwards, an earlier time replaces a later one.
        held_but_needed = {row % count: held for row, held in reversed(self.held_but_needed.items())}
        missing_shear = {row % count: shear for row, shear in reversed(self.missing_shear.items())}
        return Solution(self.values[:count], flattened_rows, held_but_needed, missing_shear)


def solve(pose: Pose, goal: Goal, holds: HeldChannels | None = None, samples: int = 1) -> Solution:
    """Return the channel values that take each row of the pose to its goal, as near to the old ones as they can be.

    With several `samples`, the rows are the targets at that many times, and their rotation values do not jump.
    """
    to_rotation_space, flattened_rows = _invert(pose.rotation_space)
    to_location_space, more_flattened_rows = _invert(pose.location_space)

    rotation = to_rotation_space @ goal.orientation
    missing_shear = {}
    if not _are_rotations(rotation):  # as under a parent that is scaled unevenly
        rotation = nearest_rotation(rotation)
        missing_shear = _missing_shear(pose, goal, rotation, to_rotation_space, to_location_space)

    values = np.empty(pose.values.shape)
    position_change = goal.world[:, :3, 3] - pose.position
    values[:, LOCATION] = pose.values[:, LOCATION] + times(to_location_space, position_change)
    axes = mapped_axis(to_rotation_space, goal.axis)
    values[:, ROTATION] = _rotation_values(pose, rotation, axes, goal.angle, holds, samples)
    values = _without_noise(values, pose)

    held_but_needed: dict[int, list[int]] = {}
    if holds is not None:
        values, held_but_needed = _obey_holds(values, rotation, pose, goal, holds)
    return Solution(values, sorted({*flattened_rows, *more_flattened_rows}), held_but_needed, missing_shear)


def locks_in_euler_order(held: Mask) -> Mask:
    """Return rotation locks that are in the order (w, x, y, z) in that of Euler values, (x, y, z, unused)."""
    return np.roll(held, -1, axis=-1)


def _invert(matrices: Matrices3) -> tuple[Matrices3, list[int]]:
    """Return the inverse of each matrix, and the rows that have none since they are scaled to zero."""
    if (matrices == IDENTITY).all():  # as for most objects, which have no parent
        return matrices, []

    sizes = largest(matrices)
    is_invertible = abs(np.linalg.det(matrices)) > _LEAST_DETERMINANT * sizes**3
    inverses = np.linalg.inv(np.where(is_invertible[:, None, None], matrices, IDENTITY))
    is_nearly_flat = sizes * largest(inverses) > _MOST_SCALE_RATIO
    return inverses, np.flatnonzero(~is_invertible | is_nearly_flat).tolist()


def _are_rotations(matrices: Matrices3) -> bool:
    """Return whether none of the matrices scales or shears."""
    distortion = abs(transposed(matrices) @ matrices - IDENTITY)
    return not (distortion > FLOAT64_NOISE).any()


def _missing_shear(
    pose: Pose, goal: Goal, rotation: Matrices3, to_rotation_space: Matrices3, to_location_space: Matrices3
) -> dict[int, Matrices3]:
    """For each row that `rotation` leaves short of its goal, return the factor above its channels that makes it up."""
    difference = (pose.rotation_space @ rotation - goal.orientation) * pose.scale[:, None]
    falls_short = linear_error(difference, goal.world) > MARGIN

    factors = {}
    for row in np.flatnonzero(falls_short).tolist():
        # With L the location space and S the rotation space, L · factor · L⁻¹ · S · rotation is the goal.
        unrotated_goal = to_location_space[row] @ goal.orientation[row] @ rotation[row].T
        factors[row] = unrotated_goal @ to_rotation_space[row] @ pose.location_space[row]
    return factors


def _rotation_values(
    pose: Pose, rotation: Matrices3, axes: Vectors, angles: Angles, holds: HeldChannels | None, time_count: int
) -> RotationValues:
    """Return the values of each `rotation` in its row's own mode, as reached from the pose by `angles` about `axes`.

    The rows are every target at the first time, then every target at the next. They are regrouped by time and target,
    so that each target's values can follow on from its first ones without a jump.
    """
    target_count = len(rotation) // time_count
    rotation = rotation.reshape(time_count, target_count, 3, 3)
    axes = axes.reshape(time_count, target_count, 3)
    angles = angles.reshape(time_count, target_count)
    first_values = pose.values[:target_count, ROTATION]

    values = np.empty((time_count, target_count, 4))
    for mode, targets in channels.by_mode(pose.modes[:target_count]):
        held = None if holds is None else holds.channels[:target_count, ROTATION][targets]
        values[:, targets] = channels.from_motion(
            mode, rotation[:, targets], first_values[targets], axes[:, targets], angles[:, targets], held
        )
    return values.reshape(-1, 4)


def _without_noise(values: ChannelValues, pose: Pose) -> ChannelValues:
    """Return the values with the pose's own wherever they differ only by rounding, so that those keep their bits."""
    is_noise = abs(values - pose.values) < FLOAT32_NOISE
    if not abs(pose.location_space).max() < _HUGE_SCALE:  # asking for the whole array first is much quicker
        has_modest_parent = largest(pose.location_space) < _HUGE_SCALE
        is_noise[:, LOCATION] &= has_modest_parent[:, None]
    return np.where(is_noise, pose.values, values)


def _obey_holds(
    free_values: ChannelValues, wanted_rotation: Matrices3, pose: Pose, goal: Goal, holds: HeldChannels
) -> tuple[ChannelValues, dict[int, list[int]]]:
    """Return the values with their held channels put back, and by row the held channels that the goal needs."""
    values = np.where(holds.channels, pose.values, free_values)
    refused_change = free_values - values
    allowed_rotation = channels.to_matrices(pose.modes, values[:, ROTATION])

    # Locks that mean Euler angles hold no one channel. They allow the whole new rotation, or none of it.
    euler_rows = np.flatnonzero(holds.as_euler)
    if euler_rows.size:
        values[euler_rows, ROTATION] = free_values[euler_rows, ROTATION]
        allowed_rotation[euler_rows], refused_change[euler_rows, ROTATION] = _obey_euler_locks(
            pose.rotation[euler_rows], wanted_rotation[euler_rows], holds.channels[euler_rows, ROTATION]
        )

    is_needed = _changes_that_show(refused_change, allowed_rotation - wanted_rotation, pose, goal)
    is_blocked = is_needed.any(-1)
    keeps_old_rotation = is_blocked & holds.as_euler
    values[keeps_old_rotation, ROTATION] = pose.values[keeps_old_rotation, ROTATION]

    blocked_rows = np.flatnonzero(is_blocked).tolist()
    return values, {row: np.flatnonzero(is_needed[row]).tolist() for row in blocked_rows}


def _obey_euler_locks(old: Matrices3, wanted: Matrices3, locks: Mask) -> tuple[Matrices3, RotationValues]:
    """Return the rotations that locks on XYZ Euler angles allow, and the changes of angle that they refuse.

    The locks and the changes are in the order of a quaternion's channels, (w, x, y, z).
    """
    is_locked = locks_in_euler_order(locks)
    old_angles = channels.from_matrix("XYZ", old, near=np.zeros(is_locked.shape))
    wanted_angles = channels.from_matrix("XYZ", wanted, near=old_angles, held=is_locked)
    allowed_angles = np.where(is_locked, old_angles, wanted_angles)

    refused_change = np.roll(wanted_angles - allowed_angles, 1, axis=-1)
    return channels.to_matrix("XYZ", allowed_angles), refused_change


def _changes_that_show(refused_change: ChannelValues, rotation_difference: Matrices3, pose: Pose, goal: Goal) -> Mask:
    """Return which of the refused changes matter: those without which the target would not be exact in the world."""
    position_difference = times(pose.location_space, refused_change[:, LOCATION])
    misses_position = position_error(position_difference, goal.reach) > MARGIN
    linear_difference = pose.rotation_space @ rotation_difference * pose.scale[:, None]
    misses_orientation = linear_error(linear_difference, goal.world) > MARGIN

    shows = abs(refused_change) > NEGLIGIBLE
    shows[:, LOCATION] &= misses_position[:, None]
    shows[:, ROTATION] &= misses_orientation[:, None]
    return shows
