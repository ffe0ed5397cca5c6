"""Telling when a field in a sidebar is being dragged.

Such a drag is no modal operator. Blender only tells whether a field is under the mouse, and what the last event was.
"""

from typing import Any, ClassVar

import bpy
from bpy.types import Area, Context, Event, Operator, Window

_CONFIRMING_KEYS = {"RET", "NUMPAD_ENTER"}
_CANCELLING_KEYS = {"ESC", "RIGHTMOUSE"}


class PIVOT_ROTATE_INTERNAL_OT_note_event(Operator):
    """Note the window's last event, which Python can only get by invoking an operator"""

    bl_idname = "pivot_rotate_internal.note_event"
    bl_label = "Note Event"
    bl_options = {"INTERNAL"}

    ends_drag: ClassVar[bool] = True
    cancels: ClassVar[bool] = False

    def invoke(self, context: Context, event: Event) -> set[Any]:
        is_release = (event.type, event.value) == ("LEFTMOUSE", "RELEASE")
        type(self).cancels = event.type in _CANCELLING_KEYS
        type(self).ends_drag = is_release or event.type in _CONFIRMING_KEYS | _CANCELLING_KEYS
        return {"CANCELLED"}


def is_dragging(window: Window, area_type: str) -> bool:
    """Return whether the mouse is on a field of that editor, and the last button or key was none that ends a drag."""
    if not any(_is_on_field(window, area) for area in window.screen.areas if area.type == area_type):
        return False
    _note_event(window)
    return not PIVOT_ROTATE_INTERNAL_OT_note_event.ends_drag


def was_cancelled(window: Window) -> bool:
    _note_event(window)
    return PIVOT_ROTATE_INTERNAL_OT_note_event.cancels


def _note_event(window: Window) -> None:
    operators: Any = bpy.ops
    with bpy.context.temp_override(window=window):
        operators.pivot_rotate_internal.note_event("INVOKE_DEFAULT")


def _is_on_field(window: Window, area: Area) -> bool:
    """`context.property` would say which field, but in Blender 5 it is None for those of a key."""
    operators: Any = bpy.ops
    sidebar = next(region for region in area.regions if region.type == "UI")
    with bpy.context.temp_override(window=window, area=area, region=sidebar):
        return operators.ui.reset_default_button.poll()
