"""When the panel shows the result of the last turn, and when it goes back to the preview."""

import bmesh
import bpy
import pytest

from pivot_rotate.jobs import result
from support import PIVOT, add, assert_exact, configure, cube, key, rig, select, select_bones, turn, world

ops = bpy.ops.pivot_rotate


@pytest.fixture
def door(settings):
    """A selected door, with the panel set to turn it about an empty."""
    configure(settings, pivot_type="OBJECT", pivot_object=add("Hinge", location=PIVOT), source="ANGLE", angle=1)
    add("Other")
    select(cube("Door"))
    return bpy.context.object


@pytest.mark.parametrize("operator", ["rotate", "drag", "rotate_animation"])
def test_after_a_turn_it_is_that_turn_and_the_matrix_that_the_object_has(settings, door, operator):
    key(door, 1, location=door.location)
    assert not result.is_shown(settings)
    getattr(ops, operator)()
    assert result.is_shown(settings)
    name, shown_turn, shown_world = result.matrices(settings)
    assert name == "Door"
    assert_exact([shown_turn, shown_world], [turn(PIVOT, (0, 0, 1), 1), world(door)])


CHANGES = {
    "the type of pivot": lambda settings: configure(settings, pivot_type="ORIGIN"),
    "the pivot's place": lambda settings: configure(settings.pivot_object, location=(9, 0, 0)),
    "the axis": lambda settings: configure(settings, axis="X"),
    "the angle": lambda settings: configure(settings, angle=2),
    "the kind of rotation": lambda settings: configure(settings, source="OBJECT"),
    "the object's rotation": lambda _: configure(bpy.context.object, rotation_euler=(1, 0, 0)),
    "another object": lambda _: select(bpy.data.objects["Other"]),
    "one more object": lambda _: bpy.data.objects["Other"].select_set(True),
    "no object": lambda _: bpy.ops.object.select_all(action="DESELECT"),
    "deleting it": lambda _: bpy.ops.object.delete(),
    "the mode": lambda _: bpy.ops.object.mode_set(mode="EDIT"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_brings_back_the_preview(settings, door, change):
    ops.rotate()
    CHANGES[change](settings)
    bpy.context.view_layer.update()
    assert not result.is_shown(settings)


def test_what_has_no_bearing_on_the_turn_leaves_the_result(settings, door):
    ops.rotate()
    configure(settings, count=9, frames=(3, 7))
    bpy.context.scene.cursor.location = 1, 2, 3
    bpy.data.objects["Other"].location.x = 7
    door.keyframe_insert("location")
    bpy.context.view_layer.update()
    assert result.is_shown(settings)


def test_undoing_to_just_after_an_earlier_turn_brings_back_the_preview(door):
    bpy.ops.ed.undo_push()
    ops.rotate("EXEC_DEFAULT", True)
    ops.rotate("EXEC_DEFAULT", True, angle=0)
    bpy.ops.ed.undo()
    assert not result.is_shown(bpy.context.scene.pivot_rotate)


def test_locked_it_goes_on_showing_the_last_result(settings, door):
    ops.rotate()
    turned = world(door)
    configure(settings, matrix_view="LAST", angle=2)
    select(bpy.data.objects["Other"])
    assert result.is_shown(settings)
    assert_exact(result.matrices(settings).world, turned)


def test_selecting_another_bone_brings_back_the_preview(settings):
    bones = rig().pose.bones
    select_bones(bones["Lower"])
    ops.rotate(angle=1)
    assert result.is_shown(settings)
    select_bones(bones["Hand"])
    assert not result.is_shown(settings)


def test_selecting_as_many_other_vertices_brings_back_the_preview(settings, door):
    def select_vertex(index):
        bpy.ops.mesh.select_all(action="DESELECT")
        mesh = bmesh.from_edit_mesh(door.data)
        list(mesh.verts)[index].select = True

    bpy.ops.object.mode_set(mode="EDIT")
    select_vertex(0)
    ops.rotate()
    assert result.is_shown(settings)
    select_vertex(1)
    assert not result.is_shown(settings)
