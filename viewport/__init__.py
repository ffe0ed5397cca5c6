"""The preview in the 3D viewport, and the tool with its dial."""

from . import overlay, tool


def register() -> None:
    tool.register()
    overlay.register()


def unregister() -> None:
    overlay.unregister()
    tool.unregister()
