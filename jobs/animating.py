"""The jobs that write keys."""

from math import ceil

import bpy
import numpy as np

from ..animation import whole_motion
from ..animation.arcs.adding import EASINGS
from ..animation.arcs.turning import Animation
from ..animation.keying import Keying, session
from ..core.rotations import Array, times, unit
from ..core.turn import Turn
from ..scene.naming import Item
from ..targets.outcome import JobOptions, Outcome
from . import arguments, refitting, rotating
from .request import Request


def animate(asked: Request, frames: object, easing: object, repeat: object, job_options: JobOptions) -> Outcome:
    curve, for_ever = arguments.choice(easing, "easing", EASINGS), arguments.flag(repeat, "repeat")
    riding = asked.read_turn() if asked.rides else None  # which finds its own place at each frame
    with session(asked.targets, arguments.frames(frames), job_options, asked.references) as keying:
        refitted = refitting.refit_out_of_date(asked.targets, keying.edits)
        keying.remarks.update(refitted.checked(strict=True).remarks)
        keying.edits.settle()
        unsteady = _unsteady(asked, keying, riding) if for_ever else set()
        turn = riding or _turn_over_time(asked, keying, keying.times)
        outcome = Animation(keying, turn, EASINGS[curve], for_ever, unsteady).run(job_options.strict)
        for item in outcome.blocked:
            keying.edits.undo_settled(item)
        return asked.with_left_out(outcome)


def rotate_animation(asked: Request, job_options: JobOptions) -> tuple[Outcome, Turn]:
    turn = rotating.read_turn(asked, job_options)
    return asked.with_left_out(whole_motion.turn_animation(asked.targets, turn, job_options)), turn


def _turn_over_time(asked: Request, keying: Keying, frames: Array) -> Turn:
    turns = keying.timeline.sample(frames, asked.references, lambda seen: asked.seen_as(seen).turn())
    pivots, axes = np.array([(turn.pivot, turn.axis) for turn in turns]).repeat(len(asked.targets), 0).swapaxes(0, 1)
    return Turn(pivots, axes, asked.angle, asked.keep_orientation) if len(turns) > 1 else turns[0]


def _unsteady(asked: Request, keying: Keying, riding: Turn | None) -> set[Item]:
    """The targets whose hinge does not stay put in their own space after the last frame."""
    last, count = int(keying.times[-1]), len(asked.targets)
    end = max(last + 1, bpy.context.scene.frame_end, whole_motion.moving_range([*asked.targets, *asked.references])[1])
    frames = np.arange(last, end + 1, ceil((end - last) / 500), dtype=float)
    rows = np.arange(len(frames) * count)
    pose = keying.timeline.poses(frames, asked.targets).take(rows)
    turn, inward = (riding or _turn_over_time(asked, keying, frames)).at(rows, pose), np.linalg.pinv(pose.frame)
    arms = times(inward, turn.nearest_on_axis(pose.position) - pose.position)
    hinges = np.c_[arms, unit(times(inward, turn.axis))].reshape(len(frames), count, 6)
    slack = 1e-4 * max(1, abs(arms).max()) + 2e-6 * abs(pose.position).max()
    return {item for item, drift in zip(asked.targets, np.ptp(hinges, axis=0).max(-1)) if drift > slack}
