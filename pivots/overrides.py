"""Keeps the changes that library overrides make to their pivots, since Blender drops them from the override itself.

A hidden text block of the file has an entry for each such object. The entry has a pointer to the object, and JSON
that holds a record for each bone by name, with "" for the object. This layout is stored in users' files.

An entry changes only by what the user saves or removes. It is never worked out from what the library has, because
the library may be missing.
"""

import json
from typing import Any, cast

import bpy
from bpy.types import Object

from ..core.errors import PivotError
from ..scene import store
from ..scene.naming import Item, owner_of
from . import records
from .records import PivotRecord

TEXT_NAME = ".Pivot Rotate"

DAMAGED = (
    "the saved pivots of its library override are damaged. "
    f"To start again, type bpy.data.texts.remove(bpy.data.texts[{TEXT_NAME!r}]) in the Python Console"
)


def changes(item: Item) -> PivotRecord:
    """Return the pivots that the item has saved as an override, and the names of those that it has removed."""
    stored = _stored_changes(owner_of(item)).get(_part_name(item)) if _text_block() else None
    if not stored:
        return records.EMPTY
    try:
        record = records.from_text(json.dumps(stored))
    except store.DamagedError:
        raise PivotError(DAMAGED) from None
    # The first layout listed the removals alone.
    return record._replace(overridden=tuple(dict.fromkeys([*record.overridden, *record.pivots])))


def set_changes(item: Item, record: PivotRecord) -> None:
    """Keep the part of the record that the item has overridden, in place of what was kept for it."""
    owner = owner_of(item)
    stored = _stored_changes(owner)
    if not stored and not record.overridden:
        return
    stored.pop(_part_name(item), None)
    if record.overridden:
        own_pivots = {name: pivot for name, pivot in record.pivots.items() if name in record.overridden}
        own_record = PivotRecord(own_pivots, record.anchor if own_pivots else None, record.overridden)
        stored[_part_name(item)] = json.loads(records.to_text(own_record))

    text: Any = _text_block() or bpy.data.texts.new(TEXT_NAME)
    key = _key_of(text, owner) or _free_key(text)
    if stored:
        store.put(text, key, {"object": owner, "changes": json.dumps(stored)})
    else:
        _remove_entries(text, [key])


def reference_of(item: Item) -> Item | None:
    """Return the linked object or bone that the item overrides, or None if there is none or it is missing."""
    override = owner_of(item).override_library
    reference = cast("Object | None", override and override.reference)
    if reference is None or reference.is_missing:
        return None
    if isinstance(item, Object):
        return reference
    return reference.pose.bones.get(item.name) if reference.pose else None


def objects_with_changes() -> set[Object]:
    """Return the objects that have an entry."""
    text = _text_block()
    objects = map(_object_of, text.values()) if text else ()
    return {obj for obj in objects if obj is not None}


def forget_deleted() -> None:
    """Remove the entries of deleted objects, whose pointers would keep them in the file for ever."""
    text = _text_block()
    if text is None:
        return
    unused_keys = []
    for key, entry in text.items():
        obj = _object_of(entry)
        if obj is None or obj.users == 1:  # the entry is its only user
            unused_keys.append(key)
    _remove_entries(text, unused_keys)


def _stored_changes(owner: Object) -> dict[str, Any]:
    """Return the JSON of the object's entry, by the name of the part."""
    text = _text_block()
    key = None if text is None else _key_of(text, owner)
    if key is None:
        return {}
    try:
        with store.reading():
            return {**json.loads(text[key].get("changes"))}
    except store.DamagedError:
        raise PivotError(DAMAGED) from None


def _text_block() -> Any:
    """Return the hidden text block, or None if the file has none."""
    return bpy.data.texts.get((TEXT_NAME, None))  # None asks for this file's own, and not a library's


def _key_of(text: Any, owner: Object) -> str | None:
    """Return the name of the custom property that is this object's entry, if it has one."""
    return next((key for key, entry in text.items() if _object_of(entry) == owner), None)


def _free_key(text: Any) -> str:
    """Return a name for a new entry. It is a number, since objects can be renamed."""
    number = 0
    while str(number) in text:
        number += 1
    return str(number)


def _remove_entries(text: Any, keys: list[str]) -> None:
    """Remove these entries, and the text block with its last one."""
    for key in keys:
        store.put(text, key, None)
    if not text.keys():
        bpy.data.texts.remove(text)


def _object_of(entry: Any) -> Object | None:
    """Return the object that an entry points to, or None if that is gone or the entry is damaged."""
    obj = entry.get("object") if hasattr(entry, "get") else None
    return obj if isinstance(obj, Object) else None


def _part_name(item: Item) -> str:
    """Return the item's key in its object's entry: the bone's name, or an empty one for the object itself."""
    return "" if isinstance(item, Object) else item.name
