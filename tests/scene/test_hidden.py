"""What is out of sight is read as if it were shown."""

from math import pi

import bpy
import numpy as np
import pytest

from pivot_rotate import animate, rotate, rotate_animation, rotate_copies, rotation_matrix
from studio import through_a_library
from support import (
    ANGLE,
    HIDINGS,
    SLANT,
    add,
    assert_exact,
    configure,
    constrain,
    cube,
    current,
    drive,
    hide,
    key,
    play,
    refused,
    rig,
    select,
    select_bones,
    state,
    to_nla,
    turn,
    world,
)

MOVERS = ["keys", "car", "bone", "path", "driver", "strip", "constraint", "vertex"]


def slide(item):
    for frame, x in ((11, 10), (1, 0)):
        key(item, frame, location=(x, 0, 0))
    return item


def moving(kind, name="Pivot"):
    """Something that goes from x = 0 at frame 1 to x = 10 at frame 11."""
    still = {"location": (0, 0, 0), "rotation_euler": (0, 0, 0)}
    if kind == "bone":
        bone = rig(["Bone"], name, **still).pose.bones[0]
        bone.bone.use_local_location, bone.id_data.location = False, (0, -0.2, 0)
        return slide(bone)
    obj = add(name, **still)
    if kind in ("keys", "strip"):
        slide(obj)
        if kind == "strip":
            to_nla(obj)
    elif kind == "car":
        obj.parent = slide(add("Car", **still))
    elif kind == "constraint":
        constrain(obj, "COPY_LOCATION", target=slide(add("Car", **still)))
    elif kind == "driver":
        drive(obj, "location", 0, "frame - 1")
    elif kind == "vertex":
        configure(obj, parent=cube("Skin", location=(1, 1, 1), rotation_euler=(0, 0, 0)), parent_type="VERTEX")
        obj.parent.shape_key_add()
        (shape := obj.parent.shape_key_add()).data[0].co.x += 10
        key(shape, 11, value=1)
        key(shape, 1, value=0)
    else:
        line = configure(bpy.data.curves.new("Path", "CURVE"), use_path=True, dimensions="3D")
        (points := line.splines.new("POLY").points).add(1)
        points[0].co, points[1].co = (0, 0, 0, 1), (10, 0, 0, 1)
        key(line, 11, eval_time=100)
        key(line, 1, eval_time=0)
        constrain(obj, "FOLLOW_PATH", target=add("Path", line, **still))
    return obj


@pytest.mark.parametrize("how", HIDINGS)
@pytest.mark.parametrize("mover", MOVERS)
@pytest.mark.parametrize("held_by", [None, "panel", "modifier"])
def test_a_hidden_pivot_is_where_its_keys_put_it(settings, how, mover, held_by):
    pivot, door = moving(mover), cube("Door", location=(1, 0, 0))
    if held_by == "modifier":
        configure(door.modifiers.new("Off", "MIRROR"), mirror_object=pivot.id_data, show_viewport=False)
    elif held_by == "panel":
        configure(settings, pivot_type="OBJECT", pivot_object=pivot.id_data, pivot_bone=pivot.name * (mover == "bone"))
    select(door)
    bpy.context.scene.frame_set(1)
    for obj in set(bpy.data.objects) - {door}:
        hide(obj, how)
    bpy.context.scene.frame_set(11)
    before = state()
    if held_by == "panel" and how != "unlinked":
        bpy.ops.pivot_rotate.rotate(angle=pi)
    else:
        rotate(door, pivot, angle=pi)
    assert world(door)[:3, 3] == pytest.approx((19, 0, 0), abs=1e-4)
    changed = {name for name, value in state().items() if value != before[name]}
    assert changed - {("Pivot", "Pivot")} == {("Door", "Door")} if mover == "driver" else changed == {("Door", "Door")}


