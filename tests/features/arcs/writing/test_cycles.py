"""Arcs that go on beyond their last key."""

from math import tau

import bpy
import numpy as np
import pytest

import editing
from editing import UP, Door, assert_on_arc, key_transform, pose, pose_frames, retime
from pivot_rotate import animate, refit_arcs
from support import PIVOT, SLANT, add, configure, curves, halves, key, play, refused, select, wander

pytestmark = pytest.mark.usefixtures("auto_keying")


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


def test_an_arc_that_comes_to_rest_leaves_its_fitted_curves_flat():
    door = Door()
    door.pose(25, 90)
    for curve in (curve for curve in curves(door.item) if curve.data_path == "location" and curve.array_index < 2):
        first, *_, last = curve.keyframe_points
        assert (first.handle_left.y, last.handle_right.y) == (first.co.y, last.co.y)
