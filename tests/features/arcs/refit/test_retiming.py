"""Arcs follow poses that are moved, scaled, copied or deleted."""

from itertools import pairwise
from math import pi, radians

import bpy
import numpy as np
import pytest

import editing
from editing import (
    DOORS,
    Door,
    assert_on_arc,
    delete,
    eased,
    in_graph_editor,
    key_transform,
    pose,
    pose_frames,
    refitted,
    retime,
)
from pivot_rotate import animate, refit_arcs
from pivot_rotate.features.arcs.record.lookup import is_out_of_date
from support import MODES, PIVOT, SLANT, add, assert_exact, cube, curves, halves, keys_of, play, select, to_nla, world

pytestmark = pytest.mark.usefixtures("auto_keying")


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


@DOORS
@pytest.mark.parametrize("degrees", [90, 450])
def test_a_copy_of_the_shut_key_unwinds_the_door(mode, axis, degrees):
    door = Door(mode, axis)
    door.pose(25, degrees)
    editing.select_poses(1)
    editing.duplicate_keys(48)
    refit_arcs(door.item)
    assert_on_arc(door.item, halves(25, 49), door.shut, radians(degrees) * eased(49)[::-1], axis=axis)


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


@DOORS
@pytest.mark.parametrize("factor", [0.75, 0.5, 0.1])
def test_an_inner_key_that_is_averaged_into_a_pose_does_not_change_it(mode, axis, factor):
    door = Door(mode, axis)
    door.pose(13, 90)
    editing.select_all()
    editing.scale_keys(factor, about=1)
    refit_arcs(door.item)
    door.check()


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("factor", [0.3, 0.5, 0.7, 2])
@pytest.mark.parametrize(("degrees", "size"), [(90, 1), (360, 1), (720, 1), (3600, 1), (90, 500), (270, 0.01)])
def test_scaling_time_in_the_graph_editor_rounds_and_merges_keys_and_makes_no_pose(degrees, size, factor, mode):
    door = add("Door", location=(3 * size, 0, 0), rotation_euler=(0, 0, 0), rotation_mode=mode)
    shut, pivot = world(door), (2 * size, size, 0)
    animate(door, pivot, angle=radians(degrees), frames=(1, 49))
    editing.select_all()
    with in_graph_editor():
        bpy.ops.transform.resize(value=(factor, 1, 1), constraint_axis=(True, False, False), snap=True)
    assert refitted(door, "automatic") == []
    first, last = map(int, pose_frames(door))
    assert_on_arc(door, np.arange(first, last + 1), shut, np.linspace(0, radians(degrees), last - first + 1), pivot)


@DOORS
@pytest.mark.parametrize("factor", [0.03, 0.04, 0.1, 0.2])
@pytest.mark.parametrize(
    "poses",
    [{1: 0, 15: 90, 30: 0, 45: 90, 60: 0}, {1: 0, 20: 90, 23: 80, 26: 90, 28: 85, 30: 90}],
    ids=["flap", "bounce"],
)
def test_a_squeeze_that_merges_poses_leaves_them_all_on_the_hinge(mode, axis, poses, factor):
    door = add("Door", rotation_mode=mode)
    on_hinge = np.linalg.solve(world(door), (*PIVOT, 1))
    for first, last in pairwise(poses):
        angle = radians(poses[last] - poses[first])
        animate(door, PIVOT, axis=axis, angle=angle, frames=(first, last), easing="EASE_IN_OUT")
    select(door)
    for each in (factor, 15):
        editing.select_all()
        editing.scale_keys(each, about=1)
        assert refitted(door, "automatic") == []
    assert abs(play([door], range(1, 120))[:, 0] @ on_hinge - (*PIVOT, 1)).max() < 1e-3


@DOORS
def test_arcs_in_a_strip_are_refitted_too(mode, axis):
    door = Door(mode, axis)
    door.pose(25, 90)
    editing.select_poses(1)
    editing.move_keys(9)
    to_nla(door.item)
    refit_arcs(door.item)
    assert_on_arc(door.item, halves(10, 25), door.shut, pi / 2 * eased(31), axis=axis)


@pytest.mark.parametrize("mode", MODES)
def test_a_second_refit_changes_nothing(mode):
    door = Door(mode, SLANT)
    door.pose(25, 400)
    door.pose(40, -100)
    editing.select_poses(25)
    editing.move_keys(-9)
    refit_arcs(door.item)
    once = keys_of(door.item)
    refit_arcs(door.item)
    assert keys_of(door.item) == once
