"""A keyed turn about a pivot that moves: which targets it leaves behind, and how Follow Pivot carries them along."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ..animation.keying import Keying
from ..core.arrays import LOCATION, Lengths, Mask, Matrices3, Points, Vectors
from ..core.rotations import length, times, transposed
from ..core.tolerances import EXACT, EXACT_PER_UNIT, HALF_FRAME_FACTOR
from ..core.turn import Turn
from ..targets.outcome import Outcome

_PIVOT_MOVES = "its pivot moves, so its distance from it changes. To keep it, undo and switch on Follow Pivot"
_OWN_KEYS = "it has a motion of its own, so its distance from the pivot still goes from {:.3g} to {:.3g}"

# As shares of a distance.
_NOTICEABLE_CHANGE = 0.01
_KEYS_NOISE = 2 * HALF_FRAME_FACTOR * EXACT  # what the keys of an earlier turn about the pivot may be off by


@dataclass(frozen=True)
class PivotPath:
    """The arrays are by time, and then by target. Where the pivot stays put, there are none."""

    turn: Turn
    keying: Keying
    is_left_behind: Mask  # by target: its distance changes by more than keys may be off
    shifts: Vectors | None = None  # how far Follow Pivot carries each target
    distances: Lengths | None = None  # from the pivot, once that is done

    @staticmethod
    def of(turn: Turn, keying: Keying, is_mounted: bool) -> "PivotPath":
        """`turn` has a pivot for each target at each time, if that moves. A pivot that `is_mounted` is on some part."""
        count = len(keying.items)
        if turn.rides or turn.pivot.ndim == 1:
            return PivotPath(turn, keying, np.zeros(count, bool))
        pivots = turn.pivot.reshape(-1, count, 3)
        start = keying.start.take(np.arange(len(turn.pivot)))
        positions = start.position.reshape(pivots.shape)
        noise = EXACT + EXACT_PER_UNIT * max(abs(pivots).max(), abs(positions).max())

        distances = length(positions - pivots)
        changes = np.where(_moves(positions, noise), np.ptp(distances, axis=0), np.inf)
        goes_along = changes <= noise
        if is_mounted:  # as on a lid whose origin is at the centre of its turntable
            on_targets = times(transposed(start.axes), turn.pivot - start.position).reshape(pivots.shape)
            goes_along |= ~_moves(on_targets, noise)
        is_left_behind = _moves(pivots, noise) & ~goes_along

        # A target may have its parent's motion, or its own keys', in common with the pivot. What it has is not added.
        travel = pivots - pivots[0]
        own_travel = times(start.location_space, start.values[:, LOCATION]).reshape(pivots.shape)
        in_parents = _travel_in_parents(pivots, positions - own_travel, start.location_space.reshape(*pivots.shape, 3))
        choices = np.array([travel, in_parents, np.zeros_like(travel)])
        carried_distances = length(positions + choices - pivots)
        unsteadiness = np.ptp(carried_distances, axis=1)
        steadiest = (unsteadiness <= unsteadiness.min(0) + noise).argmax(0)

        columns = np.arange(count)
        shifts = choices[steadiest, :, columns].swapaxes(0, 1) * is_left_behind[:, None]
        is_noticed = is_left_behind & (changes > _KEYS_NOISE * distances[0])
        return PivotPath(turn, keying, is_noticed, shifts, carried_distances[steadiest, :, columns].T)

    def followed(self) -> Turn:
        """Return the turn that first carries each target along with the pivot."""
        if self.shifts is None or not self.shifts.any():
            return self.turn
        shifts = self.shifts.reshape(-1, 3)
        return replace(self.turn, pivot=self.turn.pivot - shifts, shift=shifts)

    def warn(self, outcome: Outcome, is_followed: bool) -> None:
        """Warn of each target whose distance from the pivot changes."""
        for column in compress(range(len(self.keying.items)), self.is_left_behind):
            item = self.keying.items[column]
            least, most = self.distances[:, column].min(), self.distances[:, column].max()
            if not is_followed:
                outcome.warn(item, _PIVOT_MOVES)
            elif most - least > _NOTICEABLE_CHANGE * most:
                outcome.warn(item, _OWN_KEYS.format(least, most))


def _moves(points: Points, noise: float) -> Mask:
    return np.ptp(points, axis=0).max(-1) > noise


def _travel_in_parents(pivots: Points, origins: Points, spaces: Matrices3) -> Vectors:
    """Return how far the pivot has gone from the place that it had at first in each target's parent."""
    at_first = times(np.linalg.pinv(spaces[0]), pivots[0] - origins[0])
    return pivots - origins - times(spaces, at_first)
