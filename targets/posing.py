"""Turns objects and bones: solves for their channels, writes them, and checks what Blender makes of them."""

from collections.abc import Sequence

import numpy as np

from ..core.pose import Pose
from ..core.solve import MARGIN, HeldChannels, Solution, solve
from ..core.turn import Turn
from ..scene import evaluation, transforms
from ..scene.constraints import aiming
from ..scene.dependencies import Dependencies, DependencyOrder
from ..scene.naming import Item
from . import obstacles
from .channel_writer import ChannelWriter
from .outcome import Outcome
from .plan import Plan
from .search import search

_WILL_SHEAR = "its parent is scaled unevenly, so its parent inverse will change"
_HAS_SHEARED = "its parent is scaled unevenly, so what its channels cannot hold went into its parent inverse"

# Of the promised tolerance. A target that others have brought this near needs no values of its own, and still has
# room for what later targets add to its error.
_ALREADY_THERE = MARGIN / 4


class Posing:
    """`Targets` for any mix of objects and pose bones. Make and use it inside `evaluation.evaluated(targets)`.

    `plain` says that their channels alone give their world matrices, so that the scene need never be evaluated.
    With `drawing`, not even a trial value is written, and only `foresee` may be called.
    """

    def __init__(self, targets: Sequence[Item], plain: bool, *, locks: bool = True, drawing: bool = False) -> None:
        self.items = targets
        self.plain = plain
        self.dependencies = Dependencies()
        self.order = DependencyOrder.of(targets, self.dependencies, plain)

        if plain or drawing:
            self.start = transforms.read(targets, plain)
        else:
            self.start = evaluation.read(targets)
        obstacles.check_finite(targets, self.start)

        self.holds = obstacles.read_holds(targets, self.start.modes, None if plain else self.dependencies, locks)
        self._writer = ChannelWriter(targets, self.start)

    def foresee(self, turn: Turn) -> Outcome:
        """Return what `apply` would report, as far as that can be known without writing anything."""
        plan = Plan(self.start, self.order, turn)
        remarks = {}
        for rows, pose in plan.levels():
            if pose is None:
                continue
            solution, causes = self._solve(plan, rows, pose)
            for index, row in enumerate(rows):
                item = self.items[row]
                if self._may_be_overruled(item, turn):
                    remarks[row] = f"{obstacles.listed(self.dependencies.overrulers(item))} may overrule the turn"
                elif row in causes and _is_known_without_trial(item, has_zero_scale=not pose.scale[index].all()):
                    plan.blocked[row] = causes[row]
                elif index in solution.missing_shear:
                    remarks[row] = _WILL_SHEAR

        outcome = Outcome.of_rows(self.items, plan.blocked, remarks)
        outcome.landings.update(zip(self.items, plan.goal.world))
        return outcome

    def apply(self, turn: Turn, strict: bool = False) -> Outcome:
        """Turn what can be turned. With `strict`, an obstacle raises `PivotError`. After any error, nothing changes."""
        try:
            blocked = self._turn_plain_objects(turn) if self.plain else self._turn_and_check(turn)
            remarks = dict.fromkeys(self._writer.sheared_rows, _HAS_SHEARED)
            return Outcome.of_rows(self.items, blocked, remarks).checked(strict)
        except BaseException:
            self.restore()
            raise

    def restore(self) -> None:
        """Put every value back, bit for bit."""
        had_changed_scene = self._writer.has_changed_scene
        self._writer.reset_all()
        if not self.plain:
            self._write_and_evaluate()
        elif had_changed_scene:
            self._writer.write_with_worlds(self.start.world)

    def changes(self) -> list[tuple[Item, str]]:
        """Return each target with the name of each property of it that now differs from the start."""
        return self._writer.changes()

    def _turn_plain_objects(self, turn: Turn) -> dict[int, str]:
        """Turn plain objects with no scene update, and return the cause for each row that is blocked."""
        plan = Plan(self.start, self.order, turn)
        self._writer.reset_all()
        for rows, pose in plan.levels():
            assert pose is not None, "plain objects move each other only as parents"
            plan.blocked.update(self._set_solved_values(plan, rows, pose))

        if plan.blocked:  # those are not at their goals, so the channels must say where they are
            self._writer.write()
            worlds = transforms.read(self.items, plain=True).world
        else:
            worlds = plan.goal.world
        self._writer.write_with_worlds(worlds)
        return plan.blocked

    def _turn_and_check(self, turn: Turn) -> dict[int, str]:
        """Turn the targets and check them in the evaluated scene. Return the cause for each row that is blocked.

        It starts again without any target that a later one has disturbed, until all the rest are exact.
        """
        given_up: dict[int, str] = {}
        while True:
            plan = Plan(self.start, self.order, turn)
            plan.blocked.update(given_up)
            missed = self._attempt(plan)
            if not missed:
                return plan.blocked
            for row in missed:
                given_up[row] = obstacles.overruled(self.items[row], self.dependencies, turn)

    def _attempt(self, plan: Plan) -> list[int]:
        """Go through the plan from the start, and return the rows that are neither blocked nor at their goals."""
        self._writer.reset_all()
        for rows, pose in plan.levels():
            if pose is None:
                self._turn_from_evaluated_pose(plan, rows)
            else:
                self._turn_from_pose(plan, rows, pose)

        missed = self._evaluate_and_find_misses(plan, plan.unblocked_rows)
        if not missed:
            return []

        # Some links show only now, such as a vertex parent on a mesh that another target deforms.
        self._writer.reset(missed)
        self._turn_from_evaluated_pose(plan, missed)
        return self._evaluate_and_find_misses(plan, plan.unblocked_rows)

    def _turn_from_pose(self, plan: Plan, rows: list[int], pose: Pose) -> None:
        """Bring rows that stand in this pose to their goals. Block any that cannot get there, and leave them be."""
        causes = self._set_solved_values(plan, rows, pose)

        # A constraint can spoil values that seem right, and can bring a target home whose values cannot change.
        # So for a constrained row, only the evaluated scene decides.
        constrained = {row for row in rows if self.dependencies.overrulers(self.items[row], parents=True)}
        plan.blocked.update({row: cause for row, cause in causes.items() if row not in constrained})
        if not constrained:
            return

        missed = self._evaluate_and_find_misses(plan, sorted(constrained))
        self._writer.reset(missed)
        found = self._search_for_values(plan, missed, rows, pose)
        for row in set(missed) - found:
            plan.blocked[row] = obstacles.overruled(self.items[row], self.dependencies, plan.turn, causes.get(row))

    def _turn_from_evaluated_pose(self, plan: Plan, rows: list[int]) -> None:
        """Bring rows to their goals that other targets have moved in ways that only the evaluated scene can tell."""
        if plan.turn.rides:
            self._write_and_evaluate()
            plan.follow_riding_pivots(rows, evaluation.read(self._items_in(rows)))

        missed = self._evaluate_and_find_misses(plan, rows, limit=_ALREADY_THERE)
        if missed:
            pose = evaluation.read(self._items_in(missed))
            self._writer.accept_scene_values(missed, pose.values)  # a driver may have changed some
            self._turn_from_pose(plan, missed, pose)

    def _solve(self, plan: Plan, rows: list[int], pose: Pose) -> tuple[Solution, dict[int, str]]:
        """Return the solution for these rows, and the cause for each row that it cannot be written to.

        The solution counts its rows from 0, in the order given. The causes are by the rows of all the targets.
        """
        items = self._items_in(rows)
        solution = solve(pose, plan.goal.take(rows), self._holds_of(rows))
        causes = obstacles.causes(items, solution, self.dependencies)
        causes.update(obstacles.read_only_causes(items, pose, solution))
        return solution, {rows[index]: cause for index, cause in causes.items()}

    def _set_solved_values(self, plan: Plan, rows: list[int], pose: Pose) -> dict[int, str]:
        """Solve for these rows and hand the values to the writer. Return the cause for each row that keeps its own."""
        solution, causes = self._solve(plan, rows, pose)
        is_refused = np.array([row in causes for row in rows])
        new_values = np.where(is_refused[:, None], pose.values, solution.values)
        self._writer.set_values(rows, pose.values, new_values)

        for index, shear in solution.missing_shear.items():
            if not is_refused[index]:
                self._writer.add_shear(rows[index], shear)
        return causes

    def _search_for_values(self, plan: Plan, missed: list[int], rows: list[int], pose: Pose) -> set[int]:
        """Look by trial for values that take the `missed` rows to their goals, and return the rows that have them.

        `pose` is that of `rows`, which the missed ones are among.
        """
        tried = [row for row in missed if self._is_worth_a_search(self.items[row])]
        if not tried:
            return set()

        index_in_pose = {row: index for index, row in enumerate(rows)}
        tried_pose = pose.take([index_in_pose[row] for row in tried])
        self._write_and_evaluate()
        self._writer.forget_scene_values(tried)  # the search writes as it goes
        values, is_exact = search(self._items_in(tried), tried_pose, plan.goal.take(tried), self._holds_of(tried))

        self._writer.values[tried] = np.where(is_exact[:, None], values, tried_pose.values)
        return {row for row, was_found in zip(tried, is_exact) if was_found}

    def _is_worth_a_search(self, item: Item) -> bool:
        """Return whether other values might work. None can where IK or physics decides, or it is read-only."""
        is_in_ik_chain = bool(self.dependencies.solvers(item))
        is_rigid_body = getattr(item, "rigid_body", None) is not None
        is_read_only = bool(transforms.kind_of(item).fixed_cause(item))
        return not (is_in_ik_chain or is_rigid_body or is_read_only)

    def _may_be_overruled(self, item: Item, turn: Turn) -> bool:
        """Return whether a constraint or physics could spoil the turn. With Keep Orientation, aiming cannot."""
        harmless = aiming(item) if turn.keep_orientation else []
        return len(self.dependencies.overrulers(item)) > len(harmless)

    def _evaluate_and_find_misses(self, plan: Plan, rows: list[int], limit: float = 1.0) -> list[int]:
        """Write and evaluate, and return the rows that miss their goals by over `limit` times the tolerance."""
        self._write_and_evaluate()
        if not rows:
            return []

        items = self._items_in(rows)
        goal = plan.goal.take(rows)
        worlds = transforms.read_world(items)
        if plan.turn.keep_orientation:  # what a constraint aims goes on aiming, so only its position counts
            aimed = [index for index, item in enumerate(items) if aiming(item)]
            worlds[aimed, :3, :3] = goal.world[aimed, :3, :3]

        is_at_goal = goal.miss(worlds) <= limit  # which NaN is not
        return [row for row, is_there in zip(rows, is_at_goal) if not is_there]

    def _write_and_evaluate(self) -> None:
        """Write the values that are waiting, and have Blender work out the world matrices from them."""
        self._writer.write()
        evaluation.update()

    def _items_in(self, rows: list[int]) -> list[Item]:
        """Return the targets in these rows."""
        return [self.items[row] for row in rows]

    def _holds_of(self, rows: list[int]) -> HeldChannels | None:
        """Return the held channels of these rows, or None if no target has any."""
        return None if self.holds is None else self.holds.take(rows)


def _is_known_without_trial(item: Item, has_zero_scale: bool) -> bool:
    """Return whether the item's pose can be read truly without writing a trial value, which drawing may not do.

    Some kinds of parent show only in the item's own world matrix, and a scale of zero hides them there.
    """
    return not (has_zero_scale and transforms.kind_of(item).needs_measuring(item))
