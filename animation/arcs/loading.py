"""Finding a target's record in its action, whichever format it has."""

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ...core.errors import PivotError
from ...scene import actions
from ...scene.naming import Item
from .. import keys
from ..edits import Clip, user_of
from . import format_2, record
from .curves import TargetCurves
from .ownership import is_among
from .record import Record

_DAMAGE = (ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError, RecursionError)
_DIGESTS_KEPT = 256  # the panel asks at each redraw, and the automatic refit asks about every bone of a rig


@dataclass(frozen=True)
class Entry:
    """What the action holds for a target."""

    name: str | None = None  # None if it holds nothing
    record: Record | None = None  # None if it holds nothing, or what it holds is damaged

    @property
    def is_damaged(self) -> bool:
        return self.name is not None and self.record is None


def find(curves: TargetCurves) -> Entry:
    """Return the target's own entry, or else the one that it had before its bone was renamed."""
    entries = record.entries_of(curves.action)
    own_name = record.name_for(curves.user, curves.item)
    if own_name in entries:
        return Entry(own_name, _parse(entries[own_name], curves))

    for name, stored in entries.items():
        if _has_no_owner(stored, curves):
            found = _parse(stored, curves)
            if found is not None and _describes(found, curves):
                return Entry(name, found)
    return Entry()


def has_entry(curves: TargetCurves) -> bool:
    """Return whether the action has an entry under the target's own name."""
    return record.name_for(curves.user, curves.item) in record.entries_of(curves.action)


def is_out_of_date(item: Item, clip: Clip = ()) -> bool:
    """Return whether the target has arcs, and its keys have been edited since those were fitted."""
    user = user_of(item, clip)
    if user is None or not record.has_entries(user.action):
        return False
    curves = TargetCurves(item, clip)
    stored = record.entries_of(user.action).get(record.name_for(user, item))
    if isinstance(stored, str):  # the usual case, which needs no parsing
        return _stored_digest(stored) != curves.digest()

    try:
        entry = find(curves)  # one of format 2, or one that was written before the bone was renamed
    except PivotError:  # a refit will say why it cannot be read
        return True
    return entry.is_damaged or (entry.record is not None and entry.record.digest != curves.digest())


def cannot_be_refitted(item: Item) -> bool:
    """Return whether the target's record is damaged or of another rotation mode, so that it needs new arcs."""
    try:
        entry = find(TargetCurves(item))
    except PivotError:  # a refit says why
        return False
    return entry.is_damaged or (entry.record is not None and entry.record.rotation_mode != item.rotation_mode)


@lru_cache(maxsize=_DIGESTS_KEPT)
def _stored_digest(stored: str) -> int | None:
    try:
        return record.from_json(stored).digest
    except (*_DAMAGE, PivotError):
        return None


def _parse(stored: Any, curves: TargetCurves) -> Record | None:
    try:
        return record.from_json(stored) if isinstance(stored, str) else format_2.migrate(stored, curves)
    except PivotError:  # which is a ValueError, but no damage
        raise
    except _DAMAGE:
        return None


def _has_no_owner(stored: Any, curves: TargetCurves) -> bool:
    """Return whether the action no longer has curves for the target that this entry was written for."""
    try:
        fields = json.loads(stored) if isinstance(stored, str) else stored
        return not actions.has_curves(curves.action, fields["slot"], fields["path"])
    except _DAMAGE:
        return False


def _describes(found: Record, curves: TargetCurves) -> bool:
    """Return whether most of the target's inner keys are ones that the record knows."""
    known = []
    for channel, written in found.written.items():
        inner = curves.keys[channel][curves.keys[channel]["type"] == keys.GENERATED]
        known += is_among(keys.values_of(inner), written.heights).tolist()
    return len(known) > 0 and bool(np.mean(known) > 0.5)
