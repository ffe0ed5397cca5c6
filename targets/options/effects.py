"""Objects and bones as targets, together with what the tool options do after the turn."""

from collections.abc import Sequence
from typing import Protocol

from ...core.arrays import Matrices
from ...core.turn import Turn
from ...scene import evaluation, objects, transforms
from ...scene.naming import Item
from ..outcome import Outcome
from ..posing import Posing


class OptionEffect(Protocol):
    """What one tool option does after a turn. Like `Targets`, it remembers how things started."""

    def obstacle(self, item: Item, before: Matrices, after: Matrices) -> str | None:
        """Return why the option cannot be obeyed for a target that is to go between these world matrices, or None."""

    def after_turn(self, turned: Posing, outcome: Outcome) -> None:
        """Do what the option asks for these targets, which have just been turned, and warn where it cannot."""

    def restore(self) -> None:
        """Take back all that `after_turn` has done."""

    def changes(self) -> list[tuple[Item, str]]:
        """Return each item with the name of each keyable property of it that `after_turn` has changed."""


class TargetsWithOptions:
    """`Targets` that obey tool options. Each of the `groups` of rows has its turn and effects before the next."""

    def __init__(
        self, targets: Sequence[Item], effects: Sequence[OptionEffect], groups: list[list[int]], drawing: bool = False
    ) -> None:
        self.items = targets
        self.effects = effects
        self.groups = groups
        self.drawing = drawing
        self.start = transforms.read(targets, objects.are_plain(targets))
        self._posing_by_rows: dict[tuple[int, ...], Posing] = {}  # kept, since a drag applies many turns
        self._turned: list[Posing] = []

    def foresee(self, turn: Turn) -> Outcome:
        """Return what `apply` would report, as far as that can be known without writing anything."""
        refused = self._refused_by_effects(turn)
        outcomes = [posing.foresee(group_turn) for posing, group_turn in self._groups_to_turn(turn, refused)]
        return self._combined(outcomes, refused)

    def apply(self, turn: Turn, strict: bool = False) -> Outcome:
        """Turn what can be turned. With `strict`, an obstacle raises `PivotError`. After any error, nothing changes."""
        self.restore()
        refused = self._refused_by_effects(turn)
        groups = self._groups_to_turn(turn, refused)
        Outcome(blocked=refused).checked(strict)

        outcomes = []
        try:
            for posing, group_turn in groups:
                self._turned.append(posing)
                outcomes.append(posing.apply(group_turn, strict))
                self._run_effects(posing, outcomes[-1])
        except BaseException:
            self.restore()
            raise
        return self._combined(outcomes, refused)

    def restore(self) -> None:
        """Take back the effects, then the turn of each group, from the last to the first."""
        for effect in self.effects:
            effect.restore()
        while self._turned:
            self._turned.pop().restore()
        evaluation.update()

    def changes(self) -> list[tuple[Item, str]]:
        """Return each item with the name of each keyable property of it that the turn or an effect has changed."""
        changers: list[Posing | OptionEffect] = [*self._turned, *self.effects]
        return [change for changer in changers for change in changer.changes()]

    def _refused_by_effects(self, turn: Turn) -> dict[Item, str]:
        """Return the targets for which some option cannot be obeyed, each with the first such cause."""
        placed_turn = turn.at(range(len(self.items)), self.start)
        goals = placed_turn.apply(self.start.world)

        refused = {}
        for item, before, after in zip(self.items, self.start.world, goals):
            for effect in self.effects:
                cause = effect.obstacle(item, before, after)
                if cause:
                    refused[item] = cause
                    break
        return refused

    def _groups_to_turn(self, turn: Turn, refused: dict[Item, str]) -> list[tuple[Posing, Turn]]:
        """Return each group without its refused targets, with its part of the turn. Nothing may have moved yet."""
        groups = []
        for group in self.groups:
            rows = tuple(row for row in group if self.items[row] not in refused)
            if not rows:
                continue
            if rows not in self._posing_by_rows:
                items = [self.items[row] for row in rows]
                self._posing_by_rows[rows] = Posing(items, objects.are_plain(items), drawing=self.drawing)
            groups.append((self._posing_by_rows[rows], turn.take(rows)))
        return groups

    def _run_effects(self, turned: Posing, outcome: Outcome) -> None:
        """Let each option in turn act on a group that has just turned."""
        for effect in self.effects:
            evaluation.update()
            effect.after_turn(turned, outcome)
        evaluation.update()

    def _combined(self, outcomes: list[Outcome], refused: dict[Item, str]) -> Outcome:
        """Return one outcome for all the targets, from those of the groups."""
        blocked = {item: cause for outcome in outcomes for item, cause in outcome.blocked.items()}
        combined = Outcome.of(self.items, refused | blocked)
        for outcome in outcomes:
            combined.add(outcome)
            combined.landings.update(outcome.landings)
        return combined


def current_worlds(items: Sequence[Item]) -> dict[Item, Matrices]:
    """Return the world matrix that each item has now. Unless they are all plain, the scene must be evaluated."""
    if not items:
        return {}
    if objects.are_plain(items):
        return dict(zip(items, transforms.read(items, plain=True).world))
    return dict(zip(items, transforms.read_world(items)))
