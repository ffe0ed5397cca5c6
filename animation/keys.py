"""The keys of an F-curve as one array: reading, writing, and replacing a stretch without disturbing the rest."""

from collections.abc import Callable, Sequence
from math import ceil

import numpy as np
from bpy.types import FCurve

from ..core.rotations import Array
from .fitting import fit

HANDLES = ("handle_left", "handle_right")
POINTS = ("co", *HANDLES)
KEY = np.dtype(
    [(name, "f4", 2) for name in POINTS]
    + [(name, "i4") for name in ("handle_left_type", "handle_right_type", "interpolation", "easing", "type")]
    + [(name, "f4") for name in ("amplitude", "back", "period")]
    + [(name, "?") for name in ("select_control_point", "select_left_handle", "select_right_handle")]
)
TYPES = ("handle_left_type", "handle_right_type")
STYLE = ("interpolation", "easing", "amplitude", "back", "period")  # how a key leads on to the next

# Blender's numbers for its enums.
CONSTANT, LINEAR, BEZIER, ELASTIC, QUADRATIC = 0, 1, 2, 7, 9
FREE, AUTO, VECTOR, ALIGNED, AUTO_CLAMPED = range(5)
KEYFRAME, GENERATED = 0, 5

_SAME_FRAME = 1e-4  # as Blender judges it when it evaluates a curve


def read(curve: FCurve | None) -> Array:
    if curve is None:
        return np.zeros(0, KEY)
    keys = np.zeros(len(curve.keyframe_points), KEY)
    for name in KEY.names or ():
        column = keys[name].copy()
        curve.keyframe_points.foreach_get(name, column.ravel())
        keys[name] = column
    return keys


def put(curve: FCurve, keys: Array) -> None:
    """Set the keys as they are."""
    points = curve.keyframe_points
    points.clear()
    points.add(len(keys))
    for name in KEY.names or ():
        points.foreach_set(name, keys[name].ravel())


def settle(curve: FCurve, keys: Array) -> None:
    """Set the keys, and let Blender place their automatic handles."""
    put(curve, keys)
    curve.update()


def write(curve: FCurve, keys: Array) -> None:
    """Set the keys so that they keep their shape: automatic handles that Blender would move are made free."""
    keys = keys.copy()
    for attempt in range(len(keys) + 1):
        settle(curve, keys)
        free = (keys["handle_left_type"] == FREE) & (keys["handle_right_type"] == FREE)
        if free.all():
            return
        moved = ~free & ~np.all(
            [np.isclose(_column(curve, name), keys[name], 2e-7, 1e-6).all(1) for name in HANDLES], 0
        )
        if not moved.any():
            return
        # A change spreads along a run of automatic handles. Fixing its ends is often enough.
        ends = moved & np.convolve(free, (1, 1, 1))[1:-1].astype(bool)
        for name in TYPES:
            keys[name][ends if attempt == 0 and ends.any() else moved] = FREE


def automatic(frames: Sequence[float] | Array, values: Sequence[float] | Array) -> Array:
    """Keys as Blender inserts them by default. Their handles are flat until it places them."""
    keys: Array = np.zeros(len(frames), KEY)
    keys["interpolation"] = BEZIER
    keys["amplitude"], keys["back"], keys["period"] = 0.8, 1.70158, 4.1
    keys["handle_left_type"] = keys["handle_right_type"] = AUTO_CLAMPED
    keys["co"] = np.c_[frames, values]
    keys["handle_left"], keys["handle_right"] = keys["co"] - (1, 0), keys["co"] + (1, 0)
    return keys


def is_shaped(types: Array) -> Array:
    """Whether handles of these types stay where they are put."""
    return (types == FREE) | (types == ALIGNED)


def is_still(keys: Array) -> bool:
    """Whether the curve has one value throughout."""
    return all((keys[name][:, 1] == keys["co"][:1, 1]).all() for name in POINTS)


def share_timing(one: Array, other: Array) -> bool:
    """Whether two curves differ only in their values, so that any weighted sum of them has the same keys."""
    if len(one) != len(other) or abs(one["co"][:, 0] - other["co"][:, 0]).max() > _SAME_FRAME:
        return False
    if any((one[name] != other[name]).any() for name in ("interpolation", "easing", "back")):
        return False
    if (one["interpolation"][:-1] == ELASTIC).any():  # whose swing does not grow with the step
        return False
    left, right = (abs(one[name][:, 0] - other[name][:, 0]) > _SAME_FRAME for name in HANDLES)
    return not ((left[1:] | right[:-1]) & (one["interpolation"][:-1] == BEZIER)).any()


def reach(keys: Array, handle: str) -> Array:
    """How far in time each key's handle is from it. Never quite zero, so that an upright handle has a slope."""
    span = keys[handle][:, 0].astype(float) - keys["co"][:, 0]
    return np.where(span == 0, 1e-9, span)


def slopes(keys: Array) -> Array:
    """Of the left handles, and of the right ones."""
    return np.array([(keys[name][:, 1].astype(float) - keys["co"][:, 1]) / reach(keys, name) for name in HANDLES])


def from_segments(segments: Array, samples: Array, first: float, step: float = 1.0) -> Array:
    """Keys for one curve of `fit`, whose frames are `step` long. The two outer handles carry on at the same speed."""
    knots = np.append(segments[:, 0], segments[-1, 1])
    frames, values = first + knots * step, samples[2 * knots.astype(int)]
    spans = np.diff(frames) / 3
    keys = automatic(frames, values)
    keys["handle_left_type"] = keys["handle_right_type"] = FREE
    sides = (
        ("handle_left", -np.append(spans[0], spans), np.append(segments[0, 2], segments[:, 3])),
        ("handle_right", np.append(spans, spans[-1]), np.append(segments[:, 2], segments[-1, 3])),
    )
    for name, offset, slope in sides:
        # At late frames 32 bits round the handle's time. Its value follows, so that the slope stays true.
        at = _snapped(frames + offset)
        keys[name] = np.c_[at, values + (at - frames) * slope / step]
    return keys


