"""The three operators that write keys."""

from bpy.types import Context

from .. import settings
from ..animation import arcs
from ..jobs import animating, from_settings, request
from ..jobs.from_settings import Values
from .base import AIM, AXIS, PIVOT, Turning, by_hand


class KeyingOperator(Turning):
    modes = {"OBJECT", "POSE"}


class PIVOT_ROTATE_OT_animate(KeyingOperator):
    """Key a turn about the pivot on a true arc, on top of the motion that the selection already has"""

    bl_idname = "pivot_rotate.animate"
    bl_label = "Animate About Pivot"
    fixed = {"source": "ANGLE", "keep_orientation": False}
    __annotations__ = settings.for_operator((*PIVOT, *AXIS, "angle", "frames", "easing"))

    def used(self, values: Values) -> list[str]:
        return [*from_settings.place_names(values, "pivot"), *from_settings.source_names(values), "frames", "easing"]

    def run(self, context: Context) -> None:
        values = self.settle(context)
        with by_hand() as manner:
            self.tell(animating.animate(from_settings.request(values), values["frames"][:], values["easing"], manner))


class PIVOT_ROTATE_OT_arc_between_keys(KeyingOperator):
    """Replace the shortcut between the keys on either side of the current frame with the arc that joins them"""

    bl_idname = "pivot_rotate.arc_between_keys"
    bl_label = "Arc Between Keys"
    __annotations__ = settings.for_operator(["frames"])

    def used(self, values: Values) -> list[str]:
        return ["frames"]

    def defaults(self, context: Context) -> Values:
        found = super().defaults(context)
        if not self.properties.is_property_set("frames"):
            found["frames"] = arcs.keys_around(request.choose(None)[0], context.scene.frame_current)
        return found

    def run(self, context: Context) -> None:
        frames = self.settle(context)["frames"][:]
        with by_hand() as manner:
            self.tell(animating.arc_between_keys(request.choose(None)[0], frames, manner))


class PIVOT_ROTATE_OT_rotate_animation(KeyingOperator):
    """Turn the whole keyed motion of the selection about the pivot, by the rotation that Rotate would use"""

    bl_idname = "pivot_rotate.rotate_animation"
    bl_label = "Rotate Animation About Pivot"
    fixed = {"keep_orientation": False}
    __annotations__ = settings.for_operator((*PIVOT, "source", *AXIS, "angle", *AIM))

    def used(self, values: Values) -> list[str]:
        return [*from_settings.place_names(values, "pivot"), "source", *from_settings.source_names(values)]

    def run(self, context: Context) -> None:
        with by_hand() as manner:
            self.tell(animating.rotate_animation(from_settings.request(self.settle(context)), manner)[0])
