"""What the modal operators share: the keys in the status bar, and a tidy end whatever goes wrong."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import bpy
from bpy.types import Context, Event, Header, Operator

from ..core.errors import PivotError
from .base import Status

# From Blender 4.3, the icons of these keys are wider than their place in a layout, by so many separators.
_ICON_OVERHANG = {"EVENT_CTRL": 1.5, "EVENT_ESC": 1.5} if bpy.app.version >= (4, 3) else {}


class KeyHint(NamedTuple):
    """One entry of the status bar: the icons of some keys, and what they do."""

    icons: Sequence[Any]
    action: str


def show_key_hints(context: Context, hints: Sequence[KeyHint]) -> None:
    """Put the hints in the status bar, until `clear_key_hints`."""

    def draw(header: Header, context: Context) -> None:
        for hint in hints:
            row = header.layout.row(align=True)
            for icon in hint.icons:
                row.label(icon=icon)
                if icon in _ICON_OVERHANG:
                    row.separator(factor=_ICON_OVERHANG[icon])
            row.label(text=hint.action)

        # This replaces the whole bar, so the reports need their place back.
        header.layout.separator_spacer()
        header.layout.template_reports_banner()
        header.layout.separator_spacer()

    context.workspace.status_text_set(draw)


def clear_key_hints(context: Context) -> None:
    context.workspace.status_text_set(None)


def is_cancel(event: Event) -> bool:
    """Return whether the event is one that cancels any modal operator."""
    return event.value == "PRESS" and event.type in {"ESC", "RIGHTMOUSE"}


def guarded(operator: Operator, step: Callable[[Context, Event], Status], context: Context, event: Event) -> Status:
    """Run one step of the operator. If that fails, report it and call `cancel`, which must be safe at any time."""
    try:
        return step(context, event)
    except Exception as error:
        with suppress(Exception):  # what it would put back may be the very thing that has gone
            operator.cancel(context)
        message = str(error) if isinstance(error, PivotError) else f"{operator.bl_label} was cancelled: {error}"
        operator.report({"ERROR"}, message)
        return {"CANCELLED"}
