"""How objects, pose bones and their channels are named: in messages, and in data paths."""

import re
from typing import TypeAlias, cast

from bpy.types import Object, PoseBone

from ..core import channels

Item: TypeAlias = Object | PoseBone

_PATH = re.compile(r'(pose\.bones\["(?:[^"\\]|\\.)*"\])?\.?(.*)', re.DOTALL)
_TRANSFORM = re.compile(r"(delta_)?(location|rotation_(euler|quaternion|axis_angle|mode)|scale)$")


def label(item: Item) -> str:
    return f'"{item.name}"' if isinstance(item, Object) else f'Bone "{item.name}" of "{item.id_data.name}"'


def owner_of(item: Item) -> Object:
    """The object that holds the item's animation."""
    return cast("Object", item.id_data)


def prefix_of(item: Item) -> str:
    """The item's own data path in its owner."""
    return "" if isinstance(item, Object) else item.path_from_id()


def split_path(path: str) -> tuple[str, str]:
    """A data path as the prefix of the item that it belongs to, and the rest."""
    match = _PATH.match(path)
    return match[1] or "", match[2]


def is_transform(name: str) -> bool:
    """Whether a property of an item is one of its transform channels."""
    return _TRANSFORM.match(name) is not None


def channel_at(mode: str, channel: int) -> tuple[str, int]:
    """The property and index of one of the seven values of a `Pose`."""
    return ("location", channel) if channel < 3 else (channels.property_of(mode)[0], channel - 3)


def channel_path(item: Item, channel: int) -> tuple[str, int]:
    """The data path and index of one of the seven values of a `Pose`."""
    name, index = channel_at(item.rotation_mode, channel)
    return item.path_from_id(name), index


def channel_name(mode: str, channel: int) -> str:
    if channel < 3:
        return f"Location {'XYZ'[channel]}"
    return f"Rotation {('XYZ' if mode in channels.EULER_ORDERS else 'WXYZ')[channel - 3]}"


def group_of(item: Item) -> str:
    """The F-curve group that Blender keys the item's transform in."""
    return "Object Transforms" if isinstance(item, Object) else item.name
