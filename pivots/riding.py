"""The pivots that belong to each target, by name: its origin, the middle of its bounds, or one that was saved."""

from collections.abc import Mapping, Sequence

import bpy
import numpy as np

from ..core.errors import PivotError
from ..core.local_pivots import LocalPivots
from ..core.rotations import IDENTITY, Array
from ..scene import bounds, transforms
from ..scene.naming import Item
from ..targets.obstacles import listed
from . import saved
from .saved import Saved

_MOST_NAMES = 8


def look_up(targets: Sequence[Item], name: str) -> tuple[dict[Item, Saved], dict[Item, str]]:
    """The saved pivots of that name, and the targets that have none, each with the cause."""
    found, lacking = {}, {}
    for item in targets:
        try:
            if name in (pivots := saved.read(item)):
                found[item] = pivots[name]
            else:
                lacking[item] = no_such(pivots, name)
        except PivotError as cause:
            lacking[item] = str(cause)
    hint = f". For the object, type bpy.data.objects[{name!r}]" if lacking and name in bpy.data.objects else ""
    return found, {item: cause + hint for item, cause in lacking.items()}


def in_own_space(
    targets: Sequence[Item], name: str, found: Mapping[Item, Saved], drawing: bool = False
) -> tuple[Array, Array]:
    """Each target's point, and its hinge or zero. `found` is from `look_up`."""
    zeros = np.zeros((len(targets), 3))
    if name in saved.BUILT_IN:
        return bounds.centres(targets, drawing) if name == "BOUNDS" else zeros, zeros
    return _columns([found[item] for item in targets])


def in_world(item: Item) -> dict[str, tuple[Array, Array | None]]:
    """The saved pivots of an item that is evaluated. `PivotError` has the bare cause."""
    if not (pivots := saved.read(item)):
        return {}
    points, hinges = _columns(list(pivots.values()))
    local_pivots = LocalPivots(points, hinges, IDENTITY[[2] * len(pivots)], hinges.any(1))
    placed = zip(pivots, *local_pivots.placed(transforms.read_one(item).take([0] * len(pivots))), local_pivots.is_own)
    return {name: (point, axis if has_axis else None) for name, point, axis, has_axis in placed}


def has_axis(item: Item | None, name: str) -> bool:
    found = None if item is None else saved.readable(item).get(name)
    return found is not None and found.axis is not None


def no_such(pivots: Mapping[str, Saved], name: str) -> str:
    names = [f'"{each}"' for each in pivots]
    if len(names) > _MOST_NAMES + 1:
        names[_MOST_NAMES:] = [f"{len(names) - _MOST_NAMES:,} more"]
    return f'it has no saved pivot "{name}". ' + (f"It has {listed(names)}" if names else "Save one on it first")


def _columns(pivots: Sequence[Saved]) -> tuple[Array, Array]:
    return np.array([each.point for each in pivots]), np.array([each.axis or (0.0, 0.0, 0.0) for each in pivots])
