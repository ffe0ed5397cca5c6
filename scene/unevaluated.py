"""Things that Blender does not evaluate, and the values that their keyed properties would have if it did.

A sleeper misses every change of frame. So a value that differs from its keys is either left over from another frame,
or a change that is not keyed yet, and Blender does not record which. It is left over if the keys give it at some frame.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from math import ceil, floor

import bpy
from bpy.types import ID, LayerCollection, Object

from ..core.errors import PivotError
from . import actions, keyed_values, sampling
from .dependencies import Dependencies
from .keyed_values import Values
from .naming import Item, label, owner_of

_CAPACITY = 100_000

# By `session_uid`: the frame at which a sleeper was last read, its values as they were left, and its unkeyed changes.
_known: dict[int, tuple[float, Values, Values]] = {}


def among(items: Iterable[Item]) -> list[Item]:
    """Those whose object is disabled in viewports, or in no collection that is enabled and in the view layer."""
    hidden = [item for item in items if not owner_of(item).visible_get()]
    enabled = set(_enabled(bpy.context.view_layer.layer_collection)) if hidden else set()
    return [item for item in hidden if owner_of(item).hide_viewport or owner_of(item) not in enabled]


@contextmanager
def awake(sleepers: Sequence[Item], shown: Iterable[Item]) -> Iterator[None]:
    """The sleepers are evaluated in the user's scene until the block ends, as if they had never been hidden.

    Then the keyed values of any that the caller has not changed are put back as they were found.
    """
    _check_scenes(sleepers)
    update, now = bpy.context.view_layer.update, bpy.context.scene.frame_float
    with sampling.private(sleepers) as private:
        found = {block: keyed_values.read(block) for block in _missing_frames(private.animated_blocks(), shown)}
        played = {block: keyed_values.read(private.seen(block)) for block in found}
        unkeyed = _unkeyed(private, {block: values for block, values in found.items() if values != played[block]})
    true = {block: played[block] | unkeyed.get(block, {}) for block in found}
    try:
        with sampling.watching(sleepers, bpy.context.scene):
            update()  # in which Blender plays the keys of some, and not of others
            for block, values in true.items():
                keyed_values.write(block, values)
                block.update_tag()
            update()
            yield
    finally:
        update()
        if len(_known) > _CAPACITY:
            forget()
        for block, values in true.items():
            if (left := keyed_values.read(block)) == values:
                keyed_values.write(block, found[block])
            changes = {key: value for key, value in left.items() if value != played[block].get(key)}
            _known[block.session_uid] = now, keyed_values.read(block), changes
        update()


def forget() -> None:
    _known.clear()


def _enabled(layer: LayerCollection) -> Iterator[Object]:
    if not layer.collection.hide_viewport:
        yield from () if layer.exclude else layer.collection.objects
        for child in layer.children:
            yield from _enabled(child)


def _check_scenes(sleepers: Sequence[Item]) -> None:
    """Waking an object evaluates it at this scene's frame, which is wrong for one that lives in another."""
    here = bpy.context.scene
    others = [scene for scene in bpy.data.scenes if scene.frame_current_final != here.frame_current_final]
    strangers = set(map(owner_of, sleepers)) - set(here.objects) if others else set()
    for scene in others if strangers else ():
        if obj := next((obj for obj in scene.objects if obj in strangers), None):
            raise PivotError(f'{label(obj)} is in scene "{scene.name}", which is at another frame. Switch to it first')


def _missing_frames(blocks: list[ID], shown: Iterable[Item]) -> list[ID]:
    """The blocks, less those that are surely evaluated: shown objects, what moves them, and their data."""
    objects = [block for block in blocks if isinstance(block, Object)]
    owners = set(map(owner_of, Dependencies().upstream([*shown, *set(objects).difference(among(objects))])))
    evaluated = {bpy.context.scene, *owners, *(obj.data for obj in owners)}
    return [block for block in blocks if block not in evaluated]


def _unkeyed(private: sampling.SampledScene, doubtful: dict[ID, Values]) -> dict[ID, Values]:
    """Of each block's values, those that the user has changed."""
    now, changes, best = bpy.context.scene.frame_float, {}, {}
    for block, values in doubtful.items():
        frame, left, known = _known.get(block.session_uid, (None, None, {}))
        if left == values:
            changes[block] = known if frame == now else {}
        else:
            best[block] = values

    # The frame that it fell asleep at is the one that leaves the fewest values unexplained.
    frames = {block: {now, *_frames_to_try(block)} for block in best}
    for frame in sorted(set().union(*frames.values()), key=lambda each: (each != now, each)):
        if pending := [block for block in best if best[block] and frame in frames[block]]:
            private.go_to(frame)
        for block in pending:
            then = keyed_values.read(private.seen(block))
            paths = {key[0] for key, value in doubtful[block].items() if value != then.get(key)}
            best[block] = min(
                best[block], {key: value for key, value in doubtful[block].items() if key[0] in paths}, key=len
            )
    return changes | best


def _frames_to_try(block: ID) -> Iterable[float]:
    scene, strips = bpy.context.scene, list(actions.strips(block))
    keyed = {point.co.x for curve in actions.curves(actions.data_of(block)) for point in curve.keyframe_points}
    if isinstance(block, Object) and not strips and _was_typed_in(block):
        return keyed  # as by a script that sets a value and keys it
    ends = [
        scene.frame_start,
        scene.frame_end,
        *keyed,
        *chain(*((each.frame_start, each.frame_end) for each in strips)),
    ]
    return chain(keyed, range(floor(min(ends)), ceil(max(ends)) + 1))


def _was_typed_in(obj: Object) -> bool:
    """Whether its location shows that it was set after the object was last evaluated."""
    if obj.parent or obj.constraints or (bpy.data.is_saved and obj.matrix_world.is_identity):  # as a file opens
        return False
    return (obj.matrix_world.translation - obj.matrix_basis.translation).length > 1e-5
