"""Why a channel cannot be given keys that play as they were computed."""

from collections.abc import Sequence

from bpy.types import FCurve

from ..scene import actions, naming, transforms
from ..scene.naming import Item
from .edits import Clip, curve_of


def cause(item: Item, channels: Sequence[int], in_own_time: bool = False, clip: Clip = ()) -> str | None:
    """Cycles and Tweak Mode only change when keys play, so they pass for an edit in the action's own time."""
    if fixed := transforms.kind_of(item).fixed_cause(item):
        return fixed
    owner = naming.owner_of(item)
    data = owner.animation_data
    if data is None:
        return None
    if data.use_tweak_mode and not in_own_time:
        return "an NLA strip is being tweaked. Leave Tweak Mode"
    if data.action_blend_type != "REPLACE" or data.action_influence < 1:
        return "NLA blending mixes its action in. Set the action's Blending to Replace and its Influence to 1"
    if data.use_nla and any(track.is_solo for track in data.nla_tracks):
        return "an NLA track is soloed, so its action does not play. Clear the star"
    strips = list(actions.strips(owner))
    if strips and not clip and data.action_extrapolation != "HOLD":
        return "NLA extrapolation ends its action with its keys. Set the action's Extrapolation to Hold"

    for channel in channels:
        if curve_of(item, channel, clip) is None and not clip:
            for strip in strips:
                if curve_of(item, channel, (strip,)):
                    name = naming.channel_name(item.rotation_mode, channel)
                    return f'NLA strip "{strip.name}" animates {name}, and keys would hide it. Mute or bake the strip'
        elif trouble := _trouble(curve_of(item, channel, clip), in_own_time):
            return f"the F-curve of {naming.channel_name(item.rotation_mode, channel)} {trouble}"
    return None


def _trouble(curve: FCurve | None, may_cycle: bool) -> str | None:
    if curve is None:
        return None
    if modifiers := actions.modifiers(curve, but="CYCLES" if may_cycle else ""):
        return f"has a {modifiers[0].type.replace('_', ' ').title()} modifier. Bake or remove the modifier"
    if curve.mute or (curve.group and curve.group.mute):
        return "is muted. Unmute it"
    if curve.lock or (curve.group and curve.group.lock):
        return "is locked. Unlock it"
    return None if curve.keyframe_points else "has no keys to edit. Use Samples to Keys"
