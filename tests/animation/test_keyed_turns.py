"""`animate`, `arc_between_keys` and `rotate_animation`, against closed forms, as Blender plays the keys."""

from itertools import pairwise, product
from math import pi, radians, tau

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pivot_rotate import animate, arc_between_keys, rotate_animation
from support import (
    ANGLE,
    EASINGS,
    MODES,
    PIVOT,
    SLANT,
    add,
    assert_plays,
    configure,
    constrain,
    cube,
    curves,
    drive,
    halves,
    key,
    keys_of,
    open_scene,
    play,
    refused,
    rig,
    run,
    select,
    set_rotation,
    to_nla,
    turn,
    wander,
    world,
)

POSED = (-10, 5, 12, 18, 40, 55)  # the way back to one of these may have inner keys


def check(items, pivot=PIVOT, axis=SLANT, angle=2.0, frames=(1, 25), easing="LINEAR"):
    times = halves(*frames)
    before = play(items, times)
    animate(items, pivot, axis=axis, angle=angle, frames=frames, easing=easing)
    shares = EASINGS[easing](np.linspace(0, 1, len(times)))
    turns = np.array([turn(pivot, axis, angle * share) for share in shares])
    radii = np.linalg.norm(np.cross(before[..., :3, 3] - pivot, axis), axis=-1) / np.linalg.norm(axis)
    assert_plays(items, times, turns[:, None] @ before, radii)


@pytest.mark.parametrize("easing", EASINGS)
def test_a_cranes_parts_swing_together(easing):
    parts = [add("Arm", location=(4, 0, 10)), add("Cable", location=(9, 0, 7)), add("Load", location=(9, 0, 3))]
    check(parts, (0, 0, 0), (0, 0, 1), radians(120), (1, 60), easing)


@pytest.mark.parametrize("mode", MODES)
def test_a_tilted_windmill_spins_three_turns_about_its_shaft(mode):
    tilt, blades = Rotation.from_euler("xy", (50, 25), degrees=True), add()
    set_rotation(blades, mode, tilt)
    before, times = world(blades), halves(1, 120)
    animate(blades, blades, angle=3 * tau, frames=(1, 120), space="LOCAL")
    expected = [[turn((3, 1, 2), tilt.apply((0, 0, 1)), 3 * tau * (time - 1) / 119) @ before] for time in times]
    assert_plays([blades], times, expected)
    if mode != "AXIS_ANGLE":
        for curve in curves(blades):
            assert abs(np.diff([curve.evaluate(time) for time in times])).max() < 0.5


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize("radius", [0.5, 3, 500])
def test_a_steady_full_turn_takes_few_keys_and_touches_few_channels(mode, radius):
    obj = add(location=(radius, 0, 1), rotation_euler=(0, 0, 0), rotation_mode=mode)
    check([obj], (0, 0, 0), (0, 0, 1), -tau, (1, 241))
    assert max(len(curve.keyframe_points) for curve in curves(obj)) <= 25
    if mode == "XYZ":
        keys = keys_of(obj)
        assert set(keys) == {("location", 0), ("location", 1), ("rotation_euler", 2)}
        assert [point[0] for point in keys["rotation_euler", 2]] == [(1, 0), (241, pytest.approx(-tau))]


def test_a_spin_faster_than_the_frames_keeps_its_turns():
    obj = add(location=(0, 0, 0))
    animate(obj, obj, angle=10 * tau, frames=(1, 4))
    assert curves(obj)[0].evaluate(4) == pytest.approx(0.3 + 10 * tau)


