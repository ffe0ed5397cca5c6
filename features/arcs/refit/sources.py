"""Finding the recorded stretch that each stretch is, or is a copy of.

Where a motion comes back to a pose, the poses alone cannot tell: after a mirror, either could be the other. But an
arc that is moved whole takes its inner keys along, and those show which it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....animation import keys
from ....core.arrays import Floats, Frames, Mask
from ..motion import KeyedPose, Motion
from ..record.contents import ArcRecord, KeyStyle
from ..target_curves import TargetCurves
from .matching import are_close


class Source(NamedTuple):
    """The old indices of two poses that were neighbours. The `start` is the later one if they now run backwards."""

    start: int
    end: int

    @property
    def stretch(self) -> int:
        """The index of the recorded stretch between them."""
        return min(self)


@dataclass(frozen=True)
class _Traits:
    """What a move in time does not change about a motion's stretches. Each stretch has a row."""

    starts: Floats  # the values and the angle of the pose that it starts at, and whether that has a free handle
    ends: Floats
    inner_keys: Floats  # how many each fitted channel has, and the average of their values
    spans: Frames

    @staticmethod
    def of(motion: Motion, styles: Sequence[KeyStyle | None], fitted_curves: Sequence[Floats]) -> "_Traits":
        """Return the traits of each stretch of the motion.

        `styles` has that of each pose's key on the angle curve, or None if it has no key there.
        Each of the `fitted_curves` is an array with a row for each key, which starts with its frame and its value.
        """
        values = [pose.values for pose in motion.poses]
        angles = [pose.angle or 0.0 for pose in motion.poses]
        has_free_handle = [
            style is not None and keys.FREE in (style.left_handle, style.right_handle) for style in styles
        ]
        poses = np.column_stack([values, angles, has_free_handle])

        columns = [column for points in fitted_curves for column in _counts_and_averages(points, motion.frames)]
        inner_keys = np.reshape(columns, (-1, len(poses) - 1)).T
        return _Traits(poses[:-1], poses[1:], inner_keys, np.diff(motion.frames))


def find(motion: Motion, curves: TargetCurves, record: ArcRecord) -> dict[int, Source]:
    """Return the recorded stretch that each stretch is, by the stretch's index. One that is new is left out.

    The old indices of its two poses give a first answer. Its inner keys overrule that if they are another arc's.
    """
    sources = {
        index: Source(start.old_index, end.old_index)
        for index, (start, end) in enumerate(pairwise(motion.poses))
        if _were_neighbours(start, end)
    }
    written_points = [written.points for written in record.written_curves.values()]
    has_stretches = len(motion.poses) > 1 and len(record.motion.poses) > 1
    if not has_stretches or any(points is None for points in written_points):  # an older record has no points
        return sources

    styles = [None if pose.angle_key is None else KeyStyle.of(pose.angle_key) for pose in motion.poses]
    new = _Traits.of(motion, styles, [curves.keys[channel]["co"] for channel in record.written_curves])
    old = _Traits.of(record.motion, record.styles, written_points)
    rounding = record.rounding if record.is_retimed(motion.frames) else 0.0
    confirmed = _confirmed(sources, new, old, rounding)
    for index, (start, end) in enumerate(pairwise(motion.poses)):
        if index not in confirmed and are_unedited(start, end):
            with_same_keys = _arcs_with_same_keys(new, index, old, record.motion.is_arc[:-1], rounding)
            if with_same_keys:
                sources[index] = _likeliest(with_same_keys, new.spans[index], old.spans, sources.get(index))
    return sources


def are_unedited(start: KeyedPose, end: KeyedPose) -> bool:
    """Return whether both poses are recorded ones, which have at most been moved or copied in time."""
    return start.is_unedited and end.is_unedited


def _were_neighbours(start: KeyedPose, end: KeyedPose) -> bool:
    """Return whether the two come from poses that are next to each other in the record, in either order."""
    return start.old_index is not None and end.old_index is not None and abs(end.old_index - start.old_index) == 1


def _counts_and_averages(points: Floats, pose_frames: Frames) -> tuple[Floats, Floats]:
    """Return how many of a curve's keys lie within each stretch, and the average of their values."""
    frames, values = points[:, keys.FRAME], points[:, keys.VALUE]
    firsts = frames.searchsorted(pose_frames[:-1] + keys.SAME_KEY)
    beyond = np.maximum(firsts, frames.searchsorted(pose_frames[1:] - keys.SAME_KEY))
    sums = np.append(0, values.cumsum(dtype=float))
    counts = beyond - firsts
    return counts, (sums[beyond] - sums[firsts]) / np.maximum(counts, 1)


def _confirmed(sources: dict[int, Source], new: _Traits, old: _Traits, rounding: float) -> set[int]:
    """Return the indices of the stretches that have the inner keys and the length of their source, as most do.

    `new` describes the motion as it is, and `old` the recorded one. A retime may have changed values by `rounding`.
    """
    indices = np.array(list(sources), int)
    old_indices = [source.stretch for source in sources.values()]
    has_same_keys = are_close(new.inner_keys[indices], old.inner_keys[old_indices], rounding).all(1)
    has_same_span = abs(new.spans[indices] - old.spans[old_indices]) < keys.SAME_KEY
    return set(indices[has_same_keys & has_same_span].tolist())


def _arcs_with_same_keys(new: _Traits, index: int, old: _Traits, was_arc: Mask, rounding: float) -> list[Source]:
    """Return the recorded arcs that have the poses and the inner keys of the stretch at `index`, either way round.

    `new` describes the motion as it is, and `old` the recorded one, of whose stretches `was_arc` picks the arcs.
    A retime may have changed values by `rounding`.
    """

    def are_like(row: Floats, old_rows: Floats) -> Mask:
        return are_close(row, old_rows, rounding).all(1)

    has_same_keys = was_arc & are_like(new.inner_keys[index], old.inner_keys)
    forwards = has_same_keys & are_like(new.starts[index], old.starts) & are_like(new.ends[index], old.ends)
    backwards = has_same_keys & are_like(new.starts[index], old.ends) & are_like(new.ends[index], old.starts)
    return [
        *(Source(stretch, stretch + 1) for stretch in np.flatnonzero(forwards).tolist()),
        *(Source(stretch + 1, stretch) for stretch in np.flatnonzero(backwards).tolist()),
    ]


def _likeliest(candidates: list[Source], span: float, old_spans: Frames, by_poses: Source | None) -> Source:
    """Return the source of a stretch that is `span` frames long, among recorded arcs that all have its keys.

    Best is one that was just as long. Next best is `by_poses`, which the old indices of its two poses point to.
    """
    return max(candidates, key=lambda each: (abs(old_spans[each.stretch] - span) < keys.SAME_KEY, each == by_poses))
