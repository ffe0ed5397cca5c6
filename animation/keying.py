"""What the three kinds of animation share: solve at every half frame, write keys, and check how they play."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import bpy
import numpy as np

from ..core import channels
from ..core.errors import PivotError
from ..core.pose import Pose
from ..core.rotations import Array, largest
from ..core.solve import Goal, solve
from ..scene import columns, evaluation, objects, transforms
from ..scene.dependencies import Links, Order
from ..scene.naming import Item
from ..targets import obstacles
from ..targets.outcome import Outcome
from . import keys
from .edits import Edits, curve_of
from .fitting import fit
from .obstacles import cause as keying_cause
from .timeline import Progress, Timeline, half_frames


@dataclass
class Track:
    """One target's seven values at every half frame."""

    row: int
    item: Item
    pose: Pose  # at the first frame
    old: Array  # (times, 7)
    new: Array
    tolerances: Array  # (7,): how far a fitted curve may stray

    @property
    def changed(self) -> list[int]:
        return np.flatnonzero(abs(self.new - self.old).max(0) > self.tolerances / 2).tolist()


# Given rows and their poses at each time: their goals at each time, the least distance of each from its axis, and
# the rows that can have no goal, with the cause.
Plan = Callable[[list[int], list[Pose]], tuple[list[Goal], Array, dict[int, str]]]
# Writes the tracks, and returns the rows that it could not.
Writer = Callable[[list[Track]], dict[int, str]]


