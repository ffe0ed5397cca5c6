"""The main job's panel."""

from math import degrees

from bpy.types import Context, UILayout
from mathutils import Matrix

from .. import settings
from ..animation.arcs import reading
from ..core.errors import PivotError
from ..jobs import from_settings, preview, rotating
from ..jobs.preview import Preview, Unknown
from ..scene import selection
from ..settings import Settings
from ..targets.obstacles import listed
from ..targets.options.switches import not_applied
from . import widgets

_MOST_MESSAGES = 3


class PIVOT_ROTATE_PT_main(widgets.Sidebar):
    bl_label = "Pivot Rotate"

    def draw_header_preset(self, context: Context) -> None:
        self.layout.prop(settings.of(context), "show_preview", text="", icon="OVERLAY")

    def draw(self, context: Context) -> None:
        layout, scene = self.form(), settings.of(context)
        if context.mode not in selection.MODES:
            widgets.message(layout, context, selection.UNSUPPORTED, "INFO")
            return
        drag = preview.running(context, "drag")
        shown, messages = (None, []) if drag else _look_ahead(scene)

        widgets.place(layout, scene, "pivot")
        _rotation(layout, context, scene, shown)
        switches = layout.column()
        switches.prop(scene, "keep_orientation")
        if context.tool_settings.use_keyframe_insert_auto and not context.mode.startswith("EDIT"):
            switches.prop(scene, "key_arcs")
        button = layout.row()
        button.scale_y = 1.4
        button.operator("pivot_rotate.rotate", text="Rotate", icon="DRIVER_ROTATIONAL_DIFFERENCE")
        if shown and (words := rotating.nothing_to_do(shown.request, shown.turn)):
            widgets.message(layout, context, words, "INFO")
            if scene.source == "OBJECT":
                way_out = layout.row()
                way_out.use_property_split = False
                way_out.prop_enum(scene, "source", "ANGLE", text="Use an Angle")
        for words, icon in messages:
            widgets.message(layout, context, words, icon)
        if not drag:
            _stale_arcs(layout, context)

        row = layout.row()
        row.use_property_split = False
        row.row(align=True).prop(scene, "matrix_view", expand=True)
        row.operator("pivot_rotate.copy_console_lines", text="", icon="CONSOLE")
        if drag:
            _matrices(layout, context, *drag.matrices())
        elif scene.matrix_view == "PREVIEW" and shown:
            _matrices(layout, context, *shown.matrices())
        elif scene.matrix_view == "LAST" and scene.last_name:
            _matrices(layout, context, scene.last_name, scene.last_turn, scene.last_world)
        elif scene.matrix_view == "LAST":
            widgets.message(layout, context, "Nothing has been rotated yet", "INFO")


def _look_ahead(scene: Settings) -> tuple[Preview | None, list[tuple[str, widgets.Icon]]]:
    """The preview, and what the user should know before pressing Rotate, each with its icon."""
    try:
        shown = Preview.of(scene)
        outcome = shown.outcome()
    except PivotError as error:
        calm = isinstance(error, Unknown) or str(error).startswith("There is nothing")
        return None, [(str(error), "INFO" if calm else "ERROR")]
    messages: list[tuple[str, widgets.Icon]] = [(words, "ERROR") for words in outcome.obstacles]
    messages += [(words, "INFO") for words in outcome.notes]
    if (hidden := len(messages) - _MOST_MESSAGES) > 0:
        messages[_MOST_MESSAGES:] = [(f"And {hidden} more", "BLANK1")]
    if (
        scene.space != "PIVOT"
        and shown.request.axis is not None
        and from_settings.saved_axis(from_settings.of_scene(scene))
    ):
        messages.append(("The saved axis is not in use. For that, click the pivot in Saved Pivots", "INFO"))
    if names := shown.request.options.names:
        messages.append((f"With {listed(names)}", "INFO"))
    messages += [(words, "INFO") for words in not_applied()]
    if shown.is_partial:
        messages.append((f"{len(shown.request.targets)} are checked here, and any others by Rotate", "INFO"))
    return shown, messages


def _stale_arcs(layout: UILayout, context: Context) -> None:
    active = selection.active() if context.mode in {"OBJECT", "POSE"} else None
    if active is not None and reading.are_out_of_date(active):
        widgets.message(layout, context, f'The arcs of "{active.name}" are out of date', "ERROR")
        layout.operator("pivot_rotate.refit_arcs", icon="FILE_REFRESH")


def _rotation(layout: UILayout, context: Context, scene: Settings, shown: Preview | None) -> None:
    column = layout.column()
    column.prop(scene, "source")
    if scene.source == "ANGLE":
        widgets.axis(column, scene)
        column.prop(scene, "angle")
    elif scene.source == "ALIGN":
        widgets.place(column, scene, "start")
        widgets.place(column, scene, "end")
        column.prop(scene, "use_hinge")
        if scene.use_hinge:
            widgets.axis(column, scene)
    elif shown is None:
        column.label()  # so that nothing jumps when a drag starts
    else:
        row = column.row(align=True)
        for letter, angle in zip("XYZ", shown.own_angles()):
            row.label(text=f"{letter} {_angle_text(context, angle)}", translate=False)


def _angle_text(context: Context, angle: float) -> str:
    if context.scene.unit_settings.system_rotation == "RADIANS":
        return f"{angle:z.3f}"
    return f"{round(degrees(angle), 1):zg}°"


def _matrices(layout: UILayout, context: Context, name: str, turn: Matrix, world: Matrix) -> None:
    widgets.grid(layout, context, "Turn  R", turn, "TURN")
    widgets.grid(layout, context, f"World  R·M  ({name})", world, "WORLD")
