"""Posing makes arcs, which play like the rig that they replace: an empty on the hinge with the same keys."""

from math import pi, radians, tau

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import editing
from editing import DOORS, UP, Door, angle_curve, assert_on_arc, delete, eased, key_transform, pose, pose_keys, retime
from pivot_rotate import animate, refit_arcs, rotate, save_pivot
from support import (
    EASINGS,
    MODES,
    PIVOT,
    SLANT,
    add,
    assert_exact,
    assert_plays,
    configure,
    cube,
    curves,
    halves,
    key,
    keys_of,
    play,
    select,
    turn,
    wander,
    world,
)

pytestmark = pytest.mark.usefixtures("auto_keying")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("axis", [UP, SLANT])
@pytest.mark.parametrize("bone", [False, True])
def test_posing_makes_arcs_and_posing_again_changes_them(mode, axis, bone):
    door = Door(mode, axis, bone)
    for frame, degrees in ((25, 90), (25, -30), (49, 70), (13, 20), (70, -200)):
        door.pose(frame, degrees)
        door.check()


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize("axis", [UP, SLANT])
def test_whole_turns_count(mode, axis):
    door = Door(mode, axis)
    for frame, degrees in ((61, 360), (121, 270), (61, 360), (31, 10), (1, -360)):
        door.pose(frame, degrees)
        door.check()
    door.both(retime, 121, 140)
    door.both(delete, 31)
    refit_arcs(door.item)
    door.check()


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


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_a_cube_is_rolled_edge_after_edge_by_posing_it(mode):
    select(box := cube(location=(0, 0, 1), rotation_euler=(0, 0, 0), rotation_mode=mode))
    key_transform(box, 1)
    edges = [((1, 0, 0), (0, 1, 0)), ((3, 0, 0), (0, 1, 0)), ((4, 1, 0), (-1, 0, 0)), ((4, 3, 0), (-1, 0, 0))]
    for number, (point, axis) in enumerate(edges):
        pose(13 + 12 * number, 90, point, axis)
    start, t = play([box], [1])[0, 0], np.linspace(0, 1, 25)
    for number, (point, axis) in enumerate(edges):
        assert_on_arc(box, halves(1, 13) + 12 * number, start, pi / 2 * t * t * (3 - 2 * t), point, axis)
        start = turn(point, axis, pi / 2) @ start


def test_two_turns_about_one_point_make_one_arc():
    door = Door()
    pose(25, 90, key_arcs=False)
    assert len(pose_keys(door.item)) == sum(len(curve.keyframe_points) for curve in curves(door.item))
    pose(25, 40, axis=(1, 0, 0))
    whole = (Rotation.from_rotvec((radians(40), 0, 0)) * Rotation.from_rotvec((0, 0, pi / 2))).as_rotvec()
    t = np.linspace(0, 1, 49)
    assert_on_arc(door.item, halves(1, 25), door.shut, np.linalg.norm(whole) * t * t * (3 - 2 * t), axis=whole)


def test_axis_angle_keeps_a_whole_turn_that_starts_from_no_rotation():
    select(obj := add(rotation_euler=(0, 0, 0), rotation_mode="AXIS_ANGLE"))
    key_transform(obj, 1)
    shut = world(obj)
    pose(25, 90)
    pose(1, -200)
    assert_on_arc(obj, halves(1, 25), shut, np.radians(-200 + 290 * EASINGS["EASE_IN_OUT"](np.linspace(0, 1, 49))))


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


def test_a_door_on_a_moving_car_stays_on_the_car():
    car = wander(add("Car"))
    select(door := add("Door", parent=car))
    key_transform(door, 1)
    shut, at = np.array(door.matrix_basis), play([car], [25])[0, 0]
    pose(25, 90, (at @ (*PIVOT, 1))[:3], at[:3, 2])
    door.parent = None
    t = np.linspace(0, 1, 49)
    assert_on_arc(door, halves(1, 25), shut, pi / 2 * t * t * (3 - 2 * t))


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


def test_a_spin_on_the_spot_keeps_blenders_own_keys():
    select(obj := add())
    key_transform(obj, 1)
    for frame in (20, 40):
        pose(frame, 100, obj.location[:])
    points = curves(obj)[-1].keyframe_points
    assert [(point.handle_left_type, point.handle_right_type) for point in points] == [("AUTO_CLAMPED",) * 2] * 3
    retime(obj, 40, 60)
    before = keys_of(obj)
    refit_arcs(obj)
    assert keys_of(obj) == before


