"""Thin: draw only, never write."""

from . import extras, main, menus, saved

__all__ = ["CLASSES", "menus"]

CLASSES = (
    main.PIVOT_ROTATE_PT_main,
    saved.PIVOT_ROTATE_MT_saved,
    saved.PIVOT_ROTATE_PT_saved,
    extras.PIVOT_ROTATE_PT_animate,
    extras.PIVOT_ROTATE_PT_copies,
    extras.PIVOT_ROTATE_PT_find,
)
