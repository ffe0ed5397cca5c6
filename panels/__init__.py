"""Thin: draw only, never write."""

from . import extras, main, menus

__all__ = ["CLASSES", "menus"]

CLASSES = (
    main.PIVOT_ROTATE_PT_main,
    extras.PIVOT_ROTATE_PT_find,
    extras.PIVOT_ROTATE_PT_copies,
    extras.PIVOT_ROTATE_PT_animate,
)
