"""Auto-keying, by the rules that Blender's own transforms follow."""

from typing import Any

import bpy
from bpy.types import ID, Context, KeyingSet

from ..scene import actions, naming
from ..scene.naming import Item


def key_changes(changes: list[tuple[Item, str]]) -> None:
    """Key the changed properties, or the active keying set where auto-keying is limited to that."""
    context = bpy.context
    tools, preferences = context.tool_settings, context.preferences.edit
    switches = {
        "INSERTKEY_REPLACE": tools.auto_keying_mode == "REPLACE_KEYS",
        "INSERTKEY_AVAILABLE": preferences.use_keyframe_insert_available,
        "INSERTKEY_NEEDED": preferences.use_auto_keyframe_insert_needed,
        "INSERTKEY_CYCLE_AWARE": tools.use_keyframe_cycle_aware,
        "INSERTKEY_VISUAL": preferences.use_visual_keying,
    }
    options: Any = {name for name, on in switches.items() if on}
    keying_set = _keying_set(context)
    paths: list[tuple[ID, str, int, str]]
    if keying_set is None:
        paths = [(naming.owner_of(item), item.path_from_id(name), -1, naming.group_of(item)) for item, name in changes]
    else:
        paths = [
            (path.id, path.data_path, -1 if path.use_entire_array else path.array_index, path.group)
            for path in (keying_set.paths if changes else ())
            if path.id is not None
        ]

    existing_only = switches["INSERTKEY_REPLACE"] or switches["INSERTKEY_AVAILABLE"]
    for owner, path, index, group in paths:
        # Asked to key a curve that is not there, Blender would raise an error, or leave an empty action behind.
        indices = [index]
        if existing_only:
            curves = [curve for curve in actions.curves(actions.data_of(owner)) if curve.data_path == path]
            indices = [curve.array_index for curve in curves if index in (-1, curve.array_index)]
        for each in indices:
            try:
                owner.keyframe_insert(path, index=each, group=group, options=options, keytype=tools.keyframe_type)
            except (RuntimeError, TypeError):  # a locked or driven curve, which Blender's transforms pass over too
                continue


def _keying_set(context: Context) -> KeyingSet | None:
    """The keying set that auto-keying is limited to, if any."""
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
