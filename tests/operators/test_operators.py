from math import pi, radians, tau

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pivot_rotate
from support import (
    ANGLE,
    PIVOT,
    SLANT,
    add,
    assert_exact,
    configure,
    constrain,
    cube,
    curves,
    hide,
    in_viewport,
    key,
    play,
    refused,
    rig,
    select,
    select_bones,
    set_rotation,
    state,
    to_matrix,
    turn,
    world,
    worlds,
)

ops = bpy.ops.pivot_rotate
SLANTED = {"pivot_point": PIVOT, "axis_vector": SLANT, "angle": ANGLE}

pytestmark = pytest.mark.usefixtures("settings")


def reported(*words):
    return refused(*words, error=RuntimeError)


def test_what_is_left_out_comes_from_the_scene_and_is_not_remembered(settings):
    obj = add()
    select(obj)
    configure(
        settings, pivot_type="OBJECT", pivot_object=add("Hinge", location=PIVOT), source="ANGLE", axis="X", angle=1
    )
    before = world(obj)
    ops.rotate(angle=ANGLE)
    ops.rotate()
    assert_exact(world(obj), turn(PIVOT, (1, 0, 0), 1 + ANGLE) @ before)
    assert settings.angle == 1


@pytest.mark.parametrize(
    ("given", "pivot", "axis", "angle"),
    [
        ({}, (0, 0, 0), (0, 0, 1), 0.3),
        ({"angle": 1}, (0, 0, 0), (0, 0, 1), 1),
        ({"axis": "Y"}, (0, 0, 0), (0, 1, 0), pi / 2),
        ({"pivot_object": "Hinge"}, PIVOT, (0, 0, 1), 0.3),
        (SLANTED, PIVOT, SLANT, ANGLE),
        ({"start_point": (1, 0, 0), "end_point": (0, 0, 4)}, (0, 0, 0), (0, -1, 0), pi / 2),
        ({"start_point": (1, 0, 0), "end_point": (0, 1, 4), "axis": "Z"}, (0, 0, 0), (0, 0, 1), pi / 2),
    ],
)
def test_a_given_property_is_never_ignored(settings, given, pivot, axis, angle):
    add("Hinge", location=PIVOT)
    obj = add(rotation_euler=(0, 0, 0.3))
    select(obj)
    before = world(obj)
    assert ops.rotate(**given) == {"FINISHED"}
    assert_exact(world(obj), turn(pivot, axis, angle) @ before)
    assert_exact(settings.last_turn, turn(pivot, axis, angle))
    assert_exact(settings.last_world, world(obj))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"source": "OBJECT", "angle": 1}, "angle= would have no effect"),
        ({"pivot_type": "CURSOR", "pivot_point": PIVOT}, "pivot_point= would have no effect"),
        ({"pivot_object": "Nobody"}, '"Nobody"'),
        ({"pivot_type": "OBJECT"}, "No object is chosen"),
        ({"axis_vector": (0, 0, 0)}, "axis is zero"),
        ({"pivot_object": "Thing"}, "but the pivot itself"),
        ({}, "no rotation to read. Set Rotation to Angle"),
    ],
)
def test_a_problem_is_a_report_and_not_a_traceback(given, words):
    select(add(rotation_euler=(0, 0, 0)))
    with reported(words):
        ops.rotate(**given)


def test_a_pivot_that_was_deleted_in_the_viewport_is_missing(settings):
    obj = add()
    ops.add_pivot()
    select(settings.pivot_object)
    bpy.ops.object.delete()
    select(obj)
    with reported("Pick"):
        ops.rotate()


def test_the_add_button_puts_an_empty_at_the_cursor_and_picks_it(settings):
    obj = add()
    select(obj)
    bpy.context.scene.cursor.location = PIVOT
    ops.add_pivot()
    assert (settings.pivot_type, world(settings.pivot_object)[:3, 3].tolist()) == ("OBJECT", list(PIVOT))
    assert bpy.context.selected_objects == [obj] == [bpy.context.object]


def test_a_greyed_out_operator_says_why():
    with reported("Select an object"):
        ops.rotate()
    select(cube())
    bpy.ops.object.mode_set(mode="EDIT")
    with reported("Object or Pose Mode"):
        ops.animate()
    bpy.ops.object.mode_set(mode="VERTEX_PAINT")
    with reported("not supported"):
        ops.rotate()


