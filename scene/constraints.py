"""The constraints that have a say in an object's or a bone's matrix."""

from collections.abc import Iterator

from bpy.types import Constraint, Object

from .naming import Item

# These act as one more parent: they multiply the world matrix from the left.
PARENT_LIKE = {"CHILD_OF", "ARMATURE", "FOLLOW_PATH"}

_AIMING = {"TRACK_TO", "DAMPED_TRACK", "LOCKED_TRACK"}
# Each property that can name an object, with the one that names a bone or a vertex group of it.
_TARGET_PROPERTIES = {"target": "subtarget", "pole_target": "pole_subtarget", "space_object": "space_subtarget"}


def constraints_of(item: Item) -> list[Constraint]:
    """Return the item's enabled constraints."""
    constraints = item.constraints
    if not constraints:  # iterating is slow even where there are none
        return []
    return [constraint for constraint in constraints if constraint.enabled]


def has_extra_parent(item: Item) -> bool:
    """Return whether a Child Of or an Armature constraint carries the item."""
    return any(constraint.type in PARENT_LIKE for constraint in constraints_of(item))


def aiming(item: Item) -> list[Constraint]:
    """Return the constraints that point the item at something, and leave its position alone."""
    return [constraint for constraint in constraints_of(item) if constraint.type in _AIMING]


def targets_of(constraint: Constraint) -> Iterator[tuple[Object, str]]:
    """Yield each object that the constraint reads, with the name of its bone or vertex group, or an empty one."""
    listed_targets = getattr(constraint, "targets", ())  # which an Armature constraint has
    for holder in (constraint, *listed_targets):
        for object_property, subtarget_property in _TARGET_PROPERTIES.items():
            target = getattr(holder, object_property, None)
            if isinstance(target, Object):
                yield target, getattr(holder, subtarget_property, "")
