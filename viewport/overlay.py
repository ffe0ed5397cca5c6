"""Draws the preview."""

from collections.abc import Callable
from typing import Any

import bpy
import gpu
import numpy as np
from bpy.types import Context
from gpu_extras.batch import batch_for_shader

from .. import settings
from ..core.errors import PivotError
from ..core.rotations import Array
from ..core.screw import LEAST_ANGLE
from ..jobs import preview
from ..jobs.preview import Preview
from . import shapes, tool

Stroke = tuple[Array, tuple[float, ...], float]  # pairs of points, a colour, and a width in pixels

_handlers: list[object] = []


def strokes(context: Context, pixel_at: Callable[[Array], float]) -> list[Stroke]:
    """What to draw. `pixel_at` gives the length in the world of one pixel at a point."""
    theme: Any = context.preferences.themes[0]
    if pick := preview.running(context, "pick_pivot"):
        return _hinge(theme, pick.hinge.point, pick.hinge.axis, pixel_at(pick.hinge.point)) if pick.hinge else []
    if drag := preview.running(context, "drag"):
        turn, starts, ghosts = drag.turn, drag.start_world[None, :3, 3], np.empty((0, 3))
    else:
        try:
            shown = Preview.of(settings.of(context))
            turn, (starts, ghosts) = shown.turn, shapes.landing(shown)
        except PivotError:  # which the panel shows
            return []

    pixel, turns = pixel_at(turn.pivot), abs(turn.angle) >= LEAST_ANGLE
    found = _hinge(theme, turn.pivot, turn.axis if turns or drag else None, pixel)
    if turns and len(starts):
        found.insert(0, (ghosts, (*theme.view_3d.object_active, 0.65), 1.5))
        found.insert(1, (shapes.arcs(turn, starts, pixel), (*theme.user_interface.gizmo_secondary, 1), 2))
    return found


def paint(lines: list[Stroke], scale: float) -> None:
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.bind()
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    gpu.state.blend_set("ALPHA")
    for points, colour, width in lines:
        if len(points):
            shader.uniform_float("color", colour)
            shader.uniform_float("lineWidth", width * scale)
            content: Any = {"pos": np.ascontiguousarray(points, np.float32)}
            batch_for_shader(shader, "LINES", content).draw(shader)
    gpu.state.blend_set("NONE")


def is_wanted(context: Any) -> bool:
    space = context.space_data
    if not space.overlay.show_overlays:
        return False
    if preview.running(context, "pick_pivot"):
        return True
    if not settings.of(context).show_preview:
        return False
    tabs = (region.active_panel_category for region in context.area.regions if region.type == "UI")
    return (space.show_region_ui and settings.TAB in tabs) or tool.is_active(context)


def _hinge(theme: Any, point: Array, axis: Array | None, pixel: float) -> list[Stroke]:
    colours = theme.user_interface
    found: list[Stroke] = [(shapes.marker(point, pixel), (*colours.gizmo_primary, 1), 2)]
    if axis is not None:
        along = int(abs(axis).argmax())
        colour = getattr(colours, f"axis_{'xyz'[along]}") if abs(axis[along]) > 0.9999 else colours.gizmo_primary
        found.insert(0, (shapes.axis_line(point, axis, pixel), (*colour, 1), 2))
    return found


def _draw() -> None:
    context = bpy.context
    if not is_wanted(context):
        return
    view, scale = context.region_data, context.preferences.system.ui_scale

    def pixel_at(point: Array) -> float:
        depth = abs(np.append(point, 1) @ view.perspective_matrix[3][:])
        return 2 * scale * depth / (view.window_matrix[0][0] * context.region.width)

    paint(strokes(context, pixel_at), scale)


def register() -> None:
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    while _handlers:
        bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
