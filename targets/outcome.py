"""The interface between a turn and whatever it is applied to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from ..core.arrays import Matrices
from ..core.errors import PivotError
from ..core.turn import Turn
from ..scene.naming import Item, label


@dataclass(frozen=True)
class JobOptions:
    """How a job is done. The defaults are the console's."""

    strict: bool = True  # an obstacle raises `PivotError` and nothing changes; otherwise the other targets are turned
    auto_key: bool = False
    key_arcs: bool = False
    progress: Callable[[float], None] | None = None


@dataclass
class Outcome:
    """What a job did, or would do. It carries every message to the operator's report or the console's warning.

    Each text is the part of a message that follows the item's name. A warning about no item is a whole message.
    """

    turned: int = 0
    blocked: dict[Item, str] = field(default_factory=dict)  # the targets that did not turn, each with its cause
    warnings: dict[Item | None, list[str]] = field(default_factory=dict)  # the result is less than was asked for
    remarks: dict[Item, list[str]] = field(default_factory=dict)  # worth knowing, though nothing went wrong
    landings: dict[Item, Matrices] = field(default_factory=dict)  # the world matrices that the turn gives

    @staticmethod
    def of(items: Sequence[Item], blocked: dict[Item, str]) -> "Outcome":
        """Return the outcome of turning all the items but the blocked ones."""
        if not blocked:  # the usual case, which need not look at thousands of items
            return Outcome(turned=len(items))
        blocked_in_order = {item: blocked[item] for item in items if item in blocked}
        return Outcome(turned=len(items) - len(blocked), blocked=blocked_in_order)

    @staticmethod
    def of_rows(items: Sequence[Item], blocked: dict[int, str], remarks: dict[int, str]) -> "Outcome":
        """Return the outcome of turning the items, from causes and remarks that are given by row."""
        outcome = Outcome.of(items, {items[row]: cause for row, cause in blocked.items()})
        for row, text in remarks.items():
            outcome.remark(items[row], text)
        return outcome

    def warn(self, item: Item | None, text: str) -> None:
        """Say that the item's result is less than was asked for. Of a blocked item, only the cause is told."""
        if item not in self.blocked and text not in self.warnings.get(item, ()):
            self.warnings.setdefault(item, []).append(text)

    def remark(self, item: Item, text: str) -> None:
        """Say something about the item that is no fault."""
        if item not in self.blocked and text not in self.remarks.get(item, ()):
            self.remarks.setdefault(item, []).append(text)

    def block(self, item: Item, cause: str) -> None:
        """Say why the item was left as it was. What has been said about the work on it no longer holds."""
        self.warnings.pop(item, None)
        self.remarks.pop(item, None)
        self.blocked[item] = cause

    def retract(self, item: Item, text: str) -> None:
        """Drop a warning or a remark, since the work that it tells of has been taken back."""
        for texts in (self.warnings.get(item, []), self.remarks.get(item, [])):
            if text in texts:
                texts.remove(text)

    def add(self, step: "Outcome") -> None:
        """Take in the obstacles, warnings and remarks of one step of the job."""
        for item, cause in step.blocked.items():
            self.block(item, cause)
        for subject, texts in step.warnings.items():
            for text in texts:
                self.warn(subject, text)
        for item, texts in step.remarks.items():
            for text in texts:
                self.remark(item, text)

    def add_up(self, part: "Outcome") -> None:
        """Take in all that the job has done for some other targets."""
        self.turned += part.turned
        self.add(part)

    def checked(self, strict: bool) -> "Outcome":
        """Return this outcome. With `strict`, raise `PivotError` instead if any target is blocked."""
        if strict and self.blocked:
            raise self.error()
        return self

    @property
    def obstacles(self) -> list[str]:
        """A whole message for each target that is blocked, and for each warning."""
        causes = [_message(item, cause) for item, cause in self.blocked.items()]
        return [*causes, *(_message(item, text) for item, texts in self.warnings.items() for text in texts)]

    @property
    def notes(self) -> list[str]:
        """A whole message for each remark."""
        return [_message(item, text) for item, texts in self.remarks.items() for text in texts]

    def error(self) -> PivotError:
        """Return an error that names each blocked target and its cause, one to a line."""
        return PivotError("\n".join(_message(item, cause) for item, cause in self.blocked.items()))


def _message(item: Item | None, text: str) -> str:
    return text if item is None else f"{label(item)}: {text}"


class Targets(Protocol):
    """Things to turn. They remember how they started, and each `apply` is computed from there."""

    def foresee(self, turn: Turn) -> Outcome:
        """Return what `apply` would report, as far as that can be known without writing anything."""

    def apply(self, turn: Turn, strict: bool = False) -> Outcome:
        """Turn what can be turned. With `strict`, an obstacle raises `PivotError` and nothing changes."""

    def restore(self) -> None:
        """Put every value back, bit for bit."""

    def changes(self) -> list[tuple[Item, str]]:
        """Return each item with the name of each keyable property of it that now differs from the start."""
