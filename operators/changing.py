"""The operators that change a part after it was keyed."""

from math import copysign

from bpy.props import BoolProperty
from bpy.types import Context

from .. import settings
from ..core.arrays import Vectors
from ..core.errors import PivotError
from ..features import arcs
from ..jobs import from_settings, moving_animation, moving_hinges, origins, request, result
from ..jobs.from_settings import Values
from ..panels import text
from ..settings import mixins
from .base import SelectionOperator, by_hand, counted
from .saved import choose_saved_hinge_at


class PIVOT_ROTATE_OT_move_hinge(mixins.PivotProperties, mixins.AxisProperties, SelectionOperator):
    """Put the hinge of the keyed selection on the pivot. The first pose, the angles and the timing stay"""

    bl_idname = "pivot_rotate.move_hinge"
    bl_label = "Move Hinge"

    use_hinge: BoolProperty(
        name="New Axis", description="Use this axis too. Otherwise the hinge keeps its direction", options={"SKIP_SAVE"}
    )
    same_side: BoolProperty(
        name="Open to the Same Side",
        description="Reverse the axis where the part would otherwise swing to the other side than it did",
        options={"SKIP_SAVE"},
    )

    modes = {"OBJECT", "POSE"}
    fixed_values = {"source": "ANGLE"}
    switches_by_hand = ("same_side",)

    def used_names(self, values: Values) -> list[str]:
        axis = from_settings.axis_names(values) if values["use_hinge"] else []
        return [*from_settings.place_names(values, "pivot"), "use_hinge", *axis]

    def defaults(self, context: Context) -> Values:
        values = super().defaults(context)
        return values | {"use_hinge": self.follows_panel and text.is_hinge(values) and values["pivot_type"] != "FLOOR"}

    def run(self, context: Context) -> None:
        values = self.fill_in_properties(context)
        asked = from_settings.pivot_request(values, values["use_hinge"])
        with by_hand(values) as job_options:
            outcome, reversed_opening = moving_hinges.move_hinge(
                asked, values["use_hinge"], job_options, self.same_side
            )
        if outcome.turned:
            self.report({"INFO"}, f"Moved the hinge of {counted(outcome.turned, 'target')}")
        has_one_hinge = self.follows_panel and not asked.is_on_floor
        if has_one_hinge and not values["use_hinge"] and _shows_another_axis(context):
            outcome.warn(asked.lead, "its hinge is parallel to the old one. For the panel's axis, switch on New Axis")
        self.report_outcome(outcome)
        if has_one_hinge:
            choose_saved_hinge_at(context)
        if reversed_opening is not None and (self.follows_panel or self.options.is_repeat):
            _reverse_turn(context, reversed_opening)
        result.remember_keying(settings.of(context))


def _reverse_turn(context: Context, opening: Vectors) -> None:
    """Reverse the panel's turn along with the keys' hinge, so that it goes on opening the part to the same side.

    The part opens by a positive turn about `opening`.
    """
    scene_settings = settings.of(context)
    values = from_settings.as_shown(scene_settings)
    is_on_saved_axis = from_settings.is_on_saved_axis(values)  # which has been reversed already
    if scene_settings.source != "ANGLE" or is_on_saved_axis or _shows_another_axis(context):
        return
    if scene_settings.axis == "CUSTOM":
        scene_settings.axis_vector = -scene_settings.axis_vector
    else:
        shown_axis = from_settings.pivot_request(values, with_axis=True).read_turn().axis
        scene_settings.angle = copysign(scene_settings.angle, shown_axis @ opening)


def _shows_another_axis(context: Context) -> bool:
    """Return whether the panel shows an axis, and the active target's arcs do not turn about that."""
    values = from_settings.as_shown(settings.of(context))
    if values["source"] != "ANGLE":
        return False
    try:
        shown = from_settings.pivot_request(values, with_axis=True)
        turn = shown.read_turn()
    except PivotError:  # which the panel shows in place of an axis
        return False
    return not arcs.turns_about(shown.lead, turn.pivot, turn.axis)


class PIVOT_ROTATE_OT_move_animation(SelectionOperator):
    """Take the whole keyed motion to where you have just put the selection, so that it does not snap back"""

    bl_idname = "pivot_rotate.move_animation"
    bl_label = "Move Animation Here"

    modes = {"OBJECT", "POSE"}

    def used_names(self, values: Values) -> list[str]:
        return []

    def run(self, context: Context) -> None:
        values = self.fill_in_properties(context)
        targets, _ = request.choose(None)
        with by_hand(values) as job_options:
            outcome = moving_animation.move_animation(targets, job_options)
        if outcome.turned and not outcome.warnings:
            self.report({"INFO"}, "Moved the animation")
        self.report_outcome(outcome)
        result.remember_keying(settings.of(context))


class PIVOT_ROTATE_OT_origin_to_pivot(mixins.PivotProperties, SelectionOperator):
    """Put the origin on the pivot, as game engines need it. Geometry and children stay in place at every frame"""

    bl_idname = "pivot_rotate.origin_to_pivot"
    bl_label = "Origin to Pivot"

    modes = {"OBJECT"}

    def used_names(self, values: Values) -> list[str]:
        return from_settings.place_names(values, "pivot")

    def run(self, context: Context) -> None:
        values = self.fill_in_properties(context)
        with by_hand(values) as job_options:
            outcome = origins.origin_to_pivot(from_settings.pivot_request(values, with_axis=False), job_options)
        self.report({"INFO"}, f"Moved the origin of {counted(outcome.turned, 'object')}")
        self.report_outcome(outcome)
