"""What happens to the settings when the kind of pivot is changed.

Blender 4.2 never frees a property's callback, and its wheel crashes at exit if that keeps `bpy` alive. So this module
imports nothing of Blender's.
"""

from typing import Any


def leave_saved_axis(scene: Any, context: object) -> None:
    """The Pivot space that choosing a saved hinge has set would mean other axes for another pivot."""
    if scene.on_saved_axis and scene.pivot_type != "SAVED":
        scene.on_saved_axis = False
        if scene.space == "PIVOT":
            scene.space = "GLOBAL"
