"""The controls that choose, find and save the pivot."""

from typing import Any

from bpy.types import Context, Menu, UILayout

from .. import settings
from ..jobs import from_settings
from ..jobs.from_settings import Values
from ..jobs.preview import Preview
from ..pivots import saved
from ..settings import mixins
from . import text, widgets

_TYPE_LABELS = {identifier: label for identifier, label, _, _ in mixins.PIVOT_TYPES}


class PIVOT_ROTATE_MT_pivot(Menu):
    """The point to turn about"""

    bl_label = "Pivot"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: Context) -> None:
        layout = self.layout
        for pivot_type in _TYPE_LABELS:
            if pivot_type != "SAVED":
                layout.prop_enum(settings.of(context), "pivot_type", pivot_type)

        target = from_settings.active_target()
        saved_pivots = {} if target is None else saved.readable(target)
        if saved_pivots:
            layout.separator()
        for name in saved_pivots:
            layout.operator("pivot_rotate.choose_pivot", text=name, translate=False, icon="PINNED").name = name


class PIVOT_ROTATE_MT_find(Menu):
    """Work out the pivot from what is selected"""

    bl_label = "Find Pivot"

    def draw(self, context: Context) -> None:
        self.layout.operator("pivot_rotate.pivot_from_selection", icon="RESTRICT_SELECT_OFF")
        self.layout.operator("pivot_rotate.find_pivot", icon="CON_ROTLIKE")


def draw(layout: UILayout, context: Context, values: Values, preview: Preview | None) -> None:
    """Draw the pivot's rows of the main panel. Every type has a second row, so that the buttons below stay put."""
    draw_choice(widgets.labelled_row(layout, "Pivot"), values)
    if values["pivot_type"] in {"OBJECT", "POINT"}:
        widgets.place_fields(layout, settings.of(context), "pivot")
    elif values["pivot_type"] == "CURSOR":
        widgets.wide_row(layout).prop(context.scene.cursor, "location", text="")
    else:
        coordinates = [] if preview is None else [text.coordinate(value) for value in preview.turn.pivot]
        widgets.xyz_labels(layout, coordinates)

    row = widgets.labelled_row(layout, "")
    draw_save_button(row)
    # These keep their places while they are grey, or a double click on Save Pivot could land on Remove.
    saved_buttons = row.row(align=True)
    saved_buttons.enabled = values["pivot_type"] == "SAVED"
    _draw_rename_and_remove(saved_buttons, values["pivot_name"])


def draw_choice(row: UILayout, values: Values, in_header: bool = False) -> None:
    """Draw the menu of pivots, with the two ways to find one beside it."""
    shows_name = values["pivot_type"] == "SAVED" and bool(values["pivot_name"])
    label = values["pivot_name"] if shows_name else _TYPE_LABELS[values["pivot_type"]]
    arrow: Any = "DOWNARROW_HLT" if in_header else "NONE"  # in a header, Blender draws a menu as bare text
    row.menu(PIVOT_ROTATE_MT_pivot.__name__, text=label, translate=not shows_name, icon=arrow)
    row.operator("pivot_rotate.pick_pivot", text="", icon="EYEDROPPER")
    row.menu(PIVOT_ROTATE_MT_find.__name__, text="", icon="VIEWZOOM")


def draw_save_button(row: UILayout) -> None:
    row.operator("pivot_rotate.save_pivot").choose = True


def _draw_rename_and_remove(row: UILayout, name: str) -> None:
    row.operator("pivot_rotate.rename_pivot", text="", icon="GREASEPENCIL").name = name
    remove = row.operator("pivot_rotate.remove_pivot", text="", icon="X")
    remove.name = name
    remove.only_active = True
