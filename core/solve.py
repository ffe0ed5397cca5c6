"""The inverse of a `Pose`: the channel values that give a wanted world matrix. Scale is never changed."""

from dataclasses import dataclass

import numpy as np

from . import channels
from .pose import Pose, Rows, error, linear_error, pick, position_error
from .rotations import IDENTITY, Array, largest, nearest_rotation, times, transposed, unit
from .turn import Turn

MARGIN = 0.8  # the share of the promised tolerance that we use; the rest is for Blender's 32-bit evaluation
_NOISE = 2e-7  # a smaller change than this leaves a channel's bits alone


@dataclass
class Goal:
    """Where each row of a `Pose` should end."""

    world: Array
    orientation: Array
    reach: Array  # the largest coordinate involved, which the tolerance grows with
    axis: Array  # the way there, which decides how Euler angles wind
    angle: Array

    @staticmethod
    def of(turn: Turn, pose: Pose) -> "Goal":
        world = turn.apply(pose.world)
        reach = np.maximum(abs(world[:, :3, 3]), np.maximum(abs(pose.position), abs(turn.pivot))).max(-1)
        angle = np.empty(len(world))
        angle[:] = 0.0 if turn.keep_orientation else turn.angle
        return Goal(world, turn.spin @ pose.orientation, reach, turn.axis + np.zeros((len(world), 3)), angle)

    def take(self, rows: Rows) -> "Goal":
        return Goal(*(pick(part, rows) for part in vars(self).values()))

    def put(self, rows: Rows, other: "Goal") -> None:
        for name, part in vars(self).items():
            part[rows] = getattr(other, name)

    def miss(self, world: Array) -> Array:
        """How far world matrices are from it. Up to 1 is exact."""
        return error(world, self.world, self.reach)


@dataclass
class Holds:
    """The channels that must not change."""

    channels: Array  # (n, 7) of bool
    as_euler: Array  # (n,): the rotation locks mean XYZ Euler angles, although the mode is another

    def take(self, rows: Rows) -> "Holds":
        return Holds(pick(self.channels, rows), pick(self.as_euler, rows))


@dataclass
class Solution:
    """The values to write, and the rows where they are not enough."""

    values: Array
    flat: list[int]  # the frame is scaled to zero, so no values would do
    strained: dict[int, list[int]]  # the held channels that would have to change
    sheared: dict[int, Array]  # the 3×3 factor, between `travel` and the channels, that is still missing

    def merged(self, count: int) -> "Solution":
        """For `count` targets over time: what is wrong with each at the first time that anything is."""
        strained = {row % count: held for row, held in reversed(self.strained.items())}
        sheared = {row % count: factor for row, factor in reversed(self.sheared.items())}
        return Solution(self.values[:count], [row % count for row in self.flat], strained, sheared)


def solve(pose: Pose, goal: Goal, holds: Holds | None = None, samples: int = 1) -> Solution:
    """With several `samples`, the rows are the targets at that many times, and their rotation values do not jump."""
    from_frame, flat = _inverse(pose.frame)
    from_travel, stuck = (from_frame, []) if pose.travel is pose.frame else _inverse(pose.travel)

    wanted = from_frame @ goal.orientation
    sheared = {}
    if (abs(transposed(wanted) @ wanted - IDENTITY) > 1e-9).any():
        wanted = nearest_rotation(wanted)
        miss = (pose.frame @ wanted - goal.orientation) * pose.scale[:, None]
        for row in np.flatnonzero(linear_error(miss, goal.world) > MARGIN).tolist():
            rest = from_travel[row] @ goal.orientation[row] @ wanted[row].T
            sheared[row] = rest @ from_frame[row] @ pose.travel[row]

    location = pose.values[:, :3] + times(from_travel, goal.world[:, :3, 3] - pose.position)
    axes = unit(times(from_frame, goal.axis) * np.linalg.det(pose.frame)[:, None])  # a mirror reverses the sense
    values = np.c_[location, _rotation_values(pose, wanted, axes, goal.angle, holds, samples)]

    unchanged = abs(values - pose.values) < _NOISE
    if from_travel is not pose.travel:
        unchanged[:, :3] &= largest(pose.travel)[:, None] < 100  # under a huge parent, even that little shows
    np.copyto(values, pose.values, where=unchanged)
    strained = {} if holds is None else _hold(values, wanted, pose, goal, holds)
    return Solution(values, sorted({*flat, *stuck}), strained, sheared)


def _rotation_values(pose: Pose, wanted: Array, axes: Array, angles: Array, holds: Holds | None, samples: int) -> Array:
    count = len(wanted) // samples
    wanted, axes, angles = (part.reshape(samples, count, *part.shape[1:]) for part in (wanted, axes, angles))
    values = np.empty((samples, count, 4))
    for mode, rows in channels.by_mode(pose.modes[:count]):
        near, held = pose.values[:count, 3:][rows], None if holds is None else holds.channels[:count, 3:][rows]
        values[:, rows] = channels.along(mode, wanted[:, rows], near, axes[:, rows], angles[:, rows], held)
    return values.reshape(-1, 4)


def _inverse(matrices: Array) -> tuple[Array, list[int]]:
    """The inverses, and the rows that have none."""
    if not (matrices != IDENTITY).any():
        return matrices, []
    flat = ~(abs(np.linalg.det(matrices)) > 1e-14 * largest(matrices) ** 3)
    inverse = np.linalg.inv(np.where(flat[:, None, None], IDENTITY, matrices))
    flat |= largest(matrices) * largest(inverse) > 1e6  # past this, 32 bits cannot tell it from zero
    return inverse, np.flatnonzero(flat).tolist()


def _hold(values: Array, wanted: Array, pose: Pose, goal: Goal, holds: Holds) -> dict[int, list[int]]:
    """Put the held channels of `values` back. Returns those among them that the goal cannot do without."""
    change = np.where(holds.channels, values - pose.values, 0.0)
    free = values.copy()
    values[holds.channels] = pose.values[holds.channels]
    rotation = channels.to_matrices(pose.modes, values[:, 3:])

    if (rows := np.flatnonzero(holds.as_euler)).size:
        held = np.roll(holds.channels[rows, 3:], -1, -1)  # from (w, x, y, z) to (x, y, z, w)
        old = channels.from_matrix("XYZ", pose.rotation[rows], np.zeros(held.shape))
        new = channels.from_matrix("XYZ", wanted[rows], old, held)
        rotation[rows] = channels.to_matrix("XYZ", np.where(held, old, new))
        change[rows, 3:] = np.roll(np.where(held, new - old, 0.0), 1, -1)
        values[rows, 3:] = free[rows, 3:]

    needed = abs(change) > 1e-6
    needed[:, :3] &= (position_error(times(pose.travel, change[:, :3]), goal.reach) > MARGIN)[:, None]
    miss = pose.frame @ (rotation - wanted) * pose.scale[:, None]
    needed[:, 3:] &= (linear_error(miss, goal.world) > MARGIN)[:, None]
    values[needed.any(-1) & holds.as_euler, 3:] = pose.values[needed.any(-1) & holds.as_euler, 3:]
    return {row: np.flatnonzero(needed[row]).tolist() for row in np.flatnonzero(needed.any(-1)).tolist()}
