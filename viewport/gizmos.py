"""The tool's handles, as Blender's gizmos."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from bpy.types import Context, Gizmo, GizmoGroup
from mathutils import Matrix, Vector

from .. import settings
from ..core.rotations import Array, length
from ..core.turn import Turn
from ..jobs import preview
from . import handles, overlay, painting, tool
from .handles import Ring

_REACH = 10  # in pixels, at an interface scale of 1


class PIVOT_ROTATE_GT_dots(Gizmo):
    """Any number of named points. The operator gets the name of the one that is clicked, if it has one."""

    __slots__ = ("names", "nearest", "operator", "points", "radius")
    radius: float
    operator: Any

    def setup(self) -> None:
        self.nearest = ""
        self.place({})

    def place(self, points: dict[str, Array]) -> None:
        self.names, self.points = list(points), np.reshape(list(points.values()), (-1, 3))
        self.hide = not points

    def draw(self, context: Context) -> None:
        painting.discs(context, self.points, self.radius + 1.5, (0, 0, 0, 1))
        painting.discs(context, self.points, self.radius, (*self.color[:], 1))
        if self.is_highlight and self.nearest in self.names:
            lit = self.points[[self.names.index(self.nearest)]]
            painting.discs(context, lit, self.radius + 1, (*self.color_highlight[:], 1))

    def test_select(self, context: Context, location: Sequence[int]) -> int:
        clip = np.c_[self.points, np.ones(len(self.points))] @ np.array(context.region_data.perspective_matrix).T
        spots = (clip[:, :2] / np.maximum(clip[:, 3:], 1e-9) + 1) / 2 * (context.region.width, context.region.height)
        distances = np.where(clip[:, 3] > 0, length(spots - location[:]), np.inf)
        if distances.min(initial=np.inf) > _REACH * context.preferences.system.ui_scale:
            return -1
        self.nearest = self.names[distances.argmin()]
        if self.nearest:
            self.operator.name = self.nearest
        return 0


class PIVOT_ROTATE_GT_paths(Gizmo):
    """The preview of one ring."""

    __slots__ = ("ring",)
    ring: Ring

    def draw(self, context: Context) -> None:
        overlay.draw_paths(context, self.ring.shown)


class PIVOT_ROTATE_GGT_dial(GizmoGroup):
    bl_idname = tool.WIDGET
    bl_label = "Pivot Rotate Dial"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "SHOW_MODAL_ALL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return tool.is_active(context)  # Blender keeps a tool's gizmo through a change of mode or file

    def setup(self, context: Context) -> None:
        """Where gizmos overlap, the later one gets the click."""
        self.dials: list[Any] = [self.gizmos.new("GIZMO_GT_dial_3d") for _ in range(4)]
        self.drags = [dial.target_set_operator("pivot_rotate.drag") for dial in self.dials]
        for dial in self.dials:
            dial.use_draw_modal, dial.alpha, dial.alpha_highlight = True, 0.9, 1
        self.dots, self.centre = self._new_dots("choose_pivot", 4), self._new_dots("move_pivot", 6)
        self.paths = cast("PIVOT_ROTATE_GT_paths", self.gizmos.new(PIVOT_ROTATE_GT_paths.__name__))
        self.paths.hide_select = True

    def draw_prepare(self, context: Context) -> None:
        drag, picking = preview.running(context, "drag"), overlay.picking(context)
        rings = [] if drag or picking else handles.rings(context)
        colours = context.preferences.themes[0].user_interface
        self.centre.place({"": rings[0].shown.turn.pivot} if rings else {})
        self.dots.place({} if drag or picking else handles.dots(context))
        self.centre.color, self.dots.color = colours.gizmo_primary, colours.gizmo_secondary
        for gizmo in self.gizmos:
            gizmo.color_highlight = colours.gizmo_hi
        for number, (dial, properties) in enumerate(zip(self.dials, self.drags)):
            dial.hide = number >= len(rings) and not (drag and dial.is_modal)
            if drag:
                dial.matrix_basis, dial.draw_options = _facing(drag.turn), set()
            elif not dial.hide:
                _set_dial(context, dial, properties, rings[number], is_alone=len(rings) == 1)

        self.paths.hide = not rings or not overlay.is_on(context)
        if rings:
            in_panel = (ring for ring in rings if ring.given.get("axis") == settings.of(context).axis)
            under_mouse = (ring for ring, dial in zip(rings, self.dials) if dial.is_highlight)
            self.paths.ring = next(under_mouse, None) or next(in_panel, rings[0])

    def _new_dots(self, operator: str, radius: float) -> PIVOT_ROTATE_GT_dots:
        dots = cast("PIVOT_ROTATE_GT_dots", self.gizmos.new(PIVOT_ROTATE_GT_dots.__name__))
        dots.operator, dots.radius = dots.target_set_operator(f"pivot_rotate.{operator}"), radius
        return dots


CLASSES = (PIVOT_ROTATE_GT_dots, PIVOT_ROTATE_GT_paths, PIVOT_ROTATE_GGT_dial)


def _set_dial(context: Context, dial: Any, properties: Any, ring: Ring, is_alone: bool) -> None:
    turn = ring.shown.turn
    dial.matrix_basis, dial.color = _facing(turn), ring.colour
    dial.scale_basis, dial.line_width = (1.35, 2) if ring.faces_view else (1.1, 3)
    square_on = abs(turn.axis @ context.region_data.view_matrix[2][:3])
    dial.draw_options = set() if is_alone or square_on > 0.999 else {"CLIP"}  # as in Blender's, the near half alone
    dial.select_bias = 1000 * (square_on > 0.999)  # the others are then seen edge on, and end on it
    for name in ("axis", "axis_vector", "space"):
        if name in ring.given:
            setattr(properties, name, ring.given[name])
        else:
            properties.property_unset(name)


def _facing(turn: Turn) -> Matrix:
    return Matrix.LocRotScale(turn.pivot.tolist(), Vector(turn.axis.tolist()).to_track_quat("Z", "Y"), None)
