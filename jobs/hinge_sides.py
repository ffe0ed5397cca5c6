"""Which of the parts whose hinge moves must have it reversed, to go on opening to the same side."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from bpy.types import PoseBone

from ..core.arrays import Points
from ..features.arcs import Hinge
from ..scene.carried import Hierarchy
from ..scene.naming import Item


class HingeChange(NamedTuple):
    """One part's old and new hinge, its middle and its size. All are in the world."""

    old: Hinge
    new: Hinge
    middle: Points
    size: float

    @property
    def changes_side(self) -> bool:
        """Whether the middle sets off the other way about the new hinge than about the old."""
        old_way, new_way = (np.cross(hinge.axis, self.middle - hinge.point) for hinge in (self.old, self.new))
        return bool(old_way @ new_way < 0)

    def direction_along(self, other: "HingeChange") -> int:
        """Return 1 if the two parts move as one on the new hinge as on the old, -1 if one must be reversed, else 0."""
        return self.old.direction_along(other.old) * self.new.direction_along(other.new)


def to_reverse(changes: Mapping[Item, HingeChange]) -> set[Item]:
    """Return the parts that would otherwise open to the other side.

    Parts that share both hinges must stay together, so the largest of them decides, as a door does for its knuckles.
    """
    deciding: list[HingeChange] = []
    found = set()
    for item, change in sorted(changes.items(), key=lambda each: -each[1].size):
        largest = next((other for other in deciding if change.direction_along(other)), change)
        if largest is change:
            deciding.append(change)
        is_opposed = change.direction_along(largest) < 0
        if largest.changes_side != is_opposed:
            found.add(item)
    return found


def size_of(item: Item, hierarchy: Hierarchy) -> float:
    """Return the size of the largest thing that turns with the item."""
    own_size = item.length if isinstance(item, PoseBone) else 0.0
    return max([own_size, *(part.dimensions.length for part in hierarchy.parts_of(item))])
