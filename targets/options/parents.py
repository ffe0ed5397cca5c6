"""Affect Only Parents: the children that are not selected stay where they are, by a change of parent inverse."""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...core.graphs import inputs_first
from ...core.pose import error
from ...core.rotations import Array, is_flattened
from ...scene import evaluation, objects
from ...scene.columns import to_array
from ...scene.naming import Item, label, owner_of
from ..posing import Posing
from .affected import worlds

_OFF = "switch off Affect Only Parents"


def children_of(selected: Sequence[Item]) -> list[Object]:
    """Those that are not selected themselves."""
    chosen = set(selected)
    return [obj for obj in bpy.context.scene.objects if obj.parent in chosen and obj not in chosen]


def rounds(targets: Sequence[Item], children: Sequence[Object]) -> list[list[int]]:
    """The targets' rows. A child that stays carries nothing, so the targets below it come in a later round."""
    staying = set(children)
    depth: dict[Item | None, int] = {}
    for item, _ in inputs_first(targets, lambda item: [item.parent] if item.parent else []):
        depth[item] = depth.get(item.parent, 0) + (item in staying)
    return [[row for row, item in enumerate(targets) if depth[item] == each] for each in sorted(set(depth.values()))]


class Parents:
    """An `Effect`. The children must be evaluated, unless it is only for `drawing`."""

    def __init__(self, children: Sequence[Object], drawing: bool = False) -> None:
        self.children = children
        self._inverses: dict[Object, Matrix] = {}
        self._fixed = {child.parent: (child, cause) for child in children if (cause := objects.fixed_cause(child))}
        self._parents = {child.parent for child in children}
        family = list({*children, *self._parents})
        self._start = {} if drawing else dict(zip(family, worlds(family)))

    def cause(self, item: Item, before: Array, after: Array) -> str | None:
        if (obj := owner_of(item)) in self._fixed:
            child, cause = self._fixed[obj]
            return f"its child {label(child)} cannot be kept in place, since {cause}, or {_OFF}"
        if obj in self._parents and is_flattened(before):
            return f"it is scaled to zero, so its children cannot be kept in place. Give it a scale, or {_OFF}"
        return None

    def follow(self, posing: Posing) -> dict[Item, str]:
        movers, staying = set(posing.items), set(self.children)
        for item, _ in inputs_first(self._parents, lambda item: [item.parent] if item.parent else []):
            if item.parent in movers and item not in staying:  # it is carried
                movers.add(item)
        children = [child for child in self.children if child.parent in movers]
        if not (strayed := self._strayed(children, limit=0)):
            return {}
        for child, parent in zip(strayed, worlds([child.parent for child in strayed])):
            self._hold(child, parent, strayed[child])
        evaluation.update()
        return dict.fromkeys(
            self._strayed(children), "it could not be kept in place. Look at its constraints and drivers"
        )

    def restore(self) -> None:
        while self._inverses:
            child, inverse = self._inverses.popitem()
            child.matrix_parent_inverse = inverse

    def changes(self) -> list[tuple[Item, str]]:
        return []

    def _strayed(self, children: list[Object], limit: float = 1.0) -> dict[Object, Array]:
        """Those that have left their places, with their world matrices."""
        found = zip(children, worlds(children)) if children else ()
        return {obj: now for obj, now in found if error(now, self._start[obj], abs(now[:3, 3]).max()) > limit}

    def _hold(self, child: Object, parent: Array, world: Array) -> None:
        inverse, own = to_array(child.matrix_parent_inverse), to_array(child.matrix_basis)
        if objects.fixed_cause(child) or is_flattened(parent):
            return
        if objects.has_simple_parent(child):
            inverse = np.linalg.solve(parent, self._start[child.parent]) @ inverse
        elif not is_flattened(world):  # a bone, a vertex or a path: the child's own move shows what that did
            inverse = inverse @ own @ np.linalg.solve(world, self._start[child]) @ np.linalg.inv(own)
        self._inverses.setdefault(child, child.matrix_parent_inverse.copy())
        child.matrix_parent_inverse = Matrix(inverse.tolist())
