"""The keys of an F-curve as one array: reading, making and writing them."""

from collections.abc import Sequence
from functools import cache
from typing import Any, TypeAlias, cast

import numpy as np
from bpy.types import Action, FCurve
from numpy.typing import NDArray

from ..core.arrays import Floats, Frames, Indices, Mask
from ..core.errors import PivotError
from ..core.tolerances import FLOAT32_NOISE, SAME_VALUE
from ..scene import actions
from .fitting import fit_at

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

# Blender's numbers for its enums.
CONSTANT, LINEAR, BEZIER, ELASTIC, QUADRATIC = 0, 1, 2, 7, 9
AUTOMATIC_EASING, EASE_IN, EASE_OUT = 0, 1, 2
FREE, AUTO, VECTOR, ALIGNED, AUTO_CLAMPED = range(5)
KEYFRAME, GENERATED = 0, 5

FROM_LIBRARY = "its action is linked from a library, or is a library override. Make the action local"

SAME_KEY = 0.01  # of a frame. Blender merges keys that are closer, and keys over them
ON_KEY = 1e-4  # of a frame. Within this, Blender plays a key's own value
_UPRIGHT = 1e-9  # frames
_TIME_GRID = 2.0**20  # steps to a frame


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


def set_exactly(curve: FCurve, keys: Keys) -> None:
    """Set the keys as they are, and check that Blender has taken them. `PivotError` has the bare cause."""
    if actions.is_from_library(cast("Action", curve.id_data)):  # whose keys Blender would clear, and then not set
        raise PivotError(FROM_LIBRARY)
    points = curve.keyframe_points
    if len(points) != len(keys):  # otherwise they stay in their memory, to which a field in the sidebar may point
        points.clear()
        points.add(len(keys))
    for name in KEY.names or ():
        points.foreach_set(name, keys[name].ravel())

    written = np.empty((len(keys), 2), np.float32)
    points.foreach_get("co", written.ravel())
    if written.tobytes() != keys["co"].tobytes():
        raise PivotError("Blender did not take its new keys. Check that its action can be edited")


def set_and_place_handles(curve: FCurve, keys: Keys) -> None:
    """Set the keys, and let Blender place their automatic handles."""
    if not all(np.isfinite(keys[name]).all() for name in POINTS):
        raise PivotError("a key or a handle on its curves is not a finite number. Delete that key")
    set_exactly(curve, keys)
    curve.update()


def set_keeping_shape(curve: FCurve, keys: Keys) -> Keys:
    """Set the keys so that they keep their shape, and return them: automatic handles that would move are made free."""
    keys = keys.copy()
    for attempt in range(len(keys) + 1):
        set_and_place_handles(curve, keys)
        is_free = are_free(keys)
        if is_free.all():
            break
        moved = ~is_free & _have_moved(curve, keys)
        if not moved.any():
            break
        # A change spreads along a run of automatic handles. Fixing its ends is often enough.
        is_beside_free = np.convolve(is_free, (1, 1, 1))[1:-1] > 0
        ends = moved & is_beside_free
        to_free = ends if attempt == 0 and ends.any() else moved
        for name in TYPES:
            keys[name][to_free] = FREE
    return keys


def frames_of(keys: Keys) -> Frames:
    return keys["co"][:, FRAME].astype(float)


def values_of(keys: Keys) -> Floats:
    return keys["co"][:, VALUE].astype(float)


def heights_of(keys: Keys) -> Floats:
    """Return the values of the keys and of their handles, in 32 bits."""
    return np.concatenate([keys[name][:, VALUE] for name in POINTS])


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


def have_free_handle(keys: Keys) -> Mask:
    """Return which keys have a free handle on either side."""
    return (keys["handle_left_type"] == FREE) | (keys["handle_right_type"] == FREE)


def is_shaped(types: Indices) -> Mask:
    """Return whether handles of these types stay where they are put."""
    return (types == FREE) | (types == ALIGNED)


def is_still(keys: Keys) -> bool:
    """Return whether the curve has one value throughout."""
    first_value = keys["co"][:1, VALUE]
    return all((keys[name][:, VALUE] == first_value).all() for name in POINTS)


def share_timing(one: Keys, other: Keys) -> bool:
    """Return whether two curves differ only in their values, so that any weighted sum of them has the same keys."""
    if len(one) != len(other) or abs(frames_of(one) - frames_of(other)).max() > ON_KEY:
        return False
    if any((one[name] != other[name]).any() for name in ("interpolation", "easing", "back")):
        return False
    interpolations = one["interpolation"][:-1]
    if (interpolations == ELASTIC).any():  # whose swing does not grow with the step
        return False
    left_differs, right_differs = (abs(one[name][:, FRAME] - other[name][:, FRAME]) > ON_KEY for name in HANDLES)
    handles_differ = right_differs[:-1] | left_differs[1:]
    return not (handles_differ & (interpolations == BEZIER)).any()


def reach(keys: Keys, handle: str) -> Frames:
    """Return how far in time each key's handle is from it. It is never quite zero, so that each has a slope."""
    span = keys[handle][:, FRAME].astype(float) - frames_of(keys)
    return np.where(span == 0, _UPRIGHT, span)


def slopes(keys: Keys) -> Floats:
    """Return the slopes of the left handles, and those of the right ones."""
    return np.array([(keys[name][:, VALUE] - values_of(keys)) / reach(keys, name) for name in HANDLES])


def from_slopes(frames: Frames, values: Floats, start_slopes: Floats, end_slopes: Floats) -> Keys:
    """Return keys for cubic segments that leave and arrive at these slopes. The outer handles carry on at them."""
    thirds = np.diff(frames) / 3
    keys = automatic(frames, values)
    left = ("handle_left", -np.append(thirds[0], thirds), np.append(start_slopes[0], end_slopes))
    right = ("handle_right", np.append(thirds, thirds[-1]), np.append(start_slopes, end_slopes[-1]))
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
    starts, ends, start_slopes, end_slopes = segments.T
    knots = np.append(starts, ends[-1])
    return from_slopes(first + knots * step, samples[2 * knots.astype(int)], start_slopes / step, end_slopes / step)


def fitted_at(frames: Frames, samples: Floats, tolerances: Floats, may_be_key: Mask, fixed: list[int]) -> list[Keys]:
    """Return keys for each curve of `fit_at`, which takes the same arguments."""
    fitted = []
    for values, segments in zip(samples, fit_at(frames, samples, tolerances, may_be_key, fixed)):
        starts, ends, start_slopes, end_slopes = segments.T
        knots = np.append(starts, ends[-1])
        fitted.append(from_slopes(knots, values[frames.searchsorted(knots)], start_slopes, end_slopes))
    return fitted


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
