"""What the user has selected, in the current mode."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import bpy
from bpy.types import Object

from ..core.errors import PivotError
from .items import Item

MODES = {"OBJECT", "POSE", "EDIT_MESH"}
UNSUPPORTED = "This mode is not supported. Switch to Object Mode, Pose Mode or a mesh's Edit Mode"


def check_mode() -> None:
    if bpy.context.mode not in MODES:
        raise PivotError(UNSUPPORTED)


def active() -> Item | None:
    obj = bpy.context.view_layer.objects.active
    if bpy.context.mode != "POSE":
        return obj
    bone = obj.data.bones.active
    return obj.pose.bones[bone.name] if bone else None


def selected() -> Iterator[Item]:
    """The selected bones in Pose Mode, and otherwise the selected objects. Lazy, since there may be very many."""
    context: Any = bpy.context
    if context.mode != "POSE":
        return iter(context.view_layer.objects.selected)
    # Blender's own list knows about hidden bones and bone collections, but it belongs to a window.
    windows = context.window_manager.windows
    with context.temp_override(window=windows[0]) if windows and not context.window else nullcontext():
        return iter(getattr(context, "selected_pose_bones", None) or ())


def is_selected(item: Any) -> bool:
    if isinstance(item, Object):
        return item.select_get()
    return item.select if hasattr(item, "select") else item.bone.select  # Blender 5 moved it to the pose bone
