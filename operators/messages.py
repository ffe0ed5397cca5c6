"""The hint under the Rotate button, which has room for only the start of its messages."""

from bpy.props import StringProperty
from bpy.types import Context

from .base import ReportingOperator, show_popup


class PIVOT_ROTATE_OT_show_hints(ReportingOperator):
    """Show the whole message"""

    bl_idname = "pivot_rotate.show_hints"
    bl_label = "Show Hints"
    bl_options = {"INTERNAL"}

    text: StringProperty(name="Text", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: Context, properties: "PIVOT_ROTATE_OT_show_hints") -> str:  # type: ignore[override]
        return properties.text

    def run(self, context: Context) -> None:
        show_popup(context, "Pivot Rotate", self.text.splitlines())
