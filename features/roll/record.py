"""The record of what each roll did to a target's curves. Playing the keys does not need it.

It is JSON in a custom property of the action, and docs/formats.md has its layout.
"""

import json
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from ...animation import keys
from ...animation.keys import Keys
from ...core.arrays import CHANNELS, Floats
from ...scene import store

_SHAPE_FIELDS = ("co", "handle_left", "handle_right", "interpolation")
_OTHER_FIELDS = ("handle_left_type", "handle_right_type", "easing", "type", "amplitude", "back", "period")


@dataclass(frozen=True)
class CurveChange:
    """One channel, before and after a roll."""

    channel: int
    value: float  # what the channel held, which counts where it had no keys
    before: Keys
    after: Keys


@dataclass(frozen=True)
class StoredRoll:
    frames: tuple[int, int]
    rotation_mode: str
    changes: list[CurveChange]
    steering: list[CurveChange]  # the rotation channels that it left alone, if its location keys depend on them


def to_text(rolls: list[StoredRoll]) -> str | None:
    return LAYOUT.to_text({"rolls": [_roll_to_json(roll) for roll in rolls]}) if rolls else None


def _from_fields(fields: store.Fields) -> list[StoredRoll]:
    return [_roll_from_json(entry) for entry in fields["rolls"]]


def values_in(text: str) -> Floats:
    """Return the numbers that stand for the keys which the rolls left on the curves."""
    changes = (change for roll in _from_fields(json.loads(text)) for change in roll.changes)
    last_written = {change.channel: timed_values(change.after) for change in changes}
    return np.concatenate(list(last_written.values()))


def timed_values(found: Keys) -> Floats:
    """Return a number for each key's value and frame together, since like wheels may roll alike at other times."""
    telling = found[~np.isin(keys.values_of(found), (-1, 0, 1))]
    return keys.values_of(telling) + keys.frames_of(telling) / np.pi


LAYOUT = store.Layout(1, _from_fields, if_newer="it was rolled by a newer Pivot Rotate. Update the add-on")


def _roll_to_json(roll: StoredRoll) -> dict[str, Any]:
    return {
        "frames": roll.frames,
        "rotation_mode": roll.rotation_mode,
        "curves": list(map(_change_to_json, roll.changes)),
        "steering": list(map(_change_to_json, roll.steering)),
    }


def _change_to_json(change: CurveChange) -> dict[str, Any]:
    return {
        "channel": change.channel,
        "value": change.value,
        "before": {name: change.before[name].tolist() for name in (*_SHAPE_FIELDS, *_OTHER_FIELDS)},
        "after": {name: change.after[name].tolist() for name in _SHAPE_FIELDS},
    }


def _roll_from_json(entry: dict[str, Any]) -> StoredRoll:
    first, last = entry["frames"]
    changes = list(map(_change_from_json, entry["curves"]))
    steering = list(map(_change_from_json, entry["steering"]))
    return StoredRoll((int(first), int(last)), entry["rotation_mode"], changes, steering)


def _change_from_json(curve: dict[str, Any]) -> CurveChange:
    before = _keys_from_json(curve["before"])
    after = _keys_from_json(curve["after"])
    change = CurveChange(CHANNELS.index(curve["channel"]), float(curve["value"]), before, after)
    if not isfinite(change.value):
        raise ValueError(change.value)
    return change


def _keys_from_json(columns: dict[str, Any]) -> Keys:
    """Return the keys, or raise `ValueError` and its like unless they are finite and in order."""
    found = np.zeros(len(columns["co"]), keys.KEY)
    if len(found):
        for name, column in columns.items():
            found[name] = np.reshape(column, found[name].shape)
    is_finite = all(np.isfinite(found[name]).all() for name in keys.POINTS)
    if not is_finite or (np.diff(keys.frames_of(found)) < 0).any():
        raise ValueError(columns)
    return found
