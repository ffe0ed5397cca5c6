"""What each kind of Edit Mode point offers. Everything here is in the object's own space."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from bpy.types import Object

from ...core.arrays import Indices, Mask, Matrices, Points


class EditPoints:
    """The selected points of one object in Edit Mode, as they were when this was made.

    A subclass sets the three arrays, and has `has_selection` and `write`. With `mirror`, it obeys the object's own
    symmetry switches. For `drawing`, a sample of a large selection will do.
    """

    noun = "points"  # what messages call them

    start: Points  # every point, selected or not
    is_turning: Mask  # for each of them
    edges: Indices  # (n, 2): the pairs of points to draw lines between

    def __init__(self, obj: Object, mirror: bool = False, drawing: bool = False) -> None:
        self.obj = obj
        self.drawing = drawing
        self.why_some_stay: str | None = None  # the cause, if part of the selection will not turn

    @staticmethod
    def has_selection(obj: Object) -> bool:
        """Return whether any of its points is selected. Each button asks at each redraw, so it must be quick."""
        raise NotImplementedError

    def count(self) -> int:
        """Return how many points turn."""
        return int(self.is_turning.sum())

    def positions(self) -> Points:
        """Return the points that the selection stands for, such as to find its centre."""
        return self.start[self.is_turning]

    def is_sampled(self) -> bool:
        """Return whether `positions` gives only some of the selected points, since drawing must be quick."""
        return False

    def obstacle(self, motion: Matrices) -> str | None:
        """Return why the points cannot be given this motion, or None if they can."""
        return None

    def after_motion(self, motion: Matrices) -> Points:
        """Return where every point would be once those that turn have had this motion."""
        return moved_where(self.is_turning, motion, self.start)

    def ghost(self, motion: Matrices, most_lines: int) -> tuple[Points, Points]:
        """Return some of the selected points, and the ends of up to `most_lines` lines that show where they land."""
        landed = self.after_motion(motion)
        is_affected = self.is_turning | (landed != self.start).any(1)  # a mirror moves points that are not selected
        affected_edges = self.edges[is_affected[self.edges].any(1)]
        stride = max(1, ceil(len(affected_edges) / most_lines))
        return self.positions(), landed[affected_edges[::stride].ravel()]

    def remember(self) -> None:
        """Save whatever `put_back` needs beyond `start`."""

    def move(self, motion: Matrices) -> None:
        """Give the points that turn this motion, from where they started."""
        self.write(self.after_motion(motion))

    def put_back(self) -> None:
        """Take back a `move`, bit for bit."""
        self.write(self.start)

    def write(self, points: Points) -> None:
        """Set the position of every point in the object's data."""
        raise NotImplementedError

    def tag_for_update(self) -> None:
        """Tell Blender that the points have changed, so that it evaluates and draws the object again."""
        self.obj.data.update_tag()


def moved(matrix: Matrices, points: Points) -> Points:
    """Return where one 4×4 matrix takes each point."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def moved_where(is_moving: Mask, matrix: Matrices, points: Points) -> Points:
    """Return all the points, of which just those that are moving have been taken where the matrix takes them."""
    return np.where(is_moving[:, None], moved(matrix, points), points)


def grid_edges(shape: Sequence[int]) -> Indices:
    """Return each pair of neighbours in a grid of points, numbered with the last dimension running fastest."""
    grid = np.arange(np.prod(shape)).reshape(shape)
    edges = []
    for axis in range(len(shape)):
        slices = np.moveaxis(grid, axis, 0)
        pairs = np.stack([slices[:-1], slices[1:]], axis=-1)
        edges.append(pairs.reshape(-1, 2))
    return np.concatenate(edges)
