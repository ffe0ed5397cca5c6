"""The turn: R = T⁻¹ · R0 · T, where T takes the pivot to the origin, and R0 is a rotation about the origin."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import copysign

import numpy as np
from mathutils import Matrix

from . import rotations
from .arrays import Angles, Lengths, Matrices, Matrices3, Points, Vectors
from .errors import PivotError
from .floor import UP, Outline, RigidShape, levelled
from .local_pivots import LocalPivots
from .pose import Pose, Rows, pick
from .rotations import IDENTITY, dot, times
from .tolerances import EXACT

NOT_LEVEL = "its axis is not level, so it cannot tip on the floor. Choose a level one, such as Global X or Y"


class NotLevelError(PivotError):
    """A target cannot tip on the floor about this axis."""


@dataclass(frozen=True)
class Turn:
    """A rotation by `angle` about the unit `axis` through `pivot`, in world space.

    The angle keeps its whole turns. Each of the three may have a row for each target, or for each target and time.
    With `local_pivots`, each target has its own pivot and axis, which `at` gives. Those here are the lead target's.
    With an `outline`, the pivot is the middle of a shape, and the shift is that which rolls the shape on the floor.
    """

    pivot: Points
    axis: Vectors
    angle: Angles | float
    keep_orientation: bool = False  # the targets go round the pivot as the cabins of a Ferris wheel do
    local_pivots: LocalPivots | None = None
    shift: Vectors | None = None  # a row for each target and time: how far it is carried after the rotation
    outline: Outline | None = None  # round the pivot
    r0: Matrices3 = field(init=False)  # the same rotation about the world's origin

    def __post_init__(self) -> None:
        # A frozen dataclass refuses a plain assignment, even from itself.
        object.__setattr__(self, "r0", rotations.from_axis_angle(self.axis, self.angle))
        if self.outline is not None:
            corner, landed = self.outline.contacts(UP, self.angle)
            object.__setattr__(self, "shift", landed - times(self.r0, corner))

    def by(self, angle: Angles | float) -> "Turn":
        """Return the turn about the same hinge by another angle."""
        return replace(self, angle=angle)

    def take(self, rows: Rows) -> "Turn":
        """Return the turn of the targets in these rows. What all the targets share stays shared."""
        pivot = pick(self.pivot, rows) if self.pivot.ndim > 1 else self.pivot
        axis = pick(self.axis, rows) if self.axis.ndim > 1 else self.axis
        local_pivots = None if self.local_pivots is None else self.local_pivots.take(rows)
        shift = None if self.shift is None or self.outline is not None else pick(self.shift, rows)
        return Turn(pivot, axis, self._angles_of(rows), self.keep_orientation, local_pivots, shift, self.outline)

    def at(self, rows: Rows, pose: Pose) -> "Turn":
        """Return the turn of the targets in these rows, with pivots that ride placed where `pose` has them."""
        if self.local_pivots is None:
            return self.take(rows)

        local_pivots = self.local_pivots.take(rows)
        pivots, axes = local_pivots.placed(pose)
        angles = self._angles_of(rows) if local_pivots.angles is None else local_pivots.angles
        if local_pivots.shapes is not None:
            return _on_floor(local_pivots.shapes, pose, pivots, axes, angles)
        shift = None if local_pivots.shifts is None else times(pose.world[:, :3, :3], local_pivots.shifts)
        return Turn(pivots, axes, angles, self.keep_orientation, shift=shift)

    def angle_of(self, row: int) -> float:
        """Return how far one target turns."""
        if self.local_pivots is not None and self.local_pivots.angles is not None:
            return float(pick(self.local_pivots.angles, [row])[0])
        return float(np.ravel(self._angles_of([row]))[0])

    def _angles_of(self, rows: Rows) -> Angles | float:
        """Return the angles of these rows, or the one angle that all share."""
        if isinstance(self.angle, np.ndarray):
            return pick(self.angle, rows)
        return self.angle

    @property
    def rides(self) -> bool:
        """Whether each target has its own pivot, which goes where it goes."""
        return self.local_pivots is not None

    @property
    def is_own(self) -> bool:
        """Whether the axes ride as well as the pivots, so that the turn is the same wherever a target's parent is."""
        return self.local_pivots is not None and bool(self.local_pivots.is_own.all())

    @property
    def brings_along(self) -> bool:
        """Whether turning a parent gives its child just the turn that the child should have, so it needs no more."""
        return not (self.keep_orientation or self.rides)

    @property
    def orientation_change(self) -> Matrices3:
        """What the turn does to an orientation: R0, or nothing with `keep_orientation`."""
        return IDENTITY if self.keep_orientation else self.r0

    def motion(self, points: Points) -> Matrices:
        """Return the matrix that the turn multiplies a body by, for bodies whose origins are at `points`.

        That is R wherever they are, unless the turn keeps their orientation, and so only shifts each one.
        """
        translation = self.move(points) - times(self.orientation_change, points)
        return compose(self.orientation_change, translation)

    def matrix(self) -> Matrix:
        """Return R as one of Blender's matrices. The turn must have just one pivot, axis and angle."""
        to_origin = Matrix.Translation((-self.pivot).tolist())
        rotation = Matrix(self.r0.tolist()).to_4x4()
        back = Matrix.Translation(self.move(self.pivot).tolist())
        return back @ rotation @ to_origin

    def pivot_at(self, angles: Angles | float) -> Points:
        """Return the point that it turns about on its way to each angle. On the floor, that goes from edge to edge."""
        if self.outline is None:
            return self.pivot
        # Where a side lies flat, the corner that counts is the one that the turn has just come by, or sets off by.
        just_before = angles + np.where(np.abs(angles) > EXACT, -np.sign(angles), copysign(1, self.angle)) * EXACT
        _, landed = self.outline.contacts(UP, just_before)
        return self.pivot + landed

    def move(self, points: Points) -> Points:
        """Return where the turn takes each point. Far from the origin, this keeps digits that R · x would lose."""
        turned = self.pivot + times(self.r0, points - self.pivot)
        return turned if self.shift is None else turned + self.shift

    def apply(self, world: Matrices) -> Matrices:
        """Return each world matrix M after the turn: R · M, or with `keep_orientation`, M at the position of R · M."""
        linear = self.orientation_change @ world[..., :3, :3]
        position = self.move(world[..., :3, 3])
        return compose(linear, position)

    def nearest_on_axis(self, points: Points) -> Points:
        """Return the point of the axis that is nearest to each point, which is the centre of its circle."""
        heights = dot(points - self.pivot, self.axis)
        return self.pivot + heights[..., None] * self.axis

    def radius(self, points: Points) -> Lengths:
        """Return each point's distance from the axis."""
        return rotations.length(points - self.nearest_on_axis(points))


