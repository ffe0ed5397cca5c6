"""Pivot Rotate: turn things about any point. Exact, or it says why.

    >>> from bl_ext.user_default import pivot_rotate    # with pip: import pivot_rotate
    >>> R = pivot_rotate.rotate(angle=radians(90))      # the selection, about the 3D cursor
    >>> R = pivot_rotate.rotate(D.objects["Door"], D.objects["Hinge"], axis="Z", angle=radians(-30))

Each world matrix M becomes R·M, where R = T⁻¹·R0·T and T takes the pivot to the origin. Angles are in radians,
counter-clockwise when the axis points at you. If a target cannot be turned exactly, PivotError says why and
nothing is changed. A result that is less than was asked for gives a PivotWarning.
help(pivot_rotate.rotate) explains the arguments that the functions share.
"""

import atexit

import bpy  # with pip, mathutils and bmesh exist only once this is imported

from . import operators, panels, settings, unasked, viewport
from .api import (
    align,
    animate,
    arc_between_keys,
    find_contact,
    find_pivot,
    move_animation,
    move_hinge,
    origin_to_pivot,
    refit_arcs,
    remove_pivot,
    roll,
    rotate,
    rotate_animation,
    rotate_copies,
    rotation_matrix,
    save_pivot,
    saved_pivots,
)
from .core.errors import PivotError, PivotWarning
from .core.screw import Screw
from .jobs.saving import Pivot
from .scene import unevaluated
from .targets import rounding

__all__ = [
    "Pivot",
    "PivotError",
    "PivotWarning",
    "Screw",
    "align",
    "animate",
    "arc_between_keys",
    "find_contact",
    "find_pivot",
    "move_animation",
    "move_hinge",
    "origin_to_pivot",
    "refit_arcs",
    "register",
    "remove_pivot",
    "roll",
    "rotate",
    "rotate_animation",
    "rotate_copies",
    "rotation_matrix",
    "save_pivot",
    "saved_pivots",
    "unregister",
]

_CLASSES = (*operators.CLASSES, *panels.CLASSES)


def __dir__() -> list[str]:
    """Offer only the public names to the console's completion."""
    return list(__all__)


def register() -> None:
    """Add the panel, the operators and the scene settings. The other functions do not need it."""
    settings.register()
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    operators.slider.register()
    panels.menus.register()
    viewport.register()
    unasked.register()
    if not bpy.app.binary_path:
        atexit.register(unregister)  # the bpy 4 wheels crash or hang at exit while any class is still registered


def unregister() -> None:
    """Remove all that `register` added."""
    if not hasattr(bpy.types.Scene, "pivot_rotate"):
        return
    atexit.unregister(unregister)
    unasked.unregister()
    viewport.unregister()
    panels.menus.unregister()
    operators.slider.unregister()
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
    settings.unregister()
    rounding.forget()
    unevaluated.forget()
