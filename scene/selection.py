"""What the user has selected, in the current mode."""

from collections.abc import Iterator
from typing import cast

import bpy
from bpy.types import Armature, EditBone, Object, PoseBone

from ..core.errors import PivotError
from .naming import Item

EDIT_MODES = {"EDIT_MESH", "EDIT_ARMATURE", "EDIT_CURVE", "EDIT_SURFACE", "EDIT_LATTICE"}
MODES = {"OBJECT", "POSE", *EDIT_MODES}
UNSUPPORTED = (
    "This mode is not supported. "
    "Switch to Object Mode, Pose Mode, or the Edit Mode of a mesh, armature, curve, surface or lattice"
)


def check_mode() -> None:
    if bpy.context.mode not in MODES:
        raise PivotError(UNSUPPORTED)


def active() -> Item | None:
    obj = bpy.context.view_layer.objects.active
    if bpy.context.mode != "POSE":
        return obj
    bone = cast("Armature", obj.data).bones.active
    return obj.pose.bones[bone.name] if bone else None


def selected(in_view: bool = True) -> Iterator[Item]:
    """The selected bones in Pose Mode, and otherwise the selected objects. Lazy, since there may be very many.

    `in_view` leaves out the objects that the context's viewport does not show, as in Local View.
    """
    if bpy.context.mode != "POSE":
        return (obj for obj in bpy.context.view_layer.objects.selected if not in_view or obj.visible_get())
    bones = (bone for obj in in_mode("POSE", in_view) for bone in obj.pose.bones)
    return (bone for bone in bones if is_selected(bone) and is_shown(bone))


def in_mode(mode: str, in_view: bool = True) -> list[Object]:
    """The objects in that mode, the active one first."""
    objects = bpy.context.view_layer.objects
    # Blender's own list saves a search of the scene, but it belongs to a window.
    found = (objects.active, *getattr(bpy.context, "objects_in_mode", objects))
    return [obj for obj in dict.fromkeys(found) if obj and obj.mode == mode and (not in_view or obj.visible_get())]


def is_selected(item: Item) -> bool:
    if isinstance(item, Object):
        return item.select_get()
    return _flags(item).select


def selected_above(item: Item) -> Iterator[Item]:
    """Its selected ancestors, the nearest first."""
    while (item := item.parent) is not None:
        if is_selected(item):
            yield item


def is_shown(bone: PoseBone | EditBone) -> bool:
    hidden, collections = (
        (_flags(bone).hide, bone.bone.collections) if isinstance(bone, PoseBone) else (bone.hide, bone.collections)
    )
    return not hidden and (not collections or any(each.is_visible_effectively for each in collections))


def _flags(bone: PoseBone) -> PoseBone:
    """What has a pose bone's `select` and `hide`."""
    return bone if bpy.app.version >= (5, 0) else cast("PoseBone", bone.bone)
