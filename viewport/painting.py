"""Lines and dots on the screen."""

from typing import Any, Literal, TypeAlias

import bpy
import gpu
import numpy as np
from bpy.types import Context
from gpu_extras.batch import batch_for_shader

from ..core.rotations import Array

Colour: TypeAlias = tuple[float, ...]
Stroke: TypeAlias = tuple[Array, Colour, float]  # pairs of points, a colour, and a width in pixels

_ROUND = np.linspace(0, 2 * np.pi, 17)
_DISC = np.stack([np.zeros(16), *(np.exp(1j * part) for part in (_ROUND[:-1], _ROUND[1:]))], 1).ravel()


def pixel_at(context: Context, points: Array) -> Array:
    """The length in the world of one pixel at each point, at the interface's scale."""
    view, row = context.region_data, context.region_data.perspective_matrix[3][:]
    depth = abs(points @ row[:3] + row[3])
    return 2 * context.preferences.system.ui_scale * depth / (view.window_matrix[0][0] * context.region.width)


def colour(name: str, part: str = "user_interface") -> Colour:
    """One of the theme's."""
    return tuple(getattr(getattr(bpy.context.preferences.themes[0], part), name))[:3]


def axis_colour(axis: Array) -> Colour:
    along = int(abs(axis).argmax())
    return colour(f"axis_{'xyz'[along]}" if abs(axis[along]) > 0.9999 else "gizmo_primary")


def paint(lines: list[Stroke], scale: float) -> None:
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.bind()
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    gpu.state.blend_set("ALPHA")
    for points, rgba, width in lines:
        if len(points):
            shader.uniform_float("color", rgba)
            shader.uniform_float("lineWidth", width * scale)
            _draw(shader, "LINES", points)
    gpu.state.blend_set("NONE")


def discs(context: Context, points: Array, radius: float, rgba: Colour) -> None:
    """They face the viewer. The radius is in pixels."""
    right, up = (np.array(context.region_data.view_matrix[row][:3]) for row in (0, 1))
    corners = _DISC.real[:, None] * right + _DISC.imag[:, None] * up
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    shader.bind()
    shader.uniform_float("color", rgba)
    _draw(shader, "TRIS", points[:, None] + corners * radius * pixel_at(context, points)[:, None, None])


def _draw(shader: gpu.types.GPUShader, kind: Literal["LINES", "TRIS"], points: Array) -> None:
    content: Any = {"pos": np.ascontiguousarray(points, np.float32).reshape(-1, 3)}
    batch_for_shader(shader, kind, content).draw(shader)
