"""Arcs, against the rig that they replace: an empty on the hinge with the same pose keys."""

from math import pi, radians, tau

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from editing import UP, Door, assert_on_arc, key_transform, own_curves, pose, pose_frames, pose_keys
from pivot_rotate import animate, arc_between_keys, refit_arcs, rotate, rotate_animation
from pivot_rotate.features.arcs.record.lookup import is_out_of_date
from support import (
    ANGLE,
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
    refused,
    run,
    select,
    turn,
    wander,
    world,
    worlds,
)


@pytest.fixture(autouse=True)
def auto_keying(settings):
    bpy.context.tool_settings.use_keyframe_insert_auto = True


def delete(item, frame):
    for curve in own_curves(item):
        for point in reversed(curve.keyframe_points):
            if point.co.x == frame:
                curve.keyframe_points.remove(point)


def retime(item, frame, to):
    """As a drag in the Dope Sheet, which replaces any key that it lands on."""
    delete(item, to)
    for point in pose_keys(item, frame):
        for name in ("co", "handle_left", "handle_right"):
            getattr(point, name).x += to - frame
    for curve in own_curves(item):
        curve.update()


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


@pytest.mark.parametrize("seed", range(24))
def test_random_sessions_play_like_the_empty(seed):
    rng = np.random.default_rng(seed)
    parent = add("Frame", scale=(-1.5, 1.5, 1.5)) if seed % 4 == 1 else None
    door = Door(MODES[seed % 8], UP if seed % 3 == 0 else tuple(rng.normal(size=3)), seed % 5 == 4, parent=parent)
    door.pose(30, 50)
    for _ in range(8):
        frames, step = pose_frames(door.item), rng.integers(6)
        free = int(rng.choice([frame for frame in range(-20, 110) if min(abs(np.subtract(frames, frame))) > 7]))
        if step <= 1:
            door.pose(free, rng.uniform(-200, 200))
        elif step == 2:
            door.pose(rng.choice(frames), rng.uniform(-200, 200))
        else:
            if step == 3:
                door.both(retime, rng.choice(frames), free)
            elif step == 4 and len(frames) > 2:
                door.both(delete, rng.choice(frames))
            else:
                door.pose_by_script(int(rng.choice(frames)), rng.uniform(-60, 60))
            assert is_out_of_date(door.item)
            refit_arcs(door.item)
        door.check()


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("frame", [7, 12, 13])
def test_a_pose_keyed_among_the_inner_keys_with_blenders_tools_is_refitted(mode, frame):
    door = Door(mode)
    door.pose(25, 170)
    door.pose_by_script(frame, 15)
    bpy.ops.pivot_rotate.refit_arcs()
    door.check()


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_the_pose_keys_give_the_easing(mode):
    door = Door(mode)
    door.pose(25, 90)
    door.pose(49, 40)
    changes = [{"interpolation": kind} for kind in ("LINEAR", "CONSTANT", "BOUNCE", "ELASTIC", "SINE")]
    changes += [{"easing": "EASE_OUT"}, {"interpolation": "BEZIER"}, {"handle_right_type": "VECTOR"}]
    for change in changes:
        for point in (*pose_keys(door.item, 1), *pose_keys(door.empty, 1)):
            configure(point, **change)
        for curve in (*curves(door.item), *curves(door.empty)):
            curve.update()
        assert is_out_of_date(door.item)
        refit_arcs(door.item)
        door.check()
        door.pose(25, 5)
        door.check()


def test_a_handle_dragged_on_the_angles_own_curve_shapes_the_ease():
    door = Door()
    door.pose(25, 90)
    for item, zero in ((door.item, 0.3), (door.empty, 0)):
        point = curves(item)[-1].keyframe_points[0]
        configure(point, handle_left_type="FREE", handle_right_type="FREE", handle_right=(20, zero + 0.1))
    refit_arcs(door.item)
    door.check()
    door.both(retime, 25, 40)
    door.pose(40, 20)
    door.check()


