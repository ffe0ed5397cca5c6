"""The pose keys of a fitted channel, on the sides where they meet plain stretches and not arcs.

A plain stretch that starts or ends at rest there has a flat handle a third of its length. Blender's automatic handles
would aim at the inner keys instead, so that handle is a free one, which each refit gives its length again. A key that
is on no arc any more is given back to Blender.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....animation import keys
from ....animation.keys import Key, Keys
from ....core.tolerances import EXACT
from ..arc import Arc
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


@dataclass(frozen=True)
class Tidier:
    """Tidies one fitted channel. An `index` is that of a pose of the `motion`, and an `old_index` a recorded one's."""

    motion: Motion
    record: ArcRecord | None
    channel: int

    def tidied(self, found: Keys, interpolations: Mapping[int, int]) -> Keys:
        """Return the channel's keys with nothing left in its plain stretches of what was fitted to arcs."""
        motion, frames = self.motion, keys.frames_of(found)
        is_in_arc = motion.is_arc[motion.frames.searchsorted(frames) - 1]
        is_at_pose = keys.index_of(motion.frames, frames) >= 0
        found = found[is_in_arc | is_at_pose | (found["type"] != keys.GENERATED)]

        places = keys.index_of(keys.frames_of(found), motion.frames)
        is_between_arcs = motion.is_arc & np.roll(motion.is_arc, 1)  # the last stretch is plain, and rolls to the front
        for index in np.flatnonzero((places >= 0) & ~is_between_arcs).tolist():
            key = found[places[index]]
            if key["interpolation"] == keys.BEZIER:
                key["interpolation"] = interpolations.get(index, keys.BEZIER)
            self._tidy_handles(found, places[index], index)
        return found

    def _tidy_handles(self, found: Keys, place: int, index: int) -> None:
        """Put right the handles of a pose that face no arc. Its key is at `place` in `found`."""
        motion, key = self.motion, found[place]
        origins = self._possible_origins(index)
        was_on_hinge = any(self.record.motion.is_on_hinge(origin) for origin in origins)
        if not (was_on_hinge or motion.is_on_arc(index)):
            return
        ours = [side for side in _SIDES if any(self._is_ours(key, side, index, origin) for origin in origins)]
        # Blender does not flatten the last key of a curve if only one handle is automatic, so it gets both or neither.
        if not motion.is_on_arc(index) and all(side in ours or _is_automatic(key, side) for side in _SIDES):
            for side in ours:
                key[keys.TYPES[side]] = keys.AUTO_CLAMPED
            return

        for side, step in ((keys.LEFT, -1), (keys.RIGHT, 1)):
            if _arc_on(side, motion, index) is not None:
                continue
            if 0 <= place + step < len(found):
                if side in ours or self._comes_to_rest(key, side, index):
                    _flatten(key, side, found["co"][place + step, keys.FRAME])
            elif side in ours and motion.is_on_arc(index):  # with the arc's length, it is known again for ours
                _flatten(key, side, motion.frames[index - step])

    @cached_property
    def _uses(self) -> Counter[int | None]:
        """How many poses have each old index."""
        return Counter(pose.old_index for pose in self.motion.poses)

    def _possible_origins(self, index: int) -> list[int]:
        """Return the old indices of the poses whose keys this one may have. A copy may be of any like pose."""
        pose = self.motion.poses[index]
        if pose.old_index is None:
            return []
        if self._uses[pose.old_index] == 1 or self.record.has_on_frame(pose):
            return [pose.old_index]
        values = self.record.pose_values
        return np.flatnonzero(abs(values - values[pose.old_index]).max(1) < EXACT).tolist()

    def _is_ours(self, key: Key, side: int, index: int, old_index: int) -> bool:
        """Return whether a free handle is as a refit left it: flat and a third of a stretch long, or fitted to an arc.

        A pose brings that second kind along when it is copied. It reaches a third of the way to the next inner key.
        """
        recorded = self.record.motion
        if key[keys.TYPES[side]] != keys.FREE:
            return False
        if len(recorded.poses) == 1:  # it shaped nothing
            return True
        reach, rise = abs(key[keys.HANDLES[side]] - key["co"])
        thirds = np.diff(recorded.frames[max(0, old_index - 1) : old_index + 2]) / 3
        if rise == 0 and (abs(thirds - reach) <= SAME_REACH).any():
            return True

        other_side = keys.LEFT if side == keys.RIGHT else keys.RIGHT
        is_mirrored = _arc_on(other_side, self.motion, index) and not _arc_on(other_side, recorded, old_index)
        if is_mirrored or _arc_on(side, recorded, old_index) is None:
            return False
        third_of_arc = thirds[0] if side == keys.LEFT else thirds[-1]
        return bool(reach <= third_of_arc + SAME_REACH)

    def _comes_to_rest(self, key: Key, side: int, index: int) -> bool:
        """Return whether Blender has aimed this handle by an arc's inner keys, or would, where it should be flat."""
        if not self.motion.is_on_arc(index):
            return False
        if keys.have_free_handle(key):  # as a refit leaves it, towards its arc
            return _is_automatic(key, side)
        is_sloped = key[keys.HANDLES[side]][keys.VALUE] != key["co"][keys.VALUE]
        if is_sloped and key[keys.TYPES[side]] != keys.VECTOR and self._was_flat(side, index):
            return True  # it has just been given another type
        # Any other key is wholly the user's, and plays as Blender has it.
        return _is_automatic(key, side) and self._ended_the_curve(index, side)

    def _was_flat(self, side: int, index: int) -> bool:
        """Return whether the last refit left the pose on an arc, with a flat handle on this side."""
        old_index = self.motion.poses[index].old_index
        written = None if old_index is None else self.record.written_curves.get(self.channel)
        if written is None or written.points is None:
            return False
        row = keys.index_of(written.frames, self.record.motion.frames[old_index])
        return bool(row >= 0 and written.handles[side, row] == written.values[row])

    def _ended_the_curve(self, index: int, plain_side: int) -> bool:
        """Return whether this pose was the first or last, and so at rest, until the arc beside it was keyed."""
        other = index + 1 if plain_side == keys.LEFT else index - 1
        return other in (0, len(self.motion.poses) - 1) and not self.motion.poses[other].is_unedited


def _arc_on(side: int, motion: Motion, index: int) -> Arc | None:
    return motion.arc_before(index) if side == keys.LEFT else motion.arc_after(index)


def _flatten(key: Key, side: int, other_frame: float) -> None:
    """Make a handle flat and free, and a third as long as the key is far from that frame."""
    keys.aim_handle(key, side, abs(float(other_frame) - float(key["co"][keys.FRAME])), 0.0)
    for name in keys.TYPES:  # Blender would swing a free handle along with an automatic or aligned one
        if key[name] != keys.VECTOR:
            key[name] = keys.FREE


def _is_automatic(key: Key, side: int) -> bool:
    return key[keys.TYPES[side]] in (keys.AUTO, keys.AUTO_CLAMPED)
