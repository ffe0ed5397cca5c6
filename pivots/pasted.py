"""Keeps a bone's own saved pivots from Paste Pose, which brings those of an earlier time, or of the bone's twin.

Paste Pose overwrites each custom property that the copied bone had too, and within a group each member of the same
name. So the record is kept a second time in a group, under its own checksum, which only the same text can overwrite.
"""

from dataclasses import replace
from zlib import crc32

from bpy.types import PoseBone

from ..scene import store
from ..scene.naming import Item, opposite_of, owner_of
from . import following
from .anchors import bone_ends_text
from .records import Record

SPARE_NAME = "pivot_rotate_spare_pivots"


def keep_spare(item: Item, text: str | None) -> None:
    """Keep a bone's record where Paste Pose cannot change it, or with None keep none."""
    if isinstance(item, PoseBone):
        store.put(item, SPARE_NAME, None if text is None else {_checksum(text): text})


def spare_text(item: Item) -> str | None:
    """Return the record that was last written for a bone, unless none is kept or it is damaged."""
    group = item.get(SPARE_NAME)
    members = group.items() if hasattr(group, "to_dict") else ()
    return next((text for name, text in members if isinstance(text, str) and name == _checksum(text)), None)


def has_spare(record: Record) -> bool:
    """Return whether the record is a bone's, and from a version that keeps a spare. Any other outdates the spare."""
    return record.anchor is not None and record.anchor.bone_ends is not None


def is_from_twin(item: Item, record: Record) -> bool:
    """Return whether the record was written for the bone with the opposite name, in the rig as it still is."""
    if not has_spare(record) or record.anchor.bone_ends == bone_ends_text(item):
        return False
    twin = opposite_of(item)
    is_twins = twin is not None and record.anchor.bone_ends == bone_ends_text(twin)
    return is_twins and following.has_landmarks_of(owner_of(item), record.anchor)


def in_doubt(record: Record) -> Record:
    return record._replace(pivots={name: replace(pivot, doubtful=True) for name, pivot in record.pivots.items()})


def _checksum(text: str) -> str:
    return f"{crc32(text.encode()):08x}"
