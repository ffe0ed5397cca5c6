"""The functions that Blender calls for our properties.

Blender 4.2 never frees a property's callback, and its wheel crashes at exit if that keeps `bpy` alive. So this module
imports nothing of Blender's.
"""

from typing import Any


def pivot_type_changed(settings: Any, context: object) -> None:
    """Leave the Pivot space that choosing a saved hinge has set, since it would mean other axes for another pivot."""
    if settings.on_saved_axis and settings.pivot_type != "SAVED":
        settings.on_saved_axis = False
        if settings.space == "PIVOT":
            settings.space = "GLOBAL"
