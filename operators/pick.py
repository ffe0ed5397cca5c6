"""Picking the pivot with a click."""

from bpy.types import Context, Event, Operator
from mathutils import Vector

from ..core.hinges import Hinge
from ..pivots.under_mouse import hinge_under
from .base import Result
from .modal import guarded
from .pivot import use_hinge

_NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NDOF", "NUMPAD")


class PIVOT_ROTATE_OT_pick_pivot(Operator):
    """Click a vertex for its point, an edge for its hinge, or a face for the point and its normal"""

    bl_idname = "pivot_rotate.pick_pivot"
    bl_label = "Pick Pivot"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("This needs a 3D viewport")
        return context.area is not None and context.area.type == "VIEW_3D"

    def invoke(self, context: Context, event: Event) -> Result:
        self.hinge: Hinge | None = None
        context.window.cursor_modal_set("EYEDROPPER")
        context.area.header_text_set("Click a vertex, an edge or a face. Esc cancels")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> Result:
        return guarded(self, self._step, context, event)

    def _step(self, context: Context, event: Event) -> Result:
        if event.type.startswith(_NAVIGATION):
            return {"PASS_THROUGH"}
        pressed = event.value == "PRESS"
        if pressed and event.type in {"ESC", "RIGHTMOUSE"}:
            self.cancel(context)
            return {"CANCELLED"}
        if event.type in {"MOUSEMOVE", "LEFTMOUSE"}:
            self.hinge = _under_mouse(context, event)
            context.area.tag_redraw()
        if not pressed or event.type != "LEFTMOUSE":
            return {"RUNNING_MODAL"}
        if self.hinge is None:
            self.report({"WARNING"}, "There is no surface there. Click on a mesh, or press Esc")
            return {"RUNNING_MODAL"}
        use_hinge(context, self.hinge)
        self.report({"INFO"}, f"Pivot set from the {self.hinge.kind}")
        self.cancel(context)
        return {"FINISHED"}

    def cancel(self, context: Context) -> None:
        context.window.cursor_modal_restore()
        if context.area is not None:
            context.area.header_text_set(None)
            context.area.tag_redraw()


def _under_mouse(context: Context, event: Event) -> Hinge | None:
    # The button is in the sidebar, and Quad View has four regions, so the context's own is no guide.
    for region in context.area.regions:
        x, y = event.mouse_x - region.x, event.mouse_y - region.y
        if region.type == "WINDOW" and 0 <= x < region.width and 0 <= y < region.height:
            return hinge_under(context, region, Vector((x, y)))
    return None
