"""A target's records of arcs and rolls are found whatever has been renumbered or renamed."""

import json
import os
from math import radians

import bpy
import numpy as np
import pytest

import editing
from editing import UP, assert_on_arc, key_transform, pose_frames
from pivot_rotate import animate, refit_arcs, roll
from pivot_rotate.features.roll import shelf
from pivot_rotate.unasked import idle
from support import PIVOT, SLANT, add, cube, halves, key, play, refused, rig, run, select, world

SLOTTED = pytest.mark.skipif(bpy.app.version < (4, 4), reason="actions have no slots yet")
OTHER_PYTHONS = os.environ.get("PIVOT_ROTATE_PYTHONS", "").split()

pytestmark = [pytest.mark.usefixtures("settings"), pytest.mark.filterwarnings("error")]


class Swing:
    """A target with an arc of its own angle over frames 1 to 25."""

    def __init__(self, item, degrees, axis=SLANT):
        self.item, self.degrees, self.axis = item, degrees, axis
        item.rotation_mode = "QUATERNION"
        key_transform(item, 1)
        self.shut = world(item)
        animate(item, PIVOT, axis=axis, angle=radians(degrees), frames=(1, 25))

    def assert_ends_at(self, last):
        assert pose_frames(self.item) == [1, last]
        angles = np.linspace(0, radians(self.degrees), 2 * last - 1)
        assert_on_arc(self.item, halves(1, last), self.shut, angles, axis=self.axis)


def retime(items, how):
    """Move the last pose from frame 25 to 41, and refit."""
    editing.select_poses(25)
    editing.move_keys(16)
    if how == "script":
        refit_arcs(items)
    else:
        bpy.context.view_layer.update()
        idle.work()


def reopen(folder, swings):
    names = [swing.item.name for swing in swings]
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    for swing, name in zip(swings, names):
        swing.item = bpy.data.objects[name]


def merge(objects):
    select(*objects)
    bpy.ops.anim.merge_animation()
    assert len({obj.animation_data.action for obj in objects}) == 1


def merge_and_separate(objects):
    merge(objects)
    bpy.ops.anim.separate_slots()
    assert len({obj.animation_data.action for obj in objects}) == len(objects)


def merge_and_purge(objects):
    merge(objects)
    bpy.data.orphans_purge()


def duplicate_slots(objects):
    for obj in objects:
        obj.animation_data.action_slot = obj.animation_data.action_slot.duplicate()


@SLOTTED
@pytest.mark.parametrize("how", ["script", "automatic"])
@pytest.mark.parametrize("is_reopened", [False, True])
@pytest.mark.parametrize("command", [merge, merge_and_separate, merge_and_purge, duplicate_slots])
def test_arcs_outlast_what_is_done_to_slots(command, is_reopened, how, tmp_path):
    swings = [Swing(add("Door", location=(3, number, 1)), 400 - 150 * number) for number in range(3)]
    command([swing.item for swing in swings])
    if is_reopened:
        reopen(tmp_path, swings)
    retime([swing.item for swing in swings], how)
    for swing in swings:
        swing.assert_ends_at(41)


@pytest.mark.parametrize("how", ["script", "automatic"])
@pytest.mark.parametrize("new_names", [("Wing", "Flap"), ("B", "A")])
def test_arcs_stay_with_bones_that_are_renamed_or_swap_names(new_names, how):
    puppet = rig(("A", "B"))
    bpy.ops.object.mode_set(mode="EDIT")
    puppet.data.edit_bones["B"].parent = None
    bpy.ops.object.mode_set(mode="OBJECT")
    swings = [Swing(bone, degrees, axis) for bone, degrees, axis in zip(puppet.pose.bones, (400, -200), (SLANT, UP))]
    for names in (("One", "Two"), new_names):
        for swing, name in zip(swings, names):
            swing.item.name = name
    retime([swing.item for swing in swings], how)
    for swing in swings:
        swing.assert_ends_at(41)


@pytest.mark.parametrize("has_keyed_twin", [False, True])
def test_arcs_are_refitted_unasked_after_their_name_has_gone_to_a_bone_with_none(has_keyed_twin):
    first, second = rig(("A", "B")).pose.bones
    swing = Swing(first, 200)
    if has_keyed_twin:
        key_transform(second, 1)
    first.name, second.name, first.name = "C", "A", "B"
    retime([first], "automatic")
    swing.assert_ends_at(41)


def travelling(item):
    key(item, 1, location=(0, 0, 1))
    key(item, 41, location=(8, 0, 1))
    return item


def roll_over(item, last):
    roll(item, "ORIGIN", frames=(1, last), axis="Y", space="GLOBAL", radius=1)


