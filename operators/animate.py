"""The three operators that write keys."""

from typing import Any

from bpy.types import Context, Operator

from .. import settings
from ..animation import arcs, whole_motion
from ..jobs import arguments, from_settings, preview, request
from ..jobs.from_settings import Values
from .base import AIM, AXIS, PIVOT, Turning, progress


class KeyingOperator(Turning):
    modes = {"OBJECT", "POSE"}


class PIVOT_ROTATE_OT_animate(KeyingOperator, Operator):
    """Key a turn about the pivot on a true arc, on top of the motion that the selection already has"""

    bl_idname = "pivot_rotate.animate"
    bl_label = "Animate About Pivot"
    fixed = {"source": "ANGLE", "keep_orientation": False}
    __annotations__ = settings.for_operator((*PIVOT, *AXIS, "angle", "frames", "easing"))

    def used(self, values: Values) -> list[str]:
        return [*from_settings.place_names(values, "pivot"), *from_settings.source_names(values), "frames", "easing"]

    def run(self, context: Context) -> None:
        values = self.settle(context)
        asked, frames = request.parse(**from_settings.arguments(values)), arguments.frames(values["frames"][:])
        with progress() as shown:
            self.tell(arcs.animate(asked.targets, asked.references, asked.turn, frames, values["easing"], False, shown))


class PIVOT_ROTATE_OT_arc_between_keys(KeyingOperator, Operator):
    """Replace the shortcut between the keys on either side of the current frame with the arc that joins them"""

    bl_idname = "pivot_rotate.arc_between_keys"
    bl_label = "Arc Between Keys"
    __annotations__ = settings.for_operator(["frames"])

    def used(self, values: Values) -> list[str]:
        return ["frames"]

    def defaults(self, context: Context) -> dict[str, Any]:
        found = super().defaults(context)
        if not self.properties.is_property_set("frames"):
            found["frames"] = arcs.keys_around(request.choose(None)[0], context.scene.frame_current)
        return found

    def run(self, context: Context) -> None:
        frames = arguments.frames(self.settle(context)["frames"][:])
        with progress() as shown:
            self.tell(arcs.between_keys(request.choose(None)[0], frames, False, shown))


class PIVOT_ROTATE_OT_rotate_animation(KeyingOperator, Operator):
    """Turn the whole keyed motion of the selection about the pivot, by the rotation that Rotate would use"""

    bl_idname = "pivot_rotate.rotate_animation"
    bl_label = "Rotate Animation About Pivot"
    fixed = {"keep_orientation": False}
    __annotations__ = settings.for_operator((*PIVOT, "source", *AXIS, "angle", *AIM))

    def used(self, values: Values) -> list[str]:
        return [*from_settings.place_names(values, "pivot"), "source", *from_settings.source_names(values)]

    def run(self, context: Context) -> None:
        asked = request.parse(**from_settings.arguments(self.settle(context)))
        turn = asked.read_turn()
        preview.check_rotation(asked, turn)
        with progress() as shown:
            self.tell(whole_motion.turn_animation(asked.targets, turn, False, shown))
