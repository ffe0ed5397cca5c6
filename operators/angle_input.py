"""The two ways to give a drag its angle: by going round the pivot with the mouse, and by typing."""

from dataclasses import dataclass
from math import atan2, radians, remainder, tau

from bpy.types import Context, Event
from bpy_extras import view3d_utils
from mathutils import Vector

from ..core.arrays import Points, Vectors

_PRECISION_FACTOR = 0.1  # while Shift is held
_MOST_CHARACTERS = 12


def mouse_in_region(context: Context, event: Event) -> Vector:
    """Return where the mouse is, in the pixels of the context's region."""
    return Vector((event.mouse_x - context.region.x, event.mouse_y - context.region.y))


class MouseAngle:
    """How far the mouse has gone round the pivot on the screen, with its whole turns."""

    def __init__(self, context: Context, event: Event, pivot: Points) -> None:
        region = context.region
        middle_of_region = Vector((region.width / 2, region.height / 2))  # for a pivot that is behind the viewer
        self._centre = view3d_utils.location_3d_to_region_2d(
            region, context.region_data, pivot.tolist(), default=middle_of_region
        )
        self._bearing = self._bearing_of(context, event)
        self._swept = 0.0

    def follow(self, context: Context, event: Event) -> None:
        """Add a move of the mouse."""
        bearing = self._bearing_of(context, event)
        step = remainder(bearing - self._bearing, tau)
        self._swept += step * _PRECISION_FACTOR if event.shift else step
        self._bearing = bearing

    def about(self, context: Context, axis: Vectors) -> float:
        """Return the angle about the axis. About one that points away from the viewer, it has the other sign."""
        line_of_sight = view3d_utils.region_2d_to_vector_3d(context.region, context.region_data, self._centre[:])
        points_away = axis @ line_of_sight[:] > 0
        return -self._swept if points_away else self._swept

    def _bearing_of(self, context: Context, event: Event) -> float:
        offset = mouse_in_region(context, event) - self._centre
        return atan2(offset.y, offset.x)


@dataclass
class TypedAngle:
    """A number that is typed during a drag. The minus key flips its sign at any time."""

    digits: str = ""
    is_negative: bool = False

    @property
    def text(self) -> str:
        return f"-{self.digits}" if self.is_negative else self.digits

    def take(self, event: Event) -> bool:
        """Apply a pressed key, and return whether it was one that types."""
        character = event.unicode.replace(",", ".")
        if event.type == "BACK_SPACE":
            self.is_negative = self.is_negative and bool(self.digits)
            self.digits = self.digits[:-1]
        elif character == "-":
            self.is_negative = not self.is_negative
        elif character.isdecimal() or (character == "." and "." not in self.digits):
            self.digits = (self.digits + character)[:_MOST_CHARACTERS]
        else:
            return False
        return True

    def value(self, context: Context) -> float | None:
        """Return the angle in radians, or None until a digit is typed. It is typed in the scene's unit."""
        if not self.digits.strip("."):
            return None
        number = float(self.text)
        return number if context.scene.unit_settings.system_rotation == "RADIANS" else radians(number)
