"""What a ray has hit: the face, the flat patch that it lies in, and the part that carries it."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import Mesh, Object
from mathutils import Matrix

from ..core.arrays import Points, Vectors
from ..core.graphs import reachable
from ..core.rotations import length
from ..core.tolerances import EXACT
from ..scene import carried, selection
from ..scene.columns import read_all, to_array
from ..scene.naming import Item
from ..targets.editing.points import moved
from ..targets.editing.vertices import world_points

_DEFORMING = {"ARMATURE", "CURVE", "LATTICE", "SIMPLE_DEFORM", "HOOK", "SHRINKWRAP", "MESH_DEFORM", "SURFACE_DEFORM"}
_FACE_MARGIN = 1e-3  # of a face's size: how far outside it the rounding of a ray cast may put a hit
_SAME_NORMAL = 1 - 1e-4  # the cosine between faces of one flat patch: within about a degree
# A mesh is read at each move of the mouse, so a larger one is not searched.
_MOST_ELEMENTS = 200_000
_MOST_FLAT_FACES = 5000


@dataclass(frozen=True)
class Surface:
    """Where a ray has met an object, or an instance of it. The points are in the world."""

    obj: Object
    matrix: Matrix
    face_index: int
    point: Points
    normal: Vectors
    corners: Points  # of the face. There are none if it is not on a mesh that we can read

    @staticmethod
    def at(obj: Object, matrix: Matrix, face_index: int, point: Points, normal: Vectors) -> "Surface":
        surface = Surface(obj.original, matrix, face_index, point, normal, np.empty((0, 3)))
        with surface._mesh() as mesh:
            if mesh is None or not 0 <= face_index < len(mesh.polygons):
                return surface
            face: Any = mesh.polygons[face_index]
            corners = world_points(to_array(matrix), (mesh.vertices[index] for index in face.vertices))
        # For an instance made by Geometry Nodes, the index belongs to another mesh.
        return replace(surface, corners=corners) if _box_holds(corners, point) else surface

    @property
    def is_selected(self) -> bool:
        return selection.carries(self.obj)

    def flat_patch(self) -> Points | None:
        """Return the corners of the face, and of all that join it in its plane, however they are cut up."""
        with self._mesh() as mesh:
            if not len(self.corners) or len(mesh.polygons) > _MOST_ELEMENTS:
                return None
            normals = read_all(mesh.polygon_normals, "vector", 3)
            is_parallel = normals @ normals[self.face_index] > _SAME_NORMAL
            if is_parallel.sum() > _MOST_FLAT_FACES:
                return None
            positions = read_all(mesh.vertices, "co", 3)
            polygons: Any = mesh.polygons
            # Corners go by their positions, since an import may have split the vertices.
            corners_of = {
                index: [tuple(positions[vertex]) for vertex in polygons[index].vertices]
                for index in np.flatnonzero(is_parallel).tolist()
            }

        faces_at = defaultdict(list)
        for index, corners in corners_of.items():
            for corner in corners:
                faces_at[corner].append(index)

        def neighbours(index: int) -> list[int]:
            return [other for corner in corners_of[index] for other in faces_at.pop(corner, ())]

        patch = reachable([self.face_index], neighbours) if self.face_index in corners_of else []
        own_corners = list({corner for index in patch for corner in corners_of[index]})
        return moved(to_array(self.matrix), np.array(own_corners)) if own_corners else None

    def edges_before_bevel(self) -> Points:
        """Return both ends of each edge of the object's own mesh, if it shows with a Bevel modifier and undeformed."""
        obj = self.obj
        is_bevelled = any(modifier.type == "BEVEL" and modifier.show_viewport for modifier in obj.modifiers)
        mesh = obj.data
        if not (is_bevelled and isinstance(mesh, Mesh)) or mesh.is_editmode or len(mesh.edges) > _MOST_ELEMENTS:
            return np.empty((0, 2, 3))
        if mesh.shape_keys or any(modifier.type in _DEFORMING for modifier in obj.modifiers):
            return np.empty((0, 2, 3))
        positions = moved(to_array(self.matrix), read_all(mesh.vertices, "co", 3))
        return positions[read_all(mesh.edges, "vertices", 2, np.int32)]

    def part_at(self, point: Points) -> Item | None:
        """Return what a point near the hit goes along with: its bone if it is skinned, its instancer, or the object."""
        depsgraph = bpy.context.evaluated_depsgraph_get()
        if self.matrix != self.obj.matrix_world or not self.obj.visible_get():
            instances = (each for each in depsgraph.object_instances if each.is_instance)
            same_place = (each for each in instances if each.matrix_world == self.matrix)
            return next((each.parent.original for each in same_place if each.object.original == self.obj), None)
        if not len(self.corners):
            return self.obj
        with self._mesh() as mesh:
            face: Any = mesh.polygons[self.face_index]
            nearest = mesh.vertices[face.vertices[int(length(self.corners - point).argmin())]]
            return carried.main_bone_of(self.obj, nearest) or self.obj

    @contextmanager
    def _mesh(self) -> Iterator[Mesh | None]:
        """Give the mesh that the object shows, which may be a temporary one."""
        depsgraph = bpy.context.evaluated_depsgraph_get()
        evaluated = self.obj.evaluated_get(depsgraph)
        try:
            yield _mesh_of(evaluated, depsgraph, self.matrix)
        finally:
            evaluated.to_mesh_clear()


def _box_holds(corners: Points, point: Points) -> bool:
    """Return whether the point is within the bounding box of the corners."""
    margin = EXACT + _FACE_MARGIN * np.ptp(corners, axis=0).max()
    lowest = corners.min(axis=0) - margin
    highest = corners.max(axis=0) + margin
    return bool(np.all((lowest <= point) & (point <= highest)))


def _mesh_of(evaluated: Object, depsgraph: bpy.types.Depsgraph, matrix: Matrix) -> Mesh | None:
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
