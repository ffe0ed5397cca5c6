"""What each kind of Edit Mode point offers. Everything here is in the object's own space."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from bpy.types import Object

from ...core.rotations import Array


class Points:
    """The selected points of one edited object, as they were when this was made.

    A kind sets the three arrays and has a `write`. With `mirror`, it obeys the object's own symmetry switches.
    For `drawing`, a sample of a large selection will do.
    """

    noun = "points"

    start: Array  # every point, selected or not
    chosen: Array  # which of them turn
    edges: Array  # pairs of indices, to draw

    def __init__(self, obj: Object, mirror: bool = False, drawing: bool = False) -> None:
        self.obj, self.drawing = obj, drawing
        self.left_out: str | None = None  # why some that are selected will not turn

    @staticmethod
    def any_in(obj: Object) -> bool:
        """Whether anything is selected. Every button asks at each redraw, so it must be quick."""
        raise NotImplementedError

    def count(self) -> int:
        return int(self.chosen.sum())

    def positions(self) -> Array:
        """The points that the selection stands for."""
        return self.start[self.chosen]

    def cause(self, motion: Array) -> str | None:
        """Why they cannot be moved by this 4×4 matrix."""
        return None

    def landed(self, motion: Array) -> Array:
        """Every point, after the move."""
        return np.where(self.chosen[:, None], moved(motion, self.start), self.start)

    def ghost(self, motion: Array, most: int) -> tuple[Array, Array]:
        """Some of the selected points, and at most so many lines that show where they land."""
        landed = self.landed(motion)
        edges = self.edges[(self.chosen | (landed != self.start).any(1))[self.edges].any(1)]
        return self.positions(), landed[edges[:: ceil(len(edges) / most) or 1].ravel()]

    def remember(self) -> None:
        """Get ready for `put_back`."""

    def move(self, motion: Array) -> None:
        self.write(self.landed(motion))

    def put_back(self) -> None:
        self.write(self.start)

    def write(self, points: Array) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        self.obj.data.update_tag()


def moved(matrix: Array, points: Array) -> Array:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def grid_edges(shape: Sequence[int]) -> Array:
    """The neighbours in a grid of points, whose last index runs fastest."""
    grid = np.arange(np.prod(shape)).reshape(shape)
    rows = [np.moveaxis(grid, axis, 0) for axis in range(len(shape))]
    return np.concatenate([np.stack([row[:-1], row[1:]], -1).reshape(-1, 2) for row in rows])
