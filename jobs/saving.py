"""Saving, listing, renaming and removing the pivots that stay with a target."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from mathutils import Vector

from ..core.errors import PivotError
from ..core.local_pivots import to_own_space
from ..core.rotations import is_flattened
from ..pivots import riding, saved
from ..pivots.saved import Saved
from ..scene import evaluation, transforms
from ..scene.naming import Item, label
from ..targets import obstacles
from ..targets.outcome import JobOptions, Outcome
from . import arguments
from .request import Request


@dataclass(frozen=True)
class Pivot:
    """A saved pivot as it is now, in the world: its `point`, and its unit `axis` or None."""

    point: Vector
    axis: Vector | None


def save_pivot(asked: Request, name: object, with_axis: bool, job_options: JobOptions) -> Outcome:
    """The request's pivot, and its axis if `with_axis`, or if it is a saved pivot's that is in use."""
    key, turn, targets = arguments.pivot_name(name), asked.read_turn(), asked.targets
    with evaluation.evaluated(targets) as plain:
        pose = transforms.read(targets, plain)
    obstacles.check_finite(targets, pose)
    own, flat = turn.at(range(len(targets)), pose), [is_flattened(world) for world in pose.world]
    points, axes = to_own_space(np.where(np.reshape(flat, (-1, 1, 1)), np.eye(4), pose.world), own.pivot, own.axis)
    hinged = np.full(len(targets), with_axis) | (turn.local_pivots is not None and turn.local_pivots.hinges.any(1))

    def changed(row: int, pivots: Mapping[str, Saved]) -> Mapping[str, Saved]:
        if flat[row]:
            raise PivotError("it is scaled to zero, so a pivot has no place in its own space. Give it a scale")
        return {**pivots, key: Saved(tuple(points[row].tolist()), tuple(axes[row].tolist()) if hinged[row] else None)}

    return asked.with_left_out(_change(targets, changed, job_options))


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
