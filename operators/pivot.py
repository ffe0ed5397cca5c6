"""Operators that fill in the panel's pivot and axis."""

from itertools import islice
from math import degrees

import bpy
from bpy.types import Context

from .. import settings
from ..core.hinges import Hinge
from ..jobs import finding
from ..pivots import from_selection
from ..scene import selection
from .base import Reporting


def use_hinge(context: Context, hinge: Hinge) -> None:
    """As plain numbers, so that they outlast the selection and the mode that they came from."""
    scene = settings.of(context)
    scene.pivot_type, scene.pivot_point = "POINT", hinge.point.tolist()
    if hinge.axis is not None:
        scene.axis_vector = (hinge.axis.round(12) + 0.0).tolist()
        settings.use_axis(scene, "CUSTOM", "GLOBAL")
    elif scene.space == "PIVOT":  # a point has no axes
        scene.space = "GLOBAL"


class PIVOT_ROTATE_OT_add_pivot(Reporting):
    """Add an empty at the 3D cursor and use it as the pivot. The selection stays"""

    bl_idname = "pivot_rotate.add_pivot"
    bl_label = "Add Pivot Empty"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Leave Edit Mode first, since its undo cannot remove an object")
        return not context.mode.startswith("EDIT")

    def run(self, context: Context) -> None:
        empty = bpy.data.objects.new("Pivot", None)
        empty.matrix_world = context.scene.cursor.matrix
        empty.show_in_front = True
        home = context.collection
        editable = home is not None and home.library is None and home.override_library is None
        (home if editable else context.scene.collection).objects.link(empty)
        scene = settings.of(context)
        scene.pivot_type, scene.pivot_object, scene.pivot_bone = "OBJECT", empty, ""


class PIVOT_ROTATE_OT_pivot_from_selection(Reporting):
    """Set the pivot, and the axis if there is one, from selected points, faces, a bone, or one or two objects"""

    bl_idname = "pivot_rotate.pivot_from_selection"
    bl_label = "Pivot from Selection"
    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: Context) -> None:
        hinge = from_selection.of_selection()
        use_hinge(context, hinge)
        self.report({"INFO"}, f"Pivot set from the {hinge.kind}")


class PIVOT_ROTATE_OT_find_pivot(Reporting):
    """Find the pivot, axis and angle that take the active object to the other selected one"""

    bl_idname = "pivot_rotate.find_pivot"
    bl_label = "Find Pivot"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select two objects: the one as it is, and a copy as it should end up")
        return context.mode in {"OBJECT", "POSE"} and len(list(islice(selection.selected(), 3))) == 2

    def run(self, context: Context) -> None:
        before, after = sorted(selection.selected(), key=lambda item: item != selection.active())
        screw = finding.find_pivot(before, after)
        scene = settings.of(context)
        scene.pivot_type, scene.pivot_point, scene.keep_orientation = "POINT", screw.point, False
        scene.source, scene.angle = "ANGLE", screw.angle
        scene.axis, scene.axis_vector, scene.space = "CUSTOM", screw.axis, "GLOBAL"
        found = f'"{before.name}" turns {degrees(screw.angle):.4g}° to "{after.name}"'
        if abs(screw.slide) > 1e-4 + 2e-6 * screw.point.length:
            self.report({"WARNING"}, f"{found}, and slides {screw.slide:.4g} along the axis, which Rotate will not do")
        else:
            self.report({"INFO"}, found)
