"""Taking an earlier turn out, so that Animate Turn replaces it and does not add to it.

What is replaced is the turn, wherever it ends, with the hold that follows it. The next turn keeps its end pose.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....animation.clips import has_keys
from ....animation.keying import Keying
from ....core.errors import PivotError
from ....core.tolerances import EXACT
from ....core.turn import Turn
from ....scene.naming import Item
from ....targets.outcome import Outcome
from ..arc import Arc, Hinge
from ..channel_space import ChannelSpace
from ..motion import PLAIN, Motion
from ..refit.holds import with_holds
from ..refit.target_arcs import TargetArcs
from ..writing import cycles
from . import adding
from .splitting import with_pose_at

_STILL = EXACT / 10  # a channel that changes by less over the range does not move
_ADDED = "in these frames it turns about another hinge, or moves in other ways, so the turn was added to that motion"
_NO_REPEATS = "its earlier turn repeated, and the new one plays once. To repeat it, use Repeat or Make Cyclic"
_NEXT_TURN = "its next turn still ends where it did, so it may turn by another angle"


class _Span(NamedTuple):
    first: float
    last: float

    def overlaps(self, other: "_Span") -> bool:
        return self.first < other.last and self.last > other.first

    def joined(self, other: "_Span") -> "_Span":
        return _Span(min(self.first, other.first), max(self.last, other.last))

    def __str__(self) -> str:
        return f"turn from frame {self.first:g} to {self.last:g}"


class _OldTurn(NamedTuple):
    whole: _Span
    taken: _Span  # the part that is taken out. That is only its rest, if the new turn starts from a pose within it


class _Hold(NamedTuple):
    last: float  # the frame at which it ends
    has_moved_later_turns: bool


class Replacer:
    """Takes out the turns that one press of Animate Turn replaces. A Stagger starts some targets after the playhead."""

    def __init__(self, playhead: float, repeats: bool) -> None:
        self.playhead = playhead
        self.repeats = repeats  # the new turn does
        self.held_until: dict[Item, float] = {}  # the frame up to which each target that did turn now holds still
        self.moved_along: set[Item] = set()  # those whose later turns now set off from that hold, and must go on so
        self._kept: dict[Item, _Span] = {}  # of the other targets, the first turn about the hinge from the playhead on

    def take_out(self, keying: Keying, turn: Turn) -> dict[Item, str]:
        """Make each target hold still in place of its earlier turn. Return the cause for each that was refused.

        `turn` has its pivots where they are at the keying's first frame.
        """
        refused = {}
        rows = [row for row, item in enumerate(keying.items) if has_keys(item)]
        first_pose = keying.timeline.poses(keying.times[:1], keying.items) if rows else None
        for row in rows:
            item = keying.items[row]
            space = ChannelSpace.of(first_pose.take([row]))
            try:
                target = TargetArcs(item, space, keying.edits, keying.dependencies)
                self._take_out_of(target, space.arc_of(turn.at([row], space.pose)).hinge, keying)
            except PivotError as cause:
                keying.edits.undo(item)
                refused[item] = str(cause)
        keying.edits.commit()
        keying.forget_start()
        return refused

    def tell_of_kept_turns(self, outcome: Outcome) -> None:
        """Warn of the targets that have kept a turn while others lost theirs. A retime may have put it out of step."""
        if self.held_until:
            for item, span in self._kept.items():
                outcome.warn(item, f"its {span} has stayed, and was not replaced. Delete its keys if it is to go")

    def _take_out_of(self, target: TargetArcs, hinge: Hinge, keying: Keying) -> None:
        hold = _take_out(target, hinge, keying, self.playhead, self.repeats)
        if hold is not None:
            self.held_until[target.item] = hold.last
            if hold.has_moved_later_turns:
                self.moved_along.add(target.item)
            return
        if np.ptp(target.curves.played(keying.times, target.space), axis=0).max() >= _STILL:
            target.edits.remark(target.item, _ADDED)
        for start, end, arc in target.record.motion.arcs() if target.record else ():
            if start.frame >= self.playhead and arc.angle != 0 and _gives_way_to(hinge, arc):
                self._kept.setdefault(target.item, _Span(start.frame, end.frame))


def _take_out(target: TargetArcs, hinge: Hinge, keying: Keying, playhead: float, repeats: bool) -> _Hold | None:
    """Put a hold in place of the target's turn, and return it. None if it had no turn."""
    if target.record is None:
        return None
    target.ensure_angle_curve()
    before = target.read()
    new = _Span(*keying.times[[0, -1]].tolist())
    old = _old_turn(before, hinge, new, playhead)
    if old is None:
        return None
    if _is_whole_motion(before, old, hinge, target.space):  # so its repeats belong to it
        has_repeated = cycles.stop_cycling(target.curves, target.edits)
        if has_repeated and not repeats:
            target.edits.warn(target.item, _NO_REPEATS)

    motion = before
    for frame in new:
        motion = with_pose_at(motion, frame, target.curves, target.space)
    motion = with_holds(motion, target.curves, target.space)
    cleared = old.taken.joined(new)
    old_arc = _turn_within(motion, cleared, hinge, target.space)
    if old_arc is None:
        return None

    if old.taken.first != new.first:  # a turn that is keyed again from its own start stays in its row
        motion = motion.with_delay(old.taken.first, 0)
    motion, held_until = _held_instead(motion, old, new, old_arc.hinge)
    changes_course = not old_arc.hinge.direction_of_axis(hinge)
    back = adding.way_back(
        motion, motion.index_at(held_until), old_arc.backwards(), target, changes_course=changes_course
    )
    target.writer(keying.child_reach).write(back.motion, keep_shape=True, untouched_frame=back.untouched_frame)
    _tell(target, before, old, new, playhead, held_until if back.moved_until is None else back.moved_until)
    return _Hold(held_until, back.moved_until is not None)


