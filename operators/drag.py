"""Turning by hand: the operator of the tool's rings, and of its R key."""

from contextlib import ExitStack
from dataclasses import replace

from bpy.types import Context, Event

from ..core.floor import UP
from ..core.hinge_angles import SAME_ANGLE
from ..core.turn import NotLevelError
from ..jobs import rotating
from ..jobs.from_settings import Values
from ..jobs.preview import TurnMatrices
from ..jobs.request import Request
from ..jobs.swinging import Swing
from ..panels import text
from ..scene import selection
from ..settings import mixins
from . import keymaps, modal
from .angle_input import MouseAngle, TypedAngle, mouse_in_region
from .base import Status
from .modal import KeyHint
from .rotate import RotatingOperator
from .snapping import ContactStop, Snap

_SNAP_HINT = KeyHint(["EVENT_S"], "Snap to Geometry")
_FLOOR_SNAP_HINT = KeyHint(["EVENT_S"], "Lay Flat")
_KEY_HINTS = (
    KeyHint(["MOUSE_LMB"], "Confirm"),
    KeyHint(["EVENT_ESC"], "Cancel"),
    KeyHint(["EVENT_X", "EVENT_Y", "EVENT_Z"], "Axis"),
    KeyHint(["EVENT_CTRL"], "Steps"),
    KeyHint(["EVENT_SHIFT"], "Precision"),
)
_CONFIRMING_KEYS = {"RET", "NUMPAD_ENTER", "SPACE"}
_AXIS_KEYS = {"X", "Y", "Z"}
_STEP_KEYS = {"LEFT_CTRL", "RIGHT_CTRL"}


