"""The main job with no window: turn an object about a pivot, print the matrices, and save a .blend.

With no file, it builds a door and a hinge. With one, it works on a copy, and runs no script that the file holds.
"""

import argparse
import re
import sys
from math import radians
from pathlib import Path

import bpy
from mathutils import Matrix

import pivot_rotate


def build_door() -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.object.empty_add(location=(1, 0, 0))
    bpy.context.object.name = "Hinge"
    bpy.ops.mesh.primitive_cube_add(size=1, location=(1.45, 0, 1))
    door = bpy.context.object
    door.name, door.scale = "Door", (0.9, 0.05, 2)
    pivot_rotate.rotate(door, bpy.data.objects["Hinge"], angle=radians(30))  # ajar, so that it has a rotation


def find(name: str) -> bpy.types.Object:
    if name not in bpy.data.objects:
        raise ValueError(f'There is no object "{name}". The file has: {", ".join(bpy.data.objects.keys()[:20])}')
    return bpy.data.objects[name]


def find_pivot(text: str) -> bpy.types.Object | list[float] | None:
    if text == "cursor" and text not in bpy.data.objects:
        return None
    if text in bpy.data.objects or "," not in text:
        return find(text)
    try:
        x, y, z = map(float, text.split(","))
    except ValueError:
        raise ValueError(f'The pivot "{text}" is not an object, and not three numbers such as 1,0,2.5') from None
    return [x, y, z]


def show(title: str, matrix: Matrix) -> None:
    print(title, *("".join(f"{value:z12.5f}" for value in row) for row in matrix), sep="\n")


def turn(asked: argparse.Namespace) -> None:
    output = (asked.output or Path(f"{asked.file.stem if asked.file else 'door'}_rotated.blend")).resolve()
    if asked.axis and asked.degrees is None:
        raise ValueError("--axis needs an angle. Add --degrees")
    if asked.file is None:
        build_door()
    elif output.exists() and output.samefile(asked.file):
        raise ValueError("The output is the input file. Give another name to --output")
    else:
        bpy.ops.wm.open_mainfile(filepath=str(asked.file.resolve()), use_scripts=False)

    obj, pivot = find(asked.object), find_pivot(asked.pivot)
    pivot_rotate.rotate(obj, pivot, angle=0)  # which makes matrix_world current, even for a hidden object
    before = obj.matrix_world.copy()
    matrix = pivot_rotate.rotate(
        obj, pivot, axis=asked.axis, angle=None if asked.degrees is None else radians(asked.degrees)
    )
    show("R", matrix)
    show(f'World matrix of "{obj.name}" before', before)
    show(f'World matrix of "{obj.name}" after', obj.matrix_world)
    if matrix == Matrix() and asked.degrees is None:
        print(f'"{obj.name}" has no rotation of its own, so it has not moved. Give --degrees')
    if obj.animation_data and obj.animation_data.action:
        print(f'"{obj.name}" has an action. Where it keys the transform, it will undo this: see rotate_animation')
    bpy.ops.wm.save_as_mainfile(filepath=str(output), copy=True)
    print(f"Saved {output}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="a .blend file, which is left as it is")
    parser.add_argument("object", nargs="?", default="Door", help="the name of the object to turn")
    parser.add_argument(
        "pivot", nargs="?", default="Hinge", type=str.strip, help='the name of an object, "cursor", or x,y,z'
    )
    parser.add_argument("--degrees", type=float, help="the angle (default: the object's own rotation)")
    parser.add_argument("--axis", type=str.strip, help="X, -Y and so on, with --degrees (default: Z)")
    parser.add_argument("--output", type=Path, help="default: <name>_rotated.blend, in the current folder")
    # With a space in front, argparse does not take -1,0,0 or -Y for an option.
    words = [f" {word}" if re.fullmatch(r"-([\d.].*|[xyzXYZ])", word) else word for word in sys.argv[1:]]
    try:
        turn(parser.parse_args(words))
    except (ValueError, RuntimeError, OSError) as error:  # PivotError is a ValueError
        sys.exit(str(error).strip())


if __name__ == "__main__":
    main()
