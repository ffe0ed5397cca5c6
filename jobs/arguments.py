"""Checks what a caller typed. Nothing is guessed at: each refusal says what to type instead."""

from collections.abc import Collection, Iterable
from math import isfinite
from numbers import Integral, Real
from typing import TypeAlias

import bpy
import numpy as np
from bpy.types import View3DCursor, bpy_struct
from mathutils import Euler, Quaternion, Vector

from ..animation.timeline import MOST_FRAMES
from ..core import channels, rotations
from ..core.errors import PivotError
from ..core.rotations import IDENTITY, Array
from ..pivots import saved
from ..scene.naming import Item, owner_of

Place: TypeAlias = Item | View3DCursor | Array

_LAST_FRAME = 1_048_574  # Blender's own limit
_HUGE = 1e18  # its square still fits in 32 bits


def item(value: object, name: str) -> Item:
    if not isinstance(value, Item):
        if isinstance(value, str):
            raise PivotError(f"{name} takes an object, not its name. Type bpy.data.objects[{value!r}]")
        if isinstance(value, bpy.types.Bone | bpy.types.EditBone):
            raise PivotError(f"{name} takes a pose bone. Type armature.pose.bones[{value.name!r}]")
        raise PivotError(f"{name} takes an object or a pose bone, not {type(value).__name__}")
    try:
        owner = owner_of(value)
        evaluated = owner.is_evaluated
    except ReferenceError:
        raise PivotError(f"{name}: that object has been deleted. Look it up again in bpy.data.objects") from None
    if evaluated:
        raise PivotError(f'{name}: "{owner.name}" is an evaluated copy. Use its .original')
    return value


def items(value: object) -> list[Item]:
    """Each target once, in the order given."""
    if isinstance(value, Item):
        return [item(value, "targets")]
    if isinstance(value, bpy.types.Collection):
        raise PivotError("targets takes objects, not a collection. Type collection.all_objects")
    many = value if isinstance(value, Iterable) and not isinstance(value, (str, bpy_struct)) else [value]
    found = list(dict.fromkeys(item(each, "targets") for each in many))
    if not found:
        raise PivotError("There is nothing to rotate: targets is empty")
    return found


def place(value: object, name: str) -> Place:
    if isinstance(value, View3DCursor):
        return value
    if isinstance(value, (str, bpy_struct)):
        return item(value, name)
    return numbers(value, name, [(3,)], "an object, a pose bone or three numbers")


def pivot(value: object) -> Place | str:
    """A name stands for a pivot of each target's own."""
    if isinstance(value, str):
        return value if value in saved.BUILT_IN else pivot_name(value)
    return bpy.context.scene.cursor if value is None else place(value, "pivot")


def pivot_name(value: object) -> str:
    if not isinstance(value, str):
        raise PivotError(f'A pivot\'s name is text, such as "Hinge", not {_shown(value)}')
    if value in saved.BUILT_IN:
        raise PivotError(f'"{value}" is the name of a pivot that every target has. Choose another name')
    if not saved.is_name(value):
        fault = "holds a character that cannot be shown" if value.strip() else "is empty"
        raise PivotError(f'The name of the pivot {fault}. Give one such as "Hinge"')
    return value


def numbers(value: object, name: str, shapes: Collection[tuple[int, ...]], wanted: str) -> Array:
    try:
        array = np.array(value[:] if isinstance(value, Vector) else value)  # NumPy is slow to read a Vector
    except (TypeError, ValueError):
        array = np.array(None)
    if array.shape not in shapes or array.dtype.kind not in "iuf":
        raise PivotError(f"{name} takes {wanted}, not {_shown(value)}")
    if not (abs(array) < _HUGE).all():
        raise PivotError(f"{name} holds NaN, infinity or a number too large for Blender. Give finite numbers")
    return array.astype(float)


def angle(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, (float, Real)):
        raise PivotError(f"angle takes a number in radians, such as radians(90), not {_shown(value)}")
    if not (abs(value) < _HUGE and isfinite(value)):  # type: ignore[operator]
        raise PivotError("angle is NaN, infinite or too large for Blender. Give a finite number of radians")
    return float(value)


