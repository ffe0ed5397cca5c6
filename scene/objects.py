"""Objects, as a kind of target. `transforms.Kind` describes the functions that bones have too."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import cast

import numpy as np
from bpy.types import Curve, Object, bpy_struct

from ..core import channels, graphs
from ..core.arrays import ChannelValues, Mask, Matrices, Matrices3, RotationValues, Vectors
from ..core.pose import Pose
from ..core.rotations import IDENTITY, nearest_rotation
from ..core.turn import compose
from . import constraints
from .columns import Columns, write
from .naming import Item


@dataclass(frozen=True)
class OwnChannels:
    """What the channels and the delta transforms of some objects hold, with a row for each."""

    modes: list[str]
    location: Vectors
    rotation: RotationValues
    scale: Vectors  # times the delta scale
    delta_location: Vectors
    delta_rotation: RotationValues

    @staticmethod
    def of(objects: Sequence[Object], columns: Columns) -> "OwnChannels":
        modes: list[str] = [obj.rotation_mode for obj in objects]
        return OwnChannels(
            modes=modes,
            location=columns.vectors("location"),
            rotation=columns.rotations(modes),
            scale=columns.vectors("scale") * columns.vectors("delta_scale"),
            delta_location=columns.vectors("delta_location"),
            delta_rotation=columns.rotations(modes, "delta_"),
        )

    @staticmethod
    def join(parts: Sequence["OwnChannels"]) -> "OwnChannels":
        names = [field.name for field in fields(OwnChannels) if field.name != "modes"]
        arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        return OwnChannels(modes=[mode for part in parts for mode in part.modes], **arrays)


@dataclass(frozen=True)
class ObjectStates:
    """What some evaluated objects are like at one moment, as plain numbers that outlast a change of frame."""

    own: OwnChannels
    world: Matrices
    parent_spaces: Matrices3  # the identity, unless the object has a simple parent
    is_measured: Mask  # see `needs_measuring`


def parent_of(obj: Object) -> Item | None:
    """Return the object's parent, or the parent's bone that it is parented to."""
    parent = obj.parent
    if parent is not None and obj.parent_type == "BONE" and parent.pose:
        return parent.pose.bones.get(obj.parent_bone, parent)
    return parent


def follows_rigidly(obj: Object) -> bool:
    """Return whether the object turns with its parent as one body, as it does not on a path or a vertex."""
    if obj.rigid_body is not None:
        return False
    return obj.parent is None or obj.parent_type == "BONE" or has_simple_parent(obj)


def fixed_cause(obj: Object) -> str | None:
    """Return why the object's channels cannot be changed, or None if they can."""
    if obj.library is not None:
        return "it is linked from a library. Make a library override, or make it local"
    if obj.override_library is not None and obj.override_library.is_system_override:
        return "its library override is not editable. Make the override editable"
    return None


def needs_measuring(obj: Object) -> bool:
    """Return whether the object inherits from a bone, vertices, a path or a constraint, each by rules of its own."""
    has_special_parent = obj.parent is not None and not has_simple_parent(obj)
    return has_special_parent or constraints.has_extra_parent(obj)


def own_rotation(obj: Object, pose: Pose, axes: Matrices3) -> Matrices3:
    """Return the rotation of the channels, or under a parent the rotation nearest to the object's axes in the world."""
    if obj.parent is None:
        if not obj.constraints:
            return pose.orientation[0]
        return np.linalg.pinv(pose.location_space[0]) @ pose.orientation[0]  # which leaves out a Child Of
    is_mirrored = np.linalg.det(axes) < 0
    return nearest_rotation(_without_mirror(obj, axes) if is_mirrored else axes)


def shear_holder(obj: Object) -> tuple[bpy_struct, str] | None:
    """Return the parent inverse, or with no parent that of the first Child Of constraint."""
    if obj.parent is not None:
        return obj, "matrix_parent_inverse"
    for constraint in constraints.constraints_of(obj):
        if constraint.type == "CHILD_OF":
            return constraint, "inverse_matrix"
    return None


def has_simple_parent(obj: Object) -> bool:
    """Return whether the parent's world matrix is all that the object inherits. It must have a parent."""
    if obj.parent_type != "OBJECT":
        return obj.parent_type in {"ARMATURE", "LATTICE"}
    is_on_a_path = obj.parent.type == "CURVE" and cast("Curve", obj.parent.data).use_path
    return not is_on_a_path


def are_plain(targets: Iterable[Item]) -> bool:
    """Return whether these are all objects whose world matrices follow from their own and their parents' channels.

    Those need no scene update, which in a large scene would make a script's loop of calls quadratic.
    """
    checked = set()
    for item in targets:
        if not isinstance(item, Object):
            return False
        obj: Object | None = item
        while obj is not None and obj not in checked:
            if obj.constraints or obj.animation_data or obj.rigid_body:
                return False
            parent = obj.parent
            if parent is not None and not has_simple_parent(obj):
                return False
            checked.add(obj)
            obj = parent
    return True


def read(objects: Sequence[Object], plain: bool = False) -> Pose:
    """Read the objects from the evaluated scene, or `plain` ones from their channels, which are never stale."""
    if not plain:
        return to_pose([states_of(objects)])
    if not any(obj.parent for obj in objects):
        return _without_parents(OwnChannels.of(objects, Columns(objects)))
    with_ancestors = graphs.reachable(objects, lambda obj: [obj.parent] if obj.parent else [])
    pose = _read_plain_family(with_ancestors)
    return pose if len(with_ancestors) == len(objects) else pose.take(range(len(objects)))


