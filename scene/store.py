"""How every record is kept: as JSON with a version, in a custom property.

There are three kinds: saved pivots, arcs and rolls. Each says in a `Layout` what its fields mean. This module checks
the version, tells damage, and writes. `animation/action_records.py` knows whose the records in an action are.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from ..core.errors import PivotError

Contents = TypeVar("Contents")
Fields: TypeAlias = dict[str, Any]

_SIGNS_OF_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


class DamagedError(Exception):
    """What is stored is no record. Whoever knows what that means for the user turns this into a message."""


@dataclass(frozen=True)
class Layout(Generic[Contents]):
    """One kind of record."""

    version: int  # the one that is written
    from_fields: Callable[[Fields], Contents]  # of this version or an earlier one. Any error in it means damage
    if_newer: str  # the cause to give for a later version

    def read(self, text: Any) -> Contents:
        """Return the record in the text. Raise `DamagedError`, or `PivotError` for a later version."""
        with reading():
            fields = json.loads(text)
            version = fields.get("version")
            if isinstance(version, int) and version > self.version:
                raise PivotError(self.if_newer)
            return self.from_fields(fields)

    def to_text(self, fields: Fields) -> str:
        return json.dumps({"version": self.version, **fields}, separators=(",", ":"))


@contextmanager
def reading() -> Iterator[None]:
    """Raise `DamagedError` for whatever goes wrong while the block makes sense of stored data."""
    try:
        yield
    except PivotError:  # which is a ValueError, but no damage
        raise
    except _SIGNS_OF_DAMAGE:
        raise DamagedError from None


def put(holder: Any, name: str, value: object) -> None:
    """Set a custom property of a data-block or a pose bone, or with None remove it."""
    if value is None:
        holder.pop(name, None)
    else:
        holder[name] = value
    drop_stale_copy(holder, name)


def drop_stale_copy(holder: Any, name: str) -> None:
    """Remove the second copy of a custom property that Blender 5 makes when it opens an older file.

    That copy never changes, and is the one that Blender 4.5 would read.
    """
    if hasattr(holder, "bl_system_properties_get"):
        copies = holder.bl_system_properties_get()
        if copies is not None:
            copies.pop(name, None)
