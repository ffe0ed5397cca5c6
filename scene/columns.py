"""One property of many objects or bones, read or written as an array."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import bpy
import numpy as np
from mathutils import Matrix
from numpy.typing import NDArray

from ..core import channels
from ..core.arrays import LOCATION, ROTATION, ChannelValues, Floats, Indices, Matrices, RotationValues
from ..core.rotations import transposed
from .naming import Item, owner_of

Bulk: TypeAlias = "bpy.types.bpy_prop_collection[Any]"  # a collection that has `foreach_get`
Column: TypeAlias = NDArray[Any]  # a row for each item, of the type that was asked for
Rows: TypeAlias = list[tuple[float, ...]]  # a matrix as plain numbers

# `foreach_get` reads all the file's objects, each about this many times as fast as Python reads one.
_BULK_SPEEDUP = 50
# Counting the file's objects takes time of its own, so up to this many items do not even ask.
_FEW_ITEMS = 48
_NUMPY_READS_MATRICES = bpy.app.version >= (5, 0)  # quickly, and not row by row


class Columns:
    """Reads item by item, or with `foreach_get` where the items are a fair share of the file's objects."""

    def __init__(self, items: Sequence[Item]) -> None:
        self.items = items
        self._rows_in_file = _rows_in_file(items) if len(items) > _FEW_ITEMS else None

    def vectors(self, name: str, size: int = 3, kind: type = np.float32) -> Any:
        """Return a property that is `size` numbers long, or with `kind=bool` so many switches."""
        if self._rows_in_file is None:
            return np.array([getattr(item, name)[:] for item in self.items])
        column = _of_all_objects(name, size, kind)[self._rows_in_file]
        return column if kind is bool else column.astype(float)

    def matrices(self, name: str) -> Matrices:
        """Return a property that is a 4×4 matrix."""
        if self._rows_in_file is None:
            matrices = [getattr(item, name) for item in self.items]
            return np.array(matrices if _NUMPY_READS_MATRICES else list(map(to_rows, matrices)), float)
        column_by_column = self.vectors(name, 4 * 4)
        return transposed(column_by_column.reshape(-1, 4, 4))

    def rotations(self, modes: Sequence[str], prefix: str = "") -> RotationValues:
        """Return the rotation channels of each item in its own mode, or with the prefix "delta_" its delta rotation."""
        values = np.zeros((len(modes), 4))
        for mode, rows in channels.by_mode(modes):
            if prefix and mode == "AXIS_ANGLE":  # which has no delta
                continue
            name, size = channels.property_of(mode)
            values[rows, :size] = self.vectors(prefix + name, size)[rows]
        return values

    def set_world_alone(self, worlds: Matrices) -> bool:
        """Set `matrix_world` but not the channels, as only `foreach_set` can. Return False for too few items."""
        if self._rows_in_file is None:
            return False
        column = _of_all_objects("matrix_world", 4 * 4, np.float32)
        column[self._rows_in_file] = transposed(worlds).reshape(len(worlds), -1)
        bpy.data.objects.foreach_set("matrix_world", column.ravel())
        return True


def to_rows(matrix: Matrix) -> Rows:
    """Return a `Matrix` as plain numbers. Before Blender 5, NumPy takes several times as long to read it directly."""
    return [row[:] for row in matrix.copy()]  # type: ignore[attr-defined]


def to_array(matrix: Matrix) -> Matrices:
    """Return a `Matrix` as a 64-bit array."""
    return np.array(to_rows(matrix))


def read_all(items: Bulk, name: str, size: int = 0, kind: type = float) -> Column:
    """Return one property of a whole collection, such as a spline's points. `size` is its length, if it is a vector."""
    shape = (len(items), size) if size else (len(items),)
    stored_kind = np.float32 if kind is float else kind
    column: Column = np.empty(shape, stored_kind)
    items.foreach_get(name, column.ravel())
    return column.astype(kind)


def write_all(items: Bulk, name: str, values: Floats) -> None:
    """Set one property of a whole collection. Unlike an assignment, this sets off none of Blender's updates."""
    items.foreach_set(name, values.astype(np.float32).ravel())


def write(items: Sequence[Item], modes: Sequence[str], values: ChannelValues, old: ChannelValues | None = None) -> None:
    """Set the location and rotation channels. With `old`, set only the properties that differ from it."""
    if old is None:
        has_moved = has_turned = [True] * len(items)
    else:
        differs = values != old
        has_moved = differs[:, LOCATION].any(axis=1).tolist()
        has_turned = differs[:, ROTATION].any(axis=1).tolist()

    for item, mode, row, moved, turned in zip(items, modes, values.tolist(), has_moved, has_turned):
        if moved:
            item.location = row[LOCATION]
        if turned:
            name, size = channels.property_of(mode)
            setattr(item, name, row[ROTATION][:size])


def _rows_in_file(items: Sequence[Item]) -> Indices | None:
    """Return the place of each item in `bpy.data.objects`, or None where reading all of those would not pay."""
    if owner_of(items[0]).is_evaluated or len(items) * _BULK_SPEEDUP <= len(bpy.data.objects):
        return None
    row_of: dict[Item, int] = {obj: row for row, obj in enumerate(bpy.data.objects)}
    rows = np.array([row_of.get(item, -1) for item in items])
    are_all_objects = rows.min() >= 0
    return rows if are_all_objects else None


def _of_all_objects(name: str, size: int, kind: type) -> Column:
    """Return one property of every object in the file, in the order of `bpy.data.objects`."""
    column: Column = np.empty((len(bpy.data.objects), size), kind)
    bpy.data.objects.foreach_get(name, column.ravel())
    return column
