from math import pi, tau

import bpy
import numpy as np
import pytest

from pivot_rotate import rotate_copies
from support import (
    ANGLE,
    PIVOT,
    SLANT,
    add,
    assert_exact,
    constrain,
    cube,
    current,
    key,
    keys_of,
    play,
    refused,
    rig,
    select,
    to_matrix,
    turn,
    world,
    worlds,
)


@pytest.mark.parametrize(
    ("count", "angle", "step"),
    [(11, tau, pi / 6), (3, -np.float32(tau), -pi / 2), (3, pi / 2, pi / 6), (719, tau, pi / 360)],
)
def test_copies_are_spaced_from_the_original(count, angle, step):
    chair = cube(scale=(-1, 2, 1), parent=add("Room", scale=(1, 2, 3)), lock_location=(True,) * 3)
    select(chair)
    before = world(chair)
    made = rotate_copies(pivot=PIVOT, count=count, axis=SLANT, angle=angle)
    expected = [turn(angle=step * number) @ before for number in range(count + 1)]
    assert_exact([current(obj) for obj in (chair, *made)], expected)
    assert_exact(worlds([chair, *made]), expected)
    assert bpy.context.selected_objects == [chair]


@pytest.mark.parametrize("linked", [True, False])
def test_children_collections_and_references_come_along(linked):
    chair = cube("Chair")
    leg = cube("Leg", parent=chair, matrix_parent_inverse=to_matrix(turn()))
    constrain(add("Lamp", parent=chair), "DAMPED_TRACK", target=leg)
    leg.modifiers.new("Mirror", "MIRROR").mirror_object = chair
    bpy.context.scene.collection.children.link(legs := bpy.data.collections.new("Legs"))
    legs.objects.link(leg)
    before = {obj.name: world(obj) for obj in bpy.data.objects}

    made = rotate_copies([leg, chair], PIVOT, count=1, axis=SLANT, angle=ANGLE, linked=linked)
    copies = {obj.name.removesuffix(".001"): obj for obj in made}
    assert len(made) == 3
    for name, copy in copies.items():
        assert_exact(world(copy), turn() @ before[name])
        assert copy.users_collection == bpy.data.objects[name].users_collection
    assert copies["Leg"].parent == copies["Leg"].modifiers[0].mirror_object == copies["Chair"]
    assert copies["Lamp"].constraints[0].target == copies["Leg"]
    assert (copies["Chair"].data == chair.data) == linked


def test_copies_of_a_keyed_object_move_on_paths_of_their_own():
    bird = add()
    key(bird, 1, location=(2, 0, 0))
    key(bird, 9, location=(4, 1, 3))
    before, keys = play([bird], range(1, 10))[:, 0], keys_of(bird)
    made = rotate_copies(bird, PIVOT, count=2, axis=SLANT)
    for number, copy in enumerate(made, 1):
        assert_exact(play([copy], range(1, 10))[:, 0], turn(angle=number * tau / 3) @ before)
    assert keys_of(bird) == keys


@pytest.mark.parametrize("keyed", [False, True])
def test_an_obstacle_names_the_original_and_leaves_nothing_behind(keyed):
    chair = cube("Chair")
    constrain(chair, "COPY_LOCATION", name="Leash", target=add("Post"))
    if keyed:
        key(chair, 1, rotation_euler=(0, 0, 1))
    with refused('"Chair": ', '"Leash"'):
        rotate_copies(chair, PIVOT, count=3, linked=False)


@pytest.mark.parametrize(
    ("count", "words"), [(0, "1 or more"), (2.5, "whole"), (50_001, "100,002"), (10**12, "100,000")]
)
def test_a_bad_count_is_refused_at_once(count, words):
    parent = add()
    add("Child", parent=parent)
    with refused(words):
        rotate_copies(parent, count=count)


def test_bones_are_not_copied():
    bone = rig().pose.bones[0]
    with refused("Bones cannot be copied"):
        rotate_copies(bone, count=2)


