"""Take the animation of rolling wheels in a real Blender window, into docs/images."""

import tempfile
from pathlib import Path

from PIL import Image

from build import ROOT, build
from pictures import save_animation, viewport
from window import Window, opened

WIDTH = 720  # in pixels
HEIGHT = 300
LAST_FRAME = 41
MILLISECONDS_A_FRAME = 70

# A striped floor in a bare viewport.
STAGE = """
bpy.data.batch_remove(C.scene.objects)
def finish(colour, parent):
    C.object.color, C.object.parent = (*colour, 1), parent
    return C.object
def box(place, size, colour, parent=None):
    bpy.ops.mesh.primitive_cube_add(size=1, location=place, scale=size)
    return finish(colour, parent)
for x in range(-7, 8):
    box((x, 0, -0.05), (1, 3, 0.1), (0.5, 0.48, 0.44) if x % 2 else (0.36, 0.34, 0.31))

C.preferences.system.viewport_aa = "FXAA"  # which a software renderer draws much sooner
space = area().spaces[0]
space.shading.color_type = "OBJECT"
space.overlay.show_overlays = space.show_gizmo = space.show_region_toolbar = False
view = region().data
"""

# A tractor drives forwards and reverses. Only it has keys, until Roll gives the wheels theirs.
SCENE = """
def wheel(x, y, radius):
    bpy.ops.mesh.primitive_cylinder_add(radius=radius, depth=0.3, location=(x, y, radius), rotation=(pi / 2, 0, 0))
    tyre = finish((0.06, 0.06, 0.07), tractor)
    box((0, 0, 0), (1.8 * radius, 0.1, 0.34), (1, 0.8, 0.05), tyre)
    box((0, 0, 0), (0.1, 1.8 * radius, 0.33), (0.9, 0.9, 0.88), tyre)
    return tyre

bpy.ops.object.empty_add(location=(0, 0, 0))
tractor = C.object
box((0.1, 0, 0.9), (2.5, 0.9, 0.7), (0.7, 0.1, 0.07), tractor)
box((-0.7, 0, 1.65), (0.9, 0.9, 0.8), (0.55, 0.72, 0.85), tractor)
wheels = [wheel(x, y, radius) for x, radius in ((-0.8, 0.75), (1, 0.4)) for y in (-0.65, 0.65)]
for frame, x in ((1, -2), (21, 2), (41, -2)):
    tractor.location.x = x
    tractor.keyframe_insert("location", frame=frame)

bpy.ops.object.select_all(action="DESELECT")
for tyre in wheels:
    tyre.select_set(True)
C.view_layer.objects.active = wheels[0]
bpy.ops.pivot_rotate.roll()

view.view_location, view.view_distance = (0, 0, 0.75), 10
view.view_rotation = Euler((radians(78), 0, radians(12))).to_quaternion()
"""


def picture_at(window: Window, frame: int) -> Image.Image:
    """Return the middle of the viewport at a frame."""
    window(f"C.scene.frame_set({frame})")
    whole = viewport(window)
    left = (whole.width - WIDTH) // 2
    top = (whole.height - HEIGHT) // 2
    return whole.crop((left, top, left + WIDTH, top + HEIGHT))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, opened(build(Path(scratch))) as window:
        window(STAGE + SCENE)
        frames = [picture_at(window, frame) for frame in range(1, LAST_FRAME)]  # the last is the first again
    save_animation(frames, ROOT / "docs" / "images" / "wheels.gif", [MILLISECONDS_A_FRAME] * len(frames))


if __name__ == "__main__":
    main()
