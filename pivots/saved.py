"""The pivots that are saved on an object or bone, in its own space.

They are JSON in a custom property: {"Hinge": {"point": [x, y, z], "axis": [x, y, z] or null}}. This layout is stored in
users' files. A `PivotError` from here has the bare cause.
"""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import bpy
from bpy.app.handlers import persistent
from bpy.types import Object

from ..core.errors import PivotError
from ..scene.naming import Item, label, owner_of
from . import overrides

NAME = "pivot_rotate_pivots"
MOST = 1000
BUILT_IN = ("ORIGIN", "BOUNDS")

Triple: TypeAlias = tuple[float, ...]


class Saved(NamedTuple):
    point: Triple
    axis: Triple | None


def read(item: Item) -> Mapping[str, Saved]:
    try:
        return _parse(item.get(NAME, "{}"), overrides.changes(item))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise PivotError(f'its saved pivots are damaged. Delete its custom property "{NAME}"') from None


def readable(item: Item) -> Mapping[str, Saved]:
    """As `read`, but damaged pivots count as none."""
    try:
        return read(item)
    except PivotError:
        return {}


def warning(item: Item, name: str) -> str | None:
    """Return a sentence that says why the item's pivot of this name cannot be relied on, or None if it can."""
    try:
        read(item)
    except PivotError as cause:
        return f"{label(item)}: {cause}"
    return None


def check_writable(item: Item, count: int) -> None:
    if owner_of(item).library is not None:
        raise PivotError("it is linked from a library. Make a library override, or make it local")
    if count > MOST:
        raise PivotError(f"it has {MOST:,} saved pivots, which is the most that it can. Remove one")


def write(item: Item, pivots: Mapping[str, Saved]) -> None:
    own = _as_json(pivots)
    if own:
        item[NAME] = json.dumps(own)
    else:
        item.pop(NAME, None)
    theirs = own if (original := overrides.original(item)) is None else _as_json(readable(original))
    overrides.record(item, {name: own.get(name) for name in {**theirs, **own} if own.get(name) != theirs.get(name)})


def hand_on(originals: Iterable[Object], copies: Iterable[Object]) -> None:
    """Give copies the pivots that their originals have only in the overrides' ledger."""
    recorded = set(overrides.recorded())
    for obj, copy in zip(originals, copies):
        for item, twin in zip(_parts(obj), _parts(copy)) if obj in recorded else ():
            write(twin, readable(item))


def is_name(name: object) -> bool:
    return isinstance(name, str) and bool(name.strip()) and name.isprintable() and name not in BUILT_IN


@lru_cache(64)
def _parse(own: str, changes: str) -> Mapping[str, Saved]:
    entries = {**json.loads(own), **(json.loads(changes) if changes else {})}
    found = {
        name: Saved(_triple(entry["point"]), None if entry["axis"] is None else _triple(entry["axis"]))
        for name, entry in entries.items()
        if entry is not None
    }
    if not all(is_name(name) and (each.axis is None or any(each.axis)) for name, each in found.items()):
        raise ValueError(own)
    return found


def _triple(numbers: list[float]) -> Triple:
    x, y, z = numbers
    if not abs(x) + abs(y) + abs(z) < 1e30:
        raise ValueError(numbers)
    return float(x), float(y), float(z)


def _as_json(pivots: Mapping[str, Saved]) -> dict[str, object]:
    return {name: each._asdict() for name, each in pivots.items()}


def _parts(obj: Object) -> list[Item]:
    return [obj, *(obj.pose.bones if obj.pose else ())]


@persistent
def _sync(*_: object) -> None:
    """Duplicate sees only an override's custom property, and its file keeps only the ledger: so both are kept whole."""
    overrides.prune()
    for obj in bpy.data.objects:
        for item in _parts(obj) if obj.override_library and not obj.library else ():
            with suppress(PivotError):
                if (pivots := read(item)) or item.get(NAME):
                    write(item, pivots)


def register() -> None:
    bpy.app.handlers.load_post.append(_sync)
    bpy.app.handlers.save_pre.append(_sync)


def unregister() -> None:
    bpy.app.handlers.load_post.remove(_sync)
    bpy.app.handlers.save_pre.remove(_sync)
