"""The joints of an armature's bones in Edit Mode."""

from dataclasses import dataclass
from math import remainder, tau
from typing import cast

import bpy
import numpy as np
from bpy.types import Armature, Object
from mathutils import Vector

from ...core.arrays import Angles, Indices, Lengths, Mask, Matrices, Points, Vectors
from ...core.rotations import length
from ...scene import selection
from ...scene.columns import read_all, write_all
from ..obstacles import listed
from .points import EditPoints

_HEAD, _TAIL = range(2)
_FLIP_X = (-1, 1, 1)
_SAME_LENGTH = 1e-5  # of a bone's length: a smaller change comes from rounding its joints to 32 bits


@dataclass(frozen=True)
class _RollsAndEnvelopes:
    """What a turn changes in bones besides their joints. Each field is the property of that name, for every bone."""

    roll: Angles
    head_radius: Lengths
    tail_radius: Lengths
    envelope_distance: Lengths


class BoneJoints(EditPoints):
    """The selected joints of an armature. The points are each bone's head and then its tail, and each bone is an edge.

    A connected bone's edge starts at its parent's tail, since the two are one joint. Everything is written in bulk,
    because under X-Axis Mirror, Blender would mirror each single assignment.
    """

    noun = "bones"

    def __init__(self, obj: Object, mirror: bool = False, drawing: bool = False) -> None:
        super().__init__(obj, mirror, drawing)
        armature = cast("Armature", obj.data)
        self.bones = armature.edit_bones
        self._row_by_name = {bone.name: row for row, bone in enumerate(self.bones)}
        self._connected_parents = {
            row: self._row_by_name[bone.parent.name]
            for row, bone in enumerate(self.bones)
            if bone.use_connect and bone.parent is not None
        }

        heads = read_all(self.bones, "head", 3)
        tails = read_all(self.bones, "tail", 3)
        self.start = np.stack([heads, tails], axis=1).reshape(-1, 3)
        self._start_z_axes = [bone.z_axis for bone in self.bones]
        self._start_shapes = _RollsAndEnvelopes(
            roll=read_all(self.bones, "roll"),
            head_radius=read_all(self.bones, "head_radius"),
            tail_radius=read_all(self.bones, "tail_radius"),
            envelope_distance=read_all(self.bones, "envelope_distance"),
        )

        self.edges = self._joints_of_bones()
        self.is_turning = self._selected_joints()
        self._twins = self._twins_of_turning_bones() if mirror and armature.use_mirror_x else {}
        self._leave_out_locked_bones()

    @staticmethod
    def has_selection(obj: Object) -> bool:
        """Return whether a joint of any visible bone is selected."""
        bones = cast("Armature", obj.data).edit_bones
        return any((bone.select_head or bone.select_tail) and selection.is_shown(bone) for bone in bones)

    def after_motion(self, motion: Matrices) -> Points:
        """Return where every joint would be once those that turn have had this motion, and their twins mirror them."""
        joints = super().after_motion(motion)
        for row, twin_row in self._twins.items():
            turning_ends = self.is_turning[self.edges[row]]
            joints[self.edges[twin_row, turning_ends]] = joints[self.edges[row, turning_ends]] * _FLIP_X
        return joints

    def move(self, motion: Matrices) -> None:
        """Give the joints that turn this motion, and their bones the rolls and envelopes that go with it."""
        joints = self.after_motion(motion)
        self.write(joints)

        old_spans = self._head_to_tail(self.start)
        new_spans = self._head_to_tail(joints)
        rolls = self._align_rolls(motion, old_spans, new_spans)
        shapes = _RollsAndEnvelopes(rolls, *self._scaled_envelopes(length(old_spans), length(new_spans)))
        self._mirror_onto_twins(shapes)
        self._write_shapes(shapes)

    def put_back(self) -> None:
        """Give every bone the joints, the roll and the envelope that it started with."""
        self.write(self.start)
        self._write_shapes(self._start_shapes)

    def write(self, points: Points) -> None:
        """Set the head and the tail of every bone."""
        # A connected head that has not moved keeps its own bits, which may differ from those of its parent's tail.
        has_stayed = (points == self.start).all(1)
        own_start_ends = self.start.reshape(-1, 2, 3)
        ends = np.where(has_stayed[self.edges][..., None], own_start_ends, points[self.edges])
        write_all(self.bones, "head", ends[:, _HEAD])
        write_all(self.bones, "tail", ends[:, _TAIL])

    def _joints_of_bones(self) -> Indices:
        """Return the point at each bone's head and that at its tail. A connected head is its parent's tail."""
        joints = np.arange(len(self.start)).reshape(-1, 2)
        for row, parent_row in self._connected_parents.items():
            joints[row, _HEAD] = joints[parent_row, _TAIL]
        return joints

    def _selected_joints(self) -> Mask:
        """Return which points are the selected head or tail of a visible bone."""
        is_shown = np.array([selection.is_shown(bone) for bone in self.bones], bool)
        has_selected_head = is_shown & read_all(self.bones, "select_head", kind=bool)
        has_selected_tail = is_shown & read_all(self.bones, "select_tail", kind=bool)

        is_selected = np.zeros(len(self.start), bool)
        is_selected[self.edges[has_selected_head, _HEAD]] = True
        is_selected[self.edges[has_selected_tail, _TAIL]] = True
        return is_selected

    def _twins_of_turning_bones(self) -> dict[int, int]:
        """Return the row of the bone with the opposite name, for each bone that has one and has a joint that turns.

        They are in the armature's order, so that where both sides are selected, the first one leads.
        """
        twins = {}
        for name, row in self._row_by_name.items():
            twin_row = self._row_by_name.get(bpy.utils.flip_name(name), row)
            if twin_row != row and self.is_turning[self.edges[row]].any():
                twins[row] = twin_row
        return twins

    def _leave_out_locked_bones(self) -> None:
        """Keep still every joint that would move a locked bone, itself or through the mirror, and note why."""
        joints_by_locked_name = {}
        for locked_row in np.flatnonzero(read_all(self.bones, "lock", kind=bool)).tolist():
            mirrored_from = [row for row, twin_row in self._twins.items() if twin_row == locked_row]
            joints = self.edges[[locked_row, *mirrored_from]]
            if self.is_turning[joints].any():
                joints_by_locked_name[self.bones[locked_row].name] = joints

        for joints in joints_by_locked_name.values():
            self.is_turning[joints] = False
        if joints_by_locked_name:
            names = listed(f'"{name}"' for name in joints_by_locked_name)
            self.why_some_stay = f"the Lock of bone {names} is on. Switch it off, or deselect the bone"

    def _head_to_tail(self, joints: Points) -> Vectors:
        """Return the vector from each bone's head to its tail, with the joints at these positions."""
        return joints[self.edges[:, _TAIL]] - joints[self.edges[:, _HEAD]]

    def _align_rolls(self, motion: Matrices, old_spans: Vectors, new_spans: Vectors) -> Angles:
        """Roll each bone whose joints have been moved, and return every bone's roll, with its old whole turns kept.

        A bone with both joints selected turns as one body. With one, it swings the shortest way and does not twist.
        """
        turning_ends = self.is_turning[self.edges]
        rolls = self._start_shapes.roll.copy()
        for row, bone in enumerate(self.bones):
            old_z_axis = self._start_z_axes[row]
            if turning_ends[row].all():
                bone.align_roll((motion[:3, :3] @ old_z_axis[:]).tolist())
            elif turning_ends[row].any():
                swing = Vector(old_spans[row].tolist()).rotation_difference(new_spans[row].tolist())
                bone.align_roll(swing @ old_z_axis)
            rolls[row] += remainder(bone.roll - rolls[row], tau)
        return rolls

    def _scaled_envelopes(self, old_lengths: Lengths, new_lengths: Lengths) -> tuple[Lengths, Lengths, Lengths]:
        """Return each bone's head radius, tail radius and envelope distance, which Blender scales with its length."""
        growth = np.divide(new_lengths, old_lengths, out=np.ones(len(new_lengths)), where=old_lengths > 0)
        is_resized = abs(growth - 1) > _SAME_LENGTH
        growth[~is_resized] = 1

        head_radii = self._start_shapes.head_radius * growth
        tail_radii = self._start_shapes.tail_radius * growth
        for row, parent_row in self._connected_parents.items():
            if is_resized[row] or is_resized[parent_row]:  # one joint has one radius
                tail_radii[parent_row] = head_radii[row]
        return head_radii, tail_radii, self._start_shapes.envelope_distance * growth

    def _mirror_onto_twins(self, shapes: _RollsAndEnvelopes) -> None:
        """Change `shapes` so that the twin of each bone that turns has the opposite roll and the same envelope."""
        for row, twin_row in self._twins.items():
            if self.is_turning[self.edges[row]].any():
                shapes.roll[twin_row] = -shapes.roll[row]
                for sizes in (shapes.head_radius, shapes.tail_radius, shapes.envelope_distance):
                    sizes[twin_row] = sizes[row]

    def _write_shapes(self, shapes: _RollsAndEnvelopes) -> None:
        """Set the roll and the envelope of every bone."""
        for name, values in vars(shapes).items():
            write_all(self.bones, name, values)
