"""Turns a whole keyed motion: R·M(t) at every frame."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from bpy.types import Driver

from ...animation import curve_obstacles
from ...animation.clips import Clip, clips_of, curve_of
from ...animation.keying import Keying, session
from ...animation.time_range import moves_beyond_keys, moving_range
from ...animation.tracks import Track
from ...core.arrays import LOCATION_CHANNELS, ROTATION_CHANNELS
from ...core.errors import PivotError
from ...core.turn import Turn
from ...scene import actions, naming
from ...scene.dependencies import Dependencies
from ...scene.naming import Item
from ...targets.outcome import JobOptions, Outcome
from .. import arcs
from . import mixing, own_time

_READS_FRAME = re.compile(r"\bframe(_current\w*|_float)?\b")
_STRIPS = (
    "its NLA strips leave it at its rest values somewhere, or blend in a way that the turn would change. "
    "Set their Extrapolation to Hold and their Blending to Replace, or bake them"
)


def turn_animation(targets: Sequence[Item], turn: Turn, job_options: JobOptions, locks: bool = True) -> Outcome:
    """Turn the targets at every frame."""
    with opened(targets, job_options, locks) as keying:
        outcome = turn_keys(keying, turn, job_options.strict)
    outcome.add(keying.edits.outcome)
    return outcome


@contextmanager
def opened(
    targets: Sequence[Item], job_options: JobOptions, locks: bool = True, references: Sequence[Item] = ()
) -> Iterator[Keying]:
    """Open the targets for keying over all the frames in which they may move."""
    with session(targets, moving_range(targets), job_options, references, locks) as keying:
        for owner in set(map(naming.owner_of, targets)):
            keying.edits.leave_tweak_mode(owner)
        yield keying


def turn_keys(
    keying: Keying, turn: Turn, strict: bool, refused: dict[Item, str] | None = None, follows_parent: bool = False
) -> Outcome:
    """Turn the targets at every frame. Their arcs are turned as plain keys, and then made arcs again.

    A turn that `follows_parent` is the same in the space of each target's channels at every time.
    """
    baked: dict[Item, tuple[Track, arcs.Motion | None]] = {}

    def write(track: Track) -> None:
        is_timeless = follows_parent or own_time.is_timeless(track, turn)
        in_strips = clips_of(track.item)
        if in_strips:
            _turn_clips(keying, track, turn, in_strips, is_timeless)
        else:
            baked[track.item] = track, arcs.bake_all(track.item, track.pose.take([0]), keying)
            _turn_action(keying, track, turn, is_timeless, follows_parent)

    outcome = keying.run(turn, write, strict, refused)
    keying.edits.commit()
    shifts_origins = turn.local_pivots is not None and turn.local_pivots.shifts is not None
    for item, (track, old_motion) in baked.items():
        if old_motion is not None and item not in outcome.blocked:
            _make_arcs_again(keying, track, old_motion, shifts_origins)
    return outcome


def _turn_clips(keying: Keying, track: Track, turn: Turn, in_strips: list[Clip], is_timeless: bool) -> None:
    """Turn each action of the target in its own time."""
    if not is_timeless:
        raise PivotError("its clips are in NLA strips and its parent moves, so no one turn fits them. Turn the parent")
    keying.likely_causes[track.item] = _STRIPS
    for clip in in_strips:
        own_time.turn_clip(keying.edits, track, turn, clip)

    # What no clip animates has one value throughout.
    for channels in (LOCATION_CHANNELS, ROTATION_CHANNELS):
        is_animated = any(curve_of(track.item, channel, clip) for channel in channels for clip in in_strips)
        if not is_animated:
            changed = [channel for channel in track.changed_channels if channel in channels]
            mixing.write(keying.edits, track, {channel: float(track.new[0, channel]) for channel in changed})


def _turn_action(keying: Keying, track: Track, turn: Turn, is_timeless: bool, follows_parent: bool) -> None:
    """Turn the target's active action. Its keys are mixed where that is exact, and otherwise fitted."""
    item = track.item
    mixed = mixing.mixes(track, turn)
    fitted = [channel for channel in track.changed_channels if channel not in mixed]
    cause = curve_obstacles.cause(item, track.changed_channels, in_own_time=True) if track.changed_channels else None
    if cause:
        raise PivotError(cause)

    if fitted and any(map(moves_beyond_keys, actions.transform_curves(item))):
        _turn_one_cycle(keying, track, turn, is_timeless)
        return
    mover = _endless_mover(item, keying.dependencies) if fitted and not follows_parent else None
    if mover is not None:
        raise PivotError(
            f"{naming.label(mover)} moves it without end, and this turn needs new keys, which would end. "
            "Turn that instead, or bake it"
        )

    track.changed_channels = fitted
    keying.write_fitted(track, whole=True)
    mixing.write(keying.edits, track, mixed)


def _turn_one_cycle(keying: Keying, track: Track, turn: Turn, is_timeless: bool) -> None:
    """Turn curves that go on without end, by turning the part that they repeat."""
    if not is_timeless:
        raise PivotError("its curves go on without end and its parent moves, so no keys can follow. Turn the parent")
    keying.likely_causes[track.item] = own_time.ENDLESS
    own_time.turn_clip(keying.edits, track, turn, ())


def _endless_mover(item: Item, dependencies: Dependencies) -> Item | None:
    """Return something that moves the item and has no last frame: its curves go on, or a driver reads the frame."""
    _, *movers = dependencies.upstream([item])
    for mover in movers:
        has_endless_curves = any(map(moves_beyond_keys, actions.transform_curves(mover)))
        if has_endless_curves or any(_reads_frame(curve.driver) for _, curve in dependencies.drivers(mover)):
            return mover
    return None


def _reads_frame(driver: Driver) -> bool:
    texts = [target.data_path for variable in driver.variables for target in variable.targets]
    if driver.type == "SCRIPTED":
        texts.append(driver.expression)
    return any(map(_READS_FRAME.search, texts))


def _make_arcs_again(keying: Keying, track: Track, old_motion: arcs.Motion, has_new_origin: bool) -> None:
    """Make arcs of the turned keys. Should that fail they stay plain, and play right all the same."""
    turned_pose = track.pose.take([0]).with_values(track.new[:1])
    try:
        arcs.make_arcs_again(old_motion, track.item, turned_pose, keying, has_new_origin)
    except PivotError as cause:
        keying.edits.undo(track.item)
        keying.edits.warn(track.item, f"its arcs are plain keys now, since {cause}")
