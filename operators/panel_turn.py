"""Keeps the panel's turn in step with keys whose hinge has been moved, and perhaps reversed."""

from dataclasses import dataclass
from functools import partial
from math import isclose

from bpy.types import Context

from .. import settings
from ..core.arrays import Vectors
from ..core.errors import PivotError
from ..core.tolerances import EXACT
from ..features import arcs
from ..jobs import from_settings
from ..panels import text
from ..scene.naming import Item
from ..targets.outcome import Outcome

_ANGLE_FOLLOWS = "Angle is {}, which goes the way of its keyed turn of that size"
_ANGLE_MAY_NOT_FIT = "its hinge was reversed, and its first turn is now {}. Angle is still {}: check its sign"


@dataclass(frozen=True)
class PanelTurn:
    """The hinge that the panel shows, and how a selected part's keys turn about its direction."""

    part: Item
    axis: Vectors  # in the world
    keyed_angles: list[float]
    is_beside_keys: bool  # the panel's hinge is none that they turn about

    def has_keyed(self, angle: float) -> bool:
        return any(isclose(angle, each, abs_tol=EXACT) for each in self.keyed_angles)


def read(context: Context, part: Item) -> PanelTurn | None:
    """Return the panel's turn, if it is given by an axis and an angle."""
    values = from_settings.as_shown(settings.of(context))
    if values["source"] != "ANGLE":
        return None
    try:
        turn = from_settings.pivot_request(values, with_axis=True).only([part]).read_turn()
    except PivotError:  # which the panel shows in place of an axis
        return None
    is_beside_keys = not (turn.keep_orientation or arcs.turns_about(part, turn.pivot, turn.axis))
    return PanelTurn(part, turn.axis, arcs.angles_about(part, turn.axis), is_beside_keys)


def reverse_own_axis(context: Context) -> None:
    """Reverse a picked or typed axis. A saved hinge is reversed with the keys."""
    scene_settings = settings.of(context)
    if from_settings.as_shown(scene_settings)["axis"] == "CUSTOM":
        scene_settings.axis_vector = -scene_settings.axis_vector


def match_angle(context: Context, turn: PanelTurn, is_reversed: bool, outcome: Outcome) -> None:
    """Give Angle the sign of the keyed turn of its size. `is_reversed` if the keys or the panel's axis have been.

    Angle may have been typed for the old hinge or for the new one, so without just one such turn nothing is guessed.
    """
    scene_settings = settings.of(context)
    angle = scene_settings.angle
    fitting = [each for each in (angle, -angle) if turn.has_keyed(each)]
    if not is_reversed and fitting != [-angle]:
        return
    in_words = partial(text.angle, context, decimals=1)
    if len(fitting) == 1:
        scene_settings.angle = fitting[0]
        outcome.remark(turn.part, _ANGLE_FOLLOWS.format(in_words(fitting[0])))
    else:
        outcome.warn(turn.part, _ANGLE_MAY_NOT_FIT.format(in_words(turn.keyed_angles[0]), in_words(angle)))