@pytest.mark.parametrize("frames", [(-20, -3), (90_000, 90_030), (5, 6)])
def test_any_range_of_frames_works(frames):
    check([add(scale=(-1, 20, 0), delta_location=(1, 1, 1))], angle=1, frames=frames)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_calls_chain_so_that_a_cube_rolls(mode):
    box = cube(location=(0, 0, 1), rotation_euler=(0, 0, 0), rotation_mode=mode)
    edges = [((1, 0, 0), (0, 1, 0)), ((2, 1, 0), (-1, 0, 0)), ((2, 3, 0), (-1, 0, 0)), ((2, 5, 0), (-1, 0, 0))]
    expected = [world(box)]
    for number, (point, axis) in enumerate(edges):
        animate(box, point, axis=axis, angle=pi / 2, frames=(1 + 12 * number, 13 + 12 * number))
        expected += [turn(point, axis, pi / 2 * step / 24) @ expected[-1] for step in range(1, 25)]
    assert_plays([box], halves(1, 49), np.array(expected)[:, None])


def test_a_wheel_spins_about_a_hub_on_a_car_that_takes_a_bend():
    car = add("Car", location=(10, 0, 0), rotation_euler=(0, 0, 0))
    animate(car, (0, 0, 0), angle=pi / 2, frames=(1, 60), easing="EASE_IN_OUT")
    hub = add("Hub", parent=car, location=(1, 1.5, 0.4), rotation_euler=(0, 0, 0.3))
    wheel = add("Wheel", parent=car, location=(1.1, 1.5, 0.5), rotation_euler=(0, 0, 0.3))
    times = halves(1, 60)
    before = play([hub, wheel], times)
    animate(wheel, hub, axis="X", space="PIVOT", angle=-4 * tau, frames=(1, 60))
    expected = [[turn(at[:3, 3], at[:3, 0], -4 * tau * (t - 1) / 59) @ old] for t, (at, old) in zip(times, before)]
    assert_plays([wheel], times, expected)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
def test_a_foot_with_a_quote_in_its_name_rolls_about_its_toe(mode):
    armature = wander(rig(("Root", 'Foot "L"\\', "Toe"), scale=(2, 2, 2)))
    foot = configure(armature.pose.bones[1], rotation_mode=mode)
    check([foot], world(armature.pose.bones["Toe"])[:3, 3], angle=0.8)
    assert {curve.group.name for curve in curves(armature) if "pose" in curve.data_path} == {foot.name}


@pytest.mark.parametrize("link", ["parent", "CHILD_OF", "COPY_LOCATION", "uninherited"])
def test_targets_that_carry_each_other_turn_once(link):
    if link == "uninherited":
        leader, follower, _ = rig().pose.bones
        follower.bone.use_inherit_rotation = False
    else:
        leader, follower = wander(add("Leader")), add("Follower")
        if link == "parent":
            follower.parent = leader
        else:
            constrain(follower, link, target=leader)
    check([follower, leader])
    assert bool(curves(follower.id_data)) == (link in ("COPY_LOCATION", "uninherited"))


@pytest.mark.parametrize("seed", range(12))
def test_random_moving_hierarchies_follow_the_arc(seed):
    rng = np.random.default_rng(seed)
    parent = wander(add("Parent", scale=np.array([rng.choice([-1, 1]), 1, 1]) * rng.uniform(0.5, 2)), seed=seed)
    obj = wander(add(parent=parent, rotation_mode=MODES[seed % 8], scale=rng.uniform(-2, 2, 3)), seed=seed + 99)
    check([obj], rng.normal(size=3), rng.normal(size=3), rng.uniform(-8, 8), (3, 30), rng.choice(list(EASINGS)))


