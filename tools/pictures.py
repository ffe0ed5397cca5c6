"""Take the README's screenshot and animation in a real Blender window, into docs/images."""

import tempfile
from math import cos, radians, sin
from pathlib import Path

from PIL import Image, ImageDraw

from build import ROOT, build
from window import Window, opened

SIZE = (1280, 720)

SCENE = """
bpy.data.batch_remove(C.scene.objects)
def box(name, low, high, colour):
    bpy.ops.mesh.primitive_cube_add(size=1, location=(Vector(low) + Vector(high)) / 2, scale=Vector(high) - Vector(low))
    C.object.name, C.object.color = name, (*colour, 1)
    return C.object
plaster, white, wood = (0.42, 0.47, 0.52), (0.9, 0.9, 0.88), (0.55, 0.27, 0.11)
box("Floor", (-1.1, -1.4, -0.05), (1.9, 0.3, 0), (0.3, 0.28, 0.26))
for low, high in ((-1.1, 0), (-0.07, 2.5)), ((0.97, 0), (1.9, 2.5)), ((-0.07, 2.07), (0.97, 2.5)):
    box("Wall", (low[0], 0.02, low[1]), (high[0], 0.16, high[1]), plaster)
for low, high in ((-0.07, 0), (0, 2)), ((0.9, 0), (0.97, 2)), ((-0.07, 2), (0.97, 2.07)):
    box("Frame", (low[0], -0.01, low[1]), (high[0], 0.18, high[1]), white)
parts = [box("Panel", (0.14, -0.015, low), (0.7, 0, high), wood) for low, high in ((0.18, 0.85), (1.1, 1.82))]
parts += [box("Handle", (0.68, -0.07, 0.96), (0.84, -0.045, 0.99), wood)]
parts += [box("Handle", (0.81, -0.05, 0.96), (0.84, 0, 0.99), wood), box("Door", (0, 0, 0.01), (0.9, 0.04, 2), wood)]
for part in parts:
    part.select_set(True)
bpy.ops.object.join()

for obj in C.scene.objects:
    obj.location.x += 2
C.scene.cursor.location = 2, 0, 1
bpy.ops.pivot_rotate.add_pivot()
settings = C.scene.pivot_rotate
settings.pivot_object.name, settings.pivot_object.empty_display_size = "Hinge", 0.1
settings.source, settings.angle = "ANGLE", radians(-70)

space = area().spaces[0]
space.shading.color_type, space.shading.show_cavity, space.shading.cavity_type = "OBJECT", True, "BOTH"
space.overlay.show_cursor = space.overlay.show_text = space.show_gizmo_navigate = False
space.overlay.show_floor = space.overlay.show_axis_x = space.overlay.show_axis_y = False
view = region().data
view.view_location, view.view_distance = (2.85, 0, 0.95), 5.6
view.view_rotation = Euler((radians(63), 0, radians(-12))).to_quaternion()
"""


def viewport(window: Window) -> tuple[Image.Image, tuple[int, int]]:
    """A picture of the 3D viewport, and where its top left corner is."""
    x, y, width, height = window("area().x, area().y, area().width, area().height")
    return window.picture().crop((x, SIZE[1] - y - height, x + width, SIZE[1] - y)), (x, y + height)


def drag(window: Window) -> list[Image.Image]:
    """The door opened with the dial and let back a little, with the mouse pointer drawn in."""
    window("settings.angle = 0; bpy.ops.wm.tool_set_by_id(name='pivot_rotate.tool')")
    x, y = window("on_screen(C.scene.cursor.location)")
    frames = []
    for number, bearing in enumerate([0, 0, *range(0, -96, -6), *range(-90, -59, 6)]):
        radius = min(81 + 4 * max(number - 1, 0), 150) + bool(number)
        window.move((x + radius * cos(radians(bearing)), y + radius * sin(radians(bearing))))
        if number == 1:
            window.event("LEFTMOUSE", "PRESS")
        frame, (left, top) = viewport(window)
        tip = window.mouse[0] - left, top - window.mouse[1]
        arrow = [(tip[0] + dx, tip[1] + dy) for dx, dy in ((0, 0), (0, 19), (5, 14), (14, 14))]
        ImageDraw.Draw(frame).polygon(arrow, fill="white", outline="black")
        frames.append(frame)
    window.event("LEFTMOUSE", "RELEASE")
    if abs(window("degrees(C.object.rotation_euler.z)") + 60) > 2:
        raise SystemExit("The mouse missed the dial")
    return frames


if __name__ == "__main__":
    folder = ROOT / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, opened(build(Path(scratch)), SIZE) as window:
        window(SCENE)
        window.open_tab()
        viewport(window)[0].save(folder / "panel.png", optimize=True)
        frames = drag(window)
    # With one palette, a frame stores only what differs from the one before.
    palette = frames[len(frames) // 2].quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(
        folder / "drag.gif", save_all=True, append_images=rest, loop=0, duration=[700, *[80] * (len(rest) - 1), 1400]
    )
