"""Animate Turn. It adds to the angle curve of a target that is still or on the same hinge, and is otherwise baked."""

from dataclasses import dataclass
from math import ceil, remainder, tau

import numpy as np

from ....animation import curve_obstacles, keys, tracks
from ....animation.keying import Keying
from ....animation.tracks import Track
from ....core.arrays import CHANNELS, LOCATION, ROTATION
from ....core.errors import PivotError
from ....core.rotations import largest
from ....core.tolerances import EXACT, FLOAT32_NOISE, HALF_FRAME_FACTOR
from ....core.turn import Turn
from ....scene import actions
from ....scene.naming import Item
from ....targets.outcome import Outcome
from ..arc import Arc
from ..channel_space import ChannelSpace
from ..easing import Easing
from ..motion import Motion
from ..refit.holds import with_holds
from ..refit.target_arcs import TargetArcs
from ..tumbles import MOVED_ALONG
from . import adding, baking, last_turns, outside

_STILL = 5e-6  # a channel that changes by less over the range holds its value
_LEAST_SAMPLES = 17
_SAMPLES_A_RADIAN = 4  # so that even an ease at twice the average speed takes steps of half a radian at most
_WHOLE_TURN = 1e-5  # radians by which an angle may miss whole turns and still repeat
_NEXT_TURN = "its next turn still ends where it did, at frame {:g}, so that turns by another angle now"
_TURNS_BACK = "it has a later pose at frame {:g}, so it turns back to that. Delete its later keys if they are to go"
_OVER_OTHER_TURN = "it is turned or scaled in those frames already, so on top of that it may slide, sink or float"
_OVER_MOVE = "it moves in those frames already, so it slides as it rolls, on plain keys. Give each its own frames"
_OVER_TUMBLE = "it tumbles in those frames already, so on top of that it may slide, sink or float, on plain keys"
_REPEATS = "it repeats. To replace its spin, go to the frame where that starts. Or remove its Cycles modifiers"


