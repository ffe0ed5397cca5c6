"""The turns that each target was last given by hand, kept until the file is closed, for a pose that is keyed later.

A whole turn changes no number, so the pose cannot tell whether an undo has taken it back. Each turn therefore gets the
next number of a count in the scene's settings, which an undo takes back with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from math import degrees, pi
from typing import NamedTuple

import bpy
import numpy as np

from ....animation import keys
from ....animation.clips import action_time
from ....core import channels
from ....core.arrays import CHANNEL_COUNT, LOCATION, ChannelValues
from ....core.errors import PivotError
from ....core.rotations import largest, unit
from ....core.tolerances import FLOAT64_NOISE
from ....core.turn import Turn
from ....pivots import riding
from ....scene import naming, transforms
from ....scene.naming import Item
from ..arc import Arc, Hinge
from ..channel_space import ChannelSpace
from ..refit.joining import NewPose
from ..refit.target_arcs import TargetArcs

Name = tuple[int, str]  # of a target: its owner's `session_uid`, and its path in that owner

_MOST_STEPS = 100
_NO_SUCH_DIGEST = -1
_SAME_POSE = 1e-5  # between the values that a turn left and those that are keyed

_NOT_COUNTED = (
    "it was turned by {:.4g}° here and then rotated in another way, so its whole turns could not be counted. "
    "Check how far it turns, and make the last steps with this add-on too"
)


@dataclass
class _Step:
    """One turn of one target."""

    number: int
    turn: Turn  # in the world, for all the targets of that call
    row: int  # this target's place among them
    frame: float
    values: tuple[float, ...]  # the location and rotation that it left
    is_keyed: bool = False
    digest_before_keying: int | None = None  # of the record of arcs, if there was one
    may_be_unkeyed: bool = False  # there has been an undo since it was keyed
    hinge: Hinge | None = None  # in the target's own space, from when it is first needed
    tumble: Arc | None = None  # a turn on the floor is kept as this, since a whole shape would fill the memory

    @property
    def channel_values(self) -> ChannelValues:
        return np.array([*self.values, 0.0][:CHANNEL_COUNT])

    @property
    def stands(self) -> bool:
        return self.number <= _count()

    def is_due(self, digest: int | None) -> bool:
        """Return whether it has yet to be keyed, on arcs whose record has this digest now."""
        is_keying_undone = self.may_be_unkeyed and digest == self.digest_before_keying
        return self.stands and (not self.is_keyed or is_keying_undone)


class _Way(NamedTuple):
    """Steps about one axis, of which each leads into the next."""

    angle: float
    start: ChannelValues
    earlier_steps: list[_Step]  # those that came before them


_steps: dict[Name, list[_Step]] = {}  # the latest of each target, in order
_highest_number = 0


def remember_turn(targets: Sequence[Item], lead: Item, turn: Turn) -> None:
    """Note a turn that has just been made, for a pose that the user may key next.

    It is noted for the `lead` target, and for those others that are animated, since only they are likely to be keyed.
    """
    frame = bpy.context.scene.frame_float
    number = _next_number()
    for row, item in enumerate(targets):
        if item is lead or naming.owner_of(item).animation_data is not None:
            earlier = _steps.get(name_of(item), [])[-_MOST_STEPS:]
            step = _Step(number, turn, row, frame, _values_of(item))
            if turn.outline is not None:
                tumble = _arc_of(step, ChannelSpace.of(transforms.read_one(item)))
                step = replace(step, turn=replace(turn, local_pivots=None), tumble=tumble)
            _steps[name_of(item)] = [*earlier, step]


def turned_frame(item: Item) -> float | None:
    """Return the frame on which the item was turned, if that pose may still be waiting for its arcs."""
    return next((step.frame for step in _on_last_frame(item) if not step.is_keyed), None)


def new_pose(target: TargetArcs, frame: float) -> NewPose:
    """Return what is known about a pose that the user has keyed on this frame. The scene must be evaluated."""
    time = action_time(naming.owner_of(target.item), frame)
    tumble = next((step.tumble for step in _due(target, frame) if step.tumble), None)
    return NewPose(time, _take_last_turn(target, frame, time), saved_hinges(target.item, target.space), tumble=tumble)


def with_unkeyed_steps(turn: Arc, start: ChannelValues, target: TargetArcs) -> Arc:
    """Return a turn from `start` that is being auto-keyed, together with any steps that have led there unkeyed."""
    due = _due(target, bpy.context.scene.frame_float)
    note_keyed(target)
    return Arc(turn.hinge, turn.angle + _way_to(start, turn.hinge, due, target.space).angle)


def note_keyed(target: TargetArcs) -> None:
    """Take note that the target is getting keys, which either hold its last steps or do away with them."""
    for step in _on_last_frame(target.item):
        if step.is_due(_digest_of(target)):
            step.is_keyed, step.digest_before_keying, step.may_be_unkeyed = True, _digest_of(target), False


def note_arcs_gone(item: Item) -> None:
    """Take note that the item has no arcs left. That is how it was before its steps were keyed, but is no undo."""
    for step in _steps.get(name_of(item), ()):
        step.digest_before_keying = _NO_SUCH_DIGEST


def saved_hinges(item: Item, space: ChannelSpace) -> list[Hinge]:
    """Return the item's saved pivots that have an axis."""
    try:
        saved = riding.in_world(item).values()
    except PivotError:  # the panel reports damaged pivots
        return []
    return [space.arc_of(Turn(point, unit(axis), 0.0)).hinge for point, axis in saved if axis is not None]


def has_turn(item: Item) -> bool:
    return bool(_steps.get(name_of(item)))


