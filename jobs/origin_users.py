"""Keeping in place all that hangs on an object's origin when that moves: its geometry, and whatever uses the object."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import ID, Object
from mathutils import Matrix

from ..animation.keying import Keying
from ..core.arrays import Matrices, Points
from ..core.errors import PivotError
from ..core.tolerances import EXACT, EXACT_PER_UNIT, HALF_FRAME_FACTOR
from ..scene import actions, geometry, objects
from ..scene.naming import label
from ..targets import object_data

_MOST_SAMPLES = 25  # frames at which the users are compared
_SAME_ORIGIN_DECIMALS = 5  # objects that get the same origin in their shared data go on sharing it
_TOLERANCE = HALF_FRAME_FACTOR * EXACT  # a user may be far from the object, whose keys are fitted anew


class OriginUsers:
    """The data and the users of some objects that get new origins.

    The geometry is moved on copies of the data, until the result has been checked.
    """

    def __init__(self, targets: Sequence[Object]) -> None:
        self._undo = ExitStack()
        self.frame = bpy.context.scene.frame_float
        self._targets = targets
        users = bpy.data.user_map(subset=targets, value_types={"OBJECT"})
        self._all_users = cast("list[Object]", sorted(set().union(*users.values()), key=lambda user: user.name_full))
        in_scene = set(bpy.context.scene.objects)
        # A child that has no constraints is kept in place by its parent inverse, which is exact.
        self.objects = [
            user for user in self._all_users if user in in_scene and user not in targets and not _is_mere_child(user)
        ]

    def note(self, keying: Keying) -> None:
        """Remember where the users are over time, and the shapes that modifiers give them and the targets."""
        own_ends = [end for user in self.objects for curve in actions.playing_curves(user) for end in curve.range()[:]]
        ends = [keying.times[0], keying.times[-1], *own_ends]  # a constraint of theirs may come in later
        self._frames = np.unique(np.linspace(min(ends), max(ends), _MOST_SAMPLES).round())
        self._worlds = self._read_worlds(keying)
        self._shapes = self._read_shapes()

    def keep_in_place(self, new_origins: Mapping[Object, Points], keying: Keying) -> None:
        """Move the geometry and the children back by these points of the objects' own spaces, and check the rest.

        An error puts them all back.
        """
        with self._undo:
            for user in self._all_users:
                self._hold_child(user, new_origins)
            sole_uses = self._move_copies_of_data(new_origins, keying)
            self._check(new_origins, keying)
            self._undo.pop_all()

        for original, sharers in sole_uses.items():  # which keep their own data-block
            copy = sharers[0].data
            for obj in sharers:
                obj.data = original  # type: ignore[assignment]
            object_data.transform(sharers[0], _shift_back(new_origins[sharers[0]]))
            bpy.data.batch_remove([copy])

    def _hold_child(self, child: Object, new_origins: Mapping[Object, Points]) -> None:
        """Put the shift in each inverse matrix through which the object inherits from one of the targets."""
        inverses: list[tuple[Any, str, Object]] = []
        if child.parent in new_origins and objects.has_simple_parent(child):
            inverses.append((child, "matrix_parent_inverse", child.parent))
        child_ofs: list[Any] = [constraint for constraint in child.constraints if constraint.type == "CHILD_OF"]
        inverses += [
            (each, "inverse_matrix", each.target)
            for each in child_ofs
            if each.target in new_origins and not each.subtarget
        ]

        for holder, name, parent in inverses:
            if objects.fixed_cause(child):
                raise PivotError(
                    f"{label(parent)}: its child {label(child)} would move, since {objects.fixed_cause(child)}"
                )
            old = getattr(holder, name).copy()
            self._undo.callback(setattr, holder, name, old)
            setattr(holder, name, Matrix.Translation((-new_origins[parent]).tolist()) @ old)

    def _move_copies_of_data(self, new_origins: Mapping[Object, Points], keying: Keying) -> dict[ID, list[Object]]:
        """Give the objects moved copies of their data. Return the data that nothing else uses, with its objects."""
        groups = defaultdict(list)
        for obj, origin in new_origins.items():
            if obj.type != "EMPTY" and origin.any():
                groups[obj.data, tuple(origin.round(_SAME_ORIGIN_DECIMALS).tolist())].append(obj)

        sole_uses: dict[ID, list[Object]] = {}
        for (original, _), sharers in groups.items():
            if object_data.user_count(sharers[0]) == len(sharers):
                sole_uses[original] = sharers
            else:
                keying.edits.remark(sharers[0], f'others use its data "{original.name}", so it now has a copy')
            copy = original.copy()
            self._undo.callback(bpy.data.batch_remove, [copy])
            for obj in sharers:
                self._undo.callback(setattr, obj, "data", original)
                obj.data = copy
            object_data.transform(sharers[0], _shift_back(new_origins[sharers[0]]))
        return sole_uses

    def _check(self, new_origins: Mapping[Object, Points], keying: Keying) -> None:
        """Raise `PivotError` for an object that has moved or changed its shape, since it goes by an origin."""
        misses = abs(self._read_worlds(keying) - self._worlds).max((0, 2, 3), initial=0)
        reach = abs(self._worlds).max(initial=0)
        for user, miss in zip(self.objects, misses):
            if not miss <= _TOLERANCE + EXACT_PER_UNIT * reach:
                raise PivotError(
                    f"{label(user)} would move, since a constraint or a driver of it reads that origin. "
                    "Point that at an empty first"
                )
        for obj, points in self._read_shapes().items():
            before = self._shapes[obj] - new_origins.get(obj, 0)
            if points.shape != before.shape or not np.allclose(points, before, atol=_TOLERANCE):
                raise PivotError(
                    f"{label(obj)} would change its shape, since a modifier of it, such as Mirror, goes by that "
                    "origin. Apply the modifier, or give it an object of its own"
                )

    def _read_worlds(self, keying: Keying) -> Matrices:
        if not self.objects:
            return np.empty((0, 0, 4, 4))
        return keying.timeline.worlds(self._frames, self.objects)

    def _read_shapes(self) -> dict[Object, Points]:
        """Return the points of each target or user that has modifiers, in its own space."""
        with_modifiers = [obj for obj in (*self._targets, *self.objects) if obj.modifiers]
        points: dict[Object, list[Points]] = {obj: [np.empty((0, 3))] for obj in with_modifiers}
        for shape in geometry.shapes_of(with_modifiers):
            to_own_space = np.linalg.pinv(np.array(shape.owner.matrix_world))
            points[shape.owner].append(shape.points @ to_own_space[:3, :3].T + to_own_space[:3, 3])
        return {obj: np.concatenate(parts) for obj, parts in points.items()}


def _is_mere_child(user: Object) -> bool:
    has_drivers = user.animation_data is not None and len(user.animation_data.drivers) > 0
    is_simple = user.parent is not None and objects.has_simple_parent(user)
    return is_simple and not (user.constraints or user.modifiers or has_drivers)


def _shift_back(new_origin: Points) -> Matrices:
    return np.array(Matrix.Translation((-new_origin).tolist()), float)
