"""The one error that callers need to catch."""


class PivotError(ValueError):
    """A bad argument, or an obstacle in the scene. The message names the cause, and nothing was changed."""
