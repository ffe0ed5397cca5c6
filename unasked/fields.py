"""Telling when a field is being dragged in the Graph Editor's sidebar.

The fields of the active key point at the key itself, so a refit would take it away from under the mouse. Such a drag
is no modal operator. Blender only tells whether a field is under the mouse, and what the last event was.
"""

from typing import Any, ClassVar

import bpy
from bpy.types import Area, Context, Event, Operator, Window

_ENDING_KEYS = {"RET", "NUMPAD_ENTER", "ESC", "RIGHTMOUSE"}


class PIVOT_ROTATE_INTERNAL_OT_note_event(Operator):
    """Note the window's last event, which Python can only get by invoking an operator"""

    bl_idname = "pivot_rotate_internal.note_event"
    bl_label = "Note Event"
    bl_options = {"INTERNAL"}

    ends_drag: ClassVar[bool] = True

    def invoke(self, context: Context, event: Event) -> set[Any]:
        type(self).ends_drag = event.type in _ENDING_KEYS or (event.type, event.value) == ("LEFTMOUSE", "RELEASE")
        return {"CANCELLED"}


def is_dragging(window: Window) -> bool:
    """Return whether the mouse is on such a field, and the last button or key was not one that ends a drag."""
    if not any(_is_on_field(window, area) for area in window.screen.areas if area.type == "GRAPH_EDITOR"):
        return False
    operators: Any = bpy.ops
    with bpy.context.temp_override(window=window):
        operators.pivot_rotate_internal.note_event("INVOKE_DEFAULT")
    return not PIVOT_ROTATE_INTERNAL_OT_note_event.ends_drag


def _is_on_field(window: Window, area: Area) -> bool:
    """`context.property` would say which field, but in Blender 5 it is None for those of a key."""
    operators: Any = bpy.ops
    sidebar = next(region for region in area.regions if region.type == "UI")
    with bpy.context.temp_override(window=window, area=area, region=sidebar):
        return operators.ui.reset_default_button.poll()
