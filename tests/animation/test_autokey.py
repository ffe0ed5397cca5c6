"""Auto-keying, beside Blender's own."""

import bpy
import pytest

from support import (
    add,
    assert_exact,
    blenders_rotate,
    by_hand,
    configure,
    curves,
    key,
    play,
    rig,
    select,
    select_bones,
    turn,
    world,
)

pytestmark = pytest.mark.usefixtures("settings")


def auto_key(available=False, needed=False, **tools):
    preferences = bpy.context.preferences.edit
    configure(preferences, use_keyframe_insert_available=available, use_auto_keyframe_insert_needed=needed)
    configure(bpy.context.tool_settings, use_keyframe_insert_auto=True, **tools)


@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("is_bone", [False, True])
def test_between_frames_it_keys_where_and_what_blender_does(keyed, is_bone):
    found = []
    for command in (lambda **how: by_hand(key_arcs=False, **how), blenders_rotate):
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        item = rig().pose.bones["Upper"] if is_bone else add(rotation_euler=(0, 0, 0))
        (select_bones if is_bone else select)(item)
        if keyed:
            key(item, 1, location=item.location, rotation_euler=(0, 0, 0), rotation_quaternion=(1, 0, 0, 0))
        auto_key(needed=True, keyframe_type="BREAKDOWN", transform_pivot_point="CURSOR")
        bpy.context.scene.frame_set(5, subframe=0.5)
        command(axis=(0, 0, 1))
        found.append(
            {
                (curve.data_path, curve.array_index, curve.color_mode, getattr(curve.group, "name", None)): [
                    (point.co.x, round(point.co.y, 3), point.type) for point in curve.keyframe_points
                ]
                for curve in curves(item.id_data)
            }
        )
    assert found[0] == found[1] and any(points[-1][0] == 5.5 for points in found[1].values())


@pytest.mark.parametrize("key_arcs", [False, True])
def test_the_pose_is_at_the_subframe_with_xyz_colours_and_nothing_is_printed(key_arcs, capfd):
    obj = add(rotation_euler=(0, 0, 0))
    select(obj)
    obj.keyframe_insert("location")
    before = world(obj)
    auto_key(needed=True)
    bpy.context.scene.frame_set(5, subframe=0.5)
    capfd.readouterr()
    by_hand(axis=(0, 0, 1), key_arcs=key_arcs)
    assert "".join(capfd.readouterr()) == ""
    assert max(curve.range()[1] for curve in curves(obj)) == 5.5
    assert {curve.color_mode for curve in curves(obj)} == {"AUTO_RGB"}
    assert_exact(play([obj], [1, 5.5])[1], turn(axis=(0, 0, 1)) @ before)


@pytest.mark.parametrize(
    ("setup", "words"),
    [({"available": True}, "Only Insert Available"), ({"auto_keying_mode": "REPLACE_KEYS"}, "Replace")],
)
def test_a_turn_that_the_settings_keep_from_being_keyed_gets_a_warning(setup, words, capfd):
    obj = add()
    select(obj)
    auto_key(**setup)
    by_hand()
    said = "".join(capfd.readouterr())
    assert not curves(obj) and "Warning" in said and "was not keyed" in said and words in said


def test_a_turn_on_a_channel_with_no_curve_gets_a_warning_though_the_others_have_keys(capfd):
    select(wheel := add(rotation_euler=(0, 0, 0)))
    wheel.keyframe_insert("rotation_euler", index=0, frame=1)
    auto_key(available=True)
    by_hand(wheel.location[:], (0, 0, 1), key_arcs=False)
    assert len(curves(wheel)) == 1
    assert "was not keyed" in "".join(capfd.readouterr())
