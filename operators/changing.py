"""The operators that change a part after it was keyed."""

from bpy.props import BoolProperty
from bpy.types import Context

from .. import settings
from ..jobs import from_settings, moving_animation, moving_hinges, origins, request, result
from ..jobs.from_settings import Values
from ..panels import text
from ..settings import mixins
from . import panel_turn
from .base import SelectionOperator, by_hand, counted
from .saved import choose_saved_hinge_at

_PARALLEL = "its hinge is parallel to the old one. For the panel's axis, switch on New Axis"
_PIVOT_LEFT_BEHIND = (
    "its hinge is not on the pivot now, as happens if it stands open. Check its keys. "
    "Before you key it again, pick the hinge and check Angle's sign"
)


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
            moved = moving_hinges.move_hinge(asked, values["use_hinge"], job_options, self.same_side)
        outcome = moved.outcome
        if outcome.turned:
            self.report({"INFO"}, f"Moved the hinge of {counted(outcome.turned, 'target')}")
            if not asked.is_on_floor and (self.follows_panel or self.options.is_repeat):
                self._bring_panel_along(context, moved)
        self.report_outcome(outcome)
        result.remember_keying(settings.of(context))

    def _bring_panel_along(self, context: Context, moved: moving_hinges.MovedHinges) -> None:
        """Make the panel's turn go on opening the part to the same side as its keys do, or say that it may not."""
        outcome = moved.outcome
        before = panel_turn.read(context, moved.part)
        if before is not None and before.keyed_angles and moved.is_reversed:
            panel_turn.reverse_own_axis(context)
        if self.follows_panel:
            choose_saved_hinge_at(context)
        now = panel_turn.read(context, moved.part)
        if before is None or now is None:
            return
        if not now.keyed_angles:
            if self.follows_panel and not self.use_hinge:
                outcome.warn(before.part, _PARALLEL)
            return
        is_axis_reversed = bool(now.axis @ before.axis < 0)
        panel_turn.match_angle(context, now, moved.is_reversed or moved.is_against_saved or is_axis_reversed, outcome)
        if self.follows_panel and now.is_beside_keys:
            outcome.warn(now.part, _PIVOT_LEFT_BEHIND)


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
