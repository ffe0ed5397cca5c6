"""An arc: one turn about one hinge.

It lies in the space of the target's own channels, so a door on a moving car stays on the car.
"""

from dataclasses import dataclass, replace
from math import pi

import numpy as np

from ...core.arrays import Points, Vectors
from ...core.floor import UP, Outline
from ...core.pose import Pose
from ...core.rotations import length, unit
from ...core.tolerances import PARALLEL

_SAME_LINE = 1e-3  # how far apart two hinges may be and still let the angle pass from one to the other at speed
_SAME_LINE_PER_UNIT = 1e-5  # and more, for each unit that they are from the origin
_SAME_LINE_SHARE = 0.02  # of a small part's size, in place of the first
_SAME_LINE_AT_LEAST = 5e-5
_NEARLY_WHOLE_TURN = 1.5 * pi


@dataclass(frozen=True, eq=False)
class Floor:
    """What a target needs to roll from any pose. The floor is as high as its lowest point there."""

    outline: Outline  # round the target's origin, in its own axes, and at its scale
    up: Vectors  # in the space of its channels

    def is_level(self, pose: Pose) -> bool:
        """Return whether the floor is level in the world, where the target's parent is as in this one row."""
        return float(unit(UP @ pose.rotation_space[0]) @ self.up) >= PARALLEL

    def matches(self, other: "Floor | None") -> bool:
        return other is not None and float(self.up @ other.up) >= PARALLEL and self.outline.matches(other.outline)


@dataclass(frozen=True, eq=False)
class Hinge:
    """A line to turn about, in the space of a target's channels. With a `floor`, only its direction counts."""

    point: Points
    axis: Vectors  # of length 1
    keep_orientation: bool = False  # the target goes round the hinge without turning
    is_flipped: bool = False  # the user gave the opposite axis, and the angle curve counts the other way
    part_size: float = 1.0  # less for a small part, where that is known
    floor: Floor | None = None  # given if the target rolls from edge to edge

    def flipped(self) -> "Hinge":
        """Return the same line, with angles counted the other way."""
        return replace(self, axis=-self.axis, is_flipped=not self.is_flipped)

    def as_given(self) -> "Hinge":
        """Return the line with the axis that the user gave it."""
        return self.flipped() if self.is_flipped else self

    def passes_through(self, point: Points) -> bool:
        if self.floor is not None:
            return False
        apart = length(np.cross(self.point - point, self.axis))
        tolerance = min(_SAME_LINE, max(_SAME_LINE_SHARE * self.part_size, _SAME_LINE_AT_LEAST))
        return bool(apart <= tolerance + _SAME_LINE_PER_UNIT * length(self.point))

    def direction_of_axis(self, other: "Hinge") -> int:
        """Do as `direction_along` does, wherever the two hinges lie."""
        cosine = float(self.axis @ other.axis)
        if abs(cosine) < PARALLEL or self.keep_orientation != other.keep_orientation:
            return 0
        return 1 if cosine > 0 else -1

    def direction_along(self, other: "Hinge") -> int:
        """Return 1 if the two are the same hinge, -1 if one is the other flipped, and otherwise 0."""
        if other is self:
            return 1
        direction = self.direction_of_axis(other)
        if self.floor is not None or other.floor is not None:
            return direction if direction and self.floor is not None and self.floor.matches(other.floor) else 0
        finer, coarser = (other, self) if other.part_size < self.part_size else (self, other)
        return direction if direction and finer.passes_through(coarser.point) else 0


@dataclass(frozen=True)
class Arc:
    """A turn about a hinge, with its whole turns. An arc whose angle is zero is a hold."""

    hinge: Hinge
    angle: float

    @property
    def is_tumble(self) -> bool:
        return self.hinge.floor is not None

    @property
    def is_spin(self) -> bool:
        """Whether it goes nearly all the way round, or further. Its two poses then say little about it."""
        return abs(self.angle) > _NEARLY_WHOLE_TURN

    def flipped(self) -> "Arc":
        """Return the same motion, with the angle counted the other way."""
        return Arc(self.hinge.flipped(), -self.angle)

    def backwards(self) -> "Arc":
        """Return the way back."""
        return Arc(self.hinge, -self.angle)
