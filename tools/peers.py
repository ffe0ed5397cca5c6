"""The ways to turn objects without this add-on, and the scenes that the benchmark and the comparison share."""

from collections.abc import Iterable, Sequence
from typing import Any

import bpy
from mathutils import Matrix, Vector

PIVOT = Vector((1, -1, 0))


def new_scene() -> None:
    if bpy.app.version < (4, 5):
        raise SystemExit("This needs bpy 4.5 or later: with no window, the built-in Rotate crashes 4.2")
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def add(name: str = "Empty", data: Any = None, **values: Any) -> Any:
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    for key, value in values.items():
        setattr(obj, key, value)
    return obj


def select(objects: Sequence[Any]) -> None:
    update()
    for obj in objects:
        obj.select_set(True)
    bpy.context.view_layer.objects.active = objects[0]
    update()


def update() -> None:
    bpy.context.view_layer.update()


def turn(angle: float, pivot: Vector = PIVOT) -> Matrix:
    return Matrix.Translation(pivot) @ Matrix.Rotation(angle, 4, "Z") @ Matrix.Translation(-pivot)


def assignment(objects: Iterable[Any], angle: float, pivot: Vector = PIVOT) -> None:
    matrix = turn(angle, pivot)
    for obj in objects:
        obj.matrix_world = matrix @ obj.matrix_world


def built_in(angle: float, pivot: Vector | None = PIVOT) -> None:
    """Blender's Rotate, on the selection. No pivot means Individual Origins. With no window it turns clockwise."""
    bpy.context.tool_settings.transform_pivot_point = "MEDIAN_POINT" if pivot else "INDIVIDUAL_ORIGINS"
    centre = {"center_override": pivot} if pivot else {}
    window = bpy.context.window_manager.windows[0]
    area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    with bpy.context.temp_override(window=window, area=area, region=area.regions[-1]):
        bpy.ops.transform.rotate(value=-angle, orient_axis="Z", orient_type="GLOBAL", **centre)
