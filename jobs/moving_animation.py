"""Move Animation Here: the keyed motion goes to where its target has just been put."""

from collections.abc import Sequence

import bpy
import numpy as np

from ..animation.clips import action_time, user_of
from ..animation.keying import Keying
from ..core import channels
from ..core.arrays import CHANNELS, LOCATION_CHANNELS, ROTATION, ROTATION_CHANNELS, ChannelValues, Vectors
from ..core.errors import PivotError
from ..core.pose import Pose
from ..core.rotations import IDENTITY
from ..core.tolerances import EXACT, SAME_VALUE
from ..features import arcs, whole_motion
from ..scene import actions, evaluation, transforms
from ..scene.naming import Item, owner_of
from ..targets.outcome import JobOptions, Outcome
from . import floor_checks, saving

_NO_KEYS = "it has no keys to move. It stays wherever you put it"
_NOT_MOVED = (
    "it is where its keys have it, so there was nothing to move. "
    "Put it in its new place with auto-keying off, and do not change the frame"
)
_UNKEYED_ROTATION = "part of its rotation has no keys, so if you have just turned it, its plain keys did not turn along"
_UNKEYED_MIRROR = "its scale has no keys, so if you have just mirrored it, its plain keys were not mirrored"
_SCALE_IN_DOUBT = (
    "its shape and its scale have both changed since it was keyed, which was taken for Apply Scale. "
    "If you have scaled or mirrored it, put its hinge right with Move Hinge"
)
_PLAIN_KEYS_NOT_SCALED = "its scale has changed too, and only arcs follow that. Its plain keys were only moved"


def move_animation(targets: Sequence[Item], job_options: JobOptions) -> Outcome:
    """Move each target's motion in its parent's space, so that at the current frame it plays as the target stands."""
    unkeyed = {item: _NO_KEYS for item in targets if not actions.transform_curves(item)}
    outcome = Outcome(blocked=unkeyed).checked(job_options.strict or len(unkeyed) == len(targets))
    targets = [item for item in targets if item not in unkeyed]
    frame = bpy.context.scene.frame_float
    with evaluation.evaluated(targets):
        standing = evaluation.read(targets)

    with whole_motion.opened(targets, job_options, locks=False) as keying:
        arcs.refit_out_of_date(targets, keying.edits).checked(strict=True)
        keyed_values = [_as_keyed(item, standing.take([row]), keying) for row, item in enumerate(targets)]
        keying.edits.commit()
        keyed = keying.timeline.poses(np.array([frame]), targets)

        ratios: dict[Item, Vectors] = {}
        for row, item in enumerate(targets):
            try:
                ratios[item] = _follow_scale(item, standing.take([row]).with_values(keyed_values[row][None]), keying)
            except PivotError as cause:
                outcome.block(item, str(cause))
        outcome.checked(job_options.strict)

        goals = {
            item: standing.values[row]
            for row, item in enumerate(targets)
            if item in ratios and ((ratios[item] != 1).any() or _differ(standing.values[row], keyed.values[row]))
        }
        for step in keying.part(list(goals)).by_level() if goals else ():
            outcome.add_up(whole_motion.move_keys(step, frame, goals, job_options.strict))
        for item in outcome.blocked:
            keying.edits.undo_committed(item)

    for row, item in enumerate(targets):
        if item in goals and item not in outcome.blocked:
            both_values = np.array([keyed.values[row], standing.values[row]])
            before, after = transforms.rotations_in_parent([item], standing.take([row]).with_values(both_values))
            saving.carry_zeros(item, before, after, np.sign(ratios[item]))
    _tell_of_unmoved([item for item in ratios if item not in goals], outcome)
    outcome.add(keying.edits.outcome)
    floor_checks.check_tumbles(targets, outcome)
    return outcome


def _as_keyed(item: Item, standing: Pose, keying: Keying) -> ChannelValues:
    """Put back the channels that have no keys, so that the whole target plays as before. Return its values then."""
    target = arcs.TargetArcs(item, arcs.ChannelSpace.of(standing), keying.edits, keying.dependencies)
    if target.record is None:
        _tell_of_unkeyed(target)
    return arcs.put_back_unkeyed(target, CHANNELS)


def _tell_of_unkeyed(target: arcs.TargetArcs) -> None:
    """Only a record of arcs knows what a channel with no keys was before, so a change to one cannot be followed."""
    item = target.item
    values = target.space.pose.values[0]
    unturned = channels.from_matrix(target.space.mode, IDENTITY, np.zeros(len(ROTATION_CHANNELS)))
    unkeyed = np.array([target.curves.curves[channel] is None for channel in ROTATION_CHANNELS])
    if (abs(abs(values[ROTATION]) - abs(unturned))[unkeyed] > EXACT).any():
        target.edits.warn(item, _UNKEYED_ROTATION)
    if min(item.scale[:]) < 0 and not actions.find_curve(user_of(item), item.path_from_id("scale"), 0):
        target.edits.warn(item, _UNKEYED_MIRROR)


def _follow_scale(item: Item, pose: Pose, keying: Keying) -> Vectors:
    """Make the keys fit the scale that the target has been given, and return by how much that has changed."""
    target = arcs.TargetArcs(item, arcs.ChannelSpace.of(pose), keying.edits, keying.dependencies)
    time = action_time(owner_of(item), bpy.context.scene.frame_float)
    recorded = arcs.scale_when_keyed(target)
    if recorded is None and target.record is not None and target.record.size is not None:
        keying.edits.warn(item, _SCALE_IN_DOUBT)
    ratios = np.ones(3)
    for index in range(3):
        curve = actions.find_curve(user_of(item), item.path_from_id("scale"), index)
        if curve is not None:
            now, then = item.scale[index], curve.evaluate(time)
        else:
            now, then = pose.scale[0, index], (pose.scale[0] if recorded is None else recorded)[index]
        if abs(now - then) <= SAME_VALUE * abs(then):
            continue
        if now == 0 or then == 0:
            raise PivotError("it is scaled to zero here, so its new scale tells nothing of other frames. Go to another")
        ratios[index] = now / then
        if curve is not None:
            keying.edits.multiply_scale(item, index, ratios[index])

    if (ratios != 1).any():
        target = arcs.TargetArcs(item, target.space, keying.edits, keying.dependencies)  # its action may be a copy now
        _scale_motion(target, ratios)
    return ratios


def _scale_motion(target: arcs.TargetArcs, ratios: Vectors) -> None:
    motion = target.read()
    steps = abs(np.diff([pose.values for pose in motion.poses], axis=0)).reshape(-1, len(CHANNELS))
    is_mirrored = (ratios < 0).any()
    plain_steps = steps[~motion.is_arc[:-1]][:, CHANNELS if is_mirrored else LOCATION_CHANNELS]
    if (plain_steps > EXACT).any():
        target.edits.warn(target.item, _PLAIN_KEYS_NOT_SCALED)
    if target.record is not None and motion.has_arcs:
        arcs.scale_hinges(target, ratios)


def _differ(values: ChannelValues, others: ChannelValues) -> bool:
    return bool((abs(values - others) > SAME_VALUE * np.maximum(1, abs(values))).any())


def _tell_of_unmoved(unmoved: list[Item], outcome: Outcome) -> None:
    """Warn of the targets that had not been moved, unless others had, as when a door is selected with its handle."""
    if not outcome.turned:
        for item in unmoved:
            outcome.warn(item, _NOT_MOVED)
    outcome.turned += len(unmoved)