def test_keys_between_frames_and_keys_scaled_whole():
    door = Door("QUATERNION")
    door.pose(20.5, 120)
    door.check()
    for curve in (*curves(door.item), *curves(door.empty)):
        for point in curve.keyframe_points:
            for name in ("co", "handle_left", "handle_right"):
                getattr(point, name).x = getattr(point, name).x * 1.37 + 5
    refit_arcs(door.item)
    door.check()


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


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("keyed_by", ["posing", "animate"])
@pytest.mark.parametrize(("frame", "to"), [(21, 11), (21, 33), (21, None), (41, 11), (1, 30)])
def test_a_pose_stays_whole_when_others_are_moved_past_it_or_deleted(mode, keyed_by, frame, to):
    select(box := cube(location=(0, 0, 1), rotation_euler=(0, 0, 0), rotation_mode=mode))
    if keyed_by == "posing":
        key_transform(box, 1)
    for last, point, axis in ((21, (1, 0, 0), (0, 1, 0)), (41, (2, 1, 0), (-1, 0, 0))):
        if keyed_by == "posing":
            pose(last, 90, point, axis)
        else:
            animate(box, point, axis=axis, angle=pi / 2, frames=(last - 20, last))
    poses = dict(zip((1, 21, 41), play([box], (1, 21, 41))))
    moved_pose = poses.pop(frame)
    if to is None:
        delete(box, frame)
    else:
        retime(box, frame, to)
        poses[to] = moved_pose
    refit_arcs(box)
    assert_exact(play([box], poses), list(poses.values()))


@pytest.mark.parametrize("seed", range(16))
def test_random_turns_about_several_hinges_outlast_retiming_and_a_turn_of_the_whole_motion(seed):
    rng = np.random.default_rng(seed)
    select(obj := add(rotation_mode=["QUATERNION", "AXIS_ANGLE"][seed % 2]))
    key_transform(obj, 1)
    frames, turns, whole = [1], [], np.eye(4)
    for _ in range(4):
        pivot, axis = tuple(rng.uniform(-2, 2, 3)), tuple([*np.eye(3), rng.normal(size=3)][rng.integers(4)])
        degrees, start = rng.choice([90, -90, 180, 360, 235]), play([obj], frames[-1:])[0, 0]
        frames.append(frames[-1] + int(rng.integers(8, 20)))
        pose(frames[-1], degrees, pivot, axis)
        turns.append((pivot, axis, radians(degrees), start))
    for step in range(3):
        index, limits = rng.integers(5), [frames[0] - 15, *frames, frames[-1] + 15]
        to = int(rng.integers(limits[index] + 4, limits[index + 2] - 3))
        if to != frames[index]:
            retime(obj, frames[index], to)
        frames[index] = to
        refit_arcs(obj)
        if step == 1:
            rotate_animation(obj, PIVOT, axis=SLANT, angle=ANGLE)
            whole = turn()
        assert pose_frames(obj) == frames
        for first, last, (pivot, axis, angle, start) in zip(frames, frames[1:], turns):
            shares = EASINGS["EASE_IN_OUT"](np.linspace(0, 1, last - first + 1))
            expected = [[whole @ turn(pivot, axis, angle * share) @ start] for share in shares]
            assert_plays([obj], range(first, last + 1), expected, 20)


@pytest.mark.parametrize("degrees", [90, 180, 360])
@pytest.mark.parametrize("last", [9, 20, 31, 41])
def test_an_arc_is_still_two_poses_after_a_turn_of_the_whole_motion(degrees, last):
    door = Door()
    door.pose(last, degrees)
    rotate_animation(door.item, PIVOT, angle=0.5)
    door.shut = turn(axis=UP, angle=0.5) @ door.shut
    door.both(retime, last, 80)
    refit_arcs(door.item)
    door.check()


def test_axis_angle_keeps_a_whole_turn_that_starts_from_no_rotation():
    select(obj := add(rotation_euler=(0, 0, 0), rotation_mode="AXIS_ANGLE"))
    key_transform(obj, 1)
    shut = world(obj)
    pose(25, 90)
    pose(1, -200)
    assert_on_arc(obj, halves(1, 25), shut, np.radians(-200 + 290 * EASINGS["EASE_IN_OUT"](np.linspace(0, 1, 49))))


