"""Keys a roll: reads each body's path, finds its turn, and hands that to `Keying`."""

from collections.abc import Sequence
from functools import partial
from math import cos, radians, tau

import numpy as np

from ...animation import curve_obstacles, keys
from ...animation.keying import Keying
from ...animation.tracks import Track
from ...core.arrays import (
    CHANNELS,
    LOCATION_CHANNELS,
    ROTATION,
    ROTATION_CHANNELS,
    Frames,
    Lengths,
    Matrices3,
    Points,
    RotationValues,
    Vectors,
)
from ...core.errors import PivotError
from ...core.pose import Pose
from ...core.rotations import IDENTITY, length, mapped_axis, unit
from ...core.tolerances import EXACT, EXACT_PER_UNIT
from ...core.turn import Turn
from ...scene import actions, evaluation, naming
from ...scene.naming import Item
from ...targets.outcome import Outcome
from .. import arcs
from . import earlier_rolls, path_to_turn, spinning
from .bodies import Body
from .path_to_turn import Roll
from .record import CurveChange, StoredRoll

EarlierRolls = dict[Item, list[StoredRoll]]

_LEAST_AXLE_TILT = radians(5)  # from the vertical. Closer to it, a wheel lies on its side and has no way forward
_MOST_RADIANS = 1e6  # beyond this, 32 bits cannot hold an angle to within a few degrees
_NOISE_SHARE = 0.25  # of what the promise allows: an error in a quaternion doubles, and other errors need room too
_ARCS_BAKED = "its arcs are plain keys now, since a roll and an arc cannot share their curves"
_NO_TURN = "it moves only along its axle, or straight up and down, so it does not turn"


def key_rolls(keying: Keying, bodies: Sequence[Body]) -> Outcome:
    """Roll the targets of `keying`, each as its body. If any is blocked, the caller must take all the edits back."""
    had_arcs, blocked = _bake_arcs(keying)
    if blocked:
        return Outcome(blocked=blocked)
    kept_rolls, blocked = _take_back_rolls(keying, bodies)
    if blocked:
        return Outcome(blocked=blocked)

    centres = []
    rolls = {}
    for index, body in enumerate(bodies):
        pose = keying.start.take(np.arange(len(keying.times)) * len(bodies) + index)
        centres.append(pose.position + pose.world[:, :3, :3] @ body.centre)
        try:
            rolls[body.item] = _find_roll(body, pose, centres[-1], keying.times)
        except PivotError as cause:
            blocked[body.item] = str(cause)
    if blocked:
        return Outcome(blocked=blocked)

    # A turn has a row for every target at the first time, then for every target at the next.
    turn = Turn(
        pivot=np.stack(centres, 1).reshape(-1, 3),
        axis=np.stack([roll.axes for roll in rolls.values()], 1).reshape(-1, 3),
        angle=np.stack([roll.angles for roll in rolls.values()], 1).ravel(),
    )
    outcome = keying.run(turn, partial(_write, keying, rolls, kept_rolls), strict=False)
    for item, roll in rolls.items():
        if length(roll.steps).sum() < EXACT:
            outcome.warn(item, _NO_TURN)
    for item in had_arcs:
        outcome.warn(item, _ARCS_BAKED)
    return outcome


def remove_emptied_curves(items: Sequence[Item]) -> None:
    """Remove the curves that only an earlier roll had keys on. This cannot be taken back, so it comes last."""
    for item in items:
        data = naming.owner_of(item).animation_data
        for curve in actions.transform_curves(item):
            if curve.is_empty and actions.find_curve(data, curve.data_path, curve.array_index) == curve:
                actions.remove_curve(data, curve)


def _bake_arcs(keying: Keying) -> tuple[list[Item], dict[Item, str]]:
    """Make plain keys of the targets' arcs, since a refit would take a roll for poses.

    Return the targets that had any, and the cause for each whose keys cannot be edited.
    """
    pose = evaluation.read(keying.items)
    had_arcs = []
    blocked = {}
    for row, item in enumerate(keying.items):
        try:
            if arcs.bake_all(item, pose.take([row]), keying) is not None:
                had_arcs.append(item)
        except PivotError as cause:
            blocked[item] = str(cause)
    return had_arcs, blocked


def _take_back_rolls(keying: Keying, bodies: Sequence[Body]) -> tuple[EarlierRolls, dict[Item, str]]:
    """Return each target's rolls that stay, and the cause for each target whose roll cannot be taken back."""
    kept_rolls = {}
    blocked = {}
    for body in bodies:
        try:
            kept_rolls[body.item] = earlier_rolls.take_back(keying.edits, body.item, keying.first)
        except PivotError as cause:
            blocked[body.item] = str(cause)
    keying.edits.commit()
    return kept_rolls, blocked


