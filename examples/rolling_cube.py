"""A cube rolls over four of its edges, in four calls. Saves rolling_cube.blend, which plays without the add-on."""

from math import radians
from pathlib import Path

import bpy
from mathutils import Vector

import pivot_rotate

FRAMES_PER_ROLL = 12


def roll() -> bpy.types.Object:
    bpy.ops.mesh.primitive_cube_add(size=2, location=(0, 0, 1))
    cube = bpy.context.object
    cube.rotation_mode = "QUATERNION"  # a quarter turn about Y would put Euler angles in gimbal lock

    underneath, frame = Vector((0, 0, 0)), 1
    for way in map(Vector, [(1, 0, 0), (1, 0, 0), (0, 1, 0), (0, 1, 0)]):
        pivot_rotate.animate(
            cube,
            underneath + way,  # the middle of the leading edge
            axis=Vector((0, 0, 1)).cross(way),
            angle=radians(90),
            frames=(frame, frame + FRAMES_PER_ROLL),
            easing="EASE_IN",
        )
        underneath, frame = underneath + 2 * way, frame + FRAMES_PER_ROLL
    bpy.context.scene.frame_end = frame
    return cube


if __name__ == "__main__":
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.mesh.primitive_plane_add(size=10, location=(2, 2, 0))
    roll()
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("rolling_cube.blend").resolve()))
