"""The handles of the angle curve that the add-on shapes. The others are Blender's, or the user's.

A `Motion` here has just the poses that are on the angle curve, so that its poses and the keys have the same indices.
"""

from dataclasses import replace

import numpy as np
from bpy.types import FCurve

from ....animation import keys
from ....animation.keys import Key, Keys
from ....core.arrays import LOCATION
from ....core.tolerances import EXACT
from ....scene.naming import PIVOT_ANGLE
from ..easing import Ease
from ..motion import Motion

SAME_REACH = 0.01  # of a frame, between where a handle is and where it was put


def write_eased(curve: FCurve, new_keys: Keys, motion: Motion) -> Motion:
    """Write the keys so that the curve has the stretches' eases, and elsewhere plays as it did.

    `new_keys` has a key for each pose, and is changed in place. Handles stay automatic wherever Blender would put them
    as they are needed. Return the motion, in which the poses beside an ease follow the timing if their handles are a
    third long.
    """
    eased = {index for index, stretch in enumerate(motion.stretches) if stretch.ease is not None}
    for index in sorted(eased):
        _apply_ease(new_keys, index, motion)
    _take_idle_handles(curve, new_keys, motion)
    motion = with_freed_handles_following(motion, keys.set_keeping_shape(curve, new_keys))

    beside_ease = eased | {index + 1 for index in eased}
    return _with_following(motion, {index: can_follow_timing(new_keys[index], index, motion) for index in beside_ease})


def with_freed_handles_following(motion: Motion, written: Keys) -> Motion:
    """Return the motion in which each pose whose automatic handles were made free goes on following the timing.

    They are made free only to keep the curve's shape. `written` has the keys of the angle curve since then.
    """
    places = keys.index_of(keys.frames_of(written), motion.frames)
    freed = {}
    for index in np.flatnonzero((places >= 0) & keys.have_free_handle(written)[places]).tolist():
        old_key = motion.poses[index].angle_key
        if old_key is not None and not any(keys.is_shaped(old_key[name]) for name in keys.TYPES):
            freed[index] = can_follow_timing(written[places[index]], index, motion)
    return _with_following(motion, freed)


def follow_timing(curve: FCurve, motion: Motion) -> tuple[Keys, Motion]:
    """Bring the angle to rest where the hinge changes, and keep handles that follow the timing a third long.

    Blender has no type of handle that keeps its shape and follows the timing. Return the curve's keys, and the motion
    with the poses that follow the timing now.
    """
    found = keys.read(curve)
    before = found.tobytes()
    followed = np.array([pose.follows_timing for pose in motion.poses], bool)
    # A key with no free handle left has nothing of ours to keep.
    follows_timing = (keys.have_free_handle(found) & followed).tolist()
    for index in range(len(found)):
        borders_plain_keys = _borders_plain_keys(index, motion)
        if (borders_plain_keys or _changes_hinge(index, motion)) and _bring_to_rest(found[index]):
            follows_timing[index] = True
        if borders_plain_keys and motion.angle_channel != PIVOT_ANGLE:
            _level_slide(found, index, motion)
        if follows_timing[index]:
            _keep_thirds(found[index], arc_spans(index, motion))
    if found.tobytes() != before:
        keys.set_and_place_handles(curve, found)
        found = keys.read(curve)
    return found, _with_following(motion, dict(enumerate(follows_timing)))


def can_follow_timing(key: Key, index: int, motion: Motion) -> bool:
    """Return whether the pose at `index` is on an arc, and this key of it has handles that are a third long already."""
    return motion.is_on_arc(index) and has_thirds(key, arc_spans(index, motion))


def has_thirds(key: Key, spans: dict[int, float]) -> bool:
    """Return whether the handles of a key reach a third of the way along their arcs.

    `spans` has the length in frames of the arc on each side, `keys.LEFT` or `keys.RIGHT`, that has one.
    """
    reaches = {side: abs(key[keys.HANDLES[side]][keys.FRAME] - key["co"][keys.FRAME]) for side in spans}
    return all(abs(reaches[side] - span / 3) <= SAME_REACH for side, span in spans.items())


def arc_spans(index: int, motion: Motion) -> dict[int, float]:
    """Return how many frames long the arc on each side of a pose is, where there is one."""
    spans = {}
    if motion.arc_before(index) is not None:
        spans[keys.LEFT] = motion.span_after(index - 1)
    if motion.arc_after(index) is not None:
        spans[keys.RIGHT] = motion.span_after(index)
    return spans


def _with_following(motion: Motion, follows_timing: dict[int, bool]) -> Motion:
    """Return the motion in which the poses with these indices follow the timing, or do not."""
    changed = {
        index: follows for index, follows in follows_timing.items() if motion.poses[index].follows_timing != follows
    }
    return motion.with_poses({index: replace(motion.poses[index], follows_timing=changed[index]) for index in changed})


