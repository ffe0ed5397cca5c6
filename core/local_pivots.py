"""Pivots that ride: each target has its own, in its own space, so it goes wherever the target goes."""

from dataclasses import dataclass

import numpy as np

from .pose import Pose, Rows
from .rotations import Array, from_axis_angle, length, times, transposed, unit


@dataclass(frozen=True)
class LocalPivots:
    """A row for each target."""

    points: Array  # (n, 3), in its own space
    hinges: Array  # (n, 3), in its own space: the Z of the pivot's axes. With zero, those are the target's
    directions: Array  # (n, 3): the axis of the turn
    is_own: Array  # (n,): that direction is in the pivot's axes, and not in the world's
    angles: Array | None = None  # where each has an angle of its own

    def take(self, rows: Rows) -> "LocalPivots":
        index = np.asarray(rows, int) % len(self.points)  # as in `pick`
        angles = None if self.angles is None else self.angles[index]
        return LocalPivots(self.points[index], self.hinges[index], self.directions[index], self.is_own[index], angles)

    def placed(self, pose: Pose) -> tuple[Array, Array]:
        """The points and the unit axes in the world, for targets that stand in this pose."""
        points = pose.position + times(pose.world[:, :3, :3], self.points)
        if not self.is_own.any():
            return points, self.directions
        axes = pose.axes
        if (hinged := self.hinges.any(1)).any():
            axes = np.where(hinged[:, None, None], _hinge_axes(pose, self.hinges), axes)
        return points, np.where(self.is_own[:, None], unit(times(axes, self.directions)), self.directions)


def to_own_space(world: Array, point: Array, axis: Array) -> tuple[Array, Array]:
    """The points and hinges that `LocalPivots.placed` puts there, for targets with these world matrices."""
    inverse = np.linalg.inv(world[:, :3, :3])
    return times(inverse, point - world[:, :3, 3]), unit(times(inverse, axis) * np.linalg.det(inverse)[:, None])


def _hinge_axes(pose: Pose, hinges: Array) -> Array:
    """The target's axes, turned the shortest way that takes Z to the hinge."""
    axes = pose.axes * np.where(pose.scale < 0, -1, 1)[:, None]
    axes *= np.where(np.linalg.det(axes) < 0, -1, 1)[:, None, None]  # a mirror reverses the sense of a turn
    sizes = length(transposed(pose.world[:, :3, :3])) + 1e-12  # so that a hinge along a flattened axis stays one
    old, new = axes[..., 2], unit(times(axes, hinges * sizes))
    normal = np.cross(old, new)
    sine, cosine = length(normal), (old * new).sum(-1)
    about = unit(np.where(sine[:, None] > 1e-6, normal, np.cross(axes[..., 1], old)))
    axes = from_axis_angle(about, np.arctan2(sine, cosine)) @ axes
    axes[..., 2] = new
    return axes
