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
    """Return the poses, whose angle keys have any interpolation or handle type that was set on another channel."""
    frames = np.array([pose.frame for pose in poses])
    known = _known_poses(poses, record)
    is_known = np.isin(np.arange(len(poses)), known)
    is_step = np.zeros(len(poses), bool)
    is_step[known] = [record.styles[poses[index].old_index].interpolation == keys.CONSTANT for index in known]

    restyled = list(poses)
    for channel in CHANNELS:
        found = curves.keys[channel]
        is_fitted = channel in record.written_curves
        if not len(found) or not (is_fitted or keys.is_still(found)):
            continue
        pose_keys = found[keys.index_of(keys.frames_of(found), frames)]
        # A refit leaves each fitted key with a free handle.
        has_new_handles = ~keys.have_free_handle(pose_keys) & is_fitted
        is_unusual = has_new_handles | is_step | (pose_keys["interpolation"] != keys.BEZIER)

        for index in np.flatnonzero(is_unusual & is_known & is_keyed[:, channel]).tolist():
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
    """Return the motion, in which shaped handles go on following the timing unless one was dragged."""
    old = record.motion
    changed = {}
    for index, pose in enumerate(motion.poses):
        old_index = _old_index_by_sources(motion, index, sources)
        if old_index is None or pose.angle_key is None or not old.poses[old_index].follows_timing:
            continue
        if _was_dragged(motion, index, sources, old):
            continue
        no_longer_ends_curve = old_index in (0, len(old.poses) - 1) and 0 < index < len(motion.poses) - 1
        has_old_style = KeyStyle.of(pose.angle_key) == record.styles[old_index]
        if no_longer_ends_curve and has_old_style and not _is_rest_on_the_way(*motion.poses[index - 1 : index + 2]):
            # Its handles were shaped only for what lay beyond the end.
            automatic_key = _changed(pose.angle_key, dict.fromkeys(keys.TYPES, keys.AUTO_CLAMPED))
            changed[index] = replace(pose, angle_key=automatic_key)
        else:
            changed[index] = replace(pose, follows_timing=True)
    return motion.with_poses(changed)


def _old_index_by_sources(motion: Motion, index: int, sources: dict[int, Source]) -> int | None:
    """Return the recorded pose that a pose is. Among like poses, the stretches beside it know better than it does.

    A hold does not, since it is the same either way round.
    """
    poses = motion.poses
    if index in sources and poses[index + 1].angle != poses[index].angle:
        return sources[index].start
    if index - 1 in sources and poses[index - 1].angle != poses[index].angle:
        return sources[index - 1].end
    return poses[index].old_index


def _was_dragged(motion: Motion, index: int, sources: dict[int, Source], old: Motion) -> bool:
    """Return whether a pose has a handle that is not a third of the way along an arc which is as long as it was."""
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


def _known_poses(poses: Sequence[KeyedPose], record: ArcRecord) -> list[int]:
    """Return the poses on the angle curve whose keys are the recorded ones. A new key has a style of Blender's."""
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
    """Return whether the key that starts an arc has an interpolation that no refit leaves.

    A refit leaves Bézier or the `recorded` one. But on a channel that `is_fitted`, Constant is never left as Bézier.
    """
    if key["interpolation"] == recorded.interpolation:
        return False
    return key["interpolation"] != keys.BEZIER or (is_fitted and recorded.interpolation == keys.CONSTANT)


def _with_interpolation_of(key: Key, angle_key: Key, recorded: KeyStyle) -> Key:
    """Return the angle's key with the other's interpolation, unless it has been given a new one of its own."""
    if angle_key["interpolation"] != recorded.interpolation:
        return angle_key
    return _changed(angle_key, {name: key[name] for name in keys.STYLE})


def _with_handle_types_of(key: Key, angle_key: Key, recorded: KeyStyle) -> Key:
    """Return the angle's key with the other's handle types, unless it has been given new ones of its own."""
    now = KeyStyle.of(angle_key)
    if (now.left_handle, now.right_handle) != (recorded.left_handle, recorded.right_handle):
        return angle_key
    return _changed(angle_key, {name: key[name] for name in keys.TYPES})


def _changed(key: Key, fields: dict[str, object]) -> Key:
    copy = key.copy()
    for name, value in fields.items():
        copy[name] = value
    return copy
