"""Find Contact: how far the targets can turn before they touch something. Nothing is changed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import copysign, degrees, hypot, tau

import bpy
import numpy as np
from bpy.types import Object

from ..core.arrays import Indices, Matrices3, Points, Vectors
from ..core.contact import first_hit
from ..core.errors import PivotError
from ..core.rotations import IDENTITY, length, unit
from ..core.surfaces import Surface
from ..core.tolerances import EXACT_PER_UNIT
from ..scene import evaluation, geometry, transforms
from ..scene.carried import Hierarchy
from ..scene.geometry import Shape
from ..scene.naming import Item, label
from ..targets.outcome import JobOptions
from . import arguments
from .request import Request

MOST_TRIANGLES = 2_000_000  # in the targets and in what is within their reach, together

_TOUCHING = 1e-5  # as a share of the targets' size: what 32-bit vertices and matrices may be off by, with room to spare


@dataclass(frozen=True)
class Contact:
    angle: float  # with the sign of the turn
    point: Points  # in the world
    obstacle: Object


def find_contact(asked: Request, against: object, job_options: JobOptions) -> Contact:
    """Return the first contact on the way to the request's angle. If there is none, `PivotError` says so."""
    if asked.angle == 0:
        raise PivotError("The angle is zero, so there is no way to search. Give the furthest angle, with its sign")
    contact = ContactSearch(asked, against, job_options.progress).towards(asked.angle)
    if contact is None:
        extent = "a whole turn" if abs(asked.angle) >= tau else f"{degrees(asked.angle):.4g}°"
        raise PivotError(f"Nothing is in the way within {extent}. Check the pivot and the axis, or show what to touch")
    return contact


class ContactSearch:
    """The geometry round a request's hinge. Make it while the targets are where they start; after that they may move.

    It remembers what it has found, so a drag can ask at every step.
    """

    def __init__(self, asked: Request, against: object = None, progress: Callable[[float], None] | None = None) -> None:
        if asked.editing:
            raise PivotError("Contact is found for objects and bones. Leave Edit Mode")
        if asked.keep_orientation:
            raise PivotError("Contact is found for targets that turn. Switch Keep Orientation off")
        evaluation.update()
        candidates = _candidates(against)
        self._progress = progress
        self._found: dict[float, tuple[float, Contact | None]] = {}  # by sign: how far was searched, and the result

        hierarchy = Hierarchy()
        self._sweeps = [
            _Sweep(hinge, _moving_shapes(targets, hierarchy)) for hinge, targets in _hinges(asked, hierarchy)
        ]
        self._obstacles = _still_shapes(asked.targets, candidates, hierarchy, self._is_within_reach)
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
        return Contact(sign * size if size else 0.0, contact.point, contact.obstacle)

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


@dataclass(frozen=True)
class _Hinge:
    point: Points
    axis: Vectors

    def axes(self, sign: float) -> Matrices3:
        """Return the axes, as columns, of the space in which a turn of this sign is counter-clockwise about Z."""
        z = sign * self.axis
        x = unit(np.cross(IDENTITY[abs(z).argmin()], z))
        return np.stack([x, np.cross(z, x), z], 1)


class _Sweep:
    """Shapes that turn about one hinge, and the ring that they pass through."""

    def __init__(self, hinge: _Hinge, shapes: list[Shape]) -> None:
        self.shapes = shapes
        self._hinge = hinge
        self._axes = hinge.axes(1)
        points = np.concatenate([shape.points for shape in shapes])
        x, y, heights = ((points - hinge.point) @ self._axes).T
        self._outer_radius = np.hypot(x, y).max()
        self._lowest = heights.min()
        self._highest = heights.max()
        self._margin = _TOUCHING * length(np.ptp(points, axis=0)) + EXACT_PER_UNIT * abs(points).max()

    def reaches(self, centre: Points, radius: float) -> bool:
        """Return whether a sphere in the world reaches into the disc that the ring lies in."""
        x, y, height = ((centre - self._hinge.point) @ self._axes).tolist()
        return self._lowest - radius <= height <= self._highest + radius and hypot(x, y) <= self._outer_radius + radius

    def first_contact(
        self, obstacles: list[Shape], sign: float, limit: float, progress: Callable[[float], None] | None
    ) -> Contact | None:
        if not obstacles:
            return None
        axes = self._hinge.axes(sign)
        moving = Surface.join([self._in_hinge_space(shape, axes) for shape in self.shapes])
        still = Surface.join([self._in_hinge_space(shape, axes) for shape in obstacles])
        hit = first_hit(moving, still, limit + _TOUCHING, self._margin, progress)
        if hit is None:
            return None
        return Contact(sign * hit.angle, self._hinge.point + axes @ hit.point, obstacles[hit.still_mesh].owner)

    def _in_hinge_space(self, shape: Shape, axes: Matrices3) -> tuple[Points, Indices]:
        return (shape.points - self._hinge.point) @ axes, shape.triangles


def _candidates(against: object) -> list[Object]:
    """Return the objects that may be in the way."""
    if against is None:
        return [obj for obj in bpy.context.view_layer.objects if obj is not None and obj.visible_get()]
    if isinstance(against, bpy.types.Collection):
        against = against.all_objects
    is_one = isinstance(against, str | bpy.types.bpy_struct) or not hasattr(against, "__iter__")
    given = [against] if is_one else list(against)  # type: ignore[call-overload]
    items = [arguments.item(each, "against") for each in given]
    if not items:
        raise PivotError("There is nothing to touch: against is empty. Leave it out to use everything visible")
    objects = [item for item in items if isinstance(item, Object)]
    if len(objects) < len(items):
        raise PivotError("against takes objects, since a bone has no geometry. Give the mesh that it moves")
    return objects


def _hinges(asked: Request, hierarchy: Hierarchy) -> list[tuple[_Hinge, Sequence[Item]]]:
    """Return each hinge in the world, with the targets that turn about it."""
    turn = asked.read_turn()
    if not asked.rides:
        return [(_Hinge(turn.pivot, turn.axis), asked.targets)]

    chosen = set(asked.targets)
    for target in asked.targets:
        for member in hierarchy.family([target])[1:]:
            if member in chosen:
                raise PivotError(
                    f"{label(member)} is carried by {label(target)} and has a pivot of its own, so it does not move "
                    "on a circle. Find the contact of one at a time"
                )
    with evaluation.evaluated(asked.targets) as plain:
        own = turn.at(np.arange(len(asked.targets)), transforms.read(asked.targets, plain))
    return [(_Hinge(point, axis), [target]) for point, axis, target in zip(own.pivot, own.axis, asked.targets)]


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
    for shape in geometry.shapes_of([obj for obj in candidates if obj not in moving], is_within_reach):
        if shape.mesh.has_faces and is_within_reach(*shape.sphere):
            is_skin = shape.owner in skins and not shape.is_instance
            shapes.append(shape.part(~skins[shape.owner]) if is_skin else shape)
    return [shape for shape in shapes if len(shape.mesh.triangles)]
