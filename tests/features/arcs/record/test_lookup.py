"""A record that is damaged, too new or of another rotation mode costs no keys."""

import json

import pytest

import editing
from editing import DOORS, RECORD, Door
from pivot_rotate import arc_between_keys, refit_arcs
from support import refused

DAMAGES = {
    "hinge": lambda stored: stored["hinges"][0].update(point=[float("nan")] * 3),
    "axis": lambda stored: stored["hinges"][0].update(axis=[0, 0, 0]),
    "pose": lambda stored: stored["poses"][1].update(values=[float("inf")] * 7),
    "turn": lambda stored: stored["poses"][0].update(turn=float("nan")),
    "missing": lambda stored: stored.pop("poses"),
}

pytestmark = pytest.mark.usefixtures("auto_keying")


@pytest.mark.parametrize("damage", [5, "text", [1, 2], {"0.0": 7}])
def test_a_damaged_record_is_as_good_as_none(damage):
    door = Door()
    door.pose(25, 90)
    door.item.animation_data.action["_pivot_rotate_arcs"] = damage
    refit_arcs(door.item)
    door.pose(25, 10)
    door.check()


@DOORS
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_record_is_made_again_from_true_keys_and_otherwise_leaves_them_alone(mode, axis, damage):
    def spoil():
        entries = door.item.animation_data.action[RECORD]
        (name,) = entries.keys()
        stored = json.loads(entries[name])
        DAMAGES[damage](stored)
        entries[name] = json.dumps(stored)

    door = Door(mode, axis)
    door.pose(25, 200)
    spoil()
    refit_arcs(door.item)
    door.check()

    spoil()
    editing.select_poses(25)
    editing.move_keys(-12)
    with refused("damaged", "Arc Between Keys"):
        refit_arcs(door.item)


@DOORS
def test_arc_between_keys_renews_a_damaged_record(mode, axis):
    door = Door(mode, axis)
    door.pose(25, 120)
    entries = door.item.animation_data.action[RECORD]
    entries[next(iter(entries))] = "{"
    editing.select_poses(25)
    editing.move_keys(12)
    arc_between_keys(door.item, frames=(1, 37))
    door.check()


def test_a_record_of_a_later_version_is_left_alone():
    door = Door()
    door.pose(25, 90)
    entries = door.item.animation_data.action[RECORD]
    entries[next(iter(entries))] = json.dumps({"version": 99})
    with refused("later version"):
        refit_arcs(door.item)


@pytest.mark.parametrize(("old", "new"), [("XYZ", "QUATERNION"), ("XYZ", "ZYX"), ("QUATERNION", "AXIS_ANGLE")])
def test_after_a_change_of_rotation_mode_a_refit_says_so_and_changes_nothing(old, new):
    door = Door(old)
    door.pose(25, 90)
    door.item.rotation_mode = new
    with refused('"Door"', "rotation mode"):
        refit_arcs(door.item)
    door.item.rotation_mode = old
    refit_arcs(door.item)
    door.check()
