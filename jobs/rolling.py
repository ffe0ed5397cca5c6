"""Roll: the turn of wheels and balls along the paths that they already have, and other jobs' work beneath it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ..animation.keying import Keying, session
from ..core.arrays import Points
from ..core.errors import PivotError
from ..core.pose import Pose
from ..core.rotations import times, unit
from ..features import roll as rolls
from ..features.roll import BlockedError, Body, Kind, Wish
from ..pivots import spins
from ..scene import evaluation, transforms
from ..scene.carried import Hierarchy
from ..scene.naming import Item, label
from ..targets.obstacles import check_finite
from ..targets.outcome import JobOptions, Outcome
from . import arguments
from .request import Request

may_have_roll = rolls.may_have_roll
remove_emptied_curves = rolls.remove_emptied_curves
with_stale_roll = rolls.with_stale_roll

_ANY_FRAMES = (0, 1)  # of a session whose steps each have frames of their own


@dataclass(frozen=True)
class How:
    """What the user has said of a roll, beside its pivot and its axis."""

    frames: tuple[int, int]
    kind: Kind  # a target whose saved pivot is used, and has an axis, is a wheel anyway
    radius: float | None
    steers: bool

    @staticmethod
    def of(frames: object, kind: Kind, radius: object, steer: object) -> "How":
        """Check what the user has given."""
        return How(arguments.frames(frames), kind, _checked_radius(radius), arguments.flag(steer, "steer"))


def roll(asked: Request, how: How, job_options: JobOptions) -> tuple[Outcome, dict[Item, Body]]:
    """Key the roll of each target, and return what each was rolled as. The request's angle is not used."""
    asked.refuse_floor("Roll")
    if asked.keep_orientation:
        raise PivotError("A roll changes the orientation, so it cannot keep it. Switch Keep Orientation off")

    # A blocked target keeps its earlier roll, so the work starts again without it.
    blocked: dict[Item, str] = {}
    while True:
        Outcome(blocked=blocked).checked(job_options.strict)
        # A car that is selected with its wheels is not round, and so does not turn them as a wheel does its hub cap.
        riders = rolls.riders_among([item for item in asked.targets if blocked.get(item) != rolls.NOT_ROUND])
        to_roll = [item for item in asked.targets if item not in riders and item not in blocked]
        try:
            keyed, bodies = _key(_read_wishes(asked.only(to_roll), how), how.frames, job_options)
        except BlockedError as error:
            blocked |= error.blocked
        else:
            break

    blocked |= {rider: _rides_on(carrier) for rider, carrier in riders.items() if carrier in blocked}
    outcome = Outcome.of(asked.targets, blocked)
    outcome.add(keyed)
    for rider, carrier in riders.items():
        outcome.remark(rider, _rides_on(carrier))
    return asked.completed(outcome), bodies


@contextmanager
def session_beneath_rolls(
    asked: Request, frames: tuple[int, int], job_options: JobOptions, outcome: Outcome
) -> Iterator[tuple[Request, Keying]]:
    """Open the targets for keying a turn, with the rolls of their wheels lifted. The block adds to `outcome`."""
    has_rolls = any(map(rolls.may_have_roll, asked.targets))
    turn = asked.read_turn() if has_rolls else None
    spin = spins.of(asked.mount.part) if has_rolls and asked.mount is not None else None
    with _as_obstacles(), session(asked.targets, frames, job_options, asked.references) as keying:
        lifted = rolls.lift_for_turn(keying, turn) if has_rolls else rolls.LiftedRolls(keying, {})
        if spin is not None and asked.mount.part in lifted.lifted:  # the pivot stays where the user sees it
            axis = None if asked.mount.axis is None else spin.turned(asked.mount.axis)
            asked = replace(asked, mount=replace(asked.mount, point=spin.moved(asked.mount.point), axis=axis))
        yield asked, keying
        lifted.lay_again(but=outcome.blocked)
    rolls.remove_emptied_curves(list(lifted.lifted))
    outcome.add(keying.edits.outcome)


