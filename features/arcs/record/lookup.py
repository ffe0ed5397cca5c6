"""Finding a target's record of arcs, whichever format it has, and telling whether its keys have changed since."""

from collections import deque
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ....animation import keys
from ....animation.action_records import Found, Records, Shelf, add_shelf, address_of
from ....animation.clips import user_of
from ....core.arrays import Floats
from ....core.errors import PivotError
from ....scene import store
from ....scene.naming import PIVOT_ANGLE, Item
from ..target_curves import TargetCurves
from . import format_2, format_3
from .contents import ArcRecord

_DIGESTS_KEPT = 1024  # the panel asks at each redraw, and the automatic refit asks about every bone of a rig

_refused_digests: deque[int] = deque(maxlen=_DIGESTS_KEPT)


def _values_in(stored: Any) -> Floats:
    """Return the values of the keys that a stored record tells of. It is text in format 3, and a group in format 2."""
    return format_3.values_in(stored) if isinstance(stored, str) else format_2.values_in(stored)


SHELF = add_shelf(
    Shelf(
        "_pivot_rotate_arcs", is_one_property=True, values_in=_values_in, values_of=keys.heights_of, has_inner_keys=True
    )
)


@dataclass(frozen=True)
class Entry:
    """What the file holds for a target."""

    found: Found | None = None  # where it is stored, and as what. None if the file holds nothing
    record: ArcRecord | None = None  # None if it holds nothing, or what it holds is damaged

    @property
    def is_damaged(self) -> bool:
        return self.found is not None and self.record is None

    def without_record(self) -> "Entry":
        """Return the entry for arcs that owe nothing to what is stored, and will take its place."""
        return Entry(self.found)


def find(curves: TargetCurves, records: Records) -> Entry:
    """Return the target's entry. One of a later version raises `PivotError`."""
    found = records.find(curves.user, curves.item, curves.keys[:PIVOT_ANGLE])
    return Entry() if found is None else Entry(found, _parse(found.stored, curves))


def has_entry(item: Item) -> bool:
    """Return whether there is an entry at the target's own address. This is a quick first look."""
    return _at_own_address(item) is not None


def is_as_recorded(curves: TargetCurves) -> bool:
    """Return whether the record at the target's own address has just these keys. That usual case needs no search."""
    return _stored_digest(_at_own_address(curves.item)) == curves.digest()


def is_out_of_date(item: Item, records: Records | None = None) -> bool:
    """Return whether the target has arcs, and its keys have been edited since those were fitted.

    A record that cannot be read counts as out of date. Pass `records` to share one search among many targets.
    """
    records = records or Records(SHELF)
    if not records.may_have_any(user_of(item)):
        return False
    curves = TargetCurves(item)
    # Only if this quick look fails is the record searched for, since a renamed bone has it at another address.
    if is_as_recorded(curves):
        return False
    try:
        entry = find(curves, records)
    except PivotError:  # a refit will say why it cannot be read
        return True
    return entry.is_damaged or (entry.record is not None and entry.record.digest != curves.digest())


def shows_as_out_of_date(item: Item) -> bool:
    """Do as `is_out_of_date` does, for a panel. It searches for a record only where there are inner keys."""
    user = user_of(item)
    if user is None or not SHELF.has_any(user.action):
        return False
    may_have_arcs = has_entry(item) or any((each["type"] == keys.GENERATED).any() for each in TargetCurves(item).keys)
    return may_have_arcs and is_out_of_date(item)


def note_refusal(digest: int) -> None:
    """Remember that a refit of the keys with this digest was taken back."""
    _refused_digests.append(digest)


def cannot_be_refitted(item: Item) -> bool:
    """Return whether the target needs new arcs: a refit has failed, or its record is damaged or of another mode."""
    curves = TargetCurves(item)
    if curves.digest() in _refused_digests:
        return True
    try:
        entry = find(curves, Records(SHELF))
    except PivotError:  # a refit says why
        return False
    return entry.is_damaged or (entry.record is not None and entry.record.rotation_mode != item.rotation_mode)


def _at_own_address(item: Item) -> Any:
    """Return what the action stores under the target's present slot and name, unparsed, or None."""
    user = user_of(item)
    return None if user is None else SHELF.get(user.action, address_of(user, item))


def _stored_digest(stored: Any) -> int | None:
    """Return the digest in a stored record. It is None unless that is readable text, as format 3 is."""
    return _digest_in(stored) if isinstance(stored, str) else None


@lru_cache(maxsize=_DIGESTS_KEPT)
def _digest_in(text: str) -> int | None:
    try:
        return format_3.LAYOUT.read(text).digest
    except (store.DamagedError, PivotError):
        return None


def _parse(stored: Any, curves: TargetCurves) -> ArcRecord | None:
    """Return the record, which is text in the present format and a group in format 2. None if it is damaged."""
    try:
        with store.reading():
            return format_3.LAYOUT.read(stored) if isinstance(stored, str) else format_2.migrate(stored, curves)
    except store.DamagedError:
        return None
