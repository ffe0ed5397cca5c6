"""A target's motion as the animator thinks of it: poses, and the arcs between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...animation import keys
from ...animation.keys import Key, Keys
from ...core.arrays import ChannelValues, Frames
from .arc import Arc, Hinge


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
class Ease:
    """A shape for the angle curve between two poses. The speeds are in radians a frame."""

    interpolation: int
    easing: int
    start_speed: float
    end_speed: float

    def flipped(self) -> "Ease":
        """Return the same shape for an angle that is counted the other way."""
        return Ease(self.interpolation, self.easing, -self.start_speed, -self.end_speed)


@dataclass(slots=True, eq=False)
class KeyedPose:
    """A frame at which the user has keys, and the stretch that starts there."""

    frame: float
    values: ChannelValues
    angle: float | None = None  # what the angle curve plays here
    angle_key: Key | None = None  # its key on the angle curve
    style: KeyStyle | None = None  # of that key, as it was last written
    keyed_channels: Sequence[int] = ()  # those that had a key here, when it was last written
    follows_timing: bool = (
        False  # the free handles of that key are the add-on's, and are kept a third of their stretch long
    )

    # How it compares with the record.
    origin: int | None = None  # the recorded pose that it is, or was made from
    is_posed: bool = False  # the user has keyed new values here, and the angle follows them
    is_turned: bool = False  # the user has changed the angle here, and the values follow it
    is_off_hinge: bool = False  # so an arc beside it has been given a new one

    # The stretch to the next pose.
    arc: Arc | None = None  # None where it plays as Blender's own keys do
    ease: Ease | None = None  # a shape that the angle curve is yet to be given
    digest: int | None = None  # of the keys that were fitted to this arc. None where it needs new ones
    has_lost_arc: bool = False

    @property
    def is_changed(self) -> bool:
        return self.is_posed or self.is_turned

    def set_arc(self, arc: Arc | None) -> None:
        self.arc = arc
        self.digest = None


@dataclass
class Motion:
    """The poses of one target in one action, in the order of their frames."""

    poses: list[KeyedPose]
    angle_channel: int | None = None  # an Euler channel or `PIVOT_ANGLE`. None until there is an arc
    hinges: list[Hinge] = field(default_factory=list)  # that it has turned about, the latest first
    deleted_frames: list[float] = field(default_factory=list)  # of poses whose remaining keys are to go too

    @property
    def frames(self) -> Frames:
        return np.array([pose.frame for pose in self.poses], float)

    @property
    def has_arcs(self) -> bool:
        return any(pose.arc is not None for pose in self.poses)

    def arcs(self) -> Iterator[tuple[KeyedPose, KeyedPose]]:
        """Yield the two poses of each arc."""
        return ((start, end) for start, end in pairwise(self.poses) if start.arc is not None)

    def arc_before(self, index: int) -> Arc | None:
        """Return the arc that ends at this pose."""
        return self.poses[index - 1].arc if index > 0 else None

    def is_on_arc(self, index: int) -> bool:
        """Return whether an arc starts or ends at this pose."""
        return self.poses[index].arc is not None or self.arc_before(index) is not None

    def is_on_hinge(self, index: int) -> bool:
        """Return whether the pose is on an arc, or is the one pose that is left of them."""
        return self.is_on_arc(index) or len(self.poses) == 1

    def index_at(self, frame: float) -> int | None:
        """Return the index of the pose on this frame, if there is one."""
        index = int(keys.index_of(self.frames, np.array(frame)))
        return None if index < 0 else index

    def origins_around(self, first: int, last: int) -> tuple[int | None, int | None]:
        """Return the origins of the nearest poses that have one: at or before `first`, and at or after `last`."""
        before = (self.poses[index].origin for index in range(first, -1, -1))
        after = (self.poses[index].origin for index in range(last, len(self.poses)))
        return _first_known(before), _first_known(after)

    def take_angle_keys(self, angle_keys: Keys) -> None:
        """Give each pose the key that is on its frame, if there is one."""
        places = keys.index_of(keys.frames_of(angle_keys), self.frames).tolist()
        angles = keys.values_of(angle_keys).tolist()
        for pose, place in zip(self.poses, places):
            pose.angle_key = angle_keys[place] if place >= 0 else None
            pose.angle = angles[place] if place >= 0 else None


def _first_known(origins: Iterator[int | None]) -> int | None:
    return next((origin for origin in origins if origin is not None), None)
