"""The angle over time: the one curve that an empty on the hinge would have, with the same pose keys."""

import numpy as np
from bpy.types import FCurve

from ...core import arcs
from ...core.rotations import Array
from .. import keys
from .sheet import Sheet


def angle_keys(sheet: Sheet, scratch: FCurve) -> Array:
    """Two keys for the stretch from each pose, rising from 0 by its arc's angle. Blender places the handles."""
    turns = _with_neighbours(sheet)
    sense = arcs.sense(turns[:-1], turns[1:])
    signs = np.cumprod(np.append(1, np.where(sense, sense, 1)))
    spans, rises = np.diff(sheet.frames), turns["angle"] * signs
    curve = keys.automatic(sheet.frames, np.append(0, rises.cumsum()))
    _copy_easing(sheet, curve, spans, rises, rests=np.r_[False, sense == 0, False])
    keys.settle(scratch, curve)
    curve = keys.read(scratch)

    pairs = np.stack([curve[:-1], curve[1:]], 1)
    heights = np.c_[np.zeros(len(turns)), turns["angle"]]
    for name in keys.HANDLES:
        pairs[name][..., 1] = heights + (pairs[name][..., 1] - pairs["co"][..., 1]) * signs[:, None]
    pairs["co"][..., 1] = heights
    return pairs


def shapes(pairs: Array) -> Array:
    """The span, the rise, and the two inner handles as steps from their keys."""
    start, end = pairs.T
    handles = np.c_[start["handle_right"] - start["co"], end["handle_left"] - end["co"]]
    return np.c_[end["co"] - start["co"], handles].astype(float)


def _with_neighbours(sheet: Sheet) -> Array:
    """The arcs, and the other stretches that turn about the hinge of the nearest one. A run passes through those."""
    turns, values = sheet.rows["arc"][:-1].copy(), sheet.rows["values"]
    known = np.flatnonzero(arcs.exist(turns))
    for side in (1, 0):
        if len(others := np.flatnonzero(~arcs.exist(turns))):
            nearest = known[(np.searchsorted(known, others) - side).clip(0, len(known) - 1)]
            turns[others] = sheet.space.joining(arcs.by(turns[nearest], 0), values[others], values[others + 1])
    return turns


def _copy_easing(sheet: Sheet, curve: Array, spans: Array, rises: Array, rests: Array) -> None:
    """Each stretch goes by its leading channel. The angle `rests` at the poses where the hinge changes."""
    rows, stretches = sheet.rows, np.arange(len(spans))
    changes = np.diff(rows["values"], axis=0)
    for side, poses in ((0, stretches + 1), (1, stretches)):
        lead = sheet.leads(poses)
        key, kind, handle = sheet.table[poses, lead], rows["kinds"][poses, lead, side], keys.HANDLES[side]
        change = changes[stretches, lead]
        step = (key[handle] - key["co"]) * np.c_[
            np.ones(len(spans)), rises / np.where(abs(change) > 1e-6, change, np.inf)
        ]
        ease = rows["ease"][poses, side].copy()
        ease[(ease[:, 0] == 0) & rests[poses] & np.isin(kind, (keys.AUTO, keys.AUTO_CLAMPED)), 0] = (2 * side - 1) / 3
        is_given = ease[:, 0] != 0
        step[is_given] = (ease * np.c_[spans, rises])[is_given]
        curve[handle][poses] = curve["co"][poses] + step
        curve[keys.TYPES[side]][poses] = np.where(is_given | keys.is_shaped(kind), keys.FREE, kind)
    for name in keys.STYLE:
        curve[name][:-1] = key[name]
