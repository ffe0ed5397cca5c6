"""Deciding which stretches between the poses are arcs, about which hinge, and how far each turns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ....animation import keys
from ....core.arrays import LOCATION, ROTATION_CHANNELS
from ....core.tolerances import EXACT
from ....scene.naming import PIVOT_ANGLE
from ..arc import Arc, Hinge
from ..channel_space import ChannelSpace
from ..motion import Edit, KeyedPose, Motion, Stretch, old_indices_around
from ..record.contents import ArcRecord
from ..record.ownership import has_inner_keys
from ..target_curves import TargetCurves
from . import new_arcs
from .holds import with_holds
from .moving_along import Follower
from .new_arcs import Clues, NewArc
from .sources import Source, are_unedited

_MOST_HINGES_TRIED = 8  # a rolling box has a hinge for each arc, and only the near ones can join a new pose


@dataclass(frozen=True)
class NewPose:
    """What is known about a pose that the user has just keyed."""

    frame: float
    turn: Arc | None = None  # the last turn that the target was given. Its angle is zero unless that led to this pose
    saved_hinges: list[Hinge] = field(default_factory=list)
    is_surely_keyed: bool = False  # it counts as keyed even if no number has changed, as after whole turns
    tumble: Arc | None = None  # one of the turns that led to it, if any was on the floor

    @property
    def was_turned(self) -> bool:
        """Whether its last turn has led to it."""
        return self.turn is not None and self.turn.angle != 0

    @property
    def hinges(self) -> list[Hinge]:
        """The hinges that the user may have turned it about, the likeliest first."""
        return [self.turn.hinge, *self.saved_hinges] if self.turn else self.saved_hinges


@dataclass(frozen=True)
class Joined:
    """A motion with its arcs, and what joining it has given reason to warn of."""

    motion: Motion
    off_hinge: set[int]  # the newly keyed poses that have given an arc beside them another hinge
    lost_turns: set[int]  # the plain stretches that were to turn further than their keys do
    cut_corners: set[int]  # the plain stretches that were to turn about a pivot off the origin
    first_arcs: set[int]  # the recorded stretches that were plain, and are arcs now
    other_new_arcs: set[int]  # any other stretches that are not the arcs that they were
    off_floor: set[int]  # the changed stretches that were to roll on the floor, and do not
    moved_along: set[int]  # the poses that the user has not touched, and that a tumble has taken elsewhere
    warning: str | None  # about what follows a tumble that has changed


@dataclass(frozen=True)
class Joiner:
    """Gives each stretch of a motion its arc. With no record, only those beside the new pose can get one."""

    curves: TargetCurves
    space: ChannelSpace
    record: ArcRecord | None
    new_pose: NewPose | None

    def join(self, motion: Motion, sources: dict[int, Source]) -> Joined:
        """Return the motion with its arcs. A newly keyed pose gets the angle that its arc leads to.

        `sources` has the recorded stretch that each stretch was, where that is known.
        """
        poses, stretches = list(motion.poses), list(motion.stretches)
        keyed_index = self._index_of_new_pose(motion)
        if keyed_index is not None:
            poses[keyed_index] = self._with_last_turn(motion, keyed_index)

        off_hinge = set()
        lost_turns = set()
        cut_corners = set()
        first_arcs = set()
        other_new_arcs = set()
        off_floor = set()
        follower = Follower(self.curves, self.space, self.record)
        for index in range(len(poses) - 1):
            is_just_keyed = keyed_index in (index, index + 1)
            is_untouched = are_unedited(poses[index], poses[index + 1]) and index not in follower.moved
            moved_along = None if is_untouched else follower.move_along(poses, stretches, index)
            if moved_along is not None:
                arc, poses[index + 1] = moved_along
                stretches[index] = Stretch(arc)
                continue
            is_as_recorded = index in sources and is_untouched
            recorded = self._recorded_stretch(sources[index], poses[index]) if is_as_recorded else None
            # Keying a pose again may join it to a neighbour that it had no arc to, even if no value has changed.
            may_get_first_arc = is_just_keyed and (recorded is None or recorded.arc is None)
            if recorded is not None and not may_get_first_arc:
                stretches[index] = recorded
            elif self.record is not None or is_just_keyed:  # with no record, the other stretches stay plain
                old_arcs = self._replaced_arcs(poses, index)
                clues = self._clues(poses, index, keyed_index, old_arcs)
                found = new_arcs.find(clues, self.space)
                tumble = self.new_pose.tumble if is_just_keyed else None
                if new_arcs.leaves_floor(found.arc, [*old_arcs, clues.last_turn, tumble], clues, self.space):
                    off_floor.add(index)
                elif found.arc is None or found.has_new_hinge:
                    follower.note_other_way(poses, stretches, index)
                if self._loses_turns(found, clues, old_arcs, poses[:index]):
                    lost_turns.add(index)
                if found.arc is None and new_arcs.leaves_pivot(old_arcs, clues, self.space):
                    cut_corners.add(index)
                if found.arc is not None and old_arcs and not any(old_arcs):
                    first_arcs.add(index)
                elif found.arc is not None:
                    other_new_arcs.add(index)
                stretches[index] = Stretch(found.arc, has_lost_arc=found.arc is None and any(old_arcs))
                poses[index : index + 2] = self._agreeing_with(found, poses, index)
                if found.has_new_hinge and index not in off_floor:
                    off_hinge |= {each for each in (index, index + 1) if poses[each].has_new_values}

        joined = with_holds(replace(motion, poses=poses, stretches=stretches), self.curves, self.space)
        moved = {index for index in follower.moved if poses[index].is_unedited}
        return Joined(
            joined, off_hinge, lost_turns, cut_corners, first_arcs, other_new_arcs, off_floor, moved, follower.warning
        )

    def _loses_turns(
        self, found: NewArc, clues: Clues, old_arcs: list[Arc | None], earlier: Sequence[KeyedPose]
    ) -> bool:
        """Return whether a stretch will not play the turns that it was given. `earlier` has the poses before it."""
        if found.arc is None and not found.has_no_turn:
            has_new_end = None in (clues.start.old_index, clues.end.old_index)
            is_part_of_old = has_new_end and clues.old_arc is not None
            if not has_new_end and clues.start.old_index > clues.end.old_index:
                old_arcs = [arc and arc.backwards() for arc in old_arcs]
            turns = [clues.old_arc] if is_part_of_old else [*old_arcs, clues.last_turn]
            if new_arcs.loses_turns(turns, clues, self.space):
                return True
        # A pose that has only location keys does not hold the rotation, which turns from the pose before that.
        if any(old_arcs) or clues.last_turn is None or self._has_rotation_keys(clues.start):
            return False
        origin = next(filter(self._has_rotation_keys, reversed(earlier)), None)
        return origin is not None and new_arcs.plain_keys_miss(clues.last_turn, origin, clues.end, self.space)

    def _has_rotation_keys(self, pose: KeyedPose) -> bool:
        frames = (keys.frames_of(self.curves.keys[channel]) for channel in ROTATION_CHANNELS)
        return any(keys.index_of(each, np.array(pose.frame)) >= 0 for each in frames)

    def _index_of_new_pose(self, motion: Motion) -> int | None:
        """Return the index of the pose that the user has just keyed. None if that frame's pose got there otherwise."""
        index = None if self.new_pose is None else motion.index_at(self.new_pose.frame)
        if index is None or self.new_pose.is_surely_keyed:
            return index
        pose = motion.poses[index]
        if pose.old_index is None or pose.edit is not Edit.NONE:
            # A key that was added or dragged on the angle curve is no keying of the target.
            return None if pose.has_new_angle else index
        # The pose is like a recorded one. If it is the only such, or is on its old frame, it was at most moved.
        # A second one on a new frame may have been keyed there, as when a door is shut again.
        is_copy = sum(other.old_index == pose.old_index for other in motion.poses) > 1
        return index if is_copy and not self.record.has_on_frame(pose) else None

    def _with_last_turn(self, motion: Motion, index: int) -> KeyedPose:
        """Return the pose at `index`, which was just keyed, marked as having new values if a turn has led to it.

        Turning the target does not change its Pivot Angle, so the turn is added to that here.
        An Euler channel that serves as the angle curve has the turn already.
        """
        pose, turn = motion.poses[index], self.new_pose.turn
        if not self.new_pose.was_turned:
            return pose
        angle = pose.angle
        if motion.angle_channel == PIVOT_ANGLE:
            angle_curve = self.curves.curves[PIVOT_ANGLE]
            angle = angle if angle_curve is None else angle_curve.evaluate(pose.frame)
            if angle is not None:
                hinges = self._recorded_hinges(motion.poses, index)
                directions = (turn.hinge.direction_of_axis(hinge) for hinge in hinges)  # a spin may have moved on
                direction = next(filter(None, directions), 0)  # 1 or -1, or 0 for a turn about none of these axes
                angle = angle + turn.angle * direction
        return replace(pose, angle=angle, edit=pose.edit | Edit.VALUES, old_index=self._keyed_over(motion, pose))

    def _keyed_over(self, motion: Motion, pose: KeyedPose) -> int | None:
        """Return the old index of a pose that was turned and keyed: that of the pose it has replaced, if there is one.

        Its values may be those of another pose, so that it was taken for a copy of that one. It is none, since a turn
        has led to it, and that need not be the turn that led to the other.
        """
        replaced = None if self.record is None else self.record.motion.index_at(pose.frame)
        taken = {each.old_index for each in motion.poses if each is not pose}
        if replaced is not None and replaced not in taken:
            return replaced
        return None if pose.old_index in taken else pose.old_index

    def _recorded_stretch(self, source: Source, start: KeyedPose) -> Stretch:
        """Return the stretch that two neighbours had, of which `start` now comes first.

        It runs backwards if they have changed places.
        """
        recorded = self._kept_on_the_spot(source.stretch, start)
        return recorded if source.start < source.end else Stretch(recorded.arc and recorded.arc.backwards())

    def _kept_on_the_spot(self, old_index: int, start: KeyedPose) -> Stretch:
        """Return the recorded stretch from the pose with this old index, for a stretch that now begins at `start`.

        A turn about the target's own origin goes along when the target is moved. Left behind, it would be an orbit.
        """
        recorded = self.record.motion.stretches[old_index]
        old_values = self.record.pose_values[old_index]
        has_moved = start.values[LOCATION].tolist() != old_values[LOCATION].tolist()
        if recorded.arc is None or not has_moved:
            return recorded
        hinge = recorded.arc.hinge
        was_on_the_spot = self.space.is_on_the_spot(hinge, old_values)
        is_on_the_spot = self.space.is_on_the_spot(hinge, start.values)
        if is_on_the_spot or not was_on_the_spot:
            return recorded
        return Stretch(Arc(replace(hinge, point=self.space.position(start.values)), recorded.arc.angle))

    def _replaced_arcs(self, poses: Sequence[KeyedPose], index: int) -> list[Arc | None]:
        """Return the arcs of the recorded stretches that the stretch from the pose at `index` takes the place of.

        A plain stretch gives None. There are several where poses were deleted, and none beyond the recorded poses.
        """
        before, after = old_indices_around(poses, index, index + 1)
        if before is None or after is None:
            return []
        old_indices = range(min(before, after), max(before, after))
        return [self._kept_on_the_spot(old_index, poses[index]).arc for old_index in old_indices]

    def _clues(
        self, poses: Sequence[KeyedPose], index: int, keyed_index: int | None, old_arcs: list[Arc | None]
    ) -> Clues:
        """Return all that may help to find the arc from the pose at `index` to the next.

        `keyed_index` is the pose that was just keyed, if any.
        `old_arcs` are those of the recorded stretches that this one takes the place of, with None for a plain one.
        """
        start, end = poses[index : index + 2]
        old_arc = _arc_over(old_arcs, poses, index)
        has_turned = old_arc is not None and any(abs(arc.angle) > EXACT for arc in old_arcs)
        # A hold need not stay an arc. Nor need any stretch once all inner keys are gone, as after keying afresh.
        stays_an_arc = has_turned and has_inner_keys(self.curves, self.record)
        is_just_keyed = keyed_index in (index, index + 1)
        has_keyed_pose = is_just_keyed or (start.has_new_values or end.has_new_values)
        turn = self.new_pose.turn if is_just_keyed else None
        if turn and keyed_index == index:  # turning the pose that a stretch starts at takes as much off the stretch
            turn = turn.backwards()
        has_pivot_angle = self.record is not None and self.record.motion.angle_channel == PIVOT_ANGLE
        # Each run of arcs counts from an angle of its own, so across plain keys two angles tell no whole turns.
        crosses_plain_keys = None in old_arcs and are_unedited(start, end)
        return Clues(
            start=start,
            end=end,
            old_arc=old_arc,
            stays_an_arc=stays_an_arc,
            old_start_values=None if start.old_index is None else self.record.pose_values[start.old_index],
            is_just_keyed=is_just_keyed,
            last_turn=turn,
            recorded_hinges=self._recorded_hinges(poses, index),
            offered_hinges=self.new_pose.hinges if self.new_pose and has_keyed_pose else [],
            has_pivot_angle=has_pivot_angle and not crosses_plain_keys,
        )

    def _recorded_hinges(self, poses: Sequence[KeyedPose], index: int) -> list[Hinge]:
        """Return the hinges that the target has turned about, starting with those nearest to this pose."""
        if self.record is None:
            return []
        old = self.record.motion
        neighbours = old_indices_around(poses, index, index)
        middle = next((old_index for old_index in neighbours if old_index is not None), 0)  # its place in the record
        near = range(max(0, middle - _MOST_HINGES_TRIED), min(len(old.poses), middle + _MOST_HINGES_TRIED))
        nearest_first = sorted(near, key=lambda old_index: abs(old_index - middle))
        arcs = (self._kept_on_the_spot(old_index, poses[index]).arc for old_index in nearest_first)
        hinges = dict.fromkeys([*(arc.hinge for arc in arcs if arc is not None), *old.hinges])
        return list(hinges)[:_MOST_HINGES_TRIED]

    def _agreeing_with(self, found: NewArc, poses: Sequence[KeyedPose], index: int) -> tuple[KeyedPose, KeyedPose]:
        """Return this pose and the next, made to agree with the arc that was found between them.

        A pose with new values is put exactly on the arc that leads to it, and gets the angle that it then has. The
        first pose of all has no such arc, so it is put on the one that leaves it.
        """
        start, end = poses[index : index + 2]
        arc = found.arc
        if found.has_no_turn and start.has_new_values:  # plain keys would turn from the one's numbers to the other's
            return replace(start, values=self.space.numbers_near(start.values, end.values)), end
        if arc is None:
            return start, end
        if end.has_new_values:
            if found.has_no_slide:
                end = new_arcs.put_on_hinge(end, start, arc, self.space)
            if start.angle is not None:
                end = replace(end, angle=start.angle + arc.angle)
        elif start.has_new_values and index == 0 and found.has_no_slide:
            start = new_arcs.put_on_hinge(start, end, arc.backwards(), self.space)
        return start, end


def _arc_over(old_arcs: list[Arc | None], poses: Sequence[KeyedPose], index: int) -> Arc | None:
    """Return one arc that stands for the `old_arcs`, which the stretch from the pose at `index` takes the place of.

    It has the hinge of the one that turned furthest, and roughly the angle that the stretch should turn about that.
    Return None if there are none, or if any of those stretches was plain.
    """
    if not old_arcs or None in old_arcs:
        return None
    start, end = poses[index : index + 2]
    widest = max(old_arcs, key=lambda arc: abs(arc.angle))
    is_one_hinge = all(arc.hinge.direction_along(widest.hinge) == 1 for arc in old_arcs)
    if is_one_hinge and start.angle is not None and end.angle is not None:
        return Arc(widest.hinge, end.angle - start.angle)

    # The angle curve cannot tell, so add up how far each old arc turned about that axis.
    angle = sum(arc.angle * float(arc.hinge.axis @ widest.hinge.axis) for arc in old_arcs)
    before, after = old_indices_around(poses, index, index + 1)
    is_backwards = before > after  # the recorded poses on either side have changed places
    return Arc(widest.hinge, -angle if is_backwards else angle)
