"""Tells whether objects play in a temporary scene just as they do in the user's.

Each list here names what is known to need nothing from the scene but the frame, and to keep nothing from one frame to
the next. Whatever is not listed, such as a constraint that a later Blender adds, counts as needing the user's scene.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from bpy.types import ID, Constraint, Driver, DriverTarget, Object

from . import actions, objects
from .constraints import targets_of
from .naming import is_transform, split_path
from .references import References

# fmt: off
_BLOCK_TYPES = {
    "ACTION", "ARMATURE", "CAMERA", "COLLECTION", "CURVE", "CURVES", "FONT", "GREASEPENCIL", "GREASEPENCIL_V3", "IMAGE",
    "KEY", "LATTICE", "LIBRARY", "LIGHT", "LIGHT_PROBE", "MATERIAL", "MESH", "META", "NODETREE", "OBJECT", "PARTICLE",
    "POINTCLOUD", "SOUND", "SPEAKER", "TEXT", "TEXTURE", "VOLUME",
}
_TRANSFORM_CONSTRAINTS = {
    "ACTION", "ARMATURE", "CHILD_OF", "COPY_LOCATION", "COPY_ROTATION", "COPY_SCALE", "COPY_TRANSFORMS", "DAMPED_TRACK",
    "FLOOR", "IK", "LIMIT_DISTANCE", "LIMIT_LOCATION", "LIMIT_ROTATION", "LIMIT_SCALE", "LOCKED_TRACK",
    "MAINTAIN_VOLUME", "PIVOT", "STRETCH_TO", "TRACK_TO", "TRANSFORM",
}
_GEOMETRY_CONSTRAINTS = {"CLAMP_TO", "FOLLOW_PATH", "SHRINKWRAP", "SPLINE_IK"}
_MODIFIERS = {
    "ARMATURE", "ARRAY", "BEVEL", "BOOLEAN", "BUILD", "CAST", "CORRECTIVE_SMOOTH", "CURVE", "DATA_TRANSFER", "DECIMATE",
    "DISPLACE", "EDGE_SPLIT", "HOOK", "LAPLACIANSMOOTH", "LATTICE", "MASK", "MESH_DEFORM", "MIRROR", "MULTIRES",
    "NORMAL_EDIT", "REMESH", "SCREW", "SHRINKWRAP", "SIMPLE_DEFORM", "SKIN", "SMOOTH", "SOLIDIFY", "SUBSURF",
    "SURFACE_DEFORM", "TRIANGULATE", "UV_PROJECT", "UV_WARP", "VERTEX_WEIGHT_EDIT", "VERTEX_WEIGHT_MIX",
    "VERTEX_WEIGHT_PROXIMITY", "WARP", "WAVE", "WEIGHTED_NORMAL", "WELD", "WIREFRAME",
}
# fmt: on
_CONSTRAINTS = _TRANSFORM_CONSTRAINTS | _GEOMETRY_CONSTRAINTS
_TRANSFORM_VARIABLES = {"TRANSFORMS", "ROTATION_DIFF", "LOC_DIFF"}


def are_self_contained(owners: Iterable[Object], references: References) -> bool:
    """Return whether the transforms of these objects and their bones follow from the frame number alone."""
    blocks = references.needed_by(owners)
    if not all(_is_listed(block) for block in blocks):
        return False

    # A modifier matters only where something takes its position from the geometry.
    if all(_has_only_listed_modifiers(block) for block in blocks):
        return True
    geometry_sources = {source for block in blocks for source in _geometry_read_by(block)}
    return all(_has_only_listed_modifiers(block) for block in references.needed_by(geometry_sources))


def _is_listed(block: ID) -> bool:
    """Return whether the block's type, drivers and constraints are all known to play the same in any scene."""
    if block.id_type not in _BLOCK_TYPES:
        return False
    if not all(_is_listed_driver(driver) for driver in _drivers_of(block)):
        return False
    if not isinstance(block, Object):
        return True
    has_standard_ik = block.pose is None or block.pose.ik_solver == "LEGACY"  # iTaSC starts from its last solution
    has_listed_constraints = all(constraint.type in _CONSTRAINTS for constraint in _all_constraints(block))
    return block.rigid_body is None and has_standard_ik and has_listed_constraints


def _is_listed_driver(driver: Driver) -> bool:
    """Return whether the driver runs no Python, and reads only transforms and stored properties."""
    if driver.type == "SCRIPTED" and not driver.is_simple_expression:
        return False
    for variable in driver.variables:
        reads_stored_property = variable.type == "SINGLE_PROP" and _is_stored(variable.targets[0])
        if not reads_stored_property and variable.type not in _TRANSFORM_VARIABLES:
            return False
    return True


def _is_stored(target: DriverTarget) -> bool:
    """Return whether the property is a custom one or Blender's own. An add-on's may have a getter."""
    if target.id is None or _is_custom_property(target.data_path):
        return True
    holder_path, _, last_step = target.data_path.rpartition(".")
    name = last_step.partition("[")[0]
    try:
        holder: Any = target.id.path_resolve(holder_path) if holder_path else target.id
        return not holder.bl_rna.properties[name].is_runtime
    except (ValueError, KeyError, AttributeError):  # the path is broken, so the driver reads nothing
        return True


def _is_custom_property(path: str) -> bool:
    return path.endswith('"]')


def _has_only_listed_modifiers(block: ID) -> bool:
    return not isinstance(block, Object) or all(modifier.type in _MODIFIERS for modifier in block.modifiers)


def _geometry_read_by(block: ID) -> Iterator[ID]:
    """Yield the blocks whose evaluated geometry this one may read through a driver, its parent or a constraint."""
    for driver in _drivers_of(block):
        for variable in driver.variables:
            target = variable.targets[0]
            if variable.type == "SINGLE_PROP" and target.id is not None and _may_measure_geometry(target.data_path):
                yield target.id
    if not isinstance(block, Object):
        return

    if block.parent is not None and block.parent_type != "BONE" and not objects.has_simple_parent(block):
        yield block.parent
    for constraint in _all_constraints(block):
        for target_object, subtarget in targets_of(constraint):
            reads_vertex_group = bool(subtarget) and target_object.type != "ARMATURE"
            if reads_vertex_group or constraint.type in _GEOMETRY_CONSTRAINTS:
                yield target_object


def _may_measure_geometry(path: str) -> bool:
    """Return whether a driver's data path may lead to something that modifiers change, such as `dimensions`."""
    _, path_in_item = split_path(path)
    name = path_in_item.partition("[")[0].partition(".")[0]
    return not _is_custom_property(path) and not is_transform(name)


def _drivers_of(block: ID) -> list[Driver]:
    animation_data = actions.data_of(block)
    return [] if animation_data is None else [curve.driver for curve in animation_data.drivers]


def _all_constraints(obj: Object) -> Iterator[Constraint]:
    """Yield those of the object and of its bones, even the disabled ones, which a key may switch on."""
    yield from obj.constraints
    for bone in obj.pose.bones if obj.pose else ():
        constraints = bone.constraints
        if constraints:  # iterating is slow even where there are none
            yield from constraints
