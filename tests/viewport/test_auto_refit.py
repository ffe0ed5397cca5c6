"""Arcs follow edits by themselves, in a real window."""

import json
import shutil
from math import radians

import numpy as np
import pytest

from driving import CURSOR, IMPORT, UP, click, played, press_in_viewport, undo
from support import RELEASES, turn

POSE_FRAMES = "sorted({p.co.x for c in curves() for p in c.keyframe_points if p.type != 'GENERATED'})"
CURVES = (
    "def curves():\n"
    "    action = bpy.context.object.animation_data.action\n"
    "    return action.fcurves if hasattr(action, 'fcurves') else action.layers[0].strips[0].channelbags[0].fcurves"
)


@pytest.fixture
def w(w):
    w(f"exec({CURVES!r}, globals())")
    w(f"{IMPORT}; C.scene.pivot_rotate.source = 'ANGLE'; sheet = area('DOPESHEET_EDITOR')")
    return w


def animate(w):
    w("bpy.ops.pivot_rotate.animate('EXEC_DEFAULT', True, angle=radians(90), frames=(1, 25))")
    return played(w, 1)


def drag_key(w, frame, frames):
    """Select the keys of one frame in the Timeline, and move them with G."""
    w(f"for c in curves(): [setattr(p, 'select_control_point', p.co.x == {frame}) for p in c.keyframe_points]")
    move_selected_keys(w, frames)


def move_selected_keys(w, frames):
    w("bpy.ops.ed.undo_push()")
    w.hover(w("sheet.x + sheet.width // 2, sheet.y + 12"))
    w.press("G")
    for character in str(frames):
        w.press({"-": "MINUS", "0": "ZERO", "1": "ONE", "2": "TWO"}[character], unicode=character)
    w.press("RET")
    wait(w)


def wait(w):
    w("import time; time.sleep(0.1)")
    w("None")


def assert_turns(w, start, angles_by_frame):
    for frame, degrees in angles_by_frame.items():
        assert abs(played(w, frame) - turn(CURSOR, UP, radians(degrees)) @ start).max() < 4e-4, frame


def test_an_arc_follows_a_dragged_key_and_one_undo_takes_both_back(w):
    start = animate(w)
    drag_key(w, 25, -12)
    assert w(POSE_FRAMES) == [1, 13]
    assert_turns(w, start, {4: 22.5, 7: 45, 13: 90, 20: 90})

    undo(w)
    wait(w)
    assert w(POSE_FRAMES) == [1, 25]
    assert_turns(w, start, {7: 22.5, 13: 45, 25: 90})

    press_in_viewport(w, "Z", ctrl=True, shift=True)
    wait(w)
    assert_turns(w, start, {4: 22.5, 7: 45, 13: 90, 20: 90})


@pytest.mark.parametrize(("mode", "degrees"), [("XYZ", 90), ("QUATERNION", 450)])
def test_a_turn_that_is_keyed_with_i_is_an_arc(w, mode, degrees):
    w(f"C.object.rotation_mode = {mode!r}; C.scene.pivot_rotate.angle = radians({degrees})")
    press_in_viewport(w, "I")
    start = played(w, 1)
    w("C.scene.frame_set(25)")
    click(w, "Rotate")
    press_in_viewport(w, "I")
    wait(w)
    assert_turns(w, start, {7: degrees * 5 / 32, 13: degrees / 2, 25: degrees})


def test_a_pose_that_a_script_keys_about_a_saved_hinge_is_an_arc_and_other_stretches_stay(w):
    key = "C.object.keyframe_insert('location'); C.object.keyframe_insert('rotation_euler')"
    w(f"pr.save_pivot(C.object, 'Hinge', {CURSOR}, axis='Z'); {key}")
    start = played(w, 1)
    w(f"C.scene.frame_set(-11); C.object.location.x += 2; {key}")
    w(f"C.scene.frame_set(25); pr.rotate(C.object, {CURSOR}, angle=radians(90)); {key}")
    wait(w)
    assert_turns(w, start, {13: 45, 25: 90})
    assert w("[p.co.x for c in curves() for p in c.keyframe_points if -11 < p.co.x < 1]") == []


def test_plain_keys_that_are_turned_whole_or_moved_do_not_become_arcs(w):
    key = "C.object.keyframe_insert('location'); C.object.keyframe_insert('rotation_euler')"
    w(f"{key}; C.scene.frame_set(25); pr.rotate(C.object, {CURSOR}, angle=radians(90)); {key}")
    w(f"pr.save_pivot(C.object, 'Hinge', {CURSOR}, axis='Z'); C.object.update_tag()")
    wait(w)
    w(f"pr.rotate_animation(C.object, {CURSOR}, angle=1); C.scene.frame_set(13)")
    wait(w)
    drag_key(w, 25, -12)
    assert w("sorted({p.co.x for c in curves() for p in c.keyframe_points})") == [1, 13]


