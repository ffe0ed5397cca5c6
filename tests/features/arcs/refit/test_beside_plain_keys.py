"""Motions in which a target turns on arcs, and moves on plain keys between them."""

from math import radians

import bpy
import numpy as np
import pytest

import editing
from editing import UP, key_transform, refitted
from pivot_rotate import animate
from pivot_rotate.unasked import idle
from support import EASINGS, PIVOT, SLANT, add, key, play, select, turn, world

pytestmark = pytest.mark.usefixtures("auto_keying")

MODES = pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
X_AXIS = (1, 0, 0)


def keyed(mode):
    select(door := add("Door", rotation_mode=mode))
    key_transform(door, 1)
    return door


def slide(door, frame, distance):
    bpy.context.scene.frame_set(frame)
    door.location.x += distance
    key_transform(door, frame)
    assert refitted(door, "script") == []


def assert_slides_from_rest_to_rest(door, first, last, distance):
    played = play([door], np.linspace(first, last, 13))[:, 0]
    expected = np.repeat(played[:1], 13, axis=0)
    expected[:, 0, 3] += distance * EASINGS["EASE_IN_OUT"](np.linspace(0, 1, 13))
    assert played == pytest.approx(expected, abs=1e-4)


@MODES
@pytest.mark.parametrize(("opened", "arrived"), [(21, 27), (11, 71), (61, 71)])
def test_a_move_after_an_arc_eases_over_its_own_length(mode, opened, arrived):
    door = keyed(mode)
    editing.pose(opened, 90)
    slide(door, arrived, 2)
    assert_slides_from_rest_to_rest(door, opened, arrived, 2)


@MODES
@pytest.mark.parametrize("degrees", [90, -90])
def test_an_arc_after_a_move_leaves_the_move_as_it_was(mode, degrees):
    door = keyed(mode)
    slide(door, 21, 3)
    editing.pose(41, degrees)
    assert_slides_from_rest_to_rest(door, 1, 21, 3)


@MODES
@pytest.mark.parametrize(
    ("poses", "edit", "first", "last"),
    [
        ([21], lambda: editing.move_keys(8), 29, 41),
        ([41], lambda: editing.move_keys(5), 21, 46),
        ([1, 21, 41, 61], lambda: editing.move_keys(-8), 13, 33),
        ([1, 21, 41, 61], lambda: editing.mirror_keys(31), 41, 21),
        ([1, 21, 41, 61], lambda: editing.scale_keys(0.5, about=1), 11, 21),
    ],
)
def test_a_move_between_arcs_follows_a_retime_of_the_poses(mode, poses, edit, first, last):
    door = keyed(mode)
    editing.pose(21, 90)
    slide(door, 41, 2)
    editing.pose(61, 60, pivot=np.add(PIVOT, (2, 0, 0)).tolist())
    editing.select_poses(*poses)
    edit()
    assert refitted(door, "script") == []
    assert_slides_from_rest_to_rest(door, first, last, 2)


@pytest.mark.parametrize("degrees", [180, 200, 360])
def test_deleting_a_move_between_like_poses_leaves_a_hold(degrees):
    door = keyed("QUATERNION")
    animate(door, PIVOT, angle=radians(degrees), frames=(1, 11), easing="EASE_IN_OUT")
    slide(door, 21, 1)
    slide(door, 31, -1)
    animate(door, PIVOT, angle=-radians(degrees), frames=(31, 41), easing="EASE_IN_OUT")
    editing.select_poses(21)
    editing.delete_keys()
    assert refitted(door, "script") == []
    assert np.ptp(play([door], range(11, 32)), axis=0).max() < 1e-5


def spin(frame, degrees, lift=0.0):
    bpy.context.scene.frame_set(frame)
    bpy.context.object.location.z += lift
    bpy.context.object.keyframe_insert("location")
    bpy.ops.pivot_rotate.rotate(pivot_type="ORIGIN", axis="X", space="GLOBAL", angle=radians(degrees))