@pytest.mark.parametrize(
    ("interpolation", "extrapolation", "frames"),
    [
        *product(["BEZIER", "LINEAR", "CONSTANT", "SINE"], ["CONSTANT"], [(10, 30), (18, 40), (20, 30)]),
        *product(["BEZIER", "LINEAR"], ["CONSTANT", "LINEAR"], [(60, 70), (55, 70), (-30, -20), (-10, 0)]),
    ],
)
def test_the_motion_before_and_the_keys_after_are_untouched(interpolation, extrapolation, frames):
    obj = wander(add(), interpolation=interpolation)
    key(obj, 12, scale=(1, 1, 1))
    for curve in curves(obj):
        curve.extrapolation = extrapolation
    earlier = np.arange(-40, frames[0] + 0.1, 0.25)
    before, keys = play([obj], earlier), keys_of(obj)
    check([obj], frames=frames, angle=1)
    for curve in curves(obj):
        curve.update()  # as Blender does on the next edit, which would shift any handle left automatic
    assert abs(play([obj], earlier) - before).max() < 2e-5
    for path in keys:
        points = keys_of(obj)[path]
        later = [np.ravel(point[:3]) for point in points if point[0][0] > frames[1] and point[0][0] in POSED]
        assert np.allclose(later, [np.ravel(point[:3]) for point in keys[path] if point[0][0] > frames[1]], atol=1e-5)
        assert path[0] != "scale" or points == keys[path]


def test_the_frame_unkeyed_poses_and_other_users_of_the_action_are_untouched():
    obj, other, bystander = wander(add()), add("Other"), wander(add("Bystander"))
    data = other.animation_data_create()
    data.action = obj.animation_data.action
    if hasattr(data, "action_slot"):
        data.action_slot = obj.animation_data.action_slot
    bystander["mood"] = 1.0
    bystander.keyframe_insert('["mood"]', frame=1)
    keys = keys_of(other)
    bpy.context.scene.frame_set(7, subframe=0.25)
    bystander.location.x, bystander["mood"] = 50, 2.0
    animate(obj, PIVOT, angle=1, frames=(1, 20))
    assert keys_of(other) == keys != keys_of(obj)
    assert (bystander.location.x, bystander["mood"]) == (50, 2)
    assert (bpy.context.scene.frame_current, bpy.context.scene.frame_subframe) == (7, 0.25)
    assert obj.location.x == pytest.approx(curves(obj)[0].evaluate(7.25))


@pytest.mark.skipif(bpy.app.version < (4, 4), reason="this Blender has no slotted actions")
def test_an_action_with_a_slot_for_each_user_is_edited_in_place():
    obj, other = wander(add()), add("Other")
    other.animation_data_create().action = action = obj.animation_data.action
    other.animation_data.action_slot = action.slots.new("OBJECT", "Other")
    check([other])
    assert list(bpy.data.actions) == [action]


def test_an_nla_strip_of_other_channels_or_of_the_same_action_is_untouched():
    obj = add()
    key(obj, 1, scale=(1, 1, 1))
    key(obj, 30, scale=(2, 2, 2))
    strip = to_nla(obj)
    obj.animation_data.action = strip.action
    if hasattr(strip, "action_slot"):
        obj.animation_data.action_slot = strip.action_slot
    check([obj])
    assert obj.animation_data.action != strip.action and tuple(strip.action.frame_range) == (1, 30)


OBSTACLES = {
    "driver sets Location X": lambda obj: drive(obj, "location", 0, "frame / 10"),
    "Rotation Z is locked": lambda obj: configure(obj, lock_rotation=(False, False, True)),
    "Noise modifier": lambda obj: curves(wander(obj))[0].modifiers.new("NOISE"),
    "muted": lambda obj: configure(curves(wander(obj))[0], mute=True),
    "F-curve of Location Y is locked": lambda obj: configure(curves(wander(obj))[1], lock=True),
    "NLA blending": lambda obj: configure(wander(obj).animation_data, action_blend_type="ADD"),
    'NLA strip "Walk"': lambda obj: configure(to_nla(wander(obj)), name="Walk"),
    '"Leash"': lambda obj: constrain(obj, "COPY_LOCATION", name="Leash", target=add("Post")),
    '"Fence"': lambda obj: constrain(wander(obj), "LIMIT_LOCATION", name="Fence", use_min_x=True, min_x=2),
    "unevenly": lambda obj: configure(obj, parent=add("Parent", scale=(1, 3, 1))),
}


