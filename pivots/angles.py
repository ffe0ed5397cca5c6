"""The angles and the limits of saved hinges, as their targets stand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import degrees

import numpy as np

from ..core import hinge_angles
from ..core.arrays import Angles, Mask, Quaternions, Vectors
from ..core.hinge_angles import SAME_ANGLE
from ..core.local_pivots import LocalPivots
from ..core.pose import Pose
from ..core.rotations import Z_AXIS, dot, quaternion_product
from ..core.tolerances import PARALLEL
from ..core.turn import Turn
from ..scene import transforms
from ..scene.naming import Item
from . import spins
from .saved import Saved

_NO_ROTATION = (1.0, 0.0, 0.0, 0.0)
_NO_LIMITS = (-np.inf, np.inf)


@dataclass(frozen=True)
class HingeAngles:
    """How some targets stand, each on a saved hinge of its own. There is a row for each row of a `Pose`."""

    angles: Angles  # NaN where the pivot has no zero
    least: Angles  # infinite where it has no limits
    most: Angles
    axes: Vectors  # in the world

    @staticmethod
    def of(targets: Sequence[Item], pivots: Sequence[Saved], pose: Pose) -> "HingeAngles":
        """Return the angles in a pose that has a row for each target, or for each target at each time."""
        rows = np.arange(len(pose.modes)) % len(targets)
        has_zero = np.array([pivot.zero is not None for pivot in pivots])[rows]
        zeros: Quaternions = np.array([pivot.zero or _NO_ROTATION for pivot in pivots])[rows]
        own_axes = np.array([pivot.axis or Z_AXIS for pivot in pivots])[rows]
        least, most = np.array([pivot.limits or _NO_LIMITS for pivot in pivots])[rows].T
        middles = np.array([sum(pivot.limits or ()) / 2 for pivot in pivots])[rows]

        rotations = transforms.rotations_in_parent(targets, pose)
        placed_axes = own_axes.copy()
        for row, spin in enumerate(map(spins.of, targets) if len(rows) == len(targets) else ()):
            if spin is not None:
                rotations[row] = quaternion_product(rotations[row], spin.backwards().quaternion)
                placed_axes[row] = spin.backwards().turned(own_axes[row])
        angles = hinge_angles.between(zeros, rotations, hinge_angles.axis_in_rotation(own_axes, pose.scale), middles)
        about_hinges = LocalPivots(np.zeros_like(own_axes), placed_axes, np.tile(Z_AXIS, (len(rows), 1)), has_zero)
        _, axes = about_hinges.placed(pose)
        return HingeAngles(np.where(has_zero, angles, np.nan), least, most, axes)

    def directions_of(self, turn: Turn) -> Angles:
        """Return 1 where a turn opens the hinge, -1 where it shuts it, and 0 where it is no turn about the hinge.

        The turn's pivots must have been placed, as by `Turn.at`.
        """
        cosines = dot(self.axes, turn.axis)
        is_about_hinge = (abs(cosines) > PARALLEL) & (not turn.keep_orientation)
        return np.where(is_about_hinge, np.sign(cosines), 0)

    def within_limits(self, angles: Angles, directions: Angles) -> Angles:
        """Return the angles of a turn, cut short where they would pass a limit.

        A target that is beyond a limit already may stay there, or come back.
        """
        least_step = np.fmin(self.least - self.angles, 0)
        most_step = np.fmax(self.most - self.angles, 0)
        is_limited = (directions != 0) & np.isfinite(self.most)
        return np.where(is_limited, (angles * directions).clip(least_step, most_step) * directions, angles)

    def causes(self, targets: Sequence[Item], name: str, turn: Turn) -> dict[Item, str]:
        """Return the cause for each target that a placed turn would take past a limit of its hinge `name`."""
        directions = self.directions_of(turn)
        angles = np.broadcast_to(turn.angle, self.angles.shape)
        excess = abs(angles - self.within_limits(angles, directions))
        passes: Mask = excess > SAME_ANGLE
        ends = self.angles + angles * directions

        causes = {}
        for row in sorted(np.flatnonzero(passes).tolist(), key=excess.__getitem__):  # so each gets its worst time
            limits = f"{_in_degrees(self.least[row])} to {_in_degrees(self.most[row])}"
            causes[targets[row % len(targets)]] = (
                f'it would turn to {_in_degrees(ends[row])}, and the limits of "{name}" are {limits}. '
                "Turn it less, or widen the limits"
            )
        return causes


def angle_of(item: Item, pivot: Saved) -> float | None:
    """Return how far the item is open on one of its saved pivots, if that has a zero. The item must be evaluated."""
    if pivot.zero is None:
        return None
    return float(HingeAngles.of([item], [pivot], transforms.read_one(item)).angles[0])


def without_zero(pivots: Mapping[Item, Saved], name: str) -> dict[Item, str]:
    """Return the cause for each target whose pivot `name` has no angle."""
    no_axis = f'its pivot "{name}" has no axis, so it has no angle. Save it again with an axis'
    no_zero = f'its hinge "{name}" does not know where it is shut, so it has no angle. Shut it, and save it again'
    return {item: no_zero if pivot.axis else no_axis for item, pivot in pivots.items() if pivot.zero is None}


def _in_degrees(angle: float) -> str:
    return f"{round(degrees(angle), 2):zg}°"
