"""Recognising the recorded poses among today's keys, and what the user has done to them since."""

from collections import defaultdict, deque
from itertools import pairwise

import numpy as np

from ...core.rotations import Array
from .. import keys


def match(frames: Array, values: Array, old: Array) -> Array:
    """For each pose, its row in the record, or -1 for a new one. It may have been moved, posed again, or both."""
    if len(frames) == len(old) and ((frames == old["frame"]).all() or (values == old["values"]).all()):
        return np.arange(len(old))
    found, free = np.full(len(frames), -1), set(range(len(old)))
    now = list(zip(frames.tolist(), map(tuple, values.tolist())))
    then = list(zip(old["frame"].tolist(), map(tuple, old["values"].tolist())))
    for part in (slice(2), slice(1, 2), slice(1)):
        pool: dict[tuple[object, ...], deque[int]] = defaultdict(deque)
        for row in sorted(free):
            pool[then[row][part]].append(row)
        for pose in np.flatnonzero(found < 0).tolist():
            if rows := pool.get(now[pose][part]):
                found[pose] = rows.popleft()
                free.remove(int(found[pose]))
    known = [(-1, -1), *((pose, row) for pose, row in enumerate(found.tolist()) if row >= 0), (len(found), len(old))]
    for (pose, row), (next_pose, next_row) in pairwise(known):
        if next_pose - pose == next_row - row and free.issuperset(range(row + 1, next_row)):
            found[pose + 1 : next_pose] = range(row + 1, next_row)
    return found


def restore(table: Array, rows: Array, known: Array, ours: Array, retimed: Array) -> None:
    """Give the pose keys in `table` back what was changed to make room for inner keys, and keep the user's edits.

    `rows` are the poses' records, and `known` the keys that have one. `ours` (pose, channel, side) marks the handles
    that face a fitted stretch. A `retimed` pose has moved, or its neighbour has.
    """
    written, authored, is_arc = rows["written"], rows["authored"], rows["arc"]["axis"].any(1)
    for name in keys.STYLE:
        edited = known & (table[name] != written[name])
        table[name] = np.where(known & ~edited, authored[name], table[name])
        _spread(table[name], edited & is_arc[:, None])
        rows["shape"][edited.any(1)] = 0

    in_place = (table["co"] == written["co"]).all(-1) & ~retimed[:, None]
    for side, (handle, name) in enumerate(zip(keys.HANDLES, keys.TYPES)):
        retyped = known & (table[name] != written[name])
        moved = in_place & (table[handle] != written[handle]).any(-1)
        dragged = known & moved & keys.is_shaped(table[name]) & ~ours[..., side]
        altered = (written[name] != authored[name]) | (written[handle] != authored[handle]).any(-1)
        back = known & altered & ~dragged
        table[handle][back] = (table["co"] + (authored[handle] - authored["co"]))[back]
        table[name] = np.where(back & ~retyped, authored[name], table[name])
        edited = retyped | dragged
        if retyped.any():
            _spread(table[name], retyped & ~keys.is_shaped(table[name]) & ours.any((1, 2))[:, None])
        rows["ease"][edited.any(1), side] = 0
        rows["kinds"][..., side] = np.where(
            known & ~retyped.any(1)[:, None] & ~edited, rows["kinds"][..., side], table[name]
        )


def _spread(column: Array, edited: Array) -> None:
    """An arc has one timing, so an edit on one channel holds for the whole pose."""
    poses = np.flatnonzero(edited.any(1))
    column[poses] = column[poses, edited[poses].argmax(1), None]