@pytest.mark.parametrize("channel", range(6))
def test_an_interpolation_that_is_set_on_any_one_channel_counts(channel):
    door = Door(location=(1.5, -1, 0))
    door.pose(21, 60)
    door.pose(41, 140)
    for curve in (curves(door.item)[channel], *curves(door.empty)):
        curve.keyframe_points[0].interpolation = "LINEAR"
    refit_arcs(door.item)
    door.check()


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_a_door_that_is_shut_again_with_a_copy_of_its_first_key_gets_an_arc_back(mode):
    door = Door(mode)
    door.pose(25, 90)
    bpy.context.scene.frame_set(25)
    key_transform(door.item, 35)
    door.turn_empty(35, 0)
    bpy.context.scene.frame_set(1)
    key_transform(door.item, 60)
    door.turn_empty(60, -90)
    assert is_out_of_date(door.item)
    refit_arcs(door.item)
    door.check()


def test_an_arc_that_comes_to_rest_leaves_its_fitted_curves_flat():
    door = Door()
    door.pose(25, 90)
    for curve in (curve for curve in curves(door.item) if curve.data_path == "location" and curve.array_index < 2):
        first, *_, last = curve.keyframe_points
        assert (first.handle_left.y, last.handle_right.y) == (first.co.y, last.co.y)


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


@pytest.mark.parametrize("damage", [5, "text", [1, 2], {"0.0": 7}])
def test_a_damaged_record_is_as_good_as_none(damage):
    door = Door()
    door.pose(25, 90)
    door.item.animation_data.action["_pivot_rotate_arcs"] = damage
    refit_arcs(door.item)
    door.pose(25, 10)
    door.check()


def test_two_turns_about_one_point_make_one_arc():
    door = Door()
    pose(25, 90, key_arcs=False)
    assert len(pose_keys(door.item)) == sum(len(curve.keyframe_points) for curve in curves(door.item))
    pose(25, 40, axis=(1, 0, 0))
    whole = (Rotation.from_rotvec((radians(40), 0, 0)) * Rotation.from_rotvec((0, 0, pi / 2))).as_rotvec()
    t = np.linspace(0, 1, 49)
    assert_on_arc(door.item, halves(1, 25), door.shut, np.linalg.norm(whole) * t * t * (3 - 2 * t), axis=whole)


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


def test_a_door_on_a_moving_car_stays_on_the_car():
    car = wander(add("Car"))
    select(door := add("Door", parent=car))
    key_transform(door, 1)
    shut, at = np.array(door.matrix_basis), play([car], [25])[0, 0]
    pose(25, 90, (at @ (*PIVOT, 1))[:3], at[:3, 2])
    door.parent = None
    t = np.linspace(0, 1, 49)
    assert_on_arc(door, halves(1, 25), shut, pi / 2 * t * t * (3 - 2 * t))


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


@pytest.mark.parametrize("axis", [(0, 1, 0), (0.3, 0.2, 1)])
@pytest.mark.parametrize("ranges", [[(1, 81)], [(1, 41), (41, 81)]])
def test_parts_stay_together(axis, ranges):
    places = {(2, 0, 4): (0, pi / 2, 0), (4, 0, 3): (0, 0, 0), (4, 0, 1.5): (0, 0, radians(17))}
    parts = [add(location=place, rotation_euler=angles) for place, angles in places.items()]
    shut, empty = worlds(parts), add("Hinge")
    for frame, step, total in ((1, 0, 0), (41, 60, 60), (81, 90, 150)):
        bpy.context.scene.frame_set(frame)
        rotate(parts, (0, 0, 4), axis=axis, angle=radians(step))
        key(empty, frame, rotation_euler=(0, 0, radians(total)))
        for part in parts:
            key_transform(part, frame)
    for frames in ranges:
        arc_between_keys(parts, frames=frames)
    times = np.arange(1, 82)
    for part, start in zip(parts, shut):
        assert_on_arc(part, times, start, [curves(empty)[2].evaluate(t) for t in times], (0, 0, 4), axis, 0.01)
        assert pose_frames(part) == [1, 41, 81]


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("easing", EASINGS)
def test_an_animated_turn_is_two_poses_that_can_be_changed(mode, easing):
    door = Door(mode)
    animate(door.item, PIVOT, angle=radians(450), frames=(1, 25), easing=easing)
    assert pose_frames(door.item) == [1, 25]
    pose(25, -30)
    for last in (25, 60, 18):
        if last != 25:
            retime(door.item, pose_frames(door.item)[-1], last)
            refit_arcs(door.item)
        angles = radians(420) * EASINGS[easing](np.linspace(0, 1, 2 * last - 1))
        assert_on_arc(door.item, halves(1, last), door.shut, angles)
        assert pose_frames(door.item) == [1, last]


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("degrees", [90, 400])
def test_the_way_back_is_an_arc_too(mode, degrees):
    door = Door(mode)
    key_transform(door.item, 100)
    animate(door.item, PIVOT, angle=radians(degrees), frames=(1, 21))
    t = np.linspace(1, 0, 159)
    assert_on_arc(door.item, halves(21, 100), door.shut, radians(degrees) * t * t * (3 - 2 * t))


