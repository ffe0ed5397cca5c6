"""`rotate_animation` on clips as they come, Keep Orientation over time, and random keyed rigs."""

from math import pi, tau

import bpy
import numpy as np
import pytest

from pivot_rotate import PivotError, align, animate, rotate, rotate_animation, rotate_copies
from support import (
    MODES,
    PIVOT,
    SLANT,
    add,
    assert_exact,
    assert_plays,
    configure,
    constrain,
    curves,
    halves,
    key,
    keys_of,
    play,
    refused,
    rig,
    select,
    to_nla,
    turn,
    wander,
    world,
    worlds,
)

UP = (0, 0, 1)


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


def test_a_cut_next_to_frame_zero_leaves_the_earlier_motion():
    obj = add()
    for frame, x in ((-10, 0), (10, 4), (35, 1)):
        configure(obj, location=(x, 1, 2)).keyframe_insert("location", index=0, frame=frame)
    earlier = np.arange(-12, 5.1, 0.25)
    before = play([obj], earlier)
    animate(obj, PIVOT, angle=1, frames=(5, 17))
    assert abs(play([obj], earlier) - before).max() < 2e-5


def carried_round(world, angle, axis=SLANT):
    """Return the world matrices taken round the pivot, with their orientations kept."""
    found = world.copy()
    found[..., :3, 3] = (turn(PIVOT, axis, angle) @ world)[..., :3, 3]
    return found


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
