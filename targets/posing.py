"""Turns objects and bones: solve for their channels, write them, and check what Blender makes of them."""

from collections.abc import Sequence

import numpy as np

from ..core.pose import Pose
from ..core.solve import MARGIN, Solution, solve
from ..core.turn import Turn
from ..scene import evaluation, transforms
from ..scene.constraints import aiming
from ..scene.dependencies import Dependencies, DependencyOrder
from ..scene.naming import Item
from . import obstacles
from .draft import Draft
from .outcome import Outcome
from .plan import Plan
from .search import search

_SHEARED = "its parent is scaled unevenly, so what its channels cannot hold went into its parent inverse"


class Posing:
    """`Targets` for any mix of objects and pose bones. Make and use it inside `evaluation.evaluated(targets)`.

    With `drawing`, not even a trial value is written, and only `foresee` may be called.
    """

    def __init__(self, targets: Sequence[Item], plain: bool, *, locks: bool = True, drawing: bool = False) -> None:
        self.items, self.plain = targets, plain
        self.dependencies = Dependencies()
        self.order = DependencyOrder.of(targets, self.dependencies, plain)
        self.start = transforms.read(targets, plain) if plain or drawing else evaluation.read(targets)
        obstacles.check_finite(targets, self.start)
        self.holds = obstacles.read_holds(targets, self.start.modes, None if plain else self.dependencies, locks)
        self.draft = Draft(targets, self.start)

    def foresee(self, turn: Turn) -> Outcome:
        plan, remarks = Plan(self.start, self.order, turn), {}
        for rows, pose in plan.levels():
            if pose is None:
                continue
            solution, causes = self._solve(plan, rows, pose)
            for index, row in enumerate(rows):
                item = self.items[row]
                names = self.dependencies.overrulers(item)
                if len(names) > (len(aiming(item)) if turn.keep_orientation else 0):
                    remarks[row] = f"{obstacles.listed(names)} may overrule the turn"
                elif row in causes and (pose.scale[index].all() or not transforms.kind_of(item).needs_measuring(item)):
                    plan.blocked[row] = causes[row]
                elif index in solution.missing_shear:
                    remarks[row] = "its parent is scaled unevenly, so its parent inverse will change"
        outcome = Outcome.of_rows(self.items, plan.blocked, remarks)
        outcome.landings.update(zip(self.items, plan.goal.world))
        return outcome

    def apply(self, turn: Turn, strict: bool = False) -> Outcome:
        try:
            blocked = self._turn_plain(turn) if self.plain else self._turn_and_check(turn)
            return Outcome.of_rows(self.items, blocked, dict.fromkeys(self.draft.sheared, _SHEARED)).checked(strict)
        except BaseException:
            self.restore()
            raise

    def restore(self) -> None:
        changed = self.draft.has_changed_scene
        self.draft.put_back()
        if not self.plain:
            self._evaluate()
        elif changed:
            self.draft.show(self.start.world)

    def changes(self) -> list[tuple[Item, str]]:
        return self.draft.changes()

    def _turn_plain(self, turn: Turn) -> dict[int, str]:
        plan = Plan(self.start, self.order, turn)
        self.draft.put_back()
        for rows, pose in plan.levels():
            assert pose is not None, "plain objects move each other only as parents"
            plan.blocked.update(self._draft(plan, rows, pose))
        if plan.blocked:
            self.draft.write()
        self.draft.show(transforms.read(self.items, plain=True).world if plan.blocked else plan.goal.world)
        return plan.blocked

    def _turn_and_check(self, turn: Turn) -> dict[int, str]:
        """Start again without any target that a later one has disturbed, until all the rest are exact."""
        hopeless: dict[int, str] = {}
        while True:
            plan = Plan(self.start, self.order, turn)
            plan.blocked.update(hopeless)
            self.draft.put_back()
            for rows, pose in plan.levels():
                if pose is None:
                    self._settle_as_evaluated(plan, rows)
                else:
                    self._settle(plan, rows, pose)
            # Some links show only now, such as a vertex parent on a mesh that another target deforms.
            if missed := self._missed(plan, plan.free):
                self.draft.put_back(missed)
                self._settle_as_evaluated(plan, missed)
                missed = self._missed(plan, plan.free)
            if not missed:
                return plan.blocked
            hopeless.update({row: obstacles.overruled(self.items[row], self.dependencies, turn) for row in missed})

    def _settle(self, plan: Plan, rows: list[int], pose: Pose) -> None:
        """Bring one wave to its goals, or leave its targets as they were and block them."""
        causes = self._draft(plan, rows, pose)
        # A constraint can spoil values that seem right, and can bring a target home whose values cannot change.
        doubtful = {
            row: index for index, row in enumerate(rows) if self.dependencies.overrulers(self.items[row], parents=True)
        }
        plan.blocked.update({row: cause for row, cause in causes.items() if row not in doubtful})
        if doubtful and (missed := self._missed(plan, list(doubtful))):
            self.draft.put_back(missed)
            trial = [row for row in missed if self._is_worth_a_search(self.items[row])]
            found = self._search(plan, trial, pose.take([doubtful[row] for row in trial])) if trial else set()
            for row in set(missed) - found:
                plan.blocked[row] = obstacles.overruled(self.items[row], self.dependencies, plan.turn, causes.get(row))

    def _settle_as_evaluated(self, plan: Plan, rows: list[int]) -> None:
        """`_settle` for targets that others move in ways that only the scene can tell."""
        if plan.turn.rides:
            self._evaluate()
            plan.aim(rows, evaluation.read(self._items(rows)))
        if rows := self._missed(plan, rows, MARGIN / 4):
            pose = evaluation.read(self._items(rows))
            self.draft.adopt(rows, pose.values)  # a driver may have changed some
            self._settle(plan, rows, pose)

    def _solve(self, plan: Plan, rows: list[int], pose: Pose) -> tuple[Solution, dict[int, str]]:
        """The solution, and the rows that it cannot be written for, with the cause."""
        items = self._items(rows)
        solution = solve(pose, plan.goal.take(rows), self.holds and self.holds.take(rows))
        causes = obstacles.causes(items, solution, self.dependencies) | obstacles.fixed(items, pose, solution)
        return solution, {rows[index]: cause for index, cause in causes.items()}

    def _draft(self, plan: Plan, rows: list[int], pose: Pose) -> dict[int, str]:
        """Put the solution in the draft. Returns the rows that are left as they were, with the cause."""
        solution, causes = self._solve(plan, rows, pose)
        refused = np.isin(rows, list(causes))
        self.draft.set(rows, pose.values, np.where(refused[:, None], pose.values, solution.values))
        for index, factor in solution.missing_shear.items():
            if not refused[index]:
                self.draft.shear(rows[index], factor)
        return causes

    def _search(self, plan: Plan, rows: list[int], pose: Pose) -> set[int]:
        """The rows for which values were found by trial."""
        self._evaluate()
        self.draft.adopt(rows, np.array(np.nan))  # the search writes as it goes
        values, exact = search(self._items(rows), pose, plan.goal.take(rows), self.holds and self.holds.take(rows))
        self.draft.values[rows] = np.where(exact[:, None], values, pose.values)
        return {row for row, found in zip(rows, exact) if found}

    def _is_worth_a_search(self, item: Item) -> bool:
        solved = self.dependencies.solvers(item) or getattr(item, "rigid_body", None)
        return not solved and not transforms.kind_of(item).fixed_cause(item)

    def _missed(self, plan: Plan, rows: list[int], limit: float = 1.0) -> list[int]:
        """Write, evaluate, and return those of the rows that are not at their goals."""
        self._evaluate()
        if not rows:
            return []
        goal, world = plan.goal.take(rows), transforms.read_world(self._items(rows))
        if plan.turn.keep_orientation:  # what a constraint aims goes on aiming
            aimed = [index for index, row in enumerate(rows) if aiming(self.items[row])]
            world[aimed, :3, :3] = goal.world[aimed, :3, :3]
        misses = goal.miss(world)
        return [row for row, miss in zip(rows, misses) if not miss <= limit]

    def _evaluate(self) -> None:
        self.draft.write()
        evaluation.update()

    def _items(self, rows: list[int]) -> list[Item]:
        return [self.items[row] for row in rows]
