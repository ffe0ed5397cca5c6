"""Taking an earlier turn out of a range of frames, so that Animate Turn replaces it and does not add to it."""

from dataclasses import replace

import numpy as np

from ....animation.clips import has_keys
from ....animation.keying import Keying
from ....core.errors import PivotError
from ....core.tolerances import EXACT
from ....core.turn import Turn
from ....scene.naming import Item
from ..arc import Arc, Hinge
from ..channel_space import ChannelSpace
from ..easing import EASINGS
from ..motion import Edit, Motion, Stretch
from ..refit.holds import with_holds
from ..refit.target_arcs import TargetArcs
from ..writing import cycles
from . import adding
from .splitting import with_pose_at

_ADDED = "it moves in other ways in these frames, so the turn was added to that motion"


def take_out_turns(keying: Keying, turn: Turn) -> tuple[set[Item], dict[Item, str]]:
    """Make each target hold still over the range, if all that it does there is to turn about this hinge.

    `turn` has its pivots where they are at the first frame. Return the targets that did turn, and the cause for each
    whose keys could not be changed.
    """
    replaced = set()
    refused = {}
    rows = [row for row, item in enumerate(keying.items) if has_keys(item)]
    first_pose = keying.timeline.poses(keying.times[:1], keying.items) if rows else None
    for row in rows:
        item = keying.items[row]
        space = ChannelSpace.of(first_pose.take([row]))
        try:
            target = TargetArcs(item, space, keying.edits, keying.dependencies)
            if _take_out(target, space.arc_of(turn.at([row], space.pose)).hinge, keying):
                replaced.add(item)
        except PivotError as cause:
            keying.edits.undo(item)
            refused[item] = str(cause)
    keying.edits.commit()
    return replaced, refused


def _take_out(target: TargetArcs, hinge: Hinge, keying: Keying) -> bool:
    """Put a hold in place of the target's turns in the range, and return whether it had any."""
    if np.ptp(target.curves.played(keying.times, target.space), axis=0).max() < EXACT / 10:
        return False
    target.ensure_angle_curve()
    motion = target.read()
    frames = keying.times[[0, -1]].tolist()
    for frame in frames:
        motion = with_pose_at(motion, frame, target.curves, target.space)
    motion = with_holds(motion, target.curves, target.space)
    first, last = map(motion.index_at, frames)

    old_turn = _turn_between(motion, first, last, hinge, target.space)
    if old_turn is None:
        target.edits.remark(target.item, _ADDED)
        return False
    is_only_turn = len(motion.poses) == 2  # its repeats then belong to it
    did_repeat = is_only_turn and cycles.stop_cycling(target.curves, target.edits)
    start = motion.poses[first]
    held = replace(motion.poses[last], values=start.values, edit=Edit.VALUES)
    hold = Stretch(Arc(old_turn.hinge, 0.0), EASINGS["LINEAR"].at_speed(0))
    motion = motion.spliced(slice(first, last + 1), [start, held], [hold, motion.stretches[last]])
    back = adding.way_back(motion, first + 1, old_turn.backwards(), target)
    target.writer(keying.child_reach).write(back.motion, keep_shape=True, untouched_frame=back.untouched_frame)
    what = "repeating turn" if did_repeat else "turn"
    target.edits.remark(target.item, f"its earlier {what} in frames {frames[0]:g} to {frames[1]:g} has been replaced")
    return True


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
