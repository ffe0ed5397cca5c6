"""What objects and bones have in common: channels, and how the world matrix follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import channels
from .arrays import LOCATION, ROTATION, ChannelValues, Floats, Indices, Lengths, Matrices, Matrices3, Points, Vectors
from .rotations import largest, unit_columns
from .tolerances import EXACT, EXACT_PER_UNIT

Rows: TypeAlias = Sequence[int] | Indices

_LEAST_ALLOWANCE = 1e-30  # so that a goal which is scaled to zero divides nothing by zero


def wrapped_rows(rows: Rows, row_count: int) -> Indices:
    """Return the rows as an index into an array of `row_count` rows, wrapping round at its end.

    Over time, the rows are every target at the first time, then every target at the next. Since the index wraps
    round, what does not change with time needs only one row a target.
    """
    return np.asarray(rows, int) % row_count


def pick(array: NDArray, rows: Rows) -> NDArray:
    """Return those rows of an array that has a row for each target, or for each target at each time."""
    return array[wrapped_rows(rows, len(array))]


@dataclass
class Pose:
    """How some objects or bones stand, one to a row.

    Parents, deltas, rest poses and inheritance are all folded into two matrices, so that for any target:

        3×3 part of `world` = rotation_space · rotation · diag(scale)
        change of position  = location_space · change of location
    """

    world: Matrices  # as evaluated
    rotation_space: Matrices3  # from the space of the rotation channels to the world
    location_space: Matrices3  # from the space of the location channels to the world
    rotation: Matrices3  # what the rotation channels give
    scale: Vectors
    values: ChannelValues
    modes: Sequence[str]  # each row's `rotation_mode`

    @property
    def position(self) -> Points:
        """Each origin, in the world."""
        return self.world[:, :3, 3]

    @property
    def orientation(self) -> Matrices3:
        """The world's 3×3 part without the target's own scale, so it is defined even where that is zero."""
        return self.rotation_space @ self.rotation

    @property
    def axes(self) -> Matrices3:
        """The directions of each row's own axes in the world, as columns. Its own mirroring is left out."""
        divisors = np.where(self.scale != 0, self.scale, 1)
        evaluated_axes = self.world[:, :3, :3] / divisors[:, None]

        # Only the world matrix shows what constraints do, but a scale of zero hides an axis in it.
        shows_every_axis = self.scale.all(1)
        return unit_columns(np.where(shows_every_axis[:, None, None], evaluated_axes, self.orientation))

    def take(self, rows: Rows) -> "Pose":
        """Return a copy of these rows."""
        index = wrapped_rows(rows, len(self.modes))
        arrays = {name: getattr(self, name)[index] for name in _ARRAY_FIELDS}
        return Pose(**arrays, modes=[self.modes[row] for row in index.tolist()])

    def moved(self, motions: Matrices) -> "Pose":
        """Return how each row stands once its parent has carried it by a motion in the world."""
        linear = motions[..., :3, :3]
        return replace(
            self,
            world=motions @ self.world,
            rotation_space=linear @ self.rotation_space,
            location_space=linear @ self.location_space,
        )

    def with_values(self, values: ChannelValues) -> "Pose":
        """Return how the first row would stand with other channel values. The result has a row for each of them."""
        pose = self.take([0] * len(values))
        location_change = values[:, LOCATION] - pose.values[:, LOCATION]

        pose.values = values
        pose.rotation = channels.to_matrix(self.modes[0], values[:, ROTATION])
        pose.world[:, :3, :3] = pose.orientation * pose.scale[:, None]
        pose.world[:, :3, 3] += location_change @ self.location_space[0].T
        return pose

    @staticmethod
    def join(poses: Sequence["Pose"]) -> "Pose":
        """Return one pose with the rows of all of these, in order."""
        arrays = {name: np.concatenate([getattr(pose, name) for pose in poses]) for name in _ARRAY_FIELDS}
        return Pose(**arrays, modes=[mode for pose in poses for mode in pose.modes])


_ARRAY_FIELDS = [field.name for field in fields(Pose) if field.name != "modes"]


def linear_error(difference: Matrices3, goal: Matrices) -> Floats:
    """Return each difference from the 3×3 part of `goal` as a share of what still counts as exact."""
    allowance = EXACT * largest(goal[..., :3, :3]) + _LEAST_ALLOWANCE
    return largest(difference) / allowance


def position_error(difference: Vectors, reach: Lengths) -> Floats:
    """Return each difference of position as a share of what still counts as exact.

    `reach` is the largest coordinate involved. The further out that is, the less 32 bits can hold.
    """
    allowance = EXACT + EXACT_PER_UNIT * reach
    return abs(difference).max(-1) / allowance


def error(world: Matrices, goal: Matrices, reach: Lengths) -> Floats:
    """Return how far world matrices are from their goals. Up to 1 is exact. `reach` is the largest coordinate."""
    difference = world - goal
    linear = linear_error(difference[..., :3, :3], goal)
    position = position_error(difference[..., :3, 3], reach)
    return np.maximum(linear, position)
