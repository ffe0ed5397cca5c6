"""Saving, listing, renaming and removing the pivots that stay with a target."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
from mathutils import Vector

from ..core import hinge_angles
from ..core.arrays import Quaternions, Vectors
from ..core.errors import PivotError
from ..core.local_pivots import to_own_space
from ..core.rotations import is_flattened
from ..features import arcs
from ..pivots import angles, following, riding, saved, spins
from ..pivots.saved import Saved
from ..scene import evaluation, transforms
from ..scene.naming import Item, label, owner_of
from ..targets import obstacles
from ..targets.outcome import JobOptions, Outcome
from . import arguments
from .request import Request

_SAME_PIVOT = 1e-5  # two pivots this close differ only by the rounding of the 32-bit matrices that they came through
_NO_MIRROR = np.ones(3)
_EDITED_AS_A_COPY = {"MESH", "ARMATURE"}  # the data of other types shows the edits at once

# Takes a target's place among the targets and its pivots. Returns the pivots that it is to have, or raises the cause.
_Change: TypeAlias = Callable[[int, Mapping[str, Saved]], Mapping[str, Saved]]


@dataclass(frozen=True)
class Pivot:
    """A saved pivot as it is now, in the world: its `point`, and its unit `axis` or None.

    A hinge also has the `angle` by which its target is open, and its `limits` if it was given any.
    """

    point: Vector
    axis: Vector | None
    angle: float | None = field(default=None, compare=False)
    limits: tuple[float, float] | None = field(default=None, compare=False)


def save_pivot(
    request: Request, name: object, with_axis: bool, job_options: JobOptions, limits: object = None
) -> Outcome:
    """Save the request's pivot on each of its targets, in place of any pivot of that name. A hinge is then at zero.

    The axis is kept too if `with_axis` is true, or if the request turns about the axis of another saved pivot.
    """
    checked_name = arguments.pivot_name(name)
    checked_limits = None if limits is None else arguments.limits(limits)
    new_pivots = in_own_spaces(request, with_axis)

    def add(row: int, pivots: Mapping[str, Saved]) -> Mapping[str, Saved]:
        new_pivot = new_pivots[row]
        if new_pivot is None:
            raise PivotError("it is scaled to zero, so a pivot has no place in its own space. Give it a scale")
        if checked_limits and new_pivot.axis is None:
            raise PivotError("a pivot with no axis has no angle to limit. Give it an axis")
        return {**pivots, checked_name: replace(spins.beneath(request.targets[row], new_pivot), limits=checked_limits)}

    outcome = _change_pivots(request.targets, add, job_options)
    return request.completed(outcome)


def set_limits(limits: Mapping[Item, object], name: str, job_options: JobOptions) -> Outcome:
    """Give each target's hinge of this name its limits, or with None take them away. Its zero stays."""
    targets = list(limits)
    checked = [None if each is None else arguments.limits(each) for each in limits.values()]

    def limit(row: int, pivots: Mapping[str, Saved]) -> Mapping[str, Saved]:
        _check_has(pivots, name)
        for cause in angles.without_zero({targets[row]: pivots[name]}, name).values():
            raise PivotError(cause)
        return {**pivots, name: replace(pivots[name], limits=checked[row])}

    outcome = _change_pivots(targets, limit, job_options)
    for item in targets:
        if item not in outcome.blocked and _has_keys_past_limits(item, saved.read(item)[name]):
            outcome.warn(item, "its keys go past these limits, and have been left as they are. Key its turn again")
    return outcome


def _has_keys_past_limits(item: Item, hinge: Saved) -> bool:
    motion = arcs.recorded_motion(item)
    if motion is None or hinge.limits is None:
        return False
    values = np.array([pose.values for pose in motion.poses])
    poses = transforms.read_one(item).take([0] * len(values)).with_values(values)
    keyed = angles.HingeAngles.of([item], [hinge], poses).angles
    return bool((abs(keyed - keyed.clip(*hinge.limits)) > hinge_angles.SAME_ANGLE).any())


def flip_hinge(targets: Sequence[Item], name: str, job_options: JobOptions) -> Outcome:
    """Make each target's hinge of this name count the other way. Its limits stop it where they did."""

    def flip(row: int, pivots: Mapping[str, Saved]) -> Mapping[str, Saved]:
        _check_has(pivots, name)
        hinge = pivots[name]
        if hinge.axis is None:
            raise PivotError(f'its pivot "{name}" has no axis to flip')
        return {**pivots, name: flipped(hinge)}

    return _change_pivots(targets, flip, job_options)


def flipped(hinge: Saved) -> Saved:
    limits = hinge.limits and (-hinge.limits[1], -hinge.limits[0])
    return replace(hinge, axis=tuple(-part for part in hinge.axis), limits=limits)


def carry_zeros(item: Item, before: Quaternions, after: Quaternions, mirror: Vectors = _NO_MIRROR) -> None:
    """Keep the angles of the item's hinges as they were, though it has been given another rotation in its parent.

    `mirror` has -1 for each of its axes whose scale has changed its sign as well.
    """
    pivots = dict(saved.readable(item))
    hinges = {name: pivot for name, pivot in pivots.items() if pivot.zero is not None}
    for name, hinge in hinges.items():
        zero = hinge_angles.carried(np.array(hinge.zero), before, after, mirror)
        pivots[name] = replace(hinge, zero=tuple(zero.tolist()))
    if hinges:
        saved.write(item, pivots)


