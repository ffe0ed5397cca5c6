"""Take the still pictures of saved hinges and of a contact in a real Blender window, into docs/images."""

import tempfile
from pathlib import Path

from build import ROOT, build
from pictures import viewport
from window import opened

EMPTY_FLOOR = """
bpy.data.batch_remove(C.scene.objects)
def box(name, place, size, colour):
    bpy.ops.mesh.primitive_cube_add(size=1, location=place, scale=size)
    C.object.name, C.object.color = name, (*colour, 1)
    return C.object
plaster, wood = (0.42, 0.47, 0.52), (0.55, 0.27, 0.11)
box("Floor", (0, 0, -0.05), (6, 3, 0.1), (0.3, 0.28, 0.26))

settings = C.scene.pivot_rotate
space = area().spaces[0]
space.shading.color_type = "OBJECT"
space.overlay.show_cursor = space.overlay.show_text = space.show_gizmo_navigate = False
space.overlay.show_relationship_lines = False
space.overlay.show_floor = space.overlay.show_axis_x = space.overlay.show_axis_y = False
view = region().data
view.view_location, view.view_distance = (0.7, 0, 1.1), 8
"""

# The hinge is saved on one door, and goes along with its copies. A parent places each, so that all read as shut.
HINGES = """
doors = [box("Door", (0, 0, 1), (0.9, 0.05, 2), wood)]
bpy.ops.pivot_rotate.save_pivot(name="Hinge", pivot_point=(-0.45, 0, 1), axis_vector=(0, 0, -1), choose=True)
for x, degrees_turned, mirror in ((-1.8, 25, 1), (1.6, -25, -1)):
    bpy.ops.object.duplicate()
    frame = C.object.parent = bpy.data.objects.new("Frame", None)
    C.scene.collection.objects.link(frame)
    frame.empty_display_size = 0
    frame.location.x, frame.rotation_euler.z, frame.scale.x = x, radians(degrees_turned), mirror
    doors.append(C.object)
for door in doors:
    door.select_set(True)
settings.angle = radians(60)
view.view_rotation = Euler((radians(58), 0, radians(-8))).to_quaternion()
"""

LADDER = """
box("Wall", (1.3, 0, 1.5), (0.2, 2.4, 3), plaster)
parts = [box("Rung", (-0.04, 0, 0.35 * step), (0.04, 0.5, 0.04), wood) for step in range(1, 8)]
parts += [box("Ladder", (-0.04, y, 1.4), (0.08, 0.05, 2.8), wood) for y in (-0.25, 0.25)]
for part in parts:
    part.select_set(True)
bpy.ops.object.join()
settings.pivot_type, settings.source, settings.axis = "POINT", "ANGLE", "Y"
bpy.ops.pivot_rotate.find_contact()
view.view_location.z = 1.4
view.view_rotation = Euler((radians(76), 0, radians(-28))).to_quaternion()
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, opened(build(Path(scratch))) as window:
        for name, scene in (("hinges", HINGES), ("ladder", LADDER)):
            window("bpy.ops.wm.read_homefile(use_factory_startup=True)")
            window(EMPTY_FLOOR + scene)
            window.open_tab()
            viewport(window).save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
