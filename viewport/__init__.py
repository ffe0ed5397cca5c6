"""The preview in the 3D viewport, and the tool with its handles."""

import bpy

from . import gizmos, overlay, tool


def register() -> None:
    for cls in gizmos.CLASSES:
        bpy.utils.register_class(cls)
    tool.register()
    overlay.register()


def unregister() -> None:
    overlay.unregister()
    tool.unregister()
    for cls in reversed(gizmos.CLASSES):
        bpy.utils.unregister_class(cls)
