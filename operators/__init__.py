"""The operators. Each reads its properties, calls a job, and reports what came of it."""

from . import animate, clipboard, contact, copies, drag, jump, pick, pivot, roll, rotate, saved

CLASSES = (
    rotate.PIVOT_ROTATE_OT_rotate,
    rotate.PIVOT_ROTATE_OT_align,
    drag.PIVOT_ROTATE_OT_drag,
    jump.PIVOT_ROTATE_OT_jump_to_pose,
    copies.PIVOT_ROTATE_OT_rotate_copies,
    animate.PIVOT_ROTATE_OT_animate,
    animate.PIVOT_ROTATE_OT_arc_between_keys,
    animate.PIVOT_ROTATE_OT_refit_arcs,
    animate.PIVOT_ROTATE_OT_rotate_animation,
    roll.PIVOT_ROTATE_OT_roll,
    contact.PIVOT_ROTATE_OT_find_contact,
    pivot.PIVOT_ROTATE_OT_add_pivot,
    pivot.PIVOT_ROTATE_OT_pivot_from_selection,
    pick.PIVOT_ROTATE_OT_pick_pivot,
    pick.PIVOT_ROTATE_OT_move_pivot,
    pivot.PIVOT_ROTATE_OT_find_pivot,
    pivot.PIVOT_ROTATE_OT_choose_axis,
    saved.PIVOT_ROTATE_OT_save_pivot,
    saved.PIVOT_ROTATE_OT_remove_pivot,
    saved.PIVOT_ROTATE_OT_rename_pivot,
    saved.PIVOT_ROTATE_OT_choose_pivot,
    clipboard.PIVOT_ROTATE_OT_copy_matrix,
    clipboard.PIVOT_ROTATE_OT_copy_console_lines,
)
