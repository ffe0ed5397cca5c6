"""Bounds is the middle of what an object shows, or would show, now."""

from math import pi

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pivot_rotate import rotate, save_pivot, saved_pivots
from pivot_rotate.jobs.preview import Preview, UnevaluatedError
from support import (
    HIDINGS,
    NO_SOLIDS,
    add,
    assert_exact,
    by_hand,
    configure,
    constrain,
    cube,
    gaps,
    ghost,
    hide,
    key,
    moved,
    no_solid,
    refused,
    rig,
    select,
    turn,
    world,
)

CORNERS = np.array([(0, 0, 0), (3, 0, 0), (0, 2, 0), (0, 0, 1)], float)
TILT = (0.3, 0.5, 0.9)
UNMOVED = {"location": (0, 0, 0), "rotation_euler": (0, 0, 0)}


def wedge(name="Wedge", **values):
    """A lopsided mesh, so that the box round its turned box is not its own."""
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(CORNERS.tolist(), [], [(0, 1, 2), (0, 1, 3)])
    return add(name, mesh, **values)


def middle(points):
    points = np.reshape(points, (-1, 3))
    return (points.min(axis=0) + points.max(axis=0)) / 2


def bounds_of(obj):
    """The pivot that Bounds gives, in the object's own space. The object must have no parent and no keys."""
    save_pivot(obj, "Middle", "BOUNDS")
    return moved(np.linalg.inv(obj.matrix_basis), saved_pivots(obj)["Middle"].point)[0]


def with_nodes(obj, *kinds):
    """Give the object a Geometry Nodes modifier. Returns its links, and its input, output and other nodes."""
    tree = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    obj.modifiers.new("Nodes", "NODES").node_group = tree
    return tree.links, *(tree.nodes.new(kind) for kind in ("NodeGroupInput", "NodeGroupOutput", *kinds))


def scatter(obj, part, keep_mesh=False):
    kinds = ("GeometryNodeObjectInfo", "GeometryNodeInstanceOnPoints", "GeometryNodeJoinGeometry")
    links, source, result, info, instancer, join = with_nodes(obj, *kinds)
    info.inputs["Object"].default_value = part
    instancer.inputs["Rotation"].default_value = TILT
    links.new(source.outputs[0], instancer.inputs["Points"])
    links.new(info.outputs["Geometry"], instancer.inputs["Instance"])
    links.new(instancer.outputs[0], join.inputs[0])
    if keep_mesh:
        links.new(source.outputs[0], join.inputs[0])
    links.new(join.outputs[0], result.inputs[0])


def node_instances(keep_mesh=False):
    """Like each case, this returns an object and the points that it shows, in its own space."""
    obj, part = wedge(scale=(1, -2, 3)), wedge("Part")
    for vertex in part.data.vertices:
        vertex.co.x += 9
    scatter(obj, part, keep_mesh)
    shown = (CORNERS[:, None] + Rotation.from_euler("xyz", TILT).apply(CORNERS + np.array([9, 0, 0]))).reshape(-1, 3)
    return obj, np.concatenate([shown, CORNERS]) if keep_mesh else shown


def node_instances_and_mesh():
    return node_instances(keep_mesh=True)


def nodes_with_no_instances():
    obj = wedge()
    links, source, result, transform = with_nodes(obj, "GeometryNodeTransform")
    transform.inputs["Translation"].default_value = (5, 0, 0)
    links.new(source.outputs[0], transform.inputs[0])
    links.new(transform.outputs[0], result.inputs[0])
    return obj, CORNERS + np.array([5, 0, 0])


def instanced(part):
    kit = bpy.data.collections.new("Kit")
    kit.objects.link(part)
    bpy.context.scene.collection.objects.unlink(part)
    return add("Instancer", instance_type="COLLECTION", instance_collection=kit)


def collection_of_node_instances():
    part, points = node_instances()
    placed = moved(world(part), points)
    return instanced(part), placed


def collection_with_a_text():
    text = add("Text", bpy.data.curves.new("Text", "FONT"), rotation_euler=TILT)
    text.data.body = "Lo"
    placed = moved(world(text), [vertex.co[:] for vertex in text.to_mesh().vertices])
    return instanced(text), placed


