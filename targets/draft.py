"""Channel values on their way into the scene, which can be taken back bit for bit."""

from collections.abc import Sequence

import numpy as np
from bpy.types import bpy_struct
from mathutils import Matrix

from ..core.pose import Pose
from ..core.rotations import Array, times
from ..core.turn import compose
from ..scene import columns, naming, objects, transforms
from ..scene.naming import Item
from . import rounding


class Draft:
    """A row for each target. Values reach the scene with `write` or `show`."""

    def __init__(self, items: Sequence[Item], start: Pose) -> None:
        self.items, self.start = items, start
        self.values = start.values.copy()
        self.sheared: dict[int, tuple[bpy_struct, str, Matrix]] = {}  # the holders of shear, with their old matrices
        self._written = start.values.copy()

    @property
    def has_changed_scene(self) -> bool:
        return bool(self.sheared or (self._written != self.start.values).any())

    def set(self, rows: list[int], old: Array, new: Array) -> None:
        rounding.carry(old[:, :3], new[:, :3])
        self.values[rows] = new

    def shear(self, row: int, factor: Array) -> None:
        """Put what the row's channels cannot hold in the matrix above them."""
        item = self.items[row]
        holder, name = transforms.kind_of(item).shear_holder(item)
        old = getattr(holder, name).copy()
        self.sheared.setdefault(row, (holder, name, old))
        origin = self.values[row, :3] + naming.owner_of(item).delta_location[:]
        setattr(holder, name, (columns.to_array(old) @ compose(factor, origin - times(factor, origin))).T.tolist())

    def adopt(self, rows: list[int], values: Array) -> None:
        """Take note of values that something else has written."""
        self.values[rows] = self._written[rows] = values

    def put_back(self, rows: Sequence[int] | None = None) -> None:
        """Those rows, or all."""
        chosen = slice(None) if rows is None else rows
        self.values[chosen] = self.start.values[chosen]
        for row in list(self.sheared) if rows is None else self.sheared.keys() & rows:
            setattr(*self.sheared.pop(row))

    def write(self) -> None:
        columns.write(self.items, self.start.modes, self.values, self._written)
        self._written = self.values.copy()

    def show(self, worlds: Array) -> None:
        """`write` for plain objects, which leaves these world matrices current with no scene update."""
        objects.show_world(self.items, self.start.modes, worlds, self.values, self._written)  # type: ignore[arg-type]
        self._written = self.values.copy()

    def changes(self) -> list[tuple[Item, str]]:
        differs = self.values.astype(np.float32) != self.start.values
        return [
            (self.items[row], naming.channel_at(self.start.modes[row], 3 * part)[0])
            for row, part in np.argwhere(np.logical_or.reduceat(differs, (0, 3), axis=1)).tolist()
        ]
