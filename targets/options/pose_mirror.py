"""X-Axis Mirror in Pose Mode: a turned bone's *twin*, which has the opposite name, gets its channels mirrored.

A *basis* is a bone's channels as one matrix, as in Blender's `matrix_basis`.
"""

from collections.abc import Sequence

import numpy as np
from bpy.types import PoseBone

from ...core import channels
from ...core.arrays import LOCATION, ROTATION, ChannelValues, Matrices, RotationValues, Vectors
from ...core.floor import Outline
from ...core.pose import Pose
from ...core.rotations import mapped_axis, nearest_rotation, times
from ...core.solve import HeldChannels, locks_in_euler_order
from ...core.tolerances import EXACT, NEGLIGIBLE
from ...core.turn import Turn, compose
from ...scene import columns, naming, transforms
from ...scene.columns import to_array
from ...scene.dependencies import Dependencies
from ...scene.naming import Item
from .. import obstacles
from ..outcome import Outcome
from ..posing import Posing

_FLIP_X = np.diag([-1.0, 1, 1, 1])


def twin_of(item: Item) -> PoseBone | None:
    """Return the bone with the opposite name, if there is one and X-Axis Mirror is on."""
    twin = naming.opposite_of(item)
    return twin if twin is not None and naming.owner_of(item).pose.use_mirror_x else None


def mirrored_turn(turn: Turn, bone: Pose, twin: Pose) -> Turn:
    """Return the turn that a twin makes when its bone makes this one, if the two are posed alike."""
    flip = _FLIP_X[:3, :3]

    # The pivot is mirrored as the location that would put the bone's head on it.
    pivot_as_location = bone.values[:, LOCATION] + times(
        np.linalg.pinv(bone.location_space), turn.pivot - bone.position
    )
    twin_location_change = pivot_as_location @ flip - twin.values[:, LOCATION]
    pivot = twin.position + times(twin.location_space, twin_location_change)

    bone_side_to_twin_side = twin.rotation_space @ flip @ np.linalg.pinv(bone.rotation_space)
    axis = mapped_axis(bone_side_to_twin_side, turn.axis)
    outline = turn.outline and Outline.of(turn.outline.corners @ bone_side_to_twin_side[0].T, axis[0])
    return Turn(pivot, axis, turn.angle, turn.keep_orientation, outline=outline)