def test_a_turn_about_another_hinge_that_is_laid_over_an_arc_is_never_generated_and_the_other_arcs_live_on():
    door = Door()
    for frame in (25, 49, 73):
        door.pose(frame, 40)
    early, late = halves(-2, 30), halves(49, 75)
    before = play([door.item], [*early, *late])
    animate(door.item, PIVOT, axis=SLANT, angle=0.2, frames=(30, 40))
    generated = [p.co.x for curve in curves(door.item) for p in curve.keyframe_points if p.type == "GENERATED"]
    assert not [frame for frame in generated if 25 <= frame <= 40] and min(generated) < 25 and max(generated) > 49
    assert abs(play([door.item], [*early, *late]) - before).max() < 1e-4
    played = play([door.item], halves(1, 73))
    assert np.ptp(np.linalg.norm(played[:, 0, :3, 3] - PIVOT, axis=1)) < 1e-3
    refit_arcs(door.item)
    assert abs(play([door.item], halves(1, 73)) - played).max() < 3e-4


@pytest.mark.parametrize("seed", range(16))
def test_random_turns_laid_over_arcs_and_each_other_are_exact_and_outlast_a_refit(seed):
    rng = np.random.default_rng(seed)
    door = Door(["XYZ", "QUATERNION"][seed % 2], UP if seed % 4 < 2 else SLANT)
    for frame in (21, 41):
        door.pose(frame, rng.uniform(-100, 100))
    for _ in range(4):
        first, last = sorted(rng.choice([-19, -9, 1, 11, 21, 31, 41, 51, 61], 2, replace=False).tolist())
        times, angle, easing = halves(-25, last), rng.uniform(-2, 2), str(rng.choice(list(EASINGS)))
        before = play([door.item], times)
        animate(door.item, PIVOT, axis=door.axis, angle=angle, frames=(first, last), easing=easing)
        shares = EASINGS[easing](((times - first) / (last - first)).clip(0))
        expected = np.array([turn(PIVOT, door.axis, angle * share) for share in shares])[:, None] @ before
        assert_plays([door.item], times, expected, 2.5)
        played = play([door.item], halves(-25, 65))
        assert not is_out_of_date(door.item)
        refit_arcs(door.item)
        assert_plays([door.item], halves(-25, 65), played, 2.5)


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize("axis", [UP, SLANT])
def test_a_spin_repeats_for_ever_and_can_be_slowed(mode, axis):
    door = Door(mode, axis)
    animate(door.item, PIVOT, axis=axis, angle=-tau, frames=(1, 25), repeat=True)
    for period in (24, 40):
        times = np.r_[halves(-5, 80), halves(1000, 1030)]
        assert_on_arc(door.item, times, door.shut, -tau * (times - 1).clip(0) / period, axis=axis)
        retime(door.item, 1 + period, 1 + period + 16)
        refit_arcs(door.item)


@pytest.mark.parametrize(
    ("prepare", "angle", "words"),
    [
        (lambda obj, hub: None, 3, "whole turns"),
        (lambda obj, hub: key_transform(obj, 40), tau, "key at frame 40"),
        (lambda obj, hub: wander(hub), tau, "moves as well"),
        (lambda obj, hub: wander(hub, (30, 50)), tau, "moves away after frame 25"),
    ],
)
def test_a_spin_that_cannot_repeat_says_why(prepare, angle, words):
    obj, hub = add(), add("Hub", location=PIVOT)
    prepare(obj, hub)
    bpy.context.scene.frame_set(1)
    with refused(words):
        animate(obj, hub, angle=angle, frames=(1, 25), repeat=True)


