"""What keyed turns share: solve at every half frame, write keys, and check how they play."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

import bpy
import numpy as np

from ..core.errors import PivotError
from ..core.pose import Pose
from ..core.rotations import Array, largest
from ..core.solve import Goal, solve
from ..core.turn import Turn
from ..scene import evaluation, objects
from ..scene.dependencies import Links, Order
from ..scene.naming import Item
from ..targets import obstacles
from ..targets.outcome import Manner, Outcome
from . import tracks
from .edits import Edits
from .obstacles import cause as keying_cause
from .timeline import Timeline, half_frames
from .tracks import Track

Aim: TypeAlias = Callable[[Array, Pose], tuple[Goal, Array]]
Writer: TypeAlias = Callable[[list[Track]], None]

_BATCH = 50_000  # rows solved at once, which bounds the memory


@dataclass
class Expected:
    """How some targets should play. The arrays are by time, then by target."""

    items: list[Item]
    worlds: Array
    slack: Array

    @staticmethod
    def of(items: list[Item], goal: Goal, radii: Array) -> "Expected":
        worlds = goal.world.reshape(-1, len(items), 4, 4)
        slack = 1e-4 * np.maximum(radii, largest(worlds[..., :3, :3])) + 2e-6 * goal.reach.reshape(-1, len(items))
        slack[1::2] *= 10  # at half frames
        return Expected(items, worlds, slack)

    def misses(self, played: Array) -> Array:
        """For each target, its worst error as a share of the slack."""
        return (largest(played - self.worlds) / self.slack).max(0)


class Keying:
    """One call's work on objects and bones over a range of frames. `session` makes it.

    A row is a target at a time, as in `core.pose.pick`.
    """

    def __init__(
        self, targets: Sequence[Item], frames: tuple[int, int], timeline: Timeline, edits: Edits, locks: bool
    ) -> None:
        self.items, self.timeline, self.edits = targets, timeline, edits
        self.first, self.times = frames[0], half_frames(*frames)
        self.links = Links()
        self.plain = objects.are_plain(targets)
        self.order = Order.of(targets, self.links, self.plain)
        self.blocked: dict[Item, str] = {}  # each with its cause. A `Writer` adds to it
        self.remarks: dict[Item, str] = {}
        self.start = timeline.poses(self.times, targets)
        modes = self.start.modes[: len(targets)]
        self._holds = obstacles.read_holds(targets, modes, self.links, locks)

    def following(self, turn: Turn) -> Aim:
        def aim(rows: Array, pose: Pose) -> tuple[Goal, Array]:
            before, own = self.start.take(rows), turn.take(rows)
            return Goal.of(own, before), own.radius(before.position)

        return aim

    def run(self, aim: Aim, write: Writer, strict: bool) -> Outcome:
        """Start again without any target that does not play as it should, until all the rest do."""
        hopeless: dict[Item, str] = {}
        while True:
            self.blocked = dict(hopeless)
            missed = self._missed([each for batch in self._batches() for each in self._key(batch, aim, write)])
            hopeless.update({item: obstacles.overruled(item, self.links) for item in missed})
            if strict or not missed:
                return Outcome.of(self.items, self.blocked | hopeless, self.remarks).checked(strict)
            self.edits.undo()

    def write_fitted(self, found: list[Track], whole: bool = False) -> None:
        """A `Writer` that fits keys over the range. With `whole`, they replace all of each curve."""
        for track in found:
            if track.changed and (cause := keying_cause(track.item, track.changed)):
                self.blocked[track.item] = cause
            elif track.changed and tracks.passes_gimbal_lock(track.pose.modes[0], track.new):
                self.remarks[track.item] = tracks.GIMBAL_LOCK
        tracks.write_fitted(self.edits, [each for each in found if each.item not in self.blocked], self.first, whole)

    def _batches(self) -> Iterator[list[int]]:
        """The targets that need keys of their own, each after those that move it."""
        size = max(1, _BATCH // len(self.times))
        for wave in self.order.waves:
            due = [index for index in wave if self.items[index] not in self.blocked and not self._is_carried(index)]
            yield from (due[first : first + size] for first in self.timeline.counted(range(0, len(due), size)))
            self.edits.publish()

    def _is_carried(self, index: int) -> bool:
        carrier = self.order.carriers.get(index)
        return carrier is not None and self.items[carrier] not in self.blocked

    def _key(self, batch: list[int], aim: Aim, write: Writer) -> list[Expected]:
        """Give some targets their keys. Returns what there is to check."""
        items, is_first = [self.items[index] for index in batch], batch[0] in self.order.waves[0]
        rows = (np.arange(len(self.times))[:, None] * len(self.items) + batch).ravel()
        pose = self.start.take(rows) if is_first else self.timeline.poses(self.times, items).take(np.arange(len(rows)))
        goal, radii = aim(rows, pose)
        radii = radii.reshape(-1, len(items)).min(0).clip(1)
        expected = Expected.of(items, goal, radii)
        # Where another target has already brought it along, it needs no keys of its own.
        there = (expected.misses(pose.world.reshape(expected.worlds.shape)) < 0.5) & (not is_first)
        solved = self._solve(items, rows, pose, goal, radii)
        for (track, cause), done in zip(solved, there):
            if cause and not done:
                self.blocked.setdefault(track.item, cause)
        write([track for (track, _), done in zip(solved, there) if not done and track.item not in self.blocked])
        return [] if is_first and self.plain else [expected]

    def _solve(
        self, items: list[Item], rows: Array, pose: Pose, goal: Goal, radii: Array
    ) -> list[tuple[Track, str | None]]:
        """Each target's track, and why it cannot have it."""
        solution = solve(pose, goal, self._holds and self._holds.take(rows), len(self.times))
        causes = obstacles.causes(items, solution.merged(len(items)), self.links, keyed=True)
        lever = 1.0
        if len(self.order.waves) > 1:  # an error in one target reaches those that it carries, wherever they are
            radii, lever = np.ones(len(items)), max(1, np.ptp(self.start.position[: len(self.items)], axis=0).max())
        solved = []
        for index, item in enumerate(items):
            own = np.arange(index, len(rows), len(items))
            old, new = pose.take(own), solution.values[own]
            slack = tracks.tolerances(old, new, radii[index], goal.reach[own].max(), lever)
            solved.append((Track(item, rows[own], old, new, slack), causes.get(index)))
        return solved

    def _missed(self, checks: list[Expected]) -> list[Item]:
        """Play the keys, and return the targets that are not where they should be."""
        items = [item for check in checks for item in check.items]
        if self.blocked.keys() >= set(items):
            return []
        played = np.split(self.timeline.worlds(self.times, items), np.cumsum([len(check.items) for check in checks]), 1)
        misses = np.concatenate([check.misses(part) for check, part in zip(checks, played)])
        return [item for item, miss in zip(items, misses) if not miss <= 1 and item not in self.blocked]


@contextmanager
def session(
    targets: Sequence[Item],
    frames: tuple[int, int],
    manner: Manner,
    references: Sequence[Item] = (),
    locks: bool = True,
) -> Iterator[Keying]:
    """On any error every edit is taken back."""
    render = bpy.context.scene.render
    if render.frame_map_old != render.frame_map_new:
        raise PivotError("Time Stretching is on, so keys would not play at their frames. Set Old and New alike")
    involved = [*targets, *references]
    with evaluation.evaluated(targets), Edits(targets) as edits, Timeline(involved, manner.progress) as timeline:
        yield Keying(targets, frames, timeline, edits, locks)
