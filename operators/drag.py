"""Turning by hand: the operator of the tool's rings."""

from contextlib import ExitStack
from math import atan2, degrees, radians, remainder, tau
from typing import Any

from bpy.types import Context, Event
from bpy_extras import view3d_utils
from mathutils import Matrix, Vector

from ..jobs import preview
from ..scene import transforms
from ..settings import mixins
from .base import Result
from .modal import guarded
from .rotate import Rotating
from .snapping import Snap

_HELP = "    ".join(
    (
        "Ctrl: steps",
        "Hold S: snap to geometry",
        "Shift: fine",
        "X, Y, Z: axis, again for local",
        "Type an angle",
        "Esc: cancel",
    )
)
_MODIFIERS = {"LEFT_CTRL", "RIGHT_CTRL"}


class PIVOT_ROTATE_OT_drag(mixins.AngleProperty, Rotating):
    """Drag to turn the selection about the pivot"""

    bl_idname = "pivot_rotate.drag"
    bl_label = "Drag About Pivot"
    bl_options = {"REGISTER", "UNDO", "BLOCKING"}
    fixed = {"source": "ANGLE"}

    def invoke(self, context: Context, event: Event) -> Result:
        self.default_to_tool_options()
        if context.region_data is None:
            return self.execute(context)
        self._open = ExitStack()
        return guarded(self, self._start, context, event)

    def modal(self, context: Context, event: Event) -> Result:
        return guarded(self, self._step, context, event)

    def _start(self, context: Context, event: Event) -> Result:
        self._request = self.request(context)
        self.turn = self._request.read_turn().by(0.0)
        self._targets = self._open.enter_context(self._request.open_targets(undoable=True))
        self._open.callback(self._targets.restore)
        self._name = self._request.lead.name  # the panel must not ask an object that may have been deleted
        self.start_world = transforms.read_one(self._request.lead).world[0]

        region = context.region
        centre = view3d_utils.location_3d_to_region_2d(region, context.region_data, self.turn.pivot.tolist())
        self._centre: Any = (centre or Vector((region.width / 2, region.height / 2))) + Vector((region.x, region.y))
        self._bearing = self._bearing_of(event)
        self._swept, self._typed, self._snapping = 0.0, "", False
        self.snap = Snap(self._request.targets, _in_region(context, event))
        self._follow(context, event)
        context.workspace.status_text_set(_HELP)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _step(self, context: Context, event: Event) -> Result:
        pressed = event.value == "PRESS"
        if pressed and event.type in {"ESC", "RIGHTMOUSE"}:
            self.cancel(context)
            return {"CANCELLED"}
        if event.type == "LEFTMOUSE" or (pressed and event.type in {"RET", "NUMPAD_ENTER", "SPACE"}):
            self.cancel(context)  # the turn is then made as Adjust Last Operation would make it
            return self.execute(context)

        if event.type == "MOUSEMOVE":
            bearing = self._bearing_of(event)
            self._swept += remainder(bearing - self._bearing, tau) * (0.1 if event.shift else 1)
            self._bearing = bearing
        elif pressed and event.type in {"X", "Y", "Z"}:
            self._pick_axis(context, event.type)
        elif event.type == "S":
            self._snapping = event.value != "RELEASE"
        elif pressed and event.type == "BACK_SPACE":
            self._typed = self._typed[:-1]
        elif pressed and event.unicode == "-":
            self._typed = self._typed[1:] if self._typed.startswith("-") else f"-{self._typed}"
        elif pressed and event.unicode and event.unicode in "0123456789" + ".," * ("." not in self._typed):
            self._typed = (self._typed + event.unicode.replace(",", "."))[:12]
        elif event.type not in _MODIFIERS:
            return {"RUNNING_MODAL"}
        self._follow(context, event)
        return {"RUNNING_MODAL"}

    def cancel(self, context: Context) -> None:
        try:
            self._open.close()
        finally:
            if context.area is not None:
                context.area.header_text_set(None)
                context.area.tag_redraw()
            context.workspace.status_text_set(None)

    def matrices(self) -> tuple[str, Matrix, Matrix]:
        return preview.matrices(self._name, self.turn, self._world)

    def _bearing_of(self, event: Event) -> float:
        return atan2(event.mouse_y - self._centre.y, event.mouse_x - self._centre.x)

    def _pick_axis(self, context: Context, letter: str) -> None:
        properties = self.properties
        local = properties.axis == letter and properties.space == "GLOBAL"
        properties.axis, properties.space = letter, "LOCAL" if local else "GLOBAL"
        properties.property_unset("axis_vector")
        self._targets.restore()  # their own axes, and a pivot that they carry, have moved with them
        self.turn = self.request(context).read_turn()

    def _follow(self, context: Context, event: Event) -> None:
        """Turn the targets, from their starting state, to the angle that the mouse or the keys now give."""
        in_radians = context.scene.unit_settings.system_rotation == "RADIANS"
        self.snap.points = None
        if self._typed.strip("-."):
            angle = float(self._typed) if in_radians else radians(float(self._typed))
        else:
            # The mouse goes round on the screen, which is the other way about an axis that points away.
            towards_us = -view3d_utils.region_2d_to_vector_3d(
                context.region, context.region_data, self._centre - Vector((context.region.x, context.region.y))
            )
            angle = self._swept * (1 if self.turn.axis @ towards_us[:] >= 0 else -1) * (-1 if "-" in self._typed else 1)
            tools = context.tool_settings
            step = tools.snap_angle_increment_3d_precision if event.shift else tools.snap_angle_increment_3d
            if event.ctrl and step > 0:
                angle = round(angle / step) * step
            if self._snapping:
                self._targets.restore()
                snapped = self.snap.angle(context, self.turn, _in_region(context, event), angle)
                angle = angle if snapped is None else snapped

        properties = self.properties
        properties.angle = angle
        self.turn = self.turn.by(properties.angle)  # in 32 bits, as Adjust Last Operation will see it
        asked = self._request
        outcome = asked.with_left_out(self._targets.apply(self.turn))
        self._world = self.turn.apply(self.start_world) if asked.editing else transforms.read_world([asked.lead])[0]
        shown = f"[{self._typed}|]" if self._typed else f"{angle:z.4f}" if in_radians else f"{degrees(angle):z.2f}°"
        about = "the custom axis" if properties.axis == "CUSTOM" else f"{properties.space.lower()} {properties.axis}"
        context.area.header_text_set("    ".join([f"Rotation: {shown} about {about}", *outcome.obstacles[:1]]))
        context.area.tag_redraw()


def _in_region(context: Context, event: Event) -> Vector:
    return Vector((event.mouse_x - context.region.x, event.mouse_y - context.region.y))
