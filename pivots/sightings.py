"""What objects with saved pivots were seen to be at Blender's updates, until their records have caught up.

A script can make many changes before Blender is idle. With a sighting after each, they are followed one by one.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from zlib import crc32

import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ..core.arrays import Matrices3, Points
from ..scene.columns import to_array
from . import geometry, landmarks
from .landmarks import Change
from .records import Anchor, ArrayText, array_to_text, is_storable

_MOST_SIGHTINGS = 32  # of one object. Beyond that the oldest goes, and two of its changes are followed as one
_MOST_POINTS = 2_000_000  # in all of one object's sightings
_SHARE_LEFT_BY_EDIT = 0.5  # of the points. If more stay where they were, and so does the object, nothing was applied


@dataclass(frozen=True, eq=False)
class Shape:
    """An object's geometry at one time. Objects with the same data share it."""

    points: Points
    numbering: int | None
    bone_axes: dict[str, Matrices3]
    changes: dict[str, Change] = field(default_factory=dict)  # that have been worked out to lead here

    @staticmethod
    def of(obj: Object) -> "Shape":
        return Shape(geometry.all_points(obj), geometry.numbering(obj), geometry.bone_axes(obj))

    @cached_property
    def checksum(self) -> int:
        axes = np.array(list(self.bone_axes.values()))
        return crc32(self.points.tobytes() + axes.tobytes(), self.numbering or 0)

    @cached_property
    def anchor(self) -> Anchor | None:
        """The part of an anchor that tells of the geometry. There is none while that is empty or not finite."""
        if not len(self.points) or not is_storable(self.points):
            return None
        indices = landmarks.choose(self.points)
        return Anchor(
            point_count=len(self.points),
            indices=array_to_text(indices.tolist()),
            landmarks=array_to_text(self.points[indices].tolist()),
            bounds=array_to_text(landmarks.bounds_of(self.points).tolist()),
            matrix_basis="",
            scale="",
            bone_axes=None,
            numbering=self.numbering,
        )

    def is_edit_of(self, earlier: "Shape") -> bool:
        if self.points.shape != earlier.points.shape or self.numbering != earlier.numbering or self.bone_axes:
            return False
        have_stayed = (self.points == earlier.points).all(axis=1)
        return np.count_nonzero(have_stayed) > _SHARE_LEFT_BY_EDIT * len(self.points)


@dataclass(frozen=True)
class Sighting:
    """An object at one time."""

    matrix_basis: Matrix
    scale: tuple[float, ...]
    is_being_edited: bool
    shape: Shape | None = field(default=None, compare=False)  # None if the geometry has not changed
    was_only_edited: bool = field(default=False, compare=False)  # since the sighting before, so no pivot has moved

    @staticmethod
    def of(obj: Object, shape: Shape | None = None) -> "Sighting":
        return Sighting(obj.matrix_basis.copy(), obj.scale[:], geometry.is_being_edited(obj), shape)

    @cached_property
    def basis_text(self) -> ArrayText | None:
        """The matrix as an anchor holds it. None if it has a NaN, which would make the record count as damaged."""
        matrix = to_array(self.matrix_basis)
        return array_to_text(matrix.tolist()) if is_storable(matrix) else None


_sightings: dict[int, list[Sighting]] = {}  # by the object's `session_uid`, the oldest first
_checksums: dict[int, int] = {}  # of the shape that each was last seen to have
_behind: set[int] = set()  # the objects whose records have not caught up


def of(obj: Object) -> list[Sighting]:
    """Return the object's sightings since its records were last written."""
    return _sightings.get(obj.session_uid, [])


def add(obj: Object, sighting: Sighting) -> None:
    """Note a sighting, if it has other geometry, another scale or another mode than the one before."""
    if sighting.shape and _checksums.get(obj.session_uid) == sighting.shape.checksum:  # as when a rig is posed
        sighting = replace(sighting, shape=None)
    elif sighting.shape:
        _checksums[obj.session_uid] = sighting.shape.checksum

    seen = _sightings.setdefault(obj.session_uid, [])
    last = seen[-1] if seen else None
    if last and not sighting.shape and (sighting.scale, sighting.is_being_edited) == (last.scale, last.is_being_edited):
        return
    if sighting == last and last.shape and sighting.shape.is_edit_of(last.shape):
        sighting = replace(sighting, was_only_edited=True)
    if last and _continues(sighting, last):
        seen.pop()
    seen.append(sighting)
    _behind.add(obj.session_uid)

    point_count = len(sighting.shape.points) if sighting.shape else 0
    most_sightings = min(_MOST_SIGHTINGS, 2 + _MOST_POINTS // (1 + point_count))
    del seen[:-most_sightings]


def is_behind(obj: Object) -> bool:
    """Return whether the object's records should be written again."""
    return obj.session_uid in _behind


def behind() -> set[int]:
    """Return the `session_uid` of each object whose records should be written again."""
    return set(_behind)


def mark_as_behind(objects: Iterable[Object]) -> None:
    _behind.update(obj.session_uid for obj in objects)


def start_afresh(obj: Object) -> None:
    """Keep only the scale and the mode that the object has now, since its records have caught up."""
    _behind.discard(obj.session_uid)
    if obj.session_uid in _sightings:
        _sightings[obj.session_uid] = [Sighting.of(obj)]


def forget(session_uid: int) -> None:
    _behind.discard(session_uid)
    _checksums.pop(session_uid, None)
    _sightings.pop(session_uid, None)


def forget_all() -> None:
    _behind.clear()
    _checksums.clear()
    _sightings.clear()


def _continues(sighting: Sighting, last: Sighting) -> bool:
    """Return whether two sightings are steps of one change of scale, or of one edit."""
    have_no_shapes = sighting.shape is None and last.shape is None
    return have_no_shapes or (sighting.was_only_edited and last.was_only_edited)
