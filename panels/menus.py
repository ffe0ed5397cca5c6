"""The entries in Blender's Transform menus, which also put the operators in F3 search."""

import bpy
from bpy.types import Menu

from ..scene import selection

_EVERYWHERE = ("rotate", "align", "pivot_from_selection", "pick_pivot", "save_pivot")
_KEYED = ("find_pivot", "animate", "arc_between_keys", "refit_arcs", "rotate_animation")
_BY_MODE = {
    "OBJECT": (*_EVERYWHERE, "rotate_copies", *_KEYED),
    "POSE": (*_EVERYWHERE, *_KEYED),
    **dict.fromkeys(selection.EDIT_MODES, _EVERYWHERE),
}
_MENUS = ("VIEW3D_MT_transform_object", "VIEW3D_MT_transform_armature", "VIEW3D_MT_transform")


def _draw(menu: Menu, context: bpy.types.Context) -> None:
    if names := _BY_MODE.get(context.mode):
        menu.layout.separator()
        menu.layout.operator_context = "INVOKE_REGION_WIN"
        for name in names:
            menu.layout.operator(f"pivot_rotate.{name}")


def register() -> None:
    for menu in _MENUS:
        getattr(bpy.types, menu).append(_draw)


def unregister() -> None:
    for menu in _MENUS:
        getattr(bpy.types, menu).remove(_draw)
