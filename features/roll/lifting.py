"""Lifts a roll off a target's curves. That leaves the motion beneath it, with whatever the user has keyed since.

A `PivotError` from here has the bare cause.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...animation import curve_obstacles, keys, tracks
from ...animation.clips import curve_of
from ...animation.edits import Edits
from ...animation.keys import Keys
from ...core import channels
from ...core.arrays import (
    LOCATION,
    LOCATION_CHANNELS,
    ROTATION,
    ROTATION_CHANNELS,
    ChannelValues,
    Floats,
    Frames,
)
from ...core.errors import PivotError
from ...core.pose import Pose
from ...core.rotations import times, transposed
from ...core.tolerances import EXACT, SAME_VALUE
from ...scene.naming import Item
from .. import arcs
from . import shelf
from .record import CurveChange, Span, StoredRoll
from .rolled_curves import Retiming, RolledCurves, are_among

_IN_GIMBAL_LOCK = "its Euler angles are in gimbal lock, so its axle tilts between poses. Use Quaternion rotation"
_STEERING_STAYS = "its keys have changed too much to take its old steering out. To be rid of that, delete its keys"


@dataclass(frozen=True)
class Lifted:
    """What is left of a target's rolls once those in the way have been lifted."""

    spans: list[Span]  # of the roll that was lifted
    beneath: list[StoredRoll]  # rolls of format 3 that stay on the curves
    had_arcs: bool = False  # which are back


def lift(edits: Edits, item: Item, standing: Pose, frames: tuple[int, int] | None = None) -> Lifted:
    """Lift the item's roll, which can be laid again from its spans. `standing` is how the item stands, as one row.

    A roll of format 3 has no spans, so it is lifted only if a new one over these `frames` replaces it. Any that cannot
    be told from what has been keyed since stays as it plays, and is forgotten.
    """
    found = shelf.find(item, edits.records(shelf.SHELF))
    rolls = shelf.read(found)
    spans: list[Span] = []
    had_arcs = False
    while rolls and (rolls[-1].spans or (frames is not None and is_replaced(rolls[-1].frames, frames))):
        lifter = _Lifter(RolledCurves(item, rolls.pop()), edits, standing)
        if lifter.can_lift:
            lifter.lift()
            spans += lifter.roll.spans
            had_arcs |= lifter.roll.arcs is not None
        elif (retiming := lifter.curves.retiming) is not None:
            lifter.lift_retimed(retiming)
            spans += retiming.of_spans(lifter.roll.spans)
            had_arcs |= lifter.roll.arcs is not None
        elif any(span.steers for span in lifter.roll.spans):
            edits.warn(item, _STEERING_STAYS)
    shelf.save(edits, item, rolls, found)
    return Lifted(spans, rolls, had_arcs)


def is_replaced(old: tuple[int, int], new: tuple[int, int]) -> bool:
    """Return whether a roll over the `new` frames takes the place of all of one over the `old` ones.

    It does if it has the old one's start, so that a roll can be made shorter.
    """
    return new[0] <= old[0] < new[1]


