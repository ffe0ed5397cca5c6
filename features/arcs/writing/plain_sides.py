"""The handles with which the plain stretches of a fitted channel meet the arcs.

A plain stretch that starts or ends at rest there has a flat handle a third of its length. Blender's automatic handles
would aim at the inner keys instead, so that handle is a free one, which each refit gives its length again.
"""

from collections.abc import Iterator

import numpy as np

from ....animation import keys
from ....animation.keys import Key, Keys
from ..motion import Motion
from .angle_handles import SAME_REACH


def tidied(found: Keys, motion: Motion, recorded: Motion | None) -> Keys:
    """Return one channel's keys with no inner keys left in plain stretches, and the handles beside arcs at rest."""
    frames = keys.frames_of(found)
    is_in_arc = motion.is_arc[motion.frames.searchsorted(frames) - 1]
    is_at_pose = keys.index_of(motion.frames, frames) >= 0
    found = found[is_in_arc | is_at_pose | (found["type"] != keys.GENERATED)]

    frames = keys.frames_of(found)
    places = keys.index_of(frames, motion.frames)
    for index, side in _plain_sides(motion, recorded):
        place = places[index]
        neighbour = place + (1 if side == keys.RIGHT else -1)
        if place < 0 or not 0 <= neighbour < len(found):
            continue
        key = found[place]
        is_automatic = key[keys.TYPES[side]] in (keys.AUTO, keys.AUTO_CLAMPED)
        is_fitted = keys.have_free_handle(key)  # any other key is wholly the user's, and plays as Blender has it
        comes_to_rest = motion.is_on_arc(index) and (is_fitted or _ended_the_curve(motion, index, side))
        if (is_automatic and comes_to_rest) or _is_ours(key, side, motion.poses[index].old_index, recorded):
            keys.aim_handle(key, side, abs(frames[neighbour] - frames[place]), 0.0)
            key[keys.TYPES[side]] = keys.FREE
    return found


def _plain_sides(motion: Motion, recorded: Motion | None) -> Iterator[tuple[int, int]]:
    """Yield the index of each pose that is or was on an arc, with each side on which it has a plain stretch."""
    for stretch in np.flatnonzero(~motion.is_arc[:-1]).tolist():
        for index, side in ((stretch, keys.RIGHT), (stretch + 1, keys.LEFT)):
            old_index = motion.poses[index].old_index
            if motion.is_on_arc(index) or (old_index is not None and recorded.is_on_arc(old_index)):
                yield index, side


def _ended_the_curve(motion: Motion, index: int, plain_side: int) -> bool:
    """Return whether this pose was the first or last, and so at rest, until the arc beside it was keyed."""
    other = index + 1 if plain_side == keys.LEFT else index - 1
    return other in (0, len(motion.poses) - 1) and not motion.poses[other].is_unedited


def _is_ours(key: Key, side: int, old_index: int | None, recorded: Motion | None) -> bool:
    """Return whether a free handle is as a refit left it: flat and a third of a stretch long, or fitted to an arc.

    A pose brings that second kind along when it is copied. It is shorter, since it only reached for an inner key.
    """
    if old_index is None or key[keys.TYPES[side]] != keys.FREE:
        return False
    reach, rise = abs(key[keys.HANDLES[side]] - key["co"])
    thirds = np.diff(recorded.frames[max(0, old_index - 1) : old_index + 2]) / 3
    if (abs(thirds - reach) <= SAME_REACH).any():
        return bool(rise == 0)
    old_arc = recorded.arc_before(old_index) if side == keys.LEFT else recorded.arc_after(old_index)
    return old_arc is not None and bool(reach < thirds.min())
