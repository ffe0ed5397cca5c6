"""What objects with saved pivots were seen to be at Blender's updates, until their records have caught up.

A script can make many changes before Blender is idle. With a sighting after each, they are followed one by one.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ..core.arrays import Indices, Matrices3, Points
from . import geometry, landmarks
from .landmarks import Change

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
    def landmark_indices(self) -> Indices:
        return landmarks.choose(self.points)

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


_sightings: dict[int, list[Sighting]] = {}  # by the object's `session_uid`, the oldest first
_behind: set[int] = set()  # the objects whose records have not caught up


def of(obj: Object) -> list[Sighting]:
    """Return the object's sightings since its records were last written."""
    return _sightings.get(obj.session_uid, [])


def add(obj: Object, sighting: Sighting) -> None:
    """Note a sighting, if it has other geometry, another scale or another mode than the one before."""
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
    _sightings.pop(session_uid, None)


def forget_all() -> None:
    _behind.clear()
    _sightings.clear()


def _continues(sighting: Sighting, last: Sighting) -> bool:
    """Return whether two sightings are steps of one change of scale, or of one edit."""
    have_no_shapes = sighting.shape is None and last.shape is None
    return have_no_shapes or (sighting.was_only_edited and last.was_only_edited)
