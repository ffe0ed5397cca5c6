"""The keys of an F-curve as one array: reading, writing, and replacing a stretch without disturbing the rest."""

from collections.abc import Callable, Sequence
from functools import cache
from math import ceil
from typing import Any, TypeAlias

import numpy as np
from bpy.types import FCurve
from numpy.typing import NDArray

from ..core.arrays import Floats, Frames, Indices, Mask
from ..core.tolerances import FLOAT32_NOISE, SAME_VALUE
from .fitting import fit, fit_at

HANDLES = ("handle_left", "handle_right")
POINTS = ("co", *HANDLES)  # each is a frame and a value
TYPES = ("handle_left_type", "handle_right_type")
STYLE = ("interpolation", "easing", "amplitude", "back", "period")  # how a key leads on to the next
SELECTION = ("select_control_point", "select_left_handle", "select_right_handle")
LEFT, RIGHT = 0, 1  # places in HANDLES and TYPES
FRAME, VALUE = 0, 1  # places in one of the POINTS

# The fields are those of Blender's Keyframe, by the same names.
KEY = np.dtype(
    [(name, "f4", 2) for name in POINTS]
    + [(name, "i4") for name in (*TYPES, "interpolation", "easing", "type")]
    + [(name, "f4") for name in ("amplitude", "back", "period")]
    + [(name, "?") for name in SELECTION]
)
_KEY_AS_BYTES = np.dtype((np.void, KEY.itemsize))
Keys: TypeAlias = NDArray[Any]  # (n,) of KEY, in the order of their frames
Key: TypeAlias = Any  # one element of `Keys`. Changing it changes the array
Evaluate: TypeAlias = Callable[[float], float]

# Blender's numbers for its enums.
CONSTANT, LINEAR, BEZIER, ELASTIC, QUADRATIC = 0, 1, 2, 7, 9
AUTOMATIC_EASING, EASE_IN, EASE_OUT = 0, 1, 2
FREE, AUTO, VECTOR, ALIGNED, AUTO_CLAMPED = range(5)
KEYFRAME, GENERATED = 0, 5

SAME_KEY = 0.01  # of a frame. Blender merges keys that are closer, and keys over them
_ON_KEY = 1e-4  # of a frame. Within this, Blender plays a key's own value
_FAR_AWAY = 64  # frames. Far enough beyond a key that 32 bits still show the slope of its extrapolation
_UPRIGHT = 1e-9  # frames
_TIME_GRID = 2.0**20  # steps to a frame
_BISECTIONS = 50  # enough to use up 64 bits


def read(curve: FCurve | None) -> Keys:
    """Return the curve's keys. No curve has none."""
    if curve is None:
        return np.zeros(0, KEY)
    points = curve.keyframe_points
    keys = np.zeros(len(points), KEY)
    for name in KEY.names or ():
        column = keys[name].copy()
        points.foreach_get(name, column.ravel())
        keys[name] = column
    return keys


def put(curve: FCurve, keys: Keys) -> None:
    """Set the keys as they are."""
    points = curve.keyframe_points
    points.clear()
    points.add(len(keys))
    for name in KEY.names or ():
        points.foreach_set(name, keys[name].ravel())


def settle(curve: FCurve, keys: Keys) -> None:
    """Set the keys, and let Blender place their automatic handles."""
    put(curve, keys)
    curve.update()


def write(curve: FCurve, keys: Keys) -> None:
    """Set the keys so that they keep their shape: automatic handles that Blender would move are made free."""
    keys = keys.copy()
    for attempt in range(len(keys) + 1):
        settle(curve, keys)
        is_free = are_free(keys)
        if is_free.all():
            return
        moved = ~is_free & _have_moved(curve, keys)
        if not moved.any():
            return
        # A change spreads along a run of automatic handles. Fixing its ends is often enough.
        is_beside_free = np.convolve(is_free, (1, 1, 1))[1:-1] > 0
        ends = moved & is_beside_free
        to_free = ends if attempt == 0 and ends.any() else moved
        for name in TYPES:
            keys[name][to_free] = FREE


def frames_of(keys: Keys) -> Frames:
    return keys["co"][:, FRAME].astype(float)


def values_of(keys: Keys) -> Floats:
    return keys["co"][:, VALUE].astype(float)