def assert_spins_and_rises(wheel, start, degrees, lift):
    shares = EASINGS["EASE_IN_OUT"](np.linspace(0, 1, 21))
    expected = np.array([turn(start[:3, 3], X_AXIS, radians(degrees) * share) @ start for share in shares])
    expected[:, 2, 3] += lift * shares
    assert play([wheel], range(1, 22))[:, 0] == pytest.approx(expected, abs=2e-4)


@MODES
@pytest.mark.parametrize("degrees", [270, -400])
def test_a_wheel_that_moves_as_it_spins_keeps_its_whole_turns(mode, degrees):
    wheel = keyed(mode)
    start = world(wheel)
    spin(21, degrees, lift=3)
    assert_spins_and_rises(wheel, start, degrees, 3)


@MODES
def test_lifting_the_end_of_a_spin_makes_no_orbit(mode):
    wheel = keyed(mode)
    start = world(wheel)
    spin(21, 450)
    wheel.location.z += 1
    key_transform(wheel, 21)
    assert refitted(wheel, "script") == []
    assert_spins_and_rises(wheel, start, 450, 1)


def test_a_turn_that_plain_keys_take_the_short_way_round_is_told_of(capfd):
    door = keyed("QUATERNION")
    bpy.context.scene.frame_set(21)
    door.location.x += 2
    bpy.ops.pivot_rotate.rotate(pivot_point=PIVOT, axis_vector=UP, angle=radians(270))
    assert "take another way round" in "".join(capfd.readouterr())


@MODES
@pytest.mark.parametrize("is_moved_first", [False, True])
def test_a_moved_turn_whose_plain_keys_leave_its_pivot_is_told_of(mode, is_moved_first):
    wheel = keyed(mode)
    bpy.context.tool_settings.use_keyframe_insert_auto = False
    bpy.context.scene.frame_set(21)
    wheel.location.x += 3 * is_moved_first
    bpy.ops.pivot_rotate.rotate(pivot_point=PIVOT, axis_vector=UP, angle=radians(90))
    wheel.location.x += 3 * (not is_moved_first)
    key_transform(wheel, 21)
    assert "do not keep to the pivot" in " ".join(refitted(wheel, "automatic"))


@MODES
def test_steering_a_keyed_path_leaves_the_path_as_it_was(mode, capfd):
    car = keyed(mode)
    for frame, place in {21: (4, 1, 0), 41: (6, 5, 0), 61: (5, 9, 0)}.items():
        key(car, frame, location=place)
    path = play([car], range(1, 62))[:, 0, :3, 3]
    spin(41, 30)
    assert play([car], range(1, 62))[:, 0, :3, 3] == pytest.approx(path, abs=1e-5)
    assert "Warning" not in "".join(capfd.readouterr())


def test_posing_one_run_of_arcs_again_leaves_the_next_as_it_was():
    door = keyed("QUATERNION")
    editing.pose(21, 90)
    slide(door, 41, 2)
    editing.pose(61, 90, pivot=np.add(PIVOT, (2, 0, 0)).tolist())
    second_run = play([door], range(41, 62))
    editing.pose(21, -45)
    assert play([door], range(41, 62)) == pytest.approx(second_run, abs=2e-4)


def test_dragging_the_angle_of_a_spin_that_moves_leaves_its_path():
    wheel = keyed("QUATERNION")
    start = world(wheel)
    spin(21, 450, lift=3)
    editing.angle_curve(wheel).keyframe_points[-1].co_ui.y += radians(50)
    assert refitted(wheel, "script") == []
    assert_spins_and_rises(wheel, start, 500, 3)


@pytest.mark.parametrize("degrees", [270, 1080])
def test_a_wheel_that_is_turned_and_then_moved_and_keyed_keeps_its_whole_turns(degrees):
    bpy.context.tool_settings.use_keyframe_insert_auto = False
    wheel = keyed("QUATERNION")
    start = world(wheel)
    bpy.context.scene.frame_set(21)
    bpy.ops.pivot_rotate.rotate(pivot_type="ORIGIN", axis="X", space="GLOBAL", angle=radians(degrees))
    wheel.location.z += 3
    key_transform(wheel, 21)
    assert refitted(wheel, "script") == []
    assert_spins_and_rises(wheel, start, degrees, 3)


