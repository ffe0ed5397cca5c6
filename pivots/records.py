"""The JSON in which saved pivots are stored. Its layouts are in users' files, and docs/formats.md describes them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..core.arrays import Floats
from ..scene import store
from ..scene.store import DamagedError
from .landmarks import MOST_LANDMARKS

PROPERTY_NAME = "pivot_rotate_pivots"
BUILT_IN = ("ORIGIN", "BOUNDS")  # the names of the pivots that every target has

_RECORDS_REMEMBERED = 1024  # more than a rig has bones
# Version 0.3 would take an anchor that has these for damaged.
_BESIDE_ANCHOR = ("numbering", "spread", "bone_ends", "bone_name", "revision", "parent_space")
_OPTIONAL_FIELDS = ("zero", "limits", "former_origins", "doubtful")  # of a pivot
_LARGEST_NUMBER = 1e30  # anything larger would overflow 32 bits once it is scaled

Triple: TypeAlias = tuple[float, ...]
Limits: TypeAlias = tuple[float, float]  # the least and the most angle of a hinge
ArrayText: TypeAlias = str  # an array of numbers, as JSON of its own


@dataclass(frozen=True, slots=True)
class Saved:
    """A saved pivot, in the own space of its object or bone."""

    point: Triple
    axis: Triple | None
    zero: tuple[float, ...] | None = None  # of a hinge: the target's rotation at an angle of zero, as a quaternion
    limits: Limits | None = None
    former_origins: tuple[Triple, ...] = ()  # where Set Origin has moved the origin from, the latest first
    doubtful: bool = False  # it could not be followed through a change of geometry
    is_behind: bool = field(default=False, compare=False)  # its stored anchor is missing or out of date


class Anchor(NamedTuple):
    """What the geometry and the object's transform were when the pivots were written.

    Its arrays stay text until the geometry has changed. Thousands of anchors may be read at once, and parsing all
    of their numbers would cost more than the rest of the reading.
    """

    point_count: int
    indices: ArrayText  # of the landmarks, among all the points
    landmarks: ArrayText
    bounds: ArrayText  # the lowest and the highest corner
    matrix_basis: ArrayText
    scale: ArrayText
    bone_axes: ArrayText | None  # for a bone: its rest orientation in the armature
    is_being_edited: bool = False  # the add-on saw the object enter Edit Mode or the like, and will see it leave
    numbering: tuple[int, int] | None = None  # of a mesh's vertices
    spread: ArrayText | None = None  # the covariance of all the points
    bone_ends: ArrayText | None = None  # for a bone: its rest head and tail, which tell whose record this is
    bone_name: str | None = None
    revision: int | None = None  # for a bone: how many records it has had
    parent_space: ArrayText | None = None  # for a child: the matrix from its channels to the world


class PivotRecord(NamedTuple):
    """The pivots of one object or bone, or the changes that a library override makes to them."""

    pivots: Mapping[str, Saved]
    anchor: Anchor | None = None  # None where there was no geometry, and in the first layout
    overridden: tuple[str, ...] = ()  # the names that an override saved, or removed if they are not among `pivots`


EMPTY = PivotRecord({})


def is_name(name: object) -> bool:
    """Return whether a pivot may be saved under this name."""
    return isinstance(name, str) and bool(name.strip()) and name.isprintable() and name not in BUILT_IN


def to_text(record: PivotRecord) -> str:
    """Return the record as JSON, in the newest layout."""
    stored: store.Fields = {"pivots": {name: _pivot_to_json(pivot) for name, pivot in record.pivots.items()}}
    if record.anchor is not None:
        stored["anchor"] = record.anchor._asdict()
        stored |= {name: stored["anchor"].pop(name) for name in _BESIDE_ANCHOR}
    if record.overridden:
        stored["overridden"] = record.overridden
    return _LAYOUT.to_text(stored)


def from_text(text: object) -> PivotRecord:
    """Return the record that JSON of any layout holds, or raise `DamagedError`."""
    if not isinstance(text, str):
        raise DamagedError
    return _parse(text)


def no_text(_holder: object) -> str:
    """A property's getter. Blender 4.2 crashes at exit if that is defined in a module which imports `bpy`."""
    return ""


