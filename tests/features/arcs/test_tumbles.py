"""Turns on the floor that are keyed, and then edited."""

import json
import warnings
from math import pi, radians, tau

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from tipping import SHAPES, SLANTED, Standing, X, Y, bottle, crate, plain_cube, points_of, thing

from editing import (
    RECORD,
    REFITS,
    delete,
    duplicate_keys,
    eased,
    in_graph_editor,
    key_transform,
    mirror_keys,
    move_keys,
    paste_keys,
    pose_frames,
    refitted,
    scale_keys,
    select_all,
    select_keys,
    select_poses,
    set_handle_type,
)
from pivot_rotate import (
    PivotWarning,
    animate,
    arc_between_keys,
    move_animation,
    move_hinge,
    origin_to_pivot,
    refit_arcs,
    rotate,
    rotate_animation,
)
from pivot_rotate.features import arcs
from pivot_rotate.scene import carried
from support import add, assert_exact, configure, curves, key, moved, play, refused, rig, select, select_bones, turn

pytestmark = pytest.mark.usefixtures("settings")

ROTATION_MODES = pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
QUARTER = pi / 2


def timing_curve(item):
    """The Pivot Angle, or else the one Euler channel that turns."""
    by_rank = sorted(curves(item.id_data), key=lambda curve: "Pivot Angle" not in curve.data_path)
    return by_rank[0] if "Pivot Angle" in by_rank[0].data_path else turning_euler(by_rank)


def turning_euler(found):
    eulers = [curve for curve in found if curve.data_path == "rotation_euler"]
    return max(eulers, key=lambda curve: np.ptp([point.co.y for point in curve.keyframe_points]))


def drag_angle(item, frame, by):
    """Drag one key of the angle curve up or down in the Graph Editor."""
    select_keys(lambda point: False)
    curve = timing_curve(item)
    point = next(point for point in curve.keyframe_points if point.co.x == frame)
    point.select_control_point = point.select_left_handle = point.select_right_handle = True
    with in_graph_editor():
        bpy.ops.transform.translate(value=(0, np.degrees(by), 0))


def press_rotate(frame, axis, angle):
    bpy.context.scene.frame_set(frame)
    bpy.ops.pivot_rotate.rotate(pivot_type="FLOOR", axis_vector=axis, angle=angle)


def press_animate(frames, axis, angle):
    bpy.ops.pivot_rotate.animate(pivot_type="FLOOR", axis_vector=axis, angle=angle, frames=frames, replace=True)


def standing_crate(mode="QUATERNION"):
    box = thing("crate")
    box.rotation_mode = mode
    return Standing(box)


def two_tumbles(mode="QUATERNION"):
    standing = standing_crate(mode)
    animate(standing.item, "FLOOR", axis="Y", angle=QUARTER, frames=(1, 11))
    animate(standing.item, "FLOOR", axis="X", angle=pi, frames=(11, 21))
    return standing


def assert_two_tumbles(standing, first, second, first_axis=Y):
    assert standing.assert_rolls(1, 11, first_axis)[-1] == pytest.approx(first, abs=1e-4)
    assert standing.assert_rolls(11, 21, X, after=[(first_axis, first)])[-1] == pytest.approx(second, abs=1e-4)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize(("axis", "degrees"), [(Y, 400), (X, -130), (SLANTED, -380)])
def test_it_rolls_at_every_frame_and_after_each_retime(name, axis, degrees):
    standing = Standing(thing(name))
    obj, angle = standing.item, radians(degrees)
    obj.rotation_mode = "QUATERNION" if axis == SLANTED else obj.rotation_mode
    animate(obj, "FLOOR", axis=axis, angle=angle, frames=(1, 13), easing="EASE_IN_OUT")
    standing.assert_rolls(1, 13, axis, angles=angle * eased(25))
    assert pose_frames(obj) == [1, 13]

    select_poses(13)
    move_keys(4)
    refit_arcs(obj)
    assert standing.assert_rolls(1, 17, axis)[-1] == pytest.approx(angle, abs=1e-4)

    select_all()
    scale_keys(0.75, about=1)
    refit_arcs(obj)
    assert standing.assert_rolls(1, 13, axis)[-1] == pytest.approx(angle, abs=1e-4)

    select_all()
    mirror_keys(about=7)
    refit_arcs(obj)
    assert standing.assert_rolls(1, 13, axis, after=[(axis, angle)])[-1] == pytest.approx(-angle, abs=1e-4)
    assert pose_frames(obj) == [1, 13]


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize(("axis", "degrees"), [(Y, 400), (SLANTED, -130)])
def test_it_comes_back_from_gltf_on_the_floor(name, axis, degrees, tmp_path):
    standing = Standing(thing(name))
    standing.item.rotation_mode = "QUATERNION"
    animate(standing.item, "FLOOR", axis=axis, angle=radians(degrees), frames=(1, 13))
    path = str(tmp_path / "tumble.glb")
    bpy.ops.export_scene.gltf(filepath=path, export_apply=True)
    for obj in list(bpy.data.objects):
        bpy.data.objects.remove(obj)
    bpy.ops.import_scene.gltf(filepath=path)

    (back,) = (obj for obj in bpy.data.objects if obj.parent is None)
    for frame, share in enumerate(np.linspace(0, 1, 13), 1):
        (played,) = play([back], [frame])[0]
        np.testing.assert_allclose(played, standing.after((axis, radians(degrees) * share)), atol=3e-4)
        assert points_of(back)[:, 2].min() == pytest.approx(standing.floor, abs=2e-4)