@pytest.mark.parametrize(("easing", "turns"), [("LINEAR", 2), ("EASE_IN", 3), ("EASE_OUT", 1), ("EASE_IN_OUT", 1)])
@pytest.mark.parametrize("drifts", [False, True])
def test_linear_extrapolation_carries_on_at_the_last_speed(easing, turns, drifts):
    obj = add(rotation_euler=(0, 0, 0))
    for frame in (1, 25) * drifts:
        key(obj, frame, location=(3, 1, frame))
    animate(obj, (3, 1, 0), angle=tau, frames=(1, 25), easing=easing)
    (spin,) = (each for each in curves(obj) if (each.data_path, each.array_index) == ("rotation_euler", 2))
    configure(spin, extrapolation="LINEAR").update()
    assert spin.evaluate(49) == pytest.approx(turns * tau, abs=1e-3)


def test_arcs_outlast_saving_renaming_and_a_turn_of_the_whole_motion(tmp_path):
    door = Door("QUATERNION", bone=True)
    door.pose(30, 400)
    door.pose(60, 30)
    door.item.name = "Elbow"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "door.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    door.item, door.empty = bpy.data.objects["Rig"].pose.bones["Elbow"], bpy.data.objects["Hinge"]
    door.both(retime, 60, 70)
    refit_arcs(door.item)
    door.check()
    rotate_animation(door.item, PIVOT, angle=1)
    door.shut = turn(PIVOT, UP, 1) @ door.shut
    door.check()
    door.pose(30, -20)
    door.check()


def test_keys_that_are_not_arcs_are_left_alone():
    select(obj := wander(add()))
    for curve in curves(obj):
        curve.keyframe_points[2].type = "GENERATED"  # as Fix to Camera marks its keys
    before = keys_of(obj)
    refit_arcs(obj)
    assert keys_of(obj) == before and not is_out_of_date(obj)
    pose(70, 30)
    assert all(
        [point[0] for point in keys_of(obj)[path]][:4] == [point[0] for point in before[path]][:4] for path in before
    )


def test_a_far_door_ends_where_rotate_puts_it():
    door, twin = (add(location=(2_600_000.5, 0, 0)) for _ in range(2))
    animate(door, (2_600_000, 0, 0), angle=pi / 2, frames=(1, 25))
    rotate(twin, (2_600_000, 0, 0), angle=pi / 2)
    assert abs(play([door], [25])[0, 0] - world(twin)).max() < 1e-6


# In a process of its own, with no add-on. Blender's glTF exporter crashes the 4.2 wheel at a normal exit.
ROUND_TRIP = """
import bpy, os, sys
kind = sys.argv[1]
path, options = {"gltf": ("door.glb", {}), "fbx": ("door.fbx", {"bake_anim_simplify_factor": 0})}[kind]
bpy.ops.wm.open_mainfile(filepath=os.path.abspath("door.blend"))
getattr(bpy.ops.export_scene, kind)(filepath=os.path.abspath(path), **options)
bpy.data.batch_remove([*bpy.data.objects, *bpy.data.actions])
getattr(bpy.ops.import_scene, kind)(filepath=os.path.abspath(path))
bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("back.blend"))
os._exit(0)
"""


@pytest.mark.parametrize("kind", ["gltf", "fbx"])
@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_a_posed_door_comes_back_on_its_arc_from_an_export(kind, mode, tmp_path):
    select(door := cube("Door", rotation_mode=mode))
    key_transform(door, 1)
    pose(25, 200)
    bpy.context.scene.frame_end, times = 25, np.arange(1, 26)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "door.blend"))
    run("-c", ROUND_TRIP, kind, cwd=tmp_path)
    before = play([door], times)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "back.blend"))
    back = bpy.data.objects["Door"]
    assert abs(play([back], times - 1 + curves(back)[0].range()[0]) - before).max() < 2e-4
