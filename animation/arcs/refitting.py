"""One refit, from start to end: read the poses, join them with arcs, and write the keys that play those."""

from ...core.arcs import ChannelSpace
from ...core.errors import PivotError
from ...scene.dependencies import Dependencies
from ...scene.naming import Item
from .. import keys
from ..edits import Clip, Edits
from . import doubts, limits, loading, ownership, reading
from .curves import TargetCurves
from .joining import Joiner, NewPose
from .loading import Entry
from .motion import Motion
from .record import Record
from .writing import Writer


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
        self.entry = loading.find(self.curves, edits.records(loading.SHELF))
        self.record = _usable_record(self.entry, self.curves)

    def refit(self, new_pose: NewPose | None = None, after_many_edits: bool = False) -> bool:
        """Make the keys play the arcs that the poses now imply. Return False if there are no arcs, nor were any.

        `after_many_edits` asks for a warning about poses that were keyed while the arcs were out of date.
        """
        self.check_rotation_mode()
        self._mark_inner_keys_again()
        motion = self.read(new_pose)
        if self.record is None and not motion.has_arcs:
            self.writer().forget_record()
            return False
        may_doubt = after_many_edits and self.record is not None
        doubt = doubts.warning(motion, self.curves, self.space, self.record) if may_doubt else None
        if doubt:
            self.edits.warn(self.item, doubt)

        refitted = self.writer().write(motion)
        held_back = None if self.curves.clip else limits.warning(self.item, refitted, self.edits)
        if held_back:
            self.edits.warn(self.item, held_back)
        return True

    def read(self, new_pose: NewPose | None = None) -> Motion:
        """Return the poses as the user has them now, with the arcs between them. Nothing is written."""
        keyed_frame = new_pose.frame if new_pose is not None and new_pose.is_certain else None
        if self.record is None:
            motion = reading.read_plain(self.curves, self.space)
        else:
            motion = reading.read(self.curves, self.space, self.record, keyed_frame)
        Joiner(motion, self.curves, self.space, self.record).join(new_pose)
        return motion

    def is_turned_at(self, frame: float) -> bool:
        """Return whether only the angle has changed at the pose on this frame."""
        motion = self.read()
        index = motion.index_at(frame)
        return index is not None and motion.poses[index].is_turned

    def writer(self, child_reach: float = 1.0) -> Writer:
        entry = Entry(self.entry.found, self.record)
        return Writer(self.curves, self.space, entry, self.edits, self.dependencies, child_reach)

    def check_rotation_mode(self) -> None:
        """Keys mean something else in another rotation mode, or do not play at all."""
        recorded = self.entry.record
        if recorded is not None and recorded.rotation_mode != self.item.rotation_mode:
            mode = recorded.rotation_mode
            name = f"{mode} Euler" if len(mode) == len("XYZ") else mode.replace("_", " ").title()
            raise PivotError(
                f"its arcs were keyed in the rotation mode {name}. Set that again, or use Arc Between Keys"
            )

    def _mark_inner_keys_again(self) -> None:
        """Give inner keys their type back, if they lost it only by being selected along with the poses."""
        for channel in self.record.written if self.record else ():
            found = self.curves.keys[channel]
            is_inner = ownership.retyped_inner_keys(found, channel, self.record)
            if is_inner.any():
                found["type"][is_inner] = keys.GENERATED
                keys.put(self.edits.curve(self.item, channel, self.curves.clip), found)


def _usable_record(entry: Entry, curves: TargetCurves) -> Record | None:
    """Return the record, unless the rotation mode has changed, or a curve that it describes was deleted whole."""
    recorded = entry.record
    if recorded is None or recorded.rotation_mode != curves.item.rotation_mode:
        return None
    needed = list(recorded.written)
    if recorded.had_angle_curve:
        needed.append(recorded.motion.angle_channel)
    return recorded if all(len(curves.keys[channel]) for channel in needed) else None
