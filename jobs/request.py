"""From what the user said to a `Turn`. The console, the operators, the panel and the viewport all come this way.

A job asks in two steps. One of the `for_…` functions checks its targets and its pivot, and a method of the result
checks how they are to turn:

    request.for_keying(door, "Hinge").by_angle(radians(90), axis="Z")
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace

import bpy
import numpy as np
from bpy.types import View3DCursor

from ..core import rotations
from ..core.arrays import Points, Vectors
from ..core.errors import PivotError
from ..core.floor import RigidShape
from ..core.local_pivots import LocalPivots, to_own_space
from ..core.pose import Pose
from ..core.screw import LEAST_ANGLE, aligning
from ..core.turn import Turn
from ..features import arcs
from ..pivots import angles, floor, riding, saved
from ..pivots.saved import BUILT_IN, Saved
from ..scene import evaluation, objects, selection, transforms
from ..scene.columns import to_array
from ..scene.naming import Item, label, owner_of
from ..targets import opening
from ..targets.options.switches import NO_TOOL_OPTIONS, ToolOptions
from ..targets.outcome import Outcome, Targets
from . import arguments, choosing
from .arguments import Place
from .choosing import choose as choose

DISPLACED = "Set Origin has displaced its keys. Origin to Pivot puts them right, and keeps the motion"
SPACES = ("GLOBAL", "LOCAL", "PIVOT")

_SHORTEST_AXIS = 1e-6  # a unit axis that comes out shorter has been scaled to zero, and the rest is rounding


def is_displaced(target: Item) -> bool:
    """Return whether the target's saved hinges show that Set Origin has displaced its keys."""
    return arcs.displaced_origin(target, saved.readable(target).values()) is not None


@dataclass(frozen=True)
class Mount:
    """The part that a picked pivot stays on, with the pivot in its own space. All the targets share that pivot."""

    part: Item
    point: Points
    axis: Vectors | None  # if the axis stays on the part too


