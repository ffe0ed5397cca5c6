"""Carries the rounding error of a location into its next turn, so that many small turns do not drift.

10 km out, a 32-bit location moves in steps of 1 mm, and 3,600 turns of 1° would end up to 7 cm from the start.
What is remembered is under half such a step, and is looked up by the location itself, so a stale entry is harmless.
"""

import numpy as np

from ..core.arrays import Points, Vectors

_FAR = 32.0  # nearer to the origin than this, the drift of thousands of turns stays below 1e-3
_CAPACITY = 100_000  # locations, which bounds the memory at about 20 MB

# Vectors are stored as their bytes. Thousands of tuples take several times as long to make and to look up, and they
# set off Python's garbage collector, which then walks everything that Blender's scripts hold.
_PACKED_VECTOR = np.dtype((np.void, 3 * np.dtype(float).itemsize))
_NO_ERROR = bytes(_PACKED_VECTOR.itemsize)

_error_by_location: dict[bytes, bytes] = {}


def without_drift(old: Points, new: Points) -> Points:
    """Return the locations to write in place of `new`, with what was lost in writing the `old` ones added back.

    What will be lost in writing these is remembered for their next turn.
    """
    is_far = abs(new) >= _FAR
    if not is_far.any():
        return new

    has_changed = new != old
    rows = np.flatnonzero(is_far.any(1) & has_changed.any(1))
    exact = new[rows] + _recall_errors(old[rows])
    rounded = np.where(has_changed[rows], exact.astype(np.float32), old[rows])  # a locked coordinate keeps its bits
    _remember_errors(rounded, exact - rounded)

    corrected = new.copy()
    corrected[rows] = rounded
    return corrected


def forget() -> None:
    """Drop every rounding error that is remembered."""
    _error_by_location.clear()


def _recall_errors(locations: Points) -> Vectors:
    """Return what was lost when each location was written, or zero for one that no turn wrote."""
    errors = [_error_by_location.get(location, _NO_ERROR) for location in _packed(locations)]
    return np.frombuffer(b"".join(errors), float).reshape(-1, 3)


def _remember_errors(locations: Points, errors: Vectors) -> None:
    """Keep what is lost in writing each location. When too many are kept, the earlier ones are all dropped."""
    if len(_error_by_location) > _CAPACITY:
        forget()
    _error_by_location.update(zip(_packed(locations), _packed(errors)))


def _packed(vectors: Vectors) -> list[bytes]:
    """Return the bytes of each vector, which are the same for vectors that are equal."""
    without_negative_zeros = np.ascontiguousarray(vectors + 0.0, float)
    return without_negative_zeros.view(_PACKED_VECTOR).ravel().tolist()
