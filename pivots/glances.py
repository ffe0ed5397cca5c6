"""Telling at a glance whether an object's saved pivots are still up to date, without parsing any record."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from bpy.types import Object, PoseBone

from . import own_points
from .records import PROPERTY_NAME

_MOST_BONES = 64  # the others get their own records back whenever the rig next catches up
_LANDMARKS_FOR_ONE_EDITED = 8  # with so many, the others still show whatever is done to the geometry next


class Drift(Enum):
    """How far an object has come from its records."""

    NONE = auto()
    PLACE = auto()  # it or its parent was moved, which a later change of parent is told from
    SLIGHT = auto()  # one landmark was edited, which the next change can be followed through
    MORE = auto()


class _Glance(NamedTuple):
    indices: list[int]
    point_count: int
    landmarks: list[object]
    scale: tuple[float, ...]
    is_being_edited: bool
    place: object
    bone_records: dict[str, object]  # of some bones, by name, since Paste Pose overwrites them

    @staticmethod
    def at(obj: Object, indices: list[int], bone_names: Iterable[str]) -> "_Glance":
        point_count, points = own_points.count_and_pick(obj, indices)
        bones: dict[str, PoseBone | None] = {name: obj.pose.bones.get(name) for name in bone_names}
        records: dict[str, object] = {name: bone and str(bone.get(PROPERTY_NAME)) for name, bone in bones.items()}
        is_being_edited = own_points.is_being_edited(obj)
        return _Glance(indices, point_count, list(points), obj.scale[:], is_being_edited, _place_of(obj), records)


_glances: dict[int, _Glance | None] = {}  # by `session_uid`. None for an object that has nothing to keep up


def take(obj: Object, indices: list[int] | None, bone_names: list[str]) -> None:
    """Remember the object as it is, with its anchor's landmarks and its bones that have records, all up to date."""
    _glances[obj.session_uid] = None if indices is None else _Glance.at(obj, indices, bone_names[:_MOST_BONES])


def drift_of(obj: Object, may_have_new_geometry: bool) -> Drift:
    if obj.session_uid not in _glances:
        return Drift.MORE
    then = _glances[obj.session_uid]
    if then is None:
        return Drift.NONE
    if (obj.scale[:], own_points.is_being_edited(obj)) != (then.scale, then.is_being_edited):
        return Drift.MORE
    of_place = Drift.NONE if _place_of(obj) == then.place else Drift.PLACE
    if not may_have_new_geometry:
        return of_place

    now = _Glance.at(obj, then.indices, then.bone_records)._replace(place=then.place)
    if now == then:
        return of_place
    moved_count = sum(old != new for old, new in zip(then.landmarks, now.landmarks))
    is_slight = moved_count == 1 and now._replace(landmarks=then.landmarks) == then
    return Drift.SLIGHT if is_slight and len(then.indices) >= _LANDMARKS_FOR_ONE_EDITED else Drift.MORE


def forget(obj: Object) -> None:
    _glances.pop(obj.session_uid, None)


def forget_all() -> None:
    _glances.clear()


def _place_of(obj: Object) -> object:
    return obj.matrix_world.copy(), obj.parent and obj.parent.session_uid
