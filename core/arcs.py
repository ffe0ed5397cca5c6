"""An arc: one turn about one hinge, from one set of channel values to another.

It lies in the target's own channel space, so a door on a moving car stays on the car. What the turn leaves over of the
difference between the two poses, such as a slide along the hinge, is spread evenly along it.
"""

from dataclasses import dataclass
from math import pi, tau

import numpy as np

from . import channels, rotations
from .errors import PivotError
from .pose import Pose
from .rotations import IDENTITY, Array, largest, length, times, transposed, unit
from .screw import screw_between
from .turn import Turn, compose

# Stored in users' files. An axis of zero means that there is no arc.
ARC = np.dtype([("point", "<f8", 3), ("axis", "<f8", 3), ("angle", "<f8"), ("keep_orientation", "?")])
NO_ARC = np.zeros((), ARC)


def exist(arcs: Array) -> Array:
    return arcs["axis"].any(-1)


def by(arc: Array, angle: float | Array) -> Array:
    """The same hinge with another angle."""
    found = np.array(arc).copy()  # `np.array` alone gives a view of one row of a table
    found["angle"] = angle
    return found


def through(arc: Array, point: Array) -> Array:
    """The same turn about another point."""
    found = by(arc, arc["angle"])
    found["point"] = point
    return found


def sense(one: Array, other: Array) -> Array:
    """1 where two arcs share their hinge, -1 where its axes are opposed, and otherwise 0."""
    along, apart = (one["axis"] * other["axis"]).sum(-1), one["point"] - other["point"]
    shared = (abs(along) > 1 - 1e-6) & (length(np.cross(apart, one["axis"])) < 1e-3 + 1e-5 * length(one["point"]))
    return np.sign(along) * (shared & (one["keep_orientation"] == other["keep_orientation"]))