@pytest.mark.parametrize("constrained", [False, True])
def test_the_operator_turns_what_it_can_and_names_the_rest(constrained, capfd):
    held = add("Held", lock_location=(not constrained,) * 3)
    if constrained:
        constrain(held, "COPY_LOCATION", target=add("Post"))
    free, child = add("Free"), add("Child", parent=held)
    select(held, free, child)
    before = worlds([held, free, child])
    assert ops.rotate(**SLANTED) == {"FINISHED"}
    assert_exact(worlds([held, free, child]), [before[0], *(turn() @ before[1:])])
    assert 'Warning: "Held"' in capfd.readouterr().out
    select(held)
    with reported('"Held"'):
        ops.rotate(**SLANTED)


def test_the_operator_says_when_it_used_the_parent_inverse(capfd):
    select(add(parent=add("Parent", scale=(1, 3, 1))))
    ops.rotate(**SLANTED)
    assert "went into its parent inverse" in capfd.readouterr().out


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("rotate", {}),
        ("rotate_copies", {"count": 3}),
        ("animate", {}),
        ("rotate_animation", {}),
        ("arc_between_keys", None),
    ],
)
def test_each_operator_is_one_undo_step(name, given):
    obj = add()
    select(obj)
    key(obj, 9, location=(0, 3, 0), rotation_euler=(0, 0, 2))
    key(obj, 1, location=(3, 0, 0), rotation_euler=(0, 0, 0))
    bpy.ops.ed.undo_push()
    before = state()
    getattr(ops, name)("EXEC_DEFAULT", True, **({} if given is None else {**SLANTED, **given}))
    assert state() != before
    bpy.ops.ed.undo()
    assert state() == before


@pytest.mark.parametrize(
    ("setup", "pivot", "keyed"),
    [
        ({"use_keyframe_insert_auto": False}, PIVOT, set()),
        ({}, PIVOT, {"location", "rotation_euler"}),
        ({}, (3, 1, 2), {"rotation_euler"}),
        ({"auto_keying_mode": "REPLACE_KEYS"}, PIVOT, set()),
        ({"available": True}, PIVOT, set()),
        ({"use_keyframe_insert_keyingset": True}, PIVOT, {"scale"}),
    ],
)
def test_auto_keying_follows_blenders_settings(setup, pivot, keyed):
    obj = add()
    select(obj)
    scene, setup = bpy.context.scene, dict(setup)
    bpy.context.preferences.edit.use_keyframe_insert_available = setup.pop("available", False)
    scene.keying_sets.new().paths.add(obj, "scale")
    configure(scene.tool_settings, **{"use_keyframe_insert_auto": True, **setup})
    ops.rotate(**{**SLANTED, "pivot_point": pivot})
    assert {curve.data_path for curve in curves(obj)} == keyed
    assert bool(bpy.data.actions) == bool(keyed)


@pytest.mark.parametrize("mode", ["ADD_REPLACE_KEYS", "REPLACE_KEYS"])
def test_an_auto_keyed_bone_stays_turned_when_the_frame_comes_round(mode):
    bone = rig().pose.bones["Lower"]
    select_bones(bone)
    key(bone, 1, location=(0, 0, 0), rotation_quaternion=(1, 0, 0, 0))
    configure(bpy.context.tool_settings, use_keyframe_insert_auto=True, auto_keying_mode=mode)
    before = world(bone)
    ops.rotate(**SLANTED)
    assert_exact(play([bone], [5, 1])[1], turn() @ before)


def test_a_bone_is_a_pivot_by_name():
    bone = rig().pose.bones["Hand"]
    obj = add()
    select(obj)
    before = world(obj)
    ops.rotate(pivot_object="Rig", pivot_bone="Hand", axis="Y", space="PIVOT", angle=ANGLE)
    assert_exact(world(obj), turn(world(bone)[:3, 3], world(bone)[:3, 1]) @ before)


def test_align_and_copies_read_their_own_settings(settings):
    obj = add(location=(2, 0, 0))
    select(obj)
    configure(settings, start_object=obj, end_type="POINT", end_point=(0, 9, 0), count=3)
    ops.align()
    ops.rotate_copies()
    places = np.array([world(each)[:3, 3] for each in bpy.data.objects])
    assert places == pytest.approx(np.array([(0, 2, 0), (-2, 0, 0), (0, -2, 0), (2, 0, 0)]), abs=1e-5)


