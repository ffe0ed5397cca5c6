"""Work on the motion beneath a wheel's roll: the roll is lifted first, and laid again after.

So a wheel comes out the same whether it was steered before it was rolled, or after.
"""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import cos, radians

import numpy as np

from ...animation.keying import Keying
from ...core.arrays import Points
from ...core.pose import Pose
from ...core.tolerances import EXACT
from ...core.turn import Turn
from ...scene import evaluation
from ...scene.naming import Item
from ...targets.outcome import Outcome
from .. import arcs
from . import laying, path_to_turn, paths, roll_keys, shelf
from .bodies import Body
from .laying import BlockedError, Plan
from .lifting import Lifted
from .record import Span

_ALONG_AXLE = cos(radians(10))
_THROUGH_HUB = 0.05  # of the radius
_SAME_POSE = 30 * EXACT  # in radians. A pose on an arc is put exactly on its hinge
_MOST_OWN_SPIN = radians(10)  # more than steering about a slanted kingpin gives

_ON_TOP = "its keys have changed since it was rolled, so this turn may tilt it or snap back. Undo, and roll it again"
_OLD_ROLL = "an earlier Pivot Rotate rolled it, so this turn may tilt it or snap back. Undo, and roll it again"
_SPINS_BENEATH = (
    "it has keys of its own that spin it, so this turn may tilt its axle, or snap back to those keys. "
    "If it does, delete the wheel's keys and roll it again"
)
_SLIPS = "its new pose lies beneath its roll, and makes it slip. Roll it again once it is posed"
_POSE_LOST = "its pose would not stay as it is if its roll were laid again, so it has plain keys. Roll it again"


@dataclass(frozen=True)
class LiftedRolls:
    keying: Keying
    lifted: dict[Item, Lifted]

    def lay_again(self, but: Container[Item] = ()) -> None:
        """Roll the wheels as before, along the paths that they have now. Raises `BlockedError`."""
        items = (item for item in self.lifted if item not in but)
        self._lay(items, lambda _item, span: replace(span, angles=None))

    def lay_about_new_origins(self, new_origins: Mapping[Item, Points]) -> None:
        """Give the wheels the very spin that they had, once their origins have gone to these points of their own."""

        def shifted(item: Item, span: Span) -> Span:
            return replace(span, body=replace(span.body, hub=span.body.hub - new_origins[item]))

        self._lay(self.lifted, shifted)

    def _lay(self, items: Iterable[Item], changed: Callable[[Item, Span], Span]) -> None:
        plans = {}
        for item in items:
            lifted = self.lifted[item]
            plans[item] = Plan([changed(item, span) for span in lifted.spans], lifted.beneath)
        if plans:
            laying.lay(self.keying.part(list(plans)), plans, Outcome())


def lift_wheels(keying: Keying) -> LiftedRolls:
    """Lift the roll of each wheel among the targets that still has it whole. Raises `BlockedError`."""
    wheels = [curves.item for curves in filter(None, map(shelf.top_roll, keying.items)) if curves.is_whole_wheel]
    return LiftedRolls(keying, roll_keys.lift_all(keying, wheels) if wheels else {})


def lift_for_turn(keying: Keying, turn: Turn) -> LiftedRolls:
    """Lift the roll of each wheel among the targets, unless the turn only adds to its spin. Raises `BlockedError`."""
    standing = evaluation.read(keying.items)
    wheels = []
    for row, item in enumerate(keying.items):
        curves = shelf.top_roll(item)
        if curves is None or (curves.roll.spans and not curves.roll.is_wheel):
            continue
        pose = standing.take([row])
        if curves.roll.spans and _is_spin(turn.at([row], pose), pose, curves.roll.spans[0].body):
            continue
        if curves.is_whole_wheel:
            wheels.append(item)
        else:
            keying.edits.outcome.warn(item, _ON_TOP if curves.roll.spans else _OLD_ROLL)
    if not wheels:
        return LiftedRolls(keying, {})

    lifted = roll_keys.lift_all(keying, wheels)
    for item, each in lifted.items():
        if _spins_by_itself(keying, item, each):
            keying.edits.outcome.warn(item, _SPINS_BENEATH)
    return LiftedRolls(keying, lifted)


def with_new_poses(items: Sequence[Item], on_frame: float | None = None) -> list[Item]:
    """Return the rolled wheels that have been posed since, or only those that have just been keyed `on_frame`."""
    found = []
    for curves in filter(None, map(shelf.top_roll, items)):
        if curves.is_whole_wheel and not arcs.has_arcs(curves.item):  # which a spin on top of the roll has
            is_posed = len(curves.posed_frames) > 0 if on_frame is None else curves.is_just_keyed_on(on_frame)
            found += [curves.item] if is_posed else []
    return found


def put_poses_beneath(keying: Keying) -> None:
    """Put the new poses of the one target beneath its roll. It keeps its spin, so each pose plays as it was keyed.

    If one would not, raise `BlockedError`.
    """
    (item,) = keying.items
    curves = shelf.top_roll(item)
    frames, body = curves.posed_frames, curves.roll.spans[0].body
    keyed = keying.timeline.poses(frames, [item])

    lifted = roll_keys.lift_all(keying, [item])[item]
    blocked = arcs.refit_all([item], keying.edits).blocked
    if blocked:
        raise BlockedError(blocked)
    plan = Plan(lifted.spans, lifted.beneath)
    laying.lay(keying.part([item]), {item: plan}, Outcome())

    keying.edits.commit()
    played = keying.timeline.poses(frames, [item])
    is_turned_alike = abs(played.axes - keyed.axes).max() <= _SAME_POSE
    if not (is_turned_alike and paths.are_same(body.hubs(played), body.hubs(keyed), body.radius)):
        raise BlockedError({item: _POSE_LOST})
    if any(span.path_digest is None for span in plan.laid):
        keying.edits.remark(item, _SLIPS)


def _is_spin(turn: Turn, pose: Pose, body: Body) -> bool:
    is_along_axle = abs(np.ravel(turn.axis) @ body.axles(pose)[0]) > _ALONG_AXLE
    is_through_hub = turn.radius(body.hubs(pose))[0] < _THROUGH_HUB * body.radius
    return bool(is_along_axle and is_through_hub and not turn.keep_orientation)


def _spins_by_itself(keying: Keying, item: Item, lifted: Lifted) -> bool:
    """Return whether the wheel's own channels spin it, even without its roll."""
    frames = np.arange(2 * lifted.spans[0].first, 2 * lifted.spans[-1].last + 1) / 2
    rotations = keying.timeline.poses(frames, [item]).rotation
    spin = path_to_turn.spin_steps(rotations, lifted.spans[0].body.axle).cumsum()
    return bool(abs(spin).max(initial=0) > _MOST_OWN_SPIN)
