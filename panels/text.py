"""Matrices and calls as text: rounded for the panel, and in full as Python for the clipboard."""

from bpy.types import Object, PoseBone, View3DCursor
from mathutils import Matrix

from ..jobs.from_settings import Values

_DEFAULTS = {"space": "GLOBAL", "keep_orientation": False}


def columns(matrix: Matrix, widths: tuple[int, ...] = (6, 6, 6, 9)) -> list[list[str]]:
    """Each column with three decimals, or as many as fit its width in characters. Never "-0.000"."""
    result = []
    for column, width in zip(matrix.transposed(), widths):  # type: ignore[call-overload]
        for form in ("z.3f", "z.2f", "z.1f", "z.0f", "z.0e"):
            cells = [format(value, form) for value in column]
            if max(map(len, cells)) <= width:
                break
        result.append(cells)
    return result


def matrix_source(matrix: Matrix) -> str:
    """Python that Blender's Paste Global Transform reads too."""
    rows = "".join(f"    {tuple(value + 0.0 for value in row)!r},\n" for row in matrix)  # type: ignore[attr-defined]
    return f"Matrix((\n{rows}))"


def console_lines(arguments: Values) -> str:
    """The import and the call for these arguments of `request.parse`."""
    package, _, module = str(__package__).removesuffix(".panels").rpartition(".")
    lines = [f"from {package} import {module}" if package else f"import {module}"]
    given = {name: value for name, value in arguments.items() if _DEFAULTS.get(name) != value}
    if isinstance(given["pivot"], View3DCursor):
        del given["pivot"]
    if "aim" not in given:
        return "\n".join([*lines, f"{module}.rotate({_keywords(given)})"])

    given["start"], given["end"] = given.pop("aim")
    return "\n".join([*lines, f"{module}.align({_keywords(given)})"])


def _keywords(arguments: Values) -> str:
    return ", ".join(f"{name}={_source(value)}" for name, value in arguments.items())


def _source(value: object) -> str:
    if isinstance(value, PoseBone):
        return f"{_source(value.id_data)}.pose.bones[{value.name!r}]"
    if isinstance(value, Object):
        return f"bpy.data.objects[{(value.name, value.library.filepath) if value.library else value.name!r}]"
    return "bpy.context.scene.cursor.location" if isinstance(value, View3DCursor) else repr(value)
