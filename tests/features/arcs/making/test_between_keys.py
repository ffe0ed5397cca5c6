"""Arc Between Keys makes an arc of poses that are keyed already."""

from math import pi, radians

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import editing
from editing import UP, Door, animate_and_check, assert_on_arc, key_transform, pose_frames
from pivot_rotate import animate, arc_between_keys, refit_arcs, rotate
from support import (
    PIVOT,
    SLANT,
    add,
    assert_plays,
    curves,
    halves,
    key,
    play,
    refused,
    rig,
    set_rotation,
    turn,
    wander,
    worlds,
)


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
    animate_and_check([bone], frames=(1, 21))
    times = halves(1, 21)
    expected = play([bone], times)
    for curve in curves(bone.id_data):
        for point in list(curve.keyframe_points)[-2:0:-1]:
            curve.keyframe_points.remove(point)
        curve.keyframe_points[0].interpolation = "LINEAR"
    assert abs(play([bone], times) - expected).max() > 0.1
    arc_between_keys(bone, frames=(1, 21))
    assert_plays([bone], times, expected, 2)


def test_frames_with_no_keys_get_poses_and_the_motion_outside_them_stays():
    door = key_door("XYZ", 90)
    outside = [*range(1, 15), *range(26, 45)]
    before = play([door], outside)
    arc_between_keys(door, frames=(14, 26))
    assert abs(play([door], outside) - before).max() < 2e-5

    start, end = before[13, 0], before[14, 0]
    step = end @ np.linalg.inv(start)
    centre = np.linalg.solve(np.eye(2) - step[:2, :2], step[:2, 3])  # the point that the two poses turn about
    radii = np.linalg.norm(play([door], range(14, 27))[:, 0, :2, 3] - centre, axis=1)
    assert np.ptp(radii) < 3e-4


def test_a_pose_that_is_off_the_way_is_brought_on_to_the_arc():
    door = key_door("XYZ", 90)
    key(door, 20, location=(9, 9, 0.5), rotation_euler=(0, 0, 0.6))
    (shut,) = play([door], [10])[0]
    arc_between_keys(door, frames=(10, 30))
    assert_plays([door], [20, 30], [[turn(PIVOT, (0, 0, 1), angle) @ shut] for angle in (0.6, pi / 2)], 2)


def test_poses_with_no_rotation_between_them_have_no_arc():
    door = key_door("XYZ", 360)
    with refused('"Door"', "no rotation"):
        arc_between_keys(door, frames=(10, 30))


@pytest.mark.usefixtures("auto_keying")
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


@pytest.mark.parametrize(("mode", "axis"), [("XYZ", UP), ("QUATERNION", SLANT)])
@pytest.mark.parametrize("interpolation", ["BEZIER", "SINE", "QUAD", "CUBIC", "QUART", "CIRC", "BACK", "BOUNCE"])
def test_cutting_an_eased_arc_leaves_its_timing_and_that_of_its_neighbours(auto_keying, mode, axis, interpolation):
    door = Door(mode, axis)
    for frame, degrees in ((13, 30), (37, 80), (49, 40)):
        door.pose(frame, degrees)
    editing.select_poses(13)
    editing.set_interpolation(interpolation)
    refit_arcs(door.item)
    before = play([door.item], range(1, 50))
    arc_between_keys(door.item, frames=(20, 28))
    assert abs(play([door.item], range(1, 50)) - before).max() < 2e-3


@pytest.mark.parametrize("angle", [2, -2])
@pytest.mark.parametrize("axis", [np.array(SLANT), -np.array(SLANT)], ids=["forward", "backward"])
@pytest.mark.parametrize("frames", [(-4, 9), (9, 26)])
def test_a_cut_from_a_hold_into_an_arc_leaves_the_rest_of_it_whichever_way_it_counts(angle, axis, frames):
    door = add("Door")
    animate(door, PIVOT, axis=axis, angle=angle, frames=(1, 21), easing="EASE_IN_OUT")
    outside = [frame for frame in range(-8, 30) if not frames[0] < frame < frames[1]]
    before = play([door], outside)
    arc_between_keys(door, frames=frames)
    assert abs(play([door], outside) - before).max() < 2e-3


def test_a_hold_before_an_arc_can_be_cut():
    door = add("Door")
    animate(door, PIVOT, angle=1, frames=(1, 10), keep_orientation=True)
    before = play([door], range(-12, 12))
    for frames in ((-10, 5), (-5, 5)):
        arc_between_keys(door, frames=frames)
    assert abs(play([door], range(-12, 12)) - before).max() < 1e-3


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("seed", range(6))
def test_a_cut_leaves_the_motion_as_it_is_after_other_cuts_and_retimes(mode, seed):
    rng = np.random.default_rng(seed)
    door = add("Door", rotation_mode=mode)
    for frames in ((1, 25), (25, 49)):
        animate(door, PIVOT, angle=1, frames=frames, easing="EASE_IN_OUT")
    for cut in rng.permutation([8, 16, 33, 41]).tolist():
        before = play([door], range(1, 50))
        arc_between_keys(door, frames=(cut, 49))
        assert abs(play([door], range(1, 50)) - before).max() < 2e-3
        editing.select_poses(cut)
        editing.move_keys(int(rng.choice([-3, 3])))
        refit_arcs(door)
