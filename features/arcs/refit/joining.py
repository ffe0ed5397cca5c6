"""Deciding which stretches between the poses are arcs, about which hinge, and how far each turns."""

from dataclasses import dataclass, field
from itertools import pairwise
from math import remainder, tau

import numpy as np

from ....core import channels
from ....core.arrays import ROTATION
from ....core.tolerances import EXACT
from ....scene.naming import PIVOT_ANGLE
from ..arc import Arc, Hinge
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion
from ..record.contents import ArcRecord
from ..target_curves import TargetCurves
from .holds import join_holds
from .pose_keys import has_inner_keys

_MOST_HINGES_TRIED = 8  # a rolling box has a hinge for each arc, and only the near ones can join a new pose
_KEYING_NOISE = 5e-6  # a pose that is off its hinge by less was only rounded, and keeps its numbers


@dataclass(frozen=True)
class NewPose:
    """What is known about a pose that the user has just keyed."""

    frame: float
    turn: Arc | None = None  # the last turn that the target was given. Its angle is zero unless that led to this pose
    saved_hinges: list[Hinge] = field(default_factory=list)
    is_certain: bool = False  # it counts as keyed even if no number has changed, as after whole turns

    @property
    def hinges(self) -> list[Hinge]:
        """The hinges that the user may have turned it about, the likeliest first."""
        return [self.turn.hinge, *self.saved_hinges] if self.turn else self.saved_hinges


