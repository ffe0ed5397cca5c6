"""The geometry of objects in the world, as their modifiers and instances show it."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import bpy
import numpy as np
from bpy.types import DepsgraphObjectInstance, Mesh, Object
from mathutils import Vector

from ..core.arrays import Indices, Mask, Matrices, Points
from ..core.errors import PivotError
from ..core.rotations import length
from . import evaluation, transforms, visible_copies
from .columns import read_all, to_array
from .solids import Solids

_TYPES_WITHOUT_GEOMETRY = {"EMPTY", "ARMATURE", "LATTICE", "CAMERA", "LIGHT", "LIGHT_PROBE", "SPEAKER"}
# About 50 ms of work each, which is all that a redraw should cost.
_MOST_INSTANCES_DRAWN = 10_000
_MOST_CORNERS_DRAWN = 200_000
_MOST_POINTS_DRAWN = 300_000  # where their faces are not read


class NotWhileDrawing(PivotError):
    """The geometry can be read, but not at every redraw. The message has the bare cause."""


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
        low, high = self.mesh.box
        half_extents = abs(self.world[:3, :3]) @ (high - low) / 2
        return self.world[:3, :3] @ (low + high) / 2 + self.world[:3, 3], float(length(half_extents))

    def part(self, vertices: Mask) -> "Shape":
        """Return the shape with these vertices alone, and the triangles that have no others."""
        kept = self.mesh.triangles[vertices[self.mesh.triangles].all(1)]
        new_numbers = np.cumsum(vertices) - 1
        mesh = MeshArrays(self.mesh.points[vertices], new_numbers[kept], self.mesh.has_faces)
        return Shape(self.owner, mesh, self.world, self.is_instance)


def has_geometry(obj: Object) -> bool:
    """Return whether the object may show any geometry or instances of its own."""
    if obj.type == "MESH" and not may_have_instances(obj):
        return bool(obj.data.vertices or obj.modifiers or obj.mode == "EDIT")  # type: ignore[union-attr]
    return obj.type not in _TYPES_WITHOUT_GEOMETRY or obj.is_instancer


def may_have_instances(obj: Object) -> bool:
    """Return whether the object may show instances, which Blender's bounding box leaves out."""
    modifiers = obj.modifiers
    if obj.is_instancer:
        return True
    if not modifiers:  # iterating is slow even where there are none
        return False
    return any(modifier.type in {"NODES", "PARTICLE_SYSTEM"} for modifier in modifiers)


def shapes_of(
    objects: Collection[Object],
    is_wanted: Callable[[Points, float], bool] | None = None,
    solids: Solids | None = None,
    drawing: bool = False,
    with_faces: bool = True,
) -> list[Shape]:
    """Return the shapes of the objects, hidden ones included.

    `is_wanted` is asked about a sphere round each mesh object, so that one that is far away is not even read.
    With `solids`, an instance of a collection shows its solids alone. With `drawing`, nothing is evaluated.
    Reading is much quicker if it is not `with_faces`.
    """
    if not objects:
        return []
    if not drawing:
        evaluation.update()
    shown = dict.fromkeys(obj for obj in objects if obj.visible_get())
    hidden = [obj for obj in objects if obj not in shown]
    if hidden and drawing:
        raise NotWhileDrawing("Its parts are hidden")
    return _Reader(is_wanted, solids, drawing, with_faces).shapes_of(shown) + _shapes_of_hidden(hidden, solids)


def instances_shown_by(
    instancers: Collection[Object], solids: Solids | None, drawing: bool
) -> Iterator[tuple[Object, DepsgraphObjectInstance]]:
    """Yield each instance that these objects show, after its instancer. It is good only until the next one comes."""
    if not instancers:
        return
    left_out = {obj: solids.left_out_of(obj) if solids else set() for obj in instancers}
    instances = (each for each in bpy.context.view_layer.depsgraph.object_instances if each.is_instance)
    for count, instance in enumerate(instances):
        if drawing and count > _MOST_INSTANCES_DRAWN:
            raise NotWhileDrawing("There are too many instances to measure here")
        instancer = instance.parent.original
        if instancer in left_out and instance.object.original not in left_out[instancer]:
            yield instancer, instance


def shows_itself(evaluated: Object) -> bool:
    """Return whether an object's own geometry shows, beside any instances that it has."""
    return evaluated.show_instancer_for_viewport or not evaluated.is_instancer


