"""`rotate_animation`, on actions, cycles and clips in NLA strips."""

from math import pi, tau

import bpy
import numpy as np
import pytest

from editing import UP
from pivot_rotate import PivotError, animate, rotate_animation
from support import (
    MODES,
    PIVOT,
    SLANT,
    add,
    assert_plays,
    configure,
    constrain,
    curves,
    drive,
    halves,
    key,
    keys_of,
    open_scene,
    play,
    refused,
    rig,
    select,
    to_nla,
    turn,
    wander,
)


def check_heading(items, axis=SLANT, times=None):
    times = halves(-20, 65) if times is None else times
    before = play(items, times)
    found = rotate_animation(items, PIVOT, axis=axis, angle=2)
    assert np.array(found) == pytest.approx(turn(PIVOT, axis, 2), abs=1e-6)
    radii = np.linalg.norm(np.cross(before[..., :3, 3] - PIVOT, axis), axis=-1) / np.linalg.norm(axis)
    assert_plays(items, times, turn(PIVOT, axis, 2) @ before, radii)


def turn_and_check(items, times, axis=SLANT, angle=2.0):
    """Turn the items' whole animation, and check that at these times they play as before, but turned."""
    before = play(items, times)
    rotate_animation(items, PIVOT, axis=axis, angle=angle)
    radii = np.linalg.norm(np.cross(before[..., :3, 3] - PIVOT, axis), axis=-1) / np.linalg.norm(axis)
    assert_plays(items, times, turn(PIVOT, axis, angle) @ before, radii)


def share_action(action_user, obj):
    """Have the object play the same action, in the same slot, as a strip does."""
    data = obj.animation_data_create()
    data.action = action_user.action
    if hasattr(data, "action_slot"):
        data.action_slot = action_user.action_slot
    return obj


def random_rig(rng):
    """Add a keyed target with a random parent and constraint. Return it, its key frames, and if it is overruled."""
    frames = sorted(rng.choice(np.arange(-15, 45, 4), 3, replace=False).tolist())
    item = rig().pose.bones["Lower"] if rng.random() < 0.3 else add(scale=rng.uniform(0.5, 2, 3))
    configure(item, rotation_mode=str(rng.choice(MODES)))
    seed = int(rng.integers(99))
    interpolation = str(rng.choice(["BEZIER", "BEZIER", "LINEAR", "SINE", "CONSTANT"]))
    wander(item, frames, seed, interpolation)
    if rng.random() < 0.5:
        item.id_data.parent = wander(add("Parent"), (0, 30), seed=1) if rng.random() < 0.5 else add("Parent")
    kind = rng.choice(["", "", "CHILD_OF", "COPY_SCALE", "LIMIT_DISTANCE", "COPY_ROTATION"])
    if kind:
        constraint = constrain(item, str(kind), target=wander(add("Other"), (-5, 20), seed=2))
        if kind == "LIMIT_DISTANCE":
            constraint.distance = 100
    return item, frames, kind == "COPY_ROTATION"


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


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize("how", ["plain", "moved and repeated", "tweaked", "two clips", "twice", "bone"])
def test_a_clip_in_nla_strips_is_turned_and_its_other_users_are_not(mode, how):
    item = rig().pose.bones["Upper"] if how == "bone" else add()
    obj = wander(configure(item, rotation_mode=mode), (1, 9, 21)).id_data
    strip = to_nla(obj)
    data = obj.animation_data
    other = share_action(strip, add("Other"))
    keys = keys_of(other)
    if how in ("moved and repeated", "tweaked"):
        configure(strip, repeat=2, frame_start_ui=30)
    if how == "tweaked":
        data.nla_tracks.active = data.nla_tracks[0]
        strip.select = True
        area = configure(bpy.context.window_manager.windows[0].screen.areas[0], type="NLA_EDITOR")
        select(obj)
        with bpy.context.temp_override(window=bpy.context.window_manager.windows[0], area=area):
            bpy.ops.nla.tweakmode_enter()
        assert data.use_tweak_mode
    if how == "two clips":
        wander(obj, (40, 50, 60), seed=4)
        configure(to_nla(obj), extrapolation="HOLD_FORWARD")
    if how == "twice":
        data.nla_tracks[0].strips.new("Again", 40, strip.action)
    for _ in range(2):
        turn_and_check([item], halves(-5, 80))
    assert keys_of(other) == keys and data.use_tweak_mode == (how == "tweaked")
    assert how != "twice" or len({each.action for each in data.nla_tracks[0].strips}) == 1


