"""The geometry of objects in the world, as their modifiers and instances show it."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import bpy
import numpy as np
from bpy.types import Depsgraph, Mesh, Object

from ..core.arrays import Indices, Mask, Matrices, Points
from ..core.rotations import length
from . import evaluation, transforms, visible_copies
from .columns import read_all, to_array

_MOST_OUTLINE_POINTS = 2000
_LEAST_OUTLINE_POINTS = 32


@dataclass(frozen=True)
class MeshArrays:
    """A mesh in its own space. One with no faces has its edges as triangles of no width."""

    points: Points
    triangles: Indices  # (n, 3)
    has_faces: bool

    @cached_property
    def box(self) -> tuple[Points, Points]:
        """The lowest and the highest corner of the bounding box."""
        return self.points.min(0), self.points.max(0)


@dataclass(frozen=True)
class Shape:
    """One mesh at one place in the world. An object has as many as it shows."""

    owner: Object
    mesh: MeshArrays
    world: Matrices
    is_instance: bool

    @property
    def points(self) -> Points:
        return self.mesh.points @ self.world[:3, :3].T + self.world[:3, 3]

    @property
    def triangles(self) -> Indices:
        """The triangles, wound so that a mirror does not turn them inside out."""
        is_mirrored = np.linalg.det(self.world[:3, :3]) < 0
        return self.mesh.triangles[:, ::-1] if is_mirrored else self.mesh.triangles

    @property
    def sphere(self) -> tuple[Points, float]:
        """The centre and the radius of a sphere that holds the shape."""
        return _sphere_round_box(*self.mesh.box, self.world)

    def part(self, vertices: Mask) -> "Shape":
        """Return the shape with these vertices alone, and the triangles that have no others."""
        kept = self.mesh.triangles[vertices[self.mesh.triangles].all(1)]
        new_numbers = np.cumsum(vertices) - 1
        mesh = MeshArrays(self.mesh.points[vertices], new_numbers[kept], self.mesh.has_faces)
        return Shape(self.owner, mesh, self.world, self.is_instance)


def shapes_of(objects: Collection[Object], is_wanted: Callable[[Points, float], bool] | None = None) -> list[Shape]:
    """Return the shapes of the objects, hidden ones included.

    `is_wanted` is asked about a sphere round each mesh object, so that one that is far away is not even read.
    """
    if not objects:
        return []
    evaluation.update()
    shown = {obj for obj in objects if obj.visible_get()}
    hidden = [obj for obj in objects if obj not in shown]
    shapes = list(_read_shapes(bpy.context.view_layer.depsgraph, shown, is_wanted))
    return shapes + _shapes_of_hidden(hidden)


def outline_of(obj: Object, share: float = 1.0) -> Points:
    """Return some points of the object in its own space. It evaluates nothing, so a panel may call it.

    With a `share` below 1, a dense mesh gives that share of the usual number.
    """
    evaluated = obj.evaluated_get(bpy.context.view_layer.depsgraph)
    if obj.instance_type == "COLLECTION" and obj.instance_collection is not None:
        parts = [outline_in_world(member, share) for member in obj.instance_collection.all_objects]
        return np.concatenate([np.empty((0, 3)), *parts])
    if not isinstance(evaluated.data, Mesh):
        corners = np.array([corner[:] for corner in evaluated.bound_box])
        return corners if np.ptp(corners, axis=0).any() else np.empty((0, 3))

    vertices = evaluated.data.vertices
    most = max(_LEAST_OUTLINE_POINTS, round(share * _MOST_OUTLINE_POINTS))
    if len(vertices) <= most:
        return read_all(vertices, "co", 3)
    # Even steps through the vertices could fall on one side of a mesh that is made of rings.
    picked = np.random.default_rng(0).integers(len(vertices), size=most)
    return np.array([vertices[index].co[:] for index in picked.tolist()])


def outline_in_world(obj: Object, share: float = 1.0) -> Points:
    """Return the points of `outline_of` in the world."""
    world = to_array(obj.matrix_world)
    return outline_of(obj, share) @ world[:3, :3].T + world[:3, 3]


def _read_shapes(
    depsgraph: Depsgraph, owners: Collection[Object], is_wanted: Callable[[Points, float], bool] | None = None
) -> Iterator[Shape]:
    """Yield the meshes that the owners show. Blender lists the surface of a curve or a text as a mesh instance."""
    meshes: dict[int, MeshArrays] = {}  # by address, since instances share them
    for instance in depsgraph.object_instances:
        obj = instance.object
        if obj.type != "MESH":
            continue
        owner = instance.parent.original if instance.is_instance else obj.original
        if owner not in owners or not (instance.is_instance or instance.show_self):
            continue
        if is_wanted is not None and not instance.is_instance and not is_wanted(*_sphere_round(obj)):
            continue

        address = obj.data.as_pointer()
        if address not in meshes:
            meshes[address] = _read_mesh(obj)
        if len(meshes[address].points):
            yield Shape(owner, meshes[address], to_array(instance.matrix_world), instance.is_instance)


def _sphere_round(obj: Object) -> tuple[Points, float]:
    """Return the centre and the radius, in the world, of a sphere that holds an object's bounding box."""
    box = obj.bound_box
    return _sphere_round_box(np.array(box[0][:]), np.array(box[6][:]), to_array(obj.matrix_world))


def _sphere_round_box(low: Points, high: Points, world: Matrices) -> tuple[Points, float]:
    half_extents = abs(world[:3, :3]) @ (high - low) / 2
    return world[:3, :3] @ (low + high) / 2 + world[:3, 3], float(length(half_extents))


def _read_mesh(obj: Object) -> MeshArrays:
    mesh = obj.data
    assert isinstance(mesh, Mesh)
    if not mesh.is_editmode:
        return _to_arrays(mesh)
    try:
        return _to_arrays(obj.to_mesh())
    finally:
        obj.to_mesh_clear()


def _to_arrays(mesh: Mesh) -> MeshArrays:
    points = read_all(mesh.vertices, "co", 3)
    if len(mesh.polygons):
        return MeshArrays(points, read_all(mesh.loop_triangles, "vertices", 3, np.int32), has_faces=True)
    edges = read_all(mesh.edges, "vertices", 2, np.int32)
    return MeshArrays(points, edges[:, [0, 1, 1]], has_faces=False)


def _shapes_of_hidden(objects: list[Object]) -> list[Shape]:
    """Read visible copies of the objects, and put their shapes where the objects are."""
    if not objects:
        return []
    with evaluation.evaluated(objects):
        worlds = {obj: transforms.read_one(obj).world[0] for obj in objects}

    with visible_copies.of(objects) as copies:
        originals = dict(zip(copies, objects))
        shapes = []
        for shape in _read_shapes(bpy.context.view_layer.depsgraph, originals):
            original = originals[shape.owner]
            in_owner = np.linalg.pinv(to_array(shape.owner.matrix_world)) @ shape.world
            shapes.append(Shape(original, shape.mesh, worlds[original] @ in_owner, shape.is_instance))
        return shapes
