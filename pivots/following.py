"""Keeps saved pivots on the geometry when Apply Transform or Set Origin moves it in the object's own space.

A record's pivots are stored with an anchor, which says where some landmarks were at the time. Reading compares those
with each sighting since, if there are any, and then with the geometry as it is now. It writes nothing.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from bpy.types import Object, PoseBone

from ..core.arrays import Matrices, Matrices3
from ..core.rotations import length, unit
from ..core.tolerances import EXACT
from ..scene.columns import to_array
from ..scene.naming import Item, owner_of
from ..targets.editing.points import moved
from . import geometry, landmarks, records, sightings
from .landmarks import Change, Snapshot
from .records import Anchor, ArrayText, Record, Saved, array_from_text, array_to_text
from .sightings import Shape, Sighting


class Sample(NamedTuple):
    """How many points an object has now, and where an anchor's landmarks are, in the form that the anchor has."""

    point_count: int
    landmarks: ArrayText


# The samples that one pass over many objects has taken, by data and indices. Objects often share a mesh.
Samples: TypeAlias = dict[tuple[object, ArrayText], Sample]

_MOST_REMEMBERED_CHANGES = 256

# A panel asks about the same change at every redraw, until the record is written again. So does each bone of a rig.
_remembered_changes: dict[str, Change] = {}


def new_anchor(item: Item, sighting: Sighting) -> Anchor | None:
    """Return an anchor for the item as it was sighted. There is none while its geometry is empty or not finite."""
    if sighting.shape.anchor is None or sighting.basis_text is None:
        return None
    axes = sighting.shape.bone_axes.get(item.name) if isinstance(item, PoseBone) else None
    anchor = _with_transform_and_mode(sighting.shape.anchor, sighting)
    return anchor._replace(bone_axes=None if axes is None else array_to_text(axes.tolist()))


def has_scale_and_mode_of(anchor: Anchor, sighting: Sighting) -> bool:
    """Return whether the anchor has the sighted scale, and knows whether the object is being edited.

    Landmarks alone cannot show how a flat shape was scaled at right angles to itself, or tell a box whose face was
    dragged from one that was scaled.
    """
    return anchor.scale == array_to_text(sighting.scale) and anchor.is_being_edited == sighting.is_being_edited


def needs_new_anchor(item: Item, record: Record, samples: Samples) -> bool:
    """Return whether the item has geometry that the record's anchor does not describe."""
    obj = owner_of(item)
    if not record.pivots:
        return False
    if record.anchor is None:
        return len(geometry.all_points(obj)) > 0
    sample = _sample(obj, record.anchor, samples)
    if _has_changed(record.anchor, sample):
        return True
    # Neither a change of a bone's roll nor every renumbering moves a landmark.
    described = (record.anchor.bone_axes, record.anchor.numbering)
    return sample.point_count > 0 and described != (_bone_axes_text(item), geometry.numbering(obj))


def pivots_now(item: Item, record: Record, samples: Samples) -> Mapping[str, Saved]:
    """Return the record's pivots, moved as the item's geometry has moved since they were written."""
    obj = owner_of(item)
    for sighting in sightings.of(obj) if record.pivots else ():
        record = _as_sighted(item, record, sighting)
    if record.anchor is None:
        return record.pivots

    sample = _sample(obj, record.anchor, samples)
    if not _has_changed(record.anchor, sample):
        return record.pivots
    change = _remembered_change(obj, record.anchor, sample)
    return _all_followed(record, change, _bone_axes_text(item))


def _as_sighted(item: Item, record: Record, sighting: Sighting) -> Record:
    """Return the record as it would have been written at the time of the sighting."""
    if sighting.shape is None:
        return record._replace(anchor=record.anchor and _with_transform_and_mode(record.anchor, sighting))

    anchor = new_anchor(item, sighting)
    if anchor is None:  # the old one waits for the geometry to come back
        return record
    if record.anchor is None or sighting.was_only_edited or anchor.landmarks == record.anchor.landmarks:
        return record._replace(anchor=anchor)
    change = _sighted_change(_of_geometry(record.anchor), sighting)
    return record._replace(pivots=_all_followed(record, change, anchor.bone_axes), anchor=anchor)


