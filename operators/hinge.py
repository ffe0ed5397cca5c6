"""The buttons beside a hinge: its direction, and its limits."""

from math import pi

from bpy.props import BoolProperty, FloatProperty
from bpy.types import Context, Event

from .. import settings
from ..jobs import contact, from_settings, request, result, saving
from ..jobs.from_settings import Values
from ..panels import text
from ..pivots import angles
from ..settings import mixins
from ..targets.outcome import JobOptions
from . import undo
from .base import ReportingOperator, Status, by_hand


class PIVOT_ROTATE_OT_flip_hinge(ReportingOperator):
    """Reverse the hinge, so that a positive angle swings the other way"""

    bl_idname = "pivot_rotate.flip_hinge"
    bl_label = "Flip Hinge"
    bl_options = {"UNDO", "INTERNAL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Pick an edge or choose a saved hinge first. About X, Y or Z, change the angle's sign")
        return text.is_hinge(_shown(context))

    def run(self, context: Context) -> None:
        values = _shown(context)
        if values["axis"] == "CUSTOM":
            scene_settings = settings.of(context)
            scene_settings.axis_vector = -scene_settings.axis_vector
        else:
            asked = from_settings.pivot_request(values, with_axis=False)
            self.report_outcome(saving.flip_hinge(asked.targets, values["pivot_name"], JobOptions(strict=False)))
            undo.store_file_after(context)
            result.forget()  # so that the ghost shows the new way round


class LimitsOperator(ReportingOperator):
    """An operator on the limits of the panel's saved hinge, for each selected target that has it."""

    bl_options = {"UNDO", "INTERNAL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Choose a saved hinge first")
        return from_settings.saved_hinge(_shown(context)) is not None

    def hinges(self, context: Context) -> request.Request:
        name = _shown(context)["pivot_name"]
        asked = request.for_interface(name).by_angle(0.0)
        return asked.leaving_out(angles.without_zero(asked.saved, name), strict=False)


class PIVOT_ROTATE_OT_set_limits(LimitsOperator):
    """Type the angles at which the hinge stops"""

    bl_idname = "pivot_rotate.set_limits"
    bl_label = "Hinge Limits"

    least: FloatProperty(name="Least", description="The smallest angle", subtype="ANGLE", step=mixins.ONE_DEGREE)
    most: FloatProperty(name="Most", description="The largest angle", subtype="ANGLE", step=mixins.ONE_DEGREE)
    use_limits: BoolProperty(name="Use Limits", description="Stop the hinge at these angles", default=True)

    def invoke(self, context: Context, event: Event) -> Status:
        self.least, self.most = from_settings.saved_hinge(_shown(context)).limits or (0, pi / 2)
        self.use_limits = True
        return context.window_manager.invoke_props_dialog(self, confirm_text="Set")

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        column = self.layout.column(align=True)
        column.active = self.use_limits
        column.prop(self.properties, "least")
        column.prop(self.properties, "most")
        self.layout.prop(self.properties, "use_limits")

    def run(self, context: Context) -> None:
        asked = self.hinges(context)
        limits = dict.fromkeys(asked.targets, (self.least, self.most) if self.use_limits else None)
        self.report_outcome(asked.completed(saving.set_limits(limits, str(asked.pivot), JobOptions(strict=False))))
        if context.area is not None:
            context.area.tag_redraw()


class PIVOT_ROTATE_OT_find_limits(LimitsOperator):
    """Set the limits of the hinge to where the part touches something, one way and the other"""

    bl_idname = "pivot_rotate.find_limits"
    bl_label = "Find Limits"

    def run(self, context: Context) -> None:
        values = _shown(context)
        with by_hand(values) as job_options:
            outcome = contact.find_limits(self.hinges(context), job_options)
        limits = from_settings.saved_hinge(values).limits
        if outcome.turned and limits:
            self.report({"INFO"}, f"The hinge now stops at {text.limits(context, limits)}")
        self.report_outcome(outcome)


def _shown(context: Context) -> Values:
    return from_settings.as_shown(settings.of(context))
