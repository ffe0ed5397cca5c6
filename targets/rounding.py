"""Carries the rounding error of a location into its next turn, so that many small turns do not drift.

10 km out, a 32-bit location moves in steps of 1 mm, and 3,600 turns of 1° would end up to 7 cm from the start.
What is remembered is under half such a step, and is looked up by the location itself, so a stale entry is harmless.
"""

import numpy as np

from ..core.rotations import Array

_FAR = 32.0  # nearer than this, the drift of thousands of turns stays below 1e-3
_CAPACITY = 100_000

_lost: dict[tuple[float, ...], list[float]] = {}


def carry(old: Array, new: Array) -> None:
    """Add to the locations in `new` what was lost when those in `old` were written, and remember the next loss."""
    if not (abs(new) >= _FAR).any():
        return
    rows = np.flatnonzero((abs(new).max(1) >= _FAR) & (new != old).any(1))
    lost = np.array([_lost.get(tuple(each), [0.0] * 3) for each in old[rows].tolist()]).reshape(-1, 3)
    exact = new[rows] + lost
    new[rows] = np.where(new[rows] == old[rows], old[rows], exact.astype(np.float32))
    if len(_lost) > _CAPACITY:
        forget()
    _lost.update(zip(map(tuple, new[rows].tolist()), (exact - new[rows]).tolist()))


def forget() -> None:
    _lost.clear()
