"""Keeps saved pivots on the geometry when Apply Transform or Set Origin moves it in the object's own space.

A record's pivots are stored with an anchor, which says where some landmarks were at the time. Reading compares those
with the geometry as it is now, so it needs no handler and writes nothing.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from bpy.types import Object, PoseBone

from ..core.arrays import Matrices, Matrices3
from ..core.rotations import length, unit
from ..core.tolerances import EXACT
from ..scene.columns import to_array
from ..scene.naming import Item, owner_of
from ..targets.editing.points import moved
from . import geometry, landmarks, records
from .landmarks import Change, Snapshot
from .records import Anchor, ArrayText, Record, Saved, array_from_text, array_to_text


class Sample(NamedTuple):
    """How many points an object has now, and where an anchor's landmarks are, in the form that the anchor has."""

    point_count: int
    landmarks: ArrayText


# The samples that one pass over many objects has taken, by data and indices. Objects often share a mesh.
Samples: TypeAlias = dict[tuple[object, ArrayText], Sample]

_MOST_REMEMBERED_CHANGES = 256

# A panel asks about the same change at every redraw, until the record is written again.
_remembered_changes: dict[str, Change] = {}


def new_anchor(item: Item, old_anchor: Anchor | None, is_being_edited: bool) -> Anchor | None:
    """Return an anchor for the item as it is now.

    While its geometry is empty or its library is missing, the old anchor waits for the geometry to come back.
    """
    obj = owner_of(item)
    matrix_basis = to_array(obj.matrix_basis)
    points = geometry.all_points(obj)
    if not len(points) or not records.is_storable(points) or not records.is_storable(matrix_basis):
        return old_anchor
    indices = landmarks.choose(points)
    return Anchor(
        point_count=len(points),
        indices=array_to_text(indices.tolist()),
        landmarks=array_to_text(points[indices].tolist()),
        bounds=array_to_text(landmarks.bounds_of(points).tolist()),
        matrix_basis=array_to_text(matrix_basis.tolist()),
        scale=array_to_text(obj.scale[:]),
        bone_axes=_bone_axes_text(item),
        is_being_edited=is_being_edited,
    )


def has_scale_and_mode_of(anchor: Anchor, obj: Object) -> bool:
    """Return whether the anchor has the object's present scale, and knows whether it is being edited."""
    return anchor.scale == array_to_text(obj.scale[:]) and anchor.is_being_edited == geometry.is_being_edited(obj)


def with_transform_and_mode_of(anchor: Anchor, obj: Object) -> Anchor:
    """Return the anchor with the object's present transform and mode, and the same landmarks."""
    matrix_basis = to_array(obj.matrix_basis)
    if not records.is_storable(matrix_basis):  # a NaN would make the record count as damaged
        return anchor
    return anchor._replace(
        matrix_basis=array_to_text(matrix_basis.tolist()),
        scale=array_to_text(obj.scale[:]),
        is_being_edited=geometry.is_being_edited(obj),
    )


def needs_new_anchor(item: Item, record: Record) -> bool:
    """Return whether the item has geometry that the record's anchor does not describe."""
    if not record.pivots:
        return False
    if record.anchor is None:
        return len(geometry.all_points(owner_of(item))) > 0
    sample = _take_sample(owner_of(item), record.anchor)
    if _has_changed(record.anchor, sample):
        return True
    # A change of a bone's roll moves no landmark.
    return sample.point_count > 0 and record.anchor.bone_axes != _bone_axes_text(item)


def pivots_now(item: Item, record: Record, samples: Samples) -> Mapping[str, Saved]:
    """Return the record's pivots, moved as the item's geometry has moved since they were written."""
    anchor = record.anchor
    if anchor is None:
        return record.pivots
    obj = owner_of(item)
    sample_key = (obj.data or obj, anchor.indices)
    sample = samples.get(sample_key)
    if sample is None:
        sample = _take_sample(obj, anchor)
        samples[sample_key] = sample
    if not _has_changed(anchor, sample):
        return record.pivots

    change = _remembered_change(obj, anchor, sample)
    if isinstance(item, PoseBone) and anchor.bone_axes is not None:
        change = _in_bone_space(change, array_from_text(anchor.bone_axes, (3, 3)), _rest_axes(item))
    return {name: _followed(pivot, change) for name, pivot in record.pivots.items()}


def _take_sample(obj: Object, anchor: Anchor) -> Sample:
    """Return where the points that the anchor took as its landmarks are now."""
    point_count, points = geometry.count_and_pick(obj, records.indices_from_text(anchor.indices))
    return Sample(point_count, array_to_text(points))


