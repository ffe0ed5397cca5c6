"""The operators that write keys."""

from bpy.props import BoolProperty, StringProperty
from bpy.types import Context

from .. import settings
from ..features import arcs
from ..jobs import animating, from_settings, refitting, request, result, rotating
from ..jobs.from_settings import Values
from ..jobs.preview import TurnMatrices
from ..scene import evaluation, transforms
from ..settings import callbacks, mixins
from ..targets.outcome import Outcome
from .base import SelectionOperator, by_hand, counted


class KeyingOperator(SelectionOperator):
    """An operator that keys objects or pose bones."""

    modes = {"OBJECT", "POSE"}

    def report_outcome(self, outcome: Outcome) -> None:
        """Report success too, since new keys do not show in the viewport."""
        if outcome.turned:
            self.report({"INFO"}, f"{self.bl_label}: keyed {counted(outcome.turned, 'target')}")
        super().report_outcome(outcome)


class PIVOT_ROTATE_OT_animate(
    mixins.PivotProperties,
    mixins.AxisProperties,
    mixins.AngleProperty,
    mixins.ToProperty,
    mixins.KeepOrientationProperty,
    mixins.TimingProperties,
    KeyingOperator,
):
    """Key the turn on a true arc, from the current frame on. It replaces an earlier turn about that hinge there"""

    bl_idname = "pivot_rotate.animate"
    bl_label = "Animate Turn"

    pivot_part: StringProperty(
        name="On Part",
        description="The object that the point and a custom axis go along with, from where it is now",
        search=callbacks.search_objects,
        options={"SKIP_SAVE"},
    )
    pivot_part_bone: StringProperty(name="Bone", description="Its bone that they go with", options={"SKIP_SAVE"})
    replace: BoolProperty(
        name="Replace",
        description="Take out an earlier turn about the same hinge in these frames, and do not add to it",
        options={"SKIP_SAVE"},
    )

    fixed_values = {"source": "ANGLE"}
    switches_by_hand = ("replace",)

    def used_names(self, values: Values) -> list[str]:
        is_on_part = values["pivot_type"] == "POINT" and bool(values["pivot_part"])
        return [
            *from_settings.place_names(values, "pivot"),
            *(["pivot_part", "pivot_part_bone"] if is_on_part else []),
            *from_settings.source_names(values),
            "keep_orientation",
            "frames",
            "stagger",
            "easing",
            "repeat",
            *(["follow_pivot"] if values["pivot_type"] == "OBJECT" or is_on_part else []),
        ]

    def defaults(self, context: Context) -> Values:
        values = super().defaults(context)
        if self.follows_panel:
            first = context.scene.frame_current
            values["frames"] = first, first + settings.of(context).shown_length
        return values

    def run(self, context: Context) -> None:
        values = self.fill_in_properties(context)
        turn_request = from_settings.on_its_part(from_settings.request(values), values)
        timing = animating.Timing.of(
            values["frames"][:],
            values["easing"],
            values["repeat"],
            values["follow_pivot"],
            values["stagger"],
            self.replace,
        )
        with by_hand(values) as job_options:
            outcome = animating.animate(turn_request, timing, job_options)
        self.report_outcome(outcome)
        result.remember_keying(settings.of(context))


class PIVOT_ROTATE_OT_arc_between_keys(mixins.FramesProperty, KeyingOperator):
    """Replace the shortcut between the keys on either side of the current frame with the arc that joins them"""

    bl_idname = "pivot_rotate.arc_between_keys"
    bl_label = "Arc Between Keys"

    def used_names(self, values: Values) -> list[str]:
        return ["frames"]

    def defaults(self, context: Context) -> Values:
        values = super().defaults(context)
        if not self.properties.is_property_set("frames"):
            targets, _ = request.choose(None)
            values["frames"] = arcs.keys_around(targets, context.scene.frame_current)
        return values

    def run(self, context: Context) -> None:
        values = self.fill_in_properties(context)
        targets, _ = request.choose(None)
        on_floor = values["pivot_type"] == "FLOOR"
        with by_hand(values) as job_options:
            outcome = refitting.arc_between_keys(targets, values["frames"][:], job_options, on_floor)
        self.report_outcome(outcome)


class PIVOT_ROTATE_OT_refit_arcs(KeyingOperator):
    """Put the selection back on its arcs, whose keys have been moved, deleted or posed again"""

    # To the user this is the same wish as the operator above, so it has the same name, and they share one button.
    bl_idname = "pivot_rotate.refit_arcs"
    bl_label = "Arc Between Keys"

    def used_names(self, values: Values) -> list[str]:
        return []

    def run(self, context: Context) -> None:
        values = self.fill_in_properties(context)
        targets, _ = request.choose(None)
        with by_hand(values) as job_options:
            outcome = refitting.refit_arcs(targets, job_options)

        if outcome.turned or outcome.blocked:
            self.report_outcome(outcome)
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
    bl_label = "Rotate Animation"

    def used_names(self, values: Values) -> list[str]:
        return [
            *from_settings.place_names(values, "pivot"),
            "source",
            *from_settings.source_names(values),
            "keep_orientation",
        ]

    def run(self, context: Context) -> None:
        values = self.fill_in_properties(context)
        turn_request = from_settings.request(values)
        target = turn_request.lead
        with evaluation.evaluated([target]):
            before = rotating.world_of(target)
        with by_hand(values) as job_options:
            outcome, turn = animating.rotate_animation(turn_request, job_options)
        self.report_outcome(outcome)

        evaluation.update()  # which plays the new keys
        (after,) = transforms.read_world([target])
        result.remember(settings.of(context), TurnMatrices.of(target, turn, before, after))