def test_a_spin_that_was_keyed_by_hand_keeps_its_turns_when_it_is_steered():
    select(wheel := add("Wheel", location=PIVOT))
    key(wheel, 1, rotation_euler=(0, 0, 0))
    key(wheel, 25, rotation_euler=(2 * tau, 0, 0))
    pose(25, 20)
    bpy.context.scene.frame_set(13)
    assert wheel.rotation_euler[:] == pytest.approx((tau, 0, radians(10)), abs=1e-4)


def test_other_stretches_play_as_blender_would_and_neighbours_stay_on_unkeyed_channels():
    obj, twin = add(), add("Twin")
    for each in (obj, twin):
        for frame, place in ((-30, (9, 9, 0)), (-10, (5, 0, 1)), (1, (3, 1, 2)), (60, (0, 7, 7)), (80, (1, 9, 9))):
            key(each, frame, location=place)
        key(each, 20, location=(3, 1, 2))
    select(obj)
    shut = play([obj], [1])[0, 0]
    pose(20, 90)
    key(twin, 20, location=obj.location)
    times = [*halves(-35, 1), *halves(20, 85)]
    played = play([obj, twin], times)
    assert abs(played[:, 0] - played[:, 1])[:, :3, 3].max() < 1e-5
    assert_exact(*play([obj, twin], [1, 60, 80]).swapaxes(0, 1))
    t = np.linspace(0, 1, 39)
    assert_on_arc(obj, halves(1, 20), shut, pi / 2 * t * t * (3 - 2 * t))


def test_with_only_insert_available_a_turn_leaves_the_next_pose_as_it_was():
    bpy.context.preferences.edit.use_keyframe_insert_available = True
    door = Door()
    key(door.item, 20, location=(5, 4, 2))
    poses = play([door.item], [1, 20])
    pose(8, 40)
    assert_exact(play([door.item], [1, 20]), poses)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda obj: curves(obj)[0].modifiers.new("NOISE"), "Noise modifier"),
        (lambda obj: configure(obj, lock_location=(True, False, False)), "Location X is locked"),
    ],
)
def test_keys_that_can_make_no_arc_are_plain_and_say_why(spoil, words, capfd):
    select(obj := add(location=(1, -1, 0)))
    key_transform(obj, 1)
    spoil(obj)
    pose(25, 90, (0, 0, 0))
    assert words in (output := capfd.readouterr().out) and "no arc" in output
    assert [len(curve.keyframe_points) for curve in curves(obj)][1:3] == [2, 1] and not obj.animation_data.action.keys()


def test_only_what_is_amiss_is_reported(capfd):
    def said(*arguments):
        capfd.readouterr()
        pose(*arguments)
        return "".join(capfd.readouterr())

    bpy.context.preferences.edit.use_keyframe_insert_available = True
    door = Door("QUATERNION")
    assert said(25, 200) == ""
    retime(door.item, 25, 40)
    assert "out of date" in said(30, 10)

    select(fan := add("Fan"))
    animate(fan, PIVOT, angle=tau, frames=(1, 25), repeat=True)
    assert "no longer ends as it starts" in said(25, -30)
    assert said(25, 30) == ""


@pytest.mark.parametrize(("mode", "axis"), [("XYZ", SLANT), ("QUATERNION", UP)])
@pytest.mark.parametrize("frame", [4, 12, 13])
def test_a_whole_turn_within_an_arc_is_a_pose(mode, axis, frame):
    door = Door(mode, axis, location=(2, 0, 0))
    door.pose(25, 90)
    door.pose(frame, 360)
    door.check()


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize(("lift_ends", "is_retimed"), [(41, True), (21, False)])
def test_a_first_arc_says_when_it_gives_a_keyed_lift_another_timing(mode, lift_ends, is_retimed, capfd):
    select(door := add("Door", rotation_mode=mode))
    editing.key_transform(door, 1)
    door.location.z += 2
    door.keyframe_insert("location", index=2, frame=lift_ends)
    heights = play([door], range(1, 22))[:, 0, 2, 3]

    editing.pose(21, 80)
    change = abs(play([door], range(1, 22))[:, 0, 2, 3] - heights).max()
    assert (change > 0.02) == is_retimed
    assert ("also moves as it turns" in "".join(capfd.readouterr())) == is_retimed