def test_animate_keys_what_it_can_and_warns_of_gimbal_lock(capfd):
    obj, held = add(rotation_euler=(0, pi / 2, 0)), add("Held")
    constrain(held, "COPY_LOCATION", target=add("Post"))
    select(obj, held)
    before = world(obj)
    ops.animate(pivot_point=PIVOT, axis="X", angle=1, frames=(1, 11))
    assert_exact(play([obj], range(1, 12)), [turn(PIVOT, (1, 0, 0), step / 10) @ before for step in range(11)])
    output = capfd.readouterr().out
    assert "gimbal lock" in output and "Quaternion" in output and 'Warning: "Held"' in output
    assert held.animation_data is None


def test_a_fast_plain_spin_is_not_taken_for_gimbal_lock(capfd):
    select(add())
    ops.animate(angle=3 * tau, frames=(1, 5))
    assert "gimbal" not in capfd.readouterr().out


def test_arc_between_keys_takes_the_keys_round_the_current_frame():
    obj = add()
    select(obj)
    for frame, angle in ((1, 0), (11, pi / 2), (21, pi)):
        key(obj, frame, location=(2 * np.cos(angle), 2 * np.sin(angle), 0), rotation_euler=(0, 0, angle))
    bpy.context.scene.frame_set(14)
    ops.arc_between_keys()
    inside, on_the_arc = np.linalg.norm(play([obj], [6, 16])[:, 0, :3, 3], axis=1)
    assert inside < 1.9 and on_the_arc == pytest.approx(2, abs=1e-4)
    bpy.context.scene.frame_set(30)
    with reported("both sides"):
        ops.arc_between_keys()


def test_find_pivot_fills_in_the_panel_so_that_rotate_gets_there():
    shut, opened = add("Shut"), add("Open")
    opened.matrix_world = to_matrix(turn() @ world(shut))
    select(shut, opened)
    ops.find_pivot()
    select(shut)
    ops.rotate()
    assert_exact(world(shut), world(opened))


ARC = [(2 + 0.5 * np.cos(angle), 1 + 0.5 * np.sin(angle), 3) for angle in np.radians([10, 25, 30, 55, 80])]
HOOK = [(0, 0, 0), (4, 0, 0), (4, 1, 0), (1, 1, 0), (1, 2, 0), (0, 2, 0)]
WALL = [(np.cos(angle), np.sin(angle), z) for z in (0, 6) for angle in np.arange(8) * tau / 8]


@pytest.mark.parametrize(
    ("vertices", "faces", "point", "axis"),
    [
        ([(1, 2, 3)], [], (1, 2, 3), None),
        ([(1, 2, 3), (1, 4, 3)], [], (1, 3, 3), (0, 1, 0)),
        ([(0, 0, 0), (1, 0, 0), (4, 0, 0)], [], (2, 0, 0), (1, 0, 0)),
        (HOOK, [range(6)], (1.7, 0.7, 0), (0, 0, 1)),
        (ARC, [], (2, 1, 3), (0, 0, 1)),
        (ARC[:3], [], (2, 1, 3), (0, 0, 1)),
        (WALL, [], (0, 0, 3), (0, 0, 1)),
        (WALL[:3] + WALL[8:11], [(0, 1, 4, 3), (1, 2, 5, 4)], (0, 0, 3), (0, 0, 1)),
        (WALL, [(n, (n + 1) % 8, (n + 1) % 8 + 8, n + 8) for n in range(8)], (0, 0, 3), (0, 0, 1)),
    ],
)
def test_pivot_from_a_mesh_selection_survives_leaving_edit_mode(settings, vertices, faces, point, axis):
    mesh = bpy.data.meshes.new("Part")
    mesh.from_pydata(vertices, [], [list(face) for face in faces])
    obj = add("Part", mesh, scale=(-2, 2, 2))
    select(obj)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    ops.pivot_from_selection()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert settings.pivot_type == "POINT"
    assert settings.pivot_point[:] == pytest.approx((world(obj) @ (*point, 1))[:3], abs=1e-4)
    assert (settings.source, settings.axis) == (("ANGLE", "CUSTOM") if axis else ("OBJECT", "Z"))
    if axis:
        along = world(obj)[:3, :3] @ axis / 2 @ settings.axis_vector
        assert (along if vertices is HOOK else abs(along)) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("shape", "scale", "axis"),
    [
        ("cube", (1, 1, 1), None),
        ("cube", (1, 2, 3), None),
        ("cube", (1, 3, 1), (0, 1, 0)),
        ("cube", (0.2, 1, 1), (1, 0, 0)),
        ("cube", (0, 0, 0), None),
        ("ico_sphere", (1, 1, 1), None),
        ("uv_sphere", (1, 1, 1), None),
        ("cylinder", (1, 1, 1), (0, 0, 1)),
    ],
)
def test_a_whole_solid_gives_its_centre_and_an_axis_only_if_it_has_one(settings, shape, scale, axis):
    getattr(bpy.ops.mesh, f"primitive_{shape}_add")(location=PIVOT, rotation=(0.1, 0.2, 0.3))
    obj = configure(bpy.context.object, scale=scale)
    bpy.ops.object.mode_set(mode="EDIT")
    ops.pivot_from_selection()
    assert settings.pivot_point[:] == pytest.approx(PIVOT, abs=1e-5)
    assert (settings.source, settings.axis) == (("ANGLE", "CUSTOM") if axis else ("OBJECT", "Z"))
    if axis:
        assert abs(np.array(obj.rotation_euler.to_matrix()) @ axis @ settings.axis_vector) == pytest.approx(1)


