"""The operators that fill in the panel's pivot and axis."""

from itertools import islice
from math import degrees

import bpy
from bpy.props import EnumProperty
from bpy.types import Collection, Context, Event, Object, RegionView3D

from .. import settings
from ..core import hinges
from ..core.errors import PivotError
from ..core.hinges import FoundPivot
from ..core.rotations import unit
from ..core.screw import Screw
from ..core.tolerances import EXACT, EXACT_PER_UNIT
from ..jobs import finding, from_settings, picks
from ..pivots import from_selection, riding
from ..scene import bounds, selection, transforms
from ..scene.columns import to_array
from ..scene.geometry import NotWhileDrawing
from ..scene.naming import Item
from ..settings import callbacks, mixins
from . import undo
from .base import ReportingOperator, Status

_AXIS_DECIMALS = 12  # so that the noise of the arithmetic does not show as -0.000 in a field


def use_pivot(context: Context, found: FoundPivot, part: Item | None, gives_way: bool) -> None:
    """Put a pivot in the panel, where it outlasts the selection and the mode, and stays on its part."""
    scene_settings = settings.of(context)
    scene_settings.pivot_type = "POINT"
    scene_settings.pivot_point = found.point.tolist()
    if found.axis is not None:
        scene_settings.axis_vector = (found.axis.round(_AXIS_DECIMALS) + 0.0).tolist()
        settings.use_axis(scene_settings, "CUSTOM", "GLOBAL")
    elif scene_settings.space == "PIVOT":  # a point has no axes
        scene_settings.space = "GLOBAL"
    picks.remember(scene_settings, found, part, gives_way)


def facing_viewer(found: FoundPivot, surface: Object | None, view: RegionView3D) -> FoundPivot:
    """Return an edge's hinge so that a positive angle swings a part towards the viewer.

    That part is the `surface` which the edge is on, unless something else is selected to turn about it.
    """
    target = from_settings.active_target()
    is_other_selected = (
        target is not None and selection.is_selected(target) and not (surface and selection.carries(surface))
    )
    part = target if is_other_selected else surface
    if found.kind != "edge" or part is None:
        return found
    try:
        (own_middle,) = bounds.centres([part], drawing=True)
    except NotWhileDrawing:
        return found
    middle, _ = riding.placed(own_middle, None, transforms.read_one(part))

    camera = to_array(view.view_matrix.inverted())
    towards_viewer = unit(camera[:3, 3] - found.point) if view.is_perspective else camera[:3, 2]
    return hinges.swinging_towards(towards_viewer, found, middle)


class PIVOT_ROTATE_OT_add_pivot(ReportingOperator):
    """Add an empty at the 3D cursor and use it as the pivot. The selection stays"""

    bl_idname = "pivot_rotate.add_pivot"
    bl_label = "Add Pivot Empty"
    bl_options = {"REGISTER", "UNDO"}

    def invoke(self, context: Context, event: Event) -> Status:
        undo.store_file_before(self, context)
        return self.execute(context)

    def run(self, context: Context) -> None:
        collection = _collection_for_new_object(context)
        empty = bpy.data.objects.new("Pivot", None)
        empty.matrix_world = context.scene.cursor.matrix
        empty.show_in_front = True
        collection.objects.link(empty)

        scene_settings = settings.of(context)
        scene_settings.pivot_type = "OBJECT"
        scene_settings.pivot_object = empty
        scene_settings.pivot_bone = ""


class PIVOT_ROTATE_OT_pivot_from_selection(ReportingOperator):
    """Set the pivot, and the axis if there is one, from selected points, faces, a bone, or one or two objects"""

    bl_idname = "pivot_rotate.pivot_from_selection"
    bl_label = "Pivot from Selection"
    bl_options = {"REGISTER", "UNDO"}

    view: RegionView3D | None = None  # of a person who has pressed the button

    def invoke(self, context: Context, event: Event) -> Status:
        self.view = getattr(context.space_data, "region_3d", None)
        return self.execute(context)

    def run(self, context: Context) -> None:
        found = from_selection.of_selection()
        part = from_selection.part_of_selection()
        is_editing = context.mode in selection.EDIT_MODES  # other selections are made to turn something else about
        if is_editing and self.view is not None:
            found = facing_viewer(found, context.object, self.view)
        use_pivot(context, found, part, gives_way=is_editing)
        self.report({"INFO"}, f"Pivot set from the {found.kind}")


