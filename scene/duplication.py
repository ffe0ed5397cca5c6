"""Duplicates objects with their children, as Blender's own Duplicate would.

That works on the selection, and updates the whole scene at each call, so its cost grows with the square of the count.
"""

from collections import defaultdict
from typing import cast

import bpy
from bpy.types import ID, Action, Collection, Object

from ..core.graphs import reachable
from . import actions, handlers, pointers, temporary
from .pointers import Pointer


def with_children(targets: list[Object]) -> list[Object]:
    """Return the targets, followed by all their descendants in this scene."""
    # `Object.children` scans the whole file at each call, so the children are indexed here once.
    children: dict[Object, list[Object]] = defaultdict(list)
    for obj in bpy.context.scene.objects:
        children[obj.parent].append(obj)
    return reachable(targets, lambda obj: children.get(obj, ()))


def duplicate(family: list[Object], count: int, linked: bool, made: list[ID]) -> list[Object]:
    """Make `count` copies of the family, each of whose members refer to each other, and return the new objects.

    Every new data-block is added to `made` at once, so that the caller can remove them all after an error.
    """
    temporary.check_scene_is_editable("no copies can be added to it")
    make_safe_to_copy(family)
    blocks: list[ID] = [*family] if linked else _with_own_data(family)
    collections = _collections_in_scene(family)
    pointers_of: dict[ID, list[Pointer]] = {}

    new_objects = []
    for number in range(count):
        copy_of = _copy_blocks(blocks, made)
        if number == 0:  # what holds for the first copy holds for them all
            pointers_of = _pointers_within(copy_of)
            collections = {obj: _not_yet_holding(copy_of[obj], collections[obj]) for obj in family}
        for block, copy in copy_of.items():
            for pointer in pointers_of[block]:
                pointer.set(copy, copy_of[pointer.target])
        for obj in family:
            new_object = cast("Object", copy_of[obj])
            new_objects.append(new_object)
            for collection in collections[obj]:
                collection.objects.link(new_object)
    return new_objects


def make_safe_to_copy(objects: list[Object]) -> None:
    """Evaluate the objects that have a Line Art modifier, since Blender 5.0 crashes on copying one that is new.

    An update of the user's scene would miss those that are disabled or excluded.
    """
    with_line_art = [obj for obj in objects if any(modifier.type == "LINEART" for modifier in obj.modifiers)]
    if with_line_art:
        with temporary.scene_with(with_line_art) as player:
            player.go_to(bpy.context.scene.frame_float)


def deselect_and_match_hiding(originals: list[Object], copies: list[Object]) -> None:
    """Deselect the copies, and hide those of hidden originals.

    Call it once all are linked: between two links, each of these steps would rebuild the view layer.
    """
    selected = [copy for copy in copies if copy.select_get()]
    for copy in selected:
        copy.select_set(False)

    hidden = {obj for obj in set(originals) if obj.hide_get()}
    if not hidden:
        return
    handlers.update_view_layer()  # which gives the copies their places in the view layer
    for obj, copy in zip(originals, copies):
        if obj in hidden:
            copy.hide_set(True)


def _with_own_data(family: list[Object]) -> list[ID]:
    """Return what an independent copy has its own of. As by Duplicate's defaults, materials and nodes stay shared."""
    object_data = [obj.data for obj in family if obj.data is not None]
    shape_keys = [getattr(data, "shape_keys", None) for data in object_data]
    animation = [actions.data_of(block) for block in (*family, *object_data, *shape_keys)]
    played_actions = [data.action for data in animation if data is not None and data.action is not None]
    return list(dict.fromkeys([*family, *object_data, *played_actions]))


def _copy_blocks(blocks: list[ID], made: list[ID]) -> dict[ID, ID]:
    """Copy each block, and return the copies by their originals."""
    copy_of: dict[ID, ID] = {}
    for block in blocks:
        copy = block.copy()
        made.append(copy)
        copy_of[block] = copy
        if copy.override_library is not None:  # Blender would drop a stray override when the file is next opened
            copy.make_local(clear_liboverride=True)
        shape_keys = getattr(block, "shape_keys", None)
        if shape_keys is not None:  # which are copied with their owner
            copy_of[shape_keys] = copy.shape_keys  # type: ignore[attr-defined]
    return copy_of


def _pointers_within(copy_of: dict[ID, ID]) -> dict[ID, list[Pointer]]:
    """Return, for each original, the places where its copy still points at one of the originals."""
    return {block: [] if isinstance(block, Action) else pointers.find(copy, copy_of) for block, copy in copy_of.items()}


def _collections_in_scene(family: list[Object]) -> dict[Object, list[Collection]]:
    """Return where each object's copies go: into its editable collections in this scene, or else the scene's own."""
    root = bpy.context.scene.collection
    # `Object.users_collection` scans the whole file at each call, so the collections are indexed here once.
    found: dict[Object, list[Collection]] = {obj: [] for obj in family}
    for collection in dict.fromkeys([root, *root.children_recursive]):
        if collection.library is not None or collection.override_library is not None:
            continue
        for obj in collection.objects:
            if obj in found:
                found[obj].append(collection)
    return {obj: collections or [root] for obj, collections in found.items()}


def _not_yet_holding(copy: ID, collections: list[Collection]) -> list[Collection]:
    """Leave out the simulation's collection, where Blender has already put the copy of a rigid body."""
    obj = cast("Object", copy)
    if obj.rigid_body is None and obj.rigid_body_constraint is None:
        return collections
    return [collection for collection in collections if collection not in obj.users_collection]
