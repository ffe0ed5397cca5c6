"""The selected vertices of every mesh in Edit Mode, as targets."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import TypeVar, cast

import bmesh
import numpy as np
from bmesh.types import BMEdge, BMesh, BMFace, BMVert
from bpy.types import ID, Mesh, MeshVertex, Object
from mathutils import Matrix

from ..core.rotations import IDENTITY, Array
from ..core.turn import Turn
from ..scene import evaluation, selection, transforms
from ..scene.naming import Item, owner_of
from .outcome import Outcome

Element = TypeVar("Element", BMVert, BMEdge, BMFace)


def edited_objects() -> list[Object]:
    """One object for each mesh with selected vertices. Of those that share a mesh, the active one stands for it."""
    by_mesh: dict[ID, Object] = {}
    for obj in selection.in_mode("EDIT"):
        if obj.type == "MESH" and cast("Mesh", obj.data).total_vert_sel:
            by_mesh.setdefault(obj.data, obj)
    return list(by_mesh.values())


def edit_mesh(obj: Object) -> BMesh:
    return bmesh.from_edit_mesh(obj.data)  # type: ignore[arg-type]


def selected(elements: Iterable[Element]) -> list[Element]:
    return [element for element in filter(attrgetter("select"), elements) if not element.hide]


def world_points(world: Array, vertices: Iterable[BMVert | MeshVertex]) -> Array:
    return np.array([vertex.co[:] for vertex in vertices]).reshape(-1, 3) @ world[:3, :3].T + world[:3, 3]


class Vertices:
    """`Targets` for Edit Mode. `restore`, and a second `apply`, need `undoable`, which costs a copy of each vertex."""

    def __init__(self, targets: Sequence[Item], *, undoable: bool = False) -> None:
        self.objects = objects = [owner_of(item) for item in targets]
        self.worlds = [transforms.read_one(obj).world[0] for obj in objects]
        # A vertex is valid only while Python holds its BMesh.
        self._meshes = [edit_mesh(obj) for obj in objects]
        self._start = [[(v, v.co.copy()) for v in selected(mesh.verts)] if undoable else [] for mesh in self._meshes]

    def foresee(self, turn: Turn) -> Outcome:
        outcome = Outcome()
        for obj, world in zip(self.objects, self.worlds):
            if cause := _cause(obj, world):
                outcome.blocked[obj] = cause
            else:
                outcome.turned += cast("Mesh", obj.data).total_vert_sel
        return outcome

    def apply(self, turn: Turn, strict: bool = False) -> Outcome:
        outcome = self.foresee(turn).checked(strict)
        self._put_back()
        # Vertices have no orientation of their own, so it is the selection as a whole that keeps it.
        centre = self._centre() if turn.keep_orientation else turn.pivot
        motion = turn.motion(centre)
        for obj, mesh, world in zip(self.objects, self._meshes, self.worlds):
            if obj not in outcome.blocked and (motion[:3] != np.c_[IDENTITY, np.zeros(3)]).any():
                mesh.transform(Matrix(np.linalg.solve(world, motion @ world).tolist()), filter={"SELECT"})
        self._refresh()
        return outcome

    def restore(self) -> None:
        self._put_back()
        self._refresh()

    def changes(self) -> list[tuple[Item, str]]:
        return []

    def _centre(self) -> Array:
        points = [world_points(world, selected(mesh.verts)) for mesh, world in zip(self._meshes, self.worlds)]
        return np.concatenate(points).mean(0)

    def _put_back(self) -> None:
        for start in self._start:
            for vertex, position in start:
                vertex.co = position

    def _refresh(self) -> None:
        for obj, mesh in zip(self.objects, self._meshes):
            mesh.normal_update()
            bmesh.update_edit_mesh(obj.data, destructive=False)  # type: ignore[arg-type]
        evaluation.update()


def _cause(obj: Object, world: Array) -> str | None:
    if np.linalg.matrix_rank(world[:3, :3], tol=1e-7 * abs(world[:3, :3]).max()) < 3:
        return "it is scaled to zero, so its vertices cannot leave their plane. Give it a scale"
    if obj.active_shape_key is not None and obj.active_shape_key.lock_shape:
        return f'shape key "{obj.active_shape_key.name}" is locked. Unlock it'
    return None
