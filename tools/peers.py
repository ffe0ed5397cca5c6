"""The ways to turn objects without this add-on, and the scenes that the benchmark and the comparison share."""

from collections.abc import Iterable, Sequence
from typing import Any

import bpy
from bpy.types import ID, Mesh, Object
from mathutils import Matrix, Vector

PIVOT = Vector((1, -1, 0))


def new_scene() -> None:
    """Start again with an empty file and factory settings."""
    if bpy.app.version < (4, 5):
        raise SystemExit("This needs bpy 4.5 or later: with no window, the built-in Rotate crashes 4.2")
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def add(name: str = "Empty", data: ID | None = None, **properties: Any) -> Object:
    """Add an object to the scene, and give its properties these values."""
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    for property_name, value in properties.items():
        setattr(obj, property_name, value)
    return obj


def cube_mesh() -> Mesh:
    """Return the mesh of a new cube, which no object uses."""
    bpy.ops.mesh.primitive_cube_add()
    mesh = bpy.context.object.data
    bpy.data.objects.remove(bpy.context.object)
    return mesh


def select(objects: Sequence[Object]) -> None:
    """Select just these objects, and make the first one active."""
    update()
    for obj in bpy.context.selected_objects:
        obj.select_set(False)
    for obj in objects:
        obj.select_set(True)
    bpy.context.view_layer.objects.active = objects[0]
    update()


def update() -> None:
    """Have Blender evaluate whatever has changed."""
    bpy.context.view_layer.update()


def turn(angle: float, pivot: Vector = PIVOT) -> Matrix:
    """Return the matrix of a turn about Z through the pivot."""
    return Matrix.Translation(pivot) @ Matrix.Rotation(angle, 4, "Z") @ Matrix.Translation(-pivot)


def assignment(objects: Iterable[Object], angle: float, pivot: Vector = PIVOT) -> None:
    """Turn the objects about Z as a script usually does, by assigning their world matrices."""
    matrix = turn(angle, pivot)
    for obj in objects:
        obj.matrix_world = matrix @ obj.matrix_world


def built_in(angle: float, pivot: Vector | None = PIVOT) -> None:
    """Turn the selection about Z with Blender's own Rotate. With no pivot, it uses Individual Origins."""
    if pivot is None:
        bpy.context.tool_settings.transform_pivot_point = "INDIVIDUAL_ORIGINS"
        centre = {}
    else:
        bpy.context.tool_settings.transform_pivot_point = "MEDIAN_POINT"
        centre = {"center_override": pivot}

    window = bpy.context.window_manager.windows[0]
    viewport = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    with bpy.context.temp_override(window=window, area=viewport, region=viewport.regions[-1]):
        # With no window on the screen, it turns clockwise.
        bpy.ops.transform.rotate(value=-angle, orient_axis="Z", orient_type="GLOBAL", **centre)