@dataclass(frozen=True)
class Animation:
    """One call of Animate Turn. `turn` is the whole turn, from where its pivot is at each time.

    It has one angle, or one for each target.
    """

    keying: Keying
    turn: Turn
    easing: Easing
    repeat: bool
    delay: int  # the frames by which Stagger has put these targets after the first of their row
    unsteady: set[Item]  # the targets whose pivot moves in their own space after the last frame
    replaced: dict[Item, float]  # the targets whose earlier turn has just been taken out, with where its hold ends
    moved_along: set[Item]  # those of them whose later turns have moved along with that
    is_replacing: bool  # the user expects this to be the only turn there, and so is told of a way back

    def run(self, strict: bool, refused: dict[Item, str]) -> Outcome:
        """Key the turn on each target but the `refused`. With `strict`, one that is blocked raises `PivotError`."""
        whole_angles = np.broadcast_to(self.turn.angle, len(self.keying.items))
        if self._is_all_still:  # each target gets a true arc, so its track only has to show what stands in the way
            count = min(len(self.keying.times), _LEAST_SAMPLES + ceil(_SAMPLES_A_RADIAN * abs(whole_angles).max()))
            self.keying.times = np.linspace(self._first, self._last, count)
        angles = np.outer(self.easing.shares(len(self.keying.times)), whole_angles).ravel()
        return self.keying.run(self.turn.by(angles), self._write, strict, refused)

    @property
    def _is_all_still(self) -> bool:
        """Whether nothing moves the targets or the pivot but this turn."""
        has_one_pivot = self.turn.pivot.ndim == 1  # one that moves has a row for each time
        return self.keying.plain and not self.keying.has_carriers and has_one_pivot

    @property
    def _first(self) -> float:
        return float(self.keying.times[0])

    @property
    def _last(self) -> float:
        return float(self.keying.times[-1])

    def _write(self, track: Track) -> None:
        """Key one target's turn, as an arc if it can be one, and check that its motion outside the range has stayed."""
        track.new[0] = track.old[0]  # nothing has turned yet at the first frame, so it keeps its very numbers
        if not track.changed_channels:
            return
        cause = curve_obstacles.cause(track.item, track.changed_channels)
        if cause:
            repeats = any(actions.cycle_of(track.curve(channel)) for channel in track.changed_channels)
            raise PivotError(_REPEATS if repeats and self.is_replacing else cause)
        space = ChannelSpace.of(track.pose.take([0]))
        target = TargetArcs(track.item, space, self.keying.edits, self.keying.dependencies)
        last_turns.note_keyed(target)
        target.ensure_angle_curve()
        check_outside = outside.watch(track, self._first, self.replaced.get(track.item, self._last))

        motion = target.read()
        arc = self._arc_at(0, track, space)
        keeps_to_hinge = self._keeps_to_hinge(track, space, arc, motion.has_arcs)
        if keeps_to_hinge and self._is_still_or_on_hinge(track, target, motion, arc):
            moved_until = self._add_to_angle_curve(track, target, motion, arc)
        elif self.repeat:
            raise PivotError(
                "it or its pivot moves as well, so the turn cannot repeat. Spin a parent on the pivot instead"
            )
        else:
            warning = self._about_floor(track, motion, arc)
            if warning:
                self.keying.edits.warn(track.item, warning)
            moved_until = self._lay_over(track, target, motion)

        if moved_until is not None:
            self.keying.edits.remark(track.item, MOVED_ALONG.format(moved_until))
        check_outside(moved_until is not None)

    def _about_floor(self, track: Track, motion: Motion, arc: Arc) -> str | None:
        """Return a warning if laying this turn over the target's other motion spoils a roll on the floor."""
        if not arc.is_tumble:
            within = (old for start, end, old in motion.arcs() if start.frame < self._last and end.frame > self._first)
            return _OVER_TUMBLE if any(old.is_tumble and old.angle != 0 for old in within) else None
        if _turns_or_scales(track):
            return _OVER_OTHER_TURN
        return _OVER_MOVE if np.ptp(track.old[:, LOCATION], axis=0).max() > EXACT else None

    def _arc_at(self, time: int, track: Track, space: ChannelSpace) -> Arc:
        """Return the whole turn as an arc in `space`, about where the pivot is at the track's sample number `time`."""
        return space.arc_of(self.turn.at(track.rows[[time]], space.pose))

    def _keeps_to_hinge(self, track: Track, space: ChannelSpace, arc: Arc, has_arcs: bool) -> bool:
        """Return whether the pivot and its axis stay put in the target's own space, so that one hinge serves."""
        if self._is_all_still:
            return True
        # It does if this one arc, laid over the old motion, gives what the track wants at each time.
        rotation, position = space.turned(arc.hinge, track.old, arc.angle * self.easing.shares(len(track.old)))
        rotation_misses = largest(rotation - space.rotation(track.new))
        position_misses = abs(position - space.position(track.new)).max(1)
        misses = np.maximum(
            rotation_misses / track.tolerances[ROTATION.start], position_misses / (track.tolerances[LOCATION].max() / 2)
        )
        if has_arcs:  # a pivot on the target strays with their keys, as far as the promise lets those
            misses *= tracks.SHARE_OF_PROMISE
            misses[1::2] /= HALF_FRAME_FACTOR
        return bool(misses.max() <= 1)

    def _is_still_or_on_hinge(self, track: Track, target: TargetArcs, motion: Motion, arc: Arc) -> bool:
        """Return whether all that the target does in the range is to turn about the same hinge."""
        curves = [curve for curve in (track.curve(channel) for channel in track.changed_channels) if curve is not None]
        # A new first key would give an extrapolating curve a slope, so the target would move before the turn.
        if any(curve.extrapolation != "CONSTANT" and curve.range()[0] >= self._first for curve in curves):
            return False

        times = self.keying.times
        steps = abs(np.diff(track.old, axis=0)).max(1)  # how far the old motion goes from each time to the next
        is_on_hinge = np.zeros(len(steps), bool)
        for start, end, old_arc in motion.arcs():
            is_within = (times[1:] > start.frame) & (times[:-1] < end.frame)
            if is_within.any() and old_arc.hinge.direction_along(arc.hinge):
                # An arc that also slides along the hinge does not fit, and so counts as another motion.
                pure_turn = Arc(arc.hinge, _along(old_arc, arc))
                is_on_hinge[is_within] = target.space.fits(pure_turn, start.values, end.values)
        return steps[~is_on_hinge].sum() <= _STILL

    def _add_to_angle_curve(self, track: Track, target: TargetArcs, motion: Motion, arc: Arc) -> float | None:
        """Add the turn to the target's arcs, join it to the next pose, and write the keys.

        Return the frame of the last pose that later tumbles have taken along, if they have.
        """
        if self.repeat:
            self._check_repeat(track, target, arc)
        # The channels that the turn does not change keep their very numbers in the end pose.
        end = track.old[-1].copy()
        end[track.changed_channels] = track.new[-1, track.changed_channels]
        motion = adding.with_turn(motion, arc, (self._first, self._last), self.easing, end, target)
        if self.delay:
            motion = motion.with_delay(self._first, self.delay)
        last, last_held = map(motion.index_at, (self._last, self.replaced.get(track.item, self._last)))
        motion = adding.with_hold(motion, last, last_held, motion.arc_before(last).hinge)
        back = adding.way_back(
            motion, last_held, arc, target, track.item in self.replaced, track.item in self.moved_along
        )
        whole = with_holds(back.motion, target.curves, target.space)

        writer = target.writer(self.keying.child_reach)
        writer.write(whole, keep_shape=True, untouched_frame=back.untouched_frame, repeat=self.repeat)
        if self.is_replacing and back.moved_until is None and last_held + 1 < len(motion.poses):
            self._tell_of_way_back(target, motion, back.motion, last_held)
        return back.moved_until

    def _tell_of_way_back(self, target: TargetArcs, motion: Motion, back: Motion, index: int) -> None:
        """Warn if the stretch after the turn, from the pose at `index`, turns otherwise than it did.

        An arc that follows a replaced turn has been told of already.
        """
        item, frames = target.item, motion.frames[index : index + 2]
        if back.arc_after(index) is None:
            start, end = target.space.rotation(target.curves.played(frames, target.space))
            if largest(end - start) > EXACT:
                self.keying.edits.warn(item, _TURNS_BACK.format(frames[1]))
        elif item not in self.replaced and (_turns_after(motion, index) or _turns_after(back, index)):
            words = _NEXT_TURN if _turns_after(motion, index) else _TURNS_BACK
            self.keying.edits.warn(item, words.format(frames[1]))

    def _lay_over(self, track: Track, target: TargetArcs, motion: Motion) -> float | None:
        """Fit plain keys to the sum of the old motion and the turn. The arcs outside the range live on.

        An arc that the range starts within is made plain as a whole. The way back, from the pose that the turn ends on
        to the next one, is an arc if it can be. Return as `_add_to_angle_curve` does.
        """
        first = baking.first_to_bake(motion, self._first)
        motion = baking.bake_range(motion, first, self._last, target)
        self.keying.write_fitted(track)  # the track has the sum. Its keys replace those of the range
        if not motion.poses:  # it had no keys before, so there is nothing to go back to
            return None

        # The new keys are read back as poses, in place of those that the range had.
        motion, last_index = baking.with_plain_range(motion, first, self._last, target)
        last_row = len(track.rows) - 1
        last_turn = self._arc_at(last_row, track, ChannelSpace.of(track.pose.take([last_row])))
        back = adding.way_back(motion, last_index, last_turn, target)
        if target.record is not None or back.motion.has_arcs:
            writer = target.writer(self.keying.child_reach)
            motion = with_holds(back.motion, target.curves, target.space)
            # If that next pose had plain keys, they are the user's, and their handles must not be touched.
            writer.write(motion, keep_shape=True, untouched_frame=back.untouched_frame)
        return back.moved_until

    def _check_repeat(self, track: Track, target: TargetArcs, arc: Arc) -> None:
        """Raise `PivotError` unless a Cycles modifier would repeat the turn truly."""
        if abs(remainder(arc.angle, tau)) > _WHOLE_TURN + FLOAT32_NOISE * abs(arc.angle):
            raise PivotError("only whole turns can repeat, since it must end as it starts. Use 360°, or a multiple")
        found = target.curves.keys
        moving = [each for each in CHANNELS if each in track.changed_channels or not keys.is_still(found[each])]
        pose_keys = [found[each][found[each]["type"] != keys.GENERATED] for each in moving]
        frames = np.concatenate([keys.frames_of(each) for each in pose_keys])
        beyond = frames[(frames < self._first - keys.SAME_KEY) | (frames > self._last + keys.SAME_KEY)]
        if len(beyond):
            raise PivotError(
                f"it has a key at frame {beyond.min():g}, and a cycle repeats all of a curve. "
                f"Delete its keys outside frames {self._first:g} to {self._last:g}"
            )
        if track.item in self.unsteady:
            raise PivotError(
                f"its pivot moves away after frame {self._last:g}, and a cycle cannot follow. Parent it to the pivot"
            )


def _turns_or_scales(track: Track) -> bool:
    """Return whether the target's old motion is more than a move."""
    linear = track.pose.world[:, :3, :3]
    return bool(np.ptp(linear, axis=0).max() > EXACT * abs(linear).max())


def _turns_after(motion: Motion, index: int) -> bool:
    arc = motion.arc_after(index)
    return arc is not None and abs(arc.angle) > EXACT


def _along(arc: Arc, other: Arc) -> float:
    """Return an arc's angle as another arc on the same hinge counts it."""
    return arc.angle * arc.hinge.direction_along(other.hinge)
