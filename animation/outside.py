"""The check on what a keyed turn promises to leave alone."""

from collections.abc import Callable

import numpy as np

from ..core.errors import PivotError
from ..core.rotations import Array
from . import keys
from .tracks import Track

_SAMPLES = 24  # in each stretch


def watch(track: Track, first: float, last: float) -> Callable[[], None]:
    """Returns a check that each curve still plays as now before `first`, and from its next pose key after `last` on."""
    watched = []
    for channel in range(7):
        if curve := track.curve(channel):
            times = _times(keys.read(curve), first, last)
            watched.append((channel, times, [*map(curve.evaluate, times.tolist())]))

    def check() -> None:
        for channel, times, before in watched:
            misses = abs(np.subtract([*map(track.curve(channel).evaluate, times.tolist())], before))
            if misses.max() > 2 * track.tolerances[channel]:
                raise PivotError(
                    f"new keys would change its motion at frame {times[misses.argmax()]:.0f}, outside the range. "
                    "Start and end the turn on frames that it has keys at"
                )

    return check


def _times(found: Array, first: float, last: float) -> Array:
    """An edit reaches the rest only through the stretches beside it, so those get most of the samples."""
    posed = found["co"][found["type"] != keys.GENERATED, 0]
    earlier, later = posed[posed < first], posed[posed > last]
    knots = np.r_[posed.min(initial=first) - 10, earlier[:1], earlier[-3:], first], np.r_[later[:3], later[-1:]]
    return np.concatenate([np.linspace(each[:-1], each[1:], _SAMPLES, endpoint=False).ravel() for each in knots])
