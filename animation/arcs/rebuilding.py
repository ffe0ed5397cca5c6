"""From a stripped `Sheet` back to curves that play its arcs. Only the arcs that have changed are fitted again."""

import numpy as np

from ...core import arcs
from ...core.arcs import NO_ARC
from ...core.errors import PivotError
from ...core.rotations import Array
from ...scene import actions
from ...scene.dependencies import Dependencies
from ...targets import obstacles as holding
from .. import keys, obstacles, tracks
from ..edits import Edits, curve_of
from . import record, timing
from .reading import digests, index_of
from .sheet import Sheet
from .tracing import Trace, Tracer

_SAME_EASE = 2e-5  # radians, in a handle. The angle moves by less than half of it


def rebuild(
    sheet: Sheet, edits: Edits, dependencies: Dependencies, lever: float = 1.0, spare: float | None = None
) -> str | None:
    """Returns a remark, if there is one. `PivotError` has the bare cause, and the caller takes the edits back.

    The pose at the frame `spare` keeps its numbers, and the handles of its fitted channels.
    """
    _settle_hinges(sheet)
    traces: dict[float, Trace] = {}
    if sheet.is_arc.any():
        traces, pairs = _trace(sheet, edits, dependencies, lever, spare)
        _key_missing_ends(sheet, edits, traces)
        _write(sheet, edits, traces, pairs, spare)
    stamp(sheet, edits)
    if _has_open_cycle(sheet):
        return "it no longer ends as it starts, so its repeats jump or leave the hinge. Make it whole turns again"
    return tracks.GIMBAL_LOCK if any(each.passes_gimbal_lock for each in traces.values()) else None


def stamp(sheet: Sheet, edits: Edits) -> None:
    """Record the curves as they now are. The sheet's table holds the pose keys as the user would have them."""
    rows, found, inner = sheet.rows, None, []
    if sheet.is_arc.any():
        curves = [keys.read(curve_of(sheet.item, channel)) for channel in range(7)]
        rows["authored"], rows["digest"] = record.stored(sheet.table), digests(sheet.frames, curves)
        for channel, each in enumerate(curves):
            poses = index_of(sheet.frames, each["co"][:, 0])
            rows["written"][poses[poses >= 0], channel] = record.stored(each[poses >= 0])
            inner.append(part := np.zeros((poses < 0).sum(), record.INNER))
            part["channel"], (part["frame"], part["value"]) = channel, each["co"][poses < 0].T
        found = record.Record(rows, np.concatenate(inner))
    record.save(edits, sheet.item, found, sheet.live.record)


def _has_open_cycle(sheet: Sheet) -> bool:
    rows = sheet.rows
    if not sheet.is_arc.any():
        return False
    apart = rows["fitted"].any(0)[:3] & (abs(rows["values"][-1] - rows["values"][0])[:3] > 1e-3)
    curves = filter(None, (curve_of(sheet.item, channel) for channel in np.flatnonzero(apart).tolist()))
    return any("REPEAT" in actions.cycle_of(curve).values() for curve in curves)


def _settle_hinges(sheet: Sheet) -> None:
    """An arc keeps its hinge if its poses still turn about that. If not, and it had inner keys, they give a new one."""
    rows = sheet.rows
    stale = np.flatnonzero(sheet.is_arc & (rows["shape"][:, 0] == 0))
    if len(stale):
        old, start, end = rows["arc"][stale], rows["values"][stale], rows["values"][stale + 1]
        rows["arc"][stale] = sheet.space.joining(old, start, end, sliding=True)
        for index in np.flatnonzero(~sheet.is_arc[stale]).tolist():
            is_firm = rows["fitted"][stale[index]].any()
            sheet.set_arc(
                stale[index], sheet.space.between(start[index], end[index], old[index]) if is_firm else NO_ARC
            )
    rows["fitted"][~sheet.is_arc] = False


