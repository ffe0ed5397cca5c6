"""Saved pivots: keeping them, and what they outlast."""

import json
from unittest.mock import MagicMock
from zlib import crc32

import bpy
import numpy as np
import pytest
import rna_prop_ui

import pivot_rotate
from pivot_rotate import remove_pivot, rotate, save_pivot, saved_pivots
from pivot_rotate.jobs import from_settings, saving
from pivot_rotate.jobs.preview import Preview
from support import (
    ANGLE,
    PIVOT,
    SLANT,
    add,
    assert_exact,
    configure,
    cube,
    hide,
    in_viewport,
    key,
    refused,
    rig,
    select,
    select_bones,
    turn,
    world,
    worlds,
)

STORE = "pivot_rotate_pivots"
UNIT = np.divide(SLANT, np.linalg.norm(SLANT))


def assert_has(item, **points):
    found = saved_pivots(item)
    assert found.keys() == points.keys()
    for name, point in points.items():
        assert found[name].point[:] == pytest.approx(point, abs=1e-5)


def reopen(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path))


@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 2, 3)])
def test_pivots_are_listed_replaced_and_removed(scale):
    for item in (add(scale=scale), rig(scale=scale).pose.bones["Lower"]):
        save_pivot(item, "Hinge", (9, 9, 9))
        save_pivot(item, "Ось 🚪", (0, 0, 1))
        save_pivot(item, "Hinge", PIVOT, axis=SLANT)
        save_pivot(item, "Twin", "Hinge")
        save_pivot(item, "Own", "ORIGIN")
        assert_has(item, **{"Hinge": PIVOT, "Ось 🚪": (0, 0, 1), "Twin": PIVOT, "Own": world(item)[:3, 3]})
        axes = [each.axis and each.axis[:] for each in saved_pivots(item).values()]
        assert axes == [pytest.approx(UNIT, abs=1e-6), None, pytest.approx(UNIT, abs=1e-6), None]
        for name in saved_pivots(item):
            remove_pivot(item, name)
        assert saved_pivots(item) == {} and STORE not in item


def test_the_first_stored_layout_is_still_read():
    obj = add(location=(1, 0, 0), rotation_euler=(0, 0, 0))
    obj[STORE] = '{"Hinge": {"point": [0, 2, 0], "axis": [0, 0, -3]}, "Tip": {"point": [0, 0, 0], "axis": null}}'
    assert_has(obj, Hinge=(1, 2, 0), Tip=(1, 0, 0))
    assert saved_pivots(obj)["Hinge"].axis[:] == (0, 0, -1)


def test_a_hidden_keyed_target_is_read_where_it_is_now():
    obj = add()
    key(obj, 1, location=(0, 0, 0))
    key(obj, 11, location=(10, 0, 0))
    bpy.context.scene.frame_set(1)
    save_pivot(obj, "Tip", (1, 0, 0))
    hide(obj, "excluded")
    bpy.context.scene.frame_set(11)
    save_pivot(obj, "Tail", (9, 0, 0))
    assert_has(obj, Tip=(11, 0, 0), Tail=(9, 0, 0))


def test_they_outlast_renaming_saving_and_duplicate(tmp_path):
    obj = rig()
    save_pivot([obj, obj.pose.bones["Hand"]], "Hinge", PIVOT)
    obj.name = "Puppet"
    obj.pose.bones["Hand"].name = "Paw"
    reopen(tmp_path / "scene.blend")
    select(bpy.data.objects["Puppet"])
    bpy.ops.object.duplicate()
    copy = bpy.context.object
    save_pivot(copy, "More", (0, 0, 0))
    assert_has(copy, Hinge=PIVOT, More=(0, 0, 0))
    for item in (copy.pose.bones["Paw"], bpy.data.objects["Puppet"]):
        assert_has(item, Hinge=PIVOT)


@pytest.mark.parametrize(
    ("name", "given", "words"),
    [
        ("", {}, "is empty"),
        ("  ", {}, "is empty"),
        ("A\nB", {}, "cannot be shown"),
        (None, {}, "is text"),
        ("ORIGIN", {}, "another name"),
        ("Hinge", {"axis": (0, 0, 0)}, "axis is zero"),
        ("Hinge", {"space": "LOCAL"}, "there is no axis"),
        ("Hinge", {"pivot": (0, 0, np.nan)}, "NaN"),
        ("Hinge", {"pivot": "Absent"}, 'no saved pivot "Absent"'),
    ],
)
def test_bad_input_saves_nothing(name, given, words):
    obj = add()
    with refused(words):
        save_pivot(obj, name, **given)
    assert STORE not in obj


def test_one_target_that_cannot_have_it_stops_all():
    good = add("Good")
    flat = add("Flat", scale=(1, 0, 1))
    with refused('"Flat"', "scaled to zero"):
        save_pivot([good, flat], "Hinge", PIVOT)
    save_pivot(good, "Tip", PIVOT)
    with refused('"Flat": it has no saved pivot "Tip"'):
        remove_pivot([good, flat], "Tip")
    assert_has(good, Tip=PIVOT)


