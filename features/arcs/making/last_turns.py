"""The last turn that each target was given by hand, kept until the file is closed, for a pose that is keyed later."""

from collections.abc import Sequence
from dataclasses import dataclass

import bpy
import numpy as np

from ....animation.clips import action_time
from ....core import channels
from ....core.arrays import LOCATION, ROTATION
from ....core.errors import PivotError
from ....core.rotations import unit
from ....core.turn import Turn
from ....pivots import riding
from ....scene import naming
from ....scene.naming import Item
from ..arc import Arc, Hinge
from ..channel_space import ChannelSpace
from ..refit.joining import NewPose
from ..refit.target_arcs import TargetArcs

Name = tuple[int, str]  # of a target: its owner's `session_uid`, and its path in that owner

_SAME_POSE = 1e-5  # between the values that a turn left and those that are keyed


@dataclass
class LastTurn:
    turn: Turn  # in the world, for all the targets of that call
    row: int  # this target's place among them
    frame: float
    earlier_angle: float  # of the turns about the same pivot that came just before it on that frame
    values: tuple[float, ...]  # the location and rotation that it left
    is_counting: bool = True  # a further turn adds to it, since it has been neither keyed nor undone
    is_keyed: bool = False
    digest_before_keying: int | None = None  # of the record of arcs, if there was one
    hinge: Hinge | None = None  # in the target's own space, from when it is first needed


_last_turns: dict[Name, LastTurn] = {}


def remember_turn(targets: Sequence[Item], lead: Item, turn: Turn) -> None:
    """Note a turn that has just been made, for a pose that the user may key next.

    It is noted for the `lead` target, and for those others that are animated, since only they are likely to be keyed.
    Turns about one hinge on one frame add up, so that a pose that is reached in steps keeps its whole turns.
    """
    frame = bpy.context.scene.frame_float
    is_same_hinge: dict[int, bool] = {}  # by the `id` of the earlier turn, which many targets share
    for row, item in enumerate(targets):
        if item is not lead and naming.owner_of(item).animation_data is None:
            continue
        earlier = _last_turns.get(name_of(item))
        earlier_angle = 0.0
        if earlier is not None and earlier.frame == frame and earlier.is_counting:
            if id(earlier.turn) not in is_same_hinge:
                is_same_hinge[id(earlier.turn)] = _have_same_hinge(earlier.turn, turn)
            angle_so_far = earlier.earlier_angle + earlier.turn.angle_of(earlier.row)
            earlier_angle = angle_so_far * is_same_hinge[id(earlier.turn)]  # zero after a change of hinge
        _last_turns[name_of(item)] = LastTurn(turn, row, frame, earlier_angle, _values_of(item))


def turned_frame(item: Item) -> float | None:
    """Return the frame on which the item was turned, if that pose may still be waiting for its arcs."""
    last = _last_turns.get(name_of(item))
    return last.frame if last is not None and last.is_counting else None


def new_pose(target: TargetArcs, frame: float) -> NewPose:
    """Return what is known about a pose that the user has keyed on this frame. The scene must be evaluated."""
    time = action_time(naming.owner_of(target.item), frame)
    return NewPose(time, _take_last_turn(target, frame, time), saved_hinges(target.item, target.space))


def saved_hinges(item: Item, space: ChannelSpace) -> list[Hinge]:
    """Return the item's saved pivots that have an axis."""
    try:
        saved = riding.in_world(item).values()
    except PivotError:  # the panel reports damaged pivots
        return []
    return [space.arc_of(Turn(point, unit(axis), 0.0)).hinge for point, axis in saved if axis is not None]


def has_turn(item: Item) -> bool:
    return name_of(item) in _last_turns


def start_counting_afresh() -> None:
    """Add no further turn to those so far, since an undo may have taken some of them back."""
    for last in _last_turns.values():
        last.is_counting = False


def forget_all() -> None:
    _last_turns.clear()


def _take_last_turn(target: TargetArcs, frame: float, time: float) -> Arc | None:
    """Return the target's last turn as an arc, for a pose that has just been keyed. None if it has had no turn.

    The arc has an angle only if the pose is the one that the turn left, and the arcs do not have that turn yet. Later
    turns then no longer add to it. Otherwise it has just the hinge, and an angle of zero. `frame` is the pose's frame
    in the scene, and `time` that in the action.
    """
    curves, space = target.curves, target.space
    last = _last_turns.get(name_of(curves.item))
    if last is None:
        return None
    arc = space.arc_of(last.turn.at([last.row], space.pose))
    last.hinge = last.hinge or arc.hinge
    if last.frame != frame:
        return Arc(last.hinge, 0.0)

    keyed = curves.played(np.array([time]), space)[0, : len(last.values)]
    turned_part = LOCATION if last.hinge.keep_orientation else ROTATION  # it may have been moved as well since
    if abs(keyed - last.values)[turned_part].max() > _SAME_POSE * max(1, abs(keyed).max()):
        return Arc(last.hinge, 0.0)
    # Only an undo brings back the record from before the turn was keyed, and the turn is then due again.
    digest = None if target.record is None else target.record.digest
    if last.is_keyed and digest != last.digest_before_keying:
        return Arc(last.hinge, 0.0)
    last.is_keyed, last.digest_before_keying = True, digest
    last.is_counting = False
    return Arc(last.hinge, last.earlier_angle + arc.angle)


def name_of(item: Item) -> Name:
    """Return a name for the item that outlasts an undo, as a reference to it would not."""
    return naming.owner_of(item).session_uid, naming.prefix_of(item)


def _values_of(item: Item) -> tuple[float, ...]:
    """Return the item's location and rotation as one tuple, which is one shorter for an Euler rotation."""
    rotation_name, _ = channels.property_of(item.rotation_mode)
    return *item.location[:], *getattr(item, rotation_name)


def _have_same_hinge(one: Turn, other: Turn) -> bool:
    return np.allclose(one.pivot, other.pivot, atol=_SAME_POSE) and np.allclose(one.axis, other.axis, atol=_SAME_POSE)
