"""Giving arcs another hinge. The first pose, the angles and the timing stay, and the later poses follow.

A hinge is handed in and out where it is on the target as that stands now, whether it is open or shut.
"""

from collections.abc import Callable
from dataclasses import replace
from math import ceil

import numpy as np

from ....animation import keys
from ....core import channels
from ....core.arrays import LOCATION, ROTATION, ChannelValues, Frames
from ....core.errors import PivotError
from ....core.rotations import largest, unit
from ....core.tolerances import EXACT, EXACT_PER_UNIT, HALF_FRAME_FACTOR, PARALLEL, SAME_VALUE
from ....scene.naming import PIVOT_ANGLE
from ..arc import Arc, Floor, Hinge
from ..channel_space import ChannelSpace
from ..motion import Edit, KeyedPose, Motion, Stretch
from ..refit.target_arcs import TargetArcs
from ..tumbles import Tumbler

HingeMap = Callable[[Hinge], Hinge]  # gives the hinge that is to take the place of another

_SAME_MOTION = HALF_FRAME_FACTOR * EXACT  # in radians and of the radius, between the keys and what they are to play

_HINGE_AFTER_TUMBLE = "its turn about a hinge after frame {:g} sets off from another pose, so it may leave the floor"
_SLIDE_ENDED = "it also slid after frame {:g}, and now only rolls there"


def in_use(motion: Motion, space: ChannelSpace, time: float) -> list[Hinge]:
    """Return the hinge of each arc that turns, the nearest to this time first. At a pose, the next arc comes first."""
    turning = [(start, end, arc) for start, end, arc in motion.arcs() if arc.angle != 0]
    turning.sort(key=lambda each: (max(each[0].frame - time, time - each[1].frame, 0), -each[0].frame))
    return [_on_target(arc.hinge, start.values, space.pose.values[0], space).as_given() for start, _, arc in turning]


def arcs_on_target(motion: Motion, space: ChannelSpace) -> list[Arc]:
    """Return the arcs that turn, each with its hinge where that is on the target now."""
    standing = space.pose.values[0]
    turning = ((start, arc) for start, _, arc in motion.arcs() if arc.angle != 0)
    return [replace(arc, hinge=_on_target(arc.hinge, start.values, standing, space)) for start, arc in turning]


def replace_hinge(target: TargetArcs, motion: Motion, old: Hinge, new: Hinge) -> Motion:
    """Put the arcs about the hinge `old` on the hinge `new`, and return the motion that the target then has.

    A new floor is that of the target's other tumbles too, and each of them then rolls without any slide that it had.
    """

    def moved(hinge: Hinge) -> Hinge:
        direction = hinge.direction_along(old)
        if not direction:
            return hinge if hinge.floor is None or new.floor is None else _on_floor_of(new, hinge)
        return new if direction > 0 else new.flipped()

    return rehinge(target, motion, moved, tumbles_may_slide=new.floor is None)


def rehinge(target: TargetArcs, motion: Motion, moved: HingeMap, tumbles_may_slide: bool = True) -> Motion:
    """Write the motion with each hinge `moved`, and return it. Raise `PivotError` unless it then plays as it should."""
    rebuilt = _rebuilt(target, motion, moved, tumbles_may_slide)
    frames, wanted = _wanted_values(target, motion, rebuilt)
    target.writer().write(_with_angle_curve(rebuilt, motion, target.space), keep_shape=True)
    _check_plays(target, rebuilt, frames, wanted)
    return rebuilt


def _on_floor_of(other: Hinge, hinge: Hinge) -> Hinge:
    """Return a tumble's hinge, laid flat on the floor of another."""
    up = other.floor.up
    if abs(hinge.axis @ up) >= PARALLEL:
        raise PivotError("another of its tumbles turns about the upright now, so it has no course. Key that again")
    return replace(hinge, axis=unit(hinge.axis - up * (hinge.axis @ up)), floor=replace(hinge.floor, up=up))


def _on_target(hinge: Hinge, old: ChannelValues, new: ChannelValues, space: ChannelSpace) -> Hinge:
    """Return where a hinge is once the target has gone from one pose to another. A Ferris wheel or a floor stays."""
    return hinge if hinge.keep_orientation or hinge.floor is not None else space.carried(hinge, old, new)


def _rebuilt(target: TargetArcs, motion: Motion, moved: HingeMap, tumbles_may_slide: bool) -> Motion:
    """Return the motion with new hinges, and with each pose where the stretch before it then leads.

    Each tumble gets the outline that the target's shape has now.
    """
    space = target.space
    tumbler = Tumbler(target.item, space)
    standing = space.pose.values[0]
    poses = [motion.poses[0]]
    stretches = []
    floors: tuple[Floor, Floor] | None = None  # of the last tumble, before and after
    for old_start, old_end, stretch in zip(motion.poses, motion.poses[1:], motion.stretches):
        start = poses[-1]
        if stretch.arc is None:
            values = _after_plain_keys(start, old_start, old_end, target)
            stretches.append(stretch)
        else:
            as_it_stands = moved(_on_target(stretch.arc.hinge, old_start.values, standing, space))
            arc = Arc(_on_target(as_it_stands, standing, start.values, space), stretch.arc.angle)
            if arc.is_tumble:
                arc = replace(arc, hinge=tumbler.with_present_shape(arc.hinge, start.values))
                floors = stretch.arc.hinge.floor or arc.hinge.floor, arc.hinge.floor
            elif floors is not None:
                arc = _after_tumble(arc, stretch.arc, floors, start, target)
            values = space.turned_values(arc.hinge, start.values, arc.angle)
            has_slide = not space.fits(stretch.arc, old_start.values, old_end.values)
            if has_slide and arc.is_tumble and not tumbles_may_slide:
                target.edits.warn(target.item, _SLIDE_ENDED.format(start.frame))
            elif has_slide:
                values = _with_slide(values, stretch.arc, old_start, old_end, space)
            stretches.append(Stretch(arc))
        # A channel that comes out as it was keeps its very number.
        values = np.where(abs(values - old_end.values) < SAME_VALUE, old_end.values, values)
        has_changed = (values != old_end.values).any()
        poses.append(replace(old_end, values=values, edit=Edit.VALUES) if has_changed else old_end)
    return replace(motion, poses=poses, stretches=[*stretches, motion.stretches[-1]], hinges=())


