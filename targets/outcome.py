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
    """What a turn did, or would do. Each text is the part of a message that follows the item's name."""

    turned: int = 0
    blocked: dict[Item, str] = field(default_factory=dict)  # the targets that did not turn, each with its cause
    remarks: dict[Item, str] = field(default_factory=dict)  # worth knowing, though nothing went wrong
    warnings: dict[Item, str] = field(default_factory=dict)  # about targets that did turn
    landings: dict[Item, Matrices] = field(default_factory=dict)  # the world matrices that `foresee` expects

    @staticmethod
    def of(items: Sequence[Item], blocked: dict[Item, str], remarks: dict[Item, str]) -> "Outcome":
        """Return the outcome of turning all the items but the blocked ones, which lose their remarks."""
        if not blocked:  # the usual case, which need not look at thousands of items
            return Outcome(turned=len(items), remarks=dict(remarks))
        blocked_in_order = {item: blocked[item] for item in items if item in blocked}
        remarks_on_turned = {item: remark for item, remark in remarks.items() if item not in blocked}
        return Outcome(turned=len(items) - len(blocked), blocked=blocked_in_order, remarks=remarks_on_turned)

    @staticmethod
    def of_rows(items: Sequence[Item], blocked: dict[int, str], remarks: dict[int, str]) -> "Outcome":
        """Return the outcome of turning the items, from causes and remarks that are given by row."""
        blocked_items = {items[row]: cause for row, cause in blocked.items()}
        item_remarks = {items[row]: remark for row, remark in remarks.items()}
        return Outcome.of(items, blocked_items, item_remarks)

    def checked(self, strict: bool) -> "Outcome":
        """Return this outcome. With `strict`, raise `PivotError` instead if any target is blocked."""
        if strict and self.blocked:
            raise self.error()
        return self

    @property
    def obstacles(self) -> list[str]:
        """A whole message for each target that is blocked or has a warning."""
        return [f"{label(item)}: {cause}" for item, cause in (self.blocked | self.warnings).items()]

    @property
    def notes(self) -> list[str]:
        """A whole message for each remark."""
        return [f"{label(item)}: {remark}" for item, remark in self.remarks.items()]

    def error(self) -> PivotError:
        """Return an error that names every obstacle, one to a line."""
        return PivotError("\n".join(self.obstacles))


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
