"""Reading objects and bones at other frames, as they would play in the user's scene.

A temporary scene is the short cut, for what is known to play the same there. Anything else is read by playing the
user's own scene, which is then put back.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from math import ceil
from typing import Protocol, TypeAlias, TypeVar

import bpy
import numpy as np
from bpy.types import Object

from ..core.arrays import Matrices
from ..core.errors import PivotError
from ..core.tolerances import EXACT, EXACT_PER_UNIT
from . import handlers, objects, restoring, simulations, temporary, transforms, unevaluated
from .naming import Item, label, owner_of
from .references import References
from .self_contained import are_self_contained

Sample = TypeVar("Sample")
ToEvaluated: TypeAlias = Callable[[Item], Item]  # from an item to what can be read of it at the frame being sampled
Counted: TypeAlias = Callable[[Sequence[float]], Iterable[float]]  # goes through frames, and reports the progress


class Sampler(Protocol):
    def sample(self, frames: list[float], read: Callable[[ToEvaluated], Sample], counted: Counted) -> list[Sample]:
        """Return what `read` gives at each of the frames."""


def cannot_move(items: Sequence[Item]) -> bool:
    """Return whether the items are sure to stand at every frame where they stand now.

    Another script's frame handler could move them, unless it is the one that has called us.
    """
    return objects.are_plain(items) and all(handler in handlers.running() for handler in handlers.on_frame_change())


@contextmanager
def sampler_for(items: Sequence[Item]) -> Iterator[Sampler]:
    """Give the cheapest sampler that reads these items right."""
    owners = set(map(owner_of, items))
    references = References()
    frame_handlers = handlers.on_frame_change()
    if not frame_handlers and are_self_contained(owners, references):
        with temporary.scene_with(items) as player:
            yield _TemporarySceneSampler(player)
        return

    if any(handler in frame_handlers for handler in handlers.running()):
        raise PivotError(
            "Other frames cannot be read from inside a frame change handler, since that may itself move things. "
            "Make the call afterwards, with bpy.app.timers"
        )
    yield in_users_scene(items, references)


def in_users_scene(items: Sequence[Item], references: References | None = None) -> Sampler:
    """Return the sampler that plays the user's own scene, in which geometry can be read too."""
    needed = (references or References()).needed_by(set(map(owner_of, items)))
    return _UsersSceneSampler(items, simulations.unbaked_among(needed))


@dataclass(frozen=True)
class _TemporarySceneSampler:
    player: temporary.Player

    def sample(self, frames: list[float], read: Callable[[ToEvaluated], Sample], counted: Counted) -> list[Sample]:
        samples = []
        for frame in counted(frames):
            self.player.go_to(frame)
            samples.append(read(self.player.evaluated))
        return samples


@dataclass(frozen=True)
class _UsersSceneSampler:
    items: Sequence[Item]
    simulated: list[Object]  # the objects with unbaked simulations that the items may depend on

    def sample(self, frames: list[float], read: Callable[[ToEvaluated], Sample], counted: Counted) -> list[Sample]:
        # Whole frames come first and in order, so that every simulation in the scene steps as it does in playback.
        in_order = sorted(frames, key=lambda frame: (frame % 1 != 0, frame))
        test_frame = in_order[len(in_order) // 4]  # about halfway through the whole frames
        samples = {}
        with handlers.muted(handlers.running()), restoring.scene_put_back(), _Playback(self.items) as playback:
            if self.simulated:
                self._fill_caches(playback, max(frames), counted)
            for frame in counted(in_order):
                playback.go_to(frame)
                samples[frame] = read(playback.player.evaluated)
                if frame == test_frame:
                    first_visit = playback.worlds()
            playback.go_to(test_frame)
            self._check_same(first_visit, playback.worlds(), test_frame)
        return [samples[frame] for frame in frames]

    def _fill_caches(self, playback: "_Playback", last_sampled: float, counted: Counted) -> None:
        """Play the simulations from their start, up to the last frame that is sampled or is returned to."""
        last = max(last_sampled, bpy.context.scene.frame_float)
        frames = range(simulations.first_frame(self.simulated), ceil(last) + 1)
        for frame in counted(frames):
            playback.go_to(frame)
        if simulations.outdate_inexact_caches(self.simulated):
            for frame in counted(frames):
                playback.go_to(frame)

    def _check_same(self, first_visit: Matrices, second_visit: Matrices, frame: float) -> None:
        """Raise `PivotError` for an item that was in two places on two visits to one frame."""
        for item, first, second in zip(self.items, first_visit, second_visit):
            tolerance = EXACT + EXACT_PER_UNIT * abs(first).max()
            if not np.allclose(first, second, rtol=0, atol=tolerance, equal_nan=True):
                raise PivotError(
                    f"{label(item)} is somewhere else each time that frame {frame:g} is played, so no keys can match "
                    "it. Bake the script, driver or simulation that moves it to keyframes"
                )


class _Playback(ExitStack):
    """Plays the user's scene until its block ends, and keeps the items evaluated even if a handler hides them."""

    def __init__(self, items: Sequence[Item]) -> None:
        super().__init__()
        self.player = temporary.Player(bpy.context.scene, bpy.context.view_layer)
        self._items = items
        self._with_helper: set[Item] = set()

    def go_to(self, frame: float) -> None:
        """Change the frame. If a handler hides one of the items on the way, evaluate it again with a helper empty."""
        self._add_helpers()
        self.player.go_to(frame)
        if self._add_helpers():
            self.player.go_to(frame)

    def worlds(self) -> Matrices:
        """Return the world matrices of the items at the present frame."""
        return transforms.read_world([self.player.evaluated(item) for item in self._items])

    def _add_helpers(self) -> bool:
        """Add helper empties for the items that need one and have none. Return whether there were any."""
        lacking = unevaluated.among(item for item in self._items if item not in self._with_helper)
        if lacking:
            self.enter_context(temporary.in_users_scene(lacking))
            self._with_helper.update(lacking)
        return bool(lacking)
