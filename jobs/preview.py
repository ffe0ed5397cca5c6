"""What Rotate would do now, for the panel and the viewport. It writes nothing, and its work is bounded."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from bpy.types import Context, PropertyGroup
from mathutils import Matrix

from ..core import channels
from ..core.arrays import Matrices
from ..core.errors import PivotError
from ..core.turn import Turn
from ..scene import objects, selection, transforms, unevaluated
from ..scene.geometry import NotWhileDrawing
from ..scene.naming import Item, label
from ..targets import opening
from ..targets.outcome import Outcome
from . import from_settings, swinging
from .from_settings import Values
from .request import Request

MOST_TARGETS = 8


class TurnMatrices(NamedTuple):
    """The two matrices that the panel shows."""

    target_name: str
    turn: Matrix  # R, which the target's world matrix is multiplied by
    world: Matrix  # the world matrix that the turn gives the target

    @staticmethod
    def of(target: Item, turn: Turn, before: Matrices, after: Matrices) -> "TurnMatrices":
        """Return the matrices of a turn that takes the target from one world matrix to another.

        A target that keeps its orientation is only moved, so its R is a translation.
        """
        step = after[:3, 3] - before[:3, 3]
        applied = Matrix.Translation(step.tolist()) if turn.keep_orientation else turn.matrix()
        return TurnMatrices(target.name, applied, Matrix(after.tolist()))


class UnevaluatedError(PivotError):
    """Rotate may well work, but only evaluating the scene would tell what it does."""


@dataclass(frozen=True)
class Preview:
    """A turn that has not been made."""

    request: Request  # with only the first few of a large selection
    turn: Turn

    @staticmethod
    def of(settings: PropertyGroup) -> "Preview":
        """Return the turn that the panel is set to. Raises `PivotError` where there is none to show."""
        return Preview.of_values(from_settings.as_shown(settings))

    @staticmethod
    def of_values(values: Values) -> "Preview":
        """Return the turn that these values of the properties describe, or raise `PivotError`."""
        try:
            return Preview._of_request(from_settings.request(values, MOST_TARGETS, use_tool_options=True))
        except NotWhileDrawing as cause:
            pivot = values["pivot_type"].title()
            raise UnevaluatedError(f"{cause}, so {pivot} is read only when you press Rotate") from None

    @staticmethod
    def _of_request(request: Request) -> "Preview":
        needing_evaluation = [item for item in (*request.references, request.lead) if not objects.are_plain([item])]
        disabled = unevaluated.among(needing_evaluation)
        if disabled:
            raise UnevaluatedError(
                f"{label(disabled[0])} is disabled in this view layer, so it is read only when you press Rotate"
            )
        return Preview(request, request.turn(drawing=True))

    @property
    def is_partial(self) -> bool:
        """Whether the selection may hold more targets than were looked at."""
        return len(self.request.targets) + len(self.request.options.riders) >= MOST_TARGETS

    def matrices(self) -> TurnMatrices:
        """Return R, and the world matrix that the active target would get."""
        target = self.request.lead
        before = transforms.read_one(target).world[0]
        after = self.outcome().landings.get(target)
        if after is None and self.request.editing and self.turn.keep_orientation:
            raise UnevaluatedError("R shows after Rotate")
        return TurnMatrices.of(target, self.turn, before, self.turn.apply(before) if after is None else after)

    def own_angles(self) -> list[float]:
        """Return the source's rotation as Euler angles: those of its own fields, where they say the same."""
        source = self.request.source
        if source.rotation_mode in channels.EULER_ORDERS:
            order = source.rotation_mode
            fields = np.array([*source.rotation_euler[:], 0])
        else:
            order = "XYZ"
            fields = np.zeros(4)
        return channels.from_matrix(order, self.turn.r0, fields)[:3].tolist()

    def outcome(self) -> Outcome:
        """Return what Rotate would report, as far as that can be told without turning anything."""
        return self._outcome

    @cached_property
    def _outcome(self) -> Outcome:
        request = self.request
        rows = self._rows_that_can_be_judged()
        if not rows:
            return request.completed(Outcome())
        targets = opening.make_targets([request.targets[row] for row in rows], request.editing, request.options)
        outcome = targets.foresee(self.turn.take(rows))
        if swinging.has_limits(request):
            pose = transforms.read(request.targets, objects.are_plain(request.targets))
            outcome.add(Outcome(blocked=swinging.past_limits(request, self.turn, pose)))
        return request.completed(outcome)

    def _rows_that_can_be_judged(self) -> list[int]:
        """Leave out each target whose selected parent is not in the sample, since it could wrongly seem blocked."""
        targets = self.request.targets
        if self.request.editing or not self.is_partial:
            return list(range(len(targets)))
        known_parents = set(targets) if self.request.rides else set()
        return [row for row, target in enumerate(targets) if known_parents.issuperset(selection.selected_above(target))]


def running(context: Context, name: str) -> Any:
    """Return the modal operator `pivot_rotate.<name>`, if it is running. What it is doing is then what to show."""
    if context.window is None:
        return None
    for operator in context.window.modal_operators:
        if operator is not None and operator.bl_idname == f"PIVOT_ROTATE_OT_{name}":
            return operator
    return None
