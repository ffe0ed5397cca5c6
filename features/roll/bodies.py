"""The wheel or ball that each target stands for, from what the user has asked for and from its shape.

A `PivotError` from here has the bare cause.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from math import acos, cos, degrees, radians

import numpy as np

from ...core.arrays import Lengths, Points, Vectors
from ...core.errors import PivotError
from ...core.graphs import reachable
from ...core.pose import Pose
from ...core.rotations import IDENTITY, largest, length, unit
from ...core.tolerances import EXACT_PER_UNIT
from ...scene import carried
from ...scene.naming import Item, label
from ...targets.outcome import Outcome
from . import path_to_turn
from .roundness import Round, distances_from
from .surfaces import Surface

_NO_GEOMETRY = "it has no geometry to take a radius from. Give a radius"

_NEAR_NAMED_AXIS = radians(25)  # more camber or toe than any car has
_NOTICEABLE_TILT = radians(0.1)
_MOST_SKID = radians(45)  # of a round thing that a script has given no axle. One that skids more is meant as a ball

# As shares of the radius.
_ON_AXLE = 1e-3  # an origin that is this near is taken for a point of the axle, which saves all location keys
_NOTICEABLE_BOB = 5e-3
_RIGID = 0.02  # how far a part of a wheel may stray from it, or stand out of its rim
_BESIDE = 0.25  # how far beside a wheel its hub cap may be
_LARGEST_NUT = 0.5  # a larger ball within a wheel is no part of it

NOT_ROUND = "it is not round. Select the wheels alone, or give it an axis and a radius"
_ROLLED_ANYWAY = "it is not round, so it turns as if it reached to its furthest vertex all round. Give a radius"
_OVAL = "it is not quite a ball, and turns as if it reached to its furthest vertex all round. Give its axis or a radius"
_NO_WHEEL = "it looks like a wheel, but does not go the way that it faces, so it rolls as a ball. Give its axis"


class Kind(Enum):
    """What the user has said that a target is."""

    WHEEL = auto()
    BALL = auto()
    BALL_UNLESS_WHEEL = auto()  # a ball, unless it looks and moves like a wheel
    BY_SHAPE = auto()  # one that is not round is refused


@dataclass(frozen=True)
class Wish:
    """What the user has asked of one target."""

    item: Item
    kind: Kind
    surfaces: list[Surface]  # the likeliest first
    centre: Points  # in its own space
    finds_hub: bool  # `centre` only stands in for the hub, where the shape shows none
    axle: Vectors  # of a `WHEEL`, in its own axes unless `is_axle_global`
    is_axle_global: bool  # it is a direction in the world at the first frame
    is_axle_named: bool  # it stands for the wheel's own axle, if that is near
    radius: float | None  # in world units
    steers: bool


@dataclass(frozen=True)
class Body:
    """A wheel or a ball, described in its target's own space."""

    hub: Points
    axle: Vectors | None  # in the target's own axes. None for a ball
    radius: float  # in world units
    size: float | None  # the target's `sizes` at which it has that radius. With None, scale does not change it

    def hubs(self, pose: Pose) -> Points:
        """Return where the hub is in the world, for each row of the pose."""
        return pose.position + pose.world[:, :3, :3] @ self.hub

    def axles(self, pose: Pose) -> Vectors:
        """Return the axle in the world, for each row of the pose. A ball's is zero."""
        return unit(pose.axes @ (np.zeros(3) if self.axle is None else self.axle))

    def sizes(self, pose: Pose) -> Lengths:
        """Return a measure of the target's scale across the axle."""
        axles = self.axles(pose)
        onto_wheel_plane = IDENTITY - axles[:, :, None] * axles[:, None, :]
        return np.linalg.norm(onto_wheel_plane @ pose.world[:, :3, :3], axis=(1, 2))

    def radii(self, pose: Pose) -> Lengths:
        """Return the radius for each row of the pose, which follows an animated scale."""
        if self.size is None:
            return np.full(len(pose.modes), self.radius)
        return self.radius * self.sizes(pose) / self.size


def riders_among(targets: Sequence[Item]) -> dict[Item, Item]:
    """Return the targets that another target carries, as a wheel does its hub cap, each with the topmost such one."""
    chosen = set(targets)
    riders = {}
    for item in targets:
        above = reachable([item], carried.carriers_of)[1:]
        carriers = [carrier for carrier in above if carrier in chosen]
        if carriers:
            riders[item] = carriers[-1]
    return riders


