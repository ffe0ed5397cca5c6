"""What the record of arcs tells of a target that has been put elsewhere, scaled, or given another origin."""

from collections.abc import Iterable
from dataclasses import replace
from math import floor

import numpy as np

from ....animation import keys
from ....animation.keys import Keys
from ....core.arrays import LOCATION, LOCATION_CHANNELS, ChannelValues, Floats, Points, Vectors
from ....core.hinge_angles import axis_in_rotation
from ....core.rotations import length, mapped_axis
from ....core.tolerances import EXACT
from ....pivots.saved import Saved
from ..arc import Hinge
from ..channel_space import ChannelSpace
from ..motion import Motion
from ..record.contents import ArcRecord, Size
from ..refit.target_arcs import TargetArcs
from ..target_curves import TargetCurves
from ..writing.writer import Writer
from .hinges import rehinge

_SAME_POINT = 10 * EXACT
_STILL = EXACT / 2  # of the least radius: a location that changes by less over a whole motion needs no keys


def put_back_unkeyed(target: TargetArcs, channels: Iterable[int]) -> ChannelValues:
    """Give those of these channels that have no keys the values that they had when the arcs were written.

    Moving a target changes such a channel for every frame, while the others snap back. Return the values it then has.
    """
    values = target.space.pose.values[0].copy()
    for channel in channels if target.record else ():
        recorded = target.record.pose_values[0, channel]
        if target.curves.curves[channel] is None and np.float32(recorded) != values[channel]:
            values[channel] = recorded
            target.edits.set_value(target.item, channel, recorded)
    return values


def take_back_set_origin(target: TargetArcs, origin: Points) -> None:
    """Give the location channels that have no keys the values that they had before Set Origin left this point.

    Those are the recorded ones, if Set Origin at some frame explains the difference. Otherwise the target has been
    moved too, and it stays where it stands.
    """
    space = target.space
    standing = space.pose.values[0]
    unkeyed = [channel for channel in LOCATION_CHANNELS if target.curves.curves[channel] is None]
    frames = target.record.motion.frames
    poses = np.vstack([standing, target.curves.played(np.arange(floor(frames[0]), frames[-1] + 1), space)])
    steps = space.rotation(poses) @ (space.pose.scale[0] * origin) @ np.linalg.pinv(space.basis).T
    before = (standing[LOCATION] + steps)[:, unkeyed]
    recorded = target.record.pose_values[0, unkeyed]
    is_explained = (abs(before - recorded) < _SAME_POINT).all(1).any()
    for channel, value in zip(unkeyed, recorded if is_explained else before[0]):
        target.edits.set_value(target.item, channel, value)


def scale_when_keyed(target: TargetArcs) -> Vectors | None:
    """Return the scale that the arcs were written for, or None if that is not known."""
    size = target.record and target.record.size
    return size.scale_in_terms_of(Size.of(target.item, target.space.pose.scale[0])) if size else None


def scale_hinges(target: TargetArcs, ratios: Vectors) -> None:
    """Keep the hinges on the target's geometry, whose scale has changed by these ratios. A mirror reverses them."""
    space = target.space
    rotation, position = space.rotation(space.pose.values[0]), space.position(space.pose.values[0])

    motion = target.read()
    first_rotation = space.rotation(motion.poses[0].values)
    mirror = first_rotation @ np.diag(np.sign(ratios)) @ first_rotation.T

    def scaled(hinge: Hinge) -> Hinge:
        if hinge.floor is not None:  # which is not on the target, and so is only mirrored along with the first pose
            floor = replace(hinge.floor, up=mirror @ hinge.floor.up)
            return replace(hinge, axis=mapped_axis(mirror, hinge.axis), floor=floor)
        point = position + rotation @ (ratios * (rotation.T @ (hinge.point - position)))
        return replace(hinge, point=point, axis=rotation @ axis_in_rotation(rotation.T @ hinge.axis, ratios))

    rehinge(target, motion, scaled)


def origin_when_keyed(record: ArcRecord, curves: TargetCurves, space: ChannelSpace, pivot: Saved) -> Points | None:
    """Return where in its own space the target's origin was when it was keyed, if Set Origin has displaced its keys.

    It has if an arc turns about where the saved hinge was before its origin moved, and no longer plays there.
    """
    scale = space.pose.scale[0]
    for start, end, arc in record.motion.arcs():
        rotation, position = space.rotation(start.values), space.position(start.values)
        for origin in np.reshape(pivot.former_origins, (-1, 3)):
            hinge_then = position + rotation @ (scale * (pivot.point - origin))
            hinge_now = position + rotation @ (scale * pivot.point)
            is_very_point = length(hinge_then - arc.hinge.point) < _SAME_POINT
            has_left_line = arc.hinge.passes_through(hinge_then) and not arc.hinge.passes_through(hinge_now)
            if not (is_very_point or has_left_line):
                continue
            played = curves.played(np.array([start.frame, end.frame]), space)
            old_origins = space.position(played) + space.rotation(played) @ (scale * origin)
            if abs(old_origins - space.position(np.array([start.values, end.values]))).max() > _SAME_POINT:
                return origin
    return None


def drop_still_location(target: TargetArcs) -> None:
    """Remove the location curves if all of them only hold a value, as when the origin lies on the one hinge."""
    found = {channel: target.curves.keys[channel] for channel in LOCATION_CHANNELS if target.curves.curves[channel]}
    if not found or not all(len(each) for each in found.values()):
        return
    motion = target.read() if target.record else None
    tolerance = _STILL * target.space.least_radius
    if any(np.ptp(_heights_off_arcs(each, motion)) > tolerance for each in found.values()):
        return
    if motion and not _turns_about_origin(motion, target.space):
        return

    location = target.space.pose.values[0, LOCATION].copy()
    for channel, channel_keys in found.items():
        location[channel] = keys.values_of(channel_keys)[0]
        target.edits.remove_curve(target.item, channel, location[channel])
        target.curves.forget(channel)
    if motion is None:
        return

    # The hinges go exactly through the origin, so that no rounding calls for location keys again.
    poses = [replace(pose, values=np.concatenate([location, pose.values[LOCATION.stop :]])) for pose in motion.poses]
    position = target.space.position(poses[0].values)
    on_origin = {
        index: replace(stretch, arc=replace(stretch.arc, hinge=replace(stretch.arc.hinge, point=position)), digest=None)
        for index, stretch in enumerate(motion.stretches)
        if stretch.arc is not None
    }
    motion = replace(motion, poses=poses, hinges=()).with_stretches(on_origin)
    writer = Writer(target.curves, target.space, target.entry.without_record(), target.edits, target.dependencies)
    writer.write(motion, keep_shape=True)


def _turns_about_origin(motion: Motion, space: ChannelSpace) -> bool:
    return all(arc.hinge.passes_through(space.position(start.values)) for start, _, arc in motion.arcs())


def _heights_off_arcs(channel_keys: Keys, motion: Motion | None) -> Floats:
    """Return the heights of the keys and of the handles between them, less those that carry an arc's fitting error."""
    points = np.concatenate([channel_keys["handle_left"][1:], channel_keys["co"], channel_keys["handle_right"][:-1]])
    frames, heights = points.T
    is_fitted = np.zeros(len(points), bool)
    for start, end, _ in motion.arcs() if motion else ():
        is_fitted |= (start.frame < frames) & (frames < end.frame)
    return heights[~is_fitted]
