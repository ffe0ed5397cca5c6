"""Tumbles: arcs that roll on the floor. Each sets off from where the one before it ends, and moves along with that."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.arrays import ChannelValues, Vectors
from ...core.errors import PivotError
from ...core.floor import Outline, RigidShape, levelled
from ...core.rotations import mapped_axis
from ...core.tolerances import SAME_VALUE
from ...core.turn import NOT_LEVEL
from ...pivots.floor import NO_SHAPE
from ...scene import carried
from ...scene.naming import Item
from .arc import Arc, Floor, Hinge
from .channel_space import ChannelSpace
from .motion import KeyedPose

MOVED_ALONG = "its later tumbles set off from where this one ends, so they have moved along, up to frame {:g}"


class Tumbler:
    """Finds one target's floors. Its shape is read only once one is needed. `PivotError` has the bare cause."""

    def __init__(self, item: Item, space: ChannelSpace, hierarchy: carried.Hierarchy | None = None) -> None:
        self.item = item
        self.space = space
        self._hierarchy = hierarchy

    def hinge_along(self, axis: Vectors, start: ChannelValues) -> Hinge:
        """Return the hinge on which the target rolls from this pose, on a floor that is level as things stand now."""
        if levelled(mapped_axis(self.space.pose.rotation_space[0], axis)) is None:
            raise PivotError(NOT_LEVEL)
        floor = Floor(self._outline(axis, start), self.space.up_across(axis))
        return Hinge(self.space.position(start), axis, floor=floor)

    def with_present_shape(self, hinge: Hinge, start: ChannelValues) -> Hinge:
        """Return a tumble's hinge, with the outline that the target's shape now has in this pose."""
        return replace(hinge, floor=replace(hinge.floor, outline=self._outline(hinge.axis, start)))

    def rolled(self, arc: Arc, start: KeyedPose, end: KeyedPose) -> tuple[Arc, KeyedPose]:
        """Return the tumble as it sets off from `start`, which may have another side down, and where `end` then is."""
        if not self.space.shows_outline(arc.hinge, start.values):
            arc = replace(arc, hinge=self.with_present_shape(arc.hinge, start.values))
        values = self.space.turned_values(arc.hinge, start.values, arc.angle)
        return arc, replace(end, values=np.where(abs(values - end.values) < SAME_VALUE, end.values, values))

    def _outline(self, axis: Vectors, start: ChannelValues) -> Outline:
        own_axis, scale = axis @ self.space.rotation(start), self.space.pose.scale[0]
        round_middle = self._shape.outline(np.diag(scale), own_axis)
        return Outline.of(round_middle.corners + scale * self._shape.middle, own_axis)

    @cached_property
    def _shape(self) -> RigidShape:
        shape = (self._hierarchy or carried.Hierarchy()).rigid_shape_of(self.item)
        if shape is None:
            raise PivotError(NO_SHAPE)
        return shape
