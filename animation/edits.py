"""Changes to F-curves that can all be taken back."""

from collections.abc import Callable
from functools import partial
from typing import Any

import bpy
from bpy.types import FCurve, Object

from ..core.rotations import Array
from ..scene import actions, naming
from ..scene.naming import Item
from . import keys


def curve_of(item: Item, channel: int) -> FCurve | None:
    """The channel's curve in the active action, if it has one with any keys or modifiers."""
    curve = actions.find_curve(naming.owner_of(item), *naming.channel_path(item, channel))
    return None if curve is None or curve.is_empty else curve


class Edits:
    def __init__(self) -> None:
        self.touched: set[tuple[Object, str, int]] = set()
        self._owners: set[Object] = set()
        self._undo: list[Callable[[], Any]] = []

    def set_keys(self, item: Item, channel: int, new: Array, extrapolation: Any = None) -> None:
        """Replace all of a channel's keys."""
        owner, (path, index) = naming.owner_of(item), naming.channel_path(item, channel)
        self._own_action(owner)
        curve = actions.find_curve(owner, path, index)
        if curve is None:
            curve = actions.new_curve(owner, path, index, naming.group_of(item))
            self._undo.append(partial(actions.remove_curve, owner, curve))
        else:
            self._undo.append(partial(keys.put, curve, keys.read(curve)))
            self._undo.append(partial(setattr, curve, "extrapolation", curve.extrapolation))
        if extrapolation:
            curve.extrapolation = extrapolation
        keys.write(curve, new)
        self.touched.add((owner, path, index))

    def publish(self) -> None:
        """Tell Blender that the actions have changed."""
        for owner in self._owners:
            owner.animation_data.action.update_tag()
            owner.update_tag(refresh={"OBJECT", "DATA", "TIME"})

    def undo(self) -> None:
        """The curves and actions. The values of the channels are for the caller to put back."""
        self.publish()
        while self._undo:
            self._undo.pop()()
        self._owners.clear()
        self.touched.clear()

    def _own_action(self, owner: Object) -> None:
        """Give the owner an action that nothing else plays."""
        if owner in self._owners:
            return
        data: Any = owner.animation_data
        if data is None:
            data = owner.animation_data_create()
            self._undo.append(owner.animation_data_clear)
        old, slot = data.action, actions.slot_of(data)
        if old is None or actions.is_shared(data):
            action = bpy.data.actions.new(f"{owner.name}Action") if old is None else old.copy()
            action.use_fake_user = False
            self._undo += [partial(bpy.data.actions.remove, action), partial(actions.assign, data, old, slot)]
            actions.assign(data, action, slot)
        elif slot is None:
            self._undo.append(partial(actions.remove_slot, data))
        self._owners.add(owner)