def rest():
    """Let the add-on do what a window's timer would."""
    bpy.context.view_layer.update()
    while not idle.work():
        pass


def test_the_first_pose_that_gets_no_arc_is_told_of_when_blender_is_idle(capfd):
    bpy.context.tool_settings.use_keyframe_insert_auto = False
    wheel = keyed("QUATERNION")
    for _ in range(2):
        bpy.context.scene.frame_set(21)
        wheel.location.x += 3
        bpy.ops.pivot_rotate.rotate(pivot_point=PIVOT, axis_vector=UP, angle=radians(270))
        editing.press_i()
        rest()
        assert "take another way round" in "".join(capfd.readouterr())
        editing.select_poses(21)
        editing.delete_keys()
        rest()


@MODES
@pytest.mark.parametrize("steps", [[720], [100, 100], [170] * 3])
def test_a_spin_whose_pose_is_moved_and_keyed_again_is_counted_once(mode, steps):
    bpy.context.tool_settings.use_keyframe_insert_auto = False
    select(wheel := add("Wheel", rotation_mode=mode, rotation_euler=(0, 0, 0.5)))
    key_transform(wheel, 1)
    start = world(wheel)
    bpy.context.scene.frame_set(21)
    for degrees in steps:
        bpy.ops.pivot_rotate.rotate(pivot_type="ORIGIN", axis="X", space="GLOBAL", angle=radians(degrees))
    for lift in (0, 1, 2):
        wheel.location.z += lift
        editing.press_i()
        rest()
    assert_spins_and_rises(wheel, start, sum(steps), 3)


@MODES
@pytest.mark.parametrize("steps", [[170] * 3, [120] * 3, [100] * 4, [50] * 8])
def test_a_moved_wheel_that_is_turned_in_steps_keeps_them_all(mode, steps):
    wheel = keyed(mode)
    start = world(wheel)
    for number, degrees in enumerate(steps):
        spin(21, degrees, lift=0 if number else 3)
    assert_spins_and_rises(wheel, start, sum(steps), 3)


@pytest.mark.parametrize("degrees", [90, 170])
def test_a_moved_wheel_keeps_its_axle_where_euler_keys_would_wobble(degrees):
    wheel = keyed("XYZ")
    start = world(wheel)
    spin(21, degrees, lift=3)
    assert_spins_and_rises(wheel, start, degrees, 3)


def by_hand(mode, steps):
    """Key a wheel that has a heading, and take these steps on frame 21. Return where it started."""
    bpy.context.tool_settings.use_keyframe_insert_auto = False
    select(add("Wheel", rotation_mode=mode, rotation_euler=(0, 0, 0.5)))
    key_transform(bpy.context.object, 1)
    start = world(bpy.context.object)
    bpy.context.scene.frame_set(21)
    bpy.ops.ed.undo_push()
    for step in steps.split():
        if step == "undo":
            bpy.ops.ed.undo()
        elif step == "redo":
            bpy.ops.ed.redo()
        elif step == "location":
            bpy.context.object.keyframe_insert("location")
        elif step == "nudge":
            bpy.context.object.matrix_world = (turn(start[:3, 3], X_AXIS, 0.2) @ world(bpy.context.object)).T.tolist()
        elif step == "steer":
            bpy.ops.pivot_rotate.rotate(pivot_type="ORIGIN", axis="Z", space="GLOBAL", angle=0.2)
        elif step == "I":
            editing.press_i()
        elif step == "lift":
            bpy.context.object.location.z += 1
        elif step == "halfway":
            bpy.context.scene.frame_set(11)
        elif step == "later":
            bpy.context.scene.frame_set(41)
        elif step == "scrub":
            bpy.context.scene.frame_set(1)
            bpy.context.scene.frame_set(21)
        elif step == "clear":
            bpy.context.object.matrix_world = start.T.tolist()
        elif step == "delete":
            editing.select_keys(lambda point: point.co.x > 1)
            editing.delete_keys()
        elif step == "auto":
            bpy.context.tool_settings.use_keyframe_insert_auto = True
        elif step == "animate":
            animate(bpy.context.object, "ORIGIN", axis="X", angle=radians(200), frames=(1, 21), easing="EASE_IN_OUT")
        elif step == "path":
            bpy.context.object.keyframe_insert("location", frame=11)
        else:
            bpy.ops.pivot_rotate.rotate(pivot_type="ORIGIN", axis="X", space="GLOBAL", angle=radians(float(step)))
        if step not in ("undo", "redo"):
            bpy.ops.ed.undo_push()
        rest()
    return start


