"""Find Contact: how far the targets can turn before they touch something. Nothing is changed."""

from collections.abc import Callable, Sequence
from math import degrees, tau

import bpy
import numpy as np
from bpy.types import Object

from ..core.errors import PivotError
from ..core.turn import Turn
from ..features.contact import Contact, ContactSearch
from ..pivots import angles
from ..scene import evaluation, transforms
from ..scene.carried import Hierarchy
from ..scene.naming import Item, label
from ..scene.solids import Solids
from ..targets.outcome import JobOptions, Outcome
from . import arguments, saving
from .request import Request


def find_contact(asked: Request, against: object, job_options: JobOptions) -> Contact:
    """Return the first contact on the way to the request's angle. If there is none, `PivotError` says so."""
    if asked.angle == 0:
        raise PivotError("The angle is zero, so there is no way to search. Give the furthest angle, with its sign")
    contact = open_search(asked, against, job_options.progress).towards(asked.angle)
    if contact is None:
        extent = "a whole turn" if abs(asked.angle) >= tau else f"{degrees(asked.angle):.4g}°"
        raise PivotError(f"Nothing is in the way within {extent}. Check the pivot and the axis, or show what to touch")
    return contact


def doubts_about(*contacts: Contact) -> Outcome:
    """Return an outcome that warns of each contact that has failed its check."""
    outcome = Outcome()
    for contact in contacts:
        if contact.warning is not None:
            outcome.warn(None, contact.warning)
    return outcome


def find_limits(asked: Request, job_options: JobOptions) -> Outcome:
    """Give each target's saved hinge the limits at which it touches something, one way and the other."""
    limits: dict[Item, object] = {}
    outcome = Outcome()
    for target in asked.targets:
        search = open_search(asked.only([target]), progress=job_options.progress)
        shutting, opening = search.towards(-tau), search.towards(tau)
        angle = angles.angle_of(target, asked.saved[target])
        outcome.add(doubts_about(*filter(None, (shutting, opening))))
        if shutting is None or opening is None:
            outcome.block(
                target, "nothing is in its way within a whole turn. Show what it should touch, or type the limits"
            )
        elif shutting.angle == opening.angle:
            obstacles = " and ".join(dict.fromkeys(label(each.obstacle) for each in (shutting, opening)))
            outcome.block(target, f"it presses on {obstacles} both ways. Open it a little, and try again")
        else:
            limits[target] = angle + shutting.angle, angle + min(opening.angle, shutting.angle + tau)
    outcome.add_up(saving.set_limits(limits, str(asked.pivot), job_options))
    return asked.completed(outcome)


def open_search(
    asked: Request, against: object = None, progress: Callable[[float], None] | None = None
) -> ContactSearch:
    """Return the search round the request's hinge, with the targets where they are now."""
    if asked.editing:
        raise PivotError("Contact is found for objects and bones. Leave Edit Mode")
    if asked.keep_orientation:
        raise PivotError("Contact is found for targets that turn. Switch Keep Orientation off")
    evaluation.update()
    hierarchy = Hierarchy()
    candidates = _candidates(against, hierarchy.solids)
    return ContactSearch(_turns(asked, hierarchy), candidates, hierarchy, progress)


def _candidates(against: object, solids: Solids) -> list[Object]:
    """Return the objects that may be in the way."""
    if against is None:
        return [obj for obj in filter(None, bpy.context.view_layer.objects) if obj.visible_get() and obj in solids]
    if isinstance(against, bpy.types.Collection):
        against = against.all_objects
    is_one = isinstance(against, str | bpy.types.bpy_struct) or not hasattr(against, "__iter__")
    given = [against] if is_one else list(against)  # type: ignore[call-overload]
    items = [arguments.item(each, "against") for each in given]
    if not items:
        raise PivotError("There is nothing to touch: against is empty. Leave it out to use everything visible")
    objects = [item for item in items if isinstance(item, Object)]
    if len(objects) < len(items):
        raise PivotError("against takes objects, since a bone has no geometry. Give the mesh that it moves")
    return objects


def _turns(asked: Request, hierarchy: Hierarchy) -> list[tuple[Turn, Sequence[Item]]]:
    """Return each turn in the world, with the targets that make it."""
    asked.refuse_floor("Contact")
    turn = asked.read_turn()
    if not asked.rides:
        return [(turn, asked.targets)]

    chosen = set(asked.targets)
    for target in asked.targets:
        for member in hierarchy.family([target])[1:]:
            if member in chosen:
                raise PivotError(
                    f"{label(member)} is carried by {label(target)} and has a pivot of its own, so it does not move "
                    "on a circle. Find the contact of one at a time"
                )
    with evaluation.evaluated(asked.targets) as plain:
        own = turn.at(np.arange(len(asked.targets)), transforms.read(asked.targets, plain))
    return [
        (Turn(point, axis, asked.angle), [target]) for point, axis, target in zip(own.pivot, own.axis, asked.targets)
    ]