def test_a_thousand_fit_and_no_more():
    obj = add()
    obj[STORE] = json.dumps({number: {"point": [0, 0, 0], "axis": None} for number in range(999)})
    save_pivot(obj, "Last", PIVOT)
    save_pivot(obj, "5", PIVOT)
    with refused("1,000"):
        save_pivot(obj, "Too many", PIVOT)
    with refused('"7" and 992 more'):
        rotate(obj, "Absent", angle=1)
    assert len(saved_pivots(obj)) == 1000


DAMAGED = {
    "a number": 5,
    "a group": {"A": 1},
    "an array": [1.0, 2.0],
    "bytes": b"\xff",
    "no text": "",
    "a list": "[]",
    "endless nesting": "[" * 100_000,
    "a number as a pivot": '{"A": 1}',
    "a pivot with no point": '{"A": {}}',
    "an empty name": '{"": {"point": [0, 0, 0], "axis": null}}',
    "a short point": '{"A": {"point": [0, 0], "axis": null}}',
    "NaN in a point": '{"A": {"point": [0, 0, NaN], "axis": null}}',
    "text as a point": '{"A": {"point": "abc", "axis": null}}',
    "a zero axis": '{"A": {"point": [0, 0, 0], "axis": [0, 0, 0]}}',
    "a number as an axis": '{"A": {"point": [0, 0, 0], "axis": 7}}',
    "an infinite axis": '{"A": {"point": [0, 0, 0], "axis": [1e999, 0, 0]}}',
    "a version alone": '{"version": 2}',
    "a list of pivots": '{"version": 2, "pivots": []}',
    "half an anchor": '{"version": 2, "pivots": {}, "anchor": {"indices": [0]}}',
}


@pytest.mark.parametrize("data", DAMAGED.values(), ids=DAMAGED)
def test_damaged_data_gets_a_clear_error_and_is_left_alone(settings, data):
    obj = add()
    select(obj)
    obj[STORE] = data
    configure(settings, pivot_type="SAVED", pivot_name="A")
    calls = [saved_pivots, lambda obj: save_pivot(obj, "B"), lambda obj: remove_pivot(obj, "A")]
    for call in (*calls, lambda obj: rotate(obj, "A", angle=1), lambda obj: Preview.of(settings)):
        with refused('"Thing": its saved pivots are damaged', STORE):
            call(obj)
    rotate(obj, "ORIGIN", angle=1)


def test_the_buttons_save_choose_rename_and_remove(settings):
    first = add("First")
    second = add("Second", location=(0, 0, 0))
    select(first, second)
    ops = bpy.ops.pivot_rotate
    configure(settings, pivot_type="POINT", pivot_point=PIVOT)
    ops.save_pivot()
    configure(settings, source="ANGLE", axis="CUSTOM", axis_vector=SLANT, angle=ANGLE)
    ops.save_pivot()
    ops.save_pivot(name="Hinge 2", choose=True)
    assert [(name, each.axis is None) for name, each in saved_pivots(second).items()] == [
        ("Pivot", True),
        ("Hinge", False),
        ("Hinge 2", False),
    ]
    assert (settings.pivot_type, settings.pivot_name) == ("SAVED", "Hinge 2")
    starts = worlds([first, second])
    ops.rotate()
    assert_exact(worlds([first, second]), turn() @ starts)

    ops.rename_pivot(name="Hinge 2", new_name="Pin")
    with refused("already", error=RuntimeError):
        ops.rename_pivot(name="Pin", new_name="Hinge")
    ops.remove_pivot(name="Pivot")
    ops.remove_pivot(name="Hinge", only_active=True)
    assert settings.pivot_name == "Pin"
    assert [list(saved_pivots(obj)) for obj in (first, second)] == [["Pin"], ["Hinge", "Hinge 2"]]
    with refused("is empty", error=RuntimeError):
        ops.save_pivot(name="", pivot_type="CURSOR")


def test_the_operator_takes_a_pivot_and_an_axis_as_rotate_does(settings):
    obj = add()
    select(obj)
    bpy.ops.pivot_rotate.save_pivot(name="Hinge", pivot_point=PIVOT, axis_vector=SLANT)
    assert_has(obj, Hinge=PIVOT)
    assert saved_pivots(obj)["Hinge"].axis[:] == pytest.approx(UNIT, abs=1e-6)


