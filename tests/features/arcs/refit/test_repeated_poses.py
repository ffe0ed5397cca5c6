"""A motion that comes back to a pose. Its keys alone do not tell which of the like poses each one was."""

import os
from math import tau

import bpy
import numpy as np
import pytest

import editing
from editing import UP, angle_curve, pose_frames
from pivot_rotate import PivotWarning, animate, arc_between_keys, refit_arcs
from support import MODES, PASSES_GIMBAL_LOCK, SLANT, add, configure, play, rig, select, select_bones, world

SESSIONS = int(os.environ.get("PIVOT_ROTATE_SESSIONS", 48))
HINGES = [((0, 0, 0), UP), ((0, 1, 1), SLANT), ((2, 0, 0), UP)]  # the last is through the door's origin
ON_ARC = 2e-3  # two fits of one arc, on whole frames, at a radius of up to 3

pytestmark = pytest.mark.filterwarnings("error", PASSES_GIMBAL_LOCK)


def keyed_door(mode="QUATERNION"):
    select(door := add("Door", location=(2, 0, 0), rotation_mode=mode))
    editing.key_transform(door, 1)
    return door


def swing(door, angle, frames, hinge=HINGES[0]):
    animate(door, hinge[0], axis=hinge[1], angle=angle, frames=frames, easing="EASE_IN_OUT")


def swing_to_and_fro(door, rng):
    """Go out and back about each of some hinges, in steps and with holds, often at an even pace."""
    spans = [12] if rng.random() < 0.5 else [9, 12, 16]
    frame = 1
    for _ in range(rng.integers(1, 3)):
        hinge = HINGES[rng.integers(len(HINGES))]
        step = float(rng.choice([1, -1, tau]))
        for sign in [[1, -1], [1, 1, -1], [1, 1, -1, -1], [1, 0, -1], [1], [1, -1, -1]][rng.integers(6)]:
            span = int(rng.choice(spans))
            if sign:
                swing(door, sign * step, (frame, frame + span), hinge)
            frame += span


def drag_a_handle(door, rng):
    curve = angle_curve(door)
    point = curve.keyframe_points[rng.integers(len(curve.keyframe_points))]
    configure(point, handle_left_type="FREE", handle_right_type="FREE", handle_right=np.add(point.co, (1.5, 0.2)))
    curve.update()
    refit_arcs(door)


def played(door, frames):
    door.animation_data.action.update_tag()
    return play([door], frames)


def assert_refit_keeps(door, frames):
    before = played(door, frames)
    refit_arcs(door)
    misses = abs(played(door, frames) - before).max((1, 2, 3))
    assert misses.max() < ON_ARC, frames[misses.argmax()]


def all_frames(door):
    first, *_, last = map(int, pose_frames(door))
    return range(first, last + 1)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("about", [32, 25])
def test_a_mirror_keeps_the_rest_at_a_pose_that_the_motion_also_ends_on(mode, about):
    door = keyed_door(mode)
    for angle, frames in ((1, (1, 17)), (1, (17, 33)), (-1, (33, 49))):
        swing(door, angle, frames)
    editing.select_all()
    editing.mirror_keys(about)
    assert_refit_keeps(door, all_frames(door))


