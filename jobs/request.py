"""From what the user said to a `Turn`. The console, the operators, the panel and the viewport all come this way."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import bpy
import numpy as np
from bpy.types import Object, View3DCursor

from ..core import rotations
from ..core.errors import PivotError
from ..core.local_pivots import LocalPivots
from ..core.pose import Pose
from ..core.rotations import IDENTITY, Array
from ..core.screw import aligning
from ..core.turn import Turn
from ..pivots import riding, saved
from ..pivots.saved import BUILT_IN, Saved
from ..scene import evaluation, objects, selection, transforms
from ..scene.columns import to_array
from ..scene.naming import Item, label, owner_of
from ..targets import opening
from ..targets.editing import edited
from ..targets.options.switches import NO_TOOL_OPTIONS, ToolOptions
from ..targets.outcome import Outcome, Targets
from . import arguments
from .arguments import Place

SPACES = ("GLOBAL", "LOCAL", "PIVOT")

_MOST_ABOVE = 30


@dataclass(frozen=True)
class Request:
    """Checked arguments. They name things in the scene; `turn` reads where those are now."""

    targets: Sequence[Item]  # objects and pose bones
    editing: bool  # the targets are in Edit Mode, and it is their selected points that turn
    pivot: Place | str  # a name is that of a pivot that rides
    keep_orientation: bool = False
    source: Item | None = None  # whose own rotation to use
    aim: tuple[Place, Place] | None = None  # the start and end to align
    axis: Array | None = None
    axes: Place | str | None = None  # whose axes `axis` is in, if not the world's
    angle: float = 0.0
    use_saved_axis: bool = False  # where a saved pivot has an axis, that is used in place of `axis`
    options: ToolOptions = NO_TOOL_OPTIONS
    saved: dict[Item, Saved] = field(default_factory=dict)  # where the pivot is a saved one
    left_out: dict[Item, str] = field(default_factory=dict)  # selected, but without that pivot; each with the cause

    @property
    def rides(self) -> bool:
        return isinstance(self.pivot, str)

    @property
    def lead(self) -> Item:
        return _lead(self.targets)

    @property
    def references(self) -> list[Item]:
        """The objects and bones that `turn` reads."""
        seated = () if not self.rides else self.targets if self.aim else [self.lead]
        named = (self.pivot, self.source, self.axes, *(self.aim or ()), *seated)
        return [each for each in named if isinstance(each, Item)]

    def turn(self, drawing: bool = False) -> Turn:
        """The references must be evaluated. With `drawing`, nothing else is."""
        if isinstance(self.pivot, str):
            return self._riding_turn(*riding.in_own_space(self.targets, self.pivot, self.saved, drawing))
        pivot = _position(self.pivot)
        if self.source is not None:
            return Turn(pivot, *_own_turn(self.source, transforms.read_one(self.source)), self.keep_orientation)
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
        for target, saved_pivot in self.saved.items():
            if saved_pivot.is_behind:
                saved.refresh(target)
        return opening.opened(self.targets, self.editing, self.options, undoable)

    def with_left_out(self, outcome: Outcome) -> Outcome:
        """The outcome, with the targets that were left out from the start."""
        return replace(outcome, blocked=outcome.blocked | self.left_out)

    def _riding_turn(self, points: Array, hinges: Array) -> Turn:
        lead, axis, angle = self.lead, self.axis, self.angle
        pose = transforms.read_one(lead)
        if self.source is not None:
            axis, angle = _own_turn(self.source, pose if self.source == lead else transforms.read_one(self.source))
        hinged = hinges.any(1, keepdims=True) & self.use_saved_axis
        directions = np.where(hinged, IDENTITY[2], np.zeros(3) if axis is None else axis)
        is_own = hinged[:, 0] | (self.axes is not None)
        local_pivots = LocalPivots(points, hinges if self.axes == self.pivot else hinges * hinged, directions, is_own)
        if self.aim is not None:
            local_pivots = _aimed(local_pivots, self.targets, *map(_position, self.aim))
        row = self.targets.index(lead)
        (pivot,), (axis,) = local_pivots.take([row]).placed(pose)
        return Turn(
            pivot,
            axis,
            angle if local_pivots.angles is None else float(local_pivots.angles[row]),
            self.keep_orientation,
            local_pivots,
        )

    def _world_axis(self) -> Array:
        owner = self.axes
        if isinstance(owner, View3DCursor):
            return rotations.unit(to_array(owner.matrix)[:3, :3] @ self.axis)
        assert isinstance(owner, Item)
        axis = transforms.read_one(owner).axes[0] @ self.axis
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
    by_hand: bool = False,
    use_saved_axis: bool = True,
) -> Request:
    """The arguments of `rotate`, or with `aim` those of `align`. A large selection is cut to about `most`.

    `to_be` is "keyed" or "copied" for a job that points are not fit for.
    `by_hand`: only what the user can see is selected, and a target without the pivot is left out rather than refused.
    """
    if to_be and targets is None and bpy.context.mode in selection.EDIT_MODES:
        raise PivotError(f"{edited.noun().title()} cannot be {to_be}. Leave Edit Mode")
    pivot = arguments.pivot(pivot)
    space = arguments.choice(space, "space", SPACES)
    if rotation is not None and (angle is not None or axis is not None):
        raise PivotError("Give either rotation=, or axis= with angle=, but not both")
    if axis is not None and angle is None and aim is None:
        raise PivotError("axis= needs an angle. Add angle=radians(…)")
    if space != "GLOBAL" and axis is None and angle is None:
        raise PivotError(f"space={space!r} says whose axes axis= means, and there is no axis. Add one, or leave it out")
    if space == "PIVOT" and isinstance(pivot, np.ndarray):
        raise PivotError("A pivot given as coordinates has no axes. Use the global axes, or an object as the pivot")

    rides = isinstance(pivot, str)
    chosen, editing = choose(targets, pivot, most, by_hand) if needs_targets or rides else ([], False)
    how: dict[str, Any] = {"use_saved_axis": use_saved_axis and axis is None and (angle is not None or bool(aim))}
    if isinstance(pivot, str) and pivot not in BUILT_IN:
        how["saved"], how["left_out"] = riding.look_up(chosen, pivot)
        Outcome(blocked=how["left_out"]).checked(strict=not (by_hand and how["saved"]))
        chosen = list(how["saved"])
        if not by_hand:
            for target, saved_pivot in how["saved"].items():
                saved.warn_script_if_doubtful(target, pivot, saved_pivot)
    if space != "GLOBAL":
        how["axes"] = pivot if space == "PIVOT" else "ORIGIN" if rides else _lead(chosen)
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
    targets: object, pivot: Place | str | None = None, most: int | None = None, in_view: bool = True
) -> tuple[Sequence[Item], bool]:
    """The targets, and whether they stand for their selected points. `in_view`: only what the user can see counts."""
    if targets is not None:
        return arguments.items(targets), False
    selection.check_mode()
    if bpy.context.mode in selection.EDIT_MODES:
        if not (owners := edited.objects(in_view)):
            raise PivotError(f"There is nothing to rotate. Select some {edited.noun()}")
        return owners, True

    room = most and most + 1  # the pivot may take up one place
    found, active = list(islice(selection.selected(in_view), room)), selection.active()
    if active is not None and active not in found and (not in_view or owner_of(active).visible_get()):
        # With nothing selected, the active object stands in. In a selection that was cut short, it must not be lost.
        stands_in = not found and isinstance(active, Object)
        if stands_in or (len(found) == room and selection.is_selected(active)):
            found[-1:] = [active]
    if isinstance(pivot, str) and len(found) == room and active in found:  # what carries it decides where it lands
        found += [item for item in islice(selection.selected_above(active), _MOST_ABOVE) if item not in found]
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


def _own_turn(source: Item, pose: Pose) -> tuple[Array, float]:
    axis, angle = rotations.to_axis_angle(transforms.own_rotation(source, pose))
    return axis, float(angle)


def _aimed(local_pivots: LocalPivots, targets: Sequence[Item], start: Array, end: Array) -> LocalPivots:
    """With the angle that lines the points up as seen from each pivot, and an axis for those that have none."""
    pivots, hinges = local_pivots.placed(transforms.read(targets, objects.are_plain(targets)))
    found = [aligning(pivot, start, end, hinge if hinge.any() else None) for pivot, hinge in zip(pivots, hinges)]
    directions = np.where(local_pivots.is_own[:, None], local_pivots.directions, [each.axis for each in found])
    return replace(local_pivots, directions=directions, angles=np.array([each.angle for each in found]))


def _position(place: Place) -> Array:
    if isinstance(place, np.ndarray):
        return place
    return np.array(place.location[:]) if isinstance(place, View3DCursor) else transforms.position_of(place)
