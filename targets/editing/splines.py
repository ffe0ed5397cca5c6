"""The control points of a curve or a surface, and Bézier handles."""

from dataclasses import dataclass, field
from itertools import islice
from typing import cast

import bpy
import numpy as np
from bpy.types import Curve, Object, SpaceView3D, Spline

from ...core.arrays import Indices, Mask, Matrices, Points
from ...scene.columns import read_all, write_all
from .points import EditPoints, grid_edges

OFF_PLANE = 1e-5  # of a 2D curve's size: a point that a turn lifts by less has only been lifted by rounding

# A Bézier point counts as three points in a row: itself between its handles.
_LEFT, _CONTROL, _RIGHT = range(3)
_HANDLES = [_LEFT, _RIGHT]
_POSITION_PROPERTIES = ("handle_left", "co", "handle_right")
_SELECTION_PROPERTIES = ("select_left_handle", "select_control_point", "select_right_handle")
_TYPE_PROPERTIES = {_LEFT: "handle_left_type", _RIGHT: "handle_right_type"}

_MOST_SPLINES_DRAWN = 100  # which keeps a redraw quick


@dataclass(frozen=True)
class _HandleTypeChange:
    """A handle that must get another type before it can be turned."""

    point_index: int
    property_name: str
    old_type: str
    new_type: str


@dataclass(frozen=True)
class _SplineSelection:
    """The points of one spline, as they started."""

    spline: Spline
    start: Points
    is_turning: Mask
    is_selected_itself: Mask  # and not just a handle that goes along with its control point
    edges: Indices
    type_changes: list[_HandleTypeChange] = field(default_factory=list)


class SplinePoints(EditPoints):
    """The selected points of a curve or a surface. Only splines that have some are read, one after another."""

    def __init__(self, obj: Object, mirror: bool = False, drawing: bool = False) -> None:
        super().__init__(obj, mirror, drawing)
        splines = filter(_has_selected_point, cast("Curve", obj.data).splines)
        most_splines = _MOST_SPLINES_DRAWN if drawing else None
        self._splines = [_read_spline(spline) for spline in islice(splines, most_splines)]

        point_count = sum(len(selection.start) for selection in self._splines)
        self.start = np.empty((point_count, 3))
        self.is_turning = np.empty(point_count, bool)
        self._is_selected_itself = np.empty(point_count, bool)
        edges = [np.empty((0, 2), int)]
        for selection, rows in self._splines_with_rows():
            self.start[rows] = selection.start
            self.is_turning[rows] = selection.is_turning
            self._is_selected_itself[rows] = selection.is_selected_itself
            edges.append(selection.edges + rows.start)
        self.edges = np.concatenate(edges)

    @staticmethod
    def has_selection(obj: Object) -> bool:
        """Return whether any visible point or handle of the curve is selected."""
        return any(map(_has_selected_point, cast("Curve", obj.data).splines))

    def positions(self) -> Points:
        """Return the selected points, without the handles that only go along with their control points."""
        return self.start[self._is_selected_itself]

    def obstacle(self, motion: Matrices) -> str | None:
        """Return the cause if this motion would take points of a 2D curve out of its plane, and otherwise None."""
        if not is_2d_curve(self.obj):
            return None
        size = abs(self.start).max(initial=1)
        lifts = abs(self.after_motion(motion)[:, 2] - self.start[:, 2])
        if lifts.max() > OFF_PLANE * size:
            return "it is a 2D curve, so its points cannot leave its plane. Make it 3D, or turn about its own Z"
        return None

    def move(self, motion: Matrices) -> None:
        """Give the points that turn this motion, and let the handles that depend on them follow."""
        for selection in self._splines:
            for change in selection.type_changes:
                setattr(selection.spline.bezier_points[change.point_index], change.property_name, change.new_type)

        points = self.after_motion(motion)
        if is_2d_curve(self.obj):
            points[:, 2] = self.start[:, 2]
        self.write(points)

        for selection in self._splines:
            if selection.spline.type == "BEZIER":
                _recalculate_handles(selection.spline)

    def put_back(self) -> None:
        """Give every point the position, and every handle the type, that it started with."""
        for selection in self._splines:
            for change in selection.type_changes:
                setattr(selection.spline.bezier_points[change.point_index], change.property_name, change.old_type)
        self.write(self.start)

    def write(self, points: Points) -> None:
        """Set the position of every point of the splines that were read."""
        for selection, rows in self._splines_with_rows():
            _write_spline(selection.spline, points[rows])

    def _splines_with_rows(self) -> list[tuple[_SplineSelection, slice]]:
        """Return each spline that was read, with the rows that its points have among those of them all."""
        with_rows = []
        first_row = 0
        for selection in self._splines:
            end_row = first_row + len(selection.start)
            with_rows.append((selection, slice(first_row, end_row)))
            first_row = end_row
        return with_rows


