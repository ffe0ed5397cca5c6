"""Setting the pivot with the mouse: by a click, or by dragging the tool's centre."""

from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import Area, Context, Event, Operator, Window
from bpy_extras import view3d_utils
from mathutils import Vector

from .. import settings
from ..core.hinges import FoundPivot
from ..jobs import from_settings
from ..jobs.preview import Preview
from ..pivots.surfaces import Surface
from ..pivots.under_mouse import pick_under
from ..scene import selection
from . import modal
from .angle_input import mouse_in_region
from .base import Status
from .modal import KeyHint
from .pivot import facing_viewer, use_pivot

_NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NDOF", "NUMPAD")  # how the names of those events start
_CHECK_INTERVAL = 0.1  # seconds until the eyedropper in one window sees that it has ended in another

_PICK_HINTS = (KeyHint(["MOUSE_LMB"], "Pick a Vertex, an Edge or a Face"), KeyHint(["EVENT_ESC"], "Cancel"))
_MOVE_HINTS = (KeyHint(["MOUSE_MOVE"], "Move the Pivot"), KeyHint(["EVENT_ESC"], "Cancel"))


class PickingOperator(Operator):
    """A modal operator that ends by putting the pivot that it has `found` in the panel. The viewport shows it."""

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("This needs a 3D viewport")
        return context.area is not None and context.area.type == "VIEW_3D"

    def start(self, context: Context, instruction: str, hints: tuple[KeyHint, ...]) -> Status:
        self.found: FoundPivot | None = None
        self._surface: Surface | None = None  # that it was found on
        context.area.header_text_set(instruction)
        modal.show_key_hints(context, hints)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def handle(self, context: Context, event: Event) -> Status:
        raise NotImplementedError

    def modal(self, context: Context, event: Event) -> Status:
        if modal.is_cancel(event):
            self.cancel(context)
            return {"CANCELLED"}
        return modal.guarded(self, self.handle, context, event)

    def look_under_mouse(self, context: Context, event: Event) -> None:
        """Find the pivot under the mouse, in whichever viewport of the window that is over."""
        self.found = self._surface = None
        for area in _viewports(context.window):
            for region in area.regions:  # Quad View has four views in one area
                mouse = Vector((event.mouse_x - region.x, event.mouse_y - region.y))
                is_inside = 0 <= mouse.x < region.width and 0 <= mouse.y < region.height
                if region.type == "WINDOW" and is_inside:
                    with context.temp_override(area=area, region=region):
                        picked = pick_under(context, region, mouse)
                    if picked is not None:
                        self.found = facing_viewer(picked.pivot, picked.surface.obj, region.data)
                        self._surface = picked.surface
                    return

    def finish(self, context: Context) -> Status:
        part = self._surface.part_at(self.found.point) if self._surface else None
        use_pivot(context, self.found, part, gives_way=part is not None and selection.carries(part))
        self.report({"INFO"}, f"Pivot set from the {self.found.kind}")
        self.cancel(context)
        return {"FINISHED"}

    def cancel(self, context: Context) -> None:
        if context.area is not None:
            context.area.header_text_set(None)
        modal.clear_key_hints(context)
        _redraw_viewports(context.window)


@dataclass
class _Pick:
    """One use of the eyedropper. A modal operator gets the events of one window only, so each window runs its own."""

    has_ended: bool = False


