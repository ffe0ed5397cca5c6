"""Putting the fitted keys of the arcs into one location or rotation curve, among the keys that are to stay."""

import numpy as np

from ....animation import keys, splicing
from ....animation.keys import Key, Keys
from ....core.arrays import Indices, Mask
from ..motion import Motion
from ..target_curves import TargetCurves
from .inner_keys import TracedArc, flat_keys

_SAME_VALUE = 1e-7  # of a value, or of 1 if it is smaller: within a step of 32 bits


def new_keys(motion: Motion, traced: dict[int, TracedArc], curves: TargetCurves, channel: int) -> Keys:
    """Return all the keys that a fitted channel is to have: those that stay, and the inner keys of the traced arcs.

    `traced` has the arcs that were fitted again, by the index of their first pose.
    """
    found = _with_pose_keys(motion, traced, curves, channel)
    found = found[_are_kept(found, motion, traced)]
    places = keys.index_of(keys.frames_of(found), motion.frames)  # of each pose's key
    _set_pose_values(found, places, motion, channel)

    inner = []
    for index, arc in traced.items():
        start, end = motion.poses[index : index + 2]
        fitted = arc.fitted[channel] if channel in arc.fitted else flat_keys(start, end, channel)
        inner.append(_attach(fitted, found[places[index]], found[places[index + 1]]))

    for index, stretch in enumerate(motion.stretches):
        if stretch.has_lost_arc and places[index] >= 0 and places[index + 1] >= 0:
            _ease_in_and_out(found[places[index]], found[places[index + 1]])
    _aim_outer_handles(found, places, motion, traced, curves, channel)
    if len(motion.poses) == 1:  # automatic handles on a fitted channel would look like the user's choice
        for name in keys.TYPES:
            found[name] = keys.FREE
    return keys.in_order(found, *inner)


def _with_pose_keys(motion: Motion, traced: dict[int, TracedArc], curves: TargetCurves, channel: int) -> Keys:
    """Return the channel's keys, and one more at each end of a changed stretch that has none.

    `traced` has the arcs that were fitted again, by stretch. Beside a plain stretch the curve is cut, so that it plays
    there as it did. Between two arcs, or where there is no curve yet, a new automatic key will do.
    """
    found = curves.keys[channel].copy()
    has_key = keys.index_of(keys.frames_of(found), motion.frames) >= 0
    with_no_shape_to_keep = []
    for index in (index for index in _poses_that_need_keys(motion, traced) if not has_key[index]):
        pose = motion.poses[index]
        has_arcs_on_both_sides = motion.arc_after(index) is not None and motion.arc_before(index) is not None
        if has_arcs_on_both_sides or curves.curves[channel] is None:
            with_no_shape_to_keep.append(pose)
        else:
            found = splicing.with_key_at(found, curves.curves[channel], pose.frame)

    frames = [pose.frame for pose in with_no_shape_to_keep]
    return keys.in_order(found, keys.automatic(frames, [pose.values[channel] for pose in with_no_shape_to_keep]))


def _poses_that_need_keys(motion: Motion, traced: dict[int, TracedArc]) -> list[int]:
    """Return the indices of the poses at both ends of each stretch whose inner keys are to go.

    Such a stretch has new keys in `traced`, or is no longer an arc.
    """
    if len(motion.poses) == 1:  # all the inner keys go, and the channel must still hold this pose
        return [0]
    changed = [*traced, *(index for index, stretch in enumerate(motion.stretches) if stretch.has_lost_arc)]
    return sorted({*changed, *(index + 1 for index in changed)})


def _are_kept(found: Keys, motion: Motion, traced: dict[int, TracedArc]) -> Mask:
    """Return which keys stay: those of the poses, those of unchanged arcs, and any others that are the user's.

    `traced` has the arcs that get new keys, by stretch.
    """
    frames = keys.frames_of(found)
    is_unchanged_arc = motion.is_arc.copy()
    is_unchanged_arc[list(traced)] = False
    stretches = motion.frames.searchsorted(frames) - 1  # -1 before the first pose. The last one starts no arc either

    is_at_pose = keys.index_of(motion.frames, frames) >= 0
    is_deleted = keys.index_of(np.array(motion.deleted_frames), frames) >= 0
    is_plain = ~motion.is_arc[stretches] & (found["type"] != keys.GENERATED) & ~is_deleted
    return is_at_pose | is_unchanged_arc[stretches] | is_plain


