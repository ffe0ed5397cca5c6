"""Reading other frames changes nothing, and follows whatever moves the things that are read."""

from contextlib import nullcontext
from itertools import pairwise

import bpy
import numpy as np
import pytest

from pivot_rotate import PivotError, animate, arc_between_keys, rotate_animation, rotation_matrix
from studio import tracked_empty
from support import (
    ANGLE,
    PIVOT,
    SLANT,
    add,
    assert_exact,
    configure,
    constrain,
    cube,
    current,
    drive,
    halves,
    key,
    keys_of,
    open_rigify_human,
    play,
    rig,
    select,
    to_nla,
    turn,
    world,
)


def unkeyed_edits(door):
    """Changes that a change of frame would drop, all over the file. Returns a function that reads them."""
    scene, material, line = bpy.context.scene, bpy.data.materials.new("Paint"), bpy.data.curves.new("Line", "CURVE")
    door.data.materials.append(material)
    add("Line", line)
    bone, modifier = rig().pose.bones[0], cube("Other").modifiers.new("Smooth", "SUBSURF")
    edits = [
        (material, "roughness", 0.25),
        (scene, "gravity", (1, 2, 3)),
        (line, "bevel_depth", 0.5),
        (modifier, "subdivision_type", "SIMPLE"),
        (bone, "location", (4, 5, 6)),
        (door, "scale", (2, 2, 2)),
        (door, "pass_index", 7),
    ]
    for holder, name, _ in edits:
        holder.keyframe_insert(name, frame=1)
    to_nla(bone.id_data)
    scene.camera = add("First", bpy.data.cameras.new("First"))
    scene.timeline_markers.new("Cut", frame=5).camera = add("Second", scene.camera.data)
    scene.frame_set(3)
    scene.camera = bpy.data.objects["First"]
    for holder, name, value in edits:
        setattr(holder, name, value)
    counts = bpy.data.scenes, bpy.data.objects, scene.objects
    return lambda: [
        scene.camera,
        *map(len, counts),
        *(np.array(getattr(each, name)).tolist() for each, name, _ in edits),
    ]


@pytest.mark.parametrize("fails", [False, True])
@pytest.mark.parametrize("reads_scene", [False, True])
@pytest.mark.parametrize(
    "job",
    [
        lambda door: animate(door, PIVOT, angle=1, frames=(1, 12)),
        lambda door: rotate_animation(door, PIVOT, angle=1),
        lambda door: arc_between_keys(door, frames=(1, 12)),
    ],
)
def test_nothing_but_the_target_changes(job, reads_scene, fails):
    door = cube("Door", parent=add("Car"))
    key(door, 1, location=(1, 0, 0), rotation_euler=(0, 0, 0))
    key(door, 12, location=(0, 1, 0), rotation_euler=(0, 0, 1))
    if reads_scene:
        target = drive(door.parent, "location", 0, "var").variables.new().targets[0]
        configure(target, id_type="SCENE", id=bpy.context.scene, data_path="render.fps")
    if fails:
        constrain(door, "COPY_LOCATION", target=add("Post"))
    read = unkeyed_edits(door)
    before, keys = read(), keys_of(door)
    with pytest.raises(PivotError) if fails else nullcontext():
        job(door)
    bpy.context.view_layer.update()
    assert read() == before and (keys_of(door) == keys) == fails


@pytest.mark.parametrize("mover", ["scene's frame", "active scene", "keyed scene", "rigid body"])
def test_a_pivot_that_only_the_users_scene_moves_is_followed(mover):
    door, pivot, scene, times = add("Door"), cube("Pivot", location=PIVOT), bpy.context.scene, halves(1, 9)
    if mover == "rigid body":
        select(pivot)
        bpy.ops.rigidbody.object_add()
        play([pivot], range(1, 11))
    else:
        variable = drive(pivot, "location", 0, "var / 4").variables.new()
        if mover == "active scene":
            variable.type = "CONTEXT_PROP"
        else:
            configure(variable.targets[0], id_type="SCENE", id=scene)
        variable.targets[0].data_path = "gravity[0]" if mover == "keyed scene" else "frame_float"
        for frame in (1, 9):
            key(scene, frame, gravity=(frame, 0, 0))
    before, pivots = world(door), play([pivot], times)[:, 0, :3, 3]
    assert np.ptp(pivots, axis=0).max() > 0.3
    animate(door, pivot, axis=SLANT, angle=1, frames=(1, 9))
    expected = [turn(point, angle=angle) @ before for point, angle in zip(pivots, np.linspace(0, 1, len(times)))]
    assert abs(play([door], times)[:, 0] - expected).max() < 1e-3


def ordinary_object():
    """A keyed door on a keyed car, with a material, modifiers, a simple driver and a constraint."""
    door = cube("Door", parent=add("Car"))
    key(door, 1, location=(1, 0, 0))
    key(door.parent, 1, location=(0, 1, 0))
    drive(door.parent, "rotation_euler", 2, "frame / 10")
    constrain(door.parent, "LIMIT_DISTANCE", target=add("Post"), distance=100)
    door.data.materials.append(bpy.data.materials.new("Paint"))
    door.modifiers.new("Bevel", "BEVEL")
    door.modifiers.new("Nodes", "NODES").node_group = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    return door


def object_on_a_path():
    door = ordinary_object()
    bpy.ops.curve.primitive_bezier_circle_add()
    constrain(door.parent, "FOLLOW_PATH", target=bpy.context.object)
    return door


def rigify_foot():
    return open_rigify_human().pose.bones["foot_ik.L"]


