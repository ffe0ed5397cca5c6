"""Telling a target's pose keys from the inner keys of its arcs, and whether those are still true. It writes nothing."""

from functools import cached_property

import numpy as np

from ...core.rotations import Array
from ...scene.naming import Item
from .. import keys
from ..edits import curve_of
from . import record

SAME_FRAME = 0.01  # Blender merges keys that are closer

_last_answer: dict[int, bool] = {}


class Reading:
    """The keys of the seven channels as they are now. With `claim`, generated keys with no record are inner too."""

    def __init__(self, item: Item, claim: bool = False) -> None:
        self.curves = [curve_of(item, channel) for channel in range(7)]
        self.keys = [keys.read(curve) for curve in self.curves]
        self._generated, self._claim = [each["type"] == keys.GENERATED for each in self.keys], claim
        self.record = record.load(
            item, np.concatenate([k["co"][mask, 1] for k, mask in zip(self.keys, self._generated)])
        )

    @cached_property
    def frames(self) -> Array:
        """Of the poses."""
        # Keying over a generated key leaves its type alone, and other tools generate keys too. Either shows as
        # values that are not ours, on several channels at one frame. Keying selects the key, so then one is enough.
        strange = [self._strange(channel, mask) for channel, mask in enumerate(self._generated)]
        selected = [mask & each["select_control_point"] for each, mask in zip(self.keys, strange)]
        frames, counts = np.unique(np.r_[self._frames(strange), self._frames(selected)], return_counts=True)
        posed = self._frames([~mask for mask in self._generated])
        return distinct(np.concatenate([posed, frames[counts > bool(self.record.name)]]))

    @cached_property
    def inner(self) -> list[Array]:
        """For each channel, which of its keys are inner ones."""
        return [mask & (index_of(self.frames, k["co"][:, 0]) < 0) for k, mask in zip(self.keys, self._generated)]

    def played(self, times: Array, unkeyed: Array) -> Array:
        """The values at these times."""
        frames = times.tolist()
        return np.array(
            [
                [*map(curve.evaluate, frames)] if curve else [rest] * len(frames)
                for curve, rest in zip(self.curves, unkeyed)
            ]
        ).T

    def inner_frames(self) -> Array:
        return self._frames(self.inner)

    def sides(self, channel: int, frames: Array) -> tuple[Array, Array]:
        """Whether the key before each frame is an inner one, and whether the key after it is."""
        inner, known = np.r_[False, self.inner[channel], False], self.keys[channel]["co"][:, 0]
        return inner[known.searchsorted(frames - SAME_FRAME)], inner[known.searchsorted(frames + SAME_FRAME) + 1]

    def is_among_inner(self, frames: Array) -> Array:
        """By frame and channel."""
        found = np.zeros((len(frames), 7), bool)
        for channel in (channel for channel, inner in enumerate(self.inner) if inner.any()):
            found[:, channel] = np.logical_or(*self.sides(channel, frames))
        return found

    def is_out_of_date(self) -> bool:
        if not self.record.name:
            return False
        old, found = self.record.poses, digests(self.frames, self.keys)
        stretches = np.unique(np.searchsorted(self.frames, self.inner_frames())) - 1
        if ((stretches < 0) | (stretches >= len(self.frames) - 1)).any():
            return True
        if len(self.frames) > len(old) and self._comes_back():
            return True
        steps = old["arc"]["axis"].any(1) & ((old["written"]["interpolation"] == keys.CONSTANT) & old["keyed"]).any(1)
        expected = old["digest"][old["fitted"].any(1) | steps]
        deleted = len(self.frames) < len(old)  # an arc may have been, whole
        return bool(
            (twins(found[stretches], expected) < 0).any() or (not deleted and (twins(expected, found) < 0).any())
        )

    def _comes_back(self) -> bool:
        """Whether a new pose goes back to a recorded one, as when the key of a shut door is duplicated."""
        old, live = self.record.poses, [curve is not None for curve in self.curves]
        new = np.flatnonzero(index_of(old["frame"], self.frames) < 0)
        around = self.frames[np.r_[new, new - 1, new + 1].clip(0, len(self.frames) - 1)]
        values, *beside = self.played(around, np.zeros(7))[:, live].reshape(3, len(new), sum(live))
        moves = np.maximum(*(abs(values - each).max(1) for each in beside)) > 1e-4
        return any((abs(old["values"][:, live] - each).max(1) < 1e-4).any() for each in values[moves])

    def _frames(self, masks: list[Array]) -> Array:
        return np.concatenate([each["co"][mask, 0] for each, mask in zip(self.keys, masks)]).astype(float)

    def _strange(self, channel: int, generated: Array) -> Array:
        if not generated.any():
            return generated
        ours = self.record.inner["value"][self.record.inner["channel"] == channel]
        strange = generated & ~np.isin(self.keys[channel]["co"][:, 1], ours)
        in_bulk = max(2, generated.sum() / 2) < strange.sum() <= len(ours)  # the whole curve was moved or scaled
        return strange & (not in_bulk and (bool(self.record.name) or not self._claim))


