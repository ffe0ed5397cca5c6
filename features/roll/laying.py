"""Lays rolls on the motion that the targets have, span after span, and records what that does to their curves."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import ceil, cos, floor, radians, tau

import numpy as np
from bpy.types import Object

from ...animation import curve_obstacles, keys
from ...animation.clips import curve_of
from ...animation.keying import Keying
from ...animation.keys import Keys
from ...animation.tracks import Track
from ...core.arrays import CHANNELS, ROTATION, ROTATION_CHANNELS, Angles, Points, RotationValues, Vectors
from ...core.errors import PivotError
from ...core.pose import Pose
from ...core.rotations import IDENTITY, length, mapped_axis, unit
from ...core.tolerances import EXACT_PER_UNIT
from ...core.turn import Turn
from ...scene import evaluation
from ...scene.carried import Hierarchy
from ...scene.columns import to_array
from ...scene.naming import Item
from ...targets.outcome import Outcome
from .. import arcs
from . import doubts, path_to_turn, paths, shelf, spinning
from .path_to_turn import Roll
from .record import CurveChange, Span, StoredRoll

_MOST_RADIANS = 1e6  # beyond this, 32 bits cannot hold an angle to within a few degrees
_NOISE_SHARE = 0.25  # of what the promise allows: an error in a quaternion doubles, and other errors need room too
_NOTICEABLE_SLIP = 5e-3  # of the whole angle, where a span keeps the angles that it had
_MOST_PARENT_TILT = radians(30)  # a parent with no axis that near to the vertical has no up of its own


class BlockedError(Exception):
    """Ends a keying session in which some targets were blocked, so that all its edits are taken back."""

    def __init__(self, blocked: dict[Item, str]) -> None:
        super().__init__()
        self.blocked = blocked


@dataclass
class Plan:
    """What to lay on one target."""

    spans: list[Span]  # in order, and apart
    beneath: list[StoredRoll]  # the rolls that are on its curves already
    new: Span | None = None  # the one that the user has just asked for, which alone is told of
    laid: list[Span] = field(default_factory=list)

    @property
    def next_span(self) -> Span:
        return self.spans[len(self.laid)]

    @property
    def steered(self) -> float:
        """How far the spans that have been laid leave the wheel steered."""
        return float(self.laid[-1].steering[-1]) if self.laid and self.laid[-1].steers else 0.0

    @property
    def needs_steering(self) -> bool:
        """Whether the next span steers the wheel, or must straighten it again."""
        return self.next_span.steers or self.steered != 0


@dataclass(frozen=True)
class _Beneath:
    """One target's motion before its roll."""

    values: list[float]
    keys: list[Keys]
    arcs: arcs.SetAside | None


def lay(keying: Keying, plans: Mapping[Item, Plan], outcome: Outcome) -> list[Item]:
    """Lay each target's spans, and return those whose arcs have become plain keys. Raises `BlockedError`."""
    beneath = _set_arcs_aside(keying, list(plans))
    is_unchanged = True  # so what `keying` has read of the motion still holds
    while due := [item for item, plan in plans.items() if len(plan.laid) < len(plan.spans)]:
        by_frames = defaultdict(list)
        for item in due:
            by_frames[_frames_to_key(item, plans[item])].append(item)
        for frames, items in by_frames.items():
            is_whole = items == list(keying.items) and frames == (keying.first, keying.times[-1])
            _lay_next_spans(keying if is_whole and is_unchanged else keying.part(items, frames), plans, outcome)
            is_unchanged = False

    for item, plan in plans.items():
        _record(keying, item, plan, beneath[item])
    return [item for item in plans if beneath[item].arcs is not None]


def poses_of(keying: Keying) -> list[Pose]:
    """Return each target's pose at each time."""
    count = len(keying.items)
    return [keying.start.take(np.arange(len(keying.times)) * count + index) for index in range(count)]


def _set_arcs_aside(keying: Keying, items: list[Item]) -> dict[Item, _Beneath]:
    """Note each target's keys, and make plain keys of its arcs, since a refit would take a roll for poses."""
    pose = evaluation.read(items)
    found = {}
    for row, item in enumerate(items):
        old_keys = [keys.read(curve_of(item, channel)) for channel in CHANNELS]
        try:
            found[item] = _Beneath(pose.values[row].tolist(), old_keys, arcs.set_aside(item, pose.take([row]), keying))
        except PivotError as cause:
            raise BlockedError({item: str(cause)}) from None
    return found


