"""How the benchmark's tables time the add-on beside a peer."""

from collections.abc import Callable, Iterator
from statistics import median
from time import perf_counter
from typing import Any

from peers import update

Work = Callable[[], Any]
Rows = Iterator[tuple[Any, ...]]


def race(*works: Work, rounds: int = 9, before: Work = update) -> list[float]:
    """Return the median milliseconds of each work, with the scene update. They take turns, so as to share any noise."""
    times_by_work: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for work, times in zip(works, times_by_work):
            before()
            start = perf_counter()
            work()
            update()
            times.append(1000 * (perf_counter() - start))
    return [median(times) for times in times_by_work]


def ratio(ours: float, theirs: float) -> str:
    """Return how many times as long ours takes, as a cell of a table."""
    return f"{ours / theirs:.2f}×"
