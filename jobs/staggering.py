"""The order in which Stagger starts its targets."""

import numpy as np

from ..animation.keying import Keying
from ..core.rotations import length, times
from ..pivots import riding
from ..scene import transforms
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
    ranks = _ranks_by_distance(asked) if is_selection else list(range(len(asked.targets)))
    places = {row: place for place, row in enumerate(sorted(groups, key=ranks.__getitem__))}
    return [(group, places[row]) for row, group in groups.items()]


def _ranks_by_distance(asked: Request) -> list[int]:
    """Return each target's rank by its distance from the lead. Of two that are as far, the lower in X, Y, Z is first.

    It goes by the saved pivots, or else by the middles, since origins may all be in one place.
    """
    own_points, _ = riding.in_own_space(asked.targets, str(asked.pivot) if asked.saved else "BOUNDS", asked.saved)
    worlds = transforms.read_world(asked.targets)
    points = times(worlds[:, :3, :3], own_points) + worlds[:, :3, 3]
    lead_row = asked.targets.index(asked.lead)
    distances = length(points - points[lead_row])
    distances[lead_row] = -np.inf  # even before one that is in the same place
    x, y, z = points.round(_DECIMALS).T
    return np.lexsort((z, y, x, distances.round(_DECIMALS))).argsort().tolist()
