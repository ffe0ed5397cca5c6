"""What Rotate would do now, for the panel and the viewport. It writes nothing, and its work is bounded."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from bpy.types import Context, PropertyGroup
from mathutils import Matrix

from ..core import channels
from ..core.errors import PivotError
from ..core.rotations import Array
from ..core.turn import Turn
from ..scene import bounds, objects, selection, transforms, unevaluated
from ..scene.naming import label
from ..targets import opening
from ..targets.outcome import Outcome
from . import from_settings
from .request import Request

MOST_TARGETS = 8


@dataclass(frozen=True)
class Preview:
    request: Request  # with only the first few of a large selection
    turn: Turn

    @staticmethod
    def of(settings: PropertyGroup, **changes: object) -> "Preview":
        """Raises `PivotError` where there is no turn to show."""
        values = {**from_settings.of_scene(settings), **changes}
        asked = from_settings.request(values, MOST_TARGETS, use_tool_options=True)
        moving = [item for item in (*asked.references, asked.lead) if not objects.are_plain([item])]
        if asleep := unevaluated.among(moving):
            raise Unknown(f"{label(asleep[0])} is disabled in viewports, so it is read only when you press Rotate")
        try:
            return Preview(asked, asked.turn(drawing=True))
        except bounds.TooSlowToDraw as error:
            raise Unknown(str(error)) from None

    @property
    def is_partial(self) -> bool:
        return len(self.request.targets) + len(self.request.options.riders) >= MOST_TARGETS

    def matrices(self) -> tuple[str, Matrix, Matrix]:
        lead = self.request.lead
        if (world := self.outcome().landings.get(lead)) is None:
            world = self.turn.apply(transforms.read_one(lead).world[0])
        return matrices(lead.name, self.turn, world)

    def own_angles(self) -> list[float]:
        """The source's rotation as Euler angles: those of its own fields, where they say the same."""
        source = self.request.source
        order = source.rotation_mode if source.rotation_mode in channels.EULER_ORDERS else "XYZ"
        near = source.rotation_euler[:] if order == source.rotation_mode else (0.0, 0.0, 0.0)
        return channels.from_matrix(order, self.turn.r0, np.array([*near, 0]))[:3].tolist()

    def outcome(self) -> Outcome:
        return self._outcome

    @cached_property
    def _outcome(self) -> Outcome:
        asked = self.request
        rows, here = list(range(len(asked.targets))), set(asked.targets if asked.rides else ())
        if self.is_partial and not asked.editing:  # without the targets that may carry them, some could seem blocked
            rows = [row for row in rows if here.issuperset(selection.selected_above(asked.targets[row]))]
        if not rows:
            return asked.with_left_out(Outcome())
        targets = opening.made([asked.targets[row] for row in rows], asked.editing, asked.options)
        return asked.with_left_out(targets.foresee(self.turn.take(rows)))


class Unknown(PivotError):
    """Rotate may well work, but only evaluating the scene would tell what it does."""


def matrices(name: str, turn: Turn, world: Array) -> tuple[str, Matrix, Matrix]:
    """The target's name, R, and the world matrix that the turn gives it."""
    return name, turn.matrix(), Matrix(world.tolist())


def running(context: Context, name: str) -> Any:
    """The modal operator `pivot_rotate.<name>`, if it is running. What it is doing is then what to show."""
    operators = context.window.modal_operators if context.window else ()
    return next((each for each in operators if each and each.bl_idname == f"PIVOT_ROTATE_OT_{name}"), None)
