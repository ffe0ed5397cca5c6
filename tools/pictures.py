"""Take the README's screenshot and animations in a real Blender window, into docs/images."""

import tempfile
from math import cos, radians, sin
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from build import ROOT, build
from window import Window, opened

SIZE = (1280, 800)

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
bpy.ops.pivot_rotate.save_pivot(name="Hinge", axis="Z", choose=True)
settings = C.scene.pivot_rotate
settings.angle = radians(-70)

space = area().spaces[0]
space.shading.color_type, space.shading.show_cavity, space.shading.cavity_type = "OBJECT", True, "BOTH"
space.overlay.show_cursor = space.overlay.show_text = space.show_gizmo_navigate = False
space.overlay.show_floor = space.overlay.show_axis_x = space.overlay.show_axis_y = False
view = region().data
view.view_location, view.view_distance = (2.85, 0, 0.95), 5.6
view.view_rotation = Euler((radians(63), 0, radians(-12))).to_quaternion()
"""

# The door is posed twice, with Key Arcs off or on. The post shows where the hinge is.
KEYED = """
door = C.object
box("Post", (1.98, -0.02, 0), (2.02, 0.02, 2.12), (1, 0.8, 0.05)).select_set(False)
C.view_layer.objects.active = door
door.select_set(True)
door.keyframe_insert("location")
door.keyframe_insert("rotation_euler")
C.tool_settings.use_keyframe_insert_auto = True
C.scene.frame_set(25)
bpy.ops.pivot_rotate.rotate(angle=radians(-150), key_arcs={arcs})
space.overlay.show_overlays = space.show_region_toolbar = space.show_region_ui = False
bpy.data.batch_remove([obj for obj in C.scene.objects if obj.name.startswith("Wall")])
view.view_location, view.view_distance = (2.15, -0.15, 1.05), 6
view.view_rotation = Euler((radians(55), 0, radians(-42))).to_quaternion()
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


def side_by_side(window: Window) -> list[Image.Image]:
    """Two poses of a door, as Blender plays them and as an arc."""
    width, height, font = 460, 480, ImageFont.load_default(24)
    frames = [Image.new("RGB", (2 * width + 4, height)) for _ in range(25)]
    for arcs, title in enumerate(("Two keys, the usual way", "Two keys, with Pivot Rotate")):
        window("bpy.ops.wm.read_homefile(use_factory_startup=True)")
        window(SCENE + KEYED.format(arcs=bool(arcs)))
        for number, frame in enumerate(frames, 1):
            window(f"C.scene.frame_set({number})")
            whole = viewport(window)[0]
            left, top = (whole.width - width) // 2, (whole.height - height) // 2 - 20
            frame.paste(whole.crop((left, top, left + width, top + height)), (arcs * (width + 4), 0))
            ImageDraw.Draw(frame).text((arcs * (width + 4) + width / 2, 24), title, font=font, anchor="mm")
    return frames + frames[-2:0:-1]


def save_animation(frames: list[Image.Image], path: Path, durations: list[int]) -> None:
    # With one palette, a frame stores only what differs from the one before.
    palette = frames[len(frames) // 3].quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(path, save_all=True, append_images=rest, loop=0, duration=durations)


if __name__ == "__main__":
    folder = ROOT / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, opened(build(Path(scratch)), SIZE) as window:
        window(SCENE)
        window.open_tab()
        viewport(window)[0].save(folder / "panel.png", optimize=True)
        dragged = drag(window)
        save_animation(dragged, folder / "drag.gif", [700, *[80] * (len(dragged) - 2), 1400])
        save_animation(side_by_side(window), folder / "door.gif", [500, *[70] * 23] * 2)
