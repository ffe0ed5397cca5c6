"""The copy buttons."""

from bpy.props import EnumProperty
from bpy.types import Context

from .. import settings
from ..jobs import from_settings, result
from ..jobs.preview import Preview
from ..panels import text
from ..scene import selection
from ..targets.options.switches import ToolOptions
from .base import ReportingOperator

_MATRICES = [
    ("TURN", "R", "The turn", 0),
    ("WORLD", "R·M", "The resulting world matrix", 1),
]


class PIVOT_ROTATE_OT_copy_matrix(ReportingOperator):
    """Copy this matrix at full precision, as Python that Paste Global Transform also reads"""

    bl_idname = "pivot_rotate.copy_matrix"
    bl_label = "Copy Matrix"
    bl_options = {"INTERNAL"}

    matrix: EnumProperty(name="Matrix", items=_MATRICES)

    def run(self, context: Context) -> None:
        scene_settings = settings.of(context)
        if result.is_shown(scene_settings):
            matrices = result.matrices(scene_settings)
        else:
            matrices = Preview.of(scene_settings).matrices()

        matrix = matrices.turn if self.matrix == "TURN" else matrices.world
        context.window_manager.clipboard = text.matrix_source(matrix)
        self.report({"INFO"}, "Copied the matrix")


class PIVOT_ROTATE_OT_copy_console_lines(ReportingOperator):
    """Copy the lines for the Python console that do what the panel is set to"""

    bl_idname = "pivot_rotate.copy_console_lines"
    bl_label = "Copy Console Lines"
    bl_options = {"INTERNAL"}

    def run(self, context: Context) -> None:
        arguments = from_settings.arguments(from_settings.as_shown(settings.of(context)))
        object_mode = context.mode.split("_")[0]
        tool_options = ToolOptions.read(selection.in_mode(object_mode))

        # The functions never obey the tool options, and never pass over a saved axis. The operator can do both.
        if tool_options.names or "use_saved_axis" in arguments:
            lines = "bpy.ops.pivot_rotate.rotate('INVOKE_DEFAULT', use_tool_options=True)"
        else:
            lines = text.console_lines(arguments)
        context.window_manager.clipboard = lines
        self.report({"INFO"}, "Copied the console lines")
