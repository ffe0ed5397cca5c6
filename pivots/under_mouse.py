"""The pivot and axis under the mouse, on meshes as their modifiers show them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import cos, sin, tau
from typing import Any, TypeAlias

import numpy as np
from bpy.types import Context, Depsgraph, Object, Region
from bpy_extras import view3d_utils
from mathutils import Matrix, Vector
from mathutils.geometry import intersect_line_line

from ..core import hinges
from ..core.arrays import Floats, Points
from ..core.hinges import FoundPivot
from ..core.rotations import dot, length, unit
from ..core.tolerances import EXACT, EXACT_PER_UNIT, NEGLIGIBLE
from ..scene.columns import to_array
from .surfaces import Surface

# How near the mouse must be, in pixels at an interface scale of 1.
_VERTEX_REACH = 12
_EDGE_REACH = 8
_LARGE_END = 36  # the radius from which a round end leaves room to pick its rim
_SAME_PIXEL = 0.01

_RAYS_AROUND = 8  # an edge on the outline is as easily missed as hit, so rays are cast round the mouse as well
_MOST_SURFACES = 64  # that one ray looks through
_SAME_DEPTH = 0.99  # of a corner's distance: a surface that is no nearer than this is the corner's own
_MOST_SHARP_EDGES = 32  # near the mouse, of one object

Faces: TypeAlias = Sequence[tuple[Surface, Points]]  # the corners of each face or edge, with what it belongs to


@dataclass(frozen=True)
class Picked:
    """A pivot under the mouse, and what it was found on."""

    pivot: FoundPivot
    surface: Surface


@dataclass(frozen=True)
class _View:
    """A region of a viewport, through whose pixels rays are cast."""

    context: Any
    region: Region
    can_be_hit: Callable[[Object], bool]

    @property
    def scale(self) -> float:
        return self.context.preferences.system.ui_scale or 1

    def pixels_of(self, points: Points) -> Floats:
        """Return where world points are in the region. One that is behind the viewer gets NaN."""
        matrix = to_array(self.region.data.perspective_matrix)
        projected = points @ matrix[:, :3].T + matrix[:, 3]
        depths = np.where(projected[:, 3:] > 0, projected[:, 3:], np.nan)
        return (projected[:, :2] / depths + 1) / 2 * (self.region.width, self.region.height)

    def point_at(self, pixel: Floats, edge: Points) -> Points:
        """Return the point of an edge that shows at this pixel."""
        origin = view3d_utils.region_2d_to_origin_3d(self.region, self.region.data, pixel.tolist())
        direction = view3d_utils.region_2d_to_vector_3d(self.region, self.region.data, pixel.tolist())
        nearest = intersect_line_line(edge[0].tolist(), edge[1].tolist(), origin, origin + direction)
        return edge[0] if nearest is None else np.array(nearest[0][:])

    def pixel_of(self, point: Points) -> Vector | None:
        """Return where a world point is in the region, or None if it is behind the viewer."""
        return view3d_utils.location_3d_to_region_2d(self.region, self.region.data, point.tolist())

    def cast(self, pixel: Any) -> Surface | None:
        """Return the first surface at this pixel that is shown and can be hit."""
        depsgraph = self.context.evaluated_depsgraph_get()
        clip_end = self.context.space_data.clip_end
        origin = view3d_utils.region_2d_to_origin_3d(self.region, self.region.data, pixel, clamp=clip_end)
        direction = view3d_utils.region_2d_to_vector_3d(self.region, self.region.data, pixel)

        for _ in range(_MOST_SURFACES):
            is_hit, point, normal, face_index, obj, matrix = self.context.scene.ray_cast(depsgraph, origin, direction)
            if not is_hit:
                return None
            if self._is_shown(obj, matrix, depsgraph) and self.can_be_hit(obj):
                return Surface.at(obj, matrix, face_index, np.array(point[:]), np.array(normal[:]))
            origin = point + direction * (EXACT + EXACT_PER_UNIT * point.length)  # just past this surface
        return None

    def is_in_sight(self, corner: Points, pixel: Any) -> bool:
        """Return whether nothing hides this corner of a face, which may itself be only partly in sight."""
        hit = self.cast(pixel)
        if hit is None:
            return True
        eye = np.array(view3d_utils.region_2d_to_origin_3d(self.region, self.region.data, pixel)[:])
        return bool(length(hit.point - eye) > _SAME_DEPTH * length(corner - eye))

    def _is_shown(self, obj: Object, matrix: Matrix, depsgraph: Depsgraph) -> bool:
        """Return whether the viewport shows what a ray has hit, since the ray knows nothing of Local View."""
        if obj.evaluated_get(depsgraph).visible_in_viewport_get(self.context.space_data):
            return True
        # An instance is in sight although its source may not be.
        is_source_hidden = obj.hide_viewport or obj.hide_get() or obj.name not in self.context.view_layer.objects
        return is_source_hidden or matrix != obj.matrix_world


def pivot_under(
    context: Context, region: Region, mouse: Vector, can_be_hit: Callable[[Object], bool] = lambda _: True
) -> FoundPivot | None:
    """Return the vertex near the mouse, or else the edge near it, or else the face under it.

    The mouse is in the region's pixels. An object that cannot be hit is looked through.
    """
    view = _View(context, region, can_be_hit)
    under_mouse, near_mouse = _surfaces_at(view, mouse)
    picked = _vertex_or_edge(view, [(each, each.corners) for each in near_mouse], mouse) or _face(under_mouse)
    return picked.pivot if picked else None


def pick_under(context: Context, region: Region, mouse: Vector) -> Picked | None:
    """Do as `pivot_under` does, but first look for a round end, and then for a sharp edge under a Bevel modifier."""
    view = _View(context, region, lambda _: True)
    under_mouse, near_mouse = _surfaces_at(view, mouse)
    # Where two parts share an edge, it is the selected one's.
    near_mouse.sort(key=lambda surface: not surface.is_selected)
    return (
        _round_end(view, under_mouse, mouse)
        or _vertex_or_edge(view, _sharp_edges(view, near_mouse, mouse), mouse)
        or _vertex_or_edge(view, [(each, each.corners) for each in near_mouse], mouse)
        or _face(under_mouse)
    )


def _surfaces_at(view: _View, mouse: Vector) -> tuple[Surface | None, list[Surface]]:
    """Return the surface under the mouse, and all that are near it, with that one first."""
    under_mouse = view.cast(mouse)
    around_mouse = [view.cast(pixel) for pixel in _circle(mouse, _EDGE_REACH * view.scale)]
    return under_mouse, [surface for surface in (under_mouse, *around_mouse) if surface is not None]


def _vertex_or_edge(view: _View, faces: Faces, mouse: Vector) -> Picked | None:
    vertex = _nearest_vertex(view, faces, mouse, _VERTEX_REACH * view.scale)
    return vertex or _nearest_edge(view, faces, mouse, _EDGE_REACH * view.scale)


def _face(surface: Surface | None) -> Picked | None:
    return None if surface is None else Picked(FoundPivot(surface.point, surface.normal, "face"), surface)


def _round_end(view: _View, surface: Surface | None, mouse: Vector) -> Picked | None:
    """Return the middle of the flat, round patch under the mouse, unless the mouse is at the rim of a large one."""
    corners = None if surface is None else surface.flat_patch()
    found = None if corners is None else hinges.of_round_end(corners, surface.normal)
    if found is None:
        return None
    radius = length(corners - found.point).max()
    rim = found.point + unit(surface.point - found.point) * radius
    middle_pixel, rim_pixel = view.pixel_of(found.point), view.pixel_of(rim)
    if middle_pixel is not None and rim_pixel is not None:
        is_large = (rim_pixel - middle_pixel).length > _LARGE_END * view.scale
        if is_large and (rim_pixel - mouse).length < _VERTEX_REACH * view.scale:
            return None
    return Picked(found, surface)


def _sharp_edges(view: _View, surfaces: Sequence[Surface], mouse: Vector) -> Faces:
    """Return the edges near the mouse that the surfaces' objects have before a Bevel modifier, if they are in sight."""
    found = []
    for surface in {each.obj: each for each in reversed(surfaces)}.values():
        edges = surface.edges_before_bevel()
        starts, ends = view.pixels_of(edges[:, 0]), view.pixels_of(edges[:, 1])
        shares = _shares_along(np.array(mouse[:]), starts, ends)
        pixels = starts + (ends - starts) * shares[:, None]
        for index in np.flatnonzero(length(pixels - mouse[:]) < _VERTEX_REACH * view.scale)[:_MOST_SHARP_EDGES]:
            if view.is_in_sight(view.point_at(pixels[index], edges[index]), pixels[index].tolist()):
                found.append((surface, edges[index]))
    return found


