"""The order in which Stagger starts its targets."""

import numpy as np

from ..animation.keying import Keying
from ..core.arrays import Points
from ..core.pose import Pose
from ..core.rotations import from_axis_angle, length, times
from ..pivots.angles import HingeAngles
from ..scene import bounds
from ..scene.naming import Item
from .request import Request

_DECIMALS = 3  # to which two distances are the same

Step = tuple[list[Item], int]  # the targets that start together, and their place in the row


def steps(asked: Request, keying: Keying, is_selection: bool) -> list[Step]:
    """Return each group of targets that start together, after those that move it.

    Given targets start in their order, and a selection by its distance from the active target. Under a shared pivot,
    a target that another one carries goes with that one.
    """
    leaders = list(range(len(asked.targets)))
    rows_by_level = [row for level in keying.order.levels for row in level]
    if not asked.rides:
        for row in rows_by_level:
            leaders[row] = leaders[keying.order.carriers.get(row, row)]

    groups: dict[int, list[Item]] = {}
    for row in rows_by_level:
        groups.setdefault(leaders[row], []).append(asked.targets[row])
    ranks = _ranks_by_distance(asked, keying) if is_selection else list(range(len(asked.targets)))
    places = {row: place for place, row in enumerate(sorted(groups, key=ranks.__getitem__))}
    return [(group, places[row]) for row, group in groups.items()]


def _ranks_by_distance(asked: Request, keying: Keying) -> list[int]:
    """Return each target's rank by its distance from the lead. Of two as far, the lower in X, Y, Z is first."""
    points = _middles_when_shut(asked, keying.timeline.poses(keying.times[:1], asked.targets))
    lead_row = asked.targets.index(asked.lead)
    distances = length(points - points[lead_row])
    distances[lead_row] = -np.inf  # even before one that is in the same place
    x, y, z = points.round(_DECIMALS).T
    return np.lexsort((z, y, x, distances.round(_DECIMALS))).argsort().tolist()


def _middles_when_shut(asked: Request, pose: Pose) -> Points:
    """Return the middle of each target in the world, as it would be at the zero of its saved hinge, if it has one.

    Origins may all be in one place, and hinges on either side of their doors.
    """

    def in_world(own_points: Points) -> Points:
        return times(pose.world[:, :3, :3], own_points) + pose.world[:, :3, 3]

    middles = in_world(bounds.centres(asked.targets))
    if not asked.saved:
        return middles
    pivots = [asked.saved[target] for target in asked.targets]
    hinges = HingeAngles.of(asked.targets, pivots, pose)
    on_hinges = in_world(np.array([pivot.point for pivot in pivots]))
    shutting = from_axis_angle(hinges.axes, -np.nan_to_num(hinges.angles))
    return on_hinges + times(shutting, middles - on_hinges)
