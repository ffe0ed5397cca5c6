"""Making the two halves of each pose agree: its key on the angle curve, and its location and rotation keys."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from ...core.arcs import ChannelSpace
from ...core.arrays import CHANNELS, Mask
from ...scene.naming import PIVOT_ANGLE
from .. import keys
from .curves import TargetCurves
from .easing import has_thirds
from .motion import KeyedPose, KeyStyle, Motion
from .record import Record


def follow_edits(motion: Motion, is_keyed: Mask, curves: TargetCurves, space: ChannelSpace, record: Record) -> None:
    """Give the poses, whose origins are known, what the user's edit implies. `is_keyed` is by pose and channel."""
    left_behind = _halves_left_behind(motion, is_keyed, record)
    _restore_fitted_values(motion, is_keyed, record)
    _copy_angle_keys(motion, curves, record)
    _take_styles(motion, is_keyed, curves, record)

    motion.deleted_frames = [pose.frame for pose in left_behind]
    motion.poses = [pose for pose in motion.poses if pose not in left_behind]
    for index, pose in enumerate(motion.poses):
        if pose.is_turned:
            _turn_to_its_angle(motion, index, space, record)
    _note_played_angles(motion, curves)
    _keep_following_timing(motion, record)


def _halves_left_behind(motion: Motion, is_keyed: Mask, record: Record) -> set[KeyedPose]:
    """Return the poses of which one half was moved away or deleted. The half that stayed must go too."""
    old = record.motion
    moves_on_arcs = list(record.written)
    angle_halves = defaultdict(list)  # by origin
    value_halves = defaultdict(list)
    has_fitted_keys = is_keyed[:, moves_on_arcs].any(1).tolist()
    for index, pose in enumerate(motion.poses):
        if pose.origin is None or pose.is_posed or not old.is_on_hinge(pose.origin):
            continue
        if pose.angle is None:
            value_halves[pose.origin].append(index)
        elif not has_fitted_keys[index]:
            angle_halves[pose.origin].append(index)

    def that_stayed(halves: dict[int, list[int]]) -> list[int]:
        found = (index for indices in halves.values() for index in indices)
        return [index for index in found if record.has_on_frame(motion.poses[index])]

    left_behind = set()
    for index in that_stayed(angle_halves):
        pose = motion.poses[index]
        was_deleted = motion.angle_channel == PIVOT_ANGLE and not is_keyed[index].any() and not pose.is_turned
        if pose.origin in value_halves or was_deleted:
            left_behind.add(pose)
    for index in that_stayed(value_halves):
        pose = motion.poses[index]
        had_real_key = not (record.is_from_format_2 and motion.angle_channel == PIVOT_ANGLE)
        if had_real_key and (pose.origin in angle_halves or not _borders_plain_keys(old, pose.origin)):
            left_behind.add(pose)
    return left_behind


def _borders_plain_keys(motion: Motion, index: int) -> bool:
    """Return whether the pose also shapes a stretch that is no arc, and so is more than a key on the angle curve."""
    is_plain_before = index > 0 and motion.arc_before(index) is None
    is_plain_after = index < len(motion.poses) - 1 and motion.poses[index].arc is None
    return is_plain_before or is_plain_after


def _restore_fitted_values(motion: Motion, is_keyed: Mask, record: Record) -> None:
    """Where a known pose has no key of the user's on a fitted channel, what plays there is out of date."""
    is_fitted = np.isin(CHANNELS, [*record.written])
    is_unknown = is_fitted & ~is_keyed
    for index, pose in enumerate(motion.poses):
        if pose.origin is None or pose.is_posed or not record.motion.is_on_hinge(pose.origin):
            continue
        origin = record.motion.poses[pose.origin]
        if pose.angle is None and motion.angle_channel != PIVOT_ANGLE:
            pose.values[motion.angle_channel] = origin.values[motion.angle_channel]
        np.copyto(pose.values, origin.values, where=is_unknown[index])


