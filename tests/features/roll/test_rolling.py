"""Rolls, played by Blender and compared with closed forms."""

import json
from functools import partial
from math import hypot, pi, radians

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pivot_rotate
from pivot_rotate import roll
from pivot_rotate.features.roll import suggested_axle
from pivot_rotate.jobs import request, rolling
from pivot_rotate.targets.outcome import JobOptions
from support import (
    HIDINGS,
    MODES,
    configure,
    constrain,
    curves,
    halves,
    hide,
    key,
    keys_of,
    play,
    refused,
    select,
    set_rotation,
    to_matrix,
    world,
)
from wheels import RADIUS, UNTURNED, UPRIGHT, X, Y, Z, driving_car, empty, move, off_centre, spun, wheel

AS_WHEELS = rolling.How.of((1, 41), rolling.Kind.WHEEL, None, False)


def ball(name="Ball", **values):
    bpy.ops.mesh.primitive_uv_sphere_add(radius=RADIUS, location=(0, 0, RADIUS))
    return configure(bpy.context.object, name=name, **values)


def assert_turns(item, times, expected, tolerance=1e-4):
    """The 3×3 part of the world matrix is as expected, and ten times less closely at half frames."""
    errors = abs(play([item], times)[:, 0, :3, :3] - expected).max((1, 2)) / abs(expected).max()
    assert (errors < np.where(np.array(times) % 1, 10, 1) * tolerance).all(), errors.max()


def assert_rolls_along_x(item, work, times=None, radius=RADIUS, centre=(0, 0, 0), tolerance=1e-4):
    """After `work`, the item has turned about Y by x / radius at every time, and its centre goes as before."""
    times = halves(1, 41) if times is None else times
    before = play([item], times)[:, 0]
    centres = before @ (*centre, 1)
    work()
    assert_turns(item, times, spun(Y, (centres[:, 0] - centres[0, 0]) / radius) @ before[0, :3, :3], tolerance)
    assert play([item], times[::2])[:, 0] @ (*centre, 1) == pytest.approx(centres[::2], abs=2e-4)


def spin_curve(obj):
    return next(curve for curve in curves(obj) if (curve.data_path, curve.array_index) == ("rotation_euler", 1))


@pytest.mark.parametrize("mode", MODES)
def test_a_wheel_that_goes_seven_forward_and_four_back_turns_by_x_over_its_radius(mode):
    car = move(empty(), {1: (0, 0, 0), 25: (7, 0, 0), 41: (3, 0, 0)}, interpolation="BEZIER")
    tyre = wheel(parent=car)
    set_rotation(tyre, mode, Rotation.from_euler("x", pi / 2))
    assert_rolls_along_x(tyre, lambda: roll(tyre, frames=(1, 41), axis="Z"))


def test_a_wheel_gets_few_keys_on_one_channel():
    tyre = wheel(parent=driving_car(last=200))
    roll(tyre, frames=(1, 200), axis="Z")
    assert [len(points) for points in keys_of(tyre).values()] == [2]
    assert spin_curve(tyre).evaluate(200) == pytest.approx(7 / RADIUS, abs=1e-5)


def test_a_wheel_that_starts_in_gimbal_lock_gets_few_keys_too():
    car = move(empty(), {1: (0, 0, 0), 10: (0, 0, 0), 41: (0, 7, 0)})
    tyre = wheel(parent=car, rotation_euler=(0, pi / 2, 0))
    start, times = world(tyre)[:3, :3], np.arange(0, 42, 0.25)
    roll(tyre, frames=(1, 41), axis="Z")
    assert_turns(tyre, times, spun(-X, np.interp(times, (10, 41), (0, 7 / RADIUS))) @ start)
    assert sum(map(len, keys_of(tyre).values())) < 16


def set_in(parent_kind):
    """A parent for the whole scene, with its rotation and scale."""
    if parent_kind == "none":
        return None, np.eye(3), 1
    parent = empty("Set", location=(3, -2, 1), rotation_euler=(0, 0, 0.8), scale=(2.5, 2.5, 2.5))
    return parent, spun(Z, 0.8), 2.5


