"""The operators that write keys."""

from bpy.types import Context

from ..animation.arcs import repairing
from ..jobs import animating, from_settings, request
from ..jobs.from_settings import Values
from ..settings import mixins
from ..targets.outcome import Outcome
from .base import Turning, by_hand

_TIMING = ("keep_orientation", "frames", "easing", "repeat")


class KeyingOperator(Turning):
    modes = {"OBJECT", "POSE"}

    def tell(self, outcome: Outcome) -> None:
        """New keys do not show in the viewport, so success is reported too."""
        if outcome.turned:
            self.report({"INFO"}, f"{self.bl_label}: keyed {outcome.turned:,} target{'s' * (outcome.turned > 1)}")
        super().tell(outcome)


class PIVOT_ROTATE_OT_animate(
    mixins.PivotProperties,
    mixins.AxisProperties,
    mixins.AngleProperty,
    mixins.KeepOrientationProperty,
    mixins.TimingProperties,
    KeyingOperator,
):
    """Key a turn about the pivot on a true arc, on top of the motion that the selection already has"""

    bl_idname = "pivot_rotate.animate"
    bl_label = "Animate About Pivot"
    fixed = {"source": "ANGLE"}

    def used(self, values: Values) -> list[str]:
        return [*from_settings.place_names(values, "pivot"), *from_settings.source_names(values), *_TIMING]

    def run(self, context: Context) -> None:
        values = self.settle(context)
        asked = from_settings.request(values)
        with by_hand(values) as job_options:
            self.tell(animating.animate(asked, values["frames"][:], values["easing"], values["repeat"], job_options))


class PIVOT_ROTATE_OT_arc_between_keys(mixins.FramesProperty, KeyingOperator):
    """Replace the shortcut between the keys on either side of the current frame with the arc that joins them"""

    bl_idname = "pivot_rotate.arc_between_keys"
    bl_label = "Arc Between Keys"

    def used(self, values: Values) -> list[str]:
        return ["frames"]

    def defaults(self, context: Context) -> Values:
        found = super().defaults(context)
        if not self.properties.is_property_set("frames"):
            found["frames"] = repairing.keys_around(request.choose(None)[0], context.scene.frame_current)
        return found

    def run(self, context: Context) -> None:
        values = self.settle(context)
        with by_hand(values) as job_options:
            self.tell(animating.arc_between_keys(request.choose(None)[0], values["frames"][:], job_options))


class PIVOT_ROTATE_OT_refit_arcs(KeyingOperator):
    """Rebuild the arcs of the selection from their pose keys, after those were moved, deleted or posed again"""

    bl_idname = "pivot_rotate.refit_arcs"
    bl_label = "Refit Arcs"

    def used(self, values: Values) -> list[str]:
        return []

    def run(self, context: Context) -> None:
        with by_hand(self.settle(context)) as job_options:
            outcome = animating.refit_arcs(request.choose(None)[0], job_options)
        if outcome.turned or outcome.blocked:
            self.tell(outcome)
        else:
            self.report({"INFO"}, "The selection has no arcs. Arc Between Keys makes one")


class PIVOT_ROTATE_OT_rotate_animation(
    mixins.PivotProperties,
    mixins.SourceProperty,
    mixins.AxisProperties,
    mixins.AngleProperty,
    mixins.AlignProperties,
    mixins.KeepOrientationProperty,
    KeyingOperator,
):
    """Turn the whole keyed motion of the selection about the pivot, by the rotation that Rotate would use"""

    bl_idname = "pivot_rotate.rotate_animation"
    bl_label = "Rotate Animation About Pivot"

    def used(self, values: Values) -> list[str]:
        return [
            *from_settings.place_names(values, "pivot"),
            "source",
            *from_settings.source_names(values),
            "keep_orientation",
        ]

    def run(self, context: Context) -> None:
        with by_hand(values := self.settle(context)) as job_options:
            self.tell(animating.rotate_animation(from_settings.request(values), job_options)[0])
