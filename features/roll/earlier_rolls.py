"""Takes a roll out of a target's curves again, and keeps what the user has keyed since.

A `PivotError` from here has the bare cause.
"""

import numpy as np

from ...animation import action_records, curve_obstacles, keys
from ...animation.action_records import Found, Records, Shelf
from ...animation.clips import curve_of, user_of
from ...animation.edits import Edits
from ...animation.keys import Keys
from ...core.arrays import CHANNELS, LOCATION_CHANNELS, ROTATION_CHANNELS, Floats, Frames, Mask
from ...core.errors import PivotError
from ...core.tolerances import EXACT
from ...scene import store, transforms
from ...scene.naming import Item
from . import record
from .record import CurveChange, StoredRoll

_POSED_IN_ROLL = "it rolls at this frame, so its pose has plain keys and no arc. Roll it again to keep it from slipping"


def take_back(edits: Edits, item: Item, first_frame: int) -> list[StoredRoll]:
    """Take out the item's rolls that go on after `first_frame`, and keep what the user has keyed since.

    Return the earlier rolls, which stay.
    """
    found = _find(item, edits.records(SHELF))
    rolls = [] if found is None else _read(found)
    while rolls and rolls[-1].frames[1] > first_frame:
        roll = rolls.pop()
        changes = _remaining_changes(item, roll)
        if _can_be_taken_out(edits, item, changes, roll.steering):
            _restore(edits, item, changes)
    if found is not None or edits.records(SHELF).at_own_address(user_of(item), item):
        edits.set_record(SHELF, item, found, record.to_text(rolls))
    return rolls


def _why_no_arc(item: Item, frame: float, records: Records) -> str | None:
    """Return a warning if the item rolls at this frame of its action. An arc would lose the whole turns on the way."""
    found = _find(item, records)
    try:
        rolls = [] if found is None else _read(found)
    except PivotError:  # which the next roll reports
        return None
    for roll in rolls:
        first, last = roll.frames
        if first <= frame <= last and any(_has_keys_left(item, change) for change in _remaining_changes(item, roll)):
            return _POSED_IN_ROLL
    return None


def _has_keys_left(item: Item, change: CurveChange) -> bool:
    """Return whether the curve still has any of the roll's keys but the first, which is only the starting pose."""
    return bool(_are_among(keys.read(curve_of(item, change.channel)), change.after[1:]).any())


def _remaining_changes(item: Item, roll: StoredRoll) -> list[CurveChange]:
    """Return the changes whose curves still play. The user may have deleted some, or left their rotation mode."""
    playing = CHANNELS if roll.rotation_mode == item.rotation_mode else LOCATION_CHANNELS
    return [change for change in roll.changes if change.channel in playing and curve_of(item, change.channel)]


def _can_be_taken_out(edits: Edits, item: Item, changes: list[CurveChange], steering: list[CurveChange]) -> bool:
    """Return whether the roll can be told from what has been keyed since.

    If not, all its curves stay as they play, since its location keys make up for its rotation keys.
    """
    if any(_was_keyed_afresh(item, change) for change in changes):
        return False
    of_location = [change for change in changes if change.channel in LOCATION_CHANNELS]
    of_rotation = [change for change in changes if change.channel in ROTATION_CHANNELS]
    was_moved = any(_was_posed(edits, item, change) for change in of_location)
    was_turned = any(_was_posed(edits, item, change) for change in (*of_rotation, *steering))

    # Lengths add up, and so do angles on one channel. A turn on several channels does not.
    return not (was_turned and (was_moved or len(of_rotation) > 1))


def _was_keyed_afresh(item: Item, change: CurveChange) -> bool:
    """Return whether most of the roll's keys are gone from the curve, or another job has fitted keys to it."""
    current = keys.read(curve_of(item, change.channel))
    intact_count = _are_among(current, change.after).sum()
    is_on_new_frame = ~np.isin(keys.frames_of(current), keys.frames_of(change.after))
    has_fitted_keys = (keys.are_free(current) & is_on_new_frame).any()
    return bool(2 * intact_count < len(change.after) or has_fitted_keys)


