"""Finds channel values by trial, for targets whose constraints bend the way from channels to the world."""

from collections.abc import Sequence

import numpy as np

from ..core import channels, rotations
from ..core.pose import Pose
from ..core.rotations import Array, length, times
from ..core.solve import MARGIN, Goal, Holds
from ..scene import columns, evaluation, transforms
from ..scene.naming import Item

_ROUNDS = 8


def search(targets: Sequence[Item], pose: Pose, goal: Goal, holds: Holds | None) -> tuple[Array, Array]:
    """Newton's method on the evaluated scene, for all the targets at once. They must not move each other.

    Returns the values that it left written, and which rows they are exact for.
    """
    held = np.zeros(pose.values.shape, bool) if holds is None else holds.channels

    def stepped(values: Array, step: Array) -> Array:
        spin = rotations.from_axis_angle(rotations.unit(step[:, 3:]), length(step[:, 3:]))
        wanted = spin @ channels.to_matrices(pose.modes, values[:, 3:])
        result = values.copy()
        result[:, :3] += step[:, :3]
        for mode, rows in channels.by_mode(pose.modes):
            result[rows, 3:] = channels.from_matrix(mode, wanted[rows], values[rows, 3:], held[rows, 3:])
        return np.where(held | (abs(result - values) < 1e-6), values, result)

    def world_at(values: Array) -> Array:
        columns.write(targets, pose.modes, values)
        evaluation.update()
        return transforms.read_world(targets)

    values = pose.values
    world = world_at(values)
    hopeful = np.ones(len(targets), bool)
    sizes = np.full((len(targets), 6), 0.01)
    sizes[:, :3] = (np.maximum(0.01, 1e-3 * goal.reach) / np.maximum(rotations.largest(pose.travel), 1e-9))[:, None]
    for _ in range(_ROUNDS):
        hopeful &= goal.miss(world) > MARGIN / 8
        if not hopeful.any():
            break
        slopes = np.stack([_gap(world, world_at(stepped(values, sizes * way))) for way in np.eye(6)], -1)
        gap = _gap(world, goal.world)
        # A channel that is overruled shows only noise. Without this cut, it would be sent to infinity.
        left, gains, right = np.linalg.svd(slopes)
        inverse_gains = np.where(gains > 1e-4, 1 / np.maximum(gains, 1e-4), 0)
        step = times(rotations.transposed(right), inverse_gains * times(rotations.transposed(left), gap))
        hopeful &= length(times(slopes, step) - gap) < 0.9 * length(gap)
        values = stepped(values, step * sizes * hopeful[:, None])
        world = world_at(values)
    return values, goal.miss(world) <= MARGIN


def _gap(world: Array, goal: Array) -> Array:
    """The move and the rotation vector that take each world matrix to its goal."""
    axis, angle = rotations.to_axis_angle(rotations.rotation_between(world[:, :3, :3], goal[:, :3, :3]))
    return np.concatenate([goal[:, :3, 3] - world[:, :3, 3], axis * angle[:, None]], 1)
