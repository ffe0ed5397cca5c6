"""One property of many objects or bones, read or written as an array."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import bpy
import numpy as np
from mathutils import Matrix

from ..core import channels
from ..core.rotations import Array, transposed
from .naming import Item, owner_of

Bulk: TypeAlias = "bpy.types.bpy_prop_collection[Any]"


class Columns:
    """Reads item by item, or with `foreach_get` where the items are a fair share of the file's objects."""

    def __init__(self, items: Sequence[Item]) -> None:
        self.items = items
        self.index: Array | None = None
        # Counting the file's objects takes time of its own, so a few items do not even ask.
        if len(items) > 48 and not owner_of(items[0]).is_evaluated and len(items) * 50 > len(bpy.data.objects):
            everything: dict[Item, int] = {obj: index for index, obj in enumerate(bpy.data.objects)}
            index = np.array([everything.get(item, -1) for item in items])
            self.index = index if index.min() >= 0 else None

    def vectors(self, name: str, size: int = 3, kind: type = np.float32) -> Array:
        if self.index is None:
            return np.array([getattr(item, name)[:] for item in self.items])
        column = _whole_column(name, size, kind)[self.index]
        return column if kind is bool else column.astype(float)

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


def to_rows(matrix: Matrix) -> list[tuple[float, ...]]:
    """A `Matrix` as plain numbers. Before Blender 5, NumPy takes several times as long to read it directly."""
    return [row[:] for row in matrix.copy()]  # type: ignore[attr-defined]


def to_array(matrix: Matrix) -> Array:
    return np.array(to_rows(matrix))


def _whole_column(name: str, size: int, kind: type) -> Array:
    column: Array = np.empty((len(bpy.data.objects), size), kind)
    bpy.data.objects.foreach_get(name, column.ravel())
    return column


def read_all(items: Bulk, name: str, size: int = 0, kind: type = float) -> Array:
    """One property of a whole collection, such as a spline's points. `size` is its length, if it is a vector."""
    column: Array = np.empty((len(items), size) if size else len(items), np.float32 if kind is float else kind)
    items.foreach_get(name, column.ravel())
    return column.astype(kind)


def write_all(items: Bulk, name: str, values: Array) -> None:
    """Unlike an assignment, this sets off none of Blender's updates."""
    items.foreach_set(name, values.astype(np.float32).ravel())


def write(items: Sequence[Item], modes: Sequence[str], values: Array, old: Array | None = None) -> None:
    """Set the location and rotation channels. With `old`, only the properties that differ from it."""
    if old is None:
        moved = turned = [True] * len(items)
    else:
        moved, turned = np.logical_or.reduceat(values != old, (0, 3), axis=1).T.tolist()
    for item, mode, row, move, turn in zip(items, modes, values.tolist(), moved, turned):
        if move:
            item.location = row[:3]
        if turn:
            name, size = channels.property_of(mode)
            setattr(item, name, row[3 : 3 + size])
