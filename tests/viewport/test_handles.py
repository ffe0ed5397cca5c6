"""The tool's handles and keys, in a real window."""

from math import cos, pi, radians, sin

import numpy as np
import pytest

from driving import (
    BITS,
    CURSOR,
    IMPORT,
    TOOL,
    UP,
    Dial,
    hold,
    matrix,
    on_ring,
    pixels,
    place,
    press_in_viewport,
    running,
    undo,
)
from support import assert_exact, moved, turn

PANEL = "(C.scene.pivot_rotate.pivot_type, C.scene.pivot_rotate.axis), C.scene.pivot_rotate.pivot_point"


@pytest.mark.parametrize("space", ["GLOBAL", "LOCAL"])
@pytest.mark.parametrize("ring", ["X", "Y", "Z", "view"])
def test_each_ring_turns_about_its_axis_and_can_be_cancelled_and_undone(w, ring, space):
    w(f"{TOOL}; C.scene.pivot_rotate.space = {space!r}; bpy.ops.ed.undo_push()")
    w("region().data.view_rotation = Euler((radians(55), 0, radians(60))).to_quaternion()")
    before, bits = matrix(w), w(BITS)
    axes = np.eye(3) if space == "GLOBAL" else before[:3, :3]
    axis = matrix(w, "region().data.view_matrix")[2, :3] if ring == "view" else axes[:, "XYZ".index(ring)]
    for finish in ("ESC", "RET"):
        hold(w, on_ring(w, CURSOR, axis, 101 if ring == "view" else 82))
        w.type("25")
        assert_exact(matrix(w), turn(CURSOR, axis, radians(25)) @ before)
        w.press(finish)
        w.event("LEFTMOUSE", "RELEASE")
        assert (w(BITS) == bits) == (finish == "ESC")
    assert_exact(matrix(w), turn(CURSOR, axis, radians(25)) @ before)
    undo(w)
    assert w(BITS) == bits


def test_the_rings_have_the_axes_colours_and_a_hinge_has_one(w):
    w("space = area().spaces[0]; space.show_gizmo_navigate = space.overlay.show_overlays = False")
    without = [pixels(w, f"axis_{letter}") for letter in "xyz"]
    hinge, deselect = "s.axis, s.axis_vector = 'CUSTOM', (0, 1, 0)", "C.object.select_set(False)"
    for change, expected in ((TOOL, [True] * 3), (hinge, [False, True, False]), (deselect, [False] * 3)):
        w(f"s = C.scene.pivot_rotate; {change}")
        assert [bool(pixels(w, f"axis_{letter}") > old + 60) for letter, old in zip("xyz", without)] == expected


@pytest.mark.parametrize(
    ("aim", "point", "axis"),
    [((0.98, -0.97, 1), (1, -1, 1), None), ((0.3, -0.97, 1), (0, -1, 1), (1, 0, 0)), ((0.3, 0.2, 1), None, UP)],
    ids=["vertex", "edge", "face"],
)
def test_the_centre_is_dragged_onto_the_geometry_and_the_targets_stay(w, aim, point, axis):
    w(f"{TOOL}; C.scene.pivot_rotate.axis = 'CUSTOM'; bpy.ops.ed.undo_push()")
    space, bits, panel = matrix(w), w(BITS), w(PANEL)
    for finish in ("a click", "ESC", "drop"):
        hold(w, place(w, CURSOR), "move_pivot")
        if finish != "a click":
            w.move(place(w, moved(space, aim)[0]))
        if finish == "ESC":
            w.press("ESC")
        w.event("LEFTMOUSE", "RELEASE")
        assert (w(PANEL) == panel) == (finish != "drop") and not running(w)
    (kind, chosen), picked = w(PANEL)
    assert (kind, chosen) == ("POINT", "CUSTOM" if axis else "Z") and w(BITS) == bits
    assert picked == pytest.approx(moved(space, point or aim)[0], abs=1e-5 if point else 0.04)
    assert not axis or abs(space[:3, :3] @ axis @ w("C.scene.pivot_rotate.axis_vector")) == pytest.approx(1)
    undo(w)
    assert w(PANEL) == panel and w("C.scene.cursor.location") == list(CURSOR)


def test_away_from_the_geometry_the_centre_follows_the_mouse(w):
    w(f"{TOOL}; bpy.ops.view3d.view_axis(type='TOP')")
    hold(w, place(w, CURSOR), "move_pivot")
    w.move(place(w, (-3, -2, 0)))
    w.event("LEFTMOUSE", "RELEASE")
    assert w("C.scene.pivot_rotate.pivot_point") == pytest.approx((-3, -2, 0), abs=0.03)


