"""The interface that objects and bones share, and reading any mix of them."""

from collections.abc import Sequence
from typing import Protocol, TypeVar, cast

import numpy as np
from bpy.types import Object, PoseBone, bpy_struct

from ..core import channels, rotations
from ..core.arrays import ROTATION, Matrices, Matrices3, Points, Quaternions
from ..core.pose import Pose
from . import bones, objects
from .columns import Columns
from .naming import Item, owner_of

OneKind = TypeVar("OneKind", bound=Item, contravariant=True)


class Kind(Protocol[OneKind]):
    """The functions that a module offers, so that its items can be turned through their channels."""

    def read(self, items: Sequence[OneKind], /, plain: bool = False) -> Pose:
        """Return the items' channels, and the spaces that they are in."""

    def parent_of(self, item: OneKind, /) -> Item | None:
        """Return what the item inherits its transform from."""

    def follows_rigidly(self, item: OneKind, /) -> bool:
        """Return whether, constraints and drivers aside, the item turns with its parent as one body."""

    def needs_measuring(self, item: OneKind, /) -> bool:
        """Return whether `read` finds the item's spaces from its evaluated matrix, where a zero scale hides them."""

    def fixed_cause(self, item: OneKind, /) -> str | None:
        """Return why none of the item's channels can be changed, or None if they can."""

    def own_rotation(self, item: OneKind, pose: Pose, axes: Matrices3, /) -> Matrices3:
        """Return the rotation that the main job reads from the item. `axes` are its own, in the world."""

    def shear_holder(self, item: OneKind, /) -> tuple[bpy_struct, str] | None:
        """Return the holder and the name of the matrix, just above the channels, that takes what they cannot hold."""


# Quoted, since `typing` caches a subscripted class, and the bpy 4 wheels crash at exit while ours is held there.
_OBJECTS: "Kind[Object]" = objects
_BONES: "Kind[PoseBone]" = bones


def kind_of(item: Item) -> "Kind[Item]":
    """Return the module that knows how to read the item: `objects` or `bones`."""
    return cast("Kind[Item]", _OBJECTS if isinstance(item, Object) else _BONES)


def read(items: Sequence[Item], plain: bool = False) -> Pose:
    """Return a row for each item, in their order. Unless the items are `plain`, the scene must be evaluated."""
    if plain or len(set(map(type, items))) == 1:
        return kind_of(items[0]).read(items, plain)

    object_rows = [row for row, item in enumerate(items) if isinstance(item, Object)]
    bone_rows = [row for row, item in enumerate(items) if isinstance(item, PoseBone)]
    of_objects = read([items[row] for row in object_rows])
    of_bones = read([items[row] for row in bone_rows])
    in_given_order = np.argsort(object_rows + bone_rows)
    return Pose.join([of_objects, of_bones]).take(in_given_order)


def read_world(items: Sequence[Item]) -> Matrices:
    """Return the evaluated world matrices alone, which costs less than `read`."""
    world = Columns([owner_of(item) for item in items]).matrices("matrix_world")
    bone_rows = [row for row, item in enumerate(items) if not isinstance(item, Object)]
    if bone_rows:
        in_armature = Columns([items[row] for row in bone_rows]).matrices("matrix")
        world[bone_rows] = world[bone_rows] @ in_armature
    return world


def read_one(item: Item) -> Pose:
    """Return a pose of one row. Unless the item is a plain object, the scene must be evaluated."""
    return read([item], plain=objects.are_plain([item]))


def position_of(item: Item) -> Points:
    """Return the origin of an object, or the head of a bone, in the world."""
    return read_one(item).position[0]


def parent_spaces(items: Sequence[Item], pose: Pose) -> Matrices3:
    """Return the axes that each row inherits from its parent. A bone may inherit less than its head does."""
    is_bone = np.resize([isinstance(item, PoseBone) for item in items], len(pose.modes))
    return np.where(is_bone[:, None, None], pose.rotation_space, pose.location_space)


def rotations_in_parent(items: Sequence[Item], pose: Pose) -> Quaternions:
    """Return each row's rotation in its parent's space, with what deltas and constraints add to it.

    The pose has a row for each item, or for each item at each time. The signs are those that the channels give.
    """
    in_parent = np.linalg.pinv(parent_spaces(items, pose)) @ pose.axes
    found = rotations.to_quaternion(rotations.nearest_rotation(in_parent))
    for mode, rows in channels.by_mode(pose.modes):
        of_channels = channels.to_quaternion(mode, pose.values[rows, ROTATION])
        found[rows] *= np.copysign(1, rotations.dot(found[rows], of_channels))[:, None]
    return found


def own_rotation(item: Item, pose: Pose) -> Matrices3:
    """Return the rotation that the main job reads from the item, whose pose is given."""
    return kind_of(item).own_rotation(item, pose, pose.axes[0])
