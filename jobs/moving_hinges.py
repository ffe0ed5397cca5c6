"""Move Hinge: the arcs of a keyed part, and the saved pivots that lie on their hinge, go to another place on it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from math import radians
from typing import NamedTuple

import bpy
import numpy as np

from ..animation.clips import action_time, has_keys
from ..animation.edits import Edits
from ..core import hinge_angles
from ..core.arrays import Points
from ..core.errors import PivotError
from ..core.local_pivots import to_own_space
from ..core.pose import Pose
from ..core.rotations import mapped_axis
from ..core.tolerances import EXACT
from ..core.turn import Turn
from ..features import arcs
from ..pivots import riding, saved
from ..pivots.angles import HingeAngles
from ..pivots.saved import Saved
from ..scene import evaluation, transforms
from ..scene.carried import Hierarchy
from ..scene.dependencies import Dependencies
from ..scene.naming import Item, owner_of
from ..targets.outcome import JobOptions, Outcome
from . import floor_checks, hinge_sides, saving
from .request import Request

_NO_ARCS = "it has no arcs, so no hinge to move. Use Save Pivot, or make arcs of its keys with Arc Between Keys"
_SHUT_POSE_MOVED = (
    "its first pose is open and has stayed, so its shut pose at frame {:g} has moved. "
    "To keep that one, undo, copy it to a frame before the others, and move the hinge again"
)
_NOW_SHARED = (
    "The targets had hinges of their own, and now all turn about this one. "
    "To move the hinge of one part, undo, and select only that"
)
_ALREADY_THERE = "it was on this hinge already. Pick another edge, or check what Pivot is set to"
_SIDE_IN_DOUBT = (
    "its shape, or a hidden child, leaves in doubt which side it opens to. "
    "If it is wrong, clear Open to the Same Side, and give the reversed axis as New Axis"
)
_STILL_OFF_FLOOR = "from frame {:g} to {:g} it turns in a way that is no tumble, so it may slide, sink or float there"
_SHUT = radians(0.5)  # an angle that is posed by eye may be off by this much


class MovedHinges(NamedTuple):
    outcome: Outcome
    part: Item  # the lead target, or the first that was moved if that was not
    is_reversed: bool  # its hinge was, to keep the side that it opens to
    is_against_saved: bool  # its keys were made about the opposite axis to that of its saved hinge


class _Plan(NamedTuple):
    """One target's hinges, in the space of its channels."""

    motion: arcs.Motion
    old: arcs.Hinge
    new: arcs.Hinge
    on_hinge: dict[str, int]  # the saved pivots on the old one, as `_pivots_on` gives them
    is_against_saved: bool


class _Move(NamedTuple):
    """What has become of one target's hinge."""

    pivots: Mapping[str, Saved]  # the saved ones that it is to have
    old_line: arcs.Hinge | None = None  # in the world
    is_reversed: bool = False
    is_against_saved: bool = False
    has_stayed: bool = False  # the new hinge is the old one


def move_hinge(asked: Request, with_axis: bool, job_options: JobOptions, to_same_side: bool = False) -> MovedHinges:
    """Put each target's hinge at the current frame on the request's pivot. Without an axis, its direction stays.

    With `to_same_side`, the axis is reversed if the target would otherwise open to the other side than it did.
    With the floor as the pivot, its arcs there become tumbles, on the shape that it has now.
    """
    targets = asked.targets
    destinations = {} if asked.is_on_floor else dict(zip(targets, saving.in_own_spaces(asked, with_axis)))
    floor_turn = asked.read_turn() if asked.is_on_floor and with_axis else None
    keeps_side = to_same_side and not asked.is_on_floor
    dependencies = Dependencies()
    outcome = Outcome()
    moves: dict[Item, _Move] = {}
    with evaluation.evaluated(targets), Edits(targets) as edits:
        pose = evaluation.read(targets)
        outcome.add(arcs.refit_out_of_date(targets, edits))
        rows = [row for row, item in enumerate(targets) if item not in outcome.blocked]

        def arcs_of(row: int) -> arcs.TargetArcs:
            return arcs.TargetArcs(targets[row], arcs.ChannelSpace.of(pose.take([row])), edits, dependencies)

        sides = hinge_sides.choose(_changes(rows, arcs_of, destinations) if keeps_side else {})
        for row in rows:
            item = targets[row]
            try:
                target = arcs_of(row)
                if asked.is_on_floor:
                    _put_on_floor(target, floor_turn and floor_turn.at([row], target.space.pose))
                    moves[item] = _Move(saved.read(item))
                else:
                    moves[item] = _move(target, destinations[item], item in sides.to_reverse)
            except PivotError as cause:
                edits.undo(item)
                outcome.block(item, str(cause))
        outcome.checked(job_options.strict)

    for item, move in moves.items():
        if move.pivots != saved.read(item):
            saved.write(item, move.pivots)
        if move.has_stayed and not job_options.strict:
            outcome.warn(item, _ALREADY_THERE)
    for item in sides.in_doubt:
        outcome.warn(item, _SIDE_IN_DOUBT)
    _excuse_children(moves, outcome)
    outcome.add_up(Outcome(turned=len(moves)))
    outcome.add(edits.outcome)
    old_lines = [move.old_line for move in moves.values() if move.old_line is not None]
    had_own_hinges = any(not line.direction_along(old_lines[0]) for line in old_lines)
    if had_own_hinges and not (asked.rides or job_options.strict):  # as when a row of doors is still selected
        outcome.warn(None, _NOW_SHARED)
    floor_checks.check_tumbles(targets, outcome)
    part = asked.lead if asked.lead in moves else next(iter(moves), asked.lead)
    move = moves.get(part, _Move({}))
    return MovedHinges(asked.completed(outcome), part, move.is_reversed, move.is_against_saved)


