"""The interface that objects and bones share, and reading any mix of them."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from bpy.types import Object, bpy_struct

from ..core.pose import Pose
from ..core.rotations import Array, transposed, unit
from . import bones, objects
from .columns import Columns
from .naming import Item, owner_of


class Kind(Protocol):
    """What a module offers so that its items can be turned through their location and rotation channels."""

    def read(self, items: Any, /, plain: bool = False) -> Pose:
        """The channels and the spaces that they are in."""

    def parent_of(self, item: Any, /) -> Item | None:
        """What the item inherits its transform from."""

    def follows_rigidly(self, item: Any, /) -> bool:
        """Whether, constraints and drivers aside, it turns with its parent as one body."""

    def needs_measuring(self, item: Any, /) -> bool:
        """Whether `read` finds its spaces from its evaluated matrix, which a zero scale hides them in."""

    def fixed_cause(self, item: Any, /) -> str | None:
        """Why none of its channels can be changed."""

    def own_rotation(self, item: Any, pose: Pose, axes: Array, /) -> Array:
        """The rotation that the main job reads from it."""

    def shear_holder(self, item: Any, /) -> tuple[bpy_struct, str] | None:
        """The matrix property, just above its channels, that can take what they cannot hold."""


def kind_of(item: Item) -> Kind:
    return objects if isinstance(item, Object) else bones


def read(items: Sequence[Item], plain: bool = False) -> Pose:
    """Unless the items are `plain`, the scene must be evaluated."""
    if plain or len(set(map(type, items))) == 1:
        return kind_of(items[0]).read(items, plain)
    rows = {kind: [row for row, item in enumerate(items) if kind_of(item) is kind] for kind in (objects, bones)}
    joined = Pose.join([kind.read([items[row] for row in part]) for kind, part in rows.items()])
    return joined.take(np.argsort(rows[objects] + rows[bones]).tolist())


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


def axes_of(pose: Pose) -> Array:
    """The directions of the first row's own axes in the world, as columns. Its own mirroring is left out."""
    scale = pose.scale[0]
    axes = pose.world[0, :3, :3] / scale if scale.all() else pose.orientation[0]
    return transposed(unit(transposed(axes)))


def own_rotation(item: Item) -> Array:
    pose = read_one(item)
    return kind_of(item).own_rotation(item, pose, axes_of(pose))