def note_undo() -> None:
    """Take note of an undo, which may have taken back the keying of a turn."""
    for steps in _steps.values():
        for step in steps:
            step.may_be_unkeyed = step.is_keyed


def forget_all() -> None:
    _steps.clear()


def _count() -> int:
    return bpy.context.scene.pivot_rotate.turn_count  # type: ignore[attr-defined]


def _next_number() -> int:
    """Count one more turn. What has been undone can then no longer be redone, so it is forgotten."""
    global _highest_number
    count = _count()
    if count < _highest_number:
        for steps in _steps.values():
            steps[:] = [step for step in steps if step.number <= count]
    _highest_number = count + 1
    if bpy.context.scene.library is None:
        bpy.context.scene.pivot_rotate.turn_count = _highest_number  # type: ignore[attr-defined]
    return _highest_number


def _take_last_turn(target: TargetArcs, frame: float, time: float) -> Arc | None:
    """Return the target's last turn as an arc, for a pose that has just been keyed. None if it has had no turn.

    The arc has an angle only if the pose is the one that the turn left, and the arcs do not have that turn yet. Turns
    about one axis add up, so that a pose that is reached in steps keeps its whole turns. `frame` is the pose's frame
    in the scene, and `time` that in the action.
    """
    steps = _steps.get(name_of(target.item))
    if not steps:
        return None
    due = _due(target, frame)
    last = (due or _on_last_frame(target.item) or steps)[-1]
    arc = _arc_of(last, target.space)
    last.hinge = last.hinge or arc.hinge
    (keyed,) = target.curves.played(np.array([time]), target.space)
    way = _way_to(keyed, arc.hinge, due, target.space)
    uncounted = _uncounted_angle(way, target.space)
    if _was_dropped(last, target, frame, time):
        note_keyed(target)
    elif uncounted:
        target.edits.outcome.warn(target.item, _NOT_COUNTED.format(degrees(uncounted)))
        note_keyed(target)
    if not due or not _has_left(last, keyed, target.space):
        return Arc(last.hinge, 0.0)

    note_keyed(target)
    return Arc(last.hinge, way.angle or FLOAT64_NOISE)  # steps that cancel have led here too, which zero would deny


def _was_dropped(step: _Step, target: TargetArcs, frame: float, time: float) -> bool:
    """Return whether the pose that a step left is gone, with no pose keyed in its place."""
    if step.frame != frame:
        return True
    if step.is_keyed or _has_left(step, target.space.pose.values[0], target.space):
        return False
    return bool(keys.index_of(target.curves.pose_frames(), np.array(time)) < 0)


def _on_last_frame(item: Item) -> list[_Step]:
    """Return the steps that stand, since the item was last turned on another frame."""
    standing = [step for step in _steps.get(name_of(item), ()) if step.stands]
    return list(takewhile(lambda step: step.frame == standing[-1].frame, reversed(standing)))[::-1]


def _due(target: TargetArcs, frame: float) -> list[_Step]:
    return [step for step in _on_last_frame(target.item) if step.frame == frame and step.is_due(_digest_of(target))]


def _digest_of(target: TargetArcs) -> int | None:
    return None if target.record is None else target.record.digest


def _way_to(values: ChannelValues, hinge: Hinge, steps: list[_Step], space: ChannelSpace) -> _Way:
    """Return the last steps about the hinge's axis that lead, one into the next, to these values.

    A step that left another pose than the next one started from was dropped, as by a change of frame.
    """
    way = _Way(0.0, values, steps)
    for step in reversed(steps):
        arc = _arc_of(step, space)
        direction = arc.hinge.direction_of_axis(hinge)
        if not direction or not _has_left(step, way.start, space):
            break
        start = space.turned_values(arc.hinge, step.channel_values, -arc.angle)
        way = _Way(way.angle + arc.angle * direction, start, way.earlier_steps[:-1])
    return way


def _uncounted_angle(way: _Way, space: ChannelSpace) -> float:
    """Return the angle of the steps before a way, if it is over a half turn that the pose cannot show. Else return 0.

    Steps that were dropped do not count. They show by the way having started where they did.
    """
    if not way.earlier_steps or space.mode in channels.EULER_ORDERS:  # whose numbers are wound
        return 0.0
    last = way.earlier_steps[-1]
    earlier = _way_to(last.channel_values, _arc_of(last, space).hinge, way.earlier_steps, space)
    start_alike = largest(space.rotation(earlier.start) - space.rotation(way.start)) <= _SAME_POSE
    were_dropped = start_alike and not _has_left(last, way.start, space)
    return 0.0 if were_dropped or abs(earlier.angle) <= pi else earlier.angle


def _arc_of(step: _Step, space: ChannelSpace) -> Arc:
    return step.tumble or space.arc_of(step.turn.at([step.row], space.pose))


def _has_left(step: _Step, values: ChannelValues, space: ChannelSpace) -> bool:
    """Return whether these values have what the step turned. The target may have been moved as well since."""
    left = step.channel_values
    if step.turn.keep_orientation:
        return bool(abs(values - left)[LOCATION].max() <= _SAME_POSE * max(1, abs(values).max()))
    return bool(largest(space.rotation(values) - space.rotation(left)) <= _SAME_POSE * max(1, abs(left).max()))


def name_of(item: Item) -> Name:
    """Return a name for the item that outlasts an undo, as a reference to it would not."""
    return naming.owner_of(item).session_uid, naming.prefix_of(item)


def _values_of(item: Item) -> tuple[float, ...]:
    """Return the item's location and rotation as one tuple, which is one shorter for an Euler rotation."""
    rotation_name, _ = channels.property_of(item.rotation_mode)
    return *item.location[:], *getattr(item, rotation_name)