@pytest.mark.parametrize("parent_kind", ["none", "scaled and turned"])
@pytest.mark.parametrize("last", [49, 4], ids=["slowly", "at 300 km/h"])
def test_wheels_four_and_six_from_the_centre_of_a_bend_turn_as_four_to_six(parent_kind, last):
    parent, turned, scale = set_in(parent_kind)
    car = move(empty(parent=parent), {1: UNTURNED, last: (0, 0, pi / 2)}, "rotation_euler")
    wheels = {distance: wheel(parent=car, location=(0, -distance, RADIUS)) for distance in (4, 6)}
    roll(wheels.values(), frames=(1, last), axis="Z")

    times = halves(1, last)
    headings = (times - 1) / (last - 1) * pi / 2
    for distance, tyre in wheels.items():
        expected = turned @ spun(Z, headings) @ spun(Y, headings * distance / RADIUS) @ spun(X, pi / 2) * scale
        assert_turns(tyre, times, expected, 1e-4 if last == 49 else 2e-3)
    assert spin_curve(wheels[4]).evaluate(last) / spin_curve(wheels[6]).evaluate(last) == pytest.approx(4 / 6, 1e-5)


@pytest.mark.parametrize("parent_kind", ["none", "scaled and turned"])
@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize("frames", [(1, 19, 31), (1, 2, 3)], ids=["slowly", "more than a turn a frame"])
def test_a_ball_that_goes_three_along_x_and_two_along_y_ends_at_the_product(parent_kind, mode, frames):
    parent, turned, scale = set_in(parent_kind)
    sphere = move(ball(parent=parent, rotation_mode=mode), dict(zip(frames, [(0, 0, 1), (3, 0, 1), (3, 2, 1)])))
    roll(sphere, frames=(1, frames[-1]))

    times = halves(1, frames[-1])
    x, y = np.interp(times, frames, (0, 3, 3)), np.interp(times, frames, (0, 0, 2))
    assert_turns(sphere, times, turned @ spun(-X, y / RADIUS) @ spun(Y, x / RADIUS) * scale)


def test_a_ball_rolls_round_a_circle():
    arm = move(empty("Arm"), {1: UNTURNED, 61: (0, 0, pi)}, "rotation_euler")
    sphere = ball(parent=arm, location=(0, -3, RADIUS), rotation_mode="QUATERNION")
    roll(sphere, frames=(1, 61))
    # Seen from the arm, it turns steadily about one slanted axis.
    headings = (halves(1, 61) - 1) / 60 * pi
    assert_turns(sphere, halves(1, 61), spun(Z, headings) @ spun(Y * 3 / RADIUS - Z, headings))


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("axis", ["Z", None])
@pytest.mark.parametrize("parent_kind", ["none", "scaled and turned"])
def test_at_300_km_an_hour_it_turns_forwards_between_the_frames_too(mode, axis, parent_kind):
    parent, turned, scale = set_in(parent_kind)
    step = 300 / 3.6 / 24
    car = move(empty(parent=parent), {1: (0, 0, 0), 25: (24 * step, 0, 0)})
    tyre = wheel(parent=car, rotation_mode=mode)
    roll(tyre, frames=(1, 25), axis=axis, radius=RADIUS * scale)

    def expected(times):
        return turned @ spun(Y, (times - 1) * step / RADIUS) @ spun(X, pi / 2) * scale

    assert_turns(tyre, halves(1, 25), expected(halves(1, 25)))
    quarters = halves(1, 24) + 0.25
    misses = Rotation.from_matrix(play([tyre], quarters)[:, 0, :3, :3] @ np.linalg.inv(expected(quarters)))
    # A quaternion speeds up and slows down within such a frame. Going backwards would miss by half a turn.
    assert misses.magnitude().max() < (1e-4 if mode == "XYZ" else 1.2)


def test_a_long_fast_drive_is_as_exact_as_32_bits_allow_and_needs_few_keys():
    distance = 300 / 3.6 / 24 * 999
    tyre = wheel(parent=move(empty(), {1: (0, 0, 0), 1000: (distance, 0, 0)}))
    roll(tyre, frames=(1, 1000), axis="Z")
    for frame in range(1, 1001, 37):
        assert spin_curve(tyre).evaluate(frame) == pytest.approx((frame - 1) / 999 * distance / RADIUS, abs=5e-3)
    assert len(spin_curve(tyre).keyframe_points) < 10


def test_far_from_the_origin_the_keys_do_not_follow_the_noise():
    tyre = wheel(parent=move(empty(), {1: (800, 0, 0), 200: (830, 0, 0)}, interpolation="BEZIER"))
    roll(tyre, frames=(1, 200), axis="Z")
    assert spin_curve(tyre).evaluate(200) == pytest.approx(30 / RADIUS, abs=1e-4)
    assert len(spin_curve(tyre).keyframe_points) < 10