@dataclass(frozen=True)
class Request:
    """A job's checked arguments. They name things in the scene, and `turn` reads where those are now."""

    targets: Sequence[Item]  # objects and pose bones
    editing: bool  # the targets are in Edit Mode, and it is their selected points that turn
    pivot: Place | str  # a name stands for each target's own pivot of that name
    keep_orientation: bool = False
    source: Item | None = None  # whose own rotation to use
    aim: tuple[Place, Place] | None = None  # the start and the end to align
    axis: Vectors | None = None
    axes: Place | str | None = None  # whose axes `axis` is in, if not the world's
    angle: float = 0.0
    to: float | None = None  # in place of `angle`: the angle of its saved hinge at which each target ends
    stops_at_limits: bool = False  # a turn that would pass a hinge's limits is cut short, and not refused
    mount: Mount | None = None  # what moves the pivot, which is then a point
    use_saved_axis: bool = False  # where a saved pivot has an axis, that is used in place of `axis`
    options: ToolOptions = NO_TOOL_OPTIONS
    saved: Mapping[Item, Saved] = field(default_factory=dict)  # each target's pivot, if that is a saved one
    shapes: Mapping[Item, RigidShape] = field(default_factory=dict)  # each target's, if the pivot is the floor
    left_out: dict[Item, str] = field(default_factory=dict)  # selected, but without that pivot; each with the cause

    @property
    def rides(self) -> bool:
        """Whether each target has a pivot of its own, which goes where it goes."""
        return isinstance(self.pivot, str)

    @property
    def is_on_floor(self) -> bool:
        return bool(self.shapes)

    @property
    def lead(self) -> Item:
        """The target that the local axes and the shown matrix belong to."""
        return choosing.lead_of(self.targets)

    @property
    def references(self) -> list[Item]:
        """The objects and bones that `turn` reads."""
        named = [self.pivot, self.source, self.axes, *(self.aim or ()), self.mount and self.mount.part]
        if self.rides:
            named += self.targets if self.aim else [self.lead]
        return [each for each in named if isinstance(each, Item)]

    def turn(self, drawing: bool = False) -> Turn:
        """Return the turn as the scene stands. The references must be evaluated; with `drawing`, nothing else is."""
        if self.is_on_floor:
            return self._turn_on_floor()
        if isinstance(self.pivot, str):
            points, saved_axes = riding.in_own_space(self.targets, self.pivot, self.saved, drawing)
            return self._turn_about_own_pivots(points, saved_axes)
        if self.mount is not None:
            return self._turn_about_mount(self.mount)
        return self._turn_about(_position_of(self.pivot))

    def read_turn(self) -> Turn:
        """Evaluate the references, and return the turn."""
        with evaluation.evaluated(self.references):
            return self.turn()

    def seen_as(self, seen: Callable[[Item], Item]) -> "Request":
        """Return the request with other items as its pivot and its axes, such as their copies at another frame."""
        pivot = seen(self.pivot) if isinstance(self.pivot, Item) else self.pivot
        axes = seen(self.axes) if isinstance(self.axes, Item) else self.axes
        mount = self.mount and replace(self.mount, part=seen(self.mount.part))
        return replace(self, pivot=pivot, axes=axes, mount=mount)

    def mounted_on(self, part: Item, with_axis: bool) -> "Request":
        """Return the request in which the pivot, and perhaps the axis, go wherever the part goes from here."""
        turn = self.read_turn()
        with evaluation.evaluated([part]):
            world = transforms.read_one(part).world
        if rotations.is_flattened(world[0]):
            raise PivotError(f"{label(part)}: it is scaled to zero, so the pivot has no place on it. Give it a scale")
        (point,), (axis,) = to_own_space(world, turn.pivot, turn.axis)
        return replace(self, mount=Mount(part, point, axis if with_axis else None))

    def only(self, targets: Sequence[Item]) -> "Request":
        """Return the request for some of its targets."""
        own_pivots = {item: self.saved[item] for item in targets if item in self.saved}
        shapes = {item: self.shapes[item] for item in targets if item in self.shapes}
        return replace(self, targets=targets, saved=own_pivots, shapes=shapes)

    def refuse_floor(self, job: str) -> None:
        """Raise `PivotError` if the pivot is the floor, for a job that needs one point."""
        if self.is_on_floor:
            raise PivotError(f"{job} needs a pivot that stays put, and Floor goes from edge to edge. Choose another")

    def leaving_out(self, causes: dict[Item, str], strict: bool) -> "Request":
        """Return the request without these targets. With `strict`, or if none is left, raise `PivotError` instead."""
        if not causes:
            return self
        others = [target for target in self.targets if target not in causes]
        Outcome(blocked=causes).checked(strict or not others)
        return replace(self.only(others), left_out=self.left_out | causes)

    def with_tool_options(self) -> "Request":
        """Return the request as Blender's tool options, such as Affect Only Origins, would have it."""
        targets, options = opening.split_by_tool_options(self.targets, self.editing, self.keep_orientation)
        if self.is_on_floor and (options.locations or options.origins or options.parents):
            raise PivotError("With Affect Only, the whole shape does not turn, so it cannot tip. Switch that off")
        keep_orientation = self.keep_orientation or options.locations
        return replace(self, targets=targets, options=options, keep_orientation=keep_orientation)

    def open_targets(self, undoable: bool = False) -> "AbstractContextManager[Targets]":
        """Return a context that gives the targets, ready to be turned. With `undoable`, they can be put back exactly.

        A saved pivot whose anchor is out of date gets a new one first. Following it through the last change of
        geometry may need the target's present transform, which the turn is about to replace.
        """
        for target, saved_pivot in self.saved.items():
            if saved_pivot.is_behind:
                saved.refresh(target)
        return opening.open_targets(self.targets, self.editing, self.options, undoable)

    def completed(self, outcome: Outcome) -> Outcome:
        """Return a job's outcome, with the targets that were left out from the start, and any doubtful pivot."""
        completed = Outcome(outcome.turned, landings=outcome.landings)
        completed.add(outcome)
        completed.add(Outcome(blocked=self.left_out))
        for target, saved_pivot in self.saved.items():
            if saved_pivot.doubtful:
                completed.warn(target, saved.doubt(str(self.pivot)))
            if saved_pivot.former_origins and is_displaced(target):
                completed.warn(target, DISPLACED)
        return completed

    def _turn_about(self, pivot: Points) -> Turn:
        """Return the turn about one point that all the targets share."""
        if self.source is not None:
            axis, angle = _own_rotation(self.source, transforms.read_one(self.source))
            return Turn(pivot, axis, angle, self.keep_orientation)
        world_axis = self._world_axis()
        if self.aim is not None:
            start, end = map(_position_of, self.aim)
            aligned = aligning(pivot, start, end, world_axis)
            return Turn(pivot, aligned.axis, aligned.angle, self.keep_orientation)
        assert world_axis is not None
        return Turn(pivot, world_axis, self.angle, self.keep_orientation)

    def _turn_about_mount(self, mount: Mount) -> Turn:
        """Return the turn about the pivot where its part has it now."""
        pose = transforms.read_one(mount.part)
        point, axis = riding.placed(mount.point, mount.axis, pose)
        turn = self._turn_about(point)
        return turn if axis is None else replace(turn, axis=axis)

    def _turn_about_own_pivots(self, points: Points, saved_axes: Vectors) -> Turn:
        """Return a turn that holds each target's own pivot. Its point, axis and angle are those of the lead target."""
        lead = self.lead
        lead_pose = transforms.read_one(lead)
        axis = self.axis
        angle = self.angle
        if self.source is not None:
            source_pose = lead_pose if self.source == lead else transforms.read_one(self.source)
            axis, angle = _own_rotation(self.source, source_pose)

        local_pivots = self._local_pivots(points, saved_axes, axis)
        if self.aim is not None:
            start, end = map(_position_of, self.aim)
            local_pivots = _aligned(local_pivots, self.targets, start, end)

        lead_row = self.targets.index(lead)
        (lead_point,), (lead_axis,) = local_pivots.take([lead_row]).placed(lead_pose)
        if local_pivots.angles is not None:
            angle = float(local_pivots.angles[lead_row])
        return Turn(lead_point, lead_axis, angle, self.keep_orientation, local_pivots)

    def _turn_on_floor(self) -> Turn:
        """Return a turn that holds each target's shape. Its pivot, axis and outline are those of the lead target."""
        shapes = [self.shapes[target] for target in self.targets]
        middles = np.array([shape.middle for shape in shapes])
        about_middles = self._turn_about_own_pivots(middles, np.zeros_like(middles))
        local_pivots = replace(about_middles.local_pivots, shapes=shapes)
        if self.source is not None and abs(float(about_middles.angle)) < LEAST_ANGLE:  # so any axis will do
            local_pivots = replace(local_pivots, directions=np.tile(rotations.X_AXIS, (len(shapes), 1)))
        turn = replace(about_middles, local_pivots=local_pivots)
        lead_turn = turn.at([self.targets.index(self.lead)], transforms.read_one(self.lead))
        return replace(turn, axis=lead_turn.axis[0], outline=lead_turn.outline)

    def _local_pivots(self, points: Points, saved_axes: Vectors, axis: Vectors | None) -> LocalPivots:
        """Return each target's pivot with the axis to turn about: its saved one if that is in use, or else `axis`."""
        uses_saved_axis = saved_axes.any(axis=1) & self.use_saved_axis
        other_axis = np.zeros(3) if axis is None else axis
        directions = np.where(
            uses_saved_axis[:, None], rotations.Z_AXIS, other_axis
        )  # a saved axis is the Z of its pivot
        is_in_own_axes = uses_saved_axis | (self.axes is not None)

        is_in_pivot_space = self.axes == self.pivot
        hinges = saved_axes if is_in_pivot_space else saved_axes * uses_saved_axis[:, None]
        return LocalPivots(points, hinges, directions, is_in_own_axes)

    def _world_axis(self) -> Vectors | None:
        """Return `axis` as a unit vector in the world."""
        owner = self.axes
        if owner is None:
            return self.axis
        if isinstance(owner, View3DCursor):
            return rotations.unit(to_array(owner.matrix)[:3, :3] @ self.axis)
        assert isinstance(owner, Item)
        axis = transforms.read_one(owner).axes[0] @ self.axis
        if rotations.length(axis) < _SHORTEST_AXIS:
            raise PivotError(f"{label(owner)}: its parent is scaled to zero, so it has no such axis")
        return rotations.unit(axis)


