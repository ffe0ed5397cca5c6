"""The easings, and the handles of the angle curve that the add-on shapes. The others are Blender's, or the user's."""

from dataclasses import dataclass

import numpy as np
from bpy.types import FCurve

from ...animation import keys
from ...animation.keys import Key, Keys
from ...core.arrays import Angles, Floats, Frames
from .motion import Ease, KeyedPose

_SAME_REACH = 0.01  # of a frame, between where a handle is and where it was put
_SAME_SPEED = 1e-4  # of the average speed


@dataclass(frozen=True)
class Easing:
    """A way from 0 to 1 that one segment of an F-curve can play. Each is a cubic, so they add up to cubics."""

    interpolation: int
    easing: int
    start_speed: float  # as a share of the average speed
    end_speed: float

    def at(self, times: Floats) -> Floats:
        """Return the share of the turn at each share of the time."""
        early = (self.start_speed - 1) * times * (1 - times) ** 2
        late = (self.end_speed - 1) * times**2 * (times - 1)
        return times + early + late

    def shares(self, count: int) -> Floats:
        """Return the share of the turn at this many evenly spaced times."""
        return self.at(np.linspace(0, 1, count))

    def at_speed(self, speed: float) -> Ease:
        return Ease(self.interpolation, self.easing, self.start_speed * speed, self.end_speed * speed)


EASINGS = {
    "LINEAR": Easing(keys.LINEAR, keys.AUTOMATIC_EASING, 1, 1),
    "EASE_IN": Easing(keys.QUADRATIC, keys.EASE_IN, 0, 2),
    "EASE_OUT": Easing(keys.QUADRATIC, keys.EASE_OUT, 2, 0),
    "EASE_IN_OUT": Easing(keys.BEZIER, keys.AUTOMATIC_EASING, 0, 0),
}


def simplest_ease(average_speed: float, start_speed: float, end_speed: float) -> Ease:
    """Return one of the named easings if it has these speeds, since those keep their shape when keys are moved."""
    for easing in EASINGS.values():
        ease = easing.at_speed(average_speed)
        misses = (abs(ease.start_speed - start_speed), abs(ease.end_speed - end_speed))
        if max(misses) <= _SAME_SPEED * abs(average_speed):
            return ease
    return Ease(keys.BEZIER, keys.AUTOMATIC_EASING, start_speed, end_speed)


def fitted_ease(frames: Frames, angles: Angles, tolerance: float) -> Ease | None:
    """Return the ease that has these angles, counted from zero, at these frames. None if no one segment can."""
    span = frames[-1] - frames[0]
    times = (frames - frames[0]) / span
    bulge = angles - angles[-1] * times
    shapes = np.stack([times * (1 - times) ** 2, times**2 * (times - 1)], axis=1)  # of a faster start, and a faster end
    bends = np.linalg.lstsq(shapes, bulge, rcond=None)[0]
    if abs(shapes @ bends - bulge).max() > tolerance:
        return None
    start_speed, end_speed = ((angles[-1] + bends) / span).tolist()
    return simplest_ease(angles[-1] / span, start_speed, end_speed)


def write_eased(curve: FCurve, new_keys: Keys, poses: list[KeyedPose]) -> None:
    """Write a key for each pose so that the curve has the poses' eases, and elsewhere plays as it did.

    Handles stay automatic wherever Blender would put them as they are needed.
    """
    for index, pose in enumerate(poses):
        if pose.ease is not None:
            _apply_ease(new_keys, index, pose, poses[index + 1])
    _take_idle_handles(curve, new_keys, poses)
    keys.set_keeping_shape(curve, new_keys)

    for index, pose in enumerate(poses):
        if pose.ease is not None or (index > 0 and poses[index - 1].ease is not None):
            pose.follows_timing = has_thirds(new_keys[index], _arc_spans(index, poses))
    for pose in poses:
        pose.ease = None


def has_thirds(key: Key, spans: dict[int, float]) -> bool:
    """Return whether the handles on these sides of a key reach a third of the way along these spans."""
    reaches = {side: abs(key[keys.HANDLES[side]][keys.FRAME] - key["co"][keys.FRAME]) for side in spans}
    return all(abs(reaches[side] - span / 3) <= _SAME_REACH for side, span in spans.items())


def take_on_thirds(angle_keys: Keys, poses: list[KeyedPose]) -> None:
    """Let the handles of adopted arcs follow the timing, where they are a third long as an easing's are."""
    places = keys.index_of(keys.frames_of(angle_keys), np.array([pose.frame for pose in poses])).tolist()
    for index, (pose, place) in enumerate(zip(poses, places)):
        spans = _arc_spans(index, poses)
        pose.follows_timing = place >= 0 and bool(spans) and has_thirds(angle_keys[place], spans)


