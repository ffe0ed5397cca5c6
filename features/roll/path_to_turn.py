"""Rolling without slipping: from the path of a centre to the turn of a wheel or a ball.

Everything is in world space, with a sample at every whole and half frame. The ground is below. A body of radius r
whose centre moves at v turns at |v| / r about up × v. A wheel has only the part of v that lies in its own plane.
"""

from dataclasses import dataclass
from math import cos, radians, sqrt

import numpy as np

from ...core import rotations
from ...core.arrays import Angles, Floats, Lengths, Matrices3, Points, Vectors
from ...core.rotations import IDENTITY, dot, length, times, transposed, unit
from ...core.tolerances import FLOAT32_NOISE

UP = IDENTITY[2]
STEEPEST_SLOPE = radians(80)  # on a steeper path a body is falling or being lifted, and does not turn

# Each half frame is cut into this many parts. A ball at 300 km/h then turns by about a radian in each.
_PARTS = 4
# Where in a part the velocity is read: the two points of Gauss's rule, which is exact for cubics.
_GAUSS_POINTS = np.array([0.5 - sqrt(3) / 6, 0.5 + sqrt(3) / 6])
# Rotations do not commute. This weighs the second term of the Magnus series, which makes up for that.
_MAGNUS_WEIGHT = sqrt(3) / 12

_ROUNDNESS_DIRECTIONS = np.linspace(0, np.pi, 24, endpoint=False)
_AS_ROUND = 0.9  # a coarse sphere is at least this share as round from its worst side as from its best


@dataclass(frozen=True)
class Roll:
    """A roll, as the turn to add to a motion at each time, and as the way from each time to the next.

    The steps keep the whole turns that a fast wheel makes between two samples.
    """

    axes: Vectors  # (times, 3)
    angles: Angles  # (times,)
    steps: Vectors  # (times - 1, 3): each an axis, as long as the angle
    noise: float  # how far the angles may be off because the centres were read in 32 bits


def of_wheel(centres: Points, radii: Lengths, orientations: Matrices3, own_axle: Vectors) -> Roll:
    """Return the roll of a wheel, which takes the place of any spin that its orientations have about the axle."""
    axles = unit(orientations @ own_axle)
    axles_between = unit(_between_samples(axles))
    velocities = _velocities(centres)
    skids = dot(velocities, axles_between)[..., None] * axles_between
    spins = _spins(velocities - skids, _between_samples(radii[:, None]))

    rates = length(spins) * np.sign(dot(spins, axles_between))
    steps = rates.mean((1, 2))
    added_steps = steps - _spin_steps(orientations, axles, own_axle)
    angles = np.concatenate([[0.0], np.cumsum(added_steps)])
    return Roll(axles, angles, steps[:, None] * axles[:-1], _noise(centres, radii))


def of_ball(centres: Points, radii: Lengths, orientations: Matrices3) -> Roll:
    """Return the roll of a ball, which takes the place of all that its orientations do after the first."""
    spins = _spins(_velocities(centres), _between_samples(radii[:, None])) / _PARTS
    early = spins[:, :, 0]
    late = spins[:, :, 1]
    parts = (early + late) / 2 + _MAGNUS_WEIGHT * np.cross(late, early)

    steps = IDENTITY
    for part in parts.swapaxes(0, 1):
        steps = rotations.from_axis_angle(unit(part), length(part)) @ steps
    rolled = _running_products(np.concatenate([IDENTITY[None], steps]))

    already_turned = rotations.rotation_between(orientations[0], orientations)
    axes, angles = rotations.to_axis_angle(rolled @ transposed(already_turned))
    return Roll(axes, angles, parts.sum(1), _noise(centres, radii))


def roundest_axis(points: Points) -> int | None:
    """Return the axis from which the points look most like a disc, or None if they look the same from all three."""
    directions = np.array([np.cos(_ROUNDNESS_DIRECTIONS), np.sin(_ROUNDNESS_DIRECTIONS)])
    roundness = []
    for axis in range(3):
        widths = np.ptp(np.delete(points, axis, 1) @ directions, axis=0)
        roundness.append(widths.min() / widths.max() if widths.any() else 0.0)
    if min(roundness) >= _AS_ROUND * max(roundness):
        return None
    return int(np.argmax(roundness))


def _noise(centres: Points, radii: Lengths) -> float:
    return float(FLOAT32_NOISE * abs(centres).max() / radii.max())


def _spins(velocities: Vectors, radii: Lengths) -> Vectors:
    """Return the angular velocities of a ball that rolls at these velocities."""
    speeds = length(velocities)[..., None]
    across = np.cross(UP, velocities)
    is_rolling = (length(across)[..., None] > cos(STEEPEST_SLOPE) * speeds) & (radii > 0)
    rates = np.divide(speeds, radii, out=np.zeros_like(speeds), where=is_rolling)
    return rates * unit(across)


def _spin_steps(orientations: Matrices3, axles: Vectors, own_axle: Vectors) -> Angles:
    """Return how far the orientations turn about the axle from each time to the next, by following one spoke."""
    own_spoke = np.cross(own_axle, IDENTITY[abs(own_axle).argmin()])
    spokes = unit(np.cross(axles, times(orientations, own_spoke)))

    # Steering takes a spoke along the shortest way. For an axle that swings from a to b, that is a mirror across a + b.
    halfway = unit(axles[:-1] + axles[1:])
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
