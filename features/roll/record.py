"""The record of what each roll did to a target's curves. Playing the keys does not need it.

It is JSON in a custom property of the action, and docs/formats.md has its layout.
"""

import json
from base64 import b64decode, b64encode
from dataclasses import dataclass, replace
from math import isfinite
from typing import Any

import numpy as np

from ...animation import keys
from ...animation.keys import Keys
from ...core.arrays import CHANNELS, Angles, Floats, Points
from ...scene import store
from ..arcs import SetAside
from .bodies import Body

_SHAPE_FIELDS = ("co", "handle_left", "handle_right", "interpolation")
_PACKED = "<f4"
_OTHER_FIELDS = ("handle_left_type", "handle_right_type", "easing", "type", "amplitude", "back", "period")


@dataclass(frozen=True)
class CurveChange:
    """One channel, before and after a roll."""

    channel: int
    value: float  # what the channel held, which counts where it had no keys
    before: Keys
    after: Keys


@dataclass(frozen=True)
class Span:
    """The frames of one call of Roll, and all that it takes to lay that roll again."""

    first: int
    last: int
    body: Body
    angles: Angles | None = None  # of a wheel at each half frame, in the world's sense. With None, the path gives them
    steering: Angles | None = None  # at each half frame. Without `steers` it has none, and else the path gives it
    steers: bool = False
    hubs: Points | None = None  # in the world at each whole frame, when it was laid
    path_digest: int | None = None  # of the keys of whatever moved the target then. None if it slips anyway

    def within(self, first: int, last: int) -> "Span":
        """Return the part between two of its frames."""
        frames = slice(first - self.first, last - self.first + 1)
        halves = slice(2 * frames.start, 2 * frames.stop - 1)
        return replace(
            self,
            first=first,
            last=last,
            angles=None if self.angles is None else self.angles[halves] - self.angles[halves][0],
            steering=None if self.steering is None else self.steering[halves],
            hubs=None if self.hubs is None else self.hubs[frames],
        )


@dataclass(frozen=True)
class StoredRoll:
    frames: tuple[int, int]
    rotation_mode: str
    changes: list[CurveChange]
    others: list[CurveChange]  # the channels that it left alone. With no spans, only those that its keys depend on
    spans: list[Span]  # in order, and apart. A roll of format 3 has none
    arcs: SetAside | None  # that lie beneath it

    @property
    def is_wheel(self) -> bool:
        """Whether it is known to be a wheel's."""
        return bool(self.spans) and all(span.body.axle is not None for span in self.spans)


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
        "steering": list(map(_change_to_json, roll.others)),
        "spans": list(map(_span_to_json, roll.spans)),
        "arcs": roll.arcs and {"record": roll.arcs.record, "angle": _keys_to_json(roll.arcs.angle_keys)},
    }


def _span_to_json(span: Span) -> dict[str, Any]:
    body = span.body
    return {
        "frames": (span.first, span.last),
        "hub": body.hub.tolist(),
        "axle": None if body.axle is None else body.axle.tolist(),
        "radius": body.radius,
        "size": body.size,
        "angles": _packed(span.angles),
        "steering": _packed(span.steering),
        "hubs": _packed(span.hubs),
        "path": span.path_digest,
    }


def _packed(numbers: Floats | None) -> str | None:
    return None if numbers is None else b64encode(numbers.astype(_PACKED).tobytes()).decode()


def _keys_to_json(found: Keys) -> dict[str, Any]:
    return {name: found[name].tolist() for name in (*_SHAPE_FIELDS, *_OTHER_FIELDS)}


def _change_to_json(change: CurveChange) -> dict[str, Any]:
    return {
        "channel": change.channel,
        "value": change.value,
        "before": _keys_to_json(change.before),
        "after": {name: change.after[name].tolist() for name in _SHAPE_FIELDS},
    }


def _roll_from_json(entry: dict[str, Any]) -> StoredRoll:
    first, last = entry["frames"]
    changes = list(map(_change_from_json, entry["curves"]))
    others = list(map(_change_from_json, entry["steering"]))
    spans = list(map(_span_from_json, entry.get("spans", ())))
    arcs = entry.get("arcs") and SetAside(str(entry["arcs"]["record"]), _keys_from_json(entry["arcs"]["angle"]))
    return StoredRoll((int(first), int(last)), entry["rotation_mode"], changes, others, spans, arcs or None)


def _span_from_json(entry: dict[str, Any]) -> Span:
    first, last = map(int, entry["frames"])
    axle = None if entry["axle"] is None else _finite(entry["axle"], 3)
    size = None if entry["size"] is None else float(_finite(entry["size"], ()))
    body = Body(_finite(entry["hub"], 3), axle, float(_finite(entry["radius"], ())), size)
    if last <= first or body.radius <= 0 or size == 0:
        raise ValueError(entry)

    angles, steering = (_unpacked(entry[name], 2 * (last - first) + 1) for name in ("angles", "steering"))
    hubs = _unpacked(entry["hubs"], (last - first + 1, 3))
    if hubs is None or (angles is None) != (axle is None):
        raise ValueError(entry)
    return Span(first, last, body, angles, steering, steering is not None, hubs, entry["path"] and int(entry["path"]))


def _unpacked(text: str | None, shape: Any) -> Floats | None:
    return None if text is None else _finite(np.frombuffer(b64decode(text), _PACKED), shape)


def _finite(numbers: Any, shape: Any) -> Floats:
    found = np.array(numbers, float).reshape(shape)
    if not np.isfinite(found).all():
        raise ValueError(found)
    return found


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
