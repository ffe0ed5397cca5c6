"""A refit leaves every key of the user's playing as it did, or says why. `PIVOT_ROTATE_SESSIONS=1000` runs so many."""

import os
import warnings
from itertools import pairwise
from math import radians

import bpy
import numpy as np
import pytest
from test_sequences import Session

import editing
from editing import UP, Door, assert_on_arc, in_graph_editor, key_transform, own_curves, paste_keys, pose_frames
from pivot_rotate import PivotError, PivotWarning, animate, arc_between_keys, refit_arcs
from pivot_rotate.features.arcs import refit_unasked
from pivot_rotate.features.arcs.record import lookup
from pivot_rotate.features.arcs.writing import writer
from support import (
    EASINGS,
    PASSES_GIMBAL_LOCK,
    PIVOT,
    SLANT,
    add,
    assert_exact,
    halves,
    keys_of,
    play,
    refused,
    rig,
    select,
    select_bones,
    world,
)

SESSIONS = int(os.environ.get("PIVOT_ROTATE_SESSIONS", 64))
DOORS = pytest.mark.parametrize(("mode", "axis"), [("XYZ", UP), ("QUATERNION", SLANT), ("AXIS_ANGLE", SLANT)])
MERGES = ["OVER_ALL", "OVER_RANGE", "MIX"]
REFITS = pytest.mark.parametrize("refit", ["script", "automatic"])

pytestmark = pytest.mark.filterwarnings(PASSES_GIMBAL_LOCK)


@pytest.fixture(autouse=True)
def auto_keying(settings):
    bpy.context.tool_settings.use_keyframe_insert_auto = True


def refitted(item, how):
    """Refit, and return all that is said but for the remark on gimbal lock."""
    if how == "automatic":
        said = refit_unasked.refit_edited({item.id_data.animation_data.action.session_uid}).obstacles
    else:
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                refit_arcs(item)
            except PivotError as error:
                return [str(error)]
        said = [str(each.message) for each in caught]
    return [message for message in said if "gimbal lock" not in message]


def location_x(item):
    return next(curve for curve in own_curves(item) if (curve.data_path, curve.array_index) == ("location", 0))


def key_with_offset(item, frames, offset):
    places = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        places.append(np.add(item.location, offset))
    for frame, place in zip(frames, places):
        bpy.context.scene.frame_set(frame)
        item.location = place
        key_transform(item, frame)


@REFITS
@DOORS
@pytest.mark.parametrize("seed", range(4))
def test_a_run_of_scripted_keys_within_an_arc_keeps_its_offset(mode, axis, seed, refit):
    rng = np.random.default_rng(seed)
    door = Door(mode, axis)
    door.pose(25, rng.uniform(60, 300))
    frames = list(range(5, 16)) if seed == 0 else list(range(int(rng.integers(2, 12)), int(rng.integers(15, 25))))
    key_with_offset(door.item, frames, (0.1, 0.1, 0))
    keyed = play([door.item], [1, *frames, 25])
    refitted(door.item, refit)
    assert_exact(play([door.item], [1, *frames, 25]), keyed)


@REFITS
@DOORS
@pytest.mark.parametrize("frame", [7, 10, 13])
def test_a_key_that_happens_to_have_the_value_of_a_pose_is_the_users(mode, axis, frame, refit):
    door = Door(mode, axis, location=(0, 0, 0))
    door.pose(25, 90)
    bpy.context.scene.frame_set(frame)
    door.item.location.x = 0
    door.item.keyframe_insert("location")
    keyed = world(door.item)
    refitted(door.item, refit)
    assert_exact(play([door.item], [frame]), keyed)


@REFITS
@DOORS
def test_a_key_that_happens_to_have_the_value_of_another_inner_key_is_the_users(mode, axis, refit):
    door = Door(mode, axis)
    door.pose(25, 200)
    (frame, _), (_, value) = (point.co[:] for point in location_x(door.item).keyframe_points[1:3])
    door.item.location.x = value
    door.item.keyframe_insert("location", index=0, frame=frame)
    refitted(door.item, refit)
    assert location_x(door.item).evaluate(frame) == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("factor", [0.3, 0.5, 0.7, 2])
