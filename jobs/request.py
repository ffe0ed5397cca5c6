"""From what the user said to a `Turn`. The console, the operators, the panel and the viewport all come this way."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import bpy
import numpy as np
from bpy.types import Object, View3DCursor

from ..core import rotations
from ..core.errors import PivotError
from ..core.rotations import IDENTITY, Array
from ..core.screw import aligning
from ..core.turn import Turn
from ..scene import evaluation, selection, transforms
from ..scene.columns import to_array
from ..scene.naming import Item, label, owner_of
from ..targets import opening
from ..targets.editing import edited
from ..targets.options.switches import NO_OPTIONS, Options
from ..targets.outcome import Targets
from . import arguments
from .arguments import Place

SPACES = ("GLOBAL", "LOCAL", "PIVOT")


@dataclass(frozen=True)
class Request:
    """Checked arguments. They name things in the scene; `turn` reads where those are now."""

    targets: Sequence[Item]  # objects and pose bones
    editing: bool  # the targets are in Edit Mode, and it is their selected points that turn
    pivot: Place
    keep_orientation: bool = False
    source: Item | None = None  # whose own rotation to use
    aim: tuple[Place, Place] | None = None  # the start and end to align
    axis: Array | None = None
    axes: Place | None = None  # whose axes `axis` is in, if not the world's
    angle: float = 0.0
    options: Options = NO_OPTIONS

    @property
    def lead(self) -> Item:
        return _lead(self.targets)

    @property
    def references(self) -> list[Item]:
        """The objects and bones that `turn` reads."""
        named = (self.pivot, self.source, self.axes, *(self.aim or ()))
        return [each for each in named if isinstance(each, Item)]

    def turn(self) -> Turn:
        """The references must be evaluated."""
        pivot = _position(self.pivot)
        if self.source is not None:
            axis, angle = rotations.to_axis_angle(transforms.own_rotation(self.source))
            return Turn(pivot, axis, float(angle), self.keep_orientation)
        hinge = self.axis if self.axes is None else self._world_axis()
        if self.aim is not None:
            found = aligning(pivot, _position(self.aim[0]), _position(self.aim[1]), hinge)
            return Turn(pivot, found.axis, found.angle, self.keep_orientation)
        assert hinge is not None
        return Turn(pivot, hinge, self.angle, self.keep_orientation)

    def seen_as(self, seen: Callable[[Item], Item]) -> "Request":
        """With other items, such as their copies at another frame, as the pivot and its axes."""
        pivot, axes = (seen(part) if isinstance(part, Item) else part for part in (self.pivot, self.axes))
        return replace(self, pivot=pivot, axes=axes)

    def read_turn(self) -> Turn:
        with evaluation.evaluated(self.references):
            return self.turn()

    def with_tool_options(self) -> "Request":
        targets, options = opening.with_options(self.targets, self.editing, self.keep_orientation)
        return replace(
            self, targets=targets, options=options, keep_orientation=self.keep_orientation or options.locations
        )

    def open_targets(self, undoable: bool = False) -> "AbstractContextManager[Targets]":
        return opening.opened(self.targets, self.editing, self.options, undoable)

    def _world_axis(self) -> Array:
        owner = self.axes
        if isinstance(owner, View3DCursor):
            return rotations.unit(to_array(owner.matrix)[:3, :3] @ self.axis)
        assert isinstance(owner, Item)
        axis = transforms.axes_of(transforms.read_one(owner)) @ self.axis
        if rotations.length(axis) < 1e-6:
            raise PivotError(f"{label(owner)}: its parent is scaled to zero, so it has no such axis")
        return rotations.unit(axis)


def parse(
    targets: object = None,
    pivot: object = None,
    rotation: object = None,
    *,
    axis: object = None,
    angle: object = None,
    space: object = "GLOBAL",
    keep_orientation: object = False,
    aim: tuple[object, object] | None = None,
    most: int | None = None,
    needs_targets: bool = True,
    to_be: str = "",
    in_view: bool = False,
) -> Request:
    """The arguments of `rotate`, or with `aim` those of `align`. A large selection is cut to about `most`.

    `to_be` is "keyed" or "copied" for a job that points are not fit for. `in_view` is that of `choose`.
    """
    if to_be and targets is None and bpy.context.mode in selection.EDIT_MODES:
        raise PivotError(f"{edited.noun().title()} cannot be {to_be}. Leave Edit Mode")
    pivot = bpy.context.scene.cursor if pivot is None else arguments.place(pivot, "pivot")
    space = arguments.choice(space, "space", SPACES)
    if rotation is not None and (angle is not None or axis is not None):
        raise PivotError("Give either rotation=, or axis= with angle=, but not both")
    if axis is not None and angle is None and aim is None:
        raise PivotError("axis= needs an angle. Add angle=radians(…)")
    if space != "GLOBAL" and axis is None and angle is None:
        raise PivotError(f"space={space!r} says whose axes axis= means, and there is no axis. Add one, or leave it out")
    if space == "PIVOT" and isinstance(pivot, np.ndarray):
        raise PivotError("A pivot given as coordinates has no axes. Use the global axes, or an object as the pivot")

    chosen, editing = choose(targets, pivot, most, in_view) if needs_targets else ([], False)
    how: dict[str, Any] = {"axes": {"LOCAL": _lead(chosen) if space == "LOCAL" else None, "PIVOT": pivot}.get(space)}
    if aim is not None:
        how["aim"] = arguments.place(aim[0], "start"), arguments.place(aim[1], "end")
        how["axis"] = None if axis is None else arguments.axis(axis)
    elif angle is not None:
        how.update(axis=IDENTITY[2] if axis is None else arguments.axis(axis), angle=arguments.angle(angle))
    elif isinstance(rotation, str | bpy.types.bpy_struct):
        how["source"] = arguments.item(rotation, "rotation")
    elif rotation is not None:
        how["axis"], size = rotations.to_axis_angle(arguments.rotation(rotation))
        how["angle"] = float(size)
    else:
        how["source"] = (selection.active() if targets is None else None) or next(iter(chosen), None)
        if how["source"] is None:
            raise PivotError("There is no active object to read a rotation from. Give rotation=, or angle=")
    return Request(chosen, editing, pivot, arguments.flag(keep_orientation, "keep_orientation"), **how)


def choose(
    targets: object, pivot: Place | None = None, most: int | None = None, in_view: bool = True
) -> tuple[Sequence[Item], bool]:
    """The targets, and whether they stand for their selected points. `in_view`: only what the user can see counts."""
    if targets is not None:
        return arguments.items(targets), False
    selection.check_mode()
    if bpy.context.mode in selection.EDIT_MODES:
        if not (objects := edited.objects(in_view)):
            raise PivotError(f"There is nothing to rotate. Select some {edited.noun()}")
        return objects, True

    room = most and most + 1  # the pivot may take up one place
    found, active = list(islice(selection.selected(in_view), room)), selection.active()
    if active is not None and active not in found and (not in_view or owner_of(active).visible_get()):
        # With nothing selected, the active object stands in. In a selection that was cut short, it must not be lost.
        stands_in = not found and isinstance(active, Object)
        if stands_in or (len(found) == room and selection.is_selected(active)):
            found[-1:] = [active]
    if not found:
        raise PivotError(
            f"There is nothing to rotate. Select {'a bone' if bpy.context.mode == 'POSE' else 'an object'}"
        )
    if isinstance(pivot, Item) and pivot in found:
        found.remove(pivot)
        if not found:
            raise PivotError("There is nothing to rotate but the pivot itself. Select what should turn about it")
    return found, False


def _lead(targets: Sequence[Item]) -> Item:
    """The target that the local axes and the shown matrix belong to."""
    active = selection.active()
    return active if active is not None and active in targets else targets[0]


def _position(place: Place) -> Array:
    if isinstance(place, np.ndarray):
        return place
    return np.array(place.location[:]) if isinstance(place, View3DCursor) else transforms.position_of(place)
