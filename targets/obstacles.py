"""What keeps a target from turning, and how to say so: the thing, the cause and the way out.

A cause is the part of a message that follows the target's name.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from bpy.types import PoseBone

from ..core.arrays import CHANNEL_COUNT, CHANNELS, LOCATION, LOCATION_CHANNELS, ROTATION, Mask
from ..core.channels import EULER_ORDERS
from ..core.pose import Pose
from ..core.solve import HeldChannels, Solution
from ..core.turn import Turn
from ..scene.actions import transform_curves
from ..scene.columns import Columns
from ..scene.constraints import aiming
from ..scene.dependencies import Dependencies
from ..scene.naming import Item, channel_at, channel_name
from ..scene.transforms import kind_of
from .outcome import Outcome


def read_holds(
    items: Sequence[Item], modes: Sequence[str], dependencies: Dependencies | None, locks: bool = True
) -> HeldChannels | None:
    """Return the channels that locks, drivers and connected bones keep from changing, or None if there are none.

    Plain objects have no drivers, so they need no `dependencies`. With `locks` off, locks are ignored.
    """
    holds = HeldChannels(channels=np.zeros((len(items), CHANNEL_COUNT), bool), as_euler=np.zeros(len(items), bool))
    if locks:
        _add_locks(holds, items, modes)
    if dependencies is not None:
        for row, item in enumerate(items):
            if _is_connected(item):
                holds.channels[row, LOCATION] = True
            if dependencies.drivers(item):
                holds.channels[row, _driven_channels(item, dependencies)] = True
    return holds if holds.channels.any() else None


def check_finite(items: Sequence[Item], pose: Pose) -> None:
    """Raise `PivotError` for the first item whose world matrix holds something that is no number."""
    is_finite = np.isfinite(pose.world).all((1, 2))
    if not is_finite.all():
        first_broken = items[int(is_finite.argmin())]
        raise Outcome(blocked={first_broken: "its transform holds NaN or infinity. Clear it"}).error()


def read_only_causes(items: Sequence[Item], pose: Pose, solution: Solution) -> dict[int, str]:
    """Return the cause for each row that the solution would change but that cannot be edited, such as a linked one."""
    has_new_values = (solution.values != pose.values).any(1)
    changing_rows = {*np.flatnonzero(has_new_values).tolist(), *solution.missing_shear}

    cause_by_row = {}
    for row in changing_rows:
        item = items[row]
        cause = kind_of(item).fixed_cause(item)
        if cause:
            cause_by_row[row] = cause
    return cause_by_row


def causes(
    items: Sequence[Item], solution: Solution, dependencies: Dependencies, keyed: bool = False
) -> dict[int, str]:
    """Return the cause for each row that the solution cannot take to its goal. With `keyed`, it is to become keys."""
    cause_by_row = {}
    for row, channels in solution.held_but_needed.items():
        cause_by_row[row] = held_channels_cause(items[row], channels, dependencies)

    for row in solution.missing_shear:
        trouble = _why_it_cannot_shear(items[row], dependencies, keyed)
        if trouble:
            cause_by_row.setdefault(row, f"its parent is scaled unevenly, and {trouble}. Give the parent an even scale")

    for row in solution.flattened_rows:
        cause_by_row[row] = "its parent is scaled to zero. Give the parent a scale"
    return cause_by_row


def held_channels_cause(item: Item, channels: list[int], dependencies: Dependencies) -> str:
    """Return the cause for an item that needs these held channels to change: a connection, a driver or a lock."""
    needs_location = [channel in LOCATION_CHANNELS for channel in channels]
    if any(needs_location) and _is_connected(item):
        return "it is connected to its parent, so its head cannot move. Put the pivot on its head, or disconnect it"

    driven = [channel for channel in _driven_channels(item, dependencies) if channel in channels]
    if driven:
        return f"a driver sets {channel_names(item.rotation_mode, driven)}. Remove the driver, or turn what drives it"

    names = channel_names(item.rotation_mode, channels)
    way_out = "put the pivot on its origin" if all(needs_location) else "turn about another axis"
    if len(channels) == 1:
        return f"{names} is locked. Unlock it, or {way_out}"
    return f"{names} are locked. Unlock them, or {way_out}"


def overruled(item: Item, dependencies: Dependencies, turn: Turn | None = None, cause: str | None = None) -> str:
    """Return the cause for an item that was not at its goal once Blender had evaluated the scene.

    `cause` is what already stood in the way of its values, if anything did.
    """
    if cause:
        is_read_only = kind_of(item).fixed_cause(item)
        if is_read_only or not dependencies.overrulers(item):
            return cause

    drivers = [f"the driver of {path}" for path, _ in dependencies.drivers(item)]
    culprits = dependencies.overrulers(item, parents=True) + drivers
    if not culprits:
        if dependencies.is_in_cycle(item):
            return "something that depends on it moves it too. Break that dependency cycle"
        return "Blender does not put it where its channels say. Look for a mesh that it deforms and is parented to"

    is_only_aimed = len(aiming(item)) == len(culprits)
    if is_only_aimed and turn is not None and not turn.keep_orientation:
        return f"{listed(culprits)} aims it. Use Keep Orientation to send it round the pivot while it goes on aiming"

    distinct_culprits = dict.fromkeys(culprits)
    message = f"it is overruled by {listed(distinct_culprits)}. Switch that off, or turn what it follows"
    return f"{message}. Also, {cause}" if cause else message


def listed(names: Iterable[str]) -> str:
    """Return one or more names as a sentence lists them: "A", "A and B", or "A, B and C"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def channel_names(mode: str, channels: Iterable[int]) -> str:
    """Return the channels as a message names them, such as "Location X and Rotation Z"."""
    return listed(channel_name(mode, channel) for channel in channels)


