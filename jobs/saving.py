"""Saving, listing, renaming and removing the pivots that stay with a target."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from mathutils import Vector

from ..core.errors import PivotError
from ..core.local_pivots import to_own_space
from ..core.rotations import is_flattened, unit
from ..pivots import riding, saved
from ..pivots.saved import Saved
from ..scene import evaluation, transforms
from ..scene.naming import Item, label
from ..targets import obstacles
from ..targets.outcome import JobOptions, Outcome
from . import arguments
from .request import Request

_SAME_PIVOT = 1e-5  # two pivots this close differ only by the rounding of the 32-bit matrices that they came through


@dataclass(frozen=True)
class Pivot:
    """A saved pivot as it is now, in the world: its `point`, and its unit `axis` or None."""

    point: Vector
    axis: Vector | None


def save_pivot(request: Request, name: object, with_axis: bool, job_options: JobOptions) -> Outcome:
    """Save the request's pivot on each of its targets, in place of any pivot of that name.

    The axis is kept too if `with_axis` is true, or if the request turns about the axis of another saved pivot.
    """
    checked_name = arguments.pivot_name(name)
    new_pivots = _in_own_spaces(request, with_axis)

    def add(row: int, pivots: Mapping[str, Saved]) -> Mapping[str, Saved]:
        new_pivot = new_pivots[row]
        if new_pivot is None:
            raise PivotError("it is scaled to zero, so a pivot has no place in its own space. Give it a scale")
        return {**pivots, checked_name: new_pivot}

    outcome = _change(request.targets, add, job_options)
    return request.with_left_out(outcome)


def name_of_same_pivot(request: Request, with_axis: bool) -> str | None:
    """Return the name under which every target already has the pivot that `save_pivot` would save, if there is one."""
    shared_names: list[str] | None = None
    for target, new_pivot in zip(request.targets, _in_own_spaces(request, with_axis)):
        if new_pivot is None:
            return None
        names = [name for name, pivot in saved.readable(target).items() if _is_same(pivot, new_pivot)]
        shared_names = names if shared_names is None else [name for name in shared_names if name in names]
        if not shared_names:
            return None
    return shared_names[0] if shared_names else None


def _in_own_spaces(request: Request, with_axis: bool) -> list[Saved | None]:
    """Return the request's pivot in the own space of each target, or None for a target that is scaled to zero."""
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

    pivots: list[Saved | None] = []
    for row in range(len(targets)):
        axis = tuple(axes[row].tolist()) if keeps_axis[row] else None
        pivots.append(None if is_flat[row] else Saved(tuple(points[row].tolist()), axis))
    return pivots


def _is_same(first: Saved, second: Saved) -> bool:
    """Return whether two pivots in one space have the same point, and the same axis or none."""
    if not np.allclose(first.point, second.point, rtol=_SAME_PIVOT, atol=_SAME_PIVOT):
        return False
    if first.axis is None or second.axis is None:
        return first.axis is None and second.axis is None
    return np.allclose(unit(np.array(first.axis)), unit(np.array(second.axis)), rtol=0, atol=_SAME_PIVOT)


def saved_pivots(target: object) -> dict[str, Pivot]:
    item = arguments.item(target, "target")
    with evaluation.evaluated([item]):
        try:
            found = riding.in_world(item)
        except PivotError as cause:
            raise PivotError(f"{label(item)}: {cause}") from None
    return {
        name: Pivot(Vector(point.tolist()), None if axis is None else Vector(axis.tolist()))
        for name, (point, axis) in found.items()
    }


def remove_pivot(targets: Sequence[Item], name: object, job_options: JobOptions) -> Outcome:
    key = arguments.pivot_name(name)
    return _change(
        targets, lambda _, pivots: {old: each for old, each in _having(pivots, key) if old != key}, job_options
    )


def rename_pivot(target: Item, name: str, new_name: str) -> None:
    new = arguments.pivot_name(new_name)

    def changed(_: int, pivots: Mapping[str, Saved]) -> Mapping[str, Saved]:
        if new != name and new in pivots:
            raise PivotError(f'it has a pivot "{new}" already. Choose another name')
        return {new if old == name else old: each for old, each in _having(pivots, name)}

    _change([target], changed, JobOptions())


def free_name(targets: Sequence[Item], stem: str) -> str:
    """One that none of the targets has yet."""
    taken = {name for item in targets for name in saved.readable(item)}
    names = [stem, *(f"{stem} {number + 2}" for number in range(len(taken)))]
    return next(name for name in names if name not in taken)


def _having(pivots: Mapping[str, Saved], name: str) -> list[tuple[str, Saved]]:
    if name not in pivots:
        raise PivotError(riding.no_such(pivots, name))
    return list(pivots.items())


def _change(
    targets: Sequence[Item], changed: Callable[[int, Mapping[str, Saved]], Mapping[str, Saved]], job_options: JobOptions
) -> Outcome:
    """Every target is checked before any is written."""
    new, blocked = {}, {}
    for row, item in enumerate(targets):
        try:
            pivots = changed(row, saved.read(item))
            saved.check_writable(item, len(pivots))
            new[item] = pivots
        except PivotError as cause:
            blocked[item] = str(cause)
    outcome = Outcome.of(targets, blocked, {}).checked(job_options.strict)
    for item, pivots in new.items():
        saved.write(item, pivots)
    return outcome