def index_of(frames: Frames, wanted: Frames) -> Indices:
    """Return where each wanted frame is among the sorted `frames`, or -1."""
    first = frames.searchsorted(wanted - SAME_KEY)
    beyond = frames.searchsorted(wanted + SAME_KEY, "right")
    return np.where(first < beyond, first, -1)


def distinct(frames: Frames) -> Frames:
    """Return the frames in order, without those that Blender would merge."""
    ordered = np.unique(frames)
    return ordered[np.diff(ordered, prepend=-np.inf) > SAME_KEY]


def in_order(*parts: Keys) -> Keys:
    """Return the keys of all the parts, sorted by frame."""
    # As plain bytes, since NumPy would otherwise match up and copy the fields one by one.
    joined = np.concatenate([np.ascontiguousarray(part).view(_KEY_AS_BYTES) for part in parts])
    order = np.argsort(joined.view(KEY)["co"][:, FRAME], kind="stable")
    return joined[order].view(KEY)


def evaluate(curve: FCurve, frames: Frames) -> Floats:
    """Return what the curve plays at these frames."""
    return np.fromiter(map(curve.evaluate, frames.tolist()), float, len(frames))


def automatic(frames: Sequence[float] | Frames, values: Sequence[float] | Floats) -> Keys:
    """Return keys as Blender inserts them by default. Their handles are flat until it places them."""
    keys: Keys = _default_key().repeat(len(frames)).view(KEY)
    for name, offset in zip(POINTS, (0, -1, 1)):
        keys[name][:, FRAME] = np.add(frames, offset)
        keys[name][:, VALUE] = values
    return keys


def move(keys: Keys, axis: int, to: Floats) -> None:
    """Give the keys these frames or these values, as `axis` says. Their handles go along."""
    step = to.astype(np.float32) - keys["co"][:, axis].astype(float)
    for name in HANDLES:
        keys[name][:, axis] = keys[name][:, axis] + step
    keys["co"][:, axis] = to


def aim_handle(key: Key, side: int, span: float, slope: float) -> None:
    """Put a handle a third of the way along a segment that is `span` frames long, at this slope."""
    frame, value = key["co"].tolist()
    handle_frame = float(snapped(np.array(frame + (span if side == RIGHT else -span) / 3)))
    key[HANDLES[side]] = handle_frame, value + slope * (handle_frame - frame)


def are_free(keys: Keys) -> Mask:
    """Return which keys have two free handles. Blender leaves those exactly as they are written."""
    return (keys["handle_left_type"] == FREE) & (keys["handle_right_type"] == FREE)


def is_shaped(types: Indices) -> Mask:
    """Return whether handles of these types stay where they are put."""
    return (types == FREE) | (types == ALIGNED)


def is_still(keys: Keys) -> bool:
    """Return whether the curve has one value throughout."""
    first_value = keys["co"][:1, VALUE]
    return all((keys[name][:, VALUE] == first_value).all() for name in POINTS)


def share_timing(one: Keys, other: Keys) -> bool:
    """Return whether two curves differ only in their values, so that any weighted sum of them has the same keys."""
    if len(one) != len(other) or abs(frames_of(one) - frames_of(other)).max() > _ON_KEY:
        return False
    if any((one[name] != other[name]).any() for name in ("interpolation", "easing", "back")):
        return False
    interpolations = one["interpolation"][:-1]
    if (interpolations == ELASTIC).any():  # whose swing does not grow with the step
        return False
    left_differs, right_differs = (abs(one[name][:, FRAME] - other[name][:, FRAME]) > _ON_KEY for name in HANDLES)
    handles_differ = right_differs[:-1] | left_differs[1:]
    return not (handles_differ & (interpolations == BEZIER)).any()


def reach(keys: Keys, handle: str) -> Frames:
    """Return how far in time each key's handle is from it. It is never quite zero, so that each has a slope."""
    span = keys[handle][:, FRAME].astype(float) - frames_of(keys)
    return np.where(span == 0, _UPRIGHT, span)


def slopes(keys: Keys) -> Floats:
    """Return the slopes of the left handles, and those of the right ones."""
    return np.array([(keys[name][:, VALUE] - values_of(keys)) / reach(keys, name) for name in HANDLES])


