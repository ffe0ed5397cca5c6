"""What an edit means for the interpolation and the handle types of the angle curve's keys."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....animation import keys
from ....animation.keys import Key
from ....core.arrays import CHANNELS, Mask
from ..motion import KeyedPose, Motion
from ..record.contents import ArcRecord, KeyStyle
from ..target_curves import TargetCurves
from ..writing.angle_handles import has_thirds
from .sources import Source, are_unedited


def taken_from_other_channels(
    poses: Sequence[KeyedPose], is_keyed: Mask, curves: TargetCurves, record: ArcRecord
) -> list[KeyedPose]:
    """Return the poses, whose angle keys have any interpolation or handle type that was set on another channel.

    So the user can change an arc's easing on any key of its pose, though only the angle curve times the arc.
    `is_keyed` says, by pose and channel, where the user has a key.
    """
    frames = np.array([pose.frame for pose in poses])
    known = _poses_with_recorded_style(poses, record)
    is_known = np.isin(np.arange(len(poses)), known)
    was_constant = np.zeros(len(poses), bool)
    was_constant[known] = [record.styles[poses[index].old_index].interpolation == keys.CONSTANT for index in known]

    restyled = list(poses)
    for channel in CHANNELS:
        found = curves.keys[channel]
        is_fitted = channel in record.written_curves
        is_of_arcs = len(found) > 0 and (is_fitted or keys.is_still(found))  # any other has a motion of its own
        if not is_of_arcs:
            continue
        places = keys.index_of(keys.frames_of(found), frames)
        pose_keys = found[places]
        has_own_key = is_keyed[:, channel] & (places >= 0)
        # A refit leaves each fitted key with a free handle.
        has_new_handles = ~keys.have_free_handle(pose_keys) & is_fitted
        # Bézier is what a refit leaves, so it can be the user's choice only where the arc was Constant.
        may_be_restyled = has_new_handles | was_constant | (pose_keys["interpolation"] != keys.BEZIER)

        for index in np.flatnonzero(may_be_restyled & is_known & has_own_key).tolist():
            old_index, angle_key = restyled[index].old_index, restyled[index].angle_key
            if channel not in record.keyed_channels[old_index]:  # a new key has a style of Blender's choosing
                continue
            recorded = record.styles[old_index]
            if record.motion.is_arc[old_index] and _has_new_interpolation(pose_keys[index], recorded, is_fitted):
                angle_key = _with_interpolation_of(pose_keys[index], angle_key, recorded)
            if has_new_handles[index]:
                angle_key = _with_handle_types_of(pose_keys[index], angle_key, recorded)
            restyled[index] = replace(restyled[index], angle_key=angle_key)
    return restyled


def still_following_timing(motion: Motion, sources: dict[int, Source], record: ArcRecord) -> Motion:
    """Return the motion, in which each pose that followed the timing still does, unless a handle of it was dragged.

    `sources` has the recorded stretch that each stretch is, by the stretch's index.
    """
    old = record.motion
    changed = {}
    for index, pose in enumerate(motion.poses):
        old_index = _old_index_by_sources(motion, index, sources)
        if old_index is None or pose.angle_key is None or not old.poses[old_index].follows_timing:
            continue
        if _was_dragged(motion, index, sources, old):
            continue
        was_first_or_last = old_index in (0, len(old.poses) - 1)
        no_longer_ends_curve = was_first_or_last and 0 < index < len(motion.poses) - 1
        has_old_style = KeyStyle.of(pose.angle_key) == record.styles[old_index]
        key = pose.angle_key
        if no_longer_ends_curve and has_old_style and not _is_rest_on_the_way(*motion.poses[index - 1 : index + 2]):
            # Its handles were shaped for an end of the curve, and do not suit a pose that has a neighbour on each side.
            spent = [side for side in (keys.LEFT, keys.RIGHT) if not _shapes_old_arc(motion, index, side, sources)]
            key = _changed(key, {keys.TYPES[side]: keys.AUTO_CLAMPED for side in spent})
        changed[index] = replace(pose, angle_key=key, follows_timing=True)
    return motion.with_poses(changed)


def _shapes_old_arc(motion: Motion, index: int, side: int, sources: dict[int, Source]) -> bool:
    """Return whether the handle on this side of a pose's angle key is sloped, and shapes a stretch that has a source.

    The user may have dragged it up or down, which does not change its length in time.
    """
    stretch = index - 1 if side == keys.LEFT else index
    key, first_key = motion.poses[index].angle_key, motion.poses[stretch].angle_key
    is_bezier = first_key is not None and first_key["interpolation"] == keys.BEZIER
    return stretch in sources and is_bezier and key[keys.HANDLES[side]][keys.VALUE] != key["co"][keys.VALUE]


def _old_index_by_sources(motion: Motion, index: int, sources: dict[int, Source]) -> int | None:
    """Return the old index of the pose at `index`, going by the `sources` of the stretches beside it if they tell.

    Where a motion comes back to a pose, the pose's own old index may be that of another which is like it.
    A hold, whose two angles are equal, does not tell, since it is the same either way round.
    """
    poses = motion.poses
    if index in sources and poses[index + 1].angle != poses[index].angle:
        return sources[index].start
    if index - 1 in sources and poses[index - 1].angle != poses[index].angle:
        return sources[index - 1].end
    return poses[index].old_index


def _was_dragged(motion: Motion, index: int, sources: dict[int, Source], old: Motion) -> bool:
    """Return whether the user has dragged a handle of this pose's angle key, which followed the timing in `old`.

    Such a handle was left a third of its arc long, so another length shows a drag, unless the arc has been retimed.
    `sources` has the stretch of `old` that each stretch is, by the stretch's index.
    """
    unchanged_spans = {}
    for side, stretch in ((keys.LEFT, index - 1), (keys.RIGHT, index)):
        source = sources.get(stretch)
        if source is None or not old.is_arc[source.stretch]:
            continue
        span = motion.span_after(stretch)
        if abs(span - old.span_after(source.stretch)) < keys.SAME_KEY:
            unchanged_spans[side] = span
    return not has_thirds(motion.poses[index].angle_key, unchanged_spans)


def _is_rest_on_the_way(before: KeyedPose, pose: KeyedPose, after: KeyedPose) -> bool:
    """Return whether the angle stops at a pose and then goes on the same way, between two that were only retimed.

    Automatic handles would pass it at speed, which nothing that the user has done asks for.
    """
    if not are_unedited(before, after) or before.angle is None or after.angle is None:
        return False
    is_at_rest = all(pose.angle_key[name][keys.VALUE] == pose.angle_key["co"][keys.VALUE] for name in keys.HANDLES)
    return is_at_rest and (pose.angle - before.angle) * (after.angle - pose.angle) > 0


def _poses_with_recorded_style(poses: Sequence[KeyedPose], record: ArcRecord) -> list[int]:
    """Return the indices of the poses whose angle key can be compared with the style that the record has for it.

    Poses that were keyed again are left out, since a new key has a style of Blender's choosing.
    Of several that come from one recorded pose, only the one that is still on its frame counts.
    """
    copies = Counter(pose.old_index for pose in poses)
    known = []
    for index, pose in enumerate(poses):
        if pose.old_index is None or pose.angle_key is None or pose.has_new_values:
            continue
        is_original = copies[pose.old_index] == 1 or record.has_on_frame(pose)
        if is_original and record.styles[pose.old_index] is not None:
            known.append(index)
    return known


def _has_new_interpolation(key: Key, recorded: KeyStyle, is_fitted: bool) -> bool:
    """Return whether the user has set the interpolation of this location or rotation key, which starts an arc.

    `recorded` is the style that its pose had on the angle curve. A refit leaves the key with that one or with Bézier.
    But if that was Constant, and the channel `is_fitted`, the key was left Constant too, so Bézier is the user's.
    """
    if key["interpolation"] == recorded.interpolation:
        return False
    return key["interpolation"] != keys.BEZIER or (is_fitted and recorded.interpolation == keys.CONSTANT)


def _with_interpolation_of(key: Key, angle_key: Key, recorded: KeyStyle) -> Key:
    """Return `angle_key` with the interpolation of `key`, unless the user has changed its own from the `recorded`."""
    if angle_key["interpolation"] != recorded.interpolation:
        return angle_key
    return _changed(angle_key, {name: key[name] for name in keys.STYLE})


def _with_handle_types_of(key: Key, angle_key: Key, recorded: KeyStyle) -> Key:
    """Return `angle_key` with the handle types of `key`, unless the user has changed its own from the `recorded`."""
    now = KeyStyle.of(angle_key)
    if (now.left_handle, now.right_handle) != (recorded.left_handle, recorded.right_handle):
        return angle_key
    return _changed(angle_key, {name: key[name] for name in keys.TYPES})


def _changed(key: Key, fields: dict[str, object]) -> Key:
    copy = key.copy()
    for name, value in fields.items():
        copy[name] = value
    return copy