def _trace(
    sheet: Sheet, edits: Edits, dependencies: Dependencies, lever: float, spare: float | None
) -> tuple[dict[float, Trace], Array]:
    """The arcs that need new keys, by their first frame; and the angle's keys for every arc."""
    item, rows, values = sheet.item, sheet.rows, sheet.rows["values"]
    holds = holding.read_holds([item], [sheet.space.mode], dependencies)
    held = None if holds is None else holds.channels[0] & ~(holds.as_euler[0] & (np.arange(7) >= 3))
    traces = {}
    with edits.borrowed(item, _scratch_channel(sheet)) as scratch:
        pairs = timing.angle_keys(sheet, scratch)
        shapes = timing.shapes(pairs)
        slack = _SAME_EASE + 2e-7 * abs(rows["arc"]["angle"].cumsum()[:-1])
        differs = np.append(abs(shapes - rows["shape"][:-1]).max(1) > slack, False)
        differs[[0, -2]] |= pairs["interpolation"][[0, -1], 0] > keys.BEZIER  # for the speed that it ends with
        due = sheet.is_arc & differs
        tracer = Tracer(sheet.space, scratch, held, lever)
        for pose in np.flatnonzero(due).tolist():
            is_spared = rows["frame"][pose + 1] == spare
            # The numbers of a pose that is wound up with the next one tell the angle between them.
            is_free = pose + 2 == len(rows) or (
                due[pose + 1] and np.isnan(sheet.space.told(rows["arc"][pose + 1], *values[pose + 1 : pose + 3]))
            )
            found = tracer.trace(
                rows["arc"][pose],
                values[pose],
                values[pose + 1],
                pairs[pose],
                bool(is_free) and not is_spared,
                is_spared,
            )
            values[pose + 1], rows["shape"][pose] = found.end, shapes[pose]
            rows["fitted"][pose] = np.isin(range(7), list(found.fitted))
            traces[rows["frame"][pose]] = found

    if fitted := sorted({channel for each in traces.values() for channel in each.fitted}):
        if held is not None and held[fitted].any():
            raise PivotError(holding.strained(item, [channel for channel in fitted if held[channel]], dependencies))
        moving = sorted({channel for each in traces.values() for channel in each.moving})
        if cause := obstacles.cause(item, moving, in_own_time=True):
            raise PivotError(cause)
    return traces, pairs[sheet.is_arc[:-1]]


def _scratch_channel(sheet: Sheet) -> int:
    """One whose curve treats its handles as the angle's would: the rotation that changes most, if it can be."""
    usable = [curve is not None and not actions.modifiers(curve, but="CYCLES") for curve in sheet.live.curves]
    if not any(usable):
        raise PivotError(obstacles.cause(sheet.item, range(7), in_own_time=True))
    return int(((np.ptp(sheet.rows["values"], axis=0) + 1e-9) * np.repeat((1e-6, 1), (3, 4)) * usable).argmax())


def _key_missing_ends(sheet: Sheet, edits: Edits, traces: dict[float, Trace]) -> None:
    """A channel needs keys at both ends of an arc if it moves there, or would without them.

    One that moves in any arc gets them too, so that each pose is whole wherever it is moved to.
    """
    rows, item, laid = sheet.rows, sheet.item, False
    starts = np.flatnonzero(sheet.is_arc)
    moves = rows["fitted"].any(0) | (abs(rows["values"][starts + 1] - rows["values"][starts]) > 2e-5).any(0)
    for stretch, channel in np.argwhere(~(rows["keyed"][starts] & rows["keyed"][starts + 1])).tolist():
        ends, curve = rows[starts[stretch] :][:2], curve_of(item, channel)
        (first, last), values = ends["frame"].tolist(), ends["values"][:, channel].tolist()
        trace = traces.get(first)
        strays = curve and any(abs(curve.evaluate(at) - values[0]) > 1e-6 for at in np.linspace(first, last, 5))
        is_needed = trace is not None and (strays or channel in trace.moving)
        if is_needed or (moves[channel] and not obstacles.cause(item, [channel], in_own_time=True)):
            sheet.lay(edits, channel, [first, last], values)
            laid = True
    if laid:
        sheet.reread()
        kept = index_of(sheet.frames, rows["frame"])
        for name in ("values", "shape"):
            sheet.rows[name][kept] = rows[name]


def _write(sheet: Sheet, edits: Edits, traces: dict[float, Trace], pairs: Array, spare: float | None) -> None:
    rows, starts = sheet.rows, np.flatnonzero(sheet.is_arc)
    renumbered = (rows["values"] - sheet.table["co"][..., 1]) * rows["keyed"]
    for name in keys.POINTS:
        sheet.table[name][..., 1] += renumbered
    is_kept = sheet.is_arc & ~np.isin(sheet.frames, list(traces))
    for channel in np.flatnonzero(rows["keyed"].any(0)).tolist():
        poses = sheet.table[:, channel].copy()
        is_straight = ~rows["fitted"][starts, channel] & rows["keyed"][[starts, starts + 1], channel].all(0)
        _follow_angle(poses, starts, pairs, is_straight, rows["ease"][..., 0] != 0)
        inner = [_keep_fitted(sheet, channel, poses, np.flatnonzero(is_kept & rows["fitted"][:, channel]))]
        for frame, trace in traces.items():
            if channel in trace.fitted:
                inner.append(_set_fitted(poses, sheet.at(frame), trace.fitted[channel], spare))
        _carry_on(sheet, channel, poses, traces)
        new = np.concatenate([poses[rows["keyed"][:, channel]], *inner])
        if new.tobytes() != keys.read(curve_of(sheet.item, channel)).tobytes():
            edits.set_keys(sheet.item, channel, new[np.argsort(new["co"][:, 0], kind="stable")])


