"""The operators of saved pivots."""

from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Event

from .. import settings
from ..core.errors import PivotError
from ..jobs import from_settings, request, saving
from ..jobs.from_settings import Values
from ..scene import selection
from ..scene.naming import Item
from ..settings import mixins
from ..targets.outcome import JobOptions
from .base import Reporting, Result, Turning

_NAME = StringProperty(name="Name", description="The name of the saved pivot", options={"SKIP_SAVE"})


def choose(context: Context, name: str) -> None:
    """Put a saved pivot in the panel, with its axis if it has one."""
    scene = settings.of(context)
    scene.pivot_type, scene.pivot_name = "SAVED", name
    if from_settings.saved_axis(from_settings.of_scene(scene)):
        settings.use_axis(scene, "Z", "PIVOT")
        scene.on_saved_axis = True
    elif scene.axis == "CUSTOM":  # which belonged to another pivot
        scene.axis = "Z"


def _active() -> Item:
    if (target := selection.active()) is None:
        raise PivotError("There is no active object or bone. Select one")
    return target


class PIVOT_ROTATE_OT_save_pivot(mixins.PivotProperties, mixins.AxisProperties, mixins.HingeProperty, Turning):
    """Keep this pivot, and the axis if one is shown, on each selected object or bone, so that it goes where they go"""

    bl_idname = "pivot_rotate.save_pivot"
    bl_label = "Save Pivot"

    name: _NAME
    choose: BoolProperty(name="Choose", description="Make it the panel's pivot", options={"SKIP_SAVE", "HIDDEN"})

    def used(self, values: Values) -> list[str]:
        axis = from_settings.axis_names(values) if values["use_hinge"] else []
        return [*from_settings.place_names(values, "pivot"), "use_hinge", *axis]

    def defaults(self, context: Context) -> Values:
        values = super().defaults(context)
        return {**values, "use_hinge": "axis" in from_settings.source_names(values)}

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        self.layout.prop(self.properties, "name")
        super().draw(context)

    def run(self, context: Context) -> None:
        values, properties = self.settle(context), self.properties
        hinged = values["use_hinge"]
        axis = {} if hinged else {"axis": "Z", "space": "GLOBAL"}
        asked = from_settings.request({**values, "source": "ANGLE", **axis})
        if not properties.is_property_set("name"):
            properties.name = saving.free_name(asked.targets, "Hinge" if hinged else "Pivot")
        self.tell(saving.save_pivot(asked, properties.name, hinged, JobOptions(strict=False)))
        if properties.choose:
            choose(context, properties.name)
        self.report({"INFO"}, f'Saved the pivot "{properties.name}"')


class PIVOT_ROTATE_OT_remove_pivot(Reporting):
    """Remove this saved pivot"""

    bl_idname = "pivot_rotate.remove_pivot"
    bl_label = "Remove Pivot"
    bl_options = {"UNDO"}

    name: _NAME
    only_active: BoolProperty(
        name="Only Active", description="Leave the rest of the selection as it is", options={"SKIP_SAVE"}
    )

    def run(self, context: Context) -> None:
        properties, scene = self.properties, settings.of(context)
        name = properties.name if properties.is_property_set("name") else scene.pivot_name
        targets = [_active()] if properties.only_active else request.choose(None)[0]
        self.tell(saving.remove_pivot(targets, name, JobOptions(strict=False)))
        if (scene.pivot_type, scene.pivot_name) == ("SAVED", name):
            scene.pivot_type = "CURSOR"


class PIVOT_ROTATE_OT_rename_pivot(Reporting):
    """Rename this saved pivot"""

    bl_idname = "pivot_rotate.rename_pivot"
    bl_label = "Rename Pivot"
    bl_options = {"UNDO", "INTERNAL"}
    bl_property = "new_name"

    name: _NAME
    new_name: _NAME

    def invoke(self, context: Context, event: Event) -> Result:
        self.properties.new_name = self.properties.name
        return context.window_manager.invoke_props_dialog(self, confirm_text="Rename")

    def draw(self, context: Context) -> None:
        self.layout.activate_init = True
        self.layout.prop(self.properties, "new_name", text="")

    def run(self, context: Context) -> None:
        old, new, scene = self.properties.name, self.properties.new_name, settings.of(context)
        saving.rename_pivot(_active(), old, new)
        if scene.pivot_name == old:
            scene.pivot_name = new
        if context.area is not None:
            context.area.tag_redraw()


class PIVOT_ROTATE_OT_choose_pivot(Reporting):
    bl_idname = "pivot_rotate.choose_pivot"
    bl_label = "Choose Pivot"
    bl_options = {"UNDO", "INTERNAL"}

    name: _NAME

    @classmethod
    def description(cls, context: Context, properties: "PIVOT_ROTATE_OT_choose_pivot") -> str:  # type: ignore[override]
        return f'Turn about the saved pivot "{properties.name}"'

    def run(self, context: Context) -> None:
        choose(context, self.properties.name)
