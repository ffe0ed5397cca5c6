"""Rolling without slipping: from the path of a centre to the turn of a wheel or a ball.

Everything is in world space, with a sample at every whole and half frame. The ground is below. A body of radius r
whose centre moves at v turns at |v| / r about up × v. A wheel has only the part of v that lies in its own plane.
"""

from dataclasses import dataclass
from math import cos, pi, radians, sqrt

import numpy as np

from ...core import rotations
from ...core.arrays import Angles, Floats, Lengths, Mask, Matrices3, Points, Vectors
from ...core.rotations import IDENTITY, dot, length, mapped_axis, times, transposed, unit
from ...core.tolerances import FLOAT32_NOISE

UP = IDENTITY[2]
_LEVEL = 1 - UP  # times a vector, this leaves its level part
STEEPEST_SLOPE = radians(80)  # on a steeper path a body is falling or being lifted, and does not turn

# Each half frame is cut into this many parts. A ball at 300 km/h then turns by about a radian in each.
_PARTS = 4
# Where in a part the velocity is read: the two points of Gauss's rule, which is exact for cubics.
_GAUSS_POINTS = np.array([0.5 - sqrt(3) / 6, 0.5 + sqrt(3) / 6])
# Rotations do not commute. This weighs the second term of the Magnus series, which makes up for that.
_MAGNUS_WEIGHT = sqrt(3) / 12

_LEAST_AXLE_TILT = radians(5)  # from the vertical. Closer to it, a wheel lies on its side and has no way forward
# A step of the path shows a direction only if it is this many times the noise, and this share of the longest.
_CLEAR_STEP = 200
_CLEAR_SHARE = 1e-3


@dataclass(frozen=True)
class Roll:
    """A roll, as the turn to add to a motion at each time, and as the way from each time to the next.

    The steps keep the whole turns that a fast wheel makes between two samples.
    """

    axes: Vectors  # (times, 3)
    angles: Angles  # (times,)
    steps: Vectors  # (times - 1, 3): each an axis, as long as the angle
    noise: float  # how far the angles may be off because the centres were read in 32 bits


def wheel_angles(centres: Points, radii: Lengths, orientations: Matrices3, own_axle: Vectors) -> Angles:
    """Return how far to turn a wheel at each time. That takes the place of any spin that its orientations have."""
    axles_between = unit(_between_samples(unit(orientations @ own_axle)))
    velocities = _velocities(centres)
    sideways = dot(velocities, axles_between)[..., None] * axles_between
    spins = _spins(velocities - sideways, _between_samples(radii[:, None]))

    rates = length(spins) * np.sign(dot(spins, axles_between))
    added_steps = rates.mean((1, 2)) - spin_steps(orientations, own_axle)
    return np.concatenate([[0.0], np.cumsum(added_steps)])


def of_wheel(angles: Angles, orientations: Matrices3, own_axle: Vectors, noise: float) -> Roll:
    """Return the roll by these angles. If there are more orientations, the wheel keeps its last angle in those."""
    axles = unit(orientations @ own_axle)
    held_angles = np.pad(angles, (0, len(axles) - len(angles)), "edge")
    steps = np.diff(held_angles) + spin_steps(orientations, own_axle)
    return Roll(axles, held_angles, steps[:, None] * axles[:-1], noise)


def of_ball(centres: Points, radii: Lengths, orientations: Matrices3) -> Roll:
    """Return the roll of a ball, which takes the place of all that its orientations do after the first.

    If there are more orientations than centres, the ball keeps in those the turn that it has come to.
    """
    spins = _spins(_velocities(centres), _between_samples(radii[:, None])) / _PARTS
    early = spins[:, :, 0]
    late = spins[:, :, 1]
    parts = (early + late) / 2 + _MAGNUS_WEIGHT * np.cross(late, early)

    steps = IDENTITY
    for part in parts.swapaxes(0, 1):
        steps = rotations.from_axis_angle(unit(part), length(part)) @ steps
    rolled = _running_products(np.concatenate([IDENTITY[None], steps]))

    last = len(centres) - 1
    already_turned = rotations.rotation_between(orientations[0], orientations[: last + 1])
    axes, angles = rotations.to_axis_angle(rolled @ transposed(already_turned))

    later = orientations[last + 1 :]
    later_axes = mapped_axis(later @ np.linalg.pinv(orientations[last]), axes[-1])
    return Roll(
        axes=np.concatenate([axes, later_axes]),
        angles=np.pad(angles, (0, len(later)), "edge"),
        steps=np.pad(parts.sum(1), ((0, len(later)), (0, 0))),
        noise=noise_of(centres, radii),
    )


