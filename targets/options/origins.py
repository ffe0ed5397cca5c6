"""Affect Only Origins: the object turns, and its geometry is turned back."""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import ID, Object

from ...core.arrays import Matrices
from ...core.rotations import IDENTITY, is_flattened
from ...core.tolerances import EXACT, NEGLIGIBLE
from ...scene.naming import Item, owner_of
from .. import object_data
from ..editing.splines import OFF_PLANE, is_2d_curve
from ..outcome import Outcome
from ..posing import Posing
from .effects import current_worlds

_TYPES_WITHOUT_GEOMETRY = {"EMPTY", "CAMERA", "LIGHT", "LIGHT_PROBE", "SPEAKER"}

_SWITCH_OFF = "switch off Affect Only Origins"
_NOISE_NEAR_ZERO = 1e-7  # one step of 32 bits beside the 1 that a rotation's other entries are near


class OnlyOrigins:
    """The `OptionEffect` that keeps geometry in place. `riders` are selected objects that a target carries.

    With `undoable` it works on copies of the data, which is how `restore` gets back every bit.
    """

    def __init__(self, riders: Sequence[Item], undoable: bool = False) -> None:
        self.undoable = undoable
        self._rider_starts = current_worlds(riders)
        self._data_motions: dict[Object, Matrices] = {}
        self._original_data: dict[Object, ID] = {}

    def obstacle(self, item: Item, before: Matrices, after: Matrices) -> str | None:
        """Return why the geometry cannot stay while its object goes between these world matrices, or None if it can."""
        obj = owner_of(item)
        has_selected_parent = obj.parent is not None and obj.parent.select_get()
        if obj.type == "EMPTY" and not has_selected_parent:
            return f"it is an empty, which has no geometry of its own to keep in place. Deselect it, or {_SWITCH_OFF}"
        if obj.type in _TYPES_WITHOUT_GEOMETRY:
            return None
        return _why_data_cannot_change(obj) or _why_data_cannot_make_up_for(obj, before, after)

    def after_turn(self, turned: Posing, outcome: Outcome) -> None:
        """Move back the geometry of the turned objects and of those that they carried. Warn of any that cannot be."""
        starts = dict(zip(turned.items, turned.start.world)) | self._rider_starts
        for item, after in current_worlds(list(starts)).items():
            obj = owner_of(item)
            before = starts[item]
            has_moved = not np.allclose(before, after, rtol=NEGLIGIBLE, atol=_NOISE_NEAR_ZERO)
            if not has_moved or obj.type in _TYPES_WITHOUT_GEOMETRY or obj in self._data_motions:
                continue

            # A target with an obstacle was never turned, but a rider has gone along regardless.
            cause = self.obstacle(obj, before, after) if obj in self._rider_starts else None
            if cause:
                outcome.warn(obj, f"its geometry went with its parent, since {cause}")
            else:
                self._move_data(obj, _motion_back(before, after))

    def restore(self) -> None:
        """Give each object its original data again, or where no copy was made, move its data back."""
        copies = [obj.data for obj in self._original_data]
        for obj, motion in self._data_motions.items():
            if obj in self._original_data:
                obj.data = self._original_data.pop(obj)  # type: ignore[assignment]
            else:
                object_data.transform(obj, np.linalg.inv(motion))
        self._data_motions.clear()
        if copies:
            bpy.data.batch_remove(copies)

    def changes(self) -> list[tuple[Item, str]]:
        """Return nothing, since geometry is not keyed."""
        return []

    def _move_data(self, obj: Object, motion: Matrices) -> None:
        """Move the object's geometry in its own space, and note what `restore` needs to take that back."""
        if self.undoable:
            self._original_data[obj] = obj.data
            obj.data = obj.data.copy()
        self._data_motions[obj] = motion
        object_data.transform(obj, motion)


def _motion_back(before: Matrices, after: Matrices) -> Matrices:
    """Return the motion, in an object's own space, that keeps its geometry still as it goes between world matrices."""
    return np.linalg.solve(after, before)  # after⁻¹ · before


def _why_data_cannot_change(obj: Object) -> str | None:
    """Return why the object's data cannot be moved at all, or None if it can."""
    if obj.type not in object_data.MOVABLE_TYPES:
        return f"its kind of data cannot be moved apart from its origin. Convert it to a mesh, or {_SWITCH_OFF}"

    data = obj.data
    if object_data.is_from_library(obj):
        return f'its data "{data.name}" comes from a library. Make it local, or {_SWITCH_OFF}'

    if object_data.user_count(obj) > 1:
        return f'its data "{data.name}" is shared, so the other users would move. Make it single-user, or {_SWITCH_OFF}'
    return None


def _why_data_cannot_make_up_for(obj: Object, before: Matrices, after: Matrices) -> str | None:
    """Return why no move of the object's data can undo its going between these world matrices, or None if one can."""
    if is_flattened(before):
        return f"it is scaled to zero, so its geometry cannot stay in place. Give it a scale, or {_SWITCH_OFF}"

    motion = _motion_back(before, after)
    if is_2d_curve(obj):
        z_from_x, z_from_y, _, z_shift = motion[2]
        if max(abs(z_from_x), abs(z_from_y), abs(z_shift)) > OFF_PLANE:
            return "it is a 2D curve, so its origin cannot leave its plane. Make it 3D, or turn about its own Z"
    if obj.type == "META":
        linear = motion[:3, :3]
        distortion = abs(linear.T @ linear - IDENTITY).max()
        if distortion > EXACT:
            return (
                f"it is scaled unevenly, so its metaballs would change shape. Give it an even scale, or {_SWITCH_OFF}"
            )
    return None
