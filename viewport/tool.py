"""The Pivot Rotate tool: a dial at the pivot. It has no shortcuts, so clicks still select."""

from typing import Any

import bpy
from bpy.types import Context, GizmoGroup, UILayout, WorkSpaceTool
from mathutils import Matrix, Vector

from .. import settings
from ..core.errors import PivotError
from ..jobs import preview
from ..jobs.preview import Preview
from ..scene import selection

TOOL = "pivot_rotate.tool"


class PIVOT_ROTATE_GGT_dial(GizmoGroup):
    bl_label = "Pivot Rotate Dial"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "SHOW_MODAL_ALL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return is_active(context)  # Blender keeps a tool's gizmo through a change of mode or file

    def setup(self, context: Context) -> None:
        dial: Any = self.gizmos.new("GIZMO_GT_dial_3d")
        dial.target_set_operator("pivot_rotate.drag")
        dial.line_width, dial.scale_basis = 3, 1.1
        dial.use_draw_modal = True
        dial.alpha, dial.alpha_highlight = 0.9, 1

    def draw_prepare(self, context: Context) -> None:
        dial = self.gizmos[0]
        try:
            drag = preview.running(context, "drag")
            turn = drag.turn if drag else Preview.of(settings.of(context), source="ANGLE").turn
        except PivotError:
            dial.hide = True
            return
        theme = context.preferences.themes[0].user_interface
        dial.hide, dial.color, dial.color_highlight = False, theme.gizmo_primary, theme.gizmo_hi
        facing = Vector(turn.axis.tolist()).to_track_quat("Z", "Y")
        dial.matrix_basis = Matrix.LocRotScale(turn.pivot.tolist(), facing, None)


def _draw_settings(context: Context, layout: UILayout, tool: WorkSpaceTool) -> None:
    scene = settings.of(context)
    layout.prop(scene, "pivot_type")
    layout.operator("pivot_rotate.pick_pivot", text="Pick", icon="EYEDROPPER")
    layout.prop(scene, "axis")
    layout.prop(scene, "space")


def _tool(mode: str) -> type[WorkSpaceTool]:
    class Tool(WorkSpaceTool):
        bl_space_type = "VIEW_3D"
        bl_context_mode: Any = mode
        bl_idname = TOOL
        bl_label = "Pivot Rotate"
        bl_description = "Drag the dial to turn the selection about the pivot"
        bl_icon = "ops.mesh.spin"
        bl_widget = PIVOT_ROTATE_GGT_dial.__name__
        bl_options = {"KEYMAP_FALLBACK"}
        draw_settings = _draw_settings

    return Tool


_TOOLS: list[type[WorkSpaceTool]] = [_tool(mode) for mode in sorted(selection.MODES)]


def is_active(context: Context) -> bool:
    tool = context.workspace.tools.from_space_view3d_mode(context.mode)
    return tool is not None and tool.idname == TOOL


def register() -> None:
    bpy.utils.register_class(PIVOT_ROTATE_GGT_dial)
    for tool in _TOOLS:
        bpy.utils.register_tool(tool, after={"builtin.transform"})


def unregister() -> None:
    for tool in _TOOLS:
        bpy.utils.unregister_tool(tool)
    bpy.utils.unregister_class(PIVOT_ROTATE_GGT_dial)
