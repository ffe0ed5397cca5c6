"""Rotate, and Align, which is Rotate with that source."""

from bpy.props import BoolProperty
from bpy.types import Context, Event

from .. import settings
from ..jobs import from_settings, rotating
from ..jobs.from_settings import Values
from ..jobs.request import Request
from ..settings import mixins
from ..targets.options.switches import not_applied
from .base import Result, Turning, by_hand

HOW = ("keep_orientation", "key_arcs")


class Rotating(
    mixins.PivotProperties, mixins.AxisProperties, mixins.KeepOrientationProperty, mixins.KeyArcsProperty, Turning
):
    use_tool_options: BoolProperty(
        name="Tool Options",
        description="Obey Affect Only and the mirror switches, as Blender's own Rotate does",
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: Context, event: Event) -> Result:
        self.default_to_tool_options()
        return self.execute(context)

    def default_to_tool_options(self) -> None:
        """They count when a person starts the operator. A script has to ask for them."""
        if not self.properties.is_property_set("use_tool_options"):
            self.properties.use_tool_options = True

    def request(self, context: Context) -> Request:
        return from_settings.request(self.settle(context), use_tool_options=self.properties.use_tool_options)

    def draw(self, context: Context) -> None:
        super().draw(context)
        self.layout.prop(self.properties, "use_tool_options")

    def used(self, values: Values) -> list[str]:
        source = [] if "source" in self.fixed else ["source"]
        return [
            *from_settings.place_names(values, "pivot"),
            *source,
            *from_settings.source_names(values),
            *HOW,
        ]

    def run(self, context: Context) -> None:
        asked = self.request(context)
        with by_hand(self.settle(context)) as job_options:
            done = rotating.rotate(asked, job_options)
        self.tell(done.outcome)
        for words in not_applied():
            self.report({"WARNING"}, words)
        scene = settings.of(context)
        scene.last_name, scene.last_turn, scene.last_world = asked.lead.name, done.turn.matrix(), done.world.T.tolist()


class PIVOT_ROTATE_OT_rotate(mixins.SourceProperty, mixins.AngleProperty, mixins.AlignProperties, Rotating):
    """Turn the selection about the pivot, exactly"""

    bl_idname = "pivot_rotate.rotate"
    bl_label = "Rotate About Pivot"


class PIVOT_ROTATE_OT_align(mixins.AlignProperties, Rotating):
    """Turn the selection about the pivot until one point lines up with another"""

    bl_idname = "pivot_rotate.align"
    bl_label = "Align About Pivot"
    fixed = {"source": "ALIGN"}