def is_2d_curve(obj: Object) -> bool:
    """Return whether the object is a curve whose points must stay in its own XY plane."""
    return obj.type == "CURVE" and cast("Curve", obj.data).dimensions == "2D"


def _has_selected_point(spline: Spline) -> bool:
    """Return whether any visible point of the spline is selected. A handle counts only while handles are shown."""
    if spline.type != "BEZIER":
        return any(point.select and not point.hide for point in spline.points)

    for point in spline.bezier_points:
        has_selected_handle = point.select_left_handle or point.select_right_handle
        is_selected = point.select_control_point or (has_selected_handle and _are_handles_shown())
        if is_selected and not point.hide:
            return True
    return False


def _read_spline(spline: Spline) -> _SplineSelection:
    """Return the points of a spline of any type, with which of them turn."""
    if spline.type == "BEZIER":
        return _read_bezier_spline(spline)

    start = read_all(spline.points, "co", 4)[:, :3]  # the fourth number is a weight
    is_selected = read_all(spline.points, "select", kind=bool) & ~read_all(spline.points, "hide", kind=bool)
    grid_shape = (max(spline.point_count_v, 1), spline.point_count_u)
    return _SplineSelection(spline, start, is_selected, is_selected, grid_edges(grid_shape))


def _read_bezier_spline(spline: Spline) -> _SplineSelection:
    """Return the control points and handles of a Bézier spline. A selected control point takes its handles along."""
    points = spline.bezier_points
    start = np.stack([read_all(points, name, 3) for name in _POSITION_PROPERTIES], axis=1).reshape(-1, 3)
    is_selected = np.stack([read_all(points, name, kind=bool) for name in _SELECTION_PROPERTIES], axis=1)
    is_selected &= ~read_all(points, "hide", kind=bool)[:, None]

    has_selected_control = is_selected[:, [_CONTROL]]
    is_selected_itself = is_selected.copy()
    is_selected_itself[:, _HANDLES] &= ~has_selected_control & _are_handles_shown()
    is_turning = is_selected_itself | has_selected_control

    type_changes = _handle_type_changes(spline, is_selected_itself)
    edges = grid_edges([len(start)])
    return _SplineSelection(spline, start, is_turning.ravel(), is_selected_itself.ravel(), edges, type_changes)


def _handle_type_changes(spline: Spline, is_selected_itself: Mask) -> list[_HandleTypeChange]:
    """Return the changes of type that Blender's Rotate makes where a handle turns without its control point.

    Such a handle can no longer be worked out from its neighbours. The mask has a row of three for each point.
    """
    changes = []
    has_lone_handle = is_selected_itself[:, _HANDLES].any(1)
    for index in np.flatnonzero(has_lone_handle).tolist():
        for side, property_name in _TYPE_PROPERTIES.items():
            old_type = getattr(spline.bezier_points[index], property_name)
            if old_type == "AUTO":
                changes.append(_HandleTypeChange(index, property_name, old_type, "ALIGNED"))
            elif old_type == "VECTOR" and is_selected_itself[index, side]:
                changes.append(_HandleTypeChange(index, property_name, old_type, "FREE"))
    return changes


def _write_spline(spline: Spline, points: Points) -> None:
    """Set the position of every point and handle of one spline. Weights stay as they are."""
    if spline.type == "BEZIER":
        triples = points.reshape(-1, 3, 3)
        for part, name in enumerate(_POSITION_PROPERTIES):
            write_all(spline.bezier_points, name, triples[:, part])
    else:
        weights = read_all(spline.points, "co", 4)[:, 3]
        write_all(spline.points, "co", np.column_stack([points, weights]))


def _recalculate_handles(spline: Spline) -> None:
    """Have Blender work out the spline's automatic and aligned handles, which it does after any single assignment."""
    first_point = spline.bezier_points[0]
    first_point.co = first_point.co


def _are_handles_shown() -> bool:
    """Return whether the viewport shows Bézier handles. Outside a viewport, they count as shown."""
    space = bpy.context.space_data
    return not isinstance(space, SpaceView3D) or space.overlay.display_handle != "NONE"
