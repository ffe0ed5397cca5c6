"""Saved pivots on linked objects and library overrides."""

import json
from contextlib import contextmanager

import bpy
import pytest

import pivot_rotate
from pivot_rotate import remove_pivot, rotate_copies, save_pivot, saved_pivots
from pivot_rotate.pivots import saved
from support import PIVOT, cube, refused, rig, select

STORE = "pivot_rotate_pivots"


def assert_has(item, **points):
    found = saved_pivots(item)
    assert found.keys() == points.keys()
    for name, point in points.items():
        assert found[name].point[:] == pytest.approx(point, abs=1e-5)
        assert saved.warning(item, name) is None


def reopen(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path))


@pytest.fixture
def library(tmp_path):
    """Loads a rig that has the pivots Heel and Toe, on itself and on a bone."""
    obj = rig()
    for name, point in (("Heel", (1, 0, 0)), ("Toe", (2, 0, 0))):
        save_pivot([obj, obj.pose.bones["Hand"]], name, point)
    path = tmp_path / "library.blend"
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.read_homefile(use_empty=True)

    def load(link, override=False):
        with bpy.data.libraries.load(str(path), link=link) as (_, wanted):
            wanted.objects = ["Rig"]
        bpy.context.scene.collection.objects.link(wanted.objects[0])
        if override:
            wanted.objects[0].override_create(remap_local_usages=True)
        bpy.context.view_layer.update()

    return load


def both(name="Rig"):
    obj = bpy.context.scene.objects[name]
    return [obj, obj.pose.bones["Hand"]]


@pytest.mark.parametrize("link", [False, True])
def test_they_come_along_when_appended_or_linked(library, link):
    library(link)
    for item in both():
        assert_has(item, Heel=(1, 0, 0), Toe=(2, 0, 0))
    if link:
        with refused("library override"):
            save_pivot(both(), "More", PIVOT)


def test_an_override_keeps_its_changes_and_still_hears_from_its_library(library, tmp_path):
    library(True, override=True)
    save_pivot(both(), "Ball", (3, 0, 0))
    remove_pivot(both(), "Heel")
    reopen(tmp_path / "shot.blend")
    for item in both():
        assert_has(item, Toe=(2, 0, 0), Ball=(3, 0, 0))
    save_pivot(both(), "Tip", (4, 0, 0))
    bpy.ops.wm.save_mainfile()

    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "library.blend"))
    save_pivot(both(), "Toe", (5, 0, 0))
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    (copy,) = rotate_copies(both()[0], (0, 0, 0), count=1, angle=0)
    for item in (*both(), *both(copy.name)):
        assert_has(item, Toe=(5, 0, 0), Ball=(3, 0, 0), Tip=(4, 0, 0))


def test_with_the_add_on_enabled_the_duplicate_of_an_override_keeps_them_and_a_deleted_one_goes(library, tmp_path):
    pivot_rotate.register()
    try:
        library(True, override=True)
        save_pivot(both(), "Ball", (3, 0, 0))
        reopen(tmp_path / "shot.blend")
        select(both()[0])
        bpy.ops.object.duplicate(linked=True)
        name = bpy.context.object.name
        select(both()[0])
        bpy.ops.object.delete()
        reopen(tmp_path / "shot.blend")
        assert [obj.name for obj in bpy.data.objects if obj.users and not obj.library] == [name]
        for item in both(name):
            assert_has(item, Heel=(1, 0, 0), Toe=(2, 0, 0), Ball=(3, 0, 0))
    finally:
        pivot_rotate.unregister()


@contextmanager
def library_missing(folder):
    """Open the shot without its library. At the end it is saved, and opened with the library back."""
    shot = str(folder / "shot.blend")
    bpy.ops.wm.save_as_mainfile(filepath=shot)
    moved = (folder / "library.blend").rename(folder / "elsewhere.blend")
    bpy.ops.wm.open_mainfile(filepath=shot)
    yield
    reopen(shot)
    bpy.ops.wm.save_mainfile()
    moved.rename(folder / "library.blend")
    bpy.ops.wm.open_mainfile(filepath=shot)


@contextmanager
def editing_library(folder):
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(folder / "library.blend"))
    yield
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.open_mainfile(filepath=str(folder / "shot.blend"))


@pytest.fixture(params=["enabled", "script"])
def shot(request, library):
    """Makes an override of the library's rig, which has added Ball and removed Heel."""
    if request.param == "enabled":
        request.getfixturevalue("settings")
    library(True, override=True)
    save_pivot(both(), "Ball", (3, 0, 0))
    remove_pivot(both(), "Heel")


def test_an_override_outlasts_a_day_without_its_library(shot, tmp_path):
    with library_missing(tmp_path):
        assert bpy.context.scene.objects["Rig"].override_library.reference.is_missing
    for item in both():
        assert_has(item, Toe=(2, 0, 0), Ball=(3, 0, 0))

    with editing_library(tmp_path):
        save_pivot(both(), "Toe", (5, 0, 0))
    for item in both():
        assert_has(item, Toe=(5, 0, 0), Ball=(3, 0, 0))


