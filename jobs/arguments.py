"""Checks what a caller typed. Nothing is guessed at: each refusal says what to type instead."""

from collections.abc import Collection, Iterable
from math import degrees, tau
from numbers import Integral, Real
from typing import TypeAlias

import bpy
import numpy as np
from bpy.types import View3DCursor, bpy_struct
from mathutils import Euler, Quaternion, Vector

from ..animation.timeline import MOST_FRAMES
from ..core import channels, rotations
from ..core.arrays import Floats, Matrices3, Points, Vectors
from ..core.errors import PivotError
from ..core.hinge_angles import SAME_ANGLE
from ..core.rotations import IDENTITY
from ..pivots import saved
from ..scene.naming import Item, owner_of

Place: TypeAlias = Item | View3DCursor | Points

_LAST_FRAME = 1_048_574  # Blender's own limit
_LARGEST_NUMBER = 1e18  # its square still fits in 32 bits
_LONGEST_QUOTE = 40  # characters of a wrong value that a message repeats
_NUMBER_KINDS = "iuf"  # NumPy's letters for integers and floats, which leaves out booleans and text

_MATRIX_ROUNDING = 1e-6  # what 32 bits may leave where a rotation matrix has zeros and ones
_TYPED_ROUNDING = 2e-3  # how far from orthogonal a rotation matrix gets when it is typed to three decimals

_AXIS_FORMS = '"X", "Y", "Z", "-X" and so on, or three numbers'
_ROTATION_FORMS = "an Euler, a Quaternion, a 3×3 or 4×4 matrix, or an object"


def item(value: object, name: str) -> Item:
    """Return the argument `name` as an object or a pose bone that still exists and is not an evaluated copy."""
    if not isinstance(value, Item):
        raise _not_an_item(value, name)
    try:
        owner = owner_of(value)
        is_evaluated = owner.is_evaluated
    except ReferenceError:
        raise PivotError(f"{name}: that object has been deleted. Look it up again in bpy.data.objects") from None
    if is_evaluated:
        raise PivotError(f'{name}: "{owner.name}" is an evaluated copy. Use its .original')
    return value


def items(value: object) -> list[Item]:
    """Return the argument `targets`, which may be one or many, as a list with each target once, in the order given."""
    if isinstance(value, Item):
        return [item(value, "targets")]
    if isinstance(value, bpy.types.Collection):
        raise PivotError("targets takes objects, not a collection. Type collection.all_objects")
    if not isinstance(value, Iterable) or isinstance(value, (str, bpy_struct)):
        raise _not_an_item(value, "targets")

    checked = [item(each, "targets") for each in value]
    if not checked:
        raise PivotError("There is nothing to rotate: targets is empty")
    return list(dict.fromkeys(checked))


def place(value: object, name: str) -> Place:
    """Return the argument `name` as something that has a position: the cursor, an object, a bone or a point."""
    if isinstance(value, View3DCursor):
        return value
    if isinstance(value, (str, bpy_struct)):
        return item(value, name)
    return numbers(value, name, [(3,)], "an object, a pose bone or three numbers")


def pivot(value: object) -> Place | str:
    """Return the argument `pivot` as a place, or as the name of each target's own pivot. None means the 3D cursor."""
    if value is None:
        return bpy.context.scene.cursor
    if not isinstance(value, str):
        return place(value, "pivot")
    return value if value in saved.BUILT_IN else pivot_name(value)


def pivot_name(value: object) -> str:
    """Return the value as a name that a saved pivot may have."""
    if not isinstance(value, str):
        raise PivotError(f'A pivot\'s name is text, such as "Hinge", not {_quoted(value)}')
    if value in saved.BUILT_IN:
        raise PivotError(f'"{value}" is the name of a pivot that every target has. Choose another name')
    if not saved.is_name(value):
        fault = "holds a character that cannot be shown" if value.strip() else "is empty"
        raise PivotError(f'The name of the pivot {fault}. Give one such as "Hinge"')
    return value