def states_of(objects: Sequence[Object]) -> ObjectStates:
    """Copy from Blender all that `to_pose` needs to know of the evaluated objects."""
    is_measured = np.zeros(len(objects), bool)
    simply_parented: list[int] = []
    for row, obj in enumerate(objects):
        if obj.parent is None and not obj.constraints:
            continue
        if needs_measuring(obj):
            is_measured[row] = True
        elif obj.parent is not None:
            simply_parented.append(row)

    parent_spaces = IDENTITY[np.newaxis].repeat(len(objects), axis=0)
    if simply_parented:
        parent_spaces[simply_parented] = _parent_spaces([objects[row] for row in simply_parented])
    columns = Columns(objects)
    return ObjectStates(OwnChannels.of(objects, columns), columns.matrices("matrix_world"), parent_spaces, is_measured)


def to_pose(moments: Sequence[ObjectStates]) -> Pose:
    """Work out the spaces that the channels are in, with the rows of each moment after those of the one before."""
    pose = _without_parents(OwnChannels.join([states.own for states in moments]))
    own_linear = pose.world[:, :3, :3]
    pose.world = np.concatenate([states.world for states in moments])
    pose.location_space = np.concatenate([states.parent_spaces for states in moments])

    measured = np.concatenate([states.is_measured for states in moments])
    if measured.any():
        # Bones, vertices, paths and Child Of each have rules of their own. The result shows what they add up to.
        pose.location_space[measured] = pose.world[measured, :3, :3] @ np.linalg.pinv(own_linear[measured])
    pose.rotation_space = pose.location_space @ pose.rotation_space
    return pose


def show_world(
    objects: Sequence[Object], modes: Sequence[str], worlds: Matrices, values: ChannelValues, old: ChannelValues
) -> None:
    """Write the channels of plain objects, and leave `matrix_world` current without a scene update."""
    if Columns(objects).set_world_alone(worlds):
        write(objects, modes, values, old)
        return
    for obj, world in zip(objects, worlds):
        scale = obj.scale[:]
        obj.matrix_world = world.T.tolist()  # Blender guesses channels from this; the true ones follow
        obj.scale = scale
    write(objects, modes, values)


def _without_parents(own: OwnChannels) -> Pose:
    """Return the pose that the channels and the delta transforms alone give."""
    values = np.concatenate([own.location, own.rotation], axis=1)
    rotation = channels.to_matrices(own.modes, own.rotation)
    travel = IDENTITY[np.newaxis].repeat(len(values), axis=0)

    if own.delta_rotation.any() or "QUATERNION" in own.modes:  # all zeros are no rotation, except in a quaternion
        frame = channels.to_matrices(own.modes, own.delta_rotation)
        orientation = frame @ rotation
    else:
        frame = travel.copy()
        orientation = rotation
    world = compose(orientation * own.scale[:, np.newaxis], own.location + own.delta_location)
    return Pose(world, frame, travel, rotation, own.scale, values, own.modes)


def _read_plain_family(objects: Sequence[Object]) -> Pose:
    """Read plain objects whose parents are all among them."""
    columns = Columns(objects)
    pose = _without_parents(OwnChannels.of(objects, columns))
    parent_inverses = columns.matrices("matrix_parent_inverse")
    for child, parent in _parents_first(objects):
        parent_space = pose.world[parent] @ parent_inverses[child]
        pose.location_space[child] = parent_space[:3, :3]
        pose.world[child] = parent_space @ pose.world[child]
    pose.rotation_space = pose.location_space @ pose.rotation_space
    return pose


def _parents_first(objects: Sequence[Object]) -> list[tuple[int, int]]:
    """Return the row of each child with that of its parent, after the same pair for that parent."""
    row_of = {obj: row for row, obj in enumerate(objects)}
    children: dict[int | None, list[int]] = {}
    for row, obj in enumerate(objects):
        children.setdefault(row_of.get(obj.parent), []).append(row)
    from_the_roots = graphs.reachable(children.get(None, []), lambda row: children.get(row, ()))
    return [(child, parent) for parent in from_the_roots for child in children.get(parent, ())]


def _parent_spaces(children: Sequence[Object]) -> Matrices3:
    """Return the 3×3 part of what each child inherits: its parent's world matrix, times its parent inverse."""
    parent_worlds = Columns([cast("Object", child.parent) for child in children]).matrices("matrix_world")
    parent_inverses = Columns(children).matrices("matrix_parent_inverse")
    return (parent_worlds @ parent_inverses)[:, :3, :3]


def _without_mirror(obj: Object, axes: Matrices3) -> Matrices3:
    """Flip the axes of an object under a mirrored parent, so that a rotation gives them.

    The axes to flip are those on which its ancestors have a negative scale. If the mirror is from elsewhere, such as a
    parent inverse, it is the axis that points most against its own direction in the world.
    """
    signs = np.ones(3)
    ancestor = obj.parent
    while ancestor is not None:
        is_negative = np.array(ancestor.scale) * ancestor.delta_scale < 0
        signs[is_negative] *= -1
        ancestor = ancestor.parent
    if signs.prod() > 0:
        signs = np.ones(3)
        signs[axes.diagonal().argmin()] = -1
    return axes * signs
