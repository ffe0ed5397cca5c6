"""A target's curves beside the record of its roll: what has been done to them since. Nothing here writes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...animation import keys
from ...animation.clips import curve_of
from ...animation.keys import Keys
from ...core import channels
from ...core.arrays import CHANNELS, LOCATION_CHANNELS, ROTATION_CHANNELS, ChannelValues, Frames, Mask
from ...core.tolerances import EXACT
from ...scene import transforms
from ...scene.naming import Item
from .record import CurveChange, Span, StoredRoll

_SNAP = 1.0  # frames by which snapping may take a key from where the first and the last one say it should be


@dataclass(frozen=True)
class Retiming:
    """A move and a scale in time."""

    stretch: float
    offset: float

    def applied_to(self, old: Keys) -> Keys:
        new = old.copy()
        for name in keys.POINTS:
            new[name][:, keys.FRAME] = keys.snapped(old[name][:, keys.FRAME].astype(float) * self.stretch + self.offset)
        return new

    def of_spans(self, spans: list[Span]) -> list[Span]:
        """Return the spans on their new frames, where the path must give their angles again."""
        frames = [[round(frame * self.stretch + self.offset) for frame in (span.first, span.last)] for span in spans]
        moved = (Span(first, last, span.body, steers=span.steers) for span, (first, last) in zip(spans, frames))
        return [span for span in moved if span.first < span.last]

    def explains(self, old: Keys, new: Keys) -> bool:
        """Return whether each new key is an old one that has landed there, or an average of some."""
        landed, values = keys.frames_of(self.applied_to(old)), keys.values_of(old)
        starts = landed.searchsorted(keys.frames_of(new) - _SNAP)
        ends = landed.searchsorted(keys.frames_of(new) + _SNAP, "right")
        return all(
            start < end and values[start:end].min() - EXACT <= value <= values[start:end].max() + EXACT
            for start, end, value in zip(starts, ends, keys.values_of(new))
        )


class RolledCurves:
    def __init__(self, item: Item, roll: StoredRoll) -> None:
        self.item = item
        self.roll = roll
        self.keys = [keys.read(curve_of(item, channel)) for channel in CHANNELS]

        # The user may have deleted some curves, or left their rotation mode. All Euler orders play the same curves.
        modes = {roll.rotation_mode, item.rotation_mode}
        self.plays_rotation = len(modes) == 1 or modes.issubset(channels.EULER_ORDERS)
        playing = CHANNELS if self.plays_rotation else LOCATION_CHANNELS
        self.changes = [each for each in roll.changes if each.channel in playing and len(self.keys[each.channel])]
        self.others = [each for each in roll.others if each.channel in playing]

    @property
    def has_keys_left(self) -> bool:
        """Whether any curve still has any of the roll's keys but the first, which is only the starting pose."""
        return any(are_among(self.keys[change.channel], change.after[1:]).any() for change in self.changes)

    @property
    def has_values_left(self) -> bool:
        """Whether any of those keys is still there at some frame or other."""
        return any(
            np.isin(keys.values_of(self.keys[change.channel]), keys.values_of(change.after[1:])).any()
            for change in self.changes
        )

    @property
    def has_all_curves(self) -> bool:
        """Whether each of the roll's curves is there, and plays in the rotation mode that it was keyed in."""
        return self.roll.rotation_mode == self.item.rotation_mode and len(self.changes) == len(self.roll.changes)

    @property
    def is_as_laid(self) -> bool:
        """Whether no key has been added, moved or deleted."""
        recorded = (*self.changes, *self.others)
        are_same = (np.array_equal(self.keys[each.channel]["co"], each.after["co"]) for each in recorded)
        return self.has_all_curves and all(are_same)

    @cached_property
    def was_keyed_afresh(self) -> bool:
        """Whether most of the roll's keys are gone from a curve, or another job has fitted keys to any."""
        for change in self.changes:
            if 2 * are_among(self.keys[change.channel], change.after).sum() < len(change.after):
                return True
        for change in (*self.changes, *self.others):
            current = self.keys[change.channel]
            is_on_new_frame = ~np.isin(keys.frames_of(current), keys.frames_of(change.after))
            if (keys.are_free(current) & is_on_new_frame).any():
                return True
        return False

    @property
    def retiming(self) -> Retiming | None:
        """How all the roll's keys have been moved or scaled in time, if that is all that has been done to them."""
        if not (self.roll.spans and self.has_all_curves and self.changes and self.was_keyed_afresh):
            return None
        now = np.concatenate([keys.frames_of(self.keys[change.channel]) for change in self.changes])
        then = np.concatenate([keys.frames_of(change.after) for change in self.changes])
        if not (np.ptp(now) and np.ptp(then)):
            return None
        stretch = np.ptp(now) / np.ptp(then)
        found = Retiming(stretch, now.min() - stretch * then.min())
        return found if all(found.explains(each.after, self.keys[each.channel]) for each in self.changes) else None

    @property
    def is_whole_wheel(self) -> bool:
        """Whether this is a wheel's roll that can be told from any pose which has been keyed on it."""
        if not self.roll.is_wheel or not self.has_all_curves or self.was_keyed_afresh:
            return False
        # A channel with no keys changes every frame at once, and the roll's keys on the others no longer go with it.
        is_off_hub = any(change.channel in LOCATION_CHANNELS for change in self.changes)
        changed = [each.channel for each in self.others if self.has_new_value(each)]
        return self.adds_up or not any(is_off_hub or channel in ROTATION_CHANNELS for channel in changed)

    def has_new_value(self, change: CurveChange) -> bool:
        """Return whether a channel has no keys, and another value than it had."""
        return not len(self.keys[change.channel]) and abs(self.values[change.channel] - change.value) > EXACT

    @cached_property
    def values(self) -> ChannelValues:
        """What the channels hold now."""
        return transforms.read_one(self.item).values[0]

    @property
    def adds_up(self) -> bool:
        """Whether the roll is one number that is added to one channel."""
        return len(self.changes) <= 1 and all(change.channel in ROTATION_CHANNELS for change in self.changes)

    def edited(self, change: CurveChange) -> Keys:
        """Return the channel's keys that the roll has not left there."""
        current = self.keys[change.channel]
        return current[~are_among(current, change.after)]

    @cached_property
    def posed_frames(self) -> Frames:
        """The frames on which the rotation has been keyed since."""
        of_rotation = [each for each in (*self.changes, *self.others) if each.channel in ROTATION_CHANNELS]
        edited = [keys.frames_of(self.edited(change)) for change in of_rotation]
        return keys.distinct(np.concatenate([self._keyed_over, *edited]))

    def is_just_keyed_on(self, frame: float) -> bool:
        """Return whether this frame has a new pose whose keys are selected, as keying leaves them."""
        is_selected = any(frame in self._selected_frames(channel) for channel in ROTATION_CHANNELS)
        return is_selected and frame in self.posed_frames

    @property
    def _keyed_over(self) -> Frames:
        """The frames whose keys the user may have keyed again as they were. That only leaves them selected.

        Keying selects every rotation channel, and a few frames. More are selected for another reason.
        """
        turning = [change for change in self.changes if change.channel in ROTATION_CHANNELS]
        if len(turning) < 2:  # one channel shows a pose by the keys that the others get
            return np.empty(0)
        first, *others = (self._selected_frames(change.channel) for change in turning)
        frames = np.array(sorted(set(first).intersection(*others)))
        return frames[:0] if np.isin(frames + 1, frames).any() or 2 * len(frames) > len(turning[0].after) else frames

    def _selected_frames(self, channel: int) -> Frames:
        current = self.keys[channel]
        return keys.frames_of(current[current["select_control_point"]])


def are_among(found: Keys, written: Keys) -> Mask:
    """Return which keys have the frame and the value of a written one."""
    written_points = set(map(tuple, written["co"].tolist()))
    return np.array([tuple(point) in written_points for point in found["co"].tolist()], bool)