@contextmanager
def lifted_for_new_origins(keying: Keying, new_origins: Mapping[Item, Points]) -> Iterator[None]:
    """Lift the targets' rolls while the block moves their keys to new origins, so that none needs location keys."""
    with _as_obstacles():
        lifted = rolls.lift_wheels(keying)
        yield
        lifted.lay_about_new_origins(new_origins)
        keying.edits.commit()


@contextmanager
def _as_obstacles() -> Iterator[None]:
    """Refuse a job whose wheels cannot get their rolls back."""
    try:
        yield
    except BlockedError as error:
        raise Outcome(blocked=error.blocked).error() from None


def put_poses_beneath(targets: Sequence[Item], outcome: Outcome, on_frame: float | None = None) -> list[Item]:
    """Put what has been keyed on rolled wheels beneath their rolls, so that it steers them, and return those wheels.

    With `on_frame`, it is done only for wheels that have just been keyed there. Warnings are added to `outcome`.
    """
    done = []
    for item in rolls.with_new_poses(targets, on_frame):
        try:
            with session([item], _ANY_FRAMES, JobOptions(), in_place=True) as keying:
                rolls.put_poses_beneath(keying)
        except BlockedError as error:
            outcome.warn(item, error.blocked[item])
            continue
        rolls.remove_emptied_curves([item])
        outcome.add(keying.edits.outcome)
        outcome.retract(item, rolls.POSED_IN_ROLL)
        done.append(item)
    return done


def _rides_on(carrier: Item) -> str:
    return f"it turns with {label(carrier)}, which carries it"


def _checked_radius(value: object) -> float | None:
    if value is None:
        return None
    radius = float(arguments.numbers(value, "radius", [()], "a number in world units"))
    if radius <= 0:
        raise PivotError(f"The radius is {radius:g}. Give one above zero, or leave it out to use the geometry")
    return radius


def _key(wishes: list[Wish], frames: tuple[int, int], job_options: JobOptions) -> tuple[Outcome, dict[Item, Body]]:
    """Key all the targets, or change nothing and raise `BlockedError`."""
    if not wishes:
        return Outcome(), {}
    items = [wish.item for wish in wishes]
    with session(items, frames, job_options) as keying:
        outcome, bodies = rolls.key_rolls(keying, wishes)
    rolls.remove_emptied_curves(items)
    outcome.add(keying.edits.outcome)
    return outcome, bodies


def _read_wishes(asked: Request, how: How) -> list[Wish]:
    """Fix the pivot and the axis to each target, as the scene stands now."""
    targets = asked.targets
    if not targets:
        return []
    turn = asked.read_turn()
    pose = _read_pose(targets)
    turn_in_world = turn.at(np.arange(len(targets)), pose)
    own_axles = unit(times(np.linalg.pinv(pose.axes), turn_in_world.axis))
    if turn.local_pivots is not None:
        centres = turn.local_pivots.points
    else:
        centres = times(np.linalg.pinv(pose.world[:, :3, :3]), turn_in_world.pivot - pose.position)

    hierarchy = Hierarchy()
    wishes = []
    for item, world, centre, own_axle in zip(targets, pose.world, centres, own_axles):
        has_saved_axle = asked.use_saved_axis and item in asked.saved and asked.saved[item].axis is not None
        is_axle_global = asked.axes is None and not has_saved_axle
        is_targets_or_worlds = asked.axes is None or asked.axes in ("ORIGIN", asked.lead)
        wish = Wish(
            item=item,
            kind=Kind.WHEEL if has_saved_axle else how.kind,
            surfaces=rolls.read_surfaces(item, world, hierarchy),
            centre=centre,
            finds_hub=asked.rides and asked.pivot == "BOUNDS",
            axle=asked.axis if is_axle_global else own_axle,
            is_axle_global=is_axle_global,
            is_axle_named=not has_saved_axle and is_targets_or_worlds and np.count_nonzero(asked.axis) == 1,
            radius=how.radius,
            steers=how.steers,
        )
        wishes.append(wish)
    return wishes


def _read_pose(targets: Sequence[Item]) -> Pose:
    with evaluation.evaluated(targets) as plain:
        pose = transforms.read(targets, plain)
    check_finite(targets, pose)
    return pose
