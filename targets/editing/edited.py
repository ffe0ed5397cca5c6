"""The selected points of every object in Edit Mode, as targets."""

from collections.abc import Sequence

import numpy as np
from bpy.types import ID, Object

from ...core.rotations import Array, is_flattened
from ...core.turn import Turn
from ...scene import evaluation, selection, transforms
from ...scene.naming import Item, owner_of
from ..outcome import Outcome
from .edit_bones import Joints
from .lattices import LatticePoints
from .points import Points, moved
from .splines import SplinePoints
from .vertices import Vertices

KINDS: dict[str, type[Points]] = {
    "MESH": Vertices,
    "ARMATURE": Joints,
    "CURVE": SplinePoints,
    "SURFACE": SplinePoints,
    "LATTICE": LatticePoints,
}


def noun() -> str:
    """What is being edited, in the plural."""
    return KINDS[owner_of(selection.active()).type].noun


def objects(in_view: bool = True) -> list[Object]:
    """Those with selected points. Of those that share their data, the active one stands for it."""
    by_data: dict[ID, Object] = {}
    for obj in selection.in_mode("EDIT", in_view):
        if obj.type in KINDS and obj.data not in by_data and KINDS[obj.type].any_in(obj):
            by_data[obj.data] = obj
    return list(by_data.values())


class Edited:
    """`Targets` for Edit Mode. `restore`, and a second `apply`, need `undoable`, which costs a copy of each vertex."""

    def __init__(
        self, targets: Sequence[Item], *, mirror: bool = False, drawing: bool = False, undoable: bool = False
    ) -> None:
        self.parts = [KINDS[obj.type](obj, mirror, drawing) for obj in map(owner_of, targets)]
        self.poses = [transforms.read_one(part.obj) for part in self.parts]
        self.worlds = [pose.world[0] for pose in self.poses]
        self._moved: list[Points] = []
        self._centre: Array | None = None
        for part in self.parts if undoable else ():
            part.remember()

    def foresee(self, turn: Turn) -> Outcome:
        return self._plan(turn)[0]

    def apply(self, turn: Turn, strict: bool = False) -> Outcome:
        outcome, motions = self._plan(turn)
        outcome.checked(strict)
        self._move(motions if np.any(turn.angle) else {})
        return outcome

    def restore(self) -> None:
        self._move({})

    def changes(self) -> list[tuple[Item, str]]:
        return []

    def positions(self) -> Array:
        """The selected points, in the world."""
        return np.concatenate([moved(world, part.positions()) for part, world in zip(self.parts, self.worlds)])

    def ghost(self, turn: Turn, most: int) -> tuple[Array, Array]:
        """The middle of the selection, and about so many lines that show where it lands, in the world."""
        motions = self._plan(turn)[1]
        found = [(np.empty((0, 3)), np.empty((0, 3)))]
        for part, world in zip(self.parts, self.worlds):
            if part in motions:
                points, lines = part.ghost(motions[part], most // len(motions) + 1)
                found.append((moved(world, points), moved(world, lines)))
        points, lines = map(np.concatenate, zip(*found))
        return points.mean(0, keepdims=True) if len(points) else points, lines

    def _plan(self, turn: Turn) -> tuple[Outcome, dict[Points, Array]]:
        """With the motion, in its own space, of each part that can move."""
        # Points have no orientation of their own, so it is the selection as a whole that keeps it.
        if turn.keep_orientation and self._centre is None:
            points = self.positions()
            self._centre = points.sum(0) / max(len(points), 1)
        outcome, motions = Outcome(), {}
        for row, (part, world) in enumerate(zip(self.parts, self.worlds)):
            own, key = turn.at([row], self.poses[row]), part.obj.active_shape_key
            if is_flattened(world):
                cause = f"it is scaled to zero, so its {part.noun} cannot leave their plane. Give it a scale"
            elif key is not None and key.lock_shape:
                cause = f'shape key "{key.name}" is locked. Unlock it'
            else:
                motion = np.linalg.solve(
                    world, own.motion(self._centre if turn.keep_orientation else own.pivot).reshape(4, 4) @ world
                )
                if (cause := part.cause(motion)) is None:
                    outcome.turned += part.count()
                    motions[part], cause = motion, part.left_out
            if cause:
                outcome.blocked[part.obj] = cause
        return outcome, motions

    def _move(self, motions: dict[Points, Array]) -> None:
        stale, self._moved = {*self._moved, *motions}, list(motions)
        for part in stale:
            part.put_back()
            if part in motions:
                part.move(motions[part])
            part.refresh()
        evaluation.update()
