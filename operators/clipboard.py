"""The copy buttons."""

from bpy.props import EnumProperty
from bpy.types import Context

from .. import settings
from ..core.errors import PivotError
from ..jobs import from_settings
from ..jobs.preview import Preview
from ..panels import text
from ..scene import selection
from ..targets.options.switches import ToolOptions
from .base import Reporting


class PIVOT_ROTATE_OT_copy_matrix(Reporting):
    """Copy this matrix at full precision, as Python that Paste Global Transform also reads"""

    bl_idname = "pivot_rotate.copy_matrix"
    bl_label = "Copy Matrix"
    bl_options = {"INTERNAL"}

    matrix: EnumProperty(
        name="Matrix", items=[("TURN", "R", "The turn", 0), ("WORLD", "R·M", "The resulting world matrix", 1)]
    )

    def run(self, context: Context) -> None:
        scene = settings.of(context)
        if scene.matrix_view == "PREVIEW":
            _, turn, world = Preview.of(scene).matrices()
        elif scene.last_name:
            turn, world = scene.last_turn, scene.last_world
        else:
            raise PivotError("Nothing has been rotated yet")
        context.window_manager.clipboard = text.matrix_source(turn if self.matrix == "TURN" else world)
        self.report({"INFO"}, "Copied the matrix")


class PIVOT_ROTATE_OT_copy_console_lines(Reporting):
    """Copy the lines for the Python console that do what the panel is set to"""

    bl_idname = "pivot_rotate.copy_console_lines"
    bl_label = "Copy Console Lines"
    bl_options = {"INTERNAL"}

    def run(self, context: Context) -> None:
        arguments = from_settings.arguments(from_settings.of_scene(settings.of(context)))
        lines = text.console_lines(arguments)
        # The functions never obey the tool options, and never pass over a saved axis.
        if ToolOptions.read(selection.in_mode(context.mode.split("_")[0])).names or "use_saved_axis" in arguments:
            lines = "bpy.ops.pivot_rotate.rotate(use_tool_options=True)"
        context.window_manager.clipboard = lines
        self.report({"INFO"}, "Copied the console lines")
