"""The pieces that the panels are built from."""

import textwrap
from typing import Any

from bpy.types import Context, Panel
from mathutils import Matrix

from .. import text
from ..settings import TAB

_CHARACTER = 6.4  # the width of a digit, in pixels at an interface scale of 1
_MARGINS = 52  # the sidebar's tabs and the panel's padding


class Sidebar(Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = TAB

    def form(self) -> Any:
        layout = self.layout
        layout.use_property_split, layout.use_property_decorate = True, False
        return layout


def place(layout: Any, scene: Any, prefix: str, button: str = "") -> None:
    """The pivot, or the start or end of Align."""
    column = layout.column()
    row = column.row(align=True)
    row.prop(scene, f"{prefix}_type")
    if button:
        row.operator(button, text="", icon="ADD")
    kind = getattr(scene, f"{prefix}_type")
    if kind == "POINT":
        wide_vector(column, scene, f"{prefix}_point")
    elif kind == "OBJECT":
        column.use_property_split = False
        column.prop(scene, f"{prefix}_object", text="")
        if (obj := getattr(scene, f"{prefix}_object")) and obj.pose:
            column.prop_search(scene, f"{prefix}_bone", obj.pose, "bones", text="")


def wide_vector(layout: Any, scene: Any, name: str) -> None:
    """Across the whole panel, so that five-digit coordinates fit."""
    column = layout.column(align=True)
    column.use_property_split = False
    for index, letter in enumerate("XYZ"):
        column.prop(scene, name, index=index, text=letter)


def axis(layout: Any, scene: Any) -> None:
    column = layout.column()
    column.prop(scene, "axis")
    if scene.axis == "CUSTOM":
        row = column.row(align=True)
        row.use_property_split = False
        row.prop(scene, "axis_vector", text="")
    column.prop(scene, "space")


def message(layout: Any, context: Context, words: str, icon: str) -> None:
    """Blender's labels do not wrap by themselves."""
    column = layout.column(align=True)
    column.scale_y = 0.8
    column.alert = icon == "ERROR"
    for number, line in enumerate(textwrap.wrap(words, max(8, int((_width(context) - 30) / _CHARACTER)))):
        column.label(text=line, icon="BLANK1" if number else icon, translate=False)


def grid(layout: Any, context: Context, title: str, matrix: Matrix, which: str) -> None:
    """A matrix with its decimal points in line, and a button to copy it."""
    column = layout.column(align=True)
    header = column.row()
    header.label(text=title, translate=False)
    header.operator("pivot_rotate.copy_matrix", text="", icon="COPYDOWN", emboss=False).matrix = which

    # The translation gets the widest column: it is the one with large numbers.
    rest = column.box()
    rest.scale_y = 0.7
    characters = int((_width(context) - 10) / _CHARACTER)
    narrow = max(3, round(characters * 0.225) - 1)
    cells = text.columns(matrix, (narrow, narrow, narrow, characters - 3 * narrow - 4))
    for share, values in zip((0.225, 0.225 / 0.775, 0.225 / 0.55, 1.0), cells):
        rest = rest.split(factor=share, align=True)
        numbers = rest.column(align=True)
        numbers.alignment = "RIGHT"
        for value in values:
            numbers.label(text=value, translate=False)


def _width(context: Context) -> float:
    region, scale = context.region, context.preferences.system.ui_scale or 1
    return (region.width / scale if region and region.width > 1 else 280) - _MARGINS
