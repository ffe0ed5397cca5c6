"""The fields of an operator in Adjust Last Operation."""

from bpy.types import OperatorProperties, UILayout

from ..jobs import from_settings, object_names
from ..jobs.from_settings import Values
from . import widgets

_ANGLES = {"angle", "to"}


def draw(layout: UILayout, properties: OperatorProperties, values: Values, names: list[str]) -> None:
    """Draw the named properties in their order, but with the angle first, since that is what is adjusted most."""
    layout.use_property_split = True
    for name in _ANGLES.intersection(names):
        layout.prop(properties, name)

    for name in names:
        if name.endswith("_bone"):
            _draw_bone(layout, properties, values, name)
        elif name == "axis" and from_settings.is_on_saved_axis(values):
            widgets.labelled_row(layout, "Axis").label(text="Saved Hinge")  # another space brings the field back
        elif name not in _ANGLES:
            layout.prop(properties, name)


def _draw_bone(layout: UILayout, properties: OperatorProperties, values: Values, name: str) -> None:
    place = name.removesuffix("_bone")
    obj = object_names.find(values[place]) if place == "pivot_part" else from_settings.object_of(values, place)
    if obj is not None and obj.pose is not None:
        layout.prop_search(properties, name, obj.pose, "bones")
