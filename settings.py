"""The properties, defined once for the scene and the operators. Their names and enum numbers are in users' files."""

from collections.abc import Iterable
from functools import partial
from math import pi, tau
from typing import TYPE_CHECKING, Any, TypeAlias

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    IntVectorProperty,
    PointerProperty,
    StringProperty,
)

from .pivots.leaving import leave_saved_axis

TAB = "Pivot"

Define: TypeAlias = "partial[Any]"  # a property that still takes options


def _enum(name: str, description: str, default: str, *items: tuple[int, str, str, str]) -> Define:
    rows = [(identifier, label, tip, number) for number, identifier, label, tip in items]
    return partial(EnumProperty, name=name, description=description, items=rows, default=default)


def _place(
    prefix: str, name: str, description: str, default: str, *more: tuple[int, str, str, str]
) -> dict[str, Define]:
    return {
        f"{prefix}_type": _enum(
            name,
            description,
            default,
            (0, "CURSOR", "Cursor", "The 3D cursor"),
            (1, "OBJECT", "Object", "The origin of an empty or any other object, or the head of a bone"),
            (2, "POINT", "Point", "Typed coordinates, in world space"),
            *more,
        ),
        f"{prefix}_object": partial(StringProperty, name="Object", description=description),
        f"{prefix}_bone": partial(StringProperty, name="Bone", description="The bone whose head to use, if any"),
        f"{prefix}_point": partial(
            FloatVectorProperty, name="Point", description=description, subtype="TRANSLATION", precision=6
        ),
    }


PROPERTIES: dict[str, Define] = {
    **_place(
        "pivot",
        "Pivot",
        "The point to turn about",
        "CURSOR",
        (3, "ORIGIN", "Origin", "Each object's own origin, or each bone's own head"),
        (4, "BOUNDS", "Bounds", "The centre of each object's own bounding box, or the middle of each bone"),
        (5, "SAVED", "Saved", "The pivot of this name that is saved on each object or bone"),
    ),
    "pivot_name": partial(StringProperty, name="Saved Pivot", description="The name of the saved pivot"),
    "source": _enum(
        "Rotation",
        "Where the rotation comes from",
        "OBJECT",
        (0, "OBJECT", "Own", "The rotation of the active object or bone"),
        (1, "ANGLE", "Angle", "An axis and an angle"),
        (2, "ALIGN", "Align", "The turn that swings one point round until it lines up with another"),
    ),
    "axis": _enum(
        "Axis",
        "The axis to turn about",
        "Z",
        (0, "X", "X", "The X axis"),
        (1, "Y", "Y", "The Y axis"),
        (2, "Z", "Z", "The Z axis"),
        (3, "CUSTOM", "Custom", "A typed direction"),
    ),
    "axis_vector": partial(
        FloatVectorProperty,
        name="Direction",
        description="The custom axis",
        subtype="XYZ",
        default=(0, 0, 1),
        precision=3,
    ),
    "space": _enum(
        "Space",
        "Whose axes the axis means",
        "GLOBAL",
        (0, "GLOBAL", "Global", "The axes of the world"),
        (1, "LOCAL", "Local", "The axes of the active object or bone. With Origin, Bounds or Saved, each one's own"),
        (2, "PIVOT", "Pivot", "The axes of the pivot object, bone or cursor. A saved pivot's axis is its Z"),
    ),
    "angle": partial(
        FloatProperty,
        name="Angle",
        description="How far to turn, counter-clockwise when the axis points at you",
        subtype="ANGLE",
        default=pi / 2,
        precision=5,
        step=100,
    ),
    "keep_orientation": partial(
        BoolProperty, name="Keep Orientation", description="Move round the pivot, but go on facing the same way"
    ),
    **_place("start", "From", "The point that swings round", "OBJECT"),
    **_place("end", "To", "The point to line up with", "OBJECT"),
    "use_hinge": partial(BoolProperty, name="Hinge", description="Turn about one axis only, as close as that can come"),
    "count": partial(
        IntProperty, name="Copies", description="How many new copies", default=5, min=0, soft_min=1, soft_max=99
    ),
    "copies_angle": partial(
        FloatProperty,
        name="Spread",
        description="A full turn spaces originals and copies evenly. Any other angle is that of the last copy",
        subtype="ANGLE",
        default=tau,
        precision=5,
        step=100,
    ),
    "linked": partial(BoolProperty, name="Linked", description="Share data with the originals", default=True),
    "frames": partial(
        IntVectorProperty, name="Frames", description="The first and last frame", size=2, default=(1, 24)
    ),
    "easing": _enum(
        "Easing",
        "How the turn speeds up and slows down",
        "LINEAR",
        (0, "LINEAR", "Linear", "At one speed"),
        (1, "EASE_IN", "Ease In", "Start from rest"),
        (2, "EASE_OUT", "Ease Out", "Come to rest"),
        (3, "EASE_IN_OUT", "Ease In and Out", "Start from rest and come to rest"),
    ),
    "repeat": partial(BoolProperty, name="Repeat", description="Go on turning for ever. The angle must be whole turns"),
    "key_arcs": partial(
        BoolProperty,
        name="Key Arcs",
        description="With auto-keying, follow the arc to the poses on either side, rather than cut its corner",
        default=True,
    ),
}


