"""What the tool shows: its rings, and the dots of the saved pivots."""

from dataclasses import dataclass

import numpy as np
from bpy.types import Context

from .. import settings
from ..core.errors import PivotError
from ..core.rotations import Array
from ..jobs import from_settings
from ..jobs.from_settings import Values
from ..jobs.preview import Preview
from ..pivots import riding
from ..scene import selection
from . import painting


@dataclass(frozen=True)
class Ring:
    shown: Preview  # of a turn about it
    given: Values  # to the drag, which takes the rest from the panel
    colour: painting.Colour
    faces_view: bool = False


def rings(context: Context) -> list[Ring]:
    """A hinge's one ring; or one for each axis, and one that faces the view. None where there is no turn."""
    scene = settings.of(context)

    def about(**given: object) -> tuple[Preview, Values]:
        return Preview.of(scene, source="ANGLE", angle=1.0, **given), given

    if context.mode == "OBJECT" and next(selection.selected(), None) is None:
        return []
    try:
        on_saved_axis = (scene.axis, scene.space) == ("Z", "PIVOT") and from_settings.saved_axis(
            from_settings.of_scene(scene)
        )
        if scene.axis == "CUSTOM" or on_saved_axis:
            shown, given = about()
            return [Ring(shown, given, painting.axis_colour(shown.turn.axis))]
        found = [Ring(*about(axis=letter), painting.colour(f"axis_{letter.lower()}")) for letter in "XYZ"]
        facing = about(axis="CUSTOM", axis_vector=context.region_data.view_matrix[2][:3], space="GLOBAL")
        return [*found, Ring(*facing, painting.colour("gizmo_view_align"), faces_view=True)]
    except PivotError:  # which the panel shows
        return []


def dots(context: Context) -> dict[str, Array]:
    """The active target's saved pivots, less the one that is chosen."""
    scene, target = settings.of(context), selection.active()
    try:
        found = riding.in_world(target) if target is not None and selection.is_selected(target) else {}
    except PivotError:
        return {}
    chosen = scene.pivot_name if scene.pivot_type == "SAVED" else None
    return {name: point for name, (point, _) in found.items() if name != chosen and np.isfinite(point).all()}
