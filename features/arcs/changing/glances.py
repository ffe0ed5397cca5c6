"""What the panel and the jobs ask of a target's recorded arcs. Nothing here writes or evaluates."""

from collections.abc import Iterable

import bpy

from ....animation.action_records import Records
from ....animation.clips import action_time
from ....core.arrays import Points, Vectors
from ....core.errors import PivotError
from ....core.turn import Turn
from ....pivots.saved import Saved
from ....scene import carried, naming, transforms
from ....scene.naming import Item
from ..channel_space import ChannelSpace
from ..motion import Motion
from ..record import lookup
from ..record.contents import ArcRecord
from ..target_curves import TargetCurves
from ..tumbles import Tumbler
from . import hinges, places


def has_arcs(item: Item) -> bool:
    return lookup.has_entry(item)


def recorded_motion(item: Item) -> Motion | None:
    record = _record_of(TargetCurves(item)) if has_arcs(item) else None
    return None if record is None else record.motion


def turns_about(item: Item, point: Points, axis: Vectors) -> bool:
    """Return whether any arc of the item turns about this line in the world, as the item stands now."""
    record = _record_of(TargetCurves(item))
    if record is None:
        return False
    space = ChannelSpace.of(transforms.read_one(item))
    line = space.arc_of(Turn(point, axis, 0.0)).hinge
    time = action_time(naming.owner_of(item), bpy.context.scene.frame_float)
    return any(hinge.direction_along(line) for hinge in hinges.in_use(record.motion, space, time))


def has_outgrown_tumbles(item: Item) -> bool:
    """Return whether the item's tumble nearest to the current frame was keyed for another shape than it has now."""
    motion = recorded_motion(item)
    if motion is None or not motion.has_tumbles:
        return False
    time = action_time(naming.owner_of(item), bpy.context.scene.frame_float)
    tumbles = [(start, arc.hinge) for start, _, arc in motion.arcs() if arc.is_tumble]
    start, hinge = min(tumbles, key=lambda each: abs(each[0].frame - time))
    tumbler = Tumbler(item, ChannelSpace.of(transforms.read_one(item)), carried.for_drawing())
    try:
        return not hinge.floor.matches(tumbler.with_present_shape(hinge, start.values).floor)
    except PivotError:  # its shape is gone, or cannot be read while drawing
        return False


def displaced_origin(item: Item, pivots: Iterable[Saved]) -> Points | None:
    """Return the origin that the item was keyed with, if its saved hinges show that Set Origin has moved it since."""
    with_former_origins = [pivot for pivot in pivots if pivot.former_origins]
    if not with_former_origins or not has_arcs(item):
        return None
    curves = TargetCurves(item)
    record = _record_of(curves)
    if record is None:
        return None
    space = ChannelSpace.of(transforms.read_one(item))
    origins = (places.origin_when_keyed(record, curves, space, pivot) for pivot in with_former_origins)
    return next((origin for origin in origins if origin is not None), None)


def _record_of(curves: TargetCurves) -> ArcRecord | None:
    try:
        record = lookup.find(curves, Records(lookup.SHELF)).record
    except PivotError:  # a refit says why
        return None
    return record if record is not None and record.rotation_mode == curves.item.rotation_mode else None
