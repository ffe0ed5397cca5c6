"""The timer that does the work which the handlers have noted, as soon as Blender has nothing else in hand."""

from time import perf_counter
from typing import Any

import bpy
from bpy.types import Window

from ..operators import fields
from ..pivots import upkeep
from . import refits, unkeyed_poses

_WAIT_FOR_DRAG = 0.05  # seconds
_WAIT_FOR_JOB = 0.5
_LONGEST_SLICE = 0.03  # of work on saved pivots, before Blender has its turn again

_JOBS = ("RENDER", "OBJECT_BAKE")  # which read the scene from another thread
# Other add-ons keep modal operators running for good, so only these are waited for.
_EDITING_OPERATORS = ("TRANSFORM_OT_", "ACTION_OT_", "GRAPH_OT_", "NLA_OT_", "ANIM_OT_", "POSE_OT_", "PIVOT_ROTATE_OT_")


def ask_for_work() -> None:
    """Start the timer. With no window it would never run."""
    if not bpy.app.background and not bpy.app.timers.is_registered(_work_when_idle):
        bpy.app.timers.register(_work_when_idle)


def work() -> bool:
    """Do the refits, and a slice of the work on saved pivots. Return whether that was all of it."""
    unkeyed_poses.put_back()
    refits.refit_edited()
    deadline = None
    for _ in upkeep.catch_up():
        deadline = deadline or perf_counter() + _LONGEST_SLICE
        if perf_counter() > deadline:
            return False
    return True


def unregister() -> None:
    if bpy.app.timers.is_registered(_work_when_idle):
        bpy.app.timers.unregister(_work_when_idle)


def _work_when_idle() -> float | None:
    """Return the seconds until the next try, or None once there is nothing to wait for."""
    manager = bpy.context.window_manager
    windows = list(manager.windows)
    if not windows or any(window.screen.is_animation_playing for window in windows):
        return None  # the end of playback starts the timer again
    jobs: Any = _JOBS
    if manager.is_interface_locked or any(map(bpy.app.is_job_running, jobs)):
        return _WAIT_FOR_JOB
    if any(map(_is_editing, windows)):
        return _WAIT_FOR_DRAG
    return None if work() else 0


def _is_editing(window: Window) -> bool:
    if any(operator.bl_idname.startswith(_EDITING_OPERATORS) for operator in window.modal_operators if operator):
        return True
    # The fields of the active key point at the key itself, so a refit would take it away from under the mouse.
    return refits.has_edits() and fields.is_dragging(window, "GRAPH_EDITOR")