@pytest.mark.parametrize("words", OBSTACLES)
@pytest.mark.parametrize("call", [lambda *given, **how: animate(*given, **how, frames=(1, 20)), rotate_animation])
def test_what_cannot_be_keyed_exactly_is_an_obstacle(words, call):
    free, obj = add("Free"), add()
    OBSTACLES[words](obj)
    if "strip" in words and call is rotate_animation:  # which turns the clip, unless it leaves a gap
        obj.animation_data.nla_tracks[0].strips[0].extrapolation, words = "NOTHING", "Extrapolation to Hold"
    bpy.context.scene.frame_set(7)
    with refused('"Thing"', words):
        call([free, obj], PIVOT, angle=2)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"frames": (9, 1)}, "reversed or empty"),
        ({"frames": (5, 5)}, "reversed or empty"),
        ({"frames": (0, 100_001)}, "100,000"),
        ({"frames": (1.5, 9)}, "whole frames"),
        ({"frames": range(1, 3)}, "(1, 24)"),
        ({"frames": 24}, "(1, 24)"),
        ({"easing": "BOUNCE"}, "EASE_IN_OUT"),
        ({"angle": None}, "radians"),
    ],
)
def test_a_bad_range_or_easing_is_a_clear_error(how, words):
    obj = add()
    with refused(words):
        animate(obj, **{"angle": 1, "frames": (1, 9), **how})


def key_door(mode, degrees, axis=(0, 0, 1), slide=0.0, **values):
    door = add("Door", rotation_mode=mode, **values)
    name = "rotation_quaternion" if mode == "QUATERNION" else "rotation_euler"
    for frame, angle, lift in ((1, -0.3, 0), (10, 0, 0), (30, radians(degrees), slide), (40, 0.5, 0)):
        spin = Rotation.from_rotvec(np.array(axis) / np.linalg.norm(axis) * angle)
        door.location = PIVOT + spin.apply((2, 0, 0)) + np.multiply(axis, lift)
        set_rotation(door, mode, spin)
        if axis == (0, 0, 1):
            door.rotation_euler = (0, 0, angle)
        for path in ("location", name):
            door.keyframe_insert(path, frame=frame)
    return door


@pytest.mark.parametrize(
    ("mode", "degrees", "axis", "slide"),
    [("XYZ", angle, (0, 0, 1), 0) for angle in (90, 180, -180, 270, 450)]
    + [("XYZ", 90, (0, 0, 1), 2), ("QUATERNION", 100, SLANT, 0), ("ZXY", 70, SLANT, 0.2)],
)
@pytest.mark.parametrize("on_a_car", [False, True])
def test_the_shortcut_between_keys_becomes_the_arc(mode, degrees, axis, slide, on_a_car):
    door = key_door(mode, degrees, axis, slide, parent=wander(add("Car")) if on_a_car else None)
    for curve in curves(door):
        curve.keyframe_points[1].interpolation = "LINEAR"
    times, outside = halves(10, 30), [*halves(-2, 10), *halves(30, 45)]
    cars = play([door.parent], times)[:, 0] if on_a_car else np.array([np.eye(4)] * len(times))
    before, shut = play([door], outside), np.eye(4)
    shut[:3, 3] = np.add(PIVOT, (2, 0, 0))
    arc_between_keys(door, frames=(10, 30))
    expected = np.array([turn(PIVOT, axis, radians(degrees) * (time - 10) / 20) @ shut for time in times])
    expected[:, :3, 3] += np.outer((times - 10) / 20, axis) * slide
    assert_plays([door], times, (cars @ expected)[:, None], 2)
    assert abs(play([door], outside) - before).max() < 2e-5


def test_the_arc_keeps_the_ease_of_the_keys_and_carries_unkeyed_children():
    door = key_door("XYZ", 90)
    handle, times = add("Handle", parent=door), halves(10, 30)
    angles = [curves(door)[5].evaluate(time) for time in times]
    shut = play([door, handle], [10])[0]
    arc_between_keys([handle, door], frames=(10, 30))
    assert_plays([door, handle], times, [turn(PIVOT, (0, 0, 1), angle) @ shut for angle in angles], np.array([2, 5]))