@MODES
@pytest.mark.parametrize(
    ("steps", "degrees", "lift"),
    [
        ("200 lift 200 I", 400, 1),
        ("360 lift 360 I", 720, 1),
        ("lift 270 90 undo I", 270, 1),
        ("lift 360 360 undo I", 360, 1),
        ("720 undo I", 0, 0),
        ("720 undo 400 I", 400, 0),
        ("720 I undo I", 720, 0),
        ("720 I lift I undo I", 720, 1),
        ("lift 2 I lift I", 2, 2),
        ("110 scrub 100 scrub 90 I", 90, 0),
        ("200 scrub 200 I", 200, 0),
        ("200 scrub animate 30 I", 230, 0),
        ("270 I later 90 undo undo", 270, 0),
        ("200 auto 100", 300, 0),
        ("110 -50 -60 I", 0, 0),
        ("200 clear 90 I", 90, 0),
        ("720 I delete 30 undo 90 I", 90, 0),
        ("60 I 30 undo redo I", 90, 0),
        ("60 I lift undo redo I", 60, 1),
        ("60 I 10 10 undo undo undo redo redo I", 70, 0),
        ("60 I 30 undo redo undo I", 60, 0),
    ],
)
def test_a_wheel_plays_the_turns_that_stand_when_it_is_keyed(capfd, mode, steps, degrees, lift):
    start = by_hand(mode, steps)
    assert_spins_and_rises(bpy.context.object, start, degrees, lift)
    pop_ups = [line for line in capfd.readouterr().out.splitlines() if line.startswith("Pivot Rotate:")]
    assert all("gimbal" in line for line in pop_ups)


def test_steps_that_cancel_are_a_hold_even_if_they_negate_the_quaternion():
    start = by_hand("QUATERNION", "170 -340 170 I")
    assert_spins_and_rises(bpy.context.object, start, 0, 0)


@MODES
@pytest.mark.parametrize("degrees", [400, 720])
def test_a_spin_that_is_finished_halfway_only_moves_after_that(mode, degrees):
    by_hand(mode, f"lift {degrees} I halfway {degrees / 2} I")
    rotations = play([bpy.context.object], range(11, 22))[:, 0, :3, :3]
    assert np.ptp(rotations, axis=0).max() < 1e-3


@MODES
@pytest.mark.parametrize("degrees", [270, 720])
def test_a_spin_across_a_key_of_the_path_is_told_of(capfd, mode, degrees):
    by_hand(mode, f"lift path lift {degrees} I")
    assert "take another way round, or wobble" in capfd.readouterr().out


def test_a_wheel_that_moves_as_it_spins_passes_a_pose_at_speed():
    wheel = keyed("QUATERNION")
    spin(21, 450, lift=2)
    bpy.context.scene.frame_set(11)
    editing.press_i()
    assert refitted(wheel, "script") == []
    heights = play([wheel], [10, 12])[:, 0, 2, 3]
    assert np.ptp(heights) / 2 == pytest.approx(1.5 * 2 / 20, rel=0.1)  # the speed in the middle of an ease


