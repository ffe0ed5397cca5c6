"""The built zip in a real Blender window. Any traceback that Blender prints fails the request that follows it."""

from math import radians

import numpy as np
import pytest

from driving import BITS, CURSOR, TOOL, UP, Dial, click, matrix, pixels, running, undo
from support import assert_exact, moved, turn


def test_the_rotate_button_turns_and_undo_turns_back(w):
    before, bits = matrix(w), w(BITS)
    click(w, "Rotate")
    assert_exact(matrix(w), turn(CURSOR, UP, radians(30)) @ before)
    assert_exact(matrix(w, "C.scene.pivot_rotate.last_world"), matrix(w))
    undo(w)
    assert w(BITS) == bits


def test_the_info_logs_line_replays_whatever_the_panel_says_by_then(w):
    w("s = C.scene.pivot_rotate; s.source, s.axis, s.angle, s.pivot_type = 'ANGLE', 'X', 0.5, 'POINT'")
    before = matrix(w)
    click(w, "Rotate")
    w("s = C.scene.pivot_rotate; s.source, s.axis, s.angle, s.pivot_type = 'OBJECT', 'Y', 2, 'CURSOR'")
    w("area('OUTLINER').type = 'INFO'")
    w("with C.temp_override(area=area('INFO')): bpy.ops.info.select_all(action='SELECT'); bpy.ops.info.report_copy()")
    line = [line for line in w("C.window_manager.clipboard").splitlines() if "pivot_rotate.rotate(" in line][-1]
    w(line)
    assert_exact(matrix(w), turn((0, 0, 0), (1, 0, 0), 1.0) @ before)


def test_the_copy_buttons_and_the_console(w):
    before, expected = matrix(w), turn(CURSOR, UP, radians(30))
    for name, wanted in (("TURN", expected), ("WORLD", expected @ before)):
        click(w, f"Copy {name}")
        assert_exact(matrix(w, w("C.window_manager.clipboard")), wanted)

    click(w, "Copy Console Lines")
    assert w("C.window_manager.clipboard").startswith("from bl_ext.user_default import pivot_rotate\n")
    w("area('PROPERTIES').type = 'CONSOLE'")
    w.move(w("area('CONSOLE').x + 100, area('CONSOLE').y + 100"))
    w.press("V", ctrl=True)
    w.type("\n")
    assert not w("[line.body for line in area('CONSOLE').spaces[0].scrollback if line.type == 'ERROR']")
    assert_exact(matrix(w), expected @ before)


@pytest.mark.parametrize(("view", "sense"), [("TOP", 1), ("BOTTOM", -1)])
def test_the_dial_follows_the_mouse_past_a_full_turn_as_one_undo_step(w, view, sense):
    before, bits = matrix(w), w(BITS)
    dial = Dial(w, view)
    dial.sweep(452, ctrl=True)
    assert_exact(matrix(w), turn(CURSOR, UP, radians(450 * sense)) @ before)
    dial.release()
    assert w("degrees(C.object.rotation_euler.z)") == pytest.approx(30 + 450 * sense)
    undo(w)
    assert w(BITS) == bits


def test_shift_is_fine(w):
    dial = Dial(w)
    dial.sweep(100, shift=True)
    assert w("degrees(C.object.rotation_euler.z)") == pytest.approx(40, abs=0.1)
    dial.release()


def test_keys_pick_the_axis_and_type_the_angle_and_adjust_last_operation_edits_it(w):
    before = matrix(w)
    dial = Dial(w)
    dial.sweep(70)
    w.press("X")
    w.type("-12.59")
    w.press("BACK_SPACE")
    assert_exact(matrix(w), turn(CURSOR, (1, 0, 0), radians(-12.5)) @ before)
    w.press("X")
    dial.release()
    assert_exact(matrix(w), turn(CURSOR, before[:3, 0], radians(-12.5)) @ before)

    w("C.active_operator.angle = 1; bpy.ops.ed.undo_redo('EXEC_DEFAULT', True)")
    assert_exact(matrix(w), turn(CURSOR, before[:3, 0], 1) @ before)
    undo(w)
    assert_exact(matrix(w), before)


