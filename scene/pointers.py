"""Finds every place where a data-block points at another, from Blender's own description of its data.

So no list of modifiers, constraints and settings has to keep up with Blender, or with other add-ons.
"""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, Literal, TypeAlias

import bpy
from bpy.types import ID, CollectionProperty, Property, bpy_struct

from ..core.graphs import reachable

Step: TypeAlias = tuple[Literal["attribute", "item"], str | int]
Holder: TypeAlias = Any  # a struct, a collection, or a group or list of custom properties

_LINKS, _PLAIN = {"POINTER", "COLLECTION"}, {"BOOLEAN", "INT", "FLOAT", "STRING"}
_ASIDE = {"rna_type", "original", "override_library", "matrix_local", "dimensions"}  # no part of it, or worked out


@dataclass
class Pointer:
    """One such place. It is the same in every copy of the block."""

    route: tuple[Step, ...]  # from the block to the place
    target: ID
    _spoiled: list[str] | None = None  # what Blender resets when it is set, such as a Hook's inverse

    def set(self, block: ID, target: ID) -> None:
        """Point it elsewhere, and change nothing else."""
        holder, (kind, name) = reduce(_follow, self.route[:-1], block), self.route[-1]
        if kind == "item":
            holder[name] = target
            return
        kept = {each: _value(holder, each) for each in (_plain(holder) if self._spoiled is None else self._spoiled)}
        setattr(holder, str(name), target)
        self._spoiled = []
        for each, value in kept.items():
            if _value(holder, each) != value:
                setattr(holder, each, value)
                self._spoiled.append(each)


def find(block: ID, targets: Container[ID]) -> list[Pointer]:
    """The pointers in the block, and in the node tree or other data embedded in it, that name one of the targets."""
    found: list[Pointer] = []
    pending: list[tuple[tuple[Step, ...], Holder]] = [((), block)]
    seen: set[tuple[type, int]] = {(type(block), block.as_pointer())}
    for route, holder in pending:  # which grows
        for step, value in _parts(holder):
            if isinstance(value, ID) and not value.is_embedded_data:
                if value in targets and (step[0] == "item" or not holder.is_property_readonly(step[1])):
                    found.append(Pointer((*route, step), value))
            elif not isinstance(value, bpy_struct):
                pending.append(((*route, step), value))
            elif _is_part_of(value, block) and (key := (type(value), value.as_pointer())) not in seen:
                seen.add(key)
                pending.append(((*route, step), value))
    return found


def _is_part_of(value: bpy_struct, block: ID) -> bool:
    return value.id_data is None or value.id_data == block or value.id_data.is_embedded_data


def _follow(holder: Holder, step: Step) -> Holder:
    return getattr(holder, str(step[1])) if step[0] == "attribute" else holder[step[1]]


def _parts(holder: Holder) -> Iterator[tuple[Step, Holder]]:
    """What it holds that is, or could lead to, a data-block."""
    if not isinstance(holder, bpy_struct) and not hasattr(holder, "to_dict"):
        for index, value in enumerate(holder):
            # Blender's own lists of blocks, such as materials, are also reached by their slots.
            if _may_lead_on(value) and (isinstance(holder, list) or not isinstance(value, ID)):
                yield ("item", index), value
        return
    for prop in holder.bl_rna.properties if isinstance(holder, bpy_struct) else ():
        if prop.type in _LINKS and (name := prop.identifier) not in _ASIDE and not _is_bulk(prop):
            exists = not prop.is_runtime or holder.is_property_set(name)  # reading an add-on's group would create it
            if exists and (value := getattr(holder, name)) is not None:
                yield ("attribute", name), value
    try:
        custom = holder.items()
    except TypeError:  # it cannot have custom properties
        return
    yield from ((("item", name), value) for name, value in custom if _may_lead_on(value))


def _may_lead_on(value: object) -> bool:
    return isinstance(value, bpy_struct | list) or hasattr(value, "to_dict")


def _is_bulk(prop: Property) -> bool:
    """Whether it is a collection of mere numbers, as vertices and keys are. They are many, and some crash 4.2."""
    return isinstance(prop, CollectionProperty) and prop.fixed_type.identifier in _bulk_kinds()


@cache
def _bulk_kinds() -> frozenset[str]:
    kinds = [each.bl_rna for name in dir(bpy.types) if hasattr(each := getattr(bpy.types, name), "bl_rna")]
    holders: dict[str, list[str]] = {}  # for each kind, those that are its base or have a collection of it
    pointing = ["PropertyGroup"]
    for kind in kinds:
        holders.setdefault(kind.identifier, []).extend([kind.base.identifier] if kind.base else [])
        for prop in kind.properties:
            if prop.type == "COLLECTION":
                holders.setdefault(prop.fixed_type.identifier, []).append(kind.identifier)
            elif prop.type == "POINTER" and prop.identifier != "rna_type":
                pointing.append(kind.identifier)
    return frozenset(holders.keys() - reachable(pointing, lambda name: holders.get(name, ())))


def _plain(holder: bpy_struct) -> list[str]:
    """Its numbers, switches and names that can be set."""
    names = [prop.identifier for prop in holder.bl_rna.properties if prop.type in _PLAIN]
    return [name for name in names if name not in _ASIDE and not holder.is_property_readonly(name)]


def _value(holder: bpy_struct, name: str) -> object:
    value = getattr(holder, name)
    return value.copy() if hasattr(value, "copy") else value[:] if hasattr(value, "__len__") else value