def assert_has_only_the_second_roll(item):
    roll_over(item, 21)
    rotations = play([item], [21, 31, 41])[:, 0, :3, :3]
    assert abs(rotations - rotations[0]).max() < 1e-4


def test_a_renamed_bone_keeps_its_roll():
    bone = travelling(rig(("Wheel",), location=(0, 0, 0), rotation_euler=(0, 0, 0)).pose.bones["Wheel"])
    roll_over(bone, 41)
    bone.name = "Tyre"
    assert_has_only_the_second_roll(bone)


@SLOTTED
@pytest.mark.parametrize("command", [merge, merge_and_separate, duplicate_slots])
def test_rolls_outlast_what_is_done_to_slots(command):
    wheels = [travelling(cube("Wheel", rotation_euler=(0, number, 0))) for number in range(2)]
    roll_over(wheels, 41)
    command(wheels)
    for wheel in wheels:
        assert_has_only_the_second_roll(wheel)


@pytest.mark.parametrize("new_names", [("One", "Two"), ("B", "A")])
def test_like_wheels_that_roll_at_other_times_keep_their_own_rolls(new_names):
    puppet = rig(("A", "B"), location=(0, 0, 0), rotation_euler=(0, 0, 0))
    bpy.ops.object.mode_set(mode="EDIT")
    first, second = puppet.data.edit_bones
    second.parent, second.head, second.tail, second.roll = None, first.head, first.tail, first.roll
    bpy.ops.object.mode_set(mode="OBJECT")
    early, late = puppet.pose.bones
    for bone, delay in ((early, 0), (late, 10)):
        key(bone, 1 + delay, location=(0, 0, 1))
        key(bone, 41 + delay, location=(8, 0, 1))
        roll(bone, "ORIGIN", frames=(1 + delay, 41 + delay), axis="Y", space="GLOBAL", radius=1)
    early.name, late.name = "Early", "Late"
    early.name, late.name = new_names
    assert_has_only_the_second_roll(late)
    assert_has_only_the_second_roll(early)


def with_first_curve(stored, **fields):
    stored["rolls"][0]["curves"][0].update(fields)
    return json.dumps(stored)


DAMAGES = {
    "nested": lambda stored: "[" * 100_000,
    "no text": lambda stored: 5,
    "channel": lambda stored: with_first_curve(stored, channel=99),
    "value": lambda stored: with_first_curve(stored, value=float("nan")),
    "keys": lambda stored: with_first_curve(stored, after={"co": [[2, 0], [1]]}),
    "frames": lambda stored: json.dumps({**stored, "rolls": [{**stored["rolls"][0], "frames": []}]}),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_record_of_a_roll_is_named_and_changes_nothing(damage):
    wheel = travelling(cube("Wheel", rotation_euler=(0, 0, 0)))
    roll_over(wheel, 41)
    action = wheel.animation_data.action
    (name,) = map(shelf.SHELF.property_of, shelf.SHELF.addresses(action))
    action[name] = DAMAGES[damage](json.loads(action[name]))
    with refused("damaged", name):
        roll_over(wheel, 21)


IN_ANOTHER_BLENDER = """
import bpy, os, sys, pivot_rotate as pr
from pivot_rotate.features.arcs.record.lookup import is_out_of_date
path, number = sys.argv[1], int(sys.argv[2])
if sys.argv[3] == "enabled":
    pr.register()
bpy.ops.wm.open_mainfile(filepath=path)
door = bpy.data.objects["Door"]
print("FOUND", round(pr.saved_pivots(door)["Hinge"].point.x, 3), is_out_of_date(door), flush=True)
pr.save_pivot(door, "Hinge", (number, 0, 0), axis="Z")
pr.animate(door, "Hinge", angle=1, frames=(20 * number, 20 * number + 10))
bpy.ops.wm.save_mainfile()
os._exit(0)
"""


@pytest.mark.skipif(not OTHER_PYTHONS, reason="PIVOT_ROTATE_PYTHONS names no Pythons that have other Blenders")
@pytest.mark.parametrize("mode", ["enabled", "script"])
def test_a_file_that_goes_to_and_fro_between_blenders_has_its_latest_records(tmp_path, mode):
    door = cube("Door")
    door["pivot_rotate_pivots"] = '{"Hinge": {"point": [0, 0, 0], "axis": [0, 0, 1]}}'
    door.location = 1, 5, 0
    path = tmp_path / "door.blend"
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    for number, python in enumerate(OTHER_PYTHONS * 2, start=2):
        assert f"FOUND {number - 1}.0 False" in run("-c", IN_ANOTHER_BLENDER, path, number, mode, program=python)
