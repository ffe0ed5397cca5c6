"""Find Pivot: the turn between two poses."""

from bpy.types import Object, PoseBone
from mathutils import Vector

from ..core.arrays import Matrices
from ..core.errors import PivotError
from ..core.screw import Screw, screw_between
from ..core.tolerances import NEGLIGIBLE
from ..scene import evaluation, transforms
from . import arguments


def find_pivot(before: object, after: object) -> Screw:
    """Return the turn, and the slide along its axis, that take the first pose to the second."""
    start = _world_matrix(before, "before")
    end = _world_matrix(after, "after")
    turn, slide = screw_between(start, end)
    return Screw(Vector(turn.pivot.tolist()), Vector(turn.axis.tolist()), float(turn.angle), slide)


def _world_matrix(value: object, name: str) -> Matrices:
    """Return the world matrix that an argument stands for. `name` is the argument's, for messages."""
    if isinstance(value, str | Object | PoseBone):  # a name is refused there, with the right thing to type
        item = arguments.item(value, name)
        with evaluation.evaluated([item]):
            return transforms.read_one(item).world[0]

    matrix = arguments.numbers(value, name, [(4, 4)], "a 4×4 world matrix, an object or a pose bone")
    last_row = matrix[3]
    if abs(last_row - (0, 0, 0, 1)).max() > NEGLIGIBLE:
        raise PivotError(f"{name} is not a world matrix: its last row is not (0, 0, 0, 1). Is it transposed?")
    return matrix
