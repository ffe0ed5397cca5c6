"""A target's motion as the animator thinks of it: poses, and the stretches between them.

None of these is changed once it is made. Each step of a refit returns new ones.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Flag, auto
from functools import cached_property

import numpy as np

from ...animation import keys
from ...animation.keys import Key, Keys
from ...core.arrays import ChannelValues, Frames, Mask
from .arc import Arc, Hinge
from .easing import Ease


class Edit(Flag):
    """Which half of a pose has changed since the record was written. The other follows it, unless both have."""

    NONE = 0  # though it may have been moved in time
    VALUES = auto()  # its location and rotation, as by posing the target and keying it
    ANGLE = auto()  # its key on the angle curve


@dataclass(frozen=True, slots=True, eq=False)
class KeyedPose:
    """A frame at which the user has keys."""

    frame: float
    values: ChannelValues
    angle: float | None = None  # what the angle curve plays here
    angle_key: Key | None = None  # its key on the angle curve
    follows_timing: bool = False  # that key's free handles are the add-on's, and are kept a third of their arc long
    delay: int = 0  # the frames by which Stagger put the turn that starts here after the first of its row
    old_index: int | None = None  # in the record, of the pose that it is or was made from. None for a new one
    edit: Edit = Edit.NONE

    @property
    def is_unedited(self) -> bool:
        """Whether it is a recorded pose, which has at most been moved or copied in time."""
        return self.old_index is not None and self.edit is Edit.NONE

    @property
    def has_new_values(self) -> bool:
        return Edit.VALUES in self.edit

    @property
    def has_new_angle(self) -> bool:
        return Edit.ANGLE in self.edit


@dataclass(frozen=True, slots=True)
class Stretch:
    """The way from one pose to the next."""

    arc: Arc | None = None  # None where it plays as Blender's own keys do
    ease: Ease | None = None  # a shape that the angle curve is yet to be given
    digest: int | None = None  # of the keys that were fitted to the arc. None where it needs new ones
    has_lost_arc: bool = False  # it was an arc, whose keys are yet to be taken out

    def flipped(self) -> "Stretch":
        """Return the same arc and ease, with the angle counted the other way."""
        return replace(self, arc=self.arc.flipped(), ease=self.ease and self.ease.flipped())


PLAIN = Stretch()


@dataclass(frozen=True)
class Motion:
    """The poses of one target in one action, in the order of their frames."""

    poses: Sequence[KeyedPose]
    stretches: Sequence[Stretch]  # one from each pose. That from the last is plain
    angle_channel: int | None = None  # an Euler channel or `PIVOT_ANGLE`. None until there is an arc
    hinges: Sequence[Hinge] = ()  # that it has turned about, the latest first
    deleted_frames: Sequence[float] = ()  # of poses whose remaining keys are to go too

    @staticmethod
    def plain(poses: Sequence[KeyedPose]) -> "Motion":
        return Motion(poses, [PLAIN] * len(poses))

    @cached_property
    def frames(self) -> Frames:
        return np.array([pose.frame for pose in self.poses], float)

    @cached_property
    def is_arc(self) -> Mask:
        """Which stretches are arcs."""
        return np.array([stretch.arc is not None for stretch in self.stretches], bool)

    @property
    def has_arcs(self) -> bool:
        return bool(self.is_arc.any())

    @property
    def has_tumbles(self) -> bool:
        return any(arc.is_tumble for _, _, arc in self.arcs())

    def arcs(self) -> Iterator[tuple[KeyedPose, KeyedPose, Arc]]:
        """Yield the start pose, the end pose and the arc of each stretch that is one."""
        for start, end, stretch in zip(self.poses, self.poses[1:], self.stretches):
            if stretch.arc is not None:
                yield start, end, stretch.arc

    def arc_after(self, index: int) -> Arc | None:
        """Return the arc that starts at this pose."""
        return self.stretches[index].arc

    def arc_before(self, index: int) -> Arc | None:
        """Return the arc that ends at this pose."""
        return self.stretches[index - 1].arc if index > 0 else None

    def span_after(self, index: int) -> float:
        """Return how many frames it is from this pose to the next."""
        return self.poses[index + 1].frame - self.poses[index].frame

    def is_on_arc(self, index: int) -> bool:
        """Return whether an arc starts or ends at this pose."""
        return self.arc_after(index) is not None or self.arc_before(index) is not None

    def is_on_hinge(self, index: int) -> bool:
        """Return whether an arc starts or ends at the pose, or it is the only pose.

        When the user deletes all poses but one, that pose keeps its hinge for the arcs that it may get again.
        """
        return self.is_on_arc(index) or len(self.poses) == 1

    def index_at(self, frame: float) -> int | None:
        """Return the index of the pose on this frame, if there is one."""
        index = int(keys.index_of(self.frames, np.array(frame)))
        return None if index < 0 else index

    def angle_keys(self) -> Keys:
        """Return a copy of the keys that the poses have on the angle curve."""
        return np.array([pose.angle_key for pose in self.poses if pose.angle_key is not None], keys.KEY)

    def with_poses(self, by_index: Mapping[int, KeyedPose]) -> "Motion":
        """Return the motion with these poses in place of its own."""
        return replace(self, poses=[by_index.get(index, pose) for index, pose in enumerate(self.poses)])

    def with_delay(self, frame: float, delay: int) -> "Motion":
        """Return the motion in which the pose on this frame has this delay."""
        index = self.index_at(frame)
        pose = self.poses[index]
        return self if pose.delay == delay else self.with_poses({index: replace(pose, delay=delay)})

    def with_stretches(self, by_index: Mapping[int, Stretch]) -> "Motion":
        """Return the motion with these stretches in place of its own."""
        return replace(self, stretches=[by_index.get(index, each) for index, each in enumerate(self.stretches)])

    def with_angle_keys(self, angle_keys: Keys) -> "Motion":
        """Return the motion in which the poses have these keys of the angle curve, and their values as angles.

        Each pose takes the key on its frame. One that finds none there has no key and no angle.
        """
        places = keys.index_of(keys.frames_of(angle_keys), self.frames).tolist()
        angles = keys.values_of(angle_keys).tolist()
        own_keys = angle_keys.copy()
        poses = [
            replace(pose, angle=angles[place], angle_key=own_keys[place])
            if place >= 0
            else replace(pose, angle=None, angle_key=None)
            for pose, place in zip(self.poses, places)
        ]
        return replace(self, poses=poses)

    def only(self, indices: Sequence[int]) -> "Motion":
        """Return the motion with just these poses, and the stretch from each."""
        poses = [self.poses[index] for index in indices]
        return replace(self, poses=poses, stretches=[self.stretches[index] for index in indices])

    def spliced(self, old: slice, poses: Iterable[KeyedPose], stretches: Iterable[Stretch]) -> "Motion":
        """Return the motion with these poses, and the stretch from each, in place of those at the indices `old`."""
        return replace(
            self,
            poses=[*self.poses[: old.start], *poses, *self.poses[old.stop :]],
            stretches=[*self.stretches[: old.start], *stretches, *self.stretches[old.stop :]],
        )


def old_indices_around(poses: Sequence[KeyedPose], first: int, last: int) -> tuple[int | None, int | None]:
    """Return the old indices of the nearest poses that have one: at or before `first`, and at or after `last`."""
    before = (poses[index].old_index for index in range(first, -1, -1))
    after = (poses[index].old_index for index in range(last, len(poses)))
    return _first_known(before), _first_known(after)


def _first_known(old_indices: Iterator[int | None]) -> int | None:
    return next((old_index for old_index in old_indices if old_index is not None), None)
