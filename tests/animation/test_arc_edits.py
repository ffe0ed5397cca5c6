"""Single edits of arcs that once went wrong, each with its whole kind."""

import json
from math import pi, radians, tau

import bpy
import numpy as np
import pytest

import editing
from editing import UP, Door, angle_curve, assert_on_arc, key_transform, pose, pose_frames
from pivot_rotate import animate, arc_between_keys, refit_arcs, rotate, save_pivot
from support import (
    EASINGS,
    MODES,
    PIVOT,
    SLANT,
    add,
    assert_exact,
    assert_plays,
    constrain,
    curves,
    halves,
    key,
    keys_of,
    play,
    refused,
    select,
    to_nla,
    turn,
    world,
)

RECORD = "_pivot_rotate_arcs"
DOORS = pytest.mark.parametrize(("mode", "axis"), [("XYZ", UP), ("QUATERNION", SLANT), ("AXIS_ANGLE", SLANT)])


@pytest.fixture(autouse=True)
def auto_keying(settings):
    bpy.context.tool_settings.use_keyframe_insert_auto = True


def eased(count):
    return EASINGS["EASE_IN_OUT"](np.linspace(0, 1, count))


def test_a_door_on_one_euler_channel_gets_nothing_added_and_any_other_a_pivot_angle():
    upright = Door()
    upright.pose(25, 90)
    assert "Pivot Angle" not in upright.item

    slanted = Door(axis=SLANT)
    slanted.pose(25, 450)
    curve = angle_curve(slanted.item)
    assert [point.co[:] for point in curve.keyframe_points] == [(1, 0), (25, pytest.approx(radians(450)))]
    assert curve.group.name == "Object Transforms"
    assert slanted.item["Pivot Angle"] == pytest.approx(radians(450))


@pytest.mark.parametrize("seed", range(18))
def test_turns_about_any_axes_can_be_chained_with_gaps(seed):
    rng = np.random.default_rng(seed)
    obj = add(location=(1, -1, 1), rotation_euler=(0, 0, 0), rotation_mode=["XYZ", *MODES][seed % 9])
    axes = np.eye(3)[[0, 1, 0] if seed == 0 else rng.integers(3, size=3)]
    expected = [world(obj)]
    for number, axis in enumerate(axes):
        animate(obj, (0, 0, 0), axis=tuple(axis), angle=pi / 2, frames=(1 + 18 * number, 11 + 18 * number))
        expected += [turn((0, 0, 0), axis, pi / 2 * min(step, 10) / 10) @ expected[-1] for step in range(1, 19)]
    assert_plays([obj], range(1, 56), np.array(expected)[:, None], 2)


@pytest.mark.parametrize("seed", range(24))
def test_turns_about_any_hinges_can_be_laid_over_each_other_and_outlast_a_refit(seed):
    rng = np.random.default_rng(seed)
    obj = add(rotation_mode=MODES[seed % len(MODES)])
    hinges = [(PIVOT, UP), (PIVOT, SLANT), ((0, 0, 0), (1, 0, 0))][: 2 if seed % 2 else 3]
    for _ in range(5):
        pivot, axis = hinges[rng.integers(len(hinges))]
        first = int(rng.integers(60))
        last = first + int(rng.integers(2, 30))
        angle = rng.uniform(-7, 7)
        easing = str(rng.choice(list(EASINGS)))
        times = np.arange(-5, last + 1)
        before = play([obj], times)
        animate(obj, pivot, axis=axis, angle=angle, frames=(first, last), easing=easing)
        shares = EASINGS[easing](((times - first) / (last - first)).clip(0))
        assert_plays(
            [obj], times, np.array([turn(pivot, axis, angle * share) for share in shares])[:, None] @ before, 6
        )

        played = play([obj], range(-5, 100))
        refit_arcs(obj)
        assert_plays([obj], range(-5, 100), played, 6)


