"""The fields of an operator in Adjust Last Operation."""

from bpy.types import OperatorProperties, UILayout

from ..jobs import from_settings
from ..jobs.from_settings import Values
from . import widgets


def draw(layout: UILayout, properties: OperatorProperties, values: Values, names: list[str]) -> None:
    """Draw the named properties in their order, but with the angle first, since that is what is adjusted most."""
    layout.use_property_split = True
    if "angle" in names:
        layout.prop(properties, "angle")

    for name in names:
        if name.endswith("_bone"):
            _draw_bone(layout, properties, values, name)
        elif name == "axis" and from_settings.is_on_saved_axis(values):
            widgets.labelled_row(layout, "Axis").label(text="Saved Hinge")  # another space brings the field back
        elif name != "angle":
            layout.prop(properties, name)


def _draw_bone(layout: UILayout, properties: OperatorProperties, values: Values, name: str) -> None:
    obj = from_settings.object_of(values, name.removesuffix("_bone"))
    if obj is not None and obj.pose is not None:
        layout.prop_search(properties, name, obj.pose, "bones")