def _with_transform_and_mode(anchor: Anchor, sighting: Sighting) -> Anchor:
    if has_scale_and_mode_of(anchor, sighting) or sighting.basis_text is None:
        return anchor
    return anchor._replace(
        matrix_basis=sighting.basis_text,
        scale=array_to_text(sighting.scale),
        is_being_edited=sighting.is_being_edited,
    )


def _sample(obj: Object, anchor: Anchor, samples: Samples) -> Sample:
    """Return where the points that the anchor took as its landmarks are now."""
    key = (obj.data or obj, anchor.indices)
    if key not in samples:
        point_count, points = geometry.count_and_pick(obj, records.indices_from_text(anchor.indices))
        samples[key] = Sample(point_count, array_to_text(points))
    return samples[key]


def _has_changed(anchor: Anchor, sample: Sample) -> bool:
    """Return whether the geometry differs from the anchor. Geometry that is gone may come back, so it does not."""
    if sample.point_count == 0:
        return False
    return sample.point_count != anchor.point_count or sample.landmarks != anchor.landmarks


def _of_geometry(anchor: Anchor) -> Anchor:
    """Return the part of an anchor that all the bones of a rig share."""
    return anchor._replace(bone_axes=None)


def _remembered_change(obj: Object, anchor: Anchor, sample: Sample) -> Change:
    """Return how the geometry has moved since the anchor, which is worked out once while the object stays as it is."""
    key = repr((obj.session_uid, _of_geometry(anchor), sample, to_array(obj.matrix_basis).tolist()))
    if key not in _remembered_changes:
        if len(_remembered_changes) >= _MOST_REMEMBERED_CHANGES:
            _remembered_changes.clear()
        _remembered_changes[key] = _change_until(anchor, Sighting.of(obj, Shape.of(obj)), was_watched=False)
    return _remembered_changes[key]


def _sighted_change(anchor: Anchor, sighting: Sighting) -> Change:
    """Return what `_change_until` gives, which the sighted shape keeps for whoever asks next."""
    key = repr((anchor, sighting.basis_text, sighting.scale))
    if key not in sighting.shape.changes:
        sighting.shape.changes[key] = _change_until(anchor, sighting, was_watched=True)
    return sighting.shape.changes[key]


def _change_until(anchor: Anchor, sighting: Sighting, was_watched: bool) -> Change:
    """Return how the geometry has moved from the anchor to the sighting. `was_watched`: every update was seen."""
    indices = records.indices_from_text(anchor.indices)
    then = Snapshot(
        anchor.point_count,
        array_from_text(anchor.landmarks, (len(indices), 3)),
        array_from_text(anchor.matrix_basis, (4, 4)),
        array_from_text(anchor.scale, (3,)),
        anchor.is_being_edited,
    )
    old_bounds = array_from_text(anchor.bounds, (2, 3))

    shape = sighting.shape
    picked = shape.points.take(indices, axis=0, mode="wrap")
    if not records.is_storable(picked):
        return landmarks.UNKNOWN_CHANGE
    basis, scale = to_array(sighting.matrix_basis), np.array(sighting.scale)
    now = Snapshot(len(shape.points), picked, basis, scale)
    return landmarks.find_change(then, now, old_bounds, shape.points, _was_renumbered(anchor, shape, was_watched))


def _was_renumbered(anchor: Anchor, shape: Shape, was_watched: bool) -> bool | None:
    """Return whether the points may have other numbers now, or None if nothing tells. A curve's change in Edit Mode."""
    if anchor.numbering is not None and shape.numbering is not None:
        return anchor.numbering != shape.numbering
    return anchor.is_being_edited if anchor.is_being_edited or was_watched else None


def _all_followed(record: Record, change: Change, bone_axes: ArrayText | None) -> dict[str, Saved]:
    """Return the record's pivots after a change, which has left a bone with these rest axes."""
    if bone_axes is not None and record.anchor.bone_axes is not None:
        old_axes, new_axes = (array_from_text(text, (3, 3)) for text in (record.anchor.bone_axes, bone_axes))
        change = _in_bone_space(change, old_axes, new_axes)
    return {name: _followed(pivot, change) for name, pivot in record.pivots.items()}


def _bone_axes_text(item: Item) -> ArrayText | None:
    """Return a bone's rest axes as an anchor holds them, or None for an object."""
    return array_to_text(to_array(item.bone.matrix_local)[:3, :3].tolist()) if isinstance(item, PoseBone) else None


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
