"""Affect Only Parents: the children that are not selected stay where they are, by a change of parent inverse."""

from collections.abc import Iterable, Sequence

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...core.arrays import Matrices
from ...core.graphs import inputs_first
from ...core.pose import error
from ...core.rotations import is_flattened
from ...scene import evaluation, objects
from ...scene.columns import to_array
from ...scene.naming import Item, label, owner_of
from ..outcome import Outcome
from ..posing import Posing
from .effects import current_worlds

_SWITCH_OFF = "switch off Affect Only Parents"
_AT_ALL, _BEYOND_EXACT = 0, 1  # how far a child has moved, as a share of what counts as exact
_NOT_KEPT = "it could not be kept in place. Look at its constraints and drivers"


def with_ancestors(items: Iterable[Item]) -> list[Item]:
    """Return the items and all their parents up to the roots, each after its own parent."""

    def parent_as_list(item: Item) -> list[Item]:
        return [item.parent] if item.parent else []

    return [item for item, _ in inputs_first(items, parent_as_list)]


def unselected_children(selected: Sequence[Item]) -> list[Object]:
    """Return the scene's objects whose parent is among the selected, and that are not among them themselves."""
    selection = set(selected)
    return [obj for obj in bpy.context.scene.objects if obj.parent in selection and obj not in selection]


def turning_groups(targets: Sequence[Item], staying_children: Sequence[Object]) -> list[list[int]]:
    """Return the targets' rows in groups to turn one after another.

    A child that stays carries nothing, so a target below it must wait until that child has been put back.
    """
    staying = set(staying_children)
    staying_above: dict[Item | None, int] = {}  # how many that stay there are, from the root down to each item
    for item in with_ancestors(targets):
        staying_above[item] = staying_above.get(item.parent, 0) + (item in staying)

    groups: dict[int, list[int]] = {}
    for row, target in enumerate(targets):
        groups.setdefault(staying_above[target], []).append(row)
    return [groups[count] for count in sorted(groups)]


class OnlyParents:
    """The `OptionEffect` that keeps these children in place. They must be evaluated, unless it is for `drawing`."""

    def __init__(self, children: Sequence[Object], drawing: bool = False) -> None:
        self.children = children
        self._parents = {child.parent for child in children}
        self._read_only_child_of = {child.parent: child for child in children if objects.fixed_cause(child)}
        self._start_worlds = {} if drawing else current_worlds(list({*children, *self._parents}))
        self._old_parent_inverses: dict[Object, Matrix] = {}

    def obstacle(self, item: Item, before: Matrices, after: Matrices) -> str | None:
        """Return why a target's children cannot stay while it goes between these world matrices, or None."""
        obj = owner_of(item)
        if obj in self._read_only_child_of:
            child = self._read_only_child_of[obj]
            cause = objects.fixed_cause(child)
            return f"its child {label(child)} cannot be kept in place, since {cause}, or {_SWITCH_OFF}"
        if obj in self._parents and is_flattened(before):
            return f"it is scaled to zero, so its children cannot be kept in place. Give it a scale, or {_SWITCH_OFF}"
        return None

    def after_turn(self, turned: Posing, outcome: Outcome) -> None:
        """Put back the children that the turned targets took along, and warn of any that would not go back."""
        children = self._children_moved_by(turned.items)
        displaced = self._displaced(children, limit=_AT_ALL)
        if not displaced:
            return

        worlds = current_worlds(displaced) | current_worlds([child.parent for child in displaced])
        for child in displaced:
            self._put_back(child, worlds[child], worlds[child.parent])
        evaluation.update()
        for child in self._displaced(children, limit=_BEYOND_EXACT):
            outcome.warn(child, _NOT_KEPT)

    def restore(self) -> None:
        """Give each child its old parent inverse."""
        while self._old_parent_inverses:
            child, parent_inverse = self._old_parent_inverses.popitem()
            child.matrix_parent_inverse = parent_inverse

    def changes(self) -> list[tuple[Item, str]]:
        """Return nothing, since a parent inverse is not keyed."""
        return []

    def _children_moved_by(self, turned: Sequence[Item]) -> list[Object]:
        """Return the children that should stay, and whose parents are among the turned targets or carried by them."""
        moving = set(turned)
        staying = set(self.children)
        for item in with_ancestors(self._parents):
            if item.parent in moving and item not in staying:
                moving.add(item)
        return [child for child in self.children if child.parent in moving]

    def _displaced(self, children: list[Object], limit: float) -> list[Object]:
        """Return the children that are further from where they started than `limit` times what counts as exact."""
        worlds = current_worlds(children)
        displaced = []
        for child in children:
            largest_coordinate = abs(worlds[child][:3, 3]).max()
            if error(worlds[child], self._start_worlds[child], largest_coordinate) > limit:
                displaced.append(child)
        return displaced

    def _put_back(self, child: Object, child_world: Matrices, parent_world: Matrices) -> None:
        """Change the child's parent inverse so that it is where it started, given where it and its parent are now."""
        if objects.fixed_cause(child) or is_flattened(parent_world):
            return

        parent_inverse = to_array(child.matrix_parent_inverse)
        if objects.has_simple_parent(child):
            parent_motion_back = np.linalg.solve(parent_world, self._start_worlds[child.parent])
            parent_inverse = parent_motion_back @ parent_inverse
        elif not is_flattened(child_world):
            # The parent is a bone, a vertex or a path. The child's own move shows what that did.
            child_motion_back = np.linalg.solve(child_world, self._start_worlds[child])
            basis = to_array(child.matrix_basis)
            parent_inverse = parent_inverse @ basis @ child_motion_back @ np.linalg.inv(basis)

        self._old_parent_inverses.setdefault(child, child.matrix_parent_inverse.copy())
        child.matrix_parent_inverse = Matrix(parent_inverse.tolist())