def numbers(value: object, name: str, shapes: Collection[tuple[int, ...]], wanted: str) -> Floats:
    """Return the argument `name` as finite floats in one of these shapes. `wanted` describes those for the message."""
    try:
        array = np.array(value[:] if isinstance(value, Vector) else value)  # NumPy is slow to read a Vector
    except (TypeError, ValueError):
        array = None
    if array is None or array.shape not in shapes or array.dtype.kind not in _NUMBER_KINDS:
        raise PivotError(f"{name} takes {wanted}, not {_quoted(value)}")
    if not (abs(array) < _LARGEST_NUMBER).all():
        raise PivotError(f"{name} holds NaN, infinity or a number too large for Blender. Give finite numbers")
    return array.astype(float)


def angle(value: object, name: str = "angle") -> float:
    """Return the argument `name` as a finite number of radians."""
    if isinstance(value, bool) or not isinstance(value, (float, Real)):
        raise PivotError(f"{name} takes a number in radians, such as radians(90), not {_quoted(value)}")
    if not abs(value) < _LARGEST_NUMBER:  # type: ignore[operator]
        raise PivotError(f"{name} is NaN, infinite or too large for Blender. Give a finite number of radians")
    return float(value)


def limits(value: object) -> saved.Limits:
    """Return the argument `limits` as the least and the most angle of a hinge."""
    least, most = numbers(value, "limits", [(2,)], "the least and the most angle, such as (0, radians(110))").tolist()
    if least > most:
        raise PivotError(
            f"The limits {degrees(least):.5g}° and {degrees(most):.5g}° are the wrong way round. Give the least first"
        )
    if most - least > tau + SAME_ANGLE:
        raise PivotError(f"The limits are {degrees(most - least):.5g}° apart. They may be a whole turn apart at most")
    return least, most


def stagger(value: object) -> int:
    """Return the argument `stagger` as a number of frames."""
    is_whole = isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer()
    if not is_whole or value < 0:  # type: ignore[operator]
        raise PivotError(f"stagger takes a whole number of frames, 0 or more, not {_quoted(value)}")
    return int(value)  # type: ignore[call-overload]


def axis(value: object) -> Vectors:
    """Return the argument `axis`, which is a letter with or without a sign or else a vector, as a unit vector."""
    if isinstance(value, str):
        return _named_axis(value)
    vector = numbers(value, "axis", [(3,)], _AXIS_FORMS)
    if not vector.any():
        raise PivotError("The axis is zero, so it has no direction. Give one such as (0, 0, 1)")
    near_unit_size = vector / abs(vector).max()  # the square of a tiny vector's length would be zero
    return rotations.unit(near_unit_size)


def rotation(value: object) -> Matrices3:
    """Return the argument `rotation`, in any of its forms but an object, as a rotation matrix."""
    if isinstance(value, Euler):
        angles = numbers(value[:], "rotation", [(3,)], _ROTATION_FORMS)
        return channels.to_matrix(value.order, np.append(angles, 0))  # an Euler leaves the fourth channel unused
    if isinstance(value, Quaternion):
        quaternion = numbers(value[:], "rotation", [(4,)], _ROTATION_FORMS)
        if not quaternion.any():
            raise PivotError("The quaternion is zero, which is no rotation at all. Type Quaternion() for no turn")
        return rotations.from_quaternion(quaternion)

    array = numbers(value, "rotation", [(3,), (4,), (3, 3), (4, 4)], _ROTATION_FORMS)
    if array.shape == (3,):
        raise PivotError("Three numbers could be angles or an axis. Type Euler((x, y, z)), or axis=… with angle=…")
    if array.shape == (4,):
        raise PivotError("Four numbers could be in any order. Type Quaternion((w, x, y, z))")
    return _pure_rotation(array)


