"""The axis control: a button that says which way the axis points, and a popover that changes it."""

from bpy.types import Context, Panel, UILayout

from .. import settings
from ..core.errors import PivotError
from ..jobs import from_settings
from ..jobs.from_settings import Values
from ..jobs.preview import Preview
from ..scene import transforms
from ..settings import mixins
from . import text


class PIVOT_ROTATE_PT_axis(Panel):
    """The axis to turn about"""

    bl_space_type = "VIEW_3D"
    bl_region_type = "HEADER"
    bl_label = "Axis"
    bl_ui_units_x = 12

    def draw(self, context: Context) -> None:
        layout = self.layout
        scene_settings = settings.of(context)
        values = from_settings.as_shown(scene_settings)
        on_saved_axis = from_settings.is_on_saved_axis(values)

        _draw_choices(layout, "axis", mixins.AXES, None if on_saved_axis else values["axis"])
        _draw_choices(layout, "space", mixins.SPACES, None if on_saved_axis else values["space"])
        if from_settings.has_saved_axis(values):
            button = layout.operator("pivot_rotate.choose_pivot", text="Saved Hinge", depress=on_saved_axis)
            button.name = values["pivot_name"]
        if values["axis"] == "CUSTOM":
            layout.column().prop(scene_settings, "shown_direction")


def draw_button(row: UILayout, values: Values, preview: Preview | None = None) -> None:
    """Draw the button that opens the popover. A `preview` of the panel's turn saves working that out again."""
    row.popover(PIVOT_ROTATE_PT_axis.__name__, text=_label(values, preview))


def _draw_choices(layout: UILayout, name: str, items: list[tuple[str, str, str, int]], chosen: str | None) -> None:
    row = layout.row(align=True)
    for identifier, label, _, _ in items:
        button = row.operator("pivot_rotate.choose_axis", text=label, depress=identifier == chosen)
        setattr(button, name, identifier)


def _label(values: Values, preview: Preview | None) -> str:
    if not text.is_hinge(values):
        return text.axis(values)
    try:
        # The floor would refuse an axis that is not level, which still needs its name.
        pivot = {"pivot_type": "ORIGIN"} if values["pivot_type"] == "FLOOR" else {}
        preview = preview or Preview.of_values(values | {"source": "ANGLE"} | pivot)
    except PivotError:  # which the panel shows
        return text.axis(values)
    (target_world,) = transforms.read_world([preview.request.lead])
    return text.axis(values, preview.turn.axis, target_world)
