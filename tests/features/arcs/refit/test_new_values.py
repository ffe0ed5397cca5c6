"""Arcs follow keys that are given new values, on the angle curve or on the others."""

from math import radians

import bpy
import numpy as np
import pytest

import editing
from editing import (
    DOORS,
    RECORD,
    REFITS,
    Door,
    angle_curve,
    assert_on_arc,
    eased,
    key_transform,
    location_x,
    pose_frames,
)
from pivot_rotate import animate, refit_arcs
from support import EASINGS, PIVOT, SLANT, add, assert_exact, curves, halves, keys_of, play, select

pytestmark = pytest.mark.usefixtures("auto_keying")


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
def test_several_keys_that_are_deleted_from_the_angle_curve_take_their_poses_along(mode, axis):
    door = Door(mode, axis)
    for frame in range(11, 91, 10):
        door.pose(frame, 20)
    for curve in (angle_curve(door.item), door.angle_curve):
        for index in (7, 5, 4, 2, 1):
            curve.keyframe_points.remove(curve.keyframe_points[index])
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
@pytest.mark.parametrize(("last", "frame"), [(13, 4), (13, 7), (25, 7), (25, 12), (25, 13)])
@pytest.mark.parametrize("how", ["I", "script", "script and Refit Arcs"])
def test_keying_on_any_frame_of_an_arc_makes_a_pose_that_lasts(mode, axis, last, frame, how):
    door = Door(mode, axis)
    door.pose(last, 170)
    if how == "I":
        door.press_i(frame)
    elif how == "script":
        door.pose_by_script(frame, 0)
    else:
        door.pose_by_script(frame, 15)
        bpy.ops.pivot_rotate.refit_arcs()
        door.check()
    door.pose(last, -100)
    door.check()


def test_one_channel_that_is_keyed_over_an_inner_key_is_a_pose():
    door = Door()
    door.pose(25, 90)
    frame = int(curves(door.item)[0].keyframe_points[2].co.x)
    bpy.context.scene.frame_set(frame)
    door.item.location.x += 1
    door.item.keyframe_insert("location", index=0)
    wanted = play([door.item], [1, frame, 25])
    refit_arcs(door.item)
    assert_exact(play([door.item], [1, frame, 25]), wanted)
    assert pose_frames(door.item) == [1, frame, 25]


@DOORS
def test_a_whole_location_curve_that_is_offset_takes_the_hinge_along(mode, axis):
    door = Door(mode, axis)
    door.pose(25, 400)
    for point in location_x(door.item).keyframe_points:
        point.co_ui.y += 1
    refit_arcs(door.item)
    door.shut[0, 3] += 1
    assert pose_frames(door.item) == [1, 25]
    assert_on_arc(door.item, halves(1, 25), door.shut, radians(400) * eased(49), np.add(PIVOT, (1, 0, 0)), axis)


def test_all_curves_that_are_moved_up_together_make_no_new_poses():
    door = Door(location=(2, -1, 0))  # whole numbers, which the move turns into each other
    door.pose(21, 90)
    door.pose(41, -60)
    for point in (point for curve in curves(door.item) for point in curve.keyframe_points):
        point.co_ui.y += 1
    bpy.ops.pivot_rotate.refit_arcs()
    assert pose_frames(door.item) == [1, 21, 41]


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


@pytest.mark.parametrize("easing", EASINGS)
def test_one_pose_that_is_keyed_after_animate_turn_is_in_no_doubt(easing):
    bpy.context.scene.tool_settings.use_keyframe_insert_auto = False
    select(door := add("Door"))
    animate(door, PIVOT, angle=1, frames=(1, 13), easing=easing)
    editing.pose(25, 30)
    editing.press_i()
    assert editing.refitted(door, "automatic") == []


@REFITS
@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("is_keyed_at_start", [True, False])
def test_a_slide_that_is_keyed_across_a_spin_is_said_to_be_timed_by_it(mode, is_keyed_at_start, refit):
    select(wheel := add("Wheel", rotation_mode=mode))
    if is_keyed_at_start:
        key_transform(wheel, 1)
    animate(wheel, "ORIGIN", angle=1.5, frames=(1, 41))
    wheel.location.x += 4
    wheel.keyframe_insert("location", frame=61)
    said = editing.refitted(wheel, refit)
    assert any("Location X now moves during an arc" in message for message in said) == is_keyed_at_start


@REFITS
@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("degrees", [90, 360, 720])
@pytest.mark.parametrize("keyed_at", [1, 61, 80, None])
def test_a_turn_on_the_spot_goes_along_when_the_target_is_moved(mode, degrees, keyed_at, refit):
    bpy.context.scene.tool_settings.use_keyframe_insert_auto = False
    select(wheel := add("Wheel", rotation_mode=mode))
    animate(wheel, "ORIGIN", angle=radians(degrees), frames=(1, 61))
    expected = play([wheel], range(1, 62))
    expected[..., 0, 3] += 3
    bpy.context.scene.frame_set(keyed_at or 1)
    wheel.location.x += 3
    if keyed_at:
        editing.press_i()
    assert editing.refitted(wheel, refit) == []
    editing.select_all()
    editing.move_keys(5)
    assert editing.refitted(wheel, refit) == []
    assert abs(play([wheel], range(6, 67)) - expected).max() < 1e-3


def test_a_spin_on_the_spot_flies_straight_from_pose_to_pose():
    select(propeller := add("Propeller", location=(0, 0, 0), rotation_mode="QUATERNION"))
    key_transform(propeller, 1)
    animate(propeller, "ORIGIN", angle=radians(720), frames=(1, 61))
    for frame, place in ((61, (3, 0, 0)), (31, (1.5, 2, 0))):
        bpy.context.scene.frame_set(frame)
        propeller.location = place
        key_transform(propeller, frame)
        editing.refitted(propeller, "automatic")
    x, y, _ = play([propeller], range(1, 62))[:, 0, :3, 3].T
    assert y == pytest.approx(2 - abs(x - 1.5) * 2 / 1.5, abs=1e-3)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize("degrees", [200, 360])
def test_a_wheel_that_was_moved_counts_a_further_turn_about_its_origin(mode, degrees):
    select(wheel := add("Wheel", rotation_mode=mode))
    animate(wheel, "ORIGIN", axis=SLANT, angle=radians(90), frames=(1, 13))
    wheel.location = place = (5, 1, 0)
    start = play([wheel], [1])[0, 0]
    editing.pose(13, degrees, place, SLANT)
    assert_on_arc(wheel, np.arange(1, 14), start, np.linspace(0, radians(90 + degrees), 13), place, SLANT)
