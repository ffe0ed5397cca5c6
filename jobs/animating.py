"""The jobs that write keys."""

from collections.abc import Sequence

import numpy as np

from ..animation import arcs, whole_motion
from ..animation.keying import Keying, session
from ..core.turn import Turn
from ..scene.naming import Item
from ..targets.outcome import Manner, Outcome
from . import arguments, rotating
from .request import Request


def animate(asked: Request, frames: object, easing: object, manner: Manner) -> Outcome:
    curve = arguments.choice(easing, "easing", arcs.EASINGS)
    with session(asked.targets, arguments.frames(frames), manner, asked.references) as keying:
        return arcs.animate(keying, _turn_over_time(asked, keying), curve, manner.strict)


def arc_between_keys(targets: Sequence[Item], frames: object, manner: Manner) -> Outcome:
    with session(targets, arguments.frames(frames), manner) as keying:
        return arcs.between_keys(keying, manner.strict)


def rotate_animation(asked: Request, manner: Manner) -> tuple[Outcome, Turn]:
    turn = rotating.read_turn(asked, manner)
    return whole_motion.turn_animation(asked.targets, turn, manner), turn


def _turn_over_time(asked: Request, keying: Keying) -> Turn:
    turns = keying.timeline.sample(keying.times, asked.references, lambda seen: asked.seen_as(seen).turn())
    pivots, axes = np.array([(turn.pivot, turn.axis) for turn in turns]).repeat(len(asked.targets), 0).swapaxes(0, 1)
    return Turn(pivots, axes, asked.angle, asked.keep_orientation) if len(turns) > 1 else turns[0]