@DOORS
@pytest.mark.parametrize("factor", [0.75, 0.5, 0.1])
def test_an_inner_key_that_is_averaged_into_a_pose_does_not_change_it(mode, axis, factor):
    door = Door(mode, axis)
    door.pose(13, 90)
    editing.select_all()
    editing.scale_keys(factor, about=1)
    refit_arcs(door.item)
    door.check()


@DOORS
@pytest.mark.parametrize("degrees", [90, 450])
def test_a_copy_of_the_shut_key_unwinds_the_door(mode, axis, degrees):
    door = Door(mode, axis)
    door.pose(25, degrees)
    editing.select_poses(1)
    editing.duplicate_keys(48)
    refit_arcs(door.item)
    assert_on_arc(door.item, halves(25, 49), door.shut, radians(degrees) * eased(49)[::-1], axis=axis)


@DOORS
@pytest.mark.parametrize("keying", [Door.press_i, lambda door, frame: door.pose_by_script(frame, 0)])
def test_keying_on_any_frame_of_an_arc_makes_a_pose_that_lasts(mode, axis, keying):
    for frame in (4, 7):
        door = Door(mode, axis)
        door.pose(13, 170)
        keying(door, frame)
        door.pose(13, -100)
        door.check()
        bpy.data.batch_remove([door.item, door.empty])


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("easing", EASINGS)
def test_the_last_pose_of_an_animated_turn_can_be_held_with_no_refit(mode, easing):
    door = Door(mode)
    animate(door.item, PIVOT, angle=pi / 2, frames=(1, 25), easing=easing)
    door.press_i(49)
    assert_on_arc(door.item, halves(25, 49), door.shut, [pi / 2] * 49)


@DOORS
@pytest.mark.parametrize("step", [(0, radians(25)), (-7, 0), (5, -3.0)])
def test_a_key_that_is_dragged_on_the_angle_curve_swings_the_door_on_its_hinge(mode, axis, step):
    door = Door(mode, axis)
    door.pose(25, 60)
    door.pose(49, 40)
    for curve in (angle_curve(door.item), door.angle_curve):
        point = curve.keyframe_points[1]
        point.co_ui = np.add(point.co, step)
        curve.update()
    refit_arcs(door.item)
    door.check()


@DOORS
def test_a_key_that_is_added_to_the_angle_curve_or_deleted_from_it_is_a_pose(mode, axis):
    door = Door(mode, axis)
    door.pose(25, 60)
    for curve in (angle_curve(door.item), door.angle_curve):
        curve.keyframe_points.insert(10, curve.evaluate(10) + 2)
    refit_arcs(door.item)
    door.check()
    for curve in (angle_curve(door.item), door.angle_curve):
        curve.keyframe_points.remove(curve.keyframe_points[1])
    refit_arcs(door.item)
    door.check()


@DOORS
def test_a_whole_location_curve_that_is_offset_takes_the_hinge_along(mode, axis):
    door = Door(mode, axis)
    door.pose(25, 400)
    location_x = next(curve for curve in curves(door.item) if curve.data_path == "location")
    for point in location_x.keyframe_points:
        point.co_ui.y += 1
    refit_arcs(door.item)
    door.shut[0, 3] += 1
    assert pose_frames(door.item) == [1, 25]
    assert_on_arc(door.item, halves(1, 25), door.shut, radians(400) * eased(49), np.add(PIVOT, (1, 0, 0)), axis)


def test_a_key_that_blender_inserts_does_not_pass_on_its_default_interpolation():
    obj = add("Door")
    select(obj)
    animate(obj, PIVOT, angle=1, frames=(1, 25), easing="EASE_IN_OUT")
    before = play([obj], range(1, 26))
    bpy.context.preferences.edit.keyframe_new_interpolation_type = "CONSTANT"
    bpy.context.scene.frame_set(1)
    editing.press_i()
    refit_arcs(obj)
    assert_exact(play([obj], range(1, 26)), before)


