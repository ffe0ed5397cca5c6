"""Pivot Rotate: turn things about any point. Exact, or it says why.

    >>> from bl_ext.user_default import pivot_rotate    # with pip: import pivot_rotate
    >>> R = pivot_rotate.rotate(angle=radians(90))      # the selection, about the 3D cursor
    >>> R = pivot_rotate.rotate(D.objects["Door"], D.objects["Hinge"], axis="Z", angle=radians(-30))

Each world matrix M becomes R·M, where R = T⁻¹·R0·T and T takes the pivot to the origin. Angles are in radians,
counter-clockwise when the axis points at you. If a target cannot be turned exactly, PivotError says why and
nothing is changed. help(pivot_rotate.rotate) explains the arguments that the functions share.
"""

import bpy  # noqa: F401  With pip, mathutils and bmesh exist only once this is imported.

from . import registration
from .api import align, animate, arc_between_keys, find_pivot, rotate, rotate_animation, rotate_copies, rotation_matrix
from .core.errors import PivotError
from .core.screw import Screw

__all__ = [
    "PivotError",
    "Screw",
    "align",
    "animate",
    "arc_between_keys",
    "find_pivot",
    "register",
    "rotate",
    "rotate_animation",
    "rotate_copies",
    "rotation_matrix",
    "unregister",
]


def register() -> None:
    """Add the panel, the operators and the scene settings. The functions above do not need it."""
    registration.register()


def unregister() -> None:
    """Remove all that `register` added."""
    registration.unregister()
