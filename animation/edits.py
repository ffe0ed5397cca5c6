"""Changes to F-curves that can all be taken back."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import bpy
from bpy.types import ID, Action, AnimData, FCurve, Object

from ..core.rotations import Array
from ..scene import actions, evaluation, keyed_values, naming
from ..scene.naming import Item
from . import keys

Undo = Callable[[], object]
Clip = tuple[actions.User, ...]  # all of one owner that play one action. Empty: its active action alone


def curve_of(item: Item, channel: int, clip: Clip = ()) -> FCurve | None:
    """The channel's curve, if it has one with any keys or modifiers."""
    curve = actions.find_curve(
        clip[0] if clip else naming.owner_of(item).animation_data, *naming.channel_path(item, channel)
    )
    return None if curve is None or curve.is_empty else curve


def has_keys(item: Item) -> bool:
    return naming.owner_of(item).animation_data is not None and any(curve_of(item, channel) for channel in range(7))


class Edits:
    """A block in which the targets' keys are edited. An error takes it all back.

    An edit makes Blender play the keys again. The unkeyed changes that this drops are put back, except on
    rewritten curves, unless the user is `posing`. A shared action is copied, unless it is to be edited `in_place`.
    """

    def __init__(self, targets: Sequence[Item], *, in_place: bool = False, posing: bool = False) -> None:
        players = {block for owner in set(map(naming.owner_of, targets)) for block in actions.players(owner)}
        self._values = {block: keyed_values.read(block) for block in players}
        self._in_place, self._posing = in_place, posing
        self._rewritten: dict[Item, dict[FCurve, tuple[str, int]]] = defaultdict(dict)
        self._undo: dict[Item, list[Undo]] = defaultdict(list)
        self._owners: dict[tuple[Object, Clip], list[Undo]] = {}  # each with what gives it back its own action
        self._tweaked: list[AnimData] = []
        self._settled: list[Undo] = []
        self._played: set[tuple[ID, tuple[str, int]]] = set()

    def __enter__(self) -> "Edits":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error:
            self.undo()
            _run_back(self._settled)
            self._played.clear()
        else:
            self.settle()
        for data in self._tweaked:
            data.use_tweak_mode = True
        evaluation.update()
        for block, values in self._values.items():
            kept = {path: value for path, value in values.items() if self._posing or (block, path) not in self._played}
            keyed_values.write(block, kept)
        evaluation.update()

    def on_undo(self, item: Item, step: Undo) -> None:
        self._undo[item].append(step)

    def set_value(self, item: Item, channel: int, value: float) -> None:
        """Set a channel that has no keys."""
        name, index = naming.channel_at(item.rotation_mode, channel)
        self.on_undo(item, partial(setattr, item, name, getattr(item, name)[:]))
        getattr(item, name)[index] = value

    def leave_tweak_mode(self, owner: Object) -> None:
        """Until the block ends."""
        if (data := owner.animation_data) is not None and data.use_tweak_mode:
            data.use_tweak_mode = False
            self._tweaked.append(data)

    def set_keys(self, item: Item, channel: int, new: Array, clip: Clip = ()) -> None:
        """Replace all of a channel's keys."""
        keys.write(self.curve(item, channel, clip), new)

    def set_cycle(self, item: Item, curve: FCurve, cycle: actions.Cycle) -> None:
        """Give the curve a Cycles modifier with these settings, or with none switch its own off."""
        if actions.cycle_of(curve) == cycle:
            return
        modifier = next((each for each in curve.modifiers if each.type == "CYCLES"), None)
        if modifier is None:
            modifier = curve.modifiers.new("CYCLES")
            self.on_undo(item, partial(curve.modifiers.remove, modifier))
        for name, value in {"mute": not cycle, **cycle}.items():
            self.on_undo(item, partial(setattr, modifier, name, getattr(modifier, name)))
            setattr(modifier, name, value)

    def curve(self, item: Item, channel: int, clip: Clip = ()) -> FCurve:
        """The channel's curve, new if need be. Its keys and its extrapolation may then be changed."""
        owner, path = naming.owner_of(item), naming.channel_path(item, channel)
        self.action(item, clip)
        user = clip[0] if clip else owner.animation_data
        curve = actions.find_curve(user, *path)
        if curve is None:
            name = naming.channel_at(item.rotation_mode, channel)[0]
            self.on_undo(item, partial(setattr, item, name, getattr(item, name)[:]))  # which the curve will set
            curve = actions.new_curve(user, *path, naming.group_of(item))
            self.on_undo(item, partial(actions.remove_curve, user, curve))
        elif curve not in self._rewritten[item]:
            self.on_undo(item, partial(keys.put, curve, keys.read(curve)))
            self.on_undo(item, partial(setattr, curve, "extrapolation", curve.extrapolation))
        self._rewritten[item][curve] = path
        return curve

    @contextmanager
    def borrowed(self, item: Item, channel: int) -> Iterator[FCurve]:
        """A curve to try keys on. A temporary action would make Blender rebuild its whole dependency graph."""
        curve = self.curve(item, channel)
        own = keys.read(curve)
        try:
            yield curve
        finally:
            keys.put(curve, own)

    def action(self, item: Item, clip: Clip = ()) -> Action:
        """The action to edit."""
        owner = naming.owner_of(item)
        if (owner, clip) not in self._owners:
            self._owners[owner, clip] = self._own_action(owner, clip)
        self._undo[item] += []
        return (clip[0] if clip else owner.animation_data).action

    def publish(self) -> None:
        """Tell Blender that the actions have changed."""
        for owner, clip in self._owners:
            _tag(owner, clip)

    def settle(self) -> None:
        """From here on, only an error takes back what has been done so far."""
        self.publish()
        for (owner, clip), steps in self._owners.items():
            self._settled += [*steps, partial(_tag, owner, clip)]
        self._settled += [step for steps in self._undo.values() for step in steps]
        self._played |= {
            (naming.owner_of(item), path) for item, paths in self._rewritten.items() for path in paths.values()
        }
        for each in (self._owners, self._undo, self._rewritten):
            each.clear()

    def undo(self, item: Item | None = None) -> None:
        """Take back what was done for one item, or for all."""
        for each in reversed(list(self._undo)) if item is None else [item]:
            self._rewritten.pop(each, None)
            _run_back(self._undo.pop(each, []))
        in_use = set(map(naming.owner_of, self._undo))
        for owner, clip in reversed([each for each in self._owners if each[0] not in in_use]):
            _tag(owner, clip)
            _run_back(self._owners.pop((owner, clip)))

    def _own_action(self, owner: Object, clip: Clip) -> list[Undo]:
        """Give the clip an action that nothing else plays."""
        undo: list[Undo] = [owner.animation_data_clear] if owner.animation_data is None else []
        users = clip or [owner.animation_data or owner.animation_data_create()]
        old, slot = users[0].action, actions.slot_of(users[0])
        if old is None or (actions.is_shared(users) and not (self._in_place and old.library is None)):
            action = bpy.data.actions.new(f"{owner.name}Action") if old is None else old.copy()
            action.use_fake_user = False
            undo += [
                partial(bpy.data.actions.remove, action),
                *(partial(actions.assign, each, old, slot) for each in users),
            ]
            for each in users:
                actions.assign(each, action, slot)
        elif slot is None:
            undo.append(partial(actions.remove_slot, users[0]))
        return undo


def _tag(owner: Object, clip: Clip) -> None:
    (clip[0] if clip else owner.animation_data).action.update_tag()
    owner.update_tag(refresh={"OBJECT", "DATA", "TIME"})


def _run_back(steps: list[Undo]) -> None:
    while steps:
        steps.pop()()
