"""Other scripts' handlers, which Blender calls whenever we update a scene or change its frame.

Their lists are left alone, except in two cases that no guard of ours can cover. A handler that has called us must not
run again from inside itself, and a frame handler must not be given our temporary scene.
"""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial, update_wrapper
from types import FrameType, MethodType
from typing import Any, TypeAlias

import bpy

Handler: TypeAlias = Callable[..., object]

_FRAME_EVENTS = ("frame_change_pre", "frame_change_post")
_EVENTS = (*_FRAME_EVENTS, "depsgraph_update_pre", "depsgraph_update_post")


def on_frame_change() -> list[Handler]:
    """Return the handlers that other scripts run at a change of frame. Any of them may move anything."""
    return _registered(_FRAME_EVENTS)


def running() -> list[Handler]:
    """Return the frame and update handlers that the present call has come from."""
    registered = _registered(_EVENTS)
    calls = list(_calls()) if registered else []
    return [handler for handler in registered if _is_running(handler, calls)]


def update_view_layer() -> None:
    """Have Blender evaluate what has changed, without calling a handler that is already running."""
    with muted(running()):
        bpy.context.view_layer.update()


@contextmanager
def muted(chosen: Sequence[Handler]) -> Iterator[None]:
    """Keep Blender from calling these frame or update handlers until the block ends."""
    lists = [getattr(bpy.app.handlers, event) for event in _EVENTS] if chosen else []
    block = object()
    try:
        for handlers in lists:
            for index, handler in enumerate(handlers):
                if not _is_muted(handler) and handler in chosen:
                    handlers[index] = _MutedHandler(handler, block)
        yield
    finally:
        for handlers in lists:
            for index, handler in enumerate(handlers):
                if _is_muted(handler) and handler.muted_by is block:
                    handlers[index] = handler.original


class _MutedHandler:
    """Holds a handler's place in its list, which Blender may be halfway through. It has the handler's name."""

    def __init__(self, original: Handler, muted_by: object) -> None:
        update_wrapper(self, original, updated=())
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
    """Return the handlers of these events that Blender would call."""
    return [handler for event in events for handler in getattr(bpy.app.handlers, event) if not _is_muted(handler)]


def _is_muted(handler: Handler) -> bool:
    return isinstance(handler, _MutedHandler)


def _calls() -> Iterator[FrameType]:
    """Yield each call of a Python function that is waiting for this one."""
    call: FrameType | None = sys._getframe()
    while call is not None:
        yield call
        call = call.f_back


def _is_running(handler: Any, calls: list[FrameType]) -> bool:
    """Return whether one of the calls is of this function, method, `partial` or callable object.

    Its code does not tell: all that a decorator has wrapped share theirs, as do the objects of one class.
    """
    arguments: tuple[object, ...] = ()
    while isinstance(handler, partial):
        handler, arguments = handler.func, (*handler.args, *arguments)
    if not hasattr(handler, "__code__"):
        handler = handler.__call__ if callable(handler) else None
    if isinstance(handler, MethodType):
        handler, arguments = handler.__func__, (handler.__self__, *arguments)

    code = getattr(handler, "__code__", None)
    with_same_code = [call for call in calls if call.f_code is code]
    if not with_same_code:
        return False
    own_values = dict(zip(code.co_varnames[: code.co_argcount], arguments))
    for name, cell in zip(code.co_freevars, handler.__closure__ or ()):
        with suppress(ValueError):  # the variable has no value yet
            own_values[name] = cell.cell_contents
    return any(all(call.f_locals.get(name) is own for name, own in own_values.items()) for call in with_same_code)