def _gives_way_to(hinge: Hinge, old_arc: Arc) -> bool:
    """Return whether a new turn about the hinge replaces the arc. A tumble replaces one in any direction."""
    return old_arc.hinge.direction_along(hinge) != 0 or (old_arc.is_tumble and hinge.floor is not None)


def _old_turn(motion: Motion, hinge: Hinge, new: _Span, playhead: float) -> _OldTurn | None:
    """Return the turn about the hinge that was keyed from the same playhead, or else the first in the new frames."""
    for start, end, arc in motion.arcs():
        if start.frame - start.delay == playhead and arc.angle != 0 and _gives_way_to(hinge, arc):
            span = _Span(start.frame, end.frame)
            return _OldTurn(span, span)
    span = next((span for span in _turns(motion) if span.overlaps(new)), None)
    return None if span is None else _OldTurn(span, _Span(max(span.first, new.first), span.last))


def _is_whole_motion(motion: Motion, old: _OldTurn, hinge: Hinge, space: ChannelSpace) -> bool:
    """Return whether the target has no poses but the two of the turn that is taken out."""
    return motion.frames.tolist() == list(old.taken) and _turn_within(motion, old.taken, hinge, space) is not None


def _held_instead(motion: Motion, old: _OldTurn, new: _Span, hinge: Hinge) -> tuple[Motion, float]:
    """Return the motion that holds still through both turns and any hold after them, and the frame where that ends."""
    cleared = old.taken.joined(new)
    held_until = motion.poses[_end_of_hold(motion, motion.index_at(cleared.last))].frame
    start = motion.index_at(cleared.first)
    motion = adding.with_hold(motion, start, motion.index_at(held_until), hinge)

    # The old turn's poses go, but for one that ends another stretch or starts one.
    frames = motion.frames
    is_dropped = (frames >= cleared.first) & (frames <= cleared.last) & ~np.isin(frames, new)
    is_dropped[start] &= start == 0 or _end_of_hold(motion, start - 1) >= start
    is_dropped[:-1] &= frames[:-1] != held_until
    kept = motion.only(np.flatnonzero(~is_dropped).tolist())
    motion = replace(kept, stretches=[*kept.stretches[:-1], PLAIN], deleted_frames=frames[is_dropped].tolist())
    return motion, min(held_until, motion.poses[-1].frame)


def _tell(target: TargetArcs, before: Motion, old: _OldTurn, new: _Span, playhead: float, changed_until: float) -> None:
    """Say which turn has been replaced, and warn of all that the user may not have meant."""
    edits, item = target.edits, target.item
    start = before.poses[before.index_at(old.whole.first)]
    row_start = start.frame - start.delay
    if old.taken != old.whole:
        edits.warn(item, f"only the rest of its {old.whole} has been replaced. For all of it, start where that does")
    elif start.delay and row_start != playhead:
        edits.warn(item, f"its earlier {old.whole}, of the row that starts at frame {row_start:g}, has been replaced")
    elif old.whole.overlaps(new):
        edits.remark(item, f"its earlier {old.whole} has been replaced")
    else:  # the user may not be looking at those frames
        edits.warn(item, f"its earlier {old.whole} has been replaced, though that lay outside its new frames")

    for other in (span for span in _turns(before) if span != old.whole):
        if other.overlaps(old.taken.joined(new)):
            edits.warn(item, f"its {other} was in the way, and has been cut or taken out")
        if other.first >= changed_until:
            edits.remark(item, _NEXT_TURN)


def _turns(motion: Motion) -> list[_Span]:
    """Return the frames of each arc that is no hold."""
    return [_Span(start.frame, end.frame) for start, end, arc in motion.arcs() if arc.angle != 0]


def _end_of_hold(motion: Motion, index: int) -> int:
    """Return the index of the last pose up to which the target holds still from this one."""
    while (arc := motion.arc_after(index)) is not None and arc.angle == 0:
        index += 1
    return index


def _turn_within(motion: Motion, span: _Span, hinge: Hinge, space: ChannelSpace) -> Arc | None:
    """Return the sum of the arcs between two poses, or None unless the target does nothing but turn about the hinge."""
    first, last = map(motion.index_at, span)
    arcs = [motion.arc_after(index) for index in range(first, last)]
    if None in arcs:
        return None
    for index, arc in enumerate(arcs, first):
        start, end = motion.poses[index : index + 2]
        is_on_hinge = arc.angle == 0 or _gives_way_to(hinge, arc)
        if not (is_on_hinge and space.fits(arc, start.values, end.values)):
            return None
    own_hinge = max(arcs, key=lambda arc: abs(arc.angle)).hinge
    return Arc(own_hinge, sum(arc.angle * arc.hinge.direction_along(own_hinge) for arc in arcs))