MODES = {
    "OBJECT": ("None", BITS),
    "EDIT_MESH": (
        "bpy.ops.object.mode_set(mode='EDIT'); import bmesh",
        "[vertex.co[:] for vertex in bmesh.from_edit_mesh(C.object.data).verts]",
    ),
    "EDIT_ARMATURE": (
        "bpy.ops.object.armature_add(location=(2, 1, 0), enter_editmode=True);"
        "bpy.ops.armature.select_all(action='SELECT')",
        "[(bone.head[:], bone.tail[:], bone.roll) for bone in C.object.data.edit_bones]",
    ),
    "EDIT_CURVE": (
        "bpy.ops.curve.primitive_bezier_circle_add(location=(2, 1, 0), enter_editmode=True)",
        "[(each.co[:], each.handle_left[:]) for each in C.object.data.splines[0].bezier_points]",
    ),
    "EDIT_SURFACE": (
        "bpy.ops.surface.primitive_nurbs_surface_torus_add(location=(2, 1, 0), enter_editmode=True)",
        "[each.co[:] for each in C.object.data.splines[0].points]",
    ),
    "EDIT_LATTICE": (
        "bpy.ops.object.add(type='LATTICE', enter_editmode=True); bpy.ops.lattice.select_all(action='SELECT')",
        "[each.co_deform[:] for each in C.object.data.points]",
    ),
    "ONLY_ORIGINS": (
        "C.tool_settings.use_transform_data_origin = True",
        "[each.co[:] for each in C.object.data.vertices], [mesh.name for mesh in bpy.data.meshes]",
    ),
    "POSE": (
        "bpy.ops.object.armature_add(location=(2, 1, 0)); bpy.ops.object.mode_set(mode='POSE');"
        "bpy.ops.pose.select_all(action='SELECT')",
        "[(bone.location[:], bone.rotation_quaternion[:]) for bone in C.object.pose.bones]",
    ),
}


@pytest.mark.parametrize("mode", MODES)
def test_cancelling_a_drag_puts_back_every_bit(w, mode):
    enter, bits = MODES[mode]
    w(enter)
    before = w(bits)
    dial = Dial(w)
    dial.sweep(137)
    assert w(bits) != before
    w.press("RIGHTMOUSE" if mode == "EDIT_MESH" else "ESC")
    dial.release()
    assert w(bits) == before and not running(w)


@pytest.mark.parametrize("how", ["button", "dial", "search", "console lines"])
def test_by_hand_the_tool_options_count_and_adjust_last_operation_can_drop_them(w, how):
    w("C.tool_settings.use_transform_data_origin = True; bpy.ops.ed.undo_push()")
    corner = "C.object.matrix_world @ C.object.data.vertices[0].co"
    before, start = matrix(w), w(corner)
    if how == "button":
        click(w, "Rotate")
    elif how == "console lines":
        click(w, "Copy Console Lines")
        w(w("C.window_manager.clipboard").replace("'INVOKE_DEFAULT',", "'INVOKE_DEFAULT', True,"))  # with undo
    elif how == "dial":
        dial = Dial(w)
        dial.sweep(31, ctrl=True)
        dial.release()
    else:
        w.move(w("region().x + 200, region().y + 400"))
        w.press("F3")
        w.type("Rotate About Pivot\n")
    assert_exact(matrix(w), turn(CURSOR, UP, radians(30)) @ before)
    assert w(corner) == pytest.approx(start, abs=1e-5)
    w("bpy.ops.screen.redo_last('INVOKE_DEFAULT')")
    w.press("ESC")
    w("C.active_operator.use_tool_options = False; bpy.ops.ed.undo_redo('EXEC_DEFAULT', True)")
    assert w(corner) == pytest.approx(moved(turn(CURSOR, UP, radians(30)), start)[0], abs=1e-5)


