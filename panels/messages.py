"""What the user should know before pressing Rotate."""

from dataclasses import dataclass
from typing import NamedTuple

import bpy

from ..core.errors import PivotError
from ..core.screw import LEAST_ANGLE
from ..jobs import from_settings, rotating
from ..jobs.from_settings import OwnPivotError, Values
from ..jobs.preview import Preview, UnevaluatedError
from ..pivots import saved
from ..scene.naming import label
from ..settings import Settings
from ..targets.obstacles import listed
from ..targets.options.switches import not_applied
from .widgets import Icon

_MOST_OBSTACLES = 3  # together with the notes about single targets

_FIRST_STEP = "To swing it on an edge, click the eyedropper, then that edge. Or set Rotation to Angle"


class Message(NamedTuple):
    words: str
    icon: Icon = "INFO"


@dataclass(frozen=True)
class Forecast:
    """What pressing Rotate would do."""

    preview: Preview | None  # None where there is no turn to show
    messages: list[Message]
    is_own_pivot: bool = False  # the only target is itself the pivot


def forecast(settings: Settings, values: Values) -> Forecast:
    """Return the preview of the turn that the panel shows, and the messages that go under the Rotate button."""
    messages = _about_settings(settings, values)
    try:
        preview = Preview.of_values(values)
        messages += _about_targets(preview)
    except PivotError as error:
        return Forecast(None, [*messages, _about_error(error)], is_own_pivot=isinstance(error, OwnPivotError))
    each_once = dict.fromkeys([*messages, *_about_turn(preview)])  # a doubtful pivot is among the targets' warnings too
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
    return messages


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
        messages.append(Message(_FIRST_STEP if has_no_rotation else why_nothing_moves))

    if request.options.names:
        messages.append(Message(f"With {listed(request.options.names)}"))
    messages += [Message(warning) for warning in not_applied()]
    if preview.is_partial:
        messages.append(Message(f"{len(request.targets)} are checked here, and any others by Rotate"))
    return messages
