"""The middle of an object's bounding box, with its modifiers, or of a bone."""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Object

from ..core.rotations import Array
from . import evaluation, sleepers, stage
from .naming import Item


def centres(items: Sequence[Item], drawing: bool = False) -> Array:
    """In their own spaces, as they are now. With `drawing`, nothing is evaluated."""
    woken: dict[Item, Array] = {}
    if not drawing:
        evaluation.update()
        if asleep := [item for item in sleepers.among(items) if isinstance(item, Object) and item.data]:
            woken = dict(zip(asleep, _of_sleepers(asleep)))
    return np.array([woken[item] if item in woken else _centre(item) for item in items])


def _centre(item: Item) -> Array:
    if not isinstance(item, Object):
        return np.array([0, item.bone.length / 2, 0])
    box = item.bound_box
    return np.add(box[0][:], box[6][:]) / 2


def _of_sleepers(objects: list[Object]) -> list[Array]:
    """Watching an object wakes its transform alone, so it is a visible copy that is measured."""
    copies = [obj.copy() for obj in objects]
    try:
        with stage.private([]) as private:
            for copy in copies:
                copy.driver_remove("hide_viewport")
                copy.hide_viewport = False
                private.scene.collection.objects.link(copy)
            private.go_to(bpy.context.scene.frame_float)
            return [_centre(private.seen(copy)) for copy in copies]
    finally:
        bpy.data.batch_remove(copies)
