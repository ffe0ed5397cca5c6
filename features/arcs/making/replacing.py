"""Taking an earlier turn out, so that Animate Turn replaces it and does not add to it.

What is replaced is the turn, wherever it ends, with the hold that follows it. The next turn keeps its end pose.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....animation.clips import has_keys
from ....animation.keying import Keying
from ....core.errors import PivotError
from ....core.tolerances import EXACT
from ....core.turn import Turn
from ....scene.naming import Item
from ..arc import Arc, Hinge
from ..changing.glances import recorded_motion
from ..channel_space import ChannelSpace
from ..motion import PLAIN, Motion
from ..refit.holds import with_holds
from ..refit.target_arcs import TargetArcs
from ..writing import cycles
from . import adding
from .splitting import with_pose_at

Span = tuple[float, float]  # a first and a last frame

_ADDED = "it moves in other ways in these frames, so the turn was added to that motion"


class _KeyedTurn(NamedTuple):
    first: float
    last: float
    is_opening: bool  # its angle is positive about the hinge as that was given


def staggered_turns(targets: Sequence[Item], frame: float) -> dict[Item, Span]:
    """Return the turns that one press of Animate Turn has keyed from this frame, or none.

    They are alike in length and direction, start at even steps, and there is one for each target that has arcs.
    """
    turns = {item: _turns(motion) for item in targets if (motion := recorded_motion(item))}
    every_turn = sorted({turn for own in turns.values() for turn in own if turn.first >= frame})
    for leading in (turn for turn in every_turn if turn.first == frame):
        for step in sorted({turn.first - frame for turn in every_turn}):
            row = _row_from(leading, step, turns)
            if row:
                return row
    return {}


def _row_from(leading: _KeyedTurn, step: float, turns: Mapping[Item, list[_KeyedTurn]]) -> dict[Item, Span]:
    """Return a turn for each target, each a step later than the one before it, or none unless all have one."""
    row: dict[Item, Span] = {}
    for place in range(len(turns)):
        wanted = leading._replace(first=leading.first + place * step, last=leading.last + place * step)
        item = next((item for item, own in turns.items() if item not in row and wanted in own), None)
        if item is None:
            return {}
        row[item] = wanted.first, wanted.last
    return row


def take_out_turns(
    keying: Keying, turn: Turn, staggered: Mapping[Item, Span], playhead: float
) -> tuple[dict[Item, float], dict[Item, str]]:
    """Make each target hold still in place of its turn in the range, or its `staggered` one, about this hinge.

    `turn` has its pivots where they are at the first frame, which a Stagger puts after the `playhead`. Return the
    frame up to which each target that did turn now holds still, and the cause for each that was refused.
    """
    held_until = {}
    refused = {}
    rows = [row for row, item in enumerate(keying.items) if has_keys(item)]
    first_pose = keying.timeline.poses(keying.times[:1], keying.items) if rows else None
    for row in rows:
        item = keying.items[row]
        space = ChannelSpace.of(first_pose.take([row]))
        try:
            target = TargetArcs(item, space, keying.edits, keying.dependencies)
            arc = space.arc_of(turn.at([row], space.pose))
            old_turn = staggered.get(item) or _like_turn_under_way(item, arc, playhead, keying.first)
            frame = _take_out(target, arc.hinge, keying, old_turn)
            if frame is not None:
                held_until[item] = frame
        except PivotError as cause:
            keying.edits.undo(item)
            refused[item] = str(cause)
    keying.edits.commit()
    return held_until, refused


def _like_turn_under_way(item: Item, arc: Arc, playhead: float, first: float) -> Span | None:
    """Return the item's turn that goes the way of `arc`, starts from the playhead on, and is not over at `first`."""
    motion = recorded_motion(item) if playhead < first else None
    for start, end, old in motion.arcs() if motion else ():
        goes_same_way = old.angle * old.hinge.direction_along(arc.hinge) * arc.angle > 0
        if goes_same_way and playhead <= start.frame < first < end.frame:
            return start.frame, end.frame
    return None


