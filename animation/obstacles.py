"""Why a channel cannot be given keys that play as they were computed."""

from collections.abc import Sequence

from ..scene import actions, naming, transforms
from ..scene.naming import Item
from .edits import curve_of


def cause(item: Item, channels: Sequence[int], cycles: bool = False) -> str | None:
    """`cycles` lets a Cycles modifier pass, for an edit that keeps every key's time."""
    if fixed := transforms.kind_of(item).fixed_cause(item):
        return fixed
    owner = naming.owner_of(item)
    data = owner.animation_data
    if data is None:
        return None
    if data.use_tweak_mode:
        return "an NLA strip is being tweaked. Leave Tweak Mode"
    if data.action_blend_type != "REPLACE" or data.action_influence < 1:
        return "NLA blending mixes its action in. Set the action's Blending to Replace and its Influence to 1"
    if data.use_nla and any(track.is_solo for track in data.nla_tracks):
        return "an NLA track is soloed, so its action does not play. Clear the star"
    strips = list(actions.strips(owner))
    if strips and data.action_extrapolation != "HOLD":
        return "NLA extrapolation ends its action with its keys. Set the action's Extrapolation to Hold"

    for channel in channels:
        name, curve = naming.channel_name(item.rotation_mode, channel), curve_of(item, channel)
        if curve is None:
            path = naming.channel_path(item, channel)
            for strip in strips:
                if any((each.data_path, each.array_index) == path for each in actions.curves(strip)):
                    return f'NLA strip "{strip.name}" animates {name}, and keys would hide it. Mute or bake the strip'
            continue
        for modifier in curve.modifiers:
            if not modifier.mute and not (cycles and modifier.type == "CYCLES"):
                kind = modifier.type.replace("_", " ").title()
                return f"the F-curve of {name} has a {kind} modifier. Bake or remove the modifier"
        if curve.mute or (curve.group and curve.group.mute):
            return f"the F-curve of {name} is muted. Unmute it"
        if curve.lock or (curve.group and curve.group.lock):
            return f"the F-curve of {name} is locked. Unlock it"
        if not curve.keyframe_points:
            return f"the F-curve of {name} has no keys to edit. Use Samples to Keys"
    return None
