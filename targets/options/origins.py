"""Affect Only Origins: the object turns, and its geometry is turned back."""

from collections.abc import Sequence
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import ID, Curve, Object
from mathutils import Matrix

from ...core.rotations import IDENTITY, Array, is_flattened
from ...scene.columns import read_all, write_all
from ...scene.naming import Item, owner_of
from ..editing.points import moved
from ..editing.splines import is_flat
from ..posing import Posing
from .affected import worlds

_SHAPELESS = {"EMPTY", "CAMERA", "LIGHT", "LIGHT_PROBE", "SPEAKER"}
_WITH_SHAPE_KEYS = {"MESH", "CURVE", "SURFACE", "LATTICE"}
_WITH_ATTRIBUTES = {"CURVES", "POINTCLOUD"}
_KNOWN = {"ARMATURE", "META", *_WITH_SHAPE_KEYS, *_WITH_ATTRIBUTES}

_OFF = "switch off Affect Only Origins"


class Origins:
    """An `Effect`. With `undoable` it works on copies of the data, which is how `restore` gets back every bit."""

    def __init__(self, riders: Sequence[Item], undoable: bool = False) -> None:
        self.undoable = undoable
        self.riders = dict(zip(map(owner_of, riders), worlds(riders))) if riders else {}
        self._motions: dict[Object, Array] = {}
        self._originals: dict[Object, ID] = {}

    def cause(self, item: Item, before: Array, after: Array) -> str | None:
        obj = owner_of(item)
        if obj.type == "EMPTY" and not (obj.parent and obj.parent.select_get()):
            return f"it is an empty, which has no geometry of its own to keep in place. Deselect it, or {_OFF}"
        if obj.type in _SHAPELESS:
            return None
        if obj.type not in _KNOWN:
            return f"its kind of data cannot be moved apart from its origin. Convert it to a mesh, or {_OFF}"
        data = obj.data
        if data.library is not None or data.override_library is not None:
            return f'its data "{data.name}" comes from a library. Make it local, or {_OFF}'
        if data.users - data.use_fake_user > 1:
            return f'its data "{data.name}" is shared, so the other users would move. Make it single-user, or {_OFF}'
        if is_flattened(before):
            return f"it is scaled to zero, so its geometry cannot stay in place. Give it a scale, or {_OFF}"
        back = np.linalg.solve(after, before)
        if is_flat(obj) and abs(back[2, [0, 1, 3]]).max() > 1e-5:
            return "it is a 2D curve, so its origin cannot leave its plane. Make it 3D, or turn about its own Z"
        if obj.type == "META" and abs(back[:3, :3].T @ back[:3, :3] - IDENTITY).max() > 1e-4:
            return f"it is scaled unevenly, so its metaballs would change shape. Give it an even scale, or {_OFF}"
        return None

    def follow(self, posing: Posing) -> dict[Item, str]:
        starts = {**dict(zip(map(owner_of, posing.items), posing.start.world)), **self.riders}
        remarks: dict[Item, str] = {}
        for (obj, before), after in zip(starts.items(), worlds(list(starts))):
            if obj.type in _SHAPELESS or obj in self._motions or np.allclose(before, after, rtol=1e-6, atol=1e-7):
                continue
            if obj in self.riders and (cause := self.cause(obj, before, after)):
                remarks[obj] = f"its geometry went with its parent, since {cause}"
                continue
            if self.undoable:
                self._originals[obj], obj.data = obj.data, obj.data.copy()
            self._motions[obj] = np.linalg.solve(after, before)
            _transform(obj, self._motions[obj])
        return remarks

    def restore(self) -> None:
        scratch = [obj.data for obj in self._originals]
        for obj, motion in self._motions.items():
            if obj in self._originals:
                obj.data = self._originals.pop(obj)  # type: ignore[assignment]
            else:
                _transform(obj, np.linalg.inv(motion))
        self._motions.clear()
        if scratch:
            bpy.data.batch_remove(scratch)

    def changes(self) -> list[tuple[Item, str]]:
        return []


def _transform(obj: Object, motion: Array) -> None:
    data: Any = obj.data
    # Blender would scale a curve's radii by a guess at the matrix's size, which a turn does not change.
    splines = cast("Curve", data).splines if obj.type == "CURVE" else ()
    radii = [(points, read_all(points, "radius")) for each in splines if (points := each.bezier_points or each.points)]
    if obj.type in _WITH_ATTRIBUTES:
        for attribute in filter(None, map(data.attributes.get, ("position", "handle_left", "handle_right"))):
            write_all(attribute.data, "vector", moved(motion, read_all(attribute.data, "vector", 3)))
    else:
        data.transform(Matrix(motion.tolist()), **({"shape_keys": True} if obj.type in _WITH_SHAPE_KEYS else {}))
    for points, values in radii:
        write_all(points, "radius", values)
    data.update_tag()
