"""The slider that shows how far a saved hinge is open, and swings the selection.

While it is dragged, the targets are turned as the tool's drag turns them. When the drag ends they are put back, and the
turn is made as Rotate makes it: with its keys and its undo step. The slider is a property of the window manager, so
that Blender stores no undo step of its own before those keys are there.
"""

from contextlib import ExitStack, suppress
from dataclasses import replace
from math import pi, tau
from typing import Any

import bpy
from bpy.props import FloatProperty, PointerProperty
from bpy.types import PropertyGroup

from .. import settings
from ..core.errors import PivotError
from ..jobs import from_settings, request, result, rotating
from ..jobs.swinging import Swing
from ..pivots import angles, saved
from ..settings import mixins
from ..targets.outcome import Outcome
from . import fields, slider_callbacks
from .base import by_hand, show_popup

_CHECK_INTERVAL = 0.02  # seconds
_SHUT = 1e-6  # radians. Blender would show the rounding of a shut part as 0.000001°
_TITLE = "Pivot Rotate: Open Hinge"


def _slider_property(reach: float) -> Any:
    return FloatProperty(
        name="Open",
        description="How far the part is open on its saved hinge. It swings all that are selected, and 0 shuts them",
        subtype="ANGLE",
        soft_min=-reach,
        soft_max=reach,
        precision=4,
        step=mixins.ONE_DEGREE,
        get=slider_callbacks.get_angle,
        set=slider_callbacks.set_angle,
        options=set(),
    )


class PivotRotateSlider(PropertyGroup):
    """A slider's range is fixed, so there is a second one for limits beyond a half turn."""

    angle: _slider_property(pi)
    wide_angle: _slider_property(tau)


class Slide:
    """One drag of the slider, or one typed value."""

    def __init__(self) -> None:
        context = bpy.context
        self.window = context.window
        self._frame = context.scene.frame_float
        self._values = from_settings.as_shown(settings.of(context))
        name = self._values["pivot_name"]
        asked = request.for_interface(name).to_angle(0.0, strict=False)
        # What is selected without this hinge has nothing to do with the slider.
        with_hinge = {item: cause for item, cause in asked.left_out.items() if name in saved.readable(item)}
        self._asked = replace(asked, stops_at_limits=True, left_out=with_hinge)
        self._swing = Swing.of(self._asked, self._asked.read_turn())
        self._cleanup = ExitStack()
        self._targets = self._cleanup.enter_context(self._asked.open_targets(undoable=True))

    def move_to(self, angle: float) -> None:
        self._asked = replace(self._asked, to=angle)
        self._targets.apply(self._swing.to(angle, stops_at_limits=True))

    def end(self, is_cancelled: bool) -> Outcome | None:
        """Put the targets back, and make the turn for good unless it `is_cancelled`."""
        with self._cleanup:
            if bpy.context.scene.frame_float != self._frame:  # the pose that it started from is gone
                return None
            self._targets.restore()
        if is_cancelled:
            return None
        with by_hand(self._values) as job_options:
            rotated = rotating.rotate(self._asked, job_options)
        result.remember(settings.of(bpy.context), rotated.matrices)
        return rotated.outcome


_slide: Slide | None = None


def angle() -> float:
    """Return how far the active target is open on the panel's hinge."""
    hinge = from_settings.saved_hinge(from_settings.as_shown(settings.of(bpy.context)))
    found = 0.0 if hinge is None else angles.angle_of(from_settings.active_target(), hinge)
    return found if abs(found) > _SHUT else 0.0


def move_to(new_angle: float) -> None:
    """Swing the selection to this angle. With no window there is no drag, so the turn is made for good at once."""
    global _slide
    try:
        _slide = _slide or Slide()
        _slide.move_to(new_angle)
    except PivotError as error:
        show_popup(bpy.context, _TITLE, str(error).splitlines())
        return
    if bpy.app.background:
        _end(is_cancelled=False)
    elif not bpy.app.timers.is_registered(_end_when_let_go):
        bpy.app.timers.register(_end_when_let_go)


def is_sliding() -> bool:
    return _slide is not None


def forget() -> None:
    """Drop a drag whose targets are gone, as after an undo."""
    global _slide
    _slide = None


def register() -> None:
    bpy.utils.register_class(PivotRotateSlider)
    bpy.types.WindowManager.pivot_rotate = PointerProperty(type=PivotRotateSlider)  # type: ignore[attr-defined]


def unregister() -> None:
    if bpy.app.timers.is_registered(_end_when_let_go):
        bpy.app.timers.unregister(_end_when_let_go)
    del bpy.types.WindowManager.pivot_rotate  # type: ignore[attr-defined]
    bpy.utils.unregister_class(PivotRotateSlider)


def _end_when_let_go() -> float | None:
    if _slide is None:
        return None
    windows = list(bpy.context.window_manager.windows)
    window = _slide.window if _slide.window in windows else windows[0]
    if fields.is_dragging(window, "VIEW_3D"):
        return _CHECK_INTERVAL
    with bpy.context.temp_override(window=window):
        _end(fields.was_cancelled(window))
    for area in window.screen.areas:
        area.tag_redraw()
    return None


def _end(is_cancelled: bool) -> None:
    slide = _slide
    forget()
    messages = []
    try:
        with suppress(ReferenceError):  # a script has deleted a target meanwhile
            outcome = slide.end(is_cancelled)
            messages = outcome.obstacles if outcome else []
    except PivotError as error:
        messages = str(error).splitlines()
    if not is_cancelled and not bpy.app.background:
        bpy.ops.ed.undo_push(message="Open Hinge")
    if messages:
        show_popup(bpy.context, _TITLE, messages)
