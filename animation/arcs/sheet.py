"""A target's poses as the Dope Sheet would show them with no inner keys, and the arcs between them."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from ...core import arcs
from ...core.arcs import NO_ARC, Space
from ...core.pose import Pose
from ...core.rotations import Array
from ...scene.naming import Item
from .. import keys, obstacles
from ..edits import Edits, curve_of
from . import matching, record
from .reading import Reading, digests, distinct, index_of, twins

_MOST_SAMPLES = 20_000


class Sheet:
    """Making one changes nothing. After `strip`, the curves hold the pose keys alone, and may be edited.

    `rows` has a `record.POSE` for each pose, and `table` its key on each channel. `extra` frames count as poses.
    """

    def __init__(self, item: Item, pose: Pose, extra: Sequence[float] = (), claim: bool = False) -> None:
        self.item, self.space, self.live = item, Space.of(pose), Reading(item, claim)
        old = self.live.record.poses
        frames = distinct(np.append(self.live.frames, extra))
        self.table, keyed = _tabulate(frames, [each[~inner] for each, inner in zip(self.live.keys, self.live.inner)])
        values = self._values(frames, keyed)

        found, own = np.full(len(frames), -1), index_of(frames, self.live.frames)
        found[own] = matching.match(frames[own], values[own], old)
        self.rows = rows = np.append(old, np.zeros(1, record.POSE))[found]
        self._is_new = found < 0
        known, as_found = keyed & rows["keyed"], record.stored(self.table)
        # Inner keys that were left behind by a change are no guide to a pose that has no key on their channel.
        misled = (found >= 0)[:, None] & ~keyed & ~rows["keyed"] & self.live.is_among_inner(frames)
        values[misled] = rows["values"][misled]
        unmoved = rows["frame"] == frames
        rows["frame"], rows["keyed"] = frames, keyed
        if len(old) or len(self.live.inner_frames()):
            self._inherit_arcs(found, values)
        rows["values"] = values

        fitted = np.stack([np.roll(rows["fitted"], 1, 0), rows["fitted"]], -1)
        matching.restore(self.table, rows, known, fitted, ~(unmoved & np.roll(unmoved, 1) & np.roll(unmoved, -1)))
        rows["written"] = as_found
        if self.is_arc.any():
            self._complete(np.flatnonzero(~known.all(1) & self._borders_arc()), known)

    @property
    def frames(self) -> Array:
        return self.rows["frame"]

    @property
    def is_arc(self) -> Array:
        """For the stretch that starts at each pose."""
        return arcs.exist(self.rows["arc"])

    def at(self, frame: float) -> int:
        """The index of the pose there, or -1."""
        return int(index_of(self.frames, frame))

    def beside(self, frame: float) -> tuple[float | None, float | None]:
        """The frames of the poses before and after."""
        earlier, later = self.frames[self.frames < frame - 0.01], self.frames[self.frames > frame + 0.01]
        return earlier[-1] if len(earlier) else None, later[0] if len(later) else None

    def lead(self, pose: int) -> int:
        """The channel that times the stretch from this pose."""
        return int(self.leads(np.arange(len(self.rows) - 1))[pose])

    def leads(self, poses: Array) -> Array:
        """For each stretch, the channel keyed at its given end that changes most: a rotation, if any does."""
        weights = (abs(np.diff(self.rows["values"], axis=0)) + 1e-12) * np.repeat((1e-6, 1), (3, 4))
        return (weights * self.rows["keyed"][poses]).argmax(1)

    def fixed_cause(self) -> str | None:
        """Why the inner keys cannot be taken out."""
        channels = [channel for channel, inner in enumerate(self.live.inner) if inner.any()]
        if any(curve and curve.id_data.library for curve in self.live.curves):
            return "its action is linked from a library. Make the action local"
        return obstacles.cause(self.item, channels, in_own_time=True) if channels else None

    def played(self, times: Array) -> Array:
        return self.live.played(times, self.space.pose.values[0])

    def swept(self, arc: Array, first: float, last: float) -> float:
        """How far the keys turn about this hinge, whole turns and all. Ask before `strip`."""
        pose = self.at(first)
        if pose >= 0 and self.at(last) == pose + 1 and (sense := arcs.sense(self.rows["arc"][pose], arc)):
            return float(sense * self.rows["arc"]["angle"][pose])
        return self._sweep(arc, first, last)

    def set_arc(self, pose: int, arc: Array) -> None:
        """For the stretch that starts at this pose."""
        self.rows["arc"][pose], self.rows["shape"][pose] = arc, 0

    def offer(self, pose: int, arc: Array) -> None:
        """Make that stretch an arc, if its poses differ by a turn about this hinge, or else about its point."""
        if not arcs.exist(arc):
            return
        start, end = self.rows["values"][pose : pose + 2]
        old = self.rows["arc"][pose]
        found = self.space.joining(arc, start, end, sliding=bool(arcs.sense(old, arc)))
        if not arcs.exist(found):
            like = old if arcs.exist(old) and old["keep_orientation"] == arc["keep_orientation"] else arc
            found = self.space.round_pivot(start, end, arcs.through(like, arc["point"]))
        if arcs.exist(found):
            self.set_arc(pose, found)

    def extend_runs(self) -> None:
        """Make an arc of each stretch to a new pose that lies about the nearest arc's hinge. Ask before `strip`."""
        known = np.flatnonzero(self.is_arc)
        others = np.flatnonzero(~self.is_arc[:-1] & (self._is_new[:-1] | self._is_new[1:]))
        for pose in others.tolist() if len(known) else ():
            hinge = self.rows["arc"][known[abs(known - pose).argmin()]]
            arc = arcs.by(hinge, self._sweep(hinge, *self.frames[pose : pose + 2]))
            if abs((arc := self.space.joining(arc, *self.rows["values"][pose : pose + 2]))["angle"]) > 1e-4:
                self.set_arc(pose, arc)

    def hold_ease(self, pose: int) -> None:
        """Keep the easing through a pose as it is, whatever happens to its neighbours."""
        for side, stretch in enumerate((pose - 1, pose)):
            span, rise, *handles = self.rows["shape"][stretch]
            handle = handles[2:] if side == 0 else handles[:2]
            flat = ((2 * side - 1) / 3, 0)
            self.rows["ease"][pose, side] = np.divide(handle, (span, rise or 1)) if span and stretch >= 0 else flat

    def strip(self, edits: Edits) -> None:
        for channel, found in enumerate(self.live.keys):
            poses = self.table[self.rows["keyed"][:, channel], channel]
            if poses.tobytes() != found.tobytes():
                keys.settle(edits.curve(self.item, channel), poses)

    def lay(self, edits: Edits, channel: int, frames: Sequence[float], values: Sequence[float]) -> None:
        """Put pose keys in place of those in their range. The motion outside it stays."""
        new, curve = keys.automatic(frames, values), curve_of(self.item, channel)
        for key, pose in zip(new, index_of(self.frames, np.array(frames))):
            if pose >= 0 and self.rows["keyed"][pose].any():
                for name in keys.STYLE:
                    key[name] = self.table[name][pose, self.rows["keyed"][pose].argmax()]
        old = keys.read(curve)
        if keys.is_still(old) and all((old[name] == keys.AUTO_CLAMPED).all() for name in keys.TYPES):
            before, after = old["co"][:, 0] < frames[0] - 0.01, old["co"][:, 0] > frames[-1] + 0.01
            same = index_of(old["co"][:, 0], new["co"][:, 0])
            new["type"][same >= 0] = old["type"][same[same >= 0]]
            keys.settle(edits.curve(self.item, channel), np.concatenate([old[before], new, old[after]]))
        else:
            edits.set_keys(self.item, channel, keys.splice(curve, new))

    def reread(self) -> None:
        """Take in the edits since `strip`. A new pose within an arc splits it."""
        self.live.curves = [curve_of(self.item, channel) for channel in range(7)]
        found = [keys.read(curve) for curve in self.live.curves]
        old, frames = self.rows, distinct(np.concatenate([each["co"][:, 0] for each in found]).astype(float))
        self.table, keyed = _tabulate(frames, found)
        source = index_of(old["frame"], frames)
        padded = np.append(old, np.zeros(1, record.POSE))
        self.rows = rows = padded[source]
        within = padded[np.searchsorted(old["frame"], frames[source < 0]) - 1]
        rows["arc"][source < 0], rows["fitted"][source < 0] = within["arc"], within["fitted"]

        values = self._values(frames, keyed)
        changed = (values != rows["values"]).any(1) | (source < 0)
        rows["shape"][changed | np.roll(changed, -1) | (np.roll(source, -1) != source + 1)] = 0
        rows["kinds"][keyed & ~rows["keyed"]] = keys.AUTO_CLAMPED
        rows["frame"], rows["values"], rows["keyed"] = frames, values, keyed
        rows["arc"][-1:] = NO_ARC

    def _values(self, frames: Array, keyed: Array) -> Array:
        """A channel with no key at a pose has the value that it plays there."""
        values = self.table["co"][..., 1].astype(float)
        for channel, curve in enumerate(self.live.curves):
            missing = ~keyed[:, channel]
            rest = self.space.pose.values[0, channel]
            values[missing, channel] = [*map(curve.evaluate, frames[missing].tolist())] if curve else rest
        return values

    def _sweep(self, arc: Array, first: float, last: float) -> float:
        values = self.played(np.linspace(first, last, min(2 * ceil(last - first), _MOST_SAMPLES) + 1))
        return float(self.space.angles(arcs.by(arc, 0), values[:-1], values[1:]).sum())

    def _borders_arc(self) -> Array:
        return self.is_arc | np.roll(self.is_arc, 1)

    def _inherit_arcs(self, found: Array, values: Array) -> None:
        """Say which stretches are arcs, and roughly how far each turns. `rows` still has the recorded values."""
        rows, live, old = self.rows, self.live, self.live.record.poses
        whole = (found >= 0) & (np.append(found[1:], -1) == found + 1)
        now = digests(self.frames, live.keys)
        changed = (values != rows["values"]).any(1)
        is_true = whole & (abs(now - rows["digest"]) <= 4e-6 * now) & ~changed & ~np.roll(changed, -1)
        rows["shape"][~is_true] = 0
        for pose in np.flatnonzero(whole & self.is_arc & changed & np.roll(changed, -1)).tolist():
            ends = slice(pose, pose + 2)
            if arcs.exist(moved := self.space.carried(rows["arc"][pose], rows["values"][ends], values[ends])):
                rows["arc"][pose] = moved

        rows["arc"][~whole], rows["fitted"][~whole] = NO_ARC, False
        copied = np.where(now > 0, twins(now, old["digest"]), -1)
        has_inner = np.isin(np.arange(len(rows)), np.searchsorted(self.frames, live.inner_frames()) - 1)
        for pose in np.flatnonzero(~whole[:-1]).tolist():
            if has_inner[pose] and copied[pose] >= 0:
                rows["arc"][pose], rows["fitted"][pose] = old["arc"][copied[pose]], old["fitted"][copied[pose]]
            elif has_inner[pose] and not len(old):
                arc = self.space.between(*values[pose : pose + 2])
                rows["arc"][pose] = arcs.by(arc, self._sweep(arc, *self.frames[pose : pose + 2]))
                rows["fitted"][pose] = True
            else:
                self._inherit_span(pose, found)
        if len(live.record.inner) and not len(live.inner_frames()):  # keyed afresh: only a true turn is still an arc
            rows["fitted"] = False

    def _inherit_span(self, pose: int, found: Array) -> None:
        """For a stretch that is a part of a recorded one, or several of them, or the same backwards."""
        before, after = np.flatnonzero(found[: pose + 1] >= 0), pose + 1 + np.flatnonzero(found[pose + 1 :] >= 0)
        if not len(before) or not len(after):
            return
        first, last = found[before[-1]], found[after[0]]
        span = self.live.record.poses[min(first, last) : max(first, last)]
        if len(turns := span["arc"][arcs.exist(span["arc"])]):
            arc = turns[abs(turns["angle"]).argmax()]
            angle = np.sign(last - first) * turns["angle"] @ (turns["axis"] @ arc["axis"])
            is_part = after[0] - before[-1] > 1
            self.rows["arc"][pose] = arcs.by(arc, self._sweep(arc, *self.frames[pose : pose + 2]) if is_part else angle)
            self.rows["fitted"][pose] = span["fitted"].any(0) & (len(turns) == len(span))

    def _complete(self, poses: Array, known: Array) -> None:
        """Make poses that were keyed among inner keys what they would be had those not been there."""
        rows, table, is_arc = self.rows, self.table, self.is_arc
        for channel, found in enumerate(self.live.keys):
            new = poses[~known[poses, channel]] if not keys.is_still(found) else poses[:0]
            for pose in new.tolist():
                is_keyed, (follows, leads) = rows["keyed"][pose, channel], self.live.sides(channel, rows["frame"][pose])
                is_within = pose > 0 and is_arc[pose - 1] and is_arc[pose]
                if not (follows or leads or (is_within and not is_keyed)):
                    continue
                key = keys.automatic([rows["frame"][pose]], [rows["values"][pose, channel]])[0]
                if is_keyed and table["type"][pose, channel] != keys.GENERATED:
                    key["type"] = table["type"][pose, channel]
                for name in keys.STYLE:  # a new key takes after the one before it
                    if is_keyed and (not follows or table["interpolation"][pose, channel] != keys.BEZIER):
                        key[name] = table[name][pose, channel]
                    elif pose > 0 and rows["keyed"][pose - 1, channel]:
                        key[name] = table[name][pose - 1, channel]
                table[pose, channel], rows["keyed"][pose, channel] = key, True
                rows["kinds"][pose, channel] = keys.AUTO_CLAMPED


def _tabulate(frames: Array, curves: list[Array]) -> tuple[Array, Array]:
    """The keys by pose and channel, and where there is one."""
    table, keyed = np.zeros((len(frames), 7), keys.KEY), np.zeros((len(frames), 7), bool)
    for channel, found in enumerate(curves):
        poses = index_of(frames, found["co"][:, 0])
        table[poses, channel], keyed[poses, channel] = found, True
    return table, keyed