def _set_pose_values(found: Keys, places: Indices, motion: Motion, channel: int) -> None:
    """Move the keys at the poses to the poses' values, with their handles. `places` has each pose's key, or -1."""
    wanted = keys.values_of(found)
    is_keyed = places >= 0
    wanted[places[is_keyed]] = np.array([pose.values[channel] for pose in motion.poses])[is_keyed]
    differs = abs(wanted - keys.values_of(found)) > _SAME_VALUE * np.maximum(1, abs(wanted))
    moved = found[differs]
    keys.move(moved, keys.VALUE, wanted[differs])
    found[differs] = moved


def _attach(fitted: Keys, first: Key, last: Key) -> Keys:
    """Join the keys of one arc to the pose keys `first` and `last`, and return its inner keys.

    `fitted` runs from the one pose to the other. The two pose keys are changed in place: they take over the handles
    that face the arc from its two ends.
    """
    first["interpolation"] = fitted["interpolation"][0]
    first["handle_right"] = fitted["handle_right"][0]
    first["handle_right_type"] = keys.FREE
    if fitted["interpolation"][-2] != keys.LINEAR:  # an arc ends on a straight line so that this handle can stay
        last["handle_left"] = fitted["handle_left"][-1]
        last["handle_left_type"] = keys.FREE
    for key in (first, last):
        if key["type"] == keys.GENERATED:
            key["type"] = keys.KEYFRAME

    inner = fitted[1:-1]
    inner["type"] = keys.GENERATED
    return inner


def _ease_in_and_out(first: Key, last: Key) -> None:
    """Flatten the facing handles of two pose keys, so that a stretch that is no longer an arc eases as new keys do."""
    span = float(last["co"][keys.FRAME] - first["co"][keys.FRAME])
    keys.aim_handle(first, keys.RIGHT, span, 0.0)
    keys.aim_handle(last, keys.LEFT, span, 0.0)


def _aim_outer_handles(
    found: Keys, places: Indices, motion: Motion, traced: dict[int, TracedArc], curves: TargetCurves, channel: int
) -> None:
    """Aim the outer handle of the curve's first and last key, where a traced arc starts or ends on it.

    It is made flat, so that a pose which is keyed beyond it holds still. With Linear Extrapolation it goes on at the
    arc's speed instead. `found` is changed in place, `places` has each pose's index in it, and `traced` is by stretch.
    """
    curve = curves.curves[channel]
    moves_beyond_keys = curve is not None and curve.extrapolation == "LINEAR"
    for index in traced:
        span = motion.span_after(index)
        for side, place, outermost in ((keys.LEFT, places[index], 0), (keys.RIGHT, places[index + 1], len(found) - 1)):
            facing = keys.RIGHT if side == keys.LEFT else keys.LEFT
            is_fitted = found[keys.TYPES[facing]][place] == keys.FREE  # any other is the user's, and must stay
            if place != outermost or not is_fitted:
                continue
            slope = keys.slopes(found[[place]])[facing].item() if moves_beyond_keys else 0.0
            keys.aim_handle(found[place], side, span, slope)
            found[keys.TYPES[side]][place] = keys.FREE


def keys_of_still_channel(motion: Motion, found: Keys) -> Keys:
    """Return the keys that a channel keeps when no arc moves it.

    It loses those on the frames of deleted poses, and those within an arc that are on no pose's frame.
    """
    frames = keys.frames_of(found)
    is_arc = np.append(motion.is_arc, False)  # which stands for the time before the first pose
    is_within_arc = is_arc[motion.frames.searchsorted(frames) - 1] & (keys.index_of(motion.frames, frames) < 0)
    is_deleted = keys.index_of(np.array(motion.deleted_frames), frames) >= 0
    kept = found[~(is_within_arc | is_deleted)]
    if keys.is_still(kept):
        _match_interpolation(kept, motion)
    if len(kept) or not motion.poses:
        return kept
    kept = found[:1].copy()  # with no key at all, the channel would stop holding its value
    keys.move(kept, keys.FRAME, motion.frames[:1])
    return kept


def _match_interpolation(found: Keys, motion: Motion) -> None:
    """Set to Bézier each key of a flat curve that starts an arc with another interpolation than the arc's.

    The next refit would take the difference for an interpolation that the user has just set. Elastic goes even if the
    arc has it, since it swings between equal values. `found` is changed in place.
    """
    unusual = np.flatnonzero(found["interpolation"] != keys.BEZIER)
    pose_indices = keys.index_of(motion.frames, keys.frames_of(found[unusual]))
    for index, pose_index in zip(unusual.tolist(), pose_indices.tolist()):
        if pose_index < 0 or not motion.is_arc[pose_index]:
            continue
        of_arc = motion.poses[pose_index].angle_key["interpolation"]
        if found["interpolation"][index] != of_arc or of_arc == keys.ELASTIC:
            found["interpolation"][index] = keys.BEZIER
