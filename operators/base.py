"""What the operators share: filling in their properties from the scene, and reporting instead of raising."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, TypeAlias

import bpy
from bpy.types import Context, Operator

from .. import settings
from ..core.errors import PivotError
from ..jobs import from_settings, request
from ..jobs.from_settings import Values
from ..scene import selection
from ..targets.outcome import JobOptions, Outcome

Result: TypeAlias = set[Literal["RUNNING_MODAL", "CANCELLED", "FINISHED", "PASS_THROUGH", "INTERFACE"]]

_MOST_LINES = 8


class Reporting(Operator):
    """An operator whose `run` may raise `PivotError`, which the user sees as a report."""

    def run(self, context: Context) -> None:
        raise NotImplementedError

    def execute(self, context: Context) -> Result:
        try:
            self.run(context)
        except PivotError as error:
            self.report({"ERROR"}, shortened(str(error).splitlines()))
            return {"CANCELLED"}
        return {"FINISHED"}

    def tell(self, outcome: Outcome) -> None:
        if not outcome.turned:
            raise outcome.error()
        if outcome.notes:
            self.report({"INFO"}, shortened(outcome.notes))
        if outcome.obstacles:
            self.report({"WARNING"}, shortened(outcome.obstacles))


class Turning(Reporting):
    """An operator on the selection, whose properties share their names with the scene's settings."""

    bl_options = {"REGISTER", "UNDO"}
    modes = selection.MODES
    fixed: Values = {}  # settings that this operator always has, whatever the scene says

    @classmethod
    def poll(cls, context: Context) -> bool:
        try:
            if context.mode in selection.MODES - cls.modes:
                raise PivotError(f"This needs {' or '.join(mode.title() for mode in sorted(cls.modes))} Mode")
            request.choose(None, most=1)
        except PivotError as error:
            cls.poll_message_set(str(error))
            return False
        return True

    def used(self, values: Values) -> list[str]:
        """The properties that matter, given these values."""
        raise NotImplementedError

    def defaults(self, context: Context) -> Values:
        return from_settings.of_scene(settings.of(context))

    def settle(self, context: Context) -> Values:
        """Afterwards the properties that matter are set and no others, so the Info log's line replays anywhere."""
        properties = self.properties
        names = [name for name in from_settings.names(settings.of(context)) if name in properties.bl_rna.properties]
        given = {name: getattr(properties, name) for name in names if properties.is_property_set(name)}
        values = {**from_settings.implied(given, self.defaults(context)), **self.fixed}
        used = self.used(values)
        for name in given.keys() - used:
            # Adjust Last Operation leaves behind the values of fields that it no longer shows.
            if not self.options.is_repeat and given[name] != "":
                deciding = (each for each in used if each.endswith(("type", "object", "source", "axis")))
                chosen = (f"{each}={getattr(values[each], 'name', values[each])!r}" for each in deciding)
                raise PivotError(f"{name}= would have no effect with {', '.join(chosen)}. Leave one of them out")
            properties.property_unset(name)
        for name in set(used) - given.keys():
            value = values[name]
            setattr(properties, name, (value.name if value else "") if name.endswith("_object") else value)
        return values

    def draw(self, context: Context) -> None:
        layout, properties = self.layout, self.properties
        layout.use_property_split = True
        values: Values = {name: getattr(properties, name, None) for name in from_settings.names(settings.of(context))}
        for name in self.used({**values, **self.fixed}):
            if name.endswith("_object"):
                layout.prop_search(properties, name, context.scene, "objects")
            elif not name.endswith("_bone"):
                layout.prop(properties, name)
            elif pose := getattr(context.scene.objects.get(values[name.replace("bone", "object")]), "pose", None):
                layout.prop_search(properties, name, pose, "bones")


@contextmanager
def by_hand(values: Values) -> Iterator[JobOptions]:
    """How an operator does a job: it turns what it can, obeys auto-keying, and shows its progress."""
    manager = bpy.context.window_manager
    manager.progress_begin(0, 1)
    try:
        auto_key = bpy.context.tool_settings.use_keyframe_insert_auto
        yield JobOptions(strict=False, auto_key=auto_key, key_arcs=values["key_arcs"], progress=manager.progress_update)
    finally:
        manager.progress_end()


def shortened(lines: list[str]) -> str:
    more = len(lines) - _MOST_LINES
    return "\n".join(lines if more <= 1 else [*lines[:_MOST_LINES], f"And {more:,} more"])