@dataclass(frozen=True)
class TargetsAndPivot:
    """The first half of a request. Each method checks one way to say how the targets turn, and gives the whole."""

    unturned: Request
    is_selection: bool  # no targets were given

    def by_angle(self, angle: object, axis: object = None, space: object = "GLOBAL") -> Request:
        """Return the request to turn by an angle. With no axis, it is about a saved pivot's axis, or else about Z."""
        return replace(
            self.unturned,
            axes=self._owner_of_axes(space),
            axis=rotations.Z_AXIS if axis is None else arguments.axis(axis),
            angle=arguments.angle(angle),
            use_saved_axis=axis is None,
        )

    def to_angle(self, to: object, strict: bool = True, **others: object) -> Request:
        """Return the request to end at an angle of a saved hinge. The `others` are arguments that must be left out."""
        request = self.unturned
        for name, value in others.items():
            if value is not None and not (name == "space" and value == "GLOBAL"):
                raise PivotError(f"Give either to= or {name}=, but not both. to= always turns about the saved hinge")
        if not request.saved:
            raise PivotError('to= is the angle of a saved hinge. Save one, and give its name as the pivot: "Hinge"')
        if request.keep_orientation:
            raise PivotError("With Keep Orientation the angle of a hinge never changes. Switch that off")
        with_angles = replace(self.by_angle(0.0), to=arguments.angle(to, "to"))
        return with_angles.leaving_out(angles.without_zero(request.saved, str(request.pivot)), strict)

    def by_rotation_or_angle(
        self, rotation: object, angle: object = None, axis: object = None, space: object = "GLOBAL"
    ) -> Request:
        """Return the request for the arguments of `rotate`. With none of them, it is by the target's own rotation."""
        if rotation is not None and (angle is not None or axis is not None):
            raise PivotError("Give either rotation=, or axis= with angle=, but not both")
        if angle is not None:
            return self.by_angle(angle, axis, space)
        if axis is not None:
            raise PivotError("axis= needs an angle. Add angle=radians(…)")
        _refuse_space_without_axis(space)

        if rotation is None:
            return replace(self.unturned, source=self._default_source())
        if isinstance(rotation, str | bpy.types.bpy_struct):
            return replace(self.unturned, source=arguments.item(rotation, "rotation"))
        rotation_axis, rotation_angle = rotations.to_axis_angle(arguments.rotation(rotation))
        return replace(self.unturned, axis=rotation_axis, angle=float(rotation_angle))

    def aligning(
        self, start: object, end: object, axis: object = None, space: object = "GLOBAL", use_saved_axis: bool = True
    ) -> Request:
        """Return the request to turn the direction of `start` to that of `end`.

        With no axis, it is about a saved pivot's axis if `use_saved_axis` allows, or else by the shortest way.
        """
        self.unturned.refuse_floor("Align")
        if axis is None:
            _refuse_space_without_axis(space)
        return replace(
            self.unturned,
            axes=self._owner_of_axes(space),
            aim=(arguments.place(start, "start"), arguments.place(end, "end")),
            axis=None if axis is None else arguments.axis(axis),
            use_saved_axis=use_saved_axis and axis is None,
        )

    def with_axis(self, axis: object, space: object = "GLOBAL") -> Request:
        """Return a request with no angle, for a job that needs only the pivot and perhaps an axis."""
        if axis is None:
            _refuse_space_without_axis(space)
        return self.by_angle(0.0, axis, space)

    def _owner_of_axes(self, space: object) -> Place | str | None:
        """Return whose axes the space means, or None for the world's."""
        request = self.unturned
        checked_space = arguments.choice(space, "space", SPACES)
        if checked_space == "GLOBAL":
            return None
        if checked_space == "LOCAL":
            return "ORIGIN" if request.rides else request.lead
        if isinstance(request.pivot, np.ndarray):
            raise PivotError("A pivot given as coordinates has no axes. Use the global axes, or an object as the pivot")
        return request.pivot

    def _default_source(self) -> Item:
        """Return whose own rotation to use: the active object's for the selection, or else the first target's."""
        active = selection.active() if self.is_selection else None
        if active is not None:
            return active
        if not self.unturned.targets:
            raise PivotError("There is no active object to read a rotation from. Give rotation=, or angle=")
        return self.unturned.targets[0]