@MODES
def test_a_copy_of_the_pose_that_an_arc_ends_on_is_reached_at_rest(mode):
    door = keyed(mode)
    editing.pose(21, 90)
    slide(door, 41, 3)
    editing.select_poses(21)
    editing.duplicate_keys(30)
    assert refitted(door, "script") == []
    assert_slides_from_rest_to_rest(door, 41, 51, -3)


@MODES
@pytest.mark.parametrize("degrees", [-120, -90, -45, 45, 90, 400])
@pytest.mark.parametrize("to_hinge", [(-1, -1.5, 0), (-0.5, -0.5, 0), (1, 0, 0)])
def test_a_move_comes_to_rest_before_an_arc_that_goes_on_its_way(mode, degrees, to_hinge):
    door = keyed(mode)
    slide(door, 31, 4)
    editing.pose(51, degrees, pivot=np.add(door.location, to_hinge).tolist())
    assert_slides_from_rest_to_rest(door, 1, 31, 4)
    editing.select_all()
    editing.scale_keys(2, about=1)
    assert refitted(door, "script") == []
    assert_slides_from_rest_to_rest(door, 1, 61, 4)


def make_linear(door):
    editing.select_all()
    editing.set_interpolation("LINEAR")
    assert refitted(door, "script") == []


def assert_moves_evenly(door, first, last, step):
    places = play([door], np.linspace(first, last, 5))[:, 0, :3, 3]
    assert places - places[0] == pytest.approx(np.outer(np.linspace(0, 1, 5), step), abs=1e-4)


@MODES
def test_a_linear_move_beside_an_arc_stays_linear_through_a_mirror(mode):
    door = keyed(mode)
    slide(door, 21, 4)
    editing.pose(41, 90)
    make_linear(door)
    editing.mirror_keys(21)
    assert refitted(door, "script") == []
    assert_moves_evenly(door, 41, 21, (4, 0, 0))


@MODES
def test_a_move_in_place_of_a_linear_arc_is_linear(mode):
    door = keyed(mode)
    editing.pose(21, 90)
    editing.pose(41, -45)
    make_linear(door)
    editing.select_poses(41)
    editing.delete_keys()
    assert refitted(door, "script") == []
    slide(door, 41, 4)
    assert_moves_evenly(door, 21, 41, (4, 0, 0))


@MODES
@pytest.mark.parametrize("is_copied", [True, False])
def test_a_move_from_a_pose_that_once_led_elsewhere_goes_straight(mode, is_copied):
    door = keyed(mode)
    editing.pose(21, 90)
    key_transform(door, 21)
    slide(door, 81, 3)
    if is_copied:
        editing.select_poses(21)
        editing.duplicate_keys(80)
    else:
        editing.select_poses(81)
        editing.delete_keys()
    assert refitted(door, "script") == []
    first = 101 if is_copied else 21
    bpy.context.scene.frame_set(first)
    key(door, first + 10, location=np.add(door.location, (2, 0, 2)))
    assert refitted(door, "script") == []
    places = play([door], range(first, first + 11))[:, 0, :3, 3]
    assert places[:, 0] - places[0, 0] == pytest.approx(places[:, 2] - places[0, 2], abs=1e-4)


@MODES
@pytest.mark.parametrize("degrees", [45, 90])
def test_a_pose_whose_location_is_keyed_before_its_rotation_gets_its_arc(mode, degrees):
    door = keyed(mode)
    editing.pose(21, 45)
    start = world(door)
    bpy.context.tool_settings.use_keyframe_insert_auto = False
    editing.pose(41, degrees)
    for path in ("location", "rotation_euler" if mode == "XYZ" else "rotation_quaternion"):
        door.keyframe_insert(path)
        rest()
    off_circle, _ = editing.arc_errors(door, range(21, 42), start, np.zeros(21))
    assert off_circle.max() < 1
    assert world(door) == pytest.approx(turn(PIVOT, UP, radians(degrees)) @ start, abs=1e-4)