def from_slopes(frames: Frames, values: Floats, leaving: Floats, arriving: Floats) -> Keys:
    """Return keys for cubic segments that leave and arrive at these slopes. The outer handles carry on at them."""
    thirds = np.diff(frames) / 3
    keys = automatic(frames, values)
    left = ("handle_left", -np.append(thirds[0], thirds), np.append(leaving[0], arriving))
    right = ("handle_right", np.append(thirds, thirds[-1]), np.append(leaving, arriving[-1]))
    for name, offsets, handle_slopes in (left, right):
        # At late frames 32 bits round the handle's time. Its value follows, so that the slope stays true.
        handle_frames = snapped(frames + offsets)
        keys[name][:, FRAME] = handle_frames
        keys[name][:, VALUE] = values + (handle_frames - frames) * handle_slopes
    for name in TYPES:
        keys[name] = FREE
    return keys


def from_segments(segments: Floats, samples: Floats, first: float, step: float = 1.0) -> Keys:
    """Return keys for one curve of `fit`, whose frames are `step` long."""
    starts, ends, leaving, arriving = segments.T
    knots = np.append(starts, ends[-1])
    return from_slopes(first + knots * step, samples[2 * knots.astype(int)], leaving / step, arriving / step)


def fitted_at(frames: Frames, samples: Floats, tolerances: Floats, may_be_key: Mask, fixed: list[int]) -> list[Keys]:
    """Return keys for each curve of `fit_at`, which takes the same arguments."""
    fitted = []
    for values, segments in zip(samples, fit_at(frames, samples, tolerances, may_be_key, fixed)):
        starts, ends, leaving, arriving = segments.T
        knots = np.append(starts, ends[-1])
        fitted.append(from_slopes(knots, values[frames.searchsorted(knots)], leaving, arriving))
    return fitted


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
    index = int(np.searchsorted(frames, frame - _ON_KEY))
    if index < len(keys) and frames[index] <= frame + _ON_KEY:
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


def are_flat(keys: Keys) -> Mask:
    """Return, for each segment, whether it holds one value."""
    values = keys["co"][:, VALUE]
    starts = values[:-1]
    has_flat_handles = (keys["handle_right"][:-1, VALUE] == starts) & (keys["handle_left"][1:, VALUE] == starts)
    return (values[1:] == starts) & (has_flat_handles | (keys["interpolation"][:-1] != BEZIER))


def snapped(frames: Frames) -> Frames:
    """Round the times of handles. Blender's cubic solver loses its digits where one is all but zero, as -8e-15 is."""
    return (np.round(frames * _TIME_GRID) / _TIME_GRID).astype(np.float32)


@cache
def _default_key() -> NDArray[np.void]:
    """Return a key with Blender's defaults, as bytes."""
    key = np.zeros(1, KEY)
    key["interpolation"] = BEZIER
    key["amplitude"] = 0.8
    key["back"] = 1.70158
    key["period"] = 4.1
    for name in TYPES:
        key[name] = AUTO_CLAMPED
    return key.view(_KEY_AS_BYTES)


def _have_moved(curve: FCurve, keys: Keys) -> Mask:
    """Return which of the keys have a handle that is elsewhere on the curve."""
    moved = np.zeros(len(keys), bool)
    found = np.empty((len(keys), 2), np.float32)
    for name in HANDLES:
        curve.keyframe_points.foreach_get(name, found.ravel())
        moved |= (abs(found - keys[name]) > SAME_VALUE + FLOAT32_NOISE * abs(keys[name])).any(1)
    return moved


def _lead_in(old: Keys, new: Keys, play: Evaluate) -> Keys:
    """Return the old keys before the new ones, and set the first new handle so that they play as they did."""
    first = frames_of(new)[0]
    if frames_of(old)[0] >= first - _ON_KEY:
        _follow_extrapolation(new[0], LEFT, play)
        return old[:0]
    cut, index = cut_at(old, play, first)
    new["handle_left"][0] = cut["handle_left"][index]
    return cut[:index]


def _lead_out(old: Keys, new: Keys, play: Evaluate) -> Keys:
    """Return the old keys after the new ones, and make the last new key lead on to them as the old curve did."""
    last, end_value = new["co"][-1].tolist()
    is_later = frames_of(old) > last + _ON_KEY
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
