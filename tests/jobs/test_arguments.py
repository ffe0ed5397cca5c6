"""Every argument form, and every refusal."""

from math import inf, nan, pi, radians

import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix, Quaternion, Vector
from scipy.spatial.transform import Rotation

import pivot_rotate
from pivot_rotate import rotate, rotation_matrix
from support import (
    ANGLE,
    PIVOT,
    SLANT,
    add,
    assert_exact,
    refused,
    rig,
    select,
    set_rotation,
    state,
    turn,
    world,
    worlds,
)

SPIN = Rotation.from_euler("zxy", (0.3, 0.1, 0.2))
THIRTY = Rotation.from_euler("z", 30, degrees=True)


@pytest.mark.parametrize(
    ("rotation", "tolerance"),
    [
        (Euler((0.1, 0.2, 0.3), "ZXY"), 1e-6),
        (Quaternion(-3 * SPIN.as_quat(scalar_first=True)), 1e-6),
        (Matrix(SPIN.as_matrix().tolist()), 1e-6),
        (Matrix(SPIN.as_matrix().tolist()).to_4x4(), 1e-6),
        (SPIN.as_matrix(), 1e-6),
        (SPIN.as_matrix().round(3).tolist(), 2e-3),
    ],
)
def test_each_form_of_rotation_gives_the_same_matrix(rotation, tolerance):
    found = rotation_matrix(PIVOT, rotation)
    assert isinstance(found, Matrix)
    assert np.array(found) == pytest.approx(turn(rotation=SPIN), abs=tolerance)
    assert np.array(found.to_3x3() @ found.to_3x3().transposed()) == pytest.approx(np.eye(3), abs=1e-6)


@pytest.mark.parametrize(
    ("axis", "vector"),
    [(None, (0, 0, 1)), ("x", (1, 0, 0)), ("-y", (0, -1, 0)), ("+Z", (0, 0, 1)), (Vector(SLANT), SLANT)]
    + [(np.array(SLANT) * size, SLANT) for size in (1e-200, 1e12)],
)
def test_each_form_of_axis_turns_counter_clockwise(axis, vector):
    assert np.array(rotation_matrix(PIVOT, axis=axis, angle=ANGLE)) == pytest.approx(turn(axis=vector), abs=1e-6)


def test_a_quarter_turn_about_z_takes_x_to_y():
    assert (rotation_matrix((1, 1, 0), angle=pi / 2) @ Vector((2, 1, 0)))[:] == pytest.approx((1, 2, 0), abs=1e-6)


@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 1, 1), (0, 0, 0)])
def test_the_main_job_doubles_the_objects_own_rotation_about_the_cursor(scale):
    obj = add(rotation_euler=(0, 0, radians(20)), delta_rotation_euler=(0, 0, radians(10)), scale=scale)
    select(obj)
    bpy.context.scene.cursor.location = PIVOT
    before = world(obj)
    assert np.array(rotation_matrix(None)) == pytest.approx(turn(rotation=THIRTY), abs=1e-6)
    assert np.array(rotate()) == pytest.approx(turn(rotation=THIRTY), abs=1e-6)
    assert_exact(world(obj), turn(rotation=THIRTY) @ before)
    assert obj.rotation_euler.z == pytest.approx(radians(50))


@pytest.mark.parametrize("scale", [(2, 2, 2), (-1, 1, 1), (1, -1, 1), (-1, -1, -1)])
def test_with_a_parent_the_rotation_is_the_one_seen_in_the_world(scale):
    parent = add("Parent", rotation_euler=(0, 0, radians(30)), scale=scale)
    child = add(parent=parent, rotation_euler=(0, 0, 0), scale=(1, 1, -1))
    assert np.array(rotation_matrix(PIVOT, child)) == pytest.approx(turn(rotation=THIRTY), abs=1e-6)


def test_given_targets_take_the_first_ones_rotation_and_the_selection_the_active_ones():
    first = add("First", rotation_euler=(0, 0, radians(30)))
    other = add("Other", rotation_euler=(1, 0, 0))
    select(other, first)
    assert np.array(rotate(iter([first, other]), PIVOT)) == pytest.approx(turn(rotation=THIRTY), abs=1e-6)
    expected = turn(rotation=Rotation.from_euler("xyz", other.rotation_euler[:]))
    assert np.array(rotate(pivot=PIVOT)) == pytest.approx(expected, abs=1e-6)


def test_the_selection_leaves_out_the_pivot_and_falls_back_on_the_active_object():
    obj = add()
    pivot = add("Pivot", location=PIVOT)
    before = worlds([obj, pivot])
    select(obj, pivot)
    rotate(pivot=pivot, axis=SLANT, angle=ANGLE)
    assert_exact(worlds([obj, pivot]), [turn() @ before[0], before[1]])
    assert set(bpy.context.selected_objects) == {obj, pivot}
    select(obj)
    obj.select_set(False)
    rotate(pivot=pivot, axis=SLANT, angle=-ANGLE)
    assert_exact(worlds([obj, pivot]), before)


