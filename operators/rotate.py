"""Rotate, and Align, which is Rotate with that source."""

from bpy.types import Context, Operator

from .. import settings
from ..core.turn import Turn
from ..jobs import from_settings, preview, request
from ..jobs.from_settings import Values
from ..jobs.request import Request
from ..scene import transforms
from ..targets.outcome import Outcome, Targets
from .autokey import key_changes
from .base import AIM, AXIS, PIVOT, Turning


class Rotating(Turning):
    def used(self, values: Values) -> list[str]:
        source = [] if "source" in self.fixed else ["source"]
        return [
            *from_settings.place_names(values, "pivot"),
            *source,
            *from_settings.source_names(values),
            "keep_orientation",
        ]

    def run(self, context: Context) -> None:
        asked = request.parse(**from_settings.arguments(self.settle(context)))
        turn = asked.read_turn()
        preview.check_rotation(asked, turn)
        with asked.open_targets() as targets:
            self.finish(context, asked, turn, targets, targets.apply(turn))

    def finish(self, context: Context, asked: Request, turn: Turn, targets: Targets, outcome: Outcome) -> None:
        """Report a turn that has been applied, key it, and keep its matrices for the panel."""
        self.tell(outcome)
        if context.tool_settings.use_keyframe_insert_auto:
            key_changes(context, targets.changes())
        scene, world = settings.of(context), transforms.read_world([asked.lead])[0]
        scene.last_name, scene.last_turn = asked.lead.name, turn.matrix()
        scene.last_world = (turn.apply(world) if asked.editing else world).T.tolist()


class PIVOT_ROTATE_OT_rotate(Rotating, Operator):
    """Turn the selection about the pivot, exactly"""

    bl_idname = "pivot_rotate.rotate"
    bl_label = "Rotate About Pivot"
    __annotations__ = settings.for_operator((*PIVOT, "source", *AXIS, "angle", *AIM, "keep_orientation"))


class PIVOT_ROTATE_OT_align(Rotating, Operator):
    """Turn the selection about the pivot until one point lines up with another"""

    bl_idname = "pivot_rotate.align"
    bl_label = "Align About Pivot"
    fixed = {"source": "ALIGN"}
    __annotations__ = settings.for_operator((*PIVOT, *AXIS, *AIM, "keep_orientation"))
