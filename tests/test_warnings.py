"""Whatever says that a result is less than was asked for reaches the script, the operator's report or the panel."""

import warnings
from math import pi, radians

import bpy
import numpy as np
import pytest
from mathutils import Matrix

import editing
import pivot_rotate
from editing import Door, key_transform
from pivot_rotate import PivotWarning, animate, arc_between_keys, roll, rotate, save_pivot
from pivot_rotate.features.arcs import refit_unasked
from pivot_rotate.jobs import result
from pivot_rotate.jobs.preview import Preview
from support import PIVOT, SLANT, add, assert_exact, configure, cube, current, key, moved, run, select, turn, world

THROUGH_GIMBAL_LOCK = {"axis": (0.001, 1, 0), "angle": pi, "frames": (1, 12)}


def upright(name="Door"):
    return add(name, rotation_euler=(0, 0, 0))


def test_a_turn_through_gimbal_lock_warns_at_the_scripts_own_line():
    with pytest.warns(PivotWarning, match='"Door": its Euler angles pass gimbal lock') as caught:
        animate(upright(), PIVOT, **THROUGH_GIMBAL_LOCK)
    assert [each.filename for each in caught] == [__file__]


def test_a_pivot_that_leaves_the_target_behind_warns_unless_it_is_followed():
    runner = add("Runner")
    key(runner, 1, location=(0, 0, 0))
    key(runner, 12, location=(9, 0, 0))
    with pytest.warns(PivotWarning, match="its pivot moves"):
        animate(add(), runner, angle=1, frames=(1, 12))
    with warnings.catch_warnings(action="error"):
        animate(add(), runner, angle=1, frames=(1, 12), follow_pivot=True)


def test_one_target_gets_each_of_its_warnings():
    runner = add("Runner")
    key(runner, 1, location=(0, 0, 0))
    key(runner, 12, location=(9, 0, 0))
    with pytest.warns(PivotWarning) as caught:
        animate(upright(), runner, **THROUGH_GIMBAL_LOCK)
    assert sorted("gimbal" in str(each.message) for each in caught) == [False, True]


def test_the_same_warning_is_shown_at_each_call_from_one_line():
    script = (
        "import sys, pivot_rotate, bpy\n"
        "sys.stderr = sys.stdout\n"
        "cube = bpy.data.objects['Cube']\n"
        "for _ in range(2):\n"
        "    cube.animation_data_clear()\n"
        "    cube.rotation_euler = 0, 0, 0\n"
        f"    pivot_rotate.animate(cube, (1, 0, 0), **{THROUGH_GIMBAL_LOCK})\n"
    )
    assert run("-c", script).count("PivotWarning") == 2


def test_a_roll_that_ends_arcs_warns():
    wheel = cube("Wheel", parent=add("Car"))
    animate(wheel, PIVOT, angle=0.3, frames=(1, 10))
    key(wheel.parent, 1, location=(0, 0, 0))
    key(wheel.parent, 20, location=(5, 0, 0))
    with pytest.warns(PivotWarning, match="plain keys now"):
        roll(wheel, frames=(1, 20), axis="Y")


def door_with_a_pose_off_its_hinge():
    bpy.context.tool_settings.use_keyframe_insert_auto = True
    door = Door()
    door.pose(25, 90)
    bpy.context.scene.frame_set(12)
    door.item.location.x += 1
    key_transform(door.item, 12)
    return door.item


def test_animate_turn_passes_on_the_warning_of_the_refit_that_it_begins_with(settings):
    door = door_with_a_pose_off_its_hinge()
    with pytest.warns(PivotWarning, match="frame 12 is off the hinge"):
        animate(door, PIVOT, angle=1, frames=(30, 40))


def test_the_automatic_refit_warns_of_a_doubtful_pose(settings):
    door = door_with_a_pose_off_its_hinge()
    due = refit_unasked.due_for_refit({door.animation_data.action.session_uid})
    (message,) = refit_unasked.refit_edited(due).obstacles
    assert "frame 12 is off the hinge" in message


