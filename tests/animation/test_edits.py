"""An action that cannot be edited is copied, or the job is refused."""

from functools import partial
from math import radians

import bpy
import pytest

import editing
from editing import Door, assert_on_arc
from pivot_rotate import animate, arc_between_keys, refit_arcs, roll
from support import PIVOT, SLANT, add, assert_exact, play, refused, select, to_nla

pytestmark = pytest.mark.usefixtures("auto_keying")


def with_action_from_library(obj, folder, is_override):
    data = obj.animation_data
    path = str(folder / "actions.blend")
    bpy.data.libraries.write(path, {data.action})
    bpy.data.actions.remove(data.action)
    with bpy.data.libraries.load(path, link=True) as (offered, wanted):
        wanted.actions = offered.actions
    (data.action,) = wanted.actions
    if is_override:
        data.action = data.action.override_create()
    if hasattr(data, "action_slot"):
        data.action_slot = data.action.slots[0]
    return data.action


def keys_in(action):
    bags = [action] if hasattr(action, "fcurves") else action.layers[0].strips[0].channelbags
    return [[point.co[:] for point in curve.keyframe_points] for curve in bags[0].fcurves]


@pytest.mark.parametrize("is_override", [True, False])
@pytest.mark.parametrize("has_arcs", [True, False])
@pytest.mark.parametrize("job", ["pose", "animate"])
def test_an_action_from_a_library_keeps_its_keys_and_the_target_gets_a_copy(
    tmp_path, is_override, has_arcs, job, capfd
):
    door = Door()
    if has_arcs:
        door.pose(25, 90)
    action = with_action_from_library(door.item, tmp_path, is_override)
    before = keys_in(action)
    earlier = play([door.item], [1, 25])

    if job == "pose":
        editing.pose(49, 40)
    else:
        bpy.ops.pivot_rotate.animate(pivot_point=PIVOT, axis="Z", angle=radians(40), frames=(25, 49))
    assert "now has a local copy" in capfd.readouterr().out
    assert keys_in(action) == before
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    door.item = bpy.data.objects["Door"]
    assert_exact(play([door.item], [1]), earlier[0])
    assert_on_arc(door.item, [49], earlier[1, 0], [radians(40)])


@pytest.mark.parametrize("is_override", [True, False])
def test_plain_auto_keying_says_that_an_action_from_a_library_takes_no_keys(tmp_path, is_override, capfd):
    door = Door()
    action = with_action_from_library(door.item, tmp_path, is_override)
    before = keys_in(action)
    editing.pose(25, 40, key_arcs=False)
    assert "was not keyed, since its action is linked from a library" in capfd.readouterr().out
    assert keys_in(action) == before


@pytest.mark.parametrize("is_override", [True, False])
def test_arcs_in_an_action_from_a_library_are_not_refitted(tmp_path, is_override):
    door = Door()
    door.pose(25, 90)
    editing.select_poses(25)
    editing.move_keys(10)
    with_action_from_library(door.item, tmp_path, is_override)
    with refused("Make the action local"):
        refit_arcs(door.item)


@pytest.mark.parametrize("job", [arc_between_keys, partial(roll, axis="X", radius=1)], ids=["arc", "roll"])
def test_an_action_that_would_need_a_copy_is_refused_in_tweak_mode(job):
    select(door := add("Door"))
    animate(door, PIVOT, axis=SLANT, angle=1.5, frames=(1, 21))
    strip = to_nla(door)
    tracks = door.animation_data.nla_tracks
    tracks.active = tracks[0]
    strip.select = True
    with editing.in_dope_sheet():
        bpy.context.area.type = "NLA_EDITOR"
        bpy.ops.nla.tweakmode_enter()
    with refused('"Door"', "Tweak Mode"):
        job(door, frames=(5, 9))
