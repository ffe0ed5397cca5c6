"""What the user should know before pressing Rotate."""

from dataclasses import dataclass
from itertools import islice

import bpy

from ..core.errors import PivotError
from ..core.screw import LEAST_ANGLE
from ..features import arcs
from ..jobs import from_settings, rolling, rotating
from ..jobs.from_settings import OwnPivotError, Values
from ..jobs.preview import MOST_TARGETS, Preview, UnevaluatedError
from ..jobs.request import DISPLACED, is_displaced
from ..pivots import riding, saved
from ..scene import selection
from ..scene.naming import Item, label
from ..settings import Settings
from ..targets.obstacles import listed
from ..targets.options.switches import not_applied
from . import text
from .widgets import Message

_MOST_OBSTACLES = 3  # together with the notes about single targets

_NO_ZERO = "No angle or limits yet. Shut it, and press Save Pivot"
_FIRST_STEP = "To swing it on an edge, click the eyedropper, then that edge"


@dataclass(frozen=True)
class Forecast:
    """What pressing Rotate would do."""

    preview: Preview | None  # None where there is no turn to show
    messages: list[Message]
    is_own_pivot: bool = False  # the only target is itself the pivot


def forecast(settings: Settings, values: Values) -> Forecast:
    """Return the preview of the turn that the panel shows, and the messages that go under the Rotate button."""
    messages = [*_about_settings(settings, values), *_about_keys(values)]
    try:
        preview = Preview.of_values(values)
        messages += _about_targets(preview)
    except PivotError as error:
        return Forecast(None, [*messages, _about_error(error)], is_own_pivot=isinstance(error, OwnPivotError))
    messages += [*_about_turn(preview), *_about_keyed_hinge(values, preview)]
    each_once = dict.fromkeys(messages)  # a doubtful pivot is among the targets' warnings too
    return Forecast(preview, list(each_once))


def _about_settings(settings: Settings, values: Values) -> list[Message]:
    messages = []
    if bpy.context.scene.library is not None:
        messages.append(Message("This scene is linked, so its settings are locked. Make it local to change them"))

    target = from_settings.active_target()
    if target is None or settings.pivot_type != "SAVED":
        return messages

    is_saved = values["pivot_type"] == "SAVED"
    if not is_saved or values["pivot_name"] != settings.pivot_name:
        stand_in = f'"{values["pivot_name"]}"' if is_saved else "the 3D cursor"
        messages.append(Message(f'{label(target)} has no "{settings.pivot_name}", so it turns about {stand_in}'))

    if is_saved and values["pivot_name"] in saved.readable(target):
        warning = saved.warning(target, values["pivot_name"])
        if warning is not None:
            messages.append(Message(warning, "ERROR"))
        if riding.has_axis(target, values["pivot_name"]) and saved.readable(target)[values["pivot_name"]].zero is None:
            messages.append(Message(_NO_ZERO))
    return messages


def _about_keys(values: Values) -> list[Message]:
    messages = []
    target = from_settings.active_target()
    if target is None or bpy.context.mode in selection.EDIT_MODES:
        return []
    if is_displaced(target):
        messages.append(Message(f"{label(target)}: {DISPLACED}", "ERROR"))
    off_floor = arcs.why_off_floor(target)
    if off_floor is not None:
        messages.append(Message(off_floor, "ERROR"))
    stale_target = target_with_stale_arcs()
    if stale_target is not None:
        messages.append(Message(f"The arcs of {label(stale_target)} are out of date", "ERROR"))
    wheel = rolling.with_stale_roll(islice(selection.selected(), MOST_TARGETS))
    if wheel is not None:
        messages.append(Message(f"A roll is out of date. Roll {label(wheel)} again", "ERROR"))
    return messages


def target_with_stale_arcs() -> Item | None:
    """Return a target whose arcs are out of date, if the active one or the first few selected ones hold one."""
    for target in (selection.active(), *islice(selection.selected(), MOST_TARGETS)):
        if target is not None and arcs.shows_as_out_of_date(target):
            return target
    return None


def _about_keyed_hinge(values: Values, preview: Preview) -> list[Message]:
    """Offer Move Hinge where the panel's hinge is none that the active target's arcs turn about."""
    request, turn = preview.request, preview.turn
    if request.is_on_floor:
        return []
    if request.editing or values["source"] != "ANGLE" or not text.is_hinge(values) or not arcs.has_arcs(request.lead):
        return []
    if arcs.turns_about(request.lead, turn.pivot, turn.axis):
        return []
    return [Message("Its keys turn about another hinge. Move Hinge puts them here")]


def _about_error(error: PivotError) -> Message:
    """Return the message for a turn that cannot be shown. It is not red where nothing is wrong yet."""
    only_unfinished = isinstance(error, UnevaluatedError) or str(error).startswith(("There is nothing", "No object"))
    return Message(str(error), "INFO" if only_unfinished else "ERROR")


def _about_targets(preview: Preview) -> list[Message]:
    outcome = preview.outcome()
    messages = [Message(obstacle, "ERROR") for obstacle in outcome.obstacles]
    messages += [Message(note) for note in outcome.notes]

    left_over = len(messages) - _MOST_OBSTACLES
    if left_over > 0:
        return [*messages[:_MOST_OBSTACLES], Message(f"And {left_over} more", "BLANK1")]
    return messages


def _about_turn(preview: Preview) -> list[Message]:
    request = preview.request
    messages = []

    why_nothing_moves = rotating.nothing_to_do(request, preview.turn)
    if why_nothing_moves:
        has_no_rotation = request.source is not None and abs(float(preview.turn.angle)) < LEAST_ANGLE
        messages.append(Message(_FIRST_STEP if has_no_rotation and not request.is_on_floor else why_nothing_moves))

    if request.options.names:
        messages.append(Message(f"With {listed(request.options.names)}"))
    messages += [Message(warning) for warning in not_applied()]
    if preview.is_partial:
        messages.append(Message(f"{len(request.targets)} are checked here, and any others by Rotate"))
    return messages
