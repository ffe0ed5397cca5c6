"""Animate Turn and Rotate Animation."""

from dataclasses import dataclass
from math import ceil

import bpy
import numpy as np

from ..animation.keying import Keying
from ..animation.time_range import moving_range
from ..core.arrays import Frames
from ..core.rotations import times, unit
from ..core.tolerances import EXACT, EXACT_PER_UNIT
from ..core.turn import Turn
from ..features import arcs, whole_motion
from ..scene.naming import Item
from ..targets.outcome import JobOptions, Outcome
from . import arguments, floor_checks, pivot_paths, rolling, rotating, staggering, swinging
from .request import Request

_MOST_LATER_SAMPLES = 500  # of the frames after a turn that repeats


@dataclass(frozen=True)
class Timing:
    """When and how a keyed turn plays."""

    frames: tuple[int, int]
    easing: arcs.Easing
    repeat: bool
    follow_pivot: bool
    stagger: int  # frames from the start of each target to that of the next
    replaces: bool  # an earlier turn about the same hinge in these frames is taken out first

    @staticmethod
    def of(
        frames: object, easing: object, repeat: object, follow_pivot: object, stagger: object, replaces: bool = False
    ) -> "Timing":
        """Check what the user has given."""
        return Timing(
            arguments.frames(frames),
            arcs.EASINGS[arguments.choice(easing, "easing", arcs.EASINGS)],
            arguments.flag(repeat, "repeat"),
            arguments.flag(follow_pivot, "follow_pivot"),
            arguments.stagger(stagger),
            replaces,
        )

    def frames_at(self, place: int) -> tuple[int, int]:
        """Return the frames of the target that has this place in the row."""
        return arguments.frames([frame + place * self.stagger for frame in self.frames])


def animate(asked: Request, timing: Timing, job_options: JobOptions, is_selection: bool = True) -> Outcome:
    """Key the turn on top of the motion that the targets already have."""
    outcome = Outcome()
    with rolling.session_beneath_rolls(asked, timing.frames, job_options, outcome) as (asked, keying):
        riding_turn = asked.read_turn() if asked.rides else None  # which finds its own place at each frame
        arcs.refit_out_of_date(asked.targets, keying.edits).checked(strict=True)
        keying.edits.commit()
        keyer = _TurnKeyer(timing, job_options.strict, arcs.Replacer(timing.frames[0], timing.repeat))
        if timing.stagger:
            steps = staggering.steps(asked, keying, is_selection)
            outcome.add_up(keyer.key_in_turn(asked, riding_turn, keying, steps))
        else:
            outcome.add_up(keyer.key_together(asked, riding_turn, keying))
        keyer.replacer.tell_of_kept_turns(outcome)
    if asked.is_on_floor:
        _, last = timing.frames_at(len(asked.targets) - 1)
        floor_checks.check_keyed(asked.shapes, timing.frames[0], last, outcome)
        floor_checks.check_tumbles(asked.targets, outcome, since=last + 1)  # which may have moved along
    return asked.completed(outcome)


def rotate_animation(asked: Request, job_options: JobOptions) -> tuple[Outcome, Turn]:
    """Turn the targets' whole keyed motion, and return the turn too."""
    turn = rotating.read_turn(asked, job_options)
    with whole_motion.opened(asked.targets, job_options) as keying:
        past_limits = swinging.past_limits_over_time(asked, turn, keying, np.ones(len(keying.times)))
        if not job_options.strict:
            swinging.warn_of_passing_half_turn(asked, turn, keying)
        outcome = whole_motion.turn_keys(keying, turn, job_options.strict, refused=past_limits)
    outcome.add(keying.edits.outcome)
    floor_checks.check_tumbles(asked.targets, outcome)
    return asked.completed(outcome), turn


