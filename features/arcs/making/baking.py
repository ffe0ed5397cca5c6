"""Arcs under a turn that is laid over them. Keys that two poses no longer give must become pose keys."""

import numpy as np

from ....animation import keys
from ....animation.clips import user_of
from ....animation.keying import Keying
from ....core.arrays import CHANNELS, ChannelValues
from ....core.pose import Pose
from ....core.tolerances import EXACT
from ....scene.naming import PIVOT_ANGLE, Item
from ..arc import Arc
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion
from ..record import lookup
from ..refit import pose_keys
from ..refit.target_arcs import TargetArcs
from ..writing.inner_keys import sample_frames
from .splitting import add_pose

_ON_ARC = 3 * EXACT  # of the radius. The old keys and the turned ones each use up a part of it


def first_to_bake(motion: Motion, frame: float) -> float:
    """Return the frame, or the start of the arc that it cuts. New keys for that arc's first part would change it."""
    return next((start.frame for start, end in motion.arcs() if start.frame < frame < end.frame), frame)


def bake_range(motion: Motion, first: float, last: float, target: TargetArcs) -> None:
    """Split the arcs at these two frames, and make pose keys of the inner keys between them. They play as before."""
    if not motion.has_arcs:
        return
    for frame in (first, last):
        add_pose(motion, frame, target.curves, target.space)
    _make_pose_keys(target, first, last)


def take_in_range(motion: Motion, first: float, last: float, target: TargetArcs) -> int:
    """Replace the poses in a range with the plain keys that it has now. Return the index of the last of them."""
    for channel in CHANNELS:
        target.curves.read_again(channel)
    plain = pose_keys.read_plain(target.curves, target.space)
    within = [pose for pose in plain.poses if first <= pose.frame <= last]

    # The poses at the two ends may belong to the arcs beyond, which time them.
    for new in (within[0], within[-1]):
        index = motion.index_at(new.frame)
        if index is not None:
            new.angle, new.angle_key = motion.poses[index].angle, motion.poses[index].angle_key
    if motion.index_at(first) is not None and motion.arc_before(motion.index_at(first)):
        within[0].values = motion.poses[motion.index_at(first)].values
    if motion.index_at(last) is not None:
        within[-1].arc = motion.poses[motion.index_at(last)].arc
    within[-1].is_posed = True

    before = [pose for pose in motion.poses if pose.frame < first]
    after = [pose for pose in motion.poses if pose.frame > last]
    motion.poses = [*before, *within, *after]
    if motion.angle_channel not in (None, PIVOT_ANGLE):
        motion.take_angle_keys(target.curves.keys[motion.angle_channel].copy())
    return len(before) + len(within) - 1


def bake_all(item: Item, pose: Pose, keying: Keying) -> Motion | None:
    """Make plain keys of the target's arcs, which play as before. Return the arcs, unless they were out of date."""
    edits = keying.edits
    records = edits.records(lookup.SHELF)
    if not records.may_have_any(user_of(item)):
        return None
    target = TargetArcs(item, ChannelSpace.of(pose), edits, keying.dependencies)
    if target.record is None:
        return None
    motion = None if lookup.is_out_of_date(item, records) else target.read()
    if motion is None:
        edits.warn(item, "its arcs were out of date, so they are plain keys now. Undo, and refit them first")
    _make_pose_keys(target, -np.inf, np.inf)
    target.writer().forget()
    return motion


def make_arcs_again(old: Motion, item: Item, standing: Pose, keying: Keying) -> None:
    """After `bake_all` and a turn of the whole motion, make an arc of each that still is one, with its old easing."""
    target = TargetArcs(item, ChannelSpace.of(standing), keying.edits, keying.dependencies)
    motion = pose_keys.read_plain(target.curves, target.space)
    for old_start, old_end in old.arcs():
        first, last = motion.index_at(old_start.frame), motion.index_at(old_end.frame)
        if first is None or last is None:
            continue
        arc = _turned_arc(old_start, old_end, motion.poses[first].values, motion.poses[last].values, target)
        if arc is not None:
            motion.poses[first].arc = arc
            del motion.poses[first + 1 : last]
    if not motion.has_arcs:
        return

    motion.angle_channel = old.angle_channel if _is_only_offset(old, motion, target) else PIVOT_ANGLE
    motion.take_angle_keys(np.array([pose.angle_key for pose in old.poses if pose.angle_key is not None], keys.KEY))
    for pose in (pose for pose in old.poses if pose.follows_timing and motion.index_at(pose.frame) is not None):
        motion.poses[motion.index_at(pose.frame)].follows_timing = True
    target.writer().write(motion, keep_shape=True)


def _make_pose_keys(target: TargetArcs, first: float, last: float) -> None:
    """Give the inner keys between two frames the type of ordinary keys."""
    for channel in target.record.written if target.record else ():
        found = target.curves.keys[channel].copy()
        frames = keys.frames_of(found)
        is_inner = (found["type"] == keys.GENERATED) & (frames >= first) & (frames <= last)
        if is_inner.any():
            found["type"][is_inner] = keys.KEYFRAME
            keys.set_exactly(target.edits.curve(target.item, channel), found)
            target.curves.read_again(channel)


def _turned_arc(
    old_start: KeyedPose, old_end: KeyedPose, start: ChannelValues, end: ChannelValues, target: TargetArcs
) -> Arc | None:
    """Return the old arc, carried along or where it was, if the keys now keep to it."""
    space = target.space
    frames = sample_frames(old_start.frame, old_end.frame)
    played = target.curves.played(frames[frames % 1 == 0], space)  # the keys were allowed to stray between frames
    old_hinge = old_start.arc.hinge
    for hinge in (space.carried(old_hinge, old_start.values, start), old_hinge):
        arc = Arc(hinge, old_start.arc.angle)
        rotation, position = space.turned(hinge, start, space.angles_between(hinge, start, played))
        off_axis = np.cross(space.position(played) - position, hinge.axis)
        radius = max(space.radius(hinge, start), space.least_radius)
        miss = max(abs(rotation - space.rotation(played)).max(initial=0), abs(off_axis).max(initial=0) / radius)
        if miss < _ON_ARC and space.fits(arc, start, end, sliding=True):
            return arc
    return None


def _is_only_offset(old: Motion, new: Motion, target: TargetArcs) -> bool:
    """Return whether the angle curve was an Euler channel, and the turn has only added one number to all of it."""
    channel = old.angle_channel
    if channel == PIVOT_ANGLE:
        return False
    for start, end in new.arcs():
        if target.space.turning_channel(start.arc.hinge, start.values, end.values) != (channel, 1):
            return False
    offsets = target.curves.played(old.frames, target.space)[:, channel] - [pose.values[channel] for pose in old.poses]
    return bool(np.ptp(offsets) < EXACT)
