"""The one error that callers need to catch, and the one warning that they may get."""


class PivotError(ValueError):
    """A bad argument, or an obstacle in the scene. The message names the cause, and nothing was changed."""


class PivotWarning(UserWarning):
    """The call was made, but its result is less than was asked for, or rests on something doubtful."""
