"""Which of the parts whose hinge moves must have it reversed, to go on opening to the same side."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from bpy.types import Object, PoseBone

from ..core.arrays import Lengths, Points
from ..core.pose import Pose
from ..core.rotations import length
from ..core.tolerances import EXACT
from ..features.arcs import Hinge
from ..scene.carried import Hierarchy
from ..scene.naming import Item

_ON_HINGE = 0.05  # of a part's reach. With its middle this near to a hinge, it spins there, and opens to no side
_NEAR_HINGE = 0.3  # this near, it may: the middle of a fan with three blades is a quarter off its hub
_SQUARE = 1e-3  # a smaller cosine is rounding. An axis at right angles to the old one stays as it is given
_FLAT = 2  # times the gap between the hinges. A part whose middle is further off is a door, and the gap its thickness


class HingeChange(NamedTuple):
    """One part's old and new hinge, and the points of all that turns with it. All are in the world."""

    old: Hinge
    new: Hinge
    points: Points
    with_hidden: Points  # those and the points of its hidden children

    @staticmethod
    def of(item: Item, old: Hinge, new: Hinge, pose: Pose, hierarchy: Hierarchy) -> "HingeChange":
        solids = [each for each in hierarchy.family([item]) if isinstance(each, Object) and each in hierarchy.solids]
        points = _points_of([item], pose, hierarchy)
        return HingeChange(old, new, points, _points_of([item, *solids], pose, hierarchy))

    @property
    def width(self) -> float:
        """How far the part reaches, from its nearest point to the old hinge to its furthest."""
        return float(np.ptp(_distances(self.old, self.points)))

    @property
    def middle(self) -> Points:
        return (self.points.min(0) + self.points.max(0)) / 2

    @property
    def changes_side(self) -> bool:
        """Whether the part's middle sets off the other way about the new hinge, or it spins the other way round."""
        if self._spins_about(self.old) or self._spins_about(self.new):
            return bool(self.old.axis @ self.new.axis < -_SQUARE)
        old_way, new_way = (np.cross(hinge.axis, self.middle - hinge.point) for hinge in (self.old, self.new))
        return bool(old_way @ new_way < 0)

    @property
    def is_in_doubt(self) -> bool:
        """Whether its shape cannot tell the side. A barrel's other foot is to it what the back edge is to a door."""
        if self.old.direction_along(self.new) or self._spins_about(self.new):
            return False
        if self._spins_about(self.new, _NEAR_HINGE):
            return True
        direction = self.old.direction_of_axis(self.new)
        if not direction:
            return False
        if self._spins_about(self.old):
            return True
        turns_other_way_round = self.changes_side == (direction > 0)
        return not turns_other_way_round and self._is_blocky

    def direction_along(self, other: "HingeChange") -> int:
        """Return 1 if the two parts move as one on the new hinge as on the old, -1 if one must be reversed, else 0."""
        return self.old.direction_along(other.old) * self.new.direction_along(other.new)

    @property
    def _is_blocky(self) -> bool:
        """Whether the middle lies between the two parallel hinges, and not far off the plane through them."""
        # Both are seen along the axis, and given a quarter turn, which changes no length and no angle between them.
        to_new = np.cross(self.old.axis, self.new.point - self.old.point)
        to_middle = np.cross(self.old.axis, self.middle - self.old.point)
        gap = length(to_new)
        along = to_middle @ to_new / gap
        across = length(np.cross(to_middle, to_new)) / gap
        return bool(0 <= along <= gap and across < _FLAT * gap)

    def _spins_about(self, hinge: Hinge, share: float = _ON_HINGE) -> bool:
        return bool(_distances(hinge, self.middle) <= share * _distances(hinge, self.points).max() + EXACT)


class Sides(NamedTuple):
    to_reverse: set[Item]  # the parts that would otherwise open to the other side
    in_doubt: list[Item]


def choose(changes: Mapping[Item, HingeChange]) -> Sides:
    """Return what keeps each part's side. It is in doubt too where its hidden children would change that."""
    sides = _choose(changes)
    with_hidden = _choose({item: change._replace(points=change.with_hidden) for item, change in changes.items()})
    differing = sides.to_reverse ^ with_hidden.to_reverse
    return Sides(sides.to_reverse, [item for item in changes if item in differing or item in sides.in_doubt])


def _choose(changes: Mapping[Item, HingeChange]) -> Sides:
    """Parts that share both hinges must stay together, so the widest decides, as a door does for its knuckles."""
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


def _distances(hinge: Hinge, points: Points) -> Lengths:
    return length(np.cross(hinge.axis, points - hinge.point))


def _points_of(items: list[Item], pose: Pose, hierarchy: Hierarchy) -> Points:
    """Return the points of the shapes that turn with the items, or else the first one's ends or its origin."""
    shapes = hierarchy.shapes_moved_by(items, with_faces=False)
    points = np.concatenate([np.empty((0, 3)), *(shape.points for shape in shapes)])
    if len(points):
        return points
    (world,) = pose.world
    own_length = items[0].bone.length if isinstance(items[0], PoseBone) else 0.0
    return np.array([world[:3, 3], world[:3, 3] + own_length * world[:3, 1]])
