"""Turning curves key by key, which keeps their timing, where the new values are a fixed linear mix of the old.

That is so for a location under a parent that stands still, for a quaternion, and for an Euler angle that only has
the turn's angle added to it.
"""

from dataclasses import dataclass

import numpy as np
from bpy.types import FCurve

from ...animation import keys
from ...animation.edits import Edits
from ...animation.keys import Keys
from ...animation.time_range import moves_beyond_keys
from ...animation.tracks import Track
from ...core import channels, rotations
from ...core.arrays import (
    CHANNEL_COUNT,
    LOCATION,
    LOCATION_CHANNELS,
    ROTATION,
    ROTATION_CHANNELS,
    ChannelValues,
    Floats,
    Matrices3,
)
from ...core.tolerances import NEGLIGIBLE
from ...core.turn import Turn
from ...scene import actions, naming

_LEAST_WEIGHT = 1e-7  # one step of 32 bits, so a channel with less weight than this adds nothing to a mix
_DEFAULT_FRAME = 1  # for a lone key, where the target has no other keys to put it beside


@dataclass(frozen=True)
class Mix:
    """A channel's new curve, which is a weighted sum of the old ones."""

    keys: Keys
    extrapolation: str
    cycle: actions.Cycle


def mixes(track: Track, turn: Turn) -> dict[int, Mix | float]:
    """Return the new curve of each changed channel that can be mixed, or its value if it needs no keys.

    The location is mixed whole or not at all, and so is the rotation. Where the mix gives the right values, they
    replace those in `track.new`, so that keys which have to be fitted after all agree with it.
    """
    weights, offsets = _linear_map(track, turn.take(track.rows[:1]))
    mixed_values = track.old @ weights.T + offsets
    linear_groups = _groups_that_match(track, mixed_values)
    for group in linear_groups:
        track.new[:, group] = mixed_values[:, group]

    mix_by_channel: dict[int, Mix | float] = {}
    for group in linear_groups:
        group_mixes = {
            channel: _mix_channel(track, channel, weights[channel], first_value=mixed_values[0, channel])
            for channel in track.changed_channels
            if channel in group
        }
        if None not in group_mixes.values():
            mix_by_channel.update(group_mixes)
    return mix_by_channel


def write(edits: Edits, track: Track, mix_by_channel: dict[int, Mix | float]) -> None:
    """Give each of these channels of the track its new curve, or its one new value."""
    for channel, mix in mix_by_channel.items():
        if isinstance(mix, Mix):
            curve = edits.curve(track.item, channel, track.clip)
            curve.extrapolation = mix.extrapolation  # type: ignore[assignment]
            edits.set_cycle(track.item, curve, mix.cycle)
            keys.set_keeping_shape(curve, mix.keys)
        else:
            _write_constant(edits, track, channel, mix)


def _write_constant(edits: Edits, track: Track, channel: int, value: float) -> None:
    """Give a channel that has no curve one value throughout. It gets a key only where the NLA would reset it."""
    item = track.item
    if actions.is_reset(naming.owner_of(item), naming.channel_path(item, channel)):
        first_frame = min((curve.range()[0] for curve in track.curves()), default=_DEFAULT_FRAME)
        edits.set_keys(item, channel, keys.automatic([first_frame], [value]), track.clip)
    else:
        edits.set_value(item, channel, value)


def _linear_map(track: Track, turn: Turn) -> tuple[Floats, ChannelValues]:
    """Return the 7×7 weights and the offsets for which `new = weights · old + offsets` at the track's first time.

    Whether that also holds at its other times is for the caller to check.
    """
    start = track.pose.take([0])
    world_rotation = turn.at([0], start).r0.reshape(3, 3)

    weights = np.eye(CHANNEL_COUNT)
    if not turn.rides:  # a pivot that rides goes along with the location, so it can only add to it
        weights[LOCATION, LOCATION] = _seen_from(start.location_space[0], world_rotation)
    offsets = track.new[0] - weights @ track.old[0]

    rotation_changes = abs(offsets[ROTATION]).max() > NEGLIGIBLE
    if start.modes[0] == "QUATERNION" and rotation_changes:
        space = start.orientation[0] if turn.is_own else start.rotation_space[0]
        weights[ROTATION, ROTATION] = _quaternion_product(_seen_from(space, world_rotation), from_right=turn.is_own)
        offsets[ROTATION] = 0
    return weights, offsets