@pytest.mark.parametrize("how", HIDINGS)
@pytest.mark.parametrize("mover", ["keys", "bone", "strip"])
def test_turns_of_a_hidden_target_add_up_until_the_frame_changes(how, mover):
    target = moving(mover)
    bpy.context.scene.frame_set(1)
    hide(target.id_data, how)
    for frame, x in ((11, 10), (6, 5)):
        bpy.context.scene.frame_set(frame)
        for _ in range(2):
            rotate(target, (1, 0, 0), angle=pi / 2)
        assert current(target)[:3, 3] == pytest.approx((2 - x, 0, 0), abs=1e-4)


@pytest.mark.parametrize("hidden_first", [True, False])
@pytest.mark.parametrize("place", [(5, 5, 5), (3.3, 0, 0)])
def test_a_disabled_pivots_unkeyed_location_counts_and_stays(hidden_first, place):
    pivot = moving("keys")
    bpy.context.scene.frame_set(11)
    for name, value in [("hide_viewport", True), ("location", place)][:: 1 if hidden_first else -1]:
        setattr(pivot, name, value)
        bpy.context.view_layer.update()
    for _ in range(2):
        assert_exact(rotation_matrix(pivot, angle=1), turn(place, (0, 0, 1), 1))
        assert pivot.location[:] == pytest.approx(place)


@pytest.mark.parametrize("typed", [False, True])
def test_a_value_that_the_keys_give_at_another_frame_is_stale_unless_it_was_typed_in(typed, tmp_path):
    pivot = moving("keys")
    bpy.context.scene.frame_set(1 if typed else 6)
    pivot.hide_viewport = True
    bpy.context.scene.frame_set(11)
    if typed:
        pivot.location.x = 5
    else:
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "hidden.blend"))
        bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    assert_exact(rotation_matrix(bpy.data.objects["Pivot"], angle=1), turn((5 if typed else 10, 0, 0), (0, 0, 1), 1))


