"""A target's values at every half frame, and the keys that follow them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from bpy.types import FCurve

from ..core import channels
from ..core.pose import Pose
from ..core.rotations import Array, largest
from ..scene.naming import Item
from . import keys
from .edits import Clip, Edits, curve_of
from .fitting import fit

GIMBAL_LOCK = (
    "its Euler angles pass gimbal lock, so it may stray between frames. Whole frames are exact. "
    "Quaternion rotation avoids this"
)


@dataclass
class Track:
    item: Item
    rows: Array  # its rows among all the targets and times
    pose: Pose  # at each time, as it plays before it gets its keys
    new: Array  # (times, 7)
    tolerances: Array  # (7,): how far a fitted curve may stray
    clip: Clip = ()

    @property
    def old(self) -> Array:
        return self.pose.values

    def curve(self, channel: int) -> FCurve | None:
        return curve_of(self.item, channel, self.clip)

    @cached_property
    def changed(self) -> list[int]:
        # Far from the origin the tolerances are wide, but a change is still a change.
        least = np.minimum(self.tolerances, 1e-4 * abs(self.new - self.old).max() + 3e-5) / 2
        return np.flatnonzero(abs(self.new.astype(np.float32) - self.old).max(0) > least).tolist()


def tolerances(pose: Pose, new: Array, radius: float, reach: float, lever: float = 1.0) -> Array:
    """A share for each channel of the 1e-4·r that the world matrix may be off, but not below 32-bit noise."""
    lever = max(lever, largest(pose.world[:, :3, :3]).max())
    gain = max(1e-9, abs(pose.travel).sum(-1).max())
    halved = 1 if pose.modes[0] in channels.EULER_ORDERS else 2
    location, rotation = (3e-5 * radius + 3e-7 * reach) / gain, max(2.5e-5 / lever / halved, 5e-7)
    return np.repeat([location, rotation], (3, 4)) + 2e-7 * abs(new).max(0)


def write_fitted(edits: Edits, track: Track, first: int, whole: bool = False) -> None:
    """Fit keys to the changed channels, from the frame `first` on. With `whole`, they replace all of each curve."""
    if not track.changed:
        return
    seeds, samples = _key_frames(track, first), track.new.T[track.changed]
    for channel, values, segments in zip(track.changed, samples, fit(samples, track.tolerances[track.changed], seeds)):
        if whole:
            segments = _without_still_ends(segments, values, track.tolerances[channel], seeds)
        new, curve = keys.from_segments(segments, values, first), track.curve(channel)
        edits.set_keys(track.item, channel, new if whole or curve is None else keys.splice(curve, new), track.clip)


def passes_gimbal_lock(mode: str, values: Array) -> bool:
    """Whether the Euler angles leap somewhere that the rotation itself does not."""
    leaps = abs(np.diff(values[:, 3:], axis=0)).max(1)
    if mode not in channels.EULER_ORDERS or leaps.max() < 0.5:
        return False
    steps = np.linalg.norm(np.diff(channels.to_matrix(mode, values[:, 3:]), axis=0), axis=(1, 2))
    several = (abs(np.diff(values[:, 3:], axis=0)) > 0.25).sum(1) > 1
    return bool((several & (leaps >= 0.5) & (leaps > 2 * steps)).any())


def _key_frames(track: Track, first: int) -> set[int]:
    """The frames, counted from the first, where the animator has keys. New curves keep that timing."""
    curves = filter(None, (track.curve(channel) for channel in range(7)))
    return {round(frame) - first for curve in curves for frame in keys.read(curve)["co"][:, 0].tolist()}


def _without_still_ends(segments: Array, values: Array, tolerance: float, seeds: set[int]) -> Array:
    """Drop the segments before and after the animator's keys that only hold a value, as a curve does by itself."""
    ends = 2 * segments[:, :2].astype(int)
    low, high = min(seeds, default=np.inf), max(seeds, default=-np.inf)
    moves = [np.ptp(values[start : end + 1]) > tolerance / 2 for start, end in ends]
    keep = np.flatnonzero(moves | ((segments[:, 0] >= low) & (segments[:, 1] <= high)))
    return segments[keep[0] : keep[-1] + 1] if keep.size else segments[:1]
