"""Constraints that stop a target short. One that bites in the middle of an arc takes the target off its hinge."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from bpy.types import Constraint

from ....animation.edits import Edits
from ....animation.timeline import Timeline
from ....core.arrays import Frames, Matrices
from ....core.pose import error
from ....scene.naming import Item, owner_of
from ....targets.obstacles import listed
from ..writing.inner_keys import sample_frames

_LIMITING = {"LIMIT_LOCATION", "LIMIT_ROTATION", "LIMIT_DISTANCE", "FLOOR"}


def warning(item: Item, arcs: Sequence[tuple[float, float]], edits: Edits) -> str | None:
    """Return a warning if a limiting constraint takes the target off one of the arcs, and otherwise None.

    Each of the `arcs` is a first and a last frame, in the action's time. They are played with the limits and without.
    """
    limits = [each for each in item.constraints if each.type in _LIMITING and not each.mute and each.influence > 0]
    if not limits or not arcs:
        return None
    data = owner_of(item).animation_data
    times = np.concatenate([sample_frames(first, last) for first, last in arcs])
    frames = np.array([data.nla_tweak_strip_time_to_scene(time) for time in times.tolist()])

    edits.publish()
    limited = _played(item, frames)
    with _muted(limits):
        free = _played(item, frames)
    largest_coordinates = abs(free[:, :3, 3]).max(-1)
    is_off = error(limited, free, largest_coordinates) > 1  # an error of up to 1 counts as exact
    if not is_off.any():
        return None
    names = listed(f'"{constraint.name}"' for constraint in limits)
    return (
        f"{names} holds it back from frame {frames[is_off.argmax()]:.0f}, which takes it off its arc. "
        "Widen the limit, or turn it less"
    )


def _played(item: Item, frames: Frames) -> Matrices:
    """Return the world matrix that the item has at each of these frames of the scene."""
    with Timeline([item]) as timeline:
        return timeline.worlds(frames, [item])[:, 0]


@contextmanager
def _muted(constraints: list[Constraint]) -> Iterator[None]:
    """Switch the constraints off until the block ends."""
    for constraint in constraints:
        constraint.mute = True
    try:
        yield
    finally:
        for constraint in constraints:
            constraint.mute = False