def _apply_ease(new_keys: Keys, index: int, motion: Motion) -> None:
    """Shape the two keys of one stretch of the angle curve as its ease says."""
    ease = motion.stretches[index].ease
    first, last = new_keys[index], new_keys[index + 1]
    span = motion.span_after(index)
    first["interpolation"] = ease.interpolation
    first["easing"] = ease.easing
    # Only a Bézier segment uses the handles. But a mirror or a change of interpolation may bring them into play.
    keys.aim_handle(first, keys.RIGHT, span, ease.start_speed)
    keys.aim_handle(last, keys.LEFT, span, ease.end_speed)
    if index == 0:
        _end_curve(first, keys.LEFT, span, ease.start_speed, ease)
    if index + 2 == len(new_keys):
        _end_curve(last, keys.RIGHT, span, ease.end_speed, ease)


def _take_idle_handles(curve: FCurve, new_keys: Keys, motion: Motion) -> None:
    """Move those of our handles that shape nothing to where Blender would put them. `new_keys` is changed in place.

    An automatic handle that is anywhere else would be made free when the keys are written with their shape kept. The
    keys are set on the curve here only to see where Blender puts the handles.
    """
    keys.set_and_place_handles(curve, new_keys)
    placed = keys.read(curve)

    # A segment does not use its handles if it is no Bézier, or is flat with either set of them.
    is_flat_either_way = keys.are_flat(new_keys) & keys.are_flat(placed)
    is_idle_segment = (new_keys["interpolation"][:-1] != keys.BEZIER) | is_flat_either_way
    are_ends_idle = curve.extrapolation == "CONSTANT"  # the two outermost handles only aim the extrapolation
    is_left_idle = np.append(are_ends_idle, is_idle_segment)
    is_right_idle = np.append(is_idle_segment, are_ends_idle)

    is_after_new_ease = [False] + [stretch.ease is not None for stretch in motion.stretches[:-1]]
    is_ours = np.logical_or(motion.is_arc, is_after_new_ease)
    for name, idle in zip(keys.HANDLES, (is_left_idle, is_right_idle)):
        new_keys[name][idle & is_ours] = placed[name][idle & is_ours]


def _borders_plain_keys(index: int, motion: Motion) -> bool:
    """Return whether the angle goes on from this pose across plain keys, and must not swing there.

    The Pivot Angle times nothing there. An Euler channel would tip a part that slides beside a tumble into the floor.
    """
    is_inner = 0 < index < len(motion.poses) - 1
    if not is_inner or motion.is_arc[index - 1] == motion.is_arc[index]:
        return False
    return motion.angle_channel == PIVOT_ANGLE or (motion.arc_before(index) or motion.arc_after(index)).is_tumble


def _changes_hinge(index: int, motion: Motion) -> bool:
    """Return whether the pose with this index lies between two arcs about different hinges."""
    before, after = motion.arc_before(index), motion.arc_after(index)
    if before is None or after is None:
        return False
    # A spin about the origin takes its hinge along as it moves.
    old_location, location = (motion.poses[each].values[LOCATION] for each in (index - 1, index))
    is_spin_on_the_spot = before.hinge.passes_through(old_location)
    hinge = replace(before.hinge, point=location) if is_spin_on_the_spot else before.hinge
    return hinge.direction_along(after.hinge) == 0


def _end_curve(key: Key, side: int, span: float, speed: float, ease: Ease) -> None:
    """Make the curve's first or last key point the way that Linear Extrapolation should go on.

    Automatic handles would not. `side` is the key's outer side, and `speed` the slope that it gets. `span` and `ease`
    are those of the arc on its other side.
    """
    key["interpolation"] = ease.interpolation
    key["easing"] = ease.easing
    if ease.interpolation != keys.LINEAR:  # which goes on in a straight line by itself
        keys.aim_handle(key, side, span, speed)
        for name in keys.TYPES:
            key[name] = keys.FREE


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


def _level_slide(found: Keys, index: int, motion: Motion) -> None:
    """Flatten the handle towards a slide, if it has only swung along with the aligned one that shapes the tumble."""
    side, other_end = (keys.RIGHT, index + 1) if motion.arc_after(index) is None else (keys.LEFT, index - 1)
    key, value = found[index], found["co"][index, keys.VALUE]
    is_level = abs(found["co"][other_end, keys.VALUE] - value) < EXACT
    if is_level and key[keys.TYPES[side]] == keys.ALIGNED and key[keys.HANDLES[side]][keys.VALUE] != value:
        key[keys.HANDLES[side]][keys.VALUE] = value
        for name in keys.TYPES:
            key[name] = keys.FREE


def _keep_thirds(key: Key, spans: dict[int, float]) -> None:
    """Put each free handle a third of the way along its arc. It keeps its height, so the ease keeps its shape.

    `spans` has the length in frames of the arc on each side of the key that has one.
    """
    for side, span in spans.items():
        if key[keys.TYPES[side]] == keys.FREE:
            height = float(key[keys.HANDLES[side]][keys.VALUE])
            keys.aim_handle(key, side, span, 0.0)
            key[keys.HANDLES[side]][keys.VALUE] = height
