"""A target's values at every half frame, and the keys that follow them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core import channels
from ..core.pose import Pose
from ..core.rotations import Array, largest
from ..scene.naming import Item
from . import keys
from .edits import Edits, curve_of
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

    @property
    def old(self) -> Array:
        return self.pose.values

    @cached_property
    def changed(self) -> list[int]:
        return np.flatnonzero(abs(self.new - self.old).max(0) > self.tolerances / 2).tolist()


def tolerances(pose: Pose, new: Array, radius: float, reach: float, lever: float = 1.0) -> Array:
    """A share for each channel of the 1e-4·r that the world matrix may be off, but not below 32-bit noise."""
    lever = max(lever, largest(pose.world[:, :3, :3]).max())
    gain = max(1e-9, abs(pose.travel).sum(-1).max())
    halved = 1 if pose.modes[0] in channels.EULER_ORDERS else 2
    location, rotation = (3e-5 * radius + 3e-7 * reach) / gain, max(2.5e-5 / lever / halved, 5e-7)
    return np.repeat([location, rotation], (3, 4)) + 2e-7 * abs(new).max(0)


def write_fitted(edits: Edits, tracks: Sequence[Track], first: int, whole: bool = False) -> None:
    """Fit keys to the changed channels, from the frame `first` on. With `whole`, they replace all of each curve."""
    seeds = {track.item: _key_frames(track.item, first) for track in tracks}
    jobs = [(track, channel) for track in tracks for channel in track.changed]
    if not jobs:
        return
    samples = np.array([track.new[:, channel] for track, channel in jobs])
    slack = np.array([track.tolerances[channel] for track, channel in jobs])
    fitted = fit(samples, slack, [seeds[track.item] for track, _ in jobs])
    for (track, channel), values, segments in zip(jobs, samples, fitted):
        if whole:
            segments = _without_still_ends(segments, values, track.tolerances[channel], seeds[track.item])
        new, curve = keys.from_segments(segments, values, first), curve_of(track.item, channel)
        edits.set_keys(track.item, channel, new if whole or curve is None else keys.splice(curve, new))


def passes_gimbal_lock(mode: str, values: Array) -> bool:
    """Whether the Euler angles leap somewhere that the rotation itself does not."""
    leaps = abs(np.diff(values[:, 3:], axis=0)).max(1)
    if mode not in channels.EULER_ORDERS or leaps.max() < 0.5:
        return False
    steps = np.linalg.norm(np.diff(channels.to_matrix(mode, values[:, 3:]), axis=0), axis=(1, 2))
    several = (abs(np.diff(values[:, 3:], axis=0)) > 0.25).sum(1) > 1
    return bool((several & (leaps >= 0.5) & (leaps > 2 * steps)).any())


def _key_frames(item: Item, first: int) -> set[int]:
    """The frames, counted from the first, where the animator has keys. New curves keep that timing."""
    curves = filter(None, (curve_of(item, channel) for channel in range(7)))
    return {round(frame) - first for curve in curves for frame in keys.read(curve)["co"][:, 0].tolist()}


def _without_still_ends(segments: Array, values: Array, tolerance: float, seeds: set[int]) -> Array:
    """Drop the segments before and after the animator's keys that only hold a value, as a curve does by itself."""
    ends = 2 * segments[:, :2].astype(int)
    low, high = min(seeds, default=np.inf), max(seeds, default=-np.inf)
    moves = [np.ptp(values[start : end + 1]) > tolerance / 2 for start, end in ends]
    keep = np.flatnonzero(moves | ((segments[:, 0] >= low) & (segments[:, 1] <= high)))
    return segments[keep[0] : keep[-1] + 1] if keep.size else segments[:1]
