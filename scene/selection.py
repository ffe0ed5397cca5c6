"""What the user has selected, in the current mode."""

from collections.abc import Iterator
from typing import cast

import bpy
from bpy.types import Armature, Bone, EditBone, Object, PoseBone

from ..core.errors import PivotError
from .naming import Item
from .transforms import kind_of

EDIT_MODES = {"EDIT_MESH", "EDIT_ARMATURE", "EDIT_CURVE", "EDIT_SURFACE", "EDIT_LATTICE"}
MODES = {"OBJECT", "POSE", *EDIT_MODES}
UNSUPPORTED = (
    "This mode is not supported. "
    "Switch to Object Mode, Pose Mode, or the Edit Mode of a mesh, armature, curve, surface or lattice"
)


def check_mode() -> None:
    """Raise `PivotError` in a mode that has nothing that we can turn."""
    if bpy.context.mode not in MODES:
        raise PivotError(UNSUPPORTED)


def active() -> Item | None:
    """Return the active bone in Pose Mode, and otherwise the active object."""
    obj = bpy.context.view_layer.objects.active
    if bpy.context.mode != "POSE":
        return obj
    bone = cast("Armature", obj.data).bones.active
    return obj.pose.bones[bone.name] if bone else None


def selected(in_view: bool = True) -> Iterator[Item]:
    """Yield the selected bones in Pose Mode, and otherwise the selected objects. There may be very many.

    `in_view` leaves out the objects that the context's viewport does not show, as in Local View.
    """
    if bpy.context.mode != "POSE":
        return (obj for obj in bpy.context.view_layer.objects.selected if not in_view or obj.visible_get())
    bones = (bone for obj in in_mode("POSE", in_view) for bone in obj.pose.bones)
    return (bone for bone in bones if is_selected(bone) and is_shown(bone))


def in_mode(mode: str, in_view: bool = True) -> list[Object]:
    """Return the objects in that mode, the active one first. `in_view` is as for `selected`."""
    layer_objects = bpy.context.view_layer.objects
    # Blender's own list saves a search of the scene, but it belongs to a window.
    candidates = getattr(bpy.context, "objects_in_mode", layer_objects)
    active_first = dict.fromkeys([layer_objects.active, *candidates])
    found = [obj for obj in active_first if obj is not None and obj.mode == mode]
    return [obj for obj in found if not in_view or obj.visible_get()]


def is_selected(item: Item) -> bool:
    if isinstance(item, Object):
        return item.select_get()
    return _holder_of_flags(item).select


def carries(item: Item) -> bool:
    """Return whether the item is selected or hangs below something that is. In Pose Mode, only bones count."""
    counts = PoseBone if bpy.context.mode == "POSE" else Object
    ancestor: Item | None = item
    while ancestor is not None:
        if isinstance(ancestor, counts) and is_selected(ancestor):
            return True
        ancestor = kind_of(ancestor).parent_of(ancestor)
    return False


def selected_above(item: Item) -> Iterator[Item]:
    """Yield the item's selected ancestors, the nearest first."""
    ancestor = item.parent
    while ancestor is not None:
        if is_selected(ancestor):
            yield ancestor
        ancestor = ancestor.parent


def is_shown(bone: PoseBone | EditBone) -> bool:
    """Return whether the bone is neither hidden itself, nor only in bone collections that are."""
    if isinstance(bone, PoseBone):
        return not _holder_of_flags(bone).hide and _is_in_a_shown_collection(bone.bone)
    return not bone.hide and _is_in_a_shown_collection(bone)


def _is_in_a_shown_collection(bone: Bone | EditBone) -> bool:
    """Return whether the bone's collections show it. One that is in none counts as shown."""
    collections = bone.collections
    return not collections or any(collection.is_visible_effectively for collection in collections)


def _holder_of_flags(bone: PoseBone) -> PoseBone:
    """Return what has a pose bone's `select` and `hide`: from Blender 5 on itself, and before that its bone."""
    return bone if bpy.app.version >= (5, 0) else cast("PoseBone", bone.bone)
