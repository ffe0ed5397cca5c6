"""Paste Pose Flipped copies a bone's custom properties over its twin's, and so its saved pivots."""

from dataclasses import replace

import bpy
from bpy.types import PoseBone

from ..scene.naming import Item, owner_of
from . import following
from .anchors import bone_ends_text
from .records import Record

_own_records: dict[tuple[int, str], Record] = {}  # by the rig's `session_uid` and the bone's place in it


def remember(item: Item, record: Record) -> None:
    """Keep a bone's own record until the file is closed, to stand in for one that is pasted over it."""
    if isinstance(item, PoseBone):
        _own_records[_key_of(item)] = record


def forget_all() -> None:
    _own_records.clear()


def is_from_twin(item: Item, record: Record) -> bool:
    """Return whether the record was written for the bone with the opposite name, in the rig as it still is."""
    if record.anchor is None or record.anchor.bone_ends in (None, bone_ends_text(item)):
        return False
    obj = owner_of(item)
    twin = obj.pose.bones.get(bpy.utils.flip_name(item.name)) if obj.pose else None
    is_twins = twin is not None and record.anchor.bone_ends == bone_ends_text(twin)
    return is_twins and following.has_landmarks_of(obj, record.anchor)


def in_place_of(item: Item, twins_record: Record) -> Record:
    """Return the record that the bone had. If that is not known, the twin's pivots are all there is, in doubt."""
    doubtful = {name: replace(pivot, doubtful=True) for name, pivot in twins_record.pivots.items()}
    return _own_records.get(_key_of(item), twins_record._replace(pivots=doubtful))


def _key_of(item: Item) -> tuple[int, str]:
    return owner_of(item).session_uid, bone_ends_text(item) or ""
