"""The points of a lattice."""

from typing import cast

from bpy.types import Lattice, Object

from ...core.rotations import Array
from ...scene.columns import read_all, write_all
from .points import Points, grid_edges


class LatticePoints(Points):
    def __init__(self, obj: Object, mirror: bool = False, drawing: bool = False) -> None:
        super().__init__(obj, mirror, drawing)
        self.data = data = cast("Lattice", obj.data)
        self.start, self.chosen = read_all(data.points, "co_deform", 3), read_all(data.points, "select", kind=bool)
        self.edges = grid_edges((data.points_w, data.points_v, data.points_u))

    @staticmethod
    def any_in(obj: Object) -> bool:
        return bool(read_all(cast("Lattice", obj.data).points, "select", kind=bool).any())

    def write(self, points: Array) -> None:
        write_all(self.data.points, "co_deform", points)
