"""The interpolation and the handles of a pose's keys give its arc the easing."""

from itertools import product

import bpy
import pytest

import editing
from editing import DOORS, Door, pose_keys, retime
from pivot_rotate import animate, arc_between_keys, refit_arcs
from pivot_rotate.features.arcs.record.lookup import is_out_of_date
from support import EASINGS, PIVOT, add, assert_exact, configure, curves, play, select

pytestmark = pytest.mark.usefixtures("auto_keying")


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_the_pose_keys_give_the_easing(mode):
    door = Door(mode)
    door.pose(25, 90)
    door.pose(49, 40)
    changes = [{"interpolation": kind} for kind in ("LINEAR", "CONSTANT", "BOUNCE", "ELASTIC", "SINE")]
    changes += [{"easing": "EASE_OUT"}, {"interpolation": "BEZIER"}, {"handle_right_type": "VECTOR"}]
    for change in changes:
        for point in (*pose_keys(door.item, 1), *pose_keys(door.empty, 1)):
            configure(point, **change)
        for curve in (*curves(door.item), *curves(door.empty)):
            curve.update()
        assert is_out_of_date(door.item)
        refit_arcs(door.item)
        door.check()
        door.pose(25, 5)
        door.check()


def test_a_handle_dragged_on_the_angles_own_curve_shapes_the_ease():
    door = Door()
    door.pose(25, 90)
    for item, zero in ((door.item, 0.3), (door.empty, 0)):
        point = curves(item)[-1].keyframe_points[0]
        configure(point, handle_left_type="FREE", handle_right_type="FREE", handle_right=(20, zero + 0.1))
    refit_arcs(door.item)
    door.check()
    door.both(retime, 25, 40)
    door.pose(40, 20)
    door.check()


@pytest.mark.parametrize("channel", range(6))
def test_an_interpolation_that_is_set_on_any_one_channel_counts(channel):
    door = Door(location=(1.5, -1, 0))
    door.pose(21, 60)
    door.pose(41, 140)
    for curve in (curves(door.item)[channel], *curves(door.empty)):
        curve.keyframe_points[0].interpolation = "LINEAR"
    refit_arcs(door.item)
    door.check()


def test_a_key_that_blender_inserts_does_not_pass_on_its_default_interpolation():
    obj = add("Door")
    select(obj)
    animate(obj, PIVOT, angle=1, frames=(1, 25), easing="EASE_IN_OUT")
    before = play([obj], range(1, 26))
    bpy.context.preferences.edit.keyframe_new_interpolation_type = "CONSTANT"
    bpy.context.scene.frame_set(1)
    editing.press_i()
    refit_arcs(obj)
    assert_exact(play([obj], range(1, 26)), before)


@DOORS
def test_a_new_type_for_all_keys_makes_no_new_poses(mode, axis):
    door = Door(mode, axis)
    door.pose(21, 90)
    editing.select_all()
    with editing.in_dope_sheet():
        bpy.ops.action.keyframe_type(type="BREAKDOWN")
    refit_arcs(door.item)
    door.check()
    assert {point.type for point in editing.pose_keys(door.item)} == {"BREAKDOWN"}


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_a_last_handle_that_was_dragged_straight_up_outlasts_a_later_pose(mode):
    select(door := add("Door", rotation_mode=mode))
    animate(door, PIVOT, angle=1.5, frames=(1, 25), easing="EASE_IN_OUT")
    editing.angle_curve(door).keyframe_points[-1].handle_left.y += 0.7
    refit_arcs(door)
    before = play([door], range(1, 41))
    bpy.context.scene.frame_set(40)
    editing.press_i()
    refit_arcs(door)
    assert abs(play([door], range(1, 41)) - before).max() < 1e-3


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("easings", list(product(EASINGS, repeat=2)))
def test_any_two_easings_keep_their_shapes_when_the_timeline_scales_them(mode, easings):
    select(door := add("Door", rotation_mode=mode))
    for easing, angle, frames in zip(easings, (1.5, -1.5), ((1, 11), (11, 21))):
        animate(door, PIVOT, angle=angle, frames=frames, easing=easing)
    before = play([door], range(1, 22))
    editing.select_all()
    editing.scale_keys(2, about=1)
    refit_arcs(door)
    assert abs(play([door], range(1, 42, 2)) - before).max() < 1e-3


@pytest.mark.parametrize("easings", list(product(EASINGS, repeat=3)))
def test_a_mirror_of_eased_turns_does_not_swing_past_their_poses(easings):
    select(door := add("Door", rotation_euler=(0, 0, 0)))
    for easing, angle, first in zip(easings, (1, -1, 1), (1, 11, 21)):
        animate(door, PIVOT, angle=angle, frames=(first, first + 10), easing=easing)
    editing.select_all()
    editing.mirror_keys(about=16)
    refit_arcs(door)
    angles = [editing.angle_curve(door).evaluate(frame) for frame in range(1, 32)]
    assert (min(angles), max(angles)) == pytest.approx((0, 1), abs=1e-5)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("job", ["turn", "cut"])
@pytest.mark.parametrize("frames", [(24, 28), (5, 17), (33, 40)])
def test_automatic_handles_that_a_job_has_made_free_still_follow_a_scale(mode, job, frames):
    door = Door(mode)
    for frame, degrees in ((11, 45), (21, 45), (31, 20), (45, 30), (57, -90)):
        door.pose(frame, degrees)
    if job == "cut":
        arc_between_keys(door.item, frames=frames)
    else:
        animate(door.item, PIVOT, angle=0.5, frames=frames, easing="EASE_IN_OUT")
    before = play([door.item], range(1, 58))
    editing.select_all()
    editing.scale_keys(2, about=0)
    refit_arcs(door.item)
    assert abs(play([door.item], range(2, 116, 2)) - before).max() < 2e-3
