"""Roll: wheels and balls turn by the distance that they cover."""

from collections.abc import Sequence

from bpy.props import BoolProperty, EnumProperty, FloatProperty
from bpy.types import Context, Event

from ..animation.time_range import moving_range
from ..core.errors import PivotError
from ..features.roll import riders_among, suggested_axle
from ..jobs import from_settings, request, rolling
from ..jobs.from_settings import Values
from ..panels import widgets
from ..scene.naming import Item, label
from ..settings import mixins
from ..targets.outcome import Outcome
from .animate import KeyingOperator
from .base import Status, by_hand, shortened

_DIALOG_WIDTH = 320  # in pixels


class PIVOT_ROTATE_OT_roll(mixins.PivotProperties, mixins.AxisProperties, mixins.FramesProperty, KeyingOperator):
    """Key the turn with which each selected wheel or ball rolls along the path that it already has"""

    bl_idname = "pivot_rotate.roll"
    bl_label = "Roll"

    use_hinge: BoolProperty(
        name="Wheel", description="Turn on an axle, and not every way as a ball does", options={"SKIP_SAVE"}
    )
    space: EnumProperty(
        name="Space",
        description="Whose axes the axle means",
        items=mixins.SPACES,
        default="LOCAL",
        options={"SKIP_SAVE"},
    )
    radius: FloatProperty(
        name="Radius",
        description="The radius in world units. At zero, each target's own geometry gives it",
        subtype="DISTANCE",
        min=0,
        precision=4,
        options={"SKIP_SAVE"},
    )

    fixed_values = {"source": "ANGLE", "angle": 0.0, "keep_orientation": False}
    refusal = ""  # why the first try failed, while the dialog is open

    def invoke(self, context: Context, event: Event) -> Status:
        """Roll at once. If that is refused, offer the fields, since Adjust Last Operation will not appear."""
        self.start_by_hand()
        try:
            self.run(context)
        except PivotError as error:
            self.refusal = shortened(str(error).splitlines())
            return context.window_manager.invoke_props_dialog(self, width=_DIALOG_WIDTH, confirm_text="Roll")
        return {"FINISHED"}

    def draw(self, context: Context) -> None:
        for line in self.refusal.splitlines():
            widgets.message(self.layout, context, line, "ERROR", width=_DIALOG_WIDTH)
        super().draw(context)
        self.layout.prop(self.properties, "radius")

    def was_adjusted(self) -> bool:
        return super().was_adjusted() or bool(self.refusal)

    def used_names(self, values: Values) -> list[str]:
        axle = from_settings.axis_names(values) if values["use_hinge"] else []
        return [*from_settings.place_names(values, "pivot"), "use_hinge", *axle, "frames"]

    def defaults(self, context: Context) -> Values:
        """Go by the targets' shape and motion. The panel's pivot, axis and frames are those of another turn."""
        targets, _ = request.choose(None)
        axle = suggested_axle(from_settings.active_target())
        values = super().defaults(context) | {"pivot_type": "BOUNDS", "space": "LOCAL"}
        values.update(use_hinge=axle is not None, axis=axle or "Z")
        if not self.properties.is_property_set("frames"):
            values["frames"] = moving_range(targets)
        return values

    def run(self, context: Context) -> None:
        goes_by_shape = not any(map(self.properties.is_property_set, ("use_hinge", *from_settings.AXIS_NAMES)))
        values = self.fill_in_properties(context)
        roll_request = from_settings.request(values)
        with by_hand(values) as job_options:
            radius = self.radius or None
            outcome = rolling.roll(roll_request, values["frames"][:], values["use_hinge"], radius, job_options)
        if goes_by_shape and not from_settings.is_on_saved_axis(values):
            _warn_of_other_shapes(roll_request.targets, outcome)
        self.report_outcome(outcome)
        self.refusal = ""


def _warn_of_other_shapes(targets: Sequence[Item], outcome: Outcome) -> None:
    """Warn of each target that was rolled as the active one, though its shape suggests another axle."""
    active = from_settings.active_target()
    used_axle = suggested_axle(active)
    riders = riders_among(targets)
    warning = f"it was rolled as {label(active)} is, but has another shape. Select it alone, and roll again"
    for item in targets:
        if item not in riders and suggested_axle(item) != used_axle:
            outcome.warn(item, warning)