def _take_out(target: TargetArcs, hinge: Hinge, keying: Keying, staggered: Span | None) -> float | None:
    """Put a hold in place of the target's turn, and return the frame at which that ends. None if it had no turn."""
    first, last = keying.times[[0, -1]].tolist()
    is_still = np.ptp(target.curves.played(keying.times, target.space), axis=0).max() < EXACT / 10
    if is_still and staggered is None:
        return None
    target.ensure_angle_curve()
    motion = target.read()
    old_turns = [(turn.first, turn.last) for turn in _turns(motion)]
    in_range = [span for span in old_turns if span[0] < last and span[1] > first]
    replaced = staggered or next(iter(in_range), (first, last))
    is_cut = staggered is None and replaced[0] < first  # the new turn starts from a pose within it
    old_first, old_last = first if is_cut else replaced[0], replaced[1]
    is_only_turn = len(motion.poses) == 2 and old_turns == [(first, old_last)]  # its repeats then belong to it
    if is_only_turn and _turn_between(motion, 0, 1, hinge, target.space):
        cycles.stop_cycling(target.curves, target.edits)

    for frame in (first, last):
        motion = with_pose_at(motion, frame, target.curves, target.space)
    motion = with_holds(motion, target.curves, target.space)
    start, end = motion.index_at(min(first, old_first)), motion.index_at(max(last, old_last))
    old_turn = _turn_between(motion, start, end, hinge, target.space)
    if old_turn is None or not (staggered or in_range):
        if not is_still:
            target.edits.remark(target.item, _ADDED)
        return None

    held_until = motion.poses[_end_of_hold(motion, end)].frame
    motion = _without_old_poses(motion, (first, last), old_last, held_until)
    held_until = min(held_until, motion.poses[-1].frame)

    motion = adding.with_hold(motion, start, motion.index_at(held_until), old_turn.hinge)
    back = adding.way_back(motion, motion.index_at(held_until), old_turn.backwards(), target)
    target.writer(keying.child_reach).write(back.motion, keep_shape=True, untouched_frame=back.untouched_frame)
    if any(start >= held_until for start, _ in old_turns):
        target.edits.remark(target.item, "its next turn still ends where it did, so it may turn by another angle")
    _tell(target, replaced, (first, last), old_turns, is_cut)
    return held_until


def _tell(target: TargetArcs, replaced: Span, new: Span, old_turns: Sequence[Span], is_cut: bool) -> None:
    """Say which turn has been replaced, and warn of all that the user may not have meant."""
    edits, item = target.edits, target.item
    turn = f"turn from frame {replaced[0]:g} to {replaced[1]:g}"
    first, last = new[0] if is_cut else min(new[0], replaced[0]), max(new[1], replaced[1])
    if is_cut:
        edits.warn(item, f"only the rest of its {turn} has been replaced. For all of it, start where that does")
    elif replaced[1] <= new[0] or replaced[0] >= new[1]:  # it may only have looked like a part of the same row
        edits.warn(item, f"its earlier {turn} has been replaced")
    else:
        edits.remark(item, f"its earlier {turn} has been replaced")

    for start, end in old_turns:
        if (start, end) != replaced and start < last and end > first:
            edits.warn(item, f"its turn from frame {start:g} to {end:g} was in the way, and has been cut or taken out")


def _without_old_poses(motion: Motion, new: Span, old_last: float, held_until: float) -> Motion:
    """Return the motion with no poses within the new range, nor after it up to the end of the old turn.

    That end stays if the next stretch starts from it.
    """
    first, last = new
    frames = motion.frames
    is_dropped = (frames > first) & (frames <= max(last, old_last)) & (frames != last)
    is_dropped &= (frames != held_until) | (frames == frames[-1])
    kept = motion.only(np.flatnonzero(~is_dropped).tolist())
    return replace(kept, stretches=[*kept.stretches[:-1], PLAIN], deleted_frames=frames[is_dropped].tolist())


def _turns(motion: Motion) -> list[_KeyedTurn]:
    """Return each arc that is no hold."""
    return [
        _KeyedTurn(start.frame, end.frame, arc.angle * arc.hinge.direction_along(arc.hinge.as_given()) > 0)
        for start, end, arc in motion.arcs()
        if arc.angle != 0
    ]


def _end_of_hold(motion: Motion, index: int) -> int:
    """Return the index of the last pose up to which the target holds still from this one."""
    while (arc := motion.arc_after(index)) is not None and arc.angle == 0:
        index += 1
    return index


def _turn_between(motion: Motion, first: int, last: int, hinge: Hinge, space: ChannelSpace) -> Arc | None:
    """Return the sum of the arcs between two poses, or None unless the target does nothing but turn about the hinge."""
    arcs = [motion.arc_after(index) for index in range(first, last)]
    if None in arcs:
        return None
    for index, arc in enumerate(arcs, first):
        start, end = motion.poses[index : index + 2]
        is_on_hinge = arc.angle == 0 or arc.hinge.direction_along(hinge) != 0
        if not (is_on_hinge and space.fits(arc, start.values, end.values)):
            return None
    own_hinge = max(arcs, key=lambda arc: abs(arc.angle)).hinge
    return Arc(own_hinge, sum(arc.angle * arc.hinge.direction_along(own_hinge) for arc in arcs))
