"""The sub-panel of Roll."""

from bpy.types import Context

from ..features.roll import suggested_axle
from ..jobs import from_settings
from . import widgets


class PIVOT_ROTATE_PT_roll(widgets.SubPanel):
    bl_label = "Roll"
    bl_options = {"DEFAULT_CLOSED"}

    modes = {"OBJECT", "POSE"}

    def draw(self, context: Context) -> None:
        self.layout.operator("pivot_rotate.roll", text=_roll_label(), icon="DISC")


def _roll_label() -> str:
    """Return a label that says what Roll takes the active target for."""
    target = from_settings.active_target()
    if target is None:
        return "Roll"
    axle = suggested_axle(target)
    return "Roll as Ball" if axle is None else f"Roll as Wheel on {axle}"