def test_all_curves_that_are_moved_up_together_make_no_new_poses():
    door = Door(location=(2, -1, 0))  # whole numbers, which the move turns into each other
    door.pose(21, 90)
    door.pose(41, -60)
    for point in (point for curve in curves(door.item) for point in curve.keyframe_points):
        point.co_ui.y += 1
    bpy.ops.pivot_rotate.refit_arcs()
    assert pose_frames(door.item) == [1, 21, 41]


@DOORS
def test_a_new_type_for_all_keys_makes_no_new_poses(mode, axis):
    door = Door(mode, axis)
    door.pose(21, 90)
    editing.select_all()
    with editing.in_dope_sheet():
        bpy.ops.action.keyframe_type(type="BREAKDOWN")
    refit_arcs(door.item)
    door.check()
    assert {point.type for point in editing.pose_keys(door.item)} == {"BREAKDOWN"}


@pytest.mark.filterwarnings("error")
def test_a_cycle_that_never_ended_as_it_started_is_no_cause_for_a_warning():
    door = Door()
    door.pose(21, 90)
    for curve in curves(door.item):
        curve.modifiers.new("CYCLES")
    editing.select_poses(21)
    editing.move_keys(5)
    refit_arcs(door.item)
    assert pose_frames(door.item) == [1, 26]


def test_a_spin_that_was_keyed_by_hand_keeps_its_turns_when_it_is_steered():
    select(wheel := add("Wheel", location=PIVOT))
    key(wheel, 1, rotation_euler=(0, 0, 0))
    key(wheel, 25, rotation_euler=(2 * tau, 0, 0))
    pose(25, 20)
    bpy.context.scene.frame_set(13)
    assert wheel.rotation_euler[:] == pytest.approx((tau, 0, radians(10)), abs=1e-4)


def test_with_only_insert_available_a_turn_leaves_the_next_pose_as_it_was():
    bpy.context.preferences.edit.use_keyframe_insert_available = True
    door = Door()
    key(door.item, 20, location=(5, 4, 2))
    poses = play([door.item], [1, 20])
    pose(8, 40)
    assert_exact(play([door.item], [1, 20]), poses)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize("place", [(1, -1, 2), (3, 1, 2)])
def test_a_cap_is_unscrewed_by_a_slide_and_whole_turns(mode, place, capfd):
    select(cap := add("Cap", location=place, rotation_euler=(0, 0, 0), rotation_mode=mode))
    key_transform(cap, 1)
    start = world(cap)
    key(cap, 41, location=np.add(place, (0, 0, 0.5)))
    pose(41, 720)
    expected = np.array([turn(PIVOT, UP, 2 * tau * share) @ start for share in eased(81)])
    expected[:, 2, 3] += 0.5 * eased(81)
    assert_plays([cap], halves(1, 41), expected[:, None], 3)
    assert "Warning" not in capfd.readouterr().out


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("frame", [1, 13, 25, 40])
def test_a_wheel_that_repeats_and_is_steered_goes_on_spinning_or_says_why(mode, frame, capfd):
    select(wheel := add("Wheel", location=PIVOT, rotation_euler=(0, 0, 0), rotation_mode=mode))
    animate(wheel, PIVOT, axis="X", angle=tau, frames=(1, 25), repeat=True)
    pose(frame, 20)
    upright = play([wheel], range(1, 101))[:, 0, 2, 2]
    assert upright[:25].min() < -0.9  # it still goes all the way round
    repeats_truly = abs(upright[72:97] - upright[:25]).max() < 1e-3
    assert repeats_truly or "no longer ends as it starts" in capfd.readouterr().out


