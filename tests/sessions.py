"""Random edits of a door's keys, made with Blender's own operators."""

import bpy
import numpy as np

import editing
from editing import (
    MERGES,
    UP,
    Door,
    angle_curve,
    in_graph_editor,
    key_transform,
    key_with_offset,
    own_curves,
    paste_keys,
    pose_frames,
)
from pivot_rotate import animate
from pivot_rotate.features.arcs.record.lookup import is_out_of_date
from support import MODES, add, rig, select, select_bones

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


INTERPOLATIONS = ["CONSTANT", "LINEAR", "BEZIER", "SINE", "QUAD", "BACK", "BOUNCE", "ELASTIC"]
HANDLE_TYPES = ["FREE", "ALIGNED", "VECTOR", "AUTO", "AUTO_CLAMPED"]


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
