"""One change to a whole keyed motion: a turn, a move, or a new origin. Begin at `turning.py`."""

from .moving import move_keys, shift_origins
from .turning import opened, turn_animation, turn_keys

__all__ = ["move_keys", "opened", "shift_origins", "turn_animation", "turn_keys"]
