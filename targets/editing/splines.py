"""The control points of a curve or a surface, and Bézier handles."""

from itertools import islice
from typing import cast

import bpy
import numpy as np
from bpy.types import Curve, Object, SpaceView3D, Spline

from ...core.rotations import Array
from ...scene.columns import read_all, write_all
from .points import Points, grid_edges

_TRIPLE = ("handle_left", "co", "handle_right")
_FLAGS = ("select_left_handle", "select_control_point", "select_right_handle")
_SAMPLE = 100


class SplinePoints(Points):
    """A Bézier point is three in a row: itself between its handles."""

    def __init__(self, obj: Object, mirror: bool = False, drawing: bool = False) -> None:
        super().__init__(obj, mirror, drawing)
        self.data = cast("Curve", obj.data)
        self.rows: dict[Spline, slice] = {}
        self.retyped: list[tuple[Spline, int, str, str, str]] = []  # a point's property, as it is and as it must be
        parts, done = [(np.empty((0, 3)), np.empty(0, bool), np.empty(0, bool), np.empty((0, 2), int))], 0
        for spline in islice(filter(_has_selection, self.data.splines), _SAMPLE if drawing else None):
            start, chosen, own, edges = self._bezier(spline) if spline.type == "BEZIER" else _plain(spline)
            parts.append((start, chosen, own, edges + done))
            self.rows[spline] = slice(done, done := done + len(start))
        self.start, self.chosen, self._own, self.edges = map(np.concatenate, zip(*parts))

    @staticmethod
    def any_in(obj: Object) -> bool:
        return any(map(_has_selection, cast("Curve", obj.data).splines))

    def positions(self) -> Array:
        return self.start[self._own]

    def cause(self, motion: Array) -> str | None:
        noise = 1e-5 * abs(self.start).max(initial=1)
        if is_flat(self.obj) and abs(self.landed(motion) - self.start)[:, 2].max() > noise:
            return "it is a 2D curve, so its points cannot leave its plane. Make it 3D, or turn about its own Z"
        return None

    def move(self, motion: Array) -> None:
        for spline, index, name, _, new in self.retyped:
            setattr(spline.bezier_points[index], name, new)
        landed = self.landed(motion)
        if is_flat(self.obj):
            landed[:, 2] = self.start[:, 2]
        self.write(landed)
        for spline in self.rows:
            if spline.type == "BEZIER":  # one assignment makes Blender work out the spline's dependent handles
                spline.bezier_points[0].co = spline.bezier_points[0].co

    def put_back(self) -> None:
        for spline, index, name, old, _ in self.retyped:
            setattr(spline.bezier_points[index], name, old)
        self.write(self.start)

    def write(self, points: Array) -> None:
        for spline, rows in self.rows.items():
            if spline.type == "BEZIER":
                for place, name in enumerate(_TRIPLE):
                    write_all(spline.bezier_points, name, points[rows][place::3])
            else:
                write_all(spline.points, "co", np.c_[points[rows], read_all(spline.points, "co", 4)[:, 3]])

    def _bezier(self, spline: Spline) -> tuple[Array, Array, Array, Array]:
        """The points; those that turn; those that are not just carried by their control point; and the edges."""
        points = spline.bezier_points
        own = np.stack([read_all(points, name, kind=bool) for name in _FLAGS], 1)
        own &= ~read_all(points, "hide", kind=bool)[:, None]
        own[:, ::2] &= ~own[:, 1:2] & _handles_show()
        # A handle that is turned alone can no longer be worked out from its neighbours.
        for index, side in np.ndindex(len(points), 2) if own[:, ::2].any() else ():
            if own[index, ::2].any():
                old = getattr(points[index], name := f"{_TRIPLE[2 * side]}_type")
                if old == "AUTO" or (old == "VECTOR" and own[index, 2 * side]):
                    self.retyped.append((spline, index, name, old, "ALIGNED" if old == "AUTO" else "FREE"))
        start = np.stack([read_all(points, name, 3) for name in _TRIPLE], 1).reshape(-1, 3)
        return start, (own | own[:, 1:2]).ravel(), own.ravel(), grid_edges([len(start)])


def is_flat(obj: Object) -> bool:
    return obj.type == "CURVE" and cast("Curve", obj.data).dimensions == "2D"


def _has_selection(spline: Spline) -> bool:
    if spline.type != "BEZIER":
        return any(point.select and not point.hide for point in spline.points)
    return any(
        (point.select_control_point or ((point.select_left_handle or point.select_right_handle) and _handles_show()))
        and not point.hide
        for point in spline.bezier_points
    )


def _plain(spline: Spline) -> tuple[Array, Array, Array, Array]:
    chosen = read_all(spline.points, "select", kind=bool) & ~read_all(spline.points, "hide", kind=bool)
    shape = max(spline.point_count_v, 1), spline.point_count_u
    return read_all(spline.points, "co", 4)[:, :3], chosen, chosen, grid_edges(shape)


def _handles_show() -> bool:
    space = bpy.context.space_data
    return not isinstance(space, SpaceView3D) or space.overlay.display_handle != "NONE"
