"""What the operators share: filling in their properties from the scene, and reporting instead of raising."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, TypeAlias

import bpy
from bpy.types import Context, Event, Operator

from .. import settings
from ..core.errors import PivotError
from ..jobs import from_settings, object_names, request
from ..jobs.from_settings import Values
from ..panels import last_operation
from ..scene import selection
from ..targets.outcome import JobOptions, Outcome

Status: TypeAlias = set[Literal["RUNNING_MODAL", "CANCELLED", "FINISHED", "PASS_THROUGH", "INTERFACE"]]

_MOST_LINES = 8  # of one report


class ReportingOperator(Operator):
    """An operator whose `run` may raise `PivotError`, which the user sees as a report."""

    def run(self, context: Context) -> None:
        raise NotImplementedError

    def execute(self, context: Context) -> Status:
        try:
            self.run(context)
        except PivotError as error:
            self.report({"ERROR"}, shortened(str(error).splitlines()))
            return {"CANCELLED"}
        return {"FINISHED"}

    def report_outcome(self, outcome: Outcome) -> None:
        """Report a job's notes and obstacles. Raises `PivotError` if it could do nothing at all."""
        if not outcome.turned:
            raise outcome.error()
        if outcome.notes:
            self.report({"INFO"}, shortened(outcome.notes))
        if outcome.obstacles:
            self.report({"WARNING"}, shortened(outcome.obstacles))


class SelectionOperator(ReportingOperator):
    """An operator on the selection, whose properties share their names with the scene's settings."""

    bl_options = {"REGISTER", "UNDO"}

    modes = selection.MODES
    fixed_values: Values = {}  # settings that this operator always has, whatever the scene says
    switches_by_hand: tuple[str, ...] = ()  # its own properties that start on for a person, and off for a script
    follows_panel = False  # it takes the settings as the panel shows them, rather than as they are stored

    @classmethod
    def poll(cls, context: Context) -> bool:
        if context.mode in selection.MODES - cls.modes:
            mode_names = " or ".join(mode.title() for mode in sorted(cls.modes))
            cls.poll_message_set(f"This needs {mode_names} Mode")
            return False
        try:
            request.choose(None, most=1)
        except PivotError as error:
            cls.poll_message_set(str(error))
            return False
        return True

    def invoke(self, context: Context, event: Event) -> Status:
        self.start_by_hand()
        return self.execute(context)

    def draw(self, context: Context) -> None:
        unset = {name for name in from_settings.OPERATORS_OWN if not self._is_set(name)}
        own_values = {name: getattr(self.properties, name) for name in set(self._setting_names(context)) - unset}
        values = from_settings.of_scene(settings.of(context)) | own_values | self.fixed_values
        last_operation.draw(self.layout, self.properties, values, self.used_names(values))
        for name in self.switches_by_hand:
            self.layout.prop(self.properties, name)

    def start_by_hand(self) -> None:
        """Take the defaults of a person, who sees the panel, rather than those of a script."""
        self.follows_panel = True
        for name in self.switches_by_hand:
            if not self.properties.is_property_set(name):
                setattr(self.properties, name, True)

    def was_adjusted(self) -> bool:
        """Return whether the properties come from the operator's own fields, as in Adjust Last Operation."""
        return self.options.is_repeat

    def used_names(self, values: Values) -> list[str]:
        """Return the properties that matter, given these values."""
        raise NotImplementedError

    def defaults(self, context: Context) -> Values:
        """Return the values of the properties that the caller leaves out."""
        if self.follows_panel:
            return from_settings.as_shown(settings.of(context))
        return from_settings.of_scene(settings.of(context))

    def fill_in_properties(self, context: Context) -> Values:
        """Set the properties that matter and unset the others, and return all the values.

        The line in the Info log then replays anywhere, whatever the panel says by then.
        """
        properties = self.properties
        set_names = [name for name in self._setting_names(context) if properties.is_property_set(name)]
        given = {name: getattr(properties, name) for name in set_names}
        values = from_settings.implied(given, self.defaults(context)) | self.fixed_values
        used_names = self.used_names(values)

        for name in given.keys() - used_names:
            # Adjust Last Operation leaves behind the values of fields that it no longer shows.
            if not self.was_adjusted() and given[name] != "":
                raise _no_effect(name, values, used_names)
            properties.property_unset(name)

        for name in set(used_names) - given.keys():
            setattr(properties, name, _as_property(values[name]))
        return values

    def _setting_names(self, context: Context) -> list[str]:
        """Return the properties of this operator that are settings of the scene, or go with those."""
        own_properties = self.properties.bl_rna.properties
        names = (*from_settings.names(settings.of(context)), *from_settings.OPERATORS_OWN)
        return [name for name in names if name in own_properties]

    def _is_set(self, name: str) -> bool:
        return name in self.properties.bl_rna.properties and self.properties.is_property_set(name)


@contextmanager
def by_hand(values: Values) -> Iterator[JobOptions]:
    """Give the options of an operator's job: it turns what it can, obeys auto-keying, and shows its progress."""
    window_manager = bpy.context.window_manager
    window_manager.progress_begin(0, 1)
    try:
        yield JobOptions(
            strict=False,
            auto_key=bpy.context.scene.tool_settings.use_keyframe_insert_auto,
            key_arcs=values["key_arcs"],
            progress=window_manager.progress_update,
        )
    finally:
        window_manager.progress_end()


def show_popup(context: Context, title: str, messages: list[str]) -> None:
    """Show messages that no operator can report, and print them."""
    text = shortened(messages)
    print(f"Pivot Rotate: {text}")

    def draw(menu: Any, _context: Context) -> None:
        for sentence in text.replace(". ", ".\n").splitlines():
            menu.layout.label(text=sentence)

    if not bpy.app.background:  # where it would crash Blender
        context.window_manager.popup_menu(draw, title=title, icon="ERROR")


def counted(count: int, noun: str) -> str:
    """Return words such as "1 target" or "1,200 targets"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _as_property(value: object) -> object:
    """Return a setting's value as an operator holds it, which for an object is by name."""
    if isinstance(value, bpy.types.Object):
        return object_names.name_of(value)
    return "" if value is None else value


def _no_effect(name: str, values: Values, used_names: list[str]) -> PivotError:
    """Return the error for a property that was given, but that the other values leave unused."""
    deciding_names = [each for each in used_names if each.endswith(("type", "object", "source", "axis", "to"))]
    choices = ", ".join(f"{each}={_as_property(values[each])!r}" for each in deciding_names)
    return PivotError(f"{name}= would have no effect with {choices}. Leave one of them out")


def shortened(lines: list[str]) -> str:
    left_over = len(lines) - _MOST_LINES
    if left_over > 1:
        lines = [*lines[:_MOST_LINES], f"And {left_over:,} more"]
    return " \n".join(lines)  # the status bar drops the line breaks