def _on_floor(shapes: Sequence[RigidShape], pose: Pose, middles: Points, axes: Vectors, angles: Angles | float) -> Turn:
    """Return the turn that rolls each row of the pose on the level of its lowest point. One row keeps its outline."""
    linear = pose.world[:, :3, :3]
    rows_that_stand_alike: dict[tuple[RigidShape, bytes, bytes], list[int]] = {}
    for row, shape in enumerate(shapes):
        rows_that_stand_alike.setdefault((shape, linear[row].tobytes(), axes[row].tobytes()), []).append(row)

    level_axes, shifts = np.empty((2, len(shapes), 3))
    for (shape, _, _), rows in rows_that_stand_alike.items():
        axis = levelled(axes[rows[0]])
        if axis is None:
            raise NotLevelError(f"{shape.name}: {NOT_LEVEL}")
        outline = shape.outline(linear[rows[0]], axis)
        if len(shapes) == 1:
            return Turn(middles, axis[None], angles, outline=outline)
        level_axes[rows] = axis
        shifts[rows] = Turn(middles[rows], axis, np.broadcast_to(angles, len(shapes))[rows], outline=outline).shift
    return Turn(middles, level_axes, angles, shift=shifts)


def compose(linear: Matrices3, position: Points) -> Matrices:
    """Return the 4×4 matrices with these 3×3 parts and translations."""
    matrix = np.zeros((*position.shape[:-1], 4, 4))
    matrix[..., :3, :3] = linear
    matrix[..., :3, 3] = position
    matrix[..., 3, 3] = 1
    return matrix