def _frames_to_key(item: Item, plan: Plan) -> tuple[int, int]:
    """Return the next span's frames, and any later ones in which the target's own keys would undo it."""
    span = plan.next_span
    is_off_hub = np.cross(span.body.hub, span.body.axle).any() if span.body.axle is not None else span.body.hub.any()
    channels = CHANNELS if is_off_hub or plan.needs_steering else ROTATION_CHANNELS
    curves = (curve_of(item, channel) for channel in channels)
    return span.first, max([span.last, *(ceil(curve.range()[1]) for curve in curves if curve is not None)])


def _lay_next_spans(keying: Keying, plans: Mapping[Item, Plan], outcome: Outcome) -> None:
    """Steer the targets, and then spin them."""
    spans = {item: plans[item].next_span for item in keying.items}
    by_start = defaultdict(list)
    for item in (item for item in spans if plans[item].needs_steering):
        by_start[_start_of_steering(item, plans[item])].append(item)
    for start, items in by_start.items():
        is_whole = start == keying.first and len(items) == len(spans)
        spans |= _steer(keying if is_whole else keying.part(items, (start, int(keying.times[-1]))), plans)
    if by_start:
        keying = keying.part(keying.items)

    hierarchy = Hierarchy(drawing=True)  # as the panel will see it
    hubs, rolls = [], {}
    for (item, span), pose in zip(spans.items(), poses_of(keying)):
        within = _within(pose, span)
        try:
            laid, rolls[item] = _find_roll(span, pose, paths.digest(item, keying.dependencies, hierarchy))
        except PivotError as cause:
            raise BlockedError({item: str(cause)}) from None
        if plans[item].next_span is plans[item].new:
            doubts.tell_of_roll(item, laid, within, rolls[item], outcome)
        plans[item].laid.append(laid)
        hubs.append(span.body.hubs(pose))

    turn = _turn_of_all(hubs, [roll.axes for roll in rolls.values()], [roll.angles for roll in rolls.values()])
    _run(keying, turn, partial(_write_spin, keying, rolls))


def _start_of_steering(item: Item, plan: Plan) -> int:
    """Return where the keys of the next span's steering begin, since a wheel may be steered at its first frame already.

    The first span holds that angle through any earlier keys. A later one comes to it in the frame before. One
    that does not steer straightens the wheel in its own first frame.
    """
    first = plan.next_span.first
    if plan.laid:
        return first - plan.next_span.steers
    curves = filter(None, (curve_of(item, channel) for channel in CHANNELS))
    return min([first, *(floor(curve.range()[0]) for curve in curves)])


def _steer(keying: Keying, plans: Mapping[Item, Plan]) -> dict[Item, Span]:
    """Key the steering of each target's next span, and return those spans with their steering."""
    spans, hubs, ups, angles = {}, [], [], []
    for item, pose in zip(keying.items, poses_of(keying)):
        plan = plans[item]
        span = plan.next_span
        rows = np.flatnonzero((keying.times >= span.first) & (keying.times <= span.last))
        hubs.append(span.body.hubs(pose))
        ups.append(_ups(item, pose, rows[0]))
        if span.steers and span.steering is None:
            added = path_to_turn.steering(hubs[-1][rows], span.body.axles(pose)[rows], ups[-1][rows])
            span = replace(span, steering=plan.steered + added)
        spans[item] = span

        steering = span.steering if span.steers else np.zeros(len(rows))
        to_add = np.interp(keying.times, keying.times[rows], steering - plan.steered)
        if plan.laid:
            to_add *= (keying.times - keying.first).clip(0, 1)
        angles.append(to_add)
    _run(keying, _turn_of_all(hubs, ups, angles), partial(_write_fitted, keying))
    return spans


