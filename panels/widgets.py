"""The pieces that the panels are built from."""

import textwrap
from typing import Literal, TypeAlias

from bpy.types import Context, Panel, UILayout
from mathutils import Matrix

from ..settings import TAB, Settings
from . import text

Icon: TypeAlias = Literal["INFO", "ERROR", "BLANK1"]

# Widths in pixels, at an interface scale of 1 and the default font size.
_DIGIT, _LETTER = 7.2, 6.1
_MARGINS = 52  # the sidebar's tabs and the panel's padding
_SHARES = (0.225, 0.225, 0.225, 0.325)  # of a matrix's columns; the translation has the large numbers


class Sidebar(Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = TAB

    def form(self) -> UILayout:
        layout = self.layout
        layout.use_property_split, layout.use_property_decorate = True, False
        return layout


def place(layout: UILayout, scene: Settings, prefix: str) -> None:
    """The pivot, or the start or end of Align."""
    column = layout.column()
    row = column.row(align=True)
    row.prop(scene, f"{prefix}_type")
    if prefix == "pivot":
        row.operator("pivot_rotate.pick_pivot", text="", icon="EYEDROPPER")
        row.operator("pivot_rotate.add_pivot", text="", icon="ADD")
    kind = getattr(scene, f"{prefix}_type")
    if kind == "POINT":
        wide_vector(column, scene, f"{prefix}_point")
    elif kind == "SAVED":
        saved_menu(column, scene)
    elif kind == "OBJECT":
        column.use_property_split = False
        column.prop(scene, f"{prefix}_object", text="")
        if (obj := getattr(scene, f"{prefix}_object")) and obj.pose:
            column.prop_search(scene, f"{prefix}_bone", obj.pose, "bones", text="")


def saved_menu(layout: UILayout, scene: Settings) -> None:
    layout.menu("PIVOT_ROTATE_MT_saved", text=scene.pivot_name or "Choose a Pivot", translate=False, icon="PINNED")


def wide_vector(layout: UILayout, scene: Settings, name: str) -> None:
    """Across the whole panel, so that five-digit coordinates fit."""
    column = layout.column(align=True)
    column.use_property_split = False
    for index, letter in enumerate("XYZ"):
        column.prop(scene, name, index=index, text=letter)


def axis(layout: UILayout, scene: Settings) -> None:
    column = layout.column()
    column.prop(scene, "axis")
    if scene.axis == "CUSTOM":
        wide_vector(column, scene, "axis_vector")
    column.prop(scene, "space")


def message(layout: UILayout, context: Context, words: str, icon: Icon) -> None:
    """Blender's labels do not wrap by themselves."""
    column = layout.column(align=True)
    column.scale_y = 0.8
    column.alert = icon == "ERROR"
    for number, line in enumerate(textwrap.wrap(words, max(8, int((_width(context) - 30) / _LETTER)))):
        column.label(text=line, icon="BLANK1" if number else icon, translate=False)


def grid(layout: UILayout, context: Context, title: str, matrix: Matrix, which: str) -> None:
    """A matrix with its decimal points in line, and a button to copy it."""
    column = layout.column(align=True)
    header = column.row()
    header.label(text=title, translate=False)
    header.operator("pivot_rotate.copy_matrix", text="", icon="COPYDOWN", emboss=False).matrix = which

    rest = column.box()
    rest.scale_y = 0.7
    digits = (_width(context) - 22) / _DIGIT
    for index, values in enumerate(text.columns(matrix, tuple(max(3, int(digits * share)) for share in _SHARES))):
        rest = rest.split(factor=_SHARES[index] / sum(_SHARES[index:]), align=True)
        numbers = rest.column(align=True)
        numbers.alignment = "RIGHT"
        for value in values:
            numbers.label(text=value, translate=False)


def _width(context: Context) -> float:
    """The room in the panel. A larger font counts as less of it."""
    region, preferences = context.region, context.preferences
    width = region.width / (preferences.system.ui_scale or 1) if region and region.width > 1 else 280
    return (width - _MARGINS) * 11 / preferences.ui_styles[0].widget.points
