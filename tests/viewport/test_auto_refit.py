"""Arcs follow edits by themselves, in a real window."""

from math import radians

import numpy as np
import pytest

from driving import CURSOR, IMPORT, UP, played, press_in_viewport, undo
from support import turn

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
    w("bpy.ops.ed.undo_push()")
    w.hover(w("sheet.x + sheet.width // 2, sheet.y + 12"))
    w.press("G")
    for key in {-12: ("MINUS", "ONE", "TWO"), 16: ("ONE", "SIX")}[frames]:
        w.press(key, unicode={"MINUS": "-", "ONE": "1", "TWO": "2", "SIX": "6"}[key])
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
    w.click(w.find_button("pivot_rotate.rotate("))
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
    assert "Location X is locked" in w("pr.operators.auto_refit._last_messages[0]")
    assert (abs(np.array(w.picture().crop(viewport)) - before).max(-1) > 20).sum() > 5000  # the pop-up
    w.press("ESC")