class PoseMirror:
    """The `OptionEffect` that poses the twin of each target as its mirror image."""

    def __init__(self, targets: Sequence[Item]) -> None:
        self.twins: dict[Item, PoseBone] = {}
        for target in targets:
            twin = twin_of(target)
            if twin is not None:
                self.twins[target] = twin
        self._targets = set(targets)
        self._posed_twins: list[PoseBone] = []
        if not self.twins:
            return

        # How the bones of both sides started.
        bones = [*self.twins, *self.twins.values()]
        self._row_of = {bone: row for row, bone in enumerate(bones)}
        self._start = transforms.read(bones)
        self._start_scales = np.array([bone.scale[:] for bone in bones])
        self._start_bases = [to_array(bone.matrix_basis) for bone in bones]
        self._holds = obstacles.read_holds(bones, self._start.modes, Dependencies())

    def obstacle(self, item: Item, before: Matrices, after: Matrices) -> str | None:
        """Return why a target's twin cannot mirror its going to the world matrix `after`, or None if it can."""
        if not self._leads_twin(item) or self._holds is None:
            return None

        twin = self.twins[item]
        twin_values, _ = self._mirrored_channels(item, self._basis_for(item, after))
        needed = self._held_channels_that_change(item, twin_values, self._holds)
        if not needed:
            return None

        mode = "XYZ" if self._holds.as_euler[self._row_of[twin]] else twin.rotation_mode
        names = obstacles.channel_names(mode, needed)
        return f'its mirror "{twin.name}" cannot change its {names}. Free that, or switch off X-Axis Mirror'

    def after_turn(self, turned: Posing, outcome: Outcome) -> None:
        """Pose the twin of each bone whose own channels have changed."""
        changed_bones = {bone for bone, _ in turned.changes()}
        for bone in changed_bones & self.twins.keys():
            twin = self.twins[bone]
            values, scale = self._mirrored_channels(bone, to_array(bone.matrix_basis))
            values = self._with_held_channels_kept(twin, values)
            scale = np.where(np.array(twin.lock_scale), twin.scale[:], scale)

            self._posed_twins.append(twin)
            _write_channels(twin, values, scale)

    def restore(self) -> None:
        """Give each twin that was posed the channels that it started with."""
        while self._posed_twins:
            twin = self._posed_twins.pop()
            row = self._row_of[twin]
            _write_channels(twin, self._start.values[row], self._start_scales[row])

    def changes(self) -> list[tuple[Item, str]]:
        """Return each twin with the name of each property of it that now differs from the start."""
        changes: list[tuple[Item, str]] = []
        for twin in self._posed_twins:
            row = self._row_of[twin]
            rotation_property, size = channels.property_of(twin.rotation_mode)
            start_values = {
                "location": self._start.values[row, LOCATION],
                rotation_property: self._start.values[row, ROTATION][:size],
                "scale": self._start_scales[row],
            }
            for name, start_value in start_values.items():
                if getattr(twin, name)[:] != tuple(start_value):
                    changes.append((twin, name))
        return changes

    def landing(self, item: Item, world: Matrices) -> Matrices | None:
        """Return the world matrix that a target's twin gets if the target gets this one, or None if none follows."""
        if not self._leads_twin(item):
            return None

        twin = self.twins[item]
        values, scale = self._mirrored_channels(item, self._basis_for(item, world))
        twin_pose = self._start.take([self._row_of[twin]])
        twin_pose.scale = scale[None]
        return twin_pose.with_values(values[None]).world[0]

    def _leads_twin(self, item: Item) -> bool:
        """Return whether a target has a twin and turns by its own channels. One below another target is carried."""
        if item not in self.twins:
            return False
        return self._targets.isdisjoint(getattr(item, "parent_recursive", ()))

    def _basis_for(self, bone: Item, world: Matrices) -> Matrices:
        """Return the basis that gives a bone this world matrix, while its parent stays as it started."""
        row = self._row_of[bone]
        start = self._start
        location_change = np.linalg.pinv(start.location_space[row]) @ (world[:3, 3] - start.position[row])
        linear = np.linalg.pinv(start.rotation_space[row]) @ world[:3, :3]
        return compose(linear, start.values[row, LOCATION] + location_change)

    def _mirrored_channels(self, bone: Item, basis: Matrices) -> tuple[ChannelValues, Vectors]:
        """Return the values and the scale that a bone's twin gets when the bone has this basis.

        With Relative Mirror, the twin keeps its own pose and gets only the mirror image of the change.
        """
        bone_row = self._row_of[bone]
        twin_row = self._row_of[self.twins[bone]]
        if naming.owner_of(bone).pose.use_mirror_relative:
            change = np.linalg.pinv(self._start_bases[bone_row]) @ basis
            twin_basis = self._start_bases[twin_row] @ _FLIP_X @ change @ _FLIP_X
            scale = self._start_scales[twin_row]
        else:
            twin_basis = _FLIP_X @ basis @ _FLIP_X
            scale = self._start_scales[bone_row]
        return self._values_of_basis(twin_row, twin_basis, scale), scale

    def _values_of_basis(self, row: int, basis: Matrices, scale: Vectors) -> ChannelValues:
        """Return the values, nearest to its old ones, that give a row this basis when it has this scale."""
        divisors = np.where(scale != 0, scale, np.inf)  # an axis that is scaled to zero says nothing of the rotation
        rotation = nearest_rotation(basis[:3, :3] / divisors)
        old_values = self._start.values[row]
        held = None if self._holds is None else self._holds.channels[row, ROTATION]
        rotation_values = channels.from_matrix(self._start.modes[row], rotation, old_values[ROTATION], held)

        values = np.concatenate([basis[:3, 3], rotation_values])
        return np.where(abs(values - old_values) < NEGLIGIBLE, old_values, values)

    def _held_channels_that_change(self, bone: Item, twin_values: ChannelValues, holds: HeldChannels) -> list[int]:
        """Return the held channels of a bone's twin that these new values would change."""
        twin = self.twins[bone]
        twin_row = self._row_of[twin]
        old_values = self._start.values[twin_row]
        change = twin_values - old_values
        is_held = holds.channels[twin_row].copy()

        if holds.as_euler[twin_row]:
            is_held[ROTATION] = locks_in_euler_order(is_held[ROTATION])
            old_angles = _as_euler(twin.rotation_mode, old_values[ROTATION])
            change[ROTATION] = _as_euler(twin.rotation_mode, twin_values[ROTATION]) - old_angles
        else:  # what holds the bone itself too is for `Posing` to report
            is_held &= ~holds.channels[self._row_of[bone]]
        return np.flatnonzero(is_held & (abs(change) > EXACT)).tolist()

    def _with_held_channels_kept(self, twin: PoseBone, values: ChannelValues) -> ChannelValues:
        """Return new values for a twin in which its held channels keep the very bits that they started with."""
        if self._holds is None:
            return values
        row = self._row_of[twin]
        is_held = self._holds.channels[row].copy()
        if self._holds.as_euler[row]:  # such locks hold no one channel
            is_held[ROTATION] = False
        return np.where(is_held, self._start.values[row], values)


def _as_euler(mode: str, values: RotationValues) -> RotationValues:
    """Return the smallest XYZ Euler angles that give the same rotation as these values."""
    return channels.from_matrix("XYZ", channels.to_matrix(mode, values), near=np.zeros(4))


def _write_channels(bone: PoseBone, values: ChannelValues, scale: Vectors) -> None:
    """Set the bone's location, rotation and scale."""
    columns.write([bone], [bone.rotation_mode], values[None])
    bone.scale = scale.tolist()
