"""Reading objects and bones at every half frame of a range."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import TypeAlias, TypeVar, cast

import numpy as np
from bpy.types import Object, PoseBone

from ..core.arrays import Frames, Matrices
from ..core.pose import Pose
from ..scene import bones, evaluation, objects, sampling, transforms
from ..scene.naming import Item
from ..scene.sampling import Sample, Sampler, ToEvaluated

Progress: TypeAlias = Callable[[float], None]  # is told the share of the work that is done
Step = TypeVar("Step")

MOST_FRAMES = 100_000

_STEPS_PER_REPORT = 16  # showing the progress costs more than a cheap step does


def half_frames(first: int, last: int) -> Frames:
    """Return every whole and half frame from `first` to `last`."""
    return np.arange(2 * first, 2 * last + 1) / 2


class Timeline(ExitStack):
    """Reads any of the `items`, until its block ends. Where nothing can move, one sample stands for all the times."""

    def __init__(self, items: Sequence[Item], progress: Progress | None = None) -> None:
        super().__init__()
        self._items = items
        self._progress = progress
        self._sampler: Sampler | None = None

    def sample(self, times: Frames, involved: Sequence[Item], read: Callable[[ToEvaluated], Sample]) -> list[Sample]:
        """Return what `read` gives at each time. Its argument gives each `involved` item as it is then."""
        if sampling.cannot_move(involved):
            return [read(lambda item: item)]
        if self._sampler is None:
            self._sampler = self.enter_context(sampling.sampler_for(self._items))
        return self._sampler.sample(times.tolist(), read, self.counted)

    def poses(self, times: Frames, items: Sequence[Item]) -> Pose:
        """Return a row for every item at the first time, then for every item at the next, and so on."""
        if sampling.cannot_move(items):
            return transforms.read(items, plain=True)
        if all(isinstance(item, PoseBone) for item in items):
            read = self._read_bones
        elif all(isinstance(item, Object) for item in items):
            read = self._read_objects
        else:
            read = self._read_any
        return evaluation.measured(items, lambda: read(times, items), over_time=True)

    def worlds(self, times: Frames, items: Sequence[Item]) -> Matrices:
        """Return the world matrices by time, then by item."""
        if sampling.cannot_move(items):
            return transforms.read(items, plain=True).world[np.newaxis]

        def read(evaluated: ToEvaluated) -> Matrices:
            return transforms.read_world([evaluated(item) for item in items])

        return np.array(self.sample(times, items, read))

    def counted(self, steps: Sequence[Step]) -> Iterator[Step]:
        """Yield the steps, and report the progress on the way."""
        for done, step in enumerate(steps):
            if self._progress and done % _STEPS_PER_REPORT == 0:
                self._progress(done / len(steps))
            yield step

    def _read_any(self, times: Frames, items: Sequence[Item]) -> Pose:
        """Return the rows of `poses` for any mix of objects and bones."""

        def read(evaluated: ToEvaluated) -> Pose:
            return transforms.read([evaluated(item) for item in items])

        return Pose.join(self.sample(times, items, read))

    def _read_bones(self, times: Frames, items: Sequence[Item]) -> Pose:
        """Do as `_read_any` does, with the maths done once for all the times: for a few bones, that is its cost."""

        def read(evaluated: ToEvaluated) -> list[bones.BoneState]:
            return [bones.state_of(cast("PoseBone", evaluated(item))) for item in items]

        samples = self.sample(times, items, read)
        return bones.to_pose([state for states in samples for state in states])

    def _read_objects(self, times: Frames, items: Sequence[Item]) -> Pose:
        """Do for objects what `_read_bones` does for bones."""

        def read(evaluated: ToEvaluated) -> objects.ObjectStates:
            return objects.states_of([cast("Object", evaluated(item)) for item in items])

        return objects.to_pose(self.sample(times, items, read))
