"""Copies of objects, set round a pivot."""

from collections.abc import Iterator
from math import remainder, tau
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from .animation import heading
from .core.errors import PivotError
from .request import Request, whole
from .targets import actions, evaluation, items
from .targets.outcome import Outcome
from .targets.posing import Posing

MOST_OBJECTS = 100_000


def make(request: Request, count: int, linked: bool) -> list[Object]:
    """Each copy is turned once, from where the original stands. On an obstacle, none is left behind."""
    targets = whole(request, "copied").targets
    if not all(isinstance(target, Object) for target in targets):
        raise PivotError("Bones cannot be copied. Copy the armature in Object Mode")
    family = _with_children(targets)
    if count * len(family) > MOST_OBJECTS:
        raise PivotError(f"That makes {count * len(family):,} new objects. One call may make {MOST_OBJECTS:,}")

    turn = request.read_turn()
    closes = abs(request.angle) > 1 and abs(remainder(request.angle, tau)) < 1e-5
    angles = np.arange(1, count + 1).repeat(len(family)) * request.angle / (count + closes)
    homes = _collections(family)
    if any(obj.animation_data for obj in family):
        evaluation.update()  # a key that was set a line earlier may not have reached the channels

    made: list[Any] = []
    known_actions = set(bpy.data.actions)
    try:
        new = [copy for _ in range(count) for copy in _duplicate(family, homes, linked, made)]
        # A copy inherits the selection. Changing that between links would rebuild the view layer each time.
        for copy in [copy for copy in new if copy.select_get()]:
            copy.select_set(False)
        # A copy of keyed channels would jump back to the original at the next frame, so its keys are turned too.
        members = set(family)
        if any(obj.parent not in members and items.transform_curves(obj) for obj in family):
            outcome = heading.turn_animation(new, turn.by(angles), strict=False, locks=False)
        else:
            with evaluation.evaluated(new) as plain:
                outcome = Posing(new, plain, locks=False).apply(turn.by(angles))
        if outcome.blocked:
            originals: dict[Any, Object] = dict(zip(new, family * count))  # which the user knows by name
            raise Outcome(blocked={originals[copy]: cause for copy, cause in outcome.blocked.items()}).error()
    except BaseException:
        bpy.data.batch_remove([*made, *(set(bpy.data.actions) - known_actions - set(made))])
        raise
    return new


def _with_children(targets: list[Object]) -> list[Object]:
    # `Object.children` and `users_collection` each scan the whole file, so they are indexed here once.
    children: dict[Any, list[Object]] = {}
    for obj in bpy.context.scene.objects:
        children.setdefault(obj.parent, []).append(obj)
    family, seen = list(targets), set(targets)
    for obj in family:  # which grows
        fresh = [child for child in children.get(obj, ()) if child not in seen]
        seen.update(fresh)
        family.extend(fresh)
    return family


def _collections(family: list[Object]) -> dict[Object, list[Any]]:
    """Where the copies of each object go."""
    root = bpy.context.scene.collection
    homes: dict[Object, list[Any]] = {obj: [] for obj in family}
    for collection in (root, *bpy.data.collections):
        if collection.library is None and collection.override_library is None:
            for obj in collection.objects:
                if obj in homes:
                    homes[obj].append(collection)
    return {obj: found or [root] for obj, found in homes.items()}


def _duplicate(family: list[Object], homes: dict[Object, list[Any]], linked: bool, made: list[Any]) -> list[Object]:
    """One copy of the family, whose members refer to each other. Everything new is added to `made`."""
    twins: dict[Any, Any] = {}

    def twin(block: Any) -> Any:
        if block not in twins:
            twins[block] = block.copy()
            made.append(twins[block])
        return twins[block]

    new = [twin(obj) for obj in family]
    for obj, copy in zip(family, new):
        for collection in homes[obj]:
            collection.objects.link(copy)
        if obj.parent in twins:
            copy.parent = twins[obj.parent]
            copy.matrix_parent_inverse = obj.matrix_parent_inverse  # setting the parent clears it
        for holder, name in _object_pointers(copy):
            if (target := getattr(holder, name)) in twins:
                setattr(holder, name, twins[target])
    for obj, copy in zip(family, new) if not linked else ():
        if obj.data is not None:
            copy.data = twin(obj.data)
        if (data := copy.animation_data) is not None and data.action is not None:
            actions.assign(data, twin(data.action), actions.slot_of(data))
    return new


def _object_pointers(obj: Any) -> Iterator[tuple[Any, str]]:
    """Every place where the object's constraints, modifiers and drivers name an object."""
    holders = [*obj.constraints, *obj.modifiers]
    holders += [constraint for bone in (obj.pose.bones if obj.pose else ()) for constraint in bone.constraints]
    for holder in holders:
        for part in (holder, *getattr(holder, "targets", ())):
            for prop in part.bl_rna.properties:
                if prop.type == "POINTER" and prop.fixed_type.identifier == "Object" and not prop.is_readonly:
                    yield part, prop.identifier
    for curve in obj.animation_data.drivers if obj.animation_data else ():
        for variable in curve.driver.variables:
            yield from ((target, "id") for target in variable.targets)
