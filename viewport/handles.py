"""What the tool shows: its rings, and the dots of the saved pivots."""

from dataclasses import dataclass

import numpy as np
from bpy.types import Context

from .. import settings
from ..core.arrays import Points
from ..core.errors import PivotError
from ..jobs import from_settings
from ..jobs.from_settings import Values
from ..jobs.preview import Preview
from ..panels import text
from ..pivots import riding
from ..scene import selection
from . import painting

_ANY_TURN = {"source": "ANGLE", "angle": 1.0}  # a ring needs only the pivot and the axis of its preview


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
        if text.is_hinge(values):
            return [_hinge_ring(values)]
        return [*(_axis_ring(values, letter) for letter in "XYZ"), _view_ring(context, values)]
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


def _view_ring(context: Context, values: Values) -> Ring:
    towards_viewer = context.region_data.view_matrix[2][:3]
    properties = {"axis": "CUSTOM", "axis_vector": towards_viewer, "space": "GLOBAL"}
    colour = painting.theme_colour("gizmo_view_align")
    return Ring(Preview.of_values(values | properties), properties, colour, faces_view=True)
