"""The easings that Animate Turn offers, and the shapes that one segment of the angle curve can have."""

from dataclasses import dataclass

import numpy as np

from ...animation import keys
from ...core.arrays import Angles, Floats, Frames

_SAME_SPEED = 1e-4  # of the average speed


@dataclass(frozen=True)
class Ease:
    """A shape for the angle curve between two poses. The speeds are in radians a frame."""

    interpolation: int
    easing: int
    start_speed: float
    end_speed: float

    def flipped(self) -> "Ease":
        """Return the same shape for an angle that is counted the other way."""
        return Ease(self.interpolation, self.easing, -self.start_speed, -self.end_speed)


@dataclass(frozen=True)
class Easing:
    """A way from 0 to 1 that one segment of an F-curve can play. Each is a cubic, so they add up to cubics."""

    interpolation: int
    easing: int
    start_speed: float  # as a share of the average speed
    end_speed: float

    def at(self, times: Floats) -> Floats:
        """Return the share of the turn at each share of the time."""
        # An even turn is `times` itself. Each of these two bends it to the speed at one end, and is zero at both ends.
        early = (self.start_speed - 1) * times * (1 - times) ** 2
        late = (self.end_speed - 1) * times**2 * (times - 1)
        return times + early + late

    def shares(self, count: int) -> Floats:
        """Return the share of the turn at this many evenly spaced times."""
        return self.at(np.linspace(0, 1, count))

    def at_speed(self, speed: float) -> Ease:
        """Return this easing as the ease of an arc with this average speed, in radians a frame."""
        return Ease(self.interpolation, self.easing, self.start_speed * speed, self.end_speed * speed)


EASINGS = {
    "LINEAR": Easing(keys.LINEAR, keys.AUTOMATIC_EASING, 1, 1),
    "EASE_IN": Easing(keys.QUADRATIC, keys.EASE_IN, 0, 2),
    "EASE_OUT": Easing(keys.QUADRATIC, keys.EASE_OUT, 2, 0),
    "EASE_IN_OUT": Easing(keys.BEZIER, keys.AUTOMATIC_EASING, 0, 0),
}


def simplest_ease(average_speed: float, start_speed: float, end_speed: float) -> Ease:
    """Return an ease that starts and ends at these speeds, which are in radians a frame.

    It is one of `EASINGS` if any has them, since those keep their shape when keys are moved. Otherwise it is a Bézier
    segment.
    """
    for easing in EASINGS.values():
        ease = easing.at_speed(average_speed)
        misses = (abs(ease.start_speed - start_speed), abs(ease.end_speed - end_speed))
        if max(misses) <= _SAME_SPEED * abs(average_speed):
            return ease
    return Ease(keys.BEZIER, keys.AUTOMATIC_EASING, start_speed, end_speed)


def fitted_ease(frames: Frames, angles: Angles, tolerance: float) -> Ease | None:
    """Return the ease that passes through these angles at these frames. The first angle must be zero.

    Return None if no single segment of an F-curve comes within `tolerance` radians of them all.
    """
    span = frames[-1] - frames[0]
    times = (frames - frames[0]) / span
    bulge = angles - angles[-1] * times  # how far each angle is ahead of an even turn

    # Any cubic with the same two ends is the even turn plus some amount of each of two shapes.
    shapes = np.stack([times * (1 - times) ** 2, times**2 * (times - 1)], axis=1)  # of a faster start, and a faster end
    bends = np.linalg.lstsq(shapes, bulge, rcond=None)[0]  # those two amounts
    if abs(shapes @ bends - bulge).max() > tolerance:
        return None
    start_speed, end_speed = ((angles[-1] + bends) / span).tolist()
    return simplest_ease(angles[-1] / span, start_speed, end_speed)
