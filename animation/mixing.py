"""Turning curves key by key, which keeps their timing, where the new values are a fixed linear mix of the old."""

from dataclasses import dataclass

import numpy as np
from bpy.types import FCurve

from ..core import channels, rotations
from ..core.rotations import Array
from ..core.turn import Turn
from ..scene import actions, naming
from . import keys
from .edits import Edits
from .tracks import Track


@dataclass(frozen=True)
class Mix:
    """A channel's new curve."""

    keys: Array
    extrapolation: str
    cycle: actions.Cycle


def goes_on(curve: FCurve) -> bool:
    """Whether it moves beyond its keys."""
    if actions.modifiers(curve, but="CYCLES"):
        return True
    return (curve.extrapolation != "CONSTANT" or bool(actions.cycle_of(curve))) and not keys.is_still(keys.read(curve))


def mixes(track: Track, turn: Turn) -> dict[int, Mix | float]:
    """For each changed channel that can be mixed: its curve, or its value if it needs no keys."""
    mode, old, new = track.pose.modes[0], track.old, track.new
    turn, start = turn.take(track.rows[:1]), track.pose.take([0])
    r0, matrix = turn.at([0], start).r0.reshape(3, 3), np.eye(7)
    if not turn.rides:
        matrix[:3, :3] = np.linalg.solve(start.travel[0], r0 @ start.travel[0])
    offset = new[0] - matrix @ old[0]
    if mode == "QUATERNION" and abs(offset[3:]).max() > 1e-6:
        # The sign must not depend on the keys, since strips that blend have to agree about it.
        space = (start.orientation if turn.is_own else start.frame)[0]
        q = rotations.to_quaternion(np.linalg.solve(space, r0 @ space))
        w, x, y, z = q * np.copysign(1, q[0])
        matrix[3:, 3:], offset[3:] = [[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]], 0
        if turn.is_own:  # which multiplies from the other side
            matrix[4:, 4:] = matrix[4:, 4:].T.copy()
    mixed = old @ matrix.T + offset

    rotation_miss = channels.to_matrix(mode, mixed[:, 3:]) - channels.to_matrix(mode, new[:, 3:])
    is_linear = (abs(mixed - new) <= track.tolerances)[:, :3].all(), abs(rotation_miss).max() <= 2 * track.tolerances[3]
    parts = [part for part, linear in zip((range(3), range(3, 7)), is_linear) if linear]
    for part in parts:
        new[:, part] = mixed[:, part]
    found: dict[int, Mix | float] = {}
    for part in parts:
        results = {each: _mix(track, each, matrix[each], mixed[0, each]) for each in track.changed if each in part}
        if None not in results.values():
            found.update(results)
    return found


def write(edits: Edits, track: Track, found: dict[int, Mix | float]) -> None:
    item = track.item
    for channel, mix in found.items():
        if isinstance(mix, Mix):
            curve = edits.curve(item, channel, track.clip)
            curve.extrapolation = mix.extrapolation  # type: ignore[assignment]
            edits.set_cycle(item, curve, mix.cycle)
            keys.write(curve, mix.keys)
        elif actions.is_reset(naming.owner_of(item), naming.channel_path(item, channel)):
            frames = [curve.range()[0] for each in range(7) if (curve := track.curve(each))]
            edits.set_keys(item, channel, keys.automatic([min(frames, default=1)], [mix]), track.clip)
        else:
            edits.set_value(item, channel, mix)


def _mix(track: Track, channel: int, weights: Array, value: float) -> Mix | float | None:
    """The weighted sum of the old curves, starting at `value`. None unless their keys share one timing."""
    own = track.curve(channel)
    sources = {}
    for source in np.flatnonzero(abs(weights) > 1e-7).tolist():
        curve = track.curve(source)
        if curve is not None and (np.ptp(track.old[:, source]) > 0 or goes_on(curve)):
            sources[source] = curve
        elif np.ptp(track.old[:, source]) > 0:
            return None  # a driver moves it
    if not sources and own is None:
        return float(value)
    like = sources.get(channel) or next(iter(sources.values()), own)
    result, cycle = keys.read(like), actions.cycle_of(like)
    read = {source: keys.read(curve) for source, curve in sources.items()}
    for source, curve in sources.items():
        if curve.mute or actions.modifiers(curve, but="CYCLES") or not keys.share_timing(read[source], result):
            return None
        if (curve.extrapolation, actions.cycle_of(curve)) != (like.extrapolation, cycle):
            return None

    heights = np.full(len(result), value)
    slopes = np.zeros((2, len(result)))
    for source, old in read.items():
        heights += weights[source] * (old["co"][:, 1] - track.old[0, source])
        slopes += weights[source] * keys.slopes(old)
    result["co"][:, 1] = heights
    for name, slope in zip(keys.HANDLES, slopes):
        result[name][:, 1] = heights + slope * keys.reach(result, name)
    if not sources:
        result["amplitude"] = 0
    return Mix(result, like.extrapolation, cycle)
