"""All that runs unasked. A handler only notes what has changed. The work comes later, once, when Blender is idle.

Blender is never idle between the steps of a script. What the next step could spoil is then done at once.
"""

import sys
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Depsgraph, Scene

from ..animation import action_records
from ..jobs import result
from ..operators import slider
from ..pivots import upkeep
from ..scene import carried
from . import idle, refits, unkeyed_poses

_main_thread = threading.get_ident()


def _after_update(scene: Scene, depsgraph: Depsgraph) -> None:
    may_wait = not _is_called_by_script()
    carried.forget()
    upkeep.note_update(depsgraph, may_wait)
    refits.note_update(scene, depsgraph, may_wait)
    idle.ask_for_work()


def _after_playback(*_: object) -> None:
    refits.note_playback()
    idle.ask_for_work()


def _before_redo(*_: object) -> None:
    if refits.has_refitted_since_undo():
        unkeyed_poses.note_redo()


def _after_undo(*_: object) -> None:
    unkeyed_poses.note_stored_values()
    upkeep.forget()
    refits.note_undo()
    result.forget()
    slider.forget()
    carried.forget()
    idle.ask_for_work()


def _after_load(*_: object) -> None:
    _forget()
    _tidy_file()
    idle.ask_for_work()


def _tidy_file(*_: object) -> None:
    """Bring what is stored up to date. This cannot wait, since a file is about to be written or has just been read."""
    upkeep.refresh_file()
    action_records.tidy_all()


def _forget() -> None:
    upkeep.forget()
    refits.forget()
    unkeyed_poses.forget()
    result.forget()
    slider.forget()
    carried.forget()


def _is_called_by_script() -> bool:
    """Return whether any Python but this module's is waiting. A script's next step comes before Blender is idle."""
    call: FrameType | None = sys._getframe()
    while call is not None and call.f_globals is globals():
        call = call.f_back
    return call is not None


def _as_handler(function: Callable[..., None]) -> Callable[..., None]:
    """Blender also calls handlers from the threads of a bake or an export, where nothing of ours may run."""

    @persistent
    def pivot_rotate_handler(*arguments: Any) -> None:
        if threading.get_ident() == _main_thread:
            function(*arguments)

    return pivot_rotate_handler


_HANDLERS = {
    "depsgraph_update_post": _as_handler(_after_update),
    "animation_playback_post": _as_handler(_after_playback),
    "undo_post": _as_handler(_after_undo),
    "redo_pre": _as_handler(_before_redo),
    "redo_post": _as_handler(_after_undo),
    "load_post": _as_handler(_after_load),
    "save_pre": _as_handler(_tidy_file),
}


def register() -> None:
    upkeep.forget()  # what a script has done meanwhile went unwatched
    upkeep.hide_records()
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)
    if hasattr(bpy.data, "objects"):
        _tidy_file()
    else:  # Blender keeps the file from an add-on while it is being enabled
        bpy.app.timers.register(_tidy_file)


def unregister() -> None:
    """Remove all that `register` added. A script may have cleared any of the lists."""
    for event, handler in _HANDLERS.items():
        handlers = getattr(bpy.app.handlers, event)
        if handler in handlers:
            handlers.remove(handler)
    if bpy.app.timers.is_registered(_tidy_file):
        bpy.app.timers.unregister(_tidy_file)
    idle.unregister()
    upkeep.show_records()
    _forget()
