"""From poses and arcs back to curves that play them. Only the arcs that have changed are fitted again."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np

from ....animation import curve_obstacles, keys, tracks
from ....animation.edits import Edits
from ....core.arrays import CHANNELS, ROTATION, Mask
from ....core.channels import EULER_ORDERS
from ....core.errors import PivotError
from ....core.tolerances import EXACT, SAME_VALUE
from ....scene.dependencies import Dependencies
from ....scene.naming import PIVOT_ANGLE
from ....targets import obstacles
from ..channel_space import ChannelSpace
from ..motion import KeyedPose, Motion, Stretch
from ..record import format_3, lookup
from ..record.contents import ArcRecord, KeyStyle, Size, WrittenCurve
from ..record.lookup import Entry
from ..target_curves import TargetCurves
from . import angle_curve, cycles, fitted_curves, plain_sides
from .inner_keys import Ending, TracedArc, Tracer

_STRAY_SAMPLES = 5


@dataclass
class Writer:
    """Writes the motion of one target. `PivotError` has the bare cause, and the caller takes the edits back."""

    curves: TargetCurves
    space: ChannelSpace
    entry: Entry
    edits: Edits
    dependencies: Dependencies
    child_reach: float = 1.0  # how far away an error in the rotation is felt

    def write(
        self,
        motion: Motion,
        keep_shape: bool = False,
        untouched_frame: float | None = None,
        repeat: bool = False,
        after_edit: bool = False,
    ) -> list[tuple[float, float]]:
        """Write the angle curve, the keys that follow it and the record.

        With `keep_shape` the easing stays as it is outside the arcs that have an `ease`. The pose at `untouched_frame`
        keeps its keys as they are, handles and all. With `repeat` the motion cycles for ever. `after_edit` says
        that the user has changed the keys, so the handles of plain stretches must follow.

        Return the first and the last frame of each arc that got new keys.
        """
        self._add_curves_in_order(motion)
        # A pose whose neighbours were all deleted keeps the record, for the arcs that it may get again.
        has_one_pose_left = len(motion.poses) == 1 and motion.poses[0].angle_key is not None
        keeps_record = motion.has_arcs or has_one_pose_left
        angle_is_euler = motion.angle_channel not in (None, PIVOT_ANGLE)  # that curve stays when its arcs are gone
        if keeps_record or angle_is_euler:
            motion = angle_curve.write(motion, self.curves, self.space, self.edits, keep_shape)

        endings = partial(_ending, motion, keep_shape, untouched_frame)
        motion, traced, fitted_channels = self._trace(motion, endings)
        if after_edit:
            self._tidy_plain_stretches(motion, fitted_channels)
        self._write_other_curves(motion, traced, fitted_channels)

        if any(arc.passes_gimbal_lock for arc in traced.values()):
            self.edits.warn(self.curves.item, tracks.GIMBAL_LOCK)
        if repeat:
            cycles.start_cycling(motion, self.curves, self.edits)
        repeats = cycles.keep_cycling(motion, self.curves, self.edits, fitted_channels)
        if repeats and self._has_opened_cycle(motion):
            self.edits.warn(self.curves.item, cycles.OPEN_CYCLE)
        if keeps_record:
            self._save(motion, fitted_channels)
        else:
            self.forget()
        return [(motion.poses[index].frame, motion.poses[index + 1].frame) for index in traced]

    def forget(self) -> None:
        """Remove the record and the Pivot Angle. The other keys stay as they play."""
        self.edits.remove_angle_curve(self.curves.item, self.curves.clip)
        self.forget_record()

    def forget_record(self) -> None:
        if self.entry.found is not None:
            self._set_record(None)

    def _set_record(self, new: ArcRecord | None) -> None:
        """Store this record in place of the target's entry, or remove the entry if it is None."""
        text = None if new is None else format_3.to_text(new, self.curves)
        self.edits.set_record(lookup.SHELF, self.curves.item, self.entry.found, text, self.curves.clip)

    def _add_curves_in_order(self, motion: Motion) -> None:
        """Make the missing curves that the changed arcs will need, in the order of their channels.

        The editors list curves as they were made, and the angle curve would otherwise come before the location.
        """
        ends = zip(motion.poses, motion.poses[1:], motion.stretches)
        changed_arcs = [(start, end) for start, end, stretch in ends if stretch.arc and stretch.digest is None]
        pinned = self._channels_to_pin(motion)
        for channel in (channel for channel in CHANNELS if self.curves.curves[channel] is None):
            moves = any(abs(end.values[channel] - start.values[channel]) > EXACT for start, end in changed_arcs)
            if moves or channel in pinned:
                self.edits.curve(self.curves.item, channel, self.curves.clip)

    def _has_opened_cycle(self, motion: Motion) -> bool:
        """Return whether the motion ended as it started, and no longer does."""
        was_closed = self.entry.record is not None and cycles.ends_as_it_starts(self.entry.record.motion, self.space)
        return was_closed and not cycles.ends_as_it_starts(motion, self.space)

    def _recorded_channels(self) -> list[int]:
        return list(self.entry.record.written_curves) if self.entry.record else []

    def _trace(
        self, motion: Motion, endings: Callable[[int], Ending]
    ) -> tuple[Motion, dict[int, TracedArc], list[int]]:
        """Trace the arcs that need new keys: those that have changed, or all of them if another channel is fitted now.

        `endings` says what an arc may do to the pose with a given index. Return the motion with any poses that were
        given other numbers, the new keys by stretch, and the fitted channels.
        """
        motion, traced = self._trace_changed_arcs(motion, endings)
        fitted_channels = self._fitted_channels(motion, traced)
        has_new_channel = not set(fitted_channels) <= set(self._recorded_channels())
        has_unchanged_arcs = len(traced) < motion.is_arc.sum()
        if has_new_channel and has_unchanged_arcs:
            # Each arc needs keys on the new channel, and one with no digest is traced again.
            stretches = [replace(stretch, digest=None) for stretch in motion.stretches]
            motion, traced = self._trace_changed_arcs(replace(motion, stretches=stretches), endings)
        return motion, traced, fitted_channels

    def _trace_changed_arcs(
        self, motion: Motion, endings: Callable[[int], Ending]
    ) -> tuple[Motion, dict[int, TracedArc]]:
        """Trace each arc whose keys or angle curve differ from when it was fitted.

        An arc may give the pose that it ends at other numbers for the same rotation, and the next arc must then be
        traced from those. `endings` says whether it may, for the pose with a given index.

        Return the motion with those numbers, and the new keys by stretch.
        """
        if not motion.has_arcs:
            return motion, {}
        channel = motion.angle_channel
        tracer = Tracer(self.space, self.curves.curves[channel], channel, self._held_channels, self.child_reach)
        has_digests = any(stretch.digest is not None for stretch in motion.stretches)
        digests = self.curves.stretch_digests(motion.frames, channel).tolist() if has_digests else []

        traced = {}
        renumbered: dict[int, KeyedPose] = {}
        for index, stretch in enumerate(motion.stretches):
            is_unchanged = stretch.digest is not None and stretch.digest == digests[index] and index not in renumbered
            if stretch.arc is None or is_unchanged:
                continue
            start, end = renumbered.get(index, motion.poses[index]), motion.poses[index + 1]
            traced[index] = tracer.trace(stretch.arc, start, end, endings(index + 1))
            if (traced[index].end_values != end.values).any():
                renumbered[index + 1] = replace(end, values=traced[index].end_values)
        return motion.with_poses(renumbered), traced

    @cached_property
    def _held_channels(self) -> Mask | None:
        """The channels that are locked or driven, if any is."""
        holds = obstacles.read_holds([self.curves.item], [self.space.mode], self.dependencies)
        if holds is None:
            return None
        held = holds.channels[0].copy()
        if holds.as_euler[0]:  # the locks then mean Euler angles, which are no channels of this mode
            held[ROTATION] = False
        return held

    def _fitted_channels(self, motion: Motion, traced: dict[int, TracedArc]) -> list[int]:
        """Return the channels that are fitted, on which each pose is keyed. `traced` has the new keys by stretch.

        They are those that a traced arc moves, those that were fitted before, and those whose curves would drift within
        an arc that should leave them still. Raise `PivotError` if an arc moves a held channel.
        """
        moving = {channel for arc in traced.values() for channel in arc.fitted}
        held = self._held_channels if moving else None
        if held is not None and held[list(moving)].any():
            stuck = [channel for channel in sorted(moving) if held[channel]]
            raise PivotError(obstacles.held_channels_cause(self.curves.item, stuck, self.dependencies))

        recorded = set(self._recorded_channels())
        if motion.has_tumbles:  # a channel that was only pinned is let go once it can no longer be keyed
            recorded = {channel for channel in recorded if not keys.is_still(self.curves.keys[channel])}
        known = moving | recorded | self._channels_to_pin(motion)
        straying = {channel for channel in CHANNELS if channel not in known and self._strays(motion, traced, channel)}
        return sorted((known | straying) - {motion.angle_channel})

    def _channels_to_pin(self, motion: Motion) -> set[int]:
        """Return the channels that can be keyed, if the motion has tumbles, since the next may go another way.

        A later key on such a channel would change each pose that has none there.
        """
        if not motion.has_tumbles:
            return set()
        held = self._held_channels
        used = CHANNELS[:-1] if self.space.mode in EULER_ORDERS else CHANNELS
        free = [each for each in used if held is None or not held[each]]
        return {each for each in free if self._why_not_editable([each]) is None}

    def _strays(self, motion: Motion, traced: dict[int, TracedArc], channel: int) -> bool:
        """Return whether a channel that the traced arcs should leave still moves within any of them."""
        curve = self.curves.curves[channel]
        if curve is None or channel == motion.angle_channel:
            return False
        found = self.curves.keys[channel]
        is_still = keys.is_still(found)
        for index in traced:
            start, end = motion.poses[index : index + 2]
            frames = np.linspace(start.frame, end.frame, _STRAY_SAMPLES)
            # A flat curve plays the value of its keys, so it need not be evaluated.
            played = keys.values_of(found) if is_still else keys.evaluate(curve, frames)
            if (abs(played - start.values[channel]) > SAME_VALUE * max(1, abs(start.values[channel]))).any():
                return True
        return False

    def _tidy_plain_stretches(self, motion: Motion, fitted_channels: list[int]) -> None:
        """Let Blender place the handles of the plain stretches, before the arcs are written with those kept."""
        item, clip = self.curves.item, self.curves.clip
        of_arcs = [*fitted_channels, motion.angle_channel]
        untouched = [self.curves.keys[channel] for channel in CHANNELS if channel not in of_arcs]
        interpolations = plain_sides.interpolations_to_restore(motion, self.entry.record, untouched)
        for channel in fitted_channels:
            found = self.curves.keys[channel]
            new = plain_sides.Tidier(motion, self.entry.record, channel).tidied(found, interpolations)
            if len(new) and new.tobytes() != found.tobytes():
                self._check_editable([channel])
                keys.set_and_place_handles(self.edits.curve(item, channel, clip), new)
                self.curves.read_again(channel)

    def _check_editable(self, channels: list[int]) -> None:
        cause = self._why_not_editable(channels)
        if cause:
            raise PivotError(cause)

    def _why_not_editable(self, channels: list[int]) -> str | None:
        return curve_obstacles.cause(self.curves.item, channels, in_own_time=True, clip=self.curves.clip)

    def _write_other_curves(self, motion: Motion, traced: dict[int, TracedArc], fitted_channels: list[int]) -> None:
        """Write the curves besides the angle curve, where their keys change, unless one of them cannot be edited.

        `traced` has the new keys of each changed arc, by stretch. A channel that no arc moves is not fitted: it only
        loses the keys of poses that are gone, and Blender places its handles.
        """
        item, clip = self.curves.item, self.curves.clip
        changes = {}
        for channel in CHANNELS:
            if channel in fitted_channels:
                new = fitted_curves.new_keys(motion, traced, self.curves, channel)
            elif channel != motion.angle_channel and len(self.curves.keys[channel]):
                new = fitted_curves.keys_of_still_channel(motion, self.curves.keys[channel])
            else:
                continue
            if new.tobytes() != self.curves.keys[channel].tobytes():
                changes[channel] = new

        if changes:
            self._check_editable(list(changes))
        for channel, new in changes.items():
            if channel in fitted_channels:
                self.edits.set_keys(item, channel, new, clip)
            else:
                keys.set_and_place_handles(self.edits.curve(item, channel, clip), new)
            self.curves.read_again(channel, written=new)

    def _save(self, motion: Motion, fitted_channels: list[int]) -> None:
        """Store the record of the motion, which the curves now play."""
        found = self.curves.keys
        digests = self.curves.stretch_digests(motion.frames, motion.angle_channel).tolist()
        stretches = [Stretch(stretch.arc, digest=digest) for stretch, digest in zip(motion.stretches, digests)]
        # A row for each channel, and a column for each pose.
        has_key = np.array([keys.index_of(keys.frames_of(found[channel]), motion.frames) >= 0 for channel in CHANNELS])
        # The keys of the angle curve are in the order of the poses that have one.
        styles = iter(KeyStyle.of_each(found[motion.angle_channel]))
        has_generated_key = keys.index_of(self.curves.generated_frames(), motion.frames) >= 0
        record = ArcRecord(
            motion=replace(motion, stretches=stretches),
            styles=[None if pose.angle_key is None else next(styles) for pose in motion.poses],
            keyed_channels=[list(compress(CHANNELS, is_keyed)) for is_keyed in has_key.T.tolist()],
            rotation_mode=self.space.mode,
            written_curves={channel: _written_curve(found[channel], motion) for channel in fitted_channels},
            digest=self.curves.digest(),
            generated_poses=np.flatnonzero(has_generated_key).tolist(),
            size=Size.of(self.curves.item, self.space.pose.scale[0]),
        )
        self._set_record(record)


