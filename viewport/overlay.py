"""The preview in the viewport: when it shows, and which lines it has."""

from collections.abc import Callable
from math import tau
from typing import Any, TypeAlias, cast

import bpy
import numpy as np
from bpy.types import Context, SpaceView3D

from .. import settings
from ..core.arrays import Points, Vectors
from ..core.errors import PivotError
from ..core.screw import LEAST_ANGLE
from ..core.turn import Turn
from ..jobs import from_settings, result
from ..jobs.preview import Preview, running
from ..operators import slider
from ..pivots import riding
from . import painting, shapes, tool
from .painting import Stroke, theme_colour

PixelSize: TypeAlias = Callable[[Points], float]  # gives the length in the world of one pixel at a point

# Widths in pixels, at an interface scale of 1.
_LINE_WIDTH = 2
_GHOST_WIDTH = 1.5
_PATH_WIDTH = 1

_LIMITS_RADIUS = 1.2  # of the gizmo size in Blender's preferences: just outside the ring

_TIP_SHOWN = tau / 4  # on the floor, a whole turn would lead far away

_GHOST_ALPHA = 0.55
_PATH_ALPHA = 0.6  # faint, so that the paths do not look like handles

_draw_handlers: list[tuple[object, str]] = []  # each with its type of region
_viewports_with_preview: set[int] = set()  # the addresses of the areas whose last drawing had it


def strokes(context: Context, pixel_size: PixelSize) -> list[Stroke]:
    """Return the lines that show what a running operator is doing, or else what Rotate would do."""
    pick = running_pick(context)
    if pick is not None:
        return [] if pick.found is None else _hinge_strokes(pick.found.point, pick.found.axis, pixel_size)
    drag = running(context, "drag")
    if drag is not None:
        return [*_drag_strokes(drag, pixel_size), *_limit_strokes(context, pixel_size)]
    return _preview_strokes(context, pixel_size)


def draw_paths(context: Context, preview: Preview) -> None:
    """Draw what a ring of the tool would do: its axis, and the circles that the targets would go round."""
    try:
        arc_starts = shapes.landing(preview).arc_starts
    except PivotError:  # which the panel shows
        return
    angle = tau if preview.turn.outline is None else _TIP_SHOWN
    paths = _turn_strokes(preview.turn.by(angle), arc_starts, _pixel_size_in(context))
    faint = [Stroke(stroke.ends, (*stroke.colour[:3], _PATH_ALPHA), _PATH_WIDTH) for stroke in paths]
    painting.paint_strokes(
        [*faint, *_limit_strokes(context, _pixel_size_in(context))], context.preferences.system.ui_scale
    )


def running_pick(context: Context) -> Any:
    """Return the operator with which the user is setting the pivot by the mouse, if there is one."""
    return running(context, "pick_pivot") or running(context, "move_pivot")


def is_switched_on(context: Context) -> bool:
    """Return whether both our switch and the viewport's Show Overlays are on."""
    space = cast("SpaceView3D", context.space_data)
    return bool(space.overlay.show_overlays and settings.of(context).show_preview)


def _preview_strokes(context: Context, pixel_size: PixelSize) -> list[Stroke]:
    try:
        preview = Preview.of(settings.of(context))
        landing = shapes.landing(preview)
    except PivotError:  # which the panel shows
        return []
    if not _has_angle(preview.turn):
        return _hinge_strokes(preview.turn.pivot_at(0.0), None, pixel_size)
    limits = _limit_strokes(context, pixel_size)
    if slider.is_sliding() or result.is_turn_done(settings.of(context)):
        return [*_hinge_strokes(preview.turn.pivot_at(0.0), preview.turn.axis, pixel_size), *limits]

    # The ghost has the colour of the arc that leads to it, which no selected object has.
    ghost = Stroke(landing.outlines, (*theme_colour("gizmo_secondary"), _GHOST_ALPHA), _GHOST_WIDTH)
    return [ghost, *_turn_strokes(preview.turn, landing.arc_starts, pixel_size), *limits]


def _limit_strokes(context: Context, pixel_size: PixelSize) -> list[Stroke]:
    """Return the part of the ring that lies between the limits of the active target's hinge, if it has any."""
    values = from_settings.as_shown(settings.of(context))
    hinge = from_settings.saved_hinge(values)
    if hinge is None or hinge.limits is None:
        return []
    target = from_settings.active_target()
    point, _ = riding.in_world(target)[values["pivot_name"]]
    radius = _LIMITS_RADIUS * context.preferences.view.gizmo_size * pixel_size(point)
    return [_solid(shapes.limits(target, hinge, radius), theme_colour("gizmo_hi"))]