def test_pivot_from_objects_and_a_bone(settings):
    one, other = add(location=(1, 1, 0)), add(location=(1, 1, 4))
    select(one)
    ops.pivot_from_selection()
    assert (settings.pivot_point[:], settings.axis) == ((1, 1, 0), "Z")
    select(one, other)
    ops.pivot_from_selection()
    assert (settings.pivot_point[:], settings.axis_vector[:]) == ((1, 1, 2), (0, 0, 1))
    bone = rig().pose.bones["Lower"]
    select_bones(bone)
    set_rotation(bone, "XYZ", Rotation.from_rotvec((radians(40), 0, 0)))
    ops.pivot_from_selection()
    assert [*settings.pivot_point, *settings.axis_vector] == pytest.approx(
        [*world(bone)[:3, 3], *world(bone)[:3, 1]], abs=1e-5
    )


def test_a_bone_given_for_a_pivot_that_has_none_is_not_ignored(settings):
    add("Hinge", location=PIVOT)
    obj = add()
    select(obj)
    with refused("pivot_bone= would have no effect", "'Hinge'", error=RuntimeError):
        bpy.ops.pivot_rotate.rotate(pivot_object="Hinge", pivot_bone="Toe", angle=1)
    before = world(obj)
    configure(settings, pivot_type="OBJECT", pivot_object=bpy.data.objects["Hinge"], pivot_bone="Left over")
    bpy.ops.pivot_rotate.rotate(angle=1)
    assert_exact(world(obj), turn(axis=(0, 0, 1), angle=1) @ before)


@pytest.mark.parametrize(
    ("name", "given"), [("rotate", SLANTED), ("rotate_copies", {"count": 1}), ("animate", SLANTED)]
)
def test_a_selected_object_outside_local_view_is_left_alone(name, given):
    inside, outside = cube("Inside"), cube("Outside")
    select(inside)
    with in_viewport():
        bpy.ops.view3d.localview(frame_selected=False)
    select(outside, inside)
    before = state()
    with in_viewport():
        getattr(ops, name)(**given)
    assert state() != before and "Outside.001" not in bpy.data.objects
    assert all(state()[key] == before[key] for key in ("Outside", ("Outside", "Outside")))
    select(outside)
    with in_viewport(), reported("Select an object"):
        getattr(ops, name)(**given)


@pytest.mark.parametrize("how", ["disabled", "hidden", "shelf disabled", "shelf hidden"])
def test_a_hidden_active_object_does_not_stand_in_for_the_selection(how):
    obj = add()
    select(obj)
    hide(obj, how)
    obj.select_set(False)
    with reported("Select an object"):
        ops.rotate(**SLANTED)
    pivot_rotate.rotate(angle=1)  # the console has no view
    assert obj.rotation_euler.z == pytest.approx(1.3)
