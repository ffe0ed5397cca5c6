"""The turn: R = T⁻¹ · R0 · T."""

from dataclasses import dataclass, field, replace

import numpy as np
from mathutils import Matrix

from . import rotations
from .local_pivots import LocalPivots
from .pose import Pose, Rows, pick
from .rotations import IDENTITY, Array, times


@dataclass(frozen=True)
class Turn:
    """A rotation by `angle` about the unit `axis` through `pivot`, in world space.

    The angle keeps its whole turns. Each of the three may have a row for each target, or for each target and time.
    With `local_pivots`, each target has its own pivot and axis, which `at` gives. Those here are the lead target's.
    """

    pivot: Array
    axis: Array
    angle: Array | float
    keep_orientation: bool = False
    local_pivots: LocalPivots | None = None
    r0: Array = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "r0", rotations.from_axis_angle(self.axis, self.angle))

    def by(self, angle: Array | float) -> "Turn":
        """The same hinge with another angle."""
        return replace(self, angle=angle)

    def take(self, rows: Rows) -> "Turn":
        pivot, axis = (pick(part, rows) if part.ndim > 1 else part for part in (self.pivot, self.axis))
        return Turn(
            pivot, axis, self._angles(rows), self.keep_orientation, self.local_pivots and self.local_pivots.take(rows)
        )

    def at(self, rows: Rows, pose: Pose) -> "Turn":
        """The turn in the world of the targets in these rows, which stand in this pose."""
        if self.local_pivots is None:
            return self.take(rows)
        local_pivots = self.local_pivots.take(rows)
        return Turn(
            *local_pivots.placed(pose),
            self._angles(rows) if local_pivots.angles is None else local_pivots.angles,
            self.keep_orientation,
        )

    def _angles(self, rows: Rows) -> Array | float:
        return pick(self.angle, rows) if isinstance(self.angle, np.ndarray) else self.angle

    @property
    def rides(self) -> bool:
        """Whether each target has its own pivot, which goes where it goes."""
        return self.local_pivots is not None

    @property
    def is_own(self) -> bool:
        """Whether the axes ride too, so that the turn is the same wherever a target's parent is."""
        return self.local_pivots is not None and bool(self.local_pivots.is_own.all())

    @property
    def brings_along(self) -> bool:
        """Whether a target that rides on another has had its turn once that one has."""
        return not (self.keep_orientation or self.rides)

    def motion(self, points: Array) -> Array:
        """The 4×4 motions of bodies whose origins are at `points`."""
        return compose(self.spin, self.move(points) - times(self.spin, points))

    def matrix(self) -> Matrix:
        """R."""
        to_origin = Matrix.Translation((-self.pivot).tolist())
        back = Matrix.Translation(self.pivot.tolist())
        return back @ Matrix(self.r0.tolist()).to_4x4() @ to_origin

    @property
    def spin(self) -> Array:
        """What the turn does to an orientation."""
        return IDENTITY if self.keep_orientation else self.r0

    def move(self, points: Array) -> Array:
        """R · x. Far from the origin this order of operations keeps digits that the 4×4 product loses."""
        return self.pivot + times(self.r0, points - self.pivot)

    def apply(self, world: Array) -> Array:
        """R · M; with `keep_orientation`, M at the position of R · M."""
        return compose(self.spin @ world[..., :3, :3], self.move(world[..., :3, 3]))

    def nearest_on_axis(self, points: Array) -> Array:
        """The nearest point on the axis."""
        return self.pivot + ((points - self.pivot) * self.axis).sum(-1)[..., None] * self.axis

    def radius(self, points: Array) -> Array:
        """The distance from the axis."""
        return rotations.length(points - self.nearest_on_axis(points))


def compose(linear: Array, position: Array) -> Array:
    """4×4 matrices from their 3×3 parts and translations."""
    matrix = np.zeros((*position.shape[:-1], 4, 4))
    matrix[..., :3, :3] = linear
    matrix[..., :3, 3] = position
    matrix[..., 3, 3] = 1
    return matrix
