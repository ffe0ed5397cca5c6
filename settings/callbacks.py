"""The functions that Blender calls for our properties.

Blender 4.2 never frees a property's callback, and its wheel crashes at exit if that keeps `bpy` alive. So this module
imports nothing of Blender's, and what it needs of ours only within a call.
"""

from typing import Any


def pivot_type_changed(settings: Any, context: object) -> None:
    """Leave a saved hinge's axis along with its pivot, since the Pivot space would now mean other axes."""
    settings.pick_gives_way = False  # a pick that the user comes back to is meant for this selection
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


def get_point(settings: Any) -> tuple[float, ...]:
    return _as_shown(settings)["pivot_point"][:]


def set_point(settings: Any, point: tuple[float, ...]) -> None:
    settings.axis_vector = get_direction(settings)
    settings.pivot_point = point
    settings.pick_object = None


def get_direction(settings: Any) -> tuple[float, ...]:
    return _as_shown(settings)["axis_vector"][:]


def set_direction(settings: Any, direction: tuple[float, ...]) -> None:
    settings.axis_vector = direction


def get_length(settings: Any) -> int:
    first, last = settings.frames
    return max(last - first, 1)


def set_length(settings: Any, length: int) -> None:
    settings.frames[1] = settings.frames[0] + length


def _as_shown(settings: Any) -> dict[str, Any]:
    from ..jobs import from_settings

    return from_settings.as_shown(settings)


def search_objects(operator: object, context: Any, typed: str) -> list[str]:
    """Return the names that an operator's object field offers. A linked object's has its library in it."""
    return [obj.name_full for obj in context.blend_data.objects]