def _excuse_children(moved: Iterable[Item], outcome: Outcome) -> None:
    """Drop the complaint about each target that has no keys, and just goes along with one that was moved."""
    if not outcome.blocked:
        return
    for item in Hierarchy().family(moved):
        if outcome.blocked.get(item) == _NO_ARCS and not has_keys(item):
            del outcome.blocked[item]


def _plan(target: arcs.TargetArcs, destination: Saved | None) -> _Plan:
    if destination is None:
        raise PivotError("it is scaled to zero, so a hinge has no place on it. Give it a scale")
    motion, (in_use, *_) = _motion_and_hinges(target)

    on_hinge = _pivots_on(in_use, saved.read(target.item), target.space)
    # The angles count as a saved hinge has them, if there is one.
    is_against_saved = next(filter(None, on_hinge.values()), 1) < 0
    old = in_use.flipped() if is_against_saved else in_use

    there = _as_hinge(destination, target.space)
    new = arcs.Hinge(there.point, old.axis if destination.axis is None else there.axis, old.keep_orientation)
    return _Plan(motion, old, new, on_hinge, is_against_saved)


def _changes(
    rows: list[int], arcs_of: Callable[[int], arcs.TargetArcs], destinations: Mapping[Item, Saved | None]
) -> dict[Item, hinge_sides.HingeChange]:
    """Return how the hinges would change, of the targets that turn about a line."""
    hierarchy = Hierarchy()
    changes = {}
    for row in rows:
        try:
            target = arcs_of(row)
            plan = _plan(target, destinations[target.item])
        except PivotError:  # which is told when its hinge is to be moved
            continue
        item, space = target.item, target.space
        if plan.old.floor is None:
            old, new = _in_world(plan.old, space), _in_world(plan.new, space)
            changes[item] = hinge_sides.HingeChange.of(item, old, new, space.pose, hierarchy)
    return changes


def _move(target: arcs.TargetArcs, destination: Saved | None, is_reversed: bool) -> _Move:
    """Move one target's hinge."""
    item, space = target.item, target.space
    motion, old, new, on_hinge, is_against_saved = _plan(target, destination)
    pivots = saved.read(item)
    if is_reversed:
        new = replace(new, axis=-new.axis)
    rebuilt = arcs.replace_hinge(target, motion, old, new)
    for name in on_hinge:
        _warn_of_shut_pose(target, pivots[name], motion, rebuilt)

    first_pose = space.pose.with_values(motion.poses[0].values[None])
    world_axis = mapped_axis(space.pose.rotation_space[0], new.axis)
    _, (own_axis,) = to_own_space(space.pose.world, space.pose.position, world_axis)
    moved = {
        name: _moved(item, pivots[name], destination.point, own_axis * direction, first_pose)
        for name, direction in _relative_to_first(on_hinge).items()
    }
    saved_there = _pivots_on(new, pivots, space) if is_reversed else {}
    flipped = {name: saving.flipped(pivots[name]) for name, direction in saved_there.items() if direction < 0}
    has_stayed = new.direction_along(old) > 0
    return _Move({**pivots, **flipped, **moved}, _in_world(old, space), is_reversed, is_against_saved, has_stayed)


