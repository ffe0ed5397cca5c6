"""The drag's snap: the angle at which the point that was grabbed lines up with the geometry under the mouse."""

from collections.abc import Sequence
from math import remainder, tau

import numpy as np
from bpy.types import Context, Object
from bpy_extras import view3d_utils
from mathutils import Vector

from ..core.errors import PivotError
from ..core.rotations import Array, length
from ..core.screw import aligning
from ..core.turn import Turn
from ..pivots.under_mouse import hinge_under
from ..scene.naming import Item, owner_of


class Snap:
    """For one drag. Its methods need the targets to be where they started."""

    def __init__(self, targets: Sequence[Item], mouse: Vector) -> None:
        self._owners, self._grabbed_at = set(map(owner_of, targets)), mouse
        self.points: tuple[Array, Array] | None = None  # what was grabbed, and what it lines up with

    def angle(self, context: Context, turn: Turn, mouse: Vector, near: float) -> float | None:
        """With the whole turns that bring it nearest to `near`. None where there is nothing to line up with."""
        self.points, whole = None, context.mode == "OBJECT"  # in other modes, some of an object stays
        goal = hinge_under(context, context.region, mouse, lambda obj: not (whole and self._moves(obj)))
        if goal is None:
            return None
        grabbed = self._grabbed(context, turn)
        try:
            angle = float(aligning(turn.pivot, grabbed, goal.point, turn.axis).angle)
        except PivotError:  # one of them is on the axis
            return None
        self.points = grabbed, goal.point
        return near + remainder(angle - near, tau)

    def _grabbed(self, context: Context, turn: Turn) -> Array:
        """The target's own surface where the ring crossed it, or else the ring itself."""
        region, mouse = context.region, self._grabbed_at
        held = hinge_under(context, region, mouse, lambda obj: context.mode == "POSE" or self._moves(obj))
        if held is not None and turn.radius(held.point) > 1e-4 * length(held.point - turn.pivot) + 1e-5:
            return held.point
        eye: Array = np.array(view3d_utils.region_2d_to_origin_3d(region, region.data, mouse[:])[:])
        way: Array = np.array(view3d_utils.region_2d_to_vector_3d(region, region.data, mouse[:])[:])
        normal = turn.axis if abs(way @ turn.axis) > 0.05 else way  # a ring that is seen edge on
        return eye + way * ((turn.pivot - eye) @ normal) / (way @ normal)

    def _moves(self, obj: Object | None) -> bool:
        while obj is not None and obj not in self._owners:
            obj = obj.parent
        return obj is not None
