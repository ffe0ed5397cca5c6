"""The selected points of every object in Edit Mode, as targets."""

from collections.abc import Sequence

import numpy as np
from bpy.types import ID, Object

from ...core.arrays import Matrices, Points
from ...core.rotations import is_flattened
from ...core.turn import Turn
from ...scene import evaluation, selection, transforms
from ...scene.naming import Item, owner_of
from ..outcome import Outcome
from .edit_bones import BoneJoints
from .lattices import LatticePoints
from .points import EditPoints, moved
from .splines import SplinePoints
from .vertices import MeshVertices

POINTS_BY_OBJECT_TYPE: dict[str, type[EditPoints]] = {
    "MESH": MeshVertices,
    "ARMATURE": BoneJoints,
    "CURVE": SplinePoints,
    "SURFACE": SplinePoints,
    "LATTICE": LatticePoints,
}


def noun() -> str:
    """Return what the active object's Edit Mode edits, as a message names it: "vertices", "bones" or "points"."""
    active_object = owner_of(selection.active())
    return POINTS_BY_OBJECT_TYPE[active_object.type].noun


def objects(in_view: bool = True) -> list[Object]:
    """Return the objects in Edit Mode that have selected points. Of those that share data, one stands for all."""
    object_by_data: dict[ID, Object] = {}
    for obj in selection.in_mode("EDIT", in_view):
        if obj.type not in POINTS_BY_OBJECT_TYPE or obj.data in object_by_data:
            continue
        if POINTS_BY_OBJECT_TYPE[obj.type].has_selection(obj):
            object_by_data[obj.data] = obj
    return list(object_by_data.values())


class Edited:
    """`Targets` for Edit Mode. `restore`, and a second `apply`, need `undoable`, which costs a copy of each vertex."""

    def __init__(
        self, targets: Sequence[Item], *, mirror: bool = False, drawing: bool = False, undoable: bool = False
    ) -> None:
        edited_objects = [owner_of(target) for target in targets]
        self.selections = [POINTS_BY_OBJECT_TYPE[obj.type](obj, mirror, drawing) for obj in edited_objects]
        self.poses = [transforms.read_one(obj) for obj in edited_objects]
        self.worlds = [pose.world[0] for pose in self.poses]
        self._moved: list[EditPoints] = []
        self._start_centre: Points | None = None
        if undoable:
            for points in self.selections:
                points.remember()

    def foresee(self, turn: Turn) -> Outcome:
        """Return what `apply` would report, without moving anything."""
        outcome, _ = self._plan(turn)
        return outcome

    def apply(self, turn: Turn, strict: bool = False) -> Outcome:
        """Turn the points that can be turned. With `strict`, an obstacle raises `PivotError` and nothing changes."""
        outcome, motions = self._plan(turn)
        outcome.checked(strict)
        if np.any(turn.angle):
            self._move_from_start(motions)
        else:  # even a turn by nothing would round the points, and change the types of handles
            self.restore()
        return outcome

    def restore(self) -> None:
        """Put every point back, bit for bit."""
        self._move_from_start({})

    def changes(self) -> list[tuple[Item, str]]:
        """Return nothing, since points are not keyed."""
        return []

    def positions(self) -> Points:
        """Return the selected points of all the objects, in the world."""
        in_world = [moved(world, points.positions()) for points, world in zip(self.selections, self.worlds)]
        return np.concatenate(in_world)

    def ghost(self, turn: Turn, most_lines: int) -> tuple[Points, Points]:
        """Return what the viewport draws, in the world: the selection's middle, and the ends of lines where it lands.

        There are about `most_lines` lines at most. If nothing can move, both arrays are empty.
        """
        _, motions = self._plan(turn)
        starts = [np.empty((0, 3))]
        line_ends = [np.empty((0, 3))]
        for points, world in zip(self.selections, self.worlds):
            if points in motions:
                own_starts, own_line_ends = points.ghost(motions[points], most_lines // len(motions) + 1)
                starts.append(moved(world, own_starts))
                line_ends.append(moved(world, own_line_ends))

        all_starts = np.concatenate(starts)
        middle = all_starts.mean(0, keepdims=True) if len(all_starts) else all_starts
        return middle, np.concatenate(line_ends)

    def _plan(self, turn: Turn) -> tuple[Outcome, dict[EditPoints, Matrices]]:
        """Return the outcome of the turn, and for each object whose points can move, their motion in its own space."""
        outcome = Outcome()
        motions = {}
        for row, points in enumerate(self.selections):
            cause = _why_it_cannot_be_edited(points, self.worlds[row])
            if cause is None:
                landing = self._world_motion(turn, row) @ self.worlds[row]
                motion = np.linalg.solve(self.worlds[row], landing)  # a point goes out to the world, and comes back
                cause = points.obstacle(motion)
            if cause is not None:
                outcome.blocked[points.obj] = cause
                continue

            motions[points] = motion
            outcome.turned += points.count()
            if self._is_centre_exact or not turn.keep_orientation:
                outcome.landings[points.obj] = landing
            if points.why_some_stay:
                outcome.blocked[points.obj] = points.why_some_stay
        return outcome, motions

    def _world_motion(self, turn: Turn, row: int) -> Matrices:
        """Return the matrix that gives one object's points the turn, in the world."""
        placed_turn = turn.at([row], self.poses[row])
        # Points have no orientation of their own, so it is the selection as a whole that keeps it, about its centre.
        origin = self._centre() if turn.keep_orientation else placed_turn.pivot
        return placed_turn.motion(origin).reshape(4, 4)

    @property
    def _is_centre_exact(self) -> bool:
        return not any(points.is_sampled() for points in self.selections)

    def _centre(self) -> Points:
        """Return the middle of the selected points in the world. It is read once, since a drag then moves them."""
        if self._start_centre is None:
            positions = self.positions()
            self._start_centre = positions.sum(0) / max(len(positions), 1)
        return self._start_centre

    def _move_from_start(self, motions: dict[EditPoints, Matrices]) -> None:
        """Take back any earlier move, and then give each selection in `motions` its motion."""
        changing = {*self._moved, *motions}
        self._moved = list(motions)
        for points in changing:
            points.put_back()
            if points in motions:
                points.move(motions[points])
            points.tag_for_update()
        evaluation.update()


def _why_it_cannot_be_edited(points: EditPoints, world: Matrices) -> str | None:
    """Return why no turn at all can move the points of an object with this world matrix, or None if one can."""
    if is_flattened(world):
        return f"it is scaled to zero, so its {points.noun} cannot leave their plane. Give it a scale"
    shape_key = points.obj.active_shape_key
    if shape_key is not None and shape_key.lock_shape:
        return f'shape key "{shape_key.name}" is locked. Unlock it'
    return None