def test_a_wheel_that_is_scaled_to_nothing_at_the_current_frame_still_rolls():
    tyre = wheel(parent=move(empty(), {1: (0, 0, 0), 11: (0, 0, 0), 41: (7, 0, 0)}))
    move(tyre, {1: (0, 0, 0), 11: (1, 1, 1)}, "scale")
    roll(tyre, frames=(1, 41), axis="Z")
    assert_turns(tyre, [41], spun(Y, [7 / RADIUS]) @ spun(X, pi / 2))


def test_many_laps_of_a_small_track_are_not_refused():
    car = move(empty(), {1: UNTURNED, 600: (0, 0, 120)}, "rotation_euler")
    tyre = wheel(parent=car, location=(0, -6, RADIUS))
    roll(tyre, frames=(1, 600), axis="Z")
    assert spin_curve(tyre).evaluate(600) == pytest.approx(120 * 6 / RADIUS, rel=2e-6)


@pytest.mark.parametrize(
    ("own", "parents"),
    [
        ({"scale": (1, 1, -1)}, {}),
        ({"scale": (-1, 1, 1)}, {}),
        ({}, {"scale": (1, -1, 1)}),
        ({"rotation_euler": (-pi / 2, 0, 0)}, {}),
    ],
)
def test_a_mirrored_wheel_rolls_the_right_way(own, parents):
    tyre = wheel(parent=driving_car(**parents), **own)
    assert_rolls_along_x(tyre, lambda: roll(tyre, frames=(1, 41), axis="Z"))


def test_a_steered_wheel_keeps_its_steering_and_its_skid_does_not_turn_it():
    tyre = wheel(parent=move(empty(), {1: (0, 0, 0), 41: (4, 0, 0)}))
    move(tyre, {1: UPRIGHT, 41: (pi / 2, 0, 1)}, "rotation_euler")
    steering_keys = keys_of(tyre)["rotation_euler", 2]
    roll(tyre, frames=(1, 41), axis="Z")
    steering = (halves(1, 41) - 1) / 40
    assert_turns(tyre, halves(1, 41), spun(Z, steering) @ spun(Y, 4 * np.sin(steering) / RADIUS) @ spun(X, pi / 2))
    assert keys_of(tyre)["rotation_euler", 2] == steering_keys


@pytest.mark.parametrize(("make", "axis"), [(wheel, "Z"), (ball, None)])
def test_on_a_slope_the_distance_is_along_the_slope_and_a_drop_does_not_count(make, axis):
    body = move(make(), {1: (0, 0, 5), 11: (0, 0, 3), 31: (4, 0, 0)})
    start = world(body)[:3, :3]
    roll(body, frames=(1, 31), axis=axis)
    assert_turns(body, [11, 21, 31], spun(Y, np.array([0, 0.5, 1]) * hypot(4, 3) / RADIUS) @ start)


@pytest.mark.parametrize("follows_curve", [True, False])
def test_a_wheel_or_a_ball_rolls_along_follow_path(follows_curve):
    line = bpy.data.curves.new("Path", "CURVE")
    line.dimensions = "3D"
    spline = line.splines.new("POLY")
    spline.points.add(1)
    spline.points[1].co = 6, 0, 0, 1
    tyre = wheel(location=(0, 0, 0), rotation_euler=(0, pi / 2, 0) if follows_curve else UPRIGHT)
    link = constrain(tyre, "FOLLOW_PATH", target=empty("Path", data=line), use_fixed_location=True)
    link.use_curve_follow = follows_curve
    key(link, 1, offset_factor=0)
    key(link, 41, offset_factor=1)
    assert_rolls_along_x(tyre, lambda: roll(tyre, frames=(1, 41), axis="Z"))


def test_a_wheel_whose_origin_is_off_its_axle_turns_about_its_middle():
    tyre = off_centre(wheel(parent=driving_car()))
    assert_rolls_along_x(tyre, lambda: roll(tyre, frames=(1, 41), axis="Z"), centre=(0.3, 0, 0))


