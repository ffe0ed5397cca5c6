"""Changes to F-curves that can all be taken back."""

from collections.abc import Callable, Sequence
from functools import partial

import bpy
from bpy.types import ID, FCurve, Object

from ..core.rotations import Array
from ..scene import actions, evaluation, keyed_values, naming
from ..scene.naming import Item
from . import keys


def curve_of(item: Item, channel: int) -> FCurve | None:
    """The channel's curve in the active action, if it has one with any keys or modifiers."""
    curve = actions.find_curve(naming.owner_of(item), *naming.channel_path(item, channel))
    return None if curve is None or curve.is_empty else curve


class Edits:
    """A block in which the targets' keys are edited. An error takes it all back.

    An edit makes Blender play the keys again. The unkeyed changes that this drops are put back, except on
    rewritten curves.
    """

    def __init__(self, targets: Sequence[Item]) -> None:
        players = {block for owner in set(map(naming.owner_of, targets)) for block in actions.players(owner)}
        self._values = {block: keyed_values.read(block) for block in players}
        self._rewritten: set[tuple[ID, tuple[str, int]]] = set()
        self._owners: set[Object] = set()
        self._undo: list[Callable[[], object]] = []

    def __enter__(self) -> "Edits":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error:
            self.undo()
        self.publish()
        evaluation.update()
        for block, values in self._values.items():
            keyed_values.write(
                block, {key: value for key, value in values.items() if (block, key) not in self._rewritten}
            )
        evaluation.update()

    def set_value(self, item: Item, channel: int, value: float) -> None:
        """Set a channel that has no keys."""
        name, index = naming.channel_at(item.rotation_mode, channel)
        self._undo.append(partial(setattr, item, name, getattr(item, name)[:]))
        getattr(item, name)[index] = value

    def set_keys(self, item: Item, channel: int, new: Array, extrapolation: str | None = None) -> None:
        """Replace all of a channel's keys."""
        owner, (path, index) = naming.owner_of(item), naming.channel_path(item, channel)
        self._own_action(owner)
        curve = actions.find_curve(owner, path, index)
        if curve is None:
            name = naming.channel_at(item.rotation_mode, channel)[0]
            self._undo.append(partial(setattr, item, name, getattr(item, name)[:]))  # which the curve will set
            curve = actions.new_curve(owner, path, index, naming.group_of(item))
            self._undo.append(partial(actions.remove_curve, owner, curve))
        else:
            self._undo.append(partial(keys.put, curve, keys.read(curve)))
            self._undo.append(partial(setattr, curve, "extrapolation", curve.extrapolation))
        if extrapolation:
            curve.extrapolation = extrapolation  # type: ignore[assignment]
        keys.write(curve, new)
        self._rewritten.add((owner, (path, index)))

    def publish(self) -> None:
        """Tell Blender that the actions have changed."""
        for owner in self._owners:
            owner.animation_data.action.update_tag()
            owner.update_tag(refresh={"OBJECT", "DATA", "TIME"})

    def undo(self) -> None:
        self.publish()
        while self._undo:
            self._undo.pop()()
        self._owners.clear()
        self._rewritten.clear()

    def _own_action(self, owner: Object) -> None:
        """Give the owner an action that nothing else plays."""
        if owner in self._owners:
            return
        data = owner.animation_data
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
