"""The recipes of Roll, Find Contact and Follow Pivot by clicks, and the drag's stop at contact."""

from math import asin, cos, radians, sin

import numpy as np
import pytest

from driving import (
    IMPORT,
    TOOL,
    button,
    choose_angle,
    click,
    enter,
    hold,
    import_model,
    matrix,
    on_ring,
    open_roll,
    pixels,
    place,
    played,
    undo,
)

CAR = """
car = C.object
car.location, car.rotation_euler = (0, 0, 0), (0, 0, 0)
for frame, x in ((60, 7), (1, 0)):
    car.location.x = x
    car.keyframe_insert("location", frame=frame)
for y in (-1.2, 1.2):
    bpy.ops.mesh.primitive_cylinder_add(radius=0.4, depth=0.2, location=(0, y, -1), rotation=(pi / 2, 0, 0))
    C.object.parent = car
for wheel in car.children:
    wheel.select_set(True)
bpy.ops.ed.undo_push()
"""
SPINS = "[wheel.rotation_euler.y for wheel in bpy.data.objects['Cube'].children]"

LADDER = """
bpy.data.objects.remove(C.object)
bpy.ops.mesh.primitive_cube_add(size=1, location=(1.1, 0, 2), scale=(0.2, 3, 4))
bpy.ops.mesh.primitive_cube_add(size=1, location=(-0.05, 0, 1.5), scale=(0.1, 0.5, 3))
C.scene.cursor.location = 0, 0, 0
C.scene.pivot_rotate.axis = "Y"
bpy.ops.ed.undo_push()
"""

# A lid that is 0.3 thick stands open by 136°, on the back top edge of its box.
THICK_LID = f"""
{IMPORT}
C.object.location, C.object.rotation_euler = (0, 0, 0), (0, 0, 0)
bpy.ops.mesh.primitive_cube_add(location=(0, 0, 1.15), scale=(1, 1, 0.15))
pr.rotate(C.object, (0, 1, 1), axis="X", angle=radians(-136))
s = C.scene.pivot_rotate
s.pivot_type, s.pivot_point, s.axis, s.axis_vector = "POINT", (0, 1, 1), "CUSTOM", (1, 0, 0)
view = region().data
view.view_location, view.view_distance = (0, 1, 1), 9
view.view_rotation = Euler((pi / 2, 0, pi / 2)).to_quaternion()  # along the hinge
{TOOL}
"""
HINGE = (0, 1, 1)

RUNNER = """
runner, camera = C.object, bpy.data.objects["Camera"]
for frame, x in ((24, 9), (1, 0)):
    runner.location = x, 0, 0
    runner.keyframe_insert("location", frame=frame)
camera.location = 0, -4, 0
runner.select_set(False)
camera.select_set(True)
C.view_layer.objects.active = camera
s = C.scene.pivot_rotate
s.pivot_type, s.pivot_object, s.source, s.angle = "OBJECT", runner, "ANGLE", 2 * pi
"""


def adjust(w, assignment):
    """Change a property of the last operator and redo it, as Adjust Last Operation does."""
    w(f"C.window_manager.operators[-1].properties.{assignment}")
    w("bpy.ops.ed.undo_redo()")


def test_wheels_roll_at_one_click_and_can_be_adjusted(w):
    w(CAR)
    open_roll(w)
    assert "Roll as Wheel on Z" in w.texts("PIVOT_ROTATE_PT_roll")
    click(w, "Roll")
    adjust(w, "radius = 2")
    assert played(w, 60, SPINS) == pytest.approx([7 / 2] * 2, abs=1e-4)
    assert button(w, "Rotate Animation")  # the lowest button of Animate is still in sight
    click(w, "Roll")
    assert played(w, 60, SPINS) == pytest.approx([7 / 0.4] * 2, abs=1e-4)


IMPORTED_CAR = """
parts = list(C.selected_objects)
size = max(max(obj.dimensions) for obj in parts)
bpy.ops.object.empty_add()
car = C.object
for obj in parts:
    obj.parent = obj.parent or car
for frame, x, y, heading in ((49, 2.5, -3.5, 1.3), (25, 0.5, -2, 0.5), (1, 0, 0, 0)):
    car.location, car.rotation_euler.z = (x * size, y * size, 0), heading
    car.keyframe_insert("location", frame=frame)
    car.keyframe_insert("rotation_euler", frame=frame)
wheels = [obj for obj in parts if "wheel" in obj.name.lower()]
car.select_set(False)
for obj in wheels:
    obj.select_set(True)
C.view_layer.objects.active = wheels[0]
bpy.ops.ed.undo_push()
"""


