"""Take the README's screenshot and animations in a real Blender window, into docs/images."""

import tempfile
from math import cos, radians, sin
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from build import ROOT, build
from window import Window, opened

# The drag, as bearings in degrees round the hinge on the screen: the door is opened, and let back a little.
BEARINGS = [*range(-6, -96, -6), *range(-90, -59, 6)]
RING_RADIUS = 82  # in pixels, as are the other sizes
WIDEST_RADIUS = 150
POINTER = ((0, 0), (0, 19), (5, 14), (14, 14))

HALF_WIDTH = 460  # of the side-by-side animation
HALF_HEIGHT = 480
DIVIDER = 4
TITLE_SIZE = 24
LAST_FRAME = 25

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
bpy.ops.pivot_rotate.save_pivot(name="Hinge", axis_vector=(0, 0, -1), choose=True)
settings = C.scene.pivot_rotate
settings.angle = radians(70)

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
bpy.ops.pivot_rotate.rotate(pivot_type="SAVED", pivot_name="Hinge", angle=radians(150), key_arcs={arcs})
space.overlay.show_overlays = space.show_region_toolbar = space.show_region_ui = False
bpy.data.batch_remove([obj for obj in C.scene.objects if obj.name.startswith("Wall")])
view.view_location, view.view_distance = (2.15, -0.15, 1.05), 6
view.view_rotation = Euler((radians(55), 0, radians(-42))).to_quaternion()
"""


def viewport(window: Window, with_pointer: bool = False) -> Image.Image:
    """Return a picture of the 3D viewport. The mouse pointer has to be drawn in, since its events are simulated."""
    screen = window.picture()
    if with_pointer:
        tip_x, tip_y = window.mouse[0], screen.height - window.mouse[1]
        ImageDraw.Draw(screen).polygon([(tip_x + x, tip_y + y) for x, y in POINTER], fill="white", outline="black")
    left, bottom, width, height = window("area().x, area().y, area().width, area().height")
    top = screen.height - bottom - height
    return screen.crop((left, top, left + width, top + height))


def drag(window: Window) -> list[Image.Image]:
    """Return the frames of the door being opened with the tool's ring."""
    window("settings.angle = 0; bpy.ops.wm.tool_set_by_id(name='pivot_rotate.tool')")
    x, y = window("on_screen(C.scene.cursor.location)")
    window.hover((x + RING_RADIUS, y))
    frames = [viewport(window, with_pointer=True)]

    window.event("LEFTMOUSE", "PRESS")
    for number, bearing in enumerate(BEARINGS):
        radius = min(RING_RADIUS + 4 * number, WIDEST_RADIUS)
        window.move((x + radius * cos(radians(bearing)), y + radius * sin(radians(bearing))))
        frames.append(viewport(window, with_pointer=True))
    window.event("LEFTMOUSE", "RELEASE")
    frames.append(viewport(window, with_pointer=True))

    if abs(window("degrees(C.object.rotation_euler.z)") - BEARINGS[-1]) > 2:
        raise SystemExit("The mouse missed the ring")
    return frames


def playback(window: Window, title: str, with_arcs: bool) -> list[Image.Image]:
    """Return the frames of a door that plays from one pose to another, under a title."""
    window("bpy.ops.wm.read_homefile(use_factory_startup=True)")
    window(SCENE + KEYED.format(arcs=with_arcs))
    font = ImageFont.load_default(TITLE_SIZE)
    frames = []
    for number in range(1, LAST_FRAME + 1):
        window(f"C.scene.frame_set({number})")
        whole = viewport(window)
        left = (whole.width - HALF_WIDTH) // 2
        top = (whole.height - HALF_HEIGHT) // 2 - TITLE_SIZE
        frame = whole.crop((left, top, left + HALF_WIDTH, top + HALF_HEIGHT))
        ImageDraw.Draw(frame).text((HALF_WIDTH / 2, TITLE_SIZE), title, font=font, anchor="mm")
        frames.append(frame)
    return frames


def side_by_side(window: Window) -> list[Image.Image]:
    """Return the frames of two poses of a door, as Blender plays them and as an arc, there and back."""
    usual = playback(window, "Two keys, the usual way", with_arcs=False)
    ours = playback(window, "Two keys, with Pivot Rotate", with_arcs=True)
    frames = []
    for left, right in zip(usual, ours):
        frame = Image.new("RGB", (2 * HALF_WIDTH + DIVIDER, HALF_HEIGHT))
        frame.paste(left, (0, 0))
        frame.paste(right, (HALF_WIDTH + DIVIDER, 0))
        frames.append(frame)
    return [*frames, *reversed(frames[1:-1])]


def save_animation(frames: list[Image.Image], path: Path, milliseconds: list[int]) -> None:
    """Save a GIF with one palette, so that a frame stores only what differs from the one before."""
    palette = frames[len(frames) // 3].quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(path, save_all=True, append_images=rest, loop=0, duration=milliseconds)


def main() -> None:
    folder = ROOT / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, opened(build(Path(scratch))) as window:
        window(SCENE)
        window.open_tab()
        viewport(window).save(folder / "panel.png", optimize=True)

        dragged = drag(window)
        save_animation(dragged, folder / "drag.gif", [700, *[80] * (len(dragged) - 2), 1400])
        one_way = [500, *[70] * (LAST_FRAME - 2)]
        save_animation(side_by_side(window), folder / "door.gif", one_way * 2)


if __name__ == "__main__":
    main()