@pytest.mark.parametrize(
    "how",
    [
        {"axis": "Y", "space": "GLOBAL"},
        {"axis": (0, 0, -3)},
        {"pivot": "ORIGIN", "axis": "Z"},
        {"pivot": "Axle"},
        {"pivot": (7, 0.5, RADIUS), "axis": "Z"},
    ],
)
def test_the_axle_can_be_given_in_any_way(how):
    tyre = wheel(parent=driving_car())
    pivot_rotate.save_pivot(tyre, "Axle", "ORIGIN", axis="Z", space="LOCAL")
    select(tyre)
    assert_rolls_along_x(tyre, lambda: roll(frames=(1, 41), **how))


def test_the_radius_is_that_of_the_modifiers_or_the_one_given():
    tyre = wheel(parent=driving_car(), radius=0.2)
    array = tyre.modifiers.new("Pair", "ARRAY")
    array.relative_offset_displace = 1, 0, 0
    assert_rolls_along_x(tyre, lambda: roll(tyre, "ORIGIN", frames=(1, 41), axis="Z"), radius=0.6)
    assert_rolls_along_x(tyre, lambda: roll(tyre, "ORIGIN", frames=(1, 41), axis="Z", radius=2), radius=2)


def test_a_growing_ball_turns_by_its_radius_at_each_frame():
    sphere = move(ball(), {1: (0, 0, 0), 41: (4, 0, 0)})
    move(sphere, {1: (1, 1, 1), 41: (2, 2, 2)}, "scale")
    roll(sphere, frames=(1, 41))
    assert_turns(sphere, [41], spun(Y, [4 / RADIUS * np.log(2)]) * 2)


def test_a_dense_tyre_among_many_bolts_suggests_its_axle():
    hub = empty("Hub")
    bpy.ops.mesh.primitive_torus_add(major_segments=300, rotation=UPRIGHT)
    bpy.context.object.parent = hub
    for bearing in range(12):
        bpy.ops.mesh.primitive_uv_sphere_add(radius=0.05, location=(np.cos(bearing) / 2, 0.3, np.sin(bearing) / 2))
        bpy.context.object.parent = hub
    bpy.context.view_layer.update()
    assert suggested_axle(hub) == "Y"


def test_an_empty_rolls_by_the_tyre_that_it_carries_and_a_hub_cap_turns_once():
    hub = empty("Hub", parent=driving_car())
    cap = wheel("Cap", radius=0.1, parent=wheel(parent=hub), location=(0, 0, 0.1), rotation_euler=UNTURNED)
    assert_rolls_along_x(cap, lambda: roll([cap, hub], frames=(1, 41), axis="Y"))
    assert cap.animation_data is None


@pytest.mark.parametrize("attachment", ["parented", "skinned"])
def test_a_bone_rolls_by_the_tyre_that_it_moves(attachment):
    bpy.ops.object.armature_add()
    armature = move(bpy.context.object, {1: (0, 0, 0), 41: (7, 0, 0)})
    bone, tyre = armature.pose.bones[0], wheel(parent=armature)
    if attachment == "parented":
        place = to_matrix(world(tyre))
        configure(tyre, parent_type="BONE", parent_bone=bone.name, matrix_world=place)
    else:
        tyre.vertex_groups.new(name=bone.name).add(range(len(tyre.data.vertices)), 1, "REPLACE")
        tyre.modifiers.new("Armature", "ARMATURE").object = armature
    centre = (np.linalg.inv(world(bone)) @ world(tyre))[:3, 3]
    assert_rolls_along_x(bone, lambda: roll(bone, frames=(1, 41), axis="Y", space="GLOBAL"), centre=centre)


@pytest.mark.parametrize("how", HIDINGS)
def test_a_hidden_wheel_rolls_as_a_shown_one(how):
    tyre = wheel(parent=driving_car())

    def work():
        show = hide(tyre, how)
        roll(tyre, frames=(1, 41), axis="Z")
        show()

    assert_rolls_along_x(tyre, work)


def test_a_spin_that_the_wheel_already_has_is_replaced():
    tyre = move(wheel(parent=driving_car()), {1: UPRIGHT, 41: (pi / 2, -300, 0)}, "rotation_euler")
    assert_rolls_along_x(tyre, lambda: roll(tyre, frames=(1, 41), axis="Z"))
    assert spin_curve(tyre).evaluate(41) == pytest.approx(7 / RADIUS, abs=1e-4)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("earlier", [{"axis": "Z"}, {"axis": "X"}, {}, {"axis": "Z", "pivot": "ORIGIN", "radius": 3}])
