"""The record: what was last written for a target, so that a later change is seen and not guessed.

It is JSON, in a custom property of the action, and playing the action does not need it. docs/arcs.md has the layout.
"""

import json
from base64 import b64decode, b64encode
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ....animation.keys import SAME_KEY, index_of
from ....core.arrays import CHANNEL_COUNT, CHANNELS, LOCATION, ROTATION, ROTATION_CHANNELS, Floats, Frames
from ....core.rotations import length
from ....core.tolerances import EXACT, FLOAT32_NOISE
from ....scene import actions, naming
from ....scene.naming import PIVOT_ANGLE
from ....scene.store import Fields, Layout
from ..arc import Arc, Hinge
from ..motion import KeyedPose, KeyStyle, Motion
from ..target_curves import TargetCurves

_NUMBERS_PER_KEY = 4
_MOST_UNUSED_HINGES = 4  # kept after their last arc is gone, since a pose that is keyed in two steps leaves its hinge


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


@dataclass
class ArcRecord:
    motion: Motion
    rotation_mode: str
    written: dict[int, WrittenCurve] = field(default_factory=dict)  # by channel
    digest: int = 0  # of all the keys
    had_angle_curve: bool = True  # format 2 had none, unless an Euler channel serves as one

    def is_retimed(self, frames: Frames) -> bool:
        """Return whether any pose of the arcs is no longer among these frames."""
        return bool((index_of(frames, self._frames_on_hinges) < 0).any())

    @cached_property
    def _frames_on_hinges(self) -> Frames:
        return self.motion.frames[[self.motion.is_on_hinge(index) for index in range(len(self.motion.poses))]]

    @cached_property
    def rounding(self) -> float:
        """How far the Graph Editor may change a value that it only scales in time. Allow for it only if `is_retimed`.

        It works from the middle of all the selected keys, with angles in degrees, so a small value loses digits.
        """
        values = np.array([pose.values for pose in self.motion.poses])
        angles = [pose.angle or 0.0 for pose in self.motion.poses]
        largest_angle = max(abs(values[:, ROTATION]).max(), *map(abs, angles))
        return FLOAT32_NOISE * float(max(abs(values[:, LOCATION]).max(), np.degrees(largest_angle)))

    def has_on_frame(self, pose: KeyedPose) -> bool:
        """Return whether a pose is on the frame of the recorded pose that it comes from."""
        return abs(pose.frame - self.motion.poses[pose.origin].frame) < SAME_KEY


def from_fields(stored: Fields) -> ArcRecord:
    hinges = [_hinge_from(each) for each in stored["hinges"]]
    values = np.array([each["values"] for each in stored["poses"]], float).reshape(-1, CHANNEL_COUNT)
    poses = [_pose_from(each, row, hinges) for each, row in zip(stored["poses"], values, strict=True)]
    written = {int(channel): _written_from(each) for channel, each in stored["written"].items()}
    motion = Motion(poses, int(stored["angle_channel"]), hinges)
    return checked(ArcRecord(motion, str(stored["rotation_mode"]), written, int(stored["digest"])))


LAYOUT = Layout(3, from_fields, if_newer="its arcs were made by a later version of Pivot Rotate. Update the add-on")


def values_in(text: str) -> Floats:
    """Return the values of the keys and handles that a stored record tells of."""
    stored = json.loads(text)
    of_poses = np.array([pose["values"] for pose in stored["poses"]], float).ravel()
    return np.concatenate([of_poses, *(_unpacked(each["heights"]) for each in stored["written"].values())])


