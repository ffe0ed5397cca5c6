"""The selected vertices of meshes in Edit Mode."""

import bmesh
import bpy
import numpy as np
import pytest

from pivot_rotate import rotate
from support import ANGLE, PIVOT, SLANT, add, cube, refused, select, state, turn, world


def edit(*objects, chosen=range(8), hidden=()):
    """Enter Edit Mode on the meshes, with the `chosen` vertices selected and the `hidden` ones hidden."""
    select(*objects)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    for obj in objects:
        mesh = bmesh.from_edit_mesh(obj.data)
        for vertex in mesh.verts:
            vertex.select_set(vertex.index in chosen)
            vertex.hide_set(vertex.index in hidden)
        mesh.select_flush_mode()


def points(obj, block=None):
    """Return the mesh's vertices, or those of one shape key, in the world as (x, y, z, 1)."""
    vertices = block.data if block else obj.data.vertices
    return np.array([(*vertex.co, 1) for vertex in vertices]) @ world(obj).T


@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 3, 0.2)])
def test_selected_vertices_of_every_edited_mesh_turn_in_world_space(scale):
    objects = [cube(scale=scale), cube("Child", parent=add("Parent", scale=(1, 2, 3)))]
    expected = [points(obj) for obj in objects]
    values = state()
    edit(*objects, chosen=(0, 1, 2, 5), hidden=(5,))
    rotate(pivot=PIVOT, axis=SLANT, angle=ANGLE)
    assert bpy.context.mode == "EDIT_MESH"
    bpy.ops.object.mode_set(mode="OBJECT")
    for obj, before in zip(objects, expected):
        assert points(obj)[:3] == pytest.approx(before[:3] @ turn().T, abs=1e-4)
        assert (points(obj)[3:] == before[3:]).all()
    assert state() == values


def test_a_shared_mesh_turns_once_as_the_active_object_shows_it():
    first = cube("A")
    active = add("B", first.data, location=(9, 0, 0))
    before = points(active)
    edit(active, first)
    rotate(pivot=PIVOT, axis=SLANT, angle=ANGLE)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert points(active) == pytest.approx(before @ turn().T, abs=1e-4)


def test_keep_orientation_carries_the_selection_round_unturned():
    obj = cube()
    before = points(obj)
    edit(obj, chosen=range(4))
    rotate(pivot=PIVOT, axis=SLANT, angle=ANGLE, keep_orientation=True)
    bpy.ops.object.mode_set(mode="OBJECT")
    centre = before[:4].mean(0)
    assert points(obj)[:4] == pytest.approx(before[:4] + turn() @ centre - centre, abs=1e-4)


@pytest.mark.parametrize("active", [0, 1])
def test_the_active_shape_key_turns_and_the_others_keep_their_offset_from_the_basis(active):
    obj = cube()
    basis, smile = obj.shape_key_add(name="Basis"), obj.shape_key_add(name="Smile")
    smile.data[0].co.x += 0.5
    obj.active_shape_key_index = active
    before = points(obj, basis), points(obj, smile)
    edit(obj)
    rotate(pivot=PIVOT, axis=SLANT, angle=ANGLE)
    bpy.ops.object.mode_set(mode="OBJECT")
    turned = before[active] @ turn().T
    expected = (before[0], turned) if active else (turned, turned + before[1] - before[0])
    for block, wanted in zip(obj.data.shape_keys.key_blocks, expected):
        assert points(obj, block) == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("words", ["scaled to zero", "locked"])
def test_one_blocked_mesh_leaves_all_unchanged(words):
    free, held = cube("Free"), cube("Held", scale=(1, words == "locked", 1))
    held.shape_key_add().lock_shape = words == "locked"
    before = points(free)
    edit(free, held)
    with refused('"Held"', words):
        rotate(angle=1)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert (points(free) == before).all()


def test_no_selection_and_other_modes_are_clear_errors():
    edit(cube(), chosen=())
    with refused("Select some vertices"):
        rotate(angle=1)
    bpy.ops.object.mode_set(mode="VERTEX_PAINT")
    with refused("not supported"):
        rotate(angle=1)
