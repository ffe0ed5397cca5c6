"""Finds every place where a data-block points at another, from Blender's own description of its data.

So no list of modifiers, constraints and settings has to keep up with Blender, or with other add-ons.
"""

from collections import defaultdict, deque
from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import bpy
from bpy.types import ID, CollectionProperty, Property, bpy_struct

from ..core.graphs import reachable

Holder: TypeAlias = Any  # a struct, a collection, or a group or list of custom properties

_LINK_TYPES = {"POINTER", "COLLECTION"}
_SETTING_TYPES = {"BOOLEAN", "INT", "FLOAT", "STRING"}
# These are no part of the block's own data, or are worked out from the rest of it.
_IGNORED = {"rna_type", "original", "override_library", "matrix_local", "dimensions"}


class Step(NamedTuple):
    """One step from a holder to something that it holds: `holder.key`, or `holder[key]`."""

    key: Any
    is_attribute: bool

    def take_from(self, holder: Holder) -> Holder:
        return getattr(holder, self.key) if self.is_attribute else holder[self.key]


Route: TypeAlias = tuple[Step, ...]


@dataclass
class Pointer:
    """One place that points at a data-block. It is the same in every copy of the block that has it."""

    route: Route  # from the block to the place
    target: ID
    _reset_settings: list[str] | None = None  # what Blender resets when it is set, such as a Hook's inverse

    def set(self, block: ID, target: ID) -> None:
        """Point this place in the block at `target`, and change nothing else."""
        holder: Holder = block
        for step in self.route[:-1]:
            holder = step.take_from(holder)
        last_step = self.route[-1]
        if not last_step.is_attribute:
            holder[last_step.key] = target
            return

        # The first time, every setting is watched. That shows which few need it in the other copies.
        watched = _settings_of(holder) if self._reset_settings is None else self._reset_settings
        before = {name: _copy_of_value(holder, name) for name in watched}
        setattr(holder, last_step.key, target)
        self._reset_settings = []
        for name, value in before.items():
            if _copy_of_value(holder, name) != value:
                setattr(holder, name, value)
                self._reset_settings.append(name)


def find(block: ID, targets: Container[ID]) -> list[Pointer]:
    """Return the pointers to any of the targets: in the block, and in a node tree or other data embedded in it."""
    found: list[Pointer] = []
    pending: deque[tuple[Route, Holder]] = deque([((), block)])
    visited = {_identity(block)}
    while pending:
        route, holder = pending.popleft()
        for step, value in _parts(holder):
            if isinstance(value, ID) and not value.is_embedded_data:
                if value in targets and _can_be_set(holder, step):
                    found.append(Pointer((*route, step), value))
                continue
            if isinstance(value, bpy_struct):
                if not _is_part_of(value, block) or _identity(value) in visited:
                    continue
                visited.add(_identity(value))
            pending.append(((*route, step), value))
    return found


def _identity(struct: bpy_struct) -> tuple[type, int]:
    """Return what tells one struct from all others. The address alone does not: a first member has its parent's."""
    return type(struct), struct.as_pointer()


def _can_be_set(holder: Holder, step: Step) -> bool:
    return not step.is_attribute or not holder.is_property_readonly(step.key)


def _is_part_of(struct: bpy_struct, block: ID) -> bool:
    """Return whether the struct belongs to the block, or to embedded data, rather than to another block."""
    owner = struct.id_data
    return owner is None or owner == block or owner.is_embedded_data


def _parts(holder: Holder) -> Iterator[tuple[Step, Holder]]:
    """Yield what the holder holds that is a data-block, or could lead to one."""
    if isinstance(holder, bpy_struct):
        yield from _linked_attributes(holder)
        yield from _custom_properties(holder)
    elif _is_group(holder):
        yield from _custom_properties(holder)
    else:
        yield from _elements(holder)


def _linked_attributes(struct: bpy_struct) -> Iterator[tuple[Step, Holder]]:
    """Yield the struct's pointers and collections that are worth following."""
    for prop in struct.bl_rna.properties:
        if prop.type not in _LINK_TYPES or prop.identifier in _IGNORED or _holds_only_numbers(prop):
            continue
        name = prop.identifier
        if prop.is_runtime and not struct.is_property_set(name):  # reading an add-on's group would create it
            continue
        value = getattr(struct, name)
        if value is not None:
            yield Step(name, is_attribute=True), value


def _custom_properties(holder: Holder) -> Iterator[tuple[Step, Holder]]:
    """Yield the custom properties that are, or could lead to, a data-block."""
    try:
        properties = holder.items()
    except TypeError:  # it cannot have custom properties
        return
    for name, value in properties:
        if _may_lead_to_a_block(value):
            yield Step(name, is_attribute=False), value


def _elements(sequence: Holder) -> Iterator[tuple[Step, Holder]]:
    """Yield the elements of a collection, or of a custom list, that are worth following."""
    is_custom_list = isinstance(sequence, list)
    for index, value in enumerate(sequence):
        # Blender's own lists of blocks, such as materials, are also reached by their slots.
        if _may_lead_to_a_block(value) and (is_custom_list or not isinstance(value, ID)):
            yield Step(index, is_attribute=False), value


def _is_group(value: object) -> bool:
    """Return whether the value is a group of custom properties."""
    return hasattr(value, "to_dict")


def _may_lead_to_a_block(value: object) -> bool:
    return isinstance(value, bpy_struct | list) or _is_group(value)


def _holds_only_numbers(prop: Property) -> bool:
    """Return whether it is a collection with no pointers, as of vertices or keys. Those are long, or crash 4.2."""
    return isinstance(prop, CollectionProperty) and prop.fixed_type.identifier in _types_without_pointers()


@cache
def _types_without_pointers() -> frozenset[str]:
    """Return the names of Blender's types that have no pointer: not of their own, in a collection, or in a subtype."""
    classes = [getattr(bpy.types, name) for name in dir(bpy.types)]
    types = [each.bl_rna for each in classes if hasattr(each, "bl_rna")]

    with_pointers = ["PropertyGroup"]  # an add-on may put anything in one
    containers: dict[str, list[str]] = defaultdict(list)  # of each type: its base, and those with a collection of it
    for rna in types:
        if rna.base:
            containers[rna.identifier].append(rna.base.identifier)
        for prop in rna.properties:
            if prop.type == "COLLECTION":
                containers[prop.fixed_type.identifier].append(rna.identifier)
            elif prop.type == "POINTER" and prop.identifier != "rna_type":
                with_pointers.append(rna.identifier)

    names = {rna.identifier for rna in types}.union(containers)
    return frozenset(names.difference(reachable(with_pointers, lambda name: containers.get(name, ()))))


def _settings_of(struct: bpy_struct) -> list[str]:
    """Return the names of the struct's numbers, switches and texts that can be set."""
    names = [prop.identifier for prop in struct.bl_rna.properties if prop.type in _SETTING_TYPES]
    return [name for name in names if name not in _IGNORED and not struct.is_property_readonly(name)]


def _copy_of_value(struct: bpy_struct, name: str) -> object:
    """Return a setting as a value that does not follow later changes, as Blender's vectors and arrays would."""
    value = getattr(struct, name)
    if hasattr(value, "copy"):
        return value.copy()
    if hasattr(value, "__len__"):
        return value[:]
    return value