def _ups(item: Item, pose: Pose, first_row: int) -> Vectors:
    """Return the up axis of the item's parent at each time. An imported body may have any of its axes up.

    With no such axis, it is the direction that is up in the span's `first_row`.
    """
    if not isinstance(item, Object):
        return unit(pose.rotation_space @ (np.linalg.pinv(pose.rotation_space[first_row]) @ path_to_turn.UP))
    parent_axes = pose.location_space
    if item.parent is not None:
        parent_axes = parent_axes @ np.linalg.pinv(to_array(item.matrix_parent_inverse)[:3, :3])
    heights = unit(parent_axes.swapaxes(1, 2))[:, :, 2].mean(0)
    nearest = abs(heights).argmax()
    if abs(heights[nearest]) > cos(_MOST_PARENT_TILT):
        return unit(parent_axes @ IDENTITY[nearest]) * np.sign(heights[nearest])
    return unit(parent_axes @ (np.linalg.pinv(parent_axes[first_row]) @ path_to_turn.UP))


def _within(pose: Pose, span: Span) -> Pose:
    """Return the rows of the span's own frames, from a pose that starts with them."""
    count = 2 * (span.last - span.first) + 1
    return pose if count == len(pose.modes) else pose.take(np.arange(count))


def _find_roll(span: Span, pose: Pose, path_digest: int) -> tuple[Span, Roll]:
    """Return the span as it is to be recorded, and its roll. `PivotError` has the bare cause."""
    body, within, orientations = span.body, _within(pose, span), pose.axes
    hubs, radii = body.hubs(within), body.radii(within)
    if body.axle is None:
        span = replace(span, hubs=hubs[::2], path_digest=path_digest)
        roll = path_to_turn.of_ball(hubs, radii, orientations)
    else:
        true_angles = path_to_turn.wheel_angles(hubs, radii, orientations[: len(hubs)], body.axle)
        angles = true_angles if span.angles is None else span.angles
        slips = abs(angles - true_angles).max() > _NOTICEABLE_SLIP * max(1.0, float(np.ptp(true_angles)))
        span = replace(span, angles=angles, hubs=hubs[::2], path_digest=None if slips else path_digest)
        roll = path_to_turn.of_wheel(angles, orientations, body.axle, path_to_turn.noise_of(hubs, radii))

    if not length(roll.steps).sum() <= _MOST_RADIANS:
        raise PivotError(
            f"it would turn more than the {_MOST_RADIANS / tau:,.0f} times that keys can hold. Give a larger radius"
        )
    return span, roll


def _turn_of_all(pivots: Sequence[Points], axes: Sequence[Vectors], angles: Sequence[Angles]) -> Turn:
    """Return one turn, with a row for every target at the first time, then for every target at the next."""
    return Turn(np.stack(pivots, 1).reshape(-1, 3), np.stack(axes, 1).reshape(-1, 3), np.stack(angles, 1).ravel())


def _run(keying: Keying, turn: Turn, write: Callable[[Track], None]) -> None:
    keying.edits.commit()  # a second try takes back only this step
    blocked = keying.run(turn, write, strict=False).blocked
    if blocked:
        raise BlockedError(blocked)


def _write_fitted(keying: Keying, track: Track) -> None:
    cause = curve_obstacles.cause(track.item, track.changed_channels) if track.changed_channels else None
    if cause:
        raise PivotError(cause)
    keying.write_fitted(track)


def _write_spin(keying: Keying, rolls: dict[Item, Roll], track: Track) -> None:
    track.new[:, ROTATION] = _simplest_values(track, rolls[track.item], keying.first)
    if track.changed_channels:
        track.tolerances[ROTATION] += _noise_to_ignore(track, rolls[track.item])
        _write_fitted(keying, track)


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


def _record(keying: Keying, item: Item, plan: Plan, beneath: _Beneath) -> None:
    """Remember what the spans have done to the target's curves."""
    changes: list[CurveChange] = []
    others: list[CurveChange] = []
    for channel in CHANNELS:
        before, after = beneath.keys[channel], keys.read(curve_of(item, channel))
        is_changed = before.tobytes() != after.tobytes()
        (changes if is_changed else others).append(CurveChange(channel, beneath.values[channel], before, after))
        if is_changed and after["select_control_point"].any():  # which would look like a new pose
            after["select_control_point"] = False
            keys.set_exactly(keying.edits.curve(item, channel), after)

    frames = plan.laid[0].first, plan.laid[-1].last
    laid = [StoredRoll(frames, item.rotation_mode, changes, others, plan.laid, beneath.arcs)] if changes else []
    shelf.save(keying.edits, item, plan.beneath + laid)
