"""Random changes of mind, made to a door and to its twin on a hinge empty. `PIVOT_ROTATE_SESSIONS` sets how many."""

import os

import bpy
import numpy as np
import pytest
from mathutils import Vector

from editing import pose_frames, retime
from hinged import KINDS, LEFT, UP, angle_of, corners, hinged, line_on
from pivot_rotate import animate, move_animation, move_hinge, origin_to_pivot, refit_arcs, rotate
from support import add, assert_plays, curves, key, moved, play, select, to_matrix, world

SESSIONS = int(os.environ.get("PIVOT_ROTATE_SESSIONS", 48))
EDITS_IN_A_SESSION = 7
LARGEST_RADIUS = 12  # from a door's origin to its hinge, with room for the error that each edit may add

pytestmark = pytest.mark.filterwarnings("error::pivot_rotate.PivotWarning", "ignore:.*pass gimbal lock")


class Twin:
    """The usual rig: a part that is the child of a keyed empty, which stands on an empty that places it."""

    def __init__(self, shut, point, axis):
        self.place = add("Place")
        self.hinge = add("Hinge", parent=self.place, location=(0, 0, 0), rotation_euler=(0, 0, 0), scale=(1, 1, 1))
        self.part = add("Twin", parent=self.hinge, location=(0, 0, 0), rotation_euler=(0, 0, 0), scale=(1, 1, 1))
        self.hang(shut, point, axis)
        self.key(1, 0)

    def hang(self, shut, point, axis):
        """Put the empty on a hinge of the part's own space, with the part standing so when it is shut."""
        self.shut, self.point, self.axis = shut, np.array(point, float), np.array(axis, float)
        self.place.location, direction = line_on(shut, point, axis)
        self.place.rotation_euler = Vector(direction).to_track_quat("Z", "Y").to_euler()
        self.place.scale = 1, 1, 1
        self.part.matrix_parent_inverse = to_matrix(np.linalg.inv(world(self.place)) @ shut)

    def key(self, frame, angle):
        key(self.hinge, frame, rotation_euler=(0, 0, angle))
        for curve in curves(self.hinge):
            for point in curve.keyframe_points:
                point.interpolation = "LINEAR"


class Session:
    """Each method is one edit, made to the door and its twin alike."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.door, shut = hinged(KINDS[seed % len(KINDS)])
        self.is_object = isinstance(self.door, bpy.types.Object)
        self.twin = Twin(shut, LEFT, UP)
        self.left_behind = []  # the doors that were duplicated, and where their corners must stay
        self.frames = [1]
        self.open_to()

    def edit(self):
        edits = [self.open_to, self.retime, self.move_hinge, self.move_door]
        edits += [self.duplicate, self.origin_to_hinge] if self.is_object else []
        edit = self.rng.choice(edits)
        bpy.context.scene.frame_set(int(self.rng.integers(self.frames[0], self.frames[-1] + 3)))
        print(edit.__name__, "at frame", bpy.context.scene.frame_current)
        edit()

    def open_to(self):
        angle = self.rng.uniform(-2.5, 2.5)
        self.frames.append(self.frames[-1] + int(self.rng.integers(8, 16)))
        animate(self.door, "Hinge", to=angle, frames=self.frames[-2:], easing="LINEAR")
        self.twin.key(self.frames[-1], angle)

    def retime(self):
        later = self.frames[-1] + int(self.rng.integers(1, 6))
        retime(self.door, self.frames[-1], later)
        retime(self.twin.hinge, self.frames[-1], later)
        self.frames[-1] = later
        refit_arcs(self.door)

    def move_hinge(self):
        point = self.twin.point + self.rng.uniform(-1, 1, 3)
        axis = np.eye(3)[self.rng.integers(3)] if self.rng.random() < 0.4 else None
        new_axis = self.twin.axis if axis is None else axis
        in_world, direction = line_on(world(self.door), point, new_axis)
        move_hinge(self.door, in_world, axis=None if axis is None else direction)
        self.twin.hang(self.twin.shut, point, new_axis)

    def move_door(self):
        as_keyed = world(self.door)
        self.door.location = self.door.location + Vector(self.rng.uniform(-2, 2, 3))
        if self.rng.random() < 0.5:
            rotate(self.door, (1, 1, 1), axis=self.rng.normal(size=3), angle=self.rng.uniform(-3, 3))
        if self.rng.random() < 0.3:
            self.door.scale.x *= -1
        step = world(self.door) @ np.linalg.inv(as_keyed)
        move_animation(self.door)
        self.twin.hang(step @ self.twin.shut, self.twin.point, self.twin.axis)

    def duplicate(self):
        frame = bpy.context.scene.frame_current
        self.left_behind.append((self.door, frame, corners(self.door)))
        select(self.door)
        bpy.ops.object.duplicate(linked=self.rng.random() < 0.5)
        self.door = bpy.context.object
        self.move_door()

    def origin_to_hinge(self):
        before = corners(self.door)
        origin_to_pivot(self.door, "Hinge")
        assert corners(self.door) == pytest.approx(before, abs=2e-3)
        shut = self.twin.shut.copy()
        shut[:3, 3] = moved(shut, self.twin.point)[0]
        self.twin.hang(shut, (0, 0, 0), self.twin.axis)

    def check(self):
        assert pose_frames(self.door) == self.frames
        frames = range(0, self.frames[-1] + 2)
        assert_plays([self.door], frames, play([self.twin.part], frames), LARGEST_RADIUS)
        bpy.context.scene.frame_set(self.frames[-1])
        assert angle_of(self.door) == pytest.approx(self.twin.hinge.rotation_euler.z, abs=1e-3)
        for door, frame, where in self.left_behind:
            bpy.context.scene.frame_set(frame)
            assert corners(door) == pytest.approx(where, abs=2e-3)


@pytest.mark.parametrize("seed", range(SESSIONS))
def test_a_door_that_is_changed_after_keying_plays_like_its_twin_on_an_empty(seed):
    session = Session(seed)
    for _ in range(EDITS_IN_A_SESSION):
        session.edit()
        session.check()
