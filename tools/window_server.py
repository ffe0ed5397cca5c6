"""Runs inside the Blender that `window.py` starts: one piece of Python a line on stdin, one reply a line on stdout."""

import json
import os
import select
import sys
import traceback
from typing import Any

import bpy
from bpy_extras.view3d_utils import location_3d_to_region_2d

PATIENCE = 3  # passes of the event loop before each request, so that earlier events are handled and drawn


def window() -> Any:
    return bpy.context.window_manager.windows[0]


def area(kind: str = "VIEW_3D") -> Any:
    return next(each for each in window().screen.areas if each.type == kind)


def region(kind: str = "WINDOW") -> Any:
    return next(each for each in area().regions if each.type == kind)


def on_screen(point: Any) -> tuple[float, float]:
    """A world point in the window's pixels."""
    x, y = location_3d_to_region_2d(region(), region().data, point)
    return region().x + x, region().y + y


def under_mouse() -> str:
    """The Python call of the sidebar's button under the mouse, if it is an operator's."""
    with bpy.context.temp_override(region=region("UI")):
        if not bpy.ops.ui.copy_python_command_button.poll():
            return ""
        bpy.ops.ui.copy_python_command_button()
    return bpy.context.window_manager.clipboard


def answer(source: str) -> Any:
    """The value of an expression, or None after statements."""
    try:
        code = compile(source, "<request>", "eval")
    except SyntaxError:
        code = compile(source, "<request>", "exec")
    with bpy.context.temp_override(window=window(), area=area(), region=region()):
        return eval(code, names)


def serve() -> float:
    global waited
    waited += 1
    if waited > PATIENCE and select.select([sys.stdin], [], [], 0)[0]:
        if not (line := sys.stdin.readline()):
            os._exit(0)
        try:
            reply = json.dumps(answer(json.loads(line)), default=list)
        except Exception:
            reply = json.dumps(traceback.format_exc())
        print(f"\nREPLY {reply}", flush=True)
        waited = 0
    return 0.002


waited = 0
names = {each.__name__: each for each in (bpy, window, area, region, on_screen, under_mouse)}
exec("from math import *; from mathutils import *; C = bpy.context", names)
bpy.app.timers.register(serve, first_interval=0.5, persistent=True)
