"""The functions that Blender calls for our properties.

Blender 4.2 never frees a property's callback, and its wheel crashes at exit if that keeps `bpy` alive. So this module
imports nothing of Blender's.
"""

from typing import Any


def pivot_type_changed(settings: Any, context: object) -> None:
    """Leave a saved hinge's axis along with its pivot, since the Pivot space would now mean other axes."""
    if settings.pivot_type != "SAVED":
        leave_saved_axis(settings)


def leave_saved_axis(settings: Any) -> None:
    """Put back the axis and space that choosing a saved hinge replaced, unless the user has changed them since."""
    if not settings.on_saved_axis:
        return
    settings.on_saved_axis = False
    if settings.space == "PIVOT":
        settings.space = settings.space_before_saved
        if settings.axis == "Z":
            settings.axis = settings.axis_before_saved


def search_objects(operator: object, context: Any, typed: str) -> list[str]:
    """Return the names that an operator's object field offers. A linked object's has its library in it."""
    return [obj.name_full for obj in context.blend_data.objects]