def for_turning(targets: object, pivot: object, keep_orientation: object = False) -> TargetsAndPivot:
    """Check a script's targets and pivot. A target that lacks the saved pivot is refused."""
    checked_pivot = arguments.pivot(pivot)
    chosen, editing = choose(targets, checked_pivot, in_view=False)
    if floor.is_meant(checked_pivot, chosen):
        request = _on_floor(chosen, keep_orientation, drawing=False)
    else:
        request = _unturned(chosen, editing, checked_pivot, keep_orientation)
    Outcome(blocked=request.left_out).checked(strict=True)
    return TargetsAndPivot(request, is_selection=targets is None)


def for_keying(targets: object, pivot: object, keep_orientation: object = False) -> TargetsAndPivot:
    """Check the targets and pivot of a script's job that writes keys, which points in Edit Mode cannot have."""
    choosing.refuse_selected_points(targets, "keyed")
    return for_turning(targets, pivot, keep_orientation)


def for_copying(targets: object, pivot: object, keep_orientation: object = False) -> TargetsAndPivot:
    """Check the targets and pivot of a script's job that makes copies, which cannot be points in Edit Mode."""
    choosing.refuse_selected_points(targets, "copied")
    return for_turning(targets, pivot, keep_orientation)


def for_matrix(pivot: object) -> TargetsAndPivot:
    """Check the pivot of a job that turns nothing. The selection is read only for a pivot that is a target's own."""
    if isinstance(pivot, str):
        return for_turning(None, pivot)
    return TargetsAndPivot(Request([], False, arguments.pivot(pivot)), is_selection=True)


