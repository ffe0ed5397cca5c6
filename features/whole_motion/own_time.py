"""Turning an action in its own time: one that NLA strips play, or one cycle of it.

Where the parent stands still, or the pivot and its axis ride, the turn is timeless: the new values are a function of
the old ones alone, whenever those are played.
"""

from dataclasses import replace
from math import ceil, floor

import numpy as np
from bpy.types import FCurve, NlaStrip

from ...animation import curve_obstacles, keys, tracks
from ...animation.clips import Clip, curve_of
from ...animation.edits import Edits
from ...animation.time_range import moves_beyond_keys
from ...animation.timeline import half_frames
from ...animation.tracks import Track
from ...core.arrays import CHANNELS, LOCATION, LOCATION_CHANNELS, ROTATION_CHANNELS, ChannelValues, Frames
from ...core.errors import PivotError
from ...core.pose import Pose
from ...core.rotations import largest, times
from ...core.solve import Goal, solve
from ...core.tolerances import NEGLIGIBLE
from ...core.turn import Turn
from ...scene import actions
from . import mixing

ENDLESS = (
    "its curves extrapolate, or do not all cycle alike, and this turn needs new keys, which would end. "
    "Bake them, or give them the same keys and the same cycle"
)

# A parent stands still if it moves by less than these, which are a small part of what counts as exact.
_STILL_AXES = 1e-5  # of their largest entry
_STILL_ORIGIN = 2e-5  # in world units
_STILL_ORIGIN_PER_UNIT = 5e-7  # more for each unit of the largest coordinate: a few steps of 32 bits


def is_timeless(track: Track, turn: Turn) -> bool:
    """Return whether the turn does the same to the target's values whenever they are played."""
    return turn.take(track.rows[:1]).is_own or _has_still_parent(track.pose)


def turn_clip(edits: Edits, played: Track, turn: Turn, clip: Clip) -> None:
    """Turn the keys of one clip, in its own frames. `played` is the target over the scene's frames.

    An obstacle raises `PivotError` with just the cause, for the caller to put the target's name to.
    """
    # About a fixed pivot, the location and the rotation do not affect each other, so each may have its own cycle.
    groups = [CHANNELS] if turn.rides else [LOCATION_CHANNELS, ROTATION_CHANNELS]
    for group in groups:
        _turn_channels(edits, played, turn, clip, group)


def _turn_channels(edits: Edits, played: Track, turn: Turn, clip: Clip, group: range) -> None:
    """Turn one group of a clip's channels. They are mixed key by key where that is exact, and otherwise fitted."""
    item = played.item
    curves = [curve for curve in (curve_of(item, channel, clip) for channel in group) if curve is not None]
    if clip and not curves:  # the strip leaves these channels to others
        return

    moving_curves = [curve for curve in curves if moves_beyond_keys(curve) or not keys.is_still(keys.read(curve))]
    first, last = _whole_frames_spanning(moving_curves or curves)
    track = _track_in_own_time(played, turn, clip, half_frames(first, last))
    mixed = {channel: mix for channel, mix in mixing.mixes(track, turn).items() if channel in group}
    fitted = [channel for channel in track.changed_channels if channel in group and channel not in mixed]

    cause = curve_obstacles.cause(item, [*mixed, *fitted], in_own_time=True, clip=clip)
    if cause:
        raise PivotError(cause)

    if fitted:
        cycle = _shared_cycle(moving_curves, first, last)
        track.changed_channels = fitted
        tracks.write_fitted(edits, track, first, whole=True)
        for channel in fitted:
            edits.set_cycle(item, edits.curve(item, channel, clip), cycle)
    mixing.write(edits, track, mixed)


