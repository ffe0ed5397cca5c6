"""The maths of arcs, on the channel values of one target.

What a turn leaves over of the difference between two poses, such as a slide along the hinge, is spread evenly along it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import pi, tau

import numpy as np

from ...core import channels, rotations
from ...core.arrays import LOCATION, ROTATION, Angles, ChannelValues, Mask, Matrices3, Points, RotationValues
from ...core.errors import PivotError
from ...core.floor import UP, Outline
from ...core.pose import Pose
from ...core.rotations import IDENTITY, largest, length, times, transposed, unit
from ...core.screw import screw_between
from ...core.tolerances import EXACT, ON_HINGE, PARALLEL
from ...core.turn import Turn, compose
from .arc import Arc, Floor, Hinge

_STORAGE_NOISE = 5e-7  # of the largest coordinate: four steps of 32 bits
_STILL_CHANNEL = 2e-5  # radians. A rotation channel that changes by less has only been rounded
_SIMILAR_AXIS = 0.7  # the cosine of 45°. A new hinge within that of the old one takes over its whole turns
_LEAST_HALF_SINE = 0.05  # below this, a chord puts the centre of its arc absurdly far away
_SLIDE_LIMITS = (-1, 2)  # of the arc. An overshoot carries a slide on, but only so far
_SMALL_PART_MISS = 2e-3  # of its size: how far off its hinge a pose of a small part may be
_NO_ANGLE = 1e-9
_NO_SCALE = 1e-9


@dataclass(frozen=True)
class ChannelSpace:
    """The space that one target's channels are in. Its methods take and give channel values."""

    pose: Pose  # one row: how the target stands now
    basis: Matrices3  # takes a location to the axes that the rotation is in. Deltas and some bones make them differ

    @staticmethod
    def of(pose: Pose) -> "ChannelSpace":
        """Return the space of the one target in `pose`."""
        rotation_space, location_space = pose.rotation_space[0], pose.location_space[0]
        if np.array_equal(rotation_space, location_space):
            return ChannelSpace(pose, IDENTITY)
        basis = np.linalg.pinv(rotation_space) @ location_space
        is_identity = largest(basis - IDENTITY) < EXACT / 10
        # A basis that a scale of zero has flattened has no inverse, so positions could not be made locations again.
        return ChannelSpace(pose, IDENTITY if is_identity or rotations.is_flattened(basis) else basis)

    @property
    def mode(self) -> str:
        return self.pose.modes[0]

    @property
    def least_radius(self) -> float:
        """The radius that tolerances stop shrinking at: one world unit in this space, and never more than 1."""
        return 1 / max(1.0, float(largest(self.pose.rotation_space[0])))

    def least_radius_about(self, hinge: Hinge, values: ChannelValues) -> float:
        """Return `least_radius`, or less for a small part: the width of the circle that its origin goes round."""
        if self.is_on_the_spot(hinge, values):
            return self.least_radius
        return min(self.least_radius, 2 * self.radius(hinge, values))

    def arc_of(self, turn: Turn) -> Arc:
        """Return a turn in the world as an arc in this space, which is placed by where the target stands now."""
        pose = self.pose
        determinant = np.linalg.det(pose.rotation_space[0])
        from_world = np.linalg.inv(pose.rotation_space[0]) if determinant else np.zeros((3, 3))
        point = self.basis @ pose.values[0, LOCATION] + from_world @ (turn.pivot.ravel() - pose.position[0])
        handedness = np.sign(determinant)  # a mirror reverses the direction of a turn
        axis = unit(from_world @ turn.axis.ravel()) * handedness
        hinge = Hinge(point, axis, turn.keep_orientation)
        if turn.outline is not None:
            corners = (turn.outline.corners + turn.pivot.ravel() - pose.position[0]) @ from_world.T @ pose.rotation[0]
            hinge = replace(hinge, floor=Floor(Outline.of(corners, axis @ pose.rotation[0]), self.up_across(axis)))
        part_size = self.least_radius_about(hinge, pose.values[0]) / self.least_radius
        return Arc(replace(hinge, part_size=part_size), float(np.ravel(turn.angle)[0]))

    def up_across(self, axis: Points) -> Points:
        """Return the direction in this space that rises fastest in the world, of those that are square to the axis."""
        up = UP @ self.pose.rotation_space[0]
        return unit(up - axis * (up @ axis))

    def position(self, values: ChannelValues) -> Points:
        """Return the location in these values, along the axes that the rotation and the hinges are in."""
        return values[..., LOCATION] @ self.basis.T

    def rotation(self, values: ChannelValues) -> Matrices3:
        return channels.to_matrix(self.mode, values[..., ROTATION])

    def radius(self, hinge: Hinge, values: ChannelValues) -> float:
        """Return how far the pose's origin is from the hinge. On a floor, that is about as far as it is on average."""
        if hinge.floor is not None:
            return max(hinge.floor.outline.radius, float(length(hinge.floor.outline.corners).min()))
        arm = self.position(values) - hinge.point
        return float(length(arm - hinge.axis * (arm @ hinge.axis)))

    def is_on_the_spot(self, hinge: Hinge, values: ChannelValues) -> bool:
        """Return whether the pose's origin lies on the hinge, but for the rounding of a pivot in the world."""
        return hinge.floor is None and self.radius(hinge, values) <= self._pivot_noise

    @cached_property
    def _pivot_noise(self) -> float:
        world_noise = _STORAGE_NOISE * float(abs(self.pose.position).max())
        world_unit = 1 / max(float(largest(self.pose.rotation_space[0])), _NO_SCALE)
        return ON_HINGE + world_noise * world_unit

    def turned(self, hinge: Hinge, start: ChannelValues, angles: Angles | float) -> tuple[Matrices3, Points]:
        """Return the rotations and the positions that `start` has after these turns about the hinge."""
        spun = np.zeros_like(angles) if hinge.keep_orientation else angles
        rotation = rotations.from_axis_angle(hinge.axis, spun) @ self.rotation(start)
        return rotation, self._positions(hinge, start, angles)

    def turned_values(self, hinge: Hinge, start: ChannelValues, angle: float) -> ChannelValues:
        """Return the channel values that `start` has after one turn about the hinge."""
        angles = np.array([angle])
        rotation, position = self.turned(hinge, start, angles)
        values = self._to_values(hinge, start, angles, rotation, position)[0]
        # A channel that the turn does not move keeps its very number.
        return np.where(abs(values - start) < _STORAGE_NOISE, start, values)

    def numbers_near(self, values: ChannelValues, near: ChannelValues) -> ChannelValues:
        """Return the same pose in the numbers that are closest to `near`."""
        return np.concatenate(
            [values[LOCATION], channels.from_matrix(self.mode, self.rotation(values), near[ROTATION])]
        )

    def angles_between(self, hinge: Hinge, start: ChannelValues, end: ChannelValues) -> Angles:
        """Return the shortest turn about the hinge from each start towards its end, between -π and π."""
        if hinge.keep_orientation:  # the rotation does not change, so measure how far the position goes round the axis
            old = np.cross(hinge.axis, self.position(start) - hinge.point)
            new = np.cross(hinge.axis, self.position(end) - hinge.point)
            return np.arctan2(np.cross(old, new) @ hinge.axis, (old * new).sum(-1))
        quaternion = rotations.to_quaternion(self.rotation(end) @ transposed(self.rotation(start)))
        # This is the twist about the axis. Any swing away from the axis is left out.
        angles = 2 * np.arctan2(quaternion[..., 1:] @ hinge.axis, quaternion[..., 0])
        return angles - tau * np.round(angles / tau)

    def arc_about(self, hinge: Hinge, start: ChannelValues, end: ChannelValues, near: float) -> Arc:
        """Return the arc about the hinge from `start` towards `end`.

        Whole turns are added to bring its angle as close as it can be to the angle `near`. On a floor, the distance
        between the poses tells them, if that is one which the target can roll.
        """
        shortest = float(self.angles_between(hinge, start, end))
        if hinge.floor is not None and hinge.floor.outline.radius > 0:
            forwards = np.cross(hinge.axis, hinge.floor.up)
            way_left = float((self.position(end) - self._positions(hinge, start, shortest)) @ forwards)
            rolled = Arc(hinge, shortest + tau * round(way_left / (tau * hinge.floor.outline.radius)))
            if self.fits(rolled, start, end, sliding=True):
                return rolled
        return Arc(hinge, shortest + tau * round((near - shortest) / tau))

    def turning_channel(self, hinge: Hinge, start: ChannelValues, end: ChannelValues) -> tuple[int, int] | None:
        """Return the one Euler channel that makes the turn about the hinge between two poses, and its direction.

        The direction is 1 if the channel rises with the angle about the hinge, and -1 if it falls. Return None if no
        channel turns about that axis, or if another rotation channel changes too.
        """
        if self.mode not in channels.EULER_ORDERS or hinge.keep_orientation:
            return None
        old = start[ROTATION]
        per_radian = self._change_per_radian(hinge, old)
        is_off_axis = per_radian == 0
        if is_off_axis.all() or abs(end[ROTATION] - old)[is_off_axis].max() > _STILL_CHANNEL:
            return None
        index = int(is_off_axis.argmin())
        return ROTATION.start + index, round(per_radian[index])

    def angle_in_numbers(self, hinge: Hinge, start: ChannelValues, end: ChannelValues) -> float:
        """Return how far about the hinge Blender turns between two plain keys, which may be the long way round."""
        shortest = float(self.angles_between(hinge, start, end))
        old, new = start[ROTATION], end[ROTATION]
        if hinge.keep_orientation:
            return shortest
        if self.mode == "QUATERNION":
            # Blender blends the four numbers, so quaternions of opposite signs take the longer way.
            goes_the_long_way = old @ new < 0 and abs(shortest) < pi - EXACT
            return shortest - np.copysign(tau, shortest) if goes_the_long_way else shortest

        # If one channel makes all of the change, its numbers have the angle with its whole turns.
        per_radian = self._change_per_radian(hinge, old)
        angle = float((new - old) @ per_radian)
        is_one_channel = per_radian.any() and abs(new - old - angle * per_radian).max() < 10 * EXACT
        return angle if is_one_channel else shortest

    def fits(self, arc: Arc, start: ChannelValues, end: ChannelValues, sliding: bool = False) -> bool:
        """Return whether the arc takes `start` to `end`, but for rounding. `sliding` ignores a miss along its axis."""
        if arc.angle != 0 and not self.shows_outline(arc.hinge, start):
            return False
        rotation, position = self.turned(arc.hinge, start, arc.angle)
        miss = self.position(end) - position
        if sliding:
            miss = miss - arc.hinge.axis * (miss @ arc.hinge.axis)
        is_turned_right = largest(rotation - self.rotation(end)) < EXACT
        return bool(is_turned_right and length(miss) < self._position_tolerance(arc.hinge, start))

    def shows_outline(self, hinge: Hinge, values: ChannelValues) -> bool:
        """Return False for a floor whose outline is not the one that this pose has when it is seen along the axis."""
        if hinge.floor is None:
            return True
        return bool(abs(hinge.axis @ self.rotation(values) @ hinge.floor.outline.axis) >= PARALLEL)

    def implied_arc(self, start: ChannelValues, end: ChannelValues, like: Arc | None = None) -> Arc | None:
        """Return the arc that two poses imply, or None if nothing turns.

        `like` is the arc that the stretch had before a pose was changed. If the new axis is near to its axis, the new
        arc counts its angle the same way and keeps its whole turns. Any slide along the hinge is left for `trace` to
        spread.
        """
        if like is not None and like.hinge.keep_orientation:  # it goes round without turning, so only positions tell
            return self._arc_on_chord(start, end, like)
        try:
            turn, _slide = screw_between(self._matrix(start), self._matrix(end))
        except PivotError:  # the two have the same rotation
            turn = None

        axis_cosine = float(turn.axis @ like.hinge.axis) if turn is not None and like is not None else 0.0
        is_similar = abs(axis_cosine) >= _SIMILAR_AXIS
        if like is not None and not is_similar and like.is_spin:
            return like  # a spin whose end was nudged is still that spin
        if turn is None:
            return None
        hinge = Hinge(turn.pivot, -turn.axis if axis_cosine < 0 else turn.axis)
        near = like.angle if like is not None and is_similar else 0.0
        return self.arc_about(hinge, start, end, near)

    def arc_round_point(self, start: ChannelValues, end: ChannelValues, like: Arc) -> Arc | None:
        """Return an arc from `start` to `end` whose hinge passes through the pivot of `like`, along any axis.

        Return None if no turn about that pivot joins the two poses.
        """
        point = like.hinge.point
        if like.hinge.keep_orientation:
            # Only the positions tell the axis: it is square to the plane that they span with the pivot.
            normal = np.cross(self.position(start) - point, self.position(end) - point)
            arc = self.arc_about(Hinge(point, unit(normal), True), start, end, 0) if normal.any() else None
        else:
            implied = self.implied_arc(start, end, like)
            arc = implied and Arc(Hinge(point, implied.hinge.axis), implied.angle)
        return arc if arc is not None and self.fits(arc, start, end) else None

    def carried(self, hinge: Hinge, old: ChannelValues, new: ChannelValues) -> Hinge:
        """Return where the hinge goes if it is carried along with a pose that moves from `old` to `new`."""
        spin = self.rotation(new) @ self.rotation(old).T
        point = self.position(new) + spin @ (hinge.point - self.position(old))
        floor = hinge.floor and replace(hinge.floor, up=spin @ hinge.floor.up)
        return replace(hinge, point=point, axis=spin @ hinge.axis, floor=floor)

    def for_new_origin(self, hinge: Hinge, old: ChannelValues, new: ChannelValues) -> Hinge:
        """Return a tumble's hinge for a pose whose origin has moved from `old` to `new`, while its shape has stayed."""
        outline = hinge.floor.outline
        corners = outline.corners + (self.position(old) - self.position(new)) @ self.rotation(new)
        return replace(hinge, floor=replace(hinge.floor, outline=Outline.of(corners, outline.axis)))

    def trace(
        self, arc: Arc, start: ChannelValues, end: ChannelValues, angles: Angles, held: Mask | None = None
    ) -> ChannelValues:
        """Return a row of channel values for each of these angles along the arc, each near the one before.

        The angles count from `start`. If the turn alone misses `end`, as with a slide along the hinge, the miss is made
        up in step with the angle. `held` says which channels must not move.
        """
        rotation, position = self.turned(arc.hinge, start, angles)
        end_rotation, end_position = self.turned(arc.hinge, start, arc.angle)

        shares = _shares(arc, angles)
        axis, left_over = rotations.to_axis_angle(self.rotation(end) @ end_rotation.T)
        rotation = rotations.from_axis_angle(axis, left_over * shares) @ rotation
        position = position + np.outer(shares, self.position(end) - end_position)
        return self._to_values(arc.hinge, start, angles, rotation, position, held)

    def trace_location(self, arc: Arc, start: ChannelValues, end: ChannelValues, angles: Angles) -> Points:
        """Return the location at each of these angles along the arc, as `trace` gives it, without the rotation."""
        # The extra, last position is where the turn alone ends. What it misses `end` by is spread along the arc.
        position = self._positions(arc.hinge, start, np.append(angles, arc.angle))
        left_over = self.position(end) - position[-1]
        return self._to_location(position[:-1] + np.outer(_shares(arc, angles), left_over))

    def _positions(self, hinge: Hinge, start: ChannelValues, angles: Angles | float) -> Points:
        """Return where these turns about the hinge take the origin."""
        if hinge.floor is None:
            return _on_circle(hinge, self.position(start), angles)
        outline, rotation = hinge.floor.outline, self.rotation(start)
        direction = np.sign(hinge.axis @ rotation @ outline.axis)  # the outline may be seen from behind
        corner, landed = outline.contacts(hinge.floor.up @ rotation, direction * np.asarray(angles))
        turned_corner = times(rotations.from_axis_angle(hinge.axis, angles) @ rotation, corner)
        return self.position(start) + times(rotation, landed) - turned_corner

    def _change_per_radian(self, hinge: Hinge, rotation: RotationValues) -> RotationValues:
        """Return 1 or -1 for the rotation channel that turns about the hinge's axis, if one does, and 0 for others."""
        return channels.with_whole_turns(self.mode, rotation, hinge.axis, np.ones(())) - rotation

    def _to_values(
        self,
        hinge: Hinge,
        start: ChannelValues,
        angles: Angles,
        rotation: Matrices3,
        position: Points,
        held: Mask | None = None,
    ) -> ChannelValues:
        """Return a row of channel values for each rotation and position of a motion about the hinge.

        `angles` says how far each row has turned from `start`, since the matrices have lost the whole turns. `held`
        says which channels must not move.
        """
        spun = np.zeros_like(angles) if hinge.keep_orientation else angles
        axes = np.broadcast_to(hinge.axis, (len(angles), 1, 3))
        locked = None if held is None else held[None, ROTATION]
        # `from_motion` takes several targets at each time, so each array gets an axis for the one target.
        values = channels.from_motion(self.mode, rotation[:, None], start[None, ROTATION], axes, spun[:, None], locked)
        return np.concatenate([self._to_location(position), values[:, 0]], axis=1)

    def _to_location(self, position: Points) -> Points:
        return position if self.basis is IDENTITY else position @ np.linalg.inv(self.basis).T

    def _matrix(self, values: ChannelValues) -> Matrices3:
        return compose(self.rotation(values), self.position(values))

    def _position_tolerance(self, hinge: Hinge, values: ChannelValues) -> float:
        """Return how far a position may miss and still be exact. It grows with the radius and with the coordinates."""
        for_small_part = max(_SMALL_PART_MISS * self.least_radius_about(hinge, values), self._pivot_noise)
        tolerance = max(EXACT * self.radius(hinge, values), min(EXACT * self.least_radius, for_small_part))
        return tolerance + _STORAGE_NOISE * float(abs(self.position(values)).max())

    def _arc_on_chord(self, start: ChannelValues, end: ChannelValues, like: Arc) -> Arc | None:
        """Return the arc with the axis and the angle of `like` that joins two positions. None if `like` hardly turns.

        Poses that keep their orientation tell neither axis nor angle, so only the hinge's point is worked out.
        """
        if abs(np.sin(like.angle / 2)) < _LEAST_HALF_SINE:
            is_whole_turns = abs(like.angle) > pi  # which end where they start, about any hinge
            return like if is_whole_turns else None
        here, there = self.position(start), self.position(end)
        # The centre is off the middle of the chord, square to it, by half the chord over the tangent of half the angle.
        centre = (here + there + np.cross(like.hinge.axis, there - here) / np.tan(like.angle / 2)) / 2
        return Arc(replace(like.hinge, point=centre), like.angle)


def _on_circle(hinge: Hinge, position: Points, angles: Angles | float) -> Points:
    """Return where these turns about the hinge take a position."""
    arm = position - hinge.point
    outwards = arm - hinge.axis * (arm @ hinge.axis)[..., None]
    forwards = outwards @ rotations.cross_matrix(hinge.axis).T
    angles = np.asarray(angles)[..., None]
    return position + (np.cos(angles) - 1) * outwards + np.sin(angles) * forwards


def _shares(arc: Arc, angles: Angles) -> Angles:
    """Return how far along the arc each angle is, from 0 at its start to 1 at its end.

    A slide, or whatever else the turn leaves over, is made up by these shares. A hold has no angle to go by, so its
    shares are evenly spaced.
    """
    if abs(arc.angle) < _NO_ANGLE:
        return np.linspace(0, 1, len(angles))
    return (angles / arc.angle).clip(*_SLIDE_LIMITS)
