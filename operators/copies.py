"""Copy Round Pivot."""

from bpy.types import Context

from .. import settings
from ..jobs import copying, from_settings
from ..jobs.from_settings import Values
from ..settings import mixins
from .base import SelectionOperator, counted


class PIVOT_ROTATE_OT_rotate_copies(
    mixins.PivotProperties,
    mixins.AxisProperties,
    mixins.AngleProperty,
    mixins.CopiesProperties,
    mixins.KeepOrientationProperty,
    SelectionOperator,
):
    """Set copies of the selected objects and their children round the pivot"""

    bl_idname = "pivot_rotate.rotate_copies"
    bl_label = "Copy Round Pivot"

    modes = {"OBJECT"}
    fixed_values = {"source": "ANGLE"}

    def used_names(self, values: Values) -> list[str]:
        return [
            "count",
            *from_settings.place_names(values, "pivot"),
            *from_settings.source_names(values),
            "linked",
            "keep_orientation",
        ]

    def defaults(self, context: Context) -> Values:
        return super().defaults(context) | {"angle": settings.of(context).copies_angle}

    def run(self, context: Context) -> None:
        values = self.fill_in_properties(context)
        outcome, copies = copying.rotate_copies(from_settings.request(values), values["count"], values["linked"])
        self.report({"INFO"}, f"Made {counted(len(copies), 'object')}")
        self.report_outcome(outcome)
