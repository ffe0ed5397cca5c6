"""Random sessions of everyday edits. `PIVOT_ROTATE_SESSIONS=2000` runs that many of each kind."""

import os
import warnings
from math import radians

import bpy
import numpy as np
import pytest

import editing
from editing import UP, Door, angle_curve, pose_frames
from pivot_rotate import refit_arcs
from pivot_rotate.features.arcs.record.lookup import is_out_of_date
from support import MODES, PASSES_GIMBAL_LOCK, add, play, select

SESSIONS = int(os.environ.get("PIVOT_ROTATE_SESSIONS", 48))
EDITS_IN_A_SESSION = 8
INTERPOLATIONS = ["CONSTANT", "LINEAR", "BEZIER", "SINE", "QUAD", "BACK", "BOUNCE", "ELASTIC"]
HANDLE_TYPES = ["FREE", "ALIGNED", "VECTOR", "AUTO", "AUTO_CLAMPED"]


@pytest.fixture(autouse=True)
def auto_keying(settings):
    bpy.context.tool_settings.use_keyframe_insert_auto = True
    # Not the scale, which Elastic would set wobbling.
    bpy.context.preferences.edit.key_insert_channels = {"LOCATION", "ROTATION", "CUSTOM_PROPS"}


class Session:
    """Each method is one edit, made to a door and its empty alike."""

    def __init__(self, seed, has_graph_editor=False):
        self.has_graph_editor = has_graph_editor
        self.rng = np.random.default_rng(seed)
        axis = UP if seed % 3 == 0 else tuple(self.rng.normal(size=3))
        self.door = Door(MODES[seed % len(MODES)], axis, bone=seed % 5 == 4)
        self.has_script_pose = False
        self.door.pose(int(self.rng.integers(10, 30)), self.rng.uniform(30, 120))

    def edit(self):
        edits = [self.pose, self.pose_again, self.pose_by_script, self.press_i, self.key_transform]
        edits += [self.move, self.move_range, self.scale, self.duplicate, self.mirror]
        edits += [self.drag_angle_key, self.drag_angle_handle] if self.has_graph_editor else []
        edits += [self.delete_pose, self.delete_inner_keys, self.set_interpolation, self.set_handle_type]
        edit = self.rng.choice(edits)
        edit()
        print(edit.__name__, self.door.frames)

    def any_frame(self):
        frames = self.door.frames
        return int(self.rng.integers(frames[0] - 10, frames[-1] + 15))

    def a_pose(self):
        return int(self.rng.choice(self.door.frames))

    def may_have_unseen_pose(self):
        """Whether a pose has no key on the angle curve yet.

        Deleting it, or moving it on to another pose, leaves no trace that it was there. The empty may still differ
        for it, in the length of a handle or by a whole turn, and no refit could know.
        """
        return self.has_script_pose and is_out_of_date(self.door.item)

    def select_some(self):
        """One pose, or all keys."""
        if self.rng.random() < 0.6:
            editing.select_poses(self.a_pose())
        else:
            editing.select_all()

    def pose(self):
        self.door.pose(self.any_frame(), self.rng.uniform(-500, 500))

    def pose_again(self):
        self.door.pose(self.a_pose(), self.rng.uniform(-500, 500))

    def pose_by_script(self):
        self.has_script_pose = True
        self.door.pose_by_script(self.any_frame(), self.rng.uniform(-170, 170))

    def press_i(self):
        self.door.press_i(self.any_frame())

    def key_transform(self):
        self.has_script_pose = True
        self.door.pose_by_script(self.any_frame(), 0)

    def move(self):
        frame = self.a_pose()
        to = self.any_frame()
        if to not in self.door.frames or not self.may_have_unseen_pose():
            editing.select_poses(frame)
            editing.move_keys(to - frame)

    def move_range(self):
        start = self.any_frame()
        editing.select_keys(lambda point: point.co.x >= min(start, self.door.frames[-1]))
        editing.move_keys(int(self.rng.integers(-15, 15)))

    def scale(self):
        editing.select_all()
        is_long = np.ptp(self.door.frames) > 60
        editing.scale_keys(self.rng.uniform(0.3, 1 if is_long else 1.8), about=self.any_frame())

    def duplicate(self):
        self.select_some()
        editing.duplicate_keys(int(self.rng.choice([-1, 1]) * self.rng.integers(1, 30)))

    def mirror(self):
        editing.select_all()
        editing.mirror_keys(about=self.any_frame())

    def angle_keys(self):
        """The keys of one pose on the door's angle curve and on the empty's, each with its curve."""
        index = self.rng.integers(len(self.door.frames))
        return [(curve, curve.keyframe_points[index]) for curve in (angle_curve(self.door.item), self.door.angle_curve)]

    def drag_angle_key(self):
        step = (int(self.rng.integers(-3, 4)), self.rng.uniform(-4, 4))
        for curve, point in self.angle_keys():
            is_taken = any(other.co.x == point.co.x + step[0] for other in curve.keyframe_points)
            point.co_ui = np.add(point.co, (0, step[1]) if is_taken else step)
            curve.update()

    def drag_angle_handle(self):
        step = (self.rng.uniform(0.5, 5), self.rng.uniform(-1, 1))
        for curve, point in self.angle_keys():
            point.handle_left_type = point.handle_right_type = "FREE"
            point.handle_right = np.add(point.co, step)
            curve.update()

    def delete_pose(self):
        frame = self.a_pose()
        if len(self.door.frames) > 1 and not self.may_have_unseen_pose():
            editing.select_poses(frame)
            editing.delete_keys()

    def delete_inner_keys(self):
        editing.select_keys(lambda point: point.type == "GENERATED" and self.rng.random() < 0.7)
        editing.delete_keys()

    def set_interpolation(self):
        self.select_some()
        editing.set_interpolation(str(self.rng.choice(INTERPOLATIONS)))

    def set_handle_type(self):
        self.select_some()
        editing.set_handle_type(str(self.rng.choice(HANDLE_TYPES)))


