"""The settings that each scene holds as `scene.pivot_rotate`. Their names and enum numbers are in users' files."""

from math import tau
from typing import TypeAlias

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import Context, Object, PropertyGroup

from . import callbacks, mixins

TAB = "Pivot"

_MATRIX_VIEWS = [
    ("PREVIEW", "Preview", "Show what Rotate would do, and the result just after each turn", 0),
    ("LAST", "Last", "Go on showing the result of the last turn", 1),
]


class PivotRotateSettings(
    mixins.PivotProperties,
    mixins.SourceProperty,
    mixins.AxisProperties,
    mixins.AngleProperty,
    mixins.AlignProperties,
    mixins.KeepOrientationProperty,
    mixins.KeyArcsProperty,
    mixins.CopiesProperties,
    mixins.TimingProperties,
    mixins.SteerProperty,
    PropertyGroup,
):
    """What the panel is set to. Empty options keep a property from being animated."""

    pivot_type: EnumProperty(
        name="Pivot",
        description=mixins.PIVOT_TOOLTIP,
        items=mixins.PIVOT_TYPES,
        update=callbacks.pivot_type_changed,
        options=set(),
    )

    # An operator can take only an object's name. The scene holds a pointer, which survives renaming.
    pivot_object: PointerProperty(type=Object, name="Object", description=mixins.PIVOT_TOOLTIP, options=set())
    start_object: PointerProperty(type=Object, name="Object", description=mixins.START_TOOLTIP, options=set())
    end_object: PointerProperty(type=Object, name="Object", description=mixins.END_TOOLTIP, options=set())

    copies_angle: FloatProperty(
        name="Spread",
        description="A full turn spaces originals and copies evenly. Any other angle is that of the last copy",
        subtype="ANGLE",
        default=tau,
        precision=5,
        step=mixins.ONE_DEGREE,
        options=set(),
    )
    show_preview: BoolProperty(
        name="Preview in Viewport",
        description="Show the pivot, the axis, the arc and where the selection will land",
        default=True,
        options=set(),
    )
    show_matrices: BoolProperty(
        name="Show Matrices", description="Show the turn and the world matrix as numbers", default=True, options=set()
    )
    matrix_view: EnumProperty(
        name="Matrices", description="Which turn the matrices show", items=_MATRIX_VIEWS, options=set()
    )

    # Whether it was the choice of a saved hinge that set `axis` and `space`, and what they go back to after it.
    on_saved_axis: BoolProperty(options={"HIDDEN"})
    axis_before_saved: StringProperty(default="Z", options={"HIDDEN"})
    space_before_saved: StringProperty(default="GLOBAL", options={"HIDDEN"})

    # The part that the point was picked on, the pick in its own space, and the point and axis that it gave.
    pick_object: PointerProperty(type=Object, options={"HIDDEN"})
    pick_bone: StringProperty(options={"HIDDEN"})
    pick_record: StringProperty(options={"HIDDEN"})
    pick_point: FloatVectorProperty(options={"HIDDEN"})
    pick_axis: FloatVectorProperty(options={"HIDDEN"})
    pick_gives_way: BoolProperty(options={"HIDDEN"})

    # Fields of the panel that are worked out from the settings above.
    shown_point: FloatVectorProperty(
        name="Point",
        description="The point to turn about. Typing takes a picked one off its part",
        subtype="TRANSLATION",
        precision=6,
        get=callbacks.get_point,
        set=callbacks.set_point,
        options=set(),
    )
    shown_direction: FloatVectorProperty(
        name="Direction",
        description="The custom axis",
        subtype="XYZ",
        precision=3,
        get=callbacks.get_direction,
        set=callbacks.set_direction,
        options=set(),
    )
    shown_length: IntProperty(
        name="Frames",
        description="How many frames the turn lasts, from the current one",
        min=1,
        get=callbacks.get_length,
        set=callbacks.set_length,
        options=set(),
    )

    # It counts the turns by hand, so that the add-on can tell which of them an undo has taken back.
    turn_count: IntProperty(options={"HIDDEN"})

    # The last turn: the name of its active target, R, and the world matrix that it gave that target.
    last_name: StringProperty(options={"HIDDEN"})
    last_turn: FloatVectorProperty(size=(4, 4), subtype="MATRIX", options={"HIDDEN"})
    last_world: FloatVectorProperty(size=(4, 4), subtype="MATRIX", options={"HIDDEN"})


Settings: TypeAlias = PivotRotateSettings


def of(context: Context) -> Settings:
    """Return the settings of the context's scene."""
    return context.scene.pivot_rotate  # type: ignore[attr-defined]


def use_axis(settings: Settings, axis: str, space: str) -> None:
    """Set the axis, and a kind of rotation that has one."""
    settings.axis = axis
    settings.space = space
    if settings.source == "ALIGN":
        settings.use_hinge = True
    else:
        settings.source = "ANGLE"


def use_saved_axis(settings: Settings) -> None:
    """Turn about the axis of the saved pivot, and note which axis to go back to for other pivots."""
    callbacks.leave_saved_axis(settings)
    # A custom axis and the Pivot space both belong to the pivot that is being left.
    settings.axis_before_saved = "Z" if settings.axis == "CUSTOM" else settings.axis
    settings.space_before_saved = "GLOBAL" if settings.space == "PIVOT" else settings.space
    use_axis(settings, "Z", "PIVOT")
    settings.on_saved_axis = True


def register() -> None:
    bpy.utils.register_class(Settings)
    bpy.types.Scene.pivot_rotate = PointerProperty(type=Settings)  # type: ignore[attr-defined]


def unregister() -> None:
    del bpy.types.Scene.pivot_rotate  # type: ignore[attr-defined]
    bpy.utils.unregister_class(Settings)
