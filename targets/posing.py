"""Turns objects and bones: solve for their channels, write them, and check what Blender makes of them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..core.pose import Pose, error
from ..core.rotations import Array, times
from ..core.solve import MARGIN, Goal, Solution, solve
from ..core.turn import Turn, compose
from ..scene import columns, evaluation, naming, objects, transforms
from ..scene.columns import to_array
from ..scene.dependencies import Links, Order
from ..scene.naming import Item
from . import obstacles, rounding
from .outcome import Outcome
from .search import search


class Posing:
    """`Targets` for any mix of objects and pose bones. Make and use it inside `evaluation.evaluated(targets)`.

    With `drawing`, not even a trial value is written, and only `foresee` may be called.
    """

    def __init__(self, targets: Sequence[Item], plain: bool, *, locks: bool = True, drawing: bool = False) -> None:
        self.items, self.plain = targets, plain
        self.links = Links()
        self.order = Order.of(targets, self.links, self.plain)
        self.start = transforms.read(targets, self.plain) if self.plain or drawing else evaluation.read(targets)
        if np.count_nonzero(finite := np.isfinite(self.start.world)) < finite.size:
            broken = targets[int(finite.all((1, 2)).argmin())]
            raise Outcome(blocked={broken: "its transform holds NaN or infinity. Clear it"}).error()
        self.holds = obstacles.read_holds(targets, self.start.modes, None if self.plain else self.links, locks)
        self.values = self.start.values.copy()  # what the channels should hold
        self._written = self.start.values  # what they do hold
        self._inverses: dict[int, tuple[Any, str, Any]] = {}  # the holders of shear, with their old matrices

    def foresee(self, turn: Turn) -> Outcome:
        goal = Goal.of(turn, self.start)
        blocked: dict[int, str] = {}
        remarks = {}
        for rows, pose in self._waves(turn, goal, blocked):
            if pose is None:
                continue
            solution, causes = self._solve(rows, pose, goal)
            for index, row in enumerate(rows):
                item = self.items[row]
                if names := self.links.overrulers(item):
                    remarks[row] = f"{obstacles.listed(names)} may overrule the turn"
                elif index in causes and (
                    pose.scale[index].all() or not transforms.kind_of(item).needs_measuring(item)
                ):
                    blocked[row] = causes[index]
                elif index in solution.sheared:
                    remarks[row] = "its parent is scaled unevenly, so its parent inverse will change"
        return Outcome.of_rows(self.items, blocked, remarks)

    def apply(self, turn: Turn, strict: bool = False) -> Outcome:
        goal = Goal.of(turn, self.start)
        try:
            blocked = self._turn_plain(turn, goal, strict) if self.plain else self._turn_and_check(turn, goal)
            if strict and blocked:
                raise Outcome.of_rows(self.items, blocked, {}).error()
        except BaseException:
            self.restore()
            raise
        note = "its parent is scaled unevenly, so what its channels cannot hold went into its parent inverse"
        return Outcome.of_rows(self.items, blocked, dict.fromkeys(self._inverses, note))

    def restore(self) -> None:
        touched = bool(self._inverses) or (self._written != self.start.values).any()
        self._put_back_all()
        if touched and self.plain:
            self._show(self.start.world)
        elif not self.plain:
            self._flush()

    def changes(self) -> list[tuple[Item, str]]:
        differs = self.values.astype(np.float32) != self.start.values
        return [
            (self.items[row], naming.channel_at(self.start.modes[row], 3 * part)[0])
            for row, part in np.argwhere(np.logical_or.reduceat(differs, (0, 3), axis=1)).tolist()
        ]

    def _waves(self, turn: Turn, goal: Goal, blocked: dict[int, str]) -> Iterator[tuple[list[int], Pose | None]]:
        """The rows that need values of their own, each wave with its pose once the earlier waves are done.

        The pose is None where only evaluation can tell. The caller adds to `blocked` as it goes.
        """
        loose = set(self.order.loose)
        carried: dict[int, int] = {}  # the target that moves a row without turning it, as with Keep Orientation
        for wave in self.order.waves:
            rows = []
            for row in wave:
                carrier = self.order.carriers.get(row)
                if carrier in blocked:
                    if carrier in loose:
                        loose.add(row)
                    elif carrier in carried:
                        carried[row] = carried[carrier]
                elif carrier is not None:
                    # A carrier with the same turn does all the work.
                    if not turn.keep_orientation:
                        continue
                    carried[row] = carrier
                if row not in blocked:
                    rows.append(row)
            if known := [row for row in rows if row not in loose]:
                pose = self.start if len(known) == len(self.items) else self.start.take(known)
                for index, row in enumerate(known if carried else ()):
                    if (carrier := carried.get(row)) is not None:
                        pose.position[index] += goal.world[carrier, :3, 3] - self.start.position[carrier]
                yield known, pose
            if len(known) < len(rows):
                yield [row for row in rows if row in loose], None

    def _solve(self, rows: list[int], pose: Pose, goal: Goal) -> tuple[Solution, dict[int, str]]:
        """The solution and its obstacles, both by position in `rows`."""
        if pose is self.start:
            targets, holds = self.items, self.holds
        else:
            targets, holds = [self.items[row] for row in rows], self.holds and self.holds.take(rows)
            goal = goal.take(rows)
        solution = solve(pose, goal, holds)
        causes = obstacles.causes(targets, solution, self.links)
        for index, item in enumerate(targets):
            cause = transforms.kind_of(item).fixed_cause(item)
            if cause and (index in solution.sheared or (solution.values[index] != pose.values[index]).any()):
                causes[index] = cause
        return solution, causes

    def _accept(self, rows: list[int], pose: Pose, solution: Solution, refused: dict[int, str]) -> None:
        """Take the solution for all but the `refused` positions."""
        values = solution.values
        if refused:
            values[list(refused)] = pose.values[list(refused)]
        rounding.carry(pose.values[:, :3], values[:, :3])
        self.values[slice(None) if pose is self.start else rows] = values
        for index, factor in solution.sheared.items():
            if index not in refused:
                item: Any = self.items[rows[index]]
                holder, name = transforms.kind_of(item).shear_holder(item)  # type: ignore[misc]
                old = getattr(holder, name).copy()
                self._inverses.setdefault(rows[index], (holder, name, old))
                origin = values[index, :3] + item.delta_location  # which the factor must leave where it is
                setattr(holder, name, (to_array(old) @ compose(factor, origin - times(factor, origin))).T.tolist())

    def _turn_plain(self, turn: Turn, goal: Goal, strict: bool) -> dict[int, str]:
        self._put_back_all()
        blocked: dict[int, str] = {}
        for rows, pose in self._waves(turn, goal, blocked):
            assert pose is not None, "plain objects move each other only as parents"
            solution, causes = self._solve(rows, pose, goal)
            self._accept(rows, pose, solution, causes)
            blocked.update({rows[index]: cause for index, cause in causes.items()})
        if not blocked:
            self._show(goal.world)
        elif not strict:
            self._write()
            self._show(transforms.read(self.items, plain=True).world)
        return blocked

    def _turn_and_check(self, turn: Turn, goal: Goal) -> dict[int, str]:
        """Start again without any target that a later one has disturbed, until all the rest are exact."""
        hopeless: dict[int, str] = {}
        while True:
            self._put_back_all()
            blocked = dict(hopeless)
            for rows, pose in self._waves(turn, goal, blocked):
                self._settle(rows, pose, goal, blocked)
            # Some links show only now, such as a vertex parent on a mesh that another target deforms.
            if missed := self._missed([row for row in range(len(self.items)) if row not in blocked], goal):
                self._put_back(missed)
                self._settle(missed, None, goal, blocked)
                missed = self._missed([row for row in range(len(self.items)) if row not in blocked], goal)
            if not missed:
                return blocked
            hopeless.update({row: obstacles.overruled(self.items[row], self.links) for row in missed})

    def _settle(self, rows: list[int], pose: Pose | None, goal: Goal, blocked: dict[int, str]) -> None:
        """Bring one wave to its goals, or put its targets back and add them to `blocked`."""
        if pose is None:
            if not (rows := self._missed(rows, goal, MARGIN / 4)):
                return
            pose = evaluation.read([self.items[row] for row in rows])
            self.values[rows] = pose.values  # a driver may have changed some
            self._written = self.values.copy()
        solution, causes = self._solve(rows, pose, goal)
        self._accept(rows, pose, solution, causes)
        doubtful = {row: index for index, row in enumerate(rows) if self._is_constrained(self.items[row])}
        blocked.update({rows[index]: cause for index, cause in causes.items() if rows[index] not in doubtful})
        if not (missed := self._missed(list(doubtful), goal) if doubtful else []):
            return

        self._put_back(missed)
        if trial := [row for row in missed if self._is_worth_a_search(self.items[row])]:
            self._flush()
            start, holds = pose.take([doubtful[row] for row in trial]), self.holds and self.holds.take(trial)
            self._written[trial] = np.nan  # the search writes as it goes
            values, exact = search([self.items[row] for row in trial], start, goal.take(trial), holds)
            self.values[trial] = np.where(exact[:, None], values, start.values)
            missed = sorted(set(missed) - {row for row, found in zip(trial, exact) if found})
        for row in missed:
            item, cause = self.items[row], causes.get(doubtful[row])
            if cause is None or (self.links.overrulers(item) and not transforms.kind_of(item).fixed_cause(item)):
                cause = obstacles.overruled(item, self.links) + (f". Also, {cause}" if cause else "")
            blocked[row] = cause

    def _is_constrained(self, item: Item) -> bool:
        return bool(self.links.overrulers(item, parents=True))

    def _is_worth_a_search(self, item: Item) -> bool:
        solved = self.links.solvers(item) or getattr(item, "rigid_body", None)
        return not solved and not transforms.kind_of(item).fixed_cause(item)

    def _missed(self, rows: list[int], goal: Goal, limit: float = 1.0) -> list[int]:
        """Write, evaluate, and return those of the rows that are not at their goals."""
        self._flush()
        if not rows:
            return []
        world = transforms.read_world([self.items[row] for row in rows])
        return [row for row, miss in zip(rows, error(world, goal.world[rows], goal.reach[rows])) if not miss <= limit]

    def _put_back(self, rows: list[int]) -> None:
        self.values[rows] = self.start.values[rows]
        for row in self._inverses.keys() & rows:
            setattr(*self._inverses.pop(row))

    def _put_back_all(self) -> None:
        if self._inverses:
            self._put_back(list(self._inverses))
        self.values[:] = self.start.values

    def _write(self) -> None:
        columns.write(self.items, self.start.modes, self.values, self._written)
        self._written = self.values.copy()

    def _flush(self) -> None:
        self._write()
        evaluation.update()

    def _show(self, worlds: Array) -> None:
        objects.show_world(self.items, self.start.modes, worlds, self.values, self._written)  # type: ignore[arg-type]
        self._written = self.values.copy()
