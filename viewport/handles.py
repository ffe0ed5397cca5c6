"""What the tool shows: its rings, and the dots of the saved pivots."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from bpy.types import Context

from .. import settings
from ..core.arrays import Points, Vectors
from ..core.errors import PivotError
from ..core.rotations import length, unit
from ..jobs import from_settings
from ..jobs.from_settings import Values
from ..jobs.preview import Preview
from ..panels import text
from ..pivots import riding
from ..scene import selection
from . import painting

_ANY_TURN = {"source": "ANGLE", "angle": 1.0}  # a ring needs only the pivot and the axis of its preview
_LEAST_LEVEL_VIEW = 0.05  # the sine of how far a view must be from the top one to give a level direction


@dataclass(frozen=True)
class Ring:
    """One ring of the tool."""

    preview: Preview  # of a turn about it
    drag_properties: Values  # the drag takes the others from the panel
    colour: painting.Colour
    faces_view: bool = False


def rings(context: Context) -> list[Ring]:
    """Return a hinge's one ring, or else one for each axis and one that faces the view. With no turn, return none."""
    if context.mode == "OBJECT" and next(selection.selected(), None) is None:
        return []
    values = from_settings.as_shown(settings.of(context)) | _ANY_TURN
    try:
        if values["pivot_type"] == "FLOOR":
            return _level_rings(context, values)
        if text.is_hinge(values):
            return [_hinge_ring(values)]
        return [*(_axis_ring(values, letter) for letter in "XYZ"), _view_ring(_towards_viewer(context), values)]
    except PivotError:  # which the panel shows
        return []


def dots(context: Context) -> dict[str, Points]:
    """Return where the active target's saved pivots are, less the one that is chosen."""
    target = from_settings.active_target()
    if target is None or not selection.is_selected(target):
        return {}
    try:
        saved_pivots = riding.in_world(target)
    except PivotError:  # which the panel shows
        return {}

    values = from_settings.as_shown(settings.of(context))
    chosen = values["pivot_name"] if values["pivot_type"] == "SAVED" else None
    return {name: point for name, (point, _) in saved_pivots.items() if name != chosen and np.isfinite(point).all()}


def _hinge_ring(values: Values) -> Ring:
    preview = Preview.of_values(values)
    return Ring(preview, {}, painting.axis_colour(preview.turn.axis))


def _axis_ring(values: Values, letter: str) -> Ring:
    properties = {"axis": letter}
    return Ring(Preview.of_values(values | properties), properties, painting.theme_colour(f"axis_{letter.lower()}"))


def _level_rings(context: Context, values: Values) -> list[Ring]:
    """Return the rings that tip on the floor: those of the panel's axes that are level, and one that faces the view.

    That one stands upright, so turning the view about Z gives every level direction.
    """
    found = []
    with suppress(PivotError):
        found += [_hinge_ring(values)] if text.is_hinge(values) else []
    for letter in "" if found else "XYZ":
        with suppress(PivotError):
            found.append(_axis_ring(values, letter))

    level = _towards_viewer(context) * (1, 1, 0)
    is_seen_from_above = length(level) < _LEAST_LEVEL_VIEW
    return found if is_seen_from_above else [*found, _view_ring(unit(level), values)]


def _towards_viewer(context: Context) -> Vectors:
    return np.array(context.region_data.view_matrix[2][:3])


def _view_ring(axis: Vectors, values: Values) -> Ring:
    properties = {"axis": "CUSTOM", "axis_vector": tuple(axis.tolist()), "space": "GLOBAL"}
    colour = painting.theme_colour("gizmo_view_align")
    return Ring(Preview.of_values(values | properties), properties, colour, faces_view=True)
