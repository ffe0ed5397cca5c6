"""The vertices of a mesh."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import TypeVar, cast

import bmesh
import numpy as np
from bmesh.types import BMEdge, BMesh, BMFace, BMVert
from bpy.types import Mesh, MeshVertex, Object
from mathutils import Matrix, Vector

from ...core import symmetry
from ...core.arrays import Indices, Mask, Matrices, Points
from ...core.symmetry import Symmetry
from .points import EditPoints, moved, moved_where

Element = TypeVar("Element", BMVert, BMEdge, BMFace)

# These keep a redraw quick on a mesh of any size.
_MOST_SAMPLED_EDGES = 3000  # to find the middle of a selection from
_EDGES_LOOKED_AT_PER_LINE = 4  # so that a selection of a quarter of the mesh still gets all its lines
_LINES_PER_MIRRORED_EDGE = 4  # as with two mirror planes

_MATCHING_DECIMALS = 4  # a drawn point and a vertex are one if they agree this far, which is coarser than symmetry is
_NO_MATCH = -1


def edit_mesh(obj: Object) -> BMesh:
    """Return the mesh that Edit Mode is working on. The object's own data is out of date until that mode is left."""
    return bmesh.from_edit_mesh(obj.data)  # type: ignore[arg-type]


def selected(elements: Iterable[Element]) -> list[Element]:
    """Return the vertices, edges or faces that are selected and not hidden."""
    return [element for element in elements if element.select and not element.hide]


def world_points(world: Matrices, vertices: Iterable[BMVert | MeshVertex]) -> Points:
    """Return where the vertices of an object with this world matrix are in the world."""
    return moved(world, _coordinates(vertices))


@dataclass(frozen=True)
class _VisibleVertices:
    """The vertices of a mesh that are not hidden, as they started."""

    vertices: list[BMVert]
    start: Points
    is_selected: Mask


