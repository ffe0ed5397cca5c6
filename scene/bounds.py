"""The middle of an object's bounding box, with its modifiers, or of a bone."""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Object

from ..core.rotations import Array
from . import duplication, evaluation, sampling, unevaluated
from .columns import to_array
from .naming import Item


def centres(items: Sequence[Item], drawing: bool = False) -> Array:
    """In their own spaces, as they are now. With `drawing`, nothing is evaluated."""
    woken: dict[Item, Array] = {}
    if not drawing:
        evaluation.update()
        if asleep := [item for item in unevaluated.among(items) if isinstance(item, Object)]:
            woken = dict(zip(asleep, _of_sleepers(asleep)))
    return np.array([woken[item] if item in woken else _centre(item) for item in items])


def _centre(item: Item) -> Array:
    if not isinstance(item, Object):
        return np.array([0, item.bone.length / 2, 0])
    if item.instance_type == "COLLECTION":
        corners = _corners(item if item.is_evaluated else item.evaluated_get(bpy.context.view_layer.depsgraph))
        return (corners.min(0) + corners.max(0)) / 2 if len(corners) else np.zeros(3)
    box = item.bound_box
    return np.add(box[0][:], box[6][:]) / 2


def _corners(obj: Object) -> Array:
    """Of its box, and of the boxes in the collection that it is an instance of."""
    found = [np.array([corner[:] for corner in obj.bound_box]) if obj.dimensions.length else np.empty((0, 3))]
    if obj.instance_type == "COLLECTION" and (collection := obj.instance_collection) is not None:
        for member in collection.all_objects:
            world = to_array(member.matrix_world)
            found.append(_corners(member) @ world[:3, :3].T + world[:3, 3] - collection.instance_offset[:])
    return np.concatenate(found)


def _of_sleepers(objects: list[Object]) -> list[Array]:
    """Watching an object wakes its transform alone, so it is a visible copy that is measured."""
    duplication.make_safe_to_copy(objects)
    copies = [obj.copy() for obj in objects]
    try:
        with sampling.private([]) as private:
            for copy in copies:
                copy.driver_remove("hide_viewport")
                copy.hide_viewport = False
                private.scene.collection.objects.link(copy)
            private.go_to(bpy.context.scene.frame_float)
            return [_centre(private.seen(copy)) for copy in copies]
    finally:
        bpy.data.batch_remove(copies)
