"""The two matrices of the main panel: those of a running drag, of the last turn, or of the preview."""

from typing import Any

from bpy.types import Context, UILayout
from mathutils import Matrix

from .. import settings
from ..core.errors import PivotError
from ..jobs import result
from ..jobs.preview import Preview, TurnMatrices, running
from . import text, widgets

# Widths in pixels, at an interface scale of 1 and the default font size.
_DIGIT_WIDTH = 7.2
_BOX_PADDING = 22

_COLUMN_SHARES = (0.225, 0.225, 0.225, 0.325)  # the translation has the large numbers
_EMPTY_CELLS = [[""] * 4] * 4
_FEWEST_CHARACTERS = 3
_LINE_SPACING = 0.6


def draw(layout: UILayout, context: Context, preview: Preview | None) -> None:
    """Draw R and the world matrix, each under a title that says whether it is a preview or a result."""
    try:
        state, matrices = _shown(context, preview)
    except PivotError as error:
        state, matrices = str(error), None

    column = layout.column(align=True)
    header = column.row(align=True)
    is_open = _draw_fold(header, context)
    header.label(text=f"{state}: Turn R" if matrices else state)
    _draw_lock(header, context)
    if matrices is not None:
        header.operator("pivot_rotate.copy_console_lines", text="", icon="CONSOLE", emboss=False)
        _draw_copy_button(header, "TURN")
    if not is_open:
        return

    # With no matrices their room is kept, so that the buttons below stay put.
    _draw_numbers(column, context, matrices and matrices.turn)
    if context.mode.startswith("EDIT"):  # it is the points that turn, and the object keeps its matrix
        return
    header = column.row(align=True)
    header.label(text=f"{state}: World of {matrices.target_name}" if matrices else "", translate=False)
    if matrices is not None:
        _draw_copy_button(header, "WORLD")
    _draw_numbers(column, context, matrices and matrices.world)


def _shown(context: Context, preview: Preview | None) -> tuple[str, TurnMatrices | None]:
    """Return the word for the matrices that are to be shown, and those matrices if there are any."""
    drag = running(context, "drag")
    if drag is not None:
        return "Dragging", drag.matrices()
    scene_settings = settings.of(context)
    if result.is_shown(scene_settings):
        return "Result", result.matrices(scene_settings)
    if preview is None:
        return "No preview", None
    return "Preview", preview.matrices()


def _draw_fold(row: UILayout, context: Context) -> bool:
    """Draw the arrow that folds the numbers away, and return whether they show."""
    is_open = settings.of(context).show_matrices
    icon: Any = "DOWNARROW_HLT" if is_open else "RIGHTARROW"
    widgets.wide_row(row).prop(settings.of(context), "show_matrices", text="", icon=icon, emboss=False)
    return is_open


def _draw_lock(row: UILayout, context: Context) -> None:
    """Draw the switch that keeps the last result in sight."""
    scene_settings = settings.of(context)
    lock = row.row(align=True)
    lock.use_property_split = False
    lock.emboss = "NONE"
    if scene_settings.matrix_view == "LAST":
        lock.prop_enum(scene_settings, "matrix_view", "PREVIEW", text="", icon="LOCKED")
    else:
        lock.prop_enum(scene_settings, "matrix_view", "LAST", text="", icon="UNLOCKED")


def _draw_copy_button(row: UILayout, which: str) -> None:
    row.operator("pivot_rotate.copy_matrix", text="", icon="COPYDOWN", emboss=False).matrix = which


def _draw_numbers(layout: UILayout, context: Context, matrix: Matrix | None) -> None:
    """Draw a matrix with its decimal points in line."""
    characters = (widgets.panel_width(context) - _BOX_PADDING) / _DIGIT_WIDTH
    widths = [max(int(characters * share), _FEWEST_CHARACTERS) for share in _COLUMN_SHARES]

    remaining = layout.box()
    remaining.scale_y = _LINE_SPACING
    for index, cells in enumerate(_EMPTY_CELLS if matrix is None else text.columns(matrix, widths)):
        share_of_remaining = _COLUMN_SHARES[index] / sum(_COLUMN_SHARES[index:])
        remaining = remaining.split(factor=share_of_remaining, align=True)
        column = remaining.column(align=True)
        column.alignment = "RIGHT"
        for cell in cells:
            column.label(text=cell, translate=False)