class PIVOT_ROTATE_OT_pick_pivot(PickingOperator):
    """Click a vertex for its point, an edge or the round end of a pin for its hinge, or a face for its normal"""

    bl_idname = "pivot_rotate.pick_pivot"
    bl_label = "Pick Pivot"
    bl_options = {"UNDO"}

    # This is set only while the other windows are being started. `ClassVar` would put `_Pick` in the cache of
    # `typing`, which keeps `bpy` alive, and the 4.2 wheel then crashes at exit.
    _pick_to_join: _Pick | None = None

    def invoke(self, context: Context, event: Event) -> Status:
        self._pick = self._pick_to_join or _Pick()
        if self._pick_to_join is None:
            self._start_in_other_windows(context)
        self._timer = context.window_manager.event_timer_add(_CHECK_INTERVAL, window=context.window)
        context.window.cursor_modal_set("EYEDROPPER")
        return self.start(context, "Click a vertex, an edge or a face", _PICK_HINTS)

    def handle(self, context: Context, event: Event) -> Status:
        if self._pick.has_ended:
            self.cancel(context)
            return {"CANCELLED", "PASS_THROUGH"}
        if event.type.startswith((*_NAVIGATION, "TIMER")):
            return {"PASS_THROUGH"}
        if event.type in {"MOUSEMOVE", "LEFTMOUSE"}:
            self.look_under_mouse(context, event)
            _redraw_viewports(context.window)

        is_click = event.type == "LEFTMOUSE" and event.value == "PRESS"
        if is_click and self.found is not None:
            return self.finish(context)
        if is_click:
            self.report({"WARNING"}, "There is no surface there. Click on a mesh, or press Esc")
        return {"RUNNING_MODAL"}

    def cancel(self, context: Context) -> None:
        self._pick.has_ended = True
        context.window_manager.event_timer_remove(self._timer)
        context.window.cursor_modal_restore()
        super().cancel(context)

    def _start_in_other_windows(self, context: Context) -> None:
        """Start the eyedropper in each other window that shows this scene in a viewport."""
        PIVOT_ROTATE_OT_pick_pivot._pick_to_join = self._pick
        try:
            for window in context.window_manager.windows:
                viewports = _viewports(window)
                if window != context.window and window.scene == context.scene and viewports:
                    with context.temp_override(window=window, area=viewports[0]):
                        bpy.ops.pivot_rotate.pick_pivot("INVOKE_DEFAULT")  # type: ignore[attr-defined]
        finally:
            PIVOT_ROTATE_OT_pick_pivot._pick_to_join = None


class PIVOT_ROTATE_OT_move_pivot(PickingOperator):
    """Drag to move the pivot. It snaps to vertices, edges and faces"""

    bl_idname = "pivot_rotate.move_pivot"
    bl_label = "Move Pivot"
    bl_options = {"UNDO", "BLOCKING", "INTERNAL"}

    def invoke(self, context: Context, event: Event) -> Status:
        return modal.guarded(self, self._grab, context, event)

    def handle(self, context: Context, event: Event) -> Status:
        if event.type == "MOUSEMOVE" and self._is_dragged(context, event):
            self.look_under_mouse(context, event)
            self.found = self.found or self._in_the_air(context, event)
            _redraw_viewports(context.window)
        if event.type != "LEFTMOUSE":
            return {"RUNNING_MODAL"}

        if self.found is None:  # it was a click, and no drag
            self.cancel(context)
            return {"CANCELLED"}
        scene_settings = settings.of(context)
        if scene_settings.axis == "CUSTOM" and self.found.kind == "vertex":
            scene_settings.axis = "Z"  # it has left the hinge, so all the rings come back
        return self.finish(context)

    def _grab(self, context: Context, event: Event) -> Status:
        values = from_settings.as_shown(settings.of(context)) | {"source": "ANGLE"}
        self._old_pivot = Preview.of_values(values).turn.pivot.tolist()
        self._grabbed_at = mouse_in_region(context, event)
        return self.start(context, "Drop the pivot on a vertex, an edge or a face, or anywhere else", _MOVE_HINTS)

    def _is_dragged(self, context: Context, event: Event) -> bool:
        distance = (mouse_in_region(context, event) - self._grabbed_at).length
        return self.found is not None or distance > context.preferences.inputs.drag_threshold_mouse

    def _in_the_air(self, context: Context, event: Event) -> FoundPivot:
        """Return the point under the mouse that is as far from the viewer as the pivot was."""
        mouse = mouse_in_region(context, event)
        point = view3d_utils.region_2d_to_location_3d(context.region, context.region_data, mouse[:], self._old_pivot)
        return FoundPivot(np.array(point[:]), None, "mouse")


def _viewports(window: Window) -> list[Area]:
    return [area for area in window.screen.areas if area.type == "VIEW_3D"]


def _redraw_viewports(window: Window) -> None:
    for area in _viewports(window):
        area.tag_redraw()
