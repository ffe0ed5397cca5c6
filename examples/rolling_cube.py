"""A cube rolls over four of its edges, in two calls. Saves rolling_cube.blend, which plays without the add-on."""

from math import radians
from pathlib import Path

import bpy

import pivot_rotate


def roll() -> bpy.types.Object:
    bpy.ops.mesh.primitive_cube_add(size=2, location=(0, 0, 1))
    cube = bpy.context.object
    cube.rotation_mode = "QUATERNION"  # a quarter turn about Y would put Euler angles in gimbal lock

    pivot_rotate.animate(cube, "FLOOR", axis="Y", angle=radians(180), frames=(1, 25), easing="EASE_IN_OUT")
    pivot_rotate.animate(cube, "FLOOR", axis="-X", angle=radians(180), frames=(25, 49), easing="EASE_IN_OUT")
    bpy.context.scene.frame_end = 49
    return cube


if __name__ == "__main__":
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.mesh.primitive_plane_add(size=10, location=(2, 2, 0))
    roll()
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("rolling_cube.blend").resolve()))
