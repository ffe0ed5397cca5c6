"""Paste Pose copies a bone's custom properties, and so its saved pivots: from an earlier time, or from its twin."""

from dataclasses import replace

from bpy.types import PoseBone

from ..scene.naming import Item, opposite_of, owner_of
from . import following
from .anchors import bone_ends_text
from .records import Record

_Key = tuple[int, str, str | None]  # the rig's `session_uid`, and the bone's name and ends, since names can be swapped

_own_records: dict[_Key, Record] = {}
_from_before_undo: dict[_Key, Record] = {}  # an undo may go back to just after a paste
_replaced: set[tuple[int, int]] = set()  # by rig: they may still be kept under a name or ends that a bone once had


def remember(item: Item, record: Record) -> None:
    """Keep a bone's own record until the file is closed, to stand in for one that is pasted over it."""
    if isinstance(item, PoseBone):
        _own_records[_key_of(item)] = record
        _replaced.discard(_mark_of(item, record))


def note_replaced(item: Item, record: Record) -> None:
    """Note that the add-on is itself replacing this record, which must then never come back."""
    if isinstance(item, PoseBone):
        _replaced.add(_mark_of(item, record))


def note_undo() -> None:
    """An undo may bring back any record, so from now on only one from a twin is known to be pasted."""
    _from_before_undo.update(_own_records)
    _own_records.clear()


def forget_all() -> None:
    _from_before_undo.clear()
    _own_records.clear()
    _replaced.clear()


def overwritten_record(item: Item, stored: Record) -> Record | None:
    """Return the record that the bone had, if one that was written for a bone has been put in its place."""
    could_be_pasted = stored.anchor is not None and stored.anchor.bone_ends is not None
    own = _own_record(item) if could_be_pasted and owner_of(item).override_library is None else None
    return own if own is not None and own.pivots and own != stored else None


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
    return _own_record(item) or _from_before_undo.get(_key_of(item)) or twins_record._replace(pivots=doubtful)


def _own_record(item: Item) -> Record | None:
    record = _own_records.get(_key_of(item))
    return None if record is None or _mark_of(item, record) in _replaced else record


def _mark_of(item: Item, record: Record) -> tuple[int, int]:
    return owner_of(item).session_uid, hash((*record.pivots.items(), str(record.anchor)))


def _key_of(item: Item) -> _Key:
    return owner_of(item).session_uid, item.name, bone_ends_text(item)
