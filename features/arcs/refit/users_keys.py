"""The check that a refit makes of itself: each key that cannot be shown to be ours plays as it did.

It knows nothing of poses or arcs, so it holds whatever the refit has inferred.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....animation import keys
from ....animation.keys import Keys
from ....core.arrays import LOCATION_CHANNELS, ChannelValues, Frames, Mask
from ....core.errors import PivotError
from ....core.rotations import largest
from ....core.tolerances import EXACT, EXACT_PER_UNIT, HALF_FRAME_FACTOR
from ....scene import naming
from ..arc import Arc
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion
from ..record.ownership import Ownership
from ..target_curves import TargetCurves
from ..writing.inner_keys import PATH_TO_RADIUS

_TWO_FITS = 2  # a pose may be keyed from fitted keys and then put exactly on its arc, and each uses up the promise


class KeysWouldChangeError(PivotError):
    """New arcs would not pass through all of the user's keys."""


@dataclass(frozen=True)
class UsersKeys:
    """The user's location and rotation keys, as they were before a refit."""

    by_channel: list[Keys]
    frames: Frames  # that have any of them
    played: ChannelValues  # at those frames
    space: ChannelSpace

    @staticmethod
    def of(curves: TargetCurves, space: ChannelSpace, ownerships: list[Ownership]) -> "UsersKeys":
        """Return the keys that are not ours, and what plays at their frames. Call this before the curves change."""
        by_channel = [found[~whose.is_ours] for found, whose in zip(curves.keys, ownerships)]
        frames = np.unique(np.concatenate([keys.frames_of(found) for found in by_channel]))
        return UsersKeys(by_channel, frames, curves.played(frames, space), space)

    def outside(self, first: float, last: float) -> "UsersKeys":
        """Return a copy that does not check the keys between these two frames. Those on the two are still checked."""
        kept = [found[~_is_between(keys.frames_of(found), first, last)] for found in self.by_channel]
        return replace(self, by_channel=kept)

    def check(self, curves: TargetCurves, motion: Motion) -> None:
        """Raise `KeysWouldChangeError` unless the curves, which now play `motion`, pass through each of these keys."""
        for channel, old in enumerate(self.by_channel):
            for key in old[~_are_still_there(old, curves.keys[channel])]:
                frame = float(key["co"][keys.FRAME])
                plays_as_it_did = self._miss(frame, channel, curves) <= self._tolerance(key, channel, motion)
                if not plays_as_it_did:  # asked this way round, a miss of NaN fails too
                    name = naming.channel_name(self.space.mode, channel)
                    raise KeysWouldChangeError(
                        f"its arcs would change the key of {name} at frame {frame:g}, so its keys were left as they "
                        "play. Use Arc Between Keys to make new arcs of them"
                    )

    def _miss(self, frame: float, channel: int, curves: TargetCurves) -> float:
        """Return by how much the channel plays otherwise now. Other numbers for the same rotation are no miss."""
        before = self.played[self.frames.searchsorted(frame)]
        (after,) = curves.played(np.array([frame]), self.space)
        miss = float(abs(after[channel] - before[channel]))
        if channel in LOCATION_CHANNELS:
            return miss
        return min(miss, float(largest(self.space.rotation(after) - self.space.rotation(before))))

    def _tolerance(self, key: keys.Key, channel: int, motion: Motion) -> float:
        """Return by how much the channel may miss this key of the user's, once the motion has been written.

        For a location, that grows with the size of the arcs beside the key.
        A generated key is of an adopted arc, which gets other inner keys. It is met only as well as any half frame.
        """
        size = 1.0
        if channel in LOCATION_CHANNELS:
            index = int(motion.frames.searchsorted(key["co"][keys.FRAME]))
            near = [each for each in (index - 1, index) if 0 <= each < len(motion.poses) and motion.is_arc[each]]
            sizes = [self._size_of_arc(motion.arc_after(each), motion.poses[each]) for each in near]
            size = max([self.space.least_radius, *sizes])
        factor = HALF_FRAME_FACTOR if key["type"] == keys.GENERATED else _TWO_FITS
        return factor * EXACT * size + EXACT_PER_UNIT * abs(float(key["co"][keys.VALUE]))

    def _size_of_arc(self, arc: Arc, start: KeyedPose) -> float:
        """Return the length that errors in the location are measured against, for an arc from the pose `start`.

        That is its radius, or less for a slight turn about a far hinge, which is nearly a straight line.
        """
        radius = self.space.radius(arc.hinge, start.values)
        return radius * min(1.0, PATH_TO_RADIUS * abs(arc.angle))


def _is_between(frames: Frames, first: float, last: float) -> Mask:
    return (frames > first + keys.SAME_KEY) & (frames < last - keys.SAME_KEY)


def _are_still_there(old: Keys, new: Keys) -> Mask:
    """Return which of the old keys have a new one with their frame and value. In a long motion, nearly all do."""
    if not len(new):
        return np.zeros(len(old), bool)
    places = keys.index_of(keys.frames_of(new), keys.frames_of(old))
    return (places >= 0) & (new["co"][places] == old["co"]).all(1)
