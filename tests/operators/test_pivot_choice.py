"""Which pivot the panel's choice stands for: among objects of one name, and for a selection that lacks a saved one."""

import bpy
import pytest

from pivot_rotate import save_pivot, saved_pivots
from pivot_rotate.jobs import from_settings, object_names
from pivot_rotate.jobs.preview import Preview
from pivot_rotate.panels import messages, text
from support import PIVOT, add, assert_exact, configure, cube, refused, select, state, turn, world

ops = bpy.ops.pivot_rotate
UP = (0, 0, 1)


def linked(kind, block, path):
    """Return the data-block, moved out into a library and linked back."""
    name = block.name
    bpy.data.libraries.write(str(path), {block})
    getattr(bpy.data, kind).remove(block)
    with bpy.data.libraries.load(str(path), link=True) as (_, wanted):
        setattr(wanted, kind, [name])
    return getattr(wanted, kind)[0]


def move_out_of_scene(obj, where):
    """Leave the object only in another scene, only in an instanced collection, or in no collection."""
    for collection in obj.users_collection:
        collection.objects.unlink(obj)
    if where == "another scene":
        bpy.data.scenes.new("Other").collection.objects.link(obj)
    if where == "instanced":
        collection = bpy.data.collections.new("Parts")
        collection.objects.link(obj)
        add("Instance", instance_type="COLLECTION", instance_collection=collection)
    if where == "no collection" and obj.library is None:
        obj.use_fake_user = True


@pytest.mark.parametrize("where", ["shown", "hidden", "disabled", "another scene", "instanced", "no collection"])
@pytest.mark.parametrize("chosen", ["linked", "local"])
def test_of_two_objects_with_one_name_the_chosen_one_is_the_pivot_wherever_it_lives(settings, tmp_path, chosen, where):
    hinges = {"linked": linked("objects", add("Hinge", location=PIVOT), tmp_path / "props.blend")}
    bpy.context.scene.collection.objects.link(hinges["linked"])
    hinges["local"] = add("Hinge", location=(7, 7, 7))
    hinge = hinges[chosen]
    if where == "hidden":
        hinge.hide_set(True)
    elif where == "disabled":
        hinge.hide_viewport = True
    elif where != "shown":
        move_out_of_scene(hinge, where)

    door = cube("Door")
    select(door)
    configure(settings, pivot_type="OBJECT", pivot_object=hinge, source="ANGLE", angle=1)
    step = turn(hinge.location[:], UP, 1)
    start = world(door)
    assert_exact(Preview.of(settings).matrices().turn, step)

    ops.rotate()
    exec(text.console_lines(from_settings.arguments(from_settings.as_shown(settings))), {"bpy": bpy})
    settings.pivot_object = None
    ops.rotate(pivot_object=object_names.name_of(hinge))  # as Adjust Last Operation and the Info log name it
    assert_exact(world(door), step @ step @ step @ start)


@pytest.mark.parametrize(
    "name", ["add_pivot", "rotate", "rotate_copies", "animate", "rotate_animation", "save_pivot", "remove_pivot"]
)
def test_in_a_linked_scene_each_button_gives_a_message_and_changes_nothing(settings, tmp_path, name):
    scene = bpy.data.scenes.new("Set")
    scene.collection.objects.link(bpy.data.objects.new("Door", bpy.data.meshes.new("Door")))
    configure(scene.pivot_rotate, source="ANGLE", pivot_name="Hinge")
    bpy.context.window.scene = linked("scenes", scene, tmp_path / "set.blend")
    select(bpy.context.scene.objects["Door"])
    objects = set(bpy.data.objects)

    with pytest.raises(RuntimeError) as error:
        getattr(ops, name)()
    assert "Traceback" not in str(error.value) and ('"Door"' in str(error.value) or '"Set"' in str(error.value))
    assert set(bpy.data.objects) == objects
    assert "This scene is linked" in panel_messages(bpy.context.scene.pivot_rotate)[0]


def panel_messages(settings):
    return [message.words for message in messages.forecast(settings, from_settings.as_shown(settings)).messages]


@pytest.fixture
def door(settings):
    """A door whose saved hinge is chosen in the panel, whose axis was Local Y until then."""
    door = cube("Door")
    select(door)
    configure(settings, source="ANGLE", axis="Y", space="LOCAL", angle=1)
    save_pivot(door, "Hinge", PIVOT, axis="X")
    ops.choose_pivot(name="Hinge")
    return door


def test_without_the_saved_pivot_the_cursor_stands_in_until_the_door_is_selected_again(settings, door):
    lid = cube("Lid", rotation_euler=(0, 0, 0))
    select(lid)
    assert_exact(Preview.of(settings).matrices().turn, turn((0, 0, 0), (0, 1, 0), 1))
    assert panel_messages(settings) == ['"Lid" has no "Hinge", so it turns about the 3D cursor']
    select(door)
    assert_exact(Preview.of(settings).matrices().turn, turn(PIVOT, (1, 0, 0), 1))


def test_a_selections_own_saved_pivot_stands_in_before_the_cursor(settings, door):
    lid = cube("Lid")
    select(lid)
    save_pivot(lid, "Pin", (1, 2, 3), axis="Z")
    assert_exact(Preview.of(settings).matrices().turn, turn((1, 2, 3), UP, 1))
    assert panel_messages(settings) == ['"Lid" has no "Hinge", so it turns about "Pin"']


def test_a_script_gets_no_stand_in_but_save_pivot_does(door):
    lid = cube("Lid")
    select(lid)
    before = state()
    with refused('no saved pivot "Hinge"', error=RuntimeError):
        ops.rotate()
    assert state() == before
    ops.save_pivot(choose=True)
    assert saved_pivots(lid)["Hinge"].point[:] == pytest.approx((0, 0, 0), abs=1e-5)


def test_the_axis_from_before_a_saved_hinge_comes_back_after_it(settings, door):
    settings.pivot_type = "CURSOR"
    assert (settings.axis, settings.space) == ("Y", "LOCAL")


def test_save_pivot_twice_saves_one(settings):
    door = cube()
    select(door)
    configure(settings, pivot_type="POINT", pivot_point=PIVOT, source="ANGLE", axis="X")
    for choose in (False, True, True):
        ops.save_pivot(choose=choose)
    assert list(saved_pivots(door)) == ["Hinge"]


def test_an_object_that_is_its_own_pivot_is_pointed_to_origin(settings):
    door = cube("Door")
    select(door)
    configure(settings, pivot_type="OBJECT", pivot_object=door)
    with refused('"Door"', "set Pivot to Origin", error=RuntimeError):
        ops.rotate()
