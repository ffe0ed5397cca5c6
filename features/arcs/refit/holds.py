"""Holds: stretches in which a target stays as it is. Beside an arc, one is an arc with no turn."""

from dataclasses import replace

import numpy as np

from ....core.arrays import CHANNELS, ROTATION
from ....core.tolerances import EXACT, SAME_VALUE
from ..arc import Arc, Hinge
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion, Stretch
from ..target_curves import TargetCurves

_HOLD_SAMPLES = 7


def with_holds(motion: Motion, curves: TargetCurves, space: ChannelSpace) -> Motion:
    """Return the motion, in which each hold beside an arc is an arc with no turn, about the same hinge.

    The target then stays on the hinge if the angle curve overshoots during the hold.
    """
    stretches = list(motion.stretches)
    forwards = range(len(stretches) - 1)
    # If no arc is left, a hold at either end of the motion takes the hinge that the target last turned about.
    last_hinge = motion.hinges[0] if motion.hinges and not motion.has_arcs else None
    for indices in (forwards, forwards[::-1]):  # the holds after an arc, and then those before one
        hinge = last_hinge  # from here on, that of the stretch which was just passed
        for index in indices:
            if stretches[index].arc is None and hinge is not None:
                start, end = motion.poses[index : index + 2]
                is_hold = _is_hold(start, end, motion.angle_channel, curves, space)
                if is_hold or _was_posed_back(start, end, hinge, space):
                    stretches[index] = Stretch(Arc(hinge, 0.0))
            arc = stretches[index].arc
            hinge = arc.hinge if arc else None
    return replace(motion, stretches=stretches)


def _was_posed_back(start: KeyedPose, end: KeyedPose, hinge: Hinge, space: ChannelSpace) -> bool:
    """Return whether one of two poses was keyed within an arc, and turned back to just where the other is.

    It began from fitted keys, so it has the other's angle, but its location only as nearly as those were fitted.
    """
    are_of_one_pose = start.old_index is not None and start.old_index == end.old_index
    is_either_keyed = start.has_new_values or end.has_new_values
    if not (are_of_one_pose and is_either_keyed):
        return False
    has_same_numbers = abs(end.values - start.values)[ROTATION].max() < EXACT  # so there is no whole turn between them
    return bool(has_same_numbers) and space.fits(Arc(hinge, 0.0), start.values, end.values)


def _is_hold(
    start: KeyedPose, end: KeyedPose, angle_channel: int | None, curves: TargetCurves, space: ChannelSpace
) -> bool:
    """Return whether two poses are the same, with no motion of the user's between them."""
    tolerance = SAME_VALUE * np.maximum(1, abs(start.values))
    if (abs(end.values - start.values) > tolerance).any():
        return False
    if start.old_index is not None and start.old_index == end.old_index:
        return True  # one is a copy of the other, so what plays between them is left over from an arc
    if any(pose.has_new_angle and pose.old_index is None for pose in (start, end)):
        return True  # it is a new key of the angle curve, so what plays beside it is left over too
    played = curves.played(np.linspace(start.frame, end.frame, _HOLD_SAMPLES), space)
    other_channels = [channel for channel in CHANNELS if channel != angle_channel]
    return bool((abs(played - start.values) <= tolerance)[:, other_channels].all())
