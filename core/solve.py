"""The inverse of a `Pose`: the channel values that give a wanted world matrix. Scale is never changed."""

from dataclasses import dataclass

import numpy as np

from . import channels
from .pose import Pose, linear_error, position_error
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
        return Goal(world, turn.spin @ pose.orientation, reach, turn.axis[None].repeat(len(world), 0), angle)

    def take(self, rows: list[int]) -> "Goal":
        index = np.array(rows, dtype=int)
        return Goal(*(part[index] for part in (self.world, self.orientation, self.reach, self.axis, self.angle)))


@dataclass
class Holds:
    """The channels that must not change."""

    channels: Array  # (n, 7) of bool
    as_euler: Array  # (n,): the rotation locks mean XYZ Euler angles, although the mode is another

    def take(self, rows: list[int]) -> "Holds":
        return Holds(self.channels[rows], self.as_euler[rows])


@dataclass
class Solution:
    """The values to write, and the rows where they are not enough."""

    values: Array
    flat: list[int]  # the frame is scaled to zero, so no values would do
    strained: dict[int, list[int]]  # the held channels that would have to change
    sheared: dict[int, Array]  # the 3×3 factor, between `travel` and the channels, that is still missing


def solve(pose: Pose, goal: Goal, holds: Holds | None = None, near: Array | None = None) -> Solution:
    """`near` is the rotation values to stay close to, where those are not the present ones."""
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

    near = pose.values[:, 3:] if near is None else near
    values = np.empty(pose.values.shape)
    values[:, :3] = pose.values[:, :3] + times(from_travel, goal.world[:, :3, 3] - pose.position)
    winding = (abs(goal.angle) > 3).any()  # short of half a turn, the nearest values are the right ones
    for mode, rows in channels.by_mode(pose.modes):
        start = near[rows]
        if winding:
            # A mirrored frame reverses the sense of rotation.
            axis = unit(times(from_frame[rows], goal.axis[rows]) * np.linalg.det(pose.frame[rows])[..., None])
            start = channels.wound(mode, start, axis, goal.angle[rows])
        held = None if holds is None else holds.channels[rows, 3:]
        values[rows, 3:] = channels.from_matrix(mode, wanted[rows], start, held)

    unchanged = abs(values - pose.values) < _NOISE
    if from_travel is not pose.travel:
        unchanged[:, :3] &= largest(pose.travel)[:, None] < 100  # under a huge parent, even that little shows
    np.copyto(values, pose.values, where=unchanged)
    strained = {} if holds is None else _hold(values, wanted, pose, goal, holds)
    return Solution(values, sorted({*flat, *stuck}), strained, sheared)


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
