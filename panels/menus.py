"""The submenu in Blender's Transform menus, which also puts the operators in F3 search."""

import bpy
from bpy.types import Context, Menu

from ..scene import selection
from . import animate, pivot

_TRANSFORM_MENUS = ("VIEW3D_MT_transform_object", "VIEW3D_MT_transform_armature", "VIEW3D_MT_transform")


class PIVOT_ROTATE_MT_transform(Menu):
    """Turn the selection about the pivot that is set in the sidebar's Pivot tab"""

    bl_label = "Pivot Rotate"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_REGION_WIN"
        has_poses = context.mode in {"OBJECT", "POSE"}

        layout.operator("pivot_rotate.rotate")
        layout.operator("pivot_rotate.align")
        if context.mode == "OBJECT":
            layout.operator("pivot_rotate.rotate_copies")

        layout.separator()
        layout.operator("pivot_rotate.pick_pivot", icon="EYEDROPPER")
        layout.operator("pivot_rotate.pivot_from_selection")
        if has_poses:
            layout.operator("pivot_rotate.find_pivot")
            layout.operator("pivot_rotate.find_contact", icon="SNAP_ON")
        pivot.draw_save_button(layout)
        if context.mode == "OBJECT":
            layout.operator("pivot_rotate.origin_to_pivot")

        if has_poses:
            layout.separator()
            layout.operator("pivot_rotate.animate", icon="KEY_HLT")
            animate.draw_arc_button(layout)
            layout.operator("pivot_rotate.move_hinge")
            layout.operator("pivot_rotate.move_animation")
            layout.operator("pivot_rotate.rotate_animation")
            layout.operator("pivot_rotate.roll", icon="DISC")


def _draw_submenu(menu: Menu, context: Context) -> None:
    if context.mode in selection.MODES:
        menu.layout.separator()
        menu.layout.menu(PIVOT_ROTATE_MT_transform.__name__)


def register() -> None:
    for name in _TRANSFORM_MENUS:
        getattr(bpy.types, name).append(_draw_submenu)


def unregister() -> None:
    for name in _TRANSFORM_MENUS:
        getattr(bpy.types, name).remove(_draw_submenu)