@pytest.mark.parametrize(("degrees", "size"), [(90, 1), (360, 1), (720, 1), (3600, 1), (90, 500), (270, 0.01)])
def test_scaling_time_in_the_graph_editor_rounds_and_merges_keys_and_makes_no_pose(degrees, size, factor, mode):
    door = add("Door", location=(3 * size, 0, 0), rotation_euler=(0, 0, 0), rotation_mode=mode)
    shut, pivot = world(door), (2 * size, size, 0)
    animate(door, pivot, angle=radians(degrees), frames=(1, 49))
    editing.select_all()
    with in_graph_editor():
        bpy.ops.transform.resize(value=(factor, 1, 1), constraint_axis=(True, False, False), snap=True)
    assert refitted(door, "automatic") == []
    first, last = map(int, pose_frames(door))
    assert_on_arc(door, np.arange(first, last + 1), shut, np.linspace(0, radians(degrees), last - first + 1), pivot)


@REFITS
@pytest.mark.parametrize("frame", [263, 400, 601])
def test_a_slight_edit_of_a_spin_of_many_turns_is_kept(frame, refit):
    door = add("Door", location=(1, 0, 0), rotation_euler=(0, 0, 0))
    animate(door, (0, 0, 0), angle=radians(36_000), frames=(1, 601))
    key_with_offset(door, [frame], (0.005, 0, 0))
    keyed = play([door], [frame])
    refitted(door, refit)
    assert abs(play([door], [frame]) - keyed).max() < 5e-4


@pytest.mark.parametrize("takes_handles", [True, False])
@pytest.mark.parametrize("rise", [0.013, 0.088, 0.222])
def test_an_edit_after_a_retime_of_a_spin_is_not_taken_for_an_average(rise, takes_handles):
    wheel = add("Wheel", location=(3, 1, 2), rotation_euler=(0, 0, 0))
    animate(wheel, (2.5, 1, 0), angle=radians(3600), frames=(1, 241), easing="EASE_IN_OUT")
    select(wheel)
    editing.select_all()
    editing.move_keys(7)
    last = next(curve for curve in own_curves(wheel) if curve.array_index == 1).keyframe_points[-1]
    (last.co_ui if takes_handles else last.co).y += rise
    refitted(wheel, "script")
    assert play([wheel], [248])[0, 0, 1, 3] == pytest.approx(1 + rise, abs=1e-4)


@DOORS
@pytest.mark.parametrize("factor", [0.03, 0.04, 0.1, 0.2])
@pytest.mark.parametrize(
    "poses",
    [{1: 0, 15: 90, 30: 0, 45: 90, 60: 0}, {1: 0, 20: 90, 23: 80, 26: 90, 28: 85, 30: 90}],
    ids=["flap", "bounce"],
)
def test_a_squeeze_that_merges_poses_leaves_them_all_on_the_hinge(mode, axis, poses, factor):
    door = add("Door", rotation_mode=mode)
    on_hinge = np.linalg.solve(world(door), (*PIVOT, 1))
    for first, last in pairwise(poses):
        angle = radians(poses[last] - poses[first])
        animate(door, PIVOT, axis=axis, angle=angle, frames=(first, last), easing="EASE_IN_OUT")
    select(door)
    for each in (factor, 15):
        editing.select_all()
        editing.scale_keys(each, about=1)
        assert refitted(door, "automatic") == []
    assert abs(play([door], range(1, 120))[:, 0] @ on_hinge - (*PIVOT, 1)).max() < 1e-3


def swung(mode, pivot, axis, degrees, easing="EASE_IN_OUT", **how):
    door = add("Door", rotation_mode=mode)
    key_transform(door, 1)
    shut = world(door)
    animate(door, pivot, axis=axis, angle=radians(degrees), frames=(1, 25), easing=easing, **how)
    return door, shut


@REFITS
@pytest.mark.parametrize("easing", ["EASE_IN_OUT", "LINEAR"])
@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize(
    ("axis", "old_axis", "merge"),
    [
        (UP, SLANT, "OVER_ALL"),  # the other ways leave old keys on the channels that the new arc does not move
        *[(UP, UP, merge) for merge in MERGES],
        *[(SLANT, old_axis, merge) for old_axis in (UP, (3, -1, 1)) for merge in MERGES],
    ],
)
def test_pasted_arcs_are_adopted_with_their_own_hinge(axis, old_axis, mode, easing, merge, refit):
    source, shut = swung(mode, PIVOT, axis, 400, easing)
    target, _ = swung(mode, (5, 2, 0), old_axis, -70)
    paste_keys(source, target, merge=merge)
    assert refitted(target, refit) == []
    assert pose_frames(target) == [1, 25]

    select(target)
    editing.select_poses(25)
    editing.move_keys(16)
    assert refitted(target, refit) == []
    assert_on_arc(target, halves(1, 41), shut, radians(400) * EASINGS[easing](np.linspace(0, 1, 81)), axis=axis)


