"""The frames in which a target may move."""

from collections.abc import Iterator, Sequence
from math import ceil, floor

import bpy
from bpy.types import FCurve

from ..core.errors import PivotError
from ..scene import actions, handlers, naming
from ..scene.dependencies import Dependencies
from ..scene.naming import Item
from . import keys
from .timeline import MOST_FRAMES


def moving_range(targets: Sequence[Item]) -> tuple[int, int]:
    """Return whole frames that hold every key of the targets, and of whatever moves them."""
    dependencies = Dependencies()
    chosen = set(targets)
    frames = [each for item in dependencies.upstream(targets) for each in _ends(item, item in chosen, dependencies)]
    frames = frames or [bpy.context.scene.frame_current]
    first = floor(min(frames))
    last = ceil(max(frames))
    if last - first > MOST_FRAMES:
        raise PivotError(f"The animation is {last - first:,} frames long. One call may key {MOST_FRAMES:,}")
    return first, max(last, first + 1)


def moves_beyond_keys(curve: FCurve) -> bool:
    """Return whether the curve moves beyond its keys, through a modifier, a cycle or its extrapolation."""
    if actions.modifiers(curve, but="CYCLES"):
        return True
    continues_its_keys = curve.extrapolation != "CONSTANT" or bool(actions.cycle_of(curve))
    return continues_its_keys and not keys.is_still(keys.read(curve))


def _ends(item: Item, is_target: bool, dependencies: Dependencies) -> Iterator[float]:
    """Yield the frames at which the item's own motion may start or end."""
    curves = actions.transform_curves(item)
    for curve in curves:
        first, last = curve.range()[:]
        cycle_length = last - first if is_target and actions.cycle_of(curve) else 0  # one is checked on either side
        yield from (first - cycle_length, last + cycle_length)
    for strip in actions.strips(naming.owner_of(item)) if curves else ():
        yield from (strip.frame_start - 1, strip.frame_end + 1)

    # These move with no keys to say when.
    is_endless = not is_target and any(map(moves_beyond_keys, curves))
    may_be_scripted = not is_target and bool(handlers.on_frame_change())
    if is_endless or may_be_scripted or not dependencies.is_rigid(item):
        yield from (bpy.context.scene.frame_start, bpy.context.scene.frame_end)
