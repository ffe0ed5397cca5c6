"""The pivots that belong to each target, by name: its origin, the middle of its bounds, or one that was saved."""

from collections.abc import Mapping, Sequence

import bpy
import numpy as np

from ..core.arrays import Points, Vectors
from ..core.errors import PivotError
from ..core.local_pivots import LocalPivots
from ..core.pose import Pose
from ..scene import bounds, transforms
from ..scene.naming import Item
from ..targets.obstacles import listed
from . import saved, spins
from .following import Samples
from .saved import Saved

_MOST_NAMES_IN_MESSAGE = 8
_NO_AXIS = (0.0, 0.0, 0.0)
_Z_AXIS = (0.0, 0.0, 1.0)


def look_up(targets: Sequence[Item], name: str) -> tuple[dict[Item, Saved], dict[Item, str]]:
    """Return each target's saved pivot of this name, and the cause for each target that has none."""
    found: dict[Item, Saved] = {}
    causes: dict[Item, str] = {}
    samples: Samples = {}
    for target in targets:
        try:
            pivots = saved.read(target, samples)
        except PivotError as cause:
            causes[target] = str(cause)
            continue
        if name in pivots:
            found[target] = pivots[name]
        else:
            causes[target] = no_such(pivots, name)

    if causes and name in bpy.data.objects:
        hint = f"For the object, type bpy.data.objects[{name!r}]"
        causes = {target: f"{cause}. {hint}" for target, cause in causes.items()}
    return found, causes


def in_own_space(
    targets: Sequence[Item], name: str, found: Mapping[Item, Saved], drawing: bool = False
) -> tuple[Points, Vectors]:
    """Return the point and the axis of each target's pivot, in its own space. A pivot with no axis has zero.

    `found` comes from `look_up`. With `drawing`, nothing is evaluated.
    """
    zeros = np.zeros((len(targets), 3))
    if name == "ORIGIN":
        return zeros, zeros
    if name == "BOUNDS":
        return bounds.centres(targets, drawing), zeros
    return _points_and_axes([spins.as_it_stands(target, found[target]) for target in targets])


def in_world(item: Item) -> dict[str, tuple[Points, Vectors | None]]:
    """Return the world point and axis of each saved pivot of an item, which must be evaluated.

    A `PivotError` has the cause alone, without the item's name.
    """
    pivots = saved.read(item)
    if not pivots:
        return {}
    points, axes = _points_and_axes([spins.as_it_stands(item, pivot) for pivot in pivots.values()])
    has_axes = axes.any(axis=1)
    about_saved_axes = LocalPivots(points, axes, np.tile(_Z_AXIS, (len(pivots), 1)), has_axes)
    pose_for_each = transforms.read_one(item).take([0] * len(pivots))
    world_points, world_axes = about_saved_axes.placed(pose_for_each)
    return {name: (world_points[row], world_axes[row] if has_axes[row] else None) for row, name in enumerate(pivots)}


def placed(point: Points, axis: Vectors | None, pose: Pose) -> tuple[Points, Vectors | None]:
    """Return a point and an axis in the world, from those in the own space of the one item in `pose`."""
    has_axis = np.array([axis is not None])
    about_axis = LocalPivots(point[None], np.array([_NO_AXIS if axis is None else axis]), np.array([_Z_AXIS]), has_axis)
    (world_point,), (world_axis,) = about_axis.placed(pose)
    return world_point, None if axis is None else world_axis


def has_axis(item: Item | None, name: str) -> bool:
    """Return whether the item has a saved pivot of this name with an axis."""
    if item is None:
        return False
    pivot = saved.readable(item).get(name)
    return pivot is not None and pivot.axis is not None


def no_such(pivots: Mapping[str, Saved], name: str) -> str:
    """Return the cause for a target that lacks the pivot `name`, with the names of the `pivots` that it has."""
    if not pivots:
        return f'it has no saved pivot "{name}". Save one on it first'
    names = [f'"{other_name}"' for other_name in pivots]
    names_over = len(names) - _MOST_NAMES_IN_MESSAGE
    if names_over > 1:
        names[_MOST_NAMES_IN_MESSAGE:] = [f"{names_over:,} more"]
    return f'it has no saved pivot "{name}". It has {listed(names)}'


def _points_and_axes(pivots: Sequence[Saved]) -> tuple[Points, Vectors]:
    """Return the pivots' points and axes as arrays, with zero for a pivot that has no axis."""
    points = np.array([pivot.point for pivot in pivots])
    axes = np.array([pivot.axis or _NO_AXIS for pivot in pivots])
    return points, axes
