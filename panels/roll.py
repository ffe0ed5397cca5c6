"""The sub-panel of Roll."""

from bpy.types import Context

from .. import settings
from ..features.roll import looks_like_ball, suggested_axle
from ..jobs import from_settings
from . import widgets

_BUTTON_SHARE = 0.7  # of its row


class PIVOT_ROTATE_PT_roll(widgets.SubPanel):
    bl_label = "Roll"
    bl_options = {"DEFAULT_CLOSED"}

    modes = {"OBJECT", "POSE"}

    def draw(self, context: Context) -> None:
        row = self.layout.split(factor=_BUTTON_SHARE)
        row.operator("pivot_rotate.roll", text=_roll_label(), icon="DISC")
        row.prop(settings.of(context), "steer")


def _roll_label() -> str:
    """Return a label that says what Roll takes the active target for, if that shows at a glance."""
    target = from_settings.active_target()
    if target is None:
        return "Roll"
    if looks_like_ball(target):
        return "Roll as Ball"
    axle = suggested_axle(target)
    return "Roll" if axle is None else f"Roll as Wheel on {axle}"
