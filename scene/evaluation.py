"""Reading objects and bones as Blender evaluates them at the current frame, hidden ones included."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np
from bpy.types import FCurve

from ..core.pose import Pose
from . import actions, handlers, objects, transforms, unevaluated
from .naming import Item, owner_of


def update() -> None:
    """Have Blender evaluate what has changed. Use this rather than `view_layer.update()`: it is safe in a handler."""
    handlers.update_view_layer()


@contextmanager
def evaluated(items: Sequence[Item]) -> Iterator[bool]:
    """Make the items' matrices true, and let `update` keep them so until the block ends.

    The block is given whether they are all plain objects, which need nothing done.
    """
    if objects.are_plain(items):
        yield True
        return

    update()
    hidden = unevaluated.among(items)
    if not hidden:
        yield False
        return
    with unevaluated.evaluating(hidden, shown=set(items).difference(hidden)):
        yield False


def read(targets: Sequence[Item]) -> Pose:
    """Update the scene and read the targets, with the spaces that a zero scale would hide from `transforms.read`."""

    def update_and_read() -> Pose:
        update()
        return transforms.read(targets)

    pose = measured(targets, update_and_read)
    update()
    return pose


def measured(targets: Sequence[Item], read_all: Callable[[], Pose], over_time: bool = False) -> Pose:
    """Return what `read_all` gives. Where a zero scale hides a target's spaces, read them again with that scale at 1.

    With `over_time`, the pose has all the targets' rows once for each time.
    """
    pose = read_all()
    flattened_rows = np.flatnonzero((pose.scale == 0).any(axis=1))
    for index in np.unique(flattened_rows % len(targets)).tolist():
        item = targets[index]
        if not transforms.kind_of(item).needs_measuring(item):
            continue
        with _at_full_size(item, over_time):
            full_size = read_all()
        own_rows = slice(index, None, len(targets))
        pose.rotation_space[own_rows] = full_size.rotation_space[own_rows]
        pose.location_space[own_rows] = full_size.location_space[own_rows]
    return pose


@contextmanager
def _at_full_size(item: Item, over_time: bool) -> Iterator[None]:
    """Give the item a scale of 1 until the block ends. With `over_time`, also mute what would change that."""
    names = [name for name in ("scale", "delta_scale") if hasattr(item, name)]
    with ExitStack() as undo:
        for name in names:
            undo.callback(setattr, item, name, getattr(item, name)[:])
            setattr(item, name, (1, 1, 1))
        if over_time:
            for curve in _curves_and_drivers(item, names):
                undo.callback(setattr, curve, "mute", False)
                curve.mute = True
        yield


def _curves_and_drivers(item: Item, names: list[str]) -> list[FCurve]:
    """Return the F-curves and drivers that set these properties of the item, and are not muted."""
    owner = owner_of(item)
    if owner.animation_data is None:
        return []
    paths = {item.path_from_id(name) for name in names}
    curves = [*owner.animation_data.drivers, *actions.playing_curves(owner)]
    return [curve for curve in curves if curve.data_path in paths and not curve.mute]
