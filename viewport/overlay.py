"""Draws the preview."""

from collections.abc import Callable
from math import tau
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import Context, SpaceView3D

from .. import settings
from ..core.errors import PivotError
from ..core.rotations import Array
from ..core.screw import LEAST_ANGLE
from ..core.turn import Turn
from ..jobs import preview
from ..jobs.preview import Preview
from . import painting, shapes, tool
from .painting import Stroke, colour, paint

Pixel = Callable[[Array], float]  # the length in the world of one pixel at a point

_handlers: list[object] = []


def strokes(context: Context, pixel_at: Pixel) -> list[Stroke]:
    """What Rotate would do, or what a running operator is doing."""
    if pick := picking(context):
        return _hinge(pick.hinge.point, pick.hinge.axis, pixel_at(pick.hinge.point)) if pick.hinge else []
    if drag := preview.running(context, "drag"):
        found = _turning(drag.turn, drag.start_world[None, :3, 3], pixel_at, with_axis=True)
        if drag.snap.points is not None:
            grabbed, goal = drag.snap.points
            ends = drag.turn.move(grabbed), goal
            lines = [[drag.turn.nearest_on_axis(end), end, *shapes.marker(end, pixel_at(end))] for end in ends]
            found.append((np.concatenate(lines), (*colour("gizmo_hi"), 1), 2))
        return found
    try:
        shown = Preview.of(settings.of(context))
        starts, ghosts = shapes.landing(shown)
    except PivotError:  # which the panel shows
        return []
    found = _turning(shown.turn, starts, pixel_at)
    return [(ghosts, (*colour("object_active", "view_3d"), 0.65), 1.5), *found] if _turns(shown.turn) else found


def paths(shown: Preview, pixel_at: Pixel) -> list[Stroke]:
    """What a ring of the tool would do: its axis, and the circles that the targets would go round."""
    try:
        starts = shapes.landing(shown)[0]
    except PivotError:
        return []
    found = _turning(shown.turn.by(tau), starts, pixel_at)
    return [(points, (*rgba[:3], 0.6), 1) for points, rgba, _ in found]  # faint, so as not to look like handles


def picking(context: Context) -> Any:
    return preview.running(context, "pick_pivot") or preview.running(context, "move_pivot")


def is_on(context: Context) -> bool:
    return bool(cast("SpaceView3D", context.space_data).overlay.show_overlays and settings.of(context).show_preview)


def _is_wanted(context: Context) -> bool:
    if picking(context):
        return True
    if tool.is_active(context):  # which draws its own, since only it knows the ring under the mouse
        return is_on(context) and preview.running(context, "drag") is not None
    tabs = (str(region.active_panel_category) for region in context.area.regions if region.type == "UI")
    return is_on(context) and cast("SpaceView3D", context.space_data).show_region_ui and settings.TAB in tabs


def _turns(turn: Turn) -> bool:
    return bool(abs(float(turn.angle)) >= LEAST_ANGLE)


def _turning(turn: Turn, starts: Array, pixel_at: Pixel, with_axis: bool = False) -> list[Stroke]:
    pixel = pixel_at(turn.pivot)
    found = _hinge(turn.pivot, turn.axis if with_axis or _turns(turn) else None, pixel)
    if _turns(turn) and len(starts):
        found.insert(0, (shapes.arcs(turn, starts, pixel), (*colour("gizmo_secondary"), 1), 2))
    return found


def _hinge(point: Array, axis: Array | None, pixel: float) -> list[Stroke]:
    found: list[Stroke] = [(shapes.marker(point, pixel), (*colour("gizmo_primary"), 1), 2)]
    if axis is not None:
        found.insert(0, (shapes.axis_line(point, axis, pixel), (*painting.axis_colour(axis), 1), 2))
    return found


def draw_paths(context: Context, shown: Preview) -> None:
    paint(paths(shown, _pixels(context)), context.preferences.system.ui_scale)


def _pixels(context: Context) -> Pixel:
    return lambda point: float(painting.pixel_at(context, point))


def _draw() -> None:
    if _is_wanted(context := bpy.context):
        paint(strokes(context, _pixels(context)), context.preferences.system.ui_scale)


def register() -> None:
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    while _handlers:
        bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
