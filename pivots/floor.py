"""The Floor pivot: the shape that each target rolls on."""

from collections.abc import Sequence

from ..core.floor import RigidShape
from ..core.graphs import reachable
from ..scene import carried
from ..scene.naming import Item
from . import saved

NAME = "FLOOR"
NO_SHAPE = "it has no shape to stand on, and carries none. Parent a mesh to it, or choose another pivot"


def is_meant(pivot: object, targets: Sequence[Item]) -> bool:
    """Return whether a script's pivot is the floor. A pivot that has been saved under its name comes first."""
    return isinstance(pivot, str) and pivot == NAME and not any(NAME in saved.readable(each) for each in targets)


def look_up(targets: Sequence[Item], drawing: bool) -> tuple[dict[Item, RigidShape], dict[Item, str]]:
    """Return the shape of each target, and the cause for each that has none.

    A target that another one carries is in neither, since it is a part of that one's shape.
    """
    hierarchy = carried.for_drawing() if drawing else carried.Hierarchy()
    chosen = set(targets)
    carriers = [each for each in targets if chosen.isdisjoint(reachable([each], carried.carriers_of)[1:])]
    shapes = {target: hierarchy.rigid_shape_of(target) for target in carriers or targets}
    causes = {target: NO_SHAPE for target, shape in shapes.items() if shape is None}
    return {target: shape for target, shape in shapes.items() if shape is not None}, causes
