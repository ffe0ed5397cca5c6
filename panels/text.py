"""Angles, axes, matrices and calls as text: rounded for the panel, and in full as Python for the clipboard."""

from collections.abc import Sequence
from math import degrees

import numpy as np
from bpy.types import Context, Object, PoseBone, View3DCursor
from mathutils import Matrix

from ..core.arrays import Matrices, Matrices3, Vectors
from ..core.rotations import length, unit
from ..core.tolerances import EXACT
from ..jobs import from_settings
from ..jobs.from_settings import Values

_NUMBER_FORMATS = ("z.3f", "z.2f", "z.1f", "z.0f", "z.0e")  # from long to short; "z" keeps out "-0.000"
_COLUMN_WIDTHS = (6, 6, 6, 9)  # in characters, at the sidebar's default width
_MORE_DECIMALS_FOR_RADIANS = 2

_DEFAULT_ARGUMENTS = {"space": "GLOBAL", "keep_orientation": False}


def angle(context: Context, value: float, decimals: int) -> str:
    """Return an angle in the scene's unit, about as precise as so many decimals of a degree."""
    if context.scene.unit_settings.system_rotation == "RADIANS":
        return f"{value:z.{decimals + _MORE_DECIMALS_FOR_RADIANS}f}"
    return f"{round(degrees(value), decimals):zg}°"


def limits(context: Context, least_and_most: tuple[float, float]) -> str:
    return " and ".join(angle(context, each, decimals=1) for each in least_and_most)


def coordinate(value: float) -> str:
    """Return a coordinate with at most three decimals."""
    return f"{round(value, 3):zg}"


def is_hinge(values: Values) -> bool:
    """Return whether the axis is a direction of its own, picked, typed or saved, rather than X, Y or Z."""
    return values["axis"] == "CUSTOM" or from_settings.is_on_saved_axis(values)


def axis(values: Values, direction: Vectors | None = None, target_world: Matrices | None = None) -> str:
    """Return words for the chosen axis, such as "Global Z" or "Hinge along X".

    A hinge is named by its `direction` in the world, where that is known: after an axis of the world, or else after
    one of the target.
    """
    if not is_hinge(values):
        return f"{values['space'].title()} {values['axis']}"
    if direction is None:
        return "Hinge"

    global_letter = _letter_along(direction, np.eye(3))
    if global_letter:
        return f"Hinge along {global_letter}"
    local_letter = _letter_along(direction, target_world[:3, :3])
    if local_letter:
        return f"Hinge, Local {local_letter}"
    return "Slanted Hinge"


def columns(matrix: Matrix, widths: Sequence[int] = _COLUMN_WIDTHS) -> list[list[str]]:
    """Return the cells of each column with three decimals, or with as many as fit its width in characters."""
    return [_cells(column[:], width) for column, width in zip(matrix.col, widths)]  # type: ignore[call-overload]


def matrix_source(matrix: Matrix) -> str:
    """Return the matrix as Python, in the form that Blender's Paste Global Transform reads too."""
    rows = np.array(matrix, dtype=float) + 0.0  # which turns -0.0 into 0.0
    lines = [f"    {tuple(row)!r}," for row in rows.tolist()]
    return "\n".join(["Matrix((", *lines, "))"])


def console_lines(arguments: Values) -> str:
    """Return the import and the call that make the turn which `from_settings.arguments` describes."""
    given = {name: value for name, value in arguments.items() if _DEFAULT_ARGUMENTS.get(name) != value}
    if isinstance(given["pivot"], View3DCursor):  # the default
        del given["pivot"]
    function = "rotate"
    if "aim" in given:
        function = "align"
        given["start"], given["end"] = given.pop("aim")
    keywords = ", ".join(f"{name}={_source(value)}" for name, value in given.items())

    add_on = str(__package__).removesuffix(".panels")
    package, _, module = add_on.rpartition(".")
    import_line = f"from {package} import {module}" if package else f"import {module}"
    return f"{import_line}\n{module}.{function}({keywords})"


def _letter_along(direction: Vectors, axes: Matrices3) -> str | None:
    """Return "X", "-X" or the like if the unit direction lies along one of the columns of `axes`."""
    for letter, column in zip("XYZ", axes.T):
        if length(direction - unit(column)) < EXACT:
            return letter
        if length(direction + unit(column)) < EXACT:
            return f"-{letter}"
    return None


def _cells(numbers: Sequence[float], width: int) -> list[str]:
    for number_format in _NUMBER_FORMATS:
        cells = [format(number, number_format) for number in numbers]
        if all(len(cell) <= width for cell in cells):
            break
    return cells


def _source(value: object) -> str:
    """Return the Python that gives an argument's value."""
    if isinstance(value, PoseBone):
        return f"{_source(value.id_data)}.pose.bones[{value.name!r}]"
    if isinstance(value, Object):
        return f"bpy.data.objects[{_object_key(value)!r}]"
    if isinstance(value, View3DCursor):
        return "bpy.context.scene.cursor.location"
    return repr(value)


def _object_key(obj: Object) -> str | tuple[str, str]:
    """Return the key of the object in `bpy.data.objects`, where a plain name finds the local one first."""
    return obj.name if obj.library is None else (obj.name, obj.library.filepath)
