"""Adds the user interface to Blender, and takes all of it away again."""

import bpy

from . import operators, panels, settings, viewport
from .targets import rounding

_register_classes, _unregister_classes = bpy.utils.register_classes_factory((*operators.CLASSES, *panels.CLASSES))


def register() -> None:
    settings.register()
    _register_classes()
    panels.menus.register()
    viewport.register()


def unregister() -> None:
    viewport.unregister()
    panels.menus.unregister()
    _unregister_classes()
    settings.unregister()
    rounding.forget()
