"""From the values of the properties to the arguments of the console functions.

A *place* is one of the three points that the properties can name: the pivot, and the start and end of Align. Each has
its own properties, such as `pivot_type` and `start_object`.
"""

from typing import Any, TypeAlias

import bpy
from bpy.types import Object, PoseBone, PropertyGroup

from ..core.errors import PivotError
from ..pivots import floor, riding, saved
from ..pivots.saved import Saved
from ..scene import selection
from ..scene.naming import Item, label
from . import object_names, picks
from .request import Request, choose, for_interface

Values: TypeAlias = dict[str, Any]  # by the name of the property

PLACES = ("pivot", "start", "end")
AXIS_NAMES = {"axis", "axis_vector", "space"}
SAVED_AXIS = {"axis": "Z", "space": "PIVOT"}  # a saved hinge is the Z axis of its pivot

# The properties that only operators have, with the values that stand for leaving them out.
OPERATORS_OWN: Values = {"to": None, "pivot_part": None, "pivot_part_bone": ""}

_WORKED_OUT = "shown_"  # starts the names of the panel's fields that store nothing themselves
_PLACE_LABELS = {"pivot": "the pivot", "start": "From", "end": "To"}
_PARTS_OF_TYPE = {"OBJECT": ["object", "bone"], "POINT": ["point"], "SAVED": ["name"]}

_MOST_SEARCHED = 8  # targets that are asked for a saved pivot, so that a huge selection does not slow the panel


class OwnPivotError(PivotError):
    """The only target is itself the pivot."""


def names(settings: PropertyGroup) -> list[str]:
    """Return the names of our own properties, without those that Blender gives every group."""
    identifiers = (prop.identifier for prop in settings.bl_rna.properties)
    return [name for name in identifiers if name not in {"rna_type", "name"} and not name.startswith(_WORKED_OUT)]


def of_scene(settings: PropertyGroup) -> Values:
    """Return the scene's settings as they are stored."""
    return OPERATORS_OWN | {name: getattr(settings, name) for name in names(settings)}


def as_shown(settings: PropertyGroup) -> Values:
    """Return the scene's settings as the panel shows them, and as its buttons use them.

    A picked pivot is where its part has it now, or has given way to a hinge of the new selection.
    """
    values = of_scene(settings)
    part = picks.part_of(values)
    if part is None:
        return with_stand_in(values)
    hinge = picks.hinge_in_its_place(values, part, active_target())
    if hinge is None:
        return picks.on_part(values, part)
    axis = SAVED_AXIS if picks.has_picked_axis(values) else {}
    return values | {"pivot_type": "SAVED", "pivot_name": hinge} | axis


def with_stand_in(stored: Values) -> Values:
    """Return the settings for a selection that may lack the chosen saved pivot.

    Its own first one then stands in, or else the cursor. Nothing is stored, so the choice is back as soon as something
    that has it is selected.
    """
    values = dict(stored)
    target = _target_without_saved_pivot(values)
    if target is None:
        return values

    own_names = list(saved.readable(target))
    if own_names:
        values["pivot_name"] = own_names[0]
    else:
        values["pivot_type"] = "CURSOR"

    if values["on_saved_axis"] and _is_pivot_z(values) and not has_saved_axis(values):
        values["axis"] = values["axis_before_saved"]
        values["space"] = values["space_before_saved"]
    return values


def place_names(values: Values, place: str) -> list[str]:
    """Return the properties that matter for the pivot, the start or the end."""
    place_type = values[f"{place}_type"]
    parts = ["type", *_PARTS_OF_TYPE.get(place_type, [])]
    if place_type == "OBJECT":
        obj = object_of(values, place)
        if obj is not None and obj.type != "ARMATURE":
            parts.remove("bone")
    return [f"{place}_{part}" for part in parts]


def axis_names(values: Values) -> list[str]:
    """Return the properties that matter for the axis."""
    if values["axis"] == "CUSTOM":
        return ["axis", "axis_vector", "space"]
    return ["axis", "space"]


def uses_axis(values: Values) -> bool:
    """Return whether the rotation is one about the chosen axis."""
    return values["source"] == "ANGLE" or (values["source"] == "ALIGN" and values["use_hinge"])


