"""Which of the parts whose hinge moves must have it reversed, to go on opening to the same side."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from bpy.types import Object, PoseBone

from ..core.arrays import Points
from ..core.pose import Pose
from ..core.rotations import length
from ..core.tolerances import EXACT
from ..features.arcs import Hinge
from ..scene.carried import Hierarchy
from ..scene.naming import Item

_FLAT = 2  # times the gap between the hinges. A part whose middle is further off is a door, and the gap its thickness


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
    def middle(self) -> Points:
        return (self.points.min(0) + self.points.max(0)) / 2

    @property
    def changes_side(self) -> bool:
        """Whether the part's middle sets off the other way about the new hinge than about the old."""
        old_way, new_way = (np.cross(hinge.axis, self.middle - hinge.point) for hinge in (self.old, self.new))
        return bool(old_way @ new_way < 0)

    @property
    def is_in_doubt(self) -> bool:
        """Whether its shape cannot tell the side. A barrel's other foot is to it what the back edge is to a door."""
        is_sure = self.changes_side != (self.old.direction_of_axis(self.new) < 0)
        if is_sure or not self.old.direction_of_axis(self.new) or self.old.direction_along(self.new):
            return False
        to_new, to_middle = (np.cross(self.old.axis, each - self.old.point) for each in (self.new.point, self.middle))
        gap = length(to_new)
        along = to_middle @ to_new / gap
        across = length(np.cross(to_middle, to_new)) / gap
        return bool(-EXACT <= along <= gap + EXACT and across < _FLAT * gap)

    def direction_along(self, other: "HingeChange") -> int:
        """Return 1 if the two parts move as one on the new hinge as on the old, -1 if one must be reversed, else 0."""
        return self.old.direction_along(other.old) * self.new.direction_along(other.new)


class Sides(NamedTuple):
    to_reverse: set[Item]  # the parts that would otherwise open to the other side
    in_doubt: list[Item]


def choose(changes: Mapping[Item, HingeChange]) -> Sides:
    """Return what keeps each part's side.

    Parts that share both hinges must stay together, so the widest of them decides, as a door does for its knuckles.
    """
    deciding: list[HingeChange] = []
    sides = Sides(set(), [])
    for item, change in sorted(changes.items(), key=lambda each: -each[1].width):
        widest = next((other for other in deciding if change.direction_along(other)), change)
        if widest is change:
            deciding.append(change)
            if change.is_in_doubt:
                sides.in_doubt.append(item)
        is_opposed = change.direction_along(widest) < 0
        if widest.changes_side != is_opposed:
            sides.to_reverse.add(item)
    return sides


def points_of(item: Item, pose: Pose, hierarchy: Hierarchy) -> Points:
    """Return the points of the shapes that turn with an item. Without any, a bone has its ends, and else its origin."""
    solids = [each for each in hierarchy.family([item]) if isinstance(each, Object) and each in hierarchy.solids]
    shapes = hierarchy.shapes_moved_by([item, *solids], with_faces=False)  # named, they count even if they are hidden
    points = np.concatenate([np.empty((0, 3)), *(shape.points for shape in shapes)])
    if len(points):
        return points
    (world,) = pose.world
    own_length = item.bone.length if isinstance(item, PoseBone) else 0.0
    return np.array([world[:3, 3], world[:3, 3] + own_length * world[:3, 1]])
