"""Keeps saved pivots on the geometry when Apply Transform or Set Origin moves it in the object's own space.

A record's pivots are stored with an anchor, which says where some landmarks were at the time. Reading compares those
with the geometry as it is now, so it needs no handler and writes nothing.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from bpy.types import Object, PoseBone

from ..core import hinge_angles
from ..core.arrays import Matrices, Matrices3
from ..core.rotations import IDENTITY, length, unit
from ..core.tolerances import EXACT
from ..scene.columns import to_array
from ..scene.naming import Item, owner_of
from ..targets.editing.points import moved
from . import landmarks, own_points, records, reparenting
from .anchors import bone_axes_text, bone_ends_text
from .landmarks import Change, Order, Snapshot
from .records import Anchor, ArrayText, PivotRecord, Saved, array_from_text, array_to_text


class Sample(NamedTuple):
    """How many points an object has now, and where an anchor's landmarks are, in the form that the anchor has."""

    point_count: int
    landmarks: ArrayText


# The samples that one pass over many objects has taken, by data and indices. Objects often share a mesh.
Samples: TypeAlias = dict[tuple[object, ArrayText], Sample]

_MOST_REMEMBERED_CHANGES = 256
_MOST_FORMER_ORIGINS = 4

# A panel asks about the same change at every redraw, until the record is written again. So does each bone of a rig.
_remembered_changes: dict[str, Change] = {}


def needs_new_anchor(item: Item, record: PivotRecord, samples: Samples) -> bool:
    """Return whether the item has geometry that the record's anchor does not describe."""
    obj = owner_of(item)
    if not record.pivots:
        return False
    if record.anchor is None:
        return len(own_points.all_points(obj)) > 0
    sample = _sample(obj, record.anchor, samples)
    if _has_changed(record.anchor, sample):
        return True
    if sample.point_count == 0:
        return False
    if item == obj and any(reparenting.has_moved(obj, record.anchor, pivot) for pivot in record.pivots.values()):
        return True
    # Not every edit of a bone moves a landmark, nor does every renumbering.
    described = (record.anchor.bone_axes, record.anchor.bone_ends, record.anchor.numbering)
    found = (bone_axes_text(item), bone_ends_text(item), own_points.numbering(obj))
    return described != found


def has_landmarks_of(obj: Object, anchor: Anchor) -> bool:
    """Return whether the object's landmarks are where the anchor has them."""
    return not _has_changed(anchor, _sample(obj, anchor, {}))


def pivots_now(item: Item, record: PivotRecord, samples: Samples) -> Mapping[str, Saved]:
    """Return the record's pivots, with all that has become of the item since they were written."""
    anchor = record.anchor
    if anchor is None:
        return record.pivots
    pivots = _on_geometry(item, record, anchor, samples)
    if isinstance(item, PoseBone) or (item.parent is None and anchor.parent_space is None):
        return pivots
    return {name: reparenting.followed(item, anchor, record.pivots[name], pivot) for name, pivot in pivots.items()}


def _on_geometry(item: Item, record: PivotRecord, anchor: Anchor, samples: Samples) -> Mapping[str, Saved]:
    """Return the record's pivots, moved as the item's geometry has moved."""
    obj = owner_of(item)
    sample = _sample(obj, anchor, samples)
    if not _has_changed(anchor, sample):
        return record.pivots

    change = _remembered_change(obj, anchor, sample)
    if isinstance(item, PoseBone) and anchor.bone_axes is not None:
        old_axes, new_axes = (array_from_text(text, (3, 3)) for text in (anchor.bone_axes, bone_axes_text(item)))
        change = _in_bone_space(change, old_axes, new_axes)
    pivots = {name: _followed(pivot, change) for name, pivot in record.pivots.items()}
    if isinstance(item, PoseBone) or change.motion is landmarks.NO_MOTION:
        return pivots
    return {name: _with_zero_and_origin(pivot, change.motion, anchor, obj) for name, pivot in pivots.items()}


def _sample(obj: Object, anchor: Anchor, samples: Samples) -> Sample:
    """Return where the points that the anchor took as its landmarks are now."""
    key = (obj.data or obj, anchor.indices)
    if key not in samples:
        point_count, points = own_points.count_and_pick(obj, records.indices_from_text(anchor.indices))
        samples[key] = Sample(point_count, array_to_text(points))
    return samples[key]