@DOORS
def test_arcs_that_are_pasted_after_others_leave_those_arcs_too(mode, axis):
    source, _ = swung(mode, PIVOT, axis, 200)
    target, _ = swung(mode, (5, 2, 0), UP, -70, "EASE_IN")
    paste_keys(source, target, frames=40, merge="MIX")
    times = [*range(1, 26), *range(41, 66)]
    pasted = play([target], times)
    assert refitted(target, "script") == []
    assert pose_frames(target) == [1, 25, 41, 65]
    assert abs(play([target], times) - pasted).max() < 1e-3


def test_pasted_arcs_that_keep_their_orientation_are_adopted():
    source, _ = swung("XYZ", PIVOT, SLANT, 300, keep_orientation=True)
    target, _ = swung("XYZ", (5, 2, 0), (3, -1, 1), -70)
    paste_keys(source, target)
    assert refitted(target, "script") == []
    assert pose_frames(target) == [1, 25]
    assert abs(play([target], range(1, 26)) - play([source], range(1, 26))).max() < 1e-3


@REFITS
@pytest.mark.parametrize("degrees", [229, -229, 90, 500])
def test_paste_flipped_keeps_its_whole_turns(degrees, refit):
    left, right = rig(("Arm.L", "Arm.R")).pose.bones
    for bone, angle in ((right, 40), (left, degrees)):
        key_transform(bone, 1)
        animate(bone, "ORIGIN", axis=SLANT, space="LOCAL", angle=radians(angle), frames=(1, 25))
    editing.select_all()
    with editing.in_dope_sheet():
        bpy.ops.action.copy()
        bpy.ops.action.paste(offset="NONE", merge="OVER_ALL", flipped=True)
    pasted = play([left, right], halves(1, 25))
    assert refitted(right, refit) == refitted(left, refit) == []
    assert abs(play([left, right], halves(1, 25)) - pasted).max() < 2e-3
    assert pose_frames(right) == [1, 25]


@REFITS
@DOORS
@pytest.mark.parametrize("share", [0.2, 0.5, 0.7])
def test_decimate_moves_no_pose(mode, axis, share, refit):
    door = Door(mode, axis)
    for frame, degrees in ((20, 60), (40, 70), (60, -100)):
        door.pose(frame, degrees)
    poses = play([door.item], [1, 20, 40, 60])
    editing.select_all()
    with in_graph_editor():
        bpy.ops.graph.decimate(mode="RATIO", factor=share)
    left = pose_frames(door.item)
    (message,) = refitted(door.item, refit)
    assert "thinned out" in message
    assert_exact(play([door.item], left), poses[[[1, 20, 40, 60].index(frame) for frame in left]])


@DOORS
def test_a_pose_key_that_is_changed_without_its_handles_is_not_taken_for_an_average(mode, axis):
    door = Door(mode, axis)
    door.pose(25, 90)
    location_x(door.item).keyframe_points[-1].co.y += 0.3
    editing.select_all()
    editing.scale_keys(0.5, about=1)
    changed = location_x(door.item).evaluate(13)
    refitted(door.item, "script")
    assert location_x(door.item).evaluate(13) == pytest.approx(changed, abs=1e-4)


@REFITS
def test_a_refit_that_would_change_a_key_is_taken_back_and_arc_between_keys_is_the_way_out(monkeypatch, refit):
    door = Door()
    for frame in (25, 49):
        door.pose(frame, 60)
    key_with_offset(door.item, [37], (0.1, 0, 0))
    before = keys_of(door.item)
    write = writer.Writer.write

    def write_with_a_fault(self, motion, **how):
        if self.entry.record is not None:
            motion.poses[motion.index_at(37)].values[0] -= 0.1
        return write(self, motion, **how)

    monkeypatch.setattr(writer.Writer, "write", write_with_a_fault)
    (message,) = refitted(door.item, refit)
    assert "Location X at frame 37" in message
    assert keys_of(door.item) == before
    assert lookup.cannot_be_refitted(door.item)

    later = play([door.item], range(25, 50))
    with pytest.warns(PivotWarning, match="its other arcs"):
        arc_between_keys(door.item, frames=(1, 25))
    assert_exact(play([door.item], range(25, 50)), later)


