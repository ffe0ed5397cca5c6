"""The interface that objects and bones share, and reading any mix of them."""

from collections.abc import Sequence
from typing import Protocol, TypeVar, cast

import numpy as np
from bpy.types import Object, PoseBone, bpy_struct

from ..core.pose import Pose
from ..core.rotations import Array
from . import bones, objects
from .columns import Columns
from .naming import Item, owner_of

One = TypeVar("One", bound=Item, contravariant=True)


class Kind(Protocol[One]):
    """What a module offers so that its items can be turned through their location and rotation channels."""

    def read(self, items: Sequence[One], /, plain: bool = False) -> Pose:
        """The channels and the spaces that they are in."""

    def parent_of(self, item: One, /) -> Item | None:
        """What the item inherits its transform from."""

    def follows_rigidly(self, item: One, /) -> bool:
        """Whether, constraints and drivers aside, it turns with its parent as one body."""

    def needs_measuring(self, item: One, /) -> bool:
        """Whether `read` finds its spaces from its evaluated matrix, which a zero scale hides them in."""

    def fixed_cause(self, item: One, /) -> str | None:
        """Why none of its channels can be changed."""

    def own_rotation(self, item: One, pose: Pose, axes: Array, /) -> Array:
        """The rotation that the main job reads from it."""

    def shear_holder(self, item: One, /) -> tuple[bpy_struct, str] | None:
        """The matrix property, just above its channels, that can take what they cannot hold."""


# Quoted, since `typing` caches a subscripted class, and the bpy 4 wheels crash at exit while ours is held there.
_OBJECTS: "Kind[Object]" = objects
_BONES: "Kind[PoseBone]" = bones


def kind_of(item: Item) -> "Kind[Item]":
    return cast("Kind[Item]", _OBJECTS if isinstance(item, Object) else _BONES)


def read(items: Sequence[Item], plain: bool = False) -> Pose:
    """Unless the items are `plain`, the scene must be evaluated."""
    if plain or len(set(map(type, items))) == 1:
        return kind_of(items[0]).read(items, plain)
    parts = [[row for row, item in enumerate(items) if isinstance(item, kind)] for kind in (Object, PoseBone)]
    return Pose.join([read([items[row] for row in part]) for part in parts]).take(np.argsort(parts[0] + parts[1]))


def read_world(items: Sequence[Item]) -> Array:
    """The evaluated world matrices alone."""
    world = Columns([owner_of(item) for item in items]).matrices("matrix_world")
    if rows := [row for row, item in enumerate(items) if not isinstance(item, Object)]:
        world[rows] = world[rows] @ Columns([items[row] for row in rows]).matrices("matrix")
    return world


def read_one(item: Item) -> Pose:
    return read([item], objects.are_plain([item]))


def position_of(item: Item) -> Array:
    return read_one(item).position[0]


def own_rotation(item: Item, pose: Pose) -> Array:
    return kind_of(item).own_rotation(item, pose, pose.axes[0])
