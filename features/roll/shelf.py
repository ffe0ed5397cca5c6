"""Finds, reads and saves the record of a target's rolls. A `PivotError` from here has the bare cause."""

from functools import lru_cache

from ...animation import action_records, keys
from ...animation.action_records import Found, Records, Shelf
from ...animation.clips import curve_of, user_of
from ...animation.edits import Edits
from ...core.arrays import CHANNELS
from ...core.errors import PivotError
from ...scene import store
from ...scene.naming import Item
from . import record
from .record import StoredRoll
from .rolled_curves import RolledCurves

POSED_IN_ROLL = "it rolls at this frame, so its pose has plain keys and no arc. Roll it again to keep it from slipping"

_RECORDS_REMEMBERED = 32


def may_have_roll(item: Item) -> bool:
    """Return whether the item's action has any record of a roll. This is a quick first look."""
    user = user_of(item)
    return user is not None and SHELF.has_any(user.action)


def find(item: Item, records: Records) -> Found | None:
    return records.find(user_of(item), item, (keys.read(curve_of(item, channel)) for channel in CHANNELS))


def read(found: Found | None) -> list[StoredRoll]:
    """Return the rolls in a record, in the order in which they lie on each other."""
    if found is None:
        return []
    try:
        return list(_parsed(found.stored) if isinstance(found.stored, str) else record.LAYOUT.read(found.stored))
    except store.DamagedError:
        name = SHELF.property_of(found.place.address)
        raise PivotError(
            "the record of its earlier roll is damaged. "
            f'Delete the custom property "{name}" of the action "{found.place.action.name}", '
            "and the keys of the old roll"
        ) from None


def readable(item: Item, records: Records | None = None) -> list[StoredRoll]:
    """Return the item's rolls. A record that cannot be read has none, and the next roll reports it."""
    try:
        return read(find(item, records or Records(SHELF)))
    except PivotError:
        return []


def top_roll(item: Item) -> RolledCurves | None:
    """Return the item's curves beside its last roll, if any of that is left on them."""
    rolls = readable(item) if may_have_roll(item) else []
    curves = RolledCurves(item, rolls[-1]) if rolls else None
    return curves if curves is not None and curves.has_values_left else None


def save(edits: Edits, item: Item, rolls: list[StoredRoll], found: Found | None = None) -> None:
    """Remember the item's rolls, in place of the record that was `found`, or else of the one at its address."""
    old = found or edits.records(SHELF).at_own_address(user_of(item), item)
    if rolls or old is not None:
        edits.set_record(SHELF, item, old, record.to_text(rolls))


@lru_cache(_RECORDS_REMEMBERED)
def _parsed(text: str) -> list[StoredRoll]:
    return record.LAYOUT.read(text)


def _why_no_arc(item: Item, frame: float, records: Records) -> str | None:
    """Return a warning if the item rolls at this frame of its action. An arc would lose the whole turns on the way."""
    for roll in readable(item, records):
        first, last = roll.frames
        is_within = first <= frame <= last or bool(roll.spans)  # whose later poses are spun too
        if is_within and RolledCurves(item, roll).has_keys_left:
            return POSED_IN_ROLL
    return None


SHELF = action_records.add_shelf(
    Shelf(
        "_pivot_rotate_roll",
        is_one_property=False,
        values_in=record.values_in,
        values_of=record.timed_values,
        has_inner_keys=False,
        why_no_arc=_why_no_arc,
    )
)
