"""Move Hinge, Move Animation Here and Origin to Pivot, against closed forms."""

from math import tau

import bpy
import numpy as np
import pytest

import editing
from editing import key_transform, pose_frames
from hinged import (
    DOORS,
    LEFT,
    OBJECT_DOORS,
    RIGHT,
    UP,
    angle_of,
    corners,
    corners_over,
    door_of,
    hinged,
    line_on,
    opened,
)
from pivot_rotate import (
    PivotWarning,
    animate,
    move_animation,
    move_hinge,
    origin_to_pivot,
    refit_arcs,
    rotate,
    save_pivot,
    saved_pivots,
)
from pivot_rotate.features.arcs.record.lookup import has_entry, is_out_of_date
from support import (
    EASINGS,
    add,
    assert_exact,
    assert_plays,
    constrain,
    cube,
    curves,
    key,
    moved,
    play,
    refused,
    select,
    to_nla,
    turn,
    world,
)

pytestmark = pytest.mark.filterwarnings("error::pivot_rotate.PivotWarning", "ignore:.*pass gimbal lock")

FRAMES = range(1, 42)
# It opens, stands open, and swings half way back.
ANGLES = np.concatenate([1.6 * EASINGS["EASE_IN_OUT"](np.linspace(0, 1, 21)), [1.6] * 9, np.linspace(1.6, 0.8, 11)])
DOWN = (0, 0, -1)


def swinging(kind, **more):
    door, shut = hinged(kind, **more)
    animate(door, "Hinge", angle=1.6, frames=(1, 21), easing="EASE_IN_OUT")
    animate(door, "Hinge", angle=-0.8, frames=(31, 41))
    return door, shut


def assert_swings(door, shut, point=LEFT, axis=UP, frames=FRAMES):
    assert_plays([door], frames, np.array([[opened(shut, angle, point, axis)] for angle in ANGLES]), 2)


def assert_are_still_arcs(door, shut, point=LEFT, axis=UP):
    assert pose_frames(door) == [1, 21, 31, 41] and has_entry(door) and not is_out_of_date(door)
    editing.select_poses(1, 21, 31, 41)
    editing.scale_keys(2, about=1)
    refit_arcs(door)
    assert_swings(door, shut, point, axis, range(1, 82, 2))


@DOORS
@pytest.mark.parametrize("frame", [1, 12, 60])
@pytest.mark.parametrize("axis", [None, DOWN, (1, 0, 0)])
def test_a_moved_hinge_keeps_the_first_pose_the_angles_and_the_timing(kind, frame, axis):
    door, shut = swinging(kind, limits=(0, 2))
    bpy.context.scene.frame_set(frame)
    point, direction = line_on(world(door), RIGHT, axis or UP)
    move_hinge(door, point, axis=direction if axis else None)

    assert_swings(door, shut, RIGHT, axis or UP)
    hinge = saved_pivots(door)["Hinge"]
    assert hinge.point[:] == pytest.approx(line_on(shut, RIGHT)[0], abs=2e-4)
    assert (hinge.angle, hinge.limits) == (pytest.approx(0.8, abs=2e-4), (0, 2))
    assert_are_still_arcs(door, shut, RIGHT, axis or UP)


@pytest.mark.parametrize("old_axis", [UP, DOWN])
@pytest.mark.parametrize("new_axis", [UP, DOWN])
def test_with_no_saved_hinge_the_angles_count_as_they_were_given(old_axis, new_axis):
    shut = world(door := door_of("plain"))
    animate(door, line_on(shut)[0], axis=old_axis, angle=1, frames=(1, 9))
    move_hinge(door, line_on(shut, RIGHT)[0], axis=new_axis)
    assert_exact(play([door], [9]), opened(shut, 1, RIGHT, new_axis))


def test_of_several_hinges_that_at_the_current_frame_moves_and_later_arcs_follow():
    shut = world(door := door_of("quaternion"))
    animate(door, line_on(shut)[0], axis=line_on(shut)[1], angle=1, frames=(1, 9))
    first = opened(shut, 1)
    animate(door, line_on(first, UP, (1, 0, 0))[0], axis=line_on(first, UP, (1, 0, 0))[1], angle=0.5, frames=(9, 17))
    bpy.context.scene.frame_set(4)
    move_hinge(door, line_on(world(door), RIGHT)[0])
    first = opened(shut, 1, RIGHT)
    assert_plays([door], [9, 13, 17], np.array([[opened(first, each, UP, (1, 0, 0))] for each in (0, 0.25, 0.5)]), 2)


def test_saving_a_hinge_again_leaves_the_keys_and_move_hinge_takes_them_there():
    door, shut = swinging("plain")
    save_pivot(door, "Hinge", line_on(shut, RIGHT)[0], axis=DOWN)
    assert_swings(door, shut)
    move_hinge(door, "Hinge")
    assert_swings(door, shut, RIGHT, DOWN)


