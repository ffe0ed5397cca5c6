"""The whole file before and after each public call, in a scene like a studio's: only the targets differ."""

import re
from contextlib import nullcontext
from dataclasses import dataclass
from types import SimpleNamespace

import bpy
import pytest

import pivot_rotate
import whole_file
from pivot_rotate import PivotError
from studio import through_a_library, tracked_empty
from support import PIVOT, add, configure, constrain, cube, curves, drive, key, play, rig, select

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # every property is read, old ones too

FRAMES = (1, 9)
MENU = [("A", "Root", ""), ("B", "Torso", ""), ("C", "Head", "")]

# What a call may change on its target, as patterns for the start of a path.
POSE = r"\.(location|rotation_|matrix_(world|local|basis)|dimensions)"
KEYS = rf'{POSE}|\.animation_data|\["Pivot Angle"\]|\["pivot_rotate'
SAVED_PIVOTS = r'\["pivot_rotate_pivots"\]'
SHAPE = r"\.(bound_box|data)"


@dataclass
class Call:
    """One public call, which is given the studio and one of its pivots."""

    run: object
    changes: str = ""  # what it may change on the door
    takes_pivot: bool = True


CALLS = {
    "rotation_matrix": Call(lambda s, pivot: pivot_rotate.rotation_matrix(pivot, angle=1)),
    "find_pivot": Call(lambda s, pivot: pivot_rotate.find_pivot(pivot, s.door)),
    "saved_pivots": Call(lambda s, pivot: pivot_rotate.saved_pivots(pivot)),
    "find_contact": Call(lambda s, pivot: pivot_rotate.find_contact(s.door, pivot, axis="Y", against=s.floor)),
    "rotate": Call(lambda s, pivot: pivot_rotate.rotate(s.door, pivot, angle=1), POSE),
    "align": Call(lambda s, pivot: pivot_rotate.align(s.door, PIVOT, start=pivot, end=(0, 9, 0)), POSE),
    "animate": Call(lambda s, pivot: pivot_rotate.animate(s.door, pivot, angle=1, frames=FRAMES), KEYS),
    "rotate_animation": Call(lambda s, pivot: pivot_rotate.rotate_animation(s.door, pivot, angle=1), KEYS),
    "save_pivot": Call(lambda s, pivot: pivot_rotate.save_pivot(s.door, "Latch", pivot), SAVED_PIVOTS),
    "remove_pivot": Call(lambda s, _: pivot_rotate.remove_pivot(s.door, "Hinge"), SAVED_PIVOTS, takes_pivot=False),
    "arc_between_keys": Call(
        lambda s, _: pivot_rotate.arc_between_keys(s.door, frames=FRAMES), KEYS, takes_pivot=False
    ),
    "refit_arcs": Call(lambda s, _: pivot_rotate.refit_arcs(s.door), KEYS, takes_pivot=False),
    "move_hinge": Call(lambda s, pivot: pivot_rotate.move_hinge(s.door, pivot, axis="Z"), KEYS),
    "move_animation": Call(lambda s, _: pivot_rotate.move_animation(s.door), KEYS, takes_pivot=False),
    "origin_to_pivot": Call(lambda s, pivot: pivot_rotate.origin_to_pivot(s.door, pivot), f"{KEYS}|{SHAPE}"),
    "roll": Call(lambda s, _: pivot_rotate.roll(s.door, frames=FRAMES), KEYS, takes_pivot=False),
}
PIVOTS = ["hidden_hinge", "hidden_bone", "linked_hinge", "falling", "tracked", "scripted"]


def keyed_slide(item):
    key(item, 9, location=(4, 1, 2))
    key(item, 1, location=(2, 0, 2))
    return item


def keyed_menu(holder):
    holder["Parent"] = 0
    holder.id_properties_ui("Parent").update(items=MENU)
    holder.keyframe_insert('["Parent"]')


def make_door():
    """A door with an arc, a saved pivot and a keyed menu, which another scene and an instance show too."""
    door = cube("Door", location=(6, 0, 2), rotation_euler=(0, 0, 0))
    pivot_rotate.save_pivot(door, "Hinge", (5, 0, 2), axis="Z")
    pivot_rotate.animate(door, "Hinge", angle=1, frames=FRAMES)
    keyed_menu(door)
    kit = bpy.data.collections.new("Kit")
    kit.objects.link(door)
    bpy.data.scenes.new("Other").collection.objects.link(door)
    add("Instancer", instance_type="COLLECTION", instance_collection=kit, location=(0, 50, 0))
    return door


def make_pivots(studio, folder):
    scene = bpy.context.scene
    studio.linked_hinge = through_a_library(configure(keyed_slide(add("Hinge")), hide_viewport=True), folder)
    scene.collection.objects.link(studio.linked_hinge)
    studio.hidden_hinge = configure(keyed_slide(add("Hinge")), hide_viewport=True)
    studio.hidden_bone = keyed_slide(rig(name="Hidden Rig").pose.bones["Hand"])
    keyed_menu(studio.hidden_bone)
    studio.hidden_bone.id_data.hide_viewport = True
    studio.tracked = tracked_empty()
    studio.scripted = add("Scripted")
    studio.falling = cube("Falling", location=(3, 9, 2))
    select(studio.falling)
    bpy.ops.rigidbody.object_add()