@pytest.mark.parametrize("local", [True, False])
def test_a_bones_shortcut_becomes_the_arc(local):
    bone = rig(scale=(2, 2, 2)).pose.bones["Lower"]
    bone.bone.use_local_location = local
    check([bone], frames=(1, 21))
    times = halves(1, 21)
    expected = play([bone], times)
    for curve in curves(bone.id_data):
        for point in list(curve.keyframe_points)[-2:0:-1]:
            curve.keyframe_points.remove(point)
        curve.keyframe_points[0].interpolation = "LINEAR"
    assert abs(play([bone], times) - expected).max() > 0.1
    arc_between_keys(bone, frames=(1, 21))
    assert_plays([bone], times, expected, 2)


def test_poses_with_no_rotation_between_them_have_no_arc():
    door = key_door("XYZ", 360)
    with refused('"Door"', "no rotation"):
        arc_between_keys(door, frames=(10, 30))


def check_heading(items, axis=SLANT, times=None):
    times = halves(-20, 65) if times is None else times
    before = play(items, times)
    found = rotate_animation(items, PIVOT, axis=axis, angle=2)
    assert np.array(found) == pytest.approx(turn(PIVOT, axis, 2), abs=1e-6)
    radii = np.linalg.norm(np.cross(before[..., :3, 3] - PIVOT, axis), axis=-1) / np.linalg.norm(axis)
    assert_plays(items, times, turn(PIVOT, axis, 2) @ before, radii)


@pytest.mark.parametrize(("mode", "axis"), [("XYZ", (0, 0, 1)), ("QUATERNION", SLANT)])
@pytest.mark.parametrize("interpolation", ["BEZIER", "LINEAR", "CONSTANT", "BOUNCE"])
@pytest.mark.parametrize("beyond", ["CONSTANT", "LINEAR", "CYCLES"])
def test_a_turned_motion_keeps_its_keys_where_that_is_exact(mode, axis, interpolation, beyond):
    obj = wander(add(rotation_mode=mode, parent=add("Set")), (1, 7.3, 20), interpolation=interpolation)
    obj.parent.rotation_euler = (0, 0, 1)
    for curve in curves(obj):
        curve.modifiers.new(beyond) if beyond == "CYCLES" else configure(curve, extrapolation=beyond)
    timing = {path: [(point[0][0], point[4]) for point in points] for path, points in keys_of(obj).items()}
    check_heading([obj], axis, np.arange(-20, 45, 0.35))
    assert {path: [(point[0][0], point[4]) for point in points] for path, points in keys_of(obj).items()} == timing


@pytest.mark.parametrize(
    "case", ["euler", "axis angle", "ragged", "one channel", "moving parent", "still child", "bone"]
)
def test_any_other_motion_is_turned_with_fitted_keys(case):
    obj = add(rotation_mode="AXIS_ANGLE" if case == "axis angle" else "XYZ")
    if case == "bone":
        obj = wander(rig().pose.bones["Upper"], seed=3).children[0]
    if case in ("moving parent", "still child"):
        obj.parent = wander(add("Parent"), seed=3)
    if case == "one channel":
        for frame in (1, 9):
            configure(obj, location=(frame, 1, 2)).keyframe_insert("location", index=0, frame=frame)
    elif case != "still child":
        wander(obj, (0, 12, 30))
    if case == "ragged":
        configure(obj, location=(9, 9, 9)).keyframe_insert("location", index=1, frame=20)
    check_heading([obj])
    if case == "ragged":
        assert [point[0][0] for point in keys_of(obj)["location", 0]] == [0, 12, 20, 30]


def test_endless_curves_that_would_need_new_keys_are_an_obstacle():
    obj = wander(add())
    for curve in curves(obj):
        curve.extrapolation = "LINEAR"
    with refused('"Thing"', "extrapolate"):
        rotate_animation(obj, PIVOT, axis=SLANT, angle=1)


