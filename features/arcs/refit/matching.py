"""Matching each pose with the recorded one that it comes from, and seeing which half of it has changed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....animation import keys
from ....core.arrays import CHANNEL_COUNT, Angles, Floats, Indices, Mask
from ....core.tolerances import SAME_VALUE
from ....scene.naming import PIVOT_ANGLE
from ..motion import Edit, KeyedPose
from ..record.contents import ArcRecord
from .pose_keys import PoseKeys

_LEAN_FORWARDS = 0.25  # of a pose, so that of two which are equally near in order, the later one is taken


def matched(found: PoseKeys, record: ArcRecord, keyed_frame: float | None) -> list[KeyedPose]:
    """Return the poses, each with the old index of the recorded pose that it comes from, and which half has changed.

    `keyed_frame` is a frame on which the target is known to have been posed and keyed, if there is one.
    """
    old_indices, edits = _Comparison(found, record).run()
    delays = [0 if old_index is None else record.motion.poses[old_index].delay for old_index in old_indices]
    poses = [
        replace(pose, delay=delay, old_index=old_index, edit=edit)
        for pose, delay, old_index, edit in zip(found.poses, delays, old_indices, edits)
    ]
    if keyed_frame is None or record.motion.angle_channel == PIVOT_ANGLE:
        return poses

    # A turn on the spot changes only the Euler channel, just as a drag of its key in the Graph Editor does.
    # On the keyed frame it was such a turn, so the location must not follow the angle.
    return [
        replace(pose, edit=Edit.VALUES)
        if pose.has_new_angle and abs(pose.frame - keyed_frame) <= keys.SAME_KEY
        else pose
        for pose in poses
    ]


def are_close(values: Floats, recorded: Floats, rounding: float) -> Mask:
    """Return which values are the recorded ones, but for what keying or a retime's `rounding` does to them."""
    return abs(values - recorded) <= np.maximum(SAME_VALUE * np.maximum(1, abs(recorded)), rounding)


