"""Rotate and Align: one turn, now."""

from dataclasses import dataclass

import bpy

from ..animation import autokey
from ..animation.arcs import last_turns, loading, posing
from ..animation.edits import Edits
from ..core.errors import PivotError
from ..core.rotations import Array
from ..core.screw import LEAST_ANGLE
from ..core.turn import Turn
from ..scene import evaluation, transforms
from ..scene.naming import Item, label
from ..targets.outcome import JobOptions, Outcome
from . import refitting
from .request import Request


@dataclass(frozen=True)
class Rotated:
    outcome: Outcome
    turn: Turn
    world: Array  # the lead target's


def rotate(asked: Request, job_options: JobOptions) -> Rotated:
    turn = read_turn(asked, job_options)
    wants_arcs = job_options.key_arcs and not asked.editing
    makes_arcs = wants_arcs and job_options.auto_key
    refitted = Outcome()
    if makes_arcs and any(map(loading.is_out_of_date, asked.targets)):  # the pose that shows may be off the hinge
        with evaluation.evaluated(asked.targets), Edits(asked.targets, in_place=True) as edits:
            refitted = refitting.refit_out_of_date(asked.targets, edits)
        turn = read_turn(asked, job_options)

    with asked.open_targets() as targets:
        keyed = posing.before_turn(asked.targets, turn, asked.options.mirror) if makes_arcs else []
        outcome = targets.apply(turn, job_options.strict)
        if job_options.auto_key:
            _auto_key(targets.changes(), keyed, outcome)
        if wants_arcs and not makes_arcs:
            last_turns.remember(asked.targets, asked.lead, turn)
        outcome.remarks = refitted.remarks | outcome.remarks
        outcome.warnings = refitted.warnings | outcome.warnings
        world = transforms.read_world([asked.lead])[0]
    return Rotated(asked.with_left_out(outcome), turn, turn.apply(world) if asked.editing else world)


def _auto_key(changes: list[tuple[Item, str]], keyed: list[posing.TurnedTarget], outcome: Outcome) -> None:
    rules = autokey.Rules.of(bpy.context)
    if keyed:
        posed = posing.key_with_arcs(changes, keyed, rules, outcome)
        changes = [change for change in changes if change[0] not in posed]  # an arc may renumber its last pose
    else:
        autokey.key_changes(changes, rules)
    outcome.warnings.update(autokey.left_unkeyed(changes, rules))


def read_turn(asked: Request, job_options: JobOptions) -> Turn:
    turn = asked.read_turn()
    if not job_options.strict and (words := nothing_to_do(asked, turn)):
        raise PivotError(words)
    return turn


def nothing_to_do(asked: Request, turn: Turn) -> str | None:
    """A button that silently does nothing looks broken, although a script may turn by zero."""
    if asked.source is not None and abs(float(turn.angle)) < LEAST_ANGLE:
        return f"{label(asked.source)} has no rotation to read. Set Rotation to Angle"
    if turn.keep_orientation and turn.local_pivots is not None and not turn.local_pivots.points.any():
        return "The pivot is on the origin, and only locations may change, so nothing would move. Choose another pivot"
    return None