def _copy_angle_keys(motion: Motion, curves: TargetCurves, record: Record) -> None:
    """Give each pose that was moved or copied without the angle curve a copy of the key that it had there."""
    known = {index: pose.angle_key for index, pose in enumerate(record.motion.poses) if pose.angle_key is not None}
    known |= {pose.origin: pose.angle_key for pose in motion.poses if pose.angle is not None and not pose.is_changed}
    for pose in motion.poses:
        if pose.angle is not None or pose.origin is None:
            continue
        origin = record.motion.poses[pose.origin]
        if pose.is_posed and not record.is_from_format_2:
            continue
        pose.angle = origin.angle
        if pose.origin in known and (record.is_from_format_2 or _has_fitted_handles(pose, curves, record)):
            copy = np.array([known[pose.origin]], keys.KEY)
            keys.move(copy, keys.FRAME, np.array([pose.frame]))
            pose.angle_key = copy[0]


def _has_fitted_handles(pose: KeyedPose, curves: TargetCurves, record: Record) -> bool:
    """Return whether the pose's keys were moved or copied. Keys that Blender inserts have no free handles."""
    for channel in record.written:
        found = curves.keys[channel]
        place = keys.index_of(keys.frames_of(found), np.array(pose.frame))
        if place >= 0 and keys.FREE in (found["handle_left_type"][place], found["handle_right_type"][place]):
            return True
    return False


def _take_styles(motion: Motion, is_keyed: Mask, curves: TargetCurves, record: Record) -> None:
    """Pass an interpolation or a handle type that was set on some other channel alone to the angle curve."""
    copies = Counter(pose.origin for pose in motion.poses)
    known = [
        index
        for index, pose in enumerate(motion.poses)
        if pose.origin is not None and pose.angle_key is not None and not pose.is_posed
        if copies[pose.origin] == 1 or record.has_on_frame(pose)  # a new key has a style of Blender's choosing
    ]
    for channel in (channel for channel in CHANNELS if channel != motion.angle_channel):
        found = curves.keys[channel]
        is_fitted = channel in record.written
        if not is_fitted and not keys.is_still(found):
            continue
        styles = KeyStyle.of_each(found)
        places = keys.index_of(keys.frames_of(found), motion.frames).tolist()
        is_users = is_keyed[:, channel].tolist()
        for index in known:
            pose, place = motion.poses[index], places[index]
            origin = record.motion.poses[pose.origin]
            if not is_users[index] or origin.style is None:
                continue
            if _has_new_interpolation(styles[place], origin, is_fitted):
                _take_interpolation(pose.angle_key, found[place], origin.style)
            if is_fitted and keys.FREE not in (styles[place].left_handle, styles[place].right_handle):
                _take_handle_types(pose.angle_key, found[place], origin.style)


def _has_new_interpolation(style: KeyStyle, origin: KeyedPose, is_fitted: bool) -> bool:
    """A key is left as Bézier or as the angle's own. Only the fitted keys of a step must be Constant like it."""
    if origin.arc is None or style.interpolation == origin.style.interpolation:
        return False
    return style.interpolation != keys.BEZIER or (is_fitted and origin.style.interpolation == keys.CONSTANT)


def _take_interpolation(angle_key: keys.Key, key: keys.Key, recorded: KeyStyle) -> None:
    if angle_key["interpolation"] == recorded.interpolation:  # otherwise it has been given a new one of its own
        for name in keys.STYLE:
            angle_key[name] = key[name]


def _take_handle_types(angle_key: keys.Key, key: keys.Key, recorded: KeyStyle) -> None:
    now = KeyStyle.of(angle_key)
    if (now.left_handle, now.right_handle) == (recorded.left_handle, recorded.right_handle):
        for name in keys.TYPES:
            angle_key[name] = key[name]


