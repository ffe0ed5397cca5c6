"""The order of work: which targets need values of their own, and how each stands when its time comes.

A target's *carrier* is the nearest target above it that it follows rigidly, as a child follows its parent.
"""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Matrices
from ..core.pose import Pose
from ..core.solve import Goal
from ..core.turn import Turn
from ..scene.dependencies import DependencyOrder

_NO_MOTION = np.eye(4)


class Plan:
    """One attempt at a turn. Targets are rows, and the caller adds to `blocked` as it goes through the `levels`."""

    def __init__(self, start: Pose, order: DependencyOrder, turn: Turn) -> None:
        self.start = start
        self.order = order
        self.turn = turn
        self.blocked: dict[int, str] = {}  # each row with its cause

        placed_turn = turn.at(np.arange(len(start.modes)), start)
        self.goal = Goal.of(placed_turn, start)
        # How each row moves from its start to its goal, and so how it moves those that it carries.
        self._total_motions = placed_turn.motion(start.position)
        # How earlier levels move each later row. None means that only evaluating the scene can tell.
        self._inherited_motions: dict[int, Matrices | None] = {}

    @property
    def unblocked_rows(self) -> list[int]:
        """The rows that nothing has blocked so far."""
        return [row for row in range(len(self.start.modes)) if row not in self.blocked]

    def levels(self) -> Iterator[tuple[list[int], Pose | None]]:
        """Yield groups of rows to solve together, each after the rows that move it.

        With each comes its pose once the earlier groups are done, or None if only evaluating the scene can tell.
        """
        first_level, *later_levels = self.order.levels
        rows = [row for row in first_level if row not in self.blocked]
        if rows:
            yield rows, self.start.take(rows)

        for level in later_levels:
            predictable_rows, unpredictable_rows = self._rows_to_solve(level)
            if predictable_rows:
                inherited_motions = np.array([self._inherited_motions[row] for row in predictable_rows])
                pose = self.start.take(predictable_rows).moved(inherited_motions)
                self.follow_riding_pivots(predictable_rows, pose, inherited_motions)
                yield predictable_rows, pose
            if unpredictable_rows:
                yield unpredictable_rows, None

    def follow_riding_pivots(self, rows: list[int], pose: Pose, inherited_motions: Matrices = _NO_MOTION) -> None:
        """Work out the goals of these rows again from `pose`, if their pivots ride and so have been carried along."""
        if not self.turn.rides:
            return
        placed_turn = self.turn.at(rows, pose)
        self.goal.put(rows, Goal.of(placed_turn, pose))
        self._total_motions[rows] = placed_turn.motion(pose.position) @ inherited_motions

    def _rows_to_solve(self, level: list[int]) -> tuple[list[int], list[int]]:
        """Return the rows of a later level that need new values: those whose pose can be predicted, and the rest.

        It also notes the motion that each row of the level inherits, which the next level needs.
        """
        predictable_rows = []
        unpredictable_rows = []
        for row in level:
            motion = self._inherited_motion(row)
            self._inherited_motions[row] = motion
            if row in self.blocked or self._is_brought_along(row):
                continue
            if motion is None:
                unpredictable_rows.append(row)
            else:
                predictable_rows.append(row)
        return predictable_rows, unpredictable_rows

    def _is_brought_along(self, row: int) -> bool:
        """Return whether the row's carrier takes it to its goal, so that its own values can stay as they are."""
        carrier = self.order.carriers.get(row)
        return carrier is not None and carrier not in self.blocked and self.turn.brings_along

    def _inherited_motion(self, row: int) -> Matrices | None:
        """Return how the row's carrier moves it, or None if only evaluating the scene can tell."""
        carrier = self.order.carriers.get(row)
        if carrier is None:  # a constraint or a driver moves it
            return None

        motion_from_above = self._inherited_motions.get(carrier, _NO_MOTION)
        if carrier in self.blocked:  # which does not turn, but still hands on what it inherits
            return motion_from_above
        if motion_from_above is None and self.turn.rides:  # its pivot went with it, to somewhere unknown
            return None
        return self._total_motions[carrier]
