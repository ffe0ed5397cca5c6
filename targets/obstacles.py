"""What holds a target's channels, and how to say so: the thing, the cause and the way out."""

from collections.abc import Iterable, Sequence

import numpy as np
from bpy.types import PoseBone

from ..core.channels import EULER_ORDERS
from ..core.pose import Pose
from ..core.solve import Holds, Solution
from ..core.turn import Turn
from ..scene.actions import transform_curves
from ..scene.columns import Columns
from ..scene.constraints import aiming
from ..scene.dependencies import Dependencies
from ..scene.naming import Item, channel_at, channel_name
from ..scene.transforms import kind_of
from .outcome import Outcome

_LOCKS = ("lock_location", "lock_rotation")


def read_holds(
    items: Sequence[Item], modes: Sequence[str], dependencies: Dependencies | None, locks: bool = True
) -> Holds | None:
    """Locks, drivers and connected heads; None if there are none. Plain objects give no `dependencies`."""
    columns = Columns(items)
    location, rotation = (columns.vectors(name, kind=bool) for name in _LOCKS)
    locks = locks and bool(location.any() or rotation.any() or any(item.lock_rotation_w for item in items))
    if not locks and dependencies is None:
        return None

    held, as_euler = np.zeros((len(items), 7), bool), np.zeros(len(items), bool)
    for row, (item, mode) in enumerate(zip(items, modes)):
        if locks:
            held[row, :3] = location[row]
            if mode in EULER_ORDERS:
                held[row, 3:6] = rotation[row]
            else:
                held[row, 3:] = item.lock_rotations_4d and item.lock_rotation_w, *rotation[row]
                as_euler[row] = not item.lock_rotations_4d and rotation[row].any()
        if _is_connected(item):
            held[row, :3] = True
        if dependencies is not None and dependencies.drivers(item):
            held[row, _driven(item, dependencies)] = True
    return Holds(held, as_euler) if held.any() else None


def check_finite(items: Sequence[Item], pose: Pose) -> None:
    if not (finite := np.isfinite(pose.world).all((1, 2))).all():
        raise Outcome(blocked={items[int(finite.argmin())]: "its transform holds NaN or infinity. Clear it"}).error()


def fixed(items: Sequence[Item], pose: Pose, solution: Solution) -> dict[int, str]:
    """The rows that would have to change and that nothing may write to, with the cause."""
    changing = {*np.flatnonzero((solution.values != pose.values).any(1)).tolist(), *solution.missing_shear}
    return {row: cause for row in changing if (cause := kind_of(items[row]).fixed_cause(items[row]))}


def causes(
    items: Sequence[Item], solution: Solution, dependencies: Dependencies, keyed: bool = False
) -> dict[int, str]:
    """Why the solution cannot be written, for each row where it cannot. `keyed`: it is to become keys."""
    found = {row: strained(items[row], channels, dependencies) for row, channels in solution.held_but_needed.items()}
    for row in solution.missing_shear:
        item = items[row]
        if kind_of(item).shear_holder(item) is None:
            way = "it would have to shear, which its channels cannot hold"
        elif transform_curves(item) or dependencies.drivers(item):
            way = "it is animated, so a change to its parent inverse would move its other frames"
        elif keyed:
            way = "it would have to shear as it turns, which keys cannot hold"
        else:
            continue
        found.setdefault(row, f"its parent is scaled unevenly, and {way}. Give the parent an even scale")
    found.update(dict.fromkeys(solution.flattened_rows, "its parent is scaled to zero. Give the parent a scale"))
    return found


def overruled(item: Item, dependencies: Dependencies, turn: Turn | None = None, cause: str | None = None) -> str:
    """Why evaluation did not give what was written. `cause` is why the first solution could not be written."""
    if cause and (kind_of(item).fixed_cause(item) or not dependencies.overrulers(item)):
        return cause
    names = dependencies.overrulers(item, parents=True) + [
        f"the driver of {path}" for path, _ in dependencies.drivers(item)
    ]
    if not names and dependencies.is_in_cycle(item):
        return "something that depends on it moves it too. Break that dependency cycle"
    if not names:
        return (
            cause
            or "Blender does not put it where its channels say. Look for a mesh that it deforms and is parented to"
        )
    if turn is not None and not turn.keep_orientation and len(aiming(item)) == len(names):
        return f"{listed(names)} aims it. Use Keep Orientation to send it round the pivot while it goes on aiming"
    also = f". Also, {cause}" if cause else ""
    return f"it is overruled by {listed(dict.fromkeys(names))}. Switch that off, or turn what it follows{also}"


def listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def _is_connected(item: Item) -> bool:
    return isinstance(item, PoseBone) and item.bone.use_connect


def _driven(item: Item, dependencies: Dependencies) -> list[int]:
    driven = {(path, curve.array_index) for path, curve in dependencies.drivers(item)}
    return [channel for channel in range(7) if channel_at(item.rotation_mode, channel) in driven]


def strained(item: Item, channels: list[int], dependencies: Dependencies) -> str:
    if channels[0] < 3 and _is_connected(item):
        return "it is connected to its parent, so its head cannot move. Put the pivot on its head, or disconnect it"
    driven = [channel for channel in channels if channel in _driven(item, dependencies)]
    names = listed(channel_name(item.rotation_mode, channel) for channel in driven or channels)
    if driven:
        return f"a driver sets {names}. Remove the driver, or turn what drives it"
    way = "put the pivot on its origin" if channels[-1] < 3 else "turn about another axis"
    return (
        f"{names} is locked. Unlock it, or {way}"
        if len(channels) == 1
        else f"{names} are locked. Unlock them, or {way}"
    )
