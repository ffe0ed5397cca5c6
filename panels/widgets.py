"""The pieces that the panels are built from."""

import textwrap
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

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
_HINT_LINES = 2
_SHORTEST_LINE = 8  # in letters


class Message(NamedTuple):
    words: str
    icon: Icon = "INFO"


class Line(NamedTuple):
    """One line of a message."""

    words: str
    icon: Icon = "BLANK1"
    is_red: bool = False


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
        wide_row(layout).prop(settings, "shown_point" if place == "pivot" else f"{place}_point", text="")
    if place_type != "OBJECT":
        return

    row = wide_row(layout)
    row.prop(settings, f"{place}_object", text="")
    if place == "pivot":
        row.operator("pivot_rotate.add_pivot", text="", icon="ADD")
    obj = getattr(settings, f"{place}_object")
    if obj is not None and obj.pose is not None:
        wide_row(layout).prop_search(settings, f"{place}_bone", obj.pose, "bones", text="")


def hints(layout: UILayout, context: Context, messages: Sequence[Message]) -> None:
    """Draw the start of the messages in a space that is always the same, so that no button below it jumps.

    The red ones come first. The tooltip has them all in full, and so does a click.
    """
    ordered = sorted(messages, key=lambda each: each.icon != "ERROR")
    lines = [line for each in ordered for line in _lines(each, panel_width(context))]
    is_cut = len(lines) > _HINT_LINES

    column = layout.column(align=True)
    column.scale_y = _LINE_SPACING
    for number, line in enumerate((lines + [Line("")] * _HINT_LINES)[:_HINT_LINES], 1):
        row = column.row()
        row.alert = line.is_red
        if not is_cut:
            row.label(text=line.words, icon=line.icon, translate=False)
            continue
        row.alignment = "LEFT"
        words = f"{line.words}…" if number == _HINT_LINES else line.words
        button = row.operator("pivot_rotate.show_hints", text=words, icon=line.icon, translate=False, emboss=False)
        button.text = "\n".join(each.words for each in ordered)


def message(layout: UILayout, context: Context, words: str, icon: Icon, width: float | None = None) -> None:
    """Draw a message on as many lines as it needs. `width` is the room in pixels, if it is not in the sidebar."""
    column = layout.column(align=True)
    column.scale_y = _LINE_SPACING
    column.alert = icon == "ERROR"
    for line in _lines(Message(words, icon), panel_width(context) if width is None else width):
        column.label(text=line.words, icon=line.icon, translate=False)


def _lines(whole: Message, width: float) -> list[Line]:
    """Return a message as lines of so many pixels, since Blender's labels do not wrap by themselves."""
    letters_per_line = int((width - _ICON_WIDTH) / _LETTER_WIDTH)
    lines = textwrap.wrap(whole.words, max(letters_per_line, _SHORTEST_LINE))
    return [Line(line, "BLANK1" if number else whole.icon, whole.icon == "ERROR") for number, line in enumerate(lines)]


def panel_width(context: Context) -> float:
    """Return the room in the panel, in pixels at the default scale and font. A larger font counts as less room."""
    region = context.region
    if region is None or region.width <= 1:  # there is no window, or the sidebar is just opening
        sidebar_width = float(_DEFAULT_SIDEBAR_WIDTH)
    else:
        sidebar_width = region.width / (context.preferences.system.ui_scale or 1)
    font_scale = context.preferences.ui_styles[0].widget.points / _DEFAULT_FONT_POINTS
    return (sidebar_width - _SIDEBAR_MARGINS) / font_scale
