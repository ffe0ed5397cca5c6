"""What moves what: parents, constraints, IK chains and drivers. It sets the order in which targets are turned."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

from bpy.types import ID, Constraint, FCurve, Object

from ..core.graphs import inputs_first, reachable
from .constraints import PARENT_LIKE, constraints_of
from .naming import Item, is_transform, owner_of, prefix_of, split_path
from .transforms import kind_of

_READS_TRANSFORM = re.compile(r"(delta_)?(location|rotation_|matrix|head|tail)")


class Dependencies:
    """Answers for any item. It indexes each owner once, so it is good only while the scene's links stay the same."""

    def __init__(self) -> None:
        self._drivers: dict[Object, dict[str, list[tuple[str, FCurve]]]] = {}
        self._solvers: dict[Object, dict[Item, list[tuple[Item, Constraint]]]] = {}

    def drivers(self, item: Item) -> list[tuple[str, FCurve]]:
        """The drivers of the item's transform and constraints, each with its path in the item."""
        owner = owner_of(item)
        if (data := owner.animation_data) is None or not data.drivers:
            return []
        if owner not in self._drivers:
            index = self._drivers[owner] = {}
            for curve in data.drivers:
                prefix, path = split_path(curve.data_path)
                if not curve.mute and (is_transform(path) or path.startswith("constraints[")):
                    index.setdefault(prefix, []).append((path, curve))
        return self._drivers[owner].get(prefix_of(item), [])

    def solvers(self, item: Item) -> list[tuple[Item, Constraint]]:
        """The IK constraints whose chain holds the item, each with the bone that it is on."""
        if isinstance(item, Object):
            return []
        owner = owner_of(item)
        if owner not in self._solvers:
            index = self._solvers[owner] = {}
            for tip in owner.pose.bones:
                for constraint in constraints_of(tip):
                    if constraint.type in {"IK", "SPLINE_IK"}:
                        chain = [tip, *tip.parent_recursive][not getattr(constraint, "use_tail", True) :]
                        for bone in chain[: constraint.chain_count or None]:  # type: ignore[attr-defined]
                            index.setdefault(bone, []).append((tip, constraint))
        return self._solvers[owner].get(item, [])

    def overrulers(self, item: Item, parents: bool = False) -> list[str]:
        """What has a say in the item's matrix beside its channels, by name. `parents` includes Child Of."""
        own = [each for each in constraints_of(item) if parents or each.type not in PARENT_LIKE]
        names = [f'constraint "{each.name}"' for each in own]
        names += [f'constraint "{ik.name}" of "{tip.name}"' for tip, ik in self.solvers(item) if tip != item]
        if isinstance(item, Object) and item.rigid_body is not None:
            names.append("the rigid body simulation")
        return names

    def is_rigid(self, item: Item) -> bool:
        """Whether the item follows its parent as one body, and nothing else moves it."""
        if constraints_of(item) or self.drivers(item) or self.solvers(item):
            return False
        return kind_of(item).follows_rigidly(item)

    def inputs(self, item: Item) -> list[Item]:
        """The items whose movement can move this one."""
        found = [kind_of(item).parent_of(item)]
        for constraint in (*constraints_of(item), *(ik for _, ik in self.solvers(item))):
            for holder in (constraint, *getattr(constraint, "targets", ())):
                for name in ("target", "pole_target", "space_object"):
                    bone = getattr(holder, name.replace("target", "subtarget").replace("object", "subtarget"), "")
                    found.append(_item(getattr(holder, name, None), bone))
        for _, curve in self.drivers(item):
            found.extend(_driver_inputs(curve))
        return [each for each in found if each is not None and each != item]

    def is_in_cycle(self, item: Item) -> bool:
        return item in reachable(self.inputs(item), self.inputs)

    def upstream(self, items: Sequence[Item]) -> list[Item]:
        """The items, and everything that can move them."""
        return reachable(items, self.inputs)


@dataclass
class DependencyOrder:
    """Targets, by their rows, in waves: each is moved only by those in earlier waves."""

    levels: list[list[int]]
    carriers: dict[int, int]  # a target's nearest target above it, where the two move as one body

    @staticmethod
    def of(items: Sequence[Item], dependencies: Dependencies, plain: bool = False) -> "DependencyOrder":
        if len(items) == 1 or (plain and not any(item.parent for item in items)):
            return DependencyOrder([list(range(len(items)))], {})
        rows = {item: row for row, item in enumerate(items)}
        depth: dict[Item, int] = {}
        carrier: dict[Item, int | None] = {}
        for item, inputs in inputs_first(items, _parents if plain else dependencies.inputs):
            # In a dependency cycle, one input is not done yet. The final check covers whatever that misses.
            depth[item] = max((depth.get(each, 0) + (each in rows) for each in inputs), default=0)
            rigid = depth[item] > 0 and (plain or dependencies.is_rigid(item))
            carrier[item] = rows.get(inputs[0], carrier.get(inputs[0])) if rigid else None

        order = DependencyOrder([[] for _ in range(max(depth.values()) + 1)], {})
        for item, row in rows.items():
            order.levels[depth[item]].append(row)
            if (above := carrier[item]) is not None:
                order.carriers[row] = above
        return order


def _parents(item: Item) -> list[Item]:
    return [item.parent] if item.parent else []


def _item(obj: ID | None, bone: str) -> Item | None:
    if not isinstance(obj, Object):
        return None
    return obj.pose.bones.get(bone, obj) if bone and obj.pose else obj


def _driver_inputs(curve: FCurve) -> Iterator[Item | None]:
    for variable in curve.driver.variables:
        for target in variable.targets:
            if variable.type != "SINGLE_PROP":
                yield _item(target.id, target.bone_target)
                continue
            prefix, path = split_path(target.data_path)
            if isinstance(target.id, Object) and _READS_TRANSFORM.match(path):
                try:
                    yield cast("Item", target.id.path_resolve(prefix)) if prefix else target.id
                except ValueError:  # a broken driver moves nothing
                    continue
