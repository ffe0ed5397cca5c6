"""What objects and bones have in common: channels, and how the world matrix follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TypeAlias

import numpy as np

from . import channels
from .rotations import Array, largest, transposed, unit

Rows: TypeAlias = Sequence[int] | Array


def pick(array: Array, rows: Rows) -> Array:
    """Those rows of the array.

    Over time, the rows are every target at the first time, then every target at the next. The index wraps round, so
    that what does not change with time needs only one row a target.
    """
    return array[np.asarray(rows, int) % len(array)]


@dataclass
class Pose:
    """A row for each object or bone.

    The world matrix has the 3×3 part `frame · rotation · diag(scale)`, and a change of location moves it by
    `travel · change`. Parents, deltas, rest poses and inheritance are all folded into those two matrices.
    """

    world: Array  # (n, 4, 4), as evaluated
    frame: Array  # (n, 3, 3)
    travel: Array  # (n, 3, 3)
    rotation: Array  # (n, 3, 3), from the rotation channels
    scale: Array  # (n, 3)
    values: Array  # (n, 7): the location, then the rotation channels
    modes: Sequence[str]

    @property
    def position(self) -> Array:
        return self.world[:, :3, 3]

    @property
    def orientation(self) -> Array:
        """The world's 3×3 part without the target's own scale, so it is defined where that is zero."""
        return self.frame @ self.rotation

    @property
    def axes(self) -> Array:
        """The directions of each row's own axes in the world, as columns. Its own mirroring is left out."""
        unscaled = self.world[:, :3, :3] / np.where(self.scale, self.scale, 1)[:, None]
        return transposed(unit(transposed(np.where(self.scale.all(1)[:, None, None], unscaled, self.orientation))))

    def take(self, rows: Rows) -> "Pose":
        index = np.asarray(rows, int) % len(self.modes)  # as in `pick`
        arrays = {name: getattr(self, name)[index] for name in _ARRAYS}
        return Pose(**arrays, modes=[self.modes[row] for row in index.tolist()])

    def moved(self, motions: Array) -> "Pose":
        """As it stands once its parent has carried it by a 4×4 motion."""
        spins = motions[..., :3, :3]
        return replace(self, world=motions @ self.world, frame=spins @ self.frame, travel=spins @ self.travel)

    def with_values(self, values: Array) -> "Pose":
        """As the one row would stand with each row of other channel values."""
        found = self.take([0] * len(values))
        found.rotation = channels.to_matrix(self.modes[0], values[:, 3:])
        found.world[:, :3, :3] = found.orientation * found.scale[:, None]
        found.world[:, :3, 3] += (values - found.values)[:, :3] @ self.travel[0].T
        return replace(found, values=values)

    @staticmethod
    def join(poses: Sequence["Pose"]) -> "Pose":
        arrays = {name: np.concatenate([getattr(pose, name) for pose in poses]) for name in _ARRAYS}
        return Pose(**arrays, modes=[mode for pose in poses for mode in pose.modes])


_ARRAYS = [field.name for field in fields(Pose) if field.name != "modes"]


def linear_error(difference: Array, goal: Array) -> Array:
    """A difference from the 3×3 part of `goal`, as a share of what the promise allows."""
    return largest(difference) / (1e-4 * largest(goal[..., :3, :3]) + 1e-30)


def position_error(difference: Array, reach: Array) -> Array:
    """The same for the position. `reach` is the largest coordinate involved."""
    return abs(difference).max(-1) / (1e-4 + 2e-6 * reach)


def error(world: Array, goal: Array, reach: Array) -> Array:
    """How far world matrices are from their goals. Up to 1 is exact."""
    miss = world - goal
    return np.maximum(linear_error(miss[..., :3, :3], goal), position_error(miss[..., :3, 3], reach))