def axis(value: object) -> Array:
    """A unit vector."""
    wanted = '"X", "Y", "Z", "-X" and so on, or three numbers'
    if isinstance(value, str):
        letter = value.upper()[value.startswith(("-", "+")) :]
        if letter not in {"X", "Y", "Z"}:
            raise PivotError(f"axis takes {wanted}, not {value!r}")
        return IDENTITY["XYZ".index(letter)] * (-1 if value.startswith("-") else 1) + 0.0
    vector = numbers(value, "axis", [(3,)], wanted)
    if not vector.any():
        raise PivotError("The axis is zero, so it has no direction. Give one such as (0, 0, 1)")
    return rotations.unit(vector / abs(vector).max())


def rotation(value: object) -> Array:
    """A rotation matrix, from anything but an object."""
    wanted = "an Euler, a Quaternion, a 3×3 or 4×4 matrix, or an object"
    if isinstance(value, Euler):
        return channels.to_matrix(value.order, np.append(numbers(value[:], "rotation", [(3,)], wanted), 0))
    if isinstance(value, Quaternion):
        parts = numbers(value[:], "rotation", [(4,)], wanted)
        if not parts.any():
            raise PivotError("The quaternion is zero, which is no rotation at all. Type Quaternion() for no turn")
        return rotations.from_quaternion(parts)

    matrix = numbers(value, "rotation", [(3,), (4,), (3, 3), (4, 4)], wanted)
    if matrix.shape == (3,):
        raise PivotError("Three numbers could be angles or an axis. Type Euler((x, y, z)), or axis=… with angle=…")
    if matrix.shape == (4,):
        raise PivotError("Four numbers could be in any order. Type Quaternion((w, x, y, z))")
    if matrix.shape == (4, 4) and max(abs(matrix[:3, 3]).max(), abs(matrix[3] - (0, 0, 0, 1)).max()) > 1e-6:
        raise PivotError("The rotation matrix has a translation. Type matrix.to_3x3(), and give the pivot apart")
    matrix = matrix[:3, :3]
    if np.linalg.det(matrix) < 0:
        raise PivotError("The rotation matrix mirrors. Give one whose determinant is 1")
    if abs(matrix.T @ matrix - IDENTITY).max() > 2e-3:  # what rounding to three decimals can do
        raise PivotError("The rotation matrix has scale or shear. Type matrix.to_quaternion() for its rotation alone")
    return rotations.nearest_rotation(matrix)


def choice(value: object, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value.upper() not in choices:
        raise PivotError(f"{name} takes one of {', '.join(map(repr, choices))}, not {_shown(value)}")
    return value.upper()


def flag(value: object, name: str) -> bool:
    if not isinstance(value, (bool, Integral, np.bool_)) or value not in (0, 1):
        raise PivotError(f"{name} takes True or False, not {_shown(value)}")
    return bool(value)


def count(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise PivotError(f"count takes a whole number of new copies, 1 or more, not {_shown(value)}")
    return int(value)


def frames(value: object) -> tuple[int, int]:
    wanted = "the first and last frame, such as (1, 24)"
    if isinstance(value, range):
        raise PivotError(f"frames takes {wanted}, not a range")
    first, last = numbers(value, "frames", [(2,)], wanted).tolist()
    if first % 1 or last % 1:
        raise PivotError(f"frames takes whole frames, not ({first:g}, {last:g})")
    if last <= first:
        raise PivotError(f"The frame range {first:.0f} to {last:.0f} is reversed or empty. End it after it starts")
    if last - first > MOST_FRAMES:
        raise PivotError(f"{last - first:,.0f} frames is more than the {MOST_FRAMES:,} that one call may key")
    if max(-first, last) > _LAST_FRAME:
        raise PivotError(f"Blender has no frames beyond ±{_LAST_FRAME:,}")
    return int(first), int(last)


def _shown(value: object) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 40 else f"this {type(value).__name__}"
