"""Why a channel cannot be given keys that play as they were computed."""

from collections.abc import Sequence

from bpy.types import FCurve, Object

from ..scene import actions, naming, transforms
from ..scene.naming import Item
from .clips import Clip, curve_of

TWEAK_MODE = "an NLA strip is being tweaked. Leave Tweak Mode"


def cause(item: Item, channels: Sequence[int], in_own_time: bool = False, clip: Clip = ()) -> str | None:
    """Return why new keys on these channels of the item would not play as computed, or None if they would.

    The keys go in `clip`, or without one in the active action. Cycles and Tweak Mode only change when keys play, so
    they are no obstacle to an edit that is made `in_own_time`, which is to say in the action's own frames.
    """
    read_only_cause = transforms.kind_of(item).fixed_cause(item)
    if read_only_cause:
        return read_only_cause

    owner = naming.owner_of(item)
    if owner.animation_data is None:
        return None
    nla_cause = _nla_cause(owner, in_own_time, clip)
    if nla_cause:
        return nla_cause

    for channel in channels:
        channel_cause = _channel_cause(item, channel, in_own_time, clip)
        if channel_cause:
            return channel_cause
    return None


def _nla_cause(owner: Object, in_own_time: bool, clip: Clip) -> str | None:
    """Return which of the object's NLA settings would change what any of its keys play as, or None."""
    animation = owner.animation_data
    if animation.use_tweak_mode and not in_own_time:
        return TWEAK_MODE
    if animation.action_blend_type != "REPLACE" or animation.action_influence < 1:
        return "NLA blending mixes its action in. Set the action's Blending to Replace and its Influence to 1"
    if animation.use_nla and any(track.is_solo for track in animation.nla_tracks):
        return "an NLA track is soloed, so its action does not play. Clear the star"

    edits_action_above_strips = not clip and any(actions.strips(owner))
    if edits_action_above_strips and animation.action_extrapolation != "HOLD":
        return "NLA extrapolation ends its action with its keys. Set the action's Extrapolation to Hold"
    return None


def _channel_cause(item: Item, channel: int, in_own_time: bool, clip: Clip) -> str | None:
    """Return why one channel cannot take keys, from its own F-curve or from a strip that a new one would hide."""
    name = naming.channel_name(item.rotation_mode, channel)
    curve = curve_of(item, channel, clip)
    if curve is not None:
        trouble = _curve_trouble(curve, may_cycle=in_own_time)
        return f"the F-curve of {name} {trouble}" if trouble else None

    if not clip:
        for strip in actions.strips(naming.owner_of(item)):
            if curve_of(item, channel, (strip,)):
                return f'NLA strip "{strip.name}" animates {name}, and keys would hide it. Mute or bake the strip'
    return None


def _curve_trouble(curve: FCurve, may_cycle: bool) -> str | None:
    """Return why the curve's keys cannot be edited or would not be played, as the words that follow its name."""
    modifiers = actions.modifiers(curve, but="CYCLES" if may_cycle else "")
    if modifiers:
        modifier_name = modifiers[0].type.replace("_", " ").title()
        return f"has a {modifier_name} modifier. Bake or remove the modifier"
    if curve.mute or (curve.group and curve.group.mute):
        return "is muted. Unmute it"
    if curve.lock or (curve.group and curve.group.lock):
        return "is locked. Unlock it"
    if not curve.keyframe_points:
        return "has no keys to edit. Use Samples to Keys"
    return None
