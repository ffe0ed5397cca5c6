"""Gathers the geometry that a turn could bring together, and finds where it first touches."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import copysign, degrees, hypot, tau

import numpy as np
from bpy.types import Object

from ...core.arrays import Indices, Matrices3, Points, Vectors
from ...core.errors import PivotError
from ...core.rotations import IDENTITY, length, unit
from ...core.tolerances import EXACT_PER_UNIT
from ...core.turn import Turn
from ...scene import geometry
from ...scene.carried import Hierarchy
from ...scene.geometry import Shape
from ...scene.naming import Item, label
from .first_hit import first_hit
from .surfaces import Surface

MOST_TRIANGLES = 2_000_000  # in the targets and in what is within their reach, together

_TOUCHING = 1e-5  # as a share of the targets' size: what 32-bit vertices and matrices may be off by, with room to spare

_SINKS = "It sinks deeper into {} within a turn of {:z.0f}° from here. Stop sooner, or move the pivot out of it"
_COMES_FREE = "It may turn further than {:z.4g}° from here: it is sunk into {}, and comes free. Open it, and try again"


@dataclass(frozen=True)
class Contact:
    angle: float  # with the sign of the turn
    point: Points  # in the world
    obstacle: Object
    warning: str | None  # if the search has failed its check


class ContactSearch:
    """The geometry round some turns. Make it while the targets are where they start; after that they may move.

    It remembers what it has found, so a drag can ask at every step.
    """

    def __init__(
        self,
        turns: Sequence[tuple[Turn, Sequence[Item]]],
        candidates: list[Object],
        hierarchy: Hierarchy,
        progress: Callable[[float], None] | None,
    ) -> None:
        """Each turn is in the world, and comes with the targets that make it. Its angle is not used."""
        self._progress = progress
        self._found: dict[float, tuple[float, Contact | None]] = {}  # by sign: how far was searched, and the result

        self._sweeps = [_Sweep(turn, _moving_shapes(targets, hierarchy)) for turn, targets in turns]
        all_targets = [target for _, targets in turns for target in targets]
        self._obstacles = _still_shapes(all_targets, candidates, hierarchy, self._is_within_reach)
        self._check_size()

    def towards(self, angle: float) -> Contact | None:
        """Return the first contact on the way from zero to this angle, if there is one."""
        sign = copysign(1, angle)
        limit = min(abs(angle), tau)
        searched, contact = self._found.get(sign, (0.0, None))
        if contact is None and limit > searched:
            # A second question is likely to be followed by more, so it gets the answer to them all.
            searched = tau if sign in self._found else limit
            contact = self._search(sign, searched)
            self._found[sign] = searched, contact
        if contact is None or abs(contact.angle) > limit + _TOUCHING:
            return None
        size = min(abs(contact.angle), limit)
        return replace(contact, angle=sign * size if size else 0.0)

    def _search(self, sign: float, limit: float) -> Contact | None:
        contacts = [sweep.first_contact(self._obstacles, sign, limit, self._progress) for sweep in self._sweeps]
        return min(filter(None, contacts), key=lambda contact: abs(contact.angle), default=None)

    def _is_within_reach(self, centre: Points, radius: float) -> bool:
        return any(sweep.reaches(centre, radius) for sweep in self._sweeps)

    def _check_size(self) -> None:
        shapes = [*self._obstacles, *(shape for sweep in self._sweeps for shape in sweep.shapes)]
        count = sum(len(shape.mesh.triangles) for shape in shapes)
        if count > MOST_TRIANGLES:
            largest = max(shapes, key=lambda shape: len(shape.mesh.triangles))
            raise PivotError(
                f"There are {count:,} triangles within reach of the turn, and a search takes {MOST_TRIANGLES:,} at "
                f"most. Lower the subdivision of {label(largest.owner)}, or search against fewer objects"
            )


class _Sweep:
    """Shapes that turn about one hinge, and the ring that they pass through."""

    def __init__(self, turn: Turn, shapes: list[Shape]) -> None:
        self.shapes = shapes
        self._turn = turn
        self._axes = _axes_about(turn.axis)
        points = np.concatenate([shape.points for shape in shapes])
        x, y, heights = ((points - turn.pivot) @ self._axes).T
        self._outer_radius = np.hypot(x, y).max()
        self._lowest = heights.min()
        self._highest = heights.max()
        self._margin = _TOUCHING * length(np.ptp(points, axis=0)) + EXACT_PER_UNIT * abs(points).max()

    def reaches(self, centre: Points, radius: float) -> bool:
        """Return whether a sphere in the world reaches into the disc that the ring lies in."""
        x, y, height = ((centre - self._turn.pivot) @ self._axes).tolist()
        return self._lowest - radius <= height <= self._highest + radius and hypot(x, y) <= self._outer_radius + radius

    def first_contact(
        self, obstacles: list[Shape], sign: float, limit: float, progress: Callable[[float], None] | None
    ) -> Contact | None:
        if not obstacles:
            return None
        axes = _axes_about(sign * self._turn.axis)
        moving = Surface.join([self._in_hinge_space(shape, axes) for shape in self.shapes], self._margin)
        still = Surface.join([self._in_hinge_space(shape, axes) for shape in obstacles], self._margin)
        finding = first_hit(moving, still, limit + _TOUCHING, self._margin, progress)
        sinking = finding.sinking
        hit = finding.hit or sinking  # a part that touches nothing stops where it starts to sink
        if hit is None:
            return None
        obstacle = obstacles[hit.still_mesh].owner
        warning = None
        if sinking is not None:
            warning = _SINKS.format(label(obstacles[sinking.still_mesh].owner), degrees(sign * sinking.angle))
        elif finding.comes_free:
            warning = _COMES_FREE.format(degrees(sign * hit.angle), label(obstacle))
        return Contact(sign * hit.angle, self._turn.pivot + axes @ hit.point, obstacle, warning)

    def _in_hinge_space(self, shape: Shape, axes: Matrices3) -> tuple[Points, Indices]:
        return (shape.points - self._turn.pivot) @ axes, shape.triangles


def _axes_about(axis: Vectors) -> Matrices3:
    """Return the axes, as columns, of the hinge's space, in which a turn about this axis is one about Z."""
    x = unit(np.cross(IDENTITY[abs(axis).argmin()], axis))
    return np.stack([x, np.cross(axis, x), axis], 1)


