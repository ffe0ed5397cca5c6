"""The operators of saved pivots."""

from bpy.props import BoolProperty, FloatVectorProperty, StringProperty
from bpy.types import Context, Event

from .. import settings
from ..core.errors import PivotError
from ..core.tolerances import PARALLEL
from ..core.turn import Turn
from ..features import arcs
from ..jobs import from_settings, request, saving
from ..jobs.from_settings import Values
from ..jobs.preview import Preview
from ..pivots import riding, saved
from ..scene.naming import Item
from ..settings import callbacks, mixins
from ..targets.outcome import JobOptions
from . import undo
from .base import ReportingOperator, SelectionOperator, Status

_SAME_PLACE = 1e-3


class NameProperty:
    """Which saved pivot an operator works on."""

    name: StringProperty(name="Name", description="The name of the saved pivot", options={"SKIP_SAVE"})


class PIVOT_ROTATE_OT_save_pivot(
    NameProperty, mixins.PivotProperties, mixins.AxisProperties, mixins.HingeProperty, SelectionOperator
):
    """Keep this pivot, and the axis if one is shown, on each selected object or bone, so that it goes where they go"""

    bl_idname = "pivot_rotate.save_pivot"
    bl_label = "Save Pivot"

    choose: BoolProperty(name="Choose", description="Make it the panel's pivot", options={"SKIP_SAVE", "HIDDEN"})

    limits: FloatVectorProperty(
        name="Limits",
        description="The least and the most angle of the hinge",
        size=2,
        unit="ROTATION",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    def invoke(self, context: Context, event: Event) -> Status:
        undo.store_file_before(self, context)
        return super().invoke(context, event)

    def used_names(self, values: Values) -> list[str]:
        axis = from_settings.axis_names(values) if values["use_hinge"] else []
        return [*from_settings.place_names(values, "pivot"), "use_hinge", *axis]

    def defaults(self, context: Context) -> Values:
        # The selection must not need a saved pivot in order to get one.
        values = from_settings.with_stand_in(super().defaults(context))
        return values | {"use_hinge": from_settings.uses_axis(values)}

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        self.layout.prop(self.properties, "name")
        super().draw(context)

    def run(self, context: Context) -> None:
        values = self.fill_in_properties(context)
        with_axis = values["use_hinge"]
        pivot_request = from_settings.pivot_request(values, with_axis)

        # `self.name` would be Blender's name for the operator itself.
        properties = self.properties
        existing_name = None
        if not properties.is_property_set("name"):
            existing_name = saving.name_of_same_pivot(pivot_request, with_axis)
            properties.name = existing_name or saving.free_name(
                pivot_request.targets, "Hinge" if with_axis else "Pivot"
            )

        # Saving a hinge again in its place only sets its zero.
        old_limits = saved.read(pivot_request.lead)[existing_name].limits if existing_name else None
        limits = self.limits[:] if properties.is_property_set("limits") else old_limits
        outcome = saving.save_pivot(pivot_request, properties.name, with_axis, JobOptions(strict=False), limits)
        self.report_outcome(outcome)
        if self.choose:
            _choose(context, properties.name)
        undo.store_file_after(context)
        self.report({"INFO"}, _what_was_saved(pivot_request.lead, properties.name, is_new=not existing_name))


class PIVOT_ROTATE_OT_remove_pivot(NameProperty, ReportingOperator):
    """Remove this saved pivot"""

    bl_idname = "pivot_rotate.remove_pivot"
    bl_label = "Remove Pivot"
    bl_options = {"UNDO"}

    only_active: BoolProperty(
        name="Only Active", description="Leave the rest of the selection as it is", options={"SKIP_SAVE"}
    )

    def invoke(self, context: Context, event: Event) -> Status:
        undo.store_file_before(self, context)
        return self.execute(context)

    def run(self, context: Context) -> None:
        scene_settings = settings.of(context)
        name = self.properties.name if self.properties.is_property_set("name") else scene_settings.pivot_name
        targets = [_active_target()] if self.only_active else request.choose(None)[0]

        self.report_outcome(saving.remove_pivot(targets, name, JobOptions(strict=False)))
        if scene_settings.pivot_type == "SAVED" and scene_settings.pivot_name == name:
            scene_settings.pivot_type = "CURSOR"
        undo.store_file_after(context)


class PIVOT_ROTATE_OT_rename_pivot(NameProperty, ReportingOperator):
    """Rename this saved pivot"""

    bl_idname = "pivot_rotate.rename_pivot"
    bl_label = "Rename Pivot"
    bl_options = {"UNDO", "INTERNAL"}
    bl_property = "new_name"

    new_name: StringProperty(name="Name", description="The new name of the saved pivot", options={"SKIP_SAVE"})

    def invoke(self, context: Context, event: Event) -> Status:
        undo.store_file_before(self, context)
        self.new_name = self.properties.name
        return context.window_manager.invoke_props_dialog(self, confirm_text="Rename")

    def draw(self, context: Context) -> None:
        self.layout.activate_init = True
        self.layout.prop(self.properties, "new_name", text="")

    def run(self, context: Context) -> None:
        old_name = self.properties.name
        saving.rename_pivot(_active_target(), old_name, self.new_name)

        scene_settings = settings.of(context)
        if scene_settings.pivot_name == old_name:
            scene_settings.pivot_name = self.new_name
        undo.store_file_after(context)
        if context.area is not None:
            context.area.tag_redraw()


class PIVOT_ROTATE_OT_choose_pivot(NameProperty, ReportingOperator):
    """Turn about this saved pivot"""

    bl_idname = "pivot_rotate.choose_pivot"
    bl_label = "Choose Pivot"
    bl_options = {"UNDO", "INTERNAL"}

    @classmethod
    def description(cls, context: Context, properties: "PIVOT_ROTATE_OT_choose_pivot") -> str:  # type: ignore[override]
        return f'Turn about the saved pivot "{properties.name}"'

    def run(self, context: Context) -> None:
        _choose(context, self.properties.name)


def choose_saved_hinge_at(context: Context) -> None:
    """Choose a saved hinge in place of a pivot on the same line, if all the selection has it, the same way round."""
    turn = Preview.of_values(from_settings.as_shown(settings.of(context)) | {"source": "ANGLE"}).turn
    targets, _ = request.choose(None)
    for name in saved.readable(_active_target()):
        if {_direction_along(turn, target, name) for target in targets} in ({1}, {-1}):
            _choose(context, name)
            return


def _direction_along(turn: Turn, target: Item, name: str) -> int:
    """Return 1 or -1 if the target's saved hinge of this name lies on the turn's line, and otherwise 0."""
    point, axis = riding.in_world(target)[name] if name in saved.readable(target) else (None, None)
    if axis is None or turn.radius(point) >= _SAME_PLACE or abs(axis @ turn.axis) < PARALLEL:
        return 0
    return 1 if axis @ turn.axis > 0 else -1


def _what_was_saved(target: Item, name: str, is_new: bool) -> str:
    point, axis = riding.in_world(target).get(name, (None, None))
    if axis is not None and arcs.has_arcs(target) and not arcs.turns_about(target, point, axis):
        return f'Saved "{name}". The keys still turn about their own hinge: press Move Hinge to put them on this one'
    if is_new:
        return f'Saved the pivot "{name}"'
    return f'This pivot is already saved, as "{name}"' + ("" if axis is None else ". Its angle is now zero")


def _choose(context: Context, name: str) -> None:
    """Put a saved pivot in the panel, with its axis if it has one."""
    scene_settings = settings.of(context)
    callbacks.leave_saved_axis(scene_settings)
    scene_settings.pivot_type = "SAVED"
    scene_settings.pivot_name = name
    if from_settings.has_saved_axis(from_settings.of_scene(scene_settings)):
        settings.use_saved_axis(scene_settings)
    elif scene_settings.axis == "CUSTOM":  # which belonged to another pivot
        scene_settings.axis = "Z"


def _active_target() -> Item:
    target = from_settings.active_target()
    if target is None:
        raise PivotError("There is no active object or bone. Select one")
    return target