def _has_changed(anchor: Anchor, sample: Sample) -> bool:
    """Return whether the geometry differs from the anchor. Geometry that is gone may come back, so it does not."""
    if sample.point_count == 0:
        return False
    return sample.point_count != anchor.point_count or sample.landmarks != anchor.landmarks


def _remembered_change(obj: Object, anchor: Anchor, sample: Sample) -> Change:
    """Return what `_change_since` gives, which is worked out only once while the object stays as it is."""
    of_geometry = anchor._replace(bone_axes=None, bone_ends=None, bone_name=None, revision=None)
    key = repr((obj.session_uid, of_geometry, sample, to_array(obj.matrix_basis).tolist()))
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
        None if anchor.spread is None else array_from_text(anchor.spread, (3, 3)),
    )
    old_bounds = array_from_text(anchor.bounds, (2, 3))

    point_count, points = own_points.count_and_pick(obj, indices)
    now = Snapshot(point_count, np.array(points), to_array(obj.matrix_basis), np.array(obj.scale[:]))
    if not records.is_storable(now.landmarks):
        return landmarks.UNKNOWN_CHANGE
    return landmarks.find_change(then, now, old_bounds, partial(own_points.all_points, obj), _order_since(obj, anchor))


def _order_since(obj: Object, anchor: Anchor) -> Order:
    """Return what is known of the order of the object's points."""
    if obj.type not in ("MESH", "POINTCLOUD"):
        return Order.MAY_BE_REVERSED
    numbering = own_points.numbering(obj)
    if numbering is None or anchor.numbering is None:
        return Order.MAY_BE_SORTED
    (edge_count, checksum), (old_edge_count, old_checksum) = numbering, anchor.numbering
    if checksum == old_checksum:
        return Order.SAME
    return Order.CHANGED if edge_count == old_edge_count else Order.MAY_BE_SORTED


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
    return replace(followed, doubtful=pivot.doubtful or not is_certain, is_behind=True)


def _with_zero_and_origin(pivot: Saved, motion: Matrices, anchor: Anchor, obj: Object) -> Saved:
    """Return a hinge with its zero carried through this motion of the geometry, and the origins that it has had."""
    if pivot.axis is None:
        return pivot
    linear_part, shift = motion[:3, :3], motion[:3, 3]
    if np.allclose(linear_part, IDENTITY, atol=EXACT):
        origins = [] if anchor.is_being_edited else [(0, 0, 0), *pivot.former_origins][:_MOST_FORMER_ORIGINS]
        return replace(pivot, former_origins=tuple(tuple((shift + origin).tolist()) for origin in origins))

    if pivot.zero is None:
        return replace(pivot, former_origins=())
    scales = array_from_text(anchor.scale, (3,)), np.array(obj.scale[:])
    zero = hinge_angles.after_geometry_moved(np.array(pivot.zero), linear_part, *scales)
    return replace(pivot, zero=tuple(zero.tolist()), former_origins=())


def _moved(pivot: Saved, motion: Matrices) -> Saved:
    """Return where an affine map takes the pivot's point and its axis."""
    if motion is landmarks.NO_MOTION:
        return pivot
    point = tuple(moved(motion, np.array(pivot.point)).tolist())
    if pivot.axis is None:
        return replace(pivot, point=point)
    linear_part = motion[:3, :3]
    handedness = np.sign(np.linalg.det(linear_part))  # a mirror reverses the direction of a turn
    axis = unit(handedness * linear_part @ pivot.axis)
    return replace(pivot, point=point, axis=tuple(axis.tolist()) if axis.any() else pivot.axis)


def is_same(first: Saved, second: Saved, tolerance: float = EXACT) -> bool:
    """Return whether two pivots in one space have the same point, and the same axis or none."""
    if not np.allclose(first.point, second.point, rtol=tolerance, atol=tolerance):
        return False
    if first.axis is None or second.axis is None:
        return first.axis is None and second.axis is None
    return bool(length(unit(np.array(first.axis)) - unit(np.array(second.axis))) <= tolerance)
