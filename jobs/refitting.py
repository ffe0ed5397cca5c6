"""Refit Arcs and Arc Between Keys."""

from collections.abc import Sequence

from ..animation.edits import Edits
from ..animation.keying import session
from ..features import arcs
from ..scene import evaluation
from ..scene.naming import Item
from ..targets.outcome import JobOptions, Outcome
from . import arguments, floor_checks, rolling


def refit_arcs(targets: Sequence[Item], job_options: JobOptions) -> Outcome:
    """Make the targets' arcs follow their keys. Those with no arcs are not counted."""
    with evaluation.evaluated(targets), Edits(targets, in_place=True) as edits:
        outcome = arcs.refit_all(targets, edits).checked(job_options.strict)
    outcome.turned += len(rolling.put_poses_beneath(targets, outcome))
    return outcome


def arc_between_keys(
    targets: Sequence[Item], frames: object, job_options: JobOptions, on_floor: bool = False
) -> Outcome:
    """Replace the shortcut between each target's poses on these two frames with their arc."""
    with session(targets, arguments.frames(frames), job_options) as keying:
        outcome = arcs.join_poses(keying, on_floor).checked(job_options.strict)
    floor_checks.check_tumbles(targets, outcome)
    return outcome
