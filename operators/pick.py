"""Setting the pivot with the mouse: by a click, or by dragging the tool's centre."""

import numpy as np
from bpy.types import Context, Event, Operator
from bpy_extras import view3d_utils
from mathutils import Vector

from .. import settings
from ..core.hinges import Hinge
from ..jobs.preview import Preview
from ..pivots.under_mouse import hinge_under
from .base import Result
from .modal import guarded
from .pivot import use_hinge

_NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NDOF", "NUMPAD")


class Picking(Operator):
    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("This needs a 3D viewport")
        return context.area is not None and context.area.type == "VIEW_3D"

    def start(self, context: Context, words: str) -> Result:
        self.hinge: Hinge | None = None  # which the viewport shows
        context.area.header_text_set(f"{words}. Esc cancels")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def step(self, context: Context, event: Event) -> Result:
        raise NotImplementedError

    def modal(self, context: Context, event: Event) -> Result:
        if event.value == "PRESS" and event.type in {"ESC", "RIGHTMOUSE"}:
            self.cancel(context)
            return {"CANCELLED"}
        return guarded(self, self.step, context, event)

    def finish(self, context: Context) -> Result:
        use_hinge(context, self.hinge)
        self.report({"INFO"}, f"Pivot set from the {self.hinge.kind}")
        self.cancel(context)
        return {"FINISHED"}

    def cancel(self, context: Context) -> None:
        context.window.cursor_modal_restore()
        if context.area is not None:
            context.area.header_text_set(None)
            context.area.tag_redraw()


class PIVOT_ROTATE_OT_pick_pivot(Picking):
    """Click a vertex for its point, an edge for its hinge, or a face for the point and its normal"""

    bl_idname = "pivot_rotate.pick_pivot"
    bl_label = "Pick Pivot"
    bl_options = {"UNDO"}

    def invoke(self, context: Context, event: Event) -> Result:
        context.window.cursor_modal_set("EYEDROPPER")
        return self.start(context, "Click a vertex, an edge or a face")

    def step(self, context: Context, event: Event) -> Result:
        if event.type.startswith(_NAVIGATION):
            return {"PASS_THROUGH"}
        if event.type in {"MOUSEMOVE", "LEFTMOUSE"}:
            self.hinge = _under_mouse(context, event)
            context.area.tag_redraw()
        if event.value != "PRESS" or event.type != "LEFTMOUSE":
            return {"RUNNING_MODAL"}
        if self.hinge is None:
            self.report({"WARNING"}, "There is no surface there. Click on a mesh, or press Esc")
            return {"RUNNING_MODAL"}
        return self.finish(context)


class PIVOT_ROTATE_OT_move_pivot(Picking):
    """Drag to move the pivot. It snaps to vertices, edges and faces"""

    bl_idname = "pivot_rotate.move_pivot"
    bl_label = "Move Pivot"
    bl_options = {"UNDO", "BLOCKING", "INTERNAL"}

    def invoke(self, context: Context, event: Event) -> Result:
        return guarded(self, self._take_hold, context, event)

    def _take_hold(self, context: Context, event: Event) -> Result:
        self._depth = Preview.of(settings.of(context), source="ANGLE").turn.pivot.tolist()
        self._held_at = Vector((event.mouse_x, event.mouse_y))
        return self.start(context, "Drop the pivot on a vertex, an edge or a face, or anywhere else")

    def step(self, context: Context, event: Event) -> Result:
        mouse, region = Vector((event.mouse_x, event.mouse_y)), context.region
        is_dragged = self.hinge or (mouse - self._held_at).length > context.preferences.inputs.drag_threshold_mouse
        if event.type == "MOUSEMOVE" and is_dragged:
            free = view3d_utils.region_2d_to_location_3d(
                region, region.data, (mouse.x - region.x, mouse.y - region.y), self._depth
            )
            self.hinge = _under_mouse(context, event) or Hinge(np.array(free[:]), None, "mouse")
            context.area.tag_redraw()
        if event.type != "LEFTMOUSE":
            return {"RUNNING_MODAL"}
        if self.hinge is None:
            self.cancel(context)
            return {"CANCELLED"}
        if (scene := settings.of(context)).axis == "CUSTOM" and self.hinge.kind == "vertex":
            scene.axis = "Z"  # it has left the hinge, so all the rings come back
        return self.finish(context)


def _under_mouse(context: Context, event: Event) -> Hinge | None:
    # The button is in the sidebar, and Quad View has four regions, so the context's own is no guide.
    for region in context.area.regions:
        x, y = event.mouse_x - region.x, event.mouse_y - region.y
        if region.type == "WINDOW" and 0 <= x < region.width and 0 <= y < region.height:
            return hinge_under(context, region, Vector((x, y)))
    return None