def _after_tumble(arc: Arc, old_arc: Arc, floors: tuple[Floor, Floor], start: KeyedPose, target: TargetArcs) -> Arc:
    """Return an arc about a hinge that follows a tumble. A spin about the upright stays one, whichever side is down."""
    old_floor, new_floor = floors
    rise = float(old_arc.hinge.axis @ old_floor.up)
    if abs(rise) >= PARALLEL:
        return replace(arc, hinge=replace(arc.hinge, axis=np.sign(rise) * new_floor.up))
    if arc.angle != 0 and start.has_new_values:
        target.edits.warn(target.item, _HINGE_AFTER_TUMBLE.format(start.frame))
    return arc


def _with_slide(
    turned: ChannelValues, old_arc: Arc, old_start: KeyedPose, old_end: KeyedPose, space: ChannelSpace
) -> ChannelValues:
    """Return the values at the end of a new arc, with whatever the old one did beside turning."""
    old_turned = space.turned_values(old_arc.hinge, old_start.values, old_arc.angle)
    old_to_new = space.rotation(turned) @ space.rotation(old_turned).T
    slide = old_to_new @ (space.position(old_end.values) - space.position(old_turned))
    rotation = channels.from_matrix(space.mode, old_to_new @ space.rotation(old_end.values), turned[ROTATION])
    return np.concatenate([turned[LOCATION] + np.linalg.solve(space.basis, slide), rotation])


def _after_plain_keys(start: KeyedPose, old_start: KeyedPose, old_end: KeyedPose, target: TargetArcs) -> ChannelValues:
    """Return the values at the end of a plain stretch. One that does not rotate goes along with its first pose."""
    change = start.values - old_start.values
    rotates = abs(old_end.values - old_start.values)[ROTATION].max() > EXACT
    if not rotates:
        return old_end.values + change
    if abs(change).max() > EXACT:
        target.edits.warn(
            target.item, f"its plain keys from frame {old_end.frame:g} on have no hinge, so they stay where they were"
        )
    return old_end.values


def _with_angle_curve(new: Motion, old: Motion, space: ChannelSpace) -> Motion:
    """Return the new motion with an angle curve that has the shape of the old one.

    An Euler channel can go on serving if it is as it was, or upside down. Otherwise the Pivot Angle takes its keys.
    """
    channel = old.angle_channel
    if channel == PIVOT_ANGLE:
        return new
    turning = {space.turning_channel(arc.hinge, start.values, end.values) for start, end, arc in new.arcs()}
    on_curve = [pose for pose in new.poses if pose.angle_key is not None]
    for direction in (1, -1):
        offsets = [pose.values[channel] - direction * pose.angle for pose in on_curve]
        if turning == {(channel, direction)} and np.ptp(offsets) < EXACT:
            angle_keys = old.angle_keys()
            for name in keys.POINTS:
                angle_keys[name][:, keys.VALUE] = offsets[0] + direction * angle_keys[name][:, keys.VALUE]
            return new.with_angle_keys(angle_keys)
    return replace(new, angle_channel=PIVOT_ANGLE)


def _wanted_values(target: TargetArcs, old: Motion, new: Motion) -> tuple[Frames, ChannelValues]:
    """Return frames, and the values that the new motion has there with the timing that the old keys play."""
    angle_curve = target.curves.curves[old.angle_channel]
    frames = [new.frames]
    values = [np.array([pose.values for pose in new.poses])]
    for start, end, arc in new.arcs():
        within = np.arange(ceil(start.frame + keys.SAME_KEY), end.frame - keys.SAME_KEY)
        if len(within):
            angles = keys.evaluate(angle_curve, within) - start.angle
            frames.append(within)
            values.append(target.space.trace(arc, start.values, end.values, angles))
    return np.concatenate(frames), np.concatenate(values)


def _check_plays(target: TargetArcs, motion: Motion, frames: Frames, wanted: ChannelValues) -> None:
    space = target.space
    played = target.curves.played(frames, space)
    radius = max(space.least_radius, *(space.radius(arc.hinge, start.values) for start, _, arc in motion.arcs()))
    tolerance = _SAME_MOTION * radius + EXACT_PER_UNIT * abs(wanted[:, LOCATION]).max()
    position_misses = abs(space.position(played) - space.position(wanted)).max(1) / tolerance
    rotation_misses = largest(space.rotation(played) - space.rotation(wanted)) / _SAME_MOTION
    misses = np.maximum(position_misses, rotation_misses)
    if not (misses <= 1).all():
        raise PivotError(
            f"on another hinge, its keys would not play as they should at frame {frames[misses.argmax()]:g}. "
            "Key its location and rotation there first"
        )
