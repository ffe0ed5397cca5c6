"""What keyed turns share: solve at every half frame, write keys, and check how they play."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import bpy
import numpy as np

from ..core.arrays import Floats, Indices, Lengths, Mask, Matrices
from ..core.errors import PivotError
from ..core.pose import Pose
from ..core.rotations import largest
from ..core.solve import Goal, solve
from ..core.tolerances import EXACT, EXACT_PER_UNIT, HALF_FRAME_FACTOR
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

WriteKeys: TypeAlias = Callable[[Track], None]  # which raises `PivotError` with the bare cause

_BATCH = 50_000  # rows solved at once, which bounds the memory
_MOST_TARGET_FRAMES = 2_500_000  # targets times frames. Each is read from the scene, and takes over 2 kB
_MOST_STILL_TARGET_FRAMES = 50_000_000  # where nothing moves but the turn, so that only the time counts
_CURVE_NOISE = 1e-6  # of the largest angle on a curve: what is lost where Blender plays many turns in 32 bits
_ALREADY_THERE = 0.5  # of the tolerance. A target that its carrier brings this near needs no keys of its own


@dataclass
class Expected:
    """How some targets should play. The arrays are by time, then by target."""

    items: list[Item]
    worlds: Matrices
    tolerances: Floats
    is_aimed: Mask  # by target: a constraint aims it, so only its position counts

    @staticmethod
    def of(items: list[Item], goal: Goal, radii: Lengths, is_aimed: Mask) -> "Expected":
        """Return the goal, with the tolerances that docs/exactness.md promises for keys."""
        count = len(items)
        worlds = goal.world.reshape(-1, count, 4, 4)
        scales = largest(worlds[..., :3, :3])
        most_turned = abs(goal.angle).reshape(-1, count).max(0)

        tolerances = EXACT * np.maximum(radii, scales) + EXACT_PER_UNIT * goal.reach.reshape(-1, count)
        tolerances += _CURVE_NOISE * most_turned * scales
        tolerances[1::2] *= HALF_FRAME_FACTOR
        return Expected(items, worlds, tolerances, is_aimed)

    def misses(self, played: Matrices) -> Floats:
        """Return each target's worst error, as a share of its tolerance."""
        difference = played - self.worlds
        difference[:, self.is_aimed, :3, :3] = 0
        return (largest(difference) / self.tolerances).max(0)