def _add_locks(holds: HeldChannels, items: Sequence[Item], modes: Sequence[str]) -> None:
    """Mark the channels that the items' padlocks hold."""
    columns = Columns(items)
    holds.channels[:, LOCATION] = columns.vectors("lock_location", kind=bool)
    xyz_locks: Mask = columns.vectors("lock_rotation", kind=bool)
    has_xyz_lock = xyz_locks.any(1).tolist()

    for row, (item, mode) in enumerate(zip(items, modes)):
        if mode in EULER_ORDERS:
            if has_xyz_lock[row]:
                holds.channels[row, ROTATION] = (*xyz_locks[row], False)
        elif has_xyz_lock[row] or item.lock_rotation_w:
            # Without `lock_rotations_4d`, Blender ignores the lock on W, and the others lock Euler angles.
            locks_each_channel = item.lock_rotations_4d
            holds.channels[row, ROTATION] = (locks_each_channel and item.lock_rotation_w, *xyz_locks[row])
            holds.as_euler[row] = has_xyz_lock[row] and not locks_each_channel


def _why_it_cannot_shear(item: Item, dependencies: Dependencies, keyed: bool) -> str | None:
    """Return why the item's parent inverse cannot take the shear that its channels cannot hold, or None if it can."""
    if kind_of(item).shear_holder(item) is None:
        return "it would have to shear, which its channels cannot hold"
    if transform_curves(item) or dependencies.drivers(item):
        return "it is animated, so a change to its parent inverse would move its other frames"
    if keyed:
        return "it would have to shear as it turns, which keys cannot hold"
    return None


def _is_connected(item: Item) -> bool:
    """Return whether the item is a bone whose head is fixed to its parent's tail, so that its location is ignored."""
    return isinstance(item, PoseBone) and item.bone.use_connect


def _driven_channels(item: Item, dependencies: Dependencies) -> list[int]:
    """Return the item's location and rotation channels that a driver sets."""
    driven = {(path, curve.array_index) for path, curve in dependencies.drivers(item)}
    return [channel for channel in CHANNELS if channel_at(item.rotation_mode, channel) in driven]
