"""Paste Pose takes no saved pivot from a bone."""

import warnings

import bpy
import numpy as np
import pytest

from pivot_rotate import PivotWarning, save_pivot, saved_pivots
from support import rig, select, select_bones


def paste_flipped(*bones):
    select_bones(*bones)
    bpy.ops.pose.copy()
    bpy.ops.pose.paste(flipped=True)


def reopened(folder):
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "rig.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    return bpy.data.objects["Rig"].pose.bones


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("copied", [["Foot.L"], ["Foot.L", "Foot.R"]])
def test_each_bone_keeps_its_own_pivots(settings, copied, tmp_path):
    left, right = rig(("Foot.L", "Foot.R")).pose.bones
    save_pivot(left, "Toe", (1, 2, 3))
    save_pivot(right, "Heel", (3, 2, 1))
    bones = reopened(tmp_path)
    paste_flipped(*(bones[name] for name in copied))
    for _ in range(2):
        assert saved_pivots(bones["Foot.L"])["Toe"].point[:] == pytest.approx((1, 2, 3), abs=1e-5)
        assert saved_pivots(bones["Foot.R"])["Heel"].point[:] == pytest.approx((3, 2, 1), abs=1e-5)
        bones = reopened(tmp_path)


def test_a_bone_that_had_none_has_the_pivots_of_its_twin_in_doubt(tmp_path):
    left, _ = rig(("Foot.L", "Foot.R")).pose.bones
    save_pivot(left, "Toe", (1, 2, 3))
    bones = reopened(tmp_path)
    paste_flipped(bones["Foot.L"])
    with pytest.warns(PivotWarning, match="Check where it is"):
        saved_pivots(bones["Foot.R"])


@pytest.mark.parametrize("flipped", [False, True])
def test_a_pivot_that_was_pasted_over_outlasts_a_rename_and_set_origin(settings, flipped):
    left, right = rig(("Foot.L", "Foot.R")).pose.bones
    save_pivot([left, right], "Toe", (1, 2, 3))
    select_bones(left if flipped else right)
    bpy.ops.pose.copy()
    save_pivot(right, "Toe", (3, 2, 1))
    bpy.ops.pose.paste(flipped=flipped)
    right.name = "Hoof"
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.object.origin_set(type="ORIGIN_CURSOR")
    assert saved_pivots(right)["Toe"].point[:] == pytest.approx((3, 2, 1), abs=1e-4)


def test_an_older_record_does_not_come_back_with_a_bones_older_name(settings):
    bone = rig().pose.bones["Hand"]
    for name, point in (("Hand", (1, 2, 3)), ("Paw", (3, 2, 1))):
        bone.name = name
        save_pivot(bone, "Toe", point)
        bpy.context.view_layer.update()
    bone.name = "Hand"
    bone.id_data.update_tag()
    bpy.context.view_layer.update()
    assert saved_pivots(bone)["Toe"].point[:] == pytest.approx((3, 2, 1), abs=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("flipped", [False, True])
def test_an_undo_back_to_a_paste_leaves_the_pivots_that_were_saved_since_the_copy(settings, flipped):
    left, right = rig(("Foot.L", "Foot.R")).pose.bones
    save_pivot([left, right], "Toe", (1, 2, 3))
    select_bones(left if flipped else right)
    bpy.ops.pose.copy()
    bpy.ops.ed.undo_push()
    save_pivot(right, "Heel", (3, 2, 1))
    bpy.ops.ed.undo_push()
    bpy.ops.pose.paste("EXEC_DEFAULT", True, flipped=flipped)

    steps = [(bpy.ops.ed.undo, 2), (bpy.ops.ed.undo, 1), (bpy.ops.ed.redo, 2), (bpy.ops.ed.redo, 2)]
    for step, count in steps:
        step()
        pivots = saved_pivots(bpy.data.objects["Rig"].pose.bones["Foot.R"])
        assert np.array([each.point for each in pivots.values()]) == pytest.approx(
            np.array([(1, 2, 3), (3, 2, 1)][:count]), abs=1e-4
        )


def test_a_pivot_that_an_older_version_has_written_outdates_the_spare(settings):
    bone = rig().pose.bones["Hand"]
    save_pivot(bone, "Toe", (1, 2, 3))
    bone["pivot_rotate_pivots"] = '{"version": 2, "pivots": {"Heel": {"point": [0, 0, 0], "axis": null}}}'
    assert list(saved_pivots(bone)) == ["Heel"]


@pytest.mark.parametrize("is_enabled", [False, True])
def test_a_bone_that_comes_back_from_another_rig_keeps_what_was_saved_there(request, is_enabled):
    if is_enabled:
        request.getfixturevalue("settings")
    body = rig()
    save_pivot(list(body.pose.bones), "Toe", (1, 2, 3))
    bpy.ops.object.mode_set(mode="EDIT")
    for bone in body.data.edit_bones:
        bone.select = bone.select_head = bone.select_tail = bone.name == "Upper"
    bpy.ops.armature.separate()
    bpy.ops.object.mode_set(mode="OBJECT")
    part = bpy.data.objects["Rig.001"]
    save_pivot(part.pose.bones["Upper"], "Toe", (3, 2, 1))
    select(body, part)
    bpy.ops.object.join()
    with warnings.catch_warnings(action="ignore"):  # the rig's shape has changed
        assert saved_pivots(body.pose.bones["Upper"])["Toe"].point[:] == pytest.approx((3, 2, 1), abs=1e-4)
