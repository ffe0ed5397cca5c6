"""Arcs under a turn that is laid over them. Keys that two poses no longer give must become pose keys."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from ....animation import keys
from ....animation.clips import user_of
from ....animation.keying import Keying
from ....core.arrays import CHANNELS, ChannelValues, Frames
from ....core.errors import PivotError
from ....core.pose import Pose
from ....core.tolerances import EXACT, EXACT_PER_UNIT, HALF_FRAME_FACTOR
from ....scene.naming import PIVOT_ANGLE, Item
from ..arc import Arc, Hinge
from ..channel_space import ChannelSpace
from ..motion import PLAIN, Edit, KeyedPose, Motion, Stretch
from ..record import lookup
from ..refit import pose_keys
from ..refit.target_arcs import TargetArcs
from ..writing.angle_handles import with_freed_handles_following
from ..writing.inner_keys import sample_frames
from .splitting import with_pose_at

_ON_ARC = 3 * EXACT  # of the radius. The old keys and the turned ones each use up a part of it
_SAME_MOTION = HALF_FRAME_FACTOR * EXACT  # in radians and of the radius, between two fits of one motion

_NO_LONGER_ARCS = "its motion no longer keeps to its hinges, so arcs have become plain keys, which are not refitted"
_LAID_OVER = "the turn was laid over its arcs in those frames, so they are plain keys now, which are not refitted"


def first_to_bake(motion: Motion, frame: float) -> float:
    """Return where plain keys must begin for a turn that starts on this frame.

    That is the frame itself, unless it cuts an arc. New keys for that arc's first part would change it, so then it is
    the start of the arc.
    """
    return next((start.frame for start, end, _ in motion.arcs() if start.frame < frame < end.frame), frame)


def bake_range(motion: Motion, first: float, last: float, target: TargetArcs) -> Motion:
    """Make pose keys of the inner keys between two frames, so that a turn can be laid over them.

    Return the motion with a pose on each of the two frames, which cuts any arc that they fall in.
    """
    if not motion.has_arcs:
        return motion
    for frame in (first, last):
        motion = with_pose_at(motion, frame, target.curves, target.space)
    _make_pose_keys(target, first, last)
    if any(arc.angle != 0 and first <= start.frame < last for start, _, arc in motion.arcs()):
        target.edits.remark(target.item, _LAID_OVER)
    return motion


def with_plain_range(motion: Motion, first: float, last: float, target: TargetArcs) -> tuple[Motion, int]:
    """Return the motion in which the keys between two frames, which were just written, are poses with no arcs.

    They take the place of the poses that the range had. The index of the last of them is returned too.
    """
    for channel in CHANNELS:
        target.curves.read_again(channel)
    plain = pose_keys.read_plain(target.curves, target.space)
    within = [pose for pose in plain.poses if first <= pose.frame <= last]

    # The poses at the two ends may belong to the arcs beyond, which time them.
    for end in (0, -1):
        index = motion.index_at(within[end].frame)
        if index is not None:
            within[end] = replace(within[end], angle=motion.poses[index].angle, angle_key=motion.poses[index].angle_key)
    # An arc that ends on the first frame stays as it is, so its end pose keeps its values.
    old_first, old_last = motion.index_at(first), motion.index_at(last)
    if old_first is not None and motion.arc_before(old_first):
        within[0] = replace(within[0], values=motion.poses[old_first].values)

    # The turn has moved the last pose, so an arc that starts there loses its digest and gets new keys.
    within[-1] = replace(within[-1], edit=Edit.VALUES)
    onwards = PLAIN if old_last is None else Stretch(motion.arc_after(old_last))

    old = slice(int(motion.frames.searchsorted(first)), int(motion.frames.searchsorted(last, "right")))
    motion = motion.spliced(old, within, [*[PLAIN] * (len(within) - 1), onwards])
    if motion.angle_channel not in (None, PIVOT_ANGLE):  # the angle curve is an Euler channel, so it has new keys too
        angle_keys = target.curves.keys[motion.angle_channel]
        motion = with_freed_handles_following(motion, angle_keys).with_angle_keys(angle_keys)
    return motion, old.start + len(within) - 1


def bake_all(item: Item, pose: Pose, keying: Keying) -> Motion | None:
    """Make plain keys of the target's arcs, which play as before, and remove their record.

    `pose` is how the target stands, as one row. Return the motion that it had, for `make_arcs_again`, or None if it had
    no arcs or they were out of date.
    """
    edits = keying.edits
    records = edits.records(lookup.SHELF)
    if not records.may_have_any(user_of(item)):
        return None
    target = TargetArcs(item, ChannelSpace.of(pose), edits, keying.dependencies)
    if target.record is None:
        return None
    if lookup.is_out_of_date(item, records):
        edits.warn(item, "its arcs were out of date, so they are plain keys now. Undo, and refit them first")
        motion = None
    else:
        target.ensure_angle_curve()
        motion = target.read()
    _make_pose_keys(target, -np.inf, np.inf)
    target.writer().forget()
    return motion


def make_arcs_again(old: Motion, item: Item, standing: Pose, keying: Keying, has_new_origin: bool) -> None:
    """After `bake_all` and a turn of the whole motion, make an arc of each that still is one, with its old easing.

    `old` is the motion that `bake_all` returned, and `standing` is how the turned target stands, as one row. Raise
    `PivotError` if the arcs would not play as the turned keys do.

    If it `has_new_origin`, the keys were only shifted to that, and its shape is to stay where it was.
    """
    target = TargetArcs(item, ChannelSpace.of(standing), keying.edits, keying.dependencies)
    motion = pose_keys.read_plain(target.curves, target.space)
    became: dict[int, Hinge] = {}  # by the id of an old hinge
    for old_start, old_end, old_arc in old.arcs():
        first, last = motion.index_at(old_start.frame), motion.index_at(old_end.frame)
        is_timed = old_start.angle_key is not None and old_end.angle_key is not None  # a hold beside them may not be
        if first is None or last is None or not is_timed:
            continue
        start, end = motion.poses[first], motion.poses[last]
        follow = target.space.for_new_origin if has_new_origin and old_arc.is_tumble else target.space.carried
        hinges = [follow(old_arc.hinge, old_start.values, start.values), old_arc.hinge]
        if old_arc.angle == 0 and id(old_arc.hinge) in became:  # a hold fits any hinge, so it keeps to its neighbour's
            hinges.insert(0, became[id(old_arc.hinge)])
        arc = _first_that_fits([Arc(hinge, old_arc.angle) for hinge in hinges], start, end, target)
        if arc is not None:
            became[id(old_arc.hinge)] = arc.hinge
            # The baked keys between the two were read as poses, and give way to the arc.
            motion = motion.spliced(slice(first, last), [start], [Stretch(arc)])
        elif old_arc.angle != 0:
            keying.edits.warn(item, _NO_LONGER_ARCS)
    if not motion.has_arcs:
        return

    # The old keys of the angle curve carry the easing. An Euler channel can keep them only if its shape has stayed.
    angle_channel = old.angle_channel if _is_only_offset(old, motion, target) else PIVOT_ANGLE
    motion = replace(motion, angle_channel=angle_channel).with_angle_keys(old.angle_keys())
    motion = _with_what_keys_do_not_tell(motion, old)

    frames = np.arange(ceil(motion.frames[0]), motion.frames[-1])
    as_plain_keys = target.curves.played(frames, target.space)
    target.writer().write(motion, keep_shape=True)
    _check_plays(as_plain_keys, frames, motion, target)


def _with_what_keys_do_not_tell(motion: Motion, old: Motion) -> Motion:
    """Return the motion in which each pose follows the timing, and has a delay, as the old one on its frame did."""
    old_poses = {motion.index_at(pose.frame): pose for pose in old.poses}
    return motion.with_poses(
        {
            index: replace(motion.poses[index], follows_timing=pose.follows_timing, delay=pose.delay)
            for index, pose in old_poses.items()
            if index is not None
        }
    )


def _check_plays(wanted: ChannelValues, frames: Frames, motion: Motion, target: TargetArcs) -> None:
    """Raise `PivotError` unless the curves play `wanted`, which has a row of values for each of these frames.

    Positions and rotations are compared, since the numbers may differ. `motion` has the arcs that were just written,
    whose largest radius sets the tolerance.
    """
    space = target.space
    played = target.curves.played(frames, space)
    radius = max(space.least_radius, *(space.radius(arc.hinge, start.values) for start, _, arc in motion.arcs()))
    positions = space.position(wanted)
    position_tolerance = _SAME_MOTION * radius + EXACT_PER_UNIT * abs(positions).max(initial=0)
    position_miss = abs(space.position(played) - positions).max(initial=0)
    rotation_miss = abs(space.rotation(played) - space.rotation(wanted)).max(initial=0)
    if not (position_miss <= position_tolerance and rotation_miss <= _SAME_MOTION):
        raise PivotError("arcs would not play as its turned keys do")


def _make_pose_keys(target: TargetArcs, first: float, last: float) -> None:
    """Give the inner keys between two frames the type of ordinary keys."""
    for channel in target.record.written_curves if target.record else ():
        found = target.curves.keys[channel].copy()
        frames = keys.frames_of(found)
        is_inner = (found["type"] == keys.GENERATED) & (frames >= first) & (frames <= last)
        if is_inner.any():
            found["type"][is_inner] = keys.KEYFRAME
            keys.set_exactly(target.edits.curve(target.item, channel), found)
            target.curves.read_again(channel)


def _first_that_fits(arcs: Sequence[Arc], first: KeyedPose, last: KeyedPose, target: TargetArcs) -> Arc | None:
    """Return the first of these arcs that the keys between two poses keep to, or None."""
    space = target.space
    start, end = first.values, last.values
    frames = sample_frames(first.frame, last.frame)
    played = target.curves.played(frames[frames % 1 == 0], space)  # the keys were allowed to stray between frames
    for arc in arcs:
        hinge = arc.hinge
        # Compare what plays with the pose on the arc at the same angle. A slide along the hinge is no miss.
        rotation, position = space.turned(hinge, start, np.unwrap(space.angles_between(hinge, start, played)))
        off_axis = np.cross(space.position(played) - position, hinge.axis)
        radius = max(space.radius(hinge, start), space.least_radius)
        miss = max(abs(rotation - space.rotation(played)).max(initial=0), abs(off_axis).max(initial=0) / radius)
        if miss < _ON_ARC and space.fits(arc, start, end, sliding=True):
            return arc
    return None


def _is_only_offset(old: Motion, new: Motion, target: TargetArcs) -> bool:
    """Return whether the angle curve was an Euler channel, and the turn has only added one number to all of it.

    `old` is the motion before a turn of the whole motion, and `new` the one after. That channel can then stay the angle
    curve.
    """
    channel = old.angle_channel
    if channel == PIVOT_ANGLE:
        return False
    for start, end, arc in new.arcs():
        # The same channel must still make each turn alone, and rise with its angle.
        if target.space.turning_channel(arc.hinge, start.values, end.values) != (channel, 1):
            return False
    offsets = target.curves.played(old.frames, target.space)[:, channel] - [pose.values[channel] for pose in old.poses]
    return bool(np.ptp(offsets) < EXACT)
