"""The constraints that have a say in an object's or a bone's matrix."""

from bpy.types import Constraint

from .naming import Item

# These act as one more parent: they multiply the world matrix from the left.
PARENT_LIKE = {"CHILD_OF", "ARMATURE", "FOLLOW_PATH"}


def constraints_of(item: Item) -> list[Constraint]:
    constraints = item.constraints  # iterating is slow even where there are none
    return [constraint for constraint in constraints if constraint.enabled] if constraints else []


def has_extra_parent(item: Item) -> bool:
    return any(constraint.type in PARENT_LIKE for constraint in constraints_of(item))


def aiming(item: Item) -> list[Constraint]:
    """Those that point it at something, and leave its position alone."""
    return [each for each in constraints_of(item) if each.type in {"TRACK_TO", "DAMPED_TRACK", "LOCKED_TRACK"}]
