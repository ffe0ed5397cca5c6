"""From the values of the properties to the arguments of the console functions."""

from typing import Any, TypeAlias

import bpy
from bpy.types import PropertyGroup

from ..core.errors import PivotError
from ..pivots import riding, saved
from ..scene import selection
from .request import Request, parse

Values: TypeAlias = dict[str, Any]  # by the name of the property

PLACES = ("pivot", "start", "end")


def names(settings: PropertyGroup) -> list[str]:
    """Return the names of our own properties, without those that Blender gives every group."""
    return [prop.identifier for prop in settings.bl_rna.properties if prop.is_runtime]


def of_scene(settings: PropertyGroup) -> Values:
    return {name: getattr(settings, name) for name in names(settings)}


def place_names(values: Values, prefix: str) -> list[str]:
    """The properties that matter for the pivot, the start or the end."""
    extra = {"OBJECT": ["object", "bone"], "POINT": ["point"], "SAVED": ["name"]}.get(values[f"{prefix}_type"], [])
    if "bone" in extra and (obj := values[f"{prefix}_object"]):
        obj = bpy.context.scene.objects.get(obj) if isinstance(obj, str) else obj
        if obj is not None and obj.type != "ARMATURE":
            extra.remove("bone")
    return [f"{prefix}_{part}" for part in ("type", *extra)]


def axis_names(values: Values) -> list[str]:
    return ["axis", "axis_vector", "space"] if values["axis"] == "CUSTOM" else ["axis", "space"]


def source_names(values: Values) -> list[str]:
    """The properties that matter for the rotation, beside `source` itself."""
    if values["source"] == "ALIGN":
        hinge = axis_names(values) if values["use_hinge"] else []
        return [*place_names(values, "start"), *place_names(values, "end"), "use_hinge", *hinge]
    return [*axis_names(values), "angle"] if values["source"] == "ANGLE" else []


def implied(given: Values, scene: Values) -> Values:
    """The scene's values, with those that a caller gave, and with whatever makes the given ones count."""
    values = dict(scene)
    for prefix in PLACES:
        if f"{prefix}_object" in given:
            values[f"{prefix}_bone"] = ""
        for part, kind in (("bone", "OBJECT"), ("object", "OBJECT"), ("point", "POINT"), ("name", "SAVED")):
            if f"{prefix}_{part}" in given:
                values[f"{prefix}_type"] = kind
    if given.keys() & {"pivot_name", "pivot_type"} and not given.keys() & {"axis", "axis_vector", "space"}:
        values.update(saved_axis({**values, **given}))
    if "axis_vector" in given:
        values["axis"] = "CUSTOM"
    if given.keys() & {"axis", "axis_vector", "space"}:
        values["use_hinge"] = True
        values["source"] = "ALIGN" if scene["source"] == "ALIGN" else "ANGLE"
    if any(name.startswith(("start_", "end_", "use_hinge")) for name in given):
        values["source"] = "ALIGN"
    if "angle" in given:
        values["source"] = "ANGLE"
    return {**values, **given}


def saved_axis(values: Values) -> Values:
    """What makes the turn one about the saved pivot's axis; nothing if there is no such axis."""
    target = selection.active() or next(selection.selected(), None)
    if values["pivot_type"] != "SAVED" or not riding.has_axis(target, values["pivot_name"]):
        return {}
    return {"axis": "Z", "space": "PIVOT", "use_hinge": True}


def request(values: Values, most: int | None = None, use_tool_options: bool = False) -> Request:
    asked = parse(most=most, by_hand=True, **arguments(values))
    return asked.with_tool_options() if use_tool_options else asked


def arguments(values: Values) -> Values:
    """For `request.parse`."""
    found = {"pivot": _place(values, "pivot"), "keep_orientation": values["keep_orientation"]}
    names = source_names(values)
    if "axis" in names:
        found["axis"] = tuple(values["axis_vector"]) if values["axis"] == "CUSTOM" else values["axis"]
        found["space"] = values["space"]
    if "angle" in names:
        found["angle"] = values["angle"]
    if values["source"] == "ALIGN":
        found["aim"] = _place(values, "start"), _place(values, "end")
        if not values["use_hinge"] and saved_axis(values):
            found["use_saved_axis"] = False
    return found


def _place(values: Values, prefix: str) -> object:
    scene, kind = bpy.context.scene, values[f"{prefix}_type"]
    if kind == "SAVED" and not values["pivot_name"]:
        raise PivotError("No saved pivot is chosen. Choose one, or save one first")
    if kind in {"SAVED", *saved.BUILT_IN}:
        return values["pivot_name"] if kind == "SAVED" else kind
    if kind != "OBJECT":
        return scene.cursor if kind == "CURSOR" else tuple(values[f"{prefix}_point"])

    what = {"pivot": "the pivot", "start": "From", "end": "To"}[prefix]
    obj, bone = values[f"{prefix}_object"], values[f"{prefix}_bone"]
    if not obj:
        raise PivotError(f"No object is chosen for {what}. Pick one" + ", or add an empty" * (prefix == "pivot"))
    name = obj if isinstance(obj, str) else obj.name
    # Deleting an object only unlinks it while the settings point to it. A visible one needs no search.
    if isinstance(obj, str) or not obj.visible_get():
        obj = scene.objects.get(name)
    if obj is None:
        raise PivotError(f'"{name}", chosen for {what}, is not in the scene. Pick another')
    if not bone or obj.pose is None:
        return obj
    if bone not in obj.pose.bones:
        raise PivotError(f'"{name}" has no bone "{bone}". Pick another')
    return obj.pose.bones[bone]