def test_rolling_again_gives_the_keys_of_a_first_roll(mode, earlier):
    car = move(empty(), {1: (0, 0, 0), 30: (4, 2, 0), 60: (9, 0, 0)})
    again, fresh = (off_centre(wheel(parent=car, rotation_mode=mode)) for _ in range(2))
    roll(again, frames=(1, 60), **earlier)
    key(car, 30, location=(2, 0, 0))
    bpy.context.scene.frame_set(17)
    roll([again, fresh], frames=(1, 41), axis="Z")
    assert keys_of(again).keys() == keys_of(fresh).keys()
    assert play([again], halves(-5, 65)) == pytest.approx(play([fresh], halves(-5, 65)), abs=1e-4)


@pytest.mark.parametrize("frame", [41, 20])
def test_a_path_can_be_keyed_again_on_top_of_a_roll(frame):
    again, fresh = (off_centre(ball()) for _ in range(2))
    for sphere in (again, fresh):
        move(sphere, {1: (0, 0, 1), 41: (5, 0, 1)})
        move(sphere, {1: UNTURNED, 41: UNTURNED}, "rotation_euler")
    roll(again, frames=(1, 41))
    bpy.context.scene.frame_set(frame)
    for sphere in (again, fresh):  # as G and then I do
        key(sphere, frame, location=np.add(sphere.location, (1, 2, 0)), rotation_euler=sphere.rotation_euler)
    roll([again, fresh], frames=(1, 41))
    assert play([again], range(1, 42)) == pytest.approx(play([fresh], range(1, 42)), abs=3e-4)


def test_a_roll_whose_keys_were_all_moved_in_time_is_still_replaced():
    tyre = move(wheel(rotation_mode="QUATERNION"), {1: (0, 0, 1), 31: (5, 0, 1)})
    roll(tyre, frames=(1, 31), axis="Z")
    for curve in curves(tyre):
        for point in curve.keyframe_points:
            for place in (point.co, point.handle_left, point.handle_right):
                place.x += 10.25
    key(tyre, 41.25, location=(8, 0, 1))
    assert_rolls_along_x(tyre, lambda: roll(tyre, frames=(1, 41), axis="Z"), tolerance=5e-4)


def spin(tyre, frames=(1, 41)):
    pivot_rotate.animate(tyre, "BOUNDS", axis="Z", space="LOCAL", angle=2, frames=frames)


def steer(tyre, frames=(10, 25)):
    pivot_rotate.animate(tyre, "BOUNDS", axis="Z", angle=0.4, frames=frames)


def swing(tyre):
    post = empty("Post", parent=tyre.parent, location=(0, 5, 0))
    pivot_rotate.animate(tyre, post, axis="Z", angle=0.6, frames=(1, 41))


def swing_and_retime(tyre):
    swing(tyre)
    for curve in curves(tyre):
        last = curve.keyframe_points[-1]
        for place in (last.co, last.handle_left, last.handle_right):
            place.x += 8


def pose(tyre, frame=20, by_hand=False, **how):
    bpy.context.scene.frame_set(frame)
    select(tyre)
    bpy.context.tool_settings.use_keyframe_insert_auto = not by_hand
    bpy.ops.pivot_rotate.rotate(**{"pivot_type": "BOUNDS", "axis": "Z", "space": "GLOBAL", "angle": 0.3, **how})
    bpy.context.tool_settings.use_keyframe_insert_auto = False
    if by_hand:
        for path in ("location", "rotation_euler" if tyre.rotation_mode == "XYZ" else "rotation_quaternion"):
            tyre.keyframe_insert(path)
        pivot_rotate.refit_arcs(tyre)


def assert_refit_changes_nothing(tyre):
    before = play([tyre], halves(-2, 62))
    for frame in (1, 20, 41):
        bpy.context.scene.frame_set(frame)
        pivot_rotate.refit_arcs(tyre)
    assert play([tyre], halves(-2, 62)) == pytest.approx(before, abs=1e-5)


