"""Roll: the turn of wheels and balls along the paths that they already have."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from bpy.types import Object

from ..animation import rolling
from ..animation.keying import session
from ..animation.rolling import Body
from ..core.arrays import Matrices, Points
from ..core.errors import PivotError
from ..core.graphs import reachable
from ..core.pose import Pose
from ..core.rolling import roundest_axis
from ..core.rotations import times, unit
from ..scene import carried, evaluation, geometry, transforms
from ..scene.geometry import Shape
from ..scene.naming import Item, label, owner_of
from ..targets.obstacles import check_finite
from ..targets.outcome import JobOptions, Outcome
from . import arguments, refitting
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

    riders = riders_among(asked.targets)
    bodies = [body for body in _read_bodies(asked, has_axle, given_radius) if body.item not in riders]
    blocked = {body.item: _NO_GEOMETRY for body in bodies if body.radius is None and not len(body.surface)}

    # A blocked target keeps its earlier roll, so the work starts again without it.
    while True:
        Outcome(blocked=blocked).checked(job_options.strict)
        try:
            keyed = _key([body for body in bodies if body.item not in blocked], frame_range, job_options)
        except _BlockedError as error:
            blocked |= error.blocked
        else:
            break

    blocked |= {rider: _rides_on(carrier) for rider, carrier in riders.items() if carrier in blocked}
    outcome = Outcome.of(asked.targets, blocked)
    outcome.add(keyed)
    for rider, carrier in riders.items():
        outcome.remark(rider, _rides_on(carrier))
    return asked.completed(outcome)


def _rides_on(carrier: Item) -> str:
    return f"it turns with {label(carrier)}, which carries it"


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
    children = children[:_MOST_OUTLINES]

    # They share one outline's points by their size, since it is the large ones that give the shape.
    areas = [child.dimensions.length_squared for child in children]
    shares = [area / sum(areas) if area else 1 / len(children) for area in areas]
    return np.concatenate([_NO_POINTS, *map(geometry.outline_in_world, children, shares)])


def _checked_radius(value: object) -> float | None:
    if value is None:
        return None
    radius = float(arguments.numbers(value, "radius", [()], "a number in world units"))
    if radius <= 0:
        raise PivotError(f"The radius is {radius:g}. Give one above zero, or leave it out to use the geometry")
    return radius


def riders_among(targets: Sequence[Item]) -> dict[Item, Item]:
    """Return the targets that another target carries, as a wheel does its hub cap, each with the topmost such one."""
    chosen = set(targets)
    riders = {}
    for item in targets:
        above = reachable([item], carried.carriers_of)[1:]
        carriers = [carrier for carrier in above if carrier in chosen]
        if carriers:
            riders[item] = carriers[-1]
    return riders


def _key(bodies: list[Body], frames: tuple[int, int], job_options: JobOptions) -> Outcome:
    """Key all the bodies and return what there is to say, or change nothing and raise `_BlockedError`."""
    if not bodies:
        return Outcome()
    items = [body.item for body in bodies]
    with session(items, frames, job_options) as keying:
        refitted = refitting.refit_out_of_date(items, keying.edits)
        outcome = refitted if refitted.blocked else rolling.key_rolls(keying, bodies)
        if outcome.blocked:
            raise _BlockedError(outcome.blocked)
    rolling.remove_emptied_curves(items)
    outcome.add(keying.edits.outcome)
    return outcome


def _read_bodies(asked: Request, has_axle: bool, radius: float | None) -> list[Body]:
    """Fix the pivot and the axis to each target, as the scene stands now."""
    targets = asked.targets
    turn = asked.read_turn()
    pose = _read_pose(targets)
    turn_in_world = turn.at(np.arange(len(targets)), pose)
    own_axles = unit(times(np.linalg.pinv(pose.axes), turn_in_world.axis))
    if turn.local_pivots is not None:
        centres = turn.local_pivots.points
    else:
        centres = times(np.linalg.pinv(pose.world[:, :3, :3]), turn_in_world.pivot - pose.position)

    uses_bounds = asked.rides and asked.pivot == "BOUNDS"
    needs_surfaces = uses_bounds or radius is None
    surfaces = _read_surfaces(targets, pose.world) if needs_surfaces else [_NO_POINTS] * len(targets)

    bodies = []
    for item, centre, own_axle, surface in zip(targets, centres, own_axles, surfaces):
        if uses_bounds and len(surface):
            centre = (surface.min(0) + surface.max(0)) / 2
        is_wheel = has_axle or _has_saved_axle(asked, item)
        has_global_axle = is_wheel and asked.axes is None and not _has_saved_axle(asked, item)
        axle = asked.axis if has_global_axle else own_axle
        bodies.append(Body(item, centre, axle if is_wheel else None, has_global_axle, radius, surface))
    return bodies


def _has_saved_axle(asked: Request, item: Item) -> bool:
    return asked.use_saved_axis and item in asked.saved and asked.saved[item].axis is not None


def _read_pose(targets: Sequence[Item]) -> Pose:
    with evaluation.evaluated(targets) as plain:
        pose = transforms.read(targets, plain)
    check_finite(targets, pose)
    return pose


def _read_surfaces(targets: Sequence[Item], worlds: Matrices) -> list[Points]:
    """Return, in each target's own space, the points of its geometry, or of what it carries if it has none."""
    shapes: dict[Item, list[Shape]] = defaultdict(list)
    for shape in geometry.shapes_of([item for item in targets if isinstance(item, Object)]):
        shapes[shape.owner].append(shape)

    bare = [item for item in targets if item not in shapes]
    if bare:
        hierarchy = carried.Hierarchy()
        shapes.update({item: hierarchy.shapes_moved_by([item]) for item in bare})

    surfaces = []
    for item, world in zip(targets, worlds):
        parts = [_in_own_space(shape, item, world) for shape in shapes[item]]
        surfaces.append(np.concatenate([_NO_POINTS, *parts]))
    return surfaces


def _in_own_space(shape: Shape, item: Item, world: Matrices) -> Points:
    if shape.owner == item and not shape.is_instance:
        return shape.mesh.points  # which are right even at a frame where the item is scaled to zero
    return times(np.linalg.pinv(world[:3, :3]), shape.points - world[:3, 3])
