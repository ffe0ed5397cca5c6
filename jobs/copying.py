"""Copies of objects, set round a pivot."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import compress
from math import remainder, tau

import bpy
import numpy as np
from bpy.types import ID, Object

from ..core.arrays import Angles, Quaternions
from ..core.errors import PivotError
from ..core.turn import Turn
from ..features import whole_motion
from ..pivots import saved
from ..scene import actions, duplication, evaluation, transforms
from ..scene.naming import Item
from ..targets.outcome import JobOptions, Outcome
from ..targets.posing import Posing
from . import arguments, saving
from .request import Request

MOST_OBJECTS = 100_000

_WHOLE_TURN_TOLERANCE = 1e-5  # radians: a full turn that was typed into the panel has only 32 bits


def rotate_copies(request: Request, how_many: object, share_data: object) -> tuple[Outcome, list[Object]]:
    """Make the copies, and turn each once from where the original stands. On an obstacle, none is left behind."""
    count = arguments.count(how_many)
    linked = arguments.flag(share_data, "linked")
    targets = _objects_to_copy(request)
    family = duplication.with_children(targets)
    if count * len(family) > MOST_OBJECTS:
        raise PivotError(f"That makes {count * len(family):,} new objects. One call may make {MOST_OBJECTS:,}")

    turn = request.read_turn()
    if any(obj.animation_data for obj in family):
        evaluation.update()  # a key that was set a line earlier may not have reached the channels

    originals = family * count  # one for each copy
    with _removed_on_error() as new_blocks:
        copies = duplication.duplicate(family, count, linked, new_blocks)
        duplication.deselect_and_match_hiding(originals, copies)
        saved.hand_on(originals, copies)

        leaders = _leaders(targets, family, turn)
        with_pivots = [copy for copy in copies if saved.has_record(copy)]
        rotations_before = _rotations_of(with_pivots)
        outcome = _turn_copies(copies, family, leaders, turn, _angles(request.angle, count))
        original_of: dict[Item | None, Object] = dict(zip(copies, originals))  # which the user knows by name
        if outcome.blocked:
            raise Outcome(blocked={original_of[copy]: cause for copy, cause in outcome.blocked.items()}).error()
        for turned, before, after in zip(with_pivots, rotations_before, _rotations_of(with_pivots)):
            saving.carry_zeros(turned, before, after)

    told = Outcome(turned=len(copies))
    for copy, texts in outcome.warnings.items():
        for text in texts:
            told.warn(original_of[copy], f"in its copies, {text}")
    return request.completed(told), copies


def _objects_to_copy(request: Request) -> list[Object]:
    """Return the request's targets, or raise `PivotError` if any of them was left out or is a bone."""
    Outcome(blocked=request.left_out).checked(strict=True)
    objects = [target for target in request.targets if isinstance(target, Object)]
    if len(objects) < len(request.targets):
        raise PivotError("Bones cannot be copied. Copy the armature in Object Mode")
    return objects


def _rotations_of(objects: list[Object]) -> Quaternions:
    if not objects:
        return np.empty((0, 4))
    with evaluation.evaluated(objects) as plain:
        return transforms.rotations_in_parent(objects, transforms.read(objects, plain))


def _angles(total: float, count: int) -> Angles:
    """Return the angle of each copy. Round whole turns, the original takes the place of one more."""
    is_whole_turns = round(total / tau) != 0 and abs(remainder(total, tau)) < _WHOLE_TURN_TOLERANCE
    steps = count + 1 if is_whole_turns else count
    return np.arange(1, count + 1) * total / steps


def _leaders(targets: list[Object], family: list[Object], turn: Turn) -> set[Object]:
    """Return the members of the family that need a turn of their own. The rest go along with their parents."""
    if turn.rides:
        return set(targets)
    members = set(family)
    return {obj for obj in family if obj.parent not in members}


def _turn_copies(
    copies: list[Object], family: list[Object], leaders: set[Object], turn: Turn, angles: Angles
) -> Outcome:
    """Turn the copies, which are the whole family once for each angle."""
    # A turn that brings children along can be given to them too, which catches one that does not follow its parent.
    member_turns = [turn.brings_along or obj in leaders for obj in family]
    copy_turns = np.tile(member_turns, len(angles))
    turned = list(compress(copies, copy_turns))
    turn_of_each = turn.by(angles.repeat(len(family))[copy_turns])

    # A copy of keyed channels would jump back to the original at the next frame, so its keys are turned too.
    if any(actions.transform_curves(obj) for obj in leaders):
        return whole_motion.turn_animation(turned, turn_of_each, JobOptions(strict=False), locks=False)
    with evaluation.evaluated(turned) as plain:
        return Posing(turned, plain, locks=False).apply(turn_of_each)


@contextmanager
def _removed_on_error() -> Iterator[list[ID]]:
    """Give a list for new data-blocks. An error removes them, and any action that was made in the block."""
    new_blocks: list[ID] = []
    old_actions = set(bpy.data.actions)
    try:
        yield new_blocks
    except BaseException:
        new_actions = set(bpy.data.actions) - old_actions
        bpy.data.batch_remove([*new_blocks, *new_actions.difference(new_blocks)])
        raise