def for_interface(
    pivot: object, keep_orientation: object = False, most: int | None = None, on_floor: bool = False
) -> TargetsAndPivot:
    """Check the pivot for the selection that the user can see. For drawing, that is cut to about `most` targets.

    A target that lacks the saved pivot, or has no shape to stand `on_floor`, is left out, unless all of them are.
    """
    checked_pivot = arguments.pivot(pivot)
    chosen, editing = choose(None, checked_pivot, most, in_view=True)
    if on_floor:
        request = _on_floor(chosen, keep_orientation, drawing=most is not None)
    else:
        request = _unturned(chosen, editing, checked_pivot, keep_orientation)
    Outcome(blocked=request.left_out).checked(strict=not request.targets)
    return TargetsAndPivot(request, is_selection=True)


def resolve_targets(targets: object) -> Sequence[Item]:
    """Return the targets of a script's job that has no pivot."""
    chosen, _ = choose(targets, in_view=False)
    return chosen


def resolve_keyable_targets(targets: object) -> Sequence[Item]:
    """Return the targets of a script's job that has no pivot and writes keys."""
    choosing.refuse_selected_points(targets, "keyed")
    return resolve_targets(targets)


def _unturned(targets: Sequence[Item], editing: bool, pivot: Place | str, keep_orientation: object) -> Request:
    """Return a request that has no turn yet. If the pivot is a saved one, the targets that lack it are left out."""
    checked_flag = arguments.flag(keep_orientation, "keep_orientation")
    if not isinstance(pivot, str) or pivot in BUILT_IN:
        return Request(targets, editing, pivot, checked_flag)
    found, left_out = riding.look_up(targets, pivot)
    return Request(list(found), editing, pivot, checked_flag, saved=found, left_out=left_out)


def _on_floor(targets: Sequence[Item], keep_orientation: object, drawing: bool) -> Request:
    """Return a request that has no turn yet, and the floor as its pivot. The targets with no shape are left out."""
    if any(owner_of(target).mode == "EDIT" for target in targets):
        raise PivotError("Floor tips whole objects and bones, and not points in Edit Mode. Leave Edit Mode")
    if arguments.flag(keep_orientation, "keep_orientation"):
        raise PivotError("What keeps its orientation cannot tip on the floor. Switch Keep Orientation off")
    shapes, left_out = floor.look_up(targets, drawing)
    return Request(list(shapes), False, floor.NAME, shapes=shapes, left_out=left_out)


def _refuse_space_without_axis(space: object) -> None:
    """Raise `PivotError` unless the space is the default, for a call that has no axis for it to apply to."""
    checked_space = arguments.choice(space, "space", SPACES)
    if checked_space != "GLOBAL":
        raise PivotError(
            f"space={checked_space!r} says whose axes axis= means, and there is no axis. Add one, or leave it out"
        )


def _own_rotation(source: Item, pose: Pose) -> tuple[Vectors, float]:
    """Return the axis and the angle of the rotation that the source has in this pose."""
    axis, angle = rotations.to_axis_angle(transforms.own_rotation(source, pose))
    return axis, float(angle)


def _aligned(local_pivots: LocalPivots, targets: Sequence[Item], start: Points, end: Points) -> LocalPivots:
    """Return the pivots, each with the angle that takes `start` to `end` as seen from it.

    A pivot that has no axis yet gets that of the shortest turn.
    """
    pose = transforms.read(targets, objects.are_plain(targets))
    points, axes = local_pivots.placed(pose)
    turns = [aligning(point, start, end, axis if axis.any() else None) for point, axis in zip(points, axes)]
    directions = np.where(local_pivots.is_own[:, None], local_pivots.directions, [turn.axis for turn in turns])
    return replace(local_pivots, directions=directions, angles=np.array([turn.angle for turn in turns]))


def _position_of(place: Place) -> Points:
    """Return where a point, the cursor, an object or a bone is in the world."""
    if isinstance(place, np.ndarray):
        return place
    if isinstance(place, View3DCursor):
        return np.array(place.location[:])
    return transforms.position_of(place)
