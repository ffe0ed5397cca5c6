"""Rotate and Align: one turn, now."""

from dataclasses import dataclass

import bpy

from ..animation import autokey
from ..animation.arcs import posing
from ..core.errors import PivotError
from ..core.rotations import Array
from ..core.screw import LEAST_ANGLE
from ..core.turn import Turn
from ..scene import transforms
from ..scene.naming import Item, label
from ..targets.outcome import Manner, Outcome
from .request import Request


@dataclass(frozen=True)
class Rotated:
    outcome: Outcome
    turn: Turn
    world: Array  # the lead target's


def rotate(asked: Request, manner: Manner) -> Rotated:
    turn = read_turn(asked, manner)
    with asked.open_targets() as targets:
        makes_arcs = manner.auto_key and manner.key_arcs and not asked.editing
        keyed = posing.before_turn(asked.targets, turn, asked.options.mirror) if makes_arcs else []
        outcome = targets.apply(turn, manner.strict)
        if manner.auto_key:
            _auto_key(targets.changes(), keyed, outcome)
        world = transforms.read_world([asked.lead])[0]
    return Rotated(asked.told(outcome), turn, turn.apply(world) if asked.editing else world)


def _auto_key(changes: list[tuple[Item, str]], keyed: list[posing.NewPose], outcome: Outcome) -> None:
    rules = autokey.Rules.of(bpy.context)
    if keyed:
        posed = posing.key_with_arcs(changes, keyed, rules, outcome)
        changes = [change for change in changes if change[0] not in posed]  # an arc may renumber its last pose
    else:
        autokey.key_changes(changes, rules)
    outcome.warnings.update(autokey.left_unkeyed(changes, rules))


def read_turn(asked: Request, manner: Manner) -> Turn:
    turn = asked.read_turn()
    if not manner.strict and (words := nothing_to_do(asked, turn)):
        raise PivotError(words)
    return turn


def nothing_to_do(asked: Request, turn: Turn) -> str | None:
    """A button that silently does nothing looks broken, although a script may turn by zero."""
    if asked.source is not None and abs(float(turn.angle)) < LEAST_ANGLE:
        return f"{label(asked.source)} has no rotation to read. Set Rotation to Angle"
    if turn.keep_orientation and turn.seat is not None and not turn.seat.points.any():
        return "The pivot is on the origin, and only locations may change, so nothing would move. Choose another pivot"
    return None