def find_bodies(wishes: Sequence[Wish], poses: Sequence[Pose], outcome: Outcome) -> dict[Item, Body]:
    """Return the body of each target, from its pose at each time. Obstacles and doubts are added to `outcome`."""
    shapes = []
    for wish, pose in zip(wishes, poses):
        if np.isfinite(pose.world).all():
            shapes.append(_Shape(wish, pose))
        else:
            outcome.block(wish.item, "its transform holds NaN or infinity. Clear it")

    bodies: dict[Item, Body] = {}
    for shape in sorted(shapes, key=lambda shape: shape.wheel_radius, reverse=True):
        item = shape.wish.item
        if item in bodies:
            continue
        try:
            bodies[item] = shape.body(outcome)
        except PivotError as cause:
            outcome.block(item, str(cause))
            continue
        for part in shape.parts_among([each for each in shapes if each.wish.item not in bodies], bodies[item]):
            bodies[part.wish.item] = part.as_part_of(shape, bodies[item])
            outcome.remark(part.wish.item, f"it is one wheel with {label(item)}")
    return bodies


class _Shape:
    """One target's geometry at the `time` when it is largest. Points and axles have the directions of the world."""

    def __init__(self, wish: Wish, pose: Pose) -> None:
        self.wish = wish
        self.pose = pose
        self.time = int(largest(pose.world[:, :3, :3]).argmax())
        self.linear = pose.world[self.time, :3, :3]
        self.axes = pose.take([self.time]).axes[0]
        self.given_axle = self._given_axle()

        likely_axles = [] if self.given_axle is None else [self.given_axle]
        rounds = ((surface, surface.find_round(self.linear, likely_axles)) for surface in wish.surfaces)
        not_round = wish.surfaces[-1] if wish.surfaces else None, None
        self.surface, self.round = next((each for each in rounds if each[1] is not None), not_round)
        points = wish.centre[None] if self.surface is None else self.surface.points
        self.own_middle = (points.min(0) + points.max(0)) / 2

    @property
    def wheel_radius(self) -> float:
        """The radius of the wheel that it looks like, or zero."""
        return 0.0 if self.round is None or self.round.axle is None else self.round.radius

    def body(self, outcome: Outcome) -> Body:
        wish = self.wish
        if self.surface is None and wish.radius is None:
            raise PivotError(_NO_GEOMETRY)
        if self.round is None and wish.kind is Kind.BY_SHAPE:
            raise PivotError(NOT_ROUND)

        axle = self._axle(outcome)
        is_round = self.round is not None
        if axle is None and self.wheel_radius:  # as a ball, a wheel has another centre and radius
            self.round = None
        hub = self._hub(axle, outcome)
        own_axle = None if axle is None else unit(np.linalg.pinv(self.axes) @ axle)
        if wish.radius is not None:
            return Body(hub, own_axle, wish.radius, size=None)

        radius = self._radius(self.linear @ hub, axle)
        if not is_round:
            outcome.warn(wish.item, _ROLLED_ANYWAY)
        elif axle is None and self.round is not None and self.round.is_oval:
            outcome.warn(wish.item, _OVAL)
        return self._sized(Body(hub, own_axle, radius, size=None), self.time)

    def parts_among(self, others: list["_Shape"], body: Body) -> list["_Shape"]:
        """Return those that lie within this wheel and stay there, as its rim, its hub cap and its nuts do."""
        if not self.wheel_radius or body.axle is None:
            return []
        return [other for other in others if other.wish.finds_hub and other._is_part_of(self, body)]

    def as_part_of(self, wheel: "_Shape", body: Body) -> Body:
        """Return the wheel's body in this target's own space."""
        own = self._seen_from_here(wheel, body)
        return own if body.size is None else self._sized(own, wheel.time)

    def _given_axle(self) -> Vectors | None:
        wish = self.wish
        if wish.kind is not Kind.WHEEL:
            return None
        own_axle = np.linalg.pinv(self.pose.take([0]).axes[0]) @ wish.axle if wish.is_axle_global else wish.axle
        return unit(self.axes @ own_axle)

    def _axle(self, outcome: Outcome) -> Vectors | None:
        wish, given = self.wish, self.given_axle
        found = None if self.round is None else self.round.axle
        if wish.kind is Kind.BALL or found is None:
            return given
        if given is None:
            may_be_ball = wish.kind is Kind.BALL_UNLESS_WHEEL or self.round.is_plump
            is_ball = may_be_ball and not self._moves_like_a_wheel(self.round)
            if is_ball:
                outcome.warn(wish.item, _NO_WHEEL)
            return None if is_ball else found

        cosine = float(found @ given)
        tilt = acos(min(abs(cosine), 1))
        if wish.is_axle_named and tilt < _NEAR_NAMED_AXIS:
            return found * np.sign(cosine)
        if tilt > _NOTICEABLE_TILT:
            outcome.warn(wish.item, f"it is round about an axle {degrees(tilt):.3g}° from the given one, so it wobbles")
        return given

    def _moves_like_a_wheel(self, wheel: Round) -> bool:
        body = Body(self._to_own_space(wheel.hub), np.linalg.pinv(self.axes) @ wheel.axle, wheel.radius, None)
        axles = body.axles(self.pose)
        if path_to_turn.are_upright(axles).all():
            return False
        return self.wish.steers or path_to_turn.skids(body.hubs(self.pose), axles).max() <= _MOST_SKID

    def _hub(self, axle: Vectors | None, outcome: Outcome) -> Points:
        """Return the point that it turns about, in its own space."""
        wish, found = self.wish, self.round
        if found is None:
            return self.own_middle if wish.finds_hub else wish.centre
        if wish.finds_hub:
            is_origin_on_axle = distances_from(np.zeros((1, 3)), found.hub, axle)[0] < _ON_AXLE * found.radius
            along_axle = np.zeros(3) if axle is None else axle * (axle @ found.hub)
            return self._to_own_space(along_axle if is_origin_on_axle else found.hub)

        (miss,) = distances_from(found.hub[None], self.linear @ wish.centre, axle)
        if miss > _NOTICEABLE_BOB * found.radius:
            outcome.warn(wish.item, f"its pivot is {miss:.3g} off its hub, so it bobs. Use Bounds as the pivot")
        return wish.centre

    def _radius(self, hub: Points, axle: Vectors | None) -> float:
        found = self.round
        is_ball = found is not None and found.axle is None and not found.is_oval
        is_wheel = found is not None and found.axle is not None and axle is not None and _are_alike(found.axle, axle)
        if is_ball or is_wheel:
            radius = found.radius
        else:
            radius = float(distances_from(self.surface.points @ self.linear.T, hub, axle).max())
        if radius <= EXACT_PER_UNIT * largest(self.linear):
            raise PivotError("its geometry gives it a radius of zero. Give it a size, or give a radius")
        return radius

    def _to_own_space(self, offset: Vectors) -> Points:
        return np.linalg.pinv(self.linear) @ offset

    def _sized(self, body: Body, time: int) -> Body:
        return replace(body, size=float(body.sizes(self.pose.take([time]))[0]))

    def _seen_from_here(self, wheel: "_Shape", body: Body) -> Body:
        """Return the wheel's hub and axle in this target's own space."""
        its_pose, own_pose = wheel.pose.take([wheel.time]), self.pose.take([wheel.time])
        offset = body.hubs(its_pose)[0] - own_pose.position[0]
        (axle,) = body.axles(its_pose)
        if length(np.cross(offset, axle)) < _ON_AXLE * wheel.wheel_radius:
            offset = axle * (axle @ offset)
        hub = np.linalg.pinv(own_pose.world[0, :3, :3]) @ offset
        return Body(hub, unit(np.linalg.pinv(own_pose.axes[0]) @ axle), body.radius, size=None)

    def _is_part_of(self, wheel: "_Shape", body: Body) -> bool:
        radius = wheel.wheel_radius
        is_large_ball = self.round is not None and self.round.axle is None and self.round.radius > _LARGEST_NUT * radius
        world = self.pose.world[wheel.time]
        hub = wheel.pose.position[wheel.time] + wheel.round.hub
        is_far = length(world[:3, :3] @ self.own_middle + world[:3, 3] - hub) > 2 * radius + wheel.round.width
        if self.surface is None or is_large_ball or is_far:
            return False

        points = self.surface.points @ world[:3, :3].T + world[:3, 3]
        heights = (points - hub) @ wheel.round.axle
        reach = wheel.round.width / 2 + _BESIDE * radius
        is_beside = heights.min() < reach and heights.max() > -reach
        if not is_beside or distances_from(points, hub, wheel.round.axle).max() > (1 + _RIGID) * radius:
            return False

        own = self._seen_from_here(wheel, body)
        hubs_apart = length(own.hubs(self.pose) - body.hubs(wheel.pose)) / radius
        axles_apart = length(own.axles(self.pose) - body.axles(wheel.pose))
        return bool(max(hubs_apart.max(), axles_apart.max()) < _RIGID)


def _are_alike(axle: Vectors, other: Vectors) -> bool:
    return bool(abs(axle @ other) > cos(_NEAR_NAMED_AXIS))
