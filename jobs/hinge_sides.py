"""Which of the parts whose hinge moves must have it reversed, to go on opening to the same side."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..core.arrays import Points
from ..features.arcs import Hinge
from ..scene.naming import Item


class HingeChange(NamedTuple):
    """One part's old and new hinge, and its middle. All are in the world."""

    old: Hinge
    new: Hinge
    middle: Points

    @property
    def agreement(self) -> float:
        """How well the middle's way about the new hinge agrees with that about the old. It is negative if opposed."""
        old_way, new_way = (np.cross(hinge.axis, self.middle - hinge.point) for hinge in (self.old, self.new))
        return float(old_way @ new_way)

    def direction_along(self, other: "HingeChange") -> int:
        """Return 1 if the two parts move as one on the new hinge as on the old, -1 if one must be reversed, else 0."""
        return self.old.direction_along(other.old) * self.new.direction_along(other.new)


def to_reverse(changes: Mapping[Item, HingeChange]) -> set[Item]:
    """Return the parts that would otherwise open to the other side.

    Parts that share both hinges must stay together, so their agreements are summed. A door outweighs its knuckle.
    """
    groups: list[tuple[HingeChange, dict[Item, int]]] = []  # the first of each, and the direction of all along that
    for item, change in changes.items():
        group = next((group for group in groups if change.direction_along(group[0])), None)
        if group is None:
            groups.append((change, {item: 1}))
        else:
            group[1][item] = change.direction_along(group[0])

    found = set()
    for _, directions in groups:
        agreement = sum(direction * changes[item].agreement for item, direction in directions.items())
        found |= {item for item, direction in directions.items() if direction * agreement < 0}
    return found
