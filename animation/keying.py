"""What keyed turns share: solve at every half frame, write keys, and check how they play."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import TypeAlias

import bpy
import numpy as np

from ..core.errors import PivotError
from ..core.pose import Pose
from ..core.rotations import Array, largest
from ..core.solve import Goal, solve
from ..core.turn import Turn
from ..scene import evaluation, sampling
from ..scene.constraints import aiming
from ..scene.dependencies import Dependencies, DependencyOrder
from ..scene.naming import Item
from ..targets import obstacles
from ..targets.outcome import JobOptions, Outcome
from . import tracks
from .edits import Edits
from .timeline import Timeline, half_frames
from .tracks import Track

Writer: TypeAlias = Callable[[Track], None]  # which raises `PivotError` with the bare cause

_BATCH = 50_000  # rows solved at once, which bounds the memory
_CURVE_NOISE = 1e-6  # of the largest angle on a curve: what is lost where Blender plays many turns in 32 bits


@dataclass
class Expected:
    """How some targets should play. The arrays are by time, then by target."""

    items: list[Item]
    worlds: Array
    slack: Array
    aims: Array  # by target: a constraint aims it, so only its position counts

    @staticmethod
    def of(items: list[Item], goal: Goal, radii: Array, aims: Array) -> "Expected":
        worlds = goal.world.reshape(-1, len(items), 4, 4)
        slack = 1e-4 * np.maximum(radii, largest(worlds[..., :3, :3])) + 2e-6 * goal.reach.reshape(-1, len(items))
        most_turned = abs(goal.angle).reshape(-1, len(items)).max(0)
        slack += _CURVE_NOISE * most_turned * largest(worlds[..., :3, :3])
        slack[1::2] *= 10  # at half frames
        return Expected(items, worlds, slack, aims)

    def misses(self, played: Array) -> Array:
        """For each target, its worst error as a share of the slack."""
        miss = played - self.worlds
        miss[:, self.aims, :3, :3] = 0
        return (largest(miss) / self.slack).max(0)


class Keying:
    """One call's work on objects and bones over a range of frames. `session` makes it.

    A row is a target at a time, as in `core.pose.pick`.
    """

    def __init__(
        self, targets: Sequence[Item], frames: tuple[int, int], timeline: Timeline, edits: Edits, locks: bool
    ) -> None:
        self.items, self.timeline, self.edits = targets, timeline, edits
        self.first, self.times = frames[0], half_frames(*frames)
        self.dependencies = Dependencies()
        self.plain = sampling.cannot_move(targets)
        self.order = DependencyOrder.of(targets, self.dependencies, self.plain)
        self.blocked: dict[Item, str] = {}  # each with its cause
        self.remarks: dict[Item, str] = {}
        self.excuses: dict[Item, str] = {}  # the likely cause, should a target not play as it should
        self._holds = obstacles.read_holds(targets, [item.rotation_mode for item in targets], self.dependencies, locks)

    @cached_property
    def start(self) -> Pose:
        return self.timeline.poses(self.times, self.items)

    @cached_property
    def lever(self) -> float:
        """An error in one target's rotation reaches those that it carries, wherever they are."""
        carries = len(self.order.levels) > 1
        return max(1, np.ptp(self.start.position[: len(self.items)], axis=0).max()) if carries else 1.0

    def run(self, turn: Turn, write: Writer, strict: bool) -> Outcome:
        """Start again without any target that does not play as it should, until all the rest do."""
        hopeless: dict[Item, str] = {}
        while True:
            self.blocked = dict(hopeless)
            checks = [each for batch in self._batches(turn) for each in self._key(batch, turn, write)]
            missed = self._missed(checks)
            hopeless.update(
                {item: obstacles.overruled(item, self.dependencies, turn, self.excuses.get(item)) for item in missed}
            )
            if strict or not missed:
                return Outcome.of(self.items, self.blocked | hopeless, self.remarks).checked(strict)
            self.edits.undo()

    def write_fitted(self, track: Track, whole: bool = False) -> None:
        """Fit keys to its changed channels over the range. With `whole`, they replace all of each curve."""
        if track.changed and tracks.passes_gimbal_lock(track.pose.modes[0], track.new):
            self.remarks[track.item] = tracks.GIMBAL_LOCK
        tracks.write_fitted(self.edits, track, self.first, whole)

    def _batches(self, turn: Turn) -> Iterator[list[int]]:
        """The targets that need keys of their own, each after those that move it."""
        size = max(1, _BATCH // len(self.times))
        for level in self.order.levels:
            due = [
                index for index in level if self.items[index] not in self.blocked and not self._is_carried(index, turn)
            ]
            yield from (due[first : first + size] for first in self.timeline.counted(range(0, len(due), size)))
            self.edits.publish()

    def _is_carried(self, index: int, turn: Turn) -> bool:
        carrier = self.order.carriers.get(index)
        return carrier is not None and self.items[carrier] not in self.blocked and turn.brings_along

    def _key(self, batch: list[int], turn: Turn, write: Writer) -> list[Expected]:
        """Give some targets their keys. Returns what there is to check."""
        items, is_first = [self.items[index] for index in batch], batch[0] in self.order.levels[0]
        rows = (np.arange(len(self.times))[:, None] * len(self.items) + batch).ravel()
        pose = self.start.take(rows) if is_first else self.timeline.poses(self.times, items).take(np.arange(len(rows)))
        before = pose if turn.rides else self.start.take(rows)  # a pivot that rides has been carried along
        own = turn.at(rows, before)
        goal, radii = Goal.of(own, before), own.radius(before.position).reshape(-1, len(items)).min(0).clip(1)
        aims = np.array([turn.keep_orientation and bool(aiming(item)) for item in items])
        expected = Expected.of(items, goal, radii, aims)
        # Where another target has already brought it along, it needs no keys of its own.
        there = (expected.misses(pose.world.reshape(expected.worlds.shape)) < 0.5) & (not is_first)
        for track, cause in compress(self._solve(items, rows, pose, goal, radii), ~there):
            try:
                if cause:
                    raise PivotError(cause)
                write(track)
            except PivotError as error:
                self.blocked[track.item] = str(error)
                self.edits.undo(track.item)
        return [] if is_first and self.plain else [expected]

    def _solve(
        self, items: list[Item], rows: Array, pose: Pose, goal: Goal, radii: Array
    ) -> list[tuple[Track, str | None]]:
        """Each target's track, and why it cannot have it."""
        solution = solve(pose, goal, self._holds and self._holds.take(rows), len(self.times))
        causes = obstacles.causes(items, solution.merged(len(items)), self.dependencies, keyed=True)
        if len(self.order.levels) > 1:
            radii = np.ones(len(items))
        solved = []
        for index, item in enumerate(items):
            own = np.arange(index, len(rows), len(items))
            old, new = pose.take(own), solution.values[own]
            slack = tracks.tolerances(old, new, radii[index], goal.reach[own].max(), self.lever)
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
    job_options: JobOptions,
    references: Sequence[Item] = (),
    locks: bool = True,
) -> Iterator[Keying]:
    """On any error every edit is taken back."""
    render = bpy.context.scene.render
    if render.frame_map_old != render.frame_map_new:
        raise PivotError("Time Stretching is on, so keys would not play at their frames. Set Old and New alike")
    involved = [*targets, *references]
    with evaluation.evaluated(targets), Edits(targets) as edits, Timeline(involved, job_options.progress) as timeline:
        yield Keying(targets, frames, timeline, edits, locks)