def assert_rolls_without_slipping(tyre, centre):
    """At each frame the rim has turned as far as the centre has gone across the axle."""
    worlds = play([tyre], np.arange(1, 41.01, 0.5))[:, 0]
    rotations = Rotation.from_matrix(worlds[:, :3, :3])
    turned = (rotations[:-1].inv() * rotations[1:]).as_rotvec()[:, 2]
    forwards = np.cross(worlds[:-1, :3, 2] + worlds[1:, :3, 2], Z)
    forwards /= np.linalg.norm(forwards, axis=1, keepdims=True)
    travelled = (np.diff(worlds @ (*centre, 1), axis=0)[:, :3] * forwards).sum(1)
    assert turned.cumsum() == pytest.approx(travelled.cumsum() / RADIUS, abs=0.02)


WHEELS = pytest.mark.parametrize(("mode", "offset"), [("XYZ", 0), ("XYZ", 0.3), ("QUATERNION", 0), ("QUATERNION", 0.3)])


def wheel_on_a_car(mode, offset):
    tyre = wheel(parent=driving_car(), rotation_mode=mode)
    return off_centre(tyre) if offset else tyre


@WHEELS
@pytest.mark.parametrize("earlier", [spin, steer, swing, swing_and_retime, partial(steer, frames=(45, 60))])
def test_a_roll_over_arcs_survives_a_refit(mode, offset, earlier):
    tyre = wheel_on_a_car(mode, offset)
    earlier(tyre)
    roll(tyre, frames=(1, 41), axis="Z")
    assert_refit_changes_nothing(tyre)
    assert_rolls_without_slipping(tyre, (offset, 0, 0))
    assert "Pivot Angle" not in tyre


def test_a_roll_says_that_arcs_became_plain_keys_and_a_refused_one_keeps_them():
    tyre = wheel(parent=driving_car())
    swing(tyre)
    with refused("axle points at the ground"):
        roll(tyre, frames=(1, 41), axis="Y")
    assert "_pivot_rotate_arcs" in tyre.animation_data.action
    asked = request.for_keying(tyre, "BOUNDS").with_axis("Z", "LOCAL")
    assert "plain keys now" in rolling.roll(asked, AS_WHEELS, JobOptions())[0].obstacles[0]


@WHEELS
@pytest.mark.parametrize(
    "edit",
    [
        spin,
        steer,
        swing,
        partial(spin, frames=(41, 60)),
        partial(steer, frames=(45, 60)),
        pose,
        partial(pose, frame=55),
    ],
)
def test_a_roll_after_another_job_keeps_the_path_and_the_steering(settings, mode, offset, edit):
    tyre = wheel_on_a_car(mode, offset)
    roll(tyre, frames=(1, 41), axis="Z")
    edit(tyre)
    assert_refit_changes_nothing(tyre)

    centre_and_axle = np.transpose([(offset, 0, 0, 1), (0, 0, 1, 0)])
    before = play([tyre], range(1, 42)) @ centre_and_axle
    roll(tyre, frames=(1, 41), axis="Z")
    assert play([tyre], range(1, 42)) @ centre_and_axle == pytest.approx(before, abs=1e-3)
    assert_rolls_without_slipping(tyre, (offset, 0, 0))
    assert_refit_changes_nothing(tyre)


@WHEELS
@pytest.mark.parametrize("how", [{}, {"space": "LOCAL"}, {"by_hand": True}], ids=["steered", "spun", "keyed by hand"])
@pytest.mark.parametrize("frame", [20, 41, 55])
def test_a_pose_on_a_roll_keeps_its_whole_turns(settings, mode, offset, how, frame):
    def total_turn():
        rotations = Rotation.from_matrix(play([tyre], halves(1, 41))[:, 0, :3, :3])
        return (rotations[:-1].inv() * rotations[1:]).as_rotvec()[:, 2].sum()

    tyre = wheel_on_a_car(mode, offset)
    roll(tyre, frames=(1, 41), axis="Z")
    before = total_turn()
    pose(tyre, frame, **how)
    assert total_turn() == pytest.approx(before, abs=0.35)


def test_a_roll_that_starts_where_another_ends_carries_it_on():
    tyre = wheel(parent=driving_car())

    def work():
        for frames in ((1, 20), (20, 30), (20, 41)):
            roll(tyre, frames=frames, axis="Z")

    assert_rolls_along_x(tyre, work)


def test_a_roll_is_replaced_after_the_file_is_opened_again(tmp_path):
    wheel(parent=move(empty(), {1: (0, 0, 0), 41: (7, 3, 0)}))
    roll(bpy.data.objects["Wheel"], frames=(1, 41))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "car.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "car.blend"))
    roll(tyre := bpy.data.objects["Wheel"], frames=(1, 41), axis="Z")
    assert_turns(tyre, [41], spun(Y, [7 / RADIUS]) @ spun(X, pi / 2))


