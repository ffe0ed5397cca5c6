"""Pose bones, as a kind of target. See `transforms.Kind`."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from bpy.types import Armature, PoseBone, bpy_struct
from mathutils import Matrix

from ..core import channels
from ..core.pose import Pose
from ..core.rotations import IDENTITY, Array, length, nearest_rotation, transposed
from . import constraints, naming, objects
from .columns import Columns, to_array
from .naming import Item


def parent_of(bone: PoseBone) -> Item | None:
    return bone.parent or naming.owner_of(bone)


def follows_rigidly(bone: PoseBone) -> bool:
    return bone.parent is None or (bone.bone.use_inherit_rotation and bone.bone.inherit_scale == "FULL")


def fixed_cause(bone: PoseBone) -> str | None:
    armature = naming.owner_of(bone)
    data = cast("Armature", armature.data)
    if data.is_editmode:
        return "its armature is in Edit Mode. Switch to Pose Mode"
    if data.pose_position == "REST":
        return "its armature shows the Rest Position. Switch it to Pose Position"
    return objects.fixed_cause(armature)


def read(bones: Sequence[PoseBone], plain: bool = False) -> Pose:
    columns = Columns(bones)
    modes = [bone.rotation_mode for bone in bones]
    values = np.concatenate([columns.vectors("location"), columns.rotations(modes)], 1)
    rotation = channels.to_matrices(modes, values[:, 3:])
    scale = columns.vectors("scale")
    armature = Columns([naming.owner_of(bone) for bone in bones]).matrices("matrix_world")
    world = armature @ columns.matrices("matrix")

    frame, travel = np.array([_spaces(bone) for bone in bones]).swapaxes(0, 1)
    for row, bone in enumerate(bones):
        if bone.parent is not None and bone.bone.inherit_scale == "ALIGNED":
            # The parent's scale applies along the bone's own axes, as if it were the bone's.
            inherited = length(transposed(frame[row]))
            frame[row] /= np.maximum(inherited, 1e-30)
            scale[row] *= inherited
    frame, travel = armature[:, :3, :3] @ frame, armature[:, :3, :3] @ travel
    for row, bone in enumerate(bones):
        if needs_measuring(bone):
            extra = world[row, :3, :3] @ np.linalg.pinv(frame[row] @ rotation[row] * scale[row])
            frame[row], travel[row] = extra @ frame[row], extra @ travel[row]
    return Pose(world, frame, travel, rotation, scale, values, modes)


def needs_measuring(bone: PoseBone) -> bool:
    return constraints.has_extra_parent(bone)


def own_rotation(bone: PoseBone, pose: Pose, axes: Array) -> Array:
    """The rotation away from the rest pose, about the axis that it has in the world."""
    frame = pose.frame[0]
    return nearest_rotation(frame @ pose.rotation[0] @ np.linalg.pinv(frame))


def shear_holder(bone: PoseBone) -> tuple[bpy_struct, str] | None:
    return None


def _spaces(bone: PoseBone) -> tuple[Array, Array]:
    """The bone's frame and travel in its armature."""
    rest = bone.bone
    parent = bone.parent
    above = {"parent_matrix": parent.matrix, "parent_matrix_local": parent.bone.matrix_local} if parent else {}
    frame = rest.convert_local_to_pose(Matrix(), rest.matrix_local, **above)  # type: ignore[arg-type]
    # Whatever else it inherits, a bone's location is measured in its parent's full space.
    travel = to_array(parent.matrix.to_3x3()) if parent else IDENTITY
    if rest.use_local_location:
        offset = parent.bone.matrix_local.inverted() @ rest.matrix_local if parent else rest.matrix_local
        travel = travel @ to_array(offset.to_3x3())
    return to_array(frame.to_3x3()), travel
