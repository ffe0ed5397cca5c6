"""The pivot and axis under the mouse, on meshes as their modifiers show them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import cos, sin, tau
from typing import Any, cast

import numpy as np
from bpy.types import Context, Depsgraph, Mesh, Object, Region
from bpy_extras import view3d_utils
from mathutils import Matrix, Vector

from ..core import hinges
from ..core.hinges import Hinge
from ..core.rotations import Array, length
from ..scene.columns import to_array
from ..targets.editing.vertices import world_points

_VERTEX_REACH, _EDGE_REACH = 12, 8  # in pixels, at an interface scale of 1


@dataclass
class _Hit:
    point: Array
    normal: Array
    corners: Array  # of the face, in world space; none if it is not on a mesh that we can read


def hinge_under(
    context: Context, region: Region, mouse: Vector, counts: Callable[[Object], bool] = lambda _: True
) -> Hinge | None:
    """An object that does not count is looked through."""
    scale = context.preferences.system.ui_scale or 1
    cast_at = partial(_cast, context, region, counts)
    centre = cast_at(mouse)
    # An edge on the outline is as easily missed as hit, so rays are cast round the mouse as well.
    ring = [mouse + Vector((cos(tau * n / 8), sin(tau * n / 8))) * _EDGE_REACH * scale for n in range(8)]
    hits = [hit for hit in (centre, *map(cast_at, ring)) if hit and len(hit.corners)]

    vertices, edges = [], []
    for hit in hits:
        spots = [view3d_utils.location_3d_to_region_2d(region, region.data, corner.tolist()) for corner in hit.corners]
        for index, (corner, spot) in enumerate(zip(hit.corners, spots)):
            if spot is None:  # behind the viewer
                continue
            if (distance := (spot - mouse).length) < _VERTEX_REACH * scale and _in_sight(
                region, corner, spot, cast_at(spot)
            ):
                vertices.append((distance, corner))
            if (previous := spots[index - 1]) is not None and (span := spot - previous).length > 0:
                share = min(max((mouse - previous).dot(span) / span.length_squared, 0), 1)
                if (distance := (previous + share * span - mouse).length) < _EDGE_REACH * scale:
                    edges.append((distance, hit.corners[index - 1], corner))
    if vertices:
        return Hinge(min(vertices, key=lambda found: found[0])[1], None, "vertex")
    if edges:
        # Where faces overlap on the screen, the first of equals is the one right under the mouse.
        return hinges.through(*min(edges, key=lambda found: found[0])[1:], "edge")
    return Hinge(centre.point, centre.normal, "face") if centre else None


def _in_sight(region: Region, corner: Array, spot: Any, hit: _Hit | None) -> bool:
    """Whether nothing hides a corner of a face that is only partly in sight."""
    eye: Array = np.array(view3d_utils.region_2d_to_origin_3d(region, region.data, spot)[:])
    return hit is None or bool(length(hit.point - eye) > 0.99 * length(corner - eye))


def _is_instance(context: Context, obj: Object, matrix: Matrix) -> bool:
    unseen = obj.hide_viewport or obj.hide_get() or obj.name not in context.view_layer.objects
    return unseen or matrix != obj.matrix_world


def _cast(context: Any, region: Region, counts: Callable[[Object], bool], spot: Any) -> _Hit | None:
    graph, space = context.evaluated_depsgraph_get(), context.space_data
    way = view3d_utils.region_2d_to_vector_3d(region, region.data, spot)
    origin = view3d_utils.region_2d_to_origin_3d(region, region.data, spot, clamp=space.clip_end)
    for _ in range(64):
        found, point, normal, index, obj, matrix = context.scene.ray_cast(graph, origin, way)
        if not found:
            return None
        # The ray knows nothing of Local View. An instance is in sight although its source may not be.
        is_shown = obj.evaluated_get(graph).visible_in_viewport_get(space) or _is_instance(context, obj, matrix)
        if is_shown and counts(obj):
            break
        origin = point + way * (1e-4 + 1e-6 * point.length)
    else:
        return None
    hit = _Hit(np.array(point[:]), np.array(normal[:]), np.empty((0, 3)))

    shown = obj.evaluated_get(graph)
    if (mesh := _mesh_of(shown, graph, matrix)) is not None and 0 <= index < len(mesh.polygons):
        corners = world_points(to_array(matrix), (mesh.vertices[each] for each in mesh.polygons[index].vertices))
        # For an instance made by geometry nodes, the index belongs to some other mesh.
        slack = 1e-3 * np.ptp(corners, axis=0).max() + 1e-4
        if ((corners.min(0) - slack <= hit.point) & (hit.point <= corners.max(0) + slack)).all():
            hit.corners = corners
    shown.to_mesh_clear()
    return hit


def _mesh_of(shown: Object, graph: Depsgraph, matrix: Matrix) -> Mesh | None:
    if shown.type == "MESH" and shown.original.mode != "EDIT":
        return cast("Mesh", shown.data)
    if shown.type in {"MESH", "CURVE", "SURFACE", "FONT", "META"}:
        return shown.to_mesh()
    # Hair, a point cloud or a volume shows the mesh from its nodes as an instance.
    for each in graph.object_instances if matrix == shown.matrix_world else ():
        if each.parent == shown and each.object.type == "MESH":
            return cast("Mesh", each.object.data)
    return None