def _has_still_parent(pose: Pose) -> bool:
    """Return whether the spaces of a target's channels stay put, where the pose has a row for each time."""
    axes_change = max(np.ptp(pose.rotation_space, axis=0).max(), np.ptp(pose.location_space, axis=0).max())
    if axes_change > _STILL_AXES * largest(pose.rotation_space).max():
        return False

    origins = pose.position - times(
        pose.location_space, pose.values[:, LOCATION]
    )  # where a location of zero would put it
    origin_change = np.ptp(origins, axis=0).max()
    return origin_change < _STILL_ORIGIN + _STILL_ORIGIN_PER_UNIT * abs(pose.position).max()


def _whole_frames_spanning(curves: list[FCurve]) -> tuple[int, int]:
    """Return the whole frames at or just outside the curves' first and last keys, at least one frame apart."""
    ends = [end for curve in curves for end in curve.range()[:]]
    first = floor(min(ends, default=1))
    last = ceil(max(ends, default=1))
    return first, max(last, first + 1)


def _track_in_own_time(played: Track, turn: Turn, clip: Clip, frames: Frames) -> Track:
    """Return the target's values before and after the turn, were the clip alone to play at these of its own frames."""
    is_additive = any(isinstance(user, NlaStrip) and user.blend_type != "REPLACE" for user in clip)
    old_values = _clip_values(played, clip, frames, is_additive)
    pose = played.pose.take([0]).with_values(old_values)

    target_row = played.rows[:1]
    placed_turn = turn.at(target_row.repeat(len(frames)), pose)
    if is_additive and turn.rides:  # the strips below have the whole turn
        placed_turn = placed_turn.by(0.0)
    elif is_additive:
        # Its location is a step from that of the strips below, so it turns about zero. Its rotation follows theirs.
        zero_location = pose.position[0] - pose.location_space[0] @ old_values[0, LOCATION]
        placed_turn = replace(placed_turn, pivot=zero_location, keep_orientation=True)

    new_values = solve(pose, Goal.of(placed_turn, pose), samples=len(frames)).values
    return Track(played.item, target_row, pose, new_values, played.tolerances, clip)


def _clip_values(played: Track, clip: Clip, frames: Frames, is_additive: bool) -> ChannelValues:
    """Return what the clip gives each channel at these of its own frames.

    A channel with no curve there keeps the value that it plays with, except that an additive clip adds no location.
    """
    values = np.tile(played.old[0], (len(frames), 1))
    if is_additive:
        values[:, LOCATION] = 0
    for channel in CHANNELS:
        curve = curve_of(played.item, channel, clip)
        if curve is not None:
            values[:, channel] = [curve.evaluate(frame) for frame in frames.tolist()]
    return values


def _shared_cycle(curves: list[FCurve], first: int, last: int) -> actions.Cycle:
    """Return the cycle for keys that are fitted to these curves from `first` to `last`, which is empty if they end.

    If they go on, they must all repeat just that range, and alike. Otherwise this raises `PivotError`.
    """
    if not any(moves_beyond_keys(curve) for curve in curves):
        return {}

    cycles = [actions.cycle_of(curve) for curve in curves]
    cycles_with_offset = [cycle for cycle in cycles if "REPEAT_OFFSET" in cycle.values()]
    shared_cycle = (cycles_with_offset or cycles)[0]
    if not all(_repeats_with(curve, shared_cycle, first, last) for curve in curves):
        raise PivotError(ENDLESS)
    return shared_cycle


def _repeats_with(curve: FCurve, cycle: actions.Cycle, first: int, last: int) -> bool:
    """Return whether the curve plays as it would with this cycle over just the frames from `first` to `last`."""
    own_cycle = actions.cycle_of(curve)
    if not own_cycle or curve.range()[:] != (first, last) or curve.extrapolation != "CONSTANT":
        return False
    if own_cycle == cycle:
        return True

    # A curve that ends as it starts repeats the same with an offset or without.
    ends_as_it_starts = abs(curve.evaluate(first) - curve.evaluate(last)) < NEGLIGIBLE
    without_offset = {name: "REPEAT" if value == "REPEAT_OFFSET" else value for name, value in cycle.items()}
    return ends_as_it_starts and own_cycle == without_offset
