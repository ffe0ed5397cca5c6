"""What keeps a target from rolling, and what the user should know of a roll."""

from math import degrees, radians

import numpy as np

from ...core.arrays import Frames
from ...core.errors import PivotError
from ...core.pose import Pose
from ...core.rotations import length
from ...core.tolerances import EXACT, EXACT_PER_UNIT
from ...scene.naming import Item
from ...scene.transforms import kind_of
from ...targets.outcome import Outcome
from . import path_to_turn
from .bodies import Body
from .path_to_turn import Roll
from .record import Span

_NOTICEABLE_SKID = radians(5)
_NOTICEABLE_SWING = radians(1)
_NOTICEABLE_SAG = 2e-3  # of the radius
_LYING = 2e-3  # the sine of a tilt, beside the least that it comes to

_OWN_STEERING = "Steer has overruled its own steering. Switch Steer off to see that again"
_NO_TURN = "it moves only along its axle, or straight up and down, so it does not turn"


def check_can_roll(body: Body, pose: Pose, frames: Frames) -> None:
    """Raise `PivotError`, with the bare cause, unless the body has a path and a way forward at these frames."""
    hubs = body.hubs(pose)
    if np.ptp(hubs, axis=0).max() <= EXACT_PER_UNIT * abs(hubs).max():
        raise PivotError(
            f"it does not move between frames {frames[0]:g} and {frames[-1]:g}, so it has no path to roll along. "
            "Animate it or its parent first"
        )
    axles = body.axles(pose)
    is_upright = path_to_turn.are_upright(axles)
    if not is_upright.any():
        return

    upright = frames[is_upright]
    heights = abs(axles @ path_to_turn.UP)
    cause = f"its axle points at the ground at frame {upright[0]:g}, so it cannot roll"
    if is_upright.all():
        raise PivotError(f"{cause}. Choose another axis")
    if is_upright[-1]:
        lying = frames[heights <= heights.min() + _LYING]
        raise PivotError(f"{cause}. End the roll at frame {np.floor(lying[-1]):g}, while it lies on its side")
    is_later = frames > upright[-1]
    lying = frames[is_later & (heights <= heights[is_later].min() + _LYING)]
    raise PivotError(f"{cause}. Start the roll at frame {np.ceil(lying[0]):g}, where it lies on its side")


def tell_of_own_steering(item: Item, body: Body, pose: Pose, outcome: Outcome) -> None:
    """Warn if a wheel that is about to be steered is steered by its own keys already, within its parent."""
    has_parent = kind_of(item).parent_of(item) is not None
    if has_parent and np.ptp(pose.rotation @ body.axle, axis=0).max() > _NOTICEABLE_SWING:
        outcome.warn(item, _OWN_STEERING)


def tell_of_roll(item: Item, span: Span, pose: Pose, roll: Roll, outcome: Outcome) -> None:
    """Add to `outcome` whatever there is to say of a span. `pose` has the target at each of its times."""
    body = span.body
    steps = length(roll.steps[: len(pose.modes) - 1])
    if steps.sum() < EXACT:
        outcome.warn(item, _NO_TURN)
        return

    hubs, axles = body.hubs(pose), body.axles(pose)
    skids = path_to_turn.skids(hubs, axles)
    if not span.steers and skids.max() > _NOTICEABLE_SKID and item not in outcome.warnings:
        frame = span.first + skids.argmax() // 2
        outcome.remark(item, f"it skids by up to {degrees(skids.max()):.0f}°, at frame {frame}. Steer would end that")

    # An exporter joins whole frames by straight lines, and each is a chord of the circle that the origin goes round.
    arms = pose.position - hubs
    arm = length(arms if body.axle is None else np.cross(arms, axles)).max()
    fastest = min(steps.reshape(-1, 2).sum(1).max(), 2 * np.pi)
    sag = arm * (1 - np.cos(fastest / 2))
    if sag > _NOTICEABLE_SAG * body.radius:
        outcome.warn(
            item,
            f"its origin is {arm:.3g} from its hub, so an export will bob by {sag:.2g} between frames. "
            "Origin to Pivot, with Bounds as the pivot, ends that",
        )