def children_on_vertices():
    obj = wedge(instance_type="VERTS", **UNMOVED)
    wedge("Child", parent=obj, **UNMOVED)
    return obj, CORNERS[:, None] + CORNERS


CASES = [
    node_instances,
    node_instances_and_mesh,
    nodes_with_no_instances,
    collection_of_node_instances,
    collection_with_a_text,
    children_on_vertices,
]


@pytest.mark.parametrize("how", [None, *HIDINGS])
@pytest.mark.parametrize("case", CASES)
def test_bounds_is_the_middle_of_all_that_is_shown(case, how):
    obj, points = case()
    if how:
        hide(obj, how)
    counts = len(bpy.data.objects), len(bpy.data.scenes)
    assert bounds_of(obj) == pytest.approx(middle(points), abs=1e-4)
    assert (len(bpy.data.objects), len(bpy.data.scenes)) == counts


@pytest.mark.parametrize("how", HIDINGS)
def test_a_hidden_object_has_the_shape_that_its_keys_give_now(how):
    obj = wedge()
    obj.shape_key_add()
    stretch = obj.shape_key_add()
    stretch.data[1].co.x = 9
    key(stretch, 11, value=1)
    key(stretch, 1, value=0)
    bpy.context.scene.frame_set(1)
    hide(obj, how)
    bpy.context.scene.frame_set(11)
    assert bounds_of(obj) == pytest.approx((4.5, 1, 0.5), abs=1e-4)


@pytest.mark.parametrize("how", HIDINGS)
def test_a_hidden_mesh_follows_a_pose_that_is_not_keyed_yet(how):
    armature, obj = rig(["Bone"], **UNMOVED), wedge(**UNMOVED)
    obj.vertex_groups.new(name="Bone").add(range(4), 1, "REPLACE")
    obj.modifiers.new("Rig", "ARMATURE").object = armature
    bone = armature.pose.bones[0]
    bone.bone.use_local_location = False
    key(bone, 1, location=(0, 0, 0))
    hide(obj, how)
    bpy.context.scene.frame_set(1)
    bone.location = (4, 0, 0)
    assert bounds_of(obj) == pytest.approx((5.5, 1, 0.5), abs=1e-4)
    assert bone.location.x == 4


def test_an_object_that_its_keys_hide_is_measured_with_its_instances():
    obj, points = node_instances()
    key(obj, 1, hide_viewport=True)
    assert bounds_of(obj) == pytest.approx(middle(points), abs=1e-4)
    assert obj.hide_viewport


def test_a_hidden_simulation_is_refused():
    flag = cube("Flag", hide_viewport=True)
    flag.modifiers.new("Wind", "CLOTH")
    with refused('"Flag"', '"Wind"', "Show it"):
        rotate(flag, "BOUNDS", angle=1)


def hair():
    obj = add("Hair", bpy.data.hair_curves.new("Hair"), **UNMOVED)
    obj.data.add_curves([2, 2])
    obj.data.attributes["position"].data.foreach_set("vector", CORNERS.ravel())
    return obj


def point_cloud():
    if bpy.app.version < (4, 5):
        pytest.skip("this Blender cannot make one")
    select(wedge(**UNMOVED))
    bpy.ops.object.convert(target="POINTCLOUD")
    return bpy.context.object


@pytest.mark.parametrize("with_modifier", [False, True])
@pytest.mark.parametrize("make", [hair, point_cloud])
def test_bounds_follows_affect_only_origins(settings, make, with_modifier):
    obj = make()
    if with_modifier:
        links, source, result = with_nodes(obj)
        links.new(source.outputs[0], result.inputs[0])
    select(obj)
    assert bounds_of(obj) == pytest.approx(middle(CORNERS), abs=1e-4)
    bpy.context.tool_settings.use_transform_data_origin = True
    by_hand(pivot=(5, 0, 0), axis=(0, 0, 1), angle=pi)
    assert moved(world(obj), bounds_of(obj))[0] == pytest.approx(middle(CORNERS), abs=1e-4)


