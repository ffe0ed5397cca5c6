"""Adding keys to a curve, or replacing a stretch of it, without disturbing how the rest plays."""

from collections.abc import Callable
from math import ceil
from typing import TypeAlias

import numpy as np
from bpy.types import FCurve

from ..core.arrays import Floats
from ..core.tolerances import SAME_VALUE
from .fitting import fit
from .keys import (
    BEZIER,
    CONSTANT,
    FRAME,
    FREE,
    GENERATED,
    HANDLES,
    LEFT,
    LINEAR,
    ON_KEY,
    POINTS,
    RIGHT,
    STYLE,
    TYPES,
    VALUE,
    Key,
    Keys,
    are_flat,
    automatic,
    frames_of,
    from_segments,
    index_of,
    is_still,
    read,
    snapped,
)

Evaluate: TypeAlias = Callable[[float], float]
_FAR_AWAY = 64  # frames. Far enough beyond a key that 32 bits still show the slope of its extrapolation
_BISECTIONS = 50  # enough to use up 64 bits


def splice(curve: FCurve, new: Keys) -> Keys:
    """Return the curve's keys with `new` in place of those in its range. The motion before that range stays.

    So does the motion after it, if `new` ends on the curve. Otherwise the later keys stay, and it leads on to them.
    """
    old = read(curve)
    new = new.copy()
    earlier = _lead_in(old, new, curve.evaluate)
    later = _lead_out(old, new, curve.evaluate)

    posed = old[old["type"] != GENERATED]
    _, in_new, in_posed = np.intersect1d(frames_of(new), frames_of(posed), return_indices=True)
    new["type"][in_new] = posed["type"][in_posed]  # a breakdown stays a breakdown
    return np.concatenate([earlier, new, later])


def cut_at(keys: Keys, play: Evaluate, frame: float) -> tuple[Keys, int]:
    """Return the same curve with a key at `frame`, and the index of that key. `play` evaluates the curve."""
    frames = frames_of(keys)
    index = int(np.searchsorted(frames, frame - ON_KEY))
    if index < len(keys) and frames[index] <= frame + ON_KEY:
        return keys, index

    keys = np.insert(keys, index, keys[max(index - 1, 0)])
    key = keys[index]
    value = play(frame)
    for name, offset in zip(POINTS, (0, -1, 1)):
        key[name] = frame + offset, value
    for name in TYPES:
        key[name] = FREE

    if index in (0, len(keys) - 1):
        keys["interpolation"][max(index - 1, 0)] = LINEAR  # beyond its keys, a curve is a straight line
        return keys, index
    if key["interpolation"] in (CONSTANT, LINEAR):
        return keys, index
    return _cut_curved(keys, index, play)


def with_key_at(keys: Keys, curve: FCurve, frame: float) -> Keys:
    """Return the same curve with a key at `frame`. Where the curve only holds its value, that key is automatic."""
    frames = frames_of(keys)
    if index_of(frames, np.array(frame)) >= 0:
        return keys
    value = curve.evaluate(frame)
    index = int(frames.searchsorted(frame))
    held = automatic([frame], [value])
    for name in STYLE:
        held[name] = keys[name][max(index - 1, 0)]
    with_held = np.insert(keys, index, held)

    before_and_after = with_held[max(index - 1, 0) : index + 2]
    is_beyond_keys = index in (0, len(keys))
    extrapolates = is_beyond_keys and curve.extrapolation != "CONSTANT" and not is_still(keys)
    if are_flat(before_and_after).all() and not extrapolates:
        return with_held
    return cut_at(keys, curve.evaluate, frame)[0]


def _lead_in(old: Keys, new: Keys, play: Evaluate) -> Keys:
    """Return the old keys before the new ones, and set the first new handle so that they play as they did."""
    first = frames_of(new)[0]
    if frames_of(old)[0] >= first - ON_KEY:
        _follow_extrapolation(new[0], LEFT, play)
        return old[:0]
    cut, index = cut_at(old, play, first)
    new["handle_left"][0] = cut["handle_left"][index]
    return cut[:index]


def _lead_out(old: Keys, new: Keys, play: Evaluate) -> Keys:
    """Return the old keys after the new ones, and make the last new key lead on to them as the old curve did."""
    last, end_value = new["co"][-1].tolist()
    is_later = frames_of(old) > last + ON_KEY
    if not is_later.any():
        if len(new) == 1:
            _follow_extrapolation(new[-1], RIGHT, play)
        return old[:0]

    cut, index = cut_at(old, play, last)
    jump = end_value - cut["co"][index, VALUE]
    new["handle_right"][-1] = cut["handle_right"][index] + (0, jump)
    for name in STYLE:
        new[name][-1] = cut[name][index]
    ends_on_the_curve = abs(jump) <= SAME_VALUE * max(1, abs(end_value))
    return cut[index + 1 :] if ends_on_the_curve else old[is_later]


def _follow_extrapolation(key: Key, side: int, play: Evaluate) -> None:
    """Point the outer handle of a first or last key the way that the curve extrapolates."""
    frame, value = key["co"].tolist()
    away = _FAR_AWAY if side == RIGHT else -_FAR_AWAY
    slope = (play(frame + away) - play(frame)) / away
    handle = key[HANDLES[side]]
    handle[VALUE] = value + slope * (handle[FRAME] - frame)


def _cut_curved(keys: Keys, index: int, play: Evaluate) -> tuple[Keys, int]:
    """Shape the two segments beside a key that was just put into a curved one, so that they play as it did."""
    before, key, after = keys[index - 1], keys[index], keys[index + 1]
    frame = float(key["co"][FRAME])
    points = np.array([before["co"], before["handle_right"], after["handle_left"], after["co"]], float)
    handles_cross = (np.diff(points[:, FRAME]) < 0).any()
    if key["interpolation"] == BEZIER and not handles_cross:
        before["handle_right"], key["handle_left"], key["handle_right"], after["handle_left"] = _split(points, frame)
        return keys, index

    # Bounce and its like, and handles that cross, cannot be split. Both parts are fitted instead.
    left = _traced(play, points[0, FRAME], frame)
    right = _traced(play, frame, points[-1, FRAME])
    before["interpolation"] = BEZIER
    before["handle_right"] = left["handle_right"][0]
    right["handle_left"][0] = left["handle_left"][-1]
    after["handle_left"] = right["handle_left"][-1]
    added_before = left[1:-1]
    return np.concatenate([keys[:index], added_before, right[:-1], keys[index + 1 :]]), index + len(added_before)


def _split(points: Floats, frame: float) -> Floats:
    """Return the four handles of a Bézier segment's two parts on either side of `frame`, by de Casteljau's method."""
    low, high = 0.0, 1.0
    for _ in range(_BISECTIONS):
        share = (low + high) / 2
        once = points[:-1] + share * np.diff(points, axis=0)
        twice = once[:-1] + share * np.diff(once, axis=0)
        on_curve = twice[0] + share * (twice[1] - twice[0])
        if on_curve[FRAME] < frame:
            low = share
        else:
            high = share
    handles = np.array([once[0], twice[0], twice[1], once[2]])
    handles[:, FRAME] = snapped(handles[:, FRAME])
    return handles


def _traced(play: Evaluate, first: float, last: float) -> Keys:
    """Return Bézier keys that play as the curve does between two frames."""
    steps = ceil(last - first)
    samples = np.array([play(frame) for frame in np.linspace(first, last, 2 * steps + 1).tolist()])
    tolerance = SAME_VALUE * max(1, abs(samples).max())
    (segments,) = fit(samples[None], np.array([tolerance]))
    return from_segments(segments, samples, first, (last - first) / steps)