def _has_changed(anchor: Anchor, sample: Sample) -> bool:
    """Return whether the geometry differs from the anchor. Geometry that is gone may come back, so it does not."""
    if sample.point_count == 0:
        return False
    return sample.point_count != anchor.point_count or sample.landmarks != anchor.landmarks


def _remembered_change(obj: Object, anchor: Anchor, sample: Sample) -> Change:
    """Return what `_change_since` gives, which is worked out only once while the object stays as it is."""
    key = repr((obj.session_uid, anchor, sample, to_array(obj.matrix_basis).tolist()))
    if key not in _remembered_changes:
        if len(_remembered_changes) >= _MOST_REMEMBERED_CHANGES:
            _remembered_changes.clear()
        _remembered_changes[key] = _change_since(obj, anchor)
    return _remembered_changes[key]


def _change_since(obj: Object, anchor: Anchor) -> Change:
    """Return how the object's geometry has moved since the anchor was taken."""
    indices = records.indices_from_text(anchor.indices)
    then = Snapshot(
        anchor.point_count,
        array_from_text(anchor.landmarks, (len(indices), 3)),
        array_from_text(anchor.matrix_basis, (4, 4)),
        array_from_text(anchor.scale, (3,)),
        anchor.is_being_edited,
    )
    old_bounds = array_from_text(anchor.bounds, (2, 3))

    point_count, points = geometry.count_and_pick(obj, indices)
    now = Snapshot(point_count, np.array(points), to_array(obj.matrix_basis), np.array(obj.scale[:]))
    if not records.is_storable(now.landmarks):
        return landmarks.UNKNOWN_CHANGE
    return landmarks.find_change(then, now, old_bounds, partial(geometry.all_points, obj))


def _bone_axes_text(item: Item) -> ArrayText | None:
    """Return a bone's rest axes as an anchor holds them, or None for an object."""
    return array_to_text(_rest_axes(item).tolist()) if isinstance(item, PoseBone) else None


def _rest_axes(bone: PoseBone) -> Matrices3:
    """Return the bone's axes in the armature's rest pose, as columns."""
    return to_array(bone.bone.matrix_local)[:3, :3]


def _in_bone_space(change: Change, old_axes: Matrices3, new_axes: Matrices3) -> Change:
    """Return what a change of the whole armature does in the space of a bone with these rest axes.

    The bone's head moves with the rest of the armature, so the motion has no translation there.
    """

    def converted(motion: Matrices) -> Matrices:
        """Return one motion of the armature in the bone's space."""
        if motion is landmarks.NO_MOTION:  # only some bones were edited, and a bone takes its pivots along
            return motion
        in_bone = np.eye(4)
        in_bone[:3, :3] = new_axes.T @ motion[:3, :3] @ old_axes
        return in_bone

    return Change(converted(change.motion), list(map(converted, change.alternatives)), change.is_known)


def _followed(pivot: Saved, change: Change) -> Saved:
    """Return the pivot after the change. It is doubtful unless every explanation puts it in the same place."""
    followed = _moved(pivot, change.motion)
    is_certain = change.is_known and all(is_same(followed, _moved(pivot, other)) for other in change.alternatives)
    return Saved(followed.point, followed.axis, doubtful=pivot.doubtful or not is_certain, is_behind=True)


def _moved(pivot: Saved, motion: Matrices) -> Saved:
    """Return where an affine map takes the pivot's point and its axis."""
    if motion is landmarks.NO_MOTION:
        return pivot
    point = tuple(moved(motion, np.array(pivot.point)).tolist())
    if pivot.axis is None:
        return Saved(point, None)
    linear_part = motion[:3, :3]
    handedness = np.sign(np.linalg.det(linear_part))  # a mirror reverses the direction of a turn
    axis = unit(handedness * linear_part @ pivot.axis)
    return Saved(point, tuple(axis.tolist()) if axis.any() else pivot.axis)


def is_same(first: Saved, second: Saved, tolerance: float = EXACT) -> bool:
    """Return whether two pivots in one space have the same point, and the same axis or none."""
    if not np.allclose(first.point, second.point, rtol=tolerance, atol=tolerance):
        return False
    if first.axis is None or second.axis is None:
        return first.axis is None and second.axis is None
    return bool(length(unit(np.array(first.axis)) - unit(np.array(second.axis))) <= tolerance)
