"""Tells unkeyed changes from stale values, on things that Blender has not been evaluating.

Such a thing misses every change of frame. So a value that differs from its keys is either left over from another
frame, or a change that is not keyed yet, and Blender does not record which. It is left over if the keys give it at
some frame.
"""

from dataclasses import dataclass
from math import ceil, floor

import bpy
from bpy.types import ID, Object

from . import actions, keyed_values
from .keyed_values import Values
from .temporary import Player

_MOST_REMEMBERED = 100_000  # data-blocks, which bounds the memory of a long session
_SAME_PLACE = 1e-5  # in world units: more than 32-bit rounding near the origin, and less than anyone types


@dataclass(frozen=True)
class _LastReading:
    """How we left a block, so that turns of a hidden target add up until the frame changes."""

    frame: float
    values: Values
    unkeyed: Values


_last_readings: dict[int, _LastReading] = {}  # by `session_uid`


def changes_among(doubtful: dict[ID, Values], player: Player) -> dict[ID, Values]:
    """Return, of each block's present values, those that the user has changed. `player` is taken to other frames."""
    now = bpy.context.scene.frame_float
    known: dict[ID, Values] = {}
    unknown: dict[ID, Values] = {}
    for block, values in doubtful.items():
        last = _last_readings.get(block.session_uid)
        if last is None or last.values != values:
            unknown[block] = values
        else:
            known[block] = last.unkeyed if last.frame == now else {}
    return known | _not_given_by_keys(unknown, player)


def remember(block: ID, unkeyed: Values) -> None:
    """Note how the block is left, and which of its values are unkeyed changes at this frame."""
    if len(_last_readings) > _MOST_REMEMBERED:
        forget()
    _last_readings[block.session_uid] = _LastReading(bpy.context.scene.frame_float, keyed_values.read(block), unkeyed)


def forget() -> None:
    """Drop what `remember` has noted."""
    _last_readings.clear()


def _not_given_by_keys(present: dict[ID, Values], player: Player) -> dict[ID, Values]:
    """Find the frame at which each block was last evaluated, as the one that leaves the fewest values unexplained.

    Return those values.
    """
    now = bpy.context.scene.frame_float
    candidates = {block: {now, *_frames_to_try(block)} for block in present}
    other_frames = set().union(*candidates.values()) - {now}

    fewest = dict(present)
    for frame in (now, *sorted(other_frames)):
        pending = [block for block in present if fewest[block] and frame in candidates[block]]
        if pending:
            player.go_to(frame)
        for block in pending:
            played = keyed_values.read(player.evaluated(block))
            fewest[block] = min(fewest[block], _properties_that_differ(present[block], played), key=len)
    return fewest


def _properties_that_differ(values: Values, played: Values) -> Values:
    """Return the values of every property that differs in any element, since a vector is typed in as a whole."""
    paths = {path for (path, index), value in values.items() if value != played.get((path, index))}
    return {(path, index): value for (path, index), value in values.items() if path in paths}


def _frames_to_try(block: ID) -> set[float]:
    """Return the frames that the block's values may be left over from."""
    curves = actions.curves(actions.data_of(block))
    key_frames = {point.co.x for curve in curves for point in curve.keyframe_points}
    strips = list(actions.strips(block))
    if isinstance(block, Object) and not strips and _was_typed_in(block):
        return key_frames  # as by a script that sets a value and keys it

    scene = bpy.context.scene
    ends = [scene.frame_start, scene.frame_end, *key_frames]
    for strip in strips:
        ends += [strip.frame_start, strip.frame_end]
    return key_frames.union(range(floor(min(ends)), ceil(max(ends)) + 1))


def _was_typed_in(obj: Object) -> bool:
    """Return whether the object's location shows that it was set after the object was last evaluated."""
    is_just_opened = bpy.data.is_saved and obj.matrix_world.is_identity  # a file does not store world matrices
    if obj.parent or obj.constraints or is_just_opened:
        return False
    return (obj.matrix_world.translation - obj.matrix_basis.translation).length > _SAME_PLACE
