"""The benchmark's tables for `roll` and `find_contact`. benchmark.py runs them."""

from functools import partial
from math import pi, radians, sin

import bpy
import numpy as np
from bpy.types import Object
from mathutils.bvhtree import BVHTree

import pivot_rotate
from benchmark_timing import Rows, race, ratio
from peers import add, cube_mesh, new_scene

RADIUS = 0.4
ORIGIN = (0, 0, 0)


def car_on_a_winding_road(frames: int) -> None:
    """Make a new scene with a car that has a key every 50 frames, and four wheels."""
    new_scene()
    car = add("Car")
    for frame in range(0, frames + 1, 50):
        car.location = frame / 10, 3 * sin(frame / 100), 0
        car.rotation_euler.z = np.arctan(0.3 * np.cos(frame / 100))
        car.keyframe_insert("location", frame=frame)
        car.keyframe_insert("rotation_euler", frame=frame)
    for place in ((1.3, 0.8), (1.3, -0.8), (-1.3, 0.8), (-1.3, -0.8)):
        bpy.ops.mesh.primitive_cylinder_add(
            radius=RADIUS, depth=0.2, location=(*place, RADIUS), rotation=(pi / 2, 0, 0)
        )
        bpy.context.object.parent = car
    bpy.context.scene.frame_set(1)


def roll_wheels(frames: int) -> None:
    pivot_rotate.roll(bpy.data.objects["Car"].children, frames=(1, frames), axis="Z")


def key_wheels_in_a_loop(frames: int) -> None:
    """Play the scene once, and key each wheel by the distance that it has covered."""
    places = {wheel: wheel.matrix_world.translation.copy() for wheel in bpy.data.objects["Car"].children}
    angles = dict.fromkeys(places, 0.0)
    for frame in range(1, frames + 1):
        bpy.context.scene.frame_set(frame)
        for wheel, last_place in places.items():
            places[wheel] = wheel.matrix_world.translation.copy()
            angles[wheel] += (places[wheel] - last_place).length / RADIUS
            wheel.rotation_euler.y = angles[wheel]
            wheel.keyframe_insert("rotation_euler", frame=frame)


def rolling() -> Rows:
    yield "Four wheels, frames", "`roll`", "For each frame", "Loop of `frame_set` and `keyframe_insert`", "Ratio"
    works = partial(roll_wheels, 1000), partial(key_wheels_in_a_loop, 1000)
    ours, theirs = race(*works, rounds=5, before=partial(car_on_a_winding_road, 1000))
    yield 1000, ours, ours / 1000, theirs, ratio(ours, theirs)

    # The loop slows down with each key that it adds, and would take minutes here.
    (ours,) = race(partial(roll_wheels, 10_000), rounds=3, before=partial(car_on_a_winding_road, 10_000))
    yield 10_000, ours, ours / 10_000, "", ""


def two_spheres() -> list[Object]:
    """Return two spheres that meet in a turn about Z."""
    found = []
    for place in ((3, 0, 0), (-1, 3, 0.4)):
        bpy.ops.mesh.primitive_uv_sphere_add(segments=200, ring_count=100, location=place, rotation=place)
        found.append(bpy.context.object)
    return found


def lid_and_box(opened: float = radians(136)) -> list[Object]:
    """Return a thick lid that is opened by this angle about Y, and its box."""
    found = []
    for height in (0.5, -0.5):
        bpy.ops.mesh.primitive_cube_add(location=(1, 0, height), scale=(1, 1, 0.5), enter_editmode=True)
        bpy.ops.mesh.subdivide(number_cuts=57)
        bpy.ops.object.mode_set(mode="OBJECT")
        found.append(bpy.context.object)
    pivot_rotate.rotate(found[0], ORIGIN, axis="Y", angle=-opened)
    return found


def build_trees(objects: list[Object]) -> None:
    for obj in objects:
        BVHTree.FromObject(obj, bpy.context.evaluated_depsgraph_get())


def contact() -> Rows:
    yield "Two meshes of 20,000 faces, among 1,000 cubes", "`find_contact`", "Their two `BVHTree`s", "Ratio"
    cases = (
        ("Two spheres", two_spheres, "Z"),
        ("A lid that closes on its box", lid_and_box, "Y"),
        ("A shut lid that opens", partial(lid_and_box, 0), "-Y"),
    )
    for name, build, axis in cases:
        new_scene()
        pair = build()
        mesh = cube_mesh()
        for place in np.random.default_rng(1).uniform((-20, -20, -9), (20, 20, -3), (1000, 3)):
            add("Cube", mesh.copy(), location=place, scale=(0.3, 0.3, 0.3))
        search = partial(pivot_rotate.find_contact, pair[0], ORIGIN, axis=axis)
        ours, theirs = race(search, partial(build_trees, pair), rounds=5)
        yield name, ours, theirs, ratio(ours, theirs)
