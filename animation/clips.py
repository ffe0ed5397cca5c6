"""Which action animates a target, and with which curves. A clip is an action as one owner's NLA strips play it."""

from collections import defaultdict

from bpy.types import ID, FCurve, NlaStrip

from ..core.arrays import CHANNELS
from ..scene import actions, naming
from ..scene.naming import Item

Clip = tuple[actions.User, ...]  # all of one owner that play one action. Empty: its active action alone


def user_of(item: Item, clip: Clip = ()) -> actions.User | None:
    """Return what plays the clip for this item: a strip, or its owner's animation data."""
    return clip[0] if clip else naming.owner_of(item).animation_data


def curve_of(item: Item, channel: int, clip: Clip = ()) -> FCurve | None:
    """Return the channel's curve, if it has one with any keys or modifiers."""
    user = user_of(item, clip)
    if user is None:
        return None
    curve = actions.find_curve(user, *naming.channel_path(item, channel))
    return None if curve is None or curve.is_empty else curve


def has_keys(item: Item) -> bool:
    """Return whether the item's active action animates its location or its rotation."""
    return user_of(item) is not None and any(curve_of(item, channel) for channel in CHANNELS)


def action_time(owner: ID, frame: float) -> float:
    """Return the frame of the owner's action that plays at this frame of the scene. They differ in Tweak Mode."""
    data = actions.data_of(owner)
    return data.nla_tweak_strip_time_to_scene(frame, invert=True) if data else frame


def clips_of(item: Item) -> list[Clip]:
    """Return the clips that animate the item if any is in an NLA strip, and nothing if just its active action does."""
    users_by_action = defaultdict(list)
    is_in_a_strip = False
    for user in actions.users(naming.owner_of(item)):
        if any(curve_of(item, channel, (user,)) for channel in CHANNELS):
            users_by_action[user.action, actions.slot_of(user)].append(user)
            is_in_a_strip |= isinstance(user, NlaStrip)

    if not is_in_a_strip:
        return []
    return [tuple(users) for users in users_by_action.values()]