class PIVOT_ROTATE_OT_find_pivot(ReportingOperator):
    """Find the pivot, axis and angle that take the active object to the other selected one"""

    bl_idname = "pivot_rotate.find_pivot"
    bl_label = "Pivot from Two Poses"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select two objects: the one as it is, and a copy as it should end up")
        first_three = list(islice(selection.selected(), 3))
        return context.mode in {"OBJECT", "POSE"} and len(first_three) == 2

    def run(self, context: Context) -> None:
        before, after = selection.selected()
        if after == selection.active():
            before, after = after, before
        screw = finding.find_pivot(before, after)
        _use_screw(settings.of(context), screw)

        found = f'"{before.name}" turns {degrees(screw.angle):.4g}° to "{after.name}"'
        if abs(screw.slide) > EXACT + EXACT_PER_UNIT * screw.point.length:
            self.report({"WARNING"}, f"{found}, and slides {screw.slide:.4g} along the axis, which Rotate will not do")
        else:
            self.report({"INFO"}, found)


class PIVOT_ROTATE_OT_choose_axis(ReportingOperator):
    """Set the axis or its space, and leave the axis of a saved hinge"""

    bl_idname = "pivot_rotate.choose_axis"
    bl_label = "Choose Axis"
    bl_options = {"UNDO", "INTERNAL"}

    axis: EnumProperty(name="Axis", items=mixins.AXES, options={"SKIP_SAVE"})
    space: EnumProperty(name="Space", items=mixins.SPACES, options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: Context, properties: "PIVOT_ROTATE_OT_choose_axis") -> str:  # type: ignore[override]
        tooltips = {identifier: tooltip for identifier, _, tooltip, _ in (*mixins.AXES, *mixins.SPACES)}
        return tooltips[properties.axis if properties.is_property_set("axis") else properties.space]

    def run(self, context: Context) -> None:
        scene_settings = settings.of(context)
        callbacks.leave_saved_axis(scene_settings)
        if self.properties.is_property_set("axis"):
            scene_settings.axis = self.axis
        if self.properties.is_property_set("space"):
            scene_settings.space = self.space


class PIVOT_ROTATE_OT_choose_floor(ReportingOperator):
    """Tip each object or bone over the edge that it stands on, and then over each next one that lands"""

    bl_idname = "pivot_rotate.choose_floor"
    bl_label = "Floor"
    bl_options = {"UNDO", "INTERNAL"}

    def run(self, context: Context) -> None:
        scene_settings = settings.of(context)
        scene_settings.pivot_type = "FLOOR"
        scene_settings.source = "ANGLE"
        scene_settings.keep_orientation = False
        if not _has_level_axis(from_settings.of_scene(scene_settings)):
            settings.use_axis(scene_settings, "Y", "GLOBAL")


def _has_level_axis(values: from_settings.Values) -> bool:
    """Return whether the axis is a level one of the world's. A target's own may lean as soon as another is selected."""
    if values["space"] != "GLOBAL":
        return False
    return abs(values["axis_vector"].normalized().z) <= EXACT if values["axis"] == "CUSTOM" else values["axis"] != "Z"


def _collection_for_new_object(context: Context) -> Collection:
    """Return the active collection, or the scene's own where that cannot be edited."""
    if context.scene.library or context.scene.override_library:
        raise PivotError(
            f'Scene "{context.scene.name}" comes from a library, so nothing can be added to it. Make it local first'
        )
    collection = context.collection
    if collection is None or collection.library or collection.override_library:
        return context.scene.collection
    return collection


def _use_screw(scene_settings: settings.Settings, screw: Screw) -> None:
    """Set the panel to the turn of a screw motion."""
    scene_settings.pivot_type = "POINT"
    scene_settings.pivot_point = screw.point
    scene_settings.pick_object = None
    scene_settings.source = "ANGLE"
    scene_settings.axis = "CUSTOM"
    scene_settings.axis_vector = screw.axis
    scene_settings.space = "GLOBAL"
    scene_settings.angle = screw.angle
    scene_settings.keep_orientation = False
