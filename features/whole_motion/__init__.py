"""Rotate Animation: one turn of a whole keyed motion. Begin at `turning.py`."""

from .turning import turn_animation

__all__ = ["turn_animation"]
