"""The check on what a keyed turn promises to leave alone."""

from collections.abc import Callable

import numpy as np

from ....animation import keys
from ....animation.keys import Keys
from ....animation.tracks import Track
from ....core.arrays import CHANNELS, Floats, Frames
from ....core.errors import PivotError

_SAMPLES = 24  # in each stretch
_NEAR_STRETCHES = 3  # on either side. An edit reaches the rest of a curve only through those beside it
_BEFORE_FIRST_KEY = 10  # frames, in which a change of the extrapolation would show
_TWO_FITS = 2  # an arc that is cut is fitted again, and the old keys and the new may each use their tolerance


def watch(track: Track, first: float, last: float) -> Callable[[bool], None]:
    """Note how the target's curves play outside a range, and return a check to call once the turn is keyed.

    The check raises `PivotError` unless each curve plays as it did before `first`, and from its next pose key after
    `last` on. The way back to that key is free to change, and so is all after it if later poses were meant to move.
    """
    watched: dict[int, tuple[Frames, Floats]] = {}
    for channel in CHANNELS:
        curve = track.curve(channel)
        if curve is not None:
            frames = _frames_to_watch(keys.read(curve), first, last)
            watched[channel] = frames, keys.evaluate(curve, frames)

    def check(has_moved_later_poses: bool) -> None:
        for channel, (frames, before) in watched.items():
            misses = abs(keys.evaluate(track.curve(channel), frames) - before)
            if has_moved_later_poses:
                misses[frames > first] = 0
            if misses.max() > _TWO_FITS * track.tolerances[channel]:
                raise PivotError(
                    f"new keys would change its motion at frame {frames[misses.argmax()]:.0f}, outside the range. "
                    "Start and end the turn on frames that it has keys at"
                )

    return check


def _frames_to_watch(found: Keys, first: float, last: float) -> Frames:
    """Return the whole frames at which to compare a curve: up to `first`, and from its first pose key after `last`.

    The few stretches next to the range are sampled each by itself, and all the further ones as one.
    """
    posed = keys.frames_of(found[found["type"] != keys.GENERATED])
    earlier = posed[posed < first]
    later = posed[posed > last]
    start = posed.min(initial=first) - _BEFORE_FIRST_KEY
    before = _spread(np.concatenate([[start], earlier[:1], earlier[-_NEAR_STRETCHES:], [first]]))
    after = _spread(np.concatenate([later[:_NEAR_STRETCHES], later[-1:]]))
    return np.unique(np.concatenate([np.floor(before), np.ceil(after)]))


def _spread(knots: Frames) -> Frames:
    """Return evenly spaced frames from each of these frames up to the next, without the very last."""
    return np.linspace(knots[:-1], knots[1:], _SAMPLES, endpoint=False).ravel()