class _Lifter:
    """One roll on one target."""

    def __init__(self, curves: RolledCurves, edits: Edits, standing: Pose) -> None:
        self.curves = curves
        self.item = curves.item
        self.roll = curves.roll
        self.edits = edits
        self.space = arcs.ChannelSpace.of(standing)

    @property
    def can_lift(self) -> bool:
        """Whether the roll can be told from what has been keyed since."""
        curves = self.curves
        if curves.was_keyed_afresh:
            return False
        if curves.is_whole_wheel:
            return True
        was_moved = any(self._was_posed(each) for each in curves.changes if each.channel in LOCATION_CHANNELS)
        of_rotation = [each for each in curves.changes if each.channel in ROTATION_CHANNELS]
        steering = [each for each in curves.others if each.channel in ROTATION_CHANNELS]
        was_turned = any(map(self._was_posed, (*of_rotation, *steering)))

        # Lengths add up, and so do angles on one channel. A turn on several channels does not.
        return not (was_turned and (was_moved or len(of_rotation) > 1))

    def lift(self) -> None:
        """Give the curves their keys from before the roll, with the edits that the user has made since."""
        curves = self.curves
        restored = {change.channel: self._without_roll(change) for change in curves.changes}
        if curves.is_whole_wheel and len(curves.posed_frames):
            restored = self._with_poses(restored)
        self._write(restored)

        has_location_keys = any(change.channel in LOCATION_CHANNELS for change in curves.changes)
        if not curves.plays_rotation and has_location_keys:
            self._unspin_unkeyed_rotation()
        if self.roll.arcs is not None and curves.has_all_curves:
            arcs.bring_back(self.item, self.roll.arcs, self.edits)

    def lift_retimed(self, retiming: Retiming) -> None:
        """Lift a roll whose keys have all been moved or scaled in time. The keys beneath get the same retiming."""
        self._write({change.channel: retiming.applied_to(change.before) for change in self.curves.changes})
        aside = self.roll.arcs
        if aside is not None:
            arcs.bring_back(self.item, replace(aside, angle_keys=retiming.applied_to(aside.angle_keys)), self.edits)

    def _write(self, restored: dict[int, Keys]) -> None:
        cause = curve_obstacles.cause(self.item, list(restored)) if restored else None
        if cause:
            raise PivotError(cause)
        for change in self.curves.changes:
            if not len(restored[change.channel]):
                self.edits.set_value(self.item, change.channel, change.value)
        for channel, found in restored.items():
            keys.set_and_place_handles(self.edits.curve(self.item, channel), found)

    def _was_posed(self, change: CurveChange) -> bool:
        """Return whether the channel has a key, or with no keys a value, that is off what the roll left it playing."""
        if not len(self.curves.keys[change.channel]):
            return self.curves.has_new_value(change)
        edited = self.curves.edited(change)
        rolled_values = self._evaluate(change, change.after, keys.frames_of(edited))
        return bool((abs(keys.values_of(edited) - rolled_values) > EXACT).any())

    def _without_roll(self, change: CurveChange) -> Keys:
        """Return one channel's keys from before the roll. An edited key differs from those as it did from the roll."""
        current = self.curves.keys[change.channel]
        edited = self.curves.edited(change)
        frames = keys.frames_of(edited)
        added = self._evaluate(change, change.after, frames) - self._evaluate(change, change.before, frames)

        old_frames = keys.frames_of(change.before)
        is_kept = np.isin(old_frames, keys.frames_of(current[are_among(current, change.after)]))
        was_replaced = ~np.isin(old_frames, keys.frames_of(change.after))
        return _with_keys(change.before[is_kept | was_replaced], frames, keys.values_of(edited) - added)

    def _with_poses(self, restored: dict[int, Keys]) -> dict[int, Keys]:
        """Return the keys in which each new pose has moved the wheel beneath as it has moved the spinning one."""
        space, frames = self.space, self.curves.posed_frames
        played, rolled, beneath = self._played(frames), self._values("after", frames), self._values("before", frames)
        turns = space.rotation(played) @ transposed(space.rotation(rolled))
        # A spin on one channel comes off by subtraction, as long as that channel still turns about the axle.
        subtracted = space.rotation(played - rolled + beneath)
        if self.curves.adds_up and abs(subtracted - turns @ space.rotation(beneath)).max() < EXACT:
            return restored
        positions = space.position(played) + times(turns, space.position(beneath) - space.position(rolled))

        poses = np.empty_like(beneath)
        poses[:, LOCATION] = positions @ np.linalg.inv(space.basis).T
        poses[:, ROTATION] = channels.from_matrix(space.mode, turns @ space.rotation(beneath), beneath[:, ROTATION])
        poses = np.where(abs(poses - beneath) < SAME_VALUE, beneath, poses)

        if any(tracks.passes_gimbal_lock(space.mode, np.array(ends)) for ends in zip(beneath, poses)):
            self.edits.warn(self.item, _IN_GIMBAL_LOCK)

        with_poses = dict(restored)
        for change in (*self.curves.changes, *self.curves.others):
            found = restored.get(change.channel, self.curves.keys[change.channel])
            values = poses[:, change.channel]
            unposed = beneath[:, change.channel]
            is_turned = change.channel in ROTATION_CHANNELS and len(self.curves.keys[change.channel])
            if len(found) or is_turned or (values != unposed).any():
                is_pinned = change.channel in ROTATION_CHANNELS or change.channel in restored
                if is_pinned and not len(change.before):  # it has started as it stood, and goes on doing so
                    found = _with_keys(found, np.array([float(self.roll.frames[0])]), unposed[:1])
                with_poses[change.channel] = _with_keys(found, frames, values, selected=True)
        return with_poses

    def _unspin_unkeyed_rotation(self) -> None:
        """Take the spin out of a rotation that another mode has frozen. The location no longer makes up for it."""
        if any(curve_of(self.item, channel) for channel in ROTATION_CHANNELS):
            return
        first = np.array([float(self.roll.frames[0])])
        start = self.curves.values[ROTATION].copy()
        for change in (*self.roll.changes, *self.roll.others):
            if change.channel in ROTATION_CHANNELS:
                (start[change.channel - ROTATION.start],) = self._evaluate(change, change.before, first)
        rotation = channels.to_matrix(self.roll.rotation_mode, start)
        values = channels.from_matrix(self.space.mode, rotation, self.space.pose.values[0, ROTATION])
        _, count = channels.property_of(self.space.mode)
        for channel, value in zip(ROTATION_CHANNELS[:count], values.tolist()):
            self.edits.set_value(self.item, channel, value)

    def _played(self, frames: Frames) -> ChannelValues:
        """Return what the curves play now."""
        values = self._values("after", frames)
        for channel, found in enumerate(self.curves.keys):
            if len(found):
                values[:, channel] = keys.evaluate(curve_of(self.item, channel), frames)
        return values

    def _values(self, when: str, frames: Frames) -> ChannelValues:
        """Return what the curves played "before" or "after" the roll was laid."""
        values = np.tile(self.curves.values, (len(frames), 1))
        for change in (*self.roll.changes, *self.roll.others):
            if len(change.after) or len(self.curves.keys[change.channel]):
                values[:, change.channel] = self._evaluate(change, getattr(change, when), frames)
        return values

    def _evaluate(self, change: CurveChange, curve_keys: Keys, frames: Frames) -> Floats:
        if not len(curve_keys) or not len(frames):
            return np.full(len(frames), change.value)
        with self.edits.borrowed(self.item, (self.curves.changes or [change])[0].channel) as curve:
            keys.set_exactly(curve, curve_keys)
            return keys.evaluate(curve, frames)


def _with_keys(old: Keys, frames: Frames, values: Floats, selected: bool = False) -> Keys:
    """Return the keys with new ones, which replace any on their frames, and lead on as the key before them does."""
    new = keys.automatic(frames, values)
    new["select_control_point"] = selected
    models = old[old["type"] != keys.GENERATED]
    if len(models):
        previous = np.searchsorted(keys.frames_of(models), frames, side="right") - 1
        for name in keys.STYLE:
            new[name] = models[name][previous.clip(0)]
    return keys.in_order(old[keys.index_of(frames, keys.frames_of(old)) < 0], new)
