"""Adds the user interface to Blender, and takes all of it away again."""

import atexit

import bpy

from . import operators, panels, settings, viewport
from .targets import rounding

_register_classes, _unregister_classes = bpy.utils.register_classes_factory((*operators.CLASSES, *panels.CLASSES))


def register() -> None:
    settings.register()
    _register_classes()
    panels.menus.register()
    viewport.register()
    if not bpy.app.binary_path:
        atexit.register(unregister)  # the bpy 4 wheels crash or hang at exit while any class is still registered


def unregister() -> None:
    if not hasattr(bpy.types.Scene, "pivot_rotate"):
        return
    atexit.unregister(unregister)
    viewport.unregister()
    panels.menus.unregister()
    _unregister_classes()
    settings.unregister()
    rounding.forget()