@pytest.mark.parametrize("is_keyed", [False, True])
def test_move_hinge_with_no_arcs_is_refused(is_keyed):
    door, _ = hinged("plain")
    if is_keyed:
        key(door, 1, location=(0, 0, 0))
        key(door, 9, location=(1, 0, 0))
    with refused("no arcs"):
        move_hinge(door, (0, 0, 0))


def put_elsewhere(door, how):
    if "move" in how:
        door.location = np.add(door.location, (2, -1, 0.5))
    if "turn" in how:
        rotate(door, (1, 1, 1), axis=(0, 0, 1), angle=2)
    if "tilt" in how:
        rotate(door, (1, 1, 1), axis=(1, 2, 0), angle=0.6)
    if "mirror" in how:
        door.scale.x *= -1
    if "widen" in how:
        door.scale.x *= 1.5


@DOORS
@pytest.mark.parametrize("frame", [1, 12])
@pytest.mark.parametrize("how", ["move", "turn", "tilt", "move, mirror", "turn, widen"])
def test_the_motion_goes_to_where_the_target_was_put(kind, frame, how):
    door, _ = swinging(kind)
    bpy.context.scene.frame_set(frame)
    put_elsewhere(door, how)
    shut = opened(world(door), -ANGLES[frame - 1])
    move_animation(door)

    assert_swings(door, shut)
    assert angle_of(door) == pytest.approx(0.8, abs=2e-4)
    assert_are_still_arcs(door, shut)


def test_a_linked_duplicate_gets_a_motion_of_its_own_with_its_keyed_scale():
    door, shut = swinging("plain")
    door.keyframe_insert("scale", frame=1)
    select(door)
    bpy.ops.object.duplicate(linked=True)
    twin = bpy.context.object
    twin.animation_data.action = door.animation_data.action
    put_elsewhere(twin, "move, mirror")
    twins_shut = world(twin)
    move_animation(twin)
    assert_swings(twin, twins_shut)
    assert_swings(door, shut)


def test_a_scale_that_was_applied_is_no_new_scale():
    door, _ = swinging("plain")
    before = corners_over([door], FRAMES)
    bpy.context.scene.frame_set(1)
    select(door)
    bpy.ops.object.transform_apply(location=False, rotation=False)
    door.location.x += 2
    move_animation(door)
    assert corners_over([door], FRAMES) == pytest.approx(before + np.array((2, 0, 0)), abs=3e-4)


@pytest.mark.parametrize("change", ["apply scale", "new origin", "edit the mesh"])
def test_a_mirror_counts_whatever_has_become_of_the_mesh(change):
    door, _ = swinging("plain")
    bpy.context.scene.frame_set(1)
    select(door)
    if change == "apply scale":
        bpy.ops.object.transform_apply(location=False, rotation=False)
    elif change == "new origin":
        origin_to_pivot(door, "Hinge")
    else:
        door.data.vertices[0].co.z -= 0.3
    before = play([door], FRAMES)
    bpy.context.scene.frame_set(1)
    shut = world(door)
    put_elsewhere(door, "move, mirror")
    step = world(door) @ np.linalg.inv(shut)
    move_animation(door)
    assert_plays([door], FRAMES, step @ before, 4)


def test_the_moved_motion_stays_on_a_parent_that_turns_for_ever():
    door, _ = swinging("child")
    animate(door.parent, (0, 0, 0), angle=tau, frames=(1, 31), repeat=True)
    bpy.context.scene.frame_set(1)
    put_elsewhere(door, "move, turn")
    shut_in_parent = np.linalg.inv(world(door.parent)) @ world(door)
    move_animation(door)
    parents = play([door.parent], FRAMES)[:, 0]
    expected = [[opened(parent @ shut_in_parent, angle)] for parent, angle in zip(parents, ANGLES)]
    assert_plays([door], FRAMES, np.array(expected), 4)


def test_move_animation_says_when_there_is_nothing_to_move():
    door, _ = hinged("plain")
    with refused("no keys"):
        move_animation(door)
    animate(door, "Hinge", angle=1, frames=(1, 9))
    with pytest.warns(PivotWarning, match="nothing to move"):
        move_animation(door)


def location_curves(obj):
    return [curve for curve in curves(obj) if curve.data_path == "location"]


