"""Roll: the turn of wheels and balls along the paths that they already have."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from numbers import Real

import numpy as np
from bpy.types import Object

from ..animation import rolling
from ..animation.keying import session
from ..animation.rolling import Body
from ..core.arrays import Points, Vectors
from ..core.errors import PivotError
from ..core.graphs import reachable
from ..core.pose import Pose
from ..core.rolling import roundest_axis
from ..core.rotations import times, unit
from ..scene import carried, evaluation, geometry, transforms
from ..scene.naming import Item, label, owner_of
from ..targets.outcome import JobOptions, Outcome
from . import arguments
from .request import Request

_NO_POINTS = np.empty((0, 3))
_NO_GEOMETRY = "it has no geometry to take a radius from. Give a radius"
_MOST_OUTLINES = 20  # of a target's children, so that a panel that asks stays quick


class _BlockedError(Exception):
    """Ends a keying session in which some targets were blocked, so that all its edits are taken back."""

    def __init__(self, blocked: dict[Item, str]) -> None:
        super().__init__()
        self.blocked = blocked


def roll(asked: Request, frames: object, has_axle: bool, radius: object, job_options: JobOptions) -> Outcome:
    """Key the roll of each target. The request gives the centre, and with `has_axle` the axle; its angle is not used.

    Without `has_axle` a target is a ball, unless the request uses a saved pivot that has an axis.
    With `radius=None`, each target's geometry gives the radius.
    """
    frame_range = arguments.frames(frames)
    given_radius = _checked_radius(radius)
    if asked.keep_orientation:
        raise PivotError("A roll changes the orientation, so it cannot keep it. Switch Keep Orientation off")

    riders = _riders(asked.targets)
    bodies = [body for body in _read_bodies(asked, has_axle, given_radius) if body.item not in riders]
    blocked = {body.item: _NO_GEOMETRY for body in bodies if body.radius is None and not len(body.surface)}
    remarks = {rider: f"it turns with {label(carrier)}, which carries it" for rider, carrier in riders.items()}

    # A blocked target keeps its earlier roll, so the work starts again without it.
    while True:
        Outcome(blocked=blocked).checked(job_options.strict)
        try:
            remarks |= _key([body for body in bodies if body.item not in blocked], frame_range, job_options)
        except _BlockedError as error:
            blocked |= error.blocked
        else:
            break
    blocked |= {rider: remarks[rider] for rider, carrier in riders.items() if carrier in blocked}
    return asked.with_left_out(Outcome.of(asked.targets, blocked, remarks))


def suggested_axle(item: Item) -> str | None:
    """Return the local axis that the item is round about, as "X", "Y" or "Z", or None where it looks like a ball.

    Nothing is evaluated, so a panel may call this. A bone with no shape to go by turns about its own length.
    """
    world = transforms.read_world([item])[0]
    outline = _outline_in_world(item)
    if not len(outline):
        return None if isinstance(item, Object) else "Y"
    own_axes = unit(world[:3, :3].T)
    axis = roundest_axis(outline @ own_axes.T)
    return None if axis is None else "XYZ"[axis]


def _outline_in_world(item: Item) -> Points:
    """Return some points of the item's own geometry, or else of its children's."""
    own = geometry.outline_in_world(item) if isinstance(item, Object) else _NO_POINTS
    if len(own):
        return own
    children = [child for child in owner_of(item).children if item in carried.carriers_of(child)]
    return np.concatenate([_NO_POINTS, *map(geometry.outline_in_world, children[:_MOST_OUTLINES])])


def _checked_radius(value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real):
        raise PivotError(f"radius takes a number in world units, not {type(value).__name__}")
    radius = float(value)
    if not 0 < radius < inf:
        raise PivotError(f"The radius is {radius:g}. Give one above zero, or leave it out to use the geometry")
    return radius


def _riders(targets: Sequence[Item]) -> dict[Item, Item]:
    """Return the targets that another target carries, as a wheel does its hub cap, each with the topmost such one."""
    chosen = set(targets)
    riders = {}
    for item in targets:
        above = reachable([item], carried.carriers_of)[1:]
        carriers = [carrier for carrier in above if carrier in chosen]
        if carriers:
            riders[item] = carriers[-1]
    return riders


def _key(bodies: list[Body], frames: tuple[int, int], job_options: JobOptions) -> dict[Item, str]:
    """Key all the bodies and return the remarks about them, or change nothing and raise `_BlockedError`."""
    if not bodies:
        return {}
    items = [body.item for body in bodies]
    with session(items, frames, job_options) as keying:
        outcome = rolling.key_rolls(keying, bodies)
        if outcome.blocked:
            raise _BlockedError(outcome.blocked)
    rolling.remove_emptied_curves(items)
    return outcome.remarks


def _read_bodies(asked: Request, has_axle: bool, radius: float | None) -> list[Body]:
    """Fix the pivot and the axis to each target, as the scene stands now."""
    targets = asked.targets
    rows = np.arange(len(targets))
    turn = asked.read_turn()
    with evaluation.evaluated(targets) as plain:
        pose = transforms.read(targets, plain)
    if not np.isfinite(pose.world).all():
        first_broken = targets[np.isfinite(pose.world).all((1, 2)).argmin()]
        raise PivotError(f"{label(first_broken)}: its transform holds NaN or infinity. Clear it")

    in_world = turn.at(rows, pose)
    to_own_space = np.linalg.pinv(pose.world[:, :3, :3])
    centres = times(to_own_space, in_world.pivot - pose.position)
    own_axles = _in_own_axes(pose, in_world.axis)
    uses_bounds = asked.rides and asked.pivot == "BOUNDS"
    needs_surfaces = uses_bounds or radius is None
    surfaces = _surfaces_in_world(targets) if needs_surfaces else [_NO_POINTS] * len(targets)

    bodies = []
    for row, item in enumerate(targets):
        surface = (surfaces[row] - pose.position[row]) @ to_own_space[row].T
        body = Body(item, centres[row], None, False, radius, surface)
        if uses_bounds and len(surface):
            body = replace(body, centre=(surface.min(0) + surface.max(0)) / 2)

        has_saved_axle = asked.use_saved_axis and item in asked.saved and asked.saved[item].axis is not None
        if has_saved_axle or (has_axle and asked.axes is not None):
            body = replace(body, axle=own_axles[row])
        elif has_axle:
            body = replace(body, axle=asked.axis, has_global_axle=True)
        bodies.append(body)
    return bodies


def _in_own_axes(pose: Pose, directions: Vectors) -> Vectors:
    return unit(times(np.linalg.pinv(pose.axes), directions))


def _surfaces_in_world(targets: Sequence[Item]) -> list[Points]:
    """Return the points of each target's own geometry, or for one that has none, of what it carries."""
    own_points = _points_by_owner([item for item in targets if isinstance(item, Object)])
    bare = [item for item in targets if item not in own_points]
    if not bare:
        return [own_points[item] for item in targets]

    hierarchy = carried.Hierarchy()
    for item in bare:
        family = hierarchy.family([item])
        objects = [member for member in family if isinstance(member, Object) and member.visible_get()]
        skins = hierarchy.skinned_vertices(family)
        parts = list(_points_by_owner(objects).values())
        parts += [shape.points[skins[shape.owner]] for shape in geometry.shapes_of(skins) if not shape.is_instance]
        own_points[item] = np.concatenate([_NO_POINTS, *parts])
    return [own_points[item] for item in targets]


def _points_by_owner(objects: list[Object]) -> dict[Item, Points]:
    parts = defaultdict(list)
    for shape in geometry.shapes_of(objects):
        parts[shape.owner].append(shape.points)
    return {owner: np.concatenate(points) for owner, points in parts.items()}
