"""Reading objects and bones as Blender evaluates them at the current frame, hidden ones included."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

import bpy
import numpy as np

from ..core.pose import Pose
from . import actions, objects, transforms, unevaluated
from .naming import Item, owner_of


def update() -> None:
    bpy.context.view_layer.update()


@contextmanager
def evaluated(items: Sequence[Item]) -> Iterator[bool]:
    """Make the items' matrices true, and let `update` keep them so until the block ends.

    It gives True for plain objects, which need nothing done.
    """
    plain = objects.are_plain(items)
    with ExitStack() as stack:
        if not plain:
            update()
            if asleep := unevaluated.among(items):
                stack.enter_context(unevaluated.awake(asleep, set(items).difference(asleep)))
        yield plain


def read(targets: Sequence[Item]) -> Pose:
    """`transforms.read`, with the spaces that a zero scale hides."""

    def read_afresh() -> Pose:
        update()
        return transforms.read(targets)

    pose = measured(targets, read_afresh)
    update()
    return pose


def measured(targets: Sequence[Item], read_all: Callable[[], Pose], over_time: bool = False) -> Pose:
    """What `read_all` gives. Where a zero scale hides a target's spaces, they are read again with that scale at 1."""
    pose = read_all()
    for index in np.unique(np.flatnonzero(~pose.scale.all(1)) % len(targets)).tolist():
        item, rows = targets[index], slice(index, None, len(targets))
        if transforms.kind_of(item).needs_measuring(item):
            with _at_full_size(item, over_time):
                probe = read_all()
            pose.frame[rows], pose.travel[rows] = probe.frame[rows], probe.travel[rows]
    return pose


@contextmanager
def _at_full_size(item: Item, over_time: bool) -> Iterator[None]:
    names = [name for name in ("scale", "delta_scale") if hasattr(item, name)]
    paths, owner = {item.path_from_id(name) for name in names}, owner_of(item)
    curves = (
        [*owner.animation_data.drivers, *actions.playing_curves(owner)] if over_time and owner.animation_data else []
    )
    with ExitStack() as stack:
        for name in names:
            stack.callback(setattr, item, name, getattr(item, name)[:])
            setattr(item, name, (1, 1, 1))
        for curve in [curve for curve in curves if curve.data_path in paths and not curve.mute]:
            stack.callback(setattr, curve, "mute", False)
            curve.mute = True
        yield
