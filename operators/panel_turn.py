"""Keeps the panel's turn in step with keys whose hinge has been moved, and perhaps reversed."""

from dataclasses import dataclass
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

_ANGLE_FOLLOWS = "it opens by {} about the panel's axis now, so Angle has that sign"
_ANGLE_MAY_NOT_FIT = "its turns about the panel's axis have changed sign. Angle is still {}, so check its sign"


@dataclass(frozen=True)
class PanelTurn:
    """The axis that the panel shows, and how the active target's keys turn about it."""

    part: Item
    axis: Vectors  # in the world
    is_hinge: bool  # rather than X, Y or Z, which cannot be reversed
    keyed_angles: list[float]

    def has_keyed(self, angle: float) -> bool:
        return any(isclose(angle, each, abs_tol=EXACT) for each in self.keyed_angles)


def read(context: Context) -> PanelTurn | None:
    """Return the panel's turn, if it is given by an axis and an angle."""
    values = from_settings.as_shown(settings.of(context))
    if values["source"] != "ANGLE":
        return None
    try:
        shown = from_settings.pivot_request(values, with_axis=True)
        axis = shown.read_turn().axis
    except PivotError:  # which the panel shows in place of an axis
        return None
    return PanelTurn(shown.lead, axis, text.is_hinge(values), arcs.angles_about(shown.lead, axis))


def reverse_own_axis(context: Context) -> None:
    """Reverse a picked or typed axis. A saved hinge is reversed with the keys."""
    scene_settings = settings.of(context)
    if from_settings.as_shown(scene_settings)["axis"] == "CUSTOM":
        scene_settings.axis_vector = -scene_settings.axis_vector


def match_keys(context: Context, before: PanelTurn, are_keys_reversed: bool, outcome: Outcome) -> None:
    """Give Angle the sign of the keyed turn of its size, if the keys now go the other way about the panel's axis.

    Angle may have been typed for the old hinge or for the new one, so without just one such turn nothing is guessed.
    """
    now = read(context)
    if now is None:
        return
    is_axis_reversed = now.axis @ before.axis < 0  # a saved hinge has taken its place
    if not (are_keys_reversed or is_axis_reversed):
        return
    scene_settings = settings.of(context)
    fitting = [angle for angle in (scene_settings.angle, -scene_settings.angle) if now.has_keyed(angle)]
    if len(fitting) == 1:
        scene_settings.angle = fitting[0]
        outcome.remark(now.part, _ANGLE_FOLLOWS.format(text.angle(context, fitting[0], decimals=1)))
    else:
        outcome.warn(now.part, _ANGLE_MAY_NOT_FIT.format(text.angle(context, scene_settings.angle, decimals=1)))
