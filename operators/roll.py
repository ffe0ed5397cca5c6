"""Roll: wheels and balls turn by the distance that they cover."""

from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty
from bpy.types import Context, Event, Object

from ..animation.time_range import moving_range
from ..core.errors import PivotError
from ..features.roll import Body, Kind, looks_like_ball, suggested_axle
from ..jobs import from_settings, request, rolling
from ..jobs.from_settings import Values
from ..panels import widgets
from ..scene import evaluation
from ..settings import mixins
from .animate import KeyingOperator
from .base import Status, by_hand, shortened

_DIALOG_WIDTH = 320  # in pixels


class PIVOT_ROTATE_OT_roll(
    mixins.PivotProperties, mixins.AxisProperties, mixins.FramesProperty, mixins.SteerProperty, KeyingOperator
):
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
        description="The radius in world units. Until you change it, and at zero, each target's own shape gives it",
        subtype="DISTANCE",
        min=0,
        precision=4,
        options={"SKIP_SAVE"},
    )
    # What the fields above were set to from the active target's shape. While they say so, each goes by its own.
    found_axle: StringProperty(options={"HIDDEN", "SKIP_SAVE"})
    found_radius: FloatProperty(options={"HIDDEN", "SKIP_SAVE"})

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
        return [*from_settings.place_names(values, "pivot"), "use_hinge", *axle, "frames", "steer"]

    def defaults(self, context: Context) -> Values:
        """Go by the targets' shape and motion. The panel's pivot, axis and frames are those of another turn."""
        targets, _ = request.choose(None)
        evaluation.update()
        axle = suggested_axle(from_settings.active_target())
        values = super().defaults(context) | {"pivot_type": "BOUNDS", "space": "LOCAL"}
        values.update(use_hinge=axle is not None, axis=axle or "Z")
        if not self.properties.is_property_set("frames"):
            values["frames"] = moving_range(targets)
        return values

    def run(self, context: Context) -> None:
        is_axle_given = any(map(self.properties.is_property_set, ("use_hinge", *from_settings.AXIS_NAMES)))
        values = self.fill_in_properties(context)
        radius = None if self.radius in (0, self.found_radius) else self.radius
        if from_settings.is_on_saved_axis(values):
            goes_by_shape = False
        elif is_axle_given:
            goes_by_shape = self.found_axle == _axle_in_words(values)
        else:
            goes_by_shape = radius is None or _looks_round()

        as_given = Kind.WHEEL if values["use_hinge"] else Kind.BALL
        how = rolling.How.of(values["frames"][:], Kind.BY_SHAPE if goes_by_shape else as_given, radius, values["steer"])
        asked = from_settings.request(values)
        with by_hand(values) as job_options:
            outcome, bodies = rolling.roll(asked, how, job_options)
        self.report_outcome(outcome)
        self.refusal = ""

        body = bodies.get(asked.lead) or next(iter(bodies.values()))
        if radius is None:
            self.radius = self.found_radius = body.radius
        if goes_by_shape:
            self._show_axle(body)

    def _show_axle(self, body: Body) -> None:
        self.use_hinge = body.axle is not None
        if self.use_hinge:
            self.axis, self.space = "XYZ"[abs(body.axle).argmax()], "LOCAL"
        else:
            for name in from_settings.AXIS_NAMES:
                self.properties.property_unset(name)
        self.found_axle = _axle_in_words({name: getattr(self, name) for name in ("use_hinge", "axis", "space")})


def _axle_in_words(values: Values) -> str:
    return f"{values['space']} {values['axis']}" if values["use_hinge"] else "BALL"


def _looks_round() -> bool:
    active = from_settings.active_target()
    return isinstance(active, Object) and (looks_like_ball(active) or suggested_axle(active) is not None)
