"""Runs inside the Blender that `window.py` starts: one piece of Python a line on stdin, one reply a line on stdout.

A request can use `bpy`, `C`, all of `math` and `mathutils`, and the functions in `HELPERS`.
"""

import json
import os
import select
import sys
import traceback
from types import SimpleNamespace
from typing import Any

import bpy
from bpy_extras.view3d_utils import location_3d_to_region_2d

PASSES_BEFORE_REQUEST = 3  # of the event loop, so that earlier events have been handled and drawn
POLL_INTERVAL = 0.002  # seconds

texts_by_panel: dict[str, list[str]] = {}


def window() -> Any:
    return bpy.context.window_manager.windows[0]


def area(area_type: str = "VIEW_3D") -> Any:
    return next(each for each in window().screen.areas if each.type == area_type)


def region(region_type: str = "WINDOW") -> Any:
    """Return a region of the first 3D viewport."""
    return next(each for each in area().regions if each.type == region_type)


def on_screen(point: Any, view: Any = None) -> tuple[float, float]:
    """Return where a world point is in the window's pixels, as seen in a region: by default, the first viewport's."""
    view = view or region()
    x, y = location_3d_to_region_2d(view, view.data, point)
    return view.x + x, view.y + y


def under_mouse() -> str:
    """Return the Python of the sidebar's button under the mouse: an operator's call, or a property's path."""
    with bpy.context.temp_override(region=region("UI")):
        for copy in (bpy.ops.ui.copy_python_command_button, bpy.ops.ui.copy_data_path_button):
            if copy.poll():
                copy()
                return bpy.context.window_manager.clipboard
    return ""


def watch(class_name: str) -> None:
    """Note the texts that a panel gives its labels and buttons, each time that Blender draws it."""
    if class_name not in texts_by_panel:
        texts_by_panel[class_name] = []
        panel_class = getattr(bpy.types, class_name)
        draw = panel_class.draw

        def draw_and_note(panel: Any, context: Any) -> None:
            texts = texts_by_panel[class_name] = []
            draw(SimpleNamespace(layout=NotingLayout(panel.layout, texts)), context)

        panel_class.draw = draw_and_note
    area().tag_redraw()


def drawn_texts(class_name: str) -> list[str]:
    """Return the texts that a watched panel last drew, in order."""
    return texts_by_panel[class_name]


HELPERS = (window, area, region, on_screen, under_mouse, watch, drawn_texts)


class NotingLayout:
    """Passes everything on to a real layout, and notes each `text`. `UILayout.introspect` would crash Blender 5.2."""

    def __init__(self, layout: bpy.types.UILayout, texts: list[str]) -> None:
        vars(self).update(layout=layout, texts=texts)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self.layout, name, value)

    def __getattr__(self, name: str) -> Any:
        def call(*arguments: Any, **keywords: Any) -> Any:
            if keywords.get("text"):
                self.texts.append(keywords["text"])
            result = getattr(self.layout, name)(*arguments, **keywords)
            return NotingLayout(result, self.texts) if isinstance(result, bpy.types.UILayout) else result

        return call


class Server:
    """Answers requests from a timer, so that Blender's event loop goes on between them."""

    def __init__(self) -> None:
        self.passes = 0
        self.names = {"bpy": bpy, "C": bpy.context, **{helper.__name__: helper for helper in HELPERS}}
        exec("from math import *; from mathutils import *", self.names)

    def poll(self) -> float:
        self.passes += 1
        has_request = bool(select.select([sys.stdin], [], [], 0)[0])
        if has_request and self.passes > PASSES_BEFORE_REQUEST:
            self.answer(sys.stdin.readline())
            self.passes = 0
        return POLL_INTERVAL

    def answer(self, line: str) -> None:
        if not line:  # the other side has gone
            os._exit(0)
        try:
            reply = json.dumps(self.run(json.loads(line)), default=list)
        except Exception:
            reply = json.dumps(traceback.format_exc())
        print(f"\nREPLY {reply}", flush=True)

    def run(self, source: str) -> Any:
        """Return the value of an expression, or None after statements."""
        try:
            code = compile(source, "<request>", "eval")
        except SyntaxError:
            code = compile(source, "<request>", "exec")
        with bpy.context.temp_override(window=window(), area=area(), region=region()):
            return eval(code, self.names)


bpy.app.timers.register(Server().poll, first_interval=0.5, persistent=True)
