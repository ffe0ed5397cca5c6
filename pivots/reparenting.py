"""Keeps a hinge's zero when its object stays where it is and gets other channels.

Blender does that to a child when its parent's transform is applied, and to an object that gets or loses a parent with
Keep Transform. The sign of it is that the hinge has a new place among the channels, and its old one in the world.
"""

from dataclasses import replace

import numpy as np
from bpy.types import Object

from ..core import rotations
from ..core.arrays import Matrices, Points
from ..core.rotations import length
from ..core.tolerances import EXACT, EXACT_PER_UNIT
from ..scene import actions, objects
from ..scene.columns import to_array
from ..targets.editing.points import moved
from .records import Anchor, ArrayText, Saved, array_from_text, array_to_text, is_storable

_SAME_PLACE = 10 * EXACT  # between its poses, a keyed door is only nearly on its hinge


def parent_space_text(obj: Object) -> ArrayText | None:
    """Return the matrix that takes the object's channels to the world, or None if it has no parent."""
    if obj.parent is None:
        return None
    if objects.has_simple_parent(obj):
        space = to_array(obj.parent.matrix_world @ obj.matrix_parent_inverse)
    else:
        space = to_array(obj.matrix_world @ obj.matrix_basis.inverted_safe())
    return array_to_text(space.tolist()) if is_storable(space) else None


def has_moved(obj: Object, anchor: Anchor, pivot: Saved) -> bool:
    """Return whether the anchor no longer says where this hinge is. Swinging on the hinge does not move it."""
    if pivot.zero is None:
        return False
    return parent_space_text(obj) != anchor.parent_space or not _is_same(*_places(obj, anchor, pivot, pivot))


def followed(obj: Object, anchor: Anchor, stored: Saved, pivot: Saved) -> Saved:
    """Return the pivot with its zero in the parent's space of today. It is `stored` with the geometry followed."""
    new_text = None if pivot.zero is None else parent_space_text(obj)
    if pivot.zero is None or new_text == anchor.parent_space:
        return pivot
    old_space, new_space = _space(anchor.parent_space), _space(new_text)
    old_place, new_place = _places(obj, anchor, stored, pivot)
    if _is_same(old_place, new_place) or not _is_same(moved(old_space, old_place), moved(new_space, new_place)):
        return pivot

    old_to_new = np.linalg.pinv(new_space[:3, :3]) @ old_space[:3, :3]
    old_zero = rotations.from_quaternion(np.array(pivot.zero))
    zero = rotations.nearest_rotation(old_to_new @ old_zero)
    has_taken_mirror = np.linalg.det(old_to_new) <= 0  # on axes of Blender's choice
    if not has_taken_mirror and rotations.largest(zero - old_zero) < EXACT:
        return pivot
    # Rotation keys will bring back the old channels, or be moved, or be made again, and each needs another zero.
    if has_taken_mirror or any(curve.data_path.startswith("rotation") for curve in actions.transform_curves(obj)):
        return replace(pivot, zero=None, limits=None, is_behind=True)
    return replace(pivot, zero=tuple(rotations.to_quaternion(zero).tolist()), is_behind=True)


def _space(text: ArrayText | None) -> Matrices:
    return np.eye(4) if text is None else array_from_text(text, (4, 4))


def _places(obj: Object, anchor: Anchor, stored: Saved, pivot: Saved) -> tuple[Points, Points]:
    """Return where the channels had the hinge when the anchor was taken, and where they have it now."""
    old_basis = array_from_text(anchor.matrix_basis, (4, 4))
    return moved(old_basis, np.array(stored.point)), moved(to_array(obj.matrix_basis), np.array(pivot.point))


def _is_same(point: Points, other: Points) -> bool:
    return bool(length(point - other) <= _SAME_PLACE + EXACT_PER_UNIT * length(point))