class Keying:
    """One call's work on objects and bones over a range of frames. `session` makes it."""

    def __init__(self, targets: Sequence[Item], frames: tuple[int, int], timeline: Timeline, locks: bool) -> None:
        self.items = targets
        self.first, self.times = frames[0], half_frames(*frames)
        self.timeline = timeline
        self.edits = Edits()
        self.links = Links()
        self.plain = objects.are_plain(targets)
        self.order = Order.of(targets, self.links, self.plain)
        self.notes: dict[int, str] = {}
        self._now = transforms.read(targets, self.plain)
        self._holds = obstacles.read_holds(targets, self._now.modes, self.links, locks)

    def reader(self, rows: Sequence[int]) -> Callable[[], Pose]:
        targets = [self.items[row] for row in rows]
        plain = objects.are_plain(targets)
        return lambda: transforms.read(targets, plain=True) if plain else evaluation.read(targets)

    def sample(self, rows: Sequence[int]) -> list[Pose]:
        return self.timeline.sample(self.times, [self.items[row] for row in rows], self.reader(rows))

    def run(self, start: list[Pose], plan: Plan, write: Writer, strict: bool, carry: bool = True) -> Outcome:
        """`start` is every target before any change. With `carry`, targets on one rigid body share their goal."""
        hopeless: dict[int, str] = {}
        while True:
            blocked, missed = self._attempt(start, plan, write, dict(hopeless), carry)
            hopeless.update({row: obstacles.overruled(self.items[row], self.links) for row in missed})
            if strict or not missed:
                break
            self.undo()
        blocked.update(hopeless)
        outcome = Outcome.of_rows(self.items, blocked, self.notes)
        if strict and blocked:
            raise outcome.error()
        return outcome

    def undo(self) -> None:
        self.edits.undo()
        columns.write(self.items, self._now.modes, self._now.values)

    def write_fitted(self, tracks: list[Track], whole: bool = False) -> dict[int, str]:
        """A `Writer` that fits keys over the range. With `whole`, they replace all of each curve."""
        blocked = {}
        jobs = []
        for track in tracks:
            changed = track.changed
            if changed and (cause := keying_cause(track.item, changed)):
                blocked[track.row] = cause
            elif changed:
                seeds = self._key_frames(track.item)
                jobs += [(track, channel, seeds) for channel in changed]
                if _passes_gimbal_lock(track):
                    self.notes[track.row] = (
                        "its Euler angles pass gimbal lock, so it may stray between frames. Whole frames are "
                        "exact. Quaternion rotation avoids this"
                    )
        if not jobs:
            return blocked

        samples = np.array([track.new[:, channel] for track, channel, _ in jobs])
        tolerances = np.array([track.tolerances[channel] for track, channel, _ in jobs])
        fitted = fit(samples, tolerances, [seeds for *_, seeds in jobs])
        for (track, channel, seeds), values, segments in zip(self.timeline.counted(jobs), samples, fitted):
            if whole:
                segments = _without_still_ends(segments, values, track.tolerances[channel], seeds)
            new, curve = keys.from_segments(segments, values, self.first), curve_of(track.item, channel)
            self.edits.set_keys(track.item, channel, new if whole or curve is None else keys.splice(curve, new))
        return blocked

    def _attempt(
        self, start: list[Pose], plan: Plan, write: Writer, blocked: dict[int, str], carry: bool
    ) -> tuple[dict[int, str], list[int]]:
        """Key every target that is not `blocked`. Returns all that are blocked, and those that play wrongly."""
        checks: list[tuple[list[int], Array, Array]] = []
        carriers = self.order.carriers if carry else {}
        for depth, wave in enumerate(self.order.waves):
            riding = {row for row in wave if row in carriers and carriers[row] not in blocked}
            rows = [row for row in wave if row not in riding and row not in blocked]
            if not rows:
                continue
            poses = self.sample(rows) if depth else start if len(rows) == len(self.items) else _take(start, rows)
            goals, radii, causes = plan(rows, poses)
            blocked.update(causes)
            tracks = self._solve(rows, poses, goals, radii, blocked)
            if depth or not self.plain:
                worlds, slack = _expected(goals, radii)
                checks.append((rows, worlds, slack))
                # Where another target has already brought it along, it needs no keys of its own.
                there = (_miss(np.array([pose.world for pose in poses]), worlds, slack) < 0.5) & (depth > 0)
                settled = {row for row, done in zip(rows, there) if done and row not in causes}
                tracks = [track for track in tracks if track.row not in settled]
                blocked = {row: cause for row, cause in blocked.items() if row not in settled}
            blocked.update(write(tracks))
            self.edits.publish()

        missed = []
        if checks:
            checked = [row for rows, *_ in checks for row in rows]
            targets = [self.items[row] for row in checked]
            evaluation.update()
            played = np.array(self.timeline.sample(self.times, targets, lambda: transforms.read_world(targets)))
            worlds, slack = (np.concatenate([check[part] for check in checks], 1) for part in (1, 2))
            missed = [row for row, miss in zip(checked, _miss(played, worlds, slack)) if not miss <= 1]
        return blocked, [row for row in missed if row not in blocked]

    def _solve(
        self, rows: list[int], poses: list[Pose], goals: list[Goal], radii: Array, blocked: dict[int, str]
    ) -> list[Track]:
        """Each time's rotation is kept near the one before, so that Euler curves and quaternions do not jump."""
        targets = [self.items[row] for row in rows]
        holds = self._holds and self._holds.take(rows)
        new = np.empty((len(poses), len(rows), 7))
        for time, (pose, goal) in enumerate(zip(self.timeline.counted(poses), goals)):
            solution = solve(pose, goal, holds, new[time - 1, :, 3:] if time else None)
            new[time] = solution.values
            if any(rows[index] not in blocked for index in (*solution.flat, *solution.strained, *solution.sheared)):
                for index, cause in obstacles.causes(targets, solution, self.links, keyed=True).items():
                    blocked.setdefault(rows[index], cause)
        old = np.array([pose.values for pose in poses])
        tolerances = self._tolerances(poses, goals, radii, new)
        return [
            Track(row, targets[index], poses[0].take([index]), old[:, index], new[:, index], tolerances[index])
            for index, row in enumerate(rows)
            if row not in blocked
        ]

    def _tolerances(self, poses: list[Pose], goals: list[Goal], radii: Array, new: Array) -> Array:
        """A share for each channel of the 1e-4·r that the world matrix may be off, but not below 32-bit noise."""
        lever = np.max([largest(pose.world[:, :3, :3]) for pose in poses[::8]], 0, initial=1.0)
        if len(self.order.waves) > 1:  # an error in one target reaches those that it carries, wherever they are
            radii, lever = np.ones(len(radii)), np.maximum(lever, np.ptp(self._now.position, axis=0).max())
        gain = np.max([abs(pose.travel).sum(-1).max(-1) for pose in poses[::8]], 0, initial=1e-9)
        reach = np.max([goal.reach for goal in goals[::8]], 0)
        halved = np.array([1 if mode in channels.EULER_ORDERS else 2 for mode in poses[0].modes])
        location, rotation = (3e-5 * radii + 3e-7 * reach) / gain, np.maximum(2.5e-5 / lever / halved, 5e-7)
        return np.c_[location, rotation].repeat((3, 4), 1) + 2e-7 * abs(new).max(0)

    def _key_frames(self, item: Item) -> set[int]:
        """The frames, counted from the first, where the animator has keys. New curves keep that timing."""
        curves = filter(None, (curve_of(item, channel) for channel in range(7))) if not self.plain else ()
        return {round(frame) - self.first for curve in curves for frame in keys.read(curve)["co"][:, 0].tolist()}