def _moving_shapes(targets: Sequence[Item], hierarchy: Hierarchy) -> list[Shape]:
    """Return the shapes that the targets can touch something with."""
    shapes = [shape for shape in hierarchy.shapes_moved_by(dict.fromkeys(targets)) if len(shape.mesh.triangles)]
    for shape in shapes:
        if not np.isfinite(shape.points).all():
            raise PivotError(f"{label(shape.owner)}: its transform or its mesh holds NaN or infinity. Clear it")
    if not shapes:
        raise PivotError(f"{label(targets[0])}: it has no geometry, and carries none, so it cannot touch anything")
    return shapes


def _still_shapes(
    targets: Sequence[Item],
    candidates: list[Object],
    hierarchy: Hierarchy,
    is_within_reach: Callable[[Points, float], bool],
) -> list[Shape]:
    """Return the candidates' faces that are within reach and do not turn with the targets."""
    family = hierarchy.family(targets)
    moving = set(family)
    skins = hierarchy.skinned_vertices(family)
    shapes = []
    still = [obj for obj in candidates if obj not in moving]
    for shape in geometry.shapes_of(still, is_within_reach, hierarchy.solids):
        if shape.mesh.has_faces and is_within_reach(*shape.sphere):
            is_skin = shape.owner in skins and not shape.is_instance
            shapes.append(shape.part(~skins[shape.owner]) if is_skin else shape)
    return [shape for shape in shapes if len(shape.mesh.triangles)]
