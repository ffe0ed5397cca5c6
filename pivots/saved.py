"""Reads and writes the pivots that are saved on an object or bone, in its own space.

A `PivotError` from here has the cause alone, and the caller puts the item's name before it.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from bpy.types import Object

from ..core.errors import PivotError
from ..scene import store
from ..scene.naming import Item, label, owner_of
from . import following, glances, overrides, own_points, pasted, records
from .anchors import AnchorTaker
from .following import Samples
from .records import BUILT_IN as BUILT_IN
from .records import PROPERTY_NAME as PROPERTY_NAME
from .records import Anchor, PivotRecord
from .records import Limits as Limits
from .records import Saved as Saved
from .records import is_name as is_name

MOST_PIVOTS = 1000


def read(item: Item, samples: Samples | None = None) -> Mapping[str, Saved]:
    """Return the item's pivots by name, where its geometry has them now. Nothing is written, so a panel may call it.

    A loop over many items is quicker if it gives each call the same `samples`, which starts as an empty dictionary.
    """
    samples = {} if samples is None else samples
    try:
        pivots = following.pivots_now(item, _own_record(item), samples)
    except store.DamagedError:
        raise _damaged(item) from None

    changes = overrides.changes(item)
    if not changes.overridden:
        return pivots
    removed = set(changes.overridden) - set(changes.pivots)
    kept = {name: pivot for name, pivot in pivots.items() if name not in removed}
    try:
        return {**kept, **following.pivots_now(item, changes, samples)}
    except store.DamagedError:
        raise PivotError(overrides.DAMAGED) from None


def readable(item: Item) -> Mapping[str, Saved]:
    """Return the item's pivots as `read` does, or none if they are damaged."""
    try:
        return read(item)
    except PivotError:
        return {}


def warning(item: Item, name: str) -> str | None:
    """Return a sentence that says why the item's pivot of this name cannot be relied on, or None if it can."""
    try:
        pivot = read(item).get(name)
    except PivotError as cause:
        return f"{label(item)}: {cause}"
    if pivot is None or not pivot.doubtful:
        return None
    return f"{label(item)}: {doubt(name)}"


def doubt(name: str) -> str:
    """Return the warning for a pivot that is in doubt, as the words that follow its target's name."""
    return f'its pivot "{name}" could not be followed when the geometry changed. Check where it is, and save it again'


def check_writable(item: Item, count: int) -> None:
    """Raise `PivotError` unless the item can be given so many pivots."""
    if owner_of(item).library is not None:
        raise PivotError("it is linked from a library. Make a library override, or make it local")
    if count > MOST_PIVOTS:
        raise PivotError(f"it has {MOST_PIVOTS:,} saved pivots, which is the most that it can. Remove one")


def write(item: Item, pivots: Mapping[str, Saved]) -> None:
    """Give the item just these pivots, anchored to its geometry as it is now."""
    obj = owner_of(item)
    old_anchor = anchor_of(item) if pivots else None
    # It counts as being edited only if the add-on saw that begin, and so will see it end.
    is_being_edited = old_anchor is not None and old_anchor.is_being_edited and own_points.is_being_edited(obj)
    _write(item, pivots, AnchorTaker(obj, is_being_edited))


def refresh(item: Item) -> None:
    """Write the item's pivots again if what is stored is behind. They stay where `read` has them.

    A fresh anchor leaves only the next change of geometry to be explained. Linked and damaged pivots are left alone.
    """
    if owner_of(item).library is None:
        with suppress(PivotError, store.DamagedError):
            if _is_stale(item, {}):
                write(item, read(item))


def catch_up(obj: Object) -> None:
    """Refresh the records of an object and its bones, with its scale and its mode. Only the enabled add-on may."""
    has_changes = obj in overrides.objects_with_changes()
    items = [item for item in with_bones(obj) if has_changes or has_record(item)] if obj.library is None else []
    taker = AnchorTaker(obj, own_points.is_being_edited(obj))
    samples: Samples = {}
    for item in items:
        with suppress(PivotError, store.DamagedError):
            anchor = _own_record(item).anchor
            if _is_stale(item, samples) or (anchor is not None and not taker.has_scale_and_mode_of(anchor)):
                _write(item, read(item, samples), taker)
    if obj.library is None:
        pasted.drop_unused_spares(obj, items)


