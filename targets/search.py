"""Finds channel values by trial, for targets whose constraints bend the way from channels to the world.

A *step* changes a target's channels, and a *gap* lies between two of its world matrices. Each is six numbers: a move,
then a rotation vector, whose direction is the axis and whose length is the angle.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core import channels, rotations
from ..core.arrays import LOCATION, ROTATION, ChannelValues, Floats, Mask, Matrices
from ..core.pose import Pose
from ..core.rotations import largest, length, times, transposed, unit
from ..core.solve import MARGIN, Goal, HeldChannels
from ..core.tolerances import NEGLIGIBLE
from ..scene import columns, evaluation, transforms
from ..scene.naming import Item

_MOVE = slice(0, 3)
_ROTATION_VECTOR = slice(3, 6)
_STEP_SIZE = 6

_MOST_ROUNDS = 8  # each costs seven scene updates, and Newton's method needs only a few if it works at all
_CLOSE_ENOUGH = MARGIN / 8  # of the promised tolerance: well inside it, so that many turns in a row stay exact
_MOST_GAP_LEFT = 0.9  # a step that is expected to leave more of the gap than this shows that there is no way there

# A probe is a small step that measures a slope. It must stand well clear of 32-bit noise.
_PROBE = 0.01  # in radians, and at least this in world units
_PROBE_PER_UNIT = 1e-3  # for each unit of the largest coordinate, since the noise grows with that
_LEAST_RESPONSE = 1e-4  # to a probe: a channel that is overruled shows only noise, which is less than this
_LEAST_PARENT_SCALE = 1e-9  # so that a parent which is scaled to zero divides nothing by zero


@dataclass(frozen=True)
class _Trial:
    """Tries out channel values on some targets in the scene."""

    targets: Sequence[Item]
    modes: Sequence[str]
    held: Mask  # (n, 7): the channels that must not change

    def evaluate(self, values: ChannelValues) -> Matrices:
        """Write the values, and return the world matrices that Blender makes of them."""
        columns.write(self.targets, self.modes, values)
        evaluation.update()
        return transforms.read_world(self.targets)

    def stepped(self, values: ChannelValues, steps: Floats) -> ChannelValues:
        """Return the values after a step for each target. Channels that are held, or barely change, keep their bits."""
        rotation_vectors = steps[:, _ROTATION_VECTOR]
        step_rotations = rotations.from_axis_angle(unit(rotation_vectors), length(rotation_vectors))
        new_rotations = step_rotations @ channels.to_matrices(self.modes, values[:, ROTATION])

        new_values = values.copy()
        new_values[:, LOCATION] += steps[:, _MOVE]
        for mode, rows in channels.by_mode(self.modes):
            new_values[rows, ROTATION] = channels.from_matrix(
                mode, new_rotations[rows], near=values[rows, ROTATION], held=self.held[rows, ROTATION]
            )
        barely_changes = abs(new_values - values) < NEGLIGIBLE
        return np.where(self.held | barely_changes, values, new_values)

    def measure_slopes(self, values: ChannelValues, world: Matrices, probes: Floats) -> Floats:
        """Return a 6×6 matrix for each target, whose columns are the gaps that its six probes open from `world`."""
        gaps = []
        for only_one_probe in np.eye(_STEP_SIZE):
            probed_world = self.evaluate(self.stepped(values, probes * only_one_probe))
            gaps.append(_gap(world, probed_world))
        return np.stack(gaps, axis=-1)


def search(targets: Sequence[Item], pose: Pose, goal: Goal, holds: HeldChannels | None) -> tuple[ChannelValues, Mask]:
    """Look for values that reach the goal, by Newton's method on the evaluated scene.

    All the targets are tried at once, so they must not move each other. It returns the last values that it tried,
    which are left in the scene, and the rows that they are exact for.
    """
    held = np.zeros(pose.values.shape, bool) if holds is None else holds.channels
    trial = _Trial(targets, pose.modes, held)
    probes = _probe_sizes(pose, goal)

    values = pose.values
    world = trial.evaluate(values)
    is_searching = np.ones(len(targets), bool)
    for _ in range(_MOST_ROUNDS):
        is_searching &= goal.miss(world) > _CLOSE_ENOUGH
        if not is_searching.any():
            break

        slopes = trial.measure_slopes(values, world, probes)
        gap = _gap(world, goal.world)
        probe_multiples = _multiples_that_close(gap, slopes)
        gap_left = times(slopes, probe_multiples) - gap
        is_searching &= length(gap_left) < _MOST_GAP_LEFT * length(gap)

        values = trial.stepped(values, probe_multiples * probes * is_searching[:, None])
        world = trial.evaluate(values)
    return values, goal.miss(world) <= MARGIN


def _probe_sizes(pose: Pose, goal: Goal) -> Floats:
    """Return the sizes of each target's six probes, in the units of its own channels."""
    world_distances = np.maximum(_PROBE, _PROBE_PER_UNIT * goal.reach)
    parent_scales = np.maximum(largest(pose.location_space), _LEAST_PARENT_SCALE)

    probes = np.full((len(pose.modes), _STEP_SIZE), _PROBE)
    probes[:, _MOVE] = (world_distances / parent_scales)[:, None]
    return probes


def _multiples_that_close(gap: Floats, slopes: Floats) -> Floats:
    """Return how many times each probe to take, to close as much of the gap as the slopes allow.

    This is the pseudo-inverse. It leaves out directions that show only noise, which would be sent to infinity.
    """
    gap_directions, responses, step_directions = np.linalg.svd(slopes)
    responds = responses > _LEAST_RESPONSE
    inverse_responses = np.divide(1, responses, out=np.zeros(responses.shape), where=responds)
    gap_parts = times(transposed(gap_directions), gap)
    return times(transposed(step_directions), inverse_responses * gap_parts)


def _gap(world: Matrices, goal: Matrices) -> Floats:
    """Return the move and the rotation vector that take each world matrix to its goal."""
    move = goal[:, :3, 3] - world[:, :3, 3]
    rotation = rotations.rotation_between(world[:, :3, :3], goal[:, :3, :3])
    axis, angle = rotations.to_axis_angle(rotation)
    return np.concatenate([move, axis * angle[:, None]], axis=1)
