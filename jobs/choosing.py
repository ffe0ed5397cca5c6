"""Which objects or bones a job works on: those that it was given, or else the selection."""

from collections.abc import Sequence
from itertools import islice

import bpy
from bpy.types import Object

from ..core.errors import PivotError
from ..scene import selection
from ..scene.naming import Item, owner_of
from ..targets.editing import edited
from . import arguments
from .arguments import Place

_MOST_ANCESTORS = 30  # that are added to a selection which was cut short: more than any ordinary chain of parents


def choose(
    targets: object, pivot: Place | str | None = None, most: int | None = None, in_view: bool = True
) -> tuple[Sequence[Item], bool]:
    """Return the targets, and whether they are in Edit Mode and stand for their selected points.

    If `targets` is None, they are the selection without the pivot. A large selection is then cut to about `most`, and
    with `in_view` only what the user can see counts.
    """
    if targets is not None:
        return arguments.items(targets), False
    selection.check_mode()
    if bpy.context.mode in selection.EDIT_MODES:
        return _objects_with_selected_points(in_view), True

    selected = _selected_items(pivot, most, in_view)
    if not selected:
        noun = "a bone" if bpy.context.mode == "POSE" else "an object"
        raise PivotError(f"There is nothing to rotate. Select {noun}")
    if isinstance(pivot, Item) and pivot in selected:
        selected.remove(pivot)
        if not selected:
            raise PivotError("There is nothing to rotate but the pivot itself. Select what should turn about it")
    return selected, False


def refuse_selected_points(targets: object, action: str) -> None:
    """Raise `PivotError` if the targets would be points in Edit Mode, which cannot be "keyed" or "copied"."""
    if targets is None and bpy.context.mode in selection.EDIT_MODES:
        raise PivotError(f"{edited.noun().title()} cannot be {action}. Leave Edit Mode")


def lead_of(targets: Sequence[Item]) -> Item:
    """Return the target that the local axes and the shown matrix belong to: the active one, or else the first."""
    active = selection.active()
    return active if active is not None and active in targets else targets[0]


def _objects_with_selected_points(in_view: bool) -> Sequence[Item]:
    objects = edited.objects(in_view)
    if not objects:
        raise PivotError(f"There is nothing to rotate. Select some {edited.noun()}")
    return objects


def _selected_items(pivot: Place | str | None, most: int | None, in_view: bool) -> list[Item]:
    """Return the selected objects or bones. With none selected, the active object stands in."""
    limit = most and most + 1  # the pivot may take up one place
    selected = list(islice(selection.selected(in_view), limit))
    is_cut_short = len(selected) == limit

    active = selection.active()
    if active is not None and active not in selected and (not in_view or owner_of(active).visible_get()):
        if not selected and isinstance(active, Object):
            selected = [active]
        elif is_cut_short and selection.is_selected(active):
            selected[-1] = active  # its matrix is the one that is shown

    # Where each target turns about its own pivot, the active one lands where its selected parents carry it.
    if isinstance(pivot, str) and is_cut_short and active in selected:
        ancestors = islice(selection.selected_above(active), _MOST_ANCESTORS)
        selected += [ancestor for ancestor in ancestors if ancestor not in selected]
    return selected
