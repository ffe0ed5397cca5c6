"""What the panel and the pivots ask about wheels and their rolls. Nothing is evaluated or written."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import bpy
import numpy as np
from bpy.types import Object

from ...animation.clips import action_time
from ...core.rotations import unit
from ...pivots import spins
from ...pivots.spins import Spin
from ...scene import carried, transforms
from ...scene.carried import Hierarchy
from ...scene.dependencies import Dependencies
from ...scene.geometry import NotWhileDrawing
from ...scene.naming import Item, owner_of
from . import paths, shelf, surfaces
from .record import Span
from .roundness import Round

Answer = TypeVar("Answer")

_MOST_CARRIED = 200  # of the objects and bones that the selection carries, that are asked for a roll
_MOST_WHEELS = 8

# The hierarchy that is kept between redraws is dropped at any change to the file, and its answers go with it.
_answers: "WeakKeyDictionary[Hierarchy, dict[tuple[Callable[..., Any], Item], Any]]" = WeakKeyDictionary()


def looks_like_ball(item: Item) -> bool:
    found = _remembered(_round_of, item)
    return found is not None and found.axle is None


def suggested_axle(item: Item) -> str | None:
    """Return the local axis, as "X", "Y" or "Z", that is nearest to the axle. None if it does not look like a wheel.

    A bone with no shape to go by turns about its own length.
    """
    found = _remembered(_round_of, item)
    if found is None or found.axle is None:
        return "Y" if found is None and not isinstance(item, Object) else None
    return "XYZ"[abs(found.axle).argmax()]


def with_stale_roll(selected: Iterable[Item]) -> Item | None:
    """Return a wheel or ball whose path has changed since it was rolled, among these targets and what they carry."""
    family = islice(carried.for_drawing().family(selected), _MOST_CARRIED)
    rolled = islice(filter(shelf.may_have_roll, family), _MOST_WHEELS)
    return next(filter(_is_stale, rolled), None)


def _remembered(question: Callable[[Item], Answer], item: Item) -> Answer:
    answers = _answers.setdefault(carried.for_drawing(), {})
    if (question, item) not in answers:
        answers[question, item] = question(item)
    return answers[question, item]


def _round_of(item: Item) -> Round | None:
    """Return the wheel or ball that the item is, with the axle in its own axes."""
    world = transforms.read_world([item])[0]
    try:
        choices = surfaces.read(item, world, carried.for_drawing())
    except NotWhileDrawing:
        return None
    linear = world[:3, :3]
    in_own_axes = np.linalg.pinv(unit(linear.T).T) @ linear if np.isfinite(linear).all() else np.eye(3)
    return next(filter(None, (surface.find_round(in_own_axes) for surface in choices)), None)


def _is_stale(item: Item) -> bool:
    """Return whether any key that moves the item has changed, or its hub is off its old path at this frame."""
    spans, have_keys_changed = _remembered(_spans_and_changes, item)
    frame = bpy.context.scene.frame_float
    for span in spans:
        if span.first <= frame <= span.last and frame.is_integer() and not have_keys_changed:
            world = transforms.read_world([item])[0]
            hub = world[:3, :3] @ span.body.hub + world[:3, 3]
            old_hub = span.hubs[int(frame) - span.first]
            return owner_of(item).visible_get() and not paths.are_same(old_hub, hub, span.body.radius)
    return have_keys_changed


def _spans_and_changes(item: Item) -> tuple[list[Span], bool]:
    curves = shelf.top_roll(item)
    if curves is None or not curves.roll.spans:
        return [], False
    path_digest = paths.digest(item, Dependencies(), carried.for_drawing())
    has_same_path = all(span.path_digest == path_digest for span in curves.roll.spans)
    return curves.roll.spans, not (has_same_path and curves.is_as_laid)


def _spin_of(item: Item) -> Spin | None:
    """Return how far its roll has spun a wheel at the current frame."""
    curves = shelf.top_roll(item)
    if curves is None or not curves.is_whole_wheel:
        return None
    frame = action_time(owner_of(item), bpy.context.scene.frame_float)
    spans = curves.roll.spans
    body = spans[0].body
    angle = sum(
        np.interp(2 * (frame - span.first), np.arange(len(span.angles)), span.angles) * (span.body.axle @ body.axle)
        for span in spans
    )
    pose = transforms.read_one(item)
    handedness = np.sign(np.linalg.det(pose.axes[0]))  # a mirror reverses the way round of a turn
    return Spin(body.hub, body.axle, float(angle * handedness), pose.scale[0])


spins.add_source(_spin_of)
