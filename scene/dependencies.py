"""What moves what: parents, constraints, IK chains and drivers. It sets the order in which targets are turned."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

from bpy.types import ID, Constraint, DriverTarget, FCurve, Object, PoseBone

from ..core.graphs import inputs_first, reachable
from .constraints import PARENT_LIKE, constraints_of, targets_of
from .naming import Item, is_transform, owner_of, prefix_of, split_path
from .transforms import kind_of

_READS_TRANSFORM = re.compile(r"(delta_)?(location|rotation_|matrix|head|tail)")


class ItemDriver(NamedTuple):
    path: str  # within the object or the bone
    curve: FCurve


class Solver(NamedTuple):
    tip: PoseBone  # the bone that the constraint is on
    constraint: Constraint


class Dependencies:
    """Answers for any item. It indexes each owner once, so it is good only while the scene's links stay the same."""

    def __init__(self) -> None:
        self._drivers: dict[Object, dict[str, list[ItemDriver]]] = {}
        self._solvers: dict[Object, dict[Item, list[Solver]]] = {}

    def drivers(self, item: Item) -> list[ItemDriver]:
        """Return the drivers of the item's transform and constraints."""
        owner = owner_of(item)
        animation_data = owner.animation_data
        if animation_data is None or not animation_data.drivers:
            return []
        if owner not in self._drivers:
            self._drivers[owner] = _drivers_by_prefix(owner)
        return self._drivers[owner].get(prefix_of(item), [])

    def solvers(self, item: Item) -> list[Solver]:
        """Return the IK and Spline IK constraints whose chain holds the item."""
        if isinstance(item, Object):
            return []
        owner = owner_of(item)
        if owner not in self._solvers:
            self._solvers[owner] = _solvers_by_bone(owner)
        return self._solvers[owner].get(item, [])

    def overrulers(self, item: Item, parents: bool = False) -> list[str]:
        """Name what has a say in the item's matrix beside its channels. `parents` includes Child Of and its like."""
        own = [constraint for constraint in constraints_of(item) if parents or constraint.type not in PARENT_LIKE]
        names = [f'constraint "{constraint.name}"' for constraint in own]
        for tip, constraint in self.solvers(item):
            if tip != item:
                names.append(f'constraint "{constraint.name}" of "{tip.name}"')
        if isinstance(item, Object) and item.rigid_body is not None:
            names.append("the rigid body simulation")
        return names

    def is_rigid(self, item: Item) -> bool:
        """Return whether the item follows its parent as one body, and nothing else moves it."""
        if constraints_of(item) or self.drivers(item) or self.solvers(item):
            return False
        return kind_of(item).follows_rigidly(item)

    def inputs(self, item: Item) -> list[Item]:
        """Return the items whose movement can move this one, its parent first."""
        found = [kind_of(item).parent_of(item)]
        solving = [solver.constraint for solver in self.solvers(item)]
        for constraint in (*constraints_of(item), *solving):
            found.extend(_bone_or_object(target, subtarget) for target, subtarget in targets_of(constraint))
        for driver in self.drivers(item):
            found.extend(_driver_inputs(driver.curve))
        return [other for other in found if other is not None and other != item]

    def is_in_cycle(self, item: Item) -> bool:
        """Return whether the item can move itself, by way of others."""
        return item in reachable(self.inputs(item), self.inputs)

    def upstream(self, items: Sequence[Item]) -> list[Item]:
        """Return the items, and everything that can move them."""
        return reachable(items, self.inputs)


@dataclass
class DependencyOrder:
    """The targets, by their rows, in levels: each is moved only by those in earlier levels."""

    levels: list[list[int]]
    carriers: dict[int, int]  # a target's nearest target above it, where the two move as one body

    @staticmethod
    def of(items: Sequence[Item], dependencies: Dependencies, plain: bool = False) -> "DependencyOrder":
        are_unrelated = len(items) == 1 or (plain and not any(item.parent for item in items))
        if are_unrelated:
            return DependencyOrder(levels=[list(range(len(items)))], carriers={})

        row_of = {item: row for row, item in enumerate(items)}
        level_of: dict[Item, int] = {}
        carrier_of: dict[Item, int] = {}
        for item, inputs in inputs_first(items, _parent_alone if plain else dependencies.inputs):
            # An item comes one level after a target that moves it, and in the level of any other input. In a
            # dependency cycle, one input has no level yet. The check of the result covers whatever that misses.
            level_of[item] = max((level_of.get(other, 0) + (other in row_of) for other in inputs), default=0)
            if level_of[item] > 0 and (plain or dependencies.is_rigid(item)):
                parent = inputs[0]
                carrier = row_of.get(parent, carrier_of.get(parent))
                if carrier is not None:
                    carrier_of[item] = carrier

        levels: list[list[int]] = [[] for _ in range(max(level_of.values()) + 1)]
        for item, row in row_of.items():
            levels[level_of[item]].append(row)
        carriers = {row: carrier_of[item] for item, row in row_of.items() if item in carrier_of}
        return DependencyOrder(levels, carriers)


def _drivers_by_prefix(owner: Object) -> dict[str, list[ItemDriver]]:
    """Return the drivers of transforms and constraints, by the data path of the object or bone that they are on."""
    found = defaultdict(list)
    for curve in owner.animation_data.drivers:
        prefix, path = split_path(curve.data_path)
        if not curve.mute and (is_transform(path) or path.startswith("constraints[")):
            found[prefix].append(ItemDriver(path, curve))
    return found


def _solvers_by_bone(armature: Object) -> dict[Item, list[Solver]]:
    """Return the IK and Spline IK constraints of an armature, by each bone of their chains."""
    found: dict[Item, list[Solver]] = defaultdict(list)
    for tip in armature.pose.bones:
        for constraint in constraints_of(tip):
            if constraint.type in {"IK", "SPLINE_IK"}:
                for bone in _chain(tip, constraint):
                    found[bone].append(Solver(tip, constraint))
    return found


def _chain(tip: PoseBone, constraint: Any) -> list[PoseBone]:
    """Return the bones that an IK or Spline IK constraint moves."""
    includes_tip = getattr(constraint, "use_tail", True)
    to_the_root = [tip, *tip.parent_recursive] if includes_tip else tip.parent_recursive
    is_unlimited = constraint.chain_count == 0
    return to_the_root if is_unlimited else to_the_root[: constraint.chain_count]


def _parent_alone(item: Item) -> list[Item]:
    return [item.parent] if item.parent else []


def _bone_or_object(block: ID | None, bone_name: str) -> Item | None:
    """Return what a target and a subtarget name: the bone if there is such a bone, and otherwise the object."""
    if not isinstance(block, Object):
        return None
    if bone_name and block.pose:
        return block.pose.bones.get(bone_name, block)
    return block


def _driver_inputs(curve: FCurve) -> Iterator[Item | None]:
    """Yield the objects and bones whose transforms a driver reads."""
    for variable in curve.driver.variables:
        for target in variable.targets:
            if variable.type == "SINGLE_PROP":
                yield _owner_of_transform_property(target)
            else:
                yield _bone_or_object(target.id, target.bone_target)


def _owner_of_transform_property(target: DriverTarget) -> Item | None:
    """Return the object or bone that a Single Property variable reads, if the property is part of its transform."""
    prefix, path = split_path(target.data_path)
    if not isinstance(target.id, Object) or not _READS_TRANSFORM.match(path):
        return None
    if not prefix:
        return target.id
    try:
        return cast("Item", target.id.path_resolve(prefix))
    except ValueError:  # a broken driver moves nothing
        return None
