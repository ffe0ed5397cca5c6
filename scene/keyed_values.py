"""The present values of whatever a data-block's keys set. A change of frame drops those that are not keyed yet."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

import bpy
from bpy.types import ID, FCurve, bpy_prop_collection

from ..core.graphs import reachable
from . import actions

Channel: TypeAlias = tuple[str, int]  # a data path and an array index, as on an F-curve
Values: TypeAlias = dict[Channel, object]

_PATH = re.compile(
    r"""(?P<holder>.*?)
        (?: \.?(?P<attribute>\w+) | \["(?P<custom>(?:[^"\\]|\\.)*)"\] )
        (?: \[\d+\] )*  # Blender goes by the F-curve's own index""",
    re.DOTALL | re.VERBOSE,
)
_SINGLE_VALUES = (int, float, str, set)  # a number, a switch, or one or several items of an enum
_ROTATIONS = ("rotation_euler", "rotation_quaternion", "rotation_axis_angle")
_MISSING = (ValueError, IndexError, KeyError, TypeError, AttributeError)  # what looking up a stray path can raise
_WRITE_PASSES = 2  # one value can limit another, as the end of a range limits its start


def animated_blocks() -> Iterator[ID]:
    """Yield every data-block in the file that has keys or drivers."""
    for prop in bpy.data.bl_rna.properties:
        if prop.type != "COLLECTION" or prop.identifier == "all_ids":
            continue
        blocks: bpy_prop_collection[Any] = getattr(bpy.data, prop.identifier)
        for block in blocks:
            embedded_tree = getattr(block, "node_tree", None)  # a material's or a light's own, which no list holds
            yield from (each for each in (block, embedded_tree) if actions.data_of(each) is not None)


def read(block: ID) -> Values:
    """Return the value of each channel that playing would set. `block` may be an evaluated copy."""
    values: Values = {}
    for curve in _curves_that_set_values(block.original):
        path = curve.data_path
        index = curve.array_index
        try:
            values[path, index] = _Property.at(block, path).get(index)
        except _MISSING:  # a curve for something that this block does not have
            continue
    return values


def write(block: ID, values: Values) -> None:
    """Set the values that differ from the present ones, and touch no other."""
    for _ in range(_WRITE_PASSES):
        present = read(block) if values else {}
        changed = {channel: value for channel, value in values.items() if _differs(present.get(channel, value), value)}
        if not changed:
            return
        for (path, index), value in changed.items():
            _Property.at(block, path).set(index, value)
        block.update_tag()  # a custom property does not say that it has changed


@dataclass(frozen=True)
class _RotationMode:
    """A rotation mode, with the rotations that Blender converts whenever the mode changes."""

    mode: str
    rotations: dict[str, tuple[float, ...]] = field(compare=False)

    @staticmethod
    def of(holder: Any) -> "_RotationMode":
        rotations = {name: getattr(holder, name)[:] for name in _ROTATIONS if hasattr(holder, name)}
        return _RotationMode(holder.rotation_mode, rotations)

    def set_on(self, holder: Any) -> None:
        holder.rotation_mode = self.mode
        for name, rotation in self.rotations.items():
            setattr(holder, name, rotation)


@dataclass(frozen=True)
class _Property:
    """One property that an F-curve's path leads to."""

    holder: Any
    name: str
    is_custom: bool

    @staticmethod
    def at(block: ID, path: str) -> "_Property":
        """Look up a data path in the block. A path that leads nowhere raises one of `_MISSING`."""
        holder_path, name, is_custom = _parse(path)
        holder = block.path_resolve(holder_path) if holder_path else block
        return _Property(holder, name, is_custom)

    def get(self, index: int) -> object:
        """Return the value, or of an array the element that an F-curve with this index sets."""
        if self.name == "rotation_mode" and not self.is_custom:
            return _RotationMode.of(self.holder)
        whole = self._whole()
        if isinstance(whole, _SINGLE_VALUES):
            return whole
        array, position = _locate(whole, index)
        return array[position]

    def set(self, index: int, value: object) -> None:
        """Set what `get` returns, and keep the property's type and settings."""
        whole = self._whole()
        if not isinstance(whole, _SINGLE_VALUES):
            array, position = _locate(whole, index)
            array[position] = value
        elif self.is_custom:
            self.holder[self.name] = value
        elif isinstance(value, _RotationMode):
            value.set_on(self.holder)
        elif value != "":  # which is how an enum reads whose number is none of its items
            setattr(self.holder, self.name, value)

    def _whole(self) -> Any:
        """Return the value as it is stored. `path_resolve` would give a custom menu's item in place of its number."""
        return self.holder[self.name] if self.is_custom else getattr(self.holder, self.name)


@lru_cache(maxsize=4096)
def _parse(path: str) -> tuple[str, str, bool]:
    """Return the path of the property's holder, the property's name, and whether it is a custom one."""
    match = _PATH.fullmatch(path)
    if match is None:
        raise ValueError(path)
    if match["attribute"]:
        return match["holder"], match["attribute"], False
    return match["holder"], bpy.utils.unescape_identifier(match["custom"]), True


def _locate(array: Any, index: int) -> tuple[Any, int]:
    """Return the innermost array that holds an F-curve's element, and its place there.

    An F-curve counts straight through an array of several dimensions, and through a matrix column by column.
    """
    array = getattr(array, "col", array)
    while not isinstance(array[0], _SINGLE_VALUES):
        outer, index = divmod(index, _count_numbers(array[0]))
        array = array[outer]
    return array, index


def _count_numbers(array: Any) -> int:
    """Return how many numbers an array of any depth holds."""
    return 1 if isinstance(array, _SINGLE_VALUES) else len(array) * _count_numbers(array[0])


def _differs(first: object, second: object) -> bool:
    """Return whether two values differ. Unlike `!=`, this takes two NaNs to be the same."""
    both_are_nan = first != first and second != second
    return first != second and not both_are_nan


def _curves_that_set_values(block: ID) -> list[FCurve]:
    """Return the curves of the block's action and NLA strips. Even a muted strip sets its channels, to the defaults."""
    data = actions.data_of(block)
    if data is None:
        return []
    tracks = [track for track in data.nla_tracks if track.is_solo or not track.mute] if data.use_nla else []
    strips = reachable((strip for track in tracks for strip in track.strips), lambda strip: strip.strips)
    users: list[actions.User] = [data, *strips]
    return [curve for user in users for curve in actions.curves(user)]