def _was_posed(edits: Edits, item: Item, change: CurveChange) -> bool:
    """Return whether the channel has a key, or with no keys a value, that is off what the roll left it playing."""
    current = keys.read(curve_of(item, change.channel))
    if not len(current):
        return bool(abs(transforms.read([item]).values[0, change.channel] - change.value) > EXACT)
    edited = current[~_are_among(current, change.after)]
    rolled_values = _evaluate(edits, item, change, change.after, keys.frames_of(edited))
    return bool((abs(keys.values_of(edited) - rolled_values) > EXACT).any())


def _restore(edits: Edits, item: Item, changes: list[CurveChange]) -> None:
    """Give the curves their keys from before the roll."""
    cause = curve_obstacles.cause(item, [change.channel for change in changes]) if changes else None
    if cause:
        raise PivotError(cause)

    for change in changes:
        restored = _without_roll(edits, item, keys.read(curve_of(item, change.channel)), change)
        if not len(restored):
            edits.set_value(item, change.channel, change.value)
        keys.set_and_place_handles(edits.curve(item, change.channel), restored)


def _without_roll(edits: Edits, item: Item, current: Keys, change: CurveChange) -> Keys:
    """Return the keys from before the roll, with the edits that the user has made since."""
    is_edited = ~_are_among(current, change.after)
    edited = current[is_edited]
    frames = edited["co"][:, 0]
    rolled_values = _evaluate(edits, item, change, change.after, frames)
    unrolled_values = _evaluate(edits, item, change, change.before, frames)
    values = edited["co"][:, 1] - rolled_values + unrolled_values

    is_kept = np.isin(change.before["co"][:, 0], current["co"][~is_edited, 0])
    was_replaced = ~np.isin(change.before["co"][:, 0], change.after["co"][:, 0])
    merged = np.concatenate([change.before[is_kept | was_replaced], _keys_like(change.before, frames, values)])
    _, in_order = np.unique(merged["co"][::-1, 0], return_index=True)  # of two keys on one frame, the edited one
    return merged[::-1][in_order]


def _keys_like(models: Keys, frames: Frames, values: Floats) -> Keys:
    """Return new keys, each with the interpolation of the model that comes before it."""
    new = keys.automatic(frames, values)
    if len(models):
        previous = np.searchsorted(models["co"][:, 0], frames, side="right") - 1
        for name in keys.STYLE:
            new[name] = models[name][previous.clip(0)]
    return new


def _evaluate(edits: Edits, item: Item, change: CurveChange, curve_keys: Keys, frames: Frames) -> Floats:
    if not len(curve_keys) or not len(frames):
        return np.full(len(frames), change.value)
    with edits.borrowed(item, change.channel) as curve:
        keys.set_exactly(curve, curve_keys)
        return np.array([curve.evaluate(frame) for frame in frames.tolist()])


def _are_among(found: Keys, written: Keys) -> Mask:
    """Return which keys have the frame and the value of a written one."""
    written_points = set(map(tuple, written["co"].tolist()))
    return np.array([tuple(point) in written_points for point in found["co"].tolist()], bool)


def save(edits: Edits, item: Item, rolls: list[StoredRoll]) -> None:
    """Remember the item's rolls. Since `take_back`, whatever is at its address is its own."""
    own = edits.records(SHELF).at_own_address(user_of(item), item)
    edits.set_record(SHELF, item, own, record.to_text(rolls))


def _find(item: Item, records: Records) -> Found | None:
    return records.find(user_of(item), item, (keys.read(curve_of(item, channel)) for channel in CHANNELS))


def _read(found: Found) -> list[StoredRoll]:
    try:
        return record.LAYOUT.read(found.stored)
    except store.DamagedError:
        name = SHELF.property_of(found.place.address)
        raise PivotError(
            "the record of its earlier roll is damaged. "
            f'Delete the custom property "{name}" of the action "{found.place.action.name}", '
            "and the keys of the old roll"
        ) from None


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
