"""The properties that the scene and the operators share, as mix-in classes.

Their names and enum numbers are in users' files and scripts. Each has the option SKIP_SAVE, so that an operator does
not remember it: what a call leaves out comes from the scene. That option does not affect what a file stores.
"""

from math import pi

from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    IntVectorProperty,
    StringProperty,
)

from . import callbacks

PLACE_TYPES = [
    ("CURSOR", "Cursor", "The 3D cursor", 0),
    ("OBJECT", "Object", "The origin of an empty or any other object, or the head of a bone", 1),
    ("POINT", "Point", "Typed coordinates, in world space", 2),
]
PIVOT_TYPES = [
    *PLACE_TYPES,
    ("ORIGIN", "Origin", "Each object's own origin, or each bone's own head", 3),
    ("BOUNDS", "Bounds", "The centre of each object's own bounding box, or the middle of each bone", 4),
    ("FLOOR", "Floor", "The edge that each object or bone stands on, and then each next one that lands", 6),
    ("SAVED", "Saved", "The pivot of this name that is saved on each object or bone", 5),
]
SOURCES = [
    ("OBJECT", "Own", "The rotation of the active object or bone", 0),
    ("ANGLE", "Angle", "An axis and an angle", 1),
    ("ALIGN", "Align", "The turn that swings one point round until it lines up with another", 2),
]
AXES = [
    ("X", "X", "The X axis", 0),
    ("Y", "Y", "The Y axis", 1),
    ("Z", "Z", "The Z axis", 2),
    ("CUSTOM", "Custom", "A typed direction", 3),
]
SPACES = [
    ("GLOBAL", "Global", "The axes of the world", 0),
    (
        "LOCAL",
        "Local",
        "The axes of the active object or bone. With Origin, Bounds or a saved pivot, each one's own",
        1,
    ),
    ("PIVOT", "Pivot", "The axes of the pivot object, bone or cursor. A saved pivot's axis is its Z", 2),
]
EASINGS = [
    ("LINEAR", "Linear", "At one speed", 0),
    ("EASE_IN", "Ease In", "Start from rest", 1),
    ("EASE_OUT", "Ease Out", "Come to rest", 2),
    ("EASE_IN_OUT", "Ease In and Out", "Start from rest and come to rest", 3),
]

PIVOT_TOOLTIP = "The point to turn about"
START_TOOLTIP = "The point that swings round"
END_TOOLTIP = "The point to line up with"
_BONE_TOOLTIP = "The bone whose head to use, if any"

ONE_DEGREE = 100  # Blender counts the step of a field in hundredths


class PivotProperties:
    """Where the pivot is."""

    pivot_type: EnumProperty(name="Pivot", description=PIVOT_TOOLTIP, items=PIVOT_TYPES, options={"SKIP_SAVE"})
    pivot_object: StringProperty(
        name="Object", description=PIVOT_TOOLTIP, search=callbacks.search_objects, options={"SKIP_SAVE"}
    )
    pivot_bone: StringProperty(name="Bone", description=_BONE_TOOLTIP, options={"SKIP_SAVE"})
    pivot_point: FloatVectorProperty(
        name="Point", description=PIVOT_TOOLTIP, subtype="TRANSLATION", precision=6, options={"SKIP_SAVE"}
    )
    pivot_name: StringProperty(name="Saved Pivot", description="The name of the saved pivot", options={"SKIP_SAVE"})


class SourceProperty:
    """Which of the three kinds of rotation is used."""

    source: EnumProperty(
        name="Rotation", description="Where the rotation comes from", items=SOURCES, options={"SKIP_SAVE"}
    )


class AxisProperties:
    """Which way the axis points."""

    axis: EnumProperty(
        name="Axis", description="The axis to turn about", items=AXES, default="Z", options={"SKIP_SAVE"}
    )
    axis_vector: FloatVectorProperty(
        name="Direction",
        description="The custom axis",
        subtype="XYZ",
        default=(0, 0, 1),
        precision=3,
        options={"SKIP_SAVE"},
    )
    space: EnumProperty(name="Space", description="Whose axes the axis means", items=SPACES, options={"SKIP_SAVE"})


