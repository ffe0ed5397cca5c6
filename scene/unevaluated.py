"""Things that Blender does not evaluate, because they are disabled or out of the view layer, and how to read them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import bpy
from bpy.types import ID, Collection, LayerCollection, Object, Scene

from ..core.errors import PivotError
from ..core.graphs import reachable
from . import handlers, keyed_values, temporary, unkeyed
from .dependencies import Dependencies
from .keyed_values import Values
from .naming import Item, label, owner_of
from .references import References

forget = unkeyed.forget


@dataclass(frozen=True)
class _KeyedState:
    """The keyed values of one block that has missed changes of frame."""

    found: Values  # as they stand in the file
    played: Values  # as its keys give them at the current frame
    current: Values  # as they would stand had it always been evaluated: `played`, with the user's unkeyed changes


def among(items: Iterable[Item]) -> list[Item]:
    """Return those whose object is disabled in viewports, or is in nothing that the view layer shows."""
    out_of_sight = [item for item in items if not owner_of(item).visible_get()]
    if not out_of_sight:
        return []
    enabled = _enabled_objects()
    return [item for item in out_of_sight if owner_of(item) not in enabled]


@contextmanager
def evaluating(
    items: Sequence[Item], shown: Iterable[Item] = (), whole_objects: Sequence[Object] = ()
) -> Iterator[None]:
    """Have the user's scene evaluate `items` until the block ends, as if they had never been hidden.

    Only their transforms are evaluated, but for `whole_objects`, which must be in no collection, the geometry is too.
    `shown` are items that Blender evaluates anyway. Afterwards, keyed values that the caller has not changed are put
    back as they were found.
    """
    temporary.check_scene_is_editable()
    _check_not_at_another_frame(items)
    states = _read_keyed_states(items, shown, whole_objects)
    try:
        with temporary.in_users_scene(items, whole_objects):
            _bring_up_to_date(states)
            try:
                yield
            finally:
                handlers.update_view_layer()  # while the caller's changes are still evaluated
    finally:
        _put_back(states)


def _read_keyed_states(
    items: Sequence[Item], shown: Iterable[Item], whole_objects: Sequence[Object]
) -> dict[ID, _KeyedState]:
    """Return the state of each animated block that the items need, and that may have missed changes of frame."""
    with temporary.scene_with(items, whole_objects) as player:
        player.go_to(bpy.context.scene.frame_float)
        needed = [block for block in keyed_values.animated_blocks() if player.evaluated(block).is_evaluated]
        blocks = _without_evaluated(needed, shown)
        found = {block: keyed_values.read(block) for block in blocks}
        played = {block: keyed_values.read(player.evaluated(block)) for block in blocks}
        doubtful = {block: found[block] for block in blocks if found[block] != played[block]}
        changes = unkeyed.changes_among(doubtful, player)
    return {block: _KeyedState(found[block], played[block], played[block] | changes.get(block, {})) for block in blocks}


def _without_evaluated(blocks: list[ID], shown: Iterable[Item]) -> list[ID]:
    """Return the blocks, less those that are surely evaluated: shown objects, what moves them, and their data."""
    objects = [block for block in blocks if isinstance(block, Object)]
    shown_objects = set(objects).difference(among(objects))
    owners = {owner_of(item) for item in Dependencies().upstream([*shown, *shown_objects])}
    evaluated = {bpy.context.scene, *owners, *(obj.data for obj in owners)}
    return [block for block in blocks if block not in evaluated]


def _bring_up_to_date(states: dict[ID, _KeyedState]) -> None:
    """Give each block the values that it would have had it never been hidden, and have it evaluated with them."""
    handlers.update_view_layer()  # in which Blender plays the keys of some, and not of others
    for block, state in states.items():
        keyed_values.write(block, state.current)
        block.update_tag()
    handlers.update_view_layer()


def _put_back(states: dict[ID, _KeyedState]) -> None:
    """Give each block that the caller has not changed the values that it was found with."""
    for block, state in states.items():
        left = keyed_values.read(block)
        if left == state.current:
            keyed_values.write(block, state.found)
        changes = {channel: value for channel, value in left.items() if value != state.played.get(channel)}
        unkeyed.remember(block, changes)
    handlers.update_view_layer()


def _enabled_objects() -> set[Object]:
    """Return the objects that are enabled in the view layer, in a background scene or in an instanced collection."""
    layers = [bpy.context.view_layer]
    for scene in _background_scenes():
        rendered = [layer for layer in scene.view_layers if layer.use]
        layers.append(rendered[0] if rendered else scene.view_layers[0])
    in_layers = [obj for layer in layers for obj in _enabled_in_layer(layer.layer_collection)]
    return set(reachable(in_layers, _instanced_by))


def _background_scenes() -> list[Scene]:
    """Return this scene's background scene, that scene's own, and so on."""
    chain = reachable([bpy.context.scene], lambda scene: [scene.background_set] if scene.background_set else [])
    return chain[1:]


def _enabled_in_layer(layer: LayerCollection) -> Iterator[Object]:
    """Yield the objects of a layer collection and its children that are neither excluded nor disabled."""
    if layer.collection.hide_viewport:
        return
    if not layer.exclude:
        yield from (obj for obj in layer.collection.objects if not obj.hide_viewport)
    for child in layer.children:
        yield from _enabled_in_layer(child)


def _instanced_by(obj: Object) -> Iterable[Object]:
    """Return the enabled objects of the collection that the object is an instance of, if it is one."""
    collection = obj.instance_collection
    if collection is None or obj.instance_type != "COLLECTION":
        return ()
    return _enabled_in_collection(collection)


def _enabled_in_collection(collection: Collection) -> Iterator[Object]:
    """Yield the objects of a collection and its children that are not disabled in viewports."""
    if collection.hide_viewport:
        return
    yield from (obj for obj in collection.objects if not obj.hide_viewport)
    for child in collection.children:
        yield from _enabled_in_collection(child)


def _check_not_at_another_frame(items: Sequence[Item]) -> None:
    """Refuse an object that only another scene uses, at another frame. It would be evaluated at this scene's frame."""
    here = bpy.context.scene
    at_other_frames = [scene for scene in bpy.data.scenes if scene.frame_current_final != here.frame_current_final]
    if not at_other_frames:
        return
    objects_here = {obj for scene in (here, *_background_scenes()) for obj in scene.objects}
    outside = {owner_of(item) for item in items} - objects_here
    if not outside:
        return

    unused_here = outside.difference(References().needed_by(objects_here))
    for scene in at_other_frames:
        for obj in scene.objects:
            if obj in unused_here:
                raise PivotError(
                    f'{label(obj)} is in scene "{scene.name}", which is at another frame. Switch to it first'
                )
