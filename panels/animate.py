"""The sub-panel of the jobs that write keys. It shows only those that fit the selection."""

from itertools import islice

from bpy.types import Context, UILayout

from .. import settings
from ..features import arcs
from ..jobs import from_settings
from ..jobs.preview import MOST_TARGETS
from ..scene import actions, selection
from ..scene.naming import Item
from . import messages, widgets

_MOVE_HINGE_SHARE = 0.4  # of its row


class PIVOT_ROTATE_PT_animate(widgets.SubPanel):
    bl_label = "Animate"

    modes = {"OBJECT", "POSE"}

    def draw_header_preset(self, context: Context) -> None:
        self.layout.prop(settings.of(context), "key_arcs")

    def draw(self, context: Context) -> None:
        targets = list(islice(selection.selected(), MOST_TARGETS))
        column = self.layout.column()
        _draw_animate_turn(column, context, has_several=len(targets) > 1)
        if any(actions.transform_curves(target) for target in targets):
            _draw_keyed_motion(column, has_arcs=any(map(arcs.has_arcs, targets)))


def draw_arc_button(layout: UILayout) -> None:
    """Draw Arc Between Keys. It refits the selection's arcs while any is out of date, and otherwise makes a new one."""
    stale_target: Item | None = messages.target_with_stale_arcs()
    needs_refit = stale_target is not None and not arcs.cannot_be_refitted(stale_target)
    layout.operator("pivot_rotate.refit_arcs" if needs_refit else "pivot_rotate.arc_between_keys")


def _draw_animate_turn(layout: UILayout, context: Context, has_several: bool) -> None:
    scene_settings = settings.of(context)
    row = layout.row()
    row.enabled = scene_settings.source == "ANGLE"
    row.operator("pivot_rotate.animate", icon="KEY_HLT")
    row.prop(scene_settings, "shown_length")

    if scene_settings.source != "ANGLE":
        layout.label(text="Set Rotation to Angle first", icon="INFO")
        return
    row = layout.row()
    easing = row.row(align=True)
    easing.prop(scene_settings, "easing", text="")
    easing.prop(scene_settings, "repeat", text="", icon="FILE_REFRESH")
    if _pivot_may_move_away(context):
        easing.prop(scene_settings, "follow_pivot", text="", icon="CON_FOLLOWPATH")
    if has_several:
        row.prop(scene_settings, "stagger")


def _pivot_may_move_away(context: Context) -> bool:
    values = from_settings.as_shown(settings.of(context))
    return values["pivot_type"] == "OBJECT" or bool(values["pivot_part"])


def _draw_keyed_motion(layout: UILayout, has_arcs: bool) -> None:
    """Draw the buttons for the keys that the selection already has."""
    row = layout.split(factor=_MOVE_HINGE_SHARE)
    move_hinge = row.row()
    move_hinge.enabled = has_arcs
    move_hinge.operator("pivot_rotate.move_hinge")
    row.operator("pivot_rotate.move_animation")

    row = layout.row()
    draw_arc_button(row)
    row.operator("pivot_rotate.rotate_animation")
