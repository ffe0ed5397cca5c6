"""Find Contact: the angle at which the selection first touches something."""

from math import copysign, tau

import bpy
from bpy.props import FloatProperty, StringProperty
from bpy.types import Collection, Context, Object

from .. import settings
from ..core.errors import PivotError
from ..jobs import contact, from_settings, object_names
from ..jobs.from_settings import Values
from ..panels import text
from ..scene.naming import label
from ..settings import callbacks, mixins
from ..targets.outcome import Outcome
from .base import SelectionOperator, by_hand


class PIVOT_ROTATE_OT_find_contact(mixins.PivotProperties, mixins.AxisProperties, SelectionOperator):
    """Set Angle to where the selection first touches something, going the way that Angle goes now"""

    bl_idname = "pivot_rotate.find_contact"
    bl_label = "Find Contact"

    angle: FloatProperty(
        name="Search To",
        description="The furthest angle to try. Its sign says which way to turn",
        subtype="ANGLE",
        default=tau,
        step=mixins.ONE_DEGREE,
        options={"SKIP_SAVE"},
    )
    against_object: StringProperty(
        name="Only Object",
        description="Let just this object be in the way, and not everything visible",
        search=callbacks.search_objects,
        options={"SKIP_SAVE"},
    )
    against_collection: StringProperty(
        name="Only Collection",
        description="Let just this collection be in the way, and not everything visible",
        options={"SKIP_SAVE"},
    )

    modes = {"OBJECT", "POSE"}
    fixed_values = {"source": "ANGLE"}

    def draw(self, context: Context) -> None:
        super().draw(context)
        self.layout.prop(self.properties, "against_object")
        self.layout.prop_search(self.properties, "against_collection", context.blend_data, "collections")

    def used_names(self, values: Values) -> list[str]:
        return [*from_settings.place_names(values, "pivot"), *from_settings.source_names(values)]

    def defaults(self, context: Context) -> Values:
        values = super().defaults(context)
        return values | {"angle": copysign(tau, values["angle"])}

    def run(self, context: Context) -> None:
        values = self.fill_in_properties(context)
        turn_request = from_settings.request(values)
        with by_hand(values) as job_options:
            found = contact.find_contact(turn_request, self._against(), job_options)

        obstacle = label(found.obstacle)
        if found.angle == 0:
            self.report({"WARNING"}, f"That way it presses on {obstacle} at once. To go the other way, change the sign")
        else:
            _show_in_panel(settings.of(context), values | {"angle": found.angle}, self.used_names(values))
            self.report({"INFO"}, f"It touches {obstacle} at {text.angle(context, found.angle, decimals=2)}")
        outcome = Outcome(turned=len(turn_request.targets))
        outcome.add(contact.doubts_about(found))
        self.report_outcome(turn_request.completed(outcome))

    def _against(self) -> list[Object] | None:
        """Return the objects that the two fields name, or None if both are empty."""
        if not self.against_object and not self.against_collection:
            return None
        objects = []
        if self.against_object:
            obj = object_names.find(self.against_object)
            if obj is None:
                raise PivotError(f'The object "{self.against_object}" is not in this file. Pick another')
            objects.append(obj)
        if self.against_collection:
            collection: Collection | None = bpy.data.collections.get(self.against_collection)
            if collection is None:
                raise PivotError(f'The collection "{self.against_collection}" is not in this file. Pick another')
            objects += collection.all_objects
        return objects


def _show_in_panel(scene_settings: settings.Settings, values: Values, names: list[str]) -> None:
    """Set the panel to the turn that was found. The angle means nothing without its pivot and its axis."""
    values = values | {"pivot_object": from_settings.object_of(values, "pivot")}
    scene_settings.source = "ANGLE"
    for name in names:
        if values[name] != from_settings.as_shown(scene_settings)[name]:  # a pick that is as shown stays on its part
            setattr(scene_settings, name, values[name])