@OBJECT_DOORS
@pytest.mark.parametrize("frame", [1, 12])
def test_an_origin_on_the_hinge_keeps_every_frame_and_leaves_rotation_keys_alone(kind, frame):
    door, shut = swinging(kind)
    handle = cube("Handle", parent=door, scale=(0.1, 0.1, 0.1))
    key(handle, 1, location=(0, 0, 0))
    key(handle, 30, location=(0, 0, 0.5))
    constrain(knocker := cube("Knocker", location=(0.5, 0, 0)), "CHILD_OF", target=door)
    other_user = add("Other", door.data)
    everything = [door, handle, knocker, other_user]
    before = corners_over(everything, FRAMES)

    bpy.context.scene.frame_set(frame)
    origin_to_pivot(door, "Hinge")
    assert corners_over(everything, FRAMES) == pytest.approx(before, abs=1e-3)
    assert not location_curves(door)
    assert world(door)[:3, 3] == pytest.approx(line_on(shut)[0], abs=2e-4)
    assert saved_pivots(door)["Hinge"].point[:] == pytest.approx(line_on(shut)[0], abs=2e-4)
    assert angle_of(door) == pytest.approx(0.8, abs=2e-4)
    assert_are_still_arcs(door, shut @ turn_to(LEFT), (0, 0, 0))
    assert not location_curves(door)


def turn_to(point):
    matrix = np.eye(4)
    matrix[:3, 3] = point
    return matrix


@pytest.mark.parametrize("keys", ["none", "plain", "strip", "cycle", "scale"])
def test_any_motion_stays_under_a_new_origin(keys):
    door = door_of("child")
    mesh = door.data
    if keys == "cycle":
        animate(door, "BOUNDS", axis="X", angle=tau, frames=(1, 17), repeat=True)
    elif keys != "none":
        key(door, 1, location=(0, 0, 0), rotation_euler=(0, 0, 0), scale=door.scale)
        key(door, 30, location=(1, 2, 0), rotation_euler=(0.5, 0, 2), scale=door.scale * (2 if keys == "scale" else 1))
    if keys == "strip":
        to_nla(door)
    before = corners_over([door], FRAMES)
    corner = corners(door)[3]
    origin_to_pivot(door, corner)
    assert world(door)[:3, 3] == pytest.approx(corner, abs=2e-4)
    assert corners_over([door], FRAMES) == pytest.approx(before, abs=1e-3)
    assert door.data == mesh and len(bpy.data.meshes) == 1


def test_linked_doors_that_get_the_same_origin_stay_linked_and_a_child_among_them_stays_put():
    door, _ = swinging("plain")
    leaf = add("Leaf", door.data, parent=door, location=(2, 0, 0), rotation_euler=(0, 0, 0))
    save_pivot(leaf, "Hinge", line_on(world(leaf))[0], axis="Z")
    before = corners_over([door, leaf], FRAMES)
    origin_to_pivot([door, leaf], "Hinge")
    assert corners_over([door, leaf], FRAMES) == pytest.approx(before, abs=1e-3)
    assert leaf.data == door.data


def test_a_pose_that_is_not_keyed_yet_stays():
    door, _ = swinging("plain")
    rotate(door, "Hinge", angle=0.3)
    before = corners(door)
    origin_to_pivot(door, (0, 0, 0))
    assert corners(door) == pytest.approx(before, abs=2e-4)


@pytest.mark.parametrize("user", ["mirror", "constraint"])
def test_what_goes_by_the_origin_is_refused(user):
    door, _ = swinging("plain")
    mesh = door.data
    if user == "mirror":
        door.modifiers.new("Mirror", "MIRROR")
    else:
        constrain(add("Lamp"), "COPY_LOCATION", target=door)
    before = corners(door)
    with refused("Mirror" if user == "mirror" else '"Lamp" would move'):
        origin_to_pivot(door, "Hinge")
    assert door.data == mesh and (corners(door) == before).all()


def test_an_origin_on_data_from_a_library_is_refused(tmp_path):
    path = str(tmp_path / "library.blend")
    bpy.data.libraries.write(path, {cube("Source").data})
    with bpy.data.libraries.load(path, link=True) as (_, linked):
        linked.meshes = ["Source"]
    door = add("Door", linked.meshes[0])
    with refused("comes from a library"):
        origin_to_pivot(door, (0, 0, 0))


@pytest.mark.usefixtures("settings")
@pytest.mark.parametrize("is_keyed_whole", [False, True])
@pytest.mark.parametrize("new_origins", [[LEFT], [(0.3, 0, 1)], [(0, 1, 1), RIGHT]])
def test_keys_that_set_origin_has_displaced_are_told_of_and_put_right(is_keyed_whole, new_origins):
    door, shut = hinged("plain")
    if is_keyed_whole:
        key_transform(door, 1)
    animate(door, "Hinge", angle=1.6, frames=(1, 21))
    before = corners_over([door], FRAMES)
    bpy.context.scene.frame_set(1)
    select(door)
    for origin in new_origins:
        bpy.context.scene.cursor.location = moved(shut, origin)[0]
        bpy.ops.object.origin_set(type="ORIGIN_CURSOR")
    assert abs(corners_over([door], FRAMES) - before).max() > 0.1

    with pytest.warns(PivotWarning, match="Set Origin has displaced its keys. Origin to Pivot"):
        rotate(door, "Hinge", angle=0)
    origin_to_pivot(door, "Hinge")
    assert corners_over([door], FRAMES) == pytest.approx(before, abs=3e-4)
    rotate(door, "Hinge", angle=0)