@pytest.mark.parametrize(("frame", "auto_keying"), [(25, False), (13, False), (40, True)])
def test_a_turn_on_the_spot_with_blenders_rotate_is_keyed_as_it_is_seen(w, frame, auto_keying):
    animate(w)
    w(f"C.tool_settings.use_keyframe_insert_auto = {auto_keying}")
    before = played(w, frame)
    press_in_viewport(w, "R")
    w.press("Z")
    w.press("TWO", unicode="2")
    w.press("RET")
    if not auto_keying:
        w.press("I")
    wait(w)
    assert abs(played(w, frame) - turn(before[:3, 3], UP, radians(2)) @ before).max() < 2e-4


def test_a_key_that_is_dragged_up_on_the_current_frame_swings_the_door(w):
    start = animate(w)
    w("C.scene.frame_set(25)")
    wait(w)
    w("curves()[-1].keyframe_points[-1].co_ui.y += radians(25); C.object.animation_data.action.update_tag()")
    wait(w)
    assert_turns(w, start, {13: 57.5, 25: 115})


def value_field(w):
    """Open a Graph Editor, click the key of the angle at frame 25, and return where its sidebar has the Value."""
    w("bpy.ops.screen.area_split(direction='VERTICAL', factor=0.4)")
    w("graph = max((each for each in window().screen.areas if each.type == 'VIEW_3D'), key=lambda each: each.x)")
    w("graph.type = 'GRAPH_EDITOR'; graph.spaces[0].show_region_ui = True")
    w("graph.spaces[0].show_region_channels = False; regions = {each.type: each for each in graph.regions}")
    w("for curve in curves(): curve.hide = curve.data_path != 'rotation_euler'; curve.select = not curve.hide")
    w("[setattr(point, 'select_control_point', False) for curve in curves() for point in curve.keyframe_points]")
    w.hover(w("graph.x + 200, graph.y + 200"))
    w.press("HOME")
    w.click(
        np.add(w("regions['WINDOW'].view2d.view_to_region(25, 120)"), w("regions['WINDOW'].x, regions['WINDOW'].y"))
    )
    w("regions['UI'].active_panel_category = 'F-Curve'; graph.tag_redraw()")

    left, bottom, width, height = w("[getattr(regions['UI'], name) for name in ('x', 'y', 'width', 'height')]")
    for y in range(bottom + height // 2, bottom + height, 10):  # it is the lowest field
        w.move((left + 0.6 * width, y))
        w("with C.temp_override(area=graph, region=regions['UI']): is_field = bpy.ops.ui.reset_default_button.poll()")
        if w("is_field"):
            return np.array(w.mouse)
    raise LookupError("The sidebar shows no field")


def test_the_value_field_of_a_key_can_be_dragged_and_undone(w):
    start = animate(w)
    field = value_field(w)
    w.event("LEFTMOUSE", "PRESS")
    angles = []
    for step in range(5):
        w.move(np.add(field, (20 + 4 * step, 0)))
        wait(w)
        angles.append(np.degrees(w("curves()[-1].keyframe_points[-1].co.y")) - 30)  # where it starts
    w.event("LEFTMOUSE", "RELEASE")
    wait(w)
    assert (np.diff(angles[1:]) > 1).all()
    assert_turns(w, start, {13: angles[-1] / 2, 25: angles[-1]})

    undo(w)
    wait(w)
    assert_turns(w, start, {13: 45, 25: 90})


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_scaling_time_in_the_graph_editor_makes_no_poses(w, mode):
    w(f"C.object.rotation_mode = {mode!r}")
    start = animate(w)
    w("sheet.type = 'GRAPH_EDITOR'; C.scene.frame_set(1)")
    w.hover(w("sheet.x + sheet.width // 2, sheet.y + 12"))
    for key, character in (("A", "a"), ("S", "s"), ("X", "x"), ("PERIOD", "."), ("FIVE", "5"), ("RET", "")):
        w.press(key, **({"unicode": character} if character else {}))
    wait(w)
    first, last = map(int, w(POSE_FRAMES))
    assert last - first == 12
    assert_turns(w, start, {first: 0, first + 3: 22.5, last: 90})


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_arcs_that_are_pasted_on_a_target_with_none_follow_a_retime_even_after_an_undo(w, mode):
    w(f"C.object.rotation_mode = {mode!r}")
    start = animate(w)
    w.hover(w("sheet.x + sheet.width // 2, sheet.y + 12"))
    w.press("A")
    w.press("C", ctrl=True)
    w("C.object.animation_data_clear(); _ = C.object.pop('Pivot Angle', None)")
    press_in_viewport(w, "I")
    w.hover(w("sheet.x + sheet.width // 2, sheet.y + 12"))
    w.press("V", ctrl=True)
    wait(w)
    w.press("G")
    w.press("ONE", unicode="1")
    w.press("RET")
    undo(w)
    wait(w)
    drag_key(w, 25, -12)
    assert_turns(w, start, {4: 22.5, 7: 45, 13: 90, 20: 90})


def test_nothing_is_refitted_during_a_bake(w):
    start = animate(w)
    w("C.scene.render.engine = 'CYCLES'; C.scene.cycles.samples = 4096")
    w("nodes = C.object.active_material.node_tree.nodes")
    w("nodes.active = nodes.new('ShaderNodeTexImage'); nodes.active.image = bpy.data.images.new('Baked', 512, 512)")
    w("_ = bpy.ops.object.bake('INVOKE_DEFAULT', type='AO')")
    w("curves()[-1].keyframe_points[-1].co_ui.x = 41; C.object.animation_data.action.update_tag()")
    wait(w)
    assert w(f"bpy.app.is_job_running('OBJECT_BAKE'), {POSE_FRAMES}") == [True, [1, 25, 41]]

    press_in_viewport(w, "ESC")
    while w("bpy.app.is_job_running('OBJECT_BAKE') or bpy.app.timers.is_registered(pr.unasked.idle._work_when_idle)"):
        wait(w)
    assert_turns(w, start, {21: 45, 41: 90})


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.stem)
def test_a_released_file_is_retimed_refitted_by_itself_and_rolled_again(w, release, tmp_path):
    expected = json.loads(release.read_text())
    path = shutil.copy(release.with_suffix(".blend"), tmp_path)  # Blender may run in a root of its own
    w(f"_ = bpy.ops.wm.open_mainfile(filepath={path!r}, load_ui=False, use_scripts=False)")
    w("C.scene.pivot_rotate.key_arcs = True; sheet = area('DOPESHEET_EDITOR'); D = bpy.data")
    w("sheet.spaces[0].mode = 'DOPESHEET'; sheet.spaces[0].dopesheet.show_only_selected = False")
    w("every_curve = [c for obj in D.objects for c in pr.scene.actions.curves(obj.animation_data)]")

    def assert_plays(worlds_by_name, tolerance):
        for name, by_frame in worlds_by_name.items():
            obj, _, bone = name.partition("/")
            world = f"D.objects[{obj!r}].matrix_world" + (
                f" @ D.objects[{obj!r}].pose.bones[{bone!r}].matrix" * bool(bone)
            )
            found = w(f"[C.scene.frame_set(int(frame)) or {world}.copy() for frame in {list(by_frame)}]")
            assert abs(np.subtract(found, list(by_frame.values()))).max() < tolerance, name

    last = max(expected.get("last_pose", {"Door": 25}).values())
    chosen = f"p.co.x == {last} and p.type != 'GENERATED' and c.id_data.name != 'WheelAction'"
    w(f"for c in every_curve: [setattr(p, 'select_control_point', {chosen}) for p in c.keyframe_points]")
    move_selected_keys(w, 10)
    if "retimed" in expected:
        assert_plays(expected["retimed"], 0.01)
    else:  # the first release had no record, so its keys are the user's
        assert abs(played(w, 35, "D.objects['Door'].matrix_world") - expected["door"][-1]).max() < 2e-5
    if "rolled" in expected:
        assert_plays(expected["rolled"], 3e-4)
        w("_ = pr.roll(D.objects['Wheel'], frames=(1, 21), axis='Z')")
        assert_plays(expected["rolled_again"], 1e-3)


