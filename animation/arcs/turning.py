"""Animate Turn. On a target that is otherwise still it makes an arc, and on any other it is laid over the motion."""

from collections.abc import Callable
from dataclasses import dataclass
from math import remainder, tau

import numpy as np

from ...core import arcs, channels
from ...core.arcs import Space
from ...core.errors import PivotError
from ...core.rotations import Array
from ...core.turn import Turn
from ...scene.naming import Item
from ...targets.outcome import Outcome
from .. import keys, obstacles, outside
from ..edits import curve_of, has_keys
from ..keying import Keying
from ..tracks import Track
from .baking import bake
from .rebuilding import rebuild
from .sheet import Sheet

# The share of the turn at each share of the time, and the interpolation and easing of the key that gives it.
EASINGS: dict[str, tuple[Callable[[Array], Array], int, int]] = {
    "LINEAR": (lambda t: t, keys.LINEAR, 0),
    "EASE_IN": (lambda t: t * t, keys.QUADRATIC, 1),
    "EASE_OUT": (lambda t: t * (2 - t), keys.QUADRATIC, 2),
    "EASE_IN_OUT": (lambda t: t * t * (3 - 2 * t), keys.BEZIER, 0),
}


@dataclass(frozen=True)
class Animation:
    """`turn` is the whole turn, from where its pivot is at each time."""

    keying: Keying
    turn: Turn
    easing: str
    repeat: bool
    unsteady: set[Item]  # the targets whose pivot moves in their own space after the last frame

    def run(self, strict: bool) -> Outcome:
        angles = self.turn.angle * self._shares().repeat(len(self.keying.items))
        return self.keying.run(self.turn.by(angles), self._write, strict)

    @property
    def _frames(self) -> tuple[float, float]:
        return float(self.keying.times[0]), float(self.keying.times[-1])

    def _shares(self) -> Array:
        return EASINGS[self.easing][0](np.linspace(0, 1, len(self.keying.times)))

    def _write(self, track: Track) -> None:
        keying, item = self.keying, track.item
        track.new[0] = track.old[0]
        if not track.changed:
            return
        if cause := obstacles.cause(item, track.changed):
            raise PivotError(cause)
        check = outside.watch(track, *self._frames)
        space, arc = self._hinge(track, 0)
        if self._is_arc(track, space, arc):
            remark = self._key_arc(track, space, arc)
        elif self.repeat:
            raise PivotError(
                "it or its pivot moves as well, so the turn cannot repeat. Spin a parent on the pivot instead"
            )
        else:
            remark = self._lay_over(track)
        check()
        if remark:
            keying.remarks[item] = remark

    def _hinge(self, track: Track, time: int) -> tuple[Space, Array]:
        space = Space.of(track.pose.take([time]))
        return space, space.arc(self.turn.at(track.rows[[time]], space.pose))

    def _is_arc(self, track: Track, space: Space, arc: Array) -> bool:
        curves = [curve for channel in track.changed if (curve := curve_of(track.item, channel))]
        # The first key of an arc would set a curve that extrapolates going before the turn.
        if any(curve.extrapolation != "CONSTANT" and curve.range()[0] >= self._frames[0] for curve in curves):
            return False
        rotation, position = space.turned(arc, track.old[0], arc["angle"] * self._shares())
        wanted, there = space.place(track.new)
        slack = track.tolerances
        is_still = (np.ptp(track.old, axis=0) <= np.minimum(slack, 1e-5) / 2).all()
        return (
            is_still and abs(rotation - wanted).max() <= slack[3] and abs(position - there).max() <= slack[:3].max() / 2
        )

    def _key_arc(self, track: Track, space: Space, arc: Array) -> str | None:
        edits, (first, last) = self.keying.edits, self._frames
        sheet = Sheet(track.item, space.pose, self._frames)
        before, after = sheet.beside(first)[0], sheet.beside(last)[1]
        way_back = self._way_back(sheet, track, arc)
        if self.repeat:
            self._check_repeat(sheet, track, arc)
        for frame, stretch in ((before, -1), (after, 0)):  # the arcs beyond keep their easing
            if frame is not None and sheet.is_arc[sheet.at(frame) + stretch]:
                sheet.hold_ease(sheet.at(frame))
        for frame in (first, last):
            sheet.hold_ease(sheet.at(frame))

        sheet.strip(edits)
        within = sheet.rows["keyed"][sheet.at(first) + 1 : sheet.at(last)].any(0)
        for channel in {*track.changed, *np.flatnonzero(within).tolist()}:
            end = (track.new if channel in track.changed else track.old)[-1, channel]
            sheet.lay(edits, channel, self._frames, (track.old[0, channel], end))
            if arcs.exist(way_back) and not (far := sheet.rows[sheet.at(after)])["keyed"][channel]:
                sheet.lay(edits, channel, [after], [far["values"][channel]])
        sheet.reread()

        pose, (_, interpolation, easing) = sheet.at(first), EASINGS[self.easing]
        sheet.set_arc(pose, arc)
        sheet.rows["fitted"][pose] = True
        sheet.rows["ease"][pose, 1], sheet.rows["ease"][pose + 1, 0] = (1 / 3, 0), (-1 / 3, 0)
        sheet.table["interpolation"][pose], sheet.table["easing"][pose] = interpolation, easing
        if after is not None:
            sheet.offer(pose + 1, way_back)
        elif interpolation == keys.LINEAR:
            sheet.table["interpolation"][pose + 1] = keys.LINEAR
        remark = rebuild(sheet, edits, self.keying.dependencies, self.keying.lever, spare=after)
        if self.repeat:
            self._cycle(sheet, track)
        return remark

    def _way_back(self, sheet: Sheet, track: Track, arc: Array) -> Array:
        """The arc to the next pose, if that is keyed on a channel that turns, and lies about the same hinge."""
        last = self._frames[1]
        if (after := sheet.beside(last)[1]) is None or not sheet.rows["keyed"][sheet.at(after), track.changed].any():
            return arcs.NO_ARC
        back = arcs.by(arc, sheet.swept(arc, last, after) - arc["angle"])
        return sheet.space.joining(back, track.new[-1], sheet.rows["values"][sheet.at(after)])

    def _lay_over(self, track: Track) -> str | None:
        keying, item, (first, last) = self.keying, track.item, self._frames
        space, arc = self._hinge(track, -1)
        old = Sheet(item, space.pose) if has_keys(item) else None
        after = old.beside(last)[1] if old else None
        if old is not None:
            way_back = self._way_back(old, track, arc)
            bake(old, keying.edits, first, last)
        keying.write_fitted(track)
        if old is None:
            return None

        sheet = Sheet(item, space.pose)
        sheet.strip(keying.edits)
        sheet.reread()
        if after is not None:
            pose, far = sheet.at(last), old.at(after)
            sheet.set_arc(pose, old.rows["arc"][far - 1])
            sheet.rows["fitted"][pose] = old.rows["fitted"][far - 1]
            sheet.offer(pose, way_back)
            sheet.rows["ease"][pose, 1] = 1 / 3, 0
            if old.is_arc[far]:
                old.hold_ease(far)
                sheet.rows["ease"][pose + 1] = old.rows["ease"][far]
        return rebuild(sheet, keying.edits, keying.dependencies, keying.lever, spare=after)

    def _check_repeat(self, sheet: Sheet, track: Track, arc: Array) -> None:
        first, last = self._frames
        if abs(remainder(float(arc["angle"]), tau)) > 1e-5 + 2e-7 * abs(arc["angle"]):
            raise PivotError("only whole turns can repeat, since it must end as it starts. Use 360°, or a multiple")
        outside = (sheet.frames < first - 0.01) | (sheet.frames > last + 0.01)
        moves = np.ptp(sheet.rows["values"][sheet.at(first) :], axis=0) > 0
        if (strays := sheet.rows["keyed"][:, moves | np.isin(range(7), track.changed)].any(1) & outside).any():
            raise PivotError(
                f"it has a key at frame {sheet.frames[strays][0]:g}, and a cycle repeats all of a curve. "
                f"Delete its keys outside frames {first:g} to {last:g}"
            )
        if track.item in self.unsteady:
            raise PivotError(
                f"its pivot moves away after frame {last:g}, and a cycle cannot follow. Parent it to the pivot"
            )

    def _cycle(self, sheet: Sheet, track: Track) -> None:
        start, end = sheet.rows["values"][sheet.at(self._frames[0]) :][:2]
        is_wound = sheet.space.mode in channels.EULER_ORDERS and all(
            abs(remainder(each, tau)) < 1e-4 for each in end - start
        )
        is_wound |= not np.isnan(sheet.space.told(sheet.rows["arc"][sheet.at(self._frames[0])], start, end))
        for channel in range(7):
            if (
                (curve := curve_of(track.item, channel))
                and not keys.is_still(keys.read(curve))
                and channel in track.changed
            ):
                winds = is_wound and abs(end[channel] - start[channel]) > 1
                cycle = {"mode_before": "NONE", "mode_after": "REPEAT_OFFSET" if winds else "REPEAT"}
                self.keying.edits.set_cycle(track.item, curve, cycle)
