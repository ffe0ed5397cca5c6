"""Starts a refit as soon as an edit of keys has ended.

It runs from a timer and pushes no undo step, so it belongs to the edit before it, and redo is kept. An undo goes
back to keys as an edit left them, and they are then refitted again.
"""

from collections.abc import Callable
from itertools import islice
from typing import Any, cast

import bpy
from bpy.app.handlers import persistent
from bpy.types import Action, Context, Depsgraph, DepsgraphUpdate, Object, Scene, Window

from .. import settings
from ..animation.arcs import hand_keys, last_turns
from ..core.errors import PivotError
from ..jobs import auto_refit
from .base import shortened

_WAIT = 0.05  # seconds between looks at a drag that is still going on
_WAIT_FOR_RENDER = 0.5
_MOST_UPDATES = 500  # looked at after each change, so that dragging a huge selection stays quick
# Other add-ons keep modal operators running for good, so only these are waited for.
_EDITING_OPERATORS = ("TRANSFORM_OT_", "ACTION_OT_", "GRAPH_OT_", "NLA_OT_", "ANIM_OT_", "POSE_OT_", "PIVOT_ROTATE_OT_")

_edited_actions: set[int] = set()  # by `session_uid`, since an undo replaces the actions themselves
_posed_objects: dict[int, float] = {}  # those moved by hand since their keys last changed, each with its frame
_last_messages: list[str] = []


@persistent
def _note_update(scene: Scene, depsgraph: Depsgraph) -> None:
    if bpy.app.background or not cast("Any", scene).pivot_rotate.key_arcs:
        return
    if depsgraph.id_type_updated("ACTION"):
        updated = (update.id.original for update in depsgraph.updates)
        _edited_actions.update(block.session_uid for block in updated if isinstance(block, Action))
    elif depsgraph.id_type_updated("OBJECT"):
        moved = (each.id.original for each in islice(depsgraph.updates, _MOST_UPDATES) if _is_moved(each))
        _posed_objects.update((obj.session_uid, scene.frame_float) for obj in moved)
    _start_timer()


def _is_moved(update: DepsgraphUpdate) -> bool:
    """Return whether an object has moved, or an armature's pose has changed, which counts as its geometry."""
    return isinstance(update.id, Object) and (update.is_updated_transform or update.is_updated_geometry)


def _start_timer() -> None:
    if not bpy.app.background and not bpy.app.timers.is_registered(_refit_when_idle):
        bpy.app.timers.register(_refit_when_idle)


def _refit_when_idle() -> float | None:
    """Return the seconds until the next try, or None once there is nothing to wait for."""
    windows = list(bpy.context.window_manager.windows)
    if not windows or any(window.screen.is_animation_playing for window in windows):
        return None  # the end of playback starts the timer again
    if bpy.app.is_job_running("RENDER"):
        return _WAIT_FOR_RENDER
    if any(map(_is_editing, windows)):
        return _WAIT

    edited = set(_edited_actions)
    _edited_actions.clear()
    for window in {window.scene: window for window in reversed(windows)}.values():
        with bpy.context.temp_override(window=window):
            _refit(bpy.context, edited)
    if edited:
        _posed_objects.clear()
    return None


def _is_editing(window: Window) -> bool:
    return any(operator.bl_idname.startswith(_EDITING_OPERATORS) for operator in window.modal_operators if operator)


def _refit(context: Context, edited_actions: set[int]) -> None:
    """Refit what needs it in the context's scene, and show the result and any obstacle."""
    if not settings.of(context).key_arcs:
        return
    try:
        posed = {uid for uid, frame in _posed_objects.items() if frame == context.scene.frame_float}
        outcome = auto_refit.refit_edited(edited_actions, posed)
    except PivotError as error:
        _tell(context, [str(error)])
        return
    if outcome.turned or outcome.blocked:
        _tell(context, outcome.obstacles)
        for window in context.window_manager.windows:
            for area in window.screen.areas:
                area.tag_redraw()


def _tell(context: Context, messages: list[str]) -> None:
    """Show what stands in the way in a pop-up, since the panel may be closed. It is not repeated at each edit."""
    if messages and messages != _last_messages:
        text = shortened(messages)
        print(f"Pivot Rotate: {text}")
        context.window_manager.popup_menu(_drawing(text), title="Pivot Rotate: Check These Arcs", icon="ERROR")
    _last_messages[:] = messages


def _drawing(text: str) -> Callable[[Any, Context], None]:
    def draw(menu: Any, _context: Context) -> None:
        for sentence in text.replace(". ", ".\n").splitlines():
            menu.layout.label(text=sentence)

    return draw


@persistent
def _after_playback(*_: object) -> None:
    """Blender reports no edits that are made during playback. Those are nearly always of the selection's keys."""
    _edited_actions.update(auto_refit.actions_of_selection())
    _start_timer()


@persistent
def _after_undo(*_: object) -> None:
    _posed_objects.clear()
    last_turns.start_counting_afresh()


@persistent
def _after_load(*_: object) -> None:
    _forget()
    _start_timer()


def _forget() -> None:
    _edited_actions.clear()
    _posed_objects.clear()
    _last_messages.clear()
    last_turns.forget_all()
    hand_keys.forget_all()


def _handlers() -> list[tuple[Any, Callable[..., None]]]:
    handlers = bpy.app.handlers
    return [
        (handlers.depsgraph_update_post, _note_update),
        (handlers.animation_playback_post, _after_playback),
        (handlers.undo_post, _after_undo),
        (handlers.redo_post, _after_undo),
        (handlers.load_post, _after_load),
    ]


def register() -> None:
    for handlers, handler in _handlers():
        handlers.append(handler)


def unregister() -> None:
    for handlers, handler in _handlers():
        handlers.remove(handler)
    if bpy.app.timers.is_registered(_refit_when_idle):
        bpy.app.timers.unregister(_refit_when_idle)
    _forget()
