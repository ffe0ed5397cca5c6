"""`animate`, compared with R(t)·M(t) at every half frame."""

from itertools import pairwise, product
from math import pi, radians, tau

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from editing import UP, animate_and_check
from pivot_rotate import align, animate, rotate, rotate_animation, rotate_copies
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
    constrain,
    cube,
    curves,
    drive,
    halves,
    key,
    keys_of,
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
    worlds,
)

POSED = (-10, 5, 12, 18, 40, 55)  # the way back to one of these may have inner keys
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


def carried_round(world, angle, axis=SLANT):
    """Return the world matrices taken round the pivot, with their orientations kept."""
    found = world.copy()
    found[..., :3, 3] = (turn(PIVOT, axis, angle) @ world)[..., :3, 3]
    return found


@pytest.mark.parametrize("easing", EASINGS)
def test_a_cranes_parts_swing_together(easing):
    parts = [add("Arm", location=(4, 0, 10)), add("Cable", location=(9, 0, 7)), add("Load", location=(9, 0, 3))]
    animate_and_check(parts, (0, 0, 0), (0, 0, 1), radians(120), (1, 60), easing)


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
    animate_and_check([obj], (0, 0, 0), (0, 0, 1), -tau, (1, 241))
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
    animate_and_check([add(scale=(-1, 20, 0), delta_location=(1, 1, 1))], angle=1, frames=frames)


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
    animate_and_check([foot], world(armature.pose.bones["Toe"])[:3, 3], angle=0.8)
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
    animate_and_check([follower, leader])
    assert bool(curves(follower.id_data)) == (link in ("COPY_LOCATION", "uninherited"))


@pytest.mark.parametrize("seed", range(12))
def test_random_moving_hierarchies_follow_the_arc(seed):
    rng = np.random.default_rng(seed)
    parent = wander(add("Parent", scale=np.array([rng.choice([-1, 1]), 1, 1]) * rng.uniform(0.5, 2)), seed=seed)
    obj = wander(add(parent=parent, rotation_mode=MODES[seed % 8], scale=rng.uniform(-2, 2, 3)), seed=seed + 99)
    animate_and_check(
        [obj], rng.normal(size=3), rng.normal(size=3), rng.uniform(-8, 8), (3, 30), rng.choice(list(EASINGS))
    )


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
    animate_and_check([obj], frames=frames, angle=1)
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
    animate_and_check([other])
    assert list(bpy.data.actions) == [action]


def test_an_nla_strip_of_other_channels_or_of_the_same_action_is_untouched():
    obj = add()
    key(obj, 1, scale=(1, 1, 1))
    key(obj, 30, scale=(2, 2, 2))
    strip = to_nla(obj)
    obj.animation_data.action = strip.action
    if hasattr(strip, "action_slot"):
        obj.animation_data.action_slot = strip.action_slot
    animate_and_check([obj])
    assert obj.animation_data.action != strip.action and tuple(strip.action.frame_range) == (1, 30)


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


def test_a_saved_file_plays_the_same_without_the_add_on(tmp_path):
    animate_and_check([obj := add()], angle=5)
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


def test_a_cut_next_to_frame_zero_leaves_the_earlier_motion():
    obj = add()
    for frame, x in ((-10, 0), (10, 4), (35, 1)):
        configure(obj, location=(x, 1, 2)).keyframe_insert("location", index=0, frame=frame)
    earlier = np.arange(-12, 5.1, 0.25)
    before = play([obj], earlier)
    animate(obj, PIVOT, angle=1, frames=(5, 17))
    assert abs(play([obj], earlier) - before).max() < 2e-5


def test_ferris_cabins_stay_upright_in_every_job():
    cabin = add("Cabin")
    lamp = add("Lamp", parent=cabin)
    start = worlds([cabin, lamp])
    times = halves(1, 49)
    copies = rotate_copies(cabin, PIVOT, axis=SLANT, count=3, keep_orientation=True)
    assert_exact(worlds(copies[::2]), [carried_round(start[0], step * pi / 2) for step in (1, 2, 3)])
    assert_exact(worlds(copies[1::2]), worlds(copies[::2]) @ np.linalg.inv(start[0]) @ start[1])
    animate([cabin, lamp], PIVOT, axis=SLANT, angle=tau, frames=(1, 49), keep_orientation=True)
    expected = np.array([carried_round(start, tau * (time - 1) / 48) for time in times])
    assert_plays([cabin, lamp], times, expected, 6)
    with pytest.warns(UserWarning, match="arcs have become plain keys"):
        rotate_animation(cabin, PIVOT, angle=1, keep_orientation=True)
    assert_plays([cabin], times, carried_round(expected[:, :1], 1, UP), 3)
    obj = add()
    before = world(obj)
    align(obj, PIVOT, start=np.add(PIVOT, (1, 0, 0)), end=np.add(PIVOT, (0, 1, 0)), keep_orientation=True)
    assert_exact(world(obj), carried_round(before, pi / 2, UP))


@pytest.mark.parametrize("kind", ["TRACK_TO", "DAMPED_TRACK", "LOCKED_TRACK"])
def test_a_camera_that_aims_goes_round_and_goes_on_aiming(kind, settings):
    camera = add("Camera")
    select(camera)
    constrain(camera, kind, target=add("Star", location=(1.5, -1, 1)), track_axis="TRACK_X")
    start = world(camera)
    times = halves(1, 25)
    with refused("Keep Orientation"):
        animate(camera, PIVOT, axis=SLANT, angle=2, frames=(1, 25))
    with refused("Keep Orientation"):
        rotate(camera, PIVOT, axis=SLANT, angle=2)
    rotate(camera, PIVOT, angle=1, keep_orientation=True)
    configure(settings, keep_orientation=True, pivot_type="POINT", pivot_point=PIVOT)
    bpy.ops.pivot_rotate.animate(angle=tau, frames=(1, 25))
    played = play([camera], times)[:, 0]
    wanted = np.array([carried_round(start, 1 + tau * (time - 1) / 24, UP)[:3, 3] for time in times])
    assert abs(played[:, :3, 3] - wanted).max() < 3e-3 and abs(played[:, :3, 3] - wanted)[::2].max() < 3e-4
    assert ((played[:, :3, 0] * (PIVOT - wanted)).sum(1) > 0).all()