@pytest.mark.parametrize("job", ["pose", "refit"])
def test_a_limit_that_bites_in_the_middle_of_an_arc_is_named(job, capfd):
    door = Door(axis=(1, 0, 0))
    floor = constrain(door.item, "LIMIT_LOCATION", name="Ceiling", use_max_z=True, max_z=2.3, mute=job == "refit")
    door.pose(25, 120)
    if job == "refit":
        floor.mute = False
        editing.select_poses(25)
        editing.move_keys(5)
        bpy.ops.pivot_rotate.refit_arcs()
    assert '"Ceiling" holds it back' in capfd.readouterr().out
    assert not floor.mute


def test_limit_rotation_that_bites_in_an_overshoot_is_named(capfd):
    door = Door()
    constrain(door.item, "LIMIT_ROTATION", name="Stop", use_limit_z=True, min_z=0, max_z=1.9)
    angle_curve(door.item).keyframe_points[0].interpolation = "BACK"
    door.pose(25, 90)
    assert '"Stop" holds it back' in capfd.readouterr().out


@pytest.mark.parametrize("mode", MODES)
def test_a_second_refit_changes_nothing(mode):
    door = Door(mode, SLANT)
    door.pose(25, 400)
    door.pose(40, -100)
    editing.select_poses(25)
    editing.move_keys(-9)
    refit_arcs(door.item)
    once = keys_of(door.item)
    refit_arcs(door.item)
    assert keys_of(door.item) == once


@pytest.mark.parametrize(("old", "new"), [("XYZ", "QUATERNION"), ("XYZ", "ZYX"), ("QUATERNION", "AXIS_ANGLE")])
def test_after_a_change_of_rotation_mode_a_refit_says_so_and_changes_nothing(old, new):
    door = Door(old)
    door.pose(25, 90)
    door.item.rotation_mode = new
    with refused('"Door"', "rotation mode"):
        refit_arcs(door.item)
    door.item.rotation_mode = old
    refit_arcs(door.item)
    door.check()


DAMAGES = {
    "hinge": lambda stored: stored["hinges"][0].update(point=[float("nan")] * 3),
    "axis": lambda stored: stored["hinges"][0].update(axis=[0, 0, 0]),
    "pose": lambda stored: stored["poses"][1].update(values=[float("inf")] * 7),
    "turn": lambda stored: stored["poses"][0].update(turn=float("nan")),
    "missing": lambda stored: stored.pop("poses"),
}


@DOORS
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_record_is_made_again_from_true_keys_and_otherwise_leaves_them_alone(mode, axis, damage):
    def spoil():
        entries = door.item.animation_data.action[RECORD]
        (name,) = entries.keys()
        stored = json.loads(entries[name])
        DAMAGES[damage](stored)
        entries[name] = json.dumps(stored)

    door = Door(mode, axis)
    door.pose(25, 200)
    spoil()
    refit_arcs(door.item)
    door.check()

    spoil()
    editing.select_poses(25)
    editing.move_keys(-12)
    with refused("damaged", "Arc Between Keys"):
        refit_arcs(door.item)


@DOORS
def test_arc_between_keys_renews_a_damaged_record(mode, axis):
    door = Door(mode, axis)
    door.pose(25, 120)
    entries = door.item.animation_data.action[RECORD]
    entries[next(iter(entries))] = "{"
    editing.select_poses(25)
    editing.move_keys(12)
    arc_between_keys(door.item, frames=(1, 37))
    door.check()


def test_a_record_of_a_later_version_is_left_alone():
    door = Door()
    door.pose(25, 90)
    entries = door.item.animation_data.action[RECORD]
    entries[next(iter(entries))] = json.dumps({"version": 99})
    with refused("later version"):
        refit_arcs(door.item)


def test_a_refused_animate_turn_does_not_keep_the_refit_that_it_began_with():
    door = Door()
    door.pose(25, 90)
    editing.select_poses(25)
    editing.move_keys(-9)
    bpy.context.scene.frame_set(1)
    with refused("whole turns", error=RuntimeError):
        bpy.ops.pivot_rotate.animate(pivot_point=PIVOT, angle=1, frames=(30, 40), repeat=True)


