"""Temporary scenes and objects, with which Blender evaluates what it otherwise would not.

Blender evaluates whatever a visible object depends on, and nothing else. So a helper empty that is constrained to some
objects and bones has just those evaluated, and leaves their visibility alone. In a temporary scene, it plays them at
any frame, at their own cost, and writes nothing back to the file.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import floor
from typing import TypeVar, cast

import bpy
from bpy.types import ID, Object, PoseBone, Scene, ViewLayer

from ..core.errors import PivotError
from . import handlers
from .naming import Item, owner_of

Original = TypeVar("Original", bound=ID | PoseBone)

_NAME = "Pivot Rotate"
_CONSTRAINTS_PER_EMPTY = 64  # Blender's search for a free name grows with the square of their number
_RENDER_SETTINGS = ("fps", "fps_base", "frame_map_old", "frame_map_new", "use_simplify", "simplify_subdivision")


@dataclass(frozen=True)
class Player:
    """A scene that is taken from frame to frame, and the view layer that is read there."""

    scene: Scene
    view_layer: ViewLayer

    def go_to(self, frame: float) -> None:
        """Have Blender evaluate the scene at this frame, which may lie between two whole ones."""
        self.scene.frame_set(floor(frame), subframe=frame % 1)

    def evaluated(self, original: Original) -> Original:
        """Return the evaluated copy of a data-block or a pose bone, which is good until the next `go_to`."""
        block = original.id_data.evaluated_get(self.view_layer.depsgraph)
        if isinstance(original, PoseBone):
            return cast("Original", cast("Object", block).pose.bones[original.name])
        return cast("Original", block)


@contextmanager
def scene_with(items: Sequence[Item], whole_objects: Sequence[Object] = ()) -> Iterator[Player]:
    """Make a scene that evaluates the transforms of `items`, and all of `whole_objects`, from its first `go_to` on.

    No handler is given this scene.
    """
    users_scene = bpy.context.scene
    scene = bpy.data.scenes.new(_NAME)
    empties: list[Object] = []
    try:
        scene.frame_start = users_scene.frame_start
        scene.frame_end = users_scene.frame_end
        for name in _RENDER_SETTINGS:
            setattr(scene.render, name, getattr(users_scene.render, name))
        empties = _new_helper_empties(items)
        for obj in (*empties, *whole_objects):
            scene.collection.objects.link(obj)
        with handlers.muted(handlers.on_frame_change()):
            yield Player(scene, scene.view_layers[0])
    finally:
        bpy.data.batch_remove([scene, *empties])  # with no window, `scenes.remove` crashes Blender 4.2 and 4.3


@contextmanager
def in_users_scene(items: Sequence[Item], whole_objects: Sequence[Object] = ()) -> Iterator[None]:
    """Have the user's scene evaluate the transforms of `items`, and all of `whole_objects`, until the block ends."""
    check_scene_is_editable()
    scene_objects = bpy.context.scene.collection.objects
    empties = _new_helper_empties(items)
    linked = []
    try:
        for obj in (*empties, *whole_objects):
            scene_objects.link(obj)
            linked.append(obj)
        yield
    finally:
        for obj in linked:
            for collection in obj.users_collection:  # another script's handler may have sorted it into one of its own
                collection.objects.unlink(obj)
        # Removing an object that is still in the dependency graph would outdate the rigid body cache.
        if bpy.context.scene.rigidbody_world is not None:
            handlers.update_view_layer()
        bpy.data.batch_remove(empties)
        handlers.update_view_layer()


def check_scene_is_editable(consequence: str = "a hidden object cannot be evaluated in it") -> None:
    """Raise `PivotError` if no object can be added to the user's scene. The message gives the `consequence`."""
    scene = bpy.context.scene
    if scene.library is not None or scene.override_library is not None:
        raise PivotError(
            f'Scene "{scene.name}" comes from a library, so {consequence}. Make it local, or switch to a local scene'
        )


def _new_helper_empties(items: Sequence[Item]) -> list[Object]:
    """Make empties that depend on the items. They are in no collection yet."""
    empties = []
    for first in range(0, len(items), _CONSTRAINTS_PER_EMPTY):
        empty = bpy.data.objects.new(_NAME, None)
        empties.append(empty)
        for item in items[first : first + _CONSTRAINTS_PER_EMPTY]:
            constraint = cast("bpy.types.CopyTransformsConstraint", empty.constraints.new("COPY_TRANSFORMS"))
            constraint.target = owner_of(item)
            if isinstance(item, PoseBone):
                constraint.subtarget = item.name
    return empties