def array_to_text(numbers: Sequence[object]) -> ArrayText:
    """Return a list of numbers, or of such lists, as text. Equal numbers give equal text."""
    return json.dumps(numbers)


def array_from_text(text: ArrayText, shape: tuple[int, ...]) -> Floats:
    """Return the numbers in the text, or raise `DamagedError` unless they are finite and have this shape."""
    with store.reading():
        array = np.array(json.loads(text), float)
    if array.shape != shape or not is_storable(array):
        raise DamagedError
    return array


def indices_from_text(text: ArrayText) -> list[int]:
    """Return the whole numbers in the text, or raise `DamagedError` if it has anything else, or none."""
    with store.reading():
        indices = np.array(json.loads(text))
    if indices.ndim != 1 or indices.dtype.kind != "i" or len(indices) > MOST_LANDMARKS:
        raise DamagedError
    return indices.tolist()


def is_storable(numbers: Any) -> bool:
    """Return whether every number of an array is finite, and small enough to be read back."""
    return bool((abs(numbers) < _LARGEST_NUMBER).all())


def _from_fields(stored: store.Fields) -> PivotRecord:
    if not isinstance(stored.get("version"), int):  # in the first layout, that could only be the name of a pivot
        return _from_first_layout(stored)

    pivots = {name: _pivot_from_json(name, entry) for name, entry in stored["pivots"].items()}
    beside = {name: stored.get(name) for name in _BESIDE_ANCHOR}
    if beside["numbering"] is not None:
        edge_count, checksum = beside["numbering"]
        beside["numbering"] = (edge_count, checksum)
    if beside["revision"] is not None:
        beside["revision"] = int(beside["revision"])
    anchor = Anchor(**stored["anchor"], **beside) if "anchor" in stored else None
    if anchor is not None and not isinstance(anchor.indices, str):
        raise TypeError(anchor.indices)
    overridden = tuple(map(str, stored["overridden"])) if "overridden" in stored else ()
    return PivotRecord(pivots, anchor, overridden)


_LAYOUT = store.Layout(2, _from_fields, if_newer="its pivots were saved by a newer Pivot Rotate. Update the add-on")
_parse = lru_cache(_RECORDS_REMEMBERED)(_LAYOUT.read)


def _from_first_layout(stored: dict[str, Any]) -> PivotRecord:
    """Return the record of a plain table of pivots by name, in which null is one that an override removed."""
    pivots = {}
    for name, entry in stored.items():
        if entry is not None:
            pivots[name] = replace(_pivot_from_json(name, entry), is_behind=True)
    removed = tuple(name for name in stored if name not in pivots)
    return PivotRecord(pivots, overridden=removed)


def _pivot_to_json(pivot: Saved) -> dict[str, object]:
    entry: dict[str, object] = {"point": pivot.point, "axis": pivot.axis}
    return entry | {name: getattr(pivot, name) for name in _OPTIONAL_FIELDS if getattr(pivot, name)}


def _pivot_from_json(name: str, entry: dict[str, Any]) -> Saved:
    axis = None if entry["axis"] is None else _triple(entry["axis"])
    if not is_name(name) or axis == (0, 0, 0):
        raise ValueError(name)
    zero = None if axis is None else _numbers(entry.get("zero"), 4)
    limits: Any = None if zero is None else _numbers(entry.get("limits"), 2)
    former_origins = tuple(map(_triple, entry.get("former_origins") or ()))
    return Saved(_triple(entry["point"]), axis, zero, limits, former_origins, bool(entry.get("doubtful")))


def _numbers(numbers: list[float] | None, count: int) -> tuple[float, ...] | None:
    """Return an optional field as so many finite floats, or raise `ValueError` or its like."""
    if numbers is None:
        return None
    if len(numbers) != count or not sum(map(abs, numbers)) < _LARGEST_NUMBER:
        raise ValueError(numbers)
    return tuple(map(float, numbers))


def _triple(numbers: list[float]) -> Triple:
    """Return three finite numbers as floats, or raise `ValueError` or its like."""
    x, y, z = numbers
    if not abs(x) + abs(y) + abs(z) < _LARGEST_NUMBER:
        raise ValueError(numbers)
    return float(x), float(y), float(z)