def checked(record: ArcRecord) -> ArcRecord:
    """Return the record if all of its numbers make sense, and otherwise raise `ValueError`."""
    motion = record.motion
    angles = [pose.angle for pose in motion.poses if pose.angle is not None]
    arc_angles = [start.arc.angle for start, _ in motion.arcs()]
    numbers: list[Any] = [motion.frames, angles, arc_angles, [pose.values for pose in motion.poses]]
    numbers += [[hinge.point for hinge in motion.hinges]]
    is_sound = (
        all(np.isfinite(each).all() for each in numbers)
        and all(abs(length(hinge.axis) - 1) < EXACT for hinge in motion.hinges)
        and len(motion.poses) > 0
        and len(motion.hinges) > 0
        and motion.poses[-1].arc is None
        and (np.diff(motion.frames) > 0).all()
        and all(start.angle is not None and end.angle is not None for start, end in motion.arcs())
        and motion.angle_channel in (*ROTATION_CHANNELS, PIVOT_ANGLE)
        and set(record.written) <= set(CHANNELS)
    )
    if not is_sound:
        raise ValueError("the record's numbers make no sense")
    return record


def to_text(record: ArcRecord, curves: TargetCurves) -> str:
    """Return the record as it is stored. Each hinge is listed once, and the poses name it by number."""
    motion = record.motion
    in_use = dict.fromkeys(start.arc.hinge for start, _ in motion.arcs())
    unused = [hinge for hinge in motion.hinges if hinge not in in_use][:_MOST_UNUSED_HINGES]
    numbers = {hinge: number for number, hinge in enumerate([*in_use, *unused])}
    stored = {
        "slot": actions.slot_number(curves.user),
        "path": naming.prefix_of(curves.item),
        "digest": record.digest,
        "rotation_mode": record.rotation_mode,
        "angle_channel": motion.angle_channel,
        "hinges": [_hinge_as_json(hinge) for hinge in numbers],
        "poses": [_pose_as_json(pose, numbers) for pose in motion.poses],
        "written": {channel: _written_as_json(each) for channel, each in record.written.items()},
    }
    return LAYOUT.to_text(stored)


def _hinge_as_json(hinge: Hinge) -> dict[str, object]:
    return {"point": hinge.point.tolist(), "axis": hinge.axis.tolist(), "keep_orientation": hinge.keep_orientation}


def _hinge_from(stored: dict[str, Any]) -> Hinge:
    point = np.array(stored["point"], float).reshape(3)
    axis = np.array(stored["axis"], float).reshape(3)
    return Hinge(point, axis, bool(stored["keep_orientation"]))


def _pose_as_json(pose: KeyedPose, hinge_numbers: dict[Hinge, int]) -> dict[str, object]:
    stored: dict[str, object] = {"frame": pose.frame, "values": pose.values.tolist()}
    if pose.style is not None:
        stored.update(angle=pose.angle, style=pose.style, keyed=pose.keyed_channels, follows_timing=pose.follows_timing)
    if pose.arc is not None:
        stored.update(hinge=hinge_numbers[pose.arc.hinge], turn=pose.arc.angle, digest=pose.digest)
    return stored


def _pose_from(stored: dict[str, Any], values: Floats, hinges: list[Hinge]) -> KeyedPose:
    """Return a stored pose. Only one on the angle curve has a style, and only one that starts an arc has a hinge."""
    pose = KeyedPose(float(stored["frame"]), values)
    if "style" in stored:
        pose.angle = float(stored["angle"])
        pose.style = KeyStyle(*stored["style"])
        pose.keyed_channels = list(stored["keyed"])
        pose.follows_timing = bool(stored["follows_timing"])
    if "hinge" in stored:
        pose.arc = Arc(hinges[stored["hinge"]], float(stored["turn"]))
        pose.digest = stored["digest"]
    return pose


def _written_as_json(written: WrittenCurve) -> dict[str, object]:
    return {"keys": written.key_count, "heights": _packed(written.heights), "points": _packed(written.points)}


def _written_from(stored: dict[str, Any]) -> WrittenCurve:
    points = _unpacked(stored["points"]).reshape(-1, _NUMBERS_PER_KEY) if stored.get("points") else None
    return WrittenCurve(int(stored["keys"]), _unpacked(stored["heights"]), points)


def _packed(numbers: Floats) -> str:
    return b64encode(numbers.astype("<f4").tobytes()).decode()


def _unpacked(text: str) -> Floats:
    return np.frombuffer(b64decode(text), "<f4")
