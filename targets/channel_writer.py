"""Writes new channel values to objects and bones, and can take them back bit for bit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from bpy.types import bpy_struct
from mathutils import Matrix

from ..core import channels
from ..core.arrays import LOCATION, ROTATION, ChannelValues, Matrices, Matrices3
from ..core.pose import Pose
from ..core.rotations import times
from ..core.turn import compose
from ..scene import columns, naming, objects, transforms
from ..scene.naming import Item
from . import rounding


@dataclass(frozen=True)
class _SavedMatrix:
    """A matrix property, such as a parent inverse, with the value that it had before the turn."""

    owner: bpy_struct
    name: str
    value: Matrix

    def restore(self) -> None:
        """Give the property its old value."""
        setattr(self.owner, self.name, self.value)


class ChannelWriter:
    """The channel values that the targets are to have, one to a row. They reach the scene only when written."""

    def __init__(self, items: Sequence[Item], start: Pose) -> None:
        self.items = items
        self.start = start
        self.values = start.values.copy()
        self._values_in_scene = start.values.copy()  # so that only what differs is written
        self._saved_matrices: dict[int, _SavedMatrix] = {}

    @property
    def sheared_rows(self) -> list[int]:
        """The rows whose parent inverse `add_shear` has changed."""
        return list(self._saved_matrices)

    @property
    def has_changed_scene(self) -> bool:
        """Whether anything that has been written differs from the start."""
        return bool(self._saved_matrices or (self._values_in_scene != self.start.values).any())

    def set_values(self, rows: list[int], old: ChannelValues, new: ChannelValues) -> None:
        """Have these rows go from the `old` values to the `new` at the next write, with no drift from rounding."""
        self.values[rows] = new
        self.values[rows, LOCATION] = rounding.without_drift(old[:, LOCATION], new[:, LOCATION])

    def add_shear(self, row: int, shear: Matrices3) -> None:
        """Put a factor that the row's channels cannot hold in its parent inverse. This changes the scene at once."""
        item = self.items[row]
        owner, name = transforms.kind_of(item).shear_holder(item)
        old_matrix = getattr(owner, name).copy()
        self._saved_matrices.setdefault(row, _SavedMatrix(owner, name, old_matrix))

        # The factor is applied about the target's origin, which must stay where its location puts it.
        origin = self.values[row, LOCATION] + np.array(naming.owner_of(item).delta_location)
        shear_about_origin = compose(shear, origin - times(shear, origin))
        new_matrix = columns.to_array(old_matrix) @ shear_about_origin
        setattr(owner, name, Matrix(new_matrix.tolist()))

    def accept_scene_values(self, rows: list[int], values: ChannelValues) -> None:
        """Take note that something else, such as a driver, has given these rows these values in the scene."""
        self.values[rows] = values
        self._values_in_scene[rows] = values

    def forget_scene_values(self, rows: list[int]) -> None:
        """Take note that these rows may have any values in the scene, so that the next write sets them all."""
        self._values_in_scene[rows] = np.nan  # which equals nothing

    def reset(self, rows: Sequence[int]) -> None:
        """Have these rows go back to their first values at the next write. Their parent inverses go back at once."""
        self.values[rows] = self.start.values[rows]
        for row in self._saved_matrices.keys() & rows:
            self._saved_matrices.pop(row).restore()

    def reset_all(self) -> None:
        """Have every row go back to its first values at the next write. Parent inverses go back at once."""
        self.values[:] = self.start.values
        self.reset(self.sheared_rows)

    def write(self) -> None:
        """Write the values that differ from those in the scene. World matrices are stale until it is updated."""
        columns.write(self.items, self.start.modes, self.values, self._values_in_scene)
        self._values_in_scene = self.values.copy()

    def write_with_worlds(self, worlds: Matrices) -> None:
        """Write the values of plain objects, and the world matrices that they give, so that no update is needed."""
        objects.show_world(self.items, self.start.modes, worlds, self.values, self._values_in_scene)  # type: ignore[arg-type]
        self._values_in_scene = self.values.copy()

    def changes(self) -> list[tuple[Item, str]]:
        """Return each target with the name of each property of it that, in 32 bits, now differs from the start."""
        differs = self.values.astype(np.float32) != self.start.values
        has_moved = differs[:, LOCATION].any(1).tolist()
        has_turned = differs[:, ROTATION].any(1).tolist()

        changes = []
        for row, item in enumerate(self.items):
            if has_moved[row]:
                changes.append((item, "location"))
            if has_turned[row]:
                rotation_property, _ = channels.property_of(self.start.modes[row])
                changes.append((item, rotation_property))
        return changes
