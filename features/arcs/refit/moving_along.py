"""What a refit does with the poses after a tumble that has changed: it moves them along, or says that it cannot."""

from collections.abc import Sequence

from ..arc import Arc
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Stretch, old_indices_around
from ..record.contents import ArcRecord
from ..target_curves import TargetCurves
from ..tumbles import NOT_MOVED_ALONG, RESHAPED, Tumbler

_START_TIPPED = "its pose at frame {:g} has tipped with its angle key, so it may sink or float on the way there"


class Follower:
    """Is asked about each stretch in order, with the poses and the stretches as they have been settled so far."""

    def __init__(self, curves: TargetCurves, space: ChannelSpace, record: ArcRecord | None) -> None:
        self.moved: set[int] = set()  # the indices of the poses that have moved along
        self._space = space
        self._record = record if record is not None and record.motion.has_tumbles else None
        self._tumbler = Tumbler(curves.item, space)
        self._warnings: list[str] = []

    @property
    def warning(self) -> str | None:
        if self._tumbler.has_used_other_shape:
            return RESHAPED
        return next(iter(self._warnings), None)

    def move_along(
        self, poses: Sequence[KeyedPose], stretches: Sequence[Stretch], index: int
    ) -> tuple[Arc, KeyedPose] | None:
        """Return the arc from the pose at `index` and its new end, if the next pose must go to where that now leads.

        It must if the recorded arc no longer leads there, and the user has put neither of the two poses elsewhere.
        """
        start, end = poses[index : index + 2]
        if self._record is None or end.has_new_values or start.angle is None or end.angle is None:
            return None
        if start.has_new_values and not self._is_reached(poses, stretches, index):
            return None
        before, after = old_indices_around(poses, index, index + 1)
        old_arcs = self._recorded_arcs(before, after)
        if not old_arcs or not all(map(self._tumbler.can_move_along, old_arcs)):
            return None
        hinge = old_arcs[0].hinge
        if any(arc.hinge.direction_along(hinge) != 1 for arc in old_arcs):
            return None

        arc = Arc(hinge, self._angle_between(start, end))
        if index in self.moved:  # from a pose that has only moved along, the arc keeps its angle
            leading_there = arc
        else:  # from one that the user has changed, another angle may lead to the same end
            leading_there = self._space.arc_about(hinge, start.values, end.values, arc.angle)
        if self._space.fits(leading_there, start.values, end.values):
            return None
        self.moved.add(index + 1)
        return self._tumbler.moved_along(arc, self._record.pose_values[before], start, end)

    def note_other_way(self, poses: Sequence[KeyedPose], stretches: Sequence[Stretch], index: int) -> None:
        """Take note that no known hinge joins the pose at `index` to the next. A changed tumble may be the cause."""
        start, end = poses[index : index + 2]
        before = stretches[index - 1].arc if index else None
        is_after_tumble = index in self.moved or (before is not None and before.is_tumble and not start.is_unedited)
        if is_after_tumble and end.old_index is not None:
            self._warnings.append(NOT_MOVED_ALONG.format(start.frame))
        elif end.has_new_angle and self._started_tumble(end):
            self._warnings.append(_START_TIPPED.format(end.frame))

    def _started_tumble(self, pose: KeyedPose) -> bool:
        """Return whether the record has a tumble that sets off from this pose."""
        if self._record is None or pose.old_index is None:
            return False
        arc = self._record.motion.arc_after(pose.old_index)
        return arc is not None and arc.is_tumble

    def _is_reached(self, poses: Sequence[KeyedPose], stretches: Sequence[Stretch], index: int) -> bool:
        """Return whether an arc leads exactly to the pose at `index`."""
        before = stretches[index - 1].arc if index else None
        return before is not None and self._space.fits(before, poses[index - 1].values, poses[index].values)

    def _recorded_arcs(self, before: int | None, after: int | None) -> list[Arc | None]:
        if before is None or after is None:
            return []
        return [self._record.motion.arc_after(each) for each in range(min(before, after), max(before, after))]

    def _angle_between(self, start: KeyedPose, end: KeyedPose) -> float:
        """Return what the angle curve says if either key on it was dragged, and else the angle that was recorded."""
        if start.has_new_angle or end.has_new_angle or None in (start.old_index, end.old_index):
            return end.angle - start.angle
        recorded = self._record.motion.poses
        return recorded[end.old_index].angle - recorded[start.old_index].angle
