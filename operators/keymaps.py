"""The tool takes a key only from the command of Blender's that it stands in for."""

from typing import Any

from bpy.types import Context, Event, KeyMapItem

_JUMP = "screen.keyframe_jump"
# By key: the keymap that has it in Blender's default keys, and what it does there.
_USUAL_USES = {"R": ("Object Mode", "transform.rotate"), "UP_ARROW": ("Frames", _JUMP), "DOWN_ARROW": ("Frames", _JUMP)}


def usual_item(context: Context, key: str) -> KeyMapItem | None:
    """Return the item of the user's keymap that gives one of the tool's keys its usual use, if any does."""
    keymap_name, operator = _USUAL_USES[key]
    keymap: Any = context.window_manager.keyconfigs.user.keymaps.get(keymap_name)
    items = keymap.keymap_items if keymap else ()
    return next((item for item in items if item.active and (item.type, item.idname) == (key, operator)), None)


def has_other_use(context: Context, event: Event) -> bool:
    """Return whether the event is one of the tool's keys, and does something else, as in Industry Compatible."""
    is_bare_key = event.type in _USUAL_USES and event.value == "PRESS" and not (event.ctrl or event.alt or event.shift)
    return is_bare_key and usual_item(context, event.type) is None
