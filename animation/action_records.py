"""Whose the records in an action are: those of arcs, and those of rolls.

A record is filed under an *address*: the number of its target's slot, and a checksum of the target's path. That is
only where to look first. Blender renumbers slots, moves them to other actions, and renames bones, and it leaves our
records where they were. So a record belongs to the keys that it describes, which is told by their values.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias
from zlib import crc32

import bpy
import numpy as np
from bpy.types import Action, FCurve

from ..core.arrays import Floats
from ..scene import actions, naming, store
from ..scene.naming import Item
from . import keys
from .keys import Keys

Marks: TypeAlias = frozenset[int]  # values of keys and handles, as numbers that can be compared

_NO_MARKS: Marks = frozenset()
_ROUNDED_BITS = 4  # of a 32-bit value, since an editor may round a key that it only moves in time
_COMMON_VALUES = (0.0, -0.0, 1.0, -1.0)  # which most curves have, and which so tell nothing
_NO_SLOT = -1  # in the address of a record that had to make way, and waits for its target
_RECORDS_REMEMBERED = 4096


@dataclass(frozen=True)
class Shelf:
    """Where one kind of record lies in an action, and which values of keys such a record tells of."""

    name: str  # of the custom property that holds them all, or else how the name of each one's property starts
    is_one_property: bool
    values_in: Callable[[Any], Floats]  # it may raise whatever `store.reading` takes for damage
    values_of: Callable[[Keys], Floats]  # the same kind of numbers, of keys as they are now
    has_inner_keys: bool  # without those, keys that are like a record's are not what it describes
    why_no_arc: Callable[[Item, float, "Records"], str | None] | None = None  # where its keys allow none, by frame

    def addresses(self, action: Action | None) -> list[str]:
        if action is None:
            return []
        if self.is_one_property:
            return list(self._group(action))
        start = f"{self.name}."
        return [name.removeprefix(start) for name in action.keys() if name.startswith(start)]  # noqa: SIM118

    def has_any(self, action: Action | None) -> bool:
        if action is None:
            return False
        return bool(self._group(action) if self.is_one_property else self.addresses(action))

    def get(self, action: Action | None, address: str) -> Any:
        """Return what is stored under this address, or None."""
        if action is None:
            return None
        return self._group(action).get(address) if self.is_one_property else action.get(self.property_of(address))

    def put(self, action: Action, address: str, stored: object) -> object:
        """Store a record, or with None remove it. Return the one that was there."""
        replaced = self.get(action, address)
        if hasattr(replaced, "to_dict"):
            replaced = replaced.to_dict()
        if not self.is_one_property:
            store.put(action, self.property_of(address), stored)
            return replaced

        if not self._group(action):
            action[self.name] = {}
        store.put(action[self.name], address, stored)
        store.drop_stale_copy(action, self.name)
        if not self._group(action):
            store.put(action, self.name, None)
        return replaced

    def drop_stale_copies(self) -> None:
        """Leave each local action of the file with one copy of each record."""
        for action in bpy.data.actions:
            for name in set(map(self.property_of, self.addresses(action))) if action.library is None else ():
                store.drop_stale_copy(action, name)

    def property_of(self, address: str) -> str:
        """Return the name of the action's custom property that holds this record."""
        return self.name if self.is_one_property else f"{self.name}.{address}"

    def _group(self, action: Action) -> Any:
        """Return the records by address. A property that holds anything else counts as none."""
        group = action.get(self.name)
        return group if hasattr(group, "to_dict") else {}


class Place(NamedTuple):
    """Where a record is filed, or where some target's curves are."""

    action: Action
    address: str


@dataclass(frozen=True)
class Found:
    """A target's record."""

    place: Place
    stored: Any
    is_shared: bool = False  # it also describes the keys that it is filed under, as after a slot was duplicated


@dataclass(frozen=True)
class _KeyMarks:
    """The marks of one target's location and rotation curves."""

    of_all: Marks
    of_inner_keys: Marks

    @staticmethod
    def of(curves: Iterable[Keys], shelf: Shelf) -> "_KeyMarks":
        found = keys.in_order(keys.read(None), *curves)
        inner = found[found["type"] == keys.GENERATED] if shelf.has_inner_keys else found[:0]
        return _KeyMarks(_marks(shelf.values_of(found)), _marks(keys.values_of(inner)))

    def fit(self, recorded: Marks) -> bool:
        """Return whether most of what a record tells of is here, or most of the inner keys here are the record's."""
        return _is_mostly_in(recorded, self.of_all) or _is_mostly_in(self.of_inner_keys, recorded)