def test_a_click_on_a_dot_chooses_it_and_its_ring_turns_about_the_saved_axis(w):
    w(f"{IMPORT}; pr.save_pivot(C.object, 'Hinge', (2, 0, 1), axis=(1, 0, 1))")
    w("pr.save_pivot(C.object, 'Tip', (4, 3, 0))")
    w(f"C.object.location.x -= 1; {TOOL}; bpy.ops.ed.undo_push()")
    before, chosen = matrix(w), "C.scene.pivot_rotate.pivot_type, C.scene.pivot_rotate.pivot_name"
    for name, point in (("Tip", (3, 3, 0)), ("Hinge", (1, 0, 1))):
        w.click(place(w, point))
        assert w(chosen) == ["SAVED", name] and w("[obj.name for obj in C.selected_objects]") == ["Cube"]
    axis = np.array((1, 0, 1)) / 2**0.5
    hold(w, on_ring(w, (1, 0, 1), axis))
    w.type("40\n")
    w.event("LEFTMOUSE", "RELEASE")
    assert_exact(matrix(w), turn((1, 0, 1), axis, radians(40)) @ before)
    undo(w)
    undo(w)
    assert w(chosen) == ["SAVED", "Tip"]
    assert_exact(matrix(w), before)


LID = """
C.object.location, C.object.rotation_euler = (0, 0, 0), (0, 0, 0)
bpy.ops.mesh.primitive_plane_add(location=(0, 0, 1))
from bl_ext.user_default import pivot_rotate as pr
pr.rotate(C.object, (0, 1, 1), axis='X', angle=radians(-70))
s = C.scene.pivot_rotate
s.pivot_type, s.pivot_point, s.axis, s.axis_vector = 'POINT', (0, 1, 1), 'CUSTOM', (1, 0, 0)
view = region().data
view.view_distance, view.view_rotation = 9, Euler((radians(65), 0, radians(50))).to_quaternion()
"""
SHUT = "[(C.object.matrix_world @ each.co).z for each in (mesh.verts if C.mode != 'OBJECT' else mesh.vertices)]"


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_the_snap_lays_a_lid_on_its_box(w, mode):
    w(LID + f"{TOOL}; mesh = C.object.data")
    if mode == "EDIT":
        w(f"import bmesh; bpy.ops.object.mode_set(mode='EDIT'); {TOOL}")
    w("bpy.ops.ed.undo_push()")

    def heights():
        w("mesh = C.object.data if C.mode == 'OBJECT' else bmesh.from_edit_mesh(C.object.data)")
        return w(SHUT)

    start = heights()
    for finish in ("cancel", "let go"):
        # The ring is taken a little off the lid's plane, where it is in front of the lid.
        hold(w, on_ring(w, (0, 1, 1), (1, 0, 0), towards=(0, -np.cos(radians(58)), np.sin(radians(58)))))
        w.move(place(w, (0.97, -0.97, 1)))
        free = heights()
        assert free != pytest.approx([1] * 4, abs=0.02)
        w.event("S", "PRESS")
        assert heights() == pytest.approx([1] * 4, abs=1e-4)
        if finish == "cancel":
            w.event("S", "RELEASE")
            assert heights() == pytest.approx(free, abs=1e-4)
            w.press("ESC")
        w.event("LEFTMOUSE", "RELEASE")
        assert heights() == pytest.approx(start if finish == "cancel" else [1] * 4, abs=1e-4)
    w.event("S", "RELEASE")
    undo(w)
    assert heights() == start


def test_a_ring_that_is_taken_in_the_air_snaps_its_own_point(w):
    # The other cube is below the turn, which would stop at it.
    w("cube = C.object; bpy.ops.mesh.primitive_cube_add(location=(-3, 2, -3)); C.object.select_set(False)")
    w("cube.select_set(True); C.view_layer.objects.active = cube")
    before, dial = matrix(w), Dial(w)
    w.event("S", "PRESS")
    w.move(place(w, (-2.03, 1.03, -2)))
    dial.release()
    w.event("S", "RELEASE")
    assert matrix(w) == pytest.approx(turn(CURSOR, UP, 3 * pi / 4) @ before, abs=0.04)  # as near as a pixel of the ring


