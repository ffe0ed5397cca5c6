"""Auto-keying, by the rules that Blender's own transforms follow."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from bpy.types import ID, Context, FCurve, KeyingSet

from ..core import channels
from ..core.arrays import CHANNELS, Mask
from ..core.tolerances import EXACT, EXACT_PER_UNIT
from ..scene import actions, naming
from ..scene.naming import Item
from . import keys
from .clips import action_time, curve_of, has_keys

# The options that can leave a changed channel without a key, each with what to tell the user.
_LIMITING_OPTIONS = {
    "INSERTKEY_REPLACE": "Auto Keying is set to Replace, and there is no key at this frame. Set it to Add & Replace",
    "INSERTKEY_AVAILABLE": "Only Insert Available is on in Preferences, and it has no keys for that yet. Key it once",
}

# Blender prints an error for each channel that these options make it pass over, so they are applied here instead.
_OPTIONS_APPLIED_HERE = {"INSERTKEY_NEEDED", "INSERTKEY_AVAILABLE"}

# Both are as Blender judges them when it inserts a key.
_SAME_FRAME = 0.01
_SAME_VALUE_STEPS = 32  # of a 32-bit number

_WHOLE_ARRAY = -1  # in place of an index

Values = dict[tuple[Item, str], tuple[float, ...]]  # by item and name of a property


@dataclass(frozen=True)
class Rules:
    """The user's settings for auto-keying."""

    frame: float
    options: frozenset[str]  # as `keyframe_insert` takes them
    key_type: Any
    keying_set: KeyingSet | None  # that auto-keying is limited to

    @staticmethod
    def of(context: Context) -> "Rules":
        """Read the rules from the scene's tool settings and the preferences."""
        tools = context.scene.tool_settings
        preferences = context.preferences.edit
        switches = {
            "INSERTKEY_REPLACE": tools.auto_keying_mode == "REPLACE_KEYS",
            "INSERTKEY_AVAILABLE": preferences.use_keyframe_insert_available,
            "INSERTKEY_NEEDED": preferences.use_auto_keyframe_insert_needed,
            "INSERTKEY_CYCLE_AWARE": tools.use_keyframe_cycle_aware,
            "INSERTKEY_VISUAL": preferences.use_visual_keying,
        }
        options = frozenset(option for option, is_on in switches.items() if is_on)
        return Rules(context.scene.frame_float, options, tools.keyframe_type, _limiting_keying_set(context))

    @property
    def may_skip_channels(self) -> bool:
        """Whether some channels that change may get no key."""
        return self.keying_set is not None or not self.options.isdisjoint(_LIMITING_OPTIONS)

    def will_key(self, curves: list[FCurve | None], item: Item, time: float) -> bool:
        """Return whether a change to these curves of the item gives it a pose at this time of its action."""
        if "INSERTKEY_REPLACE" in self.options:
            return any(_has_pose_key(curve_of(item, channel), time) for channel in CHANNELS)
        if "INSERTKEY_CYCLE_AWARE" in self.options:  # which moves a key from outside a cycle into it
            cycles = [curve.range()[:] for curve in curves if curve and actions.modifiers(curve)]
            return all(first <= time <= last for first, last in cycles)
        return True


def key_changes(changes: list[tuple[Item, str]], rules: Rules) -> None:
    """Key each item's changed property, or the active keying set where auto-keying is limited to that."""
    if rules.keying_set is None:
        for item, name in changes:
            _key_property(naming.owner_of(item), item.path_from_id(name), _WHOLE_ARRAY, naming.group_of(item), rules)
    elif changes:
        for path in rules.keying_set.paths:
            if path.id is not None:
                index = _WHOLE_ARRAY if path.use_entire_array else path.array_index
                _key_property(path.id, path.data_path, index, path.group, rules)


def insert(item: Item, channel: int, rules: Rules) -> None:
    """Key one channel, whatever the limits."""
    path, index = naming.channel_path(item, channel)
    naming.owner_of(item).keyframe_insert(
        path, index=index, frame=rules.frame, group=naming.group_of(item), keytype=rules.key_type
    )


def values_of(items: Iterable[Item]) -> Values:
    """Return the location and rotation of each item that has keys, so that a change can be told channel by channel."""
    keyed = filter(has_keys, items)
    return {(item, name): getattr(item, name)[:] for item in keyed for name in _transform_names(item)}


def left_unkeyed(changes: Iterable[tuple[Item, str]], rules: Rules, old_values: Values) -> dict[Item, str]:
    """Return the items whose change the settings or a library have kept from being keyed, each with a warning."""
    cause_in_settings = _cause_of_missing_keys(rules)
    causes = {}
    for item, name in changes:
        if _has_library_action(naming.owner_of(item)):
            causes[item] = keys.FROM_LIBRARY
        elif cause_in_settings and not _is_keyed(item, name, rules, old_values):
            causes[item] = cause_in_settings
    return {item: f"its turn was not keyed, since {cause}" for item, cause in causes.items()}


