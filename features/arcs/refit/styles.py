"""What an edit means for the interpolation and the handle types of the angle curve's keys."""

from collections import Counter

import numpy as np

from ....animation import keys
from ....core.arrays import CHANNELS, Mask
from ..easing import has_thirds
from ..motion import KeyedPose, KeyStyle, Motion
from ..record.contents import ArcRecord
from ..target_curves import TargetCurves


def take_from_other_channels(motion: Motion, is_keyed: Mask, curves: TargetCurves, record: ArcRecord) -> None:
    """Pass an interpolation or a handle type that was set on some other channel alone to the angle curve."""
    known = _known_poses(motion, record)
    origins = {index: record.motion.poses[motion.poses[index].origin] for index in known}
    is_step = np.zeros(len(motion.poses), bool)
    is_step[known] = [origins[index].style.interpolation == keys.CONSTANT for index in known]
    is_known = np.isin(np.arange(len(motion.poses)), known)

    for channel in CHANNELS:
        found = curves.keys[channel]
        is_fitted = channel in record.written
        if not len(found) or not (is_fitted or keys.is_still(found)):
            continue
        pose_keys = found[keys.index_of(keys.frames_of(found), motion.frames)]
        has_free_handle = keys.have_free_handle(pose_keys)
        has_new_handles = ~has_free_handle & is_fitted  # a refit leaves each fitted key with a free one
        is_unusual = has_new_handles | is_step | (pose_keys["interpolation"] != keys.BEZIER)

        for index in np.flatnonzero(is_unusual & is_known & is_keyed[:, channel]).tolist():
            if channel not in origins[index].keyed_channels:  # a new key has a style of Blender's choosing
                continue
            angle_key = motion.poses[index].angle_key
            if _has_new_interpolation(KeyStyle.of(pose_keys[index]), origins[index], is_fitted):
                _take_interpolation(angle_key, pose_keys[index], origins[index].style)
            if has_new_handles[index]:
                _take_handle_types(angle_key, pose_keys[index], origins[index].style)


def keep_following_timing(motion: Motion, record: ArcRecord) -> None:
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


def _was_dragged(motion: Motion, index: int, side: int, record: ArcRecord) -> bool:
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


def _known_poses(motion: Motion, record: ArcRecord) -> list[int]:
    """Return the poses on the angle curve whose keys are the recorded ones. A new key has a style of Blender's."""
    copies = Counter(pose.origin for pose in motion.poses)
    known = []
    for index, pose in enumerate(motion.poses):
        if pose.origin is None or pose.angle_key is None or pose.is_posed:
            continue
        is_original = copies[pose.origin] == 1 or record.has_on_frame(pose)
        if is_original and record.motion.poses[pose.origin].style is not None:
            known.append(index)
    return known


def _has_new_interpolation(style: KeyStyle, origin: KeyedPose, is_fitted: bool) -> bool:
    """Return whether a key's interpolation is one that no refit leaves.

    A refit leaves Bézier or the angle's own, except that the fitted keys of a step are always Constant like it.
    """
    if origin.arc is None or style.interpolation == origin.style.interpolation:
        return False
    return style.interpolation != keys.BEZIER or (is_fitted and origin.style.interpolation == keys.CONSTANT)


def _take_interpolation(angle_key: keys.Key, key: keys.Key, recorded: KeyStyle) -> None:
    """Copy a key's interpolation to the angle's key, unless that has been given a new one of its own."""
    if angle_key["interpolation"] == recorded.interpolation:
        for name in keys.STYLE:
            angle_key[name] = key[name]


def _take_handle_types(angle_key: keys.Key, key: keys.Key, recorded: KeyStyle) -> None:
    """Copy a key's handle types to the angle's key, unless that has been given new ones of its own."""
    now = KeyStyle.of(angle_key)
    if (now.left_handle, now.right_handle) == (recorded.left_handle, recorded.right_handle):
        for name in keys.TYPES:
            angle_key[name] = key[name]