class _Comparison:
    """Compares the poses with the recorded ones. An `index` is a pose's, and an `old_index` a recorded one's."""

    def __init__(self, found: PoseKeys, record: ArcRecord) -> None:
        frames = np.array([pose.frame for pose in found.poses])
        self.values = np.array([pose.values for pose in found.poses]).reshape(-1, CHANNEL_COUNT)
        self.angles = _angles_of(found.poses)
        self.is_keyed = found.is_keyed
        self.has_key = found.has_key
        self.looks_mirrored = _looks_mirrored(found.poses, record)
        self.fitted_channels = list(record.written_curves)
        self.angle_channel = record.motion.angle_channel
        self.old_values = record.pose_values
        self.old_angles = _angles_of(record.motion.poses)
        self.on_same_frame = keys.index_of(record.motion.frames, frames)  # the recorded pose there, or -1
        self.rounding = record.rounding if record.is_retimed(frames) else 0.0  # what a retime may do to a value
        self.old_indices: list[int | None] = [None] * len(frames)  # so far
        self.unchanged: set[int] = set()  # the recorded poses that have turned up with both halves as they were

    def run(self) -> tuple[list[int | None], list[Edit]]:
        """Return each pose's old index, and each one's edit."""
        count = len(self.old_indices)
        forwards, backwards = np.arange(count), np.arange(count)[::-1]
        for order in (backwards, forwards) if self.looks_mirrored else (forwards, backwards):
            if self._are_all_as_recorded(order):  # so the motion was only retimed, or mirrored as well
                return order.tolist(), [Edit.NONE] * count

        for index in np.flatnonzero(self._are_untouched()).tolist():
            self._note(index, int(self.on_same_frame[index]), Edit.NONE)

        # Those that were only moved or copied come first, so that the others can tell what is still missing.
        changed = []
        for index in [index for index, old_index in enumerate(self.old_indices) if old_index is None]:
            alike = self._with_same_values(index) & self._with_same_angle(index)
            if alike.any():
                self._note(index, self._likeliest(alike, index), Edit.NONE)
            else:
                changed.append(index)

        edits = [Edit.NONE] * count
        for index in changed:
            old_index, edits[index] = self._match_changed(index)
            self._note(index, old_index, edits[index])
        return self.old_indices, edits

    def _note(self, index: int, old_index: int | None, edit: Edit) -> None:
        """Remember which recorded pose this one comes from, since that guides the matches that follow."""
        self.old_indices[index] = old_index
        if edit is Edit.NONE:
            self.unchanged.add(old_index)

    def _are_close(self, values: Floats, others: Floats) -> Mask:
        return are_close(values, others, self.rounding)

    def _are_all_as_recorded(self, order: Indices) -> bool:
        """Return whether the poses have the keys of all the recorded ones, taken in this order, at whatever times."""
        if len(order) != len(self.old_values):
            return False
        old_angles = self.old_angles[order]
        same_values = self._are_close(self.values, self.old_values[order]) | ~self.has_key
        same_angles = self._are_close(self.angles, old_angles) | (np.isnan(self.angles) & np.isnan(old_angles))
        return bool(same_values.all() and same_angles.all())

    def _are_untouched(self) -> Mask:
        """Return which poses are as they were recorded, frame and all. In a long motion, most are."""
        old_angles = self.old_angles[self.on_same_frame]
        had_no_angle = np.isnan(old_angles)
        is_keyed = self.is_keyed.copy()
        if self.angle_channel != PIVOT_ANGLE:  # a pose's first key on the Euler channel may give it another value
            is_keyed[:, self.angle_channel] = had_no_angle & ~np.isnan(self.angles)
        same_values = (self._are_close(self.values, self.old_values[self.on_same_frame]) | ~is_keyed).all(1)
        same_angle = self._are_close(self.angles, old_angles) | had_no_angle
        return (self.on_same_frame >= 0) & same_values & same_angle

    def _with_same_values(self, index: int) -> Mask:
        """Return the recorded poses that have the values which are keyed at this pose."""
        return (self._are_close(self.values[index], self.old_values) | ~self.is_keyed[index]).all(1)

    def _with_same_angle(self, index: int) -> Mask:
        """Return the recorded poses that have this pose's angle. If it has none, no pose does."""
        return self._are_close(self.angles[index], self.old_angles)

    def _match_changed(self, index: int) -> tuple[int | None, Edit]:
        """Return the recorded pose that a changed pose comes from, or None if it is new, and which half has changed.

        A pose counts as changed if no recorded pose, on any frame, has both its values and its angle.
        """
        old_index_on_frame = int(self.on_same_frame[index]) if self.on_same_frame[index] >= 0 else None
        has_angle = not np.isnan(self.angles[index])
        same_values = self._with_same_values(index)
        same_angle = self._with_same_angle(index)
        # Keys on channels that no arc moves are the same at every pose, and tell nothing.
        has_telling_keys = self.is_keyed[index, self.fitted_channels].any()

        if same_values.any() and has_telling_keys:
            old_index = self._likeliest(same_values, index)
            if not has_angle:  # it was moved or copied without the angle curve
                return old_index, Edit.NONE
            if old_index == old_index_on_frame:  # its key on the angle curve was dragged up or down
                return old_index, Edit.ANGLE
            # A recorded pose that is still there cannot have moved here.
            # And if the angle on this frame is as it was, then it is the values that are new.
            is_missing = old_index not in self.unchanged
            has_old_angle_of_frame = old_index_on_frame is not None and same_angle[old_index_on_frame]
            if is_missing and not has_old_angle_of_frame:  # it was moved in time as well
                return old_index, Edit.ANGLE
        elif same_values.any() and has_angle:  # only the angle curve has a key
            return old_index_on_frame, Edit.ANGLE

        # The user has posed the target, though perhaps just as it is at another pose.
        if old_index_on_frame is None and same_angle.any():  # the pose was moved or copied here as well
            return self._likeliest(same_angle, index), Edit.VALUES
        return old_index_on_frame, Edit.VALUES

    def _likeliest(self, matches: Mask, index: int) -> int:
        """Return the old index for the pose at `index`, among the recorded poses that `matches` says are like it.

        Best is the one on its frame, then one that has not turned up unchanged, then the nearest in order.
        """
        earlier_matches = (old_index for old_index in reversed(self.old_indices[:index]) if old_index is not None)
        previous = next(earlier_matches, -1)

        def unlikeliness(old_index: int) -> tuple[bool, bool, float]:
            distance = abs(old_index - previous - _LEAN_FORWARDS)
            return old_index != self.on_same_frame[index], old_index in self.unchanged, distance

        return min(np.flatnonzero(matches).tolist(), key=unlikeliness)


def _looks_mirrored(poses: Sequence[KeyedPose], record: ArcRecord) -> bool:
    """Return whether the angle curve's free handles have changed ends. Poses that read alike both ways cannot tell."""
    are_free = [pose.angle_key is not None and bool(keys.have_free_handle(pose.angle_key)) for pose in poses]
    were_free = [each is not None and keys.FREE in (each.left_handle, each.right_handle) for each in record.styles]
    return are_free != were_free and are_free == were_free[::-1]


def _angles_of(poses: Sequence[KeyedPose]) -> Angles:
    """Return the angle of each pose. One that has none gets NaN, which is close to no angle."""
    return np.array([np.nan if pose.angle is None else pose.angle for pose in poses], float)
