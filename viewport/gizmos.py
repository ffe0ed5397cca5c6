"""The tool's handles, as Blender's gizmos."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from bpy.types import Context, Gizmo, GizmoGroup, SpaceView3D
from mathutils import Matrix, Vector

from .. import settings
from ..core.arrays import Lengths, Points
from ..core.rotations import length
from ..core.turn import Turn
from ..jobs import from_settings
from ..jobs.preview import running
from . import handles, overlay, painting, tool
from .handles import Ring

# Sizes in pixels, at an interface scale of 1.
_CLICK_REACH = 10
_DOT_RADIUS = 4
_CENTRE_RADIUS = 6
_OUTLINE_WIDTH = 1.5
_HIGHLIGHT_GROWTH = 1
_AXIS_RING_WIDTH = 3
_VIEW_RING_WIDTH = 2

# Radii, as shares of the gizmo size in Blender's preferences.
_AXIS_RING_SCALE = 1.1
_VIEW_RING_SCALE = 1.35

_MOST_RINGS = 4  # X, Y, Z and the view
_RING_ALPHA = 0.9
_BLACK = (0.0, 0.0, 0.0, 1.0)

_FACE_ON = 0.999  # the cosine above which a ring is seen as a circle
_FACE_ON_BIAS = 1000  # such a ring wins every click: the others are then seen edge on, and end on it

_PIVOT_CENTRE = ""  # the name of the dot that is no saved pivot


class PIVOT_ROTATE_GT_dots(Gizmo):
    """Any number of named points. The operator gets the name of the one that is clicked, if it has one."""

    __slots__ = ("name_under_mouse", "names", "operator", "points", "radius")
    radius: float
    operator: Any

    def setup(self) -> None:
        self.name_under_mouse = _PIVOT_CENTRE
        self.place({})

    def place(self, points: dict[str, Points]) -> None:
        """Show these points, and no others."""
        self.names = list(points)
        self.points = np.reshape(list(points.values()), (-1, 3))
        self.hide = not points

    def draw(self, context: Context) -> None:
        painting.paint_discs(context, self.points, self.radius + _OUTLINE_WIDTH, _BLACK)
        painting.paint_discs(context, self.points, self.radius, (*self.color[:], 1))
        if self.is_highlight and self.name_under_mouse in self.names:
            point = self.points[[self.names.index(self.name_under_mouse)]]
            painting.paint_discs(context, point, self.radius + _HIGHLIGHT_GROWTH, (*self.color_highlight[:], 1))

    def test_select(self, context: Context, location: Sequence[int]) -> int:
        """Return 0 if the mouse is on one of the points, and otherwise -1, as Blender asks."""
        distances = _distances_on_screen(context, self.points, location)
        if distances.min(initial=np.inf) > _CLICK_REACH * context.preferences.system.ui_scale:
            return -1
        self.name_under_mouse = self.names[distances.argmin()]
        if self.name_under_mouse != _PIVOT_CENTRE:
            self.operator.name = self.name_under_mouse
        return 0


class PIVOT_ROTATE_GT_paths(Gizmo):
    """The preview of one ring."""

    __slots__ = ("ring",)
    ring: Ring

    def draw(self, context: Context) -> None:
        overlay.draw_paths(context, self.ring.preview)


class PIVOT_ROTATE_GGT_handles(GizmoGroup):
    """All the tool's handles.

    The group is persistent, and asks for the tool itself. One that the tool brought along would be lost whenever the
    add-on was enabled while the tool was already active.
    """

    bl_label = "Pivot Rotate Handles"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "PERSISTENT", "SHOW_MODAL_ALL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return cast("SpaceView3D", context.space_data).show_gizmo_tool and tool.is_active(context)

    def setup(self, context: Context) -> None:
        # Where gizmos overlap, the later one gets the click.
        self.dials = [self._new_dial() for _ in range(_MOST_RINGS)]
        self.drags = [dial.target_set_operator("pivot_rotate.drag") for dial in self.dials]
        self.dots = self._new_dots("pivot_rotate.choose_pivot", _DOT_RADIUS)
        self.centre = self._new_dots("pivot_rotate.move_pivot", _CENTRE_RADIUS)
        self.paths = cast("PIVOT_ROTATE_GT_paths", self.gizmos.new(PIVOT_ROTATE_GT_paths.__name__))
        self.paths.hide_select = True

    def draw_prepare(self, context: Context) -> None:
        drag = running(context, "drag")
        is_busy = drag is not None or overlay.running_pick(context) is not None
        rings = [] if is_busy else handles.rings(context)

        self._use_theme()
        self.centre.place({_PIVOT_CENTRE: rings[0].preview.turn.pivot} if rings else {})
        self.dots.place({} if is_busy else handles.dots(context))
        if drag is None:
            self._show_rings(context, rings)
        else:
            self._show_dragged_ring(drag.turn)

        self.paths.hide = not rings or not overlay.is_switched_on(context)
        if rings:
            self.paths.ring = self._ring_to_preview(context, rings)

    def _new_dial(self) -> Any:
        dial = self.gizmos.new("GIZMO_GT_dial_3d")
        dial.use_draw_modal = True
        dial.alpha = _RING_ALPHA
        dial.alpha_highlight = 1
        return dial

    def _new_dots(self, operator: str, radius: float) -> PIVOT_ROTATE_GT_dots:
        dots = cast("PIVOT_ROTATE_GT_dots", self.gizmos.new(PIVOT_ROTATE_GT_dots.__name__))
        dots.operator = dots.target_set_operator(operator)
        dots.radius = radius
        return dots

    def _use_theme(self) -> None:
        self.centre.color = painting.theme_colour("gizmo_primary")
        self.dots.color = painting.theme_colour("gizmo_secondary")
        for gizmo in self.gizmos:
            gizmo.color_highlight = painting.theme_colour("gizmo_hi")

    def _show_rings(self, context: Context, rings: list[Ring]) -> None:
        for number, dial in enumerate(self.dials):
            dial.hide = number >= len(rings)
        for dial, drag_properties, ring in zip(self.dials, self.drags, rings):
            _shape_dial(context, dial, ring, is_alone=len(rings) == 1)
            _set_drag_properties(drag_properties, ring)

    def _show_dragged_ring(self, turn: Turn) -> None:
        """Show only the ring that is held, whole, about the axis that the drag now has."""
        for dial in self.dials:
            dial.hide = not dial.is_modal
            dial.matrix_basis = _dial_matrix(turn)
            dial.draw_options = set()

    def _ring_to_preview(self, context: Context, rings: list[Ring]) -> Ring:
        """Return the ring under the mouse, or else that of the panel's axis."""
        for ring, dial in zip(rings, self.dials):
            if dial.is_highlight:
                return ring
        panel_axis = from_settings.as_shown(settings.of(context))["axis"]
        for ring in rings:
            if ring.drag_properties.get("axis") == panel_axis:
                return ring
        return rings[0]


