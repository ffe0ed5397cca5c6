"""The controls that choose, find and save the pivot."""

from math import pi
from typing import Any

from bpy.types import Context, Menu, UILayout

from .. import settings
from ..jobs import from_settings
from ..jobs.from_settings import Values
from ..jobs.preview import Preview
from ..pivots import saved
from ..pivots.saved import Saved
from ..settings import mixins
from . import text, widgets

_TYPE_LABELS = {identifier: label for identifier, label, _, _ in mixins.PIVOT_TYPES}

# Shares of a row.
_ORIGIN_BUTTON_SHARE = 0.44
_SLIDER_SHARE = 0.58


class PIVOT_ROTATE_MT_pivot(Menu):
    """The point to turn about"""

    bl_label = "Pivot"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: Context) -> None:
        layout = self.layout
        for pivot_type in _TYPE_LABELS:
            if pivot_type == "FLOOR":  # which needs a level axis too
                layout.operator("pivot_rotate.choose_floor")
            elif pivot_type != "SAVED":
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
    elif from_settings.saved_hinge(values) is not None:
        _draw_slider(widgets.wide_row(layout), context, from_settings.saved_hinge(values))
    else:
        coordinates = [] if preview is None else [text.coordinate(value) for value in preview.turn.pivot_at(0.0)]
        widgets.xyz_labels(layout, coordinates)

    split = widgets.wide_row(layout).split(factor=_ORIGIN_BUTTON_SHARE)
    split.enabled = values["pivot_type"] != "FLOOR"  # which is no one point
    if context.mode == "OBJECT":
        split.operator("pivot_rotate.origin_to_pivot")
    else:
        split.label()
    row = split.row(align=True)
    draw_save_button(row)
    # These keep their places while they are grey, or a double click on Save Pivot could land on Remove.
    saved_buttons = row.row(align=True)
    saved_buttons.enabled = values["pivot_type"] == "SAVED"
    _draw_rename_and_remove(saved_buttons, values["pivot_name"])


def draw_choice(row: UILayout, values: Values, in_header: bool = False) -> None:
    """Draw the menu of pivots, with the two ways to find one beside it."""
    name = _name_of_pivot(values)
    arrow: Any = "DOWNARROW_HLT" if in_header else "NONE"  # in a header, Blender draws a menu as bare text
    row.menu(
        PIVOT_ROTATE_MT_pivot.__name__, text=name or _TYPE_LABELS[values["pivot_type"]], translate=not name, icon=arrow
    )
    row.operator("pivot_rotate.pick_pivot", text="", icon="EYEDROPPER")
    row.menu(PIVOT_ROTATE_MT_find.__name__, text="", icon="VIEWZOOM")


def draw_save_button(row: UILayout) -> None:
    row.operator("pivot_rotate.save_pivot").choose = True


def _name_of_pivot(values: Values) -> str:
    """Return the name of a saved pivot, or words for the part that a picked one is on. Any other has none."""
    if values["pivot_type"] == "SAVED":
        return values["pivot_name"]
    return f"On {values['pivot_part_bone'] or values['pivot_part'].name}" if values["pivot_part"] else ""


def _draw_slider(row: UILayout, context: Context, hinge: Saved) -> None:
    """Draw how far the hinge is open, and the two ways to give it limits."""
    is_wide = hinge.limits is not None and max(map(abs, hinge.limits)) > pi
    slider = context.window_manager.pivot_rotate  # type: ignore[attr-defined]
    split = row.split(factor=_SLIDER_SHARE, align=True)
    split.prop(slider, "wide_angle" if is_wide else "angle", slider=True)

    buttons = split.row(align=True)
    limits = "…".join(text.angle(context, each, decimals=0) for each in hinge.limits or ())
    buttons.operator("pivot_rotate.set_limits", text=limits or "Limits")
    buttons.operator("pivot_rotate.find_limits", text="", icon="SNAP_ON")


def _draw_rename_and_remove(row: UILayout, name: str) -> None:
    row.operator("pivot_rotate.rename_pivot", text="", icon="GREASEPENCIL").name = name
    remove = row.operator("pivot_rotate.remove_pivot", text="", icon="X")
    remove.name = name
    remove.only_active = True
