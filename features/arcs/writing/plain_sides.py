"""The handles with which the plain stretches of a fitted channel meet the arcs.

A plain stretch that starts or ends at rest there has a flat handle a third of its length. Blender's automatic handles
would aim at the inner keys instead, so that handle is a free one, which each refit gives its length again.
"""

import numpy as np

from ....animation import keys
from ....animation.keys import Key, Keys
from ....core.arrays import Frames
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
    for index, side in _plain_sides(motion):
        place = places[index]
        neighbour = place + (1 if side == keys.RIGHT else -1)
        if place < 0 or not 0 <= neighbour < len(found):
            continue
        key = found[place]
        is_automatic = key[keys.TYPES[side]] in (keys.AUTO, keys.AUTO_CLAMPED)
        is_fitted = keys.have_free_handle(key)  # any other key is wholly the user's, and plays as Blender has it
        comes_to_rest = is_automatic and (is_fitted or _ended_the_curve(motion, index, side))
        if comes_to_rest or _is_ours(key, side, _recorded_spans(motion.poses[index].old_index, recorded)):
            keys.aim_handle(key, side, abs(frames[neighbour] - frames[place]), 0.0)
            key[keys.TYPES[side]] = keys.FREE
    return found


def _plain_sides(motion: Motion) -> list[tuple[int, int]]:
    """Return each pose that lies between an arc and a plain stretch, by its index, with the side of the plain one."""
    is_arc = motion.is_arc[:-1]
    edges = (np.flatnonzero(is_arc[:-1] != is_arc[1:]) + 1).tolist()
    return [(index, keys.LEFT if is_arc[index] else keys.RIGHT) for index in edges]


def _ended_the_curve(motion: Motion, index: int, plain_side: int) -> bool:
    """Return whether this pose was the first or last, and so at rest, until the arc beside it was keyed."""
    other = index + 1 if plain_side == keys.LEFT else index - 1
    return other in (0, len(motion.poses) - 1) and not motion.poses[other].is_unedited


def _recorded_spans(old_index: int | None, recorded: Motion | None) -> Frames:
    """Return how long the stretches were on either side of a recorded pose."""
    if old_index is None or recorded is None:
        return np.empty(0)
    return np.diff(recorded.frames[max(0, old_index - 1) : old_index + 2])


def _is_ours(key: Key, side: int, recorded_spans: Frames) -> bool:
    """Return whether a handle is as a refit left it: free, flat, and a third of a stretch beside it long."""
    reach, rise = abs(key[keys.HANDLES[side]] - key["co"])
    is_a_third = (abs(recorded_spans / 3 - reach) <= SAME_REACH).any()
    return bool(key[keys.TYPES[side]] == keys.FREE and rise == 0 and is_a_third)