class PIVOT_ROTATE_OT_drag(mixins.AngleProperty, RotatingOperator):
    """Drag to turn the selection about the pivot"""

    # The panel and the viewport show a running drag from its `turn`, `start_world`, `snap` and `matrices`.
    bl_idname = "pivot_rotate.drag"
    bl_label = "Drag About Pivot"
    bl_options = {"REGISTER", "UNDO", "BLOCKING"}

    fixed_values = {"source": "ANGLE"}

    def invoke(self, context: Context, event: Event) -> Status:
        if keymaps.has_other_use(context, event):
            return {"PASS_THROUGH"}
        self.start_by_hand()
        if context.region_data is None:
            return self.execute(context)
        if context.mode == "OBJECT" and next(selection.selected(), None) is None:
            return {"CANCELLED"}  # as with Blender's own R, and since the tool shows no rings
        self._cleanup = ExitStack()
        return modal.guarded(self, self._start, context, event)

    def modal(self, context: Context, event: Event) -> Status:
        return modal.guarded(self, self._handle, context, event)

    def cancel(self, context: Context) -> None:
        """Put the targets back, and clear the header and the status bar."""
        try:
            self._cleanup.close()
        finally:
            if context.area is not None:
                context.area.header_text_set(None)
                context.area.tag_redraw()
            modal.clear_key_hints(context)

    def make_request(self, values: Values) -> Request:
        return replace(super().make_request(values), stops_at_limits=True)

    def matrices(self) -> TurnMatrices:
        """Return R, and the world matrix that the active target has at this moment."""
        return self._matrices  # the panel must not ask an object that may have been deleted

    def _start(self, context: Context, event: Event) -> Status:
        """Open the targets at an angle of zero and start following the mouse. Whatever ends the drag puts them back."""
        self._values = self.fill_in_properties(context)
        self._request = self.make_request(self._values)
        self._swing = Swing.of(self._request, self._request.read_turn())
        self.turn = self._swing.by(0.0)

        self._targets = self._cleanup.enter_context(self._request.open_targets(undoable=True))
        self._cleanup.callback(self._targets.restore)
        self.start_world = rotating.world_of(self._request.lead)

        self._mouse = MouseAngle(context, event, self.turn.pivot)
        self._typed = TypedAngle()
        self._last_axis_key = self._last_space = ""
        self._axis_notes: list[str] = []
        self._is_snapping = False
        self.snap = Snap(self._request.targets, mouse_in_region(context, event))
        self._contact_stop = ContactStop(self._request)

        self._update(context, event)
        modal.show_key_hints(context, (*_KEY_HINTS, _FLOOR_SNAP_HINT if self._request.is_on_floor else _SNAP_HINT))
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _handle(self, context: Context, event: Event) -> Status:
        if modal.is_cancel(event):
            self.cancel(context)
            return {"CANCELLED"}
        if event.type == "LEFTMOUSE" or (event.value == "PRESS" and event.type in _CONFIRMING_KEYS):
            self.cancel(context)  # the turn is then made as Adjust Last Operation would make it
            return self.execute(context)
        if self._take_input(context, event):
            self._update(context, event)
        return {"RUNNING_MODAL"}

    def _take_input(self, context: Context, event: Event) -> bool:
        """Note what the event asks for, and return whether it may have changed the turn."""
        if event.type == "MOUSEMOVE":
            self._mouse.follow(context, event)
            return True
        if event.type == "S":
            self._is_snapping = event.value != "RELEASE"
            return True
        if event.type in _STEP_KEYS:
            return True
        if event.value != "PRESS":
            return False
        if event.type in _AXIS_KEYS:
            self._choose_axis(context, event.type)
            return True
        return self._typed.take(event)

    def _choose_axis(self, context: Context, letter: str) -> None:
        """Turn about that global axis, or at a second press of its key, about the local one."""
        is_second_press = letter == self._last_axis_key and self._last_space == "GLOBAL"
        self._last_axis_key = letter
        self._last_space = "LOCAL" if is_second_press else "GLOBAL"

        self._targets.restore()  # their own axes, and a pivot that they carry, have moved with them
        new_request = self.make_request(self._values | {"axis": letter, "space": self._last_space})
        try:
            self._swing = Swing.of(new_request, new_request.read_turn())
        except NotLevelError:
            self._axis_notes = [f"{self._last_space.title()} {letter} is not level"]
            return

        self._axis_notes = []
        self.axis, self.space = letter, self._last_space
        self.properties.property_unset("axis_vector")
        self._values = self.fill_in_properties(context)
        self.turn = self._swing.turn
        self._contact_stop = ContactStop(new_request)

    def _update(self, context: Context, event: Event) -> None:
        """Turn the targets, from their starting state, to the angle that the keys or the mouse now give."""
        self.snap.points = None
        self._snap_notes: list[str] = []
        typed_angle = self._typed.value(context)
        self.angle = self._mouse_angle(context, event) if typed_angle is None else typed_angle
        self.turn = self._swing.by(self.angle)  # now in 32 bits, as Adjust Last Operation will see it

        outcome = self._request.completed(self._targets.apply(self.turn))
        world = rotating.world_after(self._request, outcome)
        self._matrices = TurnMatrices.of(self._request.lead, self.turn, self.start_world, world)
        at_limit = ["At its limit"] if abs(float(self.turn.angle) - self.angle) > SAME_ANGLE else []
        self._show_in_header(context, [*self._axis_notes, *at_limit, *outcome.obstacles[:1], *self._snap_notes])

    def _mouse_angle(self, context: Context, event: Event) -> float:
        """Return the angle that the mouse gives, in steps while Ctrl is held, and snapped while S is."""
        angle = self._mouse.about(context, self.turn.axis)
        if self._typed.is_negative:
            angle = -angle

        tools = context.scene.tool_settings
        step = tools.snap_angle_increment_3d_precision if event.shift else tools.snap_angle_increment_3d
        if event.ctrl and step > 0:
            angle = round(angle / step) * step

        return self._snapped(context, event, angle) if self._is_snapping else angle

    def _snapped(self, context: Context, event: Event, angle: float) -> float:
        """Return the angle that lines up with the geometry under the mouse, or else that of a contact on the way.

        On the floor, it is the nearest angle at which a side lies flat.
        """
        if self.turn.outline is not None:
            return self.turn.outline.nearest_rest(UP, angle)
        self._targets.restore()
        lined_up = self.snap.snapped(context, self.turn, mouse_in_region(context, event), angle)
        contact = self._contact_stop.near(lined_up)
        self._snap_notes = self._contact_stop.notes(contact)
        if contact is None:
            return lined_up
        self.snap.show_contact(self.turn, contact)
        return contact.angle

    def _show_in_header(self, context: Context, notes: list[str]) -> None:
        angle = (
            f"[{self._typed.text}|]" if self._typed.text else text.angle(context, float(self.turn.angle), decimals=2)
        )
        axis = text.axis(self._values, self.turn.axis, self.start_world)
        context.area.header_text_set("    ".join([f"Rotation: {angle}", f"Axis: {axis}", *notes]))
        context.area.tag_redraw()