class AngleProperty:
    """How far to turn."""

    angle: FloatProperty(
        name="Angle",
        description="How far to turn, counter-clockwise when the axis points at you",
        subtype="ANGLE",
        default=pi / 2,
        precision=5,
        step=ONE_DEGREE,
        options={"SKIP_SAVE"},
    )


class ToProperty:
    """The angle to end at, in place of how far to turn. The scene has no such setting."""

    to: FloatProperty(
        name="To",
        description="The angle of its saved hinge at which each target ends",
        subtype="ANGLE",
        precision=5,
        step=ONE_DEGREE,
        options={"SKIP_SAVE"},
    )


class HingeProperty:
    """Whether the axis counts, for the jobs that can do without one."""

    use_hinge: BoolProperty(
        name="Hinge", description="Turn about one axis only, as close as that can come", options={"SKIP_SAVE"}
    )


class AlignProperties(HingeProperty):
    """The two points that Align lines up."""

    start_type: EnumProperty(
        name="From", description=START_TOOLTIP, items=PLACE_TYPES, default="OBJECT", options={"SKIP_SAVE"}
    )
    start_object: StringProperty(
        name="Object", description=START_TOOLTIP, search=callbacks.search_objects, options={"SKIP_SAVE"}
    )
    start_bone: StringProperty(name="Bone", description=_BONE_TOOLTIP, options={"SKIP_SAVE"})
    start_point: FloatVectorProperty(
        name="Point", description=START_TOOLTIP, subtype="TRANSLATION", precision=6, options={"SKIP_SAVE"}
    )

    end_type: EnumProperty(
        name="To", description=END_TOOLTIP, items=PLACE_TYPES, default="OBJECT", options={"SKIP_SAVE"}
    )
    end_object: StringProperty(
        name="Object", description=END_TOOLTIP, search=callbacks.search_objects, options={"SKIP_SAVE"}
    )
    end_bone: StringProperty(name="Bone", description=_BONE_TOOLTIP, options={"SKIP_SAVE"})
    end_point: FloatVectorProperty(
        name="Point", description=END_TOOLTIP, subtype="TRANSLATION", precision=6, options={"SKIP_SAVE"}
    )


class KeepOrientationProperty:
    """Whether only the position changes."""

    keep_orientation: BoolProperty(
        name="Keep Orientation",
        description="Move round the pivot, but go on facing the same way",
        options={"SKIP_SAVE"},
    )


class KeyArcsProperty:
    """Whether poses are joined by arcs."""

    key_arcs: BoolProperty(
        name="Key Arcs",
        description="Join auto-keyed poses by arcs, and keep arcs on their hinges when their keys are edited",
        default=True,
        options={"SKIP_SAVE"},
    )


class CopiesProperties:
    """How many copies to make, and of what kind."""

    count: IntProperty(
        name="Copies",
        description="How many new copies",
        default=5,
        min=0,
        soft_min=1,
        soft_max=99,
        options={"SKIP_SAVE"},
    )
    linked: BoolProperty(
        name="Linked", description="Share data with the originals", default=True, options={"SKIP_SAVE"}
    )


class FramesProperty:
    """The frames that a job keys."""

    frames: IntVectorProperty(
        name="Frames", description="The first and last frame", size=2, default=(1, 24), options={"SKIP_SAVE"}
    )


class SteerProperty:
    """Whether a roll steers its wheels."""

    steer: BoolProperty(
        name="Steer",
        description="Also turn each wheel about its parent's up axis, so that it goes where it faces and does not skid",
        options={"SKIP_SAVE"},
    )


class TimingProperties(FramesProperty):
    """How a keyed turn plays."""

    easing: EnumProperty(
        name="Easing", description="How the turn speeds up and slows down", items=EASINGS, options={"SKIP_SAVE"}
    )
    repeat: BoolProperty(
        name="Repeat", description="Go on turning for ever. The angle must be whole turns", options={"SKIP_SAVE"}
    )
    follow_pivot: BoolProperty(
        name="Follow Pivot",
        description="Go along with a pivot object that moves, and so keep the same distance from it",
        options={"SKIP_SAVE"},
    )
    stagger: IntProperty(
        name="Stagger",
        description="Start each target so many frames after the one before it, beginning with the active one",
        min=0,
        options={"SKIP_SAVE"},
    )
