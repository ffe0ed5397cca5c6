"""The spin that a roll has laid on a wheel. Its saved pivots lie beneath that, so a kingpin stays upright."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..core import rotations
from ..core.arrays import Matrices3, Points, Quaternions, Vectors
from ..scene.naming import Item
from .saved import Saved


@dataclass(frozen=True)
class Spin:
    """A turn of a wheel about its own axle."""

    hub: Points  # in its own space
    axle: Vectors  # in its own axes, without its scale
    angle: float
    scale: Vectors

    def backwards(self) -> "Spin":
        return replace(self, angle=-self.angle)

    @property
    def quaternion(self) -> Quaternions:
        return rotations.quaternion_about(self.axle, self.angle)

    def moved(self, point: Points) -> Points:
        """Return where it takes a point of the wheel's own space."""
        return self.hub + self._in_own_space @ (point - self.hub)

    def turned(self, axis: Vectors) -> Vectors:
        return rotations.unit(self._in_own_space @ axis)

    def applied_to(self, pivot: Saved) -> Saved:
        """Return the pivot, taken round the axle. Its zero stays."""
        axis = pivot.axis and tuple(self.turned(np.array(pivot.axis)).tolist())
        return replace(pivot, point=tuple(self.moved(np.array(pivot.point)).tolist()), axis=axis)

    @property
    def _in_own_space(self) -> Matrices3:
        scale = np.where(self.scale != 0, self.scale, 1)
        return rotations.from_axis_angle(self.axle, self.angle) * scale / scale[:, None]


_sources: list[Callable[[Item], Spin | None]] = []  # Roll adds its own, so that the pivots need not know of it


def add_source(source: Callable[[Item], Spin | None]) -> None:
    _sources.append(source)


def of(item: Item) -> Spin | None:
    """Return how far a roll has spun the item at the current frame, if it is a rolled wheel."""
    return next(filter(None, (source(item) for source in _sources)), None)


def as_it_stands(item: Item, pivot: Saved) -> Saved:
    """Return one of the item's saved pivots in its own space as that is now, spin and all."""
    spin = of(item)
    return pivot if spin is None else spin.backwards().applied_to(pivot)


def beneath(item: Item, pivot: Saved) -> Saved:
    """Return a pivot as it is to be saved, from where it is in the item's own space now."""
    spin = of(item)
    if spin is None:
        return pivot
    if pivot.zero is not None:
        zero = rotations.quaternion_product(np.array(pivot.zero), spin.backwards().quaternion)
        pivot = replace(pivot, zero=tuple(zero.tolist()))
    return spin.applied_to(pivot)
