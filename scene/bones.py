"""Pose bones, as a kind of target. `transforms.Kind` describes the functions that objects have too."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from bpy.types import Armature, PoseBone, bpy_struct
from mathutils import Matrix

from ..core import channels
from ..core.arrays import ROTATION, Matrices, Matrices3
from ..core.pose import Pose
from ..core.rotations import length, nearest_rotation, transposed
from . import constraints, naming, objects
from .columns import Rows, to_rows
from .naming import Item

_IDENTITY = Matrix().freeze()
_IDENTITY_ROWS = to_rows(_IDENTITY)
_SMALLEST_DIVISOR = 1e-30  # stands in for a zero scale, whose axes then stay zero


@dataclass(frozen=True)
class BoneState:
    """What one evaluated bone is like at one moment, as plain numbers that outlast a change of frame."""

    rotation_mode: str
    channel_values: tuple[float, ...]  # the location, then four rotation channels
    scale: tuple[float, ...]
    armature_world: Rows
    matrix: Rows  # in the armature, as are the next two
    unposed_matrix: Rows  # what `matrix` would be with the bone's channels cleared
    parent_matrix: Rows
    location_axes: Rows  # the axes that the location is measured along, in the parent
    inherits_aligned_scale: bool
    has_extra_parent: bool


def parent_of(bone: PoseBone) -> Item | None:
    """Return the parent bone, or for a root bone its armature."""
    return bone.parent or naming.owner_of(bone)


def follows_rigidly(bone: PoseBone) -> bool:
    """Return whether the bone inherits all of its parent's rotation and scale."""
    inherits_everything = bone.bone.use_inherit_rotation and bone.bone.inherit_scale == "FULL"
    return bone.parent is None or inherits_everything


def fixed_cause(bone: PoseBone) -> str | None:
    """Return why the bone cannot be posed, or None if it can."""
    armature = naming.owner_of(bone)
    data = cast("Armature", armature.data)
    if data.is_editmode:
        return "its armature is in Edit Mode. Switch to Pose Mode"
    if data.pose_position == "REST":
        return "its armature shows the Rest Position. Switch it to Pose Position"
    return objects.fixed_cause(armature)


def needs_measuring(bone: PoseBone) -> bool:
    """Return whether a constraint acts as a second parent, whose space only the evaluated matrix shows."""
    return constraints.has_extra_parent(bone)


def own_rotation(bone: PoseBone, pose: Pose, axes: Matrices3) -> Matrices3:
    """Return the rotation away from the rest pose, about the axis that it has in the world."""
    frame = pose.rotation_space[0]
    return nearest_rotation(frame @ pose.rotation[0] @ np.linalg.pinv(frame))


def shear_holder(bone: PoseBone) -> tuple[bpy_struct, str] | None:
    """Return None, since a bone has no parent inverse."""
    return None


def read(bones: Sequence[PoseBone], plain: bool = False) -> Pose:
    """Read evaluated bones. `plain` has no effect, since only objects can be plain."""
    return to_pose([state_of(bone) for bone in bones])


def state_of(bone: PoseBone) -> BoneState:
    """Copy from Blender all that `to_pose` needs to know of the bone."""
    mode = bone.rotation_mode
    rotation_name, rotation_size = channels.property_of(mode)
    padding = (0.0,) * (4 - rotation_size)
    parent = bone.parent
    return BoneState(
        rotation_mode=mode,
        channel_values=(*bone.location[:], *getattr(bone, rotation_name)[:], *padding),
        scale=bone.scale[:],
        armature_world=to_rows(naming.owner_of(bone).matrix_world),
        matrix=to_rows(bone.matrix),
        unposed_matrix=to_rows(_unposed_matrix(bone)),
        parent_matrix=_IDENTITY_ROWS if parent is None else to_rows(parent.matrix),
        location_axes=to_rows(_location_axes(bone)),
        inherits_aligned_scale=parent is not None and bone.bone.inherit_scale == "ALIGNED",
        has_extra_parent=needs_measuring(bone),
    )


def to_pose(states: Sequence[BoneState]) -> Pose:
    """Work out the channels' spaces, with a row for each state."""
    modes = [state.rotation_mode for state in states]
    values = np.array([state.channel_values for state in states])
    rotation = channels.to_matrices(modes, values[:, ROTATION])
    scale = np.array([state.scale for state in states])
    armature_world = np.array([state.armature_world for state in states])
    world = armature_world @ np.array([state.matrix for state in states])

    frame = _linear_parts([state.unposed_matrix for state in states])
    aligned = [row for row, state in enumerate(states) if state.inherits_aligned_scale]
    if aligned:
        # The parent's scale applies along the bone's own axes, as if it were the bone's.
        inherited_scale = length(transposed(frame[aligned]))
        frame[aligned] /= np.maximum(inherited_scale, _SMALLEST_DIVISOR)[:, np.newaxis]
        scale[aligned] *= inherited_scale
    frame = armature_world[:, :3, :3] @ frame

    # Whatever else it inherits, a bone's location is measured in its parent's full space.
    parent_space = armature_world[:, :3, :3] @ _linear_parts([state.parent_matrix for state in states])
    travel = parent_space @ _linear_parts([state.location_axes for state in states])

    measured = [row for row, state in enumerate(states) if state.has_extra_parent]
    if measured:
        unconstrained = frame[measured] @ rotation[measured] * scale[measured, np.newaxis]
        extra_parent = world[measured, :3, :3] @ np.linalg.pinv(unconstrained)
        frame[measured] = extra_parent @ frame[measured]
        travel[measured] = extra_parent @ travel[measured]
    return Pose(world, frame, travel, rotation, scale, values, modes)


def _linear_parts(matrices: list[Rows]) -> Matrices3:
    """Return the 3×3 parts of 4×4 matrices."""
    stack: Matrices = np.array(matrices)
    return stack[:, :3, :3]


def _unposed_matrix(bone: PoseBone) -> Matrix:
    """Return the bone's matrix in its armature as it would be with its channels cleared, under its posed parent."""
    rest = bone.bone
    parent = bone.parent
    inherited: dict[str, Any] = {}
    if parent is not None:
        inherited = {"parent_matrix": parent.matrix, "parent_matrix_local": parent.bone.matrix_local}
    return rest.convert_local_to_pose(_IDENTITY, rest.matrix_local, **inherited)


def _location_axes(bone: PoseBone) -> Matrix:
    """Return the matrix whose axes the bone's location is measured along, in the space of its parent."""
    rest = bone.bone
    if not rest.use_local_location:
        return _IDENTITY
    if rest.parent is None:
        return rest.matrix_local
    return rest.parent.matrix_local.inverted() @ rest.matrix_local
