"""What the modal operators share: whatever goes wrong, they tidy up, report it and end."""

from collections.abc import Callable
from contextlib import suppress

from bpy.types import Context, Event, Operator

from ..core.errors import PivotError
from .base import Result


def guarded(operator: Operator, step: Callable[[Context, Event], Result], context: Context, event: Event) -> Result:
    """One step of the operator, whose `cancel` must be safe to call at any time."""
    try:
        return step(context, event)
    except Exception as error:
        with suppress(Exception):  # what it would put back may be the very thing that has gone
            operator.cancel(context)
        known = isinstance(error, PivotError)
        operator.report({"ERROR"}, str(error) if known else f"{operator.bl_label} was cancelled: {error}")
        return {"CANCELLED"}
