"""Objects and bones as targets, with what the tool options do after the turn."""

from collections.abc import Sequence
from typing import Protocol

from ...core.rotations import Array
from ...core.turn import Turn
from ...scene import evaluation, objects, transforms
from ...scene.naming import Item
from ..outcome import Outcome
from ..posing import Posing


class Effect(Protocol):
    """What one option does. Like `Targets`, it remembers how things started."""

    def cause(self, item: Item, before: Array, after: Array) -> str | None:
        """Why it cannot be honoured for a target that is to go from one world matrix to the other."""

    def follow(self, posing: Posing) -> dict[Item, str]:
        """Do it for these targets, which have just been turned. Returns remarks."""

    def restore(self) -> None: ...

    def changes(self) -> list[tuple[Item, str]]: ...


class Affected:
    """`Targets`. The rows of each of the `rounds` are turned, and the effects follow, before those of the next."""

    def __init__(
        self, targets: Sequence[Item], effects: Sequence[Effect], rounds: list[list[int]], drawing: bool = False
    ) -> None:
        self.items, self.effects, self.rounds, self.drawing = targets, effects, rounds, drawing
        self.start = transforms.read(targets, objects.are_plain(targets))
        self._posings: dict[tuple[int, ...], Posing] = {}
        self._turned: list[Posing] = []

    def foresee(self, turn: Turn) -> Outcome:
        blocked, parts = self._plan(turn)
        return self._joined(blocked, [posing.foresee(own) for posing, own in parts], {})

    def apply(self, turn: Turn, strict: bool = False) -> Outcome:
        self.restore()
        blocked, parts = self._plan(turn)
        outcomes, remarks = [], {}
        try:
            Outcome(blocked=blocked).checked(strict)
            for posing, own in parts:
                self._turned.append(posing)
                outcomes.append(posing.apply(own, strict))
                for effect in self.effects:
                    evaluation.update()
                    remarks.update(effect.follow(posing))
                evaluation.update()
        except BaseException:
            self.restore()
            raise
        return self._joined(blocked, outcomes, remarks)

    def restore(self) -> None:
        for effect in self.effects:
            effect.restore()
        while self._turned:
            self._turned.pop().restore()
        evaluation.update()

    def changes(self) -> list[tuple[Item, str]]:
        parts: list[Posing | Effect] = [*self._turned, *self.effects]
        return [change for part in parts for change in part.changes()]

    def _plan(self, turn: Turn) -> tuple[dict[Item, str], list[tuple[Posing, Turn]]]:
        """The targets that an effect refuses, and the rest of each round with their turn."""
        blocked, parts = {}, []
        own = turn.at(range(len(self.items)), self.start)
        for item, before, after in zip(self.items, self.start.world, own.apply(self.start.world)):
            if cause := next(filter(None, (effect.cause(item, before, after) for effect in self.effects)), None):
                blocked[item] = cause
        for rows in filter(
            None, (tuple(row for row in rows if self.items[row] not in blocked) for rows in self.rounds)
        ):
            if rows not in self._posings:
                items = [self.items[row] for row in rows]
                self._posings[rows] = Posing(items, objects.are_plain(items), drawing=self.drawing)
            parts.append((self._posings[rows], turn.take(rows)))
        return blocked, parts

    def _joined(self, blocked: dict[Item, str], outcomes: list[Outcome], remarks: dict[Item, str]) -> Outcome:
        for outcome in outcomes:
            blocked, remarks = blocked | outcome.blocked, outcome.remarks | remarks
        joined = Outcome.of(self.items, blocked, remarks)
        joined.landings.update(each for outcome in outcomes for each in outcome.landings.items())
        return joined


def worlds(items: Sequence[Item]) -> Array:
    """Their world matrices now. Those that are not plain must be evaluated."""
    return transforms.read(items, plain=True).world if objects.are_plain(items) else transforms.read_world(items)
