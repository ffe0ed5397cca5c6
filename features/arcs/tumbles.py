"""Tumbles: arcs that roll on the floor. Each sets off from where the one before it ends, and moves along with that."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.arrays import ChannelValues, Vectors
from ...core.errors import PivotError
from ...core.floor import UP, Outline, RigidShape, levelled
from ...core.rotations import cross_matrix, largest, mapped_axis, unit
from ...core.tolerances import EXACT, PARALLEL, SAME_VALUE
from ...core.turn import NOT_LEVEL
from ...pivots.floor import NO_SHAPE
from ...scene import carried
from ...scene.naming import Item
from .arc import Arc, Floor, Hinge
from .channel_space import ChannelSpace
from .motion import KeyedPose

_PLAIN_SAMPLES = 6  # of a plain stretch, with its two poses

MOVED_ALONG = "its later poses set off from where this tumble ends, so they have moved along, up to frame {:g}"
NOT_MOVED_ALONG = "its keys after frame {:g} cannot move along with the tumble, so it may slide, sink or float there"
RESHAPED = (
    "its shape or scale here is not the one that it was keyed with, so its later tumbles may leave the floor. "
    "Press Move Hinge with Floor, at a frame where it has the right shape"
)
_SHEARED = "its parent is scaled unevenly, so rolling would shear it. Apply the parent's scale"


class Tumbler:
    """Finds one target's floors. Its shape is read only once one is needed. `PivotError` has the bare cause."""

    def __init__(self, item: Item, space: ChannelSpace, hierarchy: carried.Hierarchy | None = None) -> None:
        self.item = item
        self.space = space
        self.has_used_other_shape = False  # a tumble that moved along was keyed with another shape than it got
        self._hierarchy = hierarchy

    def hinge_along(self, axis: Vectors, start: ChannelValues) -> Hinge:
        """Return the hinge on which the target rolls from this pose, on a floor that is level as things stand now."""
        to_world = self.space.pose.rotation_space[0]
        if not self.is_level(axis):
            raise PivotError(NOT_LEVEL)
        spin = to_world @ cross_matrix(axis) @ np.linalg.pinv(to_world)
        if largest(spin + spin.T) > EXACT:  # which is zero for a rigid motion
            raise PivotError(_SHEARED)
        floor = Floor(self._outline(axis @ self.space.rotation(start)), self.space.up_across(axis))
        return Hinge(self.space.position(start), axis, floor=floor)

    def is_level(self, axis: Vectors) -> bool:
        return levelled(mapped_axis(self.space.pose.rotation_space[0], axis)) is not None

    def laid_flat(self, axis: Vectors) -> Vectors:
        """Return the level axis that is nearest to this one. An upright one has none, and stays as it is."""
        up = self._up
        return axis if abs(axis @ up) >= PARALLEL else unit(axis - up * (axis @ up))

    def with_present_shape(self, hinge: Hinge, start: ChannelValues) -> Hinge:
        """Return a tumble's hinge, with the outline that the target's shape now has in this pose."""
        outline = self._outline(hinge.axis @ self.space.rotation(start))
        return replace(hinge, floor=replace(hinge.floor, outline=outline))

    def has_shape_of(self, floor: Floor) -> bool:
        return floor.outline.matches(self._outline(floor.outline.axis))

    def can_move_along(self, arc: Arc | None) -> bool:
        """Return whether an arc keeps to the floor from any pose, as a tumble does, and a spin about the upright."""
        if arc is None or arc.is_tumble:
            return arc is not None
        is_upright = abs(mapped_axis(self.space.pose.rotation_space[0], arc.hinge.axis) @ UP) >= PARALLEL
        return bool(is_upright) and not arc.hinge.keep_orientation

    def keeps_to_floor(self, arc: Arc | None, start: KeyedPose, end: KeyedPose) -> bool:
        """Return whether a stretch is a tumble, a spin about the upright, or a move that keeps the same side down."""
        if arc is None or arc.angle == 0:
            on_the_way = np.linspace(start.values, end.values, _PLAIN_SAMPLES)  # plain keys may tilt it between the two
            ups_in_own_axes = self._up @ self.space.rotation(on_the_way)
            return bool(np.ptp(ups_in_own_axes, axis=0).max() <= EXACT)
        return self.can_move_along(arc) and self.space.fits(arc, start.values, end.values)

    def moved_along(
        self, arc: Arc, old_start: ChannelValues, start: KeyedPose, end: KeyedPose
    ) -> tuple[Arc, KeyedPose]:
        """Return the arc as it sets off from `start`, which may have another side down, and where `end` then is."""
        hinge = arc.hinge
        if hinge.floor is None:
            hinge = replace(hinge, point=self.space.carried(hinge, old_start, start.values).point)
        elif not self.space.shows_outline(hinge, start.values):
            self.has_used_other_shape |= not self.has_shape_of(hinge.floor)
            hinge = self.with_present_shape(hinge, start.values)
        values = self.space.turned_values(hinge, start.values, arc.angle)
        values = np.where(abs(values - end.values) < SAME_VALUE, end.values, values)
        return Arc(hinge, arc.angle), replace(end, values=values)

    def _outline(self, own_axis: Vectors) -> Outline:
        pose = self.space.pose
        scaling = np.linalg.pinv(pose.orientation[0]) @ pose.world[0, :3, :3]  # with what constraints make of it
        round_middle = self._shape.outline(scaling, own_axis)
        return Outline.of(round_middle.corners + scaling @ self._shape.middle, own_axis)

    @cached_property
    def _up(self) -> Vectors:
        """The world's up, in the axes of the target's channels."""
        return unit(UP @ self.space.pose.rotation_space[0])

    @cached_property
    def _shape(self) -> RigidShape:
        shape = (self._hierarchy or carried.Hierarchy()).rigid_shape_of(self.item)
        if shape is None:
            raise PivotError(NO_SHAPE)
        return shape