def test_leaving_a_saved_hinge_leaves_its_axes_and_removing_it_unchooses_it(settings):
    foot = add()
    select(foot)
    bpy.context.scene.cursor.rotation_euler = 1, 2, 3
    for y in range(2):
        bpy.context.scene.cursor.location.y = y
        configure(settings, pivot_type="CURSOR", source="ANGLE", axis="X")
        bpy.ops.pivot_rotate.save_pivot(choose=True)
    assert [each.axis[:] for each in saved_pivots(foot).values()] == [pytest.approx((1, 0, 0), abs=1e-6)] * 2
    bpy.ops.pivot_rotate.remove_pivot()
    assert (list(saved_pivots(foot)), settings.pivot_type, settings.space) == (["Hinge"], "CURSOR", "GLOBAL")


def test_a_pivot_that_every_target_has_already_is_known_by_its_name(settings):
    door = add("Door", scale=(-1, 2, 3))
    lid = add("Lid", location=(0, 0, 0))
    select(door, lid)
    configure(settings, pivot_type="POINT", pivot_point=PIVOT, source="ANGLE", axis="CUSTOM", axis_vector=SLANT)
    request = from_settings.request(from_settings.of_scene(settings))

    save_pivot([door, lid], "Elsewhere", (0, 0, 0), axis=SLANT)
    save_pivot([door, lid], "Backwards", PIVOT, axis=-UNIT)
    save_pivot(door, "Hinge", PIVOT, axis=SLANT)
    assert saving.name_of_same_pivot(request, with_axis=True) is None

    save_pivot(lid, "Hinge", PIVOT, axis=SLANT)
    assert saving.name_of_same_pivot(request, with_axis=True) == "Hinge"
    assert saving.name_of_same_pivot(request, with_axis=False) is None

    save_pivot([door, lid], "Corner", PIVOT)
    assert saving.name_of_same_pivot(request, with_axis=False) == "Corner"


def test_the_stored_layout_is_the_documented_one():
    door = cube(location=(1, 0, 0), rotation_euler=(0, 0, 0))
    save_pivot(door, "Hinge", (0, 2, 0), axis="Z")
    assert json.loads(door[STORE]) == {
        "version": 2,
        "pivots": {"Hinge": {"point": [-1, 2, 0], "axis": [0, 0, 1], "zero": [1, 0, 0, 0]}},
        "anchor": {
            "point_count": 8,
            "indices": "[0, 1, 2, 3, 4, 5, 6, 7]",
            "landmarks": str([list(vertex.co) for vertex in door.data.vertices]),
            "bounds": "[[-1.0, -1.0, -1.0], [1.0, 1.0, 1.0]]",
            "matrix_basis": str([list(row) for row in door.matrix_basis]),
            "scale": "[1.0, 1.0, 1.0]",
            "bone_axes": None,
            "is_being_edited": False,
        },
        "numbering": [12, crc32(str([tuple(edge.vertices) for edge in door.data.edges[:4]]).encode())],
        "spread": str(np.eye(3).tolist()),
        "bone_ends": None,
        "bone_name": None,
        "revision": None,
        "parent_space": None,
    }


def test_a_pivot_may_be_called_version_in_either_layout():
    obj = add(location=(0, 0, 0), rotation_euler=(0, 0, 0))
    obj[STORE] = '{"version": {"point": [0, 2, 0], "axis": null}}'
    save_pivot(obj, "pivots", PIVOT)
    assert_has(obj, version=(0, 2, 0), pivots=PIVOT)


def test_a_newer_layout_is_refused_and_kept(settings):
    obj = cube()
    text = '{"version": 3}'
    obj[STORE] = text
    with refused('"Cube"', "newer Pivot Rotate"):
        save_pivot(obj, "Hinge", PIVOT)
    assert obj[STORE] == text


@pytest.mark.parametrize("damage", [[1, 2], None, "", "[]", "[[1, 2]]", "[NaN, 0, 0]"])
@pytest.mark.parametrize("field", ["landmarks", "bounds", "matrix_basis", "scale", "indices"])
def test_a_damaged_anchor_gets_an_error_whose_command_mends_it(field, damage):
    door = cube()
    save_pivot(door, "Hinge", PIVOT)
    stored = json.loads(door[STORE])
    stored["anchor"][field] = damage
    door[STORE] = json.dumps(stored)
    door.data.vertices[0].co.x += 1
    with pytest.raises(pivot_rotate.PivotError, match="damaged") as caught:
        saved_pivots(door)

    command = str(caught.value).split("type ")[1].removesuffix(" in the Python Console")
    exec(command)
    assert saved_pivots(door) == {}


def test_the_custom_properties_panel_does_not_show_them(settings):
    puppet = rig()
    hand = puppet.pose.bones["Hand"]
    select_bones(hand)
    save_pivot([puppet, hand], "Hinge", PIVOT)
    for item, member in ((puppet, "object"), (hand, "active_pose_bone")):
        item["weight"] = 1.0
        layout = MagicMock()  # which notes what Blender's own drawing code asks of it
        with in_viewport():
            rna_prop_ui.draw(layout, bpy.context, member, type(item))
        labels = [call.kwargs["text"] for call in layout.split().row().label.call_args_list]
        assert labels == ["weight"]
