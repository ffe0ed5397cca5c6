"""Copies of objects, set round a pivot."""

from itertools import compress
from math import remainder, tau

import bpy
import numpy as np
from bpy.types import ID, Object

from ..animation import whole_motion
from ..core.errors import PivotError
from ..pivots import saved
from ..scene import actions, duplication, evaluation
from ..scene.naming import Item
from ..targets.outcome import JobOptions, Outcome
from ..targets.posing import Posing
from . import arguments
from .request import Request

MOST_OBJECTS = 100_000


def rotate_copies(request: Request, how_many: object, share_data: object) -> list[Object]:
    """Each copy is turned once, from where the original stands. On an obstacle, none is left behind."""
    count, linked = arguments.count(how_many), arguments.flag(share_data, "linked")
    Outcome(blocked=request.left_out).checked(strict=True)
    targets = [target for target in request.targets if isinstance(target, Object)]
    if len(targets) < len(request.targets):
        raise PivotError("Bones cannot be copied. Copy the armature in Object Mode")
    family = duplication.with_children(targets)
    if count * len(family) > MOST_OBJECTS:
        raise PivotError(f"That makes {count * len(family):,} new objects. One call may make {MOST_OBJECTS:,}")

    turn = request.read_turn()
    closes = abs(request.angle) > 1 and abs(remainder(request.angle, tau)) < 1e-5
    angles = np.arange(1, count + 1).repeat(len(family)) * request.angle / (count + closes)
    if any(obj.animation_data for obj in family):
        evaluation.update()  # a key that was set a line earlier may not have reached the channels

    made: list[ID] = []
    known_actions = set(bpy.data.actions)
    try:
        new = duplication.duplicate(family, count, linked, made)
        duplication.deselect_and_match_hiding(family * count, new)
        saved.hand_on(family * count, new)
        # Unless a turn brings children along by itself, only the heads of the families, or the targets, get one.
        members = set(family)
        heads = [row < len(targets) if turn.rides else obj.parent not in members for row, obj in enumerate(family)]
        chosen = np.tile(heads, count) | turn.brings_along
        turned, each = list(compress(new, chosen)), turn.by(angles[chosen])
        # A copy of keyed channels would jump back to the original at the next frame, so its keys are turned too.
        if any(map(actions.transform_curves, compress(family, heads))):
            outcome = whole_motion.turn_animation(turned, each, JobOptions(strict=False), locks=False)
        else:
            with evaluation.evaluated(turned) as plain:
                outcome = Posing(turned, plain, locks=False).apply(each)
        if outcome.blocked:
            originals: dict[Item, Object] = dict(zip(new, family * count))  # which the user knows by name
            raise Outcome(blocked={originals[copy]: cause for copy, cause in outcome.blocked.items()}).error()
    except BaseException:
        bpy.data.batch_remove([*made, *(set(bpy.data.actions) - known_actions - set(made))])
        raise
    return new
