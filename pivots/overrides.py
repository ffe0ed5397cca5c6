"""Keeps the pivots of library overrides, since Blender drops a custom property that was added to one.

A hidden text block of the file has an entry for each such object: a pointer to it, and as JSON the changes to the
library's pivots, by bone ("" for the object) and name, with null for a removal. This layout is stored in users' files.
"""

import json
from collections.abc import Iterator
from typing import Any, cast

import bpy
from bpy.types import Object, Text

from ..scene.naming import Item, owner_of

_LEDGER = ".Pivot Rotate"


def changes(item: Item) -> str:
    """As JSON; empty if there are none. Damaged data raises `ValueError`, `TypeError` or `AttributeError`."""
    ledger = _ledger()
    key = ledger and _key(ledger, owner_of(item))
    own = json.loads(ledger[key].get("changes")).get(_part(item)) if key else None
    return json.dumps(own) if own else ""


def record(item: Item, new: dict[str, object]) -> None:
    ledger: Any = _ledger()
    owner = owner_of(item)
    if ledger is None and not new:
        return
    if ledger is None:
        ledger = bpy.data.texts.new(_LEDGER)
    key = _key(ledger, owner)
    parts = {**(json.loads(ledger[key]["changes"]) if key else {}), _part(item): new}
    key = key or next(str(number) for number in range(len(ledger.keys()) + 1) if str(number) not in ledger)
    ledger[key] = {"object": owner, "changes": json.dumps({part: each for part, each in parts.items() if each})}
    if not any(parts.values()):
        del ledger[key]
    if not ledger.keys():
        bpy.data.texts.remove(ledger)


def original(item: Item) -> Item | None:
    """What it overrides, if anything."""
    override = owner_of(item).override_library
    reference = cast("Object | None", override and override.reference)
    if reference is None or isinstance(item, Object):
        return reference
    return reference.pose.bones.get(item.name) if reference.pose else None


def recorded() -> Iterator[Object]:
    ledger = _ledger()
    entries = ledger.values() if ledger else ()
    return (entry["object"] for entry in entries if isinstance(_object_of(entry), Object))


def prune() -> None:
    """Let go of the objects that were deleted, which an entry would keep in the file for ever."""
    if (ledger := _ledger()) is not None:
        for key, entry in list(ledger.items()):
            if (obj := _object_of(entry)) is None or obj.users == 1:
                del ledger[key]
        if not ledger.keys():
            bpy.data.texts.remove(ledger)


def _ledger() -> Any:
    return bpy.data.texts.get((_LEDGER, None))


def _key(ledger: Text, owner: Object) -> str | None:
    return next((key for key, entry in ledger.items() if _object_of(entry) == owner), None)


def _object_of(entry: Any) -> Object | None:
    return entry.get("object") if hasattr(entry, "get") else None


def _part(item: Item) -> str:
    return "" if isinstance(item, Object) else item.name