def steering(centres: Points, axles: Vectors, ups: Vectors) -> Angles:
    """Return how far to turn a wheel about `ups` at each time, so that it goes where it faces, or straight back.

    While it stands, it turns evenly from how it arrived to how it leaves.
    """
    steps, ups = np.diff(centres, axis=0), _halfway(ups)
    level_steps = steps - ups * dot(steps, ups)[:, None]
    forwards = np.cross(_halfway(axles), ups)
    moving = np.flatnonzero(_show_a_direction(level_steps, centres))
    if not len(moving):
        return np.zeros(len(centres))

    angles = np.arctan2(dot(np.cross(forwards, level_steps), ups), dot(forwards, level_steps))[moving]
    angles = np.unwrap(angles, period=pi)
    angles -= pi * round(angles[0] / pi)
    return np.interp(np.arange(len(centres)), moving + 0.5, angles)


def skids(centres: Points, axles: Vectors) -> Angles:
    """Return the angle between a wheel's level path and the way that it faces, in each step. At rest it is zero."""
    level_steps, axles = np.diff(centres, axis=0) * _LEVEL, _halfway(axles)
    sines = abs(dot(unit(level_steps), unit(axles * _LEVEL)))
    return np.where(_show_a_direction(level_steps, centres) & ~are_upright(axles), np.arcsin(sines.clip(0, 1)), 0)


def are_upright(axles: Vectors) -> Mask:
    return abs(axles @ UP) > cos(_LEAST_AXLE_TILT)


def noise_of(centres: Points, radii: Lengths) -> float:
    """Return the `noise` of a roll along this path."""
    return float(FLOAT32_NOISE * abs(centres).max() / radii.max())


def _halfway(directions: Vectors) -> Vectors:
    return unit(directions[:-1] + directions[1:])


def _show_a_direction(steps: Vectors, centres: Points) -> Mask:
    sizes = length(steps)
    noise = FLOAT32_NOISE * abs(centres).max()
    return sizes > max(min(_CLEAR_STEP * noise, sizes.max() / 2), noise, _CLEAR_SHARE * sizes.max())


def _spins(velocities: Vectors, radii: Lengths) -> Vectors:
    """Return the angular velocities of a ball that rolls at these velocities."""
    speeds = length(velocities)[..., None]
    across = np.cross(UP, velocities)
    is_rolling = (length(across)[..., None] > cos(STEEPEST_SLOPE) * speeds) & (radii > 0)
    rates = np.divide(speeds, radii, out=np.zeros_like(speeds), where=is_rolling)
    return rates * unit(across)


def spin_steps(orientations: Matrices3, own_axle: Vectors) -> Angles:
    """Return how far the orientations turn about the axle from each time to the next, by following one spoke."""
    axles = unit(orientations @ own_axle)
    own_spoke = np.cross(own_axle, IDENTITY[abs(own_axle).argmin()])
    spokes = unit(np.cross(axles, times(orientations, own_spoke)))

    # Steering takes a spoke along the shortest way. For an axle that swings from a to b, that is a mirror across a + b.
    halfway = _halfway(axles)
    steered = spokes[:-1] - 2 * dot(spokes[:-1], halfway)[:, None] * halfway
    sines = dot(np.cross(steered, spokes[1:]), axles[1:])
    return np.arctan2(sines, dot(steered, spokes[1:]))


def _between_samples(samples: Vectors) -> Vectors:
    """Return the values at the Gauss points, by half frame, part and point."""
    middles, slopes, bends = _parabolas(samples)
    offsets = _gauss_offsets()
    values = middles + slopes * offsets + bends * offsets**2 / 2
    return values.reshape(-1, _PARTS, len(_GAUSS_POINTS), samples.shape[1])


def _velocities(centres: Points) -> Vectors:
    """Return the velocities at the Gauss points, in units a half frame."""
    _, slopes, bends = _parabolas(centres)
    velocities = slopes + bends * _gauss_offsets()
    return velocities.reshape(-1, _PARTS, len(_GAUSS_POINTS), 3)


def _parabolas(samples: Vectors) -> tuple[Vectors, Vectors, Vectors]:
    """Return the value and two derivatives, at each half frame, of the parabola through that frame's three samples.

    A parabola follows a bend far better than chords do. Each frame has its own, so a corner at a key stays sharp.
    """
    starts = samples[:-1:2, None]
    middles = samples[1::2, None]
    ends = samples[2::2, None]
    return middles, (ends - starts) / 2, starts - 2 * middles + ends


def _gauss_offsets() -> Floats:
    """Return the times of one frame's Gauss points as a column, in half frames from its middle."""
    part_starts = np.arange(-_PARTS, _PARTS)[:, None]
    return (part_starts + _GAUSS_POINTS).reshape(-1, 1) / _PARTS


def _running_products(steps: Matrices3) -> Matrices3:
    """Return each rotation multiplied by all those before it. Doubling the reach saves a loop over the times."""
    products = steps.copy()
    reach = 1
    while reach < len(products):
        products[reach:] = products[reach:] @ products[:-reach]
        reach *= 2
    return products
