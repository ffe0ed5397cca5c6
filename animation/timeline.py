"""Reading objects and bones at every half frame of a range."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import TypeAlias, TypeVar

import numpy as np

from ..core.pose import Pose
from ..core.rotations import Array
from ..scene import evaluation, objects, sampling, transforms
from ..scene.naming import Item
from ..scene.sampling import SampledScene

Progress: TypeAlias = Callable[[float], None]
Seen: TypeAlias = Callable[[Item], Item]  # from an item to what can be read of it at some time
Sample = TypeVar("Sample")

MOST_FRAMES = 100_000


def half_frames(first: int, last: int) -> Array:
    return np.arange(2 * first, 2 * last + 1) / 2


class Timeline(ExitStack):
    """Reads any of the `items`, until its block ends. Where nothing can move, one sample stands for all the times."""

    def __init__(self, items: Sequence[Item], progress: Progress | None = None) -> None:
        super().__init__()
        self._items, self._progress = items, progress
        self._stage: SampledScene | None = None

    def sample(self, times: Array, involved: Sequence[Item], read: Callable[[Seen], Sample]) -> list[Sample]:
        if objects.are_plain(involved):
            return [read(lambda item: item)]
        if self._stage is None:
            self._stage = self.enter_context(sampling.playing(self._items))
        found = []
        for time in self.counted(times.tolist()):
            self._stage.go_to(time)
            found.append(read(self._stage.seen))
        return found

    def poses(self, times: Array, items: Sequence[Item]) -> Pose:
        """Every item at the first time, then every item at the next."""
        if objects.are_plain(items):
            return transforms.read(items, plain=True)

        def read_all() -> Pose:
            return Pose.join(self.sample(times, items, lambda seen: transforms.read([*map(seen, items)])))

        return evaluation.measured(items, read_all, over_time=True)

    def worlds(self, times: Array, items: Sequence[Item]) -> Array:
        """By time, then by item."""
        if objects.are_plain(items):
            return transforms.read(items, plain=True).world[None]
        return np.array(self.sample(times, items, lambda seen: transforms.read_world([*map(seen, items)])))

    def counted(self, steps: Sequence[Sample]) -> Iterator[Sample]:
        for done, step in enumerate(steps):
            if self._progress and done % 16 == 0:
                self._progress(done / len(steps))
            yield step