def _circle(centre: Vector, radius: float) -> list[Vector]:
    angles = [tau * number / _RAYS_AROUND for number in range(_RAYS_AROUND)]
    return [centre + Vector((cos(angle), sin(angle))) * radius for angle in angles]


def _nearest_vertex(view: _View, faces: Faces, mouse: Vector, reach: float) -> Picked | None:
    """Return the corner of these faces that is in sight and nearest to the mouse, within so many pixels."""
    nearest = None
    for surface, corners in faces:
        for corner in corners:
            pixel = view.pixel_of(corner)
            if pixel is None:
                continue
            distance = (pixel - mouse).length
            if distance < reach and view.is_in_sight(corner, pixel):
                nearest = Picked(FoundPivot(corner, None, "vertex"), surface)
                reach = distance - _SAME_PIXEL
    return nearest


def _nearest_edge(view: _View, faces: Faces, mouse: Vector, reach: float) -> Picked | None:
    """Return the edge of these faces that is nearest to the mouse, within so many pixels.

    Of edges that overlap on the screen it is the first.
    """
    nearest = None
    for surface, corners in faces:
        ends = view.pixels_of(corners)
        starts = np.roll(ends, 1, axis=0)
        shares = _shares_along(np.array(mouse[:]), starts, ends)
        distances = length(starts + (ends - starts) * shares[:, None] - mouse[:])
        for index in np.flatnonzero((starts != ends).any(1)).tolist():
            if distances[index] < reach:
                nearest = Picked(hinges.through(corners[index - 1], corners[index], "edge"), surface)
                reach = distances[index] - _SAME_PIXEL
    return nearest


def _shares_along(pixel: Floats, starts: Floats, ends: Floats) -> Floats:
    """Return how far along each segment on the screen it is nearest to the pixel, from 0 to 1."""
    segments = ends - starts
    return (dot(pixel - starts, segments) / np.maximum(dot(segments, segments), NEGLIGIBLE)).clip(0, 1)
