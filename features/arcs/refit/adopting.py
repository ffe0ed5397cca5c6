"""Arcs that the record does not know: keys that were pasted, or moved up or down, or that have lost their record.

Such keys are taken for arcs only if they play as arcs, so the new arcs play as they did.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ....animation import keys
from ....animation.keys import Keys
from ....core.arrays import ROTATION_CHANNELS, Angles, ChannelValues, Frames, Mask
from ....core.errors import PivotError
from ....core.rotations import largest, length, unit
from ....core.tolerances import EXACT, EXACT_PER_UNIT, HALF_FRAME_FACTOR
from ....scene.naming import PIVOT_ANGLE
from ..arc import Arc, Hinge
from ..channel_space import ChannelSpace
from ..easing import fitted_ease
from ..motion import KeyedPose, Motion, Stretch
from ..record import ownership
from ..record.contents import ArcRecord
from ..record.ownership import Ownership
from ..target_curves import TargetCurves
from ..tumbles import Tumbler
from ..writing.angle_handles import arc_spans, has_thirds
from ..writing.inner_keys import sample_frames
from . import pose_keys
from .holds import with_holds

_ON_ARC = HALF_FRAME_FACTOR * EXACT  # in radians, and of the radius: how nearly fitted keys play their arc anywhere
_ON_EASE = _ON_ARC / 2  # in radians. The keys that are fitted to a new ease use up the other half


@dataclass(frozen=True)
class _PlayedArc:
    """An arc that a stretch of the curves was found to play."""

    arc: Arc
    frames: Frames
    angles: Angles  # how far it has turned at each of the frames


def unknown_frames(curves: TargetCurves, ownerships: list[Ownership]) -> Frames:
    """Return the frames between the poses that have a generated key which is not ours."""
    unknown = [
        found[(found["type"] == keys.GENERATED) & ~whose.is_ours] for found, whose in zip(curves.keys, ownerships)
    ]
    frames = np.concatenate(list(map(keys.frames_of, unknown)))
    return frames[keys.index_of(curves.pose_frames(), frames) < 0] if len(frames) else frames


def has_generated_keys(curves: TargetCurves) -> bool:
    """Return whether a target with no record has generated keys between its poses."""
    return len(unknown_frames(curves, ownership.of_channels(curves, None))) > 0


def left_over_keys(curves: TargetCurves, channel: int, whose: Ownership, unknown: Frames) -> Mask:
    """Return which keys of a channel are our inner keys in a stretch that was pasted over, as Mix leaves them.

    `whose` is the ownership of that channel's keys, and `unknown` has the frames of the pasted generated keys.
    """
    found = curves.keys[channel]
    pose_frames = curves.pose_frames()
    stretch_of_each_key = pose_frames.searchsorted(keys.frames_of(found))
    is_pasted_over = np.isin(stretch_of_each_key, pose_frames.searchsorted(unknown))
    return is_pasted_over & whose.is_inner


def may_have_short_arcs(curves: TargetCurves, record: ArcRecord | None, ownerships: list[Ownership]) -> bool:
    """Return whether arcs that need no inner keys may have been pasted over the recorded ones.

    The sign is that no inner key is left, and that a key which is not ours has a free handle, as a refit leaves one.
    """
    if record is None or ownership.has_inner_keys(curves, record):
        return False
    return any(
        (keys.have_free_handle(curves.keys[each]) & ~ownerships[each].is_ours).any() for each in record.written_curves
    )


def read(curves: TargetCurves, space: ChannelSpace, record: ArcRecord | None) -> Motion | None:
    """Return the poses and the arcs that the curves play, going by their shape. Return None if they are not arcs.

    Each stretch that has generated keys must play as one arc.
    With no generated keys, each stretch that moves must be an arc, and an angle curve must time them.
    The `record` only suggests further stretches to try.
    """
    every_key = pose_keys.read_plain(curves, space)
    motion = pose_keys.without_generated_poses(every_key, curves, -np.inf, np.inf)
    inner_frames = every_key.frames[keys.index_of(motion.frames, every_key.frames) < 0]
    with_inner_keys = set((motion.frames.searchsorted(inner_frames) - 1).tolist())
    ends = dict(enumerate(pairwise(motion.poses)))  # the two poses of each stretch, by its index
    must_be_arcs = with_inner_keys or {index for index, (start, end) in ends.items() if any(start.values != end.values)}
    if not must_be_arcs:
        return None
    if not must_be_arcs <= set(ends):  # a generated key lies before the first pose or after the last
        return None

    likely = [index for index in ends if index in must_be_arcs or _was_arc(*ends[index], record)]
    tumbler = Tumbler(curves.item, space)
    played_arcs = {index: played for index in likely if (played := _played_arc(*ends[index], curves, tumbler))}
    if not must_be_arcs <= set(played_arcs):
        return None

    angle_channel = _angle_channel(played_arcs, motion, curves, space)
    stretches = {index: timed for index in played_arcs if (timed := _timed(played_arcs[index], curves, angle_channel))}
    has_untimed_arc = any(stretch.ease for stretch in stretches.values())  # it has an ease only if no curve times it
    if not must_be_arcs <= set(stretches) or (has_untimed_arc and not with_inner_keys):
        return None

    motion = motion.with_stretches(stretches)
    if angle_channel is not None:
        motion = _following_timing(motion, curves.keys[angle_channel])
    if angle_channel == PIVOT_ANGLE:
        motion = replace(motion, angle_channel=PIVOT_ANGLE).with_angle_keys(curves.keys[PIVOT_ANGLE])
    return with_holds(motion, curves, space)


def _following_timing(motion: Motion, angle_keys: Keys) -> Motion:
    """Return the adopted motion, in which a pose follows the timing if its angle key's handles look like ours.

    Those that the add-on shapes are a third of their arc long. `angle_keys` are all the keys of the angle curve.
    """
    places = keys.index_of(keys.frames_of(angle_keys), motion.frames).tolist()
    following = {}
    for index, place in enumerate(places):
        if place >= 0 and motion.is_on_arc(index) and has_thirds(angle_keys[place], arc_spans(index, motion)):
            following[index] = replace(motion.poses[index], follows_timing=True)
    return motion.with_poses(following)


def _was_arc(start: KeyedPose, end: KeyedPose, record: ArcRecord | None) -> bool:
    """Return whether the record has an arc between these frames. A short one needs no inner keys."""
    old_arcs = record.motion.arcs() if record else ()
    return any((old_start.frame, old_end.frame) == (start.frame, end.frame) for old_start, old_end, _ in old_arcs)


def _played_arc(start: KeyedPose, end: KeyedPose, curves: TargetCurves, tumbler: Tumbler) -> _PlayedArc | None:
    """Return the arc that the curves keep to from one pose to the next, with its whole turns, if there is one."""
    frames = sample_frames(start.frame, end.frame)
    played = curves.played(frames, tumbler.space)
    arcs = (_arc_about(hinge, start, end, frames, played, tumbler.space) for hinge in _hinges_to_try(played, tumbler))
    return next(filter(None, arcs), None)


def _hinges_to_try(played: ChannelValues, tumbler: Tumbler) -> Iterator[Hinge]:
    """Yield the hinge that these values could turn about, and then the floor that they could roll on."""
    hinge = _likely_hinge(played, tumbler.space)
    if hinge is not None:
        yield hinge
        with suppress(PivotError):  # the axis is not level, or the target has no shape
            yield tumbler.hinge_along(hinge.axis, played[0])


def _arc_about(
    hinge: Hinge, start: KeyedPose, end: KeyedPose, frames: Frames, played: ChannelValues, space: ChannelSpace
) -> _PlayedArc | None:
    """Return the arc about the hinge, if the values that are `played` at these frames keep to it."""
    angles = np.append(0, space.angles_between(hinge, played[:-1], played[1:]).cumsum())
    arc = space.arc_about(hinge, start.values, end.values, float(angles[-1]))

    on_arc = space.trace(arc, start.values, end.values, angles)
    radius = max(space.radius(hinge, start.values), space.least_radius)
    rotation_miss = largest(space.rotation(on_arc) - space.rotation(played)).max()
    position_miss = abs(space.position(on_arc) - space.position(played)).max()
    position_tolerance = _ON_ARC * radius + EXACT_PER_UNIT * abs(space.position(played)).max()
    return _PlayedArc(arc, frames, angles) if rotation_miss <= _ON_ARC and position_miss <= position_tolerance else None


def _likely_hinge(played: ChannelValues, space: ChannelSpace) -> Hinge | None:
    """Return the only hinge that these values could turn about. It is for the caller to check that they do."""
    rotations = space.rotation(played)
    turned = largest(rotations - rotations[0])  # how much each rotation differs from the first
    if turned.max() < EXACT:  # the target keeps its orientation, so only its path can tell
        return _hinge_of_circle(space.position(played))

    # The first and the last values are poses, and so are exact. But after nearly a whole turn they are too alike
    # to show the hinge, and the values that have turned furthest are used instead.
    is_end_telling = turned[-1] > turned.max() / 2
    implied = space.implied_arc(played[0], played[-1] if is_end_telling else played[turned.argmax()])
    return None if implied is None else implied.hinge


def _hinge_of_circle(positions: ChannelValues) -> Hinge | None:
    """Return the hinge of the circle that these positions lie on, for a target that keeps its orientation.

    The circle goes through the first position, the one furthest from it, and the one furthest aside from those two.
    Return None if the positions lie on a straight line.
    """
    steps = positions - positions[0]
    furthest = steps[length(steps).argmax()]
    normals = np.cross(furthest, steps)
    index = length(normals).argmax()
    normal, aside = normals[index], steps[index]
    if length(normal) <= _ON_ARC * length(furthest) ** 2:
        return None
    # This is the formula for the circumcentre of a triangle, from one of its corners.
    to_centre = np.cross((furthest @ furthest) * aside - (aside @ aside) * furthest, normal) / (2 * normal @ normal)
    return Hinge(positions[0] + to_centre, unit(normal), keep_orientation=True)


def _angle_channel(
    played_arcs: dict[int, _PlayedArc], motion: Motion, curves: TargetCurves, space: ChannelSpace
) -> int | None:
    """Return the channel to use as the angle curve of the `played_arcs`, which are by the index of their stretch.

    That is the Pivot Angle if it times any of them, or else the one Euler channel that turns in them all, or None.
    """
    if any(_direction_of(PIVOT_ANGLE, played, curves) for played in played_arcs.values()):
        return PIVOT_ANGLE
    turning = set()  # the channel of each arc, or None for an arc that no single channel turns
    for index, played in played_arcs.items():
        start, end = motion.poses[index : index + 2]
        channel_and_direction = space.turning_channel(played.arc.hinge, start.values, end.values)
        turning.add(channel_and_direction and channel_and_direction[0])
    return turning.pop() if len(turning) == 1 and turning <= set(ROTATION_CHANNELS) else None


def _timed(played: _PlayedArc, curves: TargetCurves, angle_channel: int | None) -> Stretch | None:
    """Return the stretch for a played arc, with the timing that it plays with now.

    If the angle curve has that timing, the arc's angle is counted in the same direction as that curve's.
    Otherwise the stretch gets an ease that has it. Return None if no ease comes near enough.
    """
    direction = 0 if angle_channel is None else _direction_of(angle_channel, played, curves)
    if direction:
        return Stretch(played.arc if direction > 0 else played.arc.flipped())
    ease = fitted_ease(played.frames, played.angles, _ON_EASE)
    return None if ease is None else Stretch(played.arc, ease)


def _direction_of(channel: int, played: _PlayedArc, curves: TargetCurves) -> int:
    """Return 1 or -1 if one segment of the channel's curve plays the arc's angles or their negatives, and else 0."""
    first, last = keys.index_of(keys.frames_of(curves.keys[channel]), played.frames[[0, -1]])
    if first < 0 or last != first + 1:
        return 0
    values = keys.evaluate(curves.curves[channel], played.frames)
    rises = values - values[0]
    return next((direction for direction in (1, -1) if abs(direction * rises - played.angles).max() <= _ON_ARC), 0)
