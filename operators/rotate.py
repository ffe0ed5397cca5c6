"""Rotate, and Align, which is Rotate with that source."""

from bpy.types import Context

from .. import settings
from ..jobs import from_settings, rotating
from ..jobs.from_settings import Values
from .base import AIM, AXIS, PIVOT, Turning, by_hand

HOW = ("keep_orientation", "key_arcs")


class Rotating(Turning):
    def used(self, values: Values) -> list[str]:
        source = [] if "source" in self.fixed else ["source"]
        return [
            *from_settings.place_names(values, "pivot"),
            *source,
            *from_settings.source_names(values),
            *HOW,
        ]

    def run(self, context: Context) -> None:
        asked = from_settings.request(values := self.settle(context))
        with by_hand(values) as manner:
            done = rotating.rotate(asked, manner)
        self.tell(done.outcome)
        scene = settings.of(context)
        scene.last_name, scene.last_turn, scene.last_world = asked.lead.name, done.turn.matrix(), done.world.T.tolist()


class PIVOT_ROTATE_OT_rotate(Rotating):
    """Turn the selection about the pivot, exactly"""

    bl_idname = "pivot_rotate.rotate"
    bl_label = "Rotate About Pivot"
    __annotations__ = settings.for_operator((*PIVOT, "source", *AXIS, "angle", *AIM, *HOW))


class PIVOT_ROTATE_OT_align(Rotating):
    """Turn the selection about the pivot until one point lines up with another"""

    bl_idname = "pivot_rotate.align"
    bl_label = "Align About Pivot"
    fixed = {"source": "ALIGN"}
    __annotations__ = settings.for_operator((*PIVOT, *AXIS, *AIM, *HOW))
