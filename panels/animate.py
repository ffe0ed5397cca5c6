"""The sub-panel of the jobs that write keys."""

from itertools import islice

from bpy.types import Context, UILayout

from .. import settings
from ..features import arcs
from ..features.roll import suggested_axle
from ..jobs import from_settings
from ..jobs.preview import MOST_TARGETS
from ..scene import selection
from ..scene.naming import Item, label
from . import widgets

_ARC_BUTTON_SHARE = 0.64  # of its row, which it shares with Key Arcs so that the panel fits a laptop's screen


class PIVOT_ROTATE_PT_animate(widgets.SubPanel):
    bl_label = "Animate"

    modes = {"OBJECT", "POSE"}

    def draw(self, context: Context) -> None:
        _draw_animate_turn(widgets.form(self.layout), context)
        _draw_keyed_motion(widgets.form(self.layout), context)


def draw_arc_button(layout: UILayout, stale_target: Item | None) -> None:
    """Draw Arc Between Keys. It refits the selection's arcs while any is out of date, and otherwise makes a new one."""
    needs_refit = stale_target is not None and not arcs.cannot_be_refitted(stale_target)
    operator = "pivot_rotate.refit_arcs" if needs_refit else "pivot_rotate.arc_between_keys"
    layout.operator(operator, icon="SPHERECURVE")


def target_with_stale_arcs() -> Item | None:
    """Return a target whose arcs are out of date, if the active one or the first few selected ones hold one."""
    for target in (selection.active(), *islice(selection.selected(), MOST_TARGETS)):
        if target is not None and arcs.shows_as_out_of_date(target):
            return target
    return None


def _draw_animate_turn(layout: UILayout, context: Context) -> None:
    scene_settings = settings.of(context)
    if scene_settings.source != "ANGLE":
        widgets.message(layout, context, "Set Rotation to Angle first", "INFO")

    column = layout.column()
    column.enabled = scene_settings.source == "ANGLE"
    column.operator("pivot_rotate.animate", icon="KEY_HLT")
    widgets.labelled_row(column, "Frames").prop(scene_settings, "frames", text="")
    column.prop(scene_settings, "easing")
    column.prop(scene_settings, "repeat")
    if scene_settings.pivot_type == "OBJECT":  # no other pivot can move away
        column.prop(scene_settings, "follow_pivot")


def _draw_keyed_motion(layout: UILayout, context: Context) -> None:
    """Draw the controls for the keys that the selection already has."""
    stale_target = target_with_stale_arcs()
    if stale_target is not None:
        widgets.message(layout, context, f"The arcs of {label(stale_target)} are out of date", "ERROR")
    arc_row = widgets.wide_row(layout).split(factor=_ARC_BUTTON_SHARE)
    draw_arc_button(arc_row, stale_target)
    arc_row.prop(settings.of(context), "key_arcs")
    layout.operator("pivot_rotate.roll", text=_roll_label(), icon="DISC")
    layout.operator("pivot_rotate.rotate_animation", icon="ANIM")


def _roll_label() -> str:
    """Return a label that says what Roll takes the active target for."""
    target = from_settings.active_target()
    if target is None:
        return "Roll"
    axle = suggested_axle(target)
    return "Roll as Ball" if axle is None else f"Roll as Wheel on {axle}"
