"""Paste Pose copies a bone's custom properties, and so its saved pivots: from an earlier time, or from its twin."""

from dataclasses import replace

from bpy.types import PoseBone

from ..scene.naming import Item, opposite_of, owner_of
from . import following
from .anchors import bone_ends_text
from .records import Record

_Key = tuple[int, str, str | None]  # the rig's `session_uid`, and the bone's name and ends, since names can be swapped

_own_records: dict[_Key, Record] = {}


def remember(item: Item, record: Record) -> None:
    """Keep a bone's own record until an undo or the next file, to stand in for one that is pasted over it."""
    if isinstance(item, PoseBone):
        _own_records[_key_of(item)] = record


def forget_all() -> None:
    _own_records.clear()


def overwritten_record(item: Item, stored: Record) -> Record | None:
    """Return the record that the bone had, if another has been put in its place."""
    own = _own_records.get(_key_of(item)) if owner_of(item).override_library is None else None
    return own if own is not None and own.pivots and stored.pivots and own != stored else None


def is_from_twin(item: Item, record: Record) -> bool:
    """Return whether the record was written for the bone with the opposite name, in the rig as it still is."""
    if record.anchor is None or record.anchor.bone_ends in (None, bone_ends_text(item)):
        return False
    twin = opposite_of(item)
    is_twins = twin is not None and record.anchor.bone_ends == bone_ends_text(twin)
    return is_twins and following.has_landmarks_of(owner_of(item), record.anchor)


def in_place_of(item: Item, twins_record: Record) -> Record:
    """Return the record that the bone had. If that is not known, the twin's pivots are all there is, in doubt."""
    doubtful = {name: replace(pivot, doubtful=True) for name, pivot in twins_record.pivots.items()}
    return _own_records.get(_key_of(item), twins_record._replace(pivots=doubtful))


def _key_of(item: Item) -> _Key:
    return owner_of(item).session_uid, item.name, bone_ends_text(item)