@pytest.mark.parametrize("mode", ["EDIT_ARMATURE", "EDIT_CURVE", "EDIT_LATTICE"])
def test_the_button_turns_in_other_edit_modes_as_one_undo_step(w, mode):
    enter, bits = MODES[mode]
    w(enter + "; C.scene.pivot_rotate.source = 'ANGLE'; bpy.ops.ed.undo_push()")
    before = w(bits)
    click(w, "Rotate")
    assert w(bits) != before
    undo(w)
    assert w(bits) == before


def test_a_drag_whose_target_is_deleted_ends_with_no_traceback(w):
    dial = Dial(w)
    dial.sweep(20)
    w("bpy.data.objects.remove(C.object)")
    dial.sweep(20)
    assert not running(w)
    dial.release()


def test_a_drag_in_edit_mode_turns_the_vertices_and_can_be_adjusted(w):
    enter, bits = MODES["EDIT_MESH"]
    w(enter + "; bpy.ops.ed.undo_push()")
    space, before = matrix(w), np.c_[w(bits), np.ones(8)].T
    dial = Dial(w)
    dial.sweep(91, ctrl=True)
    dial.release()
    for angle in (radians(90), 1):
        assert (space @ np.c_[w(bits), np.ones(8)].T) == pytest.approx(
            turn(CURSOR, UP, angle) @ space @ before, abs=1e-4
        )
        w("C.active_operator.angle = 1; bpy.ops.ed.undo_redo('EXEC_DEFAULT', True)")


@pytest.mark.parametrize(
    ("name", "given", "edit", "angles"),
    [
        ("rotate", "pivot_object='Light', angle=1", "angle = 2", (1, 2)),
        ("align", "start_point=(1, -1, 0), end_point=(0, 5, 0)", "end_point = 1, 0, 0", (np.pi / 2, np.pi / 4)),
        ("animate", "angle=1, frames=(-5, 1)", "angle = 2", (1, 2)),
        ("rotate_animation", "angle=1", "angle = 2", (1, 2)),
    ],
)
def test_adjust_last_operation_draws_and_starts_again_from_before(w, name, given, edit, angles):
    w("C.object.keyframe_insert('location'); bpy.ops.ed.undo_push()")
    before, pivot = matrix(w), w("bpy.data.objects['Light'].location") if name == "rotate" else CURSOR
    w(f"bpy.ops.pivot_rotate.{name}('INVOKE_DEFAULT', True, {given})")
    assert_exact(matrix(w), turn(pivot, UP, angles[0]) @ before)
    w("bpy.ops.screen.redo_last('INVOKE_DEFAULT')")
    w.press("ESC")
    w(f"C.active_operator.{edit}; bpy.ops.ed.undo_redo('EXEC_DEFAULT', True)")
    assert_exact(matrix(w), turn(pivot, UP, angles[1]) @ before)


def test_f3_search_finds_the_operator(w):
    before = matrix(w)
    w.move(w("region().x + 200, region().y + 400"))
    w.press("F3")
    w.type("Rotate About Pivot\n")
    assert_exact(matrix(w), turn(CURSOR, UP, radians(30)) @ before)


def test_auto_keying_follows_a_built_in_keying_set(w):
    w("C.preferences.edit.use_keyframe_insert_available = False")  # which Blender 5.2 starts with on
    w("tools = C.tool_settings; tools.use_keyframe_insert_auto = tools.use_keyframe_insert_keyingset = True")
    w("C.scene.keying_sets_all.active = C.scene.keying_sets_all['Location']")
    click(w, "Rotate")
    w("from bl_ext.user_default.pivot_rotate.scene.actions import curves")
    assert w("[curve.data_path for curve in curves(C.object.animation_data)]") == ["location"] * 3


