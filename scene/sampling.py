"""The one way to have Blender evaluate something that it otherwise would not: out of sight, or at another frame.

Blender evaluates whatever a visible object depends on, and nothing else. So a watcher, an empty that is constrained to
the things of interest, brings just those to life without touching their visibility. In a scene of its own, it plays
them at any frame, at their own cost, and writes nothing back.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import floor
from typing import TypeVar, cast

import bpy
from bpy.types import ID, Object, PoseBone, Scene

from . import actions, keyed_values
from .naming import Item, owner_of

Seen = TypeVar("Seen", bound=ID | PoseBone)

_NAME = "Pivot Rotate"
_SIMULATIONS = {"CLOTH", "SOFT_BODY", "DYNAMIC_PAINT", "EXPLODE", "PARTICLE_INSTANCE"}
_RENDER_SETTINGS = ("fps", "fps_base", "frame_map_old", "frame_map_new", "use_simplify", "simplify_subdivision")


class SampledScene:
    """A scene in which some things are evaluated."""

    def __init__(self, scene: Scene, layer: bpy.types.ViewLayer) -> None:
        self.scene, self._layer = scene, layer

    def go_to(self, time: float) -> None:
        self.scene.frame_set(floor(time), subframe=time % 1)

    def seen(self, thing: Seen) -> Seen:
        """Its evaluated copy, which is good until the next `go_to`."""
        owner = thing.id_data.evaluated_get(self._layer.depsgraph)
        return cast("Seen", cast("Object", owner).pose.bones[thing.name] if isinstance(thing, PoseBone) else owner)

    def animated_blocks(self) -> list[ID]:
        """All that has keys or drivers, and that the watched things may depend on."""
        return [block for block in keyed_values.animated_blocks() if self._holds(block)]

    def needs_users_scene(self) -> bool:
        """Whether anything here is simulated, or has a driver that can read a scene."""
        drivers = (curve.driver for block in self.animated_blocks() for curve in actions.data_of(block).drivers)
        return any(map(_can_read_scene, drivers)) or any(
            self._holds(obj) for obj in bpy.data.objects if _is_simulated(obj)
        )

    def _holds(self, block: ID) -> bool:
        return block.evaluated_get(self._layer.depsgraph).is_evaluated


@contextmanager
def watching(items: Sequence[Item], scene: Scene) -> Iterator[None]:
    watchers = []
    try:
        for first in range(0, len(items), 64):  # naming constraints is quadratic in their number
            watchers.append(watcher := bpy.data.objects.new(_NAME, None))
            scene.collection.objects.link(watcher)
            for item in items[first : first + 64]:
                link = cast("bpy.types.CopyTransformsConstraint", watcher.constraints.new("COPY_TRANSFORMS"))
                link.target, link.subtarget = owner_of(item), item.name if isinstance(item, PoseBone) else ""
        yield
    finally:
        bpy.data.batch_remove(watchers)


@contextmanager
def private(items: Sequence[Item]) -> Iterator[SampledScene]:
    """A temporary scene with just the items and what moves them, at the current frame."""
    users, scene = bpy.context.scene, bpy.data.scenes.new(_NAME)
    try:
        scene.frame_start, scene.frame_end = users.frame_start, users.frame_end
        for name in _RENDER_SETTINGS:
            setattr(scene.render, name, getattr(users.render, name))
        with watching(items, scene):
            stage = SampledScene(scene, scene.view_layers[0])
            stage.go_to(users.frame_float)
            try:
                yield stage
            finally:
                stage.go_to(users.frame_float)  # a script's frame handler may have changed things on the way
    finally:
        bpy.data.scenes.remove(scene)


@contextmanager
def playing(items: Sequence[Item]) -> Iterator[SampledScene]:
    """A stage on which the items move as they do in the user's scene. Afterwards, that is as it was."""
    with private(items) as stage:
        if not stage.needs_users_scene():
            yield stage
            return
    scene, layer = bpy.context.scene, bpy.context.view_layer
    frame, camera = (scene.frame_current, scene.frame_subframe), scene.camera
    kept = {block: keyed_values.read(block) for block in keyed_values.animated_blocks()}
    try:
        with watching(items, scene):
            yield SampledScene(scene, layer)
    finally:
        scene.frame_set(frame[0], subframe=frame[1])
        scene.camera = camera  # a marker switches it
        for block, values in kept.items():
            keyed_values.write(block, values)


def _is_simulated(obj: Object) -> bool:
    modifiers = obj.modifiers or ()
    return obj.rigid_body is not None or any(
        each.type in _SIMULATIONS or getattr(each, "bakes", ()) for each in modifiers
    )


def _can_read_scene(driver: bpy.types.Driver) -> bool:
    return (driver.type == "SCRIPTED" and not driver.is_simple_expression) or any(
        variable.type == "CONTEXT_PROP" or isinstance(variable.targets[0].id, Scene) for variable in driver.variables
    )