def test_with_the_tool_the_preview_is_the_circle_of_the_ring_under_the_mouse(w):
    def is_drawn(point):
        x, y = (round(each) for each in place(w, point))
        picture = np.array(w.picture(), int)[::-1][y - 3 : y + 4, x - 3 : x + 4]
        return bool(((picture[..., 1] > picture[..., 0] + 30) & (np.ptp(picture[..., 1:], axis=-1) < 15)).any())

    w(f"{TOOL}; C.object.location = 2, 1, 0")
    w.move(w("region().x + 200, region().y + 100"))
    about_z, about_x = (-2, -3, 0), (2, -1, -2)
    assert is_drawn(about_z) and not is_drawn(about_x)
    for step in (1, 0):
        w.move(on_ring(w, CURSOR, (1, 0, 0), towards=(0, -1, 1)) + step)
    assert is_drawn(about_x) and not is_drawn(about_z)


@pytest.mark.parametrize(
    "data", ["'nonsense'", "json.dumps({str(n): dict(point=[n, 0, 0], axis=None) for n in range(1000)})"]
)
def test_damaged_pivots_and_a_thousand_of_them_are_drawn_with_no_traceback(w, data):
    w(f"import json; C.object['pivot_rotate_pivots'] = {data}; {TOOL}")
    w("s = C.scene.pivot_rotate; s.pivot_type, s.pivot_name = 'SAVED', '7'")
    assert (pixels(w, "gizmo_secondary") > 200) == ("json" in data)
    w("bpy.ops.wm.call_menu(name='PIVOT_ROTATE_MT_pivot')")
    w.press("ESC")


@pytest.mark.parametrize(
    ("setup", "keys", "axis"),
    [
        ("None", "", UP),
        ("None", "Z", UP),
        ("None", "X", (1, 0, 0)),
        ("None", "XX", (cos(radians(30)), sin(radians(30)), 0)),
        ("bpy.ops.pivot_rotate.save_pivot(axis_vector=(0, 1, 1), choose=True)", "", (0, 1, 1)),
    ],
    ids=["the panel's axis", "Z", "X", "X again", "a saved hinge"],
)
def test_with_the_tool_r_turns_about_its_pivot(w, setup, keys, axis):
    w(f"{setup}; {TOOL}")
    before = matrix(w)
    press_in_viewport(w, "R")
    for key in keys:
        w.press(key)
    w.type("40")
    w.press("LEFTMOUSE")
    assert_exact(matrix(w), turn(CURSOR, axis, radians(40)) @ before)
    assert not running(w) and w("[obj.name for obj in C.selected_objects]") == ["Cube"]


def test_without_the_tool_r_is_blenders_own(w):
    w(f"{TOOL}; bpy.ops.wm.tool_set_by_id(name='builtin.select_box')")
    press_in_viewport(w, "R")
    assert running(w) == ["TRANSFORM_OT_rotate"]
    w.press("ESC")


@pytest.mark.parametrize("mode", ["OBJECT", "POSE"])
def test_up_and_down_jump_from_pose_to_pose_the_way_that_blenders_own_keys_go(w, mode):
    def frames_after(key, presses):
        frames = []
        for _ in range(presses):
            press_in_viewport(w, key)
            frames.append(w("C.scene.frame_current"))
        return frames

    if mode == "POSE":
        w("bpy.ops.object.armature_add(location=(2, 1, 0)); bpy.ops.object.mode_set(mode='POSE')")
        w("bpy.ops.pose.select_all(action='SELECT')")
    w("bpy.ops.pivot_rotate.animate(angle=2, frames=(1, 25)); bpy.ops.pivot_rotate.animate(angle=-3, frames=(25, 60))")
    forwards, backwards = ("UP_ARROW", "DOWN_ARROW") if w("bpy.app.version[0]") < 5 else ("DOWN_ARROW", "UP_ARROW")
    w("C.scene.frame_set(3)")
    assert 3 < frames_after(forwards, 1)[0] < 25  # Blender stops at the keys that hold the arc

    w(TOOL)
    assert frames_after(forwards, 3) == [25, 60, 60]
    assert frames_after(backwards, 3) == [25, 1, 1]


def test_a_drag_shows_its_keys_in_the_status_bar_until_it_ends(w):
    def status_bar():
        picture = w.picture(redraw=False)
        return picture.crop((0, picture.height - 20, 600, picture.height)).tobytes()

    is_ours = "'pivot_rotate' in bpy.types.STATUSBAR_HT_header.draw.__module__"
    w(TOOL)
    w.move(w("region().x + 200, region().y + 400"))
    idle = status_bar()
    w.press("R")
    assert status_bar() != idle and w(is_ours)
    w.press("ESC")
    assert not w(is_ours)
