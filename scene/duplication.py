"""Duplicates objects with their children, as Blender's own Duplicate would.

That works on the selection, and updates the whole scene at each call, so its cost grows with the square of the count.
"""

from typing import cast

import bpy
from bpy.types import ID, Action, Collection, Object

from ..core.graphs import reachable
from . import actions, pointers, sampling


def with_children(targets: list[Object]) -> list[Object]:
    # `Object.children` and `users_collection` each scan the whole file, so they are indexed here once.
    children: dict[Object, list[Object]] = {}
    for obj in bpy.context.scene.objects:
        children.setdefault(obj.parent, []).append(obj)
    return reachable(targets, lambda obj: children.get(obj, ()))


def duplicate(family: list[Object], count: int, linked: bool, made: list[ID]) -> list[Object]:
    """So many copies of the family, whose members refer to each other. Everything new is added to `made`."""
    make_safe_to_copy(family)
    blocks: list[ID] = [*family] if linked else _with_data(family)
    found: dict[ID, list[pointers.Pointer]] = {}
    homes, new = _collections(family), []
    for number in range(count):
        twins: dict[ID, ID] = {}
        for block in blocks:
            twins[block] = copy = block.copy()
            made.append(copy)
            if copy.override_library is not None:  # Blender would drop a stray override when the file is next opened
                copy.make_local(clear_liboverride=True)
            if keys := getattr(block, "shape_keys", None):  # which are copied with their owner
                twins[keys] = copy.shape_keys  # type: ignore[attr-defined]
        for block, copy in twins.items():
            if not number:
                found[block] = [] if isinstance(block, Action) else pointers.find(copy, twins)
            for pointer in found[block]:
                pointer.set(copy, twins[pointer.target])
        for obj in family:
            new.append(copy := cast("Object", twins[obj]))
            if not number and (obj.rigid_body or obj.rigid_body_constraint):  # copying has put it in the simulation
                homes[obj] = [each for each in homes[obj] if each not in copy.users_collection]
            for collection in homes[obj]:
                collection.objects.link(copy)
    return new


def make_safe_to_copy(objects: list[Object]) -> None:
    """Evaluate the objects that have a Line Art modifier, since Blender 5.0 crashes on copying one that is new.

    An update of the user's scene would miss those that are disabled or excluded.
    """
    with_line_art = [obj for obj in objects if _has_line_art(obj)]
    if with_line_art:
        with sampling.private(with_line_art):
            pass


def _has_line_art(obj: Object) -> bool:
    return any(modifier.type == "LINEART" for modifier in obj.modifiers)


def settle_in(originals: list[Object], copies: list[Object]) -> None:
    """Deselect the copies, and hide those of hidden originals. Between links, this would rebuild the view layer."""
    for copy in [copy for copy in copies if copy.select_get()]:
        copy.select_set(False)
    if hidden := {obj for obj in set(originals) if obj.hide_get()}:
        bpy.context.view_layer.update()  # which gives the copies their places in it
        for obj, copy in zip(originals, copies):
            if obj in hidden:
                copy.hide_set(True)


def _with_data(family: list[Object]) -> list[ID]:
    """What an independent copy has its own of. As by Duplicate's defaults, materials and node groups stay shared."""
    blocks: list[ID] = [*family, *(obj.data for obj in family if obj.data is not None)]
    animated = [*blocks, *(getattr(block, "shape_keys", None) for block in blocks)]
    blocks += [data.action for data in map(actions.data_of, animated) if data is not None and data.action is not None]
    return list(dict.fromkeys(blocks))


def _collections(family: list[Object]) -> dict[Object, list[Collection]]:
    """Where the copies of each object go."""
    root = bpy.context.scene.collection
    homes: dict[Object, list[Collection]] = {obj: [] for obj in family}
    for collection in (root, *bpy.data.collections):
        if collection.library is None and collection.override_library is None:
            for obj in collection.objects:
                if obj in homes:
                    homes[obj].append(collection)
    return {obj: found or [root] for obj, found in homes.items()}