def source_names(values: Values) -> list[str]:
    """Return the properties that matter for the rotation, beside `source` itself."""
    if values["source"] == "ANGLE" and values["to"] is not None:
        return ["to"]
    axis = axis_names(values) if uses_axis(values) else []
    if values["source"] == "ALIGN":
        return [*place_names(values, "start"), *place_names(values, "end"), "use_hinge", *axis]
    if values["source"] == "ANGLE":
        return [*axis, "angle"]
    return []


def object_of(values: Values, place: str) -> Object | None:
    """Return the object that is chosen for a place, whether by the scene's pointer or by an operator's name."""
    chosen = values[f"{place}_object"]
    return object_names.find(chosen) if isinstance(chosen, str) else chosen


def has_saved_axis(values: Values) -> bool:
    """Return whether the pivot is a saved one that has an axis."""
    return values["pivot_type"] == "SAVED" and riding.has_axis(active_target(), values["pivot_name"])


def is_on_saved_axis(values: Values) -> bool:
    """Return whether the chosen axis is that of a saved pivot."""
    return _is_pivot_z(values) and has_saved_axis(values)


def active_target() -> Item | None:
    """Return the object or bone whose saved pivots the panel offers: the active one, or else the first selected."""
    active = selection.active()
    if active is not None and selection.is_selected(active):
        return active
    return next(selection.selected(), active)


def implied(given: Values, scene: Values) -> Values:
    """Return the scene's values, with those that a caller gave, and with whatever makes the given ones count."""
    values = scene | _implied_places(given)

    gives_axis = not AXIS_NAMES.isdisjoint(given)
    gives_pivot = "pivot_name" in given or "pivot_type" in given
    if gives_pivot and not gives_axis and has_saved_axis(values | given):
        values.update(SAVED_AXIS, use_hinge=True)
    if "axis_vector" in given:
        values["axis"] = "CUSTOM"
    if gives_axis:
        values["use_hinge"] = True

    gives_alignment = any(name.startswith(("start_", "end_", "use_hinge")) for name in given)
    if "pivot_point" in given:  # a point that is given is on no part, unless that is given too
        values.update(pivot_part=None, pivot_part_bone="")
    if "angle" in given or "to" in given:
        values["source"] = "ANGLE"
    elif gives_alignment:
        values["source"] = "ALIGN"
    elif gives_axis and scene["source"] == "OBJECT":
        values["source"] = "ANGLE"
    return values | given


def request(values: Values, most: int | None = None, use_tool_options: bool = False) -> Request:
    """Return the request that these values make for the selection, which is cut to about `most` targets."""
    if values["pivot_type"] == floor.NAME and values["source"] == "ALIGN":
        raise PivotError("Floor goes from edge to edge, so it cannot align. Set Rotation to Angle")
    keywords = arguments(values)
    _check_not_own_pivot(keywords["pivot"])
    about = for_interface(keywords["pivot"], keywords["keep_orientation"], most, values["pivot_type"] == floor.NAME)
    axis = keywords.get("axis")
    space = keywords.get("space", "GLOBAL")
    if values["source"] == "ANGLE" and values["to"] is not None:
        asked = about.to_angle(values["to"], strict=False)
    elif "aim" in keywords:
        start, end = keywords["aim"]
        asked = about.aligning(start, end, axis, space, keywords.get("use_saved_axis", True))
    else:
        asked = about.by_rotation_or_angle(None, keywords.get("angle"), axis, space)
    return asked.with_tool_options() if use_tool_options else asked


def pivot_request(values: Values, with_axis: bool) -> Request:
    """Return the request of a job that turns nothing, and needs only the pivot and perhaps the axis."""
    any_axis = {"axis": "Z", "space": "GLOBAL"}  # which cannot be refused
    return request(values | {"source": "ANGLE"} | ({} if with_axis else any_axis))


def on_its_part(asked: Request, values: Values) -> Request:
    """Return the request in which a pivot that was picked on a part goes along with that over time."""
    if values["pivot_type"] != "POINT" or not values["pivot_part"]:
        return asked
    part = _object_or_bone({"pivot_object": values["pivot_part"], "pivot_bone": values["pivot_part_bone"]}, "pivot")
    return asked.mounted_on(part, with_axis=values["axis"] == "CUSTOM" and values["space"] == "GLOBAL")


