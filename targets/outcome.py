"""The interface between a turn and whatever it is applied to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from ..core.errors import PivotError
from ..core.rotations import Array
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
    """What a turn did, or would do."""

    turned: int = 0
    blocked: dict[Item, str] = field(default_factory=dict)  # each with its cause
    remarks: dict[Item, str] = field(default_factory=dict)
    warnings: dict[Item, str] = field(default_factory=dict)  # about targets that did turn
    landings: dict[Item, Array] = field(default_factory=dict)  # the world matrices that `foresee` expects

    @staticmethod
    def of(items: Sequence[Item], blocked: dict[Item, str], remarks: dict[Item, str]) -> "Outcome":
        return Outcome(
            len(items) - len(blocked),
            {item: blocked[item] for item in items if item in blocked} if blocked else {},
            {item: remark for item, remark in remarks.items() if item not in blocked},
        )

    @staticmethod
    def of_rows(items: Sequence[Item], *parts: dict[int, str]) -> "Outcome":
        return Outcome.of(items, *({items[row]: words for row, words in part.items()} for part in parts))

    def checked(self, strict: bool) -> "Outcome":
        if strict and self.blocked:
            raise self.error()
        return self

    @property
    def obstacles(self) -> list[str]:
        return [f"{label(item)}: {cause}" for item, cause in (self.blocked | self.warnings).items()]

    @property
    def notes(self) -> list[str]:
        return [f"{label(item)}: {remark}" for item, remark in self.remarks.items()]

    def error(self) -> PivotError:
        return PivotError("\n".join(self.obstacles))


class Targets(Protocol):
    """Things to turn. They remember how they started, and each `apply` is computed from there."""

    def foresee(self, turn: Turn) -> Outcome:
        """What `apply` would report, as far as it can be told without writing anything."""

    def apply(self, turn: Turn, strict: bool = False) -> Outcome:
        """Turn what can be turned. With `strict`, an obstacle raises `PivotError` and nothing changes."""

    def restore(self) -> None:
        """Put every value back, bit for bit."""

    def changes(self) -> list[tuple[Item, str]]:
        """The keyable properties that now differ from the start."""
