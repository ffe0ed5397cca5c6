"""The geometry that turns with a target, as one surface in its own space."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Indices, Matrices, Matrices3, Points
from ...core.rotations import times, unit
from ...scene.carried import Hierarchy
from ...scene.geometry import Shape
from ...scene.naming import Item
from . import roundness
from .roundness import Round


@dataclass(frozen=True)
class Surface:
    points: Points
    triangles: Indices

    def find_round(self, linear: Matrices3, likely_axles: Sequence[Points] = ()) -> Round | None:
        """Return the wheel or ball that it is once this matrix has scaled and turned it."""
        own_axes = unit(linear.T)
        return roundness.find(self.points @ linear.T, self.triangles, np.array([*likely_axles, *own_axes]))


def read(item: Item, world: Matrices, hierarchy: Hierarchy) -> list[Surface]:
    """Return the surface of the target with all that it carries, and then its own if that is another.

    A target with no geometry at all has none.
    """
    shapes = hierarchy.shapes_moved_by([item])
    shapes = [shape for shape in shapes if shape.mesh.has_faces] or shapes
    own = [shape for shape in shapes if shape.owner == item]
    choices = [shapes, own] if len(own) < len(shapes) else [shapes]
    surfaces = [_joined(choice, item, world) for choice in choices if choice]
    return [surface for surface in surfaces if len(surface.points) and np.isfinite(surface.points).all()]


def _joined(shapes: list[Shape], item: Item, world: Matrices) -> Surface:
    """Return the shapes as one surface, without their loose vertices."""
    points = [_in_own_space(shape, item, world) for shape in shapes]
    starts = np.cumsum([0, *map(len, points)])
    triangles = np.concatenate([shape.mesh.triangles + start for shape, start in zip(shapes, starts)])
    is_used = np.bincount(triangles.ravel(), minlength=starts[-1]) > 0
    if not is_used.any():
        return Surface(np.concatenate(points), triangles)
    return Surface(np.concatenate(points)[is_used], (np.cumsum(is_used) - 1)[triangles])


def _in_own_space(shape: Shape, item: Item, world: Matrices) -> Points:
    if shape.owner == item and not shape.is_instance:
        return shape.mesh.points  # which are right even at a frame where the item is scaled to zero
    return times(np.linalg.pinv(world[:3, :3]), shape.points - world[:3, 3])