def with_action_from_library(obj, folder, is_override):
    data = obj.animation_data
    path = str(folder / "actions.blend")
    bpy.data.libraries.write(path, {data.action})
    bpy.data.actions.remove(data.action)
    with bpy.data.libraries.load(path, link=True) as (offered, wanted):
        wanted.actions = offered.actions
    (data.action,) = wanted.actions
    if is_override:
        data.action = data.action.override_create()
    if hasattr(data, "action_slot"):
        data.action_slot = data.action.slots[0]
    return data.action


def keys_in(action):
    bags = [action] if hasattr(action, "fcurves") else action.layers[0].strips[0].channelbags
    return [[point.co[:] for point in curve.keyframe_points] for curve in bags[0].fcurves]


@pytest.mark.parametrize("is_override", [True, False])
@pytest.mark.parametrize("has_arcs", [True, False])
@pytest.mark.parametrize("job", ["pose", "animate"])
def test_an_action_from_a_library_keeps_its_keys_and_the_target_gets_a_copy(
    tmp_path, is_override, has_arcs, job, capfd
):
    door = Door()
    if has_arcs:
        door.pose(25, 90)
    action = with_action_from_library(door.item, tmp_path, is_override)
    before = keys_in(action)
    earlier = play([door.item], [1, 25])

    if job == "pose":
        editing.pose(49, 40)
    else:
        bpy.ops.pivot_rotate.animate(pivot_point=PIVOT, axis="Z", angle=radians(40), frames=(25, 49))
    assert "now has a local copy" in capfd.readouterr().out
    assert keys_in(action) == before
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    door.item = bpy.data.objects["Door"]
    assert_exact(play([door.item], [1]), earlier[0])
    assert_on_arc(door.item, [49], earlier[1, 0], [radians(40)])


@pytest.mark.parametrize("is_override", [True, False])
def test_plain_auto_keying_says_that_an_action_from_a_library_takes_no_keys(tmp_path, is_override, capfd):
    door = Door()
    action = with_action_from_library(door.item, tmp_path, is_override)
    before = keys_in(action)
    editing.pose(25, 40, key_arcs=False)
    assert "was not keyed, since its action is linked from a library" in capfd.readouterr().out
    assert keys_in(action) == before


@pytest.mark.parametrize("is_override", [True, False])
def test_arcs_in_an_action_from_a_library_are_not_refitted(tmp_path, is_override):
    door = Door()
    door.pose(25, 90)
    editing.select_poses(25)
    editing.move_keys(10)
    with_action_from_library(door.item, tmp_path, is_override)
    with refused("Make the action local"):
        refit_arcs(door.item)


GRAPH_OPERATORS = {
    "decimate": lambda rng: {"mode": "RATIO", "factor": rng.uniform(0.1, 0.8)},
    "clean": lambda rng: {"threshold": rng.uniform(0, 0.2)},
    "smooth": lambda rng: {},
    "gaussian_smooth": lambda rng: {"factor": rng.uniform(0.2, 1)},
    "blend_to_neighbor": lambda rng: {"factor": rng.uniform(-0.8, 0.8)},
    "blend_offset": lambda rng: {"factor": rng.uniform(-0.8, 0.8)},
    "push_pull": lambda rng: {"factor": rng.uniform(0.5, 1.5)},
    "scale_average": lambda rng: {"factor": rng.uniform(0.5, 1.5)},
    "breakdown": lambda rng: {"factor": rng.uniform(-0.8, 0.8)},
    "bake_keys": lambda rng: {},
    "euler_filter": lambda rng: {},
    "mirror": lambda rng: {"type": "XAXIS"},
    "snap": lambda rng: {"type": "NEAREST_FRAME"},
}


