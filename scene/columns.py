"""One property of many objects or bones, as an array."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ..core import channels
from ..core.rotations import Array, transposed


class Columns:
    """Reads item by item, or with `foreach_get` where the items are a fair share of the file's objects."""

    def __init__(self, items: Sequence[Any]) -> None:
        self.items = items
        self.index: Array | None = None
        # Counting the file's objects takes time of its own, so a few items do not even ask.
        if len(items) > 48 and len(items) * 50 > len(bpy.data.objects):
            everything = {obj: index for index, obj in enumerate(bpy.data.objects)}
            if all(item in everything for item in items):
                self.index = np.array([everything[item] for item in items])

    def vectors(self, name: str, size: int = 3, kind: type = np.float32) -> Array:
        if self.index is None:
            return np.array([getattr(item, name)[:] for item in self.items])
        column = _whole_column(name, size, kind)[self.index]
        return column if kind is bool else column.astype(float)

    def triples(self, *names: str) -> Array:
        """`vectors` for several properties at once, which is faster for a few items. The names come first."""
        if self.index is None:
            return np.array([[getattr(item, name)[:] for item in self.items] for name in names])
        return np.array([self.vectors(name) for name in names])

    def has_flag(self, name: str) -> bool:
        """Whether any item has any of these three switches on."""
        if self.index is None:
            return any(True in getattr(item, name)[:] for item in self.items)
        return bool(self.vectors(name, kind=bool).any())

    def matrices(self, name: str) -> Array:
        if self.index is None:
            return np.array([to_rows(getattr(item, name)) for item in self.items])
        return transposed(self.vectors(name, 16).reshape(-1, 4, 4))

    def rotations(self, modes: Sequence[str], prefix: str = "") -> Array:
        """The four rotation channels of each item, in its own mode."""
        values = np.zeros((len(modes), 4))
        for mode, rows in channels.by_mode(modes):
            name, size = channels.property_of(mode)
            if prefix and mode == "AXIS_ANGLE":  # which has no delta
                continue
            if isinstance(rows, int):
                values[rows, :size] = getattr(self.items[rows], prefix + name)[:]
            else:
                values[rows, :size] = self.vectors(prefix + name, size)[rows]
        return values

    def show_world(self, worlds: Array) -> bool:
        """Set `matrix_world` and nothing else. False where there are too few objects for the way that can."""
        if self.index is None:
            return False
        column = _whole_column("matrix_world", 16, np.float32)
        column[self.index] = transposed(worlds).reshape(-1, 16)
        bpy.data.objects.foreach_set("matrix_world", column.ravel())
        return True


def to_rows(matrix: Any) -> list[tuple[float, ...]]:
    """A `Matrix` as plain numbers. Before Blender 5, NumPy takes several times as long to read it directly."""
    return [row[:] for row in matrix.copy()]


def to_array(matrix: Any) -> Array:
    return np.array(to_rows(matrix))


def _whole_column(name: str, size: int, kind: type) -> Array:
    column: Array = np.empty((len(bpy.data.objects), size), kind)
    bpy.data.objects.foreach_get(name, column.ravel())
    return column
