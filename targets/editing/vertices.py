"""The vertices of a mesh."""

from collections.abc import Iterable
from functools import cached_property
from itertools import islice
from math import ceil
from operator import attrgetter
from typing import TypeVar, cast

import bmesh
import numpy as np
from bmesh.types import BMEdge, BMesh, BMFace, BMVert
from bpy.types import Mesh, MeshVertex, Object
from mathutils import Matrix, Vector

from ...core import symmetry
from ...core.rotations import Array
from ...core.symmetry import Symmetry
from .points import Points, moved

Element = TypeVar("Element", BMVert, BMEdge, BMFace)

_SAMPLE = 3000


def edit_mesh(obj: Object) -> BMesh:
    return bmesh.from_edit_mesh(obj.data)  # type: ignore[arg-type]


def selected(elements: Iterable[Element]) -> list[Element]:
    return [element for element in filter(attrgetter("select"), elements) if not element.hide]


def world_points(world: Array, vertices: Iterable[BMVert | MeshVertex]) -> Array:
    return moved(world, _coordinates(vertices))


class Vertices(Points):
    """There may be millions, so only symmetry reads them into arrays."""

    noun = "vertices"

    def __init__(self, obj: Object, mirror: bool = False, drawing: bool = False) -> None:
        super().__init__(obj, mirror, drawing)
        self.data = data = cast("Mesh", obj.data)
        self.mesh = edit_mesh(obj)  # a vertex is valid only while Python holds its BMesh
        self.axes = np.array([data.use_mirror_x, data.use_mirror_y, data.use_mirror_z]) & mirror
        self._saved: list[tuple[BMVert, Vector]] = []

    @staticmethod
    def any_in(obj: Object) -> bool:
        return cast("Mesh", obj.data).total_vert_sel > 0

    def count(self) -> int:
        return self.data.total_vert_sel

    def positions(self) -> Array:
        sampled = self.drawing and len(self.mesh.verts) > _SAMPLE
        return _coordinates(set(self._some_edges(_SAMPLE)) if sampled else selected(self.mesh.verts))

    def cause(self, motion: Array) -> str | None:
        if self.axes.any() and self.data.use_mirror_topology:
            return "Topology Mirror is on, and vertices can be paired only by their places. Switch it off"
        return None

    def ghost(self, motion: Array, most: int) -> tuple[Array, Array]:
        ends = _coordinates(self._some_edges(most))
        if not self.axes.any() or not len(ends):
            return ends, moved(motion, ends)
        # A mesh that is too large to search at each redraw is taken to be symmetric.
        ends = ends[: 2 * (most // 4 + 1)]
        images = np.concatenate([ends, *(ends * flip for flip in symmetry.reflections(self.axes))])
        if len(self.mesh.verts) <= most:
            points, chosen = self._shown[1:]
        else:
            points, first = np.unique(images + 0.0, axis=0, return_index=True)
            chosen = first < len(ends)
        found = Symmetry.of(points, chosen, self.axes)
        landed = found.restored(np.where(chosen[:, None], moved(motion, points), points))
        moving = np.r_[found.followers, np.flatnonzero(chosen)]
        rows = dict(zip(map(tuple, points[moving].round(4).tolist()), moving))
        pairs = np.array([rows.get(tuple(image), -1) for image in images.round(4).tolist()]).reshape(-1, 2)
        return ends, landed[pairs[(pairs >= 0).all(1)].ravel()]

    def remember(self) -> None:
        vertices = selected(self.mesh.verts)
        if self.axes.any():
            vertices += [self._shown[0][row] for row in self._symmetry.followers]
        self._saved = [(vertex, vertex.co.copy()) for vertex in vertices]

    def move(self, motion: Array) -> None:
        if not self.axes.any():
            self.mesh.transform(Matrix(motion.tolist()), filter={"SELECT"})
            return
        vertices, start, chosen = self._shown
        landed = self._symmetry.restored(np.where(chosen[:, None], moved(motion, start), start))
        for row in np.flatnonzero((landed != start).any(1)).tolist():
            vertices[row].co = landed[row]

    def put_back(self) -> None:
        for vertex, position in self._saved:
            vertex.co = position

    def refresh(self) -> None:
        self.mesh.normal_update()
        bmesh.update_edit_mesh(self.data, destructive=False)

    @cached_property
    def _shown(self) -> tuple[list[BMVert], Array, Array]:
        """The vertices that are not hidden, where they start, and which are selected."""
        vertices = [vertex for vertex in self.mesh.verts if not vertex.hide]
        return vertices, _coordinates(vertices), np.array([vertex.select for vertex in vertices], bool)

    @cached_property
    def _symmetry(self) -> Symmetry:
        return Symmetry.of(*self._shown[1:], self.axes)

    def _some_edges(self, most: int) -> list[BMVert]:
        """The ends of selected edges. On a large mesh, those among an even sample, or what was clicked last."""
        mesh = self.mesh
        mesh.edges.ensure_lookup_table()
        stride = ceil(len(mesh.edges) / (4 * most)) or 1
        edges = mesh.edges if stride == 1 else (mesh.edges[index] for index in range(0, len(mesh.edges), stride))
        if ends := [vertex for edge in islice(selected(edges), most) for vertex in edge.verts]:
            return ends
        history = cast("Iterable[BMVert]", mesh.select_history)
        picked = [vertex for each in history for vertex in getattr(each, "verts", [each])][:most]
        picked = picked or (selected(mesh.verts)[:most] if stride == 1 else [])
        return [vertex for pair in zip(picked, picked[1:] + picked[:1]) for vertex in pair]


def _coordinates(vertices: Iterable[BMVert | MeshVertex]) -> Array:
    return np.array([vertex.co[:] for vertex in vertices]).reshape(-1, 3)
