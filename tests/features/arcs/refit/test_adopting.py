"""Pasted keys that play arcs become arcs."""

from math import radians

import bpy
import numpy as np
import pytest

import editing
from editing import DOORS, MERGES, REFITS, UP, assert_on_arc, key_transform, paste_keys, pose_frames, refitted
from pivot_rotate import animate
from support import EASINGS, PIVOT, SLANT, add, halves, play, rig, select, world

pytestmark = pytest.mark.usefixtures("auto_keying")


def swung(mode, pivot, axis, degrees, easing="EASE_IN_OUT", **how):
    door = add("Door", rotation_mode=mode)
    key_transform(door, 1)
    shut = world(door)
    animate(door, pivot, axis=axis, angle=radians(degrees), frames=(1, 25), easing=easing, **how)
    return door, shut


@REFITS
@pytest.mark.parametrize("easing", ["EASE_IN_OUT", "LINEAR"])
@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize(
    ("axis", "old_axis", "merge"),
    [
        (UP, SLANT, "OVER_ALL"),  # the other ways leave old keys on the channels that the new arc does not move
        *[(UP, UP, merge) for merge in MERGES],
        *[(SLANT, old_axis, merge) for old_axis in (UP, (3, -1, 1)) for merge in MERGES],
    ],
)
def test_pasted_arcs_are_adopted_with_their_own_hinge(axis, old_axis, mode, easing, merge, refit):
    source, shut = swung(mode, PIVOT, axis, 400, easing)
    target, _ = swung(mode, (5, 2, 0), old_axis, -70)
    paste_keys(source, target, merge=merge)
    assert refitted(target, refit) == []
    assert pose_frames(target) == [1, 25]

    select(target)
    editing.select_poses(25)
    editing.move_keys(16)
    assert refitted(target, refit) == []
    assert_on_arc(target, halves(1, 41), shut, radians(400) * EASINGS[easing](np.linspace(0, 1, 81)), axis=axis)


def test_pasted_arcs_that_keep_their_orientation_are_adopted():
    source, _ = swung("XYZ", PIVOT, SLANT, 300, keep_orientation=True)
    target, _ = swung("XYZ", (5, 2, 0), (3, -1, 1), -70)
    paste_keys(source, target)
    assert refitted(target, "script") == []
    assert pose_frames(target) == [1, 25]
    assert abs(play([target], range(1, 26)) - play([source], range(1, 26))).max() < 1e-3


@DOORS
def test_arcs_that_are_pasted_after_others_leave_those_arcs_too(mode, axis):
    source, _ = swung(mode, PIVOT, axis, 200)
    target, _ = swung(mode, (5, 2, 0), UP, -70, "EASE_IN")
    paste_keys(source, target, frames=40, merge="MIX")
    times = [*range(1, 26), *range(41, 66)]
    pasted = play([target], times)
    assert refitted(target, "script") == []
    assert pose_frames(target) == [1, 25, 41, 65]
    assert abs(play([target], times) - pasted).max() < 1e-3


@REFITS
@pytest.mark.parametrize("degrees", [229, -229, 90, 500])
def test_paste_flipped_keeps_its_whole_turns(degrees, refit):
    left, right = rig(("Arm.L", "Arm.R")).pose.bones
    for bone, angle in ((right, 40), (left, degrees)):
        key_transform(bone, 1)
        animate(bone, "ORIGIN", axis=SLANT, space="LOCAL", angle=radians(angle), frames=(1, 25))
    editing.select_all()
    with editing.in_dope_sheet():
        bpy.ops.action.copy()
        bpy.ops.action.paste(offset="NONE", merge="OVER_ALL", flipped=True)
    pasted = play([left, right], halves(1, 25))
    assert refitted(right, refit) == refitted(left, refit) == []
    assert abs(play([left, right], halves(1, 25)) - pasted).max() < 2e-3
    assert pose_frames(right) == [1, 25]
