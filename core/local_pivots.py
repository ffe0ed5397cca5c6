"""Pivots that ride: each target has its own, in its own space, so it goes wherever the target goes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Angles, Mask, Matrices, Matrices3, Points, Vectors
from .floor import RigidShape
from .pose import Pose, Rows, wrapped_rows
from .rotations import dot, from_axis_angle, length, mapped_axis, times, transposed, unit
from .tolerances import NEGLIGIBLE

_LEAST_SCALE = 1e-12  # added to each scale, so that a hinge along an axis that is scaled to zero keeps its direction


@dataclass(frozen=True)
class LocalPivots:
    """A pivot and an axis for each target, one to a row."""

    points: Points  # in the target's own space
    hinges: Vectors  # in the target's own space: the Z of the pivot's axes. With zero, those axes are the target's
    directions: Vectors  # the axis of the turn
    is_own: Mask  # whether that direction is in the pivot's axes, and not in the world's
    angles: Angles | None = None  # given where each target has an angle of its own
    shifts: Vectors | None = None  # in the target's own space: how far it is carried after the rotation
    shapes: Sequence[RigidShape] | None = None  # given where they roll on the floor. The points are their middles

    def take(self, rows: Rows) -> "LocalPivots":
        """Return the pivots of these rows."""
        index = wrapped_rows(rows, len(self.points))
        angles = None if self.angles is None else self.angles[index]
        shifts = None if self.shifts is None else self.shifts[index]
        shapes = None if self.shapes is None else [self.shapes[row] for row in index.tolist()]
        return LocalPivots(
            self.points[index], self.hinges[index], self.directions[index], self.is_own[index], angles, shifts, shapes
        )

    def placed(self, pose: Pose) -> tuple[Points, Vectors]:
        """Return the pivots and the unit axes in the world, for targets that stand in this pose."""
        points = pose.position + times(pose.world[:, :3, :3], self.points)
        if not self.is_own.any():
            return points, self.directions

        pivot_axes = pose.axes
        has_hinge = self.hinges.any(1)
        if has_hinge.any():
            pivot_axes = np.where(has_hinge[:, None, None], _hinge_axes(pose, self.hinges), pivot_axes)
        own_directions = unit(times(pivot_axes, self.directions))
        return points, np.where(self.is_own[:, None], own_directions, self.directions)


def to_own_space(world: Matrices, point: Points, axis: Vectors) -> tuple[Points, Vectors]:
    """Return a world pivot and axis in the own space of each target with these matrices. `placed` undoes this."""
    from_world = np.linalg.inv(world[:, :3, :3])
    offsets = point - world[:, :3, 3]
    return times(from_world, offsets), mapped_axis(from_world, axis)


def _hinge_axes(pose: Pose, hinges: Vectors) -> Matrices3:
    """Return each target's axes in the world, turned the shortest way that takes their Z to its hinge."""
    own_mirroring = np.where(pose.scale < 0, -1, 1)
    axes = pose.axes * own_mirroring[:, None]
    handedness = np.where(np.linalg.det(axes) < 0, -1, 1)
    axes *= handedness[:, None, None]  # a mirror reverses the way round of a turn

    world_scale = length(transposed(pose.world[:, :3, :3])) + _LEAST_SCALE
    world_hinges = unit(times(axes, hinges * world_scale))
    return _with_z_swung_to(axes, world_hinges)


def _with_z_swung_to(axes: Matrices3, new_z: Vectors) -> Matrices3:
    """Return each set of axes, turned the shortest way that takes its Z to the new unit direction."""
    old_y, old_z = axes[..., 1], axes[..., 2]
    normal = np.cross(old_z, new_z)
    sine = length(normal)
    angle = np.arctan2(sine, dot(old_z, new_z))

    # Opposite directions have no normal, and any half turn is as short as another. Take the one about X.
    swing_axis = unit(np.where(sine[:, None] > NEGLIGIBLE, normal, np.cross(old_y, old_z)))
    swung = from_axis_angle(swing_axis, angle) @ axes
    swung[..., 2] = new_z
    return swung