@dataclass(frozen=True)
class Space:
    """One target's channel space. Its functions take channel values, and most take a stack of arcs as well."""

    pose: Pose  # one row: how the target stands now
    basis: Array  # takes a location to the axes that the rotation is in

    @staticmethod
    def of(pose: Pose) -> "Space":
        basis = np.linalg.pinv(pose.frame[0]) @ pose.travel[0]
        is_plain = abs(basis - IDENTITY).max() < 1e-5 or abs(np.linalg.det(basis)) < 1e-12
        return Space(pose, IDENTITY if is_plain else basis)

    @property
    def mode(self) -> str:
        return self.pose.modes[0]

    @property
    def least_radius(self) -> float:
        """The radius that tolerances stop shrinking at."""
        return 1 / max(1.0, float(largest(self.pose.frame[0])))

    def arc(self, turn: Turn) -> Array:
        """A turn in the world, as the target sees it now."""
        pose, inward = self.pose, np.linalg.pinv(self.pose.frame[0])
        point = self.basis @ pose.values[0, :3] + inward @ (turn.pivot.ravel() - pose.position[0])
        axis = unit(inward @ turn.axis.ravel()) * np.sign(np.linalg.det(pose.frame[0]))
        return np.array((point, axis, np.ravel(turn.angle)[0], turn.keep_orientation), ARC)

    def place(self, values: Array) -> tuple[Array, Array]:
        """The rotation and the position."""
        return channels.to_matrix(self.mode, values[..., 3:]), values[..., :3] @ self.basis.T

    def turned(self, arcs: Array, start: Array, angles: Array) -> tuple[Array, Array]:
        """`place`, after turning about the hinge."""
        rotation, position = self.place(start)
        r0 = rotations.from_axis_angle(arcs["axis"], angles)
        spin = np.where(arcs["keep_orientation"][..., None, None], IDENTITY, r0)
        return spin @ rotation, arcs["point"] + times(r0, position - arcs["point"])

    def radius(self, arcs: Array, values: Array) -> Array:
        return np.maximum(length(np.cross(self.place(values)[1] - arcs["point"], arcs["axis"])), self.least_radius)

    def angles(self, arcs: Array, start: Array, end: Array) -> Array:
        """How far about its hinge each end is from its start, with the whole turns nearest to the arc's own angle."""
        (old, here), (new, there), axis = self.place(start), self.place(end), arcs["axis"]
        q = rotations.to_quaternion(new @ transposed(old))
        spun = 2 * np.arctan2((q[..., 1:] * axis).sum(-1), q[..., 0])
        one, other = np.cross(axis, here - arcs["point"]), np.cross(axis, there - arcs["point"])
        swung = np.arctan2((np.cross(one, other) * axis).sum(-1), (one * other).sum(-1))
        found = np.where(arcs["keep_orientation"], swung, spun)
        told = self.told(arcs, start, end)
        return found + tau * np.round((np.where(np.isnan(told), arcs["angle"], told) - found) / tau)

    def told(self, arcs: Array, start: Array, end: Array) -> Array:
        """The angle with its whole turns, where one channel alone makes the turn. Otherwise NaN."""
        old, change = start[..., 3:], end[..., 3:] - start[..., 3:]
        way = channels.wound(self.mode, old, arcs["axis"], np.ones(old.shape[:-1])) - old
        angle = (change * way).sum(-1)
        alone = way.any(-1) & (abs(change - way * angle[..., None]).max(-1) < 1e-3) & ~arcs["keep_orientation"]
        return np.where(alone, angle, np.nan)

    def fits(self, arcs: Array, start: Array, end: Array, sliding: bool = False) -> Array:
        """Whether the turn takes each start to its end, within the promise."""
        (rotation, position), (wanted, there) = self.turned(arcs, start, arcs["angle"]), self.place(end)
        miss = length(np.cross(there - position, arcs["axis"]) if sliding else there - position)
        slack = 1e-4 * self.radius(arcs, start) + 5e-7 * abs(there).max(-1)
        return exist(arcs) & (largest(rotation - wanted) < 1e-4) & (miss < slack)

    def joining(self, arc: Array, start: Array, end: Array, sliding: bool = False) -> Array:
        """The arc about this hinge from one pose to the other, if there is one."""
        found = by(arc, self.angles(arc, start, end))
        return np.where(self.fits(found, start, end, sliding), found, NO_ARC)

    def between(self, start: Array, end: Array, like: Array = NO_ARC) -> Array:
        """The arc that two poses imply, with the whole turns of an earlier one. None if they differ by no turn."""
        (old, here), (new, there), angle = self.place(start), self.place(end), float(like["angle"])
        if like["keep_orientation"]:  # the poses tell neither axis nor angle, so the hinge moves to suit those
            if abs(np.sin(angle / 2)) < 0.05:
                return like if abs(angle) > pi else NO_ARC
            centre = (here + there + np.cross(like["axis"], there - here) / np.tan(angle / 2)) / 2
            return np.array((centre, like["axis"], angle, True), ARC)
        try:
            turn = screw_between(compose(old, here), compose(new, there))[0]
            agreement = float(turn.axis @ like["axis"])
        except PivotError:
            turn, agreement = None, 0.0
        if abs(angle) > 1.5 * pi and abs(agreement) < 0.7:  # a spin whose end was nudged is still that spin
            return like
        if turn is None:
            return NO_ARC
        wish = angle * np.sign(agreement) if abs(agreement) >= 0.7 else turn.angle
        arc = np.array((turn.pivot, turn.axis, wish, False), ARC)
        return by(arc, self.angles(arc, start, end))

    def round_pivot(self, start: Array, end: Array, like: Array) -> Array:
        """The arc about the point of `like`, with whatever axis it takes, if there is one."""
        if like["keep_orientation"]:
            one, other = self.place(np.array([start, end]))[1] - like["point"]
            arc = np.array((like["point"], unit(np.cross(one, other)), 0, True), ARC)
        else:
            arc = through(self.between(start, end, like), like["point"])
        return self.joining(arc, start, end)

    def carried(self, arc: Array, old: Array, new: Array) -> Array:
        """The arc, where its two `old` poses have become the `new` ones by one rigid motion. Otherwise none."""
        (before, here), (after, there) = self.place(old), self.place(new)
        spin = after[0] @ before[0].T
        slack = 1e-4 * self.radius(arc, old[0]) + 5e-7 * abs(there).max()
        if (
            largest(spin @ before[1] - after[1]) > 1e-4
            or length(spin @ (here[1] - here[0]) + there[0] - there[1]) > slack
        ):
            return NO_ARC
        point = there[0] + spin @ (arc["point"] - here[0])
        return np.array((point, spin @ arc["axis"], arc["angle"], arc["keep_orientation"]), ARC)

    def trace(self, arc: Array, start: Array, end: Array, angles: Array, held: Array | None = None) -> Array:
        """The values at these angles along the arc, each near the one before."""
        total = float(arc["angle"])
        rotation, position = self.turned(arc, start, np.append(angles, total))
        wanted, there = self.place(end)
        shares = (angles / total).clip(-1, 2) if abs(total) > 1e-9 else np.linspace(0, 1, len(angles))
        axis, left_over = rotations.to_axis_angle(wanted @ rotation[-1].T)
        rotation = rotations.from_axis_angle(axis, left_over * shares) @ rotation[:-1]
        position = position[:-1] + shares[:, None] * (there - position[-1])
        spun, axes = angles * ~arc["keep_orientation"], np.broadcast_to(arc["axis"], (len(angles), 1, 3))
        locked = None if held is None else held[None, 3:]
        values = channels.along(self.mode, rotation[:, None], start[None, 3:], axes, spun[:, None], locked)
        return np.c_[position @ np.linalg.inv(self.basis).T, values[:, 0]]
