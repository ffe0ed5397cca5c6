"""What the keys alone cannot tell, kept in a custom property of the action. Playing the action does not need it.

The layouts here are stored in users' files.
"""

from dataclasses import dataclass
from functools import partial
from zlib import crc32

import numpy as np

from ...core.arcs import ARC
from ...core.rotations import Array
from ...scene import actions, naming
from ...scene.naming import Item
from ..edits import Edits

NAME = "_pivot_rotate_arcs"

_KEY = np.dtype(
    [(name, "<f4", 2) for name in ("co", "handle_left", "handle_right")]
    + [(name, "i1") for name in ("handle_left_type", "handle_right_type", "interpolation", "easing")]
    + [(name, "<f4") for name in ("amplitude", "back", "period")]
)
POSE = np.dtype(
    [
        ("frame", "<f8"),
        ("values", "<f8", 7),
        ("keyed", "?", 7),
        ("authored", _KEY, 7),  # the pose keys as they would be with no inner keys
        ("written", _KEY, 7),  # and as they were left, so that the user's edits show
        ("kinds", "i1", (7, 2)),  # the types of their handles, before any was made free to keep a shape
        ("ease", "<f8", (2, 2)),  # handles for the angle, as shares of the stretch. Zero: as the keys say
        # The rest is about the stretch that starts here.
        ("arc", ARC),
        ("fitted", "?", 7),  # the channels that are not a straight function of the angle
        ("shape", "<f8", 6),  # the angle's curve that they were fitted to: its span, its rise and its two handles
        ("digest", "<f8"),
    ]
)
INNER = np.dtype([("channel", "i1"), ("frame", "<f4"), ("value", "<f4")])


@dataclass(frozen=True)
class Record:
    poses: Array
    inner: Array
    name: str = ""  # that it is stored under


def stored(keys: Array) -> Array:
    """Keys, cut down to what is kept of them."""
    found = np.zeros(keys.shape, _KEY)
    for name in _KEY.names or ():
        found[name] = keys[name]
    return found


def exists(item: Item) -> bool:
    """A quick first look: whether the item's action has any record."""
    data = naming.owner_of(item).animation_data
    return data is not None and data.action is not None and hasattr(data.action.get(NAME), "to_dict")


def load(item: Item, generated: Array) -> Record:
    """The item's own; or one whose bone or slot is gone, if it knows the values of the `generated` keys."""
    data = naming.owner_of(item).animation_data
    entries = data.action[NAME] if exists(item) else {}
    own = _name(item)
    for name in [own] if own in entries else list(entries) if len(generated) else ():
        try:
            entry = entries[name]
            if name != own and actions.has_curves(data.action, entry["slot"], entry["path"]):
                continue
            found = Record(np.frombuffer(entry["poses"], POSE), np.frombuffer(entry["inner"], INNER), name)
        except (KeyError, TypeError, ValueError):  # damaged, and as good as none
            continue
        if name == own or np.isin(generated, found.inner["value"]).mean() > 0.5:
            return found
    return Record(np.zeros(0, POSE), np.zeros(0, INNER))


def save(edits: Edits, item: Item, new: Record | None, replacing: Record) -> None:
    if new is None and not replacing.name:
        return
    action, entry = edits.action(item), None
    if new is not None:
        entry = {"slot": _slot(item), "path": naming.prefix_of(item)}
        entry.update(poses=new.poses.tobytes(), inner=new.inner.tobytes())
    for name, value in ((replacing.name, None), (_name(item), entry)):
        edits.on_undo(item, partial(_put, action, name, _put(action, name, value)))


def _put(action: actions.Action, name: str, entry: object) -> object:
    """Returns the entry that was there."""
    if not hasattr(action.get(NAME), "to_dict"):
        action[NAME] = {}
    old = action[NAME].pop(name, None)
    if entry is not None:
        action[NAME][name] = entry
    elif not action[NAME].keys():
        del action[NAME]
    return old


def _slot(item: Item) -> int:
    return actions.slot_number(naming.owner_of(item).animation_data)


def _name(item: Item) -> str:
    """A property's name is too short for a bone's path."""
    return f"{_slot(item)}.{crc32(naming.prefix_of(item).encode()):08x}"
