"""The drag's snap: the grabbed point lines up with the geometry under the mouse, and the targets stop at contact."""

from collections.abc import Sequence
from math import copysign, radians, remainder, tau
from typing import NamedTuple

import numpy as np
from bpy.types import Context, Object
from bpy_extras import view3d_utils
from mathutils import Vector

from ..core.arrays import Points
from ..core.errors import PivotError
from ..core.rotations import length
from ..core.screw import aligning
from ..core.turn import Turn
from ..features.contact import Contact, ContactSearch
from ..jobs.contact import open_search
from ..jobs.request import Request
from ..pivots.under_mouse import pivot_under
from ..scene.naming import Item, label, owner_of

# A point this near the axis has no bearing that 32-bit geometry can give: in world units, and per unit along the axis.
_ON_AXIS = 1e-5
_ON_AXIS_PER_UNIT = 1e-4

_EDGE_ON = 0.05  # the cosine below which a ring is seen edge on, so that a ray hardly crosses its plane

# A contact draws the turn on from this far away. A point on a thick part lines up well before or after it touches.
_CONTACT_PULL = radians(20)


class SnapPoints(NamedTuple):
    """The two points that a snap lines up."""

    grabbed: Points  # where it was when the drag started
    goal: Points


class Snap:
    """The snap of one drag. Its methods need the targets to be where they started."""

    def __init__(self, targets: Sequence[Item], grabbed_at: Vector) -> None:
        self._owners = {owner_of(target) for target in targets}
        self._grabbed_at = grabbed_at
        self.points: SnapPoints | None = None

    def snapped(self, context: Context, turn: Turn, mouse: Vector, angle: float) -> float:
        """Return the angle that lines up with the geometry under the mouse, or `angle` itself where there is none.

        Of all the angles that differ by whole turns, it is the one nearest to `angle`.
        """
        moves_whole_objects = context.mode == "OBJECT"  # in other modes, some of an object stays, and can be snapped to

        def stays(obj: Object) -> bool:
            return not (moves_whole_objects and self._moves(obj))

        goal = pivot_under(context, context.region, mouse, stays)
        if goal is None:
            return angle

        grabbed = self._grabbed_point(context, turn)
        try:
            lined_up = float(aligning(turn.pivot, grabbed, goal.point, turn.axis).angle)
        except PivotError:  # one of them is on the axis
            return angle
        self.points = SnapPoints(grabbed, goal.point)
        return angle + remainder(lined_up - angle, tau)

    def show_contact(self, turn: Turn, contact: Contact) -> None:
        """Mark the point that touches, in place of those that were lined up."""
        self.points = SnapPoints(turn.by(-contact.angle).move(contact.point), contact.point)

    def _grabbed_point(self, context: Context, turn: Turn) -> Points:
        """Return the point on the target's own surface where the ring crossed it, or else that on the ring itself."""

        def can_be_grabbed(obj: Object) -> bool:
            return context.mode == "POSE" or self._moves(obj)

        on_surface = pivot_under(context, context.region, self._grabbed_at, can_be_grabbed)
        if on_surface is not None and not _is_on_axis(turn, on_surface.point):
            return on_surface.point
        return self._point_on_ring(context, turn)

    def _point_on_ring(self, context: Context, turn: Turn) -> Points:
        """Return where the ray of the first click crosses the plane of the ring."""
        region = context.region
        origin = np.array(view3d_utils.region_2d_to_origin_3d(region, region.data, self._grabbed_at[:])[:])
        direction = np.array(view3d_utils.region_2d_to_vector_3d(region, region.data, self._grabbed_at[:])[:])

        is_edge_on = abs(direction @ turn.axis) <= _EDGE_ON
        normal = direction if is_edge_on else turn.axis
        distance = ((turn.pivot - origin) @ normal) / (direction @ normal)
        return origin + direction * distance

    def _moves(self, obj: Object | None) -> bool:
        """Return whether the object is a target, or is carried by one."""
        while obj is not None and obj not in self._owners:
            obj = obj.parent
        return obj is not None


class ContactStop:
    """Stops the turn of one request where its targets touch something. They must be where they started."""

    def __init__(self, asked: Request) -> None:
        self._asked = asked
        self._search: ContactSearch | None = None  # made when it is first needed, since most drags never snap
        self._can_search = not (asked.editing or asked.options.origins or asked.options.parents)
        self._refusal = ""

    def near(self, angle: float) -> Contact | None:
        """Return the contact that is on the way to this angle, or just beyond it."""
        if not self._can_search or angle == 0:
            return None
        try:
            self._search = self._search or open_search(self._asked)
            return self._search.towards(angle + copysign(_CONTACT_PULL, angle))
        except PivotError as error:
            self._can_search = False
            self._refusal = f"No stop at contact. {error}"
            return None

    def notes(self, contact: Contact | None) -> list[str]:
        """Return what the header has to say of a contact, or of why none can be found."""
        if contact is not None:
            return [f"Touches {label(contact.obstacle)}", *filter(None, [contact.warning])]
        return [self._refusal] if self._refusal else []


def _is_on_axis(turn: Turn, point: Points) -> bool:
    return bool(turn.radius(point) <= _ON_AXIS + _ON_AXIS_PER_UNIT * length(point - turn.pivot))
