"""Arc Between Keys: an arc from two poses that are keyed already."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import ceil

import numpy as np

from ....animation import curve_obstacles, keys, splicing
from ....animation.keying import Keying
from ....core.arrays import CHANNELS, LOCATION, Angles
from ....core.errors import PivotError
from ....core.pose import error
from ....core.rotations import times
from ....core.tolerances import EXACT
from ....core.turn import compose
from ....scene import actions
from ....scene.naming import Item
from ....targets import obstacles
from ....targets.outcome import Outcome
from ..arc import Arc, Hinge
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion, Stretch
from ..refit import pose_keys
from ..refit.each_target import for_each
from ..refit.target_arcs import TargetArcs
from ..refit.users_keys import KeysWouldChangeError, UsersKeys
from ..target_curves import TargetCurves
from ..tumbles import Tumbler
from ..writing.angle_handles import with_freed_handles_following
from .splitting import with_pose_at

_MOST_SAMPLES = 20_000
_NEAR_FRAME = 0.5  # frames are given whole, and keys that were scaled in time lie between them
_ROUNDING = 1e-6  # a value that would change by less keeps its number

_NO_TUMBLE = "no tumble leads from the one pose to the other, so its arc turns about a hinge, and may leave the floor"


def keys_around(targets: Sequence[Item], frame: float) -> tuple[int, int]:
    """Return the frames of the two poses, of any of the targets, on either side of `frame`.

    On a pose, they are that pose and the next. On the last pose, they are the one before and that one.
    """
    posed = keys.distinct(np.concatenate([TargetCurves(item).pose_frames() for item in targets]).round())
    for first, last in reversed(list(pairwise(posed.tolist()))):
        if first <= frame <= last:
            return int(first), int(last)
    raise PivotError("There are no keys on both sides of the current frame. Move it between two keys")


def join_poses(keying: Keying, on_floor: bool) -> Outcome:
    """Make an arc of each target's way from its pose at the first frame to its pose at the last.

    With `on_floor` it is a tumble, if one leads there.
    """
    targets = keying.items
    first_level, *later_levels = keying.order.levels
    # A target with no keys of its own just rides on the one that moves it.
    later = [row for level in later_levels for row in level if actions.transform_curves(targets[row])]
    in_order = [targets[row] for row in (*first_level, *later)]
    return for_each(in_order, partial(_join_and_check, keying, on_floor), keying.edits)


def _join_and_check(keying: Keying, on_floor: bool, item: Item, space: ChannelSpace) -> bool:
    """Join the target's poses at the two ends of the range. Return True, which has `for_each` count the target.

    Raise `PivotError` if a constraint keeps the target from following its new keys.
    """
    first, last = keying.times[[0, -1]].tolist()
    target = TargetArcs(item, space, keying.edits, keying.dependencies)
    if not keying.dependencies.overrulers(item):
        _join_or_renew(target, first, last, on_floor)
        return True

    keying.edits.publish()
    old = keying.timeline.poses(keying.times, [item])
    _join_or_renew(target, first, last, on_floor)
    keying.edits.publish()
    new = keying.timeline.poses(keying.times, [item])

    # Where the new channel values would put the target in the world if nothing overruled them.
    position = old.position + times(old.location_space, new.values[:, LOCATION] - old.values[:, LOCATION])
    wanted = compose(old.rotation_space @ new.rotation * new.scale[:, None], position)
    is_exact = error(new.world, wanted, abs(position).max(-1)) <= 1
    if not is_exact.all():
        raise PivotError(obstacles.overruled(item, keying.dependencies))
    return True


def _join_or_renew(target: TargetArcs, first: float, last: float, on_floor: bool) -> None:
    """Make an arc of the target's way from its pose at one frame to its pose at another.

    Its other arcs are refitted too. If that would change the user's keys, those arcs end instead.
    """
    try:
        with target.attempt():
            _join(target, first, last, on_floor)
    except KeysWouldChangeError:
        if target.record is None:
            raise
        target.record = None  # so that the keys of its other arcs are read as plain ones
        _join(target, first, last, on_floor)
        target.edits.warn(target.item, "its other arcs no longer fitted their keys, so they are plain keys now")


def _join(target: TargetArcs, first: float, last: float, on_floor: bool) -> None:
    """Write arcs about one hinge between the two frames, one for each stretch there.

    Poses in between that are off the way are brought on to it. Raise `PivotError` if nothing turns, or if the user's
    keys outside the frames would play otherwise.
    """
    target.tidy_keys()
    target.ensure_angle_curve()
    users_keys = UsersKeys.of(target.curves, target.space, target.ownership())
    motion = target.read()
    if target.record is None:
        motion = pose_keys.without_generated_poses(motion, target.curves, first, last)
    first, last = (_nearest_pose_frame(motion, frame) for frame in (first, last))
    for frame in (first, last):
        motion = _cut_at(motion, frame, target)

    first_index, last_index = motion.index_at(first), motion.index_at(last)
    part = motion.only(range(first_index, last_index + 1))
    whole = _arc_over_all(part, target, on_floor)  # its hinge is the one for all the stretches
    arcs = [_arc_of_stretch(part, index, whole, target) for index in range(len(part.poses) - 1)]
    if not any(arcs):
        raise PivotError("there is no rotation between its two poses, so they have no pivot. Use Animate")
    poses = part.poses
    if whole is not None:
        poses, arcs = _brought_on_to_arc(poses, arcs, whole.hinge, target.space)

    stretches = [old if arc is None else Stretch(arc) for arc, old in zip(arcs, part.stretches)]
    motion = motion.spliced(slice(first_index, last_index), poses[:-1], stretches)
    target.writer().write(motion)
    users_keys.outside(first, last).check(target.curves, motion)


def _nearest_pose_frame(motion: Motion, frame: float) -> float:
    """Return the frame of the nearest pose within half a frame of this one, or else the frame itself."""
    near = (pose.frame for pose in motion.poses if abs(pose.frame - frame) <= _NEAR_FRAME)
    return min(near, key=lambda pose_frame: abs(pose_frame - frame), default=frame)


def _cut_at(motion: Motion, frame: float, target: TargetArcs) -> Motion:
    """Return the motion with a pose on this frame. The curves that time it there get a key, and play as they did."""
    if motion.index_at(frame) is not None:
        return motion
    curves = target.curves
    motion = with_pose_at(motion, frame, curves, target.space)
    is_in_arc = motion.is_on_arc(motion.index_at(frame))
    # Within an arc, the angle curve has the timing. On a plain stretch, each curve has its own.
    timing_channels = [motion.angle_channel] if is_in_arc else CHANNELS
    moving = [channel for channel in timing_channels if not keys.is_still(curves.keys[channel])]
    cause = curve_obstacles.cause(target.item, moving, in_own_time=is_in_arc)
    if cause:
        raise PivotError(cause)

    for channel in moving:
        if is_in_arc:
            cut_keys = motion.angle_keys()
        else:
            cut_keys = splicing.with_key_at(curves.keys[channel], curves.curves[channel], frame)
        target.edits.set_keys(target.item, channel, cut_keys)  # which frees the automatic handles that would move
        curves.read_again(channel)
    if not (is_in_arc and moving):
        return motion
    angle_keys = curves.keys[motion.angle_channel]
    return with_freed_handles_following(motion, angle_keys).with_angle_keys(angle_keys)


def _arc_over_all(part: Motion, target: TargetArcs, on_floor: bool) -> Arc | None:
    """Return the arc that the first and the last pose imply. A tumble comes first, if it had any or is `on_floor`.

    Return None if they have the same rotation, or are already the two ends of one arc, which is then kept.
    """
    if len(part.poses) == 2 and part.is_arc[0]:
        return None
    space = target.space
    start, end = part.poses[0].values, part.poses[-1].values
    implied = space.implied_arc(start, end)

    recorded = target.entry.record.motion.hinges if target.entry.record else ()
    floors = [hinge for hinge in recorded if hinge.floor is not None]
    if on_floor and implied is not None:
        with suppress(PivotError):  # the axis is not level, or the target has no shape
            floors.insert(0, Tumbler(target.item, space).hinge_along(implied.hinge.axis, start))
    for hinge in floors:
        tumble = space.arc_about(hinge, start, end, 0.0)
        if abs(tumble.angle) > EXACT and space.fits(tumble, start, end):
            return tumble
    if floors and implied is not None:
        target.edits.warn(target.item, _NO_TUMBLE)
    return implied


def _arc_of_stretch(part: Motion, index: int, whole: Arc | None, target: TargetArcs) -> Arc | None:
    """Return the arc for the stretch of `part` at this index, or None if it has no hinge to turn about.

    `whole` is the arc over all of `part`, if there is one, and gives the hinge. Without it, the stretch's own two poses
    do. An arc that the stretch has already is kept, unless `whole` has another hinge.
    """
    space = target.space
    start, end = part.poses[index : index + 2]
    old_arc = part.arc_after(index)
    if old_arc is not None and (whole is None or old_arc.hinge.direction_along(whole.hinge)):
        return old_arc
    guide = whole or space.implied_arc(start.values, end.values)
    if guide is None:
        return None
    # The poses alone cannot tell 270° from -90°, but the way that the keys turn can.
    if space.turning_channel(guide.hinge, start.values, end.values):
        swept = space.angle_in_numbers(guide.hinge, start.values, end.values)
    else:
        swept = _swept_angle(guide.hinge, start.frame, end.frame, target.curves, space)
    return space.arc_about(guide.hinge, start.values, end.values, swept)


def _swept_angle(hinge: Hinge, first: float, last: float, curves: TargetCurves, space: ChannelSpace) -> float:
    """Return how far the keys turn about the hinge between two frames, whole turns and all."""
    count = min(2 * ceil(last - first), _MOST_SAMPLES) + 1
    values = curves.played(np.linspace(first, last, count), space)
    return float(space.angles_between(hinge, values[:-1], values[1:]).sum())


def _brought_on_to_arc(
    poses: Sequence[KeyedPose], arcs: list[Arc], hinge: Hinge, space: ChannelSpace
) -> tuple[Sequence[KeyedPose], list[Arc]]:
    """Return the poses and the arcs between them, all on the hinge that joins the first pose to the last.

    If each arc leads to its next pose already, nothing changes. Otherwise the poses in between are moved on to the one
    arc from the first to the last, each at the angle that it has reached.
    """
    if all(space.fits(arc, start.values, end.values, sliding=True) for arc, (start, end) in zip(arcs, pairwise(poses))):
        return poses, arcs
    first, *between, last = poses
    angles: Angles = np.cumsum([0, *(arc.angle * arc.hinge.direction_along(hinge) for arc in arcs)])
    whole = space.arc_about(hinge, first.values, last.values, float(angles[-1]))
    angles[-1] = whole.angle
    on_arc = space.trace(whole, first.values, last.values, angles)

    moved = [
        replace(pose, values=np.where(abs(values - pose.values) > _ROUNDING, values, pose.values))
        for pose, values in zip(between, on_arc[1:])
    ]
    return [first, *moved, last], [Arc(hinge, rise) for rise in np.diff(angles).tolist()]