def test_two_auto_keyed_drags_play_on_their_arc_through_undo_and_adjust_last_operation(w):
    def path():
        """How far round it is at every frame, which must be on the circle."""
        played = np.array(w("[(C.scene.frame_set(n), C.object.matrix_world.copy())[1] for n in range(1, 50)]"))
        angles = np.unwrap(np.arctan2(played[:, 1, 0], played[:, 0, 0])) - radians(30)
        assert abs(played - [turn(CURSOR, UP, angle) @ before for angle in angles]).max() < 4e-4
        return np.degrees(angles)

    before = matrix(w)
    w("C.object.keyframe_insert('location'); C.object.keyframe_insert('rotation_euler')")
    w("C.tool_settings.use_keyframe_insert_auto = True")
    for frame, degrees in ((25, 91), (49, 121)):
        w(f"C.scene.frame_set({frame}); bpy.ops.ed.undo_push()")
        dial = Dial(w)
        dial.sweep(degrees, ctrl=True)
        dial.release()
    angles = path()
    assert angles[[0, 24, 48]] == pytest.approx([0, 90, 210], abs=0.01) and angles[25] - angles[23] > 8
    w("C.active_operator.angle = radians(-30); bpy.ops.ed.undo_redo('EXEC_DEFAULT', True)")
    assert path()[[12, 24, 36, 48]] == pytest.approx([45, 90, 75, 60], abs=0.01)
    undo(w)
    assert path()[[12, 24, 48]] == pytest.approx([45, 90, 90], abs=0.01)


def test_keying_a_turn_leaves_other_unkeyed_changes_after_the_window_has_caught_up(w):
    w("light = bpy.data.objects['Light']; light.keyframe_insert('location')")
    w("light.location.x = 50")
    w("bpy.ops.pivot_rotate.animate('EXEC_DEFAULT', True, angle=1, frames=(1, 9))")
    w("bpy.ops.pivot_rotate.animate('EXEC_DEFAULT', True, angle=1, frames=(5, 20))")
    assert w("light.location.x") == 50


def test_with_the_tool_a_click_still_selects(w):
    w(TOOL)
    w.click(w("on_screen(bpy.data.objects['Camera'].location)"))
    assert w("[obj.name for obj in C.selected_objects]") == ["Camera"]


@pytest.mark.parametrize(
    ("aim", "point", "axis"),
    [((0.98, 0.97, 4), (1, 1, 4), None), ((0.3, -0.97, 4), (0, -1, 4), (1, 0, 0)), ((0.3, 0.2, 4), (0.3, 0.2, 4), UP)],
    ids=["vertex", "edge", "face"],
)
def test_a_click_picks_the_pivot_on_the_mesh_that_modifiers_show(w, aim, point, axis):
    w("array = C.object.modifiers.new('Tower', 'ARRAY'); array.relative_offset_displace = 0, 0, 1.5")
    space = matrix(w)
    w("bpy.ops.pivot_rotate.pick_pivot('INVOKE_DEFAULT')")
    w.click(w(f"on_screen({(space @ (*aim, 1))[:3].tolist()})"))
    assert w("C.scene.pivot_rotate.pivot_type") == "POINT" and not running(w)
    picked = w("C.scene.pivot_rotate.pivot_point")
    if aim == point:  # a click on a face is as exact as its pixel, and exactly on the face
        assert w(f"on_screen({picked})") == pytest.approx(w.mouse, abs=0.1)
        assert picked[2] == pytest.approx(4, abs=1e-5)
    else:
        assert picked == pytest.approx((space @ (*point, 1))[:3], abs=1e-5)
    if axis:
        assert abs(space[:3, :3] @ axis @ w("C.scene.pivot_rotate.axis_vector")) == pytest.approx(1)
    else:
        assert w("C.scene.pivot_rotate.axis") == "Z"


@pytest.mark.parametrize("data", ["hair_curves", "pointclouds", "volumes"])
def test_a_click_picks_on_a_mesh_that_nodes_make_from_another_kind_of_object(w, data):
    w(f"bpy.data.objects.remove(C.object); obj = bpy.data.objects.new('Odd', bpy.data.{data}.new('Odd'))")
    w("tree = obj.modifiers.new('Box', 'NODES').node_group = bpy.data.node_groups.new('Box', 'GeometryNodeTree')")
    w("tree.interface.new_socket('Mesh', in_out='OUTPUT', socket_type='NodeSocketGeometry') and 0")
    w("box, out = map(tree.nodes.new, ('GeometryNodeMeshCube', 'NodeGroupOutput')); obj.scale = 3, 3, 3")
    w("tree.links.new(box.outputs[0], out.inputs[0]); C.scene.collection.objects.link(obj)")
    w("bpy.ops.pivot_rotate.pick_pivot('INVOKE_DEFAULT')")
    w.click(w("on_screen((1.48, -1.48, 1.5))"))
    assert w("C.scene.pivot_rotate.pivot_point") == pytest.approx((1.5, -1.5, 1.5), abs=1e-5)
    assert not running(w)