def make_studio(folder, with_handler):
    """Build the scene, play it, and then make changes that are not keyed yet."""
    scene = bpy.context.scene
    studio = SimpleNamespace(door=make_door(), scenes_seen=set())
    make_pivots(studio, folder)
    studio.floor = cube("Floor", location=(0, 0, -1), rotation_euler=(0, 0, 0), scale=(30, 30, 1))
    actor = keyed_slide(rig(name="Actor").pose.bones["Hand"])
    keyed_menu(actor)
    drive(add("Driven"), "location", 0, "frame / 2")
    paint = bpy.data.materials.new("Paint")
    studio.door.data.materials.append(paint)
    key(paint, 1, roughness=0.5)
    first_camera = scene.camera
    scene.timeline_markers.new("Cut", frame=7).camera = add("Close-up", first_camera.data)

    def move_by_script(scene, depsgraph):
        studio.scenes_seen.update(each.name for each in (scene, *bpy.data.scenes))
        studio.scripted.location.x = scene.frame_float / 4

    if with_handler:
        bpy.app.handlers.frame_change_pre.append(move_by_script)
    select(studio.door, actor.id_data)
    play([], [*range(1, 13), 4])

    scene.camera = first_camera
    for holder in (studio.door, actor, studio.hidden_bone):
        holder["Parent"] = 2
    actor.location = (1, 2, 3)
    paint.roughness = 0.25
    bpy.context.view_layer.update()
    return studio


def changes_by(run):
    before = whole_file.read()
    run()
    bpy.context.view_layer.update()
    return whole_file.differences(before, whole_file.read())


def cases():
    """Each call with each pivot. A frame handler rules out the short cut, so only one of the pivots comes with one."""
    for name, call in CALLS.items():
        for pivot in PIVOTS if call.takes_pivot else ["hidden_hinge", "scripted"]:
            yield name, pivot


def test_every_public_call_is_in_the_table():
    functions = {name for name in pivot_rotate.__all__ if name.islower()} - {"register", "unregister"}
    assert functions == {*CALLS, "rotate_copies"}


@pytest.mark.parametrize(("name", "pivot"), list(cases()))
def test_only_the_target_differs(name, pivot, tmp_path):
    studio, call = make_studio(tmp_path, with_handler=pivot == "scripted"), CALLS[name]
    if name == "refit_arcs":
        last_pose = next(curve for curve in curves(studio.door) if curve.data_path == "rotation_euler")
        last_pose.keyframe_points[-1].co_ui.y += 0.5
        bpy.context.view_layer.update()
    if name == "move_animation":
        studio.door.location.y += 2
        bpy.context.view_layer.update()
    action = f"ACTION {studio.door.animation_data.action.name}"

    def is_allowed(block, path):
        is_on_door = block == "OBJECT Door" and call.changes and re.match(call.changes, path)
        is_in_action = block == action and KEYS in call.changes
        is_in_mesh = block == f"MESH {studio.door.data.name}" and SHAPE in call.changes
        return is_on_door or is_in_action or is_in_mesh

    changes = changes_by(lambda: call.run(studio, getattr(studio, pivot)))
    assert [change for change in changes if not is_allowed(*change)] == []
    assert bool(changes) == bool(call.changes)
    assert studio.scenes_seen <= {"Scene", "Other"}


@pytest.mark.parametrize("pivot", PIVOTS)
def test_copies_add_to_this_scene_and_change_nothing_else(pivot, tmp_path):
    studio = make_studio(tmp_path, with_handler=pivot == "scripted")
    changes = changes_by(lambda: pivot_rotate.rotate_copies(studio.door, getattr(studio, pivot), count=1))

    def is_allowed(block, path):
        is_new = block in {"OBJECT Door.001", "ACTION DoorAction.001"}
        lists_objects = block == "SCENE Scene" and re.search(r"objects\[\d+\]", path)
        is_shared_with_copy = block == "MESH Door" and path == ".users"
        return is_new or lists_objects or is_shared_with_copy

    assert [change for change in changes if not is_allowed(*change)] == []
    assert ("OBJECT Door.001", ".name") in changes


@pytest.mark.parametrize("has_window", [True, False])
@pytest.mark.parametrize("pivot", ["hidden_bone", "falling", "scripted"])
@pytest.mark.parametrize("name", ["rotate", "animate", "rotate_animation"])
def test_a_refused_call_changes_nothing_at_all(name, pivot, has_window, tmp_path):
    studio = make_studio(tmp_path, with_handler=pivot == "scripted")
    constrain(studio.door, "COPY_LOCATION", target=studio.floor)
    bpy.context.view_layer.update()

    def run():
        context = nullcontext() if has_window else bpy.context.temp_override(window=None)
        with context, pytest.raises(PivotError, match="Copy Location"):
            CALLS[name].run(studio, getattr(studio, pivot))

    assert changes_by(run) == []


def test_the_comparison_sees_what_a_plain_change_of_frame_would_lose(tmp_path):
    make_studio(tmp_path, with_handler=False)
    changes = changes_by(lambda: bpy.context.scene.frame_set(4))
    assert {("MATERIAL Paint", ".roughness"), ("OBJECT Door", '["Parent"]'), ("SCENE Scene", ".camera")} <= set(changes)


@pytest.mark.skipif(bpy.app.version >= (4, 3), reason="the context has an owner only in 4.2")
def test_the_context_is_not_left_pointing_at_the_scene(auto_keying):
    """Once the next file has freed that scene, a script's glTF export would corrupt memory."""
    select(cube())
    other = bpy.data.scenes.new("Other")
    with bpy.context.temp_override(scene=other):
        assert bpy.context.tool_settings
    pivot_rotate.rotate(pivot=PIVOT, angle=1)
    bpy.ops.pivot_rotate.rotate(angle=1)
    bpy.ops.pivot_rotate.animate(angle=1)
    assert bpy.context.id_data == other
