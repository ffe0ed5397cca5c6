"""What objects and pose bones have in common in Blender: names, data paths, channels and constraints."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from bpy.types import FCurve, Object, PoseBone

from ..core import channels
from ..core.rotations import Array
from . import actions

Item: TypeAlias = Object | PoseBone

# These act as one more parent: they multiply the world matrix from the left.
PARENT_LIKE = {"CHILD_OF", "ARMATURE"}

_PATH = re.compile(r'(pose\.bones\["(?:[^"\\]|\\.)*"\])?\.?(.*)', re.DOTALL)
_TRANSFORM = re.compile(r"(delta_)?(location|rotation_(euler|quaternion|axis_angle|mode)|scale)$")


def label(item: Item) -> str:
    return f'"{item.name}"' if isinstance(item, Object) else f'Bone "{item.name}" of "{item.id_data.name}"'


def owner_of(item: Item) -> Any:
    """The object that holds the item's animation."""
    return item.id_data


def reachable(start: Sequence[Any], neighbours: Callable[[Any], Iterable[Any]]) -> list[Any]:
    """`start`, then all that `neighbours` leads to from there. No recursion, since a chain can be thousands deep."""
    found, seen = list(start), set(start)
    for item in found:  # which grows
        for each in neighbours(item):
            if each not in seen:
                seen.add(each)
                found.append(each)
    return found


def prefix_of(item: Item) -> str:
    """The item's own data path in its owner."""
    return "" if isinstance(item, Object) else item.path_from_id()


def split_path(path: str) -> tuple[str, str]:
    """A data path as the prefix of the item that it belongs to, and the rest."""
    match = _PATH.match(path)
    return match[1] or "", match[2]  # type: ignore[index]


def is_transform(name: str) -> bool:
    """Whether a property of an item is one of its transform channels."""
    return _TRANSFORM.match(name) is not None


def channel_at(mode: str, channel: int) -> tuple[str, int]:
    """The property and index of one of the seven values of a `Pose`."""
    return ("location", channel) if channel < 3 else (channels.property_of(mode)[0], channel - 3)


def channel_name(mode: str, channel: int) -> str:
    if channel < 3:
        return f"Location {'XYZ'[channel]}"
    return f"Rotation {('XYZ' if mode in channels.EULER_ORDERS else 'WXYZ')[channel - 3]}"


def group_of(item: Item) -> str:
    """The F-curve group that Blender keys the item's transform in."""
    return "Object Transforms" if isinstance(item, Object) else item.name


def transform_curves(item: Item) -> list[FCurve]:
    """The curves that animate the item's transform, in its action and its NLA strips."""
    owner, prefix = owner_of(item), prefix_of(item)
    found = actions.playing_curves(owner)
    return [curve for curve in found if (path := split_path(curve.data_path))[0] == prefix and is_transform(path[1])]


def constraints_of(item: Item) -> list[Any]:
    constraints = item.constraints  # iterating is slow even where there are none
    return [constraint for constraint in constraints if constraint.enabled] if constraints else []


def has_extra_parent(item: Item) -> bool:
    return any(constraint.type in PARENT_LIKE for constraint in constraints_of(item))


def write(items: Sequence[Item], modes: Sequence[str], values: Array, old: Array | None = None) -> None:
    """Set the location and rotation channels. With `old`, only the properties that differ from it."""
    if old is None:
        moved = turned = [True] * len(items)
    else:
        moved, turned = np.logical_or.reduceat(values != old, (0, 3), axis=1).T.tolist()
    for item, mode, row, move, turn in zip(items, modes, values.tolist(), moved, turned):
        if move:
            item.location = row[:3]
        if turn:
            name, size = channels.property_of(mode)
            setattr(item, name, row[3 : 3 + size])
