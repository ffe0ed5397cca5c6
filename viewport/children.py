"""The children of each object and bone. Finding them takes a search of the file, so they are kept between redraws."""

from functools import cache

import bpy
from bpy.types import Object

from ..scene import objects
from ..scene.naming import Item


@cache
def of_objects() -> dict[Item, list[Object]]:
    """Return the child objects by their parent. `forget` must be called after any change to the file."""
    found: dict[Item, list[Object]] = {}
    for obj in bpy.data.objects:
        if obj.parent is not None:
            found.setdefault(objects.parent_of(obj), []).append(obj)
    return found


def forget() -> None:
    of_objects.cache_clear()
