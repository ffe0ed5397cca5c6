"""Other scripts' handlers, which Blender calls whenever we update a scene or change its frame.

They must not see what we set up for a moment, and one that has called us must not be called again from inside itself.
"""

import sys
import threading
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from functools import partial
from types import CodeType, FrameType
from typing import Any, TypeAlias

import bpy

Handler: TypeAlias = Callable[..., object]

_FRAME_EVENTS = ("frame_change_pre", "frame_change_post")
_UPDATE_EVENTS = ("depsgraph_update_pre", "depsgraph_update_post")
_OUR_PACKAGE = __package__.rpartition(".")[0]


def on_frame_change() -> list[Handler]:
    """Return the handlers that other scripts run at a change of frame. Any of them may move anything."""
    return [handler for handler in _registered(_FRAME_EVENTS) if not _is_ours(handler) and not _is_muted(handler)]


def running() -> list[Handler]:
    """Return the frame and update handlers that the present call has come from."""
    registered = _registered((*_FRAME_EVENTS, *_UPDATE_EVENTS))
    if not registered:
        return []
    on_stack = set(_calling_code())
    return [handler for handler in registered if _code_of(handler) in on_stack]


def update_view_layer() -> None:
    """Have Blender evaluate what has changed, without calling a handler that is already running."""
    callers = running()
    if not callers:
        bpy.context.view_layer.update()
        return
    with muted(only=callers):
        bpy.context.view_layer.update()


@contextmanager
def muted(only: Container[Handler] | None = None) -> Iterator[None]:
    """Keep Blender from calling the frame and update handlers, or `only` some of them, until the block ends."""
    lists = [getattr(bpy.app.handlers, event) for event in (*_FRAME_EVENTS, *_UPDATE_EVENTS)]
    block = object()
    try:
        for handlers in lists:
            for index, handler in enumerate(handlers):
                if not _is_muted(handler) and (only is None or handler in only):
                    handlers[index] = _MutedHandler(handler, block)
        yield
    finally:
        for handlers in lists:
            for index, handler in enumerate(handlers):
                if _is_muted(handler) and handler.muted_by is block:
                    handlers[index] = handler.original


class _MutedHandler:
    """Holds a handler's place in its list, which Blender may be halfway through."""

    def __init__(self, original: Handler, muted_by: object) -> None:
        self.original = original
        self.muted_by = muted_by
        self._thread = threading.get_ident()

    def __call__(self, *arguments: object) -> None:
        """Do nothing, unless the call is from another thread: a render in the background still needs its handlers."""
        if threading.get_ident() == self._thread:
            return
        code = getattr(self.original, "__code__", None)
        takes_scene_alone = code is not None and code.co_argcount == 1
        self.original(*(arguments[:1] if takes_scene_alone else arguments))

    def __eq__(self, other: object) -> bool:
        """Equal the original, so that a script can still find it in the list and remove it."""
        return other is self or other == self.original


def _registered(events: tuple[str, ...]) -> list[Handler]:
    """Return the handlers of these events."""
    return [handler for event in events for handler in getattr(bpy.app.handlers, event)]


def _is_muted(handler: Handler) -> bool:
    return isinstance(handler, _MutedHandler)


def _is_ours(handler: Handler) -> bool:
    """Return whether the handler belongs to this add-on."""
    module = getattr(handler, "__module__", None) or ""
    return module.startswith(f"{_OUR_PACKAGE}.")


def _calling_code() -> Iterator[CodeType]:
    """Yield the code of each Python function that is waiting for this one."""
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        yield frame.f_code
        frame = frame.f_back


def _code_of(handler: Any) -> CodeType | None:
    """Return the code that runs first when a function, a method, a `partial` or a callable object is called."""
    while isinstance(handler, partial):
        handler = handler.func
    function = handler if hasattr(handler, "__code__") else type(handler).__call__
    return getattr(function, "__code__", None)
