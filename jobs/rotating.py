"""Rotate and Align: one turn, now."""

from dataclasses import dataclass
from functools import cache

import bpy

from ..animation import autokey
from ..animation.action_records import Records, why_no_arc
from ..animation.clips import action_time
from ..core.arrays import Matrices
from ..core.errors import PivotError
from ..core.screw import LEAST_ANGLE
from ..core.turn import Turn
from ..features import arcs
from ..scene import transforms
from ..scene.naming import Item, label, owner_of
from ..targets.outcome import JobOptions, Outcome
from . import floor_checks, rolling, swinging
from .preview import TurnMatrices
from .request import Request


@dataclass(frozen=True)
class Rotated:
    """What a turn did."""

    outcome: Outcome
    turn: Turn
    matrices: TurnMatrices  # of the lead target


def rotate(asked: Request, job_options: JobOptions) -> Rotated:
    """Turn the targets, and key them if auto-keying is on."""
    turn = read_turn(asked, job_options)
    wants_arcs = job_options.key_arcs and not asked.editing
    keys_arcs = wants_arcs and job_options.auto_key
    refitted = arcs.refit_before_turn(asked.targets) if keys_arcs else Outcome()
    if refitted.turned:
        turn = read_turn(asked, job_options)
    past_limits = swinging.past_limits_now(asked, turn)
    if past_limits:
        asked = asked.leaving_out(past_limits, job_options.strict)
        turn = read_turn(asked, job_options)

    wrapped = Outcome() if job_options.strict else swinging.passing_half_turn(asked, turn)

    with asked.open_targets() as targets:
        keyed = arcs.before_turn(asked.targets, turn, asked.options.mirror) if keys_arcs else []
        old_values = autokey.values_of(asked.targets) if job_options.auto_key else {}
        before = world_of(asked.lead)
        on_floor_before = {target: world_of(target) for target in asked.shapes}
        outcome = targets.apply(turn, job_options.strict)
        if on_floor_before:
            floor_checks.check_turned(asked.shapes, on_floor_before, outcome)
        if job_options.auto_key:
            _auto_key(targets.changes(), keyed, old_values, outcome)
        elif wants_arcs:
            arcs.remember_turn(asked.targets, asked.lead, turn)
        after = world_after(asked, outcome)

    if job_options.auto_key:
        rolling.put_poses_beneath([target.item for target in keyed], outcome, bpy.context.scene.frame_float)
    if keyed and asked.is_on_floor:
        floor_checks.check_tumbles(asked.targets, outcome, since=bpy.context.scene.frame_float)
    outcome.add(refitted)
    outcome.add(wrapped)
    return Rotated(asked.completed(outcome), turn, TurnMatrices.of(asked.lead, turn, before, after))


def world_of(item: Item) -> Matrices:
    """Return the item's world matrix. Unless it is a plain object, it must be evaluated."""
    return transforms.read_one(item).world[0]


def world_after(asked: Request, outcome: Outcome) -> Matrices:
    """Return the lead target's world matrix after a turn. In Edit Mode, it is one that has gone with the points."""
    if asked.editing and asked.lead in outcome.landings:
        return outcome.landings[asked.lead]
    return transforms.read_world([asked.lead])[0]


def read_turn(asked: Request, job_options: JobOptions) -> Turn:
    """Return the turn. An operator is refused one that would do nothing."""
    turn = swinging.as_asked(asked, asked.read_turn())
    reason = None if job_options.strict else nothing_to_do(asked, turn)
    if reason:
        raise PivotError(reason)
    return turn


def nothing_to_do(asked: Request, turn: Turn) -> str | None:
    """Return why the turn would do nothing, if so. A button that silently does nothing looks broken."""
    if asked.source is not None and abs(float(turn.angle)) < LEAST_ANGLE:
        return f"{label(asked.source)} has no rotation to read. Set Rotation to Angle"
    if turn.keep_orientation and turn.local_pivots is not None and not turn.local_pivots.points.any():
        return "The pivot is on the origin, and only locations may change, so nothing would move. Choose another pivot"
    return None


def _auto_key(
    changes: arcs.Changes, keyed: list[arcs.TurnedTarget], old_values: autokey.Values, outcome: Outcome
) -> None:
    """Key the changes, with arcs for the targets that were `keyed` before. Warn of any that are left unkeyed."""
    rules = autokey.Rules.of(bpy.context)
    records_on = cache(Records)
    reasons = {
        target.item: why_no_arc(target.item, action_time(owner_of(target.item), rules.frame), records_on)
        for target in keyed
    }
    joinable = [target for target in keyed if not reasons[target.item]]
    if joinable:
        with_arcs = arcs.key_with_arcs(changes, joinable, rules, outcome)
        changes = [change for change in changes if change[0] not in with_arcs]  # an arc may renumber its last pose
    else:
        autokey.key_changes(changes, rules)

    # That a turn has no keys at all matters more than that its keys make no arc.
    for item, warning in (reasons | autokey.left_unkeyed(changes, rules, old_values)).items():
        if warning:
            outcome.warn(item, warning)
