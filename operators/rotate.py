"""Rotate, and Align, which is Rotate with that kind of rotation."""

from bpy.props import BoolProperty
from bpy.types import Context

from .. import settings
from ..jobs import from_settings, result, rotating
from ..jobs.from_settings import Values
from ..jobs.request import Request
from ..settings import mixins
from ..targets.options.switches import not_applied
from .base import SelectionOperator, by_hand


class RotatingOperator(
    mixins.PivotProperties,
    mixins.AxisProperties,
    mixins.KeepOrientationProperty,
    mixins.KeyArcsProperty,
    SelectionOperator,
):
    """An operator that makes one turn, at the current frame."""

    # The scene has no such setting, since the options themselves are Blender's.
    use_tool_options: BoolProperty(
        name="Tool Options",
        description="Obey Affect Only and the mirror switches, as Blender's own Rotate does",
        options={"SKIP_SAVE"},
    )

    switches_by_hand = ("use_tool_options",)

    def used_names(self, values: Values) -> list[str]:
        source = [] if "source" in self.fixed_values else ["source"]
        return [
            *from_settings.place_names(values, "pivot"),
            *source,
            *from_settings.source_names(values),
            "keep_orientation",
            "key_arcs",
        ]

    def make_request(self, values: Values) -> Request:
        return from_settings.request(values, use_tool_options=self.use_tool_options)

    def run(self, context: Context) -> None:
        values = self.fill_in_properties(context)
        request = self.make_request(values)
        with by_hand(values) as job_options:
            rotated = rotating.rotate(request, job_options)

        for warning in not_applied():
            rotated.outcome.warn(None, warning)
        self.report_outcome(rotated.outcome)
        result.remember(settings.of(context), rotated.matrices)


class PIVOT_ROTATE_OT_rotate(
    mixins.SourceProperty, mixins.AngleProperty, mixins.ToProperty, mixins.AlignProperties, RotatingOperator
):
    """Turn the selection about the pivot, exactly"""

    bl_idname = "pivot_rotate.rotate"
    bl_label = "Rotate About Pivot"


class PIVOT_ROTATE_OT_align(mixins.AlignProperties, RotatingOperator):
    """Turn the selection about the pivot until one point lines up with another"""

    bl_idname = "pivot_rotate.align"
    bl_label = "Align About Pivot"

    fixed_values = {"source": "ALIGN"}
