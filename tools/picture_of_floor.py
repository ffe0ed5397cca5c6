"""Take the animation of the Floor pivot in a real Blender window, into docs/images."""

import tempfile
from pathlib import Path

from picture_of_wheels import STAGE, picture_at

from build import ROOT, build
from pictures import save_animation
from window import opened

LAST_FRAME = 49
MILLISECONDS_A_FRAME = 60
MILLISECONDS_AT_REST = 600

# The crate gets one press of Animate Turn. The stool and the bottle are posed with Rotate and auto-keying.
SCENE = """
def cone(place, radii, height, colour, parent, lean=(0, 0, 0)):
    bpy.ops.mesh.primitive_cone_add(radius1=radii[0], radius2=radii[1], depth=height, location=place, rotation=lean)
    return finish(colour, parent)
def root(x):
    bpy.ops.object.empty_add(location=(x, 0, 0))
    return C.object
def take(obj):
    bpy.ops.object.select_all(action="DESELECT")
    obj.select_set(True)
    C.view_layer.objects.active = obj
def rock(obj, poses):
    take(obj)
    for name in ("location", "rotation_euler"):
        obj.keyframe_insert(name, frame=1)
    for (_, before), (frame, angle) in zip([(1, 0), *poses], poses):
        C.scene.frame_set(frame)
        bpy.ops.pivot_rotate.rotate(pivot_type="FLOOR", axis="Y", angle=radians(angle - before))

wood, dark, red, green = (0.75, 0.45, 0.18), (0.4, 0.2, 0.08), (0.7, 0.1, 0.07), (0.1, 0.5, 0.22)

crate = box((-3.3, 0, 0.6), (0.9, 1, 1.2), wood)
crate.modifiers.new("Bevel", "BEVEL").width = 0.1
box((0, 0, 0.2), (0.6, 1.03, 0.14), dark, crate)

stool = root(1.55)
cone((0, 0, 1.25), (0.45, 0.45), 0.12, red, stool)
for x, y in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
    cone((0.32 * x, 0.32 * y, 0.605), (0.04, 0.06), 1.22, wood, stool, lean=(0.13 * y, -0.13 * x, 0))

bottle = root(3.2)
for height, length, radii in ((0.45, 0.9, (0.25, 0.25)), (1.05, 0.3, (0.25, 0.09)), (1.38, 0.36, (0.09, 0.08))):
    cone((0, 0, height), radii, length, green, bottle)

take(crate)
bpy.ops.pivot_rotate.animate(pivot_type="FLOOR", axis="Y", angle=radians(270), frames=(1, 49), easing="EASE_IN_OUT")
C.tool_settings.use_keyframe_insert_auto = True
rock(stool, [(9, -24), (21, 17), (31, -10), (39, 5), (45, 0)])
rock(bottle, [(8, 20), (18, -15), (27, 10), (35, -6), (42, 3), (48, 0)])

view.view_location, view.view_distance = (0, 0, 0.6), 10.5
view.view_rotation = Euler((radians(80), 0, radians(6))).to_quaternion()
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, opened(build(Path(scratch))) as window:
        window(STAGE + SCENE)
        frames = [picture_at(window, frame) for frame in range(1, LAST_FRAME + 1)]
    milliseconds = [MILLISECONDS_AT_REST, *[MILLISECONDS_A_FRAME] * (len(frames) - 2), MILLISECONDS_AT_REST]
    save_animation(frames, ROOT / "docs" / "images" / "floor.gif", milliseconds)


if __name__ == "__main__":
    main()
