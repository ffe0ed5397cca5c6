"""Undo in Edit Mode, for changes that are not to the geometry.

An undo step in Edit Mode holds only the geometry, so it would miss a saved pivot. But once a data-block has been added
or removed, Blender stores the whole file along with the next step.
"""

import bpy
from bpy.types import Context, Operator


def store_file_before(operator: Operator, context: Context) -> None:
    """In Edit Mode, add a step that holds the file as it is, so that undoing the operator takes back nothing else."""
    if context.mode.startswith("EDIT"):
        store_file_after(context)
        bpy.ops.ed.undo_push(message=f"Before {operator.bl_label}")


def store_file_after(context: Context) -> None:
    """In Edit Mode, make the next undo step hold the whole file."""
    if context.mode.startswith("EDIT"):
        bpy.data.texts.remove(bpy.data.texts.new("Pivot Rotate Undo"))