class _Reader:
    """Reads the meshes that visible objects show. The arguments are those of `shapes_of`."""

    def __init__(
        self,
        is_wanted: Callable[[Points, float], bool] | None,
        solids: Solids | None,
        drawing: bool = False,
        with_faces: bool = True,
    ) -> None:
        self._is_wanted = is_wanted
        self._solids = solids
        self._drawing = drawing
        self._with_faces = with_faces
        self._meshes: dict[int, MeshArrays] = {}  # by address, since instances share them
        self._work = 0.0  # as a share of what a redraw may cost

    def shapes_of(self, owners: Collection[Object]) -> list[Shape]:
        """Blender lists the surface of a curve or a text as an instance of a mesh."""
        shapes = []
        depsgraph = bpy.context.view_layer.depsgraph
        for owner in owners:
            shown = owner.evaluated_get(depsgraph)
            if owner.type == "MESH" and shows_itself(shown) and self._is_near(shown):
                shapes.append(Shape(owner, self._mesh_of(shown), to_array(shown.matrix_world), is_instance=False))

        instancers = [obj for obj in owners if may_have_instances(obj) or (obj.type != "MESH" and has_geometry(obj))]
        for owner, instance in instances_shown_by(instancers, self._solids, self._drawing):
            shown = instance.object
            if shown.type == "MESH":
                shapes.append(Shape(owner, self._mesh_of(shown), to_array(instance.matrix_world), is_instance=True))
        return [shape for shape in shapes if len(shape.mesh.points)]

    def _is_near(self, shown: Object) -> bool:
        return self._is_wanted is None or self._is_wanted(*_sphere_round(shown))

    def _mesh_of(self, shown: Object) -> MeshArrays:
        mesh = shown.data
        assert isinstance(mesh, Mesh)
        self._work += (
            len(mesh.loops) / _MOST_CORNERS_DRAWN if self._with_faces else len(mesh.vertices) / _MOST_POINTS_DRAWN
        )
        if self._drawing and self._work > 1:
            raise NotWhileDrawing("There are too many faces to measure here")
        address = mesh.as_pointer()
        if address not in self._meshes:
            self._meshes[address] = _read_mesh(shown, self._with_faces)
        return self._meshes[address]


def _sphere_round(obj: Object) -> tuple[Points, float]:
    """Return the centre and the radius, in the world, of a sphere that holds an object's bounding box."""
    box = obj.bound_box
    centre = obj.matrix_world @ Vector(box[0][:]).lerp(box[6][:], 0.5)
    return np.array(centre[:]), sum(obj.dimensions[:]) / 2  # which holds under shear too, as half the diagonal does not


def _read_mesh(obj: Object, with_faces: bool) -> MeshArrays:
    mesh = obj.data
    assert isinstance(mesh, Mesh)
    if not mesh.is_editmode:
        return _to_arrays(mesh, with_faces)
    try:
        return _to_arrays(obj.to_mesh(), with_faces)
    finally:
        obj.to_mesh_clear()


def _to_arrays(mesh: Mesh, with_faces: bool) -> MeshArrays:
    points = read_all(mesh.vertices, "co", 3)
    if not with_faces:
        return MeshArrays(points, np.empty((0, 3), int), has_faces=False)
    if len(mesh.polygons):
        return MeshArrays(points, read_all(mesh.loop_triangles, "vertices", 3, np.int32), has_faces=True)
    edges = read_all(mesh.edges, "vertices", 2, np.int32)
    return MeshArrays(points, edges[:, [0, 1, 1]], has_faces=False)


def _shapes_of_hidden(objects: list[Object], solids: Solids | None) -> list[Shape]:
    """Read visible copies of the objects, and put their shapes where the objects are."""
    if not objects:
        return []
    with evaluation.evaluated(objects):
        worlds = {obj: transforms.read_one(obj).world[0] for obj in objects}

    with visible_copies.of(objects) as copies:
        originals = dict(zip(copies, objects))
        shapes = []
        for shape in _Reader(None, solids).shapes_of(copies):
            original = originals[shape.owner]
            in_owner = np.linalg.pinv(to_array(shape.owner.matrix_world)) @ shape.world
            shapes.append(Shape(original, shape.mesh, worlds[original] @ in_owner, shape.is_instance))
        return shapes
