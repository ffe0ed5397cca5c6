"""The record as it is stored now: JSON, in a custom property of the action. docs/formats.md has the layout.

Version 4 only adds floors. A record that has none is still written as version 3, which earlier releases read.
"""

import json
from base64 import b64decode, b64encode
from typing import Any

import numpy as np

from ....core.arrays import CHANNEL_COUNT, Floats
from ....core.floor import Outline
from ....core.rotations import length
from ....scene import actions, naming
from ....scene.store import Fields, Layout
from ..arc import Arc, Floor, Hinge
from ..motion import PLAIN, KeyedPose, Motion, Stretch
from ..target_curves import TargetCurves
from .contents import ArcRecord, KeyStyle, Size, WrittenCurve, checked

_NUMBERS_PER_KEY = 4  # its frame, its value and the heights of its two handles
_MOST_UNUSED_HINGES = 4
_VERSION_WITHOUT_FLOORS = 3


def _from_fields(stored: Fields) -> ArcRecord:
    """Return the record that the parsed JSON holds. Only a pose on the angle curve has a "style" and "keyed"."""
    hinges = [_hinge_from(each) for each in stored["hinges"]]
    entries = stored["poses"]
    values = np.array([entry["values"] for entry in entries], float).reshape(-1, CHANNEL_COUNT)
    poses = [_pose_from(entry, row) for entry, row in zip(entries, values, strict=True)]
    stretches = [_stretch_from(entry, hinges) for entry in entries]
    record = ArcRecord(
        motion=Motion(poses, stretches, int(stored["angle_channel"]), hinges),
        styles=[KeyStyle(*entry["style"]) if "style" in entry else None for entry in entries],
        keyed_channels=[list(entry["keyed"]) if "style" in entry else () for entry in entries],
        rotation_mode=str(stored["rotation_mode"]),
        written_curves={int(channel): _written_from(each) for channel, each in stored["written"].items()},
        digest=int(stored["digest"]),
        generated_poses=None if stored.get("generated") is None else list(map(int, stored["generated"])),
        size=None if stored.get("size") is None else _size_from(stored["size"]),
    )
    return checked(record)


LAYOUT = Layout(4, _from_fields, if_newer="its arcs were made by a later version of Pivot Rotate. Update the add-on")


def values_in(text: str) -> Floats:
    """Return the values of the keys and handles that a stored record tells of."""
    stored = json.loads(text)
    of_poses = np.array([pose["values"] for pose in stored["poses"]], float).ravel()
    return np.concatenate([of_poses, *(_unpacked(each["heights"]) for each in stored["written"].values())])


def to_text(record: ArcRecord, curves: TargetCurves) -> str:
    """Return the record as it is stored. Each hinge is listed once, and the poses name it by number.

    The latest hinges that no arc uses are kept too, since a pose that is keyed in two steps leaves its hinge.
    """
    motion = record.motion
    in_use = dict.fromkeys(arc.hinge for _, _, arc in motion.arcs())
    unused = [hinge for hinge in motion.hinges if hinge not in in_use][:_MOST_UNUSED_HINGES]
    numbers = {hinge: number for number, hinge in enumerate([*in_use, *unused])}
    stored = {
        "slot": actions.slot_number(curves.user),
        "path": naming.prefix_of(curves.item),
        "digest": record.digest,
        "rotation_mode": record.rotation_mode,
        "angle_channel": motion.angle_channel,
        "hinges": [_hinge_as_json(hinge) for hinge in numbers],
        "poses": [_pose_as_json(record, index, numbers) for index in range(len(motion.poses))],
        "generated": record.generated_poses,
        "size": record.size and {"scale": record.size.scale.tolist(), "spans": record.size.spans.tolist()},
        "written": {channel: _written_as_json(each) for channel, each in record.written_curves.items()},
    }
    has_floors = any(hinge.floor is not None for hinge in numbers)
    return LAYOUT.to_text(stored if has_floors else {"version": _VERSION_WITHOUT_FLOORS, **stored})