# An operator's alone: the options themselves are Blender's, so the scene needs no switch for them.
TOOL_OPTIONS = {
    "use_tool_options": BoolProperty(
        name="Tool Options",
        description="Obey Affect Only and the mirror switches, as Blender's own Rotate does",
        options={"SKIP_SAVE"},
    )
}


def for_operator(names: Iterable[str]) -> dict[str, object]:
    """Annotations for an operator. It must not remember values, since what is left out comes from the scene."""
    return {name: PROPERTIES[name](options={"SKIP_SAVE"}) for name in names}


def _for_scene(name: str) -> object:
    define = PROPERTIES[name]
    if name.endswith("_object"):  # a pointer survives renaming, but an operator can take only a name
        return PointerProperty(type=bpy.types.Object, options=set(), **define.keywords)
    return define(options=set(), **({"update": leave_saved_axis} if name == "pivot_type" else {}))


class PivotRotateSettings(bpy.types.PropertyGroup):
    __annotations__ = {name: _for_scene(name) for name in PROPERTIES}

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: object) -> None: ...

    show_preview: BoolProperty(
        name="Preview in Viewport",
        description="Show the pivot, the axis, the arc and where the selection will land",
        default=True,
        options=set(),
    )
    matrix_view: _enum(
        "Matrices",
        "Which turn the matrices show",
        "PREVIEW",
        (0, "PREVIEW", "Preview", "What Rotate would do now"),
        (1, "LAST", "Last", "What the last Rotate did"),
    )(options=set())
    on_saved_axis: BoolProperty(options={"HIDDEN"})
    last_name: StringProperty(options={"HIDDEN"})
    last_turn: FloatVectorProperty(size=(4, 4), subtype="MATRIX", options={"HIDDEN"})
    last_world: FloatVectorProperty(size=(4, 4), subtype="MATRIX", options={"HIDDEN"})


Settings: TypeAlias = PivotRotateSettings


def of(context: bpy.types.Context) -> Settings:
    return context.scene.pivot_rotate  # type: ignore[attr-defined]


def use_axis(scene: Settings, axis: str, space: str) -> None:
    """Set the axis, and a kind of rotation that has one."""
    scene.axis, scene.space = axis, space
    if scene.source == "ALIGN":
        scene.use_hinge = True
    else:
        scene.source = "ANGLE"


def register() -> None:
    bpy.utils.register_class(Settings)
    bpy.types.Scene.pivot_rotate = PointerProperty(type=Settings)  # type: ignore[attr-defined]


def unregister() -> None:
    del bpy.types.Scene.pivot_rotate  # type: ignore[attr-defined]
    bpy.utils.unregister_class(Settings)