@ROTATION_MODES
@pytest.mark.parametrize("is_auto_keyed", [True, False])
def test_a_posed_bottle_rocks_through_upright_without_stalling(mode, is_auto_keyed):
    standing = Standing(configure(bottle(), rotation_mode=mode))
    obj = standing.item
    select(obj)
    hinge_empty = add("Hinge")
    key_transform(obj, 1)
    bpy.context.tool_settings.use_keyframe_insert_auto = is_auto_keyed
    for frame, step, degrees in [(1, 15, 15), (11, -25, -10), (21, 10, 0)]:
        press_rotate(frame, Y, radians(step))
        if not is_auto_keyed:
            key_transform(obj, frame)
            arcs.refit_edited(arcs.due_for_refit({obj.animation_data.action.session_uid}))
        key(hinge_empty, frame, rotation_euler=(0, radians(degrees), 0))

    wanted = [curves(hinge_empty)[1].evaluate(time / 2) for time in range(2, 43)]
    standing.assert_rolls(1, 21, Y, angles=wanted)
    assert [point.co.x for point in timing_curve(obj).keyframe_points] == [1, 11, 21]


@ROTATION_MODES
@REFITS
def test_a_key_of_the_angle_curve_is_dragged_past_more_edges(mode, refit):
    standing = standing_crate(mode)
    animate(standing.item, "FLOOR", axis="Y", angle=1, frames=(1, 21))
    drag_angle(standing.item, 21, by=7)
    assert refitted(standing.item, refit) == []
    assert standing.assert_rolls(1, 21, Y)[-1] == pytest.approx(8, abs=1e-4)


@ROTATION_MODES
def test_a_second_tumble_sets_off_in_another_direction(mode):
    assert_two_tumbles(two_tumbles(mode), QUARTER, pi)


@REFITS
@pytest.mark.parametrize("by", [QUARTER, -0.4, tau])
def test_the_second_tumble_follows_a_dragged_angle(refit, by):
    standing = two_tumbles()
    drag_angle(standing.item, 11, by)
    assert refitted(standing.item, refit) == []
    assert_two_tumbles(standing, QUARTER + by, pi - by)


@pytest.mark.parametrize("by", [QUARTER, tau])
def test_the_second_tumble_follows_a_pose_that_is_tipped_further(by):
    standing = two_tumbles()
    bpy.context.tool_settings.use_keyframe_insert_auto = True
    press_rotate(11, Y, by)
    assert_two_tumbles(standing, QUARTER + by, pi)


@pytest.mark.parametrize(("axis", "angle"), [(Y, pi), (SLANTED, 1), (Y, -QUARTER)])
def test_the_second_tumble_follows_when_the_first_is_keyed_again(axis, angle):
    standing = two_tumbles()
    press_animate((1, 11), axis, angle)
    assert_two_tumbles(standing, angle, pi, first_axis=axis)
    assert pose_frames(standing.item) == [1, 11, 21]


@pytest.mark.parametrize("second", [tau, -2 * tau])
def test_whole_turns_in_another_direction_move_along_too(second):
    standing = standing_crate()
    press_animate((1, 11), Y, QUARTER)
    press_animate((11, 21), X, second)
    press_animate((1, 11), Y, -QUARTER)
    assert_two_tumbles(standing, -QUARTER, second)


@pytest.mark.parametrize(("old_axis", "new_axis"), [(X, Y), (Y, X)])
def test_a_change_of_course_leaves_the_next_tumble_its_angle(old_axis, new_axis):
    standing = standing_crate()
    press_animate((1, 11), old_axis, QUARTER)
    press_animate((11, 21), X, pi)
    press_animate((1, 11), new_axis, 1)
    assert_two_tumbles(standing, 1, pi, first_axis=new_axis)


@pytest.mark.parametrize("how", ["keyed again", "posed"])
def test_a_spin_between_two_tumbles_moves_along(how):
    standing = standing_crate()
    box = standing.item
    animate(box, "FLOOR", axis="Y", angle=pi, frames=(1, 11))
    animate(box, "BOUNDS", axis="Z", angle=1, frames=(11, 21))
    animate(box, "FLOOR", axis="Y", angle=2, frames=(21, 31))
    if how == "posed":
        bpy.context.tool_settings.use_keyframe_insert_auto = True
        press_rotate(11, Y, -QUARTER)
    else:
        press_animate((1, 11), Y, QUARTER)

    fallen = standing.after((Y, QUARTER))
    for frame in range(11, 22):
        assert_exact(play([box], [frame])[0], turn(fallen[:3, 3], (0, 0, 1), (frame - 11) / 10) @ fallen)
    assert Standing(box).assert_rolls(21, 31, Y)[-1] == pytest.approx(2, abs=1e-4)