def test_the_panel_shows_the_turn_about_the_instances(settings):
    obj, _ = node_instances()
    select(obj)
    configure(settings, pivot_type="BOUNDS", source="ANGLE", angle=1)
    assert_exact(Preview.of(settings).turn.matrix(), rotate(obj, "BOUNDS", angle=1))


def test_the_panel_does_not_measure_a_forest_at_every_redraw(settings):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=110, y_subdivisions=110)
    ground = bpy.context.object
    scatter(ground, wedge("Tree"))
    select(ground)
    configure(settings, pivot_type="BOUNDS", source="ANGLE", angle=1)
    with pytest.raises(UnevaluatedError, match="press Rotate"):
        Preview.of(settings)
    assert bounds_of(ground) == pytest.approx(middle(Rotation.from_euler("xyz", TILT).apply(CORNERS)), abs=1e-4)


def carried_wedge(depth=2):
    """An empty, a wedge so many levels below it, and the wedge's corners in the empty's own space."""
    top = parent = add("Top", scale=(2, -1, 1))
    for _ in range(depth - 1):
        parent = add("Between", parent=parent)
    part = wedge(parent=parent, rotation_euler=TILT)
    return top, part, moved(np.linalg.inv(world(top)) @ world(part), CORNERS)


@pytest.mark.parametrize("how", [None, *HIDINGS[:-1]])
@pytest.mark.parametrize("depth", [1, 4])
def test_an_empty_has_the_bounds_of_what_it_carries_at_any_depth(depth, how):
    top, part, corners = carried_wedge(depth)
    for obj in (top, part) if how else ():
        hide(obj, how)
    assert bounds_of(top) == pytest.approx(middle(corners), abs=1e-4)


def test_an_empty_carries_by_a_constraint_and_an_instance_has_its_offset():
    top = add("Top", **UNMOVED)
    instancer = configure(instanced(wedge(**UNMOVED)), **UNMOVED)
    instancer.instance_collection.instance_offset = (10, 0, 0)
    constrain(instancer, "CHILD_OF", target=top)
    assert bounds_of(top) == pytest.approx(middle(CORNERS) - (10, 0, 0), abs=1e-4)


@pytest.mark.parametrize("how", NO_SOLIDS)
def test_what_is_no_solid_is_no_part_of_a_carrier_or_of_an_instance(how):
    top, part, corners = carried_wedge()
    cutter = no_solid(cube("Cutter", parent=top, location=(50, 0, 0)), how)
    assert bounds_of(top) == pytest.approx(middle(corners), abs=1e-4)

    instancer = instanced(part)
    for collection in {*cutter.users_collection} - {bpy.context.scene.collection}:
        instancer.instance_collection.children.link(collection)
    if not instancer.instance_collection.children:
        instancer.instance_collection.objects.link(cutter)
    assert bounds_of(instancer) == pytest.approx(middle(moved(world(top), corners)), abs=1e-4)


def test_a_hidden_part_counts_only_where_there_is_no_other_and_a_mesh_keeps_its_own_bounds():
    top, part, corners = carried_wedge()
    hide(cube("Spare", parent=top, location=(50, 0, 0)), "hidden")
    assert bounds_of(top) == pytest.approx(middle(corners), abs=1e-4)
    holder = wedge("Holder")
    part.parent = holder
    assert bounds_of(holder) == pytest.approx(middle(CORNERS), abs=1e-4)


def test_the_panel_and_the_ghost_show_what_an_empty_carries(settings):
    top = add("Top", **UNMOVED)
    instancer = configure(instanced(wedge(**UNMOVED)), parent=top, **UNMOVED)
    instancer.instance_collection.instance_offset = (10, 0, 0)
    select(top)
    assert gaps(moved(turn(), CORNERS - (10, 0, 0)), ghost(settings)).max() < 1e-4
    configure(settings, pivot_type="BOUNDS")
    assert Preview.of(settings).turn.pivot == pytest.approx(middle(CORNERS) - (10, 0, 0), abs=1e-4)
