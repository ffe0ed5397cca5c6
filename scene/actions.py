"""The F-curves of a data-block, in old-style and slotted actions. Every difference between the two is here."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias, cast

import bpy
from bpy.types import ID, Action, AnimData, FCurve, FModifier, NlaStrip, Object

from ..core.graphs import reachable
from .naming import Item, is_transform, owner_of, prefix_of, split_path

User: TypeAlias = AnimData | NlaStrip  # what plays an action
Cycle: TypeAlias = Mapping[str, object]  # the settings of a Cycles modifier, by name. Empty if there is none

_CYCLE_SETTINGS = (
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
    """Return the block's animation data. Some kinds of block cannot have any."""
    return getattr(block, "animation_data", None)


def curves(user: User | None) -> list[FCurve]:
    """Return the curves that the user plays."""
    holder = _curve_holder(user)
    return list(holder.fcurves) if holder else []


def strips(owner: ID) -> Iterator[NlaStrip]:
    """Yield the NLA strips that play, with those inside meta strips."""
    data = data_of(owner)
    if data is None or not data.use_nla:
        return
    soloed = [track for track in data.nla_tracks if track.is_solo]
    playing_tracks = soloed or [track for track in data.nla_tracks if not track.mute]
    pending = [strip for track in playing_tracks for strip in track.strips]
    while pending:
        strip = pending.pop()
        if not strip.mute:
            pending.extend(strip.strips)
            yield strip


def users(owner: ID) -> list[User]:
    """Return all that plays an action for the owner."""
    data = data_of(owner)
    return [] if data is None else [data, *strips(owner)]


def playing_curves(owner: ID) -> list[FCurve]:
    """Return the curves of the owner's action, and of its NLA strips that play."""
    return [curve for user in users(owner) for curve in curves(user)]


def transform_curves(item: Item) -> list[FCurve]:
    """Return the curves that animate the item's transform, in its action and its NLA strips."""
    own_prefix = prefix_of(item)
    found = []
    for curve in playing_curves(owner_of(item)):
        prefix, name = split_path(curve.data_path)
        if prefix == own_prefix and is_transform(name):
            found.append(curve)
    return found


def modifiers(curve: FCurve | None, but: str = "") -> list[FModifier]:
    """Return the curve's modifiers that are not muted, except those of the type `but`."""
    if curve is None:
        return []
    return [modifier for modifier in curve.modifiers if not modifier.mute and modifier.type != but]


def cycle_of(curve: FCurve | None) -> Cycle:
    """Return the settings of the curve's Cycles modifier, if it has one that is not muted."""
    for modifier in modifiers(curve):
        if modifier.type == "CYCLES":
            return {name: getattr(modifier, name) for name in _CYCLE_SETTINGS}
    return {}


def is_reset(owner: ID, path: tuple[str, int]) -> bool:
    """Return whether a channel falls back to its default wherever nothing keys it.

    It does if any strip has a curve for it, even a muted strip.
    """
    data = data_of(owner)
    if data is None or not data.use_nla:
        return False
    top_strips = (strip for track in data.nla_tracks if not track.mute for strip in track.strips)
    return any(find_curve(strip, *path) for strip in reachable(top_strips, lambda strip: strip.strips))


def find_curve(user: User | None, path: str, index: int) -> FCurve | None:
    """Return the curve that the user plays for this data path, if there is one."""
    holder = _curve_holder(user)
    return holder.fcurves.find(path, index=index) if holder else None


def new_curve(user: User, path: str, index: int, group: str) -> FCurve:
    """Add a curve to the user's action, which it must already have."""
    if SLOTTED:
        channelbag = _ensure_channelbag(user)
        curve = channelbag.fcurves.new(path, index=index)
        curve.group = channelbag.groups.get(group) or channelbag.groups.new(group)
    else:
        curve = _curve_holder(user).fcurves.new(path, index=index, action_group=group)

    if bpy.context.preferences.edit.use_insertkey_xyz_to_rgb:  # as Blender's own keying colours it
        curve.color_mode = "AUTO_YRGB" if path.endswith("quaternion") else "AUTO_RGB"
    return curve


def remove_curve(user: User, curve: FCurve) -> None:
    _curve_holder(user).fcurves.remove(curve)


def is_from_library(action: Action | None) -> bool:
    """Return whether the action is linked or is a library override. Blender keeps no change to the keys of either."""
    return action is not None and (action.library is not None or action.override_library is not None)


def local_copy(action: Action) -> Action:
    """Return a copy that can be edited. That of a library override would otherwise be an override too."""
    copy = action.copy()
    if copy.override_library is not None:
        copy = cast("Action", copy.make_local(clear_liboverride=True))
    return copy


def is_shared(users: Sequence[User]) -> bool:
    """Return whether editing the curves that these all play would change anything else, or could not be saved."""
    action = users[0].action
    if is_from_library(action):
        return True
    user_count = action.users - action.use_fake_user
    if SLOTTED:  # those that play another slot have other curves
        user_count -= sum(len(slot.users()) for slot in action.slots if slot != users[0].action_slot)
    return user_count > len(users)


def players(owner: Object) -> list[ID]:
    """Return the owner, and whatever plays another slot of its actions. An edit makes them all play again."""
    found: list[ID] = [owner]
    if SLOTTED:
        own_actions = [user.action for user in users(owner) if user.action is not None]
        found += [block for action in own_actions for slot in action.slots for block in slot.users()]
    return found


def slot_of(user: User) -> str | None:
    """Return the identifier of the slot that the user plays, if it plays one."""
    return user.action_slot.identifier if SLOTTED and user.action_slot else None


def slot_number(user: User | None) -> int:
    """Return the number of the user's slot. It outlasts renaming the slot and copying the action, but not much else."""
    return user.action_slot_handle if SLOTTED and user is not None else 0


def slot_numbers(action: Action) -> list[int]:
    return [slot.handle for slot in action.slots] if SLOTTED else [0]


def has_many_slots(action: Action) -> bool:
    return SLOTTED and len(action.slots) > 1


def curves_of_all_slots(action: Any) -> list[tuple[int, FCurve]]:
    """Return each curve of the action with the number of its slot."""
    if not SLOTTED:
        return [(0, curve) for curve in action.fcurves]
    channelbags = (bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags)
    return [(bag.slot_handle, curve) for bag in channelbags for curve in bag.fcurves]


def assign(user: User, action: Action | None, slot: str | None) -> None:
    """Make the user play this action, and the slot with this identifier."""
    user.action = action
    if SLOTTED and action is not None:
        user.action_slot = action.slots[slot] if slot else None


def remove_slot(user: User) -> None:
    """Remove the slot that the user plays from its action, if there is one."""
    if slot_of(user):
        user.action.slots.remove(user.action_slot)


def _ensure_channelbag(user: User) -> Any:
    """Return the channelbag of the user's slot. The slot, and the layer and strip that hold it, are made if need be."""
    action: Any = user.action
    if user.action_slot is None:
        user.action_slot = action.slots.new("OBJECT", user.id_data.name)
    layer = action.layers[0] if action.layers else action.layers.new("Layer")
    strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
    return strip.channelbag(user.action_slot, ensure=True)


def _curve_holder(user: User | None) -> Any:
    """Return what has the user's `fcurves`: its action, or the channelbag of its slot. It may have neither."""
    if user is None or user.action is None:
        return None
    action: Any = user.action
    if not SLOTTED:
        return action
    if user.action_slot is None:
        return None
    channelbags = (strip.channelbag(user.action_slot) for layer in action.layers for strip in layer.strips)
    return next(channelbags, None)