class MeshVertices(EditPoints):
    """The selected vertices of a mesh. There may be millions, so they are read into arrays only for symmetry."""

    noun = "vertices"

    def __init__(self, obj: Object, mirror: bool = False, drawing: bool = False) -> None:
        super().__init__(obj, mirror, drawing)
        self.data = cast("Mesh", obj.data)
        self.mesh = edit_mesh(obj)  # a vertex is valid only while Python holds its BMesh
        self.mirror_axes = np.array([self.data.use_mirror_x, self.data.use_mirror_y, self.data.use_mirror_z]) & mirror
        self._saved_positions: list[tuple[BMVert, Vector]] = []

    @staticmethod
    def has_selection(obj: Object) -> bool:
        """Return whether any vertex of the mesh is selected."""
        return cast("Mesh", obj.data).total_vert_sel > 0

    def count(self) -> int:
        """Return how many vertices are selected."""
        return self.data.total_vert_sel

    def positions(self) -> Points:
        """Return where the selected vertices are, or for drawing a large mesh, a sample of them."""
        if self.is_sampled():
            return _coordinates(set(self._line_ends(_MOST_SAMPLED_EDGES)))
        return _coordinates(selected(self.mesh.verts))

    def is_sampled(self) -> bool:
        return self.drawing and len(self.mesh.verts) > _MOST_SAMPLED_EDGES

    def obstacle(self, motion: Matrices) -> str | None:
        """Return the cause if the mesh asks for a kind of symmetry that cannot be obeyed, and otherwise None."""
        if self.mirror_axes.any() and self.data.use_mirror_topology:
            return "Topology Mirror is on, and vertices can be paired only by their places. Switch it off"
        return None

    def ghost(self, motion: Matrices, most_lines: int) -> tuple[Points, Points]:
        """Return some of the selected vertices, and the ends of about `most_lines` lines that show where they land."""
        line_ends = _coordinates(self._line_ends(most_lines))
        if not self.mirror_axes.any() or not len(line_ends):
            return line_ends, moved(motion, line_ends)

        edge_count = most_lines // _LINES_PER_MIRRORED_EDGE + 1
        line_ends = line_ends[: 2 * edge_count]
        is_small_mesh = len(self.mesh.verts) <= most_lines
        return line_ends, self._landed_with_mirror_images(line_ends, motion, is_small_mesh)

    def remember(self) -> None:
        """Save the position of each vertex that a turn will move, for `put_back`."""
        vertices = selected(self.mesh.verts)
        if self.mirror_axes.any():
            vertices += [self._visible.vertices[row] for row in self._symmetry.followers]
        self._saved_positions = [(vertex, vertex.co.copy()) for vertex in vertices]

    def move(self, motion: Matrices) -> None:
        """Give the selected vertices this motion, and their mirror images the mirrored one."""
        if not self.mirror_axes.any():
            self.mesh.transform(Matrix(motion.tolist()), filter={"SELECT"})
            return

        visible = self._visible
        landed = self._symmetry.restored(moved_where(visible.is_selected, motion, visible.start))
        has_moved = (landed != visible.start).any(1)
        for row in np.flatnonzero(has_moved).tolist():
            visible.vertices[row].co = landed[row]

    def put_back(self) -> None:
        """Give each vertex the position that `remember` saved."""
        for vertex, position in self._saved_positions:
            vertex.co = position

    def tag_for_update(self) -> None:
        """Work out the normals again, and tell Blender that the vertices have moved."""
        self.mesh.normal_update()
        bmesh.update_edit_mesh(self.data, destructive=False)

    @cached_property
    def _visible(self) -> _VisibleVertices:
        """The vertices that are not hidden, which are read once, before any has moved."""
        vertices = [vertex for vertex in self.mesh.verts if not vertex.hide]
        is_selected = np.array([vertex.select for vertex in vertices], bool)
        return _VisibleVertices(vertices, _coordinates(vertices), is_selected)

    @cached_property
    def _symmetry(self) -> Symmetry:
        """Which of the visible vertices mirror which."""
        return Symmetry.of(self._visible.start, self._visible.is_selected, self.mirror_axes)

    def _landed_with_mirror_images(self, line_ends: Points, motion: Matrices, is_small_mesh: bool) -> Points:
        """Return the ends of these lines and of their mirror images after the motion, for those that move."""
        mirror_images = [line_ends * reflection for reflection in symmetry.reflections(self.mirror_axes)]
        all_ends = np.concatenate([line_ends, *mirror_images])
        if is_small_mesh:
            points = self._visible.start
            is_selected = self._visible.is_selected
        else:  # a mesh that is too large to search at each redraw is taken to be symmetric
            points, first_rows = np.unique(all_ends + 0.0, axis=0, return_index=True)  # adding zero makes -0.0 be 0.0
            is_selected = first_rows < len(line_ends)

        pairing = Symmetry.of(points, is_selected, self.mirror_axes)
        landed = pairing.restored(moved_where(is_selected, motion, points))

        moving_rows = np.concatenate([pairing.followers, np.flatnonzero(is_selected)])
        lines = _matching_rows(all_ends, points, among=moving_rows).reshape(-1, 2)
        moving_lines = lines[(lines != _NO_MATCH).all(1)]
        return landed[moving_lines.ravel()]

    def _line_ends(self, most_lines: int) -> list[BMVert]:
        """Return the two ends of each of up to `most_lines` lines that outline the selection.

        They are its edges, which on a large mesh are looked for in an even sample. Where none is found, the lines
        join what was clicked last, or on a small mesh the selected vertices.
        """
        edges = self.mesh.edges
        stride = ceil(len(edges) / (_EDGES_LOOKED_AT_PER_LINE * most_lines))
        is_sampled = stride > 1
        edges.ensure_lookup_table()
        candidates = [edges[index] for index in range(0, len(edges), stride)] if is_sampled else edges

        selected_edges = selected(candidates)[:most_lines]
        if selected_edges:
            return [vertex for edge in selected_edges for vertex in edge.verts]

        vertices = self._clicked_vertices()
        if not vertices and not is_sampled:
            vertices = selected(self.mesh.verts)
        return _ends_of_loop_through(vertices[:most_lines])

    def _clicked_vertices(self) -> list[BMVert]:
        """Return the vertices of the elements that the user selected one by one, which Blender keeps a list of."""
        vertices = []
        for element in cast("Iterable[BMVert | BMEdge | BMFace]", self.mesh.select_history):
            if isinstance(element, BMVert):
                vertices.append(element)
            else:
                vertices.extend(element.verts)
        return vertices


def _coordinates(vertices: Iterable[BMVert | MeshVertex]) -> Points:
    """Return where the vertices are in their object's own space."""
    return np.array([vertex.co[:] for vertex in vertices]).reshape(-1, 3)


def _ends_of_loop_through(vertices: list[BMVert]) -> list[BMVert]:
    """Return the two ends of each line of a closed loop that visits the vertices in order."""
    next_vertices = vertices[1:] + vertices[:1]
    return [end for line in zip(vertices, next_vertices) for end in line]


def _matching_rows(wanted: Points, points: Points, among: Indices) -> Indices:
    """For each wanted position, return which of the rows `among` of `points` is there, or `_NO_MATCH` if none is."""
    positions = points[among].round(_MATCHING_DECIMALS).tolist()
    row_by_position = {tuple(position): row for position, row in zip(positions, among)}
    wanted_positions = wanted.round(_MATCHING_DECIMALS).tolist()
    return np.array([row_by_position.get(tuple(position), _NO_MATCH) for position in wanted_positions])