@pytest.mark.parametrize(("name", "radius"), [("truck.glb", 0.3), ("taxi.fbx", 0.072)])
def test_an_imported_car_is_steered_and_rolled_and_the_panel_tells_of_a_new_path(w, name, radius, tmp_path):
    import_model(w, name, tmp_path)
    w(IMPORTED_CAR)
    start = played(w, 1)
    open_roll(w)
    click(w, "Steer")
    click(w, "Roll")
    assert w("C.window_manager.operators[-1].properties.radius") == pytest.approx(radius, rel=0.02)

    before, now, after = (played(w, frame) for frame in (29, 30, 31))
    axle, step = now[:3, :3] @ np.linalg.inv(start[:3, :3])[:, 0], (after - before)[:3, 3]
    assert abs(axle @ step) / np.linalg.norm(step) < sin(radians(1))

    def is_out_of_date():
        return "out of date" in " ".join(w.texts("PIVOT_ROTATE_PT_main"))

    assert not is_out_of_date()
    w("car.location.x += size; car.keyframe_insert('location', frame=49); C.scene.frame_set(1)")
    w("import time; time.sleep(0.5)")  # Blender reports no change that a script makes so
    assert is_out_of_date()
    click(w, "Roll")
    assert not is_out_of_date()


def test_the_chest_opens_until_it_touches_and_shuts_again(w, tmp_path):
    import_model(w, "chest.glb", tmp_path)
    w("C.view_layer.objects.active = bpy.data.objects['chest_lid']; bpy.data.objects['chest'].select_set(False)")
    w("s = C.scene.pivot_rotate; s.pivot_type, s.source, s.axis, s.angle = 'ORIGIN', 'ANGLE', 'X', -1")
    shut = matrix(w)
    click(w, "Save Pivot")
    click(w, "Find Contact")
    assert w("s.angle") == pytest.approx(radians(-185.738), abs=1e-4)
    click(w, "Rotate")
    enter(w, "Open", 0)
    assert matrix(w) == pytest.approx(shut, abs=1e-4)


def test_the_automatic_refit_leaves_a_roll_over_an_arc(w):
    w(f"{CAR}{IMPORT}")
    w("pr.animate(car.children, 'BOUNDS', axis='Z', space='LOCAL', angle=2, frames=(1, 60))")
    open_roll(w, has_keys=True)
    click(w, "Roll")
    w.picture()
    assert played(w, 60, SPINS) == pytest.approx([7 / 0.4] * 2, abs=1e-4)


def test_a_refused_roll_offers_its_fields(w):
    w(f"{CAR}bpy.ops.object.empty_add(rotation=(0, 0, 1)); C.object.parent = car")
    open_roll(w)
    click(w, "Roll")
    assert w("C.object.animation_data is None")
    w("C.object.select_set(False); car.children[0].select_set(True)")
    w.press("RET")  # which only an open dialog takes for Roll
    assert w("car.children[0].animation_data is not None")


def test_a_ladder_is_tipped_until_it_touches(w):
    w(LADDER)
    choose_angle(w)
    click(w, "Find Contact")
    assert w("C.scene.pivot_rotate.angle") == pytest.approx(asin(1 / 3), abs=1e-5)
    assert pixels(w) > 20  # the preview's arc
    undo(w)
    assert w("C.scene.pivot_rotate.angle") == pytest.approx(radians(90))

    click(w, "Find Contact")
    click(w, "Rotate")
    assert (matrix(w) @ (0.05, 0, 1.5, 1))[0] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("bearing", "goal"),
    [(121, (1, -0.97, 0.97)), (146, (1, -0.97, 0.97)), (146, (1, -0.97, -0.97))],
    ids=["lined up short of the box", "lined up in the box", "far beyond"],
)
def test_the_snap_shuts_a_thick_lid(w, bearing, goal):
    w(THICK_LID)
    hold(w, on_ring(w, HINGE, (1, 0, 0), towards=(0, -cos(radians(bearing)), sin(radians(bearing)))))
    w.move(place(w, (1, 0, 2.5)))
    w.move(place(w, goal))
    w.event("S", "PRESS")
    w.event("LEFTMOUSE", "RELEASE")
    w.event("S", "RELEASE")
    assert w("degrees(C.window_manager.operators[-1].properties.angle)") == pytest.approx(136, abs=0.01)
    assert matrix(w)[:3] == pytest.approx(np.column_stack([np.eye(3), (0, 0, 1.15)]), abs=1e-4)


def test_a_camera_follows_a_runner(w):
    w(RUNNER)
    click(w, "Follow Pivot")
    click(w, "Animate Turn")
    for frame in (7, 15, 24):
        assert played(w, frame, "(camera.location - runner.location).length") == pytest.approx(4, abs=1e-3)