def follow_timing(curve: FCurve, poses: list[KeyedPose]) -> Keys:
    """Bring the angle to rest where the hinge changes, and keep the handles that were shaped here a third long.

    Blender has no type of handle that keeps its shape and follows the timing. Return the curve's keys.
    """
    found = keys.read(curve)
    before = found.tobytes()
    is_free = keys.have_free_handle(found).tolist()
    for index, pose in enumerate(poses):
        if 0 < index < len(poses) - 1 and _changes_hinge(poses[index - 1], pose) and _bring_to_rest(found[index]):
            pose.follows_timing = True
        elif not is_free[index]:
            pose.follows_timing = False
        if pose.follows_timing:
            _keep_thirds(found[index], _arc_spans(index, poses))
    if found.tobytes() == before:
        return found
    keys.set_and_place_handles(curve, found)
    return keys.read(curve)


def _apply_ease(new_keys: Keys, index: int, start: KeyedPose, end: KeyedPose) -> None:
    """Shape the two keys of one stretch of the angle curve as its first pose's ease says."""
    ease = start.ease
    first, last = new_keys[index], new_keys[index + 1]
    span = end.frame - start.frame
    first["interpolation"] = ease.interpolation
    first["easing"] = ease.easing
    if ease.interpolation == keys.BEZIER:
        keys.aim_handle(first, keys.RIGHT, span, ease.start_speed)
        keys.aim_handle(last, keys.LEFT, span, ease.end_speed)
    if index == 0:
        _end_curve(first, keys.LEFT, span, ease.start_speed, ease)
    if index + 2 == len(new_keys):
        _end_curve(last, keys.RIGHT, span, ease.end_speed, ease)


def _end_curve(key: Key, side: int, span: float, speed: float, ease: Ease) -> None:
    """Make a first or last key point the way that Linear Extrapolation should go on. Automatic handles would not."""
    key["interpolation"] = ease.interpolation
    key["easing"] = ease.easing
    if ease.interpolation != keys.LINEAR:  # which goes on in a straight line by itself
        keys.aim_handle(key, side, span, speed)
        for name in keys.TYPES:
            key[name] = keys.FREE


def _take_idle_handles(curve: FCurve, new_keys: Keys, poses: list[KeyedPose]) -> None:
    """Move the handles that shape nothing to where Blender puts them, so that they are no reason to be made free."""
    keys.set_and_place_handles(curve, new_keys)
    placed = keys.read(curve)
    is_idle = (new_keys["interpolation"][:-1] != keys.BEZIER) | (keys.are_flat(new_keys) & keys.are_flat(placed))
    is_constant = curve.extrapolation == "CONSTANT"
    is_before_arc = [pose.arc is not None for pose in poses]
    is_after_new_ease = [False] + [pose.ease is not None for pose in poses[:-1]]
    is_ours = np.logical_or(is_before_arc, is_after_new_ease)

    for name, idle in zip(keys.HANDLES, (np.append(is_constant, is_idle), np.append(is_idle, is_constant))):
        new_keys[name][idle & is_ours] = placed[name][idle & is_ours]


def _changes_hinge(previous: KeyedPose, pose: KeyedPose) -> bool:
    if previous.arc is None or pose.arc is None:
        return False
    return previous.arc.hinge.direction_along(pose.arc.hinge) == 0


def _bring_to_rest(key: Key) -> bool:
    """Flatten the automatic handles of a key. Return whether any was not flat already."""
    value = key["co"][keys.VALUE]
    sides = [
        (handle, handle_type)
        for handle, handle_type in zip(keys.HANDLES, keys.TYPES)
        if key[handle_type] in (keys.AUTO, keys.AUTO_CLAMPED) and key[handle][keys.VALUE] != value
    ]
    for handle, handle_type in sides:
        key[handle][keys.VALUE] = value
        key[handle_type] = keys.FREE
    return bool(sides)


def _arc_spans(index: int, poses: list[KeyedPose]) -> dict[int, float]:
    """Return how many frames long the arc on each side of a pose is, where there is one."""
    spans = {}
    if index > 0 and poses[index - 1].arc is not None:
        spans[keys.LEFT] = poses[index].frame - poses[index - 1].frame
    if poses[index].arc is not None:
        spans[keys.RIGHT] = poses[index + 1].frame - poses[index].frame
    return spans


def _keep_thirds(key: Key, spans: dict[int, float]) -> None:
    """Put each free handle a third of the way along its arc. It keeps its height, so the ease keeps its shape."""
    for side, span in spans.items():
        if key[keys.TYPES[side]] == keys.FREE:
            height = float(key[keys.HANDLES[side]][keys.VALUE])
            keys.aim_handle(key, side, span, 0.0)
            key[keys.HANDLES[side]][keys.VALUE] = height
