"""The check of a search's result: nothing goes deeper before the angle, and something does just after it."""

from dataclasses import dataclass
from math import radians

import numpy as np

from ...core.arrays import Points
from .depths import Gauge, gauges
from .overlaps import Overlap
from .surfaces import Surface
from .sweeps import Candidates

SOON_AFTER = radians(25)  # enough for a sunk lid to come free but for its hinge

_JUST_BEFORE = radians(0.2)  # at the contact itself, an edge that only touches may seem to cross
_CLEARLY_DEEPER = 2  # times the depth at the start. A sunk part that tips over is not as deep all the way
_NOTICEABLE = 100  # margins, which is a thousandth of the targets' size
_HALVINGS = 12  # in finding where a part starts to go deeper


@dataclass(frozen=True)
class Hit:
    angle: float
    point: Points
    still_mesh: int


@dataclass(frozen=True)
class Finding:
    """What a search has found, and what its check has found against that."""

    hit: Hit | None
    sinking: Hit | None = None  # about where a part starts to go deeper, before the hit
    comes_free: bool = False  # after the hit, without going deeper


class Check:
    """Measures how deep the surfaces of one search are in each other. Each method takes the pairs that may cross."""

    def __init__(self, moving: Surface, still: Surface, overlaps: list[Overlap], margin: float) -> None:
        self._moving = moving
        self._still = still
        self._margin = margin
        self._overlaps = overlaps
        self._hinge_radius = max((each.near_axis for each in overlaps), default=0.0)

    def sinking_before(self, pairs: Candidates, angle: float) -> Hit | None:
        """Return where a part starts to sink, if it gets clearly deeper before this angle than it started."""
        if angle <= _JUST_BEFORE:
            return None
        found = gauges(self._moving, self._still, pairs, (0, angle - _JUST_BEFORE), self._hinge_radius, self._margin)
        return min(filter(None, map(self._sinking, found)), key=lambda hit: hit.angle, default=None)

    def comes_free_after(self, pairs: Candidates, hit: Hit) -> bool:
        """Return whether the parts come apart soon after a hit, and get no deeper on the way.

        That they stay as deep shows nothing, since a gauge reads too little beside faces that are flush.
        """
        hinge_radius = min(self._hinge_radius, np.hypot(*hit.point[:2]) / 2)
        last = hit.angle + SOON_AFTER
        for gauge in gauges(self._moving, self._still, pairs, (hit.angle, last), hinge_radius, self._margin):
            deepest = max(map(gauge.depth_at, gauge.angles))
            if gauge.angles[-1] == last or deepest > gauge.depth_at(hit.angle) + self._margin:
                return False
        return True

    def _sinking(self, gauge: Gauge) -> Hit | None:
        sunk = max([gauge.depth_at(0), *(each.way_out.depth for each in self._overlaps if not each.is_only_hinge)])
        of_its_piece = (each.way_out.depth for each in self._overlaps if each.still_piece == gauge.still_piece)
        in_hinge = max(of_its_piece, default=0.0)  # as deep as this, it may also get beside the hinge
        too_deep = max(_CLEARLY_DEEPER * sunk, in_hinge) + _NOTICEABLE * self._margin
        as_at_start = max(sunk, in_hinge) + self._margin
        last_good = 0.0
        for angle in gauge.angles.tolist():
            if gauge.is_deeper(angle, too_deep):
                first_bad = _first_deeper(gauge, as_at_start, last_good, angle)
                return Hit(first_bad, gauge.deepest_point_at(first_bad), gauge.still_mesh)
            if gauge.depth_at(angle) <= as_at_start:
                last_good = angle
        return None


def _first_deeper(gauge: Gauge, depth: float, good: float, bad: float) -> float:
    """Return the angle between two others from which the gauge reads more than this depth."""
    for _ in range(_HALVINGS):
        middle = (good + bad) / 2
        good, bad = (good, middle) if gauge.is_deeper(middle, depth) else (middle, bad)
    return bad
