"""The middle of what an object shows, with its modifiers and instances, or the middle of a bone.

An object with no geometry shows what it carries.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import Depsgraph, Object

from ..core.arrays import Matrices, Points
from . import carried, evaluation, geometry, transforms, unevaluated, visible_copies
from .columns import Rows, read_all, to_array, to_rows
from .geometry import NotWhileDrawing, has_geometry, may_have_instances
from .naming import Item
from .solids import Solids

_LOW_CORNER = 0  # of `Object.bound_box`
_HIGH_CORNER = 6
_DEFAULT_POINT_RADIUS = 0.01  # Blender's, for a point cloud with no radius attribute
_POINTS_AT_ONCE = 1_000_000  # which bounds the memory
_MOST_POINTS_DRAWN = 5_000_000  # about 50 ms of work, which is all that a redraw should cost


@dataclass
class _Piece:
    """One piece of geometry, and the world matrix of each place where an object shows it."""

    points: Points
    worlds: list[Rows] = field(default_factory=list)


def centres(items: Sequence[Item], drawing: bool = False) -> Points:
    """Return the middle of each item in its own space, as it is now. With `drawing`, nothing is evaluated."""
    objects = [item for item in items if isinstance(item, Object)]
    if not drawing:
        evaluation.update()
    found = _of_carriers([obj for obj in objects if not has_geometry(obj)], drawing)
    if not drawing:
        found.update(_of_hidden(_out_of_sight([obj for obj in objects if obj not in found])))
    found.update(_of_shown([obj for obj in objects if obj not in found], drawing))
    return np.array([found[item] if isinstance(item, Object) else (0, item.bone.length / 2, 0) for item in items])


def _of_carriers(objects: list[Object], drawing: bool) -> dict[Item, Points]:
    """Return the middle of the parts that each object carries. One that carries none is left out."""
    if not objects:
        return {}
    hierarchy = carried.for_drawing() if drawing else carried.Hierarchy()
    parts_by_carrier = {obj: parts for obj in objects if (parts := hierarchy.parts_of(obj))}
    if not parts_by_carrier:
        return {}

    all_parts = list(dict.fromkeys(part for parts in parts_by_carrier.values() for part in parts))
    hidden = _out_of_sight(all_parts)
    if hidden and drawing:
        raise NotWhileDrawing("Its parts are hidden")
    pieces = _pieces_of([part for part in all_parts if part not in hidden], drawing) | _pieces_of_hidden(hidden)

    carriers = list(parts_by_carrier)
    worlds = transforms.read_world(carriers) if drawing else _true_worlds(carriers)
    return {
        carrier: _middle_of([piece for part in parts for piece in pieces[part]], world)
        for (carrier, parts), world in zip(parts_by_carrier.items(), worlds)
    }


def _true_worlds(objects: list[Object]) -> Matrices:
    with evaluation.evaluated(objects) as plain:
        return transforms.read(objects, plain).world


def _out_of_sight(objects: list[Object]) -> list[Object]:
    """Return those that Blender does not evaluate, or does evaluate but lists no instances for."""
    invisible = [obj for obj in objects if not obj.visible_get()]
    not_evaluated = set(unevaluated.among(invisible))
    return [obj for obj in invisible if obj in not_evaluated or may_have_instances(obj)]


def _of_shown(objects: list[Object], drawing: bool = False) -> dict[Item, Points]:
    """Return the middle of each object that Blender evaluates: from its box, unless that leaves something out."""
    depsgraph = bpy.context.view_layer.depsgraph
    instances = _instances_of(objects, drawing)

    found: dict[Item, Points] = {}
    for obj in objects:
        # Blender's box of a point cloud goes stale when a script moves the points.
        if obj in instances or obj.type == "POINTCLOUD":
            shown = obj.evaluated_get(depsgraph)
            found[obj] = _middle_of([_own_piece(shown), *instances.get(obj, ())], to_array(shown.matrix_world))
        else:
            box = obj.bound_box
            found[obj] = np.add(box[_LOW_CORNER][:], box[_HIGH_CORNER][:]) / 2
    return found


def _of_hidden(objects: list[Object]) -> dict[Item, Points]:
    """Return the middle of each hidden object, as measured on a visible copy of it."""
    if not objects:
        return {}
    with visible_copies.of(objects) as copies:
        found = _of_shown(copies)
        return {obj: found[copy] for obj, copy in zip(objects, copies)}


def _pieces_of(objects: list[Object], drawing: bool = False) -> dict[Object, list[_Piece]]:
    """Return all that each of these objects shows. Blender must evaluate them."""
    depsgraph = bpy.context.view_layer.depsgraph
    instances = _instances_of(objects, drawing)
    pieces = {}
    point_count = 0
    for obj in objects:
        pieces[obj] = [_own_piece(obj.evaluated_get(depsgraph)), *instances.get(obj, ())]
        point_count += len(pieces[obj][0].points)
        _check_count(point_count, drawing)
    return pieces


def _pieces_of_hidden(objects: list[Object]) -> dict[Object, list[_Piece]]:
    if not objects:
        return {}
    with visible_copies.of(objects) as copies:
        pieces = _pieces_of(copies)
        return {obj: pieces[copy] for obj, copy in zip(objects, copies)}


def _own_piece(evaluated: Object) -> _Piece:
    points = _points_of(evaluated) if geometry.shows_itself(evaluated) else np.empty((0, 3))
    return _Piece(points, [to_rows(evaluated.matrix_world)])


def _is_known_to_have_none(obj: Object, depsgraph: Depsgraph) -> bool:
    """Ask the object itself, where Blender can. That saves going through every instance in the scene."""
    evaluated = obj.evaluated_get(depsgraph)
    if evaluated.is_instancer or obj.type != "MESH" or not hasattr(evaluated, "evaluated_geometry"):
        return False
    return not evaluated.evaluated_geometry().instance_references()


def _instances_of(objects: list[Object], drawing: bool) -> dict[Object, list[_Piece]]:
    """Return what each of these objects shows as instances. One that shows none is left out."""
    depsgraph = bpy.context.view_layer.depsgraph
    instancers = [obj for obj in objects if may_have_instances(obj) and not _is_known_to_have_none(obj, depsgraph)]
    by_geometry: dict[Object, dict[int, _Piece]] = defaultdict(dict)
    point_count = 0
    for instancer, instance in geometry.instances_shown_by(instancers, Solids(), drawing):
        shown = instance.object
        if shown.data is None:
            continue

        known = by_geometry[instancer]
        address = shown.data.as_pointer()
        if address not in known:
            known[address] = _Piece(_points_of(shown))
        known[address].worlds.append(to_rows(instance.matrix_world))
        point_count += len(known[address].points)
        _check_count(point_count, drawing)
    return {instancer: list(known.values()) for instancer, known in by_geometry.items()}


def _check_count(point_count: int, drawing: bool) -> None:
    if drawing and point_count > _MOST_POINTS_DRAWN:
        raise NotWhileDrawing("There are too many points to measure here")


def _middle_of(pieces: list[_Piece], world: Matrices) -> Points:
    """Return the middle of all the pieces, in the own space of an object that has this world matrix."""
    to_own_space = np.linalg.pinv(world[:3, :3])
    extremes: list[Points] = []
    for piece in pieces:
        placements = np.array(piece.worlds)[:, :3]
        placements[:, :, 3] -= world[:3, 3]
        extremes += _extremes(piece.points, to_own_space @ placements)
    return _middle(np.concatenate(extremes)) if extremes else np.zeros(3)


def _extremes(points: Points, placements: Matrices) -> Iterator[Points]:
    """Yield the lowest and the highest coordinates that the points reach under each of the 3×4 matrices."""
    if len(points) == 0:
        return
    batch_size = max(1, _POINTS_AT_ONCE // len(points))
    for first in range(0, len(placements), batch_size):
        batch = placements[first : first + batch_size]
        turned = batch[:, :, :3] @ points.T
        offsets = batch[:, :, 3]
        yield turned.min(axis=-1) + offsets
        yield turned.max(axis=-1) + offsets


def _middle(points: Points) -> Points:
    """Return the middle of the box round the points, or the origin if there are none."""
    if len(points) == 0:
        return np.zeros(3)
    return (points.min(axis=0) + points.max(axis=0)) / 2


def _points_of(evaluated: Object) -> Points:
    """Return points that span an evaluated object's own geometry, in its own space."""
    data: Any = evaluated.data
    if evaluated.type in {"MESH", "CURVES"}:
        return _positions(data)
    if evaluated.type == "POINTCLOUD":
        return _ends_of_spheres(data)
    if evaluated.type in {"CURVE", "SURFACE", "FONT"}:
        mesh = evaluated.to_mesh()
        points = np.empty((0, 3)) if mesh is None else _positions(mesh)
        evaluated.to_mesh_clear()
        return points
    corners = np.array([corner[:] for corner in cast("Any", evaluated.bound_box)])
    has_box = evaluated.type != "EMPTY" and has_geometry(evaluated) and corners.any()
    return corners if has_box else np.empty((0, 3))


def _positions(data: Any) -> Points:
    """Return the points of a mesh, of hair curves or of a point cloud."""
    attribute = data.attributes.get("position")
    return np.empty((0, 3)) if attribute is None else read_all(attribute.data, "vector", 3)


def _ends_of_spheres(point_cloud: Any) -> Points:
    """Return the six ends of each point's sphere."""
    positions = _positions(point_cloud)
    attribute = point_cloud.attributes.get("radius")
    radii = np.full(len(positions), _DEFAULT_POINT_RADIUS)
    if attribute is not None:
        radii = read_all(attribute.data, "value")
    directions = np.concatenate([np.eye(3), -np.eye(3)])
    return np.concatenate([positions + np.outer(radii, direction) for direction in directions])
