"""Pose bones: every rotation mode and kind of inheritance, obstacles, and real rigs."""

from itertools import product

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pivot_rotate import PivotError, rotate
from support import (
    ANGLE,
    CHANNELS,
    MODES,
    PIVOT,
    SCENE_FILES,
    SLANT,
    add,
    assert_exact,
    configure,
    constrain,
    current,
    open_rigify_human,
    open_scene,
    refused,
    rig,
    select_bones,
    set_rotation,
    turn,
    world,
    worlds,
)

INHERIT_SCALE = ["FULL", "FIX_SHEAR", "ALIGNED", "AVERAGE", "NONE", "NONE_LEGACY"]


def turn_and_check(bones, pivot=PIVOT):
    """Turn the bones. They are exact at once and after evaluation, and their scale fields keep their bits."""
    before = worlds(bones)
    scales = [bone.scale[:] for bone in bones]
    rotate(bones, pivot, axis=SLANT, angle=ANGLE)
    assert_exact([current(bone) for bone in bones], turn(pivot) @ before)
    assert_exact(worlds(bones), turn(pivot) @ before)
    assert [bone.scale[:] for bone in bones] == scales


def is_exact_or_refused(bone, pivot):
    """Turn the bone, and return True if it was exact or False if it was refused by name. The pose is put back."""
    rig_bones = list(bone.id_data.pose.bones)
    before = [[getattr(each, name)[:] for name in CHANNELS] for each in rig_bones]
    try:
        turn_and_check([bone], pivot)
    except PivotError as error:
        assert f'"{bone.name}"' in str(error) and "dependency cycle" not in str(error)
        assert [[getattr(each, name)[:] for name in CHANNELS] for each in rig_bones] == before
        return False
    configure(bone, **dict(zip(CHANNELS, before[rig_bones.index(bone)])))
    return True


def randomly_posed_bones(seed=0, mode=None, **values):
    """Add a rig in a random pose, and return its three bones."""
    rng = np.random.default_rng(seed)
    armature = rig(**{"scale": (2, 2, 2), **values})
    for bone in armature.pose.bones:
        configure(bone, location=rng.normal(size=3), scale=[rng.uniform(0.5, 2)] * 3)
        set_rotation(bone, mode or rng.choice(MODES), Rotation.random(rng=rng))
    return list(armature.pose.bones)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("scale", [(2, 2, 2), (-0.01, 0.01, 0.01)])
def test_a_bone_is_exact_in_any_mode_and_armature(mode, scale):
    for bone in randomly_posed_bones(mode=mode, scale=scale):
        turn_and_check([bone])


@pytest.mark.parametrize(("rotation", "scale", "local"), list(product([True, False], INHERIT_SCALE, [True, False])))
def test_any_inheritance_is_exact_alone_and_with_the_parent(rotation, scale, local):
    upper, lower, hand = bones = randomly_posed_bones(1)
    for bone in bones:
        configure(bone.bone, use_inherit_rotation=rotation, inherit_scale=scale, use_local_location=local)
    hand.scale = (1, -2, 0)
    for chosen in ([upper], [lower], [hand], [hand, upper], [lower, hand, upper]):
        turn_and_check(chosen)


@pytest.mark.parametrize("scale", ["ALIGNED", "AVERAGE", "NONE"])
def test_an_uneven_parent_is_no_obstacle_where_its_shear_is_not_inherited(scale):
    upper, lower, _ = randomly_posed_bones()
    upper.scale, lower.bone.inherit_scale = (1, 3, 0.5), scale
    turn_and_check([lower])


def test_bones_of_several_armatures_and_objects_turn_together():
    one, other = randomly_posed_bones(1), randomly_posed_bones(2, name="Other", location=(-4, 0, 1))
    sword = add("Sword", parent=one[0].id_data, parent_type="BONE", parent_bone="Hand")
    constrain(other[0], "CHILD_OF", target=one[0].id_data, subtarget="Lower", set_inverse_pending=False)
    turn_and_check([sword, other[2], other[0], one[1], one[0].id_data])
    turn_and_check([other[0]])


