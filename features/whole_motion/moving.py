"""Whole motions that are moved, and not turned about a pivot: to another place, or to another origin.

Both are made as turns, so that they share the fitting and the checks of `turning.py`.
"""

from collections.abc import Mapping

import numpy as np

from ...animation.keying import Keying
from ...core import channels, rotations
from ...core.arrays import LOCATION, ROTATION, ChannelValues, Points
from ...core.local_pivots import LocalPivots
from ...core.rotations import Z_AXIS, mapped_axis, times, transposed
from ...core.turn import Turn
from ...scene.naming import Item
from ...targets.outcome import Outcome
from .turning import turn_keys


def move_keys(keying: Keying, frame: float, goals: Mapping[Item, ChannelValues], strict: bool) -> Outcome:
    """Move each target's motion as one body in its parent's space, so that it has its goal's values on this frame.

    No target may move another.
    """
    keyed = keying.timeline.poses(np.array([frame]), keying.items)
    wanted = np.array([goals[item] for item in keying.items])
    wanted_rotations = channels.to_matrices(keyed.modes, wanted[:, ROTATION])
    axes, angles = rotations.to_axis_angle(wanted_rotations @ transposed(keyed.rotation))

    # At each time, it turns about where its origin is on that frame, and is then carried to the goal.
    rows = np.arange(len(keying.times) * len(keying.items))
    of_row = rows % len(keying.items)
    start = keying.start.take(rows)
    locations = keyed.values[of_row, LOCATION]
    pivots = start.position + times(start.location_space, locations - start.values[:, LOCATION])
    shifts = times(start.location_space, wanted[of_row, LOCATION] - locations)
    turn = Turn(pivots, mapped_axis(start.rotation_space, axes[of_row]), angles[of_row], shift=shifts)
    return turn_keys(keying, turn, strict, follows_parent=True)


def shift_origins(keying: Keying, new_origins: Mapping[Item, Points], strict: bool) -> Outcome:
    """Change each target's location so that, at every frame, its origin is where this point of its own space was."""
    shifts = np.array([new_origins[item] for item in keying.items])
    zeros = np.zeros_like(shifts)
    local_pivots = LocalPivots(zeros, zeros, zeros + Z_AXIS, np.ones(len(shifts), bool), shifts=shifts)
    return turn_keys(keying, Turn(zeros[0], Z_AXIS, 0.0, local_pivots=local_pivots), strict, follows_parent=True)
