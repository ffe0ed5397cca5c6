"""What the panel and the jobs ask of a target's recorded arcs. Nothing here writes or evaluates."""

from collections.abc import Iterable
from dataclasses import dataclass

import bpy
import numpy as np

from ....animation.action_records import Records
from ....animation.clips import action_time
from ....core.arrays import Points, Vectors
from ....core.errors import PivotError
from ....core.tolerances import PARALLEL
from ....core.turn import Turn
from ....pivots.saved import Saved
from ....scene import actions, carried, naming, transforms
from ....scene.naming import Item
from ..arc import Floor
from ..channel_space import ChannelSpace
from ..motion import Motion
from ..record import lookup
from ..record.contents import ArcRecord
from ..target_curves import TargetCurves
from ..tumbles import Tumbler
from . import hinges, places

_MOST_TUMBLES = 6  # that a redraw looks at, the nearest to the current frame first

_TILTED = "Its floor is tilted. Move Hinge with Floor levels it"
_RESHAPED = "Its shape has changed. Press Move Hinge with Floor"
_PART_MOVES = "A part of it has moved, so it leaves the floor here"
_SCALED = "It was scaled. Ground it, then Move Animation Here"


@dataclass(frozen=True)
class _Tumble:
    first_frame: float
    last_frame: float
    floor: Floor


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


def angles_about(item: Item, axis: Vectors) -> list[float]:
    """Return the angle of each arc whose hinge is parallel to this axis in the world, as the item stands now."""
    motion = recorded_motion(item)
    if motion is None:
        return []
    space = ChannelSpace.of(transforms.read_one(item))
    direction = space.arc_of(Turn(np.zeros(3), axis, 0.0)).hinge.axis
    along = ((arc.angle, float(arc.hinge.axis @ direction)) for arc in hinges.arcs_on_target(motion, space))
    return [angle if cosine > 0 else -angle for angle, cosine in along if abs(cosine) >= PARALLEL]


def why_off_floor(item: Item) -> str | None:
    """Return why one of the item's tumbles no longer keeps to a level floor, with the way out."""
    record = _record_of(TargetCurves(item)) if has_arcs(item) else None
    if record is None or not record.motion.has_tumbles:
        return None
    time = action_time(naming.owner_of(item), bpy.context.scene.frame_float)
    nearest = _nearest_tumbles(record.motion, time)
    space = ChannelSpace.of(transforms.read_one(item))
    if not all(tumble.floor.is_level(space.pose) for tumble in nearest):
        return _TILTED
    tumbler = Tumbler(item, space, carried.for_drawing())
    try:
        misfit = next((tumble for tumble in nearest if not tumbler.has_shape_of(tumble.floor)), None)
    except PivotError:  # its shape is gone, or cannot be read while drawing
        return None
    if misfit is None:
        return None
    if any(map(actions.transform_curves, carried.for_drawing().family([item])[1:])):
        return _PART_MOVES if misfit.first_frame <= time <= misfit.last_frame else None
    is_scaled = record.size is not None and not np.allclose(record.size.scale, space.pose.scale[0])
    return _SCALED if is_scaled else _RESHAPED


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


def _nearest_tumbles(motion: Motion, time: float) -> list[_Tumble]:
    tumbles = [_Tumble(start.frame, end.frame, arc.hinge.floor) for start, end, arc in motion.arcs() if arc.is_tumble]
    tumbles.sort(key=lambda tumble: max(tumble.first_frame - time, time - tumble.last_frame))
    return tumbles[:_MOST_TUMBLES]


def _record_of(curves: TargetCurves) -> ArcRecord | None:
    try:
        record = lookup.find(curves, Records(lookup.SHELF)).record
    except PivotError:  # a refit says why
        return None
    return record if record is not None and record.rotation_mode == curves.item.rotation_mode else None
