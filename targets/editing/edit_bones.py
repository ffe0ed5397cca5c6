"""The joints of an armature's bones. A connected bone's head is its parent's tail."""

from math import remainder, tau
from typing import cast

import bpy
import numpy as np
from bpy.types import Armature, Object
from mathutils import Vector

from ...core.rotations import Array, length
from ...scene import selection
from ...scene.columns import read_all, write_all
from ..obstacles import listed
from .points import Points

_ENVELOPE = ("head_radius", "tail_radius", "envelope_distance")


class Joints(Points):
    """Each bone is an edge. All is written in bulk, since Blender mirrors a single assignment under X-Axis Mirror."""

    noun = "bones"

    def __init__(self, obj: Object, mirror: bool = False, drawing: bool = False) -> None:
        super().__init__(obj, mirror, drawing)
        data = cast("Armature", obj.data)
        self.bones = bones = data.edit_bones
        rows = {bone.name: row for row, bone in enumerate(bones)}
        self.start = np.stack([read_all(bones, end, 3) for end in ("head", "tail")], 1).reshape(-1, 3)
        self.edges = np.arange(len(self.start)).reshape(-1, 2)
        for row, bone in enumerate(bones):
            if bone.use_connect and bone.parent is not None:
                self.edges[row, 0] = 2 * rows[bone.parent.name] + 1
        self.rolls, self.ups = read_all(bones, "roll"), [bone.z_axis for bone in bones]
        self.envelopes = np.stack([read_all(bones, name) for name in _ENVELOPE], 1)

        picked = np.stack([read_all(bones, f"select_{end}", kind=bool) for end in ("head", "tail")], 1)
        picked &= np.array([selection.is_shown(bone) for bone in bones], bool)[:, None]
        self.chosen = np.isin(np.arange(len(self.start)), self.edges[picked])

        # Where both sides are selected, the first in the armature leads.
        self.twins: dict[int, int] = {}
        for name, row in rows.items() if mirror and data.use_mirror_x else ():
            twin = rows.get(bpy.utils.flip_name(name), row)
            if twin != row and self.chosen[self.edges[row]].any():
                self.twins[row] = twin

        held = {}
        for row in np.flatnonzero(read_all(bones, "lock", kind=bool)).tolist():
            sides = [row, *(source for source, twin in self.twins.items() if twin == row)]
            if self.chosen[self.edges[sides]].any():
                held[f'"{bones[row].name}"'] = self.edges[sides]
        for joints in held.values():
            self.chosen[joints] = False
        if held:
            self.left_out = f"the Lock of bone {listed(held)} is on. Switch it off, or deselect the bone"

    @staticmethod
    def any_in(obj: Object) -> bool:
        bones = cast("Armature", obj.data).edit_bones
        return any((bone.select_head or bone.select_tail) and selection.is_shown(bone) for bone in bones)

    def landed(self, motion: Array) -> Array:
        landed = super().landed(motion)
        for row, twin in self.twins.items():
            ends = self.chosen[self.edges[row]]
            landed[self.edges[twin, ends]] = landed[self.edges[row, ends]] * (-1, 1, 1)
        return landed

    def move(self, motion: Array) -> None:
        landed = self.landed(motion)
        self.write(landed)
        before, after = (np.diff(points[self.edges], axis=1)[:, 0] for points in (self.start, landed))
        ends, rolls = self.chosen[self.edges], self.rolls.copy()
        for row, bone in enumerate(self.bones):
            if ends[row].all():
                bone.align_roll((motion[:3, :3] @ self.ups[row][:]).tolist())
            elif ends[row].any():  # it swings the shortest way, with no twist
                bone.align_roll(Vector(before[row]).rotation_difference(after[row].tolist()) @ self.ups[row])
            rolls[row] += remainder(bone.roll - rolls[row], tau)

        # As under Blender's own transforms, a bone's envelope grows with its length.
        growth = np.divide(length(after), length(before), out=np.ones(len(after)), where=length(before) > 0)
        grown = abs(growth - 1) > 1e-5
        envelopes = self.envelopes * np.where(grown, growth, 1)[:, None]
        for row, head in enumerate(self.edges[:, 0]):
            if head % 2 and (grown[row] or grown[head // 2]):
                envelopes[head // 2, 1] = envelopes[row, 0]
        for row, twin in self.twins.items():
            if ends[row].any():
                rolls[twin], envelopes[twin] = -rolls[row], envelopes[row]
        self._write_rest(rolls, envelopes)

    def put_back(self) -> None:
        self.write(self.start)
        self._write_rest(self.rolls, self.envelopes)

    def write(self, points: Array) -> None:
        # A connected head that has not moved keeps its own bits, which may differ from those of its parent's tail.
        stays = (points == self.start).all(1)[self.edges]
        ends = np.where(stays[..., None], self.start.reshape(-1, 2, 3), points[self.edges])
        write_all(self.bones, "head", ends[:, 0])
        write_all(self.bones, "tail", ends[:, 1])

    def _write_rest(self, rolls: Array, envelopes: Array) -> None:
        for name, values in zip(("roll", *_ENVELOPE), (rolls, *envelopes.T)):
            write_all(self.bones, name, values)
