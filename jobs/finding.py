"""Find Pivot: the turn between two poses."""

from bpy.types import Object, PoseBone
from mathutils import Vector

from ..core.errors import PivotError
from ..core.rotations import Array
from ..core.screw import Screw, screw_between
from ..scene import evaluation, transforms
from . import arguments


def find_pivot(before: object, after: object) -> Screw:
    turn, slide = screw_between(_world(before, "before"), _world(after, "after"))
    return Screw(Vector(turn.pivot.tolist()), Vector(turn.axis.tolist()), float(turn.angle), slide)


def _world(value: object, name: str) -> Array:
    if isinstance(value, str | Object | PoseBone):
        item = arguments.item(value, name)
        with evaluation.evaluated([item]):
            return transforms.read_one(item).world[0]
    matrix = arguments.numbers(value, name, [(4, 4)], "a 4×4 world matrix, an object or a pose bone")
    if abs(matrix[3] - (0, 0, 0, 1)).max() > 1e-6:
        raise PivotError(f"{name} is not a world matrix: its last row is not (0, 0, 0, 1). Is it transposed?")
    return matrix