def _warn_of_shut_pose(target: arcs.TargetArcs, pivot: Saved, old: arcs.Motion, new: arcs.Motion) -> None:
    """Warn if the first pose, which has stayed, is open on this saved hinge, and the shut pose has moved."""
    if pivot.zero is None:
        return
    values = np.array([pose.values for pose in old.poses])
    poses = target.space.pose.take([0] * len(values)).with_values(values)
    is_shut = abs(HingeAngles.of([target.item], [pivot], poses).angles) < _SHUT
    index = int(is_shut.argmax())  # which is 0 if none is
    if abs(new.poses[index].values - values[index]).max() > EXACT:
        target.edits.warn(target.item, _SHUT_POSE_MOVED.format(old.frames[index]))


def _put_on_floor(target: arcs.TargetArcs, turn: Turn | None) -> None:
    """Make tumbles of the arcs about one target's nearest level hinge. A turn gives them another direction."""
    space = target.space
    tumbler = arcs.Tumbler(target.item, space)
    motion, in_use = _motion_and_hinges(target)
    old = next((hinge for hinge in in_use if hinge.floor is not None or tumbler.is_level(hinge.axis)), in_use[0])
    if turn is not None:
        axis = space.arc_of(turn).hinge.axis
    else:
        axis = old.axis if old.floor is None else tumbler.laid_flat(old.axis)
    new = tumbler.hinge_along(axis, space.pose.values[0])
    rebuilt = arcs.replace_hinge(target, motion, old, new)
    for (start, end), stretch in zip(pairwise(rebuilt.poses), rebuilt.stretches):
        if not tumbler.keeps_to_floor(stretch.arc, start, end):
            target.edits.warn(target.item, _STILL_OFF_FLOOR.format(start.frame, end.frame))
            break


def _motion_and_hinges(target: arcs.TargetArcs) -> tuple[arcs.Motion, list[arcs.Hinge]]:
    """Return the target's motion and its hinges, starting with that at the current frame."""
    target.check_can_be_refitted()
    target.ensure_angle_curve()
    motion = target.read()
    time = action_time(owner_of(target.item), bpy.context.scene.frame_float)
    in_use = arcs.hinges_in_use(motion, target.space, time)
    if target.record is None or not in_use:
        raise PivotError(_NO_ARCS)
    return motion, in_use


def _as_hinge(pivot: Saved, space: arcs.ChannelSpace) -> arcs.Hinge:
    """Return a pivot of the target's own space as a hinge of its arcs. One with no axis gets any."""
    point, axis = riding.placed(np.array(pivot.point), np.array(pivot.axis or (0, 0, 1)), space.pose)
    return space.arc_of(Turn(point, axis, 0.0)).hinge


def _in_world(hinge: arcs.Hinge, space: arcs.ChannelSpace) -> arcs.Hinge:
    """Return the line of a hinge in the world, as the target stands now."""
    to_world = space.pose.rotation_space[0]
    arm = hinge.point - space.position(space.pose.values[0])
    return arcs.Hinge(space.pose.position[0] + to_world @ arm, mapped_axis(to_world, hinge.axis))


def _pivots_on(hinge: arcs.Hinge, pivots: Mapping[str, Saved], space: arcs.ChannelSpace) -> dict[str, int]:
    """Return the saved pivots that lie on the hinge, each with 1 or -1 for its direction, or 0 if it has no axis."""
    found = {}
    for name, pivot in pivots.items():
        line = _as_hinge(pivot, space)
        direction = 0 if pivot.axis is None else line.direction_along(hinge)
        if direction or (pivot.axis is None and hinge.passes_through(line.point)):
            found[name] = direction
    return found


def _relative_to_first(directions: dict[str, int]) -> dict[str, int]:
    first = next(filter(None, directions.values()), 1)
    return {name: direction * first for name, direction in directions.items()}


def _moved(item: Item, pivot: Saved, point: tuple[float, ...], axis: Points, first_pose: Pose) -> Saved:
    """Return the saved pivot in its new place. A hinge has the same angle in the first pose as it had."""
    moved = replace(pivot, point=point, former_origins=(), doubtful=False)
    if pivot.axis is None:
        return moved
    moved = replace(moved, axis=tuple(axis.tolist()))
    if pivot.zero is None:
        return moved
    (angle,) = HingeAngles.of([item], [pivot], first_pose).angles
    (rotation,) = transforms.rotations_in_parent([item], first_pose)
    zero = hinge_angles.zero_for(rotation, hinge_angles.axis_in_rotation(axis, first_pose.scale[0]), angle)
    return replace(moved, zero=tuple(zero.tolist()))