def test_rigid_bodies_are_copied_into_the_simulation():
    select(domino := cube())
    bpy.ops.rigidbody.object_add()
    before = world(domino)
    (copy,) = rotate_copies(domino, PIVOT, count=1, axis=SLANT, angle=ANGLE)
    assert_exact(world(copy), turn() @ before)
    assert copy.rigid_body and copy.users_collection == domino.users_collection


def test_a_hidden_child_stays_hidden_and_geometry_nodes_follow_it():
    wall = cube("Wall")
    cutter = cube("Cutter", parent=wall)
    modifier = wall.modifiers.new("Cut", "NODES")
    modifier.node_group = bpy.data.node_groups.new("Cut", "GeometryNodeTree")
    socket = modifier.node_group.interface.new_socket("Cutter", socket_type="NodeSocketObject").identifier
    typed = hasattr(modifier, "properties")
    if typed:
        getattr(modifier.properties.inputs, socket).value = cutter
    else:
        modifier[socket] = cutter
    select(wall)
    cutter.hide_set(True)
    new_wall, new_cutter = rotate_copies(count=1)
    assert new_wall.visible_get() and new_cutter.hide_get()
    copied = new_wall.modifiers[0]
    assert (getattr(copied.properties.inputs, socket).value if typed else copied[socket]) == new_cutter


def test_copies_of_a_library_override_are_there_when_the_file_is_opened_again(tmp_path):
    props, chair = bpy.data.collections.new("Props"), cube("Chair")
    for obj in (chair, cube("Leg", parent=chair)):
        props.objects.link(obj)
    bpy.data.libraries.write(library := str(tmp_path / "library.blend"), {props})
    bpy.ops.wm.read_factory_settings(use_empty=True)
    with bpy.data.libraries.load(library, link=True) as (_, linked):
        linked.collections = ["Props"]
    bpy.context.scene.collection.children.link(linked.collections[0])
    linked.collections[0].override_hierarchy_create(bpy.context.scene, bpy.context.view_layer, do_fully_editable=True)
    made = {obj.name: world(obj) for obj in rotate_copies(bpy.data.objects["Chair", None], PIVOT, count=2)}
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "room.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "room.blend"))
    assert len(made) == 4
    assert_exact(worlds([bpy.data.objects[name] for name in made]), list(made.values()))


@pytest.mark.parametrize(
    "command", [lambda: rotate_copies(count=1), bpy.ops.object.duplicate], ids=["ours", "Blender's"]
)
def test_copies_go_only_into_the_collections_of_this_scene(command):
    bolt, scene, other_scene = cube("Bolt"), bpy.context.scene, bpy.data.scenes.new("Other")
    collections = {name: bpy.data.collections.new(name) for name in ("Here", "Excluded", "There", "Instanced", "Loose")}
    for collection in (*collections.values(), other_scene.collection):
        collection.objects.link(bolt)
    scene.collection.children.link(collections["Here"])
    collections["Here"].children.link(collections["Excluded"])
    bpy.context.view_layer.layer_collection.children["Here"].children["Excluded"].exclude = True
    other_scene.collection.children.link(collections["There"])
    add("Instancer", instance_type="COLLECTION", instance_collection=collections["Instanced"])
    select(bolt)

    command()
    homes = set(bpy.data.objects["Bolt.001"].users_collection)
    assert homes == {scene.collection, collections["Here"], collections["Excluded"]}


def test_copies_of_an_object_that_is_only_instanced_go_into_the_scene():
    bolt, kit = cube("Bolt"), bpy.data.collections.new("Kit")
    kit.objects.link(bolt)
    bpy.context.scene.collection.objects.unlink(bolt)
    add("Instancer", instance_type="COLLECTION", instance_collection=kit)
    (copy,) = rotate_copies(bolt, count=1)
    assert list(copy.users_collection) == [bpy.context.scene.collection]