class Joiner:
    """Gives each pose of a motion its arc."""

    def __init__(self, motion: Motion, curves: TargetCurves, space: ChannelSpace, record: ArcRecord | None) -> None:
        self.motion = motion
        self.curves = curves
        self.space = space
        self.record = record
        self._new_pose: NewPose | None = None
        self._just_keyed: KeyedPose | None = None

    def join(self, new_pose: NewPose | None = None) -> None:
        """Set the arc of each stretch. With no record, only the stretches beside `new_pose` can get one."""
        self._new_pose = new_pose
        if new_pose is not None:
            self._take_in(new_pose)
        for index, (start, end) in enumerate(pairwise(self.motion.poses)):
            if self._is_as_recorded(start, end):
                self._keep_recorded_arc(start, end)
            elif self.record is not None or self._just_keyed in (start, end):
                self._join_changed(index, start, end)
        join_holds(self.motion, self.curves, self.space)

    def _take_in(self, new_pose: NewPose) -> None:
        """Mark the pose that was just keyed, and add the turn that led to it to its angle."""
        index = self.motion.index_at(new_pose.frame)
        if index is None:
            return
        pose = self.motion.poses[index]
        if not (new_pose.is_certain or self._looks_keyed(pose)):
            return
        self._just_keyed = pose
        if new_pose.turn is None or new_pose.turn.angle == 0:
            return

        pose.is_posed = True
        angle_curve = self.curves.curves[PIVOT_ANGLE]
        if self.motion.angle_channel == PIVOT_ANGLE and angle_curve is not None:
            pose.angle = angle_curve.evaluate(pose.frame)
        if self.motion.angle_channel == PIVOT_ANGLE and pose.angle is not None:
            directions = (new_pose.turn.hinge.direction_along(hinge) for hinge in self._recorded_hinges(index))
            pose.angle += new_pose.turn.angle * next(filter(None, directions), 0)

    def _looks_keyed(self, pose: KeyedPose) -> bool:
        """Return whether the pose has new values, or is one more like a recorded one. Otherwise it was only moved."""
        if pose.origin is None or pose.is_changed:
            return not pose.is_turned
        is_copy = sum(other.origin == pose.origin for other in self.motion.poses) > 1
        return is_copy and not self.record.has_on_frame(pose)

    def _is_as_recorded(self, start: KeyedPose, end: KeyedPose) -> bool:
        """Return whether the two poses were neighbours, and have been moved in time at most."""
        if start.origin is None or end.origin is None or start.is_changed or end.is_changed:
            return False
        is_new = self._just_keyed in (start, end)
        return abs(end.origin - start.origin) == 1 and not is_new

    def _keep_recorded_arc(self, start: KeyedPose, end: KeyedPose) -> None:
        """Give two neighbours the arc that they had, which runs backwards if they have changed places."""
        recorded = self.record.motion.poses[min(start.origin, end.origin)]
        if start.origin < end.origin:
            start.arc = recorded.arc
            start.digest = recorded.digest
        else:
            start.set_arc(recorded.arc and recorded.arc.backwards())

    def _join_changed(self, index: int, start: KeyedPose, end: KeyedPose) -> None:
        """Find the arc of a stretch that the record does not have as it is."""
        replaced = self._replaced_stretches(index)
        old_arc = self._arc_over(replaced, start, end)
        arc = self._about_known_hinge(index, start, end, old_arc) or self._about_new_pivot(start, end, old_arc)
        if arc is not None and old_arc is None and self._would_unwind(arc, start, end):
            arc = None
        if arc is None and old_arc is not None and self._outlasts_its_hinge(old_arc, replaced):
            arc = self._about_carried_hinge(start, end, old_arc)
            if arc is None:
                arc = self.space.implied_arc(start.values, end.values, old_arc)
                start.is_off_hinge |= start.is_posed
                end.is_off_hinge |= end.is_posed

        start.set_arc(arc)
        start.has_lost_arc = arc is None and any(pose.arc is not None for pose in replaced)
        if arc is not None and end.is_posed and start.angle is not None:
            end.angle = start.angle + arc.angle

    def _would_unwind(self, arc: Arc, start: KeyedPose, end: KeyedPose) -> bool:
        """Return whether plain Euler keys spin by whole turns that the arc lacks, as those of a steered wheel do."""
        if self.space.mode not in channels.EULER_ORDERS or self._just_keyed not in (start, end):
            return False
        wound = float(abs(end.values - start.values)[ROTATION].max())
        return Arc(arc.hinge, max(0.0, wound - abs(arc.angle))).is_spin

    def _replaced_stretches(self, index: int) -> list[KeyedPose]:
        """Return the recorded poses that start the stretches which this one is a part of, or stands for."""
        before, after = self.motion.origins_around(index, index + 1)
        if before is None or after is None:
            return []
        return self.record.motion.poses[min(before, after) : max(before, after)]

    def _arc_over(self, replaced: list[KeyedPose], start: KeyedPose, end: KeyedPose) -> Arc | None:
        """Return roughly how the stretch turned before it changed, if it was all arcs."""
        arcs = [pose.arc for pose in replaced]
        if not arcs or None in arcs:
            return None
        widest = max(arcs, key=lambda arc: abs(arc.angle))
        is_one_hinge = all(arc.hinge.direction_along(widest.hinge) == 1 for arc in arcs)
        if is_one_hinge and start.angle is not None and end.angle is not None:
            return Arc(widest.hinge, end.angle - start.angle)
        angle = sum(arc.angle * float(arc.hinge.axis @ widest.hinge.axis) for arc in arcs)
        is_backwards = start.origin is not None and start.origin > self.record.motion.poses.index(replaced[0])
        return Arc(widest.hinge, -angle if is_backwards else angle)

    def _recorded_hinges(self, index: int) -> list[Hinge]:
        """Return the hinges that the target has turned about, starting with those nearest to this pose."""
        if self.record is None:
            return []
        before, after = self.motion.origins_around(index, index)
        middle = next((origin for origin in (before, after) if origin is not None), 0)
        poses = self.record.motion.poses
        near = range(max(0, middle - _MOST_HINGES_TRIED), min(len(poses), middle + _MOST_HINGES_TRIED))
        arcs = (poses[each].arc for each in sorted(near, key=lambda each: abs(each - middle)))
        hinges = dict.fromkeys([*(arc.hinge for arc in arcs if arc is not None), *self.record.motion.hinges])
        return list(hinges)[:_MOST_HINGES_TRIED]

    def _about_known_hinge(self, index: int, start: KeyedPose, end: KeyedPose, old_arc: Arc | None) -> Arc | None:
        """Return the arc about a hinge that the target has used, or that the user has offered, if one fits."""
        recorded = self._recorded_hinges(index)
        turn = self._turn_at(start, end)
        for hinge in self._hinges_to_try(start, end, old_arc, recorded):
            is_own = old_arc is not None and hinge is old_arc.hinge
            is_counted = hinge in recorded and (old_arc is None or hinge.direction_along(old_arc.hinge) == 1)
            expected = self._expected_angle(hinge, start, end, has_angles=is_own or is_counted)
            arc = self.space.arc_about(hinge, start.values, end.values, expected)

            turns = abs(arc.angle) > EXACT
            if (turns or is_own) and self.space.fits(arc, start.values, end.values):
                self._put_on_hinge(arc, start, end)
                return arc
            may_slide = turns and (is_own or _was_turned_about(hinge, turn))
            if may_slide and self.space.fits(arc, start.values, end.values, sliding=True):
                return arc
        return None

    def _hinges_to_try(
        self, start: KeyedPose, end: KeyedPose, old_arc: Arc | None, recorded: list[Hinge]
    ) -> list[Hinge]:
        """Return the hinges that may join two poses, the likeliest first. A whole turn would fit any of them."""
        own = [old_arc.hinge] if old_arc else []
        were_neighbours = start.origin is not None and end.origin == start.origin + 1
        if old_arc is not None and old_arc.is_spin and were_neighbours:
            return own  # a wheel that is steered would fit the steering's hinge, and stop spinning

        is_newly_keyed = self._just_keyed in (start, end) or start.is_posed or end.is_posed
        others = [*recorded, *(self._new_pose.hinges if self._new_pose and is_newly_keyed else ())]
        turn = self._turn_at(start, end)
        just_used = [hinge for hinge in others if _was_turned_about(hinge, turn)]
        return list(dict.fromkeys([*own, *just_used, *others]))

    def _turn_at(self, start: KeyedPose, end: KeyedPose) -> Arc | None:
        """Return how much the last turn has added to this stretch, if it made one of the two poses."""
        if self._just_keyed not in (start, end) or self._new_pose.turn is None:
            return None
        return self._new_pose.turn if self._just_keyed is end else self._new_pose.turn.backwards()

    def _expected_angle(self, hinge: Hinge, start: KeyedPose, end: KeyedPose, has_angles: bool) -> float:
        """Return roughly how far the stretch turns. Two poses alone cannot tell whole turns, or which way round.

        The Pivot Angle knows best, if it `has_angles` about this hinge and the user has not wound an Euler channel.
        Next best is the turn that was just made, and last the way that the poses' own numbers would go.
        """
        turn = self._turn_at(start, end)
        added = turn.angle * hinge.direction_along(turn.hinge) if turn else 0.0
        has_own_curve = self.motion.angle_channel == PIVOT_ANGLE
        is_one_channel = self.space.turning_channel(hinge, start.values, end.values) is not None
        is_wound_by_hand = is_one_channel and (start.is_posed or end.is_posed)

        if has_own_curve and has_angles and None not in (start.angle, end.angle) and not is_wound_by_hand:
            return end.angle - start.angle
        if added and not is_one_channel:
            shortest = float(self.space.angles_between(hinge, start.values, end.values))
            return remainder(shortest - added, tau) + added
        return self.space.angle_in_numbers(hinge, start.values, end.values)

    def _put_on_hinge(self, arc: Arc, start: KeyedPose, end: KeyedPose) -> None:
        """Put a newly keyed pose exactly on the arc. It began where fitted keys played, and their errors add up."""
        if end.is_posed:
            pose, other, angle = end, start, arc.angle
        elif start.is_posed and self.motion.poses[0] is start:
            pose, other, angle = start, end, -arc.angle
        else:
            return
        exact = self.space.numbers_near(self.space.turned_values(arc.hinge, other.values, angle), pose.values)
        is_off = abs(exact - pose.values) > _KEYING_NOISE * np.maximum(1, abs(exact))
        pose.values = np.where(is_off, exact, pose.values)

    def _about_new_pivot(self, start: KeyedPose, end: KeyedPose, old_arc: Arc | None) -> Arc | None:
        """Return the arc about the point of the last turn. Two turns about one point make one, about another axis."""
        turn = self._turn_at(start, end)
        if turn is None:
            return None
        keeps_orientation = turn.hinge.keep_orientation
        like = old_arc if old_arc is not None and old_arc.hinge.keep_orientation == keeps_orientation else turn
        through_pivot = Hinge(turn.hinge.point, like.hinge.axis, keeps_orientation)
        arc = self.space.arc_round_point(start.values, end.values, Arc(through_pivot, like.angle))
        return arc if arc is not None and abs(arc.angle) > EXACT else None

    def _outlasts_its_hinge(self, old_arc: Arc, replaced: list[KeyedPose]) -> bool:
        """Return whether the stretch stays an arc off its hinge. A hold does not, nor keys that are Blender's own."""
        turned = any(abs(pose.arc.angle) > EXACT for pose in replaced)
        return turned and has_inner_keys(self.curves, self.record)

    def _about_carried_hinge(self, start: KeyedPose, end: KeyedPose, old_arc: Arc) -> Arc | None:
        """Return the old arc in its new place, if both poses were moved together, as by an offset of the curves."""
        if start.origin is None or not (start.is_posed and end.is_posed):
            return None
        old_values = self.record.motion.poses[start.origin].values
        hinge = self.space.carried(old_arc.hinge, old_values, start.values)
        arc = self.space.arc_about(hinge, start.values, end.values, old_arc.angle)
        return arc if self.space.fits(arc, start.values, end.values, sliding=True) else None


def _was_turned_about(hinge: Hinge, turn: Arc | None) -> bool:
    """Return whether the turn that made a new pose was about this hinge."""
    return turn is not None and turn.angle != 0 and hinge.direction_along(turn.hinge) != 0