def test_pose_mode_turns_the_selected_bones_less_the_pivot():
    one, other = randomly_posed_bones(1), randomly_posed_bones(2, name="Other", location=(-4, 0, 1))
    select_bones(one[1], one[2], other[2], other[0], one[0])
    holder_of_hide = one[0] if hasattr(one[0], "hide") else one[0].bone  # it moved to the pose bone in Blender 5
    holder_of_hide.hide = True
    before = worlds(one + other)
    rotate(pivot=other[0], axis=SLANT, angle=ANGLE)
    before[[1, 2, 5]] = turn(before[3, :3, 3]) @ before[[1, 2, 5]]
    assert_exact(worlds(one + other), before)
    assert bpy.context.mode == "POSE"


def test_a_bones_own_rotation_is_its_pose_so_the_main_job_doubles_it():
    bone = rig().pose.bones["Lower"]
    configure(bone, rotation_mode="XYZ", rotation_euler=(0.5, 0, 0))
    rotate(bone, bone)
    assert bone.rotation_euler[:] == pytest.approx((1, 0, 0), abs=1e-5)


def test_a_connected_bone_turns_about_its_head_alone():
    upper, lower, hand = rig(connected=True).pose.bones
    turn_and_check([lower], world(lower)[:3, 3])
    turn_and_check([hand, lower, upper])
    with refused('"Lower"', "connected"):
        rotate(lower, PIVOT, angle=ANGLE)


def test_shear_ik_constraints_and_the_rest_position_are_obstacles_by_name():
    upper, lower, hand = randomly_posed_bones()
    upper.scale = (1, 3, 1)
    with refused('"Lower"', "shear"):
        rotate(lower, PIVOT, axis=SLANT, angle=ANGLE)
    upper.scale = (1, 1, 1)
    reach = constrain(hand, "IK", name="Reach", target=add("Goal", location=(4, 2, 4)), chain_count=2)
    with refused('"Lower"', '"Reach" of "Hand"'):
        rotate(lower, lower, axis=SLANT, angle=ANGLE)
    turn_and_check([reach.target, upper.id_data, lower])
    constrain(upper, "COPY_ROTATION", name="Mimic", target=reach.target)
    with refused('"Upper"', '"Mimic"'):
        rotate(upper, PIVOT, angle=ANGLE)
    upper.id_data.data.pose_position = "REST"
    with refused('"Upper"', "Rest Position"):
        rotate(upper, PIVOT, angle=ANGLE)


@pytest.mark.parametrize("name", [name for name in SCENE_FILES if not name.startswith("06")])
def test_every_bone_of_the_sample_rigs_is_exact_or_refused(name):
    open_scene(name)
    (armature,) = (obj for obj in bpy.data.objects if obj.pose)
    bpy.context.scene.frame_set(5)
    in_ik = {"LowerLeg.L", "LowerLeg.R", "UpperLeg.L", "UpperLeg.R"}
    for bone in armature.pose.bones:
        assert is_exact_or_refused(bone, world(bone)[:3, 3]) or bone.name in in_ik, bone.name
        assert is_exact_or_refused(bone, PIVOT) or bone.name in in_ik or bone.bone.use_connect, bone.name


@pytest.mark.slow
def test_a_rigify_humans_main_controls_are_exact_and_the_rest_exact_or_refused():
    bones = configure(open_rigify_human(), location=(1, 2, 0), rotation_euler=(0, 0, 1)).pose.bones
    main = [bones[name] for name in ("root", "torso", "hand_ik.L", "hand_ik.R", "foot_ik.L", "foot_ik.R")]
    assert all(is_exact_or_refused(bone, PIVOT) for bone in main)
    assert not is_exact_or_refused(bones["DEF-shin.L"], PIVOT)
    controls = [bone for bone in bones if bone.custom_shape]
    assert sum(is_exact_or_refused(bone, PIVOT) for bone in controls[::5]) > 20

    updates = []
    bpy.app.handlers.depsgraph_update_post.append(lambda *_: updates.append(1))
    turn_and_check(controls)
    assert len(updates) < len(controls) / 10
