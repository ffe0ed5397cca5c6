"""The pick: a pivot that was found on a part, and stays on it.

The settings hold it twice. `pivot_point` and `axis_vector` have where it was in the world, which is what scripts use.
The `pick_` settings have it in the part's own space, as a saved pivot is kept, and that is what the panel uses.
"""

from typing import Any

import bpy
import numpy as np
from bpy.types import Object, PoseBone

from ..core.errors import PivotError
from ..core.hinges import FoundPivot
from ..core.local_pivots import to_own_space
from ..core.rotations import Z_AXIS, is_flattened
from ..pivots import following, records, riding, saved
from ..pivots.anchors import AnchorTaker
from ..pivots.records import PivotRecord, Saved
from ..scene import selection, store, transforms
from ..scene.naming import Item, owner_of

Values = dict[str, Any]  # the settings, by name

_NAME = "Pick"  # of the one pivot in the record


def remember(settings: Any, found: FoundPivot, part: Item | None, gives_way: bool) -> None:
    """Keep the pivot that has just been put in the settings on its part, which must be evaluated.

    One that `gives_way` lasts only until something else with a hinge of its own is selected in the part's place.
    """
    settings.pick_object = None
    world = None if part is None else transforms.read_one(part).world
    if world is None or is_flattened(world[0]):
        return
    owner = owner_of(part)
    if owner.mode == "EDIT":
        owner.update_from_editmode()
    (point,), (axis,) = to_own_space(world, found.point, Z_AXIS if found.axis is None else found.axis)
    pivot = Saved(tuple(point.tolist()), None if found.axis is None else tuple(axis.tolist()))
    anchor = AnchorTaker(owner, is_being_edited=False).anchor_for(part)

    settings.pick_object = owner
    settings.pick_bone = part.name if isinstance(part, PoseBone) else ""
    settings.pick_record = records.to_text(PivotRecord({_NAME: pivot}, anchor))
    settings.pick_point = settings.pivot_point
    settings.pick_axis = settings.axis_vector
    settings.pick_gives_way = gives_way


def part_of(values: Values) -> Item | None:
    """Return the part that the pivot stays on. There is none once the point is typed over, or the part is gone."""
    obj: Object | None = values["pick_object"]
    if obj is None or values["pivot_type"] != "POINT" or values["pivot_point"][:] != values["pick_point"][:]:
        return None
    if bpy.context.view_layer.objects.get(obj.name) != obj:
        return None
    if not values["pick_bone"]:
        return obj
    return obj.pose.bones.get(values["pick_bone"]) if obj.pose else None


def has_picked_axis(values: Values) -> bool:
    """Return whether the axis is still the one that was picked, either way round."""
    return values["axis"] == "CUSTOM" and values["space"] == "GLOBAL" and _direction_of_axis(values) != 0


def on_part(values: Values, part: Item) -> Values:
    """Return the settings with the pivot and its axis where the part has them now."""
    try:
        pivot = following.pivots_now(part, records.from_text(values["pick_record"]), {})[_NAME]
    except (PivotError, store.DamagedError, KeyError):
        return values
    own_axis = None if pivot.axis is None else np.array(pivot.axis)
    point, axis = riding.placed(np.array(pivot.point), own_axis, transforms.read_one(part))
    placed = {
        "pivot_point": tuple(point.tolist()),
        "pivot_part": owner_of(part),
        "pivot_part_bone": values["pick_bone"],
    }
    if axis is not None and has_picked_axis(values):
        placed["axis_vector"] = tuple((axis * _direction_of_axis(values)).tolist())
    return values | placed


def hinge_in_its_place(values: Values, part: Item, target: Item | None) -> str | None:
    """Return the saved hinge of the target that the pick gives way to, if it does."""
    if not values["pick_gives_way"] or target is None or selection.carries(part) or not selection.is_selected(target):
        return None
    names = [name for name, pivot in saved.readable(target).items() if pivot.axis is not None]
    return values["pivot_name"] if values["pivot_name"] in names else next(iter(names), None)


def _direction_of_axis(values: Values) -> int:
    axis, picked = np.array(values["axis_vector"][:]), np.array(values["pick_axis"][:])
    return int((axis == picked).all()) - int((axis == -picked).all())
