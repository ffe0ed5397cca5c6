"""The Pivot Rotate tool: rings at the pivot. It has no shortcuts, so clicks still select."""

from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, UILayout, WorkSpaceTool

from .. import settings
from ..panels import widgets
from ..scene import selection

TOOL, WIDGET = "pivot_rotate.tool", "PIVOT_ROTATE_GGT_dial"


def _draw_settings(context: Context, layout: UILayout, tool: WorkSpaceTool) -> None:
    scene = settings.of(context)
    layout.prop(scene, "pivot_type")
    if scene.pivot_type == "OBJECT":
        layout.prop(scene, "pivot_object", text="")
    elif scene.pivot_type == "SAVED":
        widgets.saved_menu(layout, scene)
    layout.operator("pivot_rotate.pick_pivot", text="Pick", icon="EYEDROPPER")
    layout.operator("pivot_rotate.save_pivot", text="Save", icon="PINNED").choose = True
    layout.prop(scene, "axis")
    layout.prop(scene, "space")


def _tool(mode: str) -> type[WorkSpaceTool]:
    class Tool(WorkSpaceTool):
        bl_space_type = "VIEW_3D"
        bl_context_mode: Any = mode
        bl_idname = TOOL
        bl_label = "Pivot Rotate"
        bl_description = "Drag a ring to turn the selection about the pivot, or the centre to move the pivot"
        bl_icon = str(Path(__file__).with_name("icon"))  # icon.dat, which tools/icon.py draws
        bl_widget = WIDGET
        bl_options = {"KEYMAP_FALLBACK"}
        draw_settings = _draw_settings

    return Tool


_TOOLS: list[type[WorkSpaceTool]] = [_tool(mode) for mode in sorted(selection.MODES)]


def is_active(context: Context) -> bool:
    tool = context.workspace.tools.from_space_view3d_mode(context.mode)
    return tool is not None and tool.idname == TOOL


def register() -> None:
    for tool in _TOOLS:
        bpy.utils.register_tool(tool, after={"builtin.transform"})


def unregister() -> None:
    for tool in _TOOLS:
        bpy.utils.unregister_tool(tool)
