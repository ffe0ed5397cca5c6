"""The pivot and axis under the mouse, on meshes as their modifiers show them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import cos, sin, tau
from typing import Any, cast

import numpy as np
from bpy.types import Context, Depsgraph, Mesh, Object, Region
from bpy_extras import view3d_utils
from mathutils import Matrix, Vector

from ..core import hinges
from ..core.arrays import Points, Vectors
from ..core.hinges import FoundPivot
from ..core.rotations import length
from ..core.tolerances import EXACT, EXACT_PER_UNIT
from ..scene.columns import to_array
from ..targets.editing.vertices import world_points

# How near the mouse must be, in pixels at an interface scale of 1.
_VERTEX_REACH = 12
_EDGE_REACH = 8

_RAYS_AROUND = 8  # an edge on the outline is as easily missed as hit, so rays are cast round the mouse as well
_MOST_SURFACES = 64  # that one ray looks through
_SAME_DEPTH = 0.99  # of a corner's distance: a surface that is no nearer than this is the corner's own
_FACE_MARGIN = 1e-3  # of a face's size: how far outside it the rounding of a ray cast may put a hit


@dataclass(frozen=True)
class _Hit:
    """Where a ray met a surface, in world space."""

    point: Points
    normal: Vectors
    corners: Points  # of the face; there are none if it is not on a mesh that we can read


@dataclass(frozen=True)
class _View:
    """A region of a viewport, through whose pixels rays are cast."""

    context: Any
    region: Region
    can_be_hit: Callable[[Object], bool]

    def pixel_of(self, point: Points) -> Vector | None:
        """Return where a world point is in the region, or None if it is behind the viewer."""
        return view3d_utils.location_3d_to_region_2d(self.region, self.region.data, point.tolist())

    def cast(self, pixel: Any) -> _Hit | None:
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
                hit_point = np.array(point[:])
                corners = _face_corners(obj.evaluated_get(depsgraph), depsgraph, matrix, face_index, hit_point)
                return _Hit(hit_point, np.array(normal[:]), corners)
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
    scale = context.preferences.system.ui_scale or 1
    under_mouse = view.cast(mouse)
    around_mouse = [view.cast(pixel) for pixel in _circle(mouse, _EDGE_REACH * scale)]
    faces = [hit.corners for hit in (under_mouse, *around_mouse) if hit is not None]

    found = _nearest_vertex(view, faces, mouse, _VERTEX_REACH * scale)
    if found is None:
        found = _nearest_edge(view, faces, mouse, _EDGE_REACH * scale)
    if found is None and under_mouse is not None:
        found = FoundPivot(under_mouse.point, under_mouse.normal, "face")
    return found


def _circle(centre: Vector, radius: float) -> list[Vector]:
    angles = [tau * number / _RAYS_AROUND for number in range(_RAYS_AROUND)]
    return [centre + Vector((cos(angle), sin(angle))) * radius for angle in angles]


def _nearest_vertex(view: _View, faces: Sequence[Points], mouse: Vector, reach: float) -> FoundPivot | None:
    """Return the corner of these faces that is in sight and nearest to the mouse, within so many pixels."""
    nearest = None
    for corners in faces:
        for corner in corners:
            pixel = view.pixel_of(corner)
            if pixel is None:
                continue
            distance = (pixel - mouse).length
            if distance < reach and view.is_in_sight(corner, pixel):
                nearest = FoundPivot(corner, None, "vertex")
                reach = distance
    return nearest


def _nearest_edge(view: _View, faces: Sequence[Points], mouse: Vector, reach: float) -> FoundPivot | None:
    """Return the edge of these faces that is nearest to the mouse, within so many pixels.

    Of edges that overlap on the screen it is the first, since the first face is the one right under the mouse.
    """
    nearest = None
    for corners in faces:
        pixels = [view.pixel_of(corner) for corner in corners]
        for index in range(len(corners)):
            start, end = pixels[index - 1], pixels[index]
            if start is None or end is None or start == end:
                continue
            distance = _distance_to_segment(mouse, start, end)
            if distance < reach:
                nearest = hinges.through(corners[index - 1], corners[index], "edge")
                reach = distance
    return nearest


def _distance_to_segment(point: Vector, start: Vector, end: Vector) -> float:
    segment = end - start
    share_along = (point - start).dot(segment) / segment.length_squared
    nearest = start + segment * min(max(share_along, 0), 1)
    return (nearest - point).length


def _face_corners(evaluated: Object, depsgraph: Depsgraph, matrix: Matrix, face_index: int, hit: Points) -> Points:
    """Return the world corners of the face that a ray has hit, or none if that face cannot be read."""
    corners = np.empty((0, 3))
    mesh = _mesh_of(evaluated, depsgraph, matrix)
    if mesh is not None and 0 <= face_index < len(mesh.polygons):
        face: Any = mesh.polygons[face_index]
        vertices = (mesh.vertices[index] for index in face.vertices)
        candidates = world_points(to_array(matrix), vertices)
        if _box_holds(candidates, hit):  # for an instance made by Geometry Nodes, the index belongs to another mesh
            corners = candidates
    evaluated.to_mesh_clear()
    return corners


def _box_holds(corners: Points, point: Points) -> bool:
    """Return whether the point is within the bounding box of the corners."""
    margin = EXACT + _FACE_MARGIN * np.ptp(corners, axis=0).max()
    lowest = corners.min(axis=0) - margin
    highest = corners.max(axis=0) + margin
    return bool(np.all((lowest <= point) & (point <= highest)))


def _mesh_of(evaluated: Object, depsgraph: Depsgraph, matrix: Matrix) -> Mesh | None:
    """Return the mesh that an object shows. The caller frees any temporary one with `to_mesh_clear`."""
    if evaluated.type == "MESH" and evaluated.original.mode != "EDIT":
        return cast("Mesh", evaluated.data)
    if evaluated.type in {"MESH", "CURVE", "SURFACE", "FONT", "META"}:
        return evaluated.to_mesh()

    # Hair, a point cloud or a volume shows the mesh from its nodes as an instance, in the object's own place.
    if matrix == evaluated.matrix_world:
        for instance in depsgraph.object_instances:
            if instance.parent == evaluated and instance.object.type == "MESH":
                return cast("Mesh", instance.object.data)
    return None
