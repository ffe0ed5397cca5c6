"""Keeps the unkeyed pose that a redo brings back.

The undo step of an edit has the keys from before their refit, and the next step has them refitted. Blender takes a redo
of that next step for a change of keys, so it plays them again, and drops whatever was posed and not keyed.
"""

from itertools import islice

import bpy
from bpy.types import Object

from ..animation.clips import action_time
from ..scene import actions, evaluation, keyed_values
from ..scene.keyed_values import Values

_MOST_OBJECTS = 200  # of the selection

# Each is by the object's `session_uid`, since a redo replaces the objects themselves.
_played_before: dict[int, Values] = {}
_to_put_back: dict[int, Values] = {}


def note_keys() -> None:
    """Note what the selection's refitted keys play, just before a redo."""
    selected = islice(bpy.context.view_layer.objects.selected, _MOST_OBJECTS)
    _played_before.update((obj.session_uid, _played(obj)) for obj in selected)


def note_poses() -> None:
    """Note the values that a redo has brought back, on the channels whose keys play as they did before it."""
    _to_put_back.clear()
    for obj in _objects_in(_played_before):
        played, values = _played(obj), keyed_values.read(obj)
        before = _played_before[obj.session_uid]
        unchanged = [channel for channel in values if channel in played and played[channel] == before.get(channel)]
        _to_put_back[obj.session_uid] = {channel: values[channel] for channel in unchanged}
    _played_before.clear()


def put_back_poses() -> None:
    """Give the objects the values that were noted, once Blender has played the keys."""
    if not _to_put_back:
        return
    evaluation.update()
    for obj in _objects_in(_to_put_back):
        keyed_values.write(obj, _to_put_back[obj.session_uid])
    _to_put_back.clear()
    evaluation.update()


def forget() -> None:
    _played_before.clear()
    _to_put_back.clear()


def _objects_in(noted: dict[int, Values]) -> list[Object]:
    return [obj for obj in bpy.data.objects if obj.session_uid in noted] if noted else []


def _played(obj: Object) -> Values:
    """Return what each curve of the object's action plays at the current frame."""
    time = action_time(obj, bpy.context.scene.frame_float)
    return {(curve.data_path, curve.array_index): curve.evaluate(time) for curve in actions.curves(obj.animation_data)}
