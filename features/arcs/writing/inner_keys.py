"""The location and rotation keys of one arc, fitted to its angle curve."""

from dataclasses import dataclass
from enum import Enum, auto
from math import ceil, floor

import numpy as np
from bpy.types import FCurve

from ....animation import keys, tracks
from ....animation.keys import Keys
from ....core.arrays import CHANNELS, LOCATION, ROTATION, ChannelValues, Frames, Mask
from ....core.rotations import largest
from ....scene.naming import PIVOT_ANGLE
from ..arc import Arc
from ..channel_space import ChannelSpace
from ..motion import KeyedPose

_INSTANT = 1 / 32  # of a frame: too short to be seen, and long enough for Blender to keep two keys apart
_NEAR_POSE = 0.05  # of a frame. A sample that is nearer to a pose would only make the handles steep
_STILL = 1e-5  # a channel that changes by less over a whole arc needs no keys
PATH_TO_RADIUS = 4  # a slight turn about a far hinge is held to the tolerance of a circle this many paths wide


class Ending(Enum):
    """What an arc may do to the pose that it ends at."""

    RENUMBER = auto()  # give it other numbers for the same rotation, such as the negative of its quaternion
    KEEP_NUMBERS = auto()  # the curves step to its own numbers at the last instant, which does not show
    KEEP_KEYS = auto()  # and its handles stay too, so the last half frame is a straight line


@dataclass(frozen=True)
class TracedArc:
    end_values: ChannelValues
    fitted: dict[int, Keys]  # for each channel that moves, its keys from the one pose to the other
    passes_gimbal_lock: bool = False


@dataclass(frozen=True)
class Tracer:
    space: ChannelSpace
    angle_curve: FCurve
    angle_channel: int
    held: Mask | None  # the channels that are locked or driven
    child_reach: float  # how far away an error in the rotation is felt

    def trace(self, arc: Arc, start: KeyedPose, end: KeyedPose, ending: Ending) -> TracedArc:
        """Return the keys of the arc between two poses, whose keys are on the angle curve already.

        `ending` says what may be done to the pose `end`.
        """
        is_instant = end.frame - start.frame < 2 * _INSTANT
        if start.angle_key["interpolation"] == keys.CONSTANT or is_instant:
            return self._step(start, end)

        frames = sample_frames(start.frame, end.frame)
        values = self._values_at(frames, arc, start, end)
        tolerances = self._tolerances(arc, start, values)
        # The arc may reach the end rotation in other numbers than the pose has: a whole turn negates a quaternion.
        ends_in_other_numbers = bool((abs(values[-1] - end.values) > np.maximum(tolerances, _STILL))[ROTATION].any())

        end_values = end.values.copy()
        last_segment = keys.LINEAR if ending is Ending.KEEP_KEYS else keys.BEZIER
        if ends_in_other_numbers and ending is Ending.RENUMBER:
            end_values[ROTATION] = values[-1, ROTATION].astype(np.float32)
        elif ends_in_other_numbers:  # follow the arc until an instant before the pose, and then step to its numbers
            last_segment = keys.CONSTANT
            frames = np.insert(frames, -1, end.frame - _INSTANT)
            values = self._values_at(frames, arc, start, end)
        passes_gimbal_lock = self.angle_channel == PIVOT_ANGLE and tracks.passes_gimbal_lock(self.space.mode, values)

        values[0] = start.values
        values[-1] = end_values
        return TracedArc(end_values, self._fit(frames, values, tolerances, last_segment), passes_gimbal_lock)

    def _step(self, start: KeyedPose, end: KeyedPose) -> TracedArc:
        """Return keys that hold the start pose and jump to the end pose, for an arc with nothing to play in between."""
        changing = [each for each in self._other_channels() if abs(end.values[each] - start.values[each]) > _STILL]
        return TracedArc(end.values, {channel: flat_keys(start, end, channel) for channel in changing})

    def _other_channels(self) -> list[int]:
        return [channel for channel in CHANNELS if channel != self.angle_channel]

    def _values_at(self, frames: Frames, arc: Arc, start: KeyedPose, end: KeyedPose) -> ChannelValues:
        """Return the values that the arc has at these frames, from the angle that plays there."""
        angles = keys.evaluate(self.angle_curve, frames) - start.angle
        # The curve is in 32 bits, so the two ends are given their exact angles.
        angles[0] = 0
        angles[-1] = arc.angle
        if self.angle_channel == PIVOT_ANGLE:
            return self.space.trace(arc, start.values, end.values, angles, self.held)

        # The angle curve is the rotation, so only the location follows.
        values = end.values[:, None].repeat(len(frames), axis=1).T  # each channel is then one block of memory
        values[:, LOCATION] = self.space.trace_location(arc, start.values, end.values, angles)
        return values

    def _tolerances(self, arc: Arc, start: KeyedPose, values: ChannelValues) -> ChannelValues:
        """Return how far each channel's fitted curve may stray from `values`, which has the samples along the arc.

        The location may stray by a share of the radius. A slight turn about a far hinge has a huge radius and a short
        path, so the size of the path limits it.
        """
        path_size = float(np.ptp(values[:, LOCATION], axis=0).max())
        radius = min(self.space.radius(arc.hinge, start.values), PATH_TO_RADIUS * path_size)
        least_radius = self.space.least_radius_about(arc.hinge, start.values)
        if arc.is_tumble:  # it is seen against the floor, however far its origin is from that
            radius = 0.0
        world_radius = max(radius, least_radius) * float(largest(self.space.pose.rotation_space[0]))
        return tracks.tolerances(self.space.pose, values, world_radius, 0, self.child_reach)

    def _fit(
        self, frames: Frames, values: ChannelValues, tolerances: ChannelValues, last_segment: int
    ) -> dict[int, Keys]:
        """Return keys for each channel that moves, within its tolerance of `values`, which has a row for each frame.

        `last_segment` is the interpolation that leads to the end pose. Unless it is Bézier, that segment cannot follow
        the arc, so it is kept to the last step between the frames.
        """
        is_moving = np.ptp(values, axis=0) > np.minimum(tolerances / 2, _STILL)
        moving = [channel for channel in self._other_channels() if is_moving[channel]]
        if not moving:
            return {}

        is_whole = frames % 1 == 0
        # Keying on an inner key leaves no trace. With those of the rotation on half frames, keying always leaves one.
        may_be_key = np.array([~is_whole if channel >= ROTATION.start else is_whole for channel in moving])
        last = len(frames) - 1
        must_be_keys = sorted({0, last} if last_segment == keys.BEZIER else {0, last - 1, last})

        fitted = keys.fitted_at(frames, values.T[moving], tolerances[moving], may_be_key, must_be_keys)
        for found in fitted:
            found["interpolation"][-2] = last_segment
        return dict(zip(moving, fitted))


def sample_frames(first: float, last: float) -> Frames:
    """Return the two frames, and the whole and half frames between them."""
    between = np.arange(ceil(2 * (first + _NEAR_POSE)), floor(2 * (last - _NEAR_POSE)) + 1) / 2
    return np.concatenate([[first], between, [last]])


def flat_keys(start: KeyedPose, end: KeyedPose, channel: int) -> Keys:
    """Return level keys at two poses, for a channel that the arc between them does not move, or moves in one jump."""
    frames = np.array([start.frame, end.frame])
    found = keys.from_slopes(frames, np.array([start.values[channel], end.values[channel]]), np.zeros(1), np.zeros(1))
    if start.angle_key["interpolation"] == keys.CONSTANT:
        found["interpolation"][0] = keys.CONSTANT
    return found