CLASSES = (PIVOT_ROTATE_GT_dots, PIVOT_ROTATE_GT_paths, PIVOT_ROTATE_GGT_handles)


def _shape_dial(context: Context, dial: Any, ring: Ring, is_alone: bool) -> None:
    turn = ring.preview.turn
    dial.matrix_basis = _dial_matrix(turn)
    dial.color = ring.colour
    dial.scale_basis = _VIEW_RING_SCALE if ring.faces_view else _AXIS_RING_SCALE
    dial.line_width = _VIEW_RING_WIDTH if ring.faces_view else _AXIS_RING_WIDTH

    towards_viewer = context.region_data.view_matrix[2][:3]
    is_face_on = abs(turn.axis @ towards_viewer) > _FACE_ON
    dial.draw_options = set() if is_alone or is_face_on else {"CLIP"}  # as in Blender's own, the near half alone
    dial.select_bias = _FACE_ON_BIAS if is_face_on else 0


def _set_drag_properties(properties: Any, ring: Ring) -> None:
    for name in from_settings.AXIS_NAMES:
        if name in ring.drag_properties:
            setattr(properties, name, ring.drag_properties[name])
        else:
            properties.property_unset(name)


def _dial_matrix(turn: Turn) -> Matrix:
    """Return the matrix that puts a dial, which turns about its own Z, on the turn's hinge."""
    orientation = Vector(turn.axis.tolist()).to_track_quat("Z", "Y")
    return Matrix.LocRotScale(turn.pivot.tolist(), orientation, None)


def _distances_on_screen(context: Context, points: Points, mouse: Sequence[int]) -> Lengths:
    """Return how many pixels each point is from the mouse. One that is behind the viewer is infinitely far."""
    homogeneous = np.column_stack([points, np.ones(len(points))])
    projected = homogeneous @ np.array(context.region_data.perspective_matrix).T
    in_front = projected[:, 3] > 0

    normalised = projected[in_front, :2] / projected[in_front, 3:]  # from -1 to 1 across the region
    pixels = (normalised + 1) / 2 * (context.region.width, context.region.height)
    distances = np.full(len(points), np.inf)
    distances[in_front] = length(pixels - mouse[:])
    return distances