def anchor_of(item: Item) -> Anchor | None:
    return _own_record(item).anchor or overrides.changes(item).anchor


def hand_on(originals: Iterable[Object], copies: Iterable[Object]) -> None:
    """Give the copies of library overrides the pivots that copying the custom properties did not bring."""
    overrides_with_changes = overrides.objects_with_changes()
    for original, copy in zip(originals, copies):
        if original not in overrides_with_changes:
            continue
        for original_part, copied_part in zip(with_bones(original), with_bones(copy)):
            with suppress(PivotError, store.DamagedError):
                write(copied_part, read(original_part))


def has_record(item: Item) -> bool:
    """Return whether the item has the custom property. This is a quick first look, which reads nothing."""
    return item.get(PROPERTY_NAME) is not None


def with_bones(obj: Object) -> list[Item]:
    """Return the object and its pose bones, which are all that can have pivots."""
    return [obj, *(obj.pose.bones if obj.pose else ())]


def _own_record(item: Item) -> PivotRecord:
    record = _stored_record(item)
    return pasted.in_doubt(record) if pasted.is_from_twin(item, record) else record


def _stored_record(item: Item) -> PivotRecord:
    """Return the record in the item's custom property, or the spare if Paste Pose has overwritten that."""
    text = item.get(PROPERTY_NAME)
    record = records.EMPTY if text is None else records.from_text(text)
    spare = records.from_text(pasted.spare_text(item) or text) if pasted.can_have_spare(record) else record
    return spare if spare is not record and pasted.was_pasted_over(record, spare) else record


def _is_stale(item: Item, samples: Samples) -> bool:
    record = _stored_record(item)
    # A reloaded override has its changes in the text block alone, and a duplicate in its custom property alone.
    are_copies_in_step = set(record.overridden) == set(overrides.changes(item).overridden)
    is_spare_in_step = not pasted.can_have_spare(record) or pasted.spare_text(item) == item.get(PROPERTY_NAME)
    return not (are_copies_in_step and is_spare_in_step) or following.needs_new_anchor(item, record, samples)


def _write(item: Item, pivots: Mapping[str, Saved], taker: AnchorTaker) -> None:
    """While the geometry is empty or its library is missing, the old anchor waits for it to come back."""
    anchor = (taker.anchor_for(item) or anchor_of(item)) if pivots else None
    record = PivotRecord(pivots, anchor, _overridden_names(item, pivots))
    _store(item, record)
    glances.forget(owner_of(item))


def _store(item: Item, record: PivotRecord) -> None:
    """Put the record in the item's custom property, and an override's own part of it in the text block too."""
    old = _stored_record(item)
    text = records.to_text(pasted.as_next_revision(record, old)) if record.pivots or record.overridden else None
    pasted.keep_spare(item, text, old)
    store.put(item, PROPERTY_NAME, text)
    overrides.set_changes(item, record)


def _damaged(item: Item) -> PivotError:
    """Return the error for a damaged record. It gives a command, since no panel shows the property."""
    command = f"del {item!r}[{PROPERTY_NAME!r}]"
    return PivotError(f"its saved pivots are damaged. To start again, type {command} in the Python Console")


def _overridden_names(item: Item, new_pivots: Mapping[str, Saved]) -> tuple[str, ...]:
    """Return the names that a library override will have saved or removed for itself, once it has these pivots."""
    if owner_of(item).override_library is None:
        return ()
    reference = overrides.reference_of(item)
    names = list(overrides.changes(item).overridden)
    is_as_in_library = reference is not None and item.get(PROPERTY_NAME) == reference.get(PROPERTY_NAME)
    if not is_as_in_library:
        names += _own_record(item).overridden

    old_pivots = read(item)
    names += [name for name, pivot in new_pivots.items() if old_pivots.get(name) != pivot]
    removed = [name for name in old_pivots if name not in new_pivots]
    names += removed
    if reference is not None:
        # Removing a pivot that the library never had leaves nothing to remember.
        forgotten = set(removed) - set(readable(reference))
        names = [name for name in names if name not in forgotten]
    return tuple(dict.fromkeys(names))