def _transform_names(item: Item) -> tuple[str, str]:
    rotation_name, _ = channels.property_of(item.rotation_mode)
    return "location", rotation_name


def _has_library_action(owner: ID) -> bool:
    data = actions.data_of(owner)
    return data is not None and actions.is_from_library(data.action)


def _cause_of_missing_keys(rules: Rules) -> str | None:
    if rules.keying_set is not None:
        return f'the keying set "{rules.keying_set.bl_label}" leaves that out. Add it to the set'
    for option, cause in _LIMITING_OPTIONS.items():
        if option in rules.options:
            return cause
    return None


def _key_property(owner: ID, path: str, index: int, group: str, rules: Rules) -> None:
    """Key those channels of a property that the rules call for: the one with this index, or all."""
    if _has_library_action(owner):  # Blender 4.2 would insert keys, and drop them when the file is saved
        return
    time = action_time(owner, rules.frame)
    options: Any = set(rules.options) - _OPTIONS_APPLIED_HERE
    for channel_index, value in _channel_values(owner, path, index).items():
        curve = actions.find_curve(actions.data_of(owner), path, channel_index)
        if not _needs_key(curve, value, time, rules):
            continue
        with suppress(RuntimeError, TypeError):  # a driven channel, which Blender's transforms pass over too
            owner.keyframe_insert(
                path, index=channel_index, frame=rules.frame, group=group, options=options, keytype=rules.key_type
            )


def _channel_values(owner: ID, path: str, index: int) -> dict[int, object]:
    """Return the values of a property by their index: the one with this index, or all."""
    try:
        value: Any = owner.path_resolve(path)
    except ValueError:  # a keying set may outlive what it names
        return {}
    is_array = hasattr(value, "__len__") and not isinstance(value, str | set)
    if not is_array:
        return {max(index, 0): value}
    if index == _WHOLE_ARRAY:
        return dict(enumerate(value))
    return {index: value[index]}


def _needs_key(curve: FCurve | None, value: object, time: float, rules: Rules) -> bool:
    """Return whether the rules give a key to the channel that has this curve, if any, and now has this value."""
    if curve is None:
        return rules.options.isdisjoint(_LIMITING_OPTIONS)
    if curve.lock or (curve.group and curve.group.lock):
        return False
    if "INSERTKEY_REPLACE" in rules.options and not _keys_at(curve, time).any():
        return False

    # Visual keying stores another value than the property's, so that cannot be compared with the curve.
    can_be_compared = "INSERTKEY_VISUAL" not in rules.options and isinstance(value, float | int) and not curve.is_empty
    if "INSERTKEY_NEEDED" in rules.options and can_be_compared:
        return not _plays_value(curve, time, value)
    return True


def _keys_at(curve: FCurve, time: float) -> Mask:
    """Return which of the curve's keys are at this time."""
    key_times = keys.read(curve)["co"][:, 0]
    return abs(key_times - time) < _SAME_FRAME


def _has_pose_key(curve: FCurve | None, time: float) -> bool:
    """Return whether the curve has a key at this time that no tool has generated."""
    if curve is None:
        return False
    key_types = keys.read(curve)["type"][_keys_at(curve, time)]
    return bool((key_types != keys.GENERATED).any())


def _plays_value(curve: FCurve, time: float, value: Any) -> bool:
    smallest_step = np.spacing(np.float32(abs(value)))
    return bool(abs(curve.evaluate(time) - value) <= _SAME_VALUE_STEPS * smallest_step)


def _is_keyed(item: Item, name: str, rules: Rules, old_values: Values) -> bool:
    """Return whether each changed channel of the property has a curve, and each curve gives the present value."""
    owner = naming.owner_of(item)
    animation = owner.animation_data
    path = item.path_from_id(name)

    keyed_channels = []
    values = getattr(item, name)
    rounding = EXACT + EXACT_PER_UNIT * max(map(abs, values))
    for index, (value, old_value) in enumerate(zip(values, old_values.get((item, name), values))):
        curve = actions.find_curve(animation, path, index)
        if curve is not None:
            keyed_channels.append((curve, value))
        elif abs(value - old_value) > rounding:
            return False
    if not keyed_channels:
        return False

    if animation.action_blend_type != "REPLACE" or animation.action_influence < 1:
        return True  # its keys hold other values than those that show
    time = action_time(owner, rules.frame)
    return all(_plays_value(curve, time, value) for curve, value in keyed_channels if not actions.modifiers(curve))


def _limiting_keying_set(context: Context) -> KeyingSet | None:
    """Return the active keying set with its paths up to date, if auto-keying is limited to it."""
    keying_set = context.scene.keying_sets_all.active
    if keying_set is None or not context.scene.tool_settings.use_keyframe_insert_keyingset:
        return None
    # A built-in set finds its paths from an editor's selection. Where it cannot, keying the changes keeps the turn.
    if not keying_set.is_path_absolute and context.area is None:
        return None
    try:
        keying_set.refresh()
    except RuntimeError:
        return None
    return keying_set
