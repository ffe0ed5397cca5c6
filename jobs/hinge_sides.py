"""Which of the parts whose hinge moves must have it reversed, to go on opening to the same side."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from bpy.types import PoseBone

from ..core.arrays import Points
from ..core.pose import Pose
from ..core.rotations import length
from ..features.arcs import Hinge
from ..scene.carried import Hierarchy
from ..scene.naming import Item


class HingeChange(NamedTuple):
    """One part's old and new hinge, and the points of all that turns with it. All are in the world."""

    old: Hinge
    new: Hinge
    points: Points

    @property
    def width(self) -> float:
        """How far the part reaches, from its nearest point to the old hinge to its furthest."""
        return float(np.ptp(length(np.cross(self.old.axis, self.points - self.old.point))))

    @property
    def changes_side(self) -> bool:
        """Whether the part's middle sets off the other way about the new hinge than about the old."""
        middle = (self.points.min(0) + self.points.max(0)) / 2
        old_way, new_way = (np.cross(hinge.axis, middle - hinge.point) for hinge in (self.old, self.new))
        return bool(old_way @ new_way < 0)

    def direction_along(self, other: "HingeChange") -> int:
        """Return 1 if the two parts move as one on the new hinge as on the old, -1 if one must be reversed, else 0."""
        return self.old.direction_along(other.old) * self.new.direction_along(other.new)


def to_reverse(changes: Mapping[Item, HingeChange]) -> set[Item]:
    """Return the parts that would otherwise open to the other side.

    Parts that share both hinges must stay together, so the widest of them decides, as a door does for its knuckles.
    """
    deciding: list[HingeChange] = []
    found = set()
    for item, change in sorted(changes.items(), key=lambda each: -each[1].width):
        widest = next((other for other in deciding if change.direction_along(other)), change)
        if widest is change:
            deciding.append(change)
        is_opposed = change.direction_along(widest) < 0
        if widest.changes_side != is_opposed:
            found.add(item)
    return found


def points_of(item: Item, pose: Pose, hierarchy: Hierarchy) -> Points:
    """Return the points of the shapes that turn with an item. Without any, a bone has its ends, and else its origin."""
    points = hierarchy.points_moved_by(item)
    if len(points):
        return points
    (world,) = pose.world
    own_length = item.bone.length if isinstance(item, PoseBone) else 0.0
    return np.array([world[:3, 3], world[:3, 3] + own_length * world[:3, 1]])
