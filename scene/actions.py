"""F-curves of an object, in old-style and slotted actions. Every difference between Blender versions is here."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import bpy
from bpy.types import ID, Action, AnimData, FCurve, FModifier, NlaStrip, Object

from ..core.graphs import reachable
from .naming import Item, is_transform, owner_of, prefix_of, split_path

User: TypeAlias = AnimData | NlaStrip  # what plays an action
Cycle: TypeAlias = Mapping[str, object]

_CYCLE = (
    "mode_before",
    "mode_after",
    "cycles_before",
    "cycles_after",
    "use_influence",
    "influence",
    "use_restricted_range",
    "frame_end",
    "frame_start",
    "blend_in",
    "blend_out",
)

SLOTTED = bpy.app.version >= (4, 4)


def data_of(block: ID) -> AnimData | None:
    return getattr(block, "animation_data", None)


def curves(user: User | None) -> list[FCurve]:
    """The curves that play in it."""
    holder = _holder(user)
    return list(holder.fcurves) if holder else []


def strips(owner: ID) -> Iterator[NlaStrip]:
    """The NLA strips that play."""
    data = data_of(owner)
    if data is None or not data.use_nla:
        return
    solo = [track for track in data.nla_tracks if track.is_solo]
    pending = [strip for track in solo or data.nla_tracks if solo or not track.mute for strip in track.strips]
    while pending:
        strip = pending.pop()
        if not strip.mute:
            pending.extend(strip.strips)
            yield strip


def users(owner: ID) -> list[User]:
    """All that plays an action for the owner."""
    return [] if (data := data_of(owner)) is None else [data, *strips(owner)]


def playing_curves(owner: ID) -> list[FCurve]:
    """The curves of the owner's action, and of its NLA strips that play."""
    return [curve for user in users(owner) for curve in curves(user)]


def transform_curves(item: Item) -> list[FCurve]:
    """The curves that animate the item's transform, in its action and its NLA strips."""
    owner, prefix = owner_of(item), prefix_of(item)
    found = playing_curves(owner)
    return [curve for curve in found if (path := split_path(curve.data_path))[0] == prefix and is_transform(path[1])]


def modifiers(curve: FCurve | None, but: str = "") -> list[FModifier]:
    """Those that are not muted."""
    return [each for each in (curve.modifiers if curve else ()) if not each.mute and each.type != but]


def cycle_of(curve: FCurve | None) -> Cycle:
    """The settings of its Cycles modifier, if it has one."""
    return {name: getattr(each, name) for each in modifiers(curve) if each.type == "CYCLES" for name in _CYCLE}


def is_reset(owner: ID, path: tuple[str, int]) -> bool:
    """Whether a channel falls back to its default wherever nothing keys it. Even a muted strip has that effect."""
    data = data_of(owner)
    tracks = [track for track in data.nla_tracks if not track.mute] if data and data.use_nla else []
    every = reachable((strip for track in tracks for strip in track.strips), lambda strip: strip.strips)
    return any(find_curve(strip, *path) for strip in every)


def find_curve(user: User | None, path: str, index: int) -> FCurve | None:
    holder = _holder(user)
    return holder.fcurves.find(path, index=index) if holder else None


def new_curve(data: User, path: str, index: int, group: str) -> FCurve:
    """Add a curve to its action, which it must already have."""
    action: Any = data.action
    if not SLOTTED:
        return _coloured(action.fcurves.new(path, index=index, action_group=group))
    if data.action_slot is None:
        data.action_slot = action.slots.new("OBJECT", data.id_data.name)
    layer = action.layers[0] if action.layers else action.layers.new("Layer")
    strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
    bag = strip.channelbag(data.action_slot, ensure=True)
    curve = bag.fcurves.new(path, index=index)
    curve.group = bag.groups.get(group) or bag.groups.new(group)
    return _coloured(curve)


def remove_curve(user: User, curve: FCurve) -> None:
    _holder(user).fcurves.remove(curve)


def is_shared(users: Sequence[User]) -> bool:
    """Whether editing the curves that these play would change anything else, or could not be saved."""
    data, action = users[0], users[0].action
    count = action.users - action.use_fake_user
    if SLOTTED:
        count -= sum(len(slot.users()) for slot in action.slots if slot != data.action_slot)
    return count > len(users) or action.library is not None or action.override_library is not None


def players(owner: Object) -> list[ID]:
    """The owner, and whatever plays another slot of its actions. An edit makes them all play their keys again."""
    found: list[ID] = [owner]
    for user in users(owner) if SLOTTED else ():
        if user.action is not None:
            found += [block for slot in user.action.slots for block in slot.users()]
    return found


def slot_of(data: User) -> str | None:
    return data.action_slot.identifier if SLOTTED and data.action_slot else None


def slot_number(data: User | None) -> int:
    """It outlasts renaming, and copies of the action."""
    return data.action_slot_handle if SLOTTED and data is not None else 0


def has_curves(action: Any, slot: int, prefix: str) -> bool:
    """Whether the slot with that number has curves for the item with that path."""
    holders = (
        [action]
        if not SLOTTED
        else [
            bag
            for layer in action.layers
            for strip in layer.strips
            for bag in strip.channelbags
            if bag.slot_handle == slot
        ]
    )
    return any(split_path(curve.data_path)[0] == prefix for holder in holders for curve in holder.fcurves)


def assign(data: User, action: Action | None, slot: str | None) -> None:
    data.action = action
    if SLOTTED and action is not None:
        data.action_slot = action.slots[slot] if slot else None


def remove_slot(data: User) -> None:
    if slot_of(data):
        data.action.slots.remove(data.action_slot)


def _coloured(curve: FCurve) -> FCurve:
    """As a curve that Blender's own keying makes."""
    if bpy.context.preferences.edit.use_insertkey_xyz_to_rgb:
        curve.color_mode = "AUTO_YRGB" if curve.data_path.endswith("quaternion") else "AUTO_RGB"
    return curve


def _holder(user: User | None) -> Any:
    """What has the `fcurves`: the action, or the channel bag of its slot."""
    if user is None or user.action is None:
        return None
    if not SLOTTED:
        return user.action
    if user.action_slot is None:
        return None
    bags = (strip.channelbag(user.action_slot) for layer in user.action.layers for strip in layer.strips)  # type: ignore[attr-defined]
    return next(bags, None)