@pytest.mark.parametrize("make_target", [ordinary_object, object_on_a_path, rigify_foot])
def test_the_users_scene_is_not_played(make_target):
    target = make_target()
    cache = cube("Flag").modifiers.new("Cloth", "CLOTH").point_cache  # which fills when the scene plays
    bpy.context.scene.frame_set(1)
    unplayed = cache.info

    animate(target, PIVOT, angle=1, frames=(1, 9))
    assert cache.info == unplayed
    play([target], range(1, 10))
    assert cache.info != unplayed


def test_a_child_of_a_bone_that_grows_from_nothing_is_keyed_exactly():
    obj, times = add(parent=rig(), parent_type="BONE", parent_bone="Hand"), halves(1, 9)
    key(obj, 3, scale=(0, 0, 0))
    key(obj, 9, scale=(1, 1, 1))
    before = play([obj], times)[:, 0]
    animate(obj, PIVOT, axis=SLANT, angle=1, frames=(1, 9))
    expected = [turn(angle=angle) @ old for angle, old in zip(np.linspace(0, 1, len(times)), before)]
    assert abs(play([obj], times)[:, 0] - expected).max() < 1e-3


def test_a_keyed_object_is_animated_with_no_window():
    door = add()
    key(door, 1, location=(1, 0, 0))
    before = world(door)
    with bpy.context.temp_override(window=None):
        animate(door, PIVOT, axis=SLANT, angle=ANGLE, frames=(1, 9))
    assert_exact(play([door], [9])[0], turn() @ before)
    assert len(bpy.data.scenes) == 1


def falling_body():
    """Like each of these, it returns a pivot that a temporary scene would read in the wrong place."""
    body = cube("Body", location=PIVOT)
    select(body)
    bpy.ops.rigidbody.object_add()
    return body


def child_of_a_falling_body():
    return add("Pivot", parent=falling_body())


def hidden_child_of_a_falling_body():
    return configure(child_of_a_falling_body(), hide_viewport=True)


def falling_cloth():
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=2, y_subdivisions=2)
    bpy.context.object.modifiers.new("Cloth", "CLOTH")
    return bpy.context.object


def vertex_of_a_cloth():
    return add("Pivot", parent=falling_cloth(), parent_type="VERTEX")


def vertex_group_of_a_cloth():
    cloth, pivot = falling_cloth(), add("Pivot")
    cloth.vertex_groups.new(name="Corner").add([0], 1, "REPLACE")
    constrain(pivot, "COPY_LOCATION", target=cloth, subtarget="Corner")
    return pivot


def vertex_of_a_simulation_zone():
    tree = bpy.data.node_groups.new("Drift", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    kinds = ["SimulationInput", "Transform", "SimulationOutput"]
    start, step, end = (tree.nodes.new(f"GeometryNode{kind}") for kind in kinds)
    start.pair_with_output(end)
    step.inputs["Translation"].default_value = (0.1, 0, 0)
    for before, after in pairwise(
        [tree.nodes.new("NodeGroupInput"), start, step, end, tree.nodes.new("NodeGroupOutput")]
    ):
        tree.links.new(before.outputs["Geometry"], after.inputs["Geometry"])
    drifting = cube("Drifting")
    drifting.modifiers.new("Drift", "NODES").node_group = tree
    return add("Pivot", parent=drifting, parent_type="VERTEX")


@pytest.fixture
def add_on_clock():
    bpy.types.Object.clock = bpy.props.FloatProperty(get=lambda self: bpy.data.scenes["Scene"].frame_float)
    yield
    del bpy.types.Object.clock


def driven_by_a_getter():
    pivot = add("Pivot")
    variable = drive(pivot, "location", 0, "var / 4 + frame * 0").variables.new()
    configure(variable.targets[0], id=add("Clock"), data_path="clock")
    return pivot


MOVED_BY_THE_SCENE = [
    falling_body,
    child_of_a_falling_body,
    hidden_child_of_a_falling_body,
    vertex_of_a_cloth,
    vertex_group_of_a_cloth,
    vertex_of_a_simulation_zone,
    driven_by_a_getter,
    tracked_empty,
]


@pytest.mark.parametrize("already_played", [0, 8, 20])
@pytest.mark.parametrize("make_pivot", MOVED_BY_THE_SCENE)
def test_a_pivot_is_read_where_playing_from_the_start_puts_it(add_on_clock, make_pivot, already_played):
    door, pivot, frames = add("Door"), make_pivot(), range(6, 15)
    before = world(door)
    play([], range(1, already_played + 1))
    animate(door, pivot, axis=SLANT, angle=1, frames=(6, 14))

    pivot.hide_viewport = False
    played = play([door, pivot], range(1, 15))[5:]
    pivots = played[:, 1, :3, 3]
    assert np.ptp(pivots, axis=0).max() > 0.1
    expected = [turn(point, angle=(frame - 6) / 8) @ before for frame, point in zip(frames, pivots)]
    assert abs(played[:, 0] - expected).max() < 1e-3


@pytest.mark.parametrize("make_pivot", [falling_body, hidden_child_of_a_falling_body])
def test_the_rigid_body_cache_stays_valid(make_pivot):
    door, pivot = add("Door"), make_pivot()
    play([], [*range(1, 21), 5])
    cache = bpy.context.scene.rigidbody_world.point_cache
    before = cache.info, current(bpy.data.objects["Body"]).tolist()
    rotation_matrix(pivot, angle=1)
    animate(door, pivot, angle=1, frames=(1, 9))
    assert not cache.is_outdated
    assert (cache.info, current(bpy.data.objects["Body"]).tolist()) == before