@pytest.mark.usefixtures("settings")
def test_set_origin_before_keying_is_no_fault():
    door, shut = hinged("plain")
    select(door)
    bpy.ops.object.origin_set(type="ORIGIN_CURSOR")
    before = corners(door)
    animate(door, "Hinge", angle=1, frames=(1, 9))
    animate(door, "Hinge", angle=1, frames=(9, 17))
    assert corners_over([door], [17])[0] == pytest.approx(moved(turn(*line_on(shut), 2), before), abs=3e-4)


@pytest.mark.parametrize("is_moved_first", [False, True])
def test_a_door_that_was_moved_beside_set_origin_stays_where_it_was_put(is_moved_first):
    door, _ = swinging("plain")
    origin_to_pivot(door, "Hinge")
    wanted = corners_over([door], FRAMES) + np.array((0, 2, 0))
    bpy.context.scene.frame_set(1)
    select(door)
    door.location.y += 2 * is_moved_first
    bpy.context.view_layer.update()
    bpy.ops.object.origin_set(type="ORIGIN_GEOMETRY")
    door.location.y += 2 * (not is_moved_first)
    origin_to_pivot(door, "Hinge")
    assert corners_over([door], FRAMES) == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize("change", ["turned", "mirrored"])
def test_move_animation_says_what_plain_keys_cannot_follow(change):
    box = cube(rotation_euler=(0, 0, 0))
    key(box, 9, location=(2, 0, 0))
    key(box, 1, location=(0, 0, 0))
    box.location.x = 3
    box.rotation_euler.z, box.scale.x = (1, 1) if change == "turned" else (0, -1)
    with pytest.warns(PivotWarning, match=f"if you have just {change} it"):
        move_animation(box)


@pytest.mark.parametrize("unseen", ["animated", "hidden", "stashed"])
def test_a_new_origin_warns_of_what_it_cannot_check(unseen):
    door, _ = swinging("plain")
    bpy.context.scene.frame_set(1)
    if unseen == "stashed":
        to_nla(door)
        door.animation_data.nla_tracks[0].mute = True
    else:
        modifier = door.modifiers.new("Twist", "SIMPLE_DEFORM")
        modifier.show_viewport = unseen != "hidden"
        for frame, angle in ((30, 1.0), (1, 0.0)) if unseen == "animated" else ():
            key(modifier, frame, angle=angle)
    with pytest.warns(PivotWarning, match=unseen):
        origin_to_pivot(door, "Hinge")


def test_a_new_origin_is_refused_under_instances_and_a_constraint_that_comes_in_later():
    door, _ = hinged("plain")
    constrain(follower := add("Follower"), "COPY_LOCATION", target=door)
    for frame, influence in ((30, 1), (10, 0)):
        key(follower.constraints[0], frame, influence=influence)
    with refused("Follower", "would move"):
        origin_to_pivot(door, "Hinge")

    cube("Stud", parent=door)
    door.instance_type = "VERTS"
    with refused("instanced"):
        origin_to_pivot(door, "Hinge")


@pytest.mark.parametrize("kind", ["child", "mirrored parent"])
def test_a_second_turn_over_the_same_frames_is_an_arc_under_a_parent_that_moves(kind):
    door, _ = hinged(kind)
    key(door.parent, 40, rotation_euler=(1, 0.5, 0.3))
    key(door.parent, 1, rotation_euler=(0, 0, 0))
    shut = play([door], FRAMES)[:, 0]
    for angle in (-0.46, 1.3):
        animate(door, "Hinge", angle=angle, frames=(5, 25), easing="LINEAR")
    move_hinge(door, line_on(world(door), RIGHT)[0])
    angles = np.interp(FRAMES, (5, 25), (0, 0.84))
    assert_plays([door], FRAMES, np.array([[opened(*each, RIGHT)] for each in zip(shut, angles)]), 4)


def test_a_scale_that_may_have_been_applied_to_an_edited_mesh_is_told_of():
    door, _ = swinging("mirrored")
    bpy.context.scene.frame_set(1)
    door.data.vertices[0].co.z -= 0.3
    door.scale = 1, 1, 1
    put_elsewhere(door, "move")
    with pytest.warns(PivotWarning, match="taken for Apply Scale"):
        move_animation(door)
