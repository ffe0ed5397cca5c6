"""The refit that follows each edit of keys.

It runs from a timer and pushes no undo step, so it belongs to the edit before it, and redo is kept. An undo goes
back to keys as an edit left them, and they are then refitted again.
"""

from collections.abc import Iterable
from itertools import islice
from typing import Any, cast

import bpy
from bpy.types import Action, Context, Depsgraph, DepsgraphUpdate, Object, Scene

from .. import settings
from ..animation import action_records
from ..core.errors import PivotError
from ..features import arcs
from ..jobs import rolling
from ..operators.base import show_popup
from ..scene import actions, naming
from . import unkeyed_poses

_PASTING_OPERATORS = ("ACTION_OT_paste", "GRAPH_OT_paste")
_MOST_UPDATES = 100  # looked at after each change, so that dragging a huge selection stays quick

_edited_actions: set[int] = set()  # by `session_uid`, since an undo replaces the actions themselves
_posed_objects: dict[int, float] = {}  # those moved by hand since their keys last changed, each with its frame
_slots_seen: dict[int, list[int]] = {}  # by action
_last_messages: list[str] = []
_was_undone = False  # since the last refit
_has_refitted = False  # since the last undo or redo


def note_update(scene: Scene, depsgraph: Depsgraph, may_wait: bool) -> None:
    """Note what has been edited or posed. Unless they `may_wait`, the records of merged slots are filed at once."""
    if depsgraph.id_type_updated("ACTION"):
        updated = (update.id for update in depsgraph.updates)
        edited = [cast("Action", block.original) for block in updated if isinstance(block, Action)]
        _edited_actions.update(action.session_uid for action in edited)
        if not may_wait and _note_slots(filter(actions.has_many_slots, edited)):
            action_records.tidy_all()
    elif depsgraph.id_type_updated("OBJECT") and cast("Any", scene).pivot_rotate.key_arcs:
        moved = (each.id.original for each in islice(depsgraph.updates, _MOST_UPDATES) if _is_moved(each))
        _posed_objects.update((obj.session_uid, scene.frame_float) for obj in moved)


def note_playback() -> None:
    """Blender reports no edits that are made during playback. Those are nearly always of the selection's keys."""
    _edited_actions.update(arcs.actions_of_selection())


def note_undo() -> None:
    global _was_undone, _has_refitted
    _was_undone, _has_refitted = True, False
    _posed_objects.clear()
    _slots_seen.clear()
    arcs.note_undo()


def has_refitted_since_undo() -> bool:
    return _has_refitted


def has_edits() -> bool:
    return bool(_edited_actions)


def refit_edited() -> None:
    """Refit what has been edited, in the scene of each window."""
    global _was_undone
    edited = set(_edited_actions)
    _edited_actions.clear()
    if edited and _note_slots(action for action in bpy.data.actions if action.session_uid in edited):
        action_records.tidy_all()
    windows = list(bpy.context.window_manager.windows)
    for window in {window.scene: window for window in reversed(windows)}.values():
        with bpy.context.temp_override(window=window):
            _refit(bpy.context, edited)
    if edited:
        _posed_objects.clear()
    if _was_undone:
        _last_messages.clear()  # so that the same edit gets its warning again
    _was_undone = False


def forget() -> None:
    global _was_undone
    _was_undone = False
    _edited_actions.clear()
    _posed_objects.clear()
    _slots_seen.clear()
    _last_messages.clear()
    arcs.forget_all()


def _note_slots(edited: Iterable[Action]) -> bool:
    """Note the actions' slots. Return whether any has new ones, as after Merge Animation or Separate Slots."""
    slots = {action.session_uid: actions.slot_numbers(action) for action in edited}
    has_changed = not slots.items() <= _slots_seen.items()
    _slots_seen.update(slots)
    return has_changed


def _is_moved(update: DepsgraphUpdate) -> bool:
    """Return whether an object has moved, or an armature's pose has changed, which counts as its geometry."""
    return isinstance(update.id, Object) and (update.is_updated_transform or update.is_updated_geometry)


def _refit(context: Context, edited_actions: set[int]) -> None:
    """Refit what needs it in the context's scene, and show the result and any obstacle."""
    global _has_refitted
    if not settings.of(context).key_arcs:
        return
    try:
        posed = {uid for uid, frame in _posed_objects.items() if frame == context.scene.frame_float}
        due = arcs.due_for_refit(edited_actions, may_be_pasted=_was_undone or _has_just_pasted(context))
        unkeyed_poses.note_refit(set(map(naming.owner_of, due)))
        outcome = arcs.refit_edited(due, posed)
        keyed = arcs.selected_with_edits(edited_actions)
        outcome.turned += len(rolling.put_poses_beneath(keyed, outcome, context.scene.frame_float))
    except PivotError as error:
        _tell(context, [str(error)])
        return
    _has_refitted |= outcome.turned > 0
    if outcome.warnings and not outcome.blocked:  # these tell of this edit, even if the last one got the same words
        _last_messages.clear()
    if outcome.turned or outcome.obstacles:
        _tell(context, outcome.obstacles)
        for window in context.window_manager.windows:
            for area in window.screen.areas:
                area.tag_redraw()


def _has_just_pasted(context: Context) -> bool:
    last = context.window_manager.operators[-1:]
    return any(operator.bl_idname in _PASTING_OPERATORS for operator in last)


def _tell(context: Context, messages: list[str]) -> None:
    """Show what stands in the way in a pop-up, since the panel may be closed. It is not repeated at each edit.

    Nor is it after an undo, which goes back to keys that were told of when they were made.
    """
    if messages and messages != _last_messages and not _was_undone:
        show_popup(context, "Pivot Rotate: Check These Arcs", messages)
    _last_messages[:] = messages