def test_a_click_passes_through_what_local_view_hides(w):
    w("cube = C.object; bpy.ops.mesh.primitive_cube_add(size=9, location=(3, 1, 0)); C.object.select_set(False)")
    w("cube.select_set(True); bpy.ops.view3d.localview(frame_selected=False)")
    corner = (matrix(w, "cube.matrix_world") @ (1, 1, 1, 1))[:3].tolist()
    w("bpy.ops.pivot_rotate.pick_pivot('INVOKE_DEFAULT')")
    w.click(w(f"on_screen({corner})"))
    assert w("C.scene.pivot_rotate.pivot_point") == pytest.approx(corner, abs=1e-5)


@pytest.mark.parametrize("leave", ["bpy.ops.object.mode_set(mode='EDIT')", "bpy.ops.wm.read_homefile()"])
def test_the_dial_goes_with_its_tool(w, leave):
    w("C.scene.pivot_rotate.show_preview = False; bpy.ops.wm.tool_set_by_id(name='pivot_rotate.tool')")
    with_dial = pixels(w, "gizmo_primary")
    w(leave)
    assert pixels(w, "gizmo_primary") < with_dial / 10


def test_disabling_with_the_tool_active_leaves_a_working_blender_and_enabling_brings_the_rings_back(w):
    w(TOOL)
    w("bpy.ops.preferences.addon_disable(module='bl_ext.user_default.pivot_rotate')")
    try:
        assert pixels(w) == 0
        w.click(w("on_screen(bpy.data.objects['Camera'].location)"))
        assert w("[obj.name for obj in C.selected_objects]") == ["Camera"]
    finally:
        w("bpy.ops.preferences.addon_enable(module='bl_ext.user_default.pivot_rotate')")
    w("bpy.data.objects['Cube'].select_set(True)")
    assert pixels(w, "gizmo_primary") > 50  # the centre of the rings
    w.move(w("region().x + 200, region().y + 400"))
    w.press("R")
    assert running(w) == ["PIVOT_ROTATE_OT_drag"]
    w.press("ESC")


@pytest.mark.parametrize("where", ["area", "window"])
def test_the_eyedropper_works_in_a_viewport_other_than_that_of_its_button(w, where):
    if where == "area":
        w("other_window, other_area = window(), area('PROPERTIES'); other_area.type = 'VIEW_3D'")
        w("other_area.spaces[0].show_region_toolbar = False")
    else:
        w("bpy.ops.wm.window_new()")
        w("other_window = C.window_manager.windows[-1]; other_area = other_window.screen.areas[0]")
        w("other_area.spaces[0].show_region_ui = False")
    w("view = other_area.regions[-1]; view.data.view_location = C.object.location")
    corner = moved(matrix(w), (1, -1, 1))[0].tolist()

    w(
        "with C.temp_override(area=[a for a in window().screen.areas if a.type == 'VIEW_3D' and a != other_area][0]):\n"
        "    bpy.ops.pivot_rotate.pick_pivot('INVOKE_DEFAULT')"
    )
    w(f"x, y = map(round, on_screen({corner}, view))")
    for event in ("'MOUSEMOVE', 'NOTHING'", "'LEFTMOUSE', 'PRESS'", "'LEFTMOUSE', 'RELEASE'"):
        w(f"_ = other_window.event_simulate({event}, x=x, y=y)")
    assert w("C.scene.pivot_rotate.pivot_point") == pytest.approx(corner, abs=1e-5)

    w.move(w("window().width / 2, 5"))
    assert not w("[each.bl_idname for each_window in C.window_manager.windows for each in each_window.modal_operators]")
    if where == "window":
        w("with C.temp_override(window=other_window): bpy.ops.wm.window_close()")
