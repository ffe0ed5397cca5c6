"""Arcs that repeat: every curve of the motion must cycle, and it must end as it starts."""

from ....animation.edits import Edits
from ....core.arrays import LOCATION_CHANNELS
from ....core.rotations import largest
from ....core.tolerances import EXACT
from ....scene import actions
from ..channel_space import ChannelSpace
from ..motion import Motion
from ..target_curves import TargetCurves

OPEN_CYCLE = (
    "it no longer ends as it starts, so its repeats jump or leave the hinge. Make its last pose its first again"
)

_CLOSED = 10 * EXACT  # how nearly the last pose must be the first, for the jump between cycles not to show
_MODES = ("mode_before", "mode_after")


def start_cycling(motion: Motion, curves: TargetCurves, edits: Edits) -> None:
    """Make the angle curve repeat for ever. `keep_cycling` passes that on to the other curves."""
    curve = edits.curve(curves.item, motion.angle_channel, curves.clip)
    edits.set_cycle(curves.item, curve, {"mode_before": "NONE", "mode_after": "REPEAT_OFFSET"})
    curves.read_again(motion.angle_channel)


def stop_cycling(curves: TargetCurves, edits: Edits) -> bool:
    """Make the motion play once, and return whether it repeated."""
    cycling = [channel for channel, curve in enumerate(curves.curves) if actions.cycle_of(curve)]
    for channel in cycling:
        edits.remove_cycle(curves.item, channel)
        curves.read_again(channel)
    return bool(cycling)


def keep_cycling(motion: Motion, curves: TargetCurves, edits: Edits, fitted_channels: list[int]) -> bool:
    """If one of the motion's curves cycles, make the others cycle too. Return whether the fitted ones repeat."""
    if not motion.has_arcs:
        return False
    channels = [motion.angle_channel, *fitted_channels]
    cycles = {channel: actions.cycle_of(curves.curves[channel]) for channel in channels}
    model = next(filter(None, cycles.values()), None)  # the settings of the first Cycles modifier, to be copied
    if model is None:
        return False

    # The angle goes on growing, and so does the way that a tumble has gone.
    growing = [motion.angle_channel, *(LOCATION_CHANNELS if motion.has_tumbles else ())]
    for channel in channels:
        curve = curves.curves[channel]
        if curve is not None and not curve.modifiers:  # a cycle that the user has switched off stays off
            repeat = "REPEAT_OFFSET" if channel in growing else "REPEAT"
            modes = {name: repeat for name in _MODES if model[name] in ("REPEAT", "REPEAT_OFFSET")}
            edits.set_cycle(curves.item, edits.curve(curves.item, channel, curves.clip), {**model, **modes})
            curves.read_again(channel)

    cycles_now = (actions.cycle_of(curves.curves[channel]) for channel in fitted_channels)
    return motion.has_tumbles or any("REPEAT" in cycle.values() for cycle in cycles_now)


def ends_as_it_starts(motion: Motion, space: ChannelSpace) -> bool:
    """Return whether the last pose is the first again, so that cycles join. A tumble may end elsewhere."""
    first, last = motion.poses[0].values, motion.poses[-1].values
    step = 0.0 if motion.has_tumbles else abs(space.position(last) - space.position(first)).max()
    return bool(max(step, largest(space.rotation(last) - space.rotation(first))) < _CLOSED)
