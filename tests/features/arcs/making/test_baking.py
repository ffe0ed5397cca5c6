"""Arcs outlast a turn of the whole motion."""

from math import radians

import bpy
import numpy as np
import pytest

import editing
from editing import UP, Door, key_transform, pose, pose_frames, retime
from pivot_rotate import PivotWarning, arc_between_keys, refit_arcs, rotate, rotate_animation
from support import ANGLE, EASINGS, PIVOT, SLANT, add, assert_plays, play, select, turn

pytestmark = pytest.mark.usefixtures("auto_keying")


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


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_a_hold_before_an_arc_does_not_swing_after_a_turn_of_the_whole_motion(mode):
    select(door := add("Door", rotation_mode=mode))
    for frame, angle in ((1, 0), (12, 0), (25, 1.5)):
        rotate(door, PIVOT, axis=SLANT, angle=angle)
        key_transform(door, frame)
    editing.select_poses(12)
    editing.set_handle_type("VECTOR")
    arc_between_keys(door, frames=(12, 25))
    before = play([door], range(1, 26))
    rotate_animation(door, PIVOT, axis=SLANT, angle=ANGLE)
    assert_plays([door], range(1, 26), turn() @ before, 6)


def test_a_turn_of_the_whole_motion_says_so_if_it_ends_an_arc():
    door = Door()
    door.pose(25, 90)
    with pytest.warns(PivotWarning, match="arcs have become plain keys"):
        rotate_animation(door.item, (0, 0, 0), axis=SLANT, angle=1, keep_orientation=True)


@pytest.mark.parametrize(("frames", "is_over_arc"), [((10, 30), True), ((25, 40), False)])
def test_a_turn_about_another_hinge_says_so_if_it_is_laid_over_an_arc(frames, is_over_arc, capfd):
    Door().pose(25, 90)
    bpy.ops.pivot_rotate.animate(pivot_point=(0, 0, 0), axis_vector=SLANT, angle=1, frames=frames)
    assert ("they are plain keys now" in capfd.readouterr().out) == is_over_arc
