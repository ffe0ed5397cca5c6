"""The order of work: which targets need values of their own, and how each stands when its time comes."""

from collections.abc import Iterator

import numpy as np

from ..core.pose import Pose
from ..core.rotations import Array
from ..core.solve import Goal
from ..core.turn import Turn
from ..scene.dependencies import DependencyOrder

_STILL = np.eye(4)


class Plan:
    """One attempt at a turn. Targets are rows, and the caller adds to `blocked` as it goes through the waves."""

    def __init__(self, start: Pose, order: DependencyOrder, turn: Turn) -> None:
        self.start, self.order, self.turn = start, order, turn
        own = turn.at(np.arange(len(start.modes)), start)
        self.goal = Goal.of(own, start)
        self.blocked: dict[int, str] = {}  # each with its cause
        self._motions = own.motion(start.position)  # what a row does to those that it carries, unless it is blocked
        self._carried: dict[int, Array | None] = {}  # what earlier rows do to it; None if only evaluation can tell

    @property
    def free(self) -> list[int]:
        return [row for row in range(len(self.start.modes)) if row not in self.blocked]

    def levels(self) -> Iterator[tuple[list[int], Pose | None]]:
        """Rows to solve together, with their pose once the earlier ones are done, if that is known."""
        first, *later = self.order.levels
        if rows := [row for row in first if row not in self.blocked]:
            yield rows, self.start.take(rows)
        for level in later:
            self._carried.update((row, self._carrying(row)) for row in level)
            rows = [row for row in level if row not in self.blocked and not self._is_brought_along(row)]
            if known := [row for row in rows if self._carried[row] is not None]:
                carried = np.array([self._carried[row] for row in known])
                self.aim(known, pose := self.start.take(known).moved(carried), carried)
                yield known, pose
            if unknown := [row for row in rows if self._carried[row] is None]:
                yield unknown, None

    def aim(self, rows: list[int], pose: Pose, carried: Array = _STILL) -> None:
        """A pivot that rides has gone where its target was carried, so the goal is taken from there."""
        if self.turn.rides:
            own = self.turn.at(rows, pose)
            self.goal.put(rows, Goal.of(own, pose))
            self._motions[rows] = own.motion(pose.position) @ carried

    def _is_brought_along(self, row: int) -> bool:
        """Whether its carrier, which has the same turn, does all the work."""
        carrier = self.order.carriers.get(row)
        return carrier is not None and carrier not in self.blocked and self.turn.brings_along

    def _carrying(self, row: int) -> Array | None:
        carrier = self.order.carriers.get(row)
        if carrier is None:
            return None
        above = self._carried.get(carrier, _STILL)
        return above if carrier in self.blocked or (above is None and self.turn.rides) else self._motions[carrier]
