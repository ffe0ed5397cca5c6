"""Duplicates objects with their children, as Blender's own Duplicate would, but with no selection or window."""

from collections.abc import Iterator
from typing import Any

import bpy
from bpy.types import ID, Collection, Object

from ..core.graphs import reachable
from . import actions


def with_children(targets: list[Object]) -> list[Object]:
    # `Object.children` and `users_collection` each scan the whole file, so they are indexed here once.
    children: dict[Object, list[Object]] = {}
    for obj in bpy.context.scene.objects:
        children.setdefault(obj.parent, []).append(obj)
    return reachable(targets, lambda obj: children.get(obj, ()))


def collections(family: list[Object]) -> dict[Object, list[Collection]]:
    """Where the copies of each object go."""
    root = bpy.context.scene.collection
    homes: dict[Object, list[Collection]] = {obj: [] for obj in family}
    for collection in (root, *bpy.data.collections):
        if collection.library is None and collection.override_library is None:
            for obj in collection.objects:
                if obj in homes:
                    homes[obj].append(collection)
    return {obj: found or [root] for obj, found in homes.items()}


def duplicate(
    family: list[Object], homes: dict[Object, list[Collection]], linked: bool, made: list[ID]
) -> list[Object]:
    """One copy of the family, whose members refer to each other. Everything new is added to `made`."""
    twins: dict[ID, ID] = {}

    def twin(block: ID) -> Any:
        if block not in twins:
            twins[block] = block.copy()
            made.append(twins[block])
        return twins[block]

    new = [twin(obj) for obj in family]
    for obj, copy in zip(family, new):
        if copy.override_library is not None:  # Blender would drop a stray override when the file is next opened
            copy.make_local(clear_liboverride=True)
        for collection in homes[obj]:
            try:
                collection.objects.link(copy)
            except RuntimeError:  # copying a rigid body has already put it in the simulation's collection
                if not (copy.rigid_body or copy.rigid_body_constraint):
                    raise
        _point_at_twins(obj, copy, twins)
    for obj, copy in zip(family, new) if not linked else ():
        if obj.data is not None:
            copy.data = twin(obj.data)
        if (data := copy.animation_data) is not None and data.action is not None:
            actions.assign(data, twin(data.action), actions.slot_of(data))
    return new


def settle_in(originals: list[Object], copies: list[Object]) -> None:
    """Deselect the copies, and hide those of hidden originals. Between links, this would rebuild the view layer."""
    for copy in [copy for copy in copies if copy.select_get()]:
        copy.select_set(False)
    if hidden := {obj for obj in set(originals) if obj.hide_get()}:
        bpy.context.view_layer.update()  # which gives the copies their places in it
        for obj, copy in zip(originals, copies):
            if obj in hidden:
                copy.hide_set(True)


def _point_at_twins(obj: Object, copy: Object, twins: dict[ID, Any]) -> None:
    """Wherever the copy of `obj` names a member of the family, name that member's copy instead."""
    if obj.parent in twins:
        copy.parent = twins[obj.parent]
        copy.matrix_parent_inverse = obj.matrix_parent_inverse  # setting the parent clears it
    for holder, name in _object_pointers(copy):
        if (target := getattr(holder, name)) in twins:
            setattr(holder, name, twins[target])
    for modifier in copy.modifiers:
        if modifier.type == "NODES" and not hasattr(modifier, "properties"):  # its inputs are custom properties
            for name, value in list(modifier.items()):
                if isinstance(value, Object) and value in twins:
                    modifier[name] = twins[value]


def _object_pointers(obj: Any) -> Iterator[tuple[Any, str]]:
    """Every place where the object's constraints, modifiers and drivers name an object."""
    holders = [*obj.constraints, *obj.modifiers]
    holders += [constraint for bone in (obj.pose.bones if obj.pose else ()) for constraint in bone.constraints]
    for inputs in (each.properties.inputs for each in obj.modifiers if getattr(each, "properties", None)):
        holders += [getattr(inputs, prop.identifier) for prop in inputs.bl_rna.properties if prop.type == "POINTER"]
    for holder in holders:
        for part in (holder, *getattr(holder, "targets", ())):
            for prop in part.bl_rna.properties:
                if prop.type == "POINTER" and prop.fixed_type.identifier == "Object" and not prop.is_readonly:
                    yield part, prop.identifier
    for curve in obj.animation_data.drivers if obj.animation_data else ():
        for variable in curve.driver.variables:
            yield from ((target, "id") for target in variable.targets)