def test_rotate_says_when_the_arcs_that_it_builds_on_could_not_be_refitted(settings, capfd):
    door = door_with_a_pose_off_its_hinge()
    editing.own_curves(door)[0].lock = True
    editing.pose(30, 10)
    assert "could not be refitted first, since the F-curve of Location X is locked" in capfd.readouterr().out


def with_doubtful_hinge():
    select(obj := cube("Door"))
    save_pivot(obj, "Hinge", PIVOT, axis="Z")
    for vertex, place in zip(obj.data.vertices, np.random.default_rng(0).normal(size=(8, 3))):
        vertex.co = place
    return obj


CALLS = {
    "rotation_matrix": lambda obj: pivot_rotate.rotation_matrix("Hinge", angle=1),
    "rotate": lambda obj: rotate(obj, "Hinge", angle=1),
    "align": lambda obj: pivot_rotate.align(obj, "Hinge", start=(9, 0, 0), end=(0, 9, 0)),
    "animate": lambda obj: animate(obj, "Hinge", angle=1, frames=(1, 9)),
    "rotate_animation": lambda obj: pivot_rotate.rotate_animation(obj, "Hinge", angle=1),
    "rotate_copies": lambda obj: pivot_rotate.rotate_copies(obj, "Hinge", count=2),
    "save_pivot": lambda obj: save_pivot(obj, "Other", "Hinge"),
    "saved_pivots": pivot_rotate.saved_pivots,
}


@pytest.mark.parametrize("call", CALLS)
def test_each_function_warns_of_a_doubtful_pivot(call):
    obj = with_doubtful_hinge()
    with pytest.warns(PivotWarning, match='"Hinge" could not be followed'):
        CALLS[call](obj)


@pytest.mark.parametrize("operator", ["rotate", "animate", "rotate_animation", "rotate_copies"])
def test_each_operator_warns_of_a_doubtful_pivot(settings, operator, capfd):
    with_doubtful_hinge()
    getattr(bpy.ops.pivot_rotate, operator)(pivot_name="Hinge", angle=1)
    assert 'Warning: "Door": its pivot "Hinge" could not be followed' in capfd.readouterr().out


def test_an_exact_result_gives_no_warning():
    door = add("Door", parent=add("Stretched", scale=(1, 3, 1)))
    with warnings.catch_warnings(action="error"):
        rotate(door, PIVOT, axis=SLANT, angle=1)
        animate(other := upright("Other"), PIVOT, angle=1, frames=(1, 9))
        arc_between_keys(other, frames=(1, 9))


@pytest.fixture
def keeping_orientation(settings):
    turn_settings = {"source": "ANGLE", "axis": "CUSTOM", "axis_vector": SLANT, "angle": radians(50)}
    return configure(settings, pivot_type="POINT", pivot_point=PIVOT, keep_orientation=True, **turn_settings)


@pytest.mark.parametrize("operator", ["rotate", "rotate_animation"])
def test_with_keep_orientation_the_panel_shows_the_matrix_that_is_applied(keeping_orientation, operator):
    select(obj := cube())
    key_transform(obj, 1)
    before = world(obj)
    previewed = Preview.of(keeping_orientation).matrices().turn
    getattr(bpy.ops.pivot_rotate, operator)()
    for shown in (previewed, result.matrices(keeping_orientation).turn):
        assert shown.to_3x3() == Matrix.Identity(3)
        assert_exact(np.array(shown) @ before, world(obj))


def test_with_keep_orientation_in_edit_mode_the_panel_shows_how_the_points_move(keeping_orientation):
    select(obj := cube())
    obj.data.transform(Matrix.Translation((2, 0, 1)))
    before = moved(world(obj), [vertex.co for vertex in obj.data.vertices])
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    previewed = Preview.of(keeping_orientation).matrices().turn
    bpy.ops.pivot_rotate.rotate()
    bpy.ops.object.mode_set(mode="OBJECT")
    after = moved(current(obj), [vertex.co for vertex in obj.data.vertices])
    for shown in (previewed, result.matrices(keeping_orientation).turn):
        assert moved(np.array(shown), before) == pytest.approx(after, abs=1e-5)


def test_with_keep_orientation_a_function_still_returns_the_turn():
    assert_exact(rotate(add(), PIVOT, axis=SLANT, angle=0.7, keep_orientation=True), turn())
