"""The outline of an object or bone in its own space, as pairs of points."""

from itertools import combinations, islice
from typing import Any

import bpy
import numpy as np
from bpy.types import Collection, Mesh, Object, PoseBone

from ..core.arrays import Points
from ..scene import carried
from ..scene.columns import to_array
from ..scene.geometry import has_geometry
from ..scene.naming import Item
from ..scene.solids import shown_collection
from ..targets.editing.points import moved

# The edges of a box, as pairs of places in `Object.bound_box`: one side, the opposite side, and the four between.
_BOX_EDGES = [0, 1, 1, 2, 2, 3, 3, 0, 4, 5, 5, 6, 6, 7, 7, 4, 0, 4, 1, 5, 2, 6, 3, 7]

_MOST_PARTS = 32  # of a collection's objects
_BONE_WAIST = 0.1  # of its length: how far along, and how far out, Blender draws a bone's widest part
_AXES_TAIL = 0.25  # how far the axes of an origin reach backwards

CROSS = np.array([sign * axis for axis in np.eye(3) for sign in (-1, 1)])
AXES = CROSS.clip(-_AXES_TAIL, 1)
OCTAHEDRON = np.concatenate([[first, second] for first, second in combinations(CROSS, 2) if first @ second == 0])


def of(item: Item, most_edges: int) -> Points:
    """Return the item's outline: a mesh's own edges if it has no more than `most_edges`, and otherwise its box."""
    if isinstance(item, PoseBone):
        return _UNIT_BONE * item.bone.length

    if (collection := shown_collection(item)) is not None and (parts := _solids_in(collection, item)):
        return _of_collection(collection, parts, most_edges)

    evaluated: Any = item.evaluated_get(bpy.context.view_layer.depsgraph)
    if item.type == "MESH" and 0 < len(evaluated.data.edges) <= most_edges:
        return _edges_of(evaluated.data)
    if item.type == "EMPTY" or not any(evaluated.dimensions):
        return CROSS * item.empty_display_size
    corners = np.array([corner[:] for corner in evaluated.bound_box])
    return corners[_BOX_EDGES]


def _solids_in(collection: Collection, instancer: Object) -> list[Object]:
    left_out = carried.for_drawing().solids.left_out_of(instancer)
    parts = (obj for obj in collection.all_objects if has_geometry(obj) and obj not in left_out)
    return list(islice(parts, _MOST_PARTS))


def _of_collection(collection: Collection, parts: list[Object], most_edges: int) -> Points:
    """Return the outlines of a collection's parts, where an instance shows them."""
    depsgraph = bpy.context.view_layer.depsgraph
    edges_each = most_edges // len(parts)
    placed = [moved(to_array(part.evaluated_get(depsgraph).matrix_world), of(part, edges_each)) for part in parts]
    return np.concatenate(placed) - collection.instance_offset[:]


def _edges_of(mesh: Mesh) -> Points:
    attributes: Any = mesh.attributes
    positions = np.empty((len(mesh.vertices), 3), np.float32)
    attributes["position"].data.foreach_get("vector", positions.ravel())
    vertex_indices = np.empty(2 * len(mesh.edges), np.int32)
    attributes[".edge_verts"].data.foreach_get("value", vertex_indices)
    return positions[vertex_indices]


def _unit_bone() -> Points:
    """Return the edges of a bone of length 1."""
    head = (0, 0, 0)
    tail = (0, 1, 0)
    waist = _BONE_WAIST * np.array([(1, 1, 1), (1, 1, -1), (-1, 1, -1), (-1, 1, 1)])
    edges = []
    for index, corner in enumerate(waist):
        edges += [corner, head, corner, tail, corner, waist[index - 1]]
    return np.array(edges)


_UNIT_BONE = _unit_bone()