@dataclass(frozen=True)
class _TurnKeyer:
    """One call of Animate Turn. A `riding_turn` is the turn about pivots that ride, and None for any other."""

    timing: Timing
    strict: bool
    replacer: arcs.Replacer

    def key_in_turn(
        self, asked: Request, riding_turn: Turn | None, keying: Keying, steps: list[staggering.Step]
    ) -> Outcome:
        """Key the turn of each group of targets, at its place in the row."""
        row_of = {target: row for row, target in enumerate(asked.targets)}
        outcome = Outcome()
        for targets, place in steps:
            own_turn = riding_turn and riding_turn.take([row_of[target] for target in targets])
            step = keying.part(targets, self.timing.frames_at(place))
            outcome.add_up(self.key_together(asked.only(targets), own_turn, step))
        return outcome

    def key_together(self, asked: Request, riding_turn: Turn | None, keying: Keying) -> Outcome:
        """Key the turn of targets that all start at the first of the keying's frames."""
        timing = self.timing
        refused: dict[Item, str] = {}
        if timing.replaces:
            refused = self.replacer.take_out(keying, riding_turn or _turn_over_time(asked, keying, keying.times[:1]))

        turn = riding_turn or _turn_over_time(asked, keying, keying.times)
        if asked.to is not None:
            turn = turn.by(swinging.angles_to_go(asked, keying))
            swinging.warn_beyond_half_turn(asked, keying)
        elif not self.strict:
            swinging.warn_of_passing_half_turn(asked, turn, keying)
        refused |= swinging.past_limits_over_time(asked, turn, keying, timing.easing.shares(len(keying.times)))
        pivot_path = pivot_paths.PivotPath.of(turn, keying, is_mounted=asked.mount is not None)
        if timing.follow_pivot:
            turn = pivot_path.followed()

        unsteady = _with_unsteady_hinges(asked, keying, riding_turn) if timing.repeat else set()
        delay = keying.first - timing.frames[0]
        replaced = self.replacer.held_until, self.replacer.moved_along
        animation = arcs.Animation(
            keying, turn, timing.easing, timing.repeat, delay, unsteady, *replaced, timing.replaces
        )
        outcome = animation.run(self.strict, refused)
        for item in outcome.blocked:
            keying.edits.undo_committed(item)
        pivot_path.warn(outcome, timing.follow_pivot)
        return outcome


def _turn_over_time(asked: Request, keying: Keying, frames: Frames) -> Turn:
    """Return the turn with a pivot and an axis for each target at each frame, or just one if nothing can move them."""
    turns = keying.timeline.sample(frames, asked.references, lambda seen: asked.seen_as(seen).turn())
    if len(turns) == 1:
        return turns[0]
    pivots = np.repeat([turn.pivot for turn in turns], len(asked.targets), axis=0)
    axes = np.repeat([turn.axis for turn in turns], len(asked.targets), axis=0)
    return Turn(pivots, axes, asked.angle, asked.keep_orientation)


def _with_unsteady_hinges(asked: Request, keying: Keying, riding_turn: Turn | None) -> set[Item]:
    """Return the targets whose hinge does not stay put in their own space after the last frame."""
    frames = _later_frames(asked, int(keying.times[-1]))
    count = len(asked.targets)
    rows = np.arange(len(frames) * count)
    pose = keying.timeline.poses(frames, asked.targets).take(rows)
    turn = (riding_turn or _turn_over_time(asked, keying, frames)).at(rows, pose)

    inward = np.linalg.pinv(pose.rotation_space)
    arms = times(inward, turn.nearest_on_axis(pose.position) - pose.position)
    axes = unit(times(inward, turn.axis))
    hinges = np.concatenate([arms, axes], axis=1).reshape(len(frames), count, -1)

    drifts = np.ptp(hinges, axis=0).max(-1)
    noise = EXACT * max(1, abs(arms).max()) + EXACT_PER_UNIT * abs(pose.position).max()
    return {item for item, drift in zip(asked.targets, drifts) if drift > noise}


def _later_frames(asked: Request, last: int) -> Frames:
    """Return some frames from `last` to the end of the scene, or of whatever moves the targets and the pivot."""
    _, last_moving = moving_range([*asked.targets, *asked.references])
    end = max(last + 1, bpy.context.scene.frame_end, last_moving)
    return np.arange(last, end + 1, ceil((end - last) / _MOST_LATER_SAMPLES), dtype=float)