_shelves: list[Shelf] = []  # each feature adds its own, so that nothing else need know of it


def add_shelf(shelf: Shelf) -> Shelf:
    _shelves.append(shelf)
    return shelf


def tidy_all() -> None:
    """File every record where this Blender and the others will look for it."""
    for shelf in _shelves:
        Records(shelf).bring_home()
        shelf.drop_stale_copies()


def why_no_arc(item: Item, frame: float, records_on: Callable[[Shelf], "Records"]) -> str | None:
    """Return why a pose on this frame of the item's action gets no arc, if another feature has its keys there."""
    reasons = (shelf.why_no_arc(item, frame, records_on(shelf)) for shelf in _shelves if shelf.why_no_arc)
    return next(filter(None, reasons), None)


def address_of(user: actions.User | None, item: Item) -> str:
    return _address(actions.slot_number(user), naming.prefix_of(item))


def path_part(address: str) -> str:
    """Return the part of an address that stays when its slot is renumbered."""
    return address.partition(".")[2]


class Records:
    """Finds and files one kind of record. It remembers what it has read, so make one for each job."""

    def __init__(self, shelf: Shelf) -> None:
        self.shelf = shelf
        self._indexes: dict[Action, dict[int, list[Place]]] = {}
        self._curves: dict[Action, dict[str, list[FCurve]]] = {}
        self._key_marks: dict[Place, _KeyMarks] = {}

    def find(self, user: actions.User | None, item: Item, curves: Iterable[Keys]) -> Found | None:
        """Return the record of the target whose location and rotation curves have these keys, if it has one."""
        if not self.may_have_any(user):
            return None
        return self._find(Place(user.action, address_of(user, item)), _KeyMarks.of(curves, self.shelf))

    def at_own_address(self, user: actions.User | None, item: Item) -> Found | None:
        """Return what is filed at the target's address, without asking whether it describes its keys."""
        if user is None or user.action is None:
            return None
        return self._found_at(Place(user.action, address_of(user, item)))

    def may_have_any(self, user: actions.User | None) -> bool:
        """Return whether there are any records that the user's curves could own. This is a quick first look."""
        if user is None or user.action is None:
            return False
        return self.shelf.has_any(user.action) or bool(self._homeless)

    def changes(self, home: Place, found: Found | None, stored: object) -> dict[Place, object]:
        """Return what to put where, to give the target at `home` a new record, or none, in place of the one found."""
        changes: dict[Place, object] = {}
        if found is not None and not found.is_shared and not actions.is_from_library(found.place.action):
            changes[found.place] = None

        in_the_way = self.shelf.get(*home)
        is_own = found is not None and found.place == home
        if isinstance(in_the_way, str) and not is_own:  # that of a bone which had this name before
            aside = Place(home.action, _address(_NO_SLOT, in_the_way))
            changes[aside] = in_the_way
            for mark in self._recorded_marks(home):
                self._index_for(home.action)[mark].append(aside)
        self._key_marks.pop(home, None)
        changes[home] = stored
        return changes

    def bring_home(self) -> None:
        """File each record whose slot is gone with the keys that it describes.

        Merge Animation and Separate Slots leave it in an action that nothing uses, and that would not be saved.
        """
        paths = {path_part(place.address) for place in self._homeless}
        for action in bpy.data.actions if paths else ():
            if actions.is_from_library(action):
                continue
            for address in self._curves_in(action):
                home = Place(action, address)
                if path_part(address) in paths and self.shelf.get(*home) is None:
                    self._fetch(home)

    def _fetch(self, home: Place) -> None:
        found = self._find(home, self._marks_at(home))
        if found is not None:
            stored = found.stored if isinstance(found.stored, str) else found.stored.to_dict()
            for place, new in self.changes(home, found, stored).items():
                self.shelf.put(*place, new)

    def _find(self, home: Place, marks: _KeyMarks) -> Found | None:
        """Return the record that describes these keys best. Failing that, it is the one at their address."""
        if not marks.fit(self._recorded_marks(home)):
            for place in self._likeliest_places(home, marks):
                is_taken = self._fits_its_address(place)
                if not is_taken or self._is_copy(place, home, marks):
                    return Found(place, self.shelf.get(*place), is_shared=is_taken)
            if self._fits_another_address(home):
                return None
        return self._found_at(home)

    def _found_at(self, place: Place) -> Found | None:
        stored = self.shelf.get(*place)
        return None if stored is None else Found(place, stored)

    def _likeliest_places(self, home: Place, marks: _KeyMarks) -> list[Place]:
        """Return the other records that fit these keys. Those of the same path come first, and then the best fits."""
        index = self._index_for(home.action)
        shared = Counter(place for mark in marks.of_all for place in index.get(mark, ()))
        fitting = [place for place, _ in shared.most_common() if marks.fit(self._recorded_marks(place))]
        return sorted(fitting, key=lambda place: path_part(place.address) != path_part(home.address))

    def _is_copy(self, place: Place, home: Place, marks: _KeyMarks) -> bool:
        """Return whether these keys are a copy, in another slot, of those that the record is filed under."""
        is_same_target = place.action == home.action and path_part(place.address) == path_part(home.address)
        return is_same_target and (bool(marks.of_inner_keys) or not self.shelf.has_inner_keys)

    def _fits_its_address(self, place: Place) -> bool:
        return self._marks_at(place).fit(self._recorded_marks(place))

    def _fits_another_address(self, place: Place) -> bool:
        """Return whether the record describes other keys of its slot, which their own record does not."""
        recorded = self._recorded_marks(place)
        if not recorded:
            return False
        slot = place.address.removesuffix(path_part(place.address))
        others = (Place(place.action, each) for each in self._curves_in(place.action) if each.startswith(slot))
        fitting = (other for other in others if other != place and self._marks_at(other).fit(recorded))
        return not all(map(self._fits_its_address, fitting))

    @cached_property
    def _homeless(self) -> list[Place]:
        """The records in the whole file whose action no longer has their slot."""
        homeless = []
        for action in bpy.data.actions:
            addresses = self.shelf.addresses(action)
            slots = tuple(f"{number}." for number in actions.slot_numbers(action)) if addresses else ()
            homeless += [Place(action, address) for address in addresses if not address.startswith(slots)]
        return homeless

    def _index_for(self, action: Action) -> dict[int, list[Place]]:
        """Return, for each mark, the records that have it: those of this action, and the homeless ones."""
        if action not in self._indexes:
            own = [Place(action, address) for address in self.shelf.addresses(action)]
            index = self._indexes.setdefault(action, defaultdict(list))
            for place in dict.fromkeys([*own, *self._homeless]):
                for mark in self._recorded_marks(place):
                    index[mark].append(place)
        return self._indexes[action]

    def _curves_in(self, action: Action) -> dict[str, list[FCurve]]:
        """Return the action's location and rotation curves by their target's address."""
        if action not in self._curves:
            by_address = self._curves.setdefault(action, defaultdict(list))
            for slot, curve in actions.curves_of_all_slots(action):
                prefix, name = naming.split_path(curve.data_path)
                if name.startswith(("location", "rotation_")):
                    by_address[_address(slot, prefix)].append(curve)
        return self._curves[action]

    def _marks_at(self, place: Place) -> _KeyMarks:
        if place not in self._key_marks:
            curves = self._curves_in(place.action).get(place.address, ())
            self._key_marks[place] = _KeyMarks.of(map(keys.read, curves), self.shelf)
        return self._key_marks[place]

    def _recorded_marks(self, place: Place) -> Marks:
        stored = self.shelf.get(*place)
        if stored is None:
            return _NO_MARKS
        read = _remembered_marks if isinstance(stored, str) else _read_marks
        return read(self.shelf, stored)


def _read_marks(shelf: Shelf, stored: Any) -> Marks:
    """Return the marks of the keys that a record tells of. One that is damaged tells of none."""
    try:
        with store.reading():
            return _marks(shelf.values_in(stored))
    except store.DamagedError:
        return _NO_MARKS


_remembered_marks = lru_cache(_RECORDS_REMEMBERED)(_read_marks)


def _marks(values: Floats) -> Marks:
    telling = np.setdiff1d(values.astype(np.float32), np.array(_COMMON_VALUES, np.float32))
    return frozenset((telling.view(np.uint32) >> _ROUNDED_BITS).tolist())


def _is_mostly_in(marks: Marks, others: Marks) -> bool:
    return 2 * len(marks & others) > len(marks)


def _address(slot: int, path: str) -> str:
    """A property's name is too short for a bone's path, so its checksum stands in."""
    return f"{slot}.{crc32(path.encode()):08x}"