def splice(curve: FCurve, new: Array) -> Array:
    """The curve's keys with `new` in place of those in its range. The motion before that range stays as it is.

    So does the motion after it, if `new` ends on the curve. Otherwise the later keys stay, and it leads on to them.
    """
    old, new = read(curve), new.copy()
    (first, _), (last, end_value) = new["co"][[0, -1]].tolist()
    head = tail = old[:0]

    if old["co"][0, 0] < first - _SAME_FRAME:
        cut, at = cut_at(old, curve.evaluate, first)
        head, new["handle_left"][0] = cut[:at], cut["handle_left"][at]
    else:
        _extend(new[0], "handle_left", curve.evaluate, -1)

    if old["co"][-1, 0] > last + _SAME_FRAME:
        cut, at = cut_at(old, curve.evaluate, last)
        jump = end_value - cut["co"][at, 1]
        on_curve = abs(jump) <= 1e-6 * max(1, abs(end_value))
        tail = cut[at + 1 :] if on_curve else old[old["co"][:, 0] > last + _SAME_FRAME]
        new["handle_right"][-1] = cut["handle_right"][at] + (0, jump)
        for name in STYLE:
            new[name][-1] = cut[name][at]
    elif len(new) == 1:
        _extend(new[-1], "handle_right", curve.evaluate, 1)

    posed = old[old["type"] != GENERATED]
    _, ours, theirs = np.intersect1d(new["co"][:, 0], posed["co"][:, 0], return_indices=True)
    new["type"][ours] = posed["type"][theirs]  # a breakdown stays a breakdown
    return np.concatenate([head, new, tail])


def _extend(key: Array, handle: str, evaluate: Callable[[float], float], way: int) -> None:
    """Point the handle of an outermost key the way that the curve extrapolates."""
    frame, value = key["co"].tolist()
    slope = (evaluate(frame + way * 64) - evaluate(frame)) / (way * 64)
    key[handle][1] = value + slope * (key[handle][0] - frame)


def cut_at(keys: Array, evaluate: Callable[[float], float], frame: float) -> tuple[Array, int]:
    """The same curve with a key at `frame`, and the index of that key."""
    frames = keys["co"][:, 0]
    at = int(np.searchsorted(frames, frame - _SAME_FRAME))
    if at < len(keys) and frames[at] <= frame + _SAME_FRAME:
        return keys, at
    keys = np.insert(keys, at, keys[max(at - 1, 0)])
    key, value = keys[at], evaluate(frame)
    key["handle_left_type"] = key["handle_right_type"] = FREE
    key["co"], key["handle_left"], key["handle_right"] = (frame, value), (frame - 1, value), (frame + 1, value)
    if at in (0, len(keys) - 1):
        keys["interpolation"][max(at - 1, 0)] = LINEAR  # beyond its keys, a curve is a straight line
        return keys, at
    before, after = keys[at - 1], keys[at + 1]
    if key["interpolation"] in (CONSTANT, LINEAR):
        return keys, at

    points = np.array([before["co"], before["handle_right"], after["handle_left"], after["co"]], float)
    if key["interpolation"] == BEZIER and (np.diff(points[:, 0]) >= 0).all():
        before["handle_right"], key["handle_left"], key["handle_right"], after["handle_left"] = _split(points, frame)
        return keys, at

    # Bounce and its like, and handles that cross, cannot be split. Both parts are fitted instead.
    left, right = _traced(evaluate, points[0, 0], frame), _traced(evaluate, frame, points[3, 0])
    before["interpolation"], before["handle_right"] = BEZIER, left["handle_right"][0]
    right["handle_left"][0], after["handle_left"] = left["handle_left"][-1], right["handle_left"][-1]
    return np.concatenate([keys[:at], left[1:-1], right[:-1], keys[at + 1 :]]), at + len(left) - 2


def _split(points: Array, frame: float) -> Array:
    """De Casteljau: the four handles of a Bézier segment's two parts on either side of `frame`."""
    low, high = 0.0, 1.0
    for _ in range(50):
        t = (low + high) / 2
        once = points[:-1] + t * np.diff(points, axis=0)
        twice = once[:-1] + t * np.diff(once, axis=0)
        low, high = (t, high) if twice[0, 0] + t * (twice[1, 0] - twice[0, 0]) < frame else (low, t)
    handles = np.array([once[0], twice[0], twice[1], once[2]])
    handles[:, 0] = _snapped(handles[:, 0])
    return handles


def _snapped(frames: Array) -> Array:
    """Blender's cubic solver loses its digits where a handle's time is all but zero, such as -8e-15."""
    return (np.round(frames * 2.0**20) / 2.0**20).astype(np.float32)


def _column(curve: FCurve, name: str) -> Array:
    points = np.empty((len(curve.keyframe_points), 2), np.float32)
    curve.keyframe_points.foreach_get(name, points.ravel())
    return points


def _traced(evaluate: Callable[[float], float], first: float, last: float) -> Array:
    steps = ceil(last - first)
    samples = np.array([evaluate(frame) for frame in np.linspace(first, last, 2 * steps + 1).tolist()])
    (segments,) = fit(samples[None], np.array([1e-6 * max(1, abs(samples).max())]))
    return from_segments(segments, samples, first, (last - first) / steps)
