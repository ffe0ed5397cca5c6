"""Arcs that the record does not know: keys that were pasted, or moved up or down, or that have lost their record.

Such keys are taken for arcs only if they play as arcs, so the new arcs play as they did.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ....animation import keys
from ....core.arrays import CHANNELS, ROTATION_CHANNELS, Angles, ChannelValues, Frames, Mask
from ....core.rotations import largest, length, unit
from ....core.tolerances import EXACT, EXACT_PER_UNIT, HALF_FRAME_FACTOR
from ....scene.naming import PIVOT_ANGLE
from ..arc import Arc, Hinge
from ..channel_space import ChannelSpace
from ..easing import fitted_ease, take_on_thirds
from ..motion import Ease, KeyedPose, Motion
from ..record import ownership
from ..record.contents import ArcRecord
from ..target_curves import TargetCurves
from ..writing.inner_keys import sample_frames
from . import pose_keys
from .holds import join_holds

_ON_ARC = HALF_FRAME_FACTOR * EXACT  # in radians, and of the radius: how nearly fitted keys play their arc anywhere


@dataclass(frozen=True)
class _PlayedArc:
    """An arc that a stretch of the curves was found to play."""

    arc: Arc
    frames: Frames
    angles: Angles  # how far it has turned at each of the frames


def unknown_frames(curves: TargetCurves, record: ArcRecord | None) -> Frames:
    """Return the frames between the poses that have a generated key which is not ours."""
    unknown = []
    for channel in CHANNELS:
        found = curves.keys[channel]
        is_generated = found["type"] == keys.GENERATED
        if is_generated.any():
            unknown.append(keys.frames_of(found[is_generated & ~ownership.our_keys(found, channel, record)]))
    frames = np.concatenate([np.empty(0), *unknown])
    return frames[keys.index_of(curves.pose_frames(), frames) < 0] if len(frames) else frames


def left_over_keys(curves: TargetCurves, channel: int, record: ArcRecord | None, unknown: Frames) -> Mask:
    """Return our inner keys in the stretches that have unknown ones. Pasting with Mix leaves them among those."""
    found = curves.keys[channel]
    pose_frames = curves.pose_frames()
    is_pasted_over = np.isin(pose_frames.searchsorted(keys.frames_of(found)), pose_frames.searchsorted(unknown))
    return is_pasted_over & ownership.inner_keys(found, channel, record)


def may_have_short_arcs(curves: TargetCurves, record: ArcRecord | None) -> bool:
    """Return whether arcs that need no inner keys may have been pasted over the recorded ones."""
    if record is None or pose_keys.has_inner_keys(curves, record):
        return False
    for channel in record.written:
        found = curves.keys[channel]
        if (keys.have_free_handle(found) & ~ownership.our_keys(found, channel, record)).any():
            return True
    return False


def read(curves: TargetCurves, space: ChannelSpace, record: ArcRecord | None) -> Motion | None:
    """Return the motion that the curves play, if each generated key lies on one arc between its two poses.

    With no generated keys, each stretch that moves must be an arc, and an angle curve must time them.
    """
    motion = pose_keys.read_plain(curves, space)
    every_frame = motion.frames
    pose_keys.drop_generated_poses(motion, curves, -np.inf, np.inf)
    inner_frames = every_frame[keys.index_of(motion.frames, every_frame) < 0]
    with_inner_keys = set((motion.frames.searchsorted(inner_frames) - 1).tolist())
    stretches = dict(enumerate(pairwise(motion.poses)))
    needed = with_inner_keys or {index for index, (start, end) in stretches.items() if any(start.values != end.values)}
    if not needed or not needed <= set(stretches):
        return None

    played_arcs = {}
    for index, (start, end) in stretches.items():
        if index in needed or _was_arc(start, end, record):
            played = _played_arc(start, end, curves, space)
            if played is not None:
                played_arcs[index] = played
    if not needed <= set(played_arcs):
        return None

    angle_channel = _angle_channel(played_arcs, motion, curves, space)
    for index, played in played_arcs.items():
        timed = _timed(played, curves, angle_channel)
        if timed is not None:
            motion.poses[index].arc, motion.poses[index].ease = timed
        elif index in needed:
            return None
    if not with_inner_keys and any(pose.ease for pose in motion.poses):
        return None

    if angle_channel is not None:
        take_on_thirds(curves.keys[angle_channel], motion.poses)
    if angle_channel == PIVOT_ANGLE:
        motion.angle_channel = PIVOT_ANGLE
        motion.take_angle_keys(curves.keys[PIVOT_ANGLE].copy())
    join_holds(motion, curves, space)
    return motion


def _was_arc(start: KeyedPose, end: KeyedPose, record: ArcRecord | None) -> bool:
    """Return whether the record has an arc between these frames. A short one needs no inner keys."""
    old_arcs = record.motion.arcs() if record else ()
    return any((old_start.frame, old_end.frame) == (start.frame, end.frame) for old_start, old_end in old_arcs)


def _played_arc(start: KeyedPose, end: KeyedPose, curves: TargetCurves, space: ChannelSpace) -> _PlayedArc | None:
    """Return the arc that the curves keep to from one pose to the next, with its whole turns, if there is one."""
    frames = sample_frames(start.frame, end.frame)
    played = curves.played(frames, space)
    hinge = _likely_hinge(played, space)
    if hinge is None:
        return None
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
    turned = largest(rotations - rotations[0])
    if turned.max() < EXACT:
        return _hinge_of_circle(space.position(played))

    # The two poses are exact, but near a whole turn they tell little.
    is_end_telling = turned[-1] > turned.max() / 2
    implied = space.implied_arc(played[0], played[-1] if is_end_telling else played[turned.argmax()])
    return None if implied is None else implied.hinge


def _hinge_of_circle(positions: ChannelValues) -> Hinge | None:
    """Return the hinge of a target that keeps its orientation, from three positions that are far apart."""
    steps = positions - positions[0]
    furthest = steps[length(steps).argmax()]
    normals = np.cross(furthest, steps)
    index = length(normals).argmax()
    normal, aside = normals[index], steps[index]
    if length(normal) <= _ON_ARC * length(furthest) ** 2:
        return None
    to_centre = np.cross((furthest @ furthest) * aside - (aside @ aside) * furthest, normal) / (2 * normal @ normal)
    return Hinge(positions[0] + to_centre, unit(normal), keep_orientation=True)


def _angle_channel(
    played_arcs: dict[int, _PlayedArc], motion: Motion, curves: TargetCurves, space: ChannelSpace
) -> int | None:
    """Return the Pivot Angle if it times any of the arcs, or else an Euler channel that makes them all."""
    if any(_direction_of(PIVOT_ANGLE, played, curves) for played in played_arcs.values()):
        return PIVOT_ANGLE
    turning = set()
    for index, played in played_arcs.items():
        start, end = motion.poses[index : index + 2]
        channel_and_direction = space.turning_channel(played.arc.hinge, start.values, end.values)
        turning.add(channel_and_direction and channel_and_direction[0])
    return turning.pop() if len(turning) == 1 and turning <= set(ROTATION_CHANNELS) else None


def _timed(played: _PlayedArc, curves: TargetCurves, angle_channel: int | None) -> tuple[Arc, Ease | None] | None:
    """Return the arc as the angle curve counts it. If that does not time it, add an ease that does, if one can."""
    direction = 0 if angle_channel is None else _direction_of(angle_channel, played, curves)
    if direction:
        return played.arc if direction > 0 else played.arc.flipped(), None
    ease = fitted_ease(played.frames, played.angles, _ON_ARC / 2)
    return None if ease is None else (played.arc, ease)


def _direction_of(channel: int, played: _PlayedArc, curves: TargetCurves) -> int:
    """Return 1 or -1 if one segment of the channel's curve plays the arc's angles or their negatives, and else 0."""
    first, last = keys.index_of(keys.frames_of(curves.keys[channel]), played.frames[[0, -1]])
    if first < 0 or last != first + 1:
        return 0
    values = keys.evaluate(curves.curves[channel], played.frames)
    rises = values - values[0]
    return next((direction for direction in (1, -1) if abs(direction * rises - played.angles).max() <= _ON_ARC), 0)
