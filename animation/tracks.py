"""A target's values at every half frame, and the keys that follow them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from bpy.types import FCurve

from ..core import channels
from ..core.arrays import CHANNEL_COUNT, CHANNELS, LOCATION, ROTATION, ChannelValues, Floats, Indices
from ..core.pose import Pose
from ..core.rotations import largest
from ..core.tolerances import EXACT, FLOAT32_NOISE, ON_HINGE
from ..scene.naming import Item
from . import keys, splicing
from .clips import Clip, curve_of
from .edits import Edits
from .fitting import SAMPLES_PER_FRAME, SEGMENT_END, SEGMENT_START, Segments, fit

GIMBAL_LOCK = (
    "its Euler angles pass gimbal lock, so it may stray between frames. Whole frames are exact. "
    "Quaternion rotation avoids this"
)

# The world matrix may be off by `EXACT` times the radius of the turn. The errors of several channels add up, so each
# gets only a share of that.
SHARE_OF_PROMISE = 0.25
_LOCATION_SHARE = 3e-5  # for each unit of the radius
_ROTATION_SHARE = SHARE_OF_PROMISE * EXACT  # radians
_LOCATION_NOISE = 3e-7  # for each unit of the largest coordinate: 32-bit keys cannot be fitted more closely
_ROTATION_NOISE = 5e-7  # radians, for the same reason
_ROUNDINGS = 4  # that a pivot goes through on its way from the world to a target's channels
_LEAST_PARENT_SCALE = 1e-9  # so that a parent which is scaled to zero divides nothing by zero

# In radians for each half frame. At gimbal lock, two Euler angles leap at once and all but cancel.
_LEAP = 0.5  # the larger of them changes by at least this
_SECOND_LEAP = 0.25  # the other changes by more than this
_LEAP_RATIO = 2  # and the leap is over this many times the change of the rotation matrix


@dataclass
class Track:
    """One target over a range of frames: how it plays now, and the values that its new keys should give."""

    item: Item
    rows: Indices  # its rows among all the targets and times
    pose: Pose  # at each time, as it plays before it gets its keys
    new: ChannelValues  # at each time
    tolerances: ChannelValues  # how far the fitted curve of each channel may stray
    clip: Clip = ()  # where its keys go

    @property
    def old(self) -> ChannelValues:
        """The values at each time before it gets its keys."""
        return self.pose.values

    def curve(self, channel: int) -> FCurve | None:
        """Return the F-curve that the channel has now, if it has one."""
        return curve_of(self.item, channel, self.clip)

    def curves(self) -> list[FCurve]:
        """Return the F-curves that its location and rotation have now."""
        curves = (self.curve(channel) for channel in CHANNELS)
        return [curve for curve in curves if curve is not None]

    @cached_property
    def changed_channels(self) -> list[int]:
        """The channels that need new keys, since their old values would use up half of their tolerance or more."""
        changes = abs(self.new.astype(np.float32) - self.old).max(0)

        # Far from the origin the tolerances are wide, but a change that shows beside the largest one still counts.
        noticeable = EXACT * abs(self.new - self.old).max() + _LOCATION_SHARE
        least_changes = np.minimum(self.tolerances, noticeable) / 2
        return np.flatnonzero(changes > least_changes).tolist()


def least_radius(radius: float, reach: float) -> float:
    """Return the radius that tolerances stop shrinking at, for an origin that is this far from its hinge.

    That is 1, or for a small part the width of the circle. An origin that is on the hinge, but for the rounding of
    coordinates as large as `reach`, says nothing of the part's size.
    """
    is_on_hinge = radius <= ON_HINGE + FLOAT32_NOISE * _ROUNDINGS * reach
    return 1.0 if is_on_hinge else min(1.0, 2 * radius)


def tolerances(
    pose: Pose, new: ChannelValues, radius: float, reach: float, carried_distance: float = 1.0
) -> ChannelValues:
    """Return how far each channel's fitted curve may stray from `new`, for the world matrix to stay exact.

    `radius` is the target's distance from the axis, and `reach` the largest coordinate involved. `carried_distance` is
    how far away the things are that it carries, since an error in its rotation grows with that distance.
    """
    world_tolerance = _LOCATION_SHARE * radius + _LOCATION_NOISE * reach
    # At worst, the errors of all three location channels add up in one world coordinate, scaled by the parent.
    world_errors_per_unit = abs(pose.location_space).sum(-1)
    parent_scale = max(world_errors_per_unit.max(), _LEAST_PARENT_SCALE)

    own_size = largest(pose.world[:, :3, :3]).max()
    longest_arm = max(carried_distance, own_size)
    # A change to a quaternion's part, or to an axis, turns the target by up to twice as much.
    radians_per_unit = 1 if pose.modes[0] in channels.EULER_ORDERS else 2

    result = np.empty(CHANNEL_COUNT)
    result[LOCATION] = world_tolerance / parent_scale
    result[ROTATION] = max(_ROTATION_SHARE / longest_arm / radians_per_unit, _ROTATION_NOISE)
    return result + FLOAT32_NOISE * abs(new).max(0)


def write_fitted(edits: Edits, track: Track, first: int, whole: bool = False) -> None:
    """Fit keys to the changed channels, from the frame `first` on.

    With `whole`, they replace all of each curve. Otherwise they replace just the keys in their range.
    """
    if not track.changed_channels:
        return

    key_frames = _existing_key_frames(track, first)
    samples = track.new.T[track.changed_channels]
    fitted = fit(samples, track.tolerances[track.changed_channels], seeds=key_frames)
    for channel, values, segments in zip(track.changed_channels, samples, fitted):
        if whole:
            segments = _without_still_ends(segments, values, track.tolerances[channel], key_frames)
        new_keys = keys.from_segments(segments, values, first)

        curve = track.curve(channel)
        if curve is not None and not whole:
            new_keys = splicing.splice(curve, new_keys)
        edits.set_keys(track.item, channel, new_keys, track.clip)


def passes_gimbal_lock(mode: str, values: ChannelValues) -> bool:
    """Return whether Euler angles, given at each half frame, leap somewhere that the rotation itself does not."""
    if mode not in channels.EULER_ORDERS:
        return False
    angle_steps = abs(np.diff(values[:, ROTATION], axis=0))
    largest_steps = angle_steps.max(1)
    is_leap = (largest_steps >= _LEAP) & ((angle_steps > _SECOND_LEAP).sum(1) > 1)
    if not is_leap.any():
        return False

    matrices = channels.to_matrix(mode, values[:, ROTATION])
    matrix_steps = np.linalg.norm(np.diff(matrices, axis=0), axis=(1, 2))
    return bool((is_leap & (largest_steps > _LEAP_RATIO * matrix_steps)).any())


def _existing_key_frames(track: Track, first: int) -> set[int]:
    """Return the frames, counted from `first`, where the animator has keys. New curves keep that timing."""
    key_frames: set[int] = set()
    for curve in track.curves():
        frames = keys.read(curve)["co"][:, 0].tolist()
        key_frames.update(round(frame) - first for frame in frames)
    return key_frames


def _without_still_ends(segments: Segments, values: Floats, tolerance: float, key_frames: set[int]) -> Segments:
    """Return the segments without those at either end that only hold a value, outside the animator's own keys.

    A curve holds its first and last values by itself, so keys there would only be clutter.
    """
    starts = segments[:, SEGMENT_START]
    ends = segments[:, SEGMENT_END]
    first_key = min(key_frames, default=np.inf)
    last_key = max(key_frames, default=-np.inf)
    is_between_keys = (starts >= first_key) & (ends <= last_key)

    first_samples = SAMPLES_PER_FRAME * starts.astype(int)
    last_samples = SAMPLES_PER_FRAME * ends.astype(int)
    value_ranges = np.array([np.ptp(values[first : last + 1]) for first, last in zip(first_samples, last_samples)])
    is_moving = value_ranges > tolerance / 2

    needed = np.flatnonzero(is_moving | is_between_keys)
    if not needed.size:
        return segments[:1]  # a curve needs some key to hold its value
    return segments[needed[0] : needed[-1] + 1]
