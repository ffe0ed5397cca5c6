"""Roll: the turn of wheels and balls along the paths that they already have."""

from collections.abc import Sequence

import numpy as np

from ..animation.keying import session
from ..core.errors import PivotError
from ..core.pose import Pose
from ..core.rotations import times, unit
from ..features import arcs
from ..features.roll import NO_POINTS, Body, key_rolls, read_surfaces, remove_emptied_curves, riders_among
from ..scene import evaluation, transforms
from ..scene.naming import Item, label
from ..targets.obstacles import check_finite
from ..targets.outcome import JobOptions, Outcome
from . import arguments
from .request import Request

_NO_GEOMETRY = "it has no geometry to take a radius from. Give a radius"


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


def _checked_radius(value: object) -> float | None:
    if value is None:
        return None
    radius = float(arguments.numbers(value, "radius", [()], "a number in world units"))
    if radius <= 0:
        raise PivotError(f"The radius is {radius:g}. Give one above zero, or leave it out to use the geometry")
    return radius


def _key(bodies: list[Body], frames: tuple[int, int], job_options: JobOptions) -> Outcome:
    """Key all the bodies and return what there is to say, or change nothing and raise `_BlockedError`."""
    if not bodies:
        return Outcome()
    items = [body.item for body in bodies]
    with session(items, frames, job_options) as keying:
        refitted = arcs.refit_out_of_date(items, keying.edits)
        outcome = refitted if refitted.blocked else key_rolls(keying, bodies)
        if outcome.blocked:
            raise _BlockedError(outcome.blocked)
    remove_emptied_curves(items)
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
    surfaces = read_surfaces(targets, pose.world) if needs_surfaces else [NO_POINTS] * len(targets)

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
