"""What the user has selected, in the current mode."""

from collections.abc import Iterator
from typing import cast

import bpy
from bpy.types import Armature, Object, PoseBone

from ..core.errors import PivotError
from .naming import Item

MODES = {"OBJECT", "POSE", "EDIT_MESH"}
UNSUPPORTED = "This mode is not supported. Switch to Object Mode, Pose Mode or a mesh's Edit Mode"


def check_mode() -> None:
    if bpy.context.mode not in MODES:
        raise PivotError(UNSUPPORTED)


def active() -> Item | None:
    obj = bpy.context.view_layer.objects.active
    if bpy.context.mode != "POSE":
        return obj
    bone = cast("Armature", obj.data).bones.active
    return obj.pose.bones[bone.name] if bone else None


def selected() -> Iterator[Item]:
    """The selected bones in Pose Mode, and otherwise the selected objects. Lazy, since there may be very many."""
    if bpy.context.mode != "POSE":
        return iter(bpy.context.view_layer.objects.selected)
    return (bone for obj in in_mode("POSE") for bone in obj.pose.bones if is_selected(bone) and _is_shown(bone))


def in_mode(mode: str) -> list[Object]:
    """The objects in that mode, the active one first."""
    objects = bpy.context.view_layer.objects
    # Blender's own list saves a search of the scene, but it belongs to a window.
    found = (objects.active, *getattr(bpy.context, "objects_in_mode", objects))
    return [obj for obj in dict.fromkeys(found) if obj is not None and obj.mode == mode]


def is_selected(item: Item) -> bool:
    if isinstance(item, Object):
        return item.select_get()
    return _flags(item).select


def _is_shown(bone: PoseBone) -> bool:
    collections = bone.bone.collections
    return not _flags(bone).hide and (not collections or any(each.is_visible_effectively for each in collections))


def _flags(bone: PoseBone) -> PoseBone:
    """What has a pose bone's `select` and `hide`."""
    return bone if bpy.app.version >= (5, 0) else cast("PoseBone", bone.bone)