@pytest.mark.filterwarnings(PASSES_GIMBAL_LOCK)
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", sorted({*range(SESSIONS), 67, 153, 487}))  # merged poses, and new handle types
def test_a_door_that_is_refitted_after_each_edit_plays_like_the_empty(seed):
    session = Session(seed, has_graph_editor=True)
    for _ in range(EDITS_IN_A_SESSION):
        session.edit()
        refit_arcs(session.door.item)
        session.door.check(degrees=1)


@pytest.mark.parametrize("seed", range(SESSIONS))
def test_after_several_edits_a_refit_is_right_or_says_why_and_loses_no_pose(seed, capfd):
    session = Session(seed)
    for _ in range(3):
        for _ in range(session.rng.integers(2, 4)):
            session.edit()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warnings.filterwarnings("ignore", ".*pass gimbal lock")
            refit_arcs(session.door.item)
        printed = "".join(capfd.readouterr())
        print(printed)
        assert set(session.door.frames) <= set(pose_frames(session.door.item))
        # Only the first line of a report says that it is a warning. The others start with their target.
        reported = [line for line in printed.splitlines() if "Warning" in line or line.startswith(('"', "Bone"))]
        if caught or any("gimbal" not in line for line in reported):
            return
        session.door.check(degrees=1)


@pytest.mark.filterwarnings(PASSES_GIMBAL_LOCK)
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(SESSIONS // 2))
def test_arcs_about_several_hinges_each_keep_their_own_through_edits_of_the_timing(seed):
    rng = np.random.default_rng(seed)
    select(box := add(rotation_mode=MODES[seed % len(MODES)]))
    editing.key_transform(box, 1)
    arcs = []
    for number in range(4):
        pivot = tuple(rng.uniform(-2, 2, 3))
        axis = tuple([*np.eye(3), rng.normal(size=3)][rng.integers(4)])
        degrees = float(rng.choice([90, -90, 180, 360, 235, -450]))
        arcs.append((pivot, axis, radians(degrees), play([box], [1 + 16 * number])[0, 0]))
        editing.pose(17 + 16 * number, degrees, pivot, axis)

    is_backwards = False
    for _ in range(5):
        frames = pose_frames(box)
        editing.select_all()
        edit = rng.choice(["scale", "mirror", "move", "delete inner keys"])
        if edit == "scale":
            editing.scale_keys(rng.uniform(0.5, 0.9) if min(np.diff(frames)) > 8 else 1.4, about=int(rng.integers(40)))
        elif edit == "mirror":
            editing.mirror_keys(about=int(rng.integers(40)))
            is_backwards = not is_backwards
        elif edit == "move":
            index = int(rng.integers(len(frames)))
            editing.select_poses(frames[index])
            editing.move_keys(int(rng.integers(-2, 3)))
        else:
            editing.select_keys(lambda point: point.type == "GENERATED")
            editing.delete_keys()
        print(edit, pose_frames(box))
        refit_arcs(box)

        frames = [int(frame) for frame in pose_frames(box)][:: -1 if is_backwards else 1]
        assert len(frames) == len(arcs) + 1
        for first, last, (pivot, axis, angle, start) in zip(frames, frames[1:], arcs):
            times = np.linspace(first, last, abs(last - first) + 1)
            shares = np.linspace(0, 1, len(times))
            editing.assert_on_arc(box, times, start, angle * shares**2 * (3 - 2 * shares), pivot, axis, degrees=1)