def test_what_is_saved_and_removed_while_the_library_is_missing_is_kept(shot, tmp_path):
    with library_missing(tmp_path):
        puppet = bpy.context.scene.objects["Rig"]
        save_pivot(puppet, "Tip", (4, 0, 0))
        remove_pivot(puppet, "Ball")
    with editing_library(tmp_path):
        save_pivot(both(), "Toe", (5, 0, 0))
    puppet, hand = both()
    assert_has(puppet, Toe=(5, 0, 0), Tip=(4, 0, 0))
    assert_has(hand, Toe=(5, 0, 0), Ball=(3, 0, 0))


@pytest.mark.parametrize("lost", ["object", "bone", "pivots"])
def test_an_override_outlasts_a_library_that_lacks_something_for_a_day(shot, tmp_path, lost):
    whole_library = (tmp_path / "library.blend").read_bytes()
    with editing_library(tmp_path):
        puppet, hand = both()
        if lost == "object":
            puppet.name = "Renamed"
        elif lost == "bone":
            hand.name = "Renamed"
        else:
            remove_pivot(both(), "Heel")
            remove_pivot(both(), "Toe")
    bpy.ops.wm.save_mainfile()

    (tmp_path / "library.blend").write_bytes(whole_library)
    bpy.ops.wm.revert_mainfile()
    for item in both():
        assert_has(item, Toe=(2, 0, 0), Ball=(3, 0, 0))


def test_a_duplicate_that_is_made_while_the_library_is_missing_keeps_the_changes(settings, shot, tmp_path):
    with library_missing(tmp_path):
        select(bpy.context.scene.objects["Rig"])
        bpy.ops.object.duplicate(linked=True)
        name = bpy.context.object.name
    assert_has(bpy.context.scene.objects[name], Toe=(2, 0, 0), Ball=(3, 0, 0))


def test_an_override_follows_apply_transform_in_its_library(shot, tmp_path):
    with editing_library(tmp_path):
        select(both()[0])
        bpy.ops.object.transform_apply()
    for item in both():
        assert_has(item, Toe=(2, 0, 0), Ball=(3, 0, 0))


def test_an_override_of_a_whole_collection_outlasts_a_day_without_its_library(settings, tmp_path):
    door = cube("Door")
    bpy.data.collections.new("House").objects.link(door)
    bpy.data.collections["House"].use_fake_user = True
    save_pivot(door, "Hinge", (1, 0, 0))
    save_pivot(door, "Knob", (2, 0, 0))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
        wanted.collections = ["House"]
    bpy.context.scene.collection.children.link(wanted.collections[0])
    wanted.collections[0].override_hierarchy_create(bpy.context.scene, bpy.context.view_layer, do_fully_editable=True)
    save_pivot(bpy.data.objects["Door", None], "Hinge", (3, 0, 0))
    remove_pivot(bpy.data.objects["Door", None], "Knob")

    with library_missing(tmp_path):
        assert_has(bpy.data.objects["Door", None], Hinge=(3, 0, 0))
    assert_has(bpy.data.objects["Door", None], Hinge=(3, 0, 0))
    bpy.data.libraries[0].reload()
    assert_has(bpy.data.objects["Door", None], Hinge=(3, 0, 0))


def test_a_local_object_waits_for_its_linked_mesh(settings, tmp_path):
    cube()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
        wanted.meshes = ["Cube"]
    door = cube("Door", location=(0, 0, 0), rotation_euler=(0, 0, 0))
    door.data = wanted.meshes[0]
    save_pivot(door, "Hinge", (1, 1, 0))
    with library_missing(tmp_path):
        save_pivot(bpy.data.objects["Door"], "Knob", (-1, 1, 0))
        assert_has(bpy.data.objects["Door"], Hinge=(1, 1, 0), Knob=(-1, 1, 0))

    with editing_library(tmp_path):
        for vertex in bpy.data.meshes["Cube"].vertices:
            vertex.co *= 2
    assert_has(bpy.data.objects["Door"], Hinge=(2, 2, 0), Knob=(-2, 2, 0))


def test_changes_in_the_first_layout_are_read_and_outlast_a_missing_library(settings, library, tmp_path):
    library(True, override=True)
    puppet = both()[0]
    changes = {"": {"Heel": None, "Own": {"point": [0, 0, 0], "axis": None}}}
    bpy.data.texts.new(".Pivot Rotate")["0"] = {"object": puppet, "changes": json.dumps(changes)}
    assert_has(puppet, Toe=(2, 0, 0), Own=(3, 1, 2))
    with library_missing(tmp_path):
        pass
    assert_has(both()[0], Toe=(2, 0, 0), Own=(3, 1, 2))


def test_damaged_changes_name_the_text_block(shot):
    bpy.data.texts[".Pivot Rotate"]["0"]["changes"] = "{"
    with refused('"Rig"', "damaged", ".Pivot Rotate"):
        saved_pivots(both()[0])