def are_out_of_date(item: Item) -> bool:
    """The panel asks at every redraw, so the last answer is kept for as long as the keys and the record stay."""
    if not record.exists(item):
        return False
    found = Reading(item)
    state = hash(tuple(each.tobytes() for each in (*found.keys, found.record.poses, found.record.inner)))
    if state not in _last_answer:
        _last_answer.clear()
        _last_answer[state] = found.is_out_of_date()
    return _last_answer[state]


def distinct(frames: Array) -> Array:
    found = np.unique(frames)
    return found[np.diff(found, prepend=-np.inf) > SAME_FRAME]


def index_of(frames: Array, wanted: Array | float) -> Array:
    """Where each wanted frame is among the sorted `frames`, or -1."""
    at = frames.searchsorted(wanted - SAME_FRAME)
    return np.where(at < frames.searchsorted(wanted + SAME_FRAME, "right"), at, -1)


def digests(frames: Array, curves: list[Array]) -> Array:
    """A number for the keys of the stretch from each frame to the next. Moving or scaling it whole keeps the number."""
    total, spans = np.zeros(len(frames)), np.diff(frames)
    for channel, each in enumerate(curves):
        if len(each) < 2:
            continue
        stretch = np.searchsorted(frames, each["co"][:-1, 0] + SAME_FRAME) - 1
        inside = np.flatnonzero((stretch >= 0) & (stretch < len(spans)))
        start, end, stretch = each[inside], each[inside + 1], stretch[inside]
        points = np.array([start["co"], end["co"], start["handle_right"], end["handle_left"]], float)
        points[2:] = np.where((start["interpolation"] == keys.BEZIER)[:, None], points[2:], points[:2])
        shares, heights = (points[..., 0] - frames[stretch]) / spans[stretch], points[1:, :, 1] - points[0, :, 1]
        style = sum((1.1 + number) ** 0.5 * start[name] for number, name in enumerate(keys.STYLE))
        size = (1.0, 0.61, 0.37) @ (abs(heights) + 0.3 * heights)
        size += 0.01 * (
            end["type"] == keys.GENERATED
        )  # so that a change of style shows where the curve is all but flat
        np.add.at(total, stretch, size * (1 + (0.9, 1.3, 0.7, 1.7) @ shares) * (1 + 0.37 * channel + 0.1 * style))
    return total


def twins(wanted: Array, known: Array) -> Array:
    """For each wanted digest, the index of an equal one among those known, or -1."""
    order = np.argsort(known)
    at = np.searchsorted(known[order], wanted * (1 - 4e-6))
    return np.where(np.append(known[order], np.inf)[at] <= wanted * (1 + 4e-6), np.append(order, -1)[at], -1)
