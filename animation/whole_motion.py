"""Turns a whole keyed motion: R·M(t) at every frame."""

import re
from collections.abc import Sequence
from math import ceil, floor

import bpy

from ..core.arcs import ChannelSpace
from ..core.errors import PivotError
from ..core.turn import Turn
from ..scene import actions, handlers, naming
from ..scene.dependencies import Dependencies
from ..scene.naming import Item
from ..targets.outcome import JobOptions, Outcome
from . import clips, mixing, obstacles
from .arcs import baking, loading, record
from .arcs.motion import Motion
from .arcs.refitting import TargetArcs
from .edits import curve_of
from .keying import Keying, session
from .timeline import MOST_FRAMES
from .tracks import Track

Baked = dict[Item, tuple[Track, Motion | None]]  # the arcs that each target had before its turn

_FRAME = re.compile(r"\bframe(_current\w*|_float)?\b")
_STRIPS = (
    "its NLA strips leave it at its rest values somewhere, or blend in a way that the turn would change. "
    "Set their Extrapolation to Hold and their Blending to Replace, or bake them"
)


def turn_animation(targets: Sequence[Item], turn: Turn, job_options: JobOptions, locks: bool = True) -> Outcome:
    with session(targets, moving_range(targets), job_options, locks=locks) as keying:
        for owner in set(map(naming.owner_of, targets)):
            keying.edits.leave_tweak_mode(owner)
        baked: Baked = {}
        outcome = keying.run(turn, lambda track: _turn_track(keying, track, turn, baked), job_options.strict)

        keying.edits.settle()
        for item, (track, old_motion) in baked.items():
            if old_motion is not None and item not in outcome.blocked:
                _make_arcs_again(keying, track, old_motion)
        return outcome


def _turn_track(keying: Keying, track: Track, turn: Turn, baked: Baked) -> None:
    item, edits = track.item, keying.edits
    if not (found := clips.clips_of(item)):
        baked[item] = track, _bake_arcs(keying, track)
        _turn_action(keying, track, turn)
    elif clips.is_timeless(track, turn):
        keying.excuses[item] = _STRIPS
        for clip in found:
            clips.turn_clip(edits, track, turn, clip)
        # What no clip animates has one value throughout.
        for part in (range(3), range(3, 7)):
            if not any(curve_of(item, channel, clip) for channel in part for clip in found):
                mixing.write(edits, track, {each: float(track.new[0, each]) for each in track.changed if each in part})
    else:
        raise PivotError("its clips are in NLA strips and its parent moves, so no one turn fits them. Turn the parent")


def _bake_arcs(keying: Keying, track: Track) -> Motion | None:
    """Make plain keys of the target's arcs. Return the arcs, unless they were out of date."""
    data = naming.owner_of(track.item).animation_data
    if data is None or not record.has_entries(data.action):
        return None
    target = TargetArcs(track.item, ChannelSpace.of(track.pose.take([0])), keying.edits, keying.dependencies)
    if target.record is None:
        return None
    motion = None if loading.is_out_of_date(track.item) else target.read()
    baking.bake_all(target)
    return motion


def _make_arcs_again(keying: Keying, track: Track, old_motion: Motion) -> None:
    """Should that fail, the keys stay plain. They play right all the same."""
    space = ChannelSpace.of(track.pose.take([0]).with_values(track.new[:1]))
    try:
        baking.make_arcs_again(old_motion, TargetArcs(track.item, space, keying.edits, keying.dependencies))
    except PivotError:
        keying.edits.undo(track.item)


def _turn_action(keying: Keying, track: Track, turn: Turn) -> None:
    """Keys are mixed where that is exact, and otherwise fitted."""
    item = track.item
    mixed = mixing.mixes(track, turn)
    fitted = [channel for channel in track.changed if channel not in mixed]
    if track.changed and (cause := obstacles.cause(item, track.changed, in_own_time=True)):
        raise PivotError(cause)
    if fitted and any(map(mixing.goes_on, actions.transform_curves(item))):
        if not clips.is_timeless(track, turn):
            raise PivotError(
                "its curves go on without end and its parent moves, so no keys can follow. Turn the parent"
            )
        keying.excuses[item] = clips.ENDLESS
        clips.turn_clip(keying.edits, track, turn, ())
        return
    if fitted and (mover := _endless_mover(item, keying.dependencies)):
        raise PivotError(
            f"{naming.label(mover)} moves it without end, and this turn needs new keys, which would end. "
            "Turn that instead, or bake it"
        )
    track.changed = fitted
    keying.write_fitted(track, whole=True)
    mixing.write(keying.edits, track, mixed)


def moving_range(targets: Sequence[Item]) -> tuple[int, int]:
    """Whole frames that hold every key of the targets, and of whatever moves them."""
    scene, dependencies = bpy.context.scene, Dependencies()
    ends: list[float] = []
    chosen = set(targets)
    for item in dependencies.upstream(targets):
        curves = actions.transform_curves(item)
        for curve in curves:
            first, last = curve.range()[:]
            beyond = (last - first) * (item in chosen and bool(actions.cycle_of(curve)))  # a cycle on either side
            ends += [first - beyond, last + beyond]
        if curves:
            ends += [
                end
                for strip in actions.strips(naming.owner_of(item))
                for end in (strip.frame_start - 1, strip.frame_end + 1)
            ]
        # These move with no keys to say when.
        endless = item not in chosen and any(map(mixing.goes_on, curves))
        may_be_scripted = item not in chosen and bool(handlers.on_frame_change())
        if endless or may_be_scripted or not dependencies.is_rigid(item):
            ends += [scene.frame_start, scene.frame_end]
    first, last = floor(min(ends, default=scene.frame_current)), ceil(max(ends, default=scene.frame_current))
    if last - first > MOST_FRAMES:
        raise PivotError(f"The animation is {last - first:,} frames long. One call may key {MOST_FRAMES:,}")
    return first, max(last, first + 1)


def _endless_mover(item: Item, dependencies: Dependencies) -> Item | None:
    """Something that moves the item, and has no last frame: its curves go on, or a driver reads the frame."""
    for mover in dependencies.upstream([item])[1:]:
        drivers = [curve.driver for _, curve in dependencies.drivers(mover)]
        words = [driver.expression for driver in drivers if driver.type == "SCRIPTED"]
        words += [target.data_path for driver in drivers for each in driver.variables for target in each.targets]
        if any(map(mixing.goes_on, actions.transform_curves(mover))) or any(map(_FRAME.search, words)):
            return mover
    return None