def name_of_same_pivot(request: Request, with_axis: bool) -> str | None:
    """Return the name under which every target already has the pivot that `save_pivot` would save, if there is one."""
    shared_names: list[str] | None = None
    for target, new_pivot in zip(request.targets, in_own_spaces(request, with_axis)):
        if new_pivot is None:
            return None
        pivots = saved.readable(target)
        new_pivot = spins.beneath(target, new_pivot)
        names = [name for name, pivot in pivots.items() if following.is_same(pivot, new_pivot, _SAME_PIVOT)]
        shared_names = names if shared_names is None else [name for name in shared_names if name in names]
        if not shared_names:
            return None
    return shared_names[0] if shared_names else None


def in_own_spaces(request: Request, with_axis: bool) -> list[Saved | None]:
    """Return the request's pivot in the own space of each target, or None for a target that is scaled to zero."""
    request.refuse_floor("Save Pivot")
    targets = request.targets
    turn = request.read_turn()
    with evaluation.evaluated(targets) as plain:
        pose = transforms.read(targets, plain)
    obstacles.check_finite(targets, pose)

    is_flat = np.array([is_flattened(world) for world in pose.world])
    invertible_worlds = np.where(is_flat[:, None, None], np.eye(4), pose.world)
    in_world = turn.at(range(len(targets)), pose)
    points, axes = to_own_space(invertible_worlds, in_world.pivot, in_world.axis)

    keeps_axis = np.full(len(targets), with_axis)
    if turn.local_pivots is not None:
        keeps_axis |= turn.local_pivots.hinges.any(axis=1)

    zeros = transforms.rotations_in_parent(targets, pose)
    pivots: list[Saved | None] = []
    for row in range(len(targets)):
        point, axis, zero = (tuple(array[row].tolist()) for array in (points, axes, zeros))
        pivot = Saved(point, axis, zero) if keeps_axis[row] else Saved(point, None)
        pivots.append(None if is_flat[row] else pivot)
    return pivots


def saved_pivots(target: object) -> tuple[Outcome, dict[str, Pivot]]:
    """Return a warning for each that is in doubt, and the target's saved pivots by name, in the world as it is now."""
    item = arguments.item(target, "target")
    with evaluation.evaluated([item]):
        try:
            in_world = riding.in_world(item)
        except PivotError as cause:
            raise PivotError(f"{label(item)}: {cause}") from None

        outcome = Outcome()
        pivots = {}
        for name, pivot in saved.read(item).items():
            point, axis = in_world[name]
            axis_vector = None if axis is None else Vector(axis.tolist())
            pivots[name] = Pivot(Vector(point.tolist()), axis_vector, angles.angle_of(item, pivot), pivot.limits)
            if pivot.doubtful:
                outcome.warn(item, saved.doubt(name))
    return outcome, pivots


def remove_pivot(targets: Sequence[Item], name: object, job_options: JobOptions) -> Outcome:
    """Remove the saved pivot of this name from each target."""
    checked_name = arguments.pivot_name(name)

    def remove(row: int, pivots: Mapping[str, Saved]) -> Mapping[str, Saved]:
        _check_has(pivots, checked_name)
        return {other_name: pivot for other_name, pivot in pivots.items() if other_name != checked_name}

    return _change_pivots(targets, remove, job_options)


def rename_pivot(target: Item, name: str, new_name: str) -> None:
    """Give one of the target's saved pivots another name. It keeps its place in the list."""
    arguments.pivot_name(new_name)

    def rename(row: int, pivots: Mapping[str, Saved]) -> Mapping[str, Saved]:
        if new_name != name and new_name in pivots:
            raise PivotError(f'it has a pivot "{new_name}" already. Choose another name')
        _check_has(pivots, name)
        new_names = [new_name if old_name == name else old_name for old_name in pivots]
        return dict(zip(new_names, pivots.values()))

    _change_pivots([target], rename, JobOptions())


def free_name(targets: Sequence[Item], stem: str) -> str:
    """Return the first of "Hinge", "Hinge 2" and so on, for the stem "Hinge", that none of the targets has yet."""
    taken = {name for target in targets for name in saved.readable(target)}
    name = stem
    number = 1
    while name in taken:
        number += 1
        name = f"{stem} {number}"
    return name


def _check_has(pivots: Mapping[str, Saved], name: str) -> None:
    if name not in pivots:
        raise PivotError(riding.no_such(pivots, name))


def _change_pivots(targets: Sequence[Item], change: _Change, job_options: JobOptions) -> Outcome:
    """Give each target the pivots that `change` makes of its own. Every target is checked before any is written."""
    _catch_up_with_edit_mode(targets)
    new_pivots: dict[Item, Mapping[str, Saved]] = {}
    blocked: dict[Item, str] = {}
    for row, target in enumerate(targets):
        try:
            pivots = change(row, saved.read(target))
            saved.check_writable(target, len(pivots))
            new_pivots[target] = pivots
        except PivotError as cause:
            blocked[target] = str(cause)

    outcome = Outcome.of(targets, blocked).checked(job_options.strict)
    for target, pivots in new_pivots.items():
        saved.write(target, pivots)
    return outcome


def _catch_up_with_edit_mode(targets: Sequence[Item]) -> None:
    """Bring the edits so far into the targets' data, so that a pivot is anchored to the geometry that the user sees."""
    for obj in set(map(owner_of, targets)):
        if obj.mode == "EDIT" and obj.type in _EDITED_AS_A_COPY:
            obj.update_from_editmode()