@pytest.mark.parametrize("through", ["object", "bones"])
def test_the_robot_performs_its_action_facing_another_way(through):
    open_scene("RobotExpressive")
    armature, times = bpy.data.objects["RobotArmature"], halves(0, 23)
    parts = [*bpy.data.objects, *armature.pose.bones] if through == "object" else list(armature.pose.bones)
    before = play(parts, times)
    targets = armature if through == "object" else [bone for bone in parts if bone.parent is None]
    rotate_animation(targets, PIVOT, angle=2)
    assert_plays(
        parts, times, turn(PIVOT, (0, 0, 1), 2) @ before, np.linalg.norm((before[..., :3, 3] - PIVOT)[..., :2], axis=-1)
    )


def test_a_saved_file_plays_the_same_without_the_add_on(tmp_path):
    check([obj := add()], angle=5)
    times = halves(1, 25).tolist()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "arc.blend"))
    script = (
        f"import bpy, numpy; bpy.ops.wm.open_mainfile(filepath={bpy.data.filepath!r}); found = []\nfor t in {times}:\n"
        " bpy.context.scene.frame_set(int(t), subframe=t % 1)\n"
        " found.append(numpy.array(bpy.data.objects['Thing'].matrix_world))\nnumpy.save('played', found)"
    )
    run("-c", script, cwd=tmp_path)
    assert (np.load(tmp_path / "played.npy") == play([obj], times)[:, 0]).all()
    assert all(a != b for a, b in pairwise(np.load(tmp_path / "played.npy").tolist()))


@pytest.mark.parametrize("hidden", ["pivot", "target", "turned motion"])
def test_frames_where_an_object_is_keyed_out_of_sight_are_right_too(hidden):
    obj, hinge, times = wander(add(parent=wander(add("Parent"), seed=3))), wander(add("Hinge"), seed=5), halves(1, 25)
    before, pivots = play([obj], times), play([hinge], times)[:, 0, :3, 3]
    blinker = hinge if hidden == "pivot" else obj
    for frame, hide in ((12, True), (18, False), (1, False)):
        key(blinker, frame, hide_viewport=hide)
    bpy.context.scene.frame_set(3)
    if hidden == "turned motion":
        rotate_animation(obj, PIVOT, axis=SLANT, angle=ANGLE)
        turns = [turn()] * len(times)
    else:
        animate(obj, hinge, axis=SLANT, angle=2, frames=(1, 25))
        turns = [turn(pivot, angle=angle) for pivot, angle in zip(pivots, np.linspace(0, 2, len(times)))]
    next(curve for curve in curves(blinker) if curve.data_path == "hide_viewport").mute = True
    assert_plays([obj], times, np.array(turns)[:, None] @ before, 3)


@pytest.mark.parametrize("way", ["driver", "cycle", "extrapolation"])
def test_a_parent_that_never_stops_is_an_obstacle_to_keys_that_would_end(way):
    parent = add("Belt")
    if way == "driver":
        drive(parent, "location", 0, "frame / 10")
    elif way == "cycle":
        curves(wander(parent))[0].modifiers.new("CYCLES")
    else:
        curves(wander(parent))[0].extrapolation = "LINEAR"
    obj = add(parent=parent)
    with refused('"Thing": "Belt" moves it without end'):
        rotate_animation(obj, PIVOT, angle=1)


@pytest.mark.parametrize("selection", ["SELECT", "DESELECT"])
def test_vertices_cannot_be_keyed(selection):
    select(cube())
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action=selection)
    with refused("Leave Edit Mode"):
        animate(angle=1, frames=(1, 9))


@pytest.mark.parametrize(("count", "is_keyed", "most"), [(1000, False, "500"), (30, True, "25")])
def test_too_many_targets_for_so_many_frames_are_refused_at_once(count, is_keyed, most):
    objects = [add() for _ in range(count)]
    if is_keyed:
        objects[0].keyframe_insert("location")
    with refused("100,000 frames", f"at most {most} of them"):
        animate(objects, PIVOT, angle=1, frames=(0, 100_000))