@pytest.mark.parametrize(
    "steps", ["400 nudge I", "720 nudge I", "200 200 nudge 10 I", "720 steer I", "-270 nudge I lift I"]
)
def test_whole_turns_that_another_rotation_hides_are_told_of_once(capfd, steps):
    by_hand("QUATERNION", steps)
    assert capfd.readouterr().out.count("whole turns could not be counted") == 1


@pytest.mark.parametrize("steps", ["90 nudge I", "720 scrub I", "400 scrub I", "720 I nudge I", "720 path I"])
def test_a_turn_that_hides_no_whole_turns_is_not_told_of(capfd, steps):
    by_hand("QUATERNION", steps)
    assert "could not be counted" not in capfd.readouterr().out


@MODES
@pytest.mark.parametrize("edit", [editing.delete_keys, lambda: editing.move_keys(30)])
def test_an_arc_that_an_edit_merges_with_a_move_is_told_of(mode, edit):
    door = keyed(mode)
    slide(door, 11, 2)
    editing.pose(31, 90)
    editing.select_poses(11)
    edit()
    assert "from frame 1 to 31 it moves as well as turns" in " ".join(refitted(door, "automatic"))


def test_a_hop_that_a_rolling_arc_takes_in_is_told_of(capfd):
    by_hand("QUATERNION", "720 I")
    assert not capfd.readouterr().out.count("now straight")
    bpy.context.scene.frame_set(11)
    bpy.context.object.location.z += 1
    editing.press_i()
    rest()
    assert "that move is now straight" in capfd.readouterr().out


@MODES
@pytest.mark.parametrize("opened", [21, 31])
@pytest.mark.parametrize("copied", [1, 41])
def test_moves_to_and_from_a_copy_of_a_shut_pose_ease_over_their_own_lengths(mode, opened, copied):
    door = keyed(mode)
    editing.pose(opened, 90)
    editing.pose(41, -90)
    slide(door, 51, 1)
    editing.select_poses(copied)
    editing.duplicate_keys(57 - copied)
    assert refitted(door, "script") == []
    assert_slides_from_rest_to_rest(door, 51, 57, -1)
    slide(door, 81, 2)
    assert_slides_from_rest_to_rest(door, 57, 81, 2)
    editing.select_poses(copied)
    editing.duplicate_keys(87 - copied)
    assert refitted(door, "script") == []
    assert_slides_from_rest_to_rest(door, 81, 87, -2)


@MODES
def test_the_easing_of_a_deleted_turn_does_not_pass_to_a_move(mode):
    select(door := add("Door", rotation_mode=mode))
    animate(door, PIVOT, angle=radians(90), frames=(21, 41), easing="EASE_IN")
    slide(door, 1, 1)
    editing.select_poses(41)
    editing.delete_keys()
    assert refitted(door, "script") == []
    slide(door, 41, 1)
    assert_slides_from_rest_to_rest(door, 21, 41, 1)


@MODES
def test_a_move_from_the_only_pose_that_is_left_eases_over_its_own_length(mode):
    door = keyed(mode)
    editing.pose(21, 90)
    editing.select_poses(21)
    editing.delete_keys()
    assert refitted(door, "script") == []
    slide(door, 41, 1)
    assert_slides_from_rest_to_rest(door, 1, 41, 1)


def test_a_pose_that_is_keyed_again_location_first_stays_on_its_hinge():
    door = keyed("XYZ")
    start = world(door)
    editing.pose(21, 90)
    bpy.context.tool_settings.use_keyframe_insert_auto = False
    editing.pose(21, 30)
    for path in ("location", "rotation_euler"):
        door.keyframe_insert(path)
        rest()
    angles = radians(120) * EASINGS["EASE_IN_OUT"](np.linspace(0, 1, 21))
    editing.assert_on_arc(door, range(1, 22), start, angles)


