"""Arcs from keys that are there already: Refit Arcs, and Arc Between Keys."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ...core import arcs
from ...core.errors import PivotError
from ...core.pose import Pose, error
from ...core.rotations import Array, times
from ...core.turn import compose
from ...scene import actions, evaluation
from ...scene.dependencies import Dependencies
from ...scene.naming import Item
from ...targets import obstacles
from ...targets.outcome import Outcome
from .. import keys
from ..edits import Edits, has_keys
from ..keying import Keying
from ..obstacles import cause as keying_cause
from .reading import Reading, distinct
from .rebuilding import rebuild
from .sheet import Sheet


def refit(targets: Sequence[Item], edits: Edits, strict: bool) -> Outcome:
    """Targets with no arcs are not counted. The scene must be evaluated."""
    keyed, dependencies = [item for item in targets if has_keys(item)], Dependencies()
    pose = evaluation.read(keyed) if keyed else None
    work = {}
    for row, item in enumerate(keyed):
        sheet = Sheet(item, pose.take([row]), claim=True)
        if sheet.live.record.name or _keeps_to_its_arcs(sheet):
            work[item] = partial(_refit, sheet, edits, dependencies)
    return _each(work, edits).checked(strict)


def between_keys(keying: Keying, strict: bool) -> Outcome:
    """Make an arc of each target's way from its pose at the first frame to its pose at the last."""
    first, *later = keying.order.levels
    # A target with no keys of its own just rides on the one that moves it.
    rows = [*first, *(row for level in later for row in level if actions.transform_curves(keying.items[row]))]
    pose = evaluation.read(keying.items)
    work = {keying.items[row]: partial(_join_and_check, keying, keying.items[row], pose.take([row])) for row in rows}
    return _each(work, keying.edits).checked(strict)


def keys_around(targets: Sequence[Item], frame: float) -> tuple[int, int]:
    """The poses on either side of `frame`. On a pose, the stretch that starts there, or else that ends there."""
    posed = distinct(np.concatenate([Reading(item).frames for item in targets]).round())
    for first, last in reversed(list(pairwise(posed.tolist()))):
        if first <= frame <= last:
            return int(first), int(last)
    raise PivotError("There are no keys on both sides of the current frame. Move it between two keys")


def _each(work: Mapping[Item, Callable[[], str | None]], edits: Edits) -> Outcome:
    blocked, remarks = {}, {}
    for item, do in work.items():
        try:
            if remark := do():
                remarks[item] = remark
        except PivotError as cause:
            blocked[item] = str(cause)
            edits.undo(item)
    return Outcome.of(list(work), blocked, remarks)


def _refit(sheet: Sheet, edits: Edits, dependencies: Dependencies) -> str | None:
    if cause := sheet.fixed_cause():
        raise PivotError(cause)
    sheet.extend_runs()
    sheet.strip(edits)
    sheet.reread()
    return rebuild(sheet, edits, dependencies)


def _keeps_to_its_arcs(sheet: Sheet) -> bool:
    """Whether generated keys with no record are arcs, pasted from elsewhere, rather than another tool's work."""
    frames = sheet.live.inner_frames()
    poses = np.searchsorted(sheet.frames, frames) - 1
    if not len(frames) or not sheet.is_arc[poses].all():
        return False
    arc, radius = sheet.rows["arc"][poses], sheet.space.radius
    return np.median(abs(radius(arc, sheet.played(frames)) / radius(arc, sheet.rows["values"][poses]) - 1)) < 1e-3


def _join_and_check(keying: Keying, item: Item, pose: Pose) -> str | None:
    if not keying.dependencies.overrulers(item):
        return _join(keying, item, pose)
    keying.edits.publish()
    old = keying.timeline.poses(keying.times, [item])
    remark = _join(keying, item, pose)
    keying.edits.publish()
    new = keying.timeline.poses(keying.times, [item])
    position = old.position + times(old.travel, new.values[:, :3] - old.values[:, :3])
    wanted = compose(old.frame @ new.rotation * new.scale[:, None], position)
    if not (error(new.world, wanted, abs(position).max(-1)) <= 1).all():
        raise PivotError(obstacles.overruled(item, keying.dependencies))
    return remark


def _join(keying: Keying, item: Item, pose: Pose) -> str | None:
    edits, posed = keying.edits, Reading(item).frames
    # Frames are given whole, and keys that were scaled in time lie between them.
    ends = [
        min(posed[abs(posed - end) <= 0.5], key=lambda at: abs(at - end), default=end) for end in keying.times[[0, -1]]
    ]
    sheet = Sheet(item, pose, ends)
    first, last = map(sheet.at, ends)
    frames, values = sheet.frames[first : last + 1].tolist(), sheet.rows["values"][first : last + 1]
    turns, on_arc = _turns(sheet, frames, values)
    if cause := sheet.fixed_cause() or keying_cause(item, np.flatnonzero(np.ptp(values, axis=0)).tolist()):
        raise PivotError(cause)

    sheet.strip(edits)
    for channel in np.flatnonzero([not keys.is_still(each) for each in sheet.live.keys]).tolist():
        for end in (first, last):
            if not sheet.rows["keyed"][end, channel] and sheet.frames[end] not in posed:
                sheet.lay(edits, channel, [sheet.frames[end]], [values[end - first, channel]])
    for channel in np.flatnonzero((on_arc != values).any(0)).tolist():
        sheet.lay(edits, channel, frames, on_arc[:, channel].tolist())
    sheet.reread()
    if not np.isin(ends, posed).all():  # the timing is in the handles where the curves were cut
        for side, name in enumerate(keys.TYPES):
            sheet.rows["kinds"][..., side] = np.where(
                sheet.is_arc[:, None], sheet.rows["kinds"][..., side], sheet.table[name]
            )
    for frame, arc in zip(frames, turns):
        sheet.set_arc(sheet.at(frame), arc)
    return rebuild(sheet, edits, keying.dependencies)


def _turns(sheet: Sheet, frames: list[float], values: Array) -> tuple[Array, Array]:
    """The arc of each stretch, and the poses. Those between the ends are brought on to the arc that joins them."""
    space, own = sheet.space, sheet.rows["arc"][sheet.at(frames[0]) :][: len(frames) - 1]
    whole = space.between(values[0], values[-1]) if len(frames) > 2 or not arcs.exist(own).all() else arcs.NO_ARC
    hinges = [
        whole if arcs.exist(whole) else arc if arcs.exist(arc) else space.between(start, end)
        for arc, start, end in zip(own, values, values[1:])
    ]
    if not any(map(arcs.exist, hinges)):
        raise PivotError("there is no rotation between its two poses, so they have no pivot. Use Animate")
    # The poses alone cannot tell 270° from -90°. The way that the keys turn can.
    turns = np.array([arcs.by(arc, sheet.swept(arc, *ends)) for arc, ends in zip(hinges, pairwise(frames))], arcs.ARC)
    turns["angle"] = space.angles(turns, values[:-1], values[1:])
    if not arcs.exist(whole) or space.fits(turns, values[:-1], values[1:], sliding=True).all():
        return turns, values
    angles = np.append(0, turns["angle"].cumsum())
    whole = arcs.by(whole, space.angles(arcs.by(whole, angles[-1]), values[0], values[-1]))
    inner = space.trace(whole, values[0], values[-1], angles)[1:-1]
    return turns, np.r_[values[:1], np.where(abs(inner - values[1:-1]) > 1e-6, inner, values[1:-1]), values[-1:]]
