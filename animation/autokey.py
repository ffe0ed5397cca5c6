"""Auto-keying, by the rules that Blender's own transforms follow."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from bpy.types import ID, Context, FCurve, KeyingSet

from ..scene import actions, naming
from ..scene.naming import Item
from . import keys
from .edits import curve_of

_NOT_KEYED = {
    "INSERTKEY_REPLACE": "Auto Keying is set to Replace, and there is no key at this frame. Set it to Add & Replace",
    "INSERTKEY_AVAILABLE": "Only Insert Available is on in Preferences, and it has no keys for that yet. Key it once",
}


@dataclass(frozen=True)
class Rules:
    """The user's settings."""

    frame: float
    options: frozenset[str]
    key_type: Any
    keying_set: KeyingSet | None  # that auto-keying is limited to

    @staticmethod
    def of(context: Context) -> "Rules":
        tools, preferences = context.tool_settings, context.preferences.edit
        switches = {
            "INSERTKEY_REPLACE": tools.auto_keying_mode == "REPLACE_KEYS",
            "INSERTKEY_AVAILABLE": preferences.use_keyframe_insert_available,
            "INSERTKEY_NEEDED": preferences.use_auto_keyframe_insert_needed,
            "INSERTKEY_CYCLE_AWARE": tools.use_keyframe_cycle_aware,
            "INSERTKEY_VISUAL": preferences.use_visual_keying,
        }
        options = frozenset(name for name, on in switches.items() if on)
        return Rules(context.scene.frame_float, options, tools.keyframe_type, _keying_set(context))

    @property
    def is_limited(self) -> bool:
        """Whether some channels that change may get no key."""
        return self.keying_set is not None or not self.options.isdisjoint(_NOT_KEYED)

    def will_key(self, curves: list[FCurve | None], item: Item, time: float) -> bool:
        """Whether a change to these curves of the item gives it a pose at this time of its action."""
        own = [curve for channel in range(7) if (curve := curve_of(item, channel))]
        if "INSERTKEY_REPLACE" in self.options:
            found = np.concatenate([keys.read(curve) for curve in own])
            return bool(((abs(found["co"][:, 0] - time) < 0.01) & (found["type"] != keys.GENERATED)).any())
        # Cycle-aware keying puts the key into the cycle instead.
        cycles = (curve.range()[:] for curve in curves if curve and actions.modifiers(curve))
        return "INSERTKEY_CYCLE_AWARE" not in self.options or all(first <= time <= last for first, last in cycles)


def key_changes(changes: list[tuple[Item, str]], rules: Rules) -> None:
    """Key the changed properties, or the active keying set where auto-keying is limited to that."""
    if rules.keying_set is None:
        for item, name in changes:
            _key(naming.owner_of(item), item.path_from_id(name), -1, naming.group_of(item), rules)
    elif changes:
        for path in rules.keying_set.paths:
            if path.id is not None:
                _key(path.id, path.data_path, -1 if path.use_entire_array else path.array_index, path.group, rules)


def insert(item: Item, channel: int, rules: Rules) -> None:
    """Key one channel, whatever the limits."""
    path, index = naming.channel_path(item, channel)
    naming.owner_of(item).keyframe_insert(
        path, index=index, frame=rules.frame, group=naming.group_of(item), keytype=rules.key_type
    )


def left_unkeyed(changes: Iterable[tuple[Item, str]], rules: Rules) -> dict[Item, str]:
    """The items whose change the settings have kept from being keyed, with the cause."""
    if rules.keying_set is not None:
        cause = f'the keying set "{rules.keying_set.bl_label}" leaves that out. Add it to the set'
    elif not (cause := next((words for option, words in _NOT_KEYED.items() if option in rules.options), "")):
        return {}
    return {item: f"its turn was not keyed, since {cause}" for item, name in changes if not _plays(item, name, rules)}


def _key(owner: ID, path: str, index: int, group: str, rules: Rules) -> None:
    """Channel by channel, since Blender prints an error for each that its options make it pass over."""
    try:
        value: Any = owner.path_resolve(path)
    except ValueError:  # a keying set may outlive what it names
        return
    is_array = hasattr(value, "__len__") and not isinstance(value, str | set)
    time = _action_time(owner, rules.frame)
    for each in range(len(value)) if is_array and index < 0 else [max(index, 0)]:
        if _is_due(
            actions.find_curve(actions.data_of(owner), path, each), value[each] if is_array else value, time, rules
        ):
            options: Any = set(rules.options) - {"INSERTKEY_NEEDED", "INSERTKEY_AVAILABLE"}
            try:
                owner.keyframe_insert(
                    path, index=each, frame=rules.frame, group=group, options=options, keytype=rules.key_type
                )
            except (RuntimeError, TypeError):  # a driven channel, which Blender's transforms pass over too
                continue


def _is_due(curve: FCurve | None, value: object, time: float, rules: Rules) -> bool:
    if curve is None:
        return rules.options.isdisjoint(_NOT_KEYED)
    if curve.lock or (curve.group and curve.group.lock):
        return False
    if "INSERTKEY_REPLACE" in rules.options and not (abs(keys.read(curve)["co"][:, 0] - time) < 0.01).any():
        return False
    is_plain = rules.options.isdisjoint({"INSERTKEY_VISUAL"}) and isinstance(value, float | int)
    return not (
        "INSERTKEY_NEEDED" in rules.options and is_plain and not curve.is_empty and _is_same(curve, time, value)
    )


def _is_same(curve: FCurve, time: float, value: Any) -> bool:
    """Within 32 steps of a 32-bit number, as Blender judges it."""
    return bool(abs(curve.evaluate(time) - value) <= 32 * np.spacing(np.float32(abs(value))))


def _plays(item: Item, name: str, rules: Rules) -> bool:
    """Whether the property has a curve that gives its present value, and none that gives another."""
    owner, path = naming.owner_of(item), item.path_from_id(name)
    curves = [
        (actions.find_curve(actions.data_of(owner), path, index), value)
        for index, value in enumerate(getattr(item, name))
    ]
    time, data = _action_time(owner, rules.frame), owner.animation_data
    if data is not None and (data.action_blend_type != "REPLACE" or data.action_influence < 1):
        return any(curve for curve, _ in curves)  # its keys hold other values than those that show
    return any(curve for curve, _ in curves) and all(
        _is_same(curve, time, value) for curve, value in curves if curve and not actions.modifiers(curve)
    )


def _action_time(owner: ID, frame: float) -> float:
    data = actions.data_of(owner)
    return data.nla_tweak_strip_time_to_scene(frame, invert=True) if data else frame


def _keying_set(context: Context) -> KeyingSet | None:
    keying_set = context.scene.keying_sets_all.active
    if keying_set is None or not context.tool_settings.use_keyframe_insert_keyingset:
        return None
    # A built-in set finds its paths from an editor's selection. Where it cannot, keying the changes keeps the turn.
    if not keying_set.is_path_absolute and context.area is None:
        return None
    try:
        keying_set.refresh()
    except RuntimeError:
        return None
    return keying_set