def test_a_change_that_is_not_keyed_yet_outlasts_a_refit(w):
    animate(w)
    w("C.scene.frame_set(13); C.object.location.y = 7; C.object.keyframe_insert('rotation_euler', index=2)")
    wait(w)
    assert w(POSE_FRAMES) == [1, 13, 25]
    assert w("C.object.location.y") == 7


def test_nothing_is_refitted_during_playback_or_with_key_arcs_off(w):
    start = animate(w)
    move = "curves()[-1].keyframe_points[-1].co_ui.x = {}; C.object.animation_data.action.update_tag()"
    w("bpy.ops.screen.animation_play()")
    w(move.format(41))
    wait(w)
    assert w(POSE_FRAMES) == [1, 25, 41]
    w("bpy.ops.screen.animation_cancel()")
    wait(w)
    assert_turns(w, start, {21: 45, 41: 90})

    w("C.scene.pivot_rotate.key_arcs = False")
    w(move.format(61))
    wait(w)
    assert w(POSE_FRAMES) == [1, 41, 61]


def test_an_arc_that_cannot_be_refitted_says_why_with_the_sidebar_closed(w):
    animate(w)
    w("area().spaces[0].show_region_ui = False; curves()[0].lock = True")
    viewport = w("[area().x, window().height - area().y - area().height, area().x + area().width, window().height]")
    before = np.array(w.picture().crop(viewport), float)
    w("curves()[-1].keyframe_points[-1].co_ui.x = 41; C.object.animation_data.action.update_tag()")
    wait(w)
    assert "Location X is locked" in w("pr.unasked.refits._last_messages[0]")
    assert (abs(np.array(w.picture().crop(viewport)) - before).max(-1) > 20).sum() > 5000  # the pop-up
    w.press("ESC")