class Keying:
    """One call's work on objects and bones over a range of frames. `session` makes it.

    A row is a target at a time, as in `core.pose.pick`.
    """

    def __init__(
        self, targets: Sequence[Item], frames: tuple[int, int], timeline: Timeline, edits: Edits, locks: bool
    ) -> None:
        self.items = targets
        self.timeline = timeline
        self.edits = edits
        self.first = frames[0]
        self.times = half_frames(*frames)
        self.dependencies = Dependencies()
        self.plain = sampling.cannot_move(targets)
        self.order = DependencyOrder.of(targets, self.dependencies, self.plain)
        self.blocked: dict[Item, str] = {}  # each with its cause
        self.likely_causes: dict[Item, str] = {}  # to be given if a target does not play as it should
        self._locks = locks
        modes = [item.rotation_mode for item in targets]
        self._held = obstacles.read_holds(targets, modes, self.dependencies, locks)

    def part(self, targets: Sequence[Item], frames: tuple[int, int] | None = None) -> "Keying":
        """Return a further step of the same call, for some of its targets. It starts from the keys made so far."""
        self.edits.commit()
        return Keying(targets, frames or (self.first, int(self.times[-1])), self.timeline, self.edits, self._locks)

    def by_level(self) -> Iterator["Keying"]:
        """Yield a step for each group of targets that do not move one another, after those that move them."""
        for level in self.order.levels:
            yield self.part([self.items[index] for index in level])

    @cached_property
    def start(self) -> Pose:
        """Every target at every time, before it gets its keys."""
        return self.timeline.poses(self.times, self.items)

    def forget_start(self) -> None:
        """Have `start` read again, since the targets' keys have changed."""
        vars(self).pop("start", None)

    @property
    def has_carriers(self) -> bool:
        """Whether any target moves another."""
        return len(self.order.levels) > 1

    @cached_property
    def child_reach(self) -> float:
        """How far away an error in a target's rotation is felt, by the targets that it carries."""
        if not self.has_carriers:
            return 1.0
        first_positions = self.start.position[: len(self.items)]
        return max(1, np.ptp(first_positions, axis=0).max())

    def run(self, turn: Turn, write: WriteKeys, strict: bool, refused: dict[Item, str] | None = None) -> Outcome:
        """Key the targets, and return which got their keys. What else there is to say is in `edits.outcome`.

        It starts again without any target that does not play as it should, until all the rest do. The
        `refused` targets are left out from the start.
        """
        overruled = dict(refused or {})
        while True:
            self.blocked = dict(overruled)
            checks = [self._key(batch, turn, write) for batch in self._batches(turn)]
            missed = self._missed([check for check in checks if check is not None])
            for item in missed:
                overruled[item] = obstacles.overruled(item, self.dependencies, turn, self.likely_causes.get(item))
            if strict or not missed:
                return Outcome.of(self.items, self.blocked | overruled).checked(strict)
            self.edits.undo()

    def write_fitted(self, track: Track, whole: bool = False) -> None:
        """Fit keys to the track's changed channels over the range. With `whole`, they replace all of each curve."""
        if track.changed_channels and tracks.passes_gimbal_lock(track.pose.modes[0], track.new):
            self.edits.warn(track.item, tracks.GIMBAL_LOCK)
        tracks.write_fitted(self.edits, track, self.first, whole)

    def _batches(self, turn: Turn) -> Iterator[list[int]]:
        """Yield the indices of the targets that need keys of their own, each after those that move it."""
        size = max(1, _BATCH // len(self.times))
        for level in self.order.levels:
            due = [index for index in level if self._needs_own_keys(index, turn)]
            for first in self.timeline.counted(range(0, len(due), size)):
                yield due[first : first + size]
            self.edits.publish()

    def _needs_own_keys(self, index: int, turn: Turn) -> bool:
        """Return whether a target is neither blocked, nor given its turn by the target that carries it."""
        carrier = self.order.carriers.get(index)
        is_carried = carrier is not None and self.items[carrier] not in self.blocked and turn.brings_along
        return self.items[index] not in self.blocked and not is_carried

    def _key(self, batch: list[int], turn: Turn, write: WriteKeys) -> Expected | None:
        """Give some targets their keys. Return how they should then play, unless that needs no check."""
        items = [self.items[index] for index in batch]
        is_first_level = batch[0] in self.order.levels[0]
        rows = (np.arange(len(self.times))[:, None] * len(self.items) + batch).ravel()
        start = self.start.take(rows)
        pose = start if is_first_level else self.timeline.poses(self.times, items).take(np.arange(len(rows)))

        before = pose if turn.rides else start  # a pivot that rides has been carried along
        own_turn = turn.at(rows, before)
        goal = Goal.of(own_turn, before)
        radii = own_turn.radius(before.position).reshape(-1, len(items))
        is_aimed = np.array([turn.keep_orientation and bool(aiming(item)) for item in items])
        expected = Expected.of(items, goal, radii.min(0).clip(1), is_aimed)

        is_there = np.zeros(len(items), bool)
        if not is_first_level:
            is_there = expected.misses(pose.world.reshape(expected.worlds.shape)) < _ALREADY_THERE
        for index, (track, cause) in enumerate(self._solve(items, rows, pose, goal, radii)):
            if not is_there[index]:
                self._write_or_block(track, cause, write)
        return None if is_first_level and self.plain else expected

    def _write_or_block(self, track: Track, cause: str | None, write: WriteKeys) -> None:
        """Write one target's keys. If that cannot be done, take them back and note the cause."""
        try:
            if cause:
                raise PivotError(cause)
            write(track)
        except PivotError as error:
            self.blocked[track.item] = str(error)
            self.edits.undo(track.item)

    def _solve(
        self, items: list[Item], rows: Indices, pose: Pose, goal: Goal, radii: Lengths
    ) -> Iterator[tuple[Track, str | None]]:
        """Yield each target's track, with the reason why it cannot have it, if there is one.

        `radii` has each target's distance from the axis, by time and then by target.
        """
        held = None if self._held is None else self._held.take(rows)
        solution = solve(pose, goal, held, len(self.times))
        causes = obstacles.causes(items, solution.merged(len(items)), self.dependencies, keyed=True)
        for index, item in enumerate(items):
            own = np.arange(index, len(rows), len(items))
            old = pose.take(own)
            new = solution.values[own]
            reach = goal.reach[own].max()
            radius = tracks.least_radius(radii[:, index].max(), reach)
            if not self.has_carriers:  # what it carries may be nearer to the axis
                radius = max(radius, radii[:, index].min())
            tolerances = tracks.tolerances(old, new, radius, reach, self.child_reach)
            yield Track(item, rows[own], old, new, tolerances), causes.get(index)

    def _missed(self, checks: list[Expected]) -> list[Item]:
        """Play the keys, and return the targets that are not where they should be."""
        items = [item for check in checks for item in check.items]
        if all(item in self.blocked for item in items):  # nothing got keys that need playing
            return []
        ends = np.cumsum([len(check.items) for check in checks])
        played = np.split(self.timeline.worlds(self.times, items), ends, axis=1)
        misses = np.concatenate([check.misses(part) for check, part in zip(checks, played)])
        is_exact = misses <= 1  # which NaN is not
        return [item for item, exact in zip(items, is_exact) if not exact and item not in self.blocked]


@contextmanager
def session(
    targets: Sequence[Item],
    frames: tuple[int, int],
    job_options: JobOptions,
    references: Sequence[Item] = (),
    locks: bool = True,
    in_place: bool = False,
) -> Iterator[Keying]:
    """Open the targets for keying over these frames. On any error every edit is taken back.

    A shared action is copied, unless it is to be edited `in_place`.
    """
    render = bpy.context.scene.render
    if render.frame_map_old != render.frame_map_new:
        raise PivotError("Time Stretching is on, so keys would not play at their frames. Set Old and New alike")
    involved = [*targets, *references]
    with (
        evaluation.evaluated(targets),
        Edits(targets, in_place=in_place) as edits,
        Timeline(involved, job_options.progress) as timeline,
    ):
        keying = Keying(targets, frames, timeline, edits, locks)
        is_still = sampling.cannot_move(involved) and not keying.has_carriers
        _check_size(len(targets), frames, _MOST_STILL_TARGET_FRAMES if is_still else _MOST_TARGET_FRAMES)
        yield keying


def _check_size(target_count: int, frames: tuple[int, int], most_target_frames: int) -> None:
    frame_count = frames[1] - frames[0]
    if target_count * frame_count > most_target_frames:
        raise PivotError(
            f"{target_count:,} targets over {frame_count:,} frames are too many for one call. "
            f"Key at most {most_target_frames // frame_count:,} of them at a time, or fewer frames"
        )