@pytest.mark.parametrize(("text", "words"), [("{", "damaged"), (json.dumps({"version": 2}), "newer")])
def test_a_record_that_cannot_be_read_is_reported(text, words):
    tyre = wheel(parent=driving_car())
    roll(tyre, frames=(1, 41), axis="Z")
    ((name, record),) = tyre.animation_data.action.items()
    assert json.loads(record)["version"] == 1
    tyre.animation_data.action[name] = text
    with refused('"Wheel"', words):
        roll(tyre, frames=(1, 41), axis="Z")


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"frames": (50, 60)}, "does not move between frames 50 and 60"),
        ({"radius": 0}, "radius is 0"),
        ({"radius": -1}, "above zero"),
        ({"radius": float("nan")}, "radius holds NaN"),
        ({"radius": 1e-30}, "Give a larger radius"),
        ({"radius": True}, "radius takes a number"),
        ({"radius": "big"}, "radius takes a number"),
        ({"axis": "Y"}, "axle points at the ground"),
        ({"axis": "W"}, "axis takes"),
        ({"frames": (9, 1)}, "reversed"),
        ({"pivot": "Hub"}, 'no saved pivot "Hub"'),
    ],
)
def test_bad_input_is_refused_and_the_earlier_roll_stays(how, words):
    tyre = wheel(parent=driving_car())
    roll(tyre, frames=(1, 60), axis="Z")
    record = dict(tyre.animation_data.action.items())
    with refused(words):
        roll(tyre, **{"frames": (1, 41), "axis": "Z", **how})
    assert dict(tyre.animation_data.action.items()) == record


def test_a_target_needs_geometry_or_a_radius():
    car = driving_car()
    with refused('"Car"', "no geometry", "Give a radius"):
        roll(car, frames=(1, 41))
    needle = wheel(parent=car, scale=(0, 0, 1))
    with refused('"Wheel"', "radius of zero"):
        roll(needle, frames=(1, 41), axis="Z")


def test_an_operator_rolls_what_it_can_and_a_blocked_wheel_keeps_its_roll():
    car = driving_car()
    free, locked = wheel(parent=car), wheel("Locked", parent=car)
    roll(locked, frames=(1, 41), axis="Z", radius=1)
    locked.lock_rotation[1] = True
    kept, shares, outcomes = keys_of(locked), [], []
    asked = request.for_keying([locked, free, wheel("Parked")], "BOUNDS").with_axis("Z", "LOCAL")
    options = JobOptions(strict=False, progress=shares.append)
    assert_rolls_along_x(free, lambda: outcomes.append(rolling.roll(asked, AS_WHEELS, options)[0]))
    assert outcomes[0].turned == 1
    assert "Rotation Y is locked" in outcomes[0].obstacles[0] and "does not move" in outcomes[0].obstacles[1]
    assert keys_of(locked) == kept
    assert max(shares) > 0.5


def test_a_skid_along_the_axle_is_no_roll_and_the_outcome_says_so():
    tyre = wheel(parent=move(empty(), {1: (0, 0, 0), 41: (0, 5, 0)}))
    asked = request.for_keying(tyre, "BOUNDS").with_axis("Z", "LOCAL")
    assert "does not turn" in rolling.roll(asked, AS_WHEELS, JobOptions())[0].obstacles[0]
    assert tyre.animation_data is None


@pytest.mark.parametrize(
    ("primitive", "how", "axle"),
    [
        ("cylinder", {}, "Z"),
        ("cylinder", {"depth": 6, "vertices": 12, "rotation": (0, pi / 2, 0)}, "X"),
        ("torus", {"major_segments": 200, "rotation": (pi / 2, 0, 0)}, "Y"),
        ("uv_sphere", {"segments": 12, "ring_count": 8}, None),
        ("ico_sphere", {}, None),
    ],
)
def test_the_shape_suggests_the_axle(primitive, how, axle):
    getattr(bpy.ops.mesh, f"primitive_{primitive}_add")(**how)
    bpy.ops.object.transform_apply()
    shape = configure(bpy.context.object, parent=empty("Hub", rotation_euler=(radians(20), 1, 2)))
    bpy.context.view_layer.update()
    assert suggested_axle(shape) == suggested_axle(shape.parent) == axle
