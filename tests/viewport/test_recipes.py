"""The README's first minute and the recipes, by clicks, on a laptop's screen. `find_button` never scrolls."""

from math import pi, radians, tau

import numpy as np
import pytest

from driving import (
    DOWN,
    IMPORT,
    choose_angle,
    choose_axis,
    choose_pivot,
    click,
    enter,
    hold,
    matrix,
    on_ring,
    pick,
    place,
    played,
    press_in_viewport,
)
from support import assert_exact, moved, turn

X_AXIS = (1, 0, 0)

DOOR = """
C.object.location, C.object.scale = (0.5, 0, 0), (1.5, 0.2, 2)
"""
HINGE = (-1, -0.2, 0)

FOOT = """
bpy.data.objects.remove(C.object)
bpy.ops.object.armature_add(enter_editmode=True)
C.object.data.edit_bones[0].tail = 0, 3, 0
bpy.ops.object.mode_set(mode="POSE")
bpy.ops.pose.select_all(action="SELECT")
C.object.data.bones.active = C.object.data.bones[0]
"""
FOOT_MATRIX = "C.active_pose_bone.matrix"

WHEELS = """
car = C.object
car.rotation_euler.z = 0.5
wheels = []
for x in (-2, 2):
    bpy.ops.mesh.primitive_cylinder_add(location=(x, 2, 0), rotation=(0, 0, 0))
    C.object.data.transform(Matrix.Translation((0.3, 0, 0.2)) @ Matrix.Rotation(pi / 2, 4, "X"))
    C.object.parent = car
    wheels.append(C.object)
for wheel in wheels:
    wheel.select_set(True)
"""


@pytest.fixture
def w(blender):
    """The default scene, with our tab open, and the count of clicks at zero."""
    blender("bpy.ops.wm.read_homefile(use_factory_startup=True)")
    blender.open_tab()
    blender.clicks = 0
    yield blender
    blender("None")


def click_tool(w):
    """Click our tool, which is the seventh in the toolbar."""
    left, top = w("region('TOOLS').x, region('TOOLS').y + region('TOOLS').height")
    w.click((left + 28, top - 250))


def start_posing(w):
    """Key the pose with I, and switch on auto-keying, whose button is Blender's own."""
    press_in_viewport(w, "I")
    w("C.tool_settings.use_keyframe_insert_auto = True")


def drag_ring(w, pivot, axis, degrees):
    hold(w, on_ring(w, pivot, axis))
    w.type(f"{degrees}")
    w.event("LEFTMOUSE", "RELEASE")


def assert_on_hinge(world, start, point, axis):
    """Check that the pose is the start turned about the hinge, by any angle."""
    along_hinge = [point, np.add(point, axis)]
    assert moved(world @ np.linalg.inv(start), along_hinge) == pytest.approx(np.array(along_hinge), abs=4e-4)


def test_the_first_minute(w):
    pick(w, (1, -1, 0.2))
    click(w, "Animate Turn")
    assert w.clicks == 3
    for frame in (1, 9, 24):
        assert_exact(played(w, frame), turn((1, -1, 0), DOWN, pi / 2 * (frame - 1) / 23))


def pose_door(w):
    """Follow the door's recipe, and return the shut door's matrix."""
    w(DOOR)
    shut = matrix(w)
    pick(w, np.add(HINGE, (0, 0, 0.4)))
    click(w, "Save Pivot")
    start_posing(w)
    w("C.scene.frame_set(25)")
    click(w, "Rotate")
    return shut


def test_a_door(w):
    shut = pose_door(w)
    assert w.clicks == 4
    for frame, degrees in ((1, 0), (13, 45), (25, 90)):
        assert_exact(played(w, frame), turn(HINGE, DOWN, radians(degrees)) @ shut)


def test_a_door_keeps_its_hinge_through_apply_scale_set_origin_and_its_file(w):
    corners = "[C.object.matrix_world @ vertex.co for vertex in C.object.data.vertices]"
    w("C.preferences.edit.key_insert_channels = {'LOCATION', 'ROTATION'}")  # a keyed scale would undo Apply Scale
    pose_door(w)
    w("C.tool_settings.use_keyframe_insert_auto = False")
    before = matrix(w, corners)
    hinge_corners = np.linalg.norm(before[:, :2] - HINGE[:2], axis=1) < 1e-4
    assert hinge_corners.sum() == 2

    w("bpy.ops.object.transform_apply('EXEC_DEFAULT', True, location=False, rotation=False, scale=True)")
    w("C.scene.cursor.location = 0, 1, -2; bpy.ops.object.origin_set('EXEC_DEFAULT', True, type='ORIGIN_CURSOR')")
    w("path = bpy.utils.user_resource('CONFIG', create=True) + '/door.blend'")
    w("bpy.ops.wm.save_as_mainfile(filepath=path)")
    w("bpy.ops.wm.open_mainfile(filepath=path)")
    w.open_tab()

    before = matrix(w, corners)
    click(w, "Rotate")
    edge = before[hinge_corners]
    assert matrix(w, corners) == pytest.approx(moved(turn(edge[0], DOWN, pi / 2), before), abs=2e-4)


def test_a_foot_heel_then_toe(w):
    w(f"{FOOT}{IMPORT}")
    heel, toe = (0, -1, 0), (0, 3, 0)
    flat = matrix(w, FOOT_MATRIX)

    w(f"C.scene.cursor.location = {heel}")
    choose_angle(w)
    choose_axis(w, "X")
    click(w, "Save Pivot")
    w(f"C.scene.cursor.location = {toe}")
    choose_pivot(w, "Cursor")
    click(w, "Save Pivot")

    start_posing(w)
    click_tool(w)
    w("C.scene.frame_set(11)")
    w.click(place(w, heel))
    drag_ring(w, heel, X_AXIS, 30)
    assert w.clicks == 10

    assert_exact(played(w, 11, FOOT_MATRIX), turn(heel, X_AXIS, radians(30)) @ flat)
    assert_on_hinge(played(w, 4, FOOT_MATRIX), flat, heel, X_AXIS)
    w("C.scene.frame_set(1)")
    assert w("pr.saved_pivots(C.active_pose_bone)['Hinge 2'].axis") == pytest.approx(X_AXIS, abs=1e-5)


def test_wheels(w):
    w(WHEELS)
    wheel_matrices = "[wheel.matrix_world for wheel in wheels]"
    starts = matrix(w, wheel_matrices)

    choose_pivot(w, "Bounds")
    choose_angle(w)
    choose_axis(w, "Y", "Local")
    enter(w, "Angle", 360)
    click(w, "Repeat")
    click(w, "Animate Turn")
    assert w.clicks == 9

    for frame in (7, 100):
        expected = starts @ turn((0.3, 0, 0.2), (0, 1, 0), tau * (frame - 1) / 23)
        assert played(w, frame, wheel_matrices) == pytest.approx(expected, abs=2e-4)