@pytest.mark.parametrize("owner", ["LOCAL", "empty", "cursor"])
def test_space_says_whose_axes_are_meant(owner):
    obj = add(scale=(-1, 5, 1))
    pivot = None
    holder = {"LOCAL": obj, "empty": add("Pivot", location=PIVOT), "cursor": bpy.context.scene.cursor}[owner]
    set_rotation(holder, "XYZ", SPIN)
    bpy.context.scene.cursor.location = PIVOT
    pivot = holder if owner == "empty" else None
    found = rotate(obj, pivot, axis=SLANT, angle=ANGLE, space="LOCAL" if owner == "LOCAL" else "PIVOT")
    assert np.array(found) == pytest.approx(turn(axis=SPIN.apply(SLANT)), abs=1e-6)


def test_a_turn_of_zero_changes_no_bit():
    targets = [add(), add("Child", parent=add("Parent", scale=(1, 2, 3)), rotation_mode="QUATERNION")]
    before = state()
    assert rotate(targets, PIVOT, angle=0) == Matrix()
    assert state() == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"rotation": Euler(), "angle": 1}, "not both"),
        ({"rotation": Euler(), "axis": "X"}, "not both"),
        ({"rotation": Euler(), "space": "LOCAL"}, "no axis"),
        ({"axis": "X"}, "angle=radians"),
        ({"axis": (0, 0, 0), "angle": 1}, "axis is zero"),
        ({"axis": "W", "angle": 1}, '"X", "Y", "Z"'),
        ({"axis": "", "angle": 1}, '"X", "Y", "Z"'),
        ({"axis": (1, 0), "angle": 1}, "three numbers"),
        ({"axis": (inf, 0, 0), "angle": 1}, "infinity"),
        ({"angle": nan}, "NaN"),
        ({"angle": 10**400}, "too large"),
        ({"angle": "90"}, "radians(90)"),
        ({"angle": True}, "radians(90)"),
        ({"rotation": Quaternion((0, 0, 0, 0))}, "Quaternion()"),
        ({"rotation": Euler((nan, 0, 0))}, "NaN"),
        ({"rotation": (0, 0, 1)}, "Euler((x, y, z))"),
        ({"rotation": Vector((0, 0, 1))}, "Euler((x, y, z))"),
        ({"rotation": (1, 0, 0, 0)}, "Quaternion((w, x, y, z))"),
        ({"rotation": 1.5}, "an Euler"),
        ({"rotation": [[1, 0], [0]]}, "an Euler"),
        ({"rotation": Matrix.Scale(1.01, 3)}, "scale"),
        ({"rotation": Matrix.Diagonal((-1, 1, 1))}, "mirrors"),
        ({"rotation": Matrix.Translation((1, 0, 0))}, "to_3x3()"),
        ({"rotation": "Thing"}, "bpy.data.objects['Thing']"),
        ({"pivot": "Thing"}, "bpy.data.objects['Thing']"),
        ({"pivot": (nan, 0, 0)}, "NaN"),
        ({"pivot": ("1", "2", "3")}, "three numbers"),
        ({"targets": "Thing"}, "bpy.data.objects['Thing']"),
        ({"targets": ["Thing"]}, "bpy.data.objects['Thing']"),
        ({"targets": [None]}, "NoneType"),
        ({"targets": []}, "nothing to rotate"),
        ({"targets": None}, "nothing to rotate"),
        ({"angle": 1, "space": "WORLD"}, "'GLOBAL', 'LOCAL', 'PIVOT'"),
        ({"angle": 1, "space": "PIVOT"}, "has no axes"),
        ({"keep_orientation": "no"}, "True or False"),
    ],
)
def test_a_bad_argument_says_what_to_type(arguments, words):
    obj = add()
    with refused(words):
        rotate(**{"targets": obj, "pivot": PIVOT, **arguments})


@pytest.mark.parametrize("name", ["targets", "pivot", "rotation"])
def test_a_deleted_object_is_refused(name):
    obj = add()
    gone = add("Gone")
    bpy.data.objects.remove(gone)
    with refused(name, "deleted"):
        rotate(**{"targets": obj, name: gone})


def test_near_misses_for_a_target_point_the_way():
    armature = rig()
    evaluated = armature.evaluated_get(bpy.context.evaluated_depsgraph_get())
    cases = [(armature.data.bones[0], "pose.bones"), (bpy.context.collection, "all_objects"), (evaluated, ".original")]
    for value, words in cases:
        with refused(words):
            rotate(value, angle=1)


def test_an_error_is_a_value_error():
    with pytest.raises(ValueError, match="no active object"):
        pivot_rotate.rotation_matrix(PIVOT)