@DOORS
def test_arcs_in_a_strip_are_refitted_too(mode, axis):
    door = Door(mode, axis)
    door.pose(25, 90)
    editing.select_poses(1)
    editing.move_keys(9)
    to_nla(door.item)
    refit_arcs(door.item)
    assert_on_arc(door.item, halves(10, 25), door.shut, pi / 2 * eased(31), axis=axis)


@DOORS
@pytest.mark.parametrize("easings", [("LINEAR", "LINEAR"), ("EASE_IN_OUT", "EASE_IN_OUT"), ("EASE_IN", "LINEAR")])
def test_turns_about_one_hinge_that_are_laid_over_each_other_stay_one_arc(mode, axis, easings):
    door = Door(mode, axis)
    for easing, angle in zip(easings, (1, 2.5)):
        animate(door.item, PIVOT, axis=axis, angle=angle, frames=(1, 25), easing=easing)
    assert pose_frames(door.item) == [1, 25]
    editing.select_all()
    editing.scale_keys(2, about=1)
    refit_arcs(door.item)
    first, second = (EASINGS[easing](np.linspace(0, 1, 97)) for easing in easings)
    assert_on_arc(door.item, halves(1, 49), door.shut, first + 2.5 * second, axis=axis)


@DOORS
@pytest.mark.parametrize("turns", [[90], [200, 200]])
def test_a_turn_that_is_keyed_by_hand_is_joined_by_an_arc(mode, axis, turns):
    bpy.context.tool_settings.use_keyframe_insert_auto = False
    door = Door(mode, axis)
    bpy.context.scene.frame_set(25)
    for degrees in turns:
        bpy.ops.pivot_rotate.rotate(pivot_point=PIVOT, axis_vector=axis, angle=radians(degrees))
    editing.press_i()
    refit_arcs(door.item)
    assert_on_arc(door.item, halves(1, 25), door.shut, radians(sum(turns)) * eased(49), axis=axis)


def test_a_pose_about_a_saved_hinge_is_joined_by_an_arc_and_one_about_no_known_pivot_is_not():
    door = Door()
    save_pivot(door.item, "Hinge", PIVOT, axis="Z")
    for frame, pivot in ((25, PIVOT), (49, (0, 0, 0))):
        bpy.context.scene.frame_set(frame)
        rotate(door.item, pivot, angle=pi / 2)
        key_transform(door.item, frame)
        refit_arcs(door.item)
    assert_on_arc(
        door.item, halves(1, 25), door.shut, [angle_curve(door.item).evaluate(t) - 0.3 for t in halves(1, 25)]
    )
    assert not [point for curve in curves(door.item) for point in curve.keyframe_points if 25 < point.co.x < 49]


@DOORS
def test_a_pose_that_is_keyed_off_the_hinge_among_other_edits_is_kept_and_named(mode, axis):
    door = Door(mode, axis)
    door.pose(25, 90)
    editing.select_poses(25)
    editing.move_keys(20)
    bpy.context.scene.frame_set(30)
    door.item.location.x += 1
    key_transform(door.item, 30)
    poses = play([door.item], [1, 30, 45])
    with pytest.warns(UserWarning, match="frame 30 is off the hinge"):
        refit_arcs(door.item)
    assert_exact(play([door.item], [1, 30, 45]), poses)


def test_deleting_the_location_curves_ends_the_arcs_and_keeps_the_rotation():
    door = Door()
    door.pose(25, 90)
    editing.select_keys(lambda point: False)
    for curve in curves(door.item)[:3]:
        for point in curve.keyframe_points:
            point.select_control_point = True
    editing.delete_keys()
    before = keys_of(door.item)
    refit_arcs(door.item)
    assert keys_of(door.item) == before
    assert RECORD not in door.item.animation_data.action