@pytest.mark.parametrize("seed", sorted({*range(SESSIONS), 198, 458}))  # the playhead is on a copied pose
def test_a_motion_that_is_moved_or_mirrored_whole_plays_on_as_the_editor_shows_it(seed):
    rng = np.random.default_rng(seed)
    door = keyed_door(MODES[seed % len(MODES)])
    swing_to_and_fro(door, rng)
    for _ in range(rng.integers(3)):
        drag_a_handle(door, rng)

    for _ in range(3):
        frames = all_frames(door)
        edit = rng.choice(["move", "mirror", "play back"])
        hold = ()  # between the motion and its copy, which is new
        print(edit, pose_frames(door))
        editing.select_all()
        if edit == "move":
            editing.move_keys(int(rng.choice([-24, 12, 5])))
        elif edit == "mirror":
            editing.mirror_keys(int(rng.choice([*pose_frames(door), sum(frames) / len(frames), 20])))
        elif len(frames) < 100:
            editing.duplicate_keys(len(frames) + 11)
            editing.mirror_keys(frames[-1] + 12 + len(frames) // 2)
            hold = range(frames[-1] + 1, min(int(frame) for frame in pose_frames(door) if frame > frames[-1]))
        assert_refit_keeps(door, [frame for frame in all_frames(door) if frame not in hold])


@pytest.mark.parametrize("seed", sorted({*range(SESSIONS), 78, 224}))  # the two poses of a hold change places
def test_a_motion_that_is_slowed_down_keeps_each_hinge_and_each_rest(seed):
    rng = np.random.default_rng(seed)
    door = keyed_door(MODES[seed % len(MODES)])
    swing_to_and_fro(door, rng)
    frames = np.array(all_frames(door))
    before = played(door, frames)
    factor, about = int(rng.choice([2, 3, -2])), int(rng.choice(pose_frames(door)))

    editing.select_all()
    if factor < 0:
        editing.mirror_keys(about)
    editing.scale_keys(abs(factor), about)
    refit_arcs(door)
    assert abs(played(door, about + factor * (frames - about)) - before).max() < ON_ARC


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_a_copy_of_the_pose_that_a_turn_ends_on_at_speed_holds_it(mode):
    door = keyed_door(mode)
    animate(door, (0, 0, 0), angle=1, frames=(1, 17), easing="EASE_IN")
    editing.select_poses(17)
    editing.duplicate_keys(12)
    refit_arcs(door)
    assert np.ptp(played(door, range(17, 30)), axis=0).max() < 1e-6


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("opened", [5, 9, 10, 19])
def test_poses_that_are_mirrored_on_to_inner_keys_keep_their_values(mode, opened):
    door = keyed_door(mode)
    swing(door, 1.5, (1, opened))
    swing(door, -1.5, (opened, 25))
    before = played(door, range(1, 26))
    editing.select_poses(1, opened, 25)
    editing.mirror_keys(13)
    refit_arcs(door)
    assert abs(played(door, range(25, 0, -1)) - before).max() < ON_ARC


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_a_pose_that_is_mirrored_on_to_another_replaces_it(mode):
    door = keyed_door(mode)
    for frames in ((1, 13), (13, 25), (25, 37)):
        swing(door, 0.5, frames)
    poses = played(door, [1, 37, 25])
    editing.select_poses(37)
    editing.mirror_keys(25)
    with pytest.warns(PivotWarning, match="two of its poses were on frame 13"):
        refit_arcs(door)
    assert pose_frames(door) == [1, 13, 25]
    assert abs(played(door, [1, 13, 25]) - poses).max() < 1e-5
    assert np.linalg.norm(played(door, range(1, 26))[:, 0, :2, 3], axis=1) == pytest.approx(2, abs=ON_ARC)


@pytest.mark.parametrize(("mode", "angle"), [("XYZ", tau), ("QUATERNION", 1.5), ("AXIS_ANGLE", tau)])
def test_a_swing_whose_way_back_has_become_plain_keys_can_be_moved_by_any_number_of_frames(mode, angle):
    for offset in range(-12, 13):
        door = keyed_door(mode)
        swing(door, angle, (1, 13))
        swing(door, -angle, (13, 25))
        swing(door, 0.5, (22, 34), hinge=((0, 0, 1), (1, 0, 0)))
        editing.select_all()
        editing.move_keys(offset)
        assert_refit_keeps(door, all_frames(door))


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("edit", ["move a far pose", "join other poses"])
def test_a_hold_that_another_turn_starts_in_stays_still(mode, edit):
    door = keyed_door(mode)
    for angle, frames in ((1.5, (1, 13)), (-1.5, (25, 37)), (1.5, (49, 61))):
        swing(door, angle, frames)
    swing(door, tau, (18, 38), HINGES[1])
    before = played(door, range(1, 30))
    if edit == "move a far pose":
        editing.select_poses(61)
        editing.move_keys(5)
        refit_arcs(door)
    else:
        arc_between_keys(door, frames=(38, 49))
    assert abs(played(door, range(1, 30)) - before).max() < ON_ARC


@pytest.mark.parametrize("seed", range(SESSIONS))
def test_a_pose_that_is_keyed_by_hand_stays_as_it_was_seen_though_it_repeats_another(settings, seed):
    rng = np.random.default_rng(seed)
    mode = MODES[seed % len(MODES)]
    if seed % 3:
        select_bones(item := configure(rig().pose.bones["Lower"], rotation_mode=mode))
    else:
        select(item := add(location=(0, 0, 0), rotation_euler=(0, 0, 0), rotation_mode=mode))
    pivot, axis = HINGES[rng.integers(len(HINGES))]
    editing.press_i()
    seen = {1: world(item)}
    angles = {1: 0}

    for _ in range(7):
        is_new = rng.random() < 0.7
        frame = max(seen) + 10 if is_new else int(rng.choice(list(seen)))
        angle = int(rng.choice([0, 0, 60, 90, -90, 180]))
        editing.pose(frame, angle - angles[max(seen) if is_new else frame], pivot, axis)
        seen[frame], angles[frame] = world(item), angle
        editing.press_i() if rng.random() < 0.7 else editing.key_transform(item, frame)
        print(frame, angle)
        assert editing.refitted(item, "automatic" if seed % 2 else "script") == []
        assert abs(play([item], list(seen))[:, 0] - list(seen.values())).max() < 1e-4


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("frame", [5, 8, 11, 16])
@pytest.mark.parametrize("like", [1, 21, 41], ids=["the pose before", "the pose after", "a later step"])
def test_a_pose_within_an_arc_that_repeats_another_plays_like_the_empty(auto_keying, mode, frame, like):
    door = editing.Door(mode)
    for last, degrees in ((21, 90), (41, -130), (61, 40)):
        door.pose(last, degrees)
    editing.select_poses(41)
    editing.set_interpolation("CONSTANT")
    refit_arcs(door.item)
    door.pose(frame, np.degrees(door.angle_curve.evaluate(like) - door.angle_curve.evaluate(frame)))
    door.check()


def test_a_far_pose_leaves_the_plain_keys_that_end_a_motion():
    door = keyed_door("XYZ")
    swing(door, 1.5, (1, 13))
    swing(door, -1.5, (13, 25))
    animate(door, (3, 1, 0), angle=-1, frames=(17, 35), easing="EASE_IN")
    editing.key_transform(door, 60)
    with pytest.warns(PivotWarning, match="from frame 35 to 60 it moves as well as turns"):
        assert_refit_keeps(door, range(1, 36))


@pytest.mark.usefixtures("auto_keying")
@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_a_motion_that_reads_alike_both_ways_keeps_its_easing_through_a_mirror_and_a_scale(mode):
    select(door := keyed_door(mode))
    editing.pose(21, 90, pivot=(0, 0, 0))
    animate(door, (0, 0, 0), angle=-np.pi / 2, frames=(21, 41), easing="EASE_IN_OUT")
    before = played(door, range(1, 42))
    for edit in (lambda: editing.mirror_keys(21), lambda: editing.scale_keys(2, about=1)):
        editing.select_poses(1, 21, 41)
        edit()
        refit_arcs(door)
    assert abs(played(door, range(81, 0, -2)) - before).max() < ON_ARC


@pytest.mark.parametrize("is_auto_keyed", [True, False])
@pytest.mark.parametrize("mode", ["XYZ", "YXZ", "QUATERNION"])
@pytest.mark.usefixtures("settings")
def test_a_figure_of_eight_goes_round_its_second_hinge_on_the_way_to_its_first_pose(mode, is_auto_keyed):
    bpy.context.tool_settings.use_keyframe_insert_auto = is_auto_keyed
    door = keyed_door(mode)
    shut = world(door)
    loops = [((1, 17), 360, (0, 0, 0)), ((17, 33), -360, (4, 0, 0))]
    for (_, last), degrees, pivot in loops:
        editing.pose(last, degrees, pivot)
        if not is_auto_keyed:
            editing.press_i()
            assert editing.refitted(door, "automatic") == []

    shares = np.linspace(0, 1, 17)
    for (first, last), degrees, pivot in loops:
        angles = np.radians(degrees) * shares**2 * (3 - 2 * shares)
        editing.assert_on_arc(door, range(first, last + 1), shut, angles, pivot, degrees=1)
