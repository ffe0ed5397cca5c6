"""The pieces that the panels are built from."""

import textwrap
from typing import Literal, TypeAlias

from bpy.types import Context, Panel, UILayout

from ..settings import TAB, Settings

Icon: TypeAlias = Literal["INFO", "ERROR", "BLANK1"]

# Widths in pixels, at an interface scale of 1 and the default font size.
_DEFAULT_SIDEBAR_WIDTH = 280
_SIDEBAR_MARGINS = 52  # its tabs, and the panel's padding
_ICON_WIDTH = 30
_LETTER_WIDTH = 6.1
_DEFAULT_FONT_POINTS = 11

_LABEL_SHARE = 0.4  # of a row, as in Blender's own layouts with `use_property_split`
_LINE_SPACING = 0.8
_SHORTEST_LINE = 8  # in letters


class SidebarPanel(Panel):
    """A panel in our tab of the 3D viewport's sidebar."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = TAB


class SubPanel(SidebarPanel):
    """A panel under the main one, which shows in some modes."""

    bl_parent_id = "PIVOT_ROTATE_PT_main"

    modes: set[str]

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.mode in cls.modes


def form(layout: UILayout) -> UILayout:
    """Return a column with labels on the left and fields on the right."""
    layout.use_property_split = True
    layout.use_property_decorate = False
    return layout.column()


def labelled_row(layout: UILayout, label: str) -> UILayout:
    """Return a row that lines up with the fields of a form, for buttons and menus, which get no label by themselves."""
    split = layout.split(factor=_LABEL_SHARE, align=True)
    split.use_property_split = False
    left = split.row()
    left.alignment = "RIGHT"
    left.label(text=label)
    return split.row(align=True)


def wide_row(layout: UILayout) -> UILayout:
    """Return a row across the whole panel."""
    row = layout.row(align=True)
    row.use_property_split = False
    return row


def xyz_labels(layout: UILayout, texts: list[str]) -> None:
    """Draw three values that can only be read. With none, the row stays, so that nothing jumps when a drag starts."""
    row = layout.row(align=True)
    for letter, words in zip("XYZ", texts):
        row.label(text=f"{letter} {words}", translate=False)
    if not texts:
        row.label()


def place_fields(layout: UILayout, settings: Settings, place: str) -> None:
    """Draw the coordinates, or the object and bone, of the pivot or of the start or end of Align."""
    place_type = getattr(settings, f"{place}_type")
    if place_type == "POINT":
        wide_row(layout).prop(settings, f"{place}_point", text="")
    if place_type != "OBJECT":
        return

    row = wide_row(layout)
    row.prop(settings, f"{place}_object", text="")
    if place == "pivot":
        row.operator("pivot_rotate.add_pivot", text="", icon="ADD")
    obj = getattr(settings, f"{place}_object")
    if obj is not None and obj.pose is not None:
        wide_row(layout).prop_search(settings, f"{place}_bone", obj.pose, "bones", text="")


def message(layout: UILayout, context: Context, words: str, icon: Icon, width: float | None = None) -> None:
    """Draw a message on as many lines as it needs, since Blender's labels do not wrap by themselves.

    `width` is the room in pixels, for a message that is not in the sidebar.
    """
    room = panel_width(context) if width is None else width
    letters_per_line = int((room - _ICON_WIDTH) / _LETTER_WIDTH)
    lines = textwrap.wrap(words, max(letters_per_line, _SHORTEST_LINE))

    column = layout.column(align=True)
    column.scale_y = _LINE_SPACING
    column.alert = icon == "ERROR"
    for number, line in enumerate(lines):
        column.label(text=line, icon=icon if number == 0 else "BLANK1", translate=False)


def panel_width(context: Context) -> float:
    """Return the room in the panel, in pixels at the default scale and font. A larger font counts as less room."""
    region = context.region
    if region is None or region.width <= 1:  # there is no window, or the sidebar is just opening
        sidebar_width = float(_DEFAULT_SIDEBAR_WIDTH)
    else:
        sidebar_width = region.width / (context.preferences.system.ui_scale or 1)
    font_scale = context.preferences.ui_styles[0].widget.points / _DEFAULT_FONT_POINTS
    return (sidebar_width - _SIDEBAR_MARGINS) / font_scale
