"""How objects, pose bones and their channels are named: in messages, and in data paths."""

import re
from typing import TypeAlias, cast

import bpy
from bpy.types import Object, PoseBone

from ..core import channels
from ..core.arrays import CHANNEL_COUNT, LOCATION_CHANNELS, ROTATION

Item: TypeAlias = Object | PoseBone

# Channels are numbered as the values of a `Pose` are. One more is the custom property that holds the angle of arcs.
PIVOT_ANGLE = CHANNEL_COUNT
PIVOT_ANGLE_NAME = "Pivot Angle"

_PATH = re.compile(r'(pose\.bones\["(?:[^"\\]|\\.)*"\])?\.?(.*)', re.DOTALL)
_TRANSFORM = re.compile(r"(delta_)?(location|rotation_(euler|quaternion|axis_angle|mode)|scale)$")


def label(item: Item) -> str:
    """Return how a message names the item."""
    return f'"{item.name}"' if isinstance(item, Object) else f'Bone "{item.name}" of "{item.id_data.name}"'


def owner_of(item: Item) -> Object:
    """Return the object that holds the item's animation."""
    return cast("Object", item.id_data)


def opposite_of(item: Item) -> PoseBone | None:
    """Return the bone with the opposite name, such as "Arm.R" for "Arm.L", if there is one."""
    if not isinstance(item, PoseBone):
        return None
    twin: PoseBone | None = owner_of(item).pose.bones.get(bpy.utils.flip_name(item.name))
    return None if twin == item else twin


def prefix_of(item: Item) -> str:
    """Return the item's own data path in its owner."""
    return "" if isinstance(item, Object) else item.path_from_id()


def split_path(path: str) -> tuple[str, str]:
    """Return a data path as the prefix of the item that it belongs to, and the rest."""
    prefix, rest = _PATH.match(path).groups()
    return prefix or "", rest


def is_transform(name: str) -> bool:
    """Return whether a property of an item is one of its transform channels."""
    return _TRANSFORM.match(name) is not None


def channel_at(mode: str, channel: int) -> tuple[str, int]:
    """Return the property and the index of one of the seven values of a `Pose`."""
    if channel in LOCATION_CHANNELS:
        return "location", channel
    name, _ = channels.property_of(mode)
    return name, channel - ROTATION.start


def channel_path(item: Item, channel: int) -> tuple[str, int]:
    """Return the data path and the index of a channel's F-curve."""
    if channel == PIVOT_ANGLE:
        return f'{prefix_of(item)}["{PIVOT_ANGLE_NAME}"]', 0
    name, index = channel_at(item.rotation_mode, channel)
    return item.path_from_id(name), index


def channel_name(mode: str, channel: int) -> str:
    """Return how a message names a channel."""
    if channel == PIVOT_ANGLE:
        return PIVOT_ANGLE_NAME
    if channel in LOCATION_CHANNELS:
        return f"Location {'XYZ'[channel]}"
    letters = "XYZ" if mode in channels.EULER_ORDERS else "WXYZ"
    return f"Rotation {letters[channel - ROTATION.start]}"


def group_of(item: Item) -> str:
    """Return the F-curve group that Blender keys the item's transform in."""
    return "Object Transforms" if isinstance(item, Object) else item.name
