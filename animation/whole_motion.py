"""Turns a whole keyed motion: R·M(t) at every frame."""

import re
from collections.abc import Sequence
from math import ceil, floor
from typing import Any

import bpy
import numpy as np
from bpy.types import FCurve

from ..core import channels, rotations
from ..core.errors import PivotError
from ..core.rotations import Array
from ..core.turn import Turn
from ..scene import actions, naming
from ..scene.dependencies import Links
from ..scene.naming import Item
from ..targets.outcome import Manner, Outcome
from . import keys, obstacles
from .edits import Edits, curve_of
from .keying import session
from .timeline import MOST_FRAMES
from .tracks import Track

_FRAME = re.compile(r"\bframe(_current\w*|_float)?\b")


def turn_animation(targets: Sequence[Item], turn: Turn, manner: Manner, locks: bool = True) -> Outcome:
    """Where the new values are a fixed linear mix of the old, the keys are mixed alike. Elsewhere they are fitted."""
    with session(targets, _moving_range(targets), manner, locks=locks) as keying:

        def write(tracks: list[Track]) -> None:
            mixes = {}
            for track in tracks:
                mixes[track.item] = found = _mixes(track, turn.take(track.rows[:1]).r0.reshape(3, 3))
                rest = [channel for channel in track.changed if channel not in found]
                if cause := _cause(track, rest, keying.links):
                    keying.blocked[track.item] = cause
                track.changed = rest
            keying.write_fitted([track for track in tracks if track.item not in keying.blocked], whole=True)
            for item in mixes.keys() - keying.blocked.keys():
                _write_mixes(keying.edits, item, mixes[item])

        return keying.run(keying.following(turn), write, manner.strict)


def _cause(track: Track, fitted: list[int], links: Links) -> str | None:
    if track.changed and (cause := obstacles.cause(track.item, track.changed, cycles=True)):
        return cause
    if fitted and any(_goes_on(curve) for curve in actions.transform_curves(track.item)):
        return (
            "its curves cycle or extrapolate, and this turn needs new keys, which would end. "
            "Bake them, or use quaternion rotation and key all channels together"
        )
    if fitted and (mover := _endless_mover(track.item, links)):
        return (
            f"{naming.label(mover)} moves it without end, and this turn needs new keys, which would end. "
            "Turn that instead, or bake it"
        )
    return None


def _moving_range(targets: Sequence[Item]) -> tuple[int, int]:
    """Whole frames that hold every key of the targets, and of whatever moves them."""
    scene, links = bpy.context.scene, Links()
    ends: list[float] = []
    chosen = set(targets)
    for item in links.upstream(targets):
        curves = actions.transform_curves(item)
        ends += [end for curve in curves for end in curve.range()[:]]
        if curves:
            ends += [
                end for strip in actions.strips(naming.owner_of(item)) for end in (strip.frame_start, strip.frame_end)
            ]
        # These move with no keys to say when.
        endless = item not in chosen and any(map(_goes_on, curves))
        if endless or not links.is_rigid(item):
            ends += [scene.frame_start, scene.frame_end]
    first, last = floor(min(ends, default=scene.frame_current)), ceil(max(ends, default=scene.frame_current))
    if last - first > MOST_FRAMES:
        raise PivotError(f"The animation is {last - first:,} frames long. One call may key {MOST_FRAMES:,}")
    return first, max(last, first + 1)


def _endless_mover(item: Item, links: Links) -> Item | None:
    """Something that moves the item, and has no last frame: its curves go on, or a driver reads the frame."""
    for mover in links.upstream([item])[1:]:
        drivers = [curve.driver for _, curve in links.drivers(mover)]
        words = [driver.expression for driver in drivers if driver.type == "SCRIPTED"]
        words += [target.data_path for driver in drivers for each in driver.variables for target in each.targets]
        if any(map(_goes_on, actions.transform_curves(mover))) or any(map(_FRAME.search, words)):
            return mover
    return None


def _goes_on(curve: FCurve) -> bool:
    return curve.extrapolation != "CONSTANT" or any(not modifier.mute for modifier in curve.modifiers)


def _mixes(track: Track, spin: Array) -> dict[int, Any]:
    """For each changed channel that can be mixed: its keys and their extrapolation, or a value if it has no keys."""
    mode = track.pose.modes[0]
    matrix = np.eye(7)
    matrix[:3, :3] = np.linalg.solve(track.pose.travel[0], spin @ track.pose.travel[0])
    if mode == "QUATERNION":
        w, x, y, z = rotations.to_quaternion(np.linalg.solve(track.pose.frame[0], spin @ track.pose.frame[0]))
        product = np.array([[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]])
        matrix[3:, 3:] = product * np.copysign(1, track.new[0, 3:] @ product @ track.old[0, 3:])
    offset = track.new[0] - matrix @ track.old[0]
    mixed = track.old @ matrix.T + offset

    rotation_miss = channels.to_matrix(mode, mixed[:, 3:]) - channels.to_matrix(mode, track.new[:, 3:])
    parts = (
        (range(3), (abs(mixed - track.new) <= track.tolerances)[:, :3].all()),
        (range(3, 7), abs(rotation_miss).max() <= 2 * track.tolerances[3]),
    )
    found: dict[int, Any] = {}
    for part, is_linear in parts:
        changed = [channel for channel in track.changed if channel in part] if is_linear else []
        results = {channel: _mix(track, channel, matrix[channel], mixed[0, channel]) for channel in changed}
        # All or none: fitted and mixed quaternion parts could disagree about their sign.
        if all(result is not None for result in results.values()):
            found.update(results)
    return found


def _mix(track: Track, channel: int, weights: Array, value: float) -> Any:
    """The weighted sum of the old curves, starting at `value`. None unless their keys share one timing."""
    own = curve_of(track.item, channel)
    sources = {}
    for source in np.flatnonzero(abs(weights) > 1e-7).tolist():
        curve = curve_of(track.item, source)
        if curve is not None and (np.ptp(track.old[:, source]) > 0 or _goes_on(curve)):
            sources[source] = curve
        elif np.ptp(track.old[:, source]) > 0:
            return None  # a driver or an NLA strip moves it
    if not sources and own is None:
        return value
    like: Any = sources.get(channel) or next(iter(sources.values()), own)
    if any(_modifiers(curve) != _modifiers(own) for curve in sources.values()):
        return None
    if any(curve.extrapolation != like.extrapolation or curve.mute for curve in sources.values()):
        return None

    result = keys.read(like)
    read = {source: keys.read(curve) for source, curve in sources.items()}
    if not all(keys.share_timing(old, result) for old in read.values()):
        return None
    heights = np.full(len(result), value)
    slopes = np.zeros((2, len(result)))
    for source, old in read.items():
        heights += weights[source] * (old["co"][:, 1] - track.old[0, source])
        slopes += weights[source] * keys.slopes(old)
    result["co"][:, 1] = heights
    for name, slope in zip(keys.HANDLES, slopes):
        result[name][:, 1] = heights + slope * keys.reach(result, name)
    return result, like.extrapolation


def _modifiers(curve: FCurve) -> list[tuple[Any, ...]]:
    names = ("type", "mode_before", "mode_after", "cycles_before", "cycles_after")
    live = [modifier for modifier in (curve.modifiers if curve else ()) if not modifier.mute]
    return [tuple(getattr(modifier, name, None) for name in names) for modifier in live]


def _write_mixes(edits: Edits, item: Item, mixes: dict[int, Any]) -> None:
    for channel, mix in mixes.items():
        if isinstance(mix, tuple):
            edits.set_keys(item, channel, *mix)
        else:
            edits.set_value(item, channel, mix)