def saved_hinge(values: Values) -> Saved | None:
    """Return the active target's saved pivot that the values choose, if that is a hinge with an angle."""
    target = active_target()
    if values["pivot_type"] != "SAVED" or target is None or bpy.context.mode in selection.EDIT_MODES:
        return None
    pivot = saved.readable(target).get(values["pivot_name"])
    return pivot if pivot is not None and pivot.zero is not None else None


def arguments(values: Values) -> Values:
    """Return the keyword arguments that say the same as these values."""
    keywords = {"pivot": _place(values, "pivot"), "keep_orientation": values["keep_orientation"]}
    if uses_axis(values):
        keywords["axis"] = tuple(values["axis_vector"]) if values["axis"] == "CUSTOM" else values["axis"]
        keywords["space"] = values["space"]
    if values["source"] == "ANGLE":
        keywords["angle"] = values["angle"]
    if values["source"] == "ALIGN":
        keywords["aim"] = _place(values, "start"), _place(values, "end")
        if not values["use_hinge"] and has_saved_axis(values):
            keywords["use_saved_axis"] = False
    return keywords


def _is_pivot_z(values: Values) -> bool:
    return all(values[name] == value for name, value in SAVED_AXIS.items())


def _target_without_saved_pivot(values: Values) -> Item | None:
    """Return the active target, if a saved pivot is chosen and none of the first few targets has it."""
    if values["pivot_type"] != "SAVED" or not values["pivot_name"]:
        return None
    try:
        targets, _ = choose(None, most=_MOST_SEARCHED)
        if any(values["pivot_name"] in saved.read(target) for target in targets):
            return None
    except PivotError:  # nothing is selected, or the pivots are damaged: the request will say which
        return None
    return active_target()


def _implied_places(given: Values) -> Values:
    """Return the type that each place must have for its given properties to count."""
    values = {}
    for place in PLACES:
        if f"{place}_object" in given:
            values[f"{place}_bone"] = ""  # the scene's bone belongs to the scene's object
        for place_type, parts in _PARTS_OF_TYPE.items():
            if any(f"{place}_{part}" in given for part in parts):
                values[f"{place}_type"] = place_type
    return values


def _check_not_own_pivot(pivot: object) -> None:
    if not isinstance(pivot, Item):
        return
    targets, is_editing = choose(None, most=1)
    if not is_editing and list(targets) == [pivot]:
        raise OwnPivotError(
            f"There is nothing to rotate but the pivot itself. To turn {label(pivot)} on the spot, set Pivot to Origin"
        )


def _place(values: Values, place: str) -> object:
    """Return the argument that stands for the pivot, the start or the end."""
    place_type = values[f"{place}_type"]
    if place_type == "CURSOR":
        return bpy.context.scene.cursor
    if place_type == "POINT":
        return tuple(values[f"{place}_point"])
    if place_type == "OBJECT":
        return _object_or_bone(values, place)
    if place_type in (*saved.BUILT_IN, floor.NAME):
        return place_type
    if not values["pivot_name"]:
        raise PivotError("No saved pivot is chosen. Choose one, or save one first")
    return values["pivot_name"]


def _object_or_bone(values: Values, place: str) -> Object | PoseBone:
    chosen = values[f"{place}_object"]
    if not chosen:
        way_out = "Pick one, or add an empty" if place == "pivot" else "Pick one"
        raise PivotError(f"No object is chosen for {_PLACE_LABELS[place]}. {way_out}")

    obj = object_of(values, place)
    if obj is None:
        raise PivotError(f'"{chosen}", chosen for {_PLACE_LABELS[place]}, is not in this file. Pick another')
    if _was_deleted(obj):
        raise PivotError(f"{label(obj)}, chosen for {_PLACE_LABELS[place]}, has been deleted. Pick another")

    bone = values[f"{place}_bone"]
    if not bone or obj.pose is None:
        return obj
    if bone not in obj.pose.bones:
        raise PivotError(f'{label(obj)} has no bone "{bone}". Pick another')
    return obj.pose.bones[bone]


def _was_deleted(obj: Object) -> bool:
    """Return whether only our settings hold on to it. Deleting an object just unlinks it while they point to it."""
    if obj.library is not None:
        return False
    every_settings = [scene.pivot_rotate for scene in bpy.data.scenes]  # type: ignore[attr-defined]
    pointers = [getattr(settings, f"{place}_object") for settings in every_settings for place in (*PLACES, "pick")]
    return obj.users <= pointers.count(obj)
