"""Copies that stand in for hidden objects whose geometry is needed. A helper empty gets only a transform evaluated."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
from bpy.types import Object

from ..core.errors import PivotError
from . import duplication, handlers, simulations, unevaluated
from .naming import label


@contextmanager
def of(objects: list[Object]) -> Iterator[list[Object]]:
    """Give a copy of each object, which the user's scene shows and has evaluated, until the block ends."""
    for obj in objects:
        _check_not_simulated(obj)
    children = _instanced_children(objects)
    originals = list(dict.fromkeys([*objects, *children]))
    duplication.make_safe_to_copy(originals)

    copy_of: dict[Object, Object] = {}
    try:
        for obj in originals:
            copy_of[obj] = obj.copy()
            copy_of[obj].driver_remove("hide_viewport")
            copy_of[obj].hide_viewport = False
        for child in children:
            copy_of[child].parent = copy_of[child.parent]
            copy_of[child].matrix_parent_inverse = child.matrix_parent_inverse  # which setting the parent has cleared

        with unevaluated.evaluating([], whole_objects=list(copy_of.values())):
            for copy in copy_of.values():
                if copy.hide_viewport:  # its keys have hidden it again
                    copy.hide_viewport = False
            handlers.update_view_layer()
            yield [copy_of[obj] for obj in objects]
    finally:
        bpy.data.batch_remove(list(copy_of.values()))
        handlers.update_view_layer()


def _check_not_simulated(obj: Object) -> None:
    """Refuse an object that a simulation shapes, since its copy would have none of the cache."""
    modifier = simulations.shaping_modifier(obj)
    if modifier is not None:
        raise PivotError(
            f'{label(obj)} is hidden, so the shape that the simulation "{modifier.name}" gives it is not known. Show it'
        )


def _instanced_children(objects: list[Object]) -> list[Object]:
    """Return the children that the objects show on their vertices or faces."""
    instancers = [obj for obj in objects if obj.instance_type in {"VERTS", "FACES"}]
    return [child for obj in instancers for child in obj.children if not child.hide_viewport]
