"""The middle of what an object shows, with its modifiers and instances, or the middle of a bone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import Depsgraph, DepsgraphObjectInstance, Object

from ..core.arrays import Matrices, Points
from ..core.errors import PivotError
from . import evaluation, unevaluated, visible_copies
from .columns import Rows, read_all, to_array, to_rows
from .naming import Item

_LOW_CORNER = 0  # of `Object.bound_box`
_HIGH_CORNER = 6
_DEFAULT_POINT_RADIUS = 0.01  # Blender's, for a point cloud with no radius attribute
_POINTS_AT_ONCE = 1_000_000  # which bounds the memory
# About 50 ms of work each, which is all that a redraw should cost.
_MOST_INSTANCES_DRAWN = 10_000
_MOST_POINTS_DRAWN = 5_000_000


class TooSlowToDraw(PivotError):
    """The bounds can be measured, but not at every redraw."""

    def __init__(self) -> None:
        super().__init__("There are too many instances to measure here, so Bounds is read only when you press Rotate")


@dataclass
class _Instances:
    """One piece of geometry, and the world matrix of each place where an object shows it."""

    points: Points
    worlds: list[Rows] = field(default_factory=list)


def centres(items: Sequence[Item], drawing: bool = False) -> Points:
    """Return the middle of each item in its own space, as it is now. With `drawing`, nothing is evaluated."""
    objects = [item for item in items if isinstance(item, Object)]
    found: dict[Item, Points] = {}
    if not drawing:
        evaluation.update()
        found.update(_of_hidden(_out_of_sight(objects)))
    found.update(_of_shown([obj for obj in objects if obj not in found], drawing))
    return np.array([found[item] if isinstance(item, Object) else (0, item.bone.length / 2, 0) for item in items])


def _out_of_sight(objects: list[Object]) -> list[Object]:
    """Return those that Blender does not evaluate, or does evaluate but lists no instances for."""
    invisible = [obj for obj in objects if not obj.visible_get()]
    not_evaluated = set(unevaluated.among(invisible))
    return [obj for obj in invisible if obj in not_evaluated or _may_have_instances(obj)]


def _of_shown(objects: list[Object], drawing: bool = False) -> dict[Item, Points]:
    """Return the middle of each object that Blender evaluates: from its box, unless that leaves something out."""
    depsgraph = bpy.context.view_layer.depsgraph
    instancers = [obj for obj in objects if _may_have_instances(obj) and not _is_known_to_have_none(obj, depsgraph)]
    instances = _instances_of(instancers, depsgraph, drawing) if instancers else {}

    found: dict[Item, Points] = {}
    for obj in objects:
        if obj in instances:
            found[obj] = _middle_with_instances(obj.evaluated_get(depsgraph), instances[obj])
        elif obj.type == "POINTCLOUD":  # Blender's box goes stale when a script moves the points
            found[obj] = _middle(_points_of(obj.evaluated_get(depsgraph)))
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


def _may_have_instances(obj: Object) -> bool:
    """Return whether the object may show instances, which Blender's bounding box leaves out."""
    modifiers = obj.modifiers
    if obj.is_instancer:
        return True
    if not modifiers:  # iterating is slow even where there are none
        return False
    return any(modifier.type in {"NODES", "PARTICLE_SYSTEM"} for modifier in modifiers)


def _is_known_to_have_none(obj: Object, depsgraph: Depsgraph) -> bool:
    """Ask the object itself, where Blender can. That saves going through every instance in the scene."""
    evaluated = obj.evaluated_get(depsgraph)
    if evaluated.is_instancer or obj.type != "MESH" or not hasattr(evaluated, "evaluated_geometry"):
        return False
    return not evaluated.evaluated_geometry().instance_references()


def _instances_of(instancers: list[Object], depsgraph: Depsgraph, drawing: bool) -> dict[Object, list[_Instances]]:
    """Return what each of these objects shows as instances. One that shows none is left out."""
    wanted = set(instancers)
    by_geometry: dict[Object, dict[int, _Instances]] = defaultdict(dict)
    instance_count = point_count = 0
    instance: DepsgraphObjectInstance
    for instance in depsgraph.object_instances:
        if not instance.is_instance:
            continue
        instance_count += 1
        if drawing and (instance_count > _MOST_INSTANCES_DRAWN or point_count > _MOST_POINTS_DRAWN):
            raise TooSlowToDraw
        instancer = instance.parent.original
        shown = instance.object
        if instancer not in wanted or shown.data is None:
            continue

        known = by_geometry[instancer]
        geometry = shown.data.as_pointer()
        if geometry not in known:
            known[geometry] = _Instances(_points_of(shown))
        known[geometry].worlds.append(to_rows(instance.matrix_world))
        point_count += len(known[geometry].points)
    return {instancer: list(known.values()) for instancer, known in by_geometry.items()}


def _middle_with_instances(evaluated: Object, instances: list[_Instances]) -> Points:
    """Return the middle of an object's own geometry and its instances together, in its own space."""
    shows_itself = evaluated.show_instancer_for_viewport or not evaluated.is_instancer
    extremes = [_points_of(evaluated)] if shows_itself else []
    to_own_space = np.linalg.pinv(to_array(evaluated.matrix_world)[:3, :3])
    origin = evaluated.matrix_world.translation[:]
    for each in instances:
        placements = np.array(each.worlds)[:, :3]
        placements[:, :, 3] -= origin
        extremes += _extremes(each.points, to_own_space @ placements)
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
    has_box = evaluated.type not in {"EMPTY", "CAMERA", "LIGHT", "LIGHT_PROBE", "SPEAKER"} and corners.any()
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
