"""Holds: stretches in which a target stays as it is. Beside an arc, one is an arc with no turn."""

from itertools import pairwise

import numpy as np

from ....core.arrays import CHANNELS
from ....core.tolerances import SAME_VALUE
from ..arc import Arc
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion
from ..target_curves import TargetCurves

_HOLD_SAMPLES = 7


def join_holds(motion: Motion, curves: TargetCurves, space: ChannelSpace) -> None:
    """Make an arc with no turn of each hold beside an arc, so that it stays on the hinge if the angle overshoots."""
    stretches = list(pairwise(motion.poses))
    last_hinge = motion.hinges[0] if motion.hinges and not motion.has_arcs else None
    for in_order in (stretches, stretches[::-1]):
        hinge = last_hinge
        for start, end in in_order:
            if start.arc is None and hinge is not None and _is_hold(start, end, motion, curves, space):
                start.set_arc(Arc(hinge, 0.0))
                start.has_lost_arc = False
            hinge = start.arc.hinge if start.arc else None


def _is_hold(start: KeyedPose, end: KeyedPose, motion: Motion, curves: TargetCurves, space: ChannelSpace) -> bool:
    """Return whether two poses are the same, with no motion of the user's between them."""
    tolerance = SAME_VALUE * np.maximum(1, abs(start.values))
    if (abs(end.values - start.values) > tolerance).any():
        return False
    if start.origin is not None and start.origin == end.origin:
        return True  # one is a copy of the other, so what plays between them is left over from an arc
    if any(pose.is_turned and pose.origin is None for pose in (start, end)):
        return True  # it is a new key of the angle curve, so what plays beside it is left over too
    played = curves.played(np.linspace(start.frame, end.frame, _HOLD_SAMPLES), space)
    followers = [channel for channel in CHANNELS if channel != motion.angle_channel]
    return bool((abs(played - start.values) <= tolerance)[:, followers].all())
