"""The check on a turn on the floor: the lowest point that Blender shows is where the shape that was rolled has it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from math import ceil, floor, inf
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import FCurve, Object

from ..animation import keys
from ..animation.clips import action_time
from ..core.arrays import Matrices, Points
from ..core.errors import PivotError
from ..core.floor import UP, RigidShape
from ..core.tolerances import EXACT, EXACT_PER_UNIT
from ..features import arcs
from ..scene import actions, carried, evaluation, handlers, objects, sampling, transforms
from ..scene.naming import Item, owner_of
from ..targets.outcome import Outcome

Shapes = Mapping[Item, RigidShape]

_MOST_FRAMES = 120  # that are played for one check
_KEYED_SLACK = 3  # the fitted keys of the location and of the rotation each use up a part of the promise
_STEADY_MODIFIERS = {"BEVEL", "DECIMATE", "EDGE_SPLIT", "SOLIDIFY", "SUBSURF", "TRIANGULATE", "WEIGHTED_NORMAL", "WELD"}

_BENDS = "its shape changes as it turns, so its lowest point is {:.3g} {} the floor"
_AT_FRAME = "{} at frame {:g}. It rolls on the shape and the scale that it had when the tumble was made"
_TILTED = "the floor of its tumble is not level at frame {:g}. To level it, press Move Hinge with Floor there"


class _Fault(NamedTuple):
    size: float  # how far the target is off the floor
    warning: str

    def at(self, frame: float) -> "_Fault":
        return _Fault(self.size, _AT_FRAME.format(self.warning, frame))


FindFault = Callable[[float], _Fault | None]  # for one target, as the scene stands at this frame


def check_turned(shapes: Shapes, worlds_before: Mapping[Item, Matrices], outcome: Outcome) -> None:
    """Warn of each target whose lowest point has left the level that it had before a turn."""
    hierarchy = carried.Hierarchy()
    for target, world in worlds_before.items():
        fault = _off_level(target, hierarchy, _points_of(shapes[target], world))
        if fault:
            outcome.warn(target, fault.warning)


def check_keyed(shapes: Shapes, first: int, last: int, outcome: Outcome) -> None:
    """Warn of each target whose lowest point, within a range, is not where that of its rigid shape is."""
    hierarchy = carried.Hierarchy()

    def fault_of(target: Item, frame: float) -> _Fault | None:
        (world,) = transforms.read_world([target])
        fault = _off_level(target, hierarchy, _points_of(shapes[target], world))
        return fault and fault.at(frame)

    unsteady = [target for target in shapes if target not in outcome.blocked and _may_change(target, hierarchy)]
    _play({target: partial(fault_of, target) for target in unsteady}, range(first, last + 1), outcome)


def check_tumbles(targets: Iterable[Item], outcome: Outcome, since: float = -inf) -> None:
    """Warn of each target whose tumbles do not keep to a level floor. Those that end before `since` do not count."""
    motions = {target: arcs.recorded_motion(target) for target in targets if target not in outcome.blocked}
    tumbles = {target: _tumbles_of(motion, since) for target, motion in motions.items() if motion is not None}
    tumbles = {target: spans for target, spans in tumbles.items() if spans}
    if not tumbles:
        return

    hierarchy = carried.Hierarchy()
    unsteady = [target for target in tumbles if _may_change(target, hierarchy) or _has_moving_carrier(target)]
    with evaluation.evaluated(list(tumbles)):
        for target in (target for target in tumbles if target not in unsteady):
            pose = transforms.read_one(target)
            tilted = [frames for frames, hinge in tumbles[target] if not hinge.floor.is_level(pose)]
            if tilted:
                outcome.warn(target, _TILTED.format(tilted[0].start))

    finders = {target: partial(_fault_of_tumbles, target, tumbles[target], hierarchy) for target in unsteady}
    _play(finders, sorted({frame for target in unsteady for frames, _ in tumbles[target] for frame in frames}), outcome)


def _tumbles_of(motion: arcs.Motion, since: float) -> list[tuple[range, arcs.Hinge]]:
    """Return the whole frames and the hinge of each tumble that turns."""
    return [
        (range(ceil(start.frame), floor(end.frame) + 1), arc.hinge)
        for start, end, arc in motion.arcs()
        if arc.is_tumble and arc.angle != 0 and end.frame >= since
    ]


def _fault_of_tumbles(
    target: Item, tumbles: list[tuple[range, arcs.Hinge]], hierarchy: carried.Hierarchy, frame: float
) -> _Fault | None:
    time = action_time(owner_of(target), frame)
    hinge = next((hinge for frames, hinge in tumbles if frames.start <= time <= frames.stop - 1), None)
    if hinge is None:
        return None
    pose = transforms.read_one(target)
    if not hinge.floor.is_level(pose):
        return _Fault(inf, _TILTED.format(frame))
    corners = pose.position + hinge.floor.outline.corners @ pose.orientation[0].T
    fault = _off_level(target, hierarchy, corners, _KEYED_SLACK)
    return fault and fault.at(frame)


def _play(finders: Mapping[Item, FindFault], frames: Sequence[int], outcome: Outcome) -> None:
    """Play some of the frames, and warn of the worst fault that each target has."""
    if not finders or not frames or handlers.running():  # a handler must not change the frame
        return

    def read(_: sampling.ToEvaluated) -> list[_Fault | None]:
        return [find_fault(bpy.context.scene.frame_float) for find_fault in finders.values()]

    chosen = [float(frame) for frame in frames[:: ceil(len(frames) / _MOST_FRAMES)]]
    try:
        by_frame = sampling.in_users_scene(list(finders)).sample(chosen, read, iter)
    except PivotError as cause:  # the keys have been made by now
        outcome.warn(None, f"The floor could not be checked. {cause}")
        return
    for target, faults in zip(finders, zip(*by_frame)):
        worst = max(filter(None, faults), key=lambda fault: fault.size, default=None)
        if worst:
            outcome.warn(target, worst.warning)


def _points_of(shape: RigidShape, world: Matrices) -> Points:
    return (shape.points + shape.middle) @ world[:3, :3].T + world[:3, 3]


def _off_level(target: Item, hierarchy: carried.Hierarchy, expected: Points, slack: float = 1) -> _Fault | None:
    """Return a fault unless the lowest point that the target shows is as low as the lowest of these."""
    shown = hierarchy.points_moved_by(target)
    if not len(shown):
        return None
    gap = (shown @ UP).min() - (expected @ UP).min()
    tolerance = EXACT * max(1.0, np.ptp(expected, axis=0).max()) + EXACT_PER_UNIT * abs(expected).max()
    if abs(gap) <= slack * tolerance:
        return None
    return _Fault(abs(gap), _BENDS.format(abs(gap), "above" if gap > 0 else "below"))


def _may_change(target: Item, hierarchy: carried.Hierarchy) -> bool:
    """Return whether the target's shape could differ at other frames. Most cannot, which saves playing the scene."""
    for item in hierarchy.family([target]):
        if not isinstance(item, Object) or item.is_instancer or item.constraints:
            return True
        moves_itself = item != target and bool(item.animation_data or item.rigid_body)
        has_keyed_data = bool(getattr(item.data, "shape_keys", None) or getattr(item.data, "animation_data", None))
        has_unsteady_modifier = any(modifier.type not in _STEADY_MODIFIERS for modifier in item.modifiers)
        if moves_itself or has_keyed_data or has_unsteady_modifier or _is_keyed_to_change(item):
            return True
    return False


def _is_keyed_to_change(obj: Object) -> bool:
    """Return whether keys or drivers may give the object another scale, or its modifiers other settings."""
    if obj.animation_data is None:
        return False

    def may_differ(curve: FCurve) -> bool:
        if curve.data_path not in ("scale", "delta_scale"):
            return curve.data_path.startswith("modifiers")
        heights = keys.heights_of(keys.read(curve))
        return bool(curve.modifiers) or (heights != getattr(obj, curve.data_path)[curve.array_index]).any()

    return bool(obj.animation_data.drivers) or any(map(may_differ, actions.playing_curves(obj)))


def _has_moving_carrier(target: Item) -> bool:
    return not objects.are_plain(carried.carriers_of(target))
