"""The pose keys of a fitted channel, on the sides where they meet plain stretches and not arcs.

A plain stretch that starts or ends at rest there has a flat handle a third of its length. Blender's automatic handles
would aim at the inner keys instead, so that handle is a free one, which each refit gives its length again. A key that
is on no arc any more is given back to Blender.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ....animation import keys
from ....animation.keys import Key, Keys
from ....core.tolerances import EXACT
from ..motion import Motion
from ..record.contents import ArcRecord
from .angle_handles import SAME_REACH

_SIDES = (keys.LEFT, keys.RIGHT)


def interpolations_to_restore(motion: Motion, record: ArcRecord | None, untouched: Sequence[Keys]) -> dict[int, int]:
    """Return, by index, the interpolation of each pose that started an arc and no longer does.

    Fitting has made its keys Bézier. The user's own choice is still on the curves that the arcs leave `untouched`.
    Failing that it is the arc's, unless that is Quadratic, as the Ease In and Ease Out of Animate Turn are.
    """
    interpolations = {}
    for index in np.flatnonzero(~motion.is_arc).tolist():
        pose = motion.poses[index]
        if pose.old_index is None or not record.motion.is_arc[pose.old_index]:
            continue
        own_keys = (found[abs(keys.frames_of(found) - pose.frame) <= keys.SAME_KEY] for found in untouched)
        choices = [interpolation for found in own_keys for interpolation in found["interpolation"].tolist()]
        style = record.styles[pose.old_index]
        if choices:
            interpolations[index] = choices[0]
        elif style is not None and style.interpolation != keys.QUADRATIC:
            interpolations[index] = style.interpolation
    return interpolations


def tidied(found: Keys, motion: Motion, recorded: Motion | None, interpolations: Mapping[int, int]) -> Keys:
    """Return one channel's keys with nothing left in its plain stretches of what was fitted to arcs."""
    frames = keys.frames_of(found)
    is_in_arc = motion.is_arc[motion.frames.searchsorted(frames) - 1]
    is_at_pose = keys.index_of(motion.frames, frames) >= 0
    found = found[is_in_arc | is_at_pose | (found["type"] != keys.GENERATED)]

    places = keys.index_of(keys.frames_of(found), motion.frames)
    is_between_arcs = motion.is_arc & np.roll(motion.is_arc, 1)  # the last stretch, which is plain, precedes the first
    for index in np.flatnonzero((places >= 0) & ~is_between_arcs).tolist():
        key = found[places[index]]
        if key["interpolation"] == keys.BEZIER:
            key["interpolation"] = interpolations.get(index, keys.BEZIER)
        _tidy_handles(found, places[index], motion, index, recorded)
    return found


def _tidy_handles(found: Keys, place: int, motion: Motion, index: int, recorded: Motion | None) -> None:
    """Put right the handles of the pose at `index` that face no arc. Its key is at `place` in `found`."""
    key, old_index = found[place], motion.poses[index].old_index
    was_on_hinge = old_index is not None and recorded.is_on_hinge(old_index)
    if not (was_on_hinge or motion.is_on_arc(index)):
        return
    origins = _possible_origins(motion, index, recorded)
    ours = [side for side in _SIDES if any(_is_ours(key, side, origin, recorded) for origin in origins)]
    # Blender does not flatten the last key of a curve if only one handle is automatic, so it gets both or neither.
    if not motion.is_on_arc(index) and all(side in ours or _is_automatic(key, side) for side in _SIDES):
        for side in ours:
            key[keys.TYPES[side]] = keys.AUTO_CLAMPED
        return

    is_fitted = keys.have_free_handle(key)  # any other key is wholly the user's, and plays as Blender has it
    for side, step, arc in ((keys.LEFT, -1, motion.arc_before(index)), (keys.RIGHT, 1, motion.arc_after(index))):
        if arc is not None:
            continue
        if 0 <= place + step < len(found):
            comes_to_rest = motion.is_on_arc(index) and (is_fitted or _ended_the_curve(motion, index, side))
            if side in ours or (comes_to_rest and _is_automatic(key, side)):
                _flatten(key, side, found["co"][place + step, keys.FRAME])
        elif side in ours and motion.is_on_arc(index):  # it gets the arc's length, by which it is known again for ours
            _flatten(key, side, motion.frames[index - step])


def _possible_origins(motion: Motion, index: int, recorded: Motion | None) -> list[int]:
    """Return the old indices of the poses whose keys the pose at `index` may have. A copy may be of any like pose."""
    pose = motion.poses[index]
    if pose.old_index is None:
        return []
    is_on_old_frame = recorded.index_at(pose.frame) == pose.old_index
    if is_on_old_frame or sum(each.old_index == pose.old_index for each in motion.poses) == 1:
        return [pose.old_index]
    values = np.array([each.values for each in recorded.poses])
    return np.flatnonzero(abs(values - values[pose.old_index]).max(1) < EXACT).tolist()


def _flatten(key: Key, side: int, other_frame: float) -> None:
    """Make a handle flat and free, and a third as long as the key is far from that frame."""
    keys.aim_handle(key, side, abs(float(other_frame) - float(key["co"][keys.FRAME])), 0.0)
    for each in _SIDES:  # Blender would swing a free handle along with an automatic one that it clamps
        if _is_automatic(key, each):
            key[keys.TYPES[each]] = keys.FREE


def _is_automatic(key: Key, side: int) -> bool:
    return key[keys.TYPES[side]] in (keys.AUTO, keys.AUTO_CLAMPED)


def _ended_the_curve(motion: Motion, index: int, plain_side: int) -> bool:
    """Return whether this pose was the first or last, and so at rest, until the arc beside it was keyed."""
    other = index + 1 if plain_side == keys.LEFT else index - 1
    return other in (0, len(motion.poses) - 1) and not motion.poses[other].is_unedited


def _is_ours(key: Key, side: int, old_index: int, recorded: Motion) -> bool:
    """Return whether a free handle is as a refit left it: flat and a third of a stretch long, or fitted to an arc.

    A pose brings that second kind along when it is copied. It is shorter, since it only reached for an inner key.
    """
    if key[keys.TYPES[side]] != keys.FREE:
        return False
    if len(recorded.poses) == 1:  # it shaped nothing
        return True
    reach, rise = abs(key[keys.HANDLES[side]] - key["co"])
    thirds = np.diff(recorded.frames[max(0, old_index - 1) : old_index + 2]) / 3
    if (abs(thirds - reach) <= SAME_REACH).any():
        return bool(rise == 0)
    old_arc = recorded.arc_before(old_index) if side == keys.LEFT else recorded.arc_after(old_index)
    return old_arc is not None and bool(reach < thirds.min())
