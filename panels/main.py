"""The main job's panel: the pivot, the rotation, the Rotate button and the matrices."""

from bpy.types import Context, UILayout

from .. import settings
from ..jobs import from_settings
from ..jobs.from_settings import Values
from ..jobs.preview import Preview, running
from ..scene import selection
from . import axis, matrices, messages, pivot, text, widgets
from .messages import Forecast

_ROTATE_BUTTON_HEIGHT = 1.15
_ROTATE_BUTTON_SHARE = 0.47  # of its row


class PIVOT_ROTATE_PT_main(widgets.SidebarPanel):
    bl_label = "Pivot Rotate"

    def draw_header_preset(self, context: Context) -> None:
        self.layout.prop(settings.of(context), "show_preview", text="", icon="OVERLAY")

    def draw(self, context: Context) -> None:
        if context.mode not in selection.MODES:
            widgets.message(self.layout, context, selection.UNSUPPORTED, "INFO")
            return

        scene_settings = settings.of(context)
        values = from_settings.as_shown(scene_settings)
        is_dragging = running(context, "drag") is not None
        forecast = Forecast(None, []) if is_dragging else messages.forecast(scene_settings, values)

        column = widgets.form(self.layout)
        pivot.draw(column, context, values, forecast.preview)
        _draw_rotation(column, context, values, forecast.preview)

        row = widgets.wide_row(column).split(factor=_ROTATE_BUTTON_SHARE)
        row.scale_y = _ROTATE_BUTTON_HEIGHT
        if forecast.is_own_pivot:
            row.prop_enum(scene_settings, "pivot_type", "ORIGIN", text="Use Origin")
        else:
            row.operator("pivot_rotate.rotate", text="Rotate", icon="DRIVER_ROTATIONAL_DIFFERENCE")
        row.prop(scene_settings, "keep_orientation")

        widgets.hints(column, context, forecast.messages)
        matrices.draw(column, context, forecast.preview)


def _draw_rotation(layout: UILayout, context: Context, values: Values, preview: Preview | None) -> None:
    scene_settings = settings.of(context)
    widgets.labelled_row(layout, "Rotation").prop(scene_settings, "source", expand=True)

    if scene_settings.source == "OBJECT":
        own_angles = [] if preview is None else preview.own_angles()
        widgets.xyz_labels(layout, [text.angle(context, angle, decimals=1) for angle in own_angles])
    if scene_settings.source == "ALIGN":
        for place in ("start", "end"):
            layout.prop(scene_settings, f"{place}_type")
            widgets.place_fields(layout, scene_settings, place)
        layout.prop(scene_settings, "use_hinge")
    if from_settings.uses_axis(values):
        # The preview of Align may turn the other way about the axis.
        axis_preview = preview if scene_settings.source == "ANGLE" else None
        axis_row = widgets.labelled_row(layout, "Axis")
        axis.draw_button(axis_row, values, axis_preview)
        axis_row.operator("pivot_rotate.flip_hinge", text="", icon="ARROW_LEFTRIGHT")
    if scene_settings.source == "ANGLE":
        angle_row = widgets.labelled_row(layout, "Angle")
        angle_row.prop(scene_settings, "angle", text="")
        if context.mode in {"OBJECT", "POSE"} and values["pivot_type"] != "FLOOR":
            angle_row.operator("pivot_rotate.find_contact", text="", icon="SNAP_ON")