def _drag_strokes(drag: Any, pixel_size: PixelSize) -> list[Stroke]:
    turn = drag.turn
    start_of_origin = drag.start_world[None, :3, 3]
    turn_strokes = _turn_strokes(turn, start_of_origin, pixel_size)
    if drag.snap.points is None:
        return turn_strokes

    snapped_points = (turn.move(drag.snap.points.grabbed), drag.snap.points.goal)
    spokes = [[turn.nearest_on_axis(point), point] for point in snapped_points]
    markers = [shapes.marker(point, pixel_size(point)) for point in snapped_points]
    return [*turn_strokes, _solid(np.concatenate([*spokes, *markers]), theme_colour("gizmo_hi"))]


def _turn_strokes(turn: Turn, arc_starts: Points, pixel_size: PixelSize) -> list[Stroke]:
    """Return the turn's hinge, and the arcs that it takes these points along."""
    hinge = _hinge_strokes(turn.pivot_at(turn.angle), turn.axis, pixel_size)
    if turn.outline is not None:  # the edge that it sets off from, which the panel shows
        hinge += _hinge_strokes(turn.pivot_at(0.0), None, pixel_size)
    if not _has_angle(turn) or not len(arc_starts):
        return hinge
    arcs = shapes.arcs(turn, arc_starts, pixel_size(turn.pivot))
    return [_solid(arcs, theme_colour("gizmo_secondary")), *hinge]


def _hinge_strokes(point: Points, axis: Vectors | None, pixel_size: PixelSize) -> list[Stroke]:
    pixel = pixel_size(point)
    marker = _solid(shapes.marker(point, pixel), theme_colour("gizmo_primary"))
    if axis is None:
        return [marker]
    return [_solid(shapes.axis_line(point, axis, pixel), painting.axis_colour(axis)), marker]


def _solid(ends: Points, colour: painting.Colour) -> Stroke:
    return Stroke(ends, (*colour, 1), _LINE_WIDTH)


def _has_angle(turn: Turn) -> bool:
    return abs(float(turn.angle)) >= LEAST_ANGLE


def _pixel_size_in(context: Context) -> PixelSize:
    return lambda point: float(painting.pixel_size(context, point))


def _is_wanted(context: Context) -> bool:
    """Return whether the context's viewport is to show our lines."""
    if running_pick(context) is not None:
        return True
    if not is_switched_on(context):
        return False
    if tool.is_active(context):  # which draws its own preview, since only it knows the ring under the mouse
        return running(context, "drag") is not None

    sidebar = next(region for region in context.area.regions if region.type == "UI")
    is_sidebar_open = cast("SpaceView3D", context.space_data).show_region_ui
    return is_sidebar_open and str(sidebar.active_panel_category) == settings.TAB


def _draw_viewport() -> None:
    context = bpy.context
    if _is_wanted(context):
        _viewports_with_preview.add(context.area.as_pointer())
        painting.paint_strokes(strokes(context, _pixel_size_in(context)), context.preferences.system.ui_scale)
    else:
        _viewports_with_preview.discard(context.area.as_pointer())


def _follow_sidebar() -> None:
    """Redraw a viewport whose preview has to come or go. A change of tab redraws only the sidebar."""
    context = bpy.context
    was_drawn = context.area.as_pointer() in _viewports_with_preview
    if was_drawn != _is_wanted(context) and not bpy.app.timers.is_registered(_redraw_viewports):
        bpy.app.timers.register(_redraw_viewports)  # a request made while Blender draws would be lost


def _redraw_viewports() -> None:
    """Redraw the views alone. Redrawing their sidebars too could call for this again without end."""
    for window in bpy.context.window_manager.windows:
        viewports = [area for area in window.screen.areas if area.type == "VIEW_3D"]
        for area in viewports:
            for region in area.regions:
                if region.type == "WINDOW":
                    region.tag_redraw()


def register() -> None:
    _draw_handlers.append((SpaceView3D.draw_handler_add(_draw_viewport, (), "WINDOW", "POST_VIEW"), "WINDOW"))
    _draw_handlers.append((SpaceView3D.draw_handler_add(_follow_sidebar, (), "UI", "POST_PIXEL"), "UI"))


def unregister() -> None:
    for handler, region_type in _draw_handlers:
        SpaceView3D.draw_handler_remove(handler, region_type)
    _draw_handlers.clear()
    _viewports_with_preview.clear()
    if bpy.app.timers.is_registered(_redraw_viewports):
        bpy.app.timers.unregister(_redraw_viewports)
