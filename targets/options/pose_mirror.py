"""X-Axis Mirror in Pose Mode: the bone with the opposite name gets the mirror image of a turned bone's channels."""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import PoseBone

from ...core import channels
from ...core.pose import Pose
from ...core.rotations import Array, nearest_rotation, times, unit
from ...core.turn import Turn, compose
from ...scene import columns, naming, transforms
from ...scene.columns import to_array
from ...scene.dependencies import Dependencies
from ...scene.naming import Item
from .. import obstacles
from ..posing import Posing

_FLIP = np.diag([-1.0, 1, 1, 1])


def twin_of(item: Item) -> PoseBone | None:
    pose = naming.owner_of(item).pose
    if not isinstance(item, PoseBone) or not pose.use_mirror_x:
        return None
    twin: PoseBone | None = pose.bones.get(bpy.utils.flip_name(item.name))
    return None if twin == item else twin


def mirrored_turn(turn: Turn, bone: Pose, twin: Pose) -> Turn:
    """What a turn of the one row does to its twin, if the two are posed alike."""
    flip = _FLIP[:3, :3]
    there = times(np.linalg.pinv(bone.travel), turn.pivot - bone.position) + bone.values[:, :3]
    pivot = twin.position + times(twin.travel, there @ flip - twin.values[:, :3])
    across = twin.frame @ flip @ np.linalg.pinv(bone.frame)
    return Turn(pivot, unit(times(across, turn.axis) * np.linalg.det(across)), turn.angle, turn.keep_orientation)


class PoseMirror:
    """An `Effect`."""

    def __init__(self, targets: Sequence[Item]) -> None:
        self.twins = {bone: twin for bone in targets if (twin := twin_of(bone))}
        self._targets = set(targets)
        self._bones = [*self.twins, *self.twins.values()]
        self._rows = {bone: row for row, bone in enumerate(self._bones)}
        self._written: list[PoseBone] = []
        if self.twins:
            self._start = transforms.read(self._bones)
            self._scales = [bone.scale.copy() for bone in self._bones]
            self._bases = [to_array(bone.matrix_basis) for bone in self._bones]
            self._holds = obstacles.read_holds(self._bones, self._start.modes, Dependencies())

    def cause(self, item: Item, before: Array, after: Array) -> str | None:
        if (twin := self.twins.get(item)) is None or self._holds is None or (basis := self._basis(item, after)) is None:
            return None
        row, (values, _) = self._rows[twin], self._mirrored(item, basis)
        old, held = self._start.values[row].copy(), self._holds.channels[row].copy()
        if self._holds.as_euler[row]:
            held[3:] = np.roll(held[3:], -1)
            for each in (old, values):
                each[3:] = channels.from_matrix("XYZ", channels.to_matrix(twin.rotation_mode, each[3:]), np.zeros(4))
        # What holds the bone itself is for `Posing` to report.
        held &= ~self._holds.channels[self._rows[item]] | self._holds.as_euler[row]
        if strained := np.flatnonzero(held & (abs(values - old) > 1e-4)).tolist():
            mode = "XYZ" if self._holds.as_euler[row] else twin.rotation_mode
            names = obstacles.listed(naming.channel_name(mode, channel) for channel in strained)
            return f'its mirror "{twin.name}" cannot change its {names}. Free that, or switch off X-Axis Mirror'
        return None

    def follow(self, posing: Posing) -> dict[Item, str]:
        for bone in {item for item, _ in posing.changes()} & self.twins.keys():
            twin = self.twins[bone]
            values, scale = self._mirrored(bone, to_array(bone.matrix_basis))
            row = self._rows[twin]
            if self._holds is not None:
                held = self._holds.channels[row] & ~(self._holds.as_euler[row] & (np.arange(7) > 2))
                values[held] = self._start.values[row, held]
            self._written.append(twin)
            columns.write([twin], [twin.rotation_mode], values[None])
            twin.scale = np.where(np.array(twin.lock_scale), twin.scale[:], scale).tolist()
        return {}

    def restore(self) -> None:
        while self._written:
            row = self._rows[twin := self._written.pop()]
            columns.write([twin], [twin.rotation_mode], self._start.values[row : row + 1])
            twin.scale = self._scales[row]

    def changes(self) -> list[tuple[Item, str]]:
        found: list[tuple[Item, str]] = []
        for twin in self._written:
            row, (name, size) = self._rows[twin], channels.property_of(twin.rotation_mode)
            old = self._start.values[row]
            start = {"location": old[:3], name: old[3 : 3 + size], "scale": self._scales[row]}
            found += [(twin, name) for name, value in start.items() if getattr(twin, name)[:] != tuple(value)]
        return found

    def landing(self, item: Item, world: Array) -> Array | None:
        """The world matrix of a target's twin, were the target alone to get this one."""
        if (twin := self.twins.get(item)) is None or (basis := self._basis(item, world)) is None:
            return None
        row, (values, scale) = self._rows[twin], self._mirrored(item, basis)
        start = self._start
        linear = start.frame[row] @ channels.to_matrix(twin.rotation_mode, values[3:]) * scale
        return compose(linear, start.position[row] + start.travel[row] @ (values - start.values[row])[:3])

    def _basis(self, bone: Item, world: Array) -> Array | None:
        """The channels, as a matrix, that give the bone this world matrix. None if another target carries it."""
        row, start = self._rows[bone], self._start
        if any(parent in self._targets for parent in getattr(bone, "parent_recursive", ())):
            return None
        move = np.linalg.pinv(start.travel[row]) @ (world[:3, 3] - start.position[row])
        linear = np.linalg.pinv(start.frame[row]) @ world[:3, :3]
        return compose(linear, start.values[row, :3] + move)

    def _mirrored(self, bone: Item, basis: Array) -> tuple[Array, Array]:
        """The twin's values and scale. With Relative Mirror it keeps its own pose, and gets only the change."""
        row, twin = self._rows[bone], self._rows[self.twins[bone]]
        relative = naming.owner_of(bone).pose.use_mirror_relative
        if relative:
            basis = self._bases[twin] @ _FLIP @ np.linalg.pinv(self._bases[row]) @ basis @ _FLIP
        else:
            basis = _FLIP @ basis @ _FLIP
        scale = np.array(self._scales[twin if relative else row][:])
        rotation = nearest_rotation(basis[:3, :3] / np.where(scale, scale, np.inf))
        old = self._start.values[twin]
        held = None if self._holds is None else self._holds.channels[twin, 3:]
        values = np.r_[basis[:3, 3], channels.from_matrix(self._start.modes[twin], rotation, old[3:], held)]
        return np.where(abs(values - old) < 1e-6, old, values), scale