@pytest.mark.parametrize("how", ["keyed again", "dragged"])
def test_a_turn_that_cannot_move_along_is_told_of(how, capfd):
    box = standing_crate().item
    animate(box, "FLOOR", axis="Y", angle=pi, frames=(1, 11))
    animate(box, "BOUNDS", axis="X", angle=1, frames=(11, 21))
    if how == "dragged":
        drag_angle(box, 11, by=-1)
        bpy.ops.pivot_rotate.refit_arcs()
    else:
        press_animate((1, 11), Y, QUARTER)
    assert "cannot move along" in capfd.readouterr().out


def test_moving_along_with_another_shape_is_told_of():
    box = two_tumbles().item
    box.modifiers["Bevel"].width = 0.4
    drag_angle(box, 11, by=1)
    (said,) = refitted(box, "script")
    assert "not the one that it was keyed with" in said


def test_a_spin_before_the_pose_is_keyed_is_told_of():
    box = standing_crate().item
    key_transform(box, 1)
    press_rotate(11, Y, QUARTER)
    bpy.ops.pivot_rotate.rotate(pivot_type="ORIGIN", axis="Z", angle=0.3)
    key_transform(box, 11)
    (said,) = refitted(box, "automatic")
    assert "slides, sinks or floats" in said


@pytest.mark.parametrize(
    ("size", "frames", "words"), [(0.5, (1, 21), "turned or scaled"), (0, (21, 31), "shape changes")]
)
def test_a_keyed_scale_is_told_of(size, frames, words):
    box = crate()
    key(box, 1, scale=(size, size, size))
    key(box, 11, scale=(1, 1, 1))
    bpy.context.scene.frame_set(1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        animate(box, "FLOOR", axis="Y", angle=2, frames=frames)
    assert any(words in str(each.message) for each in caught)


def test_move_hinge_tells_of_a_scale_that_its_keys_will_take_back():
    box = two_tumbles().item
    key(box, 1, scale=box.scale[:])
    box.scale *= 2
    with pytest.warns(PivotWarning, match="shape changes"):
        move_hinge(box, "FLOOR")


def test_a_child_that_sticks_out_during_a_posed_tumble_is_told_of(capfd):
    box = standing_crate().item
    leg = configure(plain_cube(scale=(0.2, 0.2, 0.2)), parent=box)
    for frame, height in ((3, 0), (5, -3), (7, 0)):
        key(leg, frame, location=(0, 0, height))
    key_transform(box, 1)
    bpy.context.tool_settings.use_keyframe_insert_auto = True
    press_rotate(101, Y, 2)
    assert "below the floor at frame 5" in capfd.readouterr().out


def test_a_tilted_floor_is_told_of_and_move_hinge_levels_it():
    box = two_tumbles().item
    bpy.context.scene.frame_set(1)
    rotate(box, "FLOOR", axis="Y", angle=0.3)
    standing = Standing(box)
    with pytest.warns(PivotWarning, match="not level at frame 1"):
        move_animation(box)
    assert "tilted" in arcs.why_off_floor(box)
    move_hinge(box, "FLOOR")
    assert_two_tumbles(standing, QUARTER, pi)
    assert arcs.why_off_floor(box) is None


def test_a_course_that_would_shear_it_is_refused():
    box = crate(parent=add("Parent", rotation_euler=(0, 0, 0), scale=(1, 3, 1)))
    animate(box, "FLOOR", axis="Y", angle=2, frames=(1, 11))
    with refused("scaled unevenly"):
        move_hinge(box, "FLOOR", axis="X")


def test_a_hold_follows_a_new_origin():
    box = standing_crate().item
    animate(box, "FLOOR", axis="Y", angle=QUARTER, frames=(1, 11))
    animate(box, "FLOOR", axis="Y", angle=QUARTER, frames=(19, 27))
    move_hinge(box, "FLOOR")
    origin_to_pivot(box, (1.2, 2, 0))
    standing = Standing(box)
    drag_angle(box, 11, by=0.7)
    refit_arcs(box)
    assert standing.assert_rolls(1, 27, Y)[-1] == pytest.approx(pi, abs=1e-4)


def test_a_hold_that_is_all_that_is_left_follows_a_new_origin():
    box = standing_crate().item
    for angle in (QUARTER, -QUARTER):
        animate(box, "FLOOR", axis="Y", angle=angle, frames=(1, 11))
    origin_to_pivot(box, (1.2, 2, 0))
    standing = Standing(box)
    drag_angle(box, 11, by=2)
    refit_arcs(box)
    assert standing.assert_rolls(1, 11, Y)[-1] == pytest.approx(2, abs=1e-4)


def tumble_and_slide(mode="QUATERNION"):
    standing = standing_crate(mode)
    box = standing.item
    press_animate((1, 11), Y, QUARTER)
    bpy.context.scene.frame_set(21)
    box.location.x += 2
    key_transform(box, 21)
    refit_arcs(box)
    return standing


def assert_slides(standing, start, first=11):
    for matrix in play([standing.item], range(first, 22))[:, 0]:
        np.testing.assert_allclose(matrix[:3, :3], start[:3, :3], atol=1e-4)
        np.testing.assert_allclose(matrix[1:3, 3], start[1:3, 3], atol=1e-4)
    assert matrix[0, 3] == pytest.approx(start[0, 3] + 2, abs=1e-4)


@pytest.mark.parametrize(("axis", "angle"), [(Y, pi), (Y, -QUARTER), (X, QUARTER), (Y, tau)])
def test_a_slide_sets_off_from_a_tumble_that_is_keyed_again(axis, angle):
    standing = tumble_and_slide()
    press_animate((1, 11), axis, angle)
    standing.assert_rolls(1, 11, axis)
    assert_slides(standing, standing.after((axis, angle)))


def test_a_slide_that_was_keyed_first_sets_off_from_a_new_tumble():
    standing = standing_crate("XYZ")
    box = standing.item
    for frame, step in ((1, 0), (11, 0), (21, 2)):
        box.location.x += step
        key_transform(box, frame)
    press_animate((1, 11), Y, QUARTER)
    assert_slides(standing, standing.after((Y, QUARTER)))


@REFITS
def test_a_refit_leaves_a_slide_where_the_user_keyed_it_and_says_so(refit):
    box = tumble_and_slide().item
    drag_angle(box, 11, by=1)
    (said,) = refitted(box, refit)
    assert "after frame 11 cannot move along" in said


@pytest.mark.filterwarnings("ignore:.*slides as it rolls")
def test_a_tumble_within_a_slide_tells_of_the_rest_of_that():
    box = crate()
    key(box, 1, location=(0, 0, 0))
    key(box, 41, location=(3, 0, 0))
    with pytest.warns(PivotWarning, match="after frame 21 cannot move along"):
        animate(box, "FLOOR", axis="Y", angle=QUARTER, frames=(11, 21))


@pytest.mark.parametrize("how", ["keyed again", "move hinge", "dragged"])
def test_a_spin_keeps_its_place_on_the_part_and_stays_upright(how):
    box = standing_crate().item
    box.data.transform(Matrix.Translation((0, 0, 1)))
    standing = Standing(box)
    animate(box, "FLOOR", axis="Y", angle=pi, frames=(1, 11))
    animate(box, "BOUNDS", axis="Z", angle=1, frames=(11, 21))
    animate(box, "FLOOR", axis="X", angle=1, frames=(21, 31))
    if how == "keyed again":
        press_animate((1, 11), Y, QUARTER)
    elif how == "move hinge":
        bpy.context.scene.frame_set(11)
        move_hinge(box, "FLOOR", axis=SLANTED)
    else:
        drag_angle(box, 21, by=0.5)
        refit_arcs(box)

    places = [moved(each @ np.linalg.inv(standing.world), standing.points) for (each,) in play([box], range(1, 32))]
    np.testing.assert_allclose([points[:, 2].min() for points in places], standing.floor, atol=2e-4)
    assert np.ptp([points.mean(0) for points in places[10:21]], axis=0).max() < 3e-4


@ROTATION_MODES
@pytest.mark.parametrize("was_keyed", [False, True])
def test_a_new_direction_that_is_keyed_by_hand_leaves_the_earlier_tumble(mode, was_keyed):
    standing = standing_crate(mode)
    if was_keyed:
        key_transform(standing.item, 1)
    animate(standing.item, "FLOOR", axis="Y", angle=0.5, frames=(1, 11))
    press_rotate(21, X, 0.4)
    key_transform(standing.item, 21)
    assert refitted(standing.item, "automatic") == []
    assert_two_tumbles(standing, 0.5, 0.4)


def test_move_hinge_levels_a_floor_that_was_tilted_along_the_axis():
    box = standing_crate().item
    animate(box, "FLOOR", axis="Y", angle=2, frames=(1, 11))
    bpy.context.scene.frame_set(1)
    rotate(box, "FLOOR", axis="X", angle=0.3)
    standing = Standing(box)
    with pytest.warns(PivotWarning, match="not level"):
        move_animation(box)
    move_hinge(box, "FLOOR")
    assert standing.assert_rolls(1, 11, Y)[-1] == pytest.approx(2, abs=1e-4)


def test_a_tumble_that_moves_along_is_checked_too(capfd):
    box = standing_crate().item
    press_animate((1, 11), Y, 0.2)
    press_animate((11, 21), X, 0.3)
    leg = configure(plain_cube(scale=(0.2, 0.2, 0.2)), parent=box)
    for frame, height in ((13, 0), (16, 3), (19, 0)):
        key(leg, frame, location=(0, 0, height))
    bpy.context.scene.frame_set(1)
    press_animate((1, 11), Y, pi)
    assert "below the floor at frame 16" in capfd.readouterr().out


@pytest.mark.parametrize("mode", ["QUATERNION", "AXIS_ANGLE"])
def test_a_slide_sets_off_from_a_spin_that_is_keyed_again(mode):
    standing = standing_crate(mode)
    box = standing.item
    press_animate((1, 6), Y, QUARTER)
    bpy.ops.pivot_rotate.animate(pivot_type="ORIGIN", axis="Z", angle=-1, frames=(6, 11))
    bpy.context.scene.frame_set(21)
    box.location.x += 2
    key_transform(box, 21)
    bpy.ops.pivot_rotate.animate(pivot_type="ORIGIN", axis="Z", angle=1, frames=(6, 11), replace=True)
    fallen = standing.after((Y, QUARTER))
    assert_slides(standing, turn(fallen[:3, 3], (0, 0, 1), 1) @ fallen)


def test_dragging_the_angle_of_a_slide_too_is_told_of():
    box = tumble_and_slide("XYZ").item
    for frame in (11, 21):
        drag_angle(box, frame, by=0.5)
    assert any("cannot move along" in said for said in refitted(box, "script"))


def test_a_tumble_keeps_its_angle_even_if_its_old_end_is_still_on_its_course():
    standing = standing_crate()
    for first, axis, angle in ((1, X, QUARTER), (11, Y, tau), (21, X, 1)):
        press_animate((first, first + 10), axis, angle)
    bpy.context.tool_settings.use_keyframe_insert_auto = True
    press_rotate(11, X, -pi)
    assert standing.assert_rolls(21, 31, X, after=[(X, -QUARTER), (Y, tau)])[-1] == pytest.approx(1, abs=1e-4)


def test_a_later_key_on_a_channel_that_moved_earlier_leaves_the_tumble():
    box = standing_crate().item
    key_transform(box, -9)
    box.location.y += 1
    key_transform(box, 1)
    standing = Standing(box)
    press_animate((1, 11), Y, 0.5)
    press_rotate(21, X, 0.4)
    key_transform(box, 21)
    assert refitted(box, "automatic") == []
    assert_two_tumbles(standing, 0.5, 0.4)


@pytest.mark.parametrize("switch", ["lock", "mute"])
def test_a_channel_that_no_tumble_moves_may_be_locked_or_muted(switch):
    standing = standing_crate()
    press_animate((1, 11), Y, 1)
    sideways = next(each for each in curves(standing.item) if (each.data_path, each.array_index) == ("location", 1))
    setattr(sideways, switch, True)
    press_animate((11, 21), Y, 2)
    assert standing.assert_rolls(1, 21, Y)[-1] == pytest.approx(3, abs=1e-4)


def slides_and_tumbles(mode="QUATERNION"):
    """A slide from frame 1, a tumble from 11, a slide from 21, and a tumble from 31 to 41."""
    standing = standing_crate(mode)
    box = standing.item
    key_transform(box, 1)
    for frame in (11, 31):
        bpy.context.scene.frame_set(frame)
        box.location.x += 2
        key_transform(box, frame)
        refitted(box, "automatic")
        press_animate((frame, frame + 10), Y, QUARTER)
    return standing


def furthest_from_floor(standing, last):
    played = play([standing.item], range(1, last + 1))[:, 0] @ np.linalg.inv(standing.world)
    return max(abs(moved(each, standing.points)[:, 2].min() - standing.floor) for each in played)


@ROTATION_MODES
@pytest.mark.parametrize("frames", [(11,), (21,), (31,), (41,), (11, 21), (31, 41), (21, 31, 41), (11, 21, 31, 41)])
def test_dragged_angles_among_slides_keep_to_the_floor_or_say_so(mode, frames):
    standing = slides_and_tumbles(mode)
    for frame in frames:
        drag_angle(standing.item, frame, by=0.5)
    said = refitted(standing.item, "automatic")
    stays_on_floor = frames in [(41,), (21, 31, 41)]  # the second tips both ends of a slide alike
    assert (furthest_from_floor(standing, 41) < 2e-4) == stays_on_floor
    assert stays_on_floor or any("sink" in each for each in said)


def tumble_that_slides():
    """The last tumble sets off from 1 m further on, and ends where it did."""
    standing = slides_and_tumbles()
    box = standing.item
    bpy.context.scene.frame_set(31)
    box.location.x += 1
    key_transform(box, 31)
    (said,) = refitted(box, "automatic")
    assert "slides, sinks or floats" in said
    return standing


def test_move_hinge_lets_a_tumble_set_off_from_a_longer_slide():
    standing = tumble_that_slides()
    further = Standing(standing.item)
    with pytest.warns(PivotWarning, match="also slid after frame 31, and now only rolls"):
        move_hinge(standing.item, "FLOOR")
    assert further.assert_rolls(31, 41, Y)[-1] == pytest.approx(QUARTER, abs=1e-4)
    assert furthest_from_floor(standing, 41) < 2e-4


def test_a_new_scale_keeps_the_slide_within_a_tumble():
    box = tumble_that_slides().item
    before = play([box], [31, 41])[:, 0, :3, 3]
    bpy.context.scene.frame_set(1)
    box.scale.y *= 2  # along the axis, which leaves the outline as it is
    with pytest.warns(PivotWarning, match="plain keys"):
        move_animation(box)
    after = play([box], [31, 41])[:, 0, :3, 3]
    assert after[1] - after[0] == pytest.approx(before[1] - before[0], abs=1e-4)


def test_keying_one_pose_tells_that_the_later_ones_have_moved_along():
    standing = two_tumbles()
    press_rotate(11, Y, 0.5)
    key_transform(standing.item, 11)
    (said,) = refitted(standing.item, "automatic")
    assert "moved along, up to frame 21" in said
    assert_two_tumbles(standing, QUARTER + 0.5, pi)


def test_a_new_shape_that_only_a_later_tumble_meets_is_told_of():
    box = two_tumbles().item
    bpy.context.scene.frame_set(1)
    box.modifiers.clear()
    move_hinge(box, "FLOOR")
    for vertex in box.data.vertices:
        vertex.co.y *= 1.5  # along the first tumble's axis
    box.data.update()
    bpy.context.view_layer.update()
    carried.forget()
    assert "shape has changed" in arcs.why_off_floor(box)


def test_a_script_adds_to_a_tumble():
    standing = standing_crate()
    for angle in (2, 3):
        animate(standing.item, "FLOOR", axis="Y", angle=angle, frames=(1, 13))
    standing.assert_rolls(1, 13, Y, angles=np.linspace(0, 5, 25))
    assert pose_frames(standing.item) == [1, 13]


@REFITS
def test_deleting_the_pose_between_two_directions_is_told_of(refit):
    standing = two_tumbles()
    delete(standing.item, 11)
    (said,) = refitted(standing.item, refit)
    assert "slides, sinks or floats" in said


def test_a_pose_that_is_moved_on_slides_and_says_so():
    standing = standing_crate()
    obj = standing.item
    animate(obj, "FLOOR", axis="Y", angle=3, frames=(1, 13))
    bpy.context.scene.frame_set(13)
    obj.location.x += 0.5
    key_transform(obj, 13)
    (said,) = refitted(obj, "script")
    assert "slides" in said
    for (matrix,) in play([obj], range(1, 14)):
        lowest = moved(matrix @ np.linalg.inv(standing.world), standing.points)[:, 2].min()
        assert lowest == pytest.approx(standing.floor, abs=2e-4)


def test_a_bone_and_an_empty_keep_to_the_floor():
    armature, root = rig(), add("Root", scale=(1, 1, 1))
    bone = armature.pose.bones["Hand"]
    on_bone = configure(crate(), parent=armature, parent_type="BONE", parent_bone="Hand")
    crate().parent = root
    root.rotation_mode = "QUATERNION"
    for standing in (Standing(bone, points_of(on_bone)), Standing(root)):
        animate(standing.item, "FLOOR", axis=SLANTED, angle=4, frames=(1, 11))
        select_poses(11)
        move_keys(4)
        refit_arcs(standing.item)
        assert standing.assert_rolls(1, 15, SLANTED)[-1] == pytest.approx(4, abs=1e-4)
    select_bones(bone)
    assert arcs.why_off_floor(bone) is None


@ROTATION_MODES
def test_a_whole_turn_repeats_and_goes_on(mode):
    standing = standing_crate(mode)
    animate(standing.item, "FLOOR", axis="Y", angle=tau, frames=(1, 13), easing="LINEAR", repeat=True)
    standing.assert_rolls(1, 30, Y, angles=np.arange(59) * tau / 24)


def test_it_is_laid_over_a_keyed_move():
    box = thing("crate")
    key(box, 1, location=(0, 0, 0))
    key(box, 13, location=(3, 1, 0))
    wanted = []
    for frame, share in enumerate(np.linspace(0, 1, 13), 1):
        bpy.context.scene.frame_set(frame)
        wanted.append(Standing(box).after((Y, 4 * share)))
    with pytest.warns(PivotWarning, match="slides as it rolls"):
        animate(box, "FLOOR", axis="Y", angle=4, frames=(1, 13))
    assert_exact(play([box], range(1, 14)), wanted)


def test_a_shape_that_is_keyed_to_change_is_told_of():
    box = plain_cube()
    leg = configure(plain_cube(scale=(0.2, 0.2, 0.2)), parent=box)
    key(leg, 1, location=(0, 0, 0))
    key(leg, 13, location=(3, 0, 0))
    bpy.context.scene.frame_set(1)
    with pytest.warns(PivotWarning, match="shape changes.*below the floor"):
        animate(box, "FLOOR", axis="Y", angle=QUARTER, frames=(1, 13))


def test_move_hinge_puts_a_reshaped_crate_back_on_the_floor():
    box = two_tumbles().item
    bpy.context.scene.frame_set(1)
    assert arcs.why_off_floor(box) is None
    box.modifiers["Bevel"].width = 0.4
    box.data.vertices[0].co *= 1.5
    standing = Standing(box)
    carried.forget()
    assert "shape has changed" in arcs.why_off_floor(box)

    bpy.context.scene.frame_set(15)
    move_hinge(box, "FLOOR")
    assert_two_tumbles(standing, QUARTER, pi)
    assert arcs.why_off_floor(box) is None


def test_move_hinge_gives_a_tumble_another_direction():
    standing = two_tumbles()
    bpy.context.scene.frame_set(5)
    move_hinge(standing.item, "FLOOR", axis=SLANTED)
    assert_two_tumbles(standing, QUARTER, pi, first_axis=SLANTED)


@ROTATION_MODES
def test_move_hinge_goes_from_a_hinge_to_the_floor_and_back(mode):
    standing = standing_crate(mode)
    box = standing.item
    animate(box, "BOUNDS", axis="Y", angle=4, frames=(1, 13))
    bpy.context.scene.frame_set(6)
    move_hinge(box, "FLOOR")
    standing.assert_rolls(1, 13, Y, angles=np.linspace(0, 4, 25))

    bpy.context.scene.frame_set(1)
    move_hinge(box, (0, 0, 0))
    assert_exact(play([box], [13])[0], turn((0, 0, 0), Y, 4) @ standing.world)


def test_a_door_cannot_be_put_on_the_floor():
    box = crate()
    animate(box, (0, 0, 0), axis="Z", angle=1, frames=(1, 13))
    with refused("not level"):
        move_hinge(box, "FLOOR")


@pytest.mark.parametrize("scale", [(1, 1, 1), (2, 0.5, 1.5), (1, -1, 1)])
def test_move_animation_takes_the_tumbles_along(scale):
    box = two_tumbles().item
    bpy.context.scene.frame_set(1)
    box.location = (5, 5, 2)
    box.scale = np.multiply(box.scale, scale)
    standing = Standing(box)
    move_animation(box)
    assert_two_tumbles(standing, QUARTER, pi * np.sign(scale[1]))
    assert arcs.recorded_motion(box).is_arc.sum() == 2


def test_rotate_animation_turns_the_course():
    box = standing_crate().item
    animate(box, "FLOOR", axis="Y", angle=8, frames=(1, 21))
    rotate_animation(box, (0, 0, 0), axis="Z", angle=-QUARTER)
    bpy.context.scene.frame_set(1)
    standing = Standing(box)
    drag_angle(box, 21, by=1)
    refit_arcs(box)
    assert standing.assert_rolls(1, 21, X)[-1] == pytest.approx(9, abs=1e-4)


def test_a_new_origin_leaves_it_a_tumble():
    box = standing_crate().item
    animate(box, "FLOOR", axis="Y", angle=4, frames=(1, 21))
    bpy.context.scene.frame_set(1)
    origin_to_pivot(box, (1.2, 2, 0))
    standing = Standing(box)
    drag_angle(box, 21, by=1)
    refit_arcs(box)
    assert standing.assert_rolls(1, 21, Y)[-1] == pytest.approx(5, abs=1e-4)


def test_arc_between_keys_joins_poses_that_were_tipped_without_arcs(settings):
    standing = standing_crate()
    box = standing.item
    key_transform(box, 1)
    bpy.context.scene.frame_set(13)
    rotate(box, "FLOOR", axis="Y", angle=2.5)
    key_transform(box, 13)
    settings.pivot_type = "FLOOR"
    bpy.ops.pivot_rotate.arc_between_keys(frames=(1, 13))
    assert standing.assert_rolls(1, 13, Y)[-1] == pytest.approx(2.5, abs=1e-4)


def test_arc_between_keys_renews_a_tumble_in_another_rotation_mode():
    standing = standing_crate()
    animate(standing.item, "FLOOR", axis="Y", angle=2.5, frames=(1, 13))
    standing.item.rotation_mode = "XYZ"
    for frame, angle in ((1, 0), (13, 2.5)):
        key(standing.item, frame, rotation_euler=(0, angle, 0))
    arc_between_keys(standing.item, frames=(1, 13))
    assert standing.assert_rolls(1, 13, Y)[-1] == pytest.approx(2.5, abs=1e-4)


def test_pasted_keys_become_a_tumble_again():
    standing, other = standing_crate(), standing_crate()
    animate(standing.item, "FLOOR", axis="Y", angle=4, frames=(1, 21))
    animate(other.item, "FLOOR", axis="Y", angle=-1, frames=(1, 21))
    paste_keys(standing.item, other.item)
    refit_arcs(other.item)
    select_poses(21)
    move_keys(-6)
    refit_arcs(other.item)
    assert other.assert_rolls(1, 15, Y)[-1] == pytest.approx(4, abs=1e-4)


def test_it_is_refitted_after_the_file_is_opened_again(tmp_path):
    standing = two_tumbles()
    path = str(tmp_path / "tumbles.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path)
    bpy.ops.wm.open_mainfile(filepath=path)
    standing.item = bpy.data.objects["Crate"]
    drag_angle(standing.item, 21, by=1)
    refit_arcs(standing.item)
    assert_two_tumbles(standing, QUARTER, pi + 1)


def stored_record(obj):
    ((address, text),) = obj.animation_data.action[RECORD].items()
    return address, json.loads(text)


def test_only_a_record_with_a_floor_needs_the_new_version():
    door = crate()
    animate(door, (0, 0, 0), angle=1, frames=(1, 9))
    assert stored_record(door)[1]["version"] == 3
    assert stored_record(two_tumbles().item)[1]["version"] == 4


@pytest.mark.parametrize("damage", [{"corners": ""}, {"corners": "AADAfwAAwH8AAMB/"}, {"up": [0, 0, 0]}, {"axis": 1}])
def test_a_damaged_floor_loses_no_key(damage):
    standing = two_tumbles()
    address, fields = stored_record(standing.item)
    fields["hinges"][0]["floor"].update(damage)
    standing.item.animation_data.action[RECORD][address] = json.dumps(fields)
    with warnings.catch_warnings(action="ignore"):
        refitted(standing.item, "script")
    assert_two_tumbles(standing, QUARTER, pi)


def tipped_and_slid(angle, mode="QUATERNION"):
    """A tumble from frame 1, and a slide from 13 to 25."""
    standing = standing_crate(mode)
    key_transform(standing.item, 1)
    press_animate((1, 13), Y, angle)
    bpy.context.scene.frame_set(25)
    standing.item.location.x += 1
    key_transform(standing.item, 25)
    assert refitted(standing.item, "automatic") == []
    return standing


@pytest.mark.parametrize("degrees", [5, 10, 20, 30, 90])
def test_a_slide_back_to_a_copy_of_a_tumbles_end_stays_on_the_floor(degrees):
    standing = tipped_and_slid(radians(degrees))
    select_poses(13)
    duplicate_keys(36)
    assert refitted(standing.item, "automatic") == []
    assert furthest_from_floor(standing, 49) < 2e-4
    assert np.ptp(play([standing.item], range(13, 50))[:, 0, :3, :3], axis=0).max() < 1e-4


@ROTATION_MODES
@pytest.mark.parametrize("handle_type", ["AUTO", "AUTO_CLAMPED", "ALIGNED", "VECTOR"])
def test_a_slide_stays_on_the_floor_when_its_first_pose_gets_another_type_of_handle(mode, handle_type):
    standing = tipped_and_slid(QUARTER, mode)
    select_poses(13)
    set_handle_type(handle_type)
    assert refitted(standing.item, "automatic") == []
    assert furthest_from_floor(standing, 25) < 2e-4


def test_a_tumble_over_a_slide_and_a_turn_over_a_tumble_are_told_of():
    box = tipped_and_slid(QUARTER).item
    with pytest.warns(PivotWarning, match="slides as it rolls"):
        animate(box, "FLOOR", axis="Y", angle=QUARTER, frames=(13, 25))
    with pytest.warns(PivotWarning, match="tumbles in those frames already"):
        animate(box, "BOUNDS", axis="Z", angle=1, frames=(1, 13))


def test_move_hinge_tells_of_a_tipped_slide_that_it_cannot_put_on_the_floor():
    box = slides_and_tumbles().item
    press_rotate(21, Y, QUARTER / 2)
    key_transform(box, 21)
    refitted(box, "automatic")
    with pytest.warns(PivotWarning, match="from frame 21 to 31 it turns in a way that is no tumble"):
        move_hinge(box, "FLOOR")


def test_move_hinge_tells_of_a_spin_that_slides():
    box = tipped_and_slid(QUARTER).item
    animate(box, "ORIGIN", axis="Z", angle=QUARTER, frames=(25, 35))
    bpy.context.scene.frame_set(25)
    box.location.x += 1
    key_transform(box, 25)
    refitted(box, "automatic")
    with pytest.warns(PivotWarning, match="from frame 25 to 35 it turns in a way that is no tumble"):
        move_hinge(box, "FLOOR")


def test_move_hinge_finds_no_fault_with_a_plain_turn_about_the_upright():
    box = tipped_and_slid(QUARTER).item
    bpy.context.scene.frame_set(37)
    box.matrix_world = Matrix.Translation((1, 0, 0)) @ Matrix.Rotation(0.7, 4, "Z") @ box.matrix_world
    key_transform(box, 37)
    refitted(box, "automatic")
    with warnings.catch_warnings(record=True, action="always") as caught:
        move_hinge(box, "FLOOR")
    assert not [each for each in caught if "no tumble" in str(each.message)]


@pytest.mark.parametrize(("frame", "inwards"), [(11, 0.3), (21, -0.3)])
def test_an_aligned_handle_that_shapes_a_tumble_leaves_the_slide_beside_it_level(frame, inwards):
    standing = slides_and_tumbles("XYZ")
    curve = next(each for each in curves(standing.item) if (each.data_path, each.array_index) == ("rotation_euler", 1))
    point = next(point for point in curve.keyframe_points if point.co.x == frame)
    point.interpolation = "BEZIER"
    point.handle_left_type = point.handle_right_type = "ALIGNED"
    point.handle_left.y, point.handle_right.y = point.co.y - 0.3, point.co.y + 0.3
    refitted(standing.item, "automatic")
    assert furthest_from_floor(standing, 41) < 2e-4
    assert curve.evaluate(frame + inwards) != pytest.approx(curve.evaluate(frame), abs=0.01)


def test_move_hinge_tells_of_a_plain_turn_about_the_upright_that_tilts_on_the_way():
    standing = standing_crate("AXIS_ANGLE")
    box = standing.item
    key_transform(box, 1)
    press_animate((1, 13), X, QUARTER)
    bpy.context.scene.frame_set(25)
    box.matrix_world = Matrix.Translation((1, 0, 0)) @ Matrix.Rotation(QUARTER, 4, "Z") @ box.matrix_world
    key_transform(box, 25)
    refitted(box, "automatic")
    assert furthest_from_floor(standing, 25) > 0.01
    with pytest.warns(PivotWarning, match="no tumble"):
        move_hinge(box, "FLOOR")