def _ending(motion: Motion, keep_shape: bool, untouched_frame: float | None, index: int) -> Ending:
    """Return what the arc that ends at the pose with this index may do to that pose.

    The pose at `untouched_frame` keeps its keys. With `keep_shape`, one that has no new values keeps its numbers. So
    does one with a plain stretch to a next pose, since other numbers would change how that plays.
    """
    pose = motion.poses[index]
    if pose.frame == untouched_frame:
        return Ending.KEEP_KEYS
    if keep_shape and not pose.has_new_values:
        return Ending.KEEP_NUMBERS
    is_last = index == len(motion.poses) - 1
    return Ending.RENUMBER if is_last or motion.is_arc[index] else Ending.KEEP_NUMBERS


def _written_curve(found: keys.Keys, motion: Motion) -> WrittenCurve:
    """Return what the record keeps of a channel: the keys on its arcs. Any others are the user's, or another tool's."""
    frames = keys.frames_of(found)
    # A key on a pose has a stretch on either side. Before the first pose, -1 picks the last stretch, which is plain.
    has_arc_after = motion.is_arc[motion.frames.searchsorted(frames + keys.SAME_KEY) - 1]
    has_arc_before = motion.is_arc[motion.frames.searchsorted(frames - keys.SAME_KEY) - 1]
    on_arcs = found[has_arc_after | has_arc_before | (len(motion.poses) == 1)]
    points = np.column_stack([on_arcs["co"], *(on_arcs[name][:, keys.VALUE] for name in keys.HANDLES)])
    return WrittenCurve(len(found), np.unique(keys.heights_of(on_arcs)), points)
