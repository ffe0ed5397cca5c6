"""Changes to F-curves that can all be taken back."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import bpy
from bpy.types import ID, Action, AnimData, FCurve, Object

from ..core.arrays import CHANNELS
from ..core.errors import PivotError
from ..core.tolerances import SAME_VALUE
from ..scene import actions, evaluation, keyed_values, naming
from ..scene.naming import PIVOT_ANGLE, PIVOT_ANGLE_NAME, Item
from ..targets.outcome import Outcome
from . import action_records, curve_obstacles, keys
from .action_records import Found, Place, Records, Shelf
from .clips import Clip, action_time, curve_of, user_of
from .keys import Keys

Undo = Callable[[], object]
CurvePath = tuple[str, int]  # a data path and an index


class Edits:
    """A block in which the targets' keys are edited. An error takes it all back.

    An edit makes Blender play the keys again. The unkeyed changes that this drops are put back, except on the curves
    that were rewritten. A shared action is copied, unless it is to be edited `in_place`.
    """

    def __init__(self, targets: Sequence[Item], *, in_place: bool = False) -> None:
        owners = set(map(naming.owner_of, targets))
        players = {block for owner in owners for block in actions.players(owner)}
        self._values_before = {block: keyed_values.read(block) for block in players}
        self.is_in_place = in_place
        self.outcome = Outcome()  # what there is to say about the edits that stand
        self._rewritten: dict[Item, dict[FCurve, CurvePath]] = defaultdict(dict)
        self._undo: dict[Item, list[Undo]] = defaultdict(list)
        self._opened: dict[tuple[Object, Clip], list[Undo]] = {}  # each with what gives it back its own action
        self._tweaked: list[AnimData] = []
        self._committed: list[tuple[Item | None, list[Undo]]] = []  # by item, or None for a whole action
        self._to_play: set[tuple[ID, CurvePath]] = set()
        self._to_keep: set[tuple[ID, CurvePath]] = set()
        self._emptied: list[tuple[Item, Clip]] = []
        self._to_remove: list[tuple[Item, int]] = []  # each with a channel
        self._records: dict[Shelf, Records] = {}
        self._originals: dict[Action, Action | None] = {}  # of the actions that were copied

    def __enter__(self) -> "Edits":
        return self

    def __exit__(self, error: type[BaseException] | None, *_details: object) -> None:
        if error:
            self.undo()
            for _, steps in reversed(self._committed):
                _run_back(steps)
            self._to_play.clear()
        else:
            self.commit()
            self._remove_emptied_curves()
        for data in self._tweaked:
            data.use_tweak_mode = True
        evaluation.update()
        self._put_back_unkeyed_changes()
        evaluation.update()

    def on_undo(self, item: Item, step: Undo) -> None:
        """Note one more step that takes back what was done for the item."""
        self._undo[item].append(step)

    def warn(self, item: Item, text: str) -> None:
        """Say that what has been done for the item is less than was asked for, unless it is taken back."""
        self.outcome.warn(item, text)
        self.on_undo(item, partial(self.outcome.retract, item, text))

    def remark(self, item: Item, text: str) -> None:
        """Say what has been done for the item, unless it is taken back."""
        self.outcome.remark(item, text)
        self.on_undo(item, partial(self.outcome.retract, item, text))

    def keep_unkeyed_changes(self, item: Item) -> None:
        """Keep the channels that now differ from their curves as they are, even if those curves are rewritten."""
        owner = naming.owner_of(item)
        time = action_time(owner, bpy.context.scene.frame_float)
        for channel in CHANNELS:
            curve = curve_of(item, channel)
            if curve is None:
                continue
            name, index = naming.channel_at(item.rotation_mode, channel)
            value = getattr(item, name)[index]
            if abs(curve.evaluate(time) - value) > SAME_VALUE * max(1, abs(value)):
                self._to_keep.add((owner, naming.channel_path(item, channel)))

    def set_value(self, item: Item, channel: int, value: float) -> None:
        """Set a channel that has no keys."""
        name, index = naming.channel_at(item.rotation_mode, channel)
        self.on_undo(item, partial(setattr, item, name, getattr(item, name)[:]))
        getattr(item, name)[index] = value

    def leave_tweak_mode(self, owner: Object) -> None:
        """Leave Tweak Mode until the block ends."""
        data = owner.animation_data
        if data is not None and data.use_tweak_mode:
            data.use_tweak_mode = False
            self._tweaked.append(data)

    def set_keys(self, item: Item, channel: int, new: Keys, clip: Clip = ()) -> None:
        """Replace all of a channel's keys."""
        keys.set_keeping_shape(self.curve(item, channel, clip), new)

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

    def remove_cycle(self, item: Item, channel: int) -> None:
        """Take the Cycles modifier off a channel's curve, which must have one that is not muted."""
        curve = self.curve(item, channel)
        cycle = actions.cycle_of(curve)
        curve.modifiers.remove(next(each for each in curve.modifiers if each.type == "CYCLES"))

        def put_back() -> None:
            modifier = curve_of(item, channel).modifiers.new("CYCLES")
            for name, value in cycle.items():
                setattr(modifier, name, value)

        self.on_undo(item, put_back)

    def curve(self, item: Item, channel: int, clip: Clip = ()) -> FCurve:
        """Return the channel's curve, new if need be. Its keys and its extrapolation may then be changed."""
        self.action(item, clip)
        user = user_of(item, clip)
        path = naming.channel_path(item, channel)
        curve = actions.find_curve(user, *path)
        if channel == PIVOT_ANGLE:
            self._add_angle_property(item)
        if curve is None:
            curve = self._new_curve(item, channel, user)
        elif curve not in self._rewritten[item]:
            self.on_undo(item, partial(keys.set_exactly, curve, keys.read(curve)))
            self.on_undo(item, partial(setattr, curve, "extrapolation", curve.extrapolation))
        self._rewritten[item][curve] = path
        return curve

    @contextmanager
    def attempt(self, item: Item) -> Iterator[None]:
        """If the block raises `PivotError`, take back what it has done for the item, and nothing from before it."""
        earlier_steps = self._undo.pop(item, None)
        earlier_curves = self._rewritten.pop(item, {})
        try:
            yield
        except PivotError:
            self._rewritten.pop(item, None)
            _run_back(self._undo.get(item, []))
            raise
        finally:
            if earlier_steps is not None:
                self._undo[item] = earlier_steps + self._undo[item]
            self._rewritten[item] |= earlier_curves

    @contextmanager
    def borrowed(self, item: Item, channel: int) -> Iterator[FCurve]:
        """Lend a curve to try keys on. A temporary action would make Blender rebuild its whole dependency graph."""
        curve = self.curve(item, channel)
        own = keys.read(curve)
        try:
            yield curve
        finally:
            keys.set_exactly(curve, own)

    def remove_angle_curve(self, item: Item, clip: Clip = ()) -> None:
        """Empty the curve of the Pivot Angle, and remove it and its property once the block has succeeded."""
        if curve_of(item, PIVOT_ANGLE, clip) is not None:
            self.curve(item, PIVOT_ANGLE, clip).keyframe_points.clear()
            self._emptied.append((item, clip))

    def multiply_scale(self, item: Item, index: int, ratio: float) -> None:
        """Multiply the keys of one axis of the item's scale, which must have a curve."""
        self.action(item)
        path = item.path_from_id("scale"), index
        curve = actions.find_curve(user_of(item), *path)
        found = keys.read(curve)
        self.on_undo(item, partial(keys.set_exactly, curve, found.copy()))
        for name in keys.POINTS:
            found[name][:, keys.VALUE] *= ratio
        keys.set_and_place_handles(curve, found)
        self._rewritten[item][curve] = path

    def remove_curve(self, item: Item, channel: int, value: float) -> None:
        """Have a channel hold one value, and remove its curve once the block has succeeded."""
        curve = self.curve(item, channel)
        keys.set_and_place_handles(curve, keys.automatic([curve.range()[0]], [value]))
        self.set_value(item, channel, value)
        self._to_remove.append((item, channel))
        self.on_undo(item, partial(self._to_remove.remove, (item, channel)))

    def action(self, item: Item, clip: Clip = ()) -> Action:
        """Return the action to edit."""
        owner = naming.owner_of(item)
        if (owner, clip) not in self._opened:
            user = user_of(item, clip)
            if user is not None and actions.is_from_library(user.action):
                self.remark(item, f'its action "{user.action.name}" comes from a library, so it now has a local copy')
            self._opened[owner, clip] = self._own_action(owner, clip)
        self._undo.setdefault(item, [])
        return user_of(item, clip).action

    def records(self, shelf: Shelf) -> Records:
        """Return what finds this kind of record for the block's targets."""
        if shelf not in self._records:
            self._records[shelf] = Records(shelf)
        return self._records[shelf]

    def set_record(self, shelf: Shelf, item: Item, old: Found | None, text: str | None, clip: Clip = ()) -> None:
        """Give the item a record in place of the one that was found for it, or with None leave it with none."""
        home = Place(self.action(item, clip), action_records.address_of(user_of(item, clip), item))
        if old is not None and old.place.action == self._originals.get(home.action):  # which others still play
            old = replace(old, place=Place(home.action, old.place.address))
        for place, stored in self.records(shelf).changes(home, old, text).items():
            self.on_undo(item, partial(shelf.put, *place, shelf.put(*place, stored)))

    def publish(self) -> None:
        """Tell Blender that the actions have changed."""
        for owner, clip in self._opened:
            _tag(owner, clip)

    def commit(self) -> None:
        """Keep what has been done so far. From here on, `undo` does not take it back."""
        self.publish()
        for (owner, clip), steps in self._opened.items():
            self._committed.append((None, [*steps, partial(_tag, owner, clip)]))
        self._committed += self._undo.items()
        for item, paths in self._rewritten.items():
            self._to_play.update((naming.owner_of(item), path) for path in paths.values())
        self._opened.clear()
        self._undo.clear()
        self._rewritten.clear()

    def undo(self, item: Item | None = None) -> None:
        """Take back what was done for one item, or for all."""
        items = list(self._undo) if item is None else [item]
        for each in reversed(items):
            self._rewritten.pop(each, None)
            _run_back(self._undo.pop(each, []))

        still_edited = set(map(naming.owner_of, self._undo))
        for owner, clip in reversed(list(self._opened)):
            if owner not in still_edited:
                _tag(owner, clip)
                _run_back(self._opened.pop((owner, clip)))

    def undo_committed(self, item: Item) -> None:
        """Take back all that was done for one item, even before `commit`."""
        self.undo(item)
        for committed_item, steps in reversed(self._committed):
            if committed_item == item:
                _run_back(steps)
                _tag(naming.owner_of(item), ())

    def _new_curve(self, item: Item, channel: int, user: actions.User) -> FCurve:
        if channel != PIVOT_ANGLE:  # the new curve will set the property
            name, _ = naming.channel_at(item.rotation_mode, channel)
            self.on_undo(item, partial(setattr, item, name, getattr(item, name)[:]))
        curve = actions.new_curve(user, *naming.channel_path(item, channel), naming.group_of(item))
        self.on_undo(item, partial(actions.remove_curve, user, curve))
        return curve

    def _add_angle_property(self, item: Item) -> None:
        if item.get(PIVOT_ANGLE_NAME) is not None:
            return
        item[PIVOT_ANGLE_NAME] = 0.0
        description = "How far it has turned about its hinges. Its keys time the arcs"
        item.id_properties_ui(PIVOT_ANGLE_NAME).update(subtype="ANGLE", description=description)
        self.on_undo(item, partial(item.pop, PIVOT_ANGLE_NAME))

    def _remove_emptied_curves(self) -> None:
        for item, channel in self._to_remove:
            curve = curve_of(item, channel)
            if len(curve.keyframe_points) == 1:  # unless a later step has keyed it again
                actions.remove_curve(user_of(item), curve)
        for item, clip in self._emptied:
            user = user_of(item, clip)
            curve = actions.find_curve(user, *naming.channel_path(item, PIVOT_ANGLE))
            if curve is not None and not curve.keyframe_points:
                actions.remove_curve(user, curve)
                item.pop(PIVOT_ANGLE_NAME, None)

    def _put_back_unkeyed_changes(self) -> None:
        playing = self._to_play - self._to_keep
        for block, values in self._values_before.items():
            keyed_values.write(block, {path: value for path, value in values.items() if (block, path) not in playing})

    def _own_action(self, owner: Object, clip: Clip) -> list[Undo]:
        """Give the clip an action that nothing else plays. Return the steps that take that back."""
        undo: list[Undo] = []
        if owner.animation_data is None:
            owner.animation_data_create()
            undo.append(owner.animation_data_clear)
        users = clip or (owner.animation_data,)
        old = users[0].action
        slot = actions.slot_of(users[0])

        may_edit_shared = self.is_in_place and not actions.is_from_library(old)
        if old is not None and (may_edit_shared or not actions.is_shared(users)):
            return undo if slot is not None else [*undo, partial(actions.remove_slot, users[0])]

        if owner.animation_data.use_tweak_mode:  # in which Blender lets no other action be assigned
            raise PivotError(curve_obstacles.TWEAK_MODE)
        action = bpy.data.actions.new(f"{owner.name}Action") if old is None else actions.local_copy(old)
        action.use_fake_user = False
        self._originals[action] = old
        undo.append(partial(bpy.data.actions.remove, action))
        for user in users:
            undo.append(partial(actions.assign, user, old, slot))
            actions.assign(user, action, slot)
        return undo


def _tag(owner: Object, clip: Clip) -> None:
    user_of(owner, clip).action.update_tag()
    owner.update_tag(refresh={"OBJECT", "DATA", "TIME"})


def _run_back(steps: list[Undo]) -> None:
    """Run the steps from the last to the first, which empties the list."""
    while steps:
        steps.pop()()
