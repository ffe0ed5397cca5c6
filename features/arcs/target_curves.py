"""The F-curves of one target in one action, as they are now."""

from zlib import crc32

import numpy as np
from bpy.types import Action

from ...animation import keys
from ...animation.clips import Clip, curve_of, user_of
from ...animation.keys import Keys
from ...core.arrays import CHANNELS, ChannelValues, Frames, Indices
from ...scene import actions
from ...scene.naming import PIVOT_ANGLE, Item
from .channel_space import ChannelSpace

ALL_CHANNELS = (*CHANNELS, PIVOT_ANGLE)

# Blender's automatic handles pass a change all along a curve, fading as it goes. The angle moves by less than half
# of what a handle does, so a change below this many radians is no reason to fit an arc again.
_HANDLE_STEP = 2e-5

_NUMBERS_PER_SEGMENT = 8 + len(keys.STYLE)  # a frame and a value for its two keys and two handles, then its style
_MIXING_PRIME = 0x9E37_79B1  # near 2³² over the golden ratio, so its powers have well-mixed bits
_HIGH_BITS_SHIFT = 15
_POWERS = np.full(len(ALL_CHANNELS) * _NUMBERS_PER_SEGMENT, _MIXING_PRIME, np.uint32).cumprod(dtype=np.uint32)
_FACTORS = _POWERS.reshape(len(ALL_CHANNELS), _NUMBERS_PER_SEGMENT)  # one for each number of each channel


class TargetCurves:
    """The seven transform channels and the Pivot Angle, by channel number. A channel may have no curve."""

    def __init__(self, item: Item, clip: Clip = ()) -> None:
        self.item = item
        self.clip = clip
        self.curves = [curve_of(item, channel, clip) for channel in ALL_CHANNELS]
        self.keys = [keys.read(curve) for curve in self.curves]

    @property
    def user(self) -> actions.User | None:
        """What plays the action: a strip, or the owner's animation data."""
        return user_of(self.item, self.clip)

    @property
    def action(self) -> Action | None:
        return self.user.action if self.user else None

    def read_again(self, channel: int, written: Keys | None = None) -> None:
        """Bring one channel up to date after its curve was edited.

        `written` has the keys that the edit set, if they are known. Blender leaves free handles where they are put, so
        keys that have only those need not be read back.
        """
        self.curves[channel] = curve_of(self.item, channel, self.clip)
        is_known = written is not None and keys.are_free(written).all()
        self.keys[channel] = written if is_known else keys.read(self.curves[channel])

    def forget(self, channel: int) -> None:
        """Take a channel to have no curve, since that is about to be removed."""
        self.curves[channel] = None
        self.keys[channel] = keys.read(None)

    def played(self, frames: Frames, space: ChannelSpace) -> ChannelValues:
        """Return the values at these frames. A channel with no curve keeps the value that it has now."""
        values = np.tile(space.pose.values[0], (len(frames), 1))
        for channel in CHANNELS:
            if self.curves[channel] is not None:
                values[:, channel] = keys.evaluate(self.curves[channel], frames)
        return values

    def pose_frames(self) -> Frames:
        """Return the frames of the transform keys that no tool has generated."""
        posed = [found[found["type"] != keys.GENERATED] for found in self.keys[:PIVOT_ANGLE]]
        return keys.distinct(np.concatenate([keys.frames_of(found) for found in posed]))

    def generated_frames(self) -> Frames:
        """Return the frames of the transform keys that a tool has generated, in order. Some may occur twice."""
        of_each = [found["co"][found["type"] == keys.GENERATED, keys.FRAME] for found in self.keys[:PIVOT_ANGLE]]
        return np.sort(np.concatenate(of_each)).astype(float)

    def digest(self) -> int:
        """Return a number that changes with the keys and the rotation mode, but not with the selection."""
        number = crc32(self.item.rotation_mode.encode())
        for found in self.keys:
            unselected = found.copy()
            for name in keys.SELECTION:
                unselected[name] = False
            number = crc32(b"|" + unselected.tobytes(), number)
        return number

    def stretch_digests(self, pose_frames: Frames, angle_channel: int) -> Indices:
        """Return a digest for each pose, of the keys from it to the next. It changes when their shape does.

        It is the sum of the digests of the segments that start in that stretch. Flat curves are left out, except for
        the angle curve.
        """
        total = np.zeros(len(pose_frames), np.uint32)
        for channel, found in enumerate(self.keys):
            if len(found) < 2 or (channel != angle_channel and keys.is_still(found)):
                continue
            segments = _segment_numbers(found, is_angle=channel == angle_channel)
            digests = (segments * _FACTORS[channel]).sum(1, dtype=np.uint32)
            stretch_of_segment = pose_frames.searchsorted(keys.frames_of(found)[:-1] + keys.SAME_KEY) - 1
            is_in_stretch = stretch_of_segment >= 0  # it is -1 before the first pose
            np.add.at(total, stretch_of_segment[is_in_stretch], digests[is_in_stretch])
        return total


def _segment_numbers(found: Keys, is_angle: bool) -> Indices:
    """Return a row for each segment of a curve, with the bits of all that shapes it.

    If it `is_angle`, its handles are rounded, since Blender moves them slightly at each change far away.
    """
    starts, ends = found[:-1], found[1:]
    handles = np.concatenate([starts["handle_right"] - starts["co"], ends["handle_left"] - ends["co"]], axis=1)
    if is_angle:
        handles = np.round(handles / _HANDLE_STEP) + 0.0  # which makes -0 into 0
    style = np.stack([starts[name] for name in keys.STYLE], axis=1)
    bits = np.concatenate([starts["co"], ends["co"], handles, style], axis=1).astype(np.float32).view(np.uint32)
    # Small whole numbers differ only in their high bits, which a product would drop.
    return bits ^ (bits >> _HIGH_BITS_SHIFT)
