"""One refit, from start to end: read the poses, join them with arcs, write the keys, and check them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from ....animation import keys
from ....animation.clips import Clip
from ....animation.edits import Edits
from ....core.arrays import Frames
from ....core.errors import PivotError
from ....core.tolerances import EXACT
from ....scene import actions
from ....scene.dependencies import Dependencies
from ....scene.naming import PIVOT_ANGLE, Item
from ..channel_space import ChannelSpace
from ..motion import Motion
from ..record import lookup, ownership
from ..record.contents import ArcRecord
from ..record.lookup import Entry
from ..record.ownership import Ownership
from ..target_curves import TargetCurves
from ..tumbles import MOVED_ALONG
from ..writing import cycles
from ..writing.writer import Writer
from . import adopting, doubts, halves, limits, matching, pose_keys, slides, sources, styles
from .joining import Joined, Joiner, NewPose
from .users_keys import KeysWouldChangeError, UsersKeys


class TargetArcs:
    """One target's arcs in one action. `PivotError` has the bare cause, and the caller takes the edits back."""

    def __init__(
        self, item: Item, space: ChannelSpace, edits: Edits, dependencies: Dependencies, clip: Clip = ()
    ) -> None:
        self.item = item
        self.space = space
        self.edits = edits
        self.dependencies = dependencies
        self.curves = TargetCurves(item, clip)
        self._find_record()

    def refit(self, new_pose: NewPose | None = None, warns_of_doubts: bool = False) -> bool:
        """Make the keys play the arcs that the poses now imply. Return False if there are no arcs, nor were any.

        `new_pose` is what is known of a pose that the user has just keyed, if there may be one.
        `warns_of_doubts` is for edits that the add-on has not made, whose poses may not be what the user meant.
        """
        self.check_can_be_refitted()
        self.tidy_keys()
        if self.record is not None and self._is_up_to_date(new_pose):
            # A new Cycles modifier changes no key, and must still be passed on to the other curves.
            cycles.keep_cycling(self.record.motion, self.curves, self.edits, list(self.record.written_curves))
            return True
        ownerships = self.ownership()
        if self.record is not None and self._adopt(ownerships):  # pasted arcs have been written, with a new record
            return True

        joined = self._read(new_pose, ownerships)
        about_lost_turns = doubts.about_lost_turns(joined)
        if about_lost_turns:  # that holds even if these edits are taken back, and the pose is keyed plainly
            self.edits.outcome.warn(self.item, about_lost_turns)
        if self.record is None and not joined.motion.has_arcs:
            self.writer().forget_record()
            return False
        if warns_of_doubts and self.record is not None:
            self._warn(doubts.warning(joined, self.curves, self.space, self.record, ownerships))

        self._warn(joined.warning)
        if joined.moved_along:
            self._tell_of_moving_along(joined, warns_of_doubts)

        fitted = list(self.record.written_curves) if self.record else []
        users_slides = slides.of(joined.motion, joined.first_arcs, self.curves, self.space)
        users_slides += slides.of(joined.motion, joined.other_new_arcs, self.curves, self.space, fitted)
        refitted_ranges = self._write_and_check(joined.motion, ownerships)
        self._warn(slides.warning(users_slides, self.curves, self.space))
        if not self.curves.clip:  # an action in an NLA strip does not play alone, so it cannot be tried
            self._warn(limits.warning(self.item, refitted_ranges, self.edits))
        return True

    def tidy_keys(self) -> None:
        """Put right what an editor may leave on the curves of arcs, so that the poses can be read from them."""
        if self.record is not None:
            self._mark_retyped_inner_keys()
            self._remove_covered_keys()

    def ensure_angle_curve(self) -> None:
        """Give arcs of format 2 the angle curve that they lack, since cutting an arc or adding to it needs one."""
        if self.record is not None and not self.record.had_angle_curve:
            self.refit()
            self._find_record()

    def adopt(self) -> bool:
        """Make arcs of the keys that the record does not know, if they play arcs. Return whether they do."""
        return self._adopt(self.ownership())

    def ownership(self) -> list[Ownership]:
        """Return whose the keys of each channel are, as they are now."""
        return ownership.of_channels(self.curves, self.record)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Take back the block's edits if it fails, so that the target is ready for another try."""
        try:
            with self.edits.attempt(self.item):
                yield
        except PivotError:
            self.curves = TargetCurves(self.item, self.curves.clip)
            raise

    def read(self) -> Motion:
        """Return the poses as the user has them now, with the arcs between them. Nothing is written."""
        return self._read(None, self.ownership()).motion

    def reads_as_angle_drag_at(self, frame: float) -> bool:
        """Return whether a refit would take the keys on this frame for an edit of the angle, and move the target."""
        motion = self.read()
        index = motion.index_at(frame)
        if index is None or motion.poses[index].has_new_values:
            return False
        pose = motion.poses[index]
        (played,) = self.curves.played(np.array([frame]), self.space)
        return pose.has_new_angle or not np.allclose(pose.values, played, atol=EXACT)

    def writer(self, child_reach: float = 1.0) -> Writer:
        """Return a `Writer` for these curves. The greater the `child_reach`, the closer it fits the rotation."""
        entry = Entry(self.entry.found, self.record)
        return Writer(self.curves, self.space, entry, self.edits, self.dependencies, child_reach)

    def check_can_be_refitted(self) -> None:
        """Raise `PivotError` if the arcs are in a library's action, or were keyed in another rotation mode.

        The first cannot be edited in place, and the rotation keys of the second do not play as they were keyed.
        """
        if self.entry.found is not None and self.edits.is_in_place and actions.is_from_library(self.curves.action):
            raise PivotError(keys.FROM_LIBRARY)
        recorded = self.entry.record
        if recorded is not None and recorded.rotation_mode != self.item.rotation_mode:
            mode = recorded.rotation_mode
            is_euler = len(mode) == len("XYZ")
            name = f"{mode} Euler" if is_euler else mode.replace("_", " ").title()
            raise PivotError(
                f"its arcs were keyed in the rotation mode {name}. Set that again, or use Arc Between Keys"
            )

    def _find_record(self) -> None:
        """Look up the `entry` that the file holds. `record` is its record, or None if that no longer fits the keys."""
        self.entry = lookup.find(self.curves, self.edits.records(lookup.SHELF))
        self.record = _usable_record(self.entry, self.curves)

    def _is_up_to_date(self, new_pose: NewPose | None) -> bool:
        """Return whether a refit has nothing to do, since the keys are as the last one left them.

        Equal keys are not enough after a turn, since whole turns can make a pose and change no key.
        Nor are they for a record that had no angle curve, which the refit must add.
        """
        may_have_turned = new_pose is not None and (new_pose.is_surely_keyed or new_pose.was_turned)
        if not self.record.had_angle_curve or may_have_turned:
            return False
        return self.record.digest == self.curves.digest()

    def _read(self, new_pose: NewPose | None, ownerships: list[Ownership]) -> Joined:
        """Find the poses, match them with the record, make their halves agree, and join them."""
        joiner = Joiner(self.curves, self.space, self.record, new_pose)
        if self.record is None:
            return joiner.join(pose_keys.read_plain(self.curves, self.space), sources={})

        keyed_frame = new_pose.frame if new_pose is not None and new_pose.is_surely_keyed else None
        found = pose_keys.find(self.curves, self.space, self.record, ownerships, keyed_frame)
        poses = matching.matched(found, self.record, keyed_frame)
        motion = halves.made_to_agree(poses, found.is_keyed, self.curves, self.space, self.record)
        old_stretches = sources.find(motion, self.curves, self.record)
        motion = styles.still_following_timing(motion, old_stretches, self.record)
        return joiner.join(motion, old_stretches)

    def _write_and_check(self, motion: Motion, ownerships: list[Ownership]) -> list[tuple[float, float]]:
        """Write the motion, and return the frames of each arc that got new keys.

        If a key of the user's then plays otherwise, raise `KeysWouldChangeError`. The caller takes the edits back.
        """
        old_digest = self.curves.digest()
        users_keys = UsersKeys.of(self.curves, self.space, ownerships)
        refitted_ranges = self.writer().write(motion, after_edit=True)
        try:
            users_keys.check(self.curves, motion)
        except KeysWouldChangeError:
            lookup.note_refusal(old_digest)  # so that the panel offers new arcs for these keys, and not another refit
            raise
        return refitted_ranges

    def _tell_of_moving_along(self, joined: Joined, warns_of_doubts: bool) -> None:
        """Whoever drags an angle expects the later poses to follow. Whoever keys one pose may not, and is warned."""
        last_frame = joined.motion.frames[max(joined.moved_along)]
        edited = {index - 1 for index in joined.moved_along} - joined.moved_along  # the pose before each run
        if warns_of_doubts and any(joined.motion.poses[index].has_new_values for index in edited):
            self.edits.warn(self.item, MOVED_ALONG.format(last_frame))
        else:
            self.edits.remark(self.item, MOVED_ALONG.format(last_frame))

    def _warn(self, text: str | None) -> None:
        if text:
            self.edits.warn(self.item, text)

    def _adopt(self, ownerships: list[Ownership]) -> bool:
        """Make arcs of keys that the record does not know, as after a paste. Return whether any were adopted."""
        unknown = adopting.unknown_frames(self.curves, ownerships)
        if not len(unknown):  # a pasted arc that is short has no generated keys to show for it
            may_be_pasted = adopting.may_have_short_arcs(self.curves, self.record, ownerships)
            return may_be_pasted and self._adopt_as_they_play(ownerships)
        # Pasting with Mix leaves our inner keys among the pasted ones, so the second try is without them.
        return self._adopt_as_they_play(ownerships) or self._adopt_as_they_play(ownerships, clearing=unknown)

    def _adopt_as_they_play(self, ownerships: list[Ownership], clearing: Frames | None = None) -> bool:
        """Write the arcs that the curves play, and return True. Failing that, change nothing and return False.

        `clearing` has frames of pasted keys. Our inner keys are first removed from the stretches that those lie in.
        """
        users_keys = UsersKeys.of(self.curves, self.space, ownerships)
        with suppress(KeysWouldChangeError), self.attempt():
            if clearing is not None:
                self._remove_left_over_keys(ownerships, clearing)
            motion = adopting.read(self.curves, self.space, self.record)
            if motion is None:
                raise KeysWouldChangeError  # so that the attempt puts back any keys that were removed
            self._write_afresh(motion)
            users_keys.check(self.curves, motion)
            return True
        return False

    def _remove_left_over_keys(self, ownerships: list[Ownership], unknown_frames: Frames) -> None:
        """Remove our inner keys from each stretch that has a pasted key on one of these frames."""
        for channel in self.record.written_curves if self.record else ():
            is_left_over = adopting.left_over_keys(self.curves, channel, ownerships[channel], unknown_frames)
            if is_left_over.any():
                kept = self.curves.keys[channel][~is_left_over]
                keys.set_exactly(self.edits.curve(self.item, channel, self.curves.clip), kept)
                self.curves.read_again(channel)

    def _write_afresh(self, motion: Motion) -> None:
        """Write arcs that owe nothing to the record, so that they play as the curves do now."""
        if motion.angle_channel != PIVOT_ANGLE:  # so any Pivot Angle that the target has is left over from other arcs
            self.edits.remove_angle_curve(self.item, self.curves.clip)
            self.curves.read_again(PIVOT_ANGLE)
        writer = Writer(self.curves, self.space, self.entry.without_record(), self.edits, self.dependencies)
        writer.write(motion, keep_shape=True)

    def _mark_retyped_inner_keys(self) -> None:
        """Make inner keys Generated again, if the user has given all keys another type, such as Breakdown."""
        for channel in self.record.written_curves:
            found = self.curves.keys[channel]
            is_inner = ownership.retyped_inner_keys(found, channel, self.record)
            if is_inner.any():
                found["type"][is_inner] = keys.GENERATED
                keys.set_exactly(self.edits.curve(self.item, channel, self.curves.clip), found)

    def _remove_covered_keys(self) -> None:
        """Leave one key on each frame. Mirror, unlike a move, puts a key on another without removing that one."""
        for channel in (*self.record.written_curves, self.record.motion.angle_channel):
            found = self.curves.keys[channel]
            is_covered = pose_keys.are_covered(found)
            written = self.record.written_curves.get(channel)
            is_inner = np.isin(keys.values_of(found), written.heights if written else ())
            is_inner &= found["type"] == keys.GENERATED
            for frame in keys.frames_of(found[is_covered & ~is_inner]):
                self._warn(f"two of its poses were on frame {frame:g}, and the one that was moved there has been kept")
            if is_covered.any():
                keys.set_and_place_handles(self.edits.curve(self.item, channel, self.curves.clip), found[~is_covered])
                self.curves.read_again(channel)


def _usable_record(entry: Entry, curves: TargetCurves) -> ArcRecord | None:
    """Return the record, unless the rotation mode has changed, or a curve that it describes was deleted whole."""
    recorded = entry.record
    if recorded is None or recorded.rotation_mode != curves.item.rotation_mode:
        return None
    needed = list(recorded.written_curves)
    if recorded.had_angle_curve:
        needed.append(recorded.motion.angle_channel)
    return recorded if all(len(curves.keys[channel]) for channel in needed) else None