class StudioSession(Session):
    """The everyday edits, mixed with scripts, pasting, the Graph Editor's operators and renaming."""

    def __init__(self, seed):
        super().__init__(seed)
        self.item = self.door.item
        self.is_bone = not isinstance(self.item, bpy.types.Object)
        self.other = rig(name="Other").pose.bones["Lower"] if self.is_bone else add("Other")
        self.other.rotation_mode = self.item.rotation_mode
        key_transform(self.other, 1)
        axis = UP if self.rng.random() < 0.5 else tuple(self.rng.normal(size=3))
        animate(self.other, (2, 2, 0), axis=axis, angle=self.rng.uniform(-7, 7), frames=(1, 21), easing="EASE_IN_OUT")
        (select_bones if self.is_bone else select)(self.item)
        self.note_keys()

    def edit(self):
        edits = [self.pose_by_script, self.press_i, self.move, self.scale, self.duplicate, self.mirror]
        edits += [self.delete_pose, self.delete_inner_keys, self.set_interpolation, self.set_handle_type]
        edits += [self.key_a_run, self.paste, self.use_graph_editor] * 3 + [self.rename]
        edit = self.rng.choice(edits)
        print(edit.__name__)
        edit()

    def a_pose(self):
        return int(self.rng.choice(pose_frames(self.item)))

    def may_have_unseen_pose(self):
        return len(pose_frames(self.item)) < 3

    def key_a_run(self):
        first = self.any_frame()
        frames = range(first, first + int(self.rng.integers(2, 14)), int(self.rng.integers(1, 3)))
        key_with_offset(self.item, list(frames), self.rng.normal(size=3) * self.rng.integers(2, size=3) * 0.1)

    def paste(self):
        merge = str(self.rng.choice(MERGES))
        print(merge)
        self.other.name = self.item.name if self.is_bone else self.other.name  # bones are matched by name
        paste_keys(self.other, self.item, int(self.rng.integers(-20, 40)), merge, flipped=self.rng.random() < 0.3)

    def use_graph_editor(self):
        name = str(self.rng.choice(list(GRAPH_OPERATORS)))
        first = self.any_frame() if self.rng.random() < 0.5 else -np.inf
        editing.select_keys(lambda point: False)
        for curve in own_curves(self.item):
            for point in curve.keyframe_points:
                point.select_control_point = bool(point.co.x >= first)
        print(name, first)
        with in_graph_editor():
            try:
                getattr(bpy.ops.graph, name)(**GRAPH_OPERATORS[name](self.rng))
            except RuntimeError as error:  # it finds nothing to work on
                print(error)

    def rename(self):
        self.item.name = f"Part {self.rng.integers(100)}"

    def note_keys(self):
        """Remember the values that are on the curves after a refit."""
        self.old_values = {
            index: [(point.co.y, point.type == "GENERATED") for point in curve.keyframe_points]
            for index, curve in self.transform_curves().items()
        }

    def transform_curves(self):
        return {(curve.data_path.rpartition(".")[2], curve.array_index): curve for curve in own_curves(self.item)}

    def users_keys(self):
        """The channel and frame of each key that has a new value, but for the averages that merged keys have."""
        for channel, curve in self.transform_curves().items():
            values, is_inner = np.reshape(self.old_values.get(channel, []), (-1, 2)).T
            averages = [
                old[start:end].mean()
                for old in (values, values[is_inner == 1], values[is_inner == 0])  # half frames merge apart from whole
                for end in range(len(old) + 1)
                for start in range(max(0, end - 30), end)
            ]
            for point in curve.keyframe_points if "Pivot Angle" not in channel[0] else ():
                if not np.isclose(point.co.y, averages, atol=2e-4 if point.type == "GENERATED" else 1e-5).any():
                    yield channel, point.co.x


@pytest.mark.parametrize("seed", range(SESSIONS))
def test_in_a_studio_session_no_key_of_the_users_changes_how_it_plays(seed):
    session = StudioSession(seed)
    item = session.item
    for _ in range(3):
        for _ in range(session.rng.integers(1, 5)):
            session.edit()
        own = list(session.users_keys())
        frames = sorted({frame for _, frame in own})
        values = [session.transform_curves()[channel].evaluate(frame) for channel, frame in own]
        turned = dict(zip(frames, play([item], frames)[:, 0, :3, :3])) if frames else {}
        before = keys_of(item.id_data)

        said = refitted(item, "automatic" if seed % 2 else "script")
        print("refit:", said)
        if any("were left as they play" in message for message in said):
            assert keys_of(item.id_data) == before
            return
        for (channel, frame), value in zip(own, values):
            is_same = abs(session.transform_curves()[channel].evaluate(frame) - value) < 5e-3
            is_renumbered = (
                channel[0] != "location" and abs(play([item], [frame])[0, 0, :3, :3] - turned[frame]).max() < 2e-3
            )
            assert is_same or is_renumbered, (channel, frame)

        once = keys_of(item.id_data)
        assert not lookup.is_out_of_date(item)
        assert refitted(item, "automatic") == []
        assert keys_of(item.id_data) == once
        if lookup.has_entry(item):  # otherwise `refit_arcs` may yet adopt some
            refitted(item, "script")
            assert keys_of(item.id_data) == once
        session.note_keys()
