"""Tells whether a target's path is still the one that it was rolled along."""

from collections.abc import Iterable, Iterator
from itertools import islice
from zlib import crc32

import numpy as np
from bpy.types import Curve, FCurve, Object

from ...animation import keys
from ...core.arrays import Points
from ...core.tolerances import EXACT_PER_UNIT
from ...scene import actions, naming
from ...scene.carried import Hierarchy
from ...scene.columns import read_all
from ...scene.dependencies import Dependencies
from ...scene.naming import Item

_SAME_PLACE = 0.01  # of the radius
_MOST_MESHES = 8  # of one wheel, whose sizes are watched
_HANDLE_DECIMALS = 3  # another Blender may place automatic handles a little otherwise


def digest(item: Item, dependencies: Dependencies, hierarchy: Hierarchy) -> int:
    """Return a number that changes with the item's size, and with the keys and the paths of whatever moves it.

    The keys of its own pose are left out.
    """
    number = 0
    for mover in dependencies.upstream([item]):
        for curve in _curves_of(mover, with_pose=mover != item):
            found = keys.read(curve)
            handles = [found[name].round(_HANDLE_DECIMALS) + 0.0 for name in keys.HANDLES]
            for column in (found["co"], found["interpolation"], *handles, np.array(curve.mute)):
                number = crc32(column.tobytes(), number)
        for points in _splines_of(mover):
            number = crc32(points.tobytes(), number)
        if not any(curve.data_path.endswith("scale") for curve in actions.transform_curves(mover)):
            number = crc32(_in_words(mover.scale[:]), number)

    meshes = (part for part in hierarchy.family([item]) if isinstance(part, Object) and part.type == "MESH")
    for part in islice(meshes, _MOST_MESHES):
        points = read_all(part.data.vertices, "co", 3)  # type: ignore[union-attr]
        number = crc32(_in_words(np.ptp(points, axis=0) if len(points) else ()), number)
    return number


def _in_words(sizes: Iterable[float]) -> bytes:
    """Return some sizes without the digits that rounding may change."""
    return " ".join(f"{size:.3g}" for size in sizes).encode()


def are_same(hubs: Points, others: Points, radius: float) -> bool:
    """Return whether two paths, or two places, are the same to a wheel of this radius."""
    return bool(abs(hubs - others).max() <= _SAME_PLACE * radius + EXACT_PER_UNIT * abs(hubs).max())


def _curves_of(item: Item, with_pose: bool) -> Iterator[FCurve]:
    """Yield the curves that move the item: those of its transform, of its constraints and of its path's time."""
    for curve in actions.playing_curves(naming.owner_of(item)):
        prefix, name = naming.split_path(curve.data_path)
        is_pose = name.startswith(("location", "rotation_"))
        moves = naming.is_transform(name) or name.startswith("constraints[")
        if prefix == naming.prefix_of(item) and moves and (with_pose or not is_pose):
            yield curve
    if isinstance(item, Object) and isinstance(item.data, Curve):
        yield from actions.playing_curves(item.data)


def _splines_of(item: Item) -> Iterator[Points]:
    for spline in item.data.splines if isinstance(item, Object) and isinstance(item.data, Curve) else ():
        yield read_all(spline.points, "co", 4)
        for name in keys.POINTS:  # a Bézier point has the same three
            yield read_all(spline.bezier_points, name, 3).round(_HANDLE_DECIMALS) + 0.0
