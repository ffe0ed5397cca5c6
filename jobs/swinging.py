"""Turns that heed the angles of saved hinges: to an angle, or within limits."""

from dataclasses import dataclass, replace
from itertools import compress
from math import pi, tau

import numpy as np

from ..animation.keying import Keying
from ..core.arrays import Angles, Floats
from ..core.hinge_angles import SAME_ANGLE
from ..core.pose import Pose
from ..core.rotations import IDENTITY, largest, transposed
from ..core.tolerances import EXACT
from ..core.turn import Turn
from ..pivots.angles import HingeAngles
from ..scene import evaluation, transforms
from ..scene.naming import Item
from ..targets.outcome import Outcome
from .request import Request

_SHEARED = "its parent is scaled unevenly, so it would not end at that angle. Apply the parent's scale"
_BEYOND_HALF_TURN = "its hinge has no limits, so it reads an angle beyond 180° as the other way round. Give it limits"


@dataclass(frozen=True)
class Swing:
    """How the targets of a request stand on their hinges before a turn. A drag asks it for one turn after another."""

    turn: Turn  # as it was asked for
    lead_row: int
    hinges: HingeAngles | None = None  # None where no angle matters
    directions: Angles | None = None  # of the turn about each hinge

    @staticmethod
    def of(asked: Request, turn: Turn) -> "Swing":
        if asked.to is None and not has_limits(asked):
            return Swing(turn, 0)
        with evaluation.evaluated(asked.targets) as plain:
            pose = transforms.read(asked.targets, plain)
        hinges = _hinges_in(asked, pose)
        placed = turn.at(np.arange(len(asked.targets)), pose)
        return Swing(turn, asked.targets.index(asked.lead), hinges, hinges.directions_of(placed))

    def by(self, angle: float) -> Turn:
        """Return the turn by an angle, in which each target stops at its limits."""
        if self.hinges is None:
            return self.turn.by(angle)
        return self._by_each(self.hinges.within_limits(np.full(len(self.directions), angle), self.directions))

    def to(self, angle: float, stops_at_limits: bool) -> Turn:
        """Return the turn that leaves each target at this angle of its hinge."""
        goals = np.clip(angle, self.hinges.least, self.hinges.most) if stops_at_limits else angle
        return self._by_each(goals - self.hinges.angles)

    def _by_each(self, angles: Angles) -> Turn:
        local_pivots = replace(self.turn.local_pivots, angles=angles)
        return replace(self.turn, angle=float(angles[self.lead_row]), local_pivots=local_pivots)


def has_limits(asked: Request) -> bool:
    """Return whether the pivot is a saved hinge that has limits on any target. Points in Edit Mode have no angle."""
    turns_only_origins = asked.options.origins
    return not (asked.editing or turns_only_origins) and any(pivot.limits for pivot in asked.saved.values())


def as_asked(asked: Request, turn: Turn) -> Turn:
    """Return the request's turn with the angle that each target needs, if it goes `to` an angle or stops at limits."""
    if asked.to is not None:
        return Swing.of(asked, turn).to(asked.to, asked.stops_at_limits)
    return Swing.of(asked, turn).by(asked.angle) if asked.stops_at_limits else turn


def past_limits(asked: Request, turn: Turn, pose: Pose) -> dict[Item, str]:
    """Return the cause for each target that the turn takes past a limit, from a pose with rows at one time or many."""
    placed = turn.at(np.arange(len(pose.modes)), pose)
    return _hinges_in(asked, pose).causes(asked.targets, str(asked.pivot), placed)


def past_limits_now(asked: Request, turn: Turn) -> dict[Item, str]:
    """Return the cause for each target that the turn takes past a limit, or cannot take to the request's angle."""
    if not has_limits(asked) and asked.to is None:
        return {}
    with evaluation.evaluated(asked.targets) as plain:
        pose = transforms.read(asked.targets, plain)
    causes = past_limits(asked, turn, pose) if has_limits(asked) else {}
    return causes if asked.to is None else causes | _sheared(asked, turn, pose)


def _sheared(asked: Request, turn: Turn, pose: Pose) -> dict[Item, str]:
    """Return the cause for each target for which a turn in the world is no turn in its parent's space."""
    placed = turn.at(np.arange(len(pose.modes)), pose)
    spaces = transforms.parent_spaces(asked.targets, pose)
    in_parent = np.linalg.pinv(spaces) @ placed.r0 @ spaces
    is_sheared = largest(transposed(in_parent) @ in_parent - IDENTITY) > EXACT
    return dict.fromkeys(compress(asked.targets, is_sheared), _SHEARED)


def past_limits_over_time(asked: Request, turn: Turn, keying: Keying, shares: Floats) -> dict[Item, str]:
    """Do as `past_limits` does for keys, which have these shares of the turn at their times."""
    if not has_limits(asked):
        return {}
    count = len(asked.targets)
    shares = shares[-1:] if keying.plain else shares  # a target that stands still is furthest at the end
    angles = np.outer(shares, np.broadcast_to(turn.angle, count)).ravel()
    return past_limits(asked, turn.by(angles), keying.start.take(np.arange(len(angles))))


def angles_to_go(asked: Request, keying: Keying) -> Angles:
    """Return how far each target is from the request's `to` at the last frame, in the motion that it has now."""
    return asked.to - _hinges_in(asked, _last_pose(asked, keying)).angles


def _last_pose(asked: Request, keying: Keying) -> Pose:
    """Return how each target stands at the last frame, before it gets its keys."""
    return keying.start.take(np.arange(-len(asked.targets), 0))


def warn_beyond_half_turn(asked: Request, keying: Keying) -> None:
    """A hinge with no limits is keyed to such an angle, but then reads it as the shorter way round."""
    is_beyond = abs(asked.to) > pi + SAME_ANGLE
    for target in asked.targets:
        if is_beyond and asked.saved[target].limits is None:
            keying.edits.warn(target, _BEYOND_HALF_TURN)


def passing_half_turn(asked: Request, turn: Turn) -> Outcome:
    """Return a warning for each target that a turn by hand takes to where its slider reads the other way round."""
    outcome = Outcome()
    if _may_wrap(asked):
        with evaluation.evaluated(asked.targets) as plain:
            pose = transforms.read(asked.targets, plain)
        for target in _past_half_turn(asked, turn, pose):
            outcome.warn(target, _BEYOND_HALF_TURN)
    return outcome


def warn_of_passing_half_turn(asked: Request, turn: Turn, keying: Keying) -> None:
    """Do as `passing_half_turn` does for the pose that keys end on."""
    if _may_wrap(asked):
        for target in _past_half_turn(asked, turn, _last_pose(asked, keying)):
            keying.edits.warn(target, _BEYOND_HALF_TURN)


def _may_wrap(asked: Request) -> bool:
    return not asked.editing and any(pivot.zero and not pivot.limits for pivot in asked.saved.values())


def _past_half_turn(asked: Request, turn: Turn, pose: Pose) -> list[Item]:
    """Return the targets with no limits that the turn takes beyond 180°. A whole turn is a spin, and needs none."""
    hinges, placed = _hinges_in(asked, pose), turn.at(np.arange(len(pose.modes)), pose)
    ends = abs(hinges.angles + placed.angle * hinges.directions_of(placed))
    is_spin = np.abs(placed.angle) > tau - SAME_ANGLE
    return list(compress(asked.targets, (ends > pi + SAME_ANGLE) & ~is_spin & np.isinf(hinges.most)))


def _hinges_in(asked: Request, pose: Pose) -> HingeAngles:
    return HingeAngles.of(asked.targets, [asked.saved[target] for target in asked.targets], pose)