@contextmanager
def session(
    targets: Sequence[Item],
    frames: tuple[int, int],
    progress: Progress | None,
    references: Sequence[Item] = (),
    locks: bool = True,
) -> Iterator[Keying]:
    """On any error every edit is taken back. Either way, the scene ends at the frame where it was."""
    render = bpy.context.scene.render
    if render.frame_map_old != render.frame_map_new:
        raise PivotError("Time Stretching is on, so keys would not play at their frames. Set Old and New alike")
    with evaluation.evaluated([*targets, *references], over_time=True):
        keying = Keying(targets, frames, Timeline(progress), locks)
        try:
            yield keying
        except BaseException:
            keying.undo()
            raise
        finally:
            keying.timeline.come_back(keying.edits.touched)


def _take(poses: list[Pose], rows: list[int]) -> list[Pose]:
    return [poses[0].take(rows)] * len(poses) if poses[0] is poses[-1] else [pose.take(rows) for pose in poses]


def _expected(goals: list[Goal], radii: Array) -> tuple[Array, Array]:
    """The world matrices at each time, and how far off each may be."""
    worlds = np.array([goal.world for goal in goals])
    slack = 1e-4 * np.maximum(radii, largest(worlds[..., :3, :3])) + 2e-6 * np.array([goal.reach for goal in goals])
    slack[1::2] *= 10
    return worlds, slack


def _miss(played: Array, worlds: Array, slack: Array) -> Array:
    """For each target, its worst error as a share of the slack."""
    return (largest(played - worlds) / slack).max(0)


def _passes_gimbal_lock(track: Track) -> bool:
    """Whether the Euler angles leap somewhere that the rotation itself does not."""
    mode = track.pose.modes[0]
    leaps = abs(np.diff(track.new[:, 3:], axis=0)).max(1)
    if mode not in channels.EULER_ORDERS or leaps.max() < 0.5:
        return False
    steps = np.linalg.norm(np.diff(channels.to_matrix(mode, track.new[:, 3:]), axis=0), axis=(1, 2))
    several = (abs(np.diff(track.new[:, 3:], axis=0)) > 0.25).sum(1) > 1
    return bool((several & (leaps >= 0.5) & (leaps > 2 * steps)).any())


def _without_still_ends(segments: Array, values: Array, tolerance: float, seeds: set[int]) -> Array:
    """Drop the segments before and after the animator's keys that only hold a value, as a curve does by itself."""
    ends = 2 * segments[:, :2].astype(int)
    low, high = min(seeds, default=np.inf), max(seeds, default=-np.inf)
    moves = [np.ptp(values[start : end + 1]) > tolerance / 2 for start, end in ends]
    keep = np.flatnonzero(moves | ((segments[:, 0] >= low) & (segments[:, 1] <= high)))
    return segments[keep[0] : keep[-1] + 1] if keep.size else segments[:1]
