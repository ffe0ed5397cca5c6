"""The result of the last turn, which the panel shows until the user moves on.

The matrices are kept in the scene's settings. Whether they are still current is kept here, outside the file: they are
current while the selection, the pivot and the rotation are as the turn left them, and nothing has been undone.
"""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Floats
from ..core.errors import PivotError
from ..core.tolerances import EXACT
from ..scene import evaluation, selection, transforms
from ..scene.naming import Item
from ..targets.editing.edited import Edited
from . import from_settings
from .from_settings import Values
from .preview import MOST_TARGETS, Preview, TurnMatrices

_UNMOVED = EXACT / 10  # playing the keys that a turn has just made may change its last digits
_SAMPLED_POINTS = 1000  # of a selection in Edit Mode, whose middle tells when other points are selected


@dataclass(frozen=True)
class _Situation:
    """All that the user could change to ask for another turn."""

    choices: list[object]  # the settings and the selection
    positions: Floats  # where the targets, the pivot and the axis are

    def matches(self, other: "_Situation") -> bool:
        if self.choices != other.choices or self.positions.shape != other.positions.shape:
            return False
        return bool(np.allclose(self.positions, other.positions, rtol=0, atol=_UNMOVED, equal_nan=True))


_after_last_turn: _Situation | None = None
_after_last_keying: list[object] | None = None  # the choices alone, since keyed targets move


def remember(settings: Any, matrices: TurnMatrices) -> None:
    """Keep the matrices of a turn that has just been made."""
    global _after_last_turn
    settings.last_name = matrices.target_name
    settings.last_turn = matrices.turn
    settings.last_world = matrices.world

    evaluation.update()  # the pivot may be something that the targets carry
    _after_last_turn = _read_situation(settings)


def remember_keying(settings: Any) -> None:
    """Note that the panel's turn has just been keyed."""
    global _after_last_keying
    _after_last_keying = _stored_choices(settings)


def is_shown(settings: Any) -> bool:
    """Return whether the panel shows the last result, rather than the preview."""
    return _is_as_last_turn_left_it(settings) or settings.matrix_view == "LAST"


def is_turn_done(settings: Any) -> bool:
    """Return whether the panel's turn has been made or keyed, and the user has not asked for another since."""
    global _after_last_keying
    if _after_last_keying is not None and _after_last_keying != _stored_choices(settings):
        _after_last_keying = None
    return _after_last_keying is not None or _is_as_last_turn_left_it(settings)


def _is_as_last_turn_left_it(settings: Any) -> bool:
    global _after_last_turn
    if _after_last_turn is not None and not _after_last_turn.matches(_read_situation(settings)):
        _after_last_turn = None
    return _after_last_turn is not None


def matrices(settings: Any) -> TurnMatrices:
    """Return the matrices of the last turn. Raises `PivotError` if there has been none."""
    if not settings.last_name:
        raise PivotError("Nothing has been rotated yet")
    return TurnMatrices(settings.last_name, settings.last_turn, settings.last_world)


def _read_situation(settings: Any) -> _Situation:
    """Return the present selection, settings and positions, to compare with those that the last turn left."""
    values = from_settings.as_shown(settings)
    items = _first_selected()
    # A picked point moves with its part, so it is among the positions.
    choices = [*_selection(), _turn_settings(values | {"pivot_point": None, "axis_vector": None})]

    arrays = [*(transforms.read_world([item]) for item in items), *_turn_positions(values)]
    positions = np.array([number for array in arrays for number in array.flat])
    return _Situation(choices, positions)


def _stored_choices(settings: Any) -> list[object]:
    """Return the selection and the settings, as far as they stay the same during playback."""
    values = from_settings.of_scene(settings)
    cursor = bpy.context.scene.cursor.location[:] if values["pivot_type"] == "CURSOR" else None
    return [*_selection(), _turn_settings(values), cursor]


def _selection() -> list[object]:
    context = bpy.context
    return [context.scene.session_uid, context.mode, _selected_count(), [repr(item) for item in _first_selected()]]


def _first_selected() -> list[Item]:
    items = [selection.active(), *islice(selection.selected(in_view=False), MOST_TARGETS)]
    return [item for item in items if item is not None]


def _selected_count() -> int:
    if bpy.context.mode == "POSE":
        return sum(1 for _ in selection.selected(in_view=False))
    if bpy.context.mode == "EDIT_MESH":
        meshes: list[Any] = [obj.data for obj in selection.in_mode("EDIT", in_view=False)]
        return sum(mesh.total_vert_sel for mesh in meshes)
    return len(bpy.context.view_layer.objects.selected)


def _turn_settings(values: Values) -> list[str]:
    """Return the settings that matter for the turn, as text: a vector would follow later changes of its property."""
    names = [*from_settings.place_names(values, "pivot"), "source", *from_settings.source_names(values)]
    return [repr(values[name]) for name in (*names, "keep_orientation")]


def _turn_positions(values: Values) -> list[Floats]:
    """Return the pivot and rotation that the settings now stand for, and the middle of any selected points."""
    try:
        preview = Preview.of_values(values)
        positions = [preview.turn.pivot, preview.turn.r0]
        if preview.request.editing:
            middle, _ = Edited(preview.request.targets, drawing=True).ghost(preview.turn, _SAMPLED_POINTS)
            positions.append(middle)
    except PivotError:  # an operator can be given a turn while the panel has none
        return []
    return positions


def forget() -> None:
    """Show the preview again, as after an undo."""
    global _after_last_turn, _after_last_keying
    _after_last_turn = None
    _after_last_keying = None
