"""Keeps the poses that are not keyed yet through undo and redo.

A refit is no undo step of its own, so Blender counts it as part of the next. Whenever it goes between those two steps
it plays the keys again, and drops what was posed and not keyed. The values that a step has stored are put back where
they are known to be what the user saw. After an edit of keys they may not be, since it is stored before it is played.
"""

from collections import deque
from collections.abc import Container, Iterable
from itertools import islice

import bpy
from bpy.types import Object

from ..animation.clips import action_time
from ..scene import actions, evaluation, keyed_values
from ..scene.keyed_values import Values

_MOST_OBJECTS = 200  # of the selection
_MOST_STATES = 256  # which is as many undo steps as Blender can keep

# An object is known by its `session_uid`, since an undo replaces the objects themselves.
_states_at_refits: deque[tuple[int, int]] = deque(maxlen=_MOST_STATES)  # each with its object first
_played_before_redo: dict[int, Values] = {}
_to_put_back: dict[int, Values] = {}
_frame = 0.0  # on which the last of these were noted


def note_refit(objects: Iterable[Object]) -> None:
    """Note how the objects that have unkeyed changes stand, just before their arcs are refitted."""
    for obj in objects:
        played, values = _played(obj), keyed_values.read(obj)
        if any(values.get(channel, value) != value for channel, value in played.items()):
            _states_at_refits.append(_state(obj, played, values))


def note_redo() -> None:
    """Note what the selection's refitted keys play, just before a redo."""
    global _frame
    _frame = bpy.context.scene.frame_float
    selected = islice(bpy.context.view_layer.objects.selected, _MOST_OBJECTS)
    _played_before_redo.update((obj.session_uid, _played(obj)) for obj in selected)


def note_stored_values() -> None:
    """Note the values that an undo or a redo has brought back, before Blender plays the keys.

    All count if the object is as a refit found it. After a redo, so do those whose keys play as they did before it.
    """
    global _frame
    if bpy.context.scene.frame_float != _frame:  # a change of frame is stored before it is played, too
        _played_before_redo.clear()
    _frame = bpy.context.scene.frame_float
    _to_put_back.clear()
    for obj in _objects_in({*_played_before_redo, *(uid for uid, _ in _states_at_refits)}):
        played, values = _played(obj), keyed_values.read(obj)
        if _state(obj, played, values) not in _states_at_refits:
            before = _played_before_redo.get(obj.session_uid, {})
            unchanged = {channel for channel, value in played.items() if before.get(channel) == value}
            values = {channel: value for channel, value in values.items() if channel in unchanged}
        if values:
            _to_put_back[obj.session_uid] = values
    _played_before_redo.clear()


def put_back() -> None:
    """Give the objects the values that were noted, once Blender has played the keys. A new frame drops them."""
    if _to_put_back and bpy.context.scene.frame_float == _frame:
        evaluation.update()
        for obj in _objects_in(_to_put_back):
            keyed_values.write(obj, _to_put_back[obj.session_uid])
        evaluation.update()
    _to_put_back.clear()


def forget() -> None:
    _states_at_refits.clear()
    _played_before_redo.clear()
    _to_put_back.clear()


def _objects_in(uids: Container[int]) -> list[Object]:
    return [obj for obj in bpy.data.objects if obj.session_uid in uids] if uids else []


def _state(obj: Object, played: Values, values: Values) -> tuple[int, int]:
    return obj.session_uid, hash(repr((bpy.context.scene.frame_float, played, values)))


def _played(obj: Object) -> Values:
    """Return what each curve of the object's action plays at the current frame."""
    time = action_time(obj, bpy.context.scene.frame_float)
    return {(curve.data_path, curve.array_index): curve.evaluate(time) for curve in actions.curves(obj.animation_data)}
