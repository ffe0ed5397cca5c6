"""Lines and dots on the screen, in the theme's colours."""

from collections.abc import Iterable
from math import tau
from typing import Any, Literal, NamedTuple, TypeAlias

import bpy
import gpu
import numpy as np
from bpy.types import Context
from gpu_extras.batch import batch_for_shader

from ..core.arrays import Floats, Lengths, Points, Vectors

Colour: TypeAlias = tuple[float, ...]  # red, green and blue, and for painting also alpha

_DISC_SIDES = 16
_ALONG_AXIS = 0.9999  # the cosine above which a direction gets the colour of X, Y or Z: within about a degree


class Stroke(NamedTuple):
    """Lines of one colour and width."""

    ends: Points  # two for each line
    colour: Colour
    width: float  # in pixels, at an interface scale of 1


def pixel_size(context: Context, points: Points) -> Lengths:
    """Return the length in the world of one pixel at each point, at the interface's scale."""
    view = context.region_data
    depth_row = view.perspective_matrix[3][:]
    depth = abs(points @ depth_row[:3] + depth_row[3])
    width_of_view = 2 * depth / view.window_matrix[0][0]
    return context.preferences.system.ui_scale * width_of_view / context.region.width


def theme_colour(name: str) -> Colour:
    """Return one of the theme's colours for the interface, without its alpha."""
    return tuple(getattr(bpy.context.preferences.themes[0].user_interface, name))[:3]


def axis_colour(axis: Vectors) -> Colour:
    """Return the colour of the world axis that a unit direction lies along, or else that of a gizmo."""
    nearest = int(abs(axis).argmax())
    if abs(axis[nearest]) > _ALONG_AXIS:
        return theme_colour(f"axis_{'xyz'[nearest]}")
    return theme_colour("gizmo_primary")


def paint_strokes(strokes: Iterable[Stroke], interface_scale: float) -> None:
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.bind()
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    gpu.state.blend_set("ALPHA")
    for stroke in strokes:
        if len(stroke.ends):
            shader.uniform_float("color", stroke.colour)
            shader.uniform_float("lineWidth", stroke.width * interface_scale)
            _draw(shader, "LINES", stroke.ends)
    gpu.state.blend_set("NONE")


def paint_discs(context: Context, centres: Points, radius: float, colour: Colour) -> None:
    """Paint a disc that faces the viewer at each centre. The radius is in pixels."""
    right_and_up = np.array(context.region_data.view_matrix)[:2, :3]
    unit_disc = _UNIT_DISC @ right_and_up
    radii = radius * pixel_size(context, centres)
    corners = centres[:, None] + unit_disc * radii[:, None, None]

    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    shader.bind()
    shader.uniform_float("color", colour)
    _draw(shader, "TRIS", corners)


def _draw(shader: gpu.types.GPUShader, primitive: Literal["LINES", "TRIS"], points: Points) -> None:
    content: Any = {"pos": np.ascontiguousarray(points, np.float32).reshape(-1, 3)}
    batch_for_shader(shader, primitive, content).draw(shader)


def _unit_disc() -> Floats:
    """Return the 2D corners of the triangles that fill a circle of radius 1."""
    angles = np.linspace(0, tau, _DISC_SIDES + 1)
    rim = np.column_stack([np.cos(angles), np.sin(angles)])
    centres = np.zeros((_DISC_SIDES, 2))
    return np.stack([centres, rim[:-1], rim[1:]], axis=1).reshape(-1, 2)


_UNIT_DISC = _unit_disc()