def choice(value: object, name: str, choices: Collection[str]) -> str:
    """Return the argument `name` as one of the choices, which are in capitals. It may be typed in either case."""
    if not isinstance(value, str) or value.upper() not in choices:
        raise PivotError(f"{name} takes one of {', '.join(map(repr, choices))}, not {_quoted(value)}")
    return value.upper()


def flag(value: object, name: str) -> bool:
    """Return the argument `name` as True or False. The numbers 1 and 0 will do."""
    if not isinstance(value, (bool, Integral, np.bool_)) or value not in (0, 1):
        raise PivotError(f"{name} takes True or False, not {_quoted(value)}")
    return bool(value)


def count(value: object) -> int:
    """Return the argument `count` as a number of copies."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise PivotError(f"count takes a whole number of new copies, 1 or more, not {_quoted(value)}")
    return int(value)


def frames(value: object) -> tuple[int, int]:
    """Return the argument `frames` as the first and the last frame of a range that one call may key."""
    wanted = "the first and last frame, such as (1, 24)"
    if isinstance(value, range):
        raise PivotError(f"frames takes {wanted}, not a range")
    first, last = numbers(value, "frames", [(2,)], wanted).tolist()
    if not first.is_integer() or not last.is_integer():
        raise PivotError(f"frames takes whole frames, not ({first:g}, {last:g})")
    if last <= first:
        raise PivotError(f"The frame range {first:.0f} to {last:.0f} is reversed or empty. End it after it starts")
    if last - first > MOST_FRAMES:
        raise PivotError(f"{last - first:,.0f} frames is more than the {MOST_FRAMES:,} that one call may key")
    if first < -_LAST_FRAME or last > _LAST_FRAME:
        raise PivotError(f"Blender has no frames beyond ±{_LAST_FRAME:,}")
    return int(first), int(last)


def _not_an_item(value: object, name: str) -> PivotError:
    """Return the error for a value that is no object or pose bone, with what to type for the usual near misses."""
    if isinstance(value, str):
        return PivotError(f"{name} takes an object, not its name. Type bpy.data.objects[{value!r}]")
    if isinstance(value, bpy.types.Bone | bpy.types.EditBone):
        return PivotError(f"{name} takes a pose bone. Type armature.pose.bones[{value.name!r}]")
    return PivotError(f"{name} takes an object or a pose bone, not {type(value).__name__}")


def _named_axis(text: str) -> Vectors:
    """Return the unit vector for text such as "X", "+y" or "-Z"."""
    has_sign = text.startswith(("-", "+"))
    letter = (text[1:] if has_sign else text).upper()
    if letter not in {"X", "Y", "Z"}:
        raise PivotError(f"axis takes {_AXIS_FORMS}, not {text!r}")
    vector = np.zeros(3)
    vector["XYZ".index(letter)] = -1 if text.startswith("-") else 1
    return vector


def _pure_rotation(matrix: Floats) -> Matrices3:
    """Return the rotation of a 3×3 or 4×4 matrix, and refuse one that also moves, mirrors, scales or shears."""
    if matrix.shape == (4, 4):
        outside_rotation = matrix - np.eye(4)
        outside_rotation[:3, :3] = 0
        if abs(outside_rotation).max() > _MATRIX_ROUNDING:
            raise PivotError("The rotation matrix has a translation. Type matrix.to_3x3(), and give the pivot apart")
    linear_part = matrix[:3, :3]
    if np.linalg.det(linear_part) < 0:
        raise PivotError("The rotation matrix mirrors. Give one whose determinant is 1")
    if abs(linear_part.T @ linear_part - IDENTITY).max() > _TYPED_ROUNDING:
        raise PivotError("The rotation matrix has scale or shear. Type matrix.to_quaternion() for its rotation alone")
    return rotations.nearest_rotation(linear_part)


def _quoted(value: object) -> str:
    """Return a wrong value as a message shows it: on one line, or by its type if it is long."""
    text = " ".join(repr(value).split())
    return text if len(text) <= _LONGEST_QUOTE else f"this {type(value).__name__}"