def _seen_from(space: Matrices3, world_rotation: Matrices3) -> Matrices3:
    """Return what a rotation in the world does to coordinates in the space that has these axes."""
    return np.linalg.solve(space, world_rotation @ space)  # space⁻¹ · rotation · space


def _quaternion_product(rotation: Matrices3, from_right: bool) -> Floats:
    """Return the 4×4 matrix that multiplies any quaternion by that of this rotation, from the left or the right."""
    quaternion = rotations.to_quaternion(rotation)
    # The sign must not depend on the keys, since strips that blend have to agree about it.
    w, x, y, z = quaternion * np.copysign(1, quaternion[0])
    if from_right:
        return np.array([[w, -x, -y, -z], [x, w, z, -y], [y, -z, w, x], [z, y, -x, w]])
    return np.array([[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]])


def _groups_that_match(track: Track, mixed_values: ChannelValues) -> list[range]:
    """Return the location channels, the rotation channels, or both: those that the mix gets right at every time."""
    groups = []
    location_errors = abs(mixed_values[:, LOCATION] - track.new[:, LOCATION])
    if (location_errors <= track.tolerances[LOCATION]).all():
        groups.append(LOCATION_CHANNELS)

    # Many sets of values give one rotation, so it is the matrices that are compared. An entry of those changes up to
    # twice as fast as a channel does.
    mode = track.pose.modes[0]
    mixed_rotations = channels.to_matrix(mode, mixed_values[:, ROTATION])
    wanted_rotations = channels.to_matrix(mode, track.new[:, ROTATION])
    if abs(mixed_rotations - wanted_rotations).max() <= 2 * track.tolerances[ROTATION][0]:
        groups.append(ROTATION_CHANNELS)
    return groups


def _mix_channel(track: Track, channel: int, weights: Floats, first_value: float) -> Mix | float | None:
    """Return the weighted sum of the old curves, starting at `first_value`, or that value alone if it needs no curve.

    The result is None unless the curves that go into it share one timing.
    """
    sources = _moving_sources(track, weights)
    if sources is None:
        return None

    # The new curve takes its timing from one of those in the sum, and from the channel's own if it can.
    model = track.curve(channel)
    if sources and channel not in sources:
        model = next(iter(sources.values()))
    if model is None:
        return float(first_value)

    model_keys = keys.read(model)
    source_keys = {source: keys.read(curve) for source, curve in sources.items()}
    for source, curve in sources.items():
        if not (_plays_like(curve, model) and keys.share_timing(source_keys[source], model_keys)):
            return None

    new_keys = _weighted_sum(model_keys, source_keys, weights, track.old[0], first_value)
    return Mix(new_keys, model.extrapolation, actions.cycle_of(model))


def _moving_sources(track: Track, weights: Floats) -> dict[int, FCurve] | None:
    """Return the curve of each channel that has weight and that moves, or None if a driver moves one of them."""
    sources = {}
    for channel in np.flatnonzero(abs(weights) > _LEAST_WEIGHT).tolist():
        curve = track.curve(channel)
        moves_in_range = np.ptp(track.old[:, channel]) > 0
        if curve is None:
            if moves_in_range:
                return None
        elif moves_in_range or moves_beyond_keys(curve):
            sources[channel] = curve
    return sources


def _plays_like(curve: FCurve, model: FCurve) -> bool:
    """Return whether the curve plays just its keys, and goes on beyond them in the same way as the model."""
    if curve.mute or actions.modifiers(curve, but="CYCLES"):
        return False
    return curve.extrapolation == model.extrapolation and actions.cycle_of(curve) == actions.cycle_of(model)


def _weighted_sum(
    model: Keys, sources: dict[int, Keys], weights: Floats, first_old: ChannelValues, first_value: float
) -> Keys:
    """Return keys timed as the model's, that start at `first_value` and change as the weighted sources together do.

    `first_old` has each source's value at that start.
    """
    values = np.full(len(model), first_value)
    handle_slopes = np.zeros((len(keys.HANDLES), len(model)))
    for channel, source in sources.items():
        values += weights[channel] * (source["co"][:, 1] - first_old[channel])
        handle_slopes += weights[channel] * keys.slopes(source)

    new_keys = model.copy()
    new_keys["co"][:, 1] = values
    for handle, slopes in zip(keys.HANDLES, handle_slopes):
        new_keys[handle][:, 1] = values + slopes * keys.reach(new_keys, handle)
    if not sources:  # an Elastic key would swing even between equal values
        new_keys["amplitude"] = 0
    return new_keys
