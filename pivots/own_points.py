"""The points of an object's own data, in its own space and before modifiers. Nothing here writes or evaluates.

These are the points that Apply Transform and Set Origin move, in an order that those commands keep.
"""

from collections.abc import Callable, Sequence
from typing import Any, cast
from zlib import crc32

import numpy as np
from bpy.types import BezierSplinePoint, Object

from ..core.arrays import Points
from ..scene.columns import read_all, to_array
from ..targets.editing.points import moved

_NO_POINTS = np.empty((0, 3))
_EDGES_IN_NUMBERING = 4  # few, so that most edits leave them
_ORIGIN_AND_AXES = np.vstack([np.zeros(3), np.eye(3)])  # four points that stand for something with no vertices
_AUTO_HANDLE = BezierSplinePoint.bl_rna.properties["handle_left_type"].enum_items["AUTO"].value  # type: ignore[attr-defined]


def source_of(obj: Object) -> Any:
    """Return the data-block that holds the object's geometry, or None if it has none or its library is missing."""
    source = obj.data
    if source is None and obj.instance_type == "COLLECTION":
        source = obj.instance_collection  # type: ignore[assignment]
    return None if source is None or source.is_missing else source


def is_being_edited(obj: Object) -> bool:
    """Return whether its geometry is being worked on, as in Edit Mode or Sculpt Mode, perhaps through another user."""
    return obj.mode not in {"OBJECT", "POSE"} or getattr(obj.data, "is_editmode", False)


def numbering(obj: Object) -> tuple[int, int] | None:
    """Return how many edges a mesh has, and a checksum that changes when its vertices are sorted."""
    edges: Any = cast("Any", obj.data).edges if obj.type == "MESH" else ()
    first_edges = [edge.vertices[:] for edge in edges[:_EDGES_IN_NUMBERING]]
    return (len(edges), crc32(repr(first_edges).encode())) if first_edges else None


def all_points(obj: Object) -> Points:
    """Return every point of the object's geometry. A camera or a plain empty has none."""
    source = source_of(obj)
    if source is None:
        return _NO_POINTS
    if obj.type in _POINT_LISTS:
        point_list, position_name = _POINT_LISTS[obj.type](source)
        return read_all(point_list, position_name, 3) if len(point_list) else _NO_POINTS
    if obj.type in _GATHERERS:
        return np.concatenate([_NO_POINTS, *_GATHERERS[obj.type](source)])
    return _NO_POINTS


def count_and_pick(obj: Object, indices: Sequence[int]) -> tuple[int, list[Sequence[float]]]:
    """Return how many points the object has, and those with these indices, which wrap round.

    On a mesh, the time that this takes does not depend on its size.
    """
    source = source_of(obj)
    if source is not None and obj.type in _POINT_LISTS:
        point_list, position_name = _POINT_LISTS[obj.type](source)
        count = len(point_list)
        if count == 0:
            return 0, []
        return count, [getattr(point_list[index % count], position_name)[:] for index in indices]

    points = all_points(obj)
    if len(points) == 0:
        return 0, []
    return len(points), points.take(indices, axis=0, mode="wrap").tolist()


def _position_attribute(data: Any) -> tuple[Any, str]:
    """Return the list that holds the data's positions, and the name of a position in it."""
    attribute = data.attributes.get("position")
    return (() if attribute is None else attribute.data), "vector"


def _of_splines(curve: Any) -> list[Points]:
    """Return the control points of a curve or a surface, without their weights."""
    parts = []
    for spline in curve.splines:
        if spline.type == "BEZIER":
            parts += _of_bezier_points(spline.bezier_points)
        else:
            parts.append(read_all(spline.points, "co", 4)[:, :3])
    return parts


def _of_bezier_points(bezier_points: Any) -> list[Points]:
    """Return the control points and their handles.

    Blender works out an automatic handle afresh after an uneven scale, so its control point stands in for it.
    """
    control_points = read_all(bezier_points, "co", 3)
    parts = [control_points]
    for side in ("handle_left", "handle_right"):
        is_automatic = read_all(bezier_points, f"{side}_type", kind=np.int32) == _AUTO_HANDLE
        parts.append(np.where(is_automatic[:, None], control_points, read_all(bezier_points, side, 3)))
    return parts


def _of_bones(armature: Any) -> list[Points]:
    """Return the heads and the tails of the bones in the rest pose."""
    return [read_all(armature.bones, "head_local", 3), read_all(armature.bones, "tail_local", 3)]


def _of_metaballs(metaball: Any) -> list[Points]:
    """Return the centre of each element, and a point on each of its axes, so that even one ball shows a turn."""
    parts = []
    for element in metaball.elements:
        axes = to_array(element.rotation.normalized().to_matrix())
        parts.append(element.radius * _ORIGIN_AND_AXES @ axes.T + element.co[:])
    return parts


def _of_text(text: Any) -> list[Points]:
    """Return points that move with the letters: Apply Scale changes their size, and Set Origin their offset."""
    among_letters = _ORIGIN_AND_AXES + 1  # a point at the offset itself would stay, as if only the others were edited
    return [text.size * among_letters + (text.offset_x, text.offset_y, 0)]


def _of_instanced_collection(collection: Any) -> list[Points]:
    """Return points that move with the collection's objects, which Set Origin shifts by its instance offset."""
    return [_ORIGIN_AND_AXES - collection.instance_offset[:]]


def _of_drawings(grease_pencil: Any) -> list[Points]:
    """Return the points of every drawing of a Grease Pencil, each moved by its layer's transform."""
    parts = []
    for layer in grease_pencil.layers:
        layer_matrix = to_array(layer.matrix_local)
        for drawing in [frame.drawing for frame in layer.frames if frame.drawing is not None]:
            point_list, position_name = _position_attribute(drawing)
            if len(point_list):
                in_layer = read_all(point_list, position_name, 3)
                parts.append(moved(layer_matrix, in_layer))
    return parts


def _of_legacy_strokes(grease_pencil: Any) -> list[Points]:
    """Return the points of Blender 4.2's Grease Pencil."""
    frames = [frame for layer in grease_pencil.layers for frame in layer.frames]
    return [read_all(stroke.points, "co", 3) for frame in frames for stroke in frame.strokes]


# The object types whose points are in one list: each function gives that list, and the name of a point's position.
_POINT_LISTS: dict[str, Callable[[Any], tuple[Any, str]]] = {
    "MESH": lambda mesh: (mesh.vertices, "co"),
    "LATTICE": lambda lattice: (lattice.points, "co_deform"),
    "CURVES": _position_attribute,
    "POINTCLOUD": _position_attribute,
}

# The object types whose points have to be gathered from several parts.
_GATHERERS: dict[str, Callable[[Any], list[Points]]] = {
    "CURVE": _of_splines,
    "SURFACE": _of_splines,
    "ARMATURE": _of_bones,
    "META": _of_metaballs,
    "FONT": _of_text,
    "EMPTY": _of_instanced_collection,
    "GREASEPENCIL": _of_drawings,
    "GPENCIL": _of_legacy_strokes,
}