def _follow_angle(poses: Array, starts: Array, pairs: Array, is_straight: Array, is_held: Array) -> None:
    """A channel that is a straight function of the angle needs only its easing. Keys that have it are left alone."""
    rises = poses["co"][starts + 1, 1].astype(float) - poses["co"][starts, 1]
    angles = pairs["co"][:, 1, 1]
    gains = np.where(angles == 0, 0, rises / np.where(angles == 0, 1, angles))
    moves = abs(rises) > 1e-6
    eased = ~is_straight | moves
    for name in keys.STYLE:
        poses[name][starts[eased]] = pairs[name][eased, 0]
    poses["amplitude"][starts[poses["interpolation"][starts] == keys.ELASTIC]] = 0  # the inner keys do the swinging
    for side, at in ((0, starts + 1), (1, starts)):
        handle, like = keys.HANDLES[side], pairs[:, 1 - side]
        wanted = np.c_[like[handle][:, 0], poses["co"][at, 1] + (like[handle][:, 1] - like["co"][:, 1]) * gains]
        apart = abs(poses[handle][at] - wanted) > np.maximum(5e-6, 4e-7 * abs(wanted))
        change = (
            is_straight
            & (poses["interpolation"][starts] == keys.BEZIER)
            & (apart[:, 1] | ((apart[:, 0] | is_held[at, side]) & moves))
        )
        poses[handle][at[change]], poses[keys.TYPES[side]][at[change]] = wanted[change], keys.FREE


def _keep_fitted(sheet: Sheet, channel: int, poses: Array, starts: Array) -> Array:
    """The inner keys of the arcs that have not changed."""
    for side, at in ((0, starts + 1), (1, starts)):
        poses[keys.HANDLES[side]][at] = sheet.rows["written"][keys.HANDLES[side]][at, channel]
        poses[keys.TYPES[side]][at] = keys.FREE
    inner = sheet.live.keys[channel][sheet.live.inner[channel]]
    return inner[np.isin(np.searchsorted(sheet.frames, inner["co"][:, 0]) - 1, starts)]


def _set_fitted(poses: Array, pose: int, fitted: Array, spare: float | None) -> Array:
    """Returns the inner keys."""
    poses["handle_right"][pose], poses["handle_right_type"][pose] = fitted["handle_right"][0], keys.FREE
    if fitted["co"][-1, 0] != spare or fitted["interpolation"][-2] == keys.BEZIER:
        poses["handle_left"][pose + 1], poses["handle_left_type"][pose + 1] = fitted["handle_left"][-1], keys.FREE
    inner = fitted[1:-1]
    inner["type"] = keys.GENERATED
    return inner


def _carry_on(sheet: Sheet, channel: int, poses: Array, traces: dict[float, Trace]) -> None:
    """Point the outermost handles so that Linear Extrapolation goes on at the speed that an arc ends with."""
    rows = sheet.rows
    for side, (pose, stretch) in enumerate(((0, 0), (-1, -2))):
        key, outer, facing = poses[pose], keys.HANDLES[side], keys.HANDLES[1 - side]
        trace, arc = traces.get(rows["frame"][stretch]), rows["arc"][stretch]
        if rows["fitted"][stretch, channel] and poses["interpolation"][-2 if side else 0] != keys.CONSTANT:
            rests = poses["interpolation"][stretch] == keys.BEZIER and not rows["shape"][stretch, 3 + 2 * side]
            slope = 0 if rests else keys.slopes(key[None])[1 - side, 0]  # a fit's own slope is never quite zero
        elif trace and channel in trace.moving and arcs.exist(arc) and poses["interpolation"][stretch] > keys.BEZIER:
            slope = trace.speeds[side] * np.diff(rows["values"][stretch:][:2, channel])[0] / (arc["angle"] or np.inf)
        else:
            continue
        if keys.is_shaped(key[keys.TYPES[1 - side]]) and (key[facing] == sheet.table[facing][pose, channel]).all():
            continue  # spared
        if side and rows["fitted"][stretch, channel]:
            key["interpolation"] = keys.BEZIER  # after a linear key, Blender would follow the last chord instead
        key[outer][1], key[keys.TYPES[side]] = key["co"][1] + slope * (key[outer][0] - key["co"][0]), keys.FREE
