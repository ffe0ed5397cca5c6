"""The present values of whatever a data-block's keys set. A change of frame drops those that are not keyed yet."""

import re
from collections.abc import Iterator
from typing import Any, TypeAlias

import bpy
from bpy.types import ID, bpy_prop_collection

from . import actions

Values: TypeAlias = dict[tuple[str, int], object]  # by data path and index

_LAST_STEP = re.compile(r'(.*?)(?:\.?(\w+)|\["((?:[^"\\]|\\.)*)"\])', re.DOTALL)
_SINGLE = (int, float, str, set)  # a number, a switch, or one or several items of an enum


def animated_blocks() -> Iterator[ID]:
    """Every data-block in the file that has keys or drivers."""
    for prop in bpy.data.bl_rna.properties:
        blocks = getattr(bpy.data, prop.identifier) if prop.identifier != "all_ids" else None
        for block in blocks if isinstance(blocks, bpy_prop_collection) else ():
            tree = getattr(block, "node_tree", None)  # a material's or a light's own, which no list holds
            yield from (each for each in (block, tree) if getattr(each, "animation_data", None))


def read(block: ID) -> Values:
    """`block` may be an evaluated copy."""
    found: Values = {}
    for curve in actions.playing_curves(block.original):
        try:
            value: Any = block.path_resolve(curve.data_path)
            found[curve.data_path, curve.array_index] = (
                value if isinstance(value, _SINGLE) else value[curve.array_index]
            )
        except (ValueError, IndexError, KeyError, TypeError):  # a curve for something that this block does not have
            continue
    return found


def write(block: ID, values: Values) -> None:
    """Set those that differ."""
    present = read(block)
    for (path, index), value in values.items():
        if present.get((path, index), value) == value:
            continue
        before, name, custom = _LAST_STEP.fullmatch(path).groups()
        holder: Any = block.path_resolve(before) if before else block
        if not isinstance(many := block.path_resolve(path), _SINGLE):
            many[index] = value  # type: ignore[index]
        elif name:
            setattr(holder, name, value)
        else:
            holder[bpy.utils.unescape_identifier(custom)] = value
        block.update_tag()  # a custom property does not say that it has changed