def _find_roll(body: Body, pose: Pose, centres: Points, frames: Frames) -> Roll:
    """Return the body's roll, from its pose at each time. `PivotError` has the bare cause."""
    if not np.isfinite(pose.world).all():
        raise PivotError("its transform holds NaN or infinity. Clear it")
    if np.ptp(centres, axis=0).max() <= EXACT_PER_UNIT * abs(centres).max():
        raise PivotError(
            f"it does not move between frames {frames[0]:g} and {frames[-1]:g}, so it has no path to roll along. "
            "Animate it or its parent first"
        )
    orientations = pose.axes
    if body.axle is None:
        roll = path_to_turn.of_ball(centres, _radii(body, pose, axles=np.zeros_like(centres)), orientations)
    else:
        own_axle = unit(np.linalg.pinv(orientations[0]) @ body.axle) if body.has_global_axle else body.axle
        axles = unit(orientations @ own_axle)
        _check_axles(axles, frames)
        roll = path_to_turn.of_wheel(centres, _radii(body, pose, axles), orientations, own_axle)

    if not length(roll.steps).sum() <= _MOST_RADIANS:
        raise PivotError(
            f"it would turn more than the {_MOST_RADIANS / tau:,.0f} times that keys can hold. Give a larger radius"
        )
    return roll


def _check_axles(axles: Vectors, frames: Frames) -> None:
    is_upright = abs(axles @ path_to_turn.UP) > cos(_LEAST_AXLE_TILT)
    if is_upright.any():
        frame = frames[is_upright.argmax()]
        raise PivotError(f"its axle points at the ground at frame {frame:g}, so it cannot roll. Choose another axis")


def _radii(body: Body, pose: Pose, axles: Vectors) -> Lengths:
    """Return the radius at each time, which follows an animated scale. A ball's axles are zero."""
    if body.radius is not None:
        return np.full(len(axles), body.radius)

    onto_wheel_plane = IDENTITY - axles[:, :, None] * axles[:, None, :]
    flattening: Matrices3 = onto_wheel_plane @ pose.world[:, :3, :3]
    sizes = np.linalg.norm(flattening, axis=(1, 2))
    largest = sizes.argmax()
    radius = length((body.surface - body.centre) @ flattening[largest].T).max()
    if radius <= EXACT_PER_UNIT * abs(pose.world[:, :3, :3]).max():
        raise PivotError("its geometry gives it a radius of zero. Give it a size, or give a radius")
    return radius * sizes / sizes[largest]


def _write(keying: Keying, rolls: dict[Item, Roll], kept_rolls: EarlierRolls, track: Track) -> None:
    """Give one target its keys, and remember what they replace."""
    item = track.item
    track.new[:, ROTATION] = _simplest_values(track, rolls[item], keying.first)
    if not track.changed_channels:
        return
    track.tolerances[ROTATION] += _noise_to_ignore(track, rolls[item])
    if cause := curve_obstacles.cause(item, track.changed_channels):
        raise PivotError(cause)

    before = {channel: keys.read(track.curve(channel)) for channel in CHANNELS}
    keying.write_fitted(track)
    found = [
        CurveChange(channel, float(track.old[0, channel]), before[channel], keys.read(track.curve(channel)))
        for channel in CHANNELS
    ]
    changes = [found[channel] for channel in track.changed_channels]
    has_location_keys = any(channel in LOCATION_CHANNELS for channel in track.changed_channels)
    steering = [
        found[channel] for channel in ROTATION_CHANNELS if has_location_keys and channel not in track.changed_channels
    ]
    frames = keying.first, int(keying.times[-1])
    new_roll = StoredRoll(frames, item.rotation_mode, changes, steering)
    earlier_rolls.save(keying.edits, item, [*kept_rolls[item], new_roll])


def _noise_to_ignore(track: Track, roll: Roll) -> float:
    """Return how much of the path's noise the keys need not follow. Far from the origin, it takes a key a frame."""
    nearest_to_origin = abs(track.pose.position).max(1).min()
    size = abs(track.pose.world[:, :3, :3]).max()
    allowed_by_promise = EXACT_PER_UNIT * nearest_to_origin / size
    return min(roll.noise, _NOISE_SHARE * allowed_by_promise)


def _simplest_values(track: Track, roll: Roll, first_frame: int) -> RotationValues:
    """Return the track's new rotation values, on as few channels as can be, and with all their whole turns."""
    mode = track.item.rotation_mode
    curves = [track.curve(channel) for channel in ROTATION_CHANNELS]
    has_earlier_keys = any(curve.range()[0] < first_frame for curve in curves if curve)
    is_locked = any(track.item.lock_rotation)  # type: ignore[arg-type]
    may_renumber = not has_earlier_keys and not is_locked

    to_channel_space = np.linalg.inv(track.pose.rotation_space)
    axes = mapped_axis(to_channel_space, roll.axes)
    old = track.old[:, ROTATION]
    values = spinning.on_one_channel(mode, old, track.new[:, ROTATION], axes, roll.angles, may_renumber)
    step_axes = mapped_axis(to_channel_space[:-1], roll.steps)
    return spinning.with_whole_turns(mode, values, step_axes * length(roll.steps)[:, None])
