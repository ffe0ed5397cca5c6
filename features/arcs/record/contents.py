"""What a record of arcs holds, whichever format it was stored in. Playing the action does not need it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from bpy.types import Object

from ....animation import keys
from ....animation.keys import Key, Keys
from ....core.arrays import (
    CHANNELS,
    LOCATION,
    ROTATION,
    ROTATION_CHANNELS,
    ChannelValues,
    Floats,
    Frames,
    Mask,
    Vectors,
)
from ....core.rotations import length
from ....core.tolerances import EXACT, FLOAT32_NOISE
from ....pivots import own_points
from ....scene.naming import PIVOT_ANGLE, Item
from ..motion import KeyedPose, Motion

_SPANNED_POINTS = (0, 1, -2, -1)  # the indices of the points that tell a size
_SAME_SPAN = 1e-3  # of the longest


class KeyStyle(NamedTuple):
    """What the Interpolation and Handle Type menus set on a key, in Blender's numbers."""

    interpolation: int
    left_handle: int
    right_handle: int

    @staticmethod
    def of(key: Key) -> "KeyStyle":
        return KeyStyle(int(key["interpolation"]), int(key["handle_left_type"]), int(key["handle_right_type"]))

    @staticmethod
    def of_each(found: Keys) -> list["KeyStyle"]:
        return list(map(KeyStyle._make, found[["interpolation", *keys.TYPES]].tolist()))


@dataclass(frozen=True)
class WrittenCurve:
    """What was written on the arcs of one fitted channel."""

    key_count: int  # of the whole curve
    heights: Floats  # the values of the keys and of their handles, sorted, in 32 bits
    points: Floats | None = None  # a row for each key: its frame, value and two handles. Older records have none

    @property
    def frames(self) -> Frames:
        return self.points[:, 0]

    @property
    def values(self) -> Floats:
        return self.points[:, 1]

    @property
    def handles(self) -> Floats:
        """The heights of the left handles, and those of the right ones."""
        return self.points[:, 2:].T


@dataclass(frozen=True)
class Size:
    """How large a target was when its arcs were written. Its hinges are where that scale put them."""

    scale: Vectors
    spans: Vectors  # from its first point to a few others. Apply Scale multiplies them, and a new origin leaves them

    @staticmethod
    def of(item: Item, scale: Vectors) -> "Size":
        _, picked = own_points.count_and_pick(item, _SPANNED_POINTS) if isinstance(item, Object) else (0, [])
        points = np.array(picked, float).reshape(-1, 3)
        return Size(scale, points[1:] - points[:1])

    def scale_in_terms_of(self, now: "Size") -> Vectors | None:
        """Return the scale that would give the target this size now. It is 1 once the old scale has been applied.

        It is None if the shape has changed and the scale has become 1, which Apply Scale may or may not have done.
        """
        if now._has_spans(self.spans):
            return self.scale
        if now._has_spans(self.spans * self.scale):
            return np.ones(3)
        return None if (now.scale == 1).all() and (self.scale != 1).any() else self.scale

    def _has_spans(self, spans: Vectors) -> bool:
        tolerance = _SAME_SPAN * abs(spans).max(initial=0)
        return self.spans.shape == spans.shape and np.allclose(self.spans, spans, rtol=0, atol=tolerance)


@dataclass(frozen=True)
class ArcRecord:
    motion: Motion
    styles: Sequence[KeyStyle | None]  # of each pose's key on the angle curve, if it had one
    keyed_channels: Sequence[Sequence[int]]  # those that had a key, at each pose that has a style
    rotation_mode: str
    written_curves: dict[int, WrittenCurve]  # by fitted channel
    digest: int  # of all the keys
    generated_poses: Sequence[int] | None = None  # those that had a generated key. An older record does not say
    size: Size | None = None  # an older record does not say
    had_angle_curve: bool = True  # format 2 had none, unless an Euler channel serves as one

    @cached_property
    def pose_values(self) -> ChannelValues:
        return np.array([pose.values for pose in self.motion.poses])

    @cached_property
    def is_on_hinge(self) -> Mask:
        """Which poses `Motion.is_on_hinge` holds for."""
        return np.array([self.motion.is_on_hinge(index) for index in range(len(self.motion.poses))])

    def is_retimed(self, frames: Frames) -> bool:
        """Return whether a recorded pose of the arcs has left its frame. `frames` has those that have keys now."""
        return bool((keys.index_of(frames, self.motion.frames[self.is_on_hinge]) < 0).any())

    @cached_property
    def rounding(self) -> float:
        """How far the Graph Editor may change a value that it only scales in time. Allow for it only if `is_retimed`.

        It works from the middle of all the selected keys, with angles in degrees, so a small value loses digits.
        """
        angles = [pose.angle or 0.0 for pose in self.motion.poses]
        largest_angle = max(abs(self.pose_values[:, ROTATION]).max(), *map(abs, angles))
        return FLOAT32_NOISE * float(max(abs(self.pose_values[:, LOCATION]).max(), np.degrees(largest_angle)))

    def has_on_frame(self, pose: KeyedPose) -> bool:
        """Return whether a pose is still on the frame of the recorded pose that it comes from."""
        return abs(pose.frame - self.motion.poses[pose.old_index].frame) < keys.SAME_KEY


def checked(record: ArcRecord) -> ArcRecord:
    """Return the record if all of its numbers make sense, and otherwise raise `ValueError`."""
    motion = record.motion
    angles = [pose.angle for pose in motion.poses if pose.angle is not None]
    arc_angles = [arc.angle for _, _, arc in motion.arcs()]
    numbers: list[Any] = [motion.frames, angles, arc_angles, record.pose_values]
    numbers += [[hinge.point for hinge in motion.hinges]]
    is_sound = (
        all(np.isfinite(each).all() for each in numbers)
        and all(abs(length(hinge.axis) - 1) < EXACT for hinge in motion.hinges)
        and len(motion.poses) > 0
        and len(motion.hinges) > 0
        and not motion.is_arc[-1]
        and (np.diff(motion.frames) > 0).all()
        and all(start.angle is not None and end.angle is not None for start, end, _ in motion.arcs())
        and motion.angle_channel in (*ROTATION_CHANNELS, PIVOT_ANGLE)
        and set(record.written_curves) <= set(CHANNELS)
    )
    if not is_sound:
        raise ValueError("the record's numbers make no sense")
    return record
