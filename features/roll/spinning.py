"""Chooses, among all the rotation values that give a spinning motion, those that make the simplest curves."""

from math import tau

import numpy as np

from ...core import channels
from ...core.arrays import Angles, Matrices3, RotationValues, Vectors
from ...core.rotations import length, unit

_SAME_ROTATION = 2e-5  # in a matrix's entries: a fifth of the promise, and well above the noise of 32-bit parents
_CLEARLY_TURNED = 0.05  # the sine of an angle that takes Euler angles well out of gimbal lock


def on_one_channel(
    mode: str, old: RotationValues, new: RotationValues, axes: Vectors, angles: Angles, may_renumber: bool
) -> RotationValues:
    """Return values that play as `new` and put the whole spin on one channel, or `new` if no channel can take it.

    `new` is `old` turned by `angles` about `axes`. Near gimbal lock, noise spreads such a turn over three channels.
    With `may_renumber`, a pose that starts in gimbal lock may be given other angles that suit the spin.
    """
    wanted = channels.to_matrix(mode, new)
    bases = [old]
    if may_renumber:
        bases.append(_renumbered(mode, old, new, angles))
    for base in bases:
        values = channels.with_whole_turns(mode, base, axes, angles)
        if _are_same(channels.to_matrix(mode, values), wanted):
            return values
    return new


def with_whole_turns(mode: str, values: RotationValues, steps: Vectors) -> RotationValues:
    """Return the same rotations, numbered so that each leads to the next by its step and not by a shorter way."""
    angles = length(steps)
    if mode == "QUATERNION":
        # A step by an angle has a cosine of half that angle between its two quaternions.
        cosines = (values[:-1] * values[1:]).sum(1)
        flips = np.where(cosines * np.cos(angles / 2) < 0, -1, 1)
        return values * np.cumprod([1, *flips])[:, None]

    expected = channels.with_whole_turns(mode, values[:-1], unit(steps), angles)
    missing_turns = np.round((expected - values[1:]) / tau)
    if mode == "AXIS_ANGLE":
        missing_turns[:, 1:] = 0
    return np.concatenate([values[:1], values[1:] + tau * missing_turns.cumsum(0)])


def _renumbered(mode: str, old: RotationValues, new: RotationValues, angles: Angles) -> RotationValues:
    """Return the rotations of `old`, in the values that are nearest to where the spin first takes them."""
    first_turned = np.argmax(abs(np.sin(angles)) > _CLEARLY_TURNED)
    near = new[first_turned] + old - old[first_turned]
    return channels.from_matrix(mode, channels.to_matrix(mode, old), near)


def _are_same(one: Matrices3, other: Matrices3) -> bool:
    return bool(abs(one - other).max() < _SAME_ROTATION)
