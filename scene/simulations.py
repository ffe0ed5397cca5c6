"""Simulations, which are right at a frame only once every frame before it has been played."""

from collections.abc import Iterable, Iterator
from typing import Any

import bpy
from bpy.types import ID, Modifier, Object, PointCache

_SIMULATED_SHAPES = {"CLOTH", "SOFT_BODY", "DYNAMIC_PAINT", "FLUID", "EXPLODE"}


def unbaked_among(blocks: Iterable[ID]) -> list[Object]:
    """Return the objects that have a simulation that is not baked."""
    return [block for block in blocks if isinstance(block, Object) and list(_unbaked_starts(block))]


def first_frame(simulated: Iterable[Object]) -> int:
    """Return the frame at which the earliest of these objects' unbaked simulations starts."""
    return min(start for obj in simulated for start in _unbaked_starts(obj))


def outdate_inexact_caches(simulated: Iterable[Object]) -> bool:
    """Have Blender simulate again the caches that it marks as not exact, and return whether there were any.

    It overwrites such a cache with whatever it reads from it between two frames.
    """
    inexact = [
        obj for obj in simulated if any(cache.is_frame_skip and not cache.is_baked for cache in _point_caches(obj))
    ]
    for obj in inexact:
        obj.update_tag()
    return bool(inexact)


def shaping_modifier(obj: Object) -> Modifier | None:
    """Return a modifier whose simulation decides what the object shows, if it has one."""
    for modifier in obj.modifiers:
        emits_particles = modifier.type == "PARTICLE_SYSTEM" and _emits(modifier)
        is_simulated = modifier.type in _SIMULATED_SHAPES or emits_particles or bool(_simulation_zones(modifier))
        if is_simulated and modifier.show_viewport:
            return modifier
    return None


def _unbaked_starts(obj: Object) -> Iterator[int]:
    """Yield the first frame of each of the object's simulations that is not known to be baked."""
    scene = bpy.context.scene
    yield from (cache.frame_start for cache in _point_caches(obj) if not cache.is_baked)
    for modifier in obj.modifiers:
        if modifier.type in {"DYNAMIC_PAINT", "FLUID"}:
            yield scene.frame_start
        for zone in _simulation_zones(modifier):
            if zone.use_custom_simulation_frame_range:
                yield zone.frame_start
            elif scene.use_custom_simulation_range:
                yield scene.simulation_frame_start
            else:
                yield scene.frame_start


def _point_caches(obj: Object) -> Iterator[PointCache]:
    """Yield the caches of the object's rigid body, particles, cloth and soft body."""
    world = bpy.context.scene.rigidbody_world
    if obj.rigid_body is not None and world is not None:
        yield world.point_cache
    yield from (system.point_cache for system in obj.particle_systems)
    yield from (modifier.point_cache for modifier in obj.modifiers if hasattr(modifier, "point_cache"))


def _simulation_zones(modifier: Modifier) -> list[Any]:
    """Return the bake settings of each simulation zone in a Geometry Nodes modifier."""
    bakes = getattr(modifier, "bakes", ())
    return [bake for bake in bakes if bake.node is not None and bake.node.type == "SIMULATION_OUTPUT"]


def _emits(modifier: Any) -> bool:
    """Return whether a particle system is an emitter, which is simulated, rather than hair."""
    return modifier.particle_system.settings.type == "EMITTER"
