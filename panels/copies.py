"""The sub-panel of Copy Round Pivot."""

from bpy.types import Context

from .. import settings
from ..jobs import from_settings
from . import axis, widgets


class PIVOT_ROTATE_PT_copies(widgets.SubPanel):
    bl_label = "Copies"
    bl_options = {"DEFAULT_CLOSED"}

    modes = {"OBJECT"}

    def draw(self, context: Context) -> None:
        scene_settings = settings.of(context)
        values = from_settings.as_shown(scene_settings)
        column = widgets.form(self.layout)

        if not from_settings.uses_axis(values):  # otherwise the main panel shows it
            axis.draw_button(widgets.labelled_row(column, "Axis"), values)
        column.prop(scene_settings, "count")
        column.prop(scene_settings, "copies_angle")
        column.prop(scene_settings, "linked")
        column.operator("pivot_rotate.rotate_copies", icon="MOD_ARRAY")