@pytest.mark.parametrize("blend", ["REPLACE", "COMBINE"])
def test_strips_that_blend_are_turned_alike(blend):
    obj = wander(add(rotation_mode="QUATERNION"), (1, 20, 40))
    to_nla(obj)
    wander(obj, (20, 30, 50), seed=5)
    configure(to_nla(obj), blend_type=blend, blend_in=10, extrapolation="HOLD_FORWARD")
    turn_and_check([obj], halves(-5, 60), angle=pi)


@pytest.mark.parametrize("mode", ["REPEAT", "REPEAT_OFFSET", "MIRROR"])
@pytest.mark.parametrize("ragged", [False, True])
def test_a_cycle_with_euler_keys_keeps_cycling(mode, ragged):
    obj = wander(add(), (1, 9, 21))
    key(obj, 21, rotation_euler=[curve.evaluate(1) for curve in curves(obj)[3:]])
    if ragged:
        obj.keyframe_insert("location", index=1, frame=15)
    for curve in curves(obj):
        how = mode if mode == "MIRROR" or curve.data_path == "location" else "REPEAT"
        configure(curve.modifiers.new("CYCLES"), mode_before=how, mode_after=how)
        curve.update()
    for _ in range(2):
        turn_and_check([obj], np.r_[halves(-30, 70), halves(200, 220)])


def test_a_spin_that_repeats_goes_on_about_its_new_axis():
    obj = add()
    animate(obj, PIVOT, angle=tau, frames=(1, 25), repeat=True)
    turn_and_check([obj], halves(-5, 90))


def test_cycles_that_differ_are_an_obstacle():
    obj = wander(add(), (1, 9, 21))
    cycles = [curve.modifiers.new("CYCLES") for curve in curves(obj)]
    configure(cycles[0], use_restricted_range=True, frame_end=200, frame_start=0)
    with refused("cycle alike"):
        rotate_animation(obj, PIVOT, angle=1)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_elastic_keys_are_turned(mode):
    turn_and_check([wander(add(rotation_mode=mode), (1, 15, 30), interpolation="ELASTIC")], halves(-5, 35), UP)


def test_a_muted_strip_is_no_obstacle():
    obj = wander(add())
    configure(to_nla(obj), mute=True)
    for frame in (1, 9):
        key(obj, frame, rotation_euler=(0, 0, frame / 9))
    turn_and_check([obj], halves(-5, 20), UP)


def test_a_refusal_names_a_cycle_or_animation_only_where_there_is_one():
    door = add("Door", parent=add("Parent", scale=(1, 3, 1)))
    with pytest.raises(PivotError, match="unevenly") as caught:
        animate(door, PIVOT, angle=1, frames=(1, 9))
    assert "animated" not in str(caught.value) and "cycle" not in str(caught.value)


@pytest.mark.parametrize("seed", range(40))
def test_random_keyed_rigs_are_exact_inside_the_range_and_untouched_outside(seed):
    rng = np.random.default_rng(seed)
    item, frames, is_overruled = random_rig(rng)
    axis = tuple(rng.normal(size=3))
    angle = rng.uniform(-4, 4)
    first = int(rng.integers(-20, 40))
    last = first + int(rng.integers(8, 25))
    times = halves(-25, 70)
    if is_overruled:
        with refused("overruled"):
            animate(item, PIVOT, axis=axis, angle=angle, frames=(first, last))
    elif seed % 2:
        turn_and_check([item], times, axis, angle)
    else:
        before = play([item], times)
        animate(item, PIVOT, axis=axis, angle=angle, frames=(first, last))
        shares = ((times - first) / (last - first)).clip(0, 1) * (times <= last)
        next_key = min([frame for frame in frames if frame > last], default=np.inf)
        known = (times <= last) | (times >= next_key)  # in between, it is on its way back to its old motion
        expected = np.array([turn(PIVOT, axis, angle * share) for share in shares])[:, None] @ before
        radii = np.linalg.norm(np.cross(before[..., :3, 3] - PIVOT, axis), axis=-1) / np.linalg.norm(axis)
        assert_plays([item], times[known], expected[known], radii[known])
