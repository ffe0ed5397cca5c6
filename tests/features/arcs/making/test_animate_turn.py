"""Animate Turn makes an arc, and adds to the arcs that are there."""

from math import pi, radians

import bpy
import numpy as np
import pytest

import editing
from editing import DOORS, UP, Door, assert_on_arc, key_transform, pose, pose_frames, retime
from pivot_rotate import animate, refit_arcs, rotate
from pivot_rotate.features.arcs.record.lookup import is_out_of_date
from support import EASINGS, MODES, PIVOT, SLANT, add, assert_plays, curves, halves, play, refused, turn, world

pytestmark = pytest.mark.usefixtures("auto_keying")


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
@pytest.mark.parametrize("easing", EASINGS)
def test_the_last_pose_of_an_animated_turn_can_be_held_with_no_refit(mode, easing):
    door = Door(mode)
    animate(door.item, PIVOT, angle=pi / 2, frames=(1, 25), easing=easing)
    door.press_i(49)
    assert_on_arc(door.item, halves(25, 49), door.shut, [pi / 2] * 49)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("degrees", [90, 400])
def test_the_way_back_is_an_arc_too(mode, degrees):
    door = Door(mode)
    key_transform(door.item, 100)
    animate(door.item, PIVOT, angle=radians(degrees), frames=(1, 21))
    t = np.linspace(1, 0, 159)
    assert_on_arc(door.item, halves(21, 100), door.shut, radians(degrees) * t * t * (3 - 2 * t))


def test_a_far_door_ends_where_rotate_puts_it():
    door, twin = (add(location=(2_600_000.5, 0, 0)) for _ in range(2))
    animate(door, (2_600_000, 0, 0), angle=pi / 2, frames=(1, 25))
    rotate(twin, (2_600_000, 0, 0), angle=pi / 2)
    assert abs(play([door], [25])[0, 0] - world(twin)).max() < 1e-6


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


def test_a_refused_animate_turn_does_not_keep_the_refit_that_it_began_with():
    door = Door()
    door.pose(25, 90)
    editing.select_poses(25)
    editing.move_keys(-9)
    bpy.context.scene.frame_set(1)
    with refused("whole turns", error=RuntimeError):
        bpy.ops.pivot_rotate.animate(pivot_point=PIVOT, angle=1, frames=(30, 40), repeat=True)