def outcome(seed, hidden):
    """A random scene and job, with or without things hidden on the way. Returns the target's world matrices."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    rng, scene = np.random.default_rng(seed), bpy.context.scene
    pivot, target = moving(rng.choice(MOVERS)), moving(rng.choice(["keys", "car", "bone", "vertex"]), "Target")
    for obj in [obj for obj in bpy.data.objects if obj.parent is None and rng.random() < 0.4]:
        obj.parent = moving(rng.choice(["keys", "path", "driver"]), "Above")
        obj.parent.rotation_euler = rng.normal(size=3)
    scene.frame_end = 12
    job, from_panel = rng.choice(["rotate", "rotate", "animate", "rotate_animation"]), rng.random() < 0.5
    if job == "rotate_animation" and any(obj.animation_data and obj.animation_data.drivers for obj in bpy.data.objects):
        job = "animate"  # a driver of the frame never ends
    if from_panel:
        select(target) if target == target.id_data else select_bones(target)
        bone = pivot.name * (pivot != pivot.id_data)
        configure(scene.pivot_rotate, pivot_type="OBJECT", pivot_object=pivot.id_data, pivot_bone=bone)

    ways = {obj: rng.choice(HIDINGS[: -1 if from_panel else None]) for obj in bpy.data.objects if rng.random() < 0.7}
    if from_panel:
        ways.pop(target.id_data, None)
    scene.frame_set(int(rng.integers(1, 12)))
    showing = [hide(obj, how) for obj, how in ways.items() if hidden]
    scene.frame_set(int(rng.integers(1, 12)))
    if rng.random() < 0.3:
        pivot.location = rng.normal(size=3)

    more = {"frames": (2, 9)} if job == "animate" else {}
    for _ in range(2):
        if from_panel:
            getattr(bpy.ops.pivot_rotate, job)(axis_vector=SLANT, angle=ANGLE, **more)
        else:
            {"rotate": rotate, "animate": animate, "rotate_animation": rotate_animation}[job](
                target, pivot, axis=SLANT, angle=ANGLE, **more
            )
    if job == "rotate":
        return current(target)
    for show in showing:
        show()
    return play([target], range(12))


@pytest.mark.parametrize("seed", range(60))
def test_hiding_anything_in_any_way_changes_no_result(settings, seed):
    assert_exact(outcome(seed, hidden=True), outcome(seed, hidden=False))


def in_an_instanced_collection(pivot):
    kit = bpy.data.collections.new("Kit")
    kit.objects.link(pivot)
    add("Instancer", instance_type="COLLECTION", instance_collection=kit)
    other = bpy.data.scenes.new("Workshop")  # which stays at frame 1
    other.collection.children.link(kit)


def in_a_background_scene(pivot):
    background = bpy.data.scenes.new("Set")
    background.collection.objects.link(pivot)
    bpy.context.scene.background_set = background


def in_another_scene_and_used_here(pivot):
    bpy.data.scenes.new("Workshop").collection.objects.link(pivot)
    constrain(add("Follower"), "COPY_LOCATION", target=pivot)


@pytest.mark.parametrize("job", ["rotate", "animate"])
@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("house", [in_an_instanced_collection, in_a_background_scene, in_another_scene_and_used_here])
def test_a_pivot_may_live_wherever_blender_evaluates_it(house, linked, job, tmp_path):
    pivot = moving("keys")
    bpy.context.scene.collection.objects.unlink(pivot)
    if linked:
        pivot = through_a_library(pivot, tmp_path)
    house(pivot)
    add("Pivot", location=(-5, 0, 0))
    door = cube("Door", location=(1, 0, 0))
    bpy.context.scene.frame_set(11)
    if job == "rotate":
        rotate(door, pivot, angle=pi)
    else:
        animate(door, pivot, angle=pi, frames=(1, 11))
    assert world(door)[:3, 3] == pytest.approx((19, 0, 0), abs=1e-4)


@pytest.mark.parametrize("house", [in_an_instanced_collection, in_a_background_scene])
def test_an_unkeyed_change_counts_on_a_pivot_that_is_shown_from_outside_the_view_layer(house):
    pivot = moving("keys")
    bpy.context.scene.collection.objects.unlink(pivot)
    house(pivot)
    bpy.context.scene.frame_set(11)
    pivot.location.x = 0  # as its keys have it at frame 1
    assert_exact(rotation_matrix(pivot, angle=1), turn((0, 0, 0), (0, 0, 1), 1))


@pytest.mark.parametrize("how", HIDINGS)
def test_a_linked_hidden_pivot_is_not_taken_for_a_local_one_of_its_name(how, tmp_path):
    pivot = through_a_library(moving("keys"), tmp_path)
    bpy.context.scene.collection.objects.link(pivot)
    add("Pivot", location=(-5, 0, 0))
    hide(pivot, how)
    bpy.context.scene.frame_set(11)
    assert_exact(rotation_matrix(pivot, angle=1), turn((10, 0, 0), (0, 0, 1), 1))


def test_a_pivot_that_only_a_scene_at_another_frame_uses_is_refused():
    pivot = moving("keys")
    bpy.context.scene.collection.objects.unlink(pivot)
    bpy.data.scenes.new("Workshop").collection.objects.link(pivot)
    bpy.context.scene.frame_set(11)
    with refused('"Pivot"', '"Workshop"', "Switch"):
        rotation_matrix(pivot, angle=1)


@pytest.mark.parametrize(
    "call",
    [
        lambda hidden, local: rotation_matrix(hidden, angle=1),
        lambda hidden, local: rotate(local, "BOUNDS", angle=1),
        lambda hidden, local: rotate_copies(local, (0, 0, 0), count=2),
    ],
)
def test_a_linked_scene_gives_a_message_where_it_would_have_to_change(call, tmp_path):
    shot = bpy.data.scenes.new("Shot")
    for name in ("Hidden", "Shown"):
        shot.collection.objects.link(configure(moving("keys", name), hide_viewport=name == "Hidden"))
    shot = through_a_library(shot, tmp_path)
    local = cube("Local")
    with bpy.context.temp_override(scene=shot, view_layer=shot.view_layers[0]):
        bpy.context.view_layer.update()  # as a window does, so that Blender writes what it evaluates to the objects
        shot.frame_set(11)
        assert_exact(rotation_matrix(shot.objects["Shown"], angle=1), turn((10, 0, 0), (0, 0, 1), 1))
        with refused('Scene "Shot"', "library", "Make it local"):
            call(shot.objects["Hidden"], local)
