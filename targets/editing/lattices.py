"""The points of a lattice."""

from typing import cast

from bpy.types import Lattice, Object

from ...core.arrays import Points
from ...scene.columns import read_all, write_all
from .points import EditPoints, grid_edges


class LatticePoints(EditPoints):
    """The selected points of a lattice in Edit Mode."""

    def __init__(self, obj: Object, mirror: bool = False, drawing: bool = False) -> None:
        super().__init__(obj, mirror, drawing)
        self.lattice = cast("Lattice", obj.data)
        self.start = read_all(self.lattice.points, "co_deform", 3)
        self.is_turning = read_all(self.lattice.points, "select", kind=bool)
        self.edges = grid_edges((self.lattice.points_w, self.lattice.points_v, self.lattice.points_u))

    @staticmethod
    def has_selection(obj: Object) -> bool:
        """Return whether any point of the lattice is selected."""
        lattice = cast("Lattice", obj.data)
        return bool(read_all(lattice.points, "select", kind=bool).any())

    def write(self, points: Points) -> None:
        """Set the position of every point of the lattice."""
        write_all(self.lattice.points, "co_deform", points)
