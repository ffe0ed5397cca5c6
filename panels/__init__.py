"""The panels and menus. They only draw, and never change the file."""

from . import animate, axis, copies, main, menus, pivot, roll

__all__ = ["CLASSES", "menus"]

CLASSES = (
    main.PIVOT_ROTATE_PT_main,
    animate.PIVOT_ROTATE_PT_animate,
    roll.PIVOT_ROTATE_PT_roll,
    copies.PIVOT_ROTATE_PT_copies,
    axis.PIVOT_ROTATE_PT_axis,
    pivot.PIVOT_ROTATE_MT_pivot,
    pivot.PIVOT_ROTATE_MT_find,
    menus.PIVOT_ROTATE_MT_transform,
)