def _turn_to_its_angle(motion: Motion, index: int, space: ChannelSpace, record: Record) -> None:
    """Give a pose whose key on the angle curve is new the values that the recorded arcs have at that angle."""
    pose = motion.poses[index]
    old = record.motion
    stretch = _nearest_arc(motion, index, record)
    if len(old.poses) == 1:
        (origin,) = old.poses
        pose.values = space.turned_values(old.hinges[0], origin.values, pose.angle - origin.angle)
    elif stretch is None:  # away from the arcs, an Euler channel is only a channel
        pose.is_turned = False
        pose.is_posed = True
    elif pose.origin is not None:
        origin = old.poses[pose.origin]
        pose.values = space.turned_values(old.poses[stretch].arc.hinge, origin.values, pose.angle - origin.angle)
    else:
        start, end = old.poses[stretch : stretch + 2]
        pose.values = space.trace(start.arc, start.values, end.values, np.array([pose.angle - start.angle]))[0]
    if motion.angle_channel != PIVOT_ANGLE:
        pose.values[motion.angle_channel] = pose.angle


def _nearest_arc(motion: Motion, index: int, record: Record) -> int | None:
    """Return the recorded pose that starts the arc which a pose lies on, or lies just beyond."""
    old = record.motion
    pose = motion.poses[index]
    if pose.origin is not None:
        stretches = range(pose.origin - 1, pose.origin + 1)
    else:
        before, after = known_neighbours(motion, index, index)
        if before is not None and after is not None and before != after:
            stretches = range(min(before, after), max(before, after))
        elif before is not None or after is not None:
            beside = after if before is None else before
            stretches = range(beside - 1, beside + 1)
        else:
            stretches = range(len(old.poses))

    def distance(stretch: int) -> float:
        low, high = sorted((old.poses[stretch].angle, old.poses[stretch + 1].angle))
        return max(low - pose.angle, pose.angle - high, 0)

    arcs = [stretch for stretch in stretches if stretch >= 0 and old.poses[stretch].arc is not None]
    return min(arcs, key=distance, default=None)


def known_neighbours(motion: Motion, first: int, last: int) -> tuple[int | None, int | None]:
    """Return the origins of the nearest poses that have one: at or before `first`, and at or after `last`."""
    before = (motion.poses[index].origin for index in range(first, -1, -1))
    after = (motion.poses[index].origin for index in range(last, len(motion.poses)))
    return _first_known(before), _first_known(after)


def _first_known(origins: Iterator[int | None]) -> int | None:
    return next((origin for origin in origins if origin is not None), None)


def _note_played_angles(motion: Motion, curves: TargetCurves) -> None:
    """Give each newly keyed pose between two keys of the angle curve the angle that plays there."""
    curve = curves.curves[motion.angle_channel]
    if curve is None:
        return
    first, last = curve.range()[:]
    for pose in motion.poses:
        if pose.angle is None and pose.is_posed and first < pose.frame < last:
            pose.angle = curve.evaluate(pose.frame)


def _keep_following_timing(motion: Motion, record: Record) -> None:
    """Shaped handles go on following the timing, unless one was dragged, or they only ended the curve."""
    old_ends = (0, len(record.motion.poses) - 1)
    for index, pose in enumerate(motion.poses):
        if pose.origin is None or pose.angle_key is None or not record.motion.poses[pose.origin].follows_timing:
            continue
        pose.follows_timing = not any(_was_dragged(motion, index, side, record) for side in (keys.LEFT, keys.RIGHT))
        is_untouched = pose.follows_timing and KeyStyle.of(pose.angle_key) == record.motion.poses[pose.origin].style
        if is_untouched and pose.origin in old_ends and 0 < index < len(motion.poses) - 1:
            pose.follows_timing = False
            for name in keys.TYPES:
                pose.angle_key[name] = keys.AUTO_CLAMPED


def _was_dragged(motion: Motion, index: int, side: int, record: Record) -> bool:
    """Return whether a handle is not a third of the way along an arc whose poses are still where they were."""
    step = 1 if side == keys.RIGHT else -1
    pose = motion.poses[index]
    if not 0 <= index + step < len(motion.poses):
        return False
    neighbour = motion.poses[index + step]
    if neighbour.origin != pose.origin + step or not (record.has_on_frame(pose) and record.has_on_frame(neighbour)):
        return False
    if record.motion.poses[min(pose.origin, neighbour.origin)].arc is None:
        return False
    return not has_thirds(pose.angle_key, {side: abs(neighbour.frame - pose.frame)})