def _size_from(stored: dict[str, Any]) -> Size:
    return Size(np.array(stored["scale"], float).reshape(3), np.array(stored["spans"], float).reshape(-1, 3))


def _hinge_as_json(hinge: Hinge) -> dict[str, object]:
    stored = {"point": hinge.point.tolist(), "axis": hinge.axis.tolist(), "keep_orientation": hinge.keep_orientation}
    floor = {} if hinge.floor is None else {"floor": _floor_as_json(hinge.floor)}
    return stored | {"flipped": hinge.is_flipped} | floor


def _floor_as_json(floor: Floor) -> dict[str, object]:
    return {"up": floor.up.tolist(), "axis": floor.outline.axis.tolist(), "corners": _packed(floor.outline.corners)}


def _floor_from(stored: dict[str, Any]) -> Floor:
    up, axis = np.array([stored["up"], stored["axis"]], float).reshape(2, 3)
    corners = _unpacked(stored["corners"]).reshape(-1, 3).astype(float)
    if not (np.isfinite(corners).all() and np.allclose([length(up), length(axis)], 1)):
        raise ValueError("the floor's numbers make no sense")
    return Floor(Outline.of(corners, axis), up)


def _hinge_from(stored: dict[str, Any]) -> Hinge:
    point = np.array(stored["point"], float).reshape(3)
    axis = np.array(stored["axis"], float).reshape(3)
    floor = _floor_from(stored["floor"]) if "floor" in stored else None
    return Hinge(point, axis, bool(stored["keep_orientation"]), bool(stored.get("flipped")), floor=floor)


def _pose_as_json(record: ArcRecord, index: int, hinge_numbers: dict[Hinge, int]) -> dict[str, object]:
    """Return one pose as it is stored, with the stretch that starts at it.

    Only a pose on the angle curve has a style. Only one that starts an arc has a hinge, which is given by its number in
    the record's list.
    """
    pose, stretch = record.motion.poses[index], record.motion.stretches[index]
    style, keyed = record.styles[index], record.keyed_channels[index]
    stored: dict[str, object] = {"frame": pose.frame, "values": pose.values.tolist()}
    if style is not None:
        stored.update(angle=pose.angle, style=style, keyed=keyed, follows_timing=pose.follows_timing)
    if pose.delay:
        stored.update(delay=pose.delay)
    if stretch.arc is not None:
        stored.update(hinge=hinge_numbers[stretch.arc.hinge], turn=stretch.arc.angle, digest=stretch.digest)
    return stored


def _pose_from(stored: dict[str, Any], values: Floats) -> KeyedPose:
    frame = float(stored["frame"])
    if "style" not in stored:  # it is not on the angle curve
        return KeyedPose(frame, values)
    delay = int(stored.get("delay") or 0)
    return KeyedPose(frame, values, float(stored["angle"]), follows_timing=bool(stored["follows_timing"]), delay=delay)


def _stretch_from(stored: dict[str, Any], hinges: list[Hinge]) -> Stretch:
    """Return the stretch that starts at a stored pose, which names its hinge by its place in `hinges`."""
    if "hinge" not in stored:
        return PLAIN
    return Stretch(Arc(hinges[stored["hinge"]], float(stored["turn"])), digest=stored["digest"])


def _written_as_json(written: WrittenCurve) -> dict[str, object]:
    return {"keys": written.key_count, "heights": _packed(written.heights), "points": _packed(written.points)}


def _written_from(stored: dict[str, Any]) -> WrittenCurve:
    points = _unpacked(stored["points"]).reshape(-1, _NUMBERS_PER_KEY) if stored.get("points") else None
    return WrittenCurve(int(stored["keys"]), _unpacked(stored["heights"]), points)


def _packed(numbers: Floats) -> str:
    return b64encode(numbers.astype("<f4").tobytes()).decode()


def _unpacked(text: str) -> Floats:
    return np.frombuffer(b64decode(text), "<f4")
