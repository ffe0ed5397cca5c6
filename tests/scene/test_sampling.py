"""Reading other frames changes nothing, and follows whatever moves the things that are read."""

from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

import bpy
import numpy as np
import pytest

from pivot_rotate import PivotError, animate, arc_between_keys, rotate_animation
from support import (
    PIVOT,
    ROOT,
    SLANT,
    add,
    configure,
    constrain,
    cube,
    drive,
    halves,
    key,
    keys_of,
    play,
    rig,
    run,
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
    with TemporaryDirectory() as folder:
        run(ROOT / "tools" / "rigify_human.py", Path(folder) / "human.blend")
        bpy.ops.wm.open_mainfile(filepath=str(Path(folder) / "human.blend"))
    return bpy.data.objects["rig"].pose.bones["foot_ik.L"]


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
