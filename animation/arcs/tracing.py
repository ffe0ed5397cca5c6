"""The keys of one arc."""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil, floor

import numpy as np
from bpy.types import FCurve

from ...core.arcs import Space
from ...core.rotations import Array, largest
from .. import keys, tracks
from ..fitting import HALF_FRAME_SLACK, fit

_INSTANT = 1 / 32  # of a frame


@dataclass(frozen=True)
class Trace:
    end: Array  # the values of the last pose
    moving: list[int]  # the channels that change
    fitted: dict[int, Array]  # keys from pose to pose, for those that are not a straight function of the angle
    speeds: Array  # of the angle, at its two ends
    passes_gimbal_lock: bool


@dataclass(frozen=True)
class Tracer:
    space: Space
    scratch: FCurve
    held: Array | None
    lever: float  # how far an error in the rotation reaches

    def trace(self, arc: Array, start: Array, end: Array, pair: Array, renumber: bool, spare: bool) -> Trace:
        """`pair` is the angle's two keys. With `spare`, the keys do not need the last pose's handles.

        A turn may reach its last pose on other numbers, such as a quaternion's negative. With `renumber` the pose
        takes those. Otherwise the curves step to its own at the last instant, which does not show.
        """
        (first, last), style = pair["co"][:, 0].tolist(), pair["interpolation"][0]
        if style == keys.CONSTANT:
            return Trace(end, np.flatnonzero(start != end).tolist(), {}, np.zeros(2), False)
        keys.put(self.scratch, pair)
        # A pose key keeps its interpolation. Where that is no Bézier, the next key comes before a frame can show it.
        near = [floor(2 * first + 1.1) / 2] * int(style != keys.BEZIER) + [ceil(2 * last - 1.1) / 2] * int(spare)
        pieces = _pieces(first, last, near)
        angles, values = self._sample(arc, start, end, pieces)
        slack = self._tolerances(arc, start, values)
        jumps = abs(values[-1] - end) > np.maximum(slack, 1e-5)
        jumps[:3] = False
        if renumber:
            end, jumps[:] = np.where(jumps, values[-1].astype(np.float32), end), False
        elif jumps.any():
            pieces = _pieces(first, last, near, step=last - _INSTANT)
            angles, values = self._sample(arc, start, end, pieces)
        values[0], values[-1] = start, np.where(jumps, values[-1], end)

        moving = (np.ptp(values, axis=0) > np.minimum(slack, 2e-5) / 2) | jumps
        straight = start + np.outer(angles, end - start) / (float(arc["angle"]) or np.inf)
        is_bent = (abs(values - straight) > slack / 2).any(0) | jumps
        if style == keys.ELASTIC:  # whose swing does not grow with the step
            is_bent |= moving
        bent = np.flatnonzero(is_bent & moving).tolist()
        fitted = dict(zip(bent, _fit(pieces, values.T[bent], slack[bent]))) if bent else {}
        for channel, found in fitted.items():
            found["co"][-1, 1] = end[channel]
            if len(found) > 2 and (jumps[channel] or spare):
                found["interpolation"][-2] = keys.CONSTANT if jumps[channel] else keys.LINEAR
            fitted[channel] = _without_needless_guard(found, style, slack[channel])
        gimbal = len(values) > 2 and tracks.passes_gimbal_lock(self.space.mode, values)
        return Trace(end, np.flatnonzero(moving).tolist(), fitted, self._speeds(first, last), gimbal)

    def _sample(self, arc: Array, start: Array, end: Array, pieces: list[Array]) -> tuple[Array, Array]:
        times = np.concatenate([pieces[0], *(piece[1:] for piece in pieces[1:])])
        angles = np.array([*map(self.scratch.evaluate, times.tolist())])
        angles[-1] = arc["angle"]
        return angles, self.space.trace(arc, start, end, angles, self.held)

    def _tolerances(self, arc: Array, start: Array, values: Array) -> Array:
        # A slight turn about a far hinge is held to the size of its path.
        size = max(self.space.least_radius, 4 * float(np.ptp(values[:, :3], axis=0).max()))
        radius = min(float(self.space.radius(arc, start)), size)
        pose = self.space.pose
        return tracks.tolerances(pose, values, radius * max(1e-9, float(largest(pose.frame[0]))), 0, self.lever)

    def _speeds(self, first: float, last: float) -> Array:
        step = min(0.5, (last - first) / 4)
        ends = [[self.scratch.evaluate(at + way * step * n) for n in range(3)] for at, way in ((first, 1), (last, -1))]
        return np.array(ends) @ (-3, 4, -1) / (2 * step) * (1, -1)


def _pieces(first: float, last: float, cuts: list[float], step: float | None = None) -> list[Array]:
    """The times to sample, in runs of equal steps. They fall on the whole and half frames, wherever the poses are."""
    exact = [] if step is None else [step]
    cuts = [*cuts, *(rounded(at) for at in (first, *cuts, *exact, last) for rounded in (floor, ceil))]
    knots = sorted({first, *(at for at in cuts if first + 0.02 < at < last - 0.05), *exact, last})
    return [np.linspace(start, end, 2 * max(1, round(end - start)) + 1) for start, end in pairwise(knots)]


def _fit(pieces: list[Array], samples: Array, slack: Array) -> list[Array]:
    joined: list[Array] = []
    done = 0
    for times in pieces:
        part, done = samples[:, done : done + len(times)], done + len(times) - 1
        fitted = fit(part, slack)
        new = [keys.from_segments(*each, times[0], times[2] - times[0]) for each in zip(fitted, part)]
        for earlier, later in zip(joined, new):
            later["handle_left"][0] = earlier["handle_left"][-1]
        joined = [np.concatenate([earlier[:-1], later]) for earlier, later in zip(joined, new)] or new
    return joined


def _without_needless_guard(found: Array, style: int, slack: float) -> Array:
    """In a slow turn, a straight line to the next whole frame is close enough at the half frame."""
    if style != keys.LINEAR or len(found) < 4 or (np.diff(found["co"][:3, 0]) != 0.5).any() or found["co"][0, 0] % 1:
        return found
    sag = abs(found["co"][1, 1] - found["co"][[0, 2], 1].mean())
    return np.delete(found, 1) if sag <= HALF_FRAME_SLACK * slack else found
