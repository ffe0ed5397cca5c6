"""The Pivot Rotate tool in the toolbar. Its keys count only while it is active, and clicks still select."""

from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, UILayout, WorkSpaceTool

from .. import settings
from ..jobs import from_settings
from ..panels import axis, pivot
from ..scene import selection

_TOOL_ID = "pivot_rotate.tool"

_ROTATE_KEY = ("pivot_rotate.drag", {"type": "R", "value": "PRESS"}, None)
_JUMP_KEYS = (
    ("pivot_rotate.jump_to_pose", {"type": "UP_ARROW", "value": "PRESS", "repeat": True}, None),
    ("pivot_rotate.jump_to_pose", {"type": "DOWN_ARROW", "value": "PRESS", "repeat": True}, None),
)

# Widths in the tool's header, in Blender's units of one icon.
_PIVOT_WIDTH = 7
_AXIS_WIDTH = 7.5


def _draw_settings(context: Context, layout: UILayout, tool: WorkSpaceTool) -> None:
    """Draw the pivot and the axis in the tool's header, with the same controls as in the panel."""
    scene_settings = settings.of(context)
    values = from_settings.as_shown(scene_settings)

    layout.label(text="Pivot:")
    pivot_row = layout.row(align=True)
    pivot_row.ui_units_x = _PIVOT_WIDTH
    pivot.draw_choice(pivot_row, values, in_header=context.region.type == "TOOL_HEADER")
    if scene_settings.pivot_type == "OBJECT":
        layout.prop(scene_settings, "pivot_object", text="")
    pivot.draw_save_button(layout)

    layout.label(text="Axis:")
    axis_row = layout.row()
    axis_row.ui_units_x = _AXIS_WIDTH
    axis.draw_button(axis_row, values)


def _tool_for(mode: str) -> type[WorkSpaceTool]:
    """Return the tool's class for one mode, since Blender registers a tool in each mode apart."""
    keys = (_ROTATE_KEY,) if mode in selection.EDIT_MODES else (_ROTATE_KEY, *_JUMP_KEYS)

    class Tool(WorkSpaceTool):
        bl_space_type = "VIEW_3D"
        bl_context_mode: Any = mode
        bl_idname = _TOOL_ID
        bl_label = "Pivot Rotate"
        bl_description = (
            "Drag a ring or press R to turn the selection about the pivot. Drag the centre to move the pivot"
        )
        bl_icon = str(Path(__file__).with_name("icon"))  # icon.dat, which tools/icon.py draws
        bl_keymap = keys
        bl_options = {"KEYMAP_FALLBACK"}
        draw_settings = _draw_settings

    return Tool


_TOOLS = [_tool_for(mode) for mode in sorted(selection.MODES)]


def is_active(context: Context) -> bool:
    """Return whether this is the active tool of the current mode."""
    tool = context.workspace.tools.from_space_view3d_mode(context.mode)
    return tool is not None and tool.idname == _TOOL_ID


def register() -> None:
    for tool in _TOOLS:
        bpy.utils.register_tool(tool, after={"builtin.transform"})


def unregister() -> None:
    for tool in _TOOLS:
        bpy.utils.unregister_tool(tool)
