"""Turning an action in its own time: one that NLA strips play, or one cycle of it.

Where the parent stands still, or the pivot and its axis ride, the turn is timeless: the new values are a function of
the old ones alone, whenever those are played.
"""

from collections import defaultdict
from dataclasses import replace
from math import ceil, floor

import numpy as np
from bpy.types import FCurve, NlaStrip

from ..core.errors import PivotError
from ..core.rotations import Array, largest, times
from ..core.solve import Goal, solve
from ..core.turn import Turn
from ..scene import actions, naming
from ..scene.naming import Item
from . import keys, mixing, obstacles, tracks
from .edits import Clip, Edits, curve_of
from .timeline import half_frames
from .tracks import Track

ENDLESS = (
    "its curves extrapolate, or do not all cycle alike, and this turn needs new keys, which would end. "
    "Bake them, or give them the same keys and the same cycle"
)


def clips_of(item: Item) -> list[Clip]:
    """Those that animate the item, if any is in a strip."""
    found = defaultdict(list)
    for user in actions.users(naming.owner_of(item)):
        if any(curve_of(item, channel, (user,)) for channel in range(7)):
            found[user.action, actions.slot_of(user)].append(user)
    clips = [tuple(users) for users in found.values()]
    return clips if any(isinstance(user, NlaStrip) for clip in clips for user in clip) else []


def is_timeless(track: Track, turn: Turn) -> bool:
    if turn.take(track.rows[:1]).is_own:
        return True
    pose = track.pose
    origin, size = pose.position - times(pose.travel, pose.values[:, :3]), largest(pose.frame).max()
    turns = max(np.ptp(pose.frame, axis=0).max(), np.ptp(pose.travel, axis=0).max()) > 1e-5 * size
    return not turns and np.ptp(origin, axis=0).max() < 2e-5 + 5e-7 * abs(pose.position).max()


def turn_clip(edits: Edits, played: Track, turn: Turn, clip: Clip) -> None:
    """`played` is the target over the scene's time. `PivotError` has the bare cause."""
    for part in [range(7)] if turn.rides else [range(3), range(3, 7)]:
        curves = [curve for channel in part if (curve := curve_of(played.item, channel, clip))]
        moving = [curve for curve in curves if mixing.goes_on(curve) or not keys.is_still(keys.read(curve))]
        if not curves and clip:
            continue
        ends = [end for curve in moving or curves for end in curve.range()[:]] or [1.0]
        first, last = floor(min(ends)), max(ceil(max(ends)), floor(min(ends)) + 1)
        track = _track(played, turn, clip, half_frames(first, last))
        found = {channel: mix for channel, mix in mixing.mixes(track, turn).items() if channel in part}
        fitted = [channel for channel in track.changed if channel in part and channel not in found]
        if cause := obstacles.cause(track.item, [*found, *fitted], in_own_time=True, clip=clip):
            raise PivotError(cause)
        cycle = _shared_cycle(moving, first, last) if fitted else {}
        track.changed = fitted
        tracks.write_fitted(edits, track, first, whole=True)
        for channel in fitted:
            edits.set_cycle(track.item, edits.curve(track.item, channel, clip), cycle)
        mixing.write(edits, track, found)


def _track(played: Track, turn: Turn, clip: Clip, frames: Array) -> Track:
    adds = any(isinstance(user, NlaStrip) and user.blend_type != "REPLACE" for user in clip)
    values = np.tile(played.old[0] * np.repeat((not adds, True), (3, 4)), (len(frames), 1))
    for channel in range(7):
        if curve := curve_of(played.item, channel, clip):
            values[:, channel] = [*map(curve.evaluate, frames.tolist())]
    pose = played.pose.take([0]).with_values(values)
    own = turn.at(played.rows[:1].repeat(len(frames)), pose)
    if adds and turn.rides:  # the strips below have the whole turn
        own = own.by(0.0)
    elif adds:  # its location is a step from the strips below, and its rotation follows theirs
        own = replace(own, pivot=pose.position[0] - pose.travel[0] @ values[0, :3], keep_orientation=True)
    new = solve(pose, Goal.of(own, pose), samples=len(frames)).values
    return Track(played.item, played.rows[:1], pose, new, played.tolerances, clip)


def _shared_cycle(curves: list[FCurve], first: int, last: int) -> actions.Cycle:
    """The cycle for new keys. A curve that ends as it starts repeats the same with an offset or without."""
    if not any(map(mixing.goes_on, curves)):
        return {}
    cycles = [actions.cycle_of(curve) for curve in curves]
    lead = max(cycles, key=lambda cycle: "REPEAT_OFFSET" in cycle.values())
    plain = {name: "REPEAT" if value == "REPEAT_OFFSET" else value for name, value in lead.items()}
    for curve, cycle in zip(curves, cycles):
        closes = abs(curve.evaluate(first) - curve.evaluate(last)) < 1e-6
        is_alike = cycle == lead or (closes and cycle == plain)
        if not cycle or not is_alike or curve.range()[:] != (first, last) or curve.extrapolation != "CONSTANT":
            raise PivotError(ENDLESS)
    return lead
