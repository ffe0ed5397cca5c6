"""The values that Blender can make of our keys. It rounds them in a retime, and averages those that land together."""

from dataclasses import dataclass

import numpy as np

from ....animation import keys
from ....animation.keys import Key, Keys
from ....core.arrays import Floats, Frames, Indices, Mask
from ....core.tolerances import FLOAT32_NOISE, SAME_VALUE
from .contents import WrittenCurve

_MOST_MERGED = 64  # keys that one edit is taken to put on one frame


@dataclass(frozen=True)
class _Runs:
    """The runs of written keys that an edit could have put on one frame, in the order of their averages."""

    averages: Floats
    firsts: Indices  # among the written keys
    lasts: Indices

    @staticmethod
    def of(written: WrittenCurve, pose_frames: Frames, longest: int) -> "_Runs":
        """Return every run of up to `longest` neighbours among the written keys.

        Poses are on whole frames and some inner keys on half frames, so either kind may merge without the other. Runs
        are therefore taken from all the keys, from those of the poses, and from the inner keys.
        """
        is_of_pose = keys.index_of(pose_frames, written.frames) >= 0
        runs = []
        for members in (np.arange(len(is_of_pose)), np.flatnonzero(is_of_pose), np.flatnonzero(~is_of_pose)):
            sums = np.append(0, written.values[members].cumsum(dtype=float))
            for count in range(1, min(len(members), longest, _MOST_MERGED) + 1):
                # These are all the runs of `count` members. Each is noted as its average, its first key and its last.
                averages = (sums[count:] - sums[:-count]) / count
                runs.append((averages, members[: len(averages)], members[count - 1 :]))
        averages, firsts, lasts = map(np.concatenate, zip(*runs))
        order = averages.argsort()
        return _Runs(averages[order], firsts[order], lasts[order])

    def could_give(self, value: float, sources: Indices, slack: float) -> bool:
        """Return whether the value is, to within `slack`, the average of a run that holds one of the `sources`.

        `sources` has sorted indices among the written keys.
        """
        noise = slack + SAME_VALUE * abs(self.averages[[0, -1]]).max() + FLOAT32_NOISE * abs(value)
        near = slice(*self.averages.searchsorted([value - noise, value + noise]))
        holds_a_source = sources.searchsorted(self.firsts[near]) < sources.searchsorted(self.lasts[near], "right")
        return bool(holds_a_source.any())


def are_averages(found: Keys, written: WrittenCurve, pose_frames: Frames, lost_count: int, slack: float) -> Mask:
    """Return which keys are what Blender leaves when it merges neighbouring written keys on one frame.

    Such a key has their average as its value, and the handles of one of them. `lost_count` is how many written keys the
    curve has lost, which limits how many can have merged. If it has lost none, a key can only have been rounded, by up
    to `slack`.
    """
    runs = _Runs.of(written, pose_frames, longest=lost_count + 1)
    values = keys.values_of(found)
    sources = (_sources_of_handles(key, written, slack) for key in found)
    return np.array([runs.could_give(value, own, slack) for value, own in zip(values, sources)], bool)


def _sources_of_handles(key: Key, written: WrittenCurve, slack: float) -> Indices:
    """Return the indices of the written keys whose handles are at the heights that this key has, within `slack`.

    Either side may match either, since a mirror in time swaps them. A generated key must match with both handles. For a
    pose key one is enough, since its other may be automatic.
    """
    heights = (float(key[name][keys.VALUE]) for name in keys.HANDLES)
    left, right = ((abs(written.handles - each) <= slack + FLOAT32_NOISE * abs(each)).any(0) for each in heights)
    return np.flatnonzero(left & right if key["type"] == keys.GENERATED else left | right)
