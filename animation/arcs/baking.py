"""Arcs under a turn that is laid over them. Keys that two poses no longer give must not be marked as generated."""

import numpy as np

from ...core import arcs
from ...core.arcs import NO_ARC
from ...core.rotations import Array
from .. import keys
from ..edits import Edits, curve_of
from ..tracks import Track
from . import record
from .rebuilding import stamp
from .sheet import Sheet


def bake(sheet: Sheet, edits: Edits, first: float = -np.inf, last: float = np.inf) -> None:
    """Make pose keys of the inner keys of the arcs that a range touches, up to its end. They play as before."""
    if not sheet.live.record.name:
        return
    rows, frames = sheet.rows.copy(), sheet.frames
    start = int(np.searchsorted(frames, first + 0.01)) - 1
    if start >= 0:
        if start > 0 and sheet.is_arc[start - 1]:
            sheet.hold_ease(start)
        rows["ease"][start], rows["arc"][start], rows["fitted"][start] = sheet.rows["ease"][start], NO_ARC, False
    touched = (np.arange(len(rows)) >= start) & (frames <= last + 0.01)
    rows["authored"][touched] = rows["written"][touched]
    for channel, found in enumerate(sheet.live.keys):
        generated = found["co"][found["type"] == keys.GENERATED, 0]
        if len(generated):
            before, after = sheet.beside(last)
            is_cut = (
                sheet.at(last) < 0
                and None not in (before, after)
                and ((before < generated) & (generated < after)).any()
            )
            new = (keys.cut_at(found, sheet.live.curves[channel].evaluate, last)[0] if is_cut else found).copy()
            within = (new["co"][:, 0] >= (frames[start] if start >= 0 else first)) & (new["co"][:, 0] <= last + 0.01)
            new["type"][within & (new["type"] == keys.GENERATED)] = keys.KEYFRAME
            edits.set_keys(sheet.item, channel, new)
    rows = rows[(frames <= first + 0.01) | (frames >= last - 0.01)]
    left = record.Record(rows, sheet.live.record.inner) if np.isfinite(last) else None
    record.save(edits, sheet.item, left, sheet.live.record)


def mark_again(old: Sheet, edits: Edits, track: Track, times: Array) -> None:
    """After `bake` and a turn of the whole motion: what is still an arc becomes one again, with its old easing."""
    item, rows = old.item, old.rows
    curves = [keys.read(curve_of(item, channel)) for channel in range(7)]
    keyed = np.concatenate([each["co"][:, 0] for each in curves])
    found = {}
    for pose in np.flatnonzero(old.is_arc).tolist():
        ends = old.frames[pose : pose + 2]
        # Between frames the old keys were allowed to stray from the arc.
        values = track.new[((times > ends[0]) & (times < ends[1]) & (times % 1 == 0)) | np.isin(times, ends)]
        if (
            np.isin(ends, keyed).all()
            and np.isin(ends, times).all()
            and arcs.exist(arc := _arc_through(old, pose, values))
        ):
            found[pose] = arc
    if not found:
        return
    for channel, each in enumerate(curves):
        frames = each["co"][:, 0]
        inner = np.isin(np.searchsorted(old.frames, frames) - 1, list(found)) & ~np.isin(frames, old.frames)
        if inner.any():
            each["type"][inner] = keys.GENERATED
            keys.put(edits.curve(item, channel), each)

    pose_now = track.pose.take([0])
    pose_now.values = track.new[:1]
    new = Sheet(item, pose_now, claim=True)
    for pose, arc in found.items():
        at, lead = new.at(old.frames[pose]), old.lead(pose)
        new.set_arc(at, arc)
        new.rows["fitted"][at] = np.ptp(new.rows["values"][at : at + 2], axis=0) > 0
        new.rows["fitted"][at] |= [(each["type"] == keys.GENERATED).any() for each in curves]
        for name in keys.STYLE:
            new.table[name][at] = old.table[name][pose, lead]
        for side, step in ((1, 0), (0, 1)):
            kind = new.rows["kinds"][at + step, :, side] = rows["kinds"][pose + step, lead, side]
            if keys.is_shaped(kind):
                old.hold_ease(pose + step)
            new.rows["ease"][at + step, side] = rows["ease"][pose + step, side]
    stamp(new, edits)


def _arc_through(old: Sheet, pose: int, values: Array) -> Array:
    """The old arc, carried along or as it was, if all these values lie on it."""
    space, arc = old.space, old.rows["arc"][pose]
    for hinge in (space.carried(arc, old.rows["values"][pose : pose + 2], values[[0, -1]]), arc):
        starts = np.broadcast_to(values[0], values.shape)
        if arcs.exist(space.joining(np.repeat(hinge, len(values)), starts, values, sliding=True)).all():
            return hinge
    return NO_ARC
