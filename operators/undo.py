"""Undo in Edit Mode, for changes that are not to the geometry."""

import bpy
from bpy.types import Context


def include_whole_file(context: Context) -> None:
    """Make the running operator's undo step hold the whole file, as it does outside Edit Mode.

    A step in Edit Mode holds only the geometry, so it would miss saved pivots and the scene's settings. But once a
    data-block has been added or removed, Blender stores the whole file along with the next step.
    """
    if context.mode.startswith("EDIT"):
        bpy.data.texts.remove(bpy.data.texts.new("Pivot Rotate Undo"))
