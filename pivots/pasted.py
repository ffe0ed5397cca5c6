"""Keeps a bone's own saved pivots from Paste Pose, which brings those of an earlier time, or of the bone's twin.

Paste Pose overwrites a bone's custom properties, and not its rig's. So the rig has a *spare* of each bone's record,
filed under the bone's name and rest position. Being in the file, the spares go back with an undo.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any
from zlib import crc32

from bpy.types import Object, PoseBone

from ..scene import store
from ..scene.naming import Item, opposite_of, owner_of
from . import following
from .anchors import bone_ends_text
from .records import ArrayText, PivotRecord

SPARES_NAME = "pivot_rotate_spare_pivots"


def keep_spare(item: Item, text: str | None, old: PivotRecord) -> None:
    """Keep this text as a bone's spare, or with None keep none. It replaces the spare of the bone's old record."""
    if not isinstance(item, PoseBone):
        return
    rig = owner_of(item)
    if not _spares_of(item):
        rig[SPARES_NAME] = {}
    spares = rig[SPARES_NAME]

    if can_have_spare(old):
        old_name = str(old.anchor.bone_name)
        namesake: PoseBone | None = rig.pose.bones.get(old_name)
        if namesake is None or bone_ends_text(namesake) != old.anchor.bone_ends:  # so no bone is filed there now
            store.put(spares, _key(old_name, old.anchor.bone_ends), None)
    store.put(spares, _key(item.name, bone_ends_text(item)), text)
    if not spares:
        store.put(rig, SPARES_NAME, None)


def spare_text(item: Item) -> str | None:
    """Return the record that was last written for a bone of this name, in this rest position."""
    text = _spares_of(item).get(_key(item.name, bone_ends_text(item)))
    return text if isinstance(text, str) else None


def was_pasted_over(own: PivotRecord, spare: PivotRecord) -> bool:
    """Return whether the record on a bone was written for a bone in another place, or is older than its spare.

    Otherwise it is the spare that is out of date, as when the bone has been in another rig meanwhile.
    """
    if not can_have_spare(spare):
        return False
    if own.anchor.bone_ends != spare.anchor.bone_ends:
        return True
    return own.anchor.bone_name == spare.anchor.bone_name and _revision_of(own) < _revision_of(spare)


def as_next_revision(record: PivotRecord, old: PivotRecord) -> PivotRecord:
    """Return a bone's new record, numbered to follow its old one."""
    if not can_have_spare(record):
        return record
    return record._replace(anchor=record.anchor._replace(revision=_revision_of(old) + 1))


def drop_unused_spares(rig: Object, bones: Iterable[Item]) -> None:
    """Keep the spares of just these bones. Another bone may come to have the name and place of one that has gone."""
    spares = _spares_of(rig)
    in_use = {_key(bone.name, bone_ends_text(bone)) for bone in bones} if spares else set()
    for key in set(spares) - in_use:
        del spares[key]


def can_have_spare(record: PivotRecord) -> bool:
    """Return whether the record is a bone's, and from a version that keeps a spare. Any other outdates the spare."""
    return record.anchor is not None and record.anchor.bone_ends is not None


def is_from_twin(item: Item, record: PivotRecord) -> bool:
    """Return whether the record was written for the bone with the opposite name, in the rig as it still is."""
    if not can_have_spare(record) or record.anchor.bone_ends == bone_ends_text(item):
        return False
    twin = opposite_of(item)
    is_twins = twin is not None and record.anchor.bone_ends == bone_ends_text(twin)
    return is_twins and following.has_landmarks_of(owner_of(item), record.anchor)


def in_doubt(record: PivotRecord) -> PivotRecord:
    return record._replace(pivots={name: replace(pivot, doubtful=True) for name, pivot in record.pivots.items()})


def _revision_of(record: PivotRecord) -> int:
    return (record.anchor and record.anchor.revision) or 0


def _spares_of(item: Item) -> Any:
    """Return the rig's spares. A property that holds anything else counts as none."""
    group = owner_of(item).get(SPARES_NAME)
    return group if hasattr(group, "to_dict") else {}


def _key(bone_name: str, bone_ends: ArrayText | None) -> str:
    """Names alone would not do, since they can be swapped."""
    return f"{crc32(f'{bone_name}{bone_ends}'.encode()):08x}"
