"""Objects, as a kind of target. See `transforms.Kind`."""

from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np
from bpy.types import Curve, Object, bpy_struct

from ..core import channels, graphs
from ..core.pose import Pose
from ..core.rotations import IDENTITY, Array, nearest_rotation
from ..core.turn import compose
from . import constraints
from .columns import Columns, write
from .naming import Item


def parent_of(obj: Object) -> Item | None:
    parent = obj.parent
    if parent is not None and obj.parent_type == "BONE" and parent.pose:
        return parent.pose.bones.get(obj.parent_bone, parent)
    return parent


def follows_rigidly(obj: Object) -> bool:
    return obj.rigid_body is None and (obj.parent is None or obj.parent_type == "BONE" or has_simple_parent(obj))


def fixed_cause(obj: Object) -> str | None:
    if obj.library is not None:
        return "it is linked from a library. Make a library override, or make it local"
    if obj.override_library is not None and obj.override_library.is_system_override:
        return "its library override is not editable. Make the override editable"
    return None


def are_plain(targets: Iterable[Item]) -> bool:
    """Whether these are all objects whose world matrices follow from their own and their parents' channels alone.

    Those need no scene update, which in a large scene would make a script's loop of calls quadratic.
    """
    seen = set()
    for item in targets:
        if not isinstance(item, Object):
            return False
        obj: Object | None = item
        while obj is not None and obj not in seen:
            if obj.constraints or obj.animation_data or obj.rigid_body:
                return False
            seen.add(obj)
            if (parent := obj.parent) is not None and not has_simple_parent(obj):
                return False
            obj = parent
    return True


def read(objects: Sequence[Object], plain: bool = False) -> Pose:
    """From the evaluated scene; or, for `plain` objects, from the channels, which are never stale."""
    count = len(objects)
    parents = [obj.parent for obj in objects]
    if plain and any(parents):
        objects = graphs.reachable(objects, lambda obj: filter(None, [obj.parent]))
        parents = [obj.parent for obj in objects]
    columns = Columns(objects)
    modes = [obj.rotation_mode for obj in objects]
    location, scale = columns.vectors("location"), columns.vectors("scale") * columns.vectors("delta_scale")
    values = np.concatenate([location, columns.rotations(modes)], 1)
    rotation = channels.to_matrices(modes, values[:, 3:])
    deltas = columns.rotations(modes, "delta_")
    # All zeros are no rotation, except in a quaternion.
    delta = channels.to_matrices(modes, deltas) if deltas.any() or "QUATERNION" in modes else None
    own = (rotation if delta is None else delta @ rotation) * scale[:, None]

    travel = IDENTITY[None].repeat(len(objects), 0)
    if plain:
        world = compose(own, location + columns.vectors("delta_location"))
        if any(parents):
            _inherit(objects, parents, columns.matrices("matrix_parent_inverse"), world, travel)
    else:
        world = columns.matrices("matrix_world")
        _find_travel(objects, world, own, travel)
    pose = Pose(world, travel if delta is None else travel @ delta, travel, rotation, scale, values, modes)
    return pose if len(objects) == count else pose.take(range(count))


def needs_measuring(obj: Object) -> bool:
    return (obj.parent is not None and not has_simple_parent(obj)) or constraints.has_extra_parent(obj)


def own_rotation(obj: Object, pose: Pose, axes: Array) -> Array:
    if obj.parent is None:
        return np.linalg.pinv(pose.travel[0]) @ pose.orientation[0] if obj.constraints else pose.orientation[0]
    if np.linalg.det(axes) < 0:
        # Under a mirrored parent no rotation gives these axes. Undo the mirror where the user made it.
        signs = np.ones(3)
        while (obj := obj.parent) is not None:
            signs *= np.where(np.array(obj.scale) * obj.delta_scale < 0, -1, 1)
        axes = axes * (signs if signs.prod() < 0 else 1 - 2 * IDENTITY[axes.diagonal().argmin()])
    return nearest_rotation(axes)


def shear_holder(obj: Object) -> tuple[bpy_struct, str] | None:
    if obj.parent is not None:
        return obj, "matrix_parent_inverse"
    holders = ((each, "inverse_matrix") for each in constraints.constraints_of(obj) if each.type == "CHILD_OF")
    return next(holders, None)


def show_world(objects: Sequence[Object], modes: Sequence[str], worlds: Array, values: Array, old: Array) -> None:
    """Write the channels of plain objects, and leave `matrix_world` current without a scene update."""
    if Columns(objects).set_world_alone(worlds):
        write(objects, modes, values, old)
        return
    for obj, world in zip(objects, worlds):
        scale = obj.scale[:]
        obj.matrix_world = world.T.tolist()  # Blender guesses channels from this; the true ones follow
        obj.scale = scale
    write(objects, modes, values)


def has_simple_parent(obj: Object) -> bool:
    """Whether the parent's world matrix is all that the object inherits."""
    if obj.parent_type == "OBJECT":
        return obj.parent.type != "CURVE" or not cast("Curve", obj.parent.data).use_path
    return obj.parent_type in {"ARMATURE", "LATTICE"}


def _inherit(
    objects: Sequence[Object], parents: list[Object | None], inverses: Array, world: Array, travel: Array
) -> None:
    """Take `world` from each object's own space to the world, parents first."""
    rows: dict[Object | None, int] = {obj: row for row, obj in enumerate(objects)}
    above = [rows.get(parent, -1) for parent in parents]
    for row in range(len(objects)):
        chain = []
        while above[row] >= 0:
            chain.append((row, above[row]))
            above[row], row = -1, above[row]
        for child, parent in reversed(chain):
            space = world[parent] @ inverses[child]
            travel[child] = space[:3, :3]
            world[child] = space @ world[child]


def _find_travel(objects: Sequence[Object], world: Array, own: Array, travel: Array) -> None:
    measured: list[int] = []
    simple: list[int] = []
    for row, obj in enumerate(objects):
        if obj.parent is not None or obj.constraints:
            (measured if needs_measuring(obj) else simple if obj.parent else []).append(row)
    if simple:
        parents = Columns([cast("Object", objects[row].parent) for row in simple]).matrices("matrix_world")
        inverses = Columns([objects[row] for row in simple]).matrices("matrix_parent_inverse")
        travel[simple] = (parents @ inverses)[:, :3, :3]
    if measured:
        # Bones, vertices, paths and Child Of each have rules of their own. The result shows what they add up to.
        travel[measured] = world[measured, :3, :3] @ np.linalg.pinv(own[measured])