@pytest.mark.parametrize("edited_from", [11, 21])
def test_a_dropped_turn_is_not_told_of_after_an_edit_has_changed_its_frame(capfd, edited_from):
    by_hand("QUATERNION", "90 I halfway 200")
    bpy.context.scene.frame_set(edited_from)
    editing.select_poses(21)
    editing.move_keys(5)
    rest()
    bpy.context.scene.frame_set(11)
    editing.press_i()
    rest()
    assert "could not be counted" not in capfd.readouterr().out


def test_a_pose_that_is_redone_stays_on_its_frame():
    start = by_hand("XYZ", "60 I 30 undo")
    bpy.ops.ed.redo()
    bpy.context.scene.frame_set(1)
    rest()
    assert world(bpy.context.object) == pytest.approx(start, abs=1e-5)


@MODES
@pytest.mark.parametrize("steps", ["location I undo", "location 10 undo", "location 10 undo undo redo"])
def test_an_undo_to_a_half_keyed_pose_keeps_its_other_half(mode, steps):
    start = by_hand(mode, f"60 I later lift 30 {steps}")
    expected = turn(start[:3, 3], X_AXIS, radians(90)) @ start
    assert world(bpy.context.object)[:3, :3] == pytest.approx(expected[:3, :3], abs=1e-5)


def test_a_way_back_that_loses_the_turns_of_a_spin_is_told_of():
    wheel = keyed("QUATERNION")
    spin(21, 760)
    slide(wheel, 31, 2)
    editing.select_poses(1)
    editing.duplicate_keys(50)
    assert "from frame 31 to 51 it moves as well as turns" in " ".join(refitted(wheel, "automatic"))


def test_a_wheel_that_rolls_on_is_not_warned_of(capfd):
    by_hand("QUATERNION", "720 lift I later 720 lift I")
    assert "Pivot Rotate:" not in capfd.readouterr().out


def test_a_move_in_place_of_a_slanted_arc_has_the_easing_that_all_keys_were_given():
    door = keyed("QUATERNION")
    editing.pose(21, 90, axis=SLANT)
    editing.pose(41, -45, axis=SLANT)
    editing.select_all()
    editing.set_interpolation("CUBIC")
    assert refitted(door, "script") == []
    editing.select_poses(41)
    editing.delete_keys()
    assert refitted(door, "script") == []
    slide(door, 41, 4)
    along = play([door], range(21, 42))[:, 0, 0, 3]
    assert along - along[0] == pytest.approx(4 * np.linspace(0, 1, 21) ** 3, abs=1e-4)


def test_the_redo_of_a_change_of_frame_does_not_bring_back_what_that_dropped():
    start = by_hand("XYZ", "60 I later lift 30 location")
    unkeyed = bpy.context.object.rotation_euler[:]
    bpy.context.scene.frame_set(45)
    bpy.context.object.rotation_euler = unkeyed  # a window stores the step before it plays the new frame
    bpy.ops.ed.undo_push()
    bpy.context.scene.frame_set(45)
    rest()
    for operator in (bpy.ops.ed.undo, bpy.ops.ed.redo):
        operator()
        rest()
    expected = turn(start[:3, 3], X_AXIS, radians(60)) @ start
    assert world(bpy.context.object)[:3, :3] == pytest.approx(expected[:3, :3], abs=1e-5)


@MODES
def test_an_aligned_handle_that_is_dragged_beside_an_arc_is_kept(mode):
    door = keyed(mode)
    slide(door, 21, 3)
    editing.pose(41, 90)
    curve = next(each for each in editing.own_curves(door) if (each.data_path, each.array_index) == ("location", 1))
    point = next(point for point in curve.keyframe_points if point.co.x == 21)
    point.handle_left_type = "ALIGNED"
    point.handle_left.y += 0.8
    dragged = play([door], range(1, 22))
    assert np.ptp(dragged[:, 0, 1, 3]) > 0.1
    refitted(door, "script")
    assert play([door], range(1, 22)) == pytest.approx(dragged, abs=1e-5)
