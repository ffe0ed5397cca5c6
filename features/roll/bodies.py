"""The wheel or ball that a target stands for, and the geometry that gives it its size."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from bpy.types import Object

from ...core.arrays import Matrices, Points, Vectors
from ...core.graphs import reachable
from ...core.rotations import times, unit
from ...scene import carried, geometry, transforms
from ...scene.geometry import Shape
from ...scene.naming import Item, owner_of
from .path_to_turn import roundest_axis

NO_POINTS = np.empty((0, 3))
_MOST_OUTLINES = 20  # of a target's children, so that a panel that asks stays quick


@dataclass(frozen=True)
class Body:
    """A wheel or a ball, described in its target's own space."""

    item: Item
    centre: Points
    axle: Vectors | None  # in the target's own axes, unless `has_global_axle`. None for a ball
    has_global_axle: bool  # the axle is a direction in the world at the first frame
    radius: float | None  # in world units. With None, the surface gives it
    surface: Points


def suggested_axle(item: Item) -> str | None:
    """Return the local axis that the item is round about, as "X", "Y" or "Z", or None where it looks like a ball.

    Nothing is evaluated, so a panel may call this. A bone with no shape to go by turns about its own length.
    """
    world = transforms.read_world([item])[0]
    outline = _outline_in_world(item)
    if not len(outline):
        return None if isinstance(item, Object) else "Y"
    own_axes = unit(world[:3, :3].T)
    axis = roundest_axis(outline @ own_axes.T)
    return None if axis is None else "XYZ"[axis]


def _outline_in_world(item: Item) -> Points:
    """Return some points of the item's own geometry, or else of its children's."""
    own = geometry.outline_in_world(item) if isinstance(item, Object) else NO_POINTS
    if len(own):
        return own
    children = [child for child in owner_of(item).children if item in carried.carriers_of(child)]
    children = children[:_MOST_OUTLINES]

    # They share one outline's points by their size, since it is the large ones that give the shape.
    areas = [child.dimensions.length_squared for child in children]
    shares = [area / sum(areas) if area else 1 / len(children) for area in areas]
    return np.concatenate([NO_POINTS, *map(geometry.outline_in_world, children, shares)])


def riders_among(targets: Sequence[Item]) -> dict[Item, Item]:
    """Return the targets that another target carries, as a wheel does its hub cap, each with the topmost such one."""
    chosen = set(targets)
    riders = {}
    for item in targets:
        above = reachable([item], carried.carriers_of)[1:]
        carriers = [carrier for carrier in above if carrier in chosen]
        if carriers:
            riders[item] = carriers[-1]
    return riders


def read_surfaces(targets: Sequence[Item], worlds: Matrices) -> list[Points]:
    """Return, in each target's own space, the points of its geometry, or of what it carries if it has none."""
    shapes: dict[Item, list[Shape]] = defaultdict(list)
    for shape in geometry.shapes_of([item for item in targets if isinstance(item, Object)]):
        shapes[shape.owner].append(shape)

    bare = [item for item in targets if item not in shapes]
    if bare:
        hierarchy = carried.Hierarchy()
        shapes.update({item: hierarchy.shapes_moved_by([item]) for item in bare})

    surfaces = []
    for item, world in zip(targets, worlds):
        parts = [_in_own_space(shape, item, world) for shape in shapes[item]]
        surfaces.append(np.concatenate([NO_POINTS, *parts]))
    return surfaces


def _in_own_space(shape: Shape, item: Item, world: Matrices) -> Points:
    if shape.owner == item and not shape.is_instance:
        return shape.mesh.points  # which are right even at a frame where the item is scaled to zero
    return times(np.linalg.pinv(world[:3, :3]), shape.points - world[:3, 3])
